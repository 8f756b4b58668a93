"""The two distances that a trace header gives: between its coordinates, and in its offset word."""

from dataclasses import dataclass

import numpy as np

from seisproc.gather import Array
from seisproc.segy.geometry import Locator

ROUNDING = 2.0  # m, of an offset word against coordinates in whole metres
LONGEST_OFFSET = 200e3  # m; beyond any survey


@dataclass(frozen=True)
class Ends:
    """Some traces' (n, 2) positions and signed offset words, in m."""

    source: Array
    receiver: Array
    offset: Array

    @classmethod
    def of(cls, locator: Locator, headers: Array) -> "Ends":
        source, receiver = (locator.position(headers, end) for end in "sg")
        return cls(source, receiver, locator.unit * locator.value(headers, "offset"))

    @property
    def distance(self) -> Array:
        return np.linalg.norm(self.receiver - self.source, axis=1)

    @property
    def misfit(self) -> Array:
        """How far the two distances differ; 0 where there is no offset word."""
        return abs(self.distance - abs(self.offset)) * (self.offset != 0)

    @property
    def has_zero(self) -> Array:
        return ~np.logical_and(self.source.any(axis=1), self.receiver.any(axis=1))

    @property
    def is_blank(self) -> Array:
        """An end has no coordinates, unless the offset word shows that it is at the origin."""
        return self.has_zero & (self.misfit > ROUNDING + 0.3 * abs(self.offset))


def mismatch(locator: Locator, headers: Array) -> float:
    """Typical relative difference of the two distances, beyond rounding; 0 if one is lacking."""
    ends, slack = Ends.of(locator, headers), ROUNDING + locator.resolution(headers)
    if not (ends.offset.any() and (ends.source.any() or ends.receiver.any())):
        return 0.0
    longer = np.maximum(ends.distance, abs(ends.offset)).clip(1)
    return float(np.median(((ends.misfit - slack).clip(0) / longer)[ends.offset != 0]))
