"""The plane waves into which a cable's field is split, and the factors that act on them.

Shots share these wherever their band and spread are much the same, so each is built once.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from seisproc.gather import Array, Water
from seisproc.numerics.cache import kept
from seisproc.numerics.spectrum import FrequencyAxis, phasor, vertical_wavenumber
from seisproc.numerics.taper import ramp
from seisproc.numerics.wavenumber import WavenumberAxis


class Ghost(NamedTuple):
    """The echo from a flat mirror `depth` m above, and the size of its reflection coefficient."""

    depth: float | Array
    reflectivity: float = 1.0


@dataclass(frozen=True)
class CableWaves:
    """Arrays are (wavenumbers, frequencies). With no `modes` there is one wave, the vertical.

    Waves are `steep` beyond that sine.
    """

    modes: WavenumberAxis | None
    axis: FrequencyAxis
    water: Water
    steep: float

    @cached_property
    def k(self) -> Array:
        """The horizontal wavenumbers in rad/m, as a column."""
        return self.modes.wavenumbers[:, None] if self.modes else np.zeros((1, 1))

    @cached_property
    def q(self) -> Array:
        """The vertical wavenumbers in rad/m."""
        return vertical_wavenumber(self.k, self.axis.omega, self.water.velocity).astype(
            np.complex64
        )

    @cached_property
    def grazing(self) -> Array:
        """At each frequency, the wavenumber beyond which waves are evanescent."""
        return self.axis.omega.real / self.water.velocity

    @cached_property
    def impedance(self) -> Array:
        """Pressure over Vz in a down-going wave."""
        return (self.water.density * self.axis.omega / self.q).astype(np.complex64)

    @cached_property
    def steepness(self) -> Array:
        """Weights that rise from 0 for gentle waves to 1 for grazing ones."""
        # Rounding the cone's tip off, over 1 Hz, keeps the weights smooth in frequency.
        grazing = np.hypot(self.grazing, 2 * np.pi / self.water.velocity)
        return ramp((self.k / grazing - self.steep) / (1 - self.steep))

    def factor(self, ghost: Ghost) -> Array:
        """What a ghost multiplies each up-going wave by. Read only."""
        return _factor(self, *ghost)


@lru_cache(maxsize=2)
def shared(waves: CableWaves) -> CableWaves:
    """An equal object from an earlier shot, with all that it has computed, if there is one."""
    return waves


@kept(6)
def _factor(waves: CableWaves, depth: float | Array, reflectivity: float) -> Array:
    return 1 - np.float32(reflectivity) * phasor(waves.q * np.float32(-2 * depth))
