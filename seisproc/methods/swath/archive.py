"""A survey that is too large to hold: where its shots lie, and its traces on request."""

from dataclasses import dataclass, fields
from typing import Protocol, Self

import numpy as np

from seisproc.gather import Array, Gather, Geometry
from seisproc.methods.survey.grid import MapFrame
from seisproc.methods.survey.plan import shot_rows


class Archive(Protocol):
    """Traces by their rising numbers. Its length is the number of shots."""

    def __len__(self) -> int: ...

    def shot(self, index: int) -> Array:
        """The numbers of a shot's traces, live or not."""

    def geometry(self, traces: Array) -> Geometry: ...

    def read(self, traces: Array) -> Gather:
        """The traces with their depths, finite, and with no direct wave."""


class InMemory:
    """The `Archive` of a gather."""

    def __init__(self, gather: Gather) -> None:
        self._gather, self._shots = gather, shot_rows(gather.geometry)

    def __len__(self) -> int:
        return len(self._shots)

    def shot(self, index: int) -> Array:
        return self._shots[index]

    def geometry(self, traces: Array) -> Geometry:
        return self._gather.geometry[traces]

    def read(self, traces: Array) -> Gather:
        return self._gather[traces]


@dataclass(frozen=True)
class ShotMap:
    """An archive's shots that have live traces, in survey coordinates. It holds nothing per trace.

    Attributes:
        index: Each one's place in the archive.
        sources: (n, 2).
        spreads: (n, 2, 2), the least and the greatest coordinates of its receivers.
        counts, longest: Of its live traces, and of its offsets in m.
    """

    index: Array
    sources: Array
    spreads: Array
    counts: Array
    longest: Array

    @classmethod
    def of(cls, archive: Archive, frame: MapFrame) -> Self:
        rows = []
        for index in range(len(archive)):
            shot = archive.geometry(archive.shot(index))
            if len(live := shot[shot.live]):
                sources, receivers = frame.stations(live)
                rows.append((index, sources[0], box(receivers), len(live), abs(live.offset).max()))
        return cls(*map(np.array, zip(*rows, strict=True)))

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, rows: Array) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def bounds(self) -> Array:
        """The box around all sources and receivers."""
        return box(np.concatenate([self.sources, *self.spreads.swapaxes(0, 1)]))

    def within(self, region: Array) -> Array:
        """About what fraction of each shot's midpoints lie in a box."""
        low, high = (self.spreads + self.sources[:, None]).swapaxes(0, 1) / 2 + [[[-1]], [[1]]]
        overlap = np.minimum(high, region[1]) - np.maximum(low, region[0])
        return np.asarray(np.prod(np.maximum(overlap, 0) / (high - low), axis=1))


def box(points: Array) -> Array:
    """(2, dimensions): the least and the greatest coordinates of some points."""
    return np.array([points.min(axis=0), points.max(axis=0)])
