"""The seabed's transmission, for the eliminator of Lin (2016), chapter 4."""

from dataclasses import dataclass

import numpy as np

from seisproc.gather import Array, Water
from seisproc.methods.internal.absorption import Absorption, compensate
from seisproc.methods.internal.tau_p import TauP
from seisproc.methods.prepare.arrivals import first_event
from seisproc.numerics.envelope import analytic

# Its time is picked on plane waves within this sine of the vertical.
PICK_SINE = 0.1


@dataclass(frozen=True)
class FluidSeabed:
    """P velocity (m/s) and density (kg/m3) just below the seabed, which is taken to be a fluid."""

    vp: float
    density: float

    def reflectivity(self, sines: Array, water: Water) -> Array:
        """The size of the reflection coefficient; 1 past the critical angle."""
        below = np.sqrt(np.maximum(1 - (sines * self.vp / water.velocity) ** 2, 0))
        ours = self.density * self.vp * np.sqrt(1 - sines**2)
        theirs = water.density * water.velocity * below
        return abs(ours - theirs) / (ours + theirs)


def seabed_times(b1: TauP) -> Array:
    """(rows, 1): the seabed's intercept time in s."""
    count = max(np.count_nonzero(b1.sines[: b1.slownesses] < PICK_SINE), 1)
    steep = b1.traces.reshape(-1, b1.slownesses, b1.traces.shape[1])[:, :count]
    envelope = np.sqrt(np.mean(abs(analytic(steep)) ** 2, axis=1))
    vertical = b1.start + b1.interval * np.nan_to_num(
        first_event(envelope, b1.epsilon / b1.interval)
    )
    return np.repeat(vertical, b1.slownesses)[:, None] * b1.cosines


def measured_reflectivity(b1: TauP, absorption: Absorption | None) -> Array:
    """The size of the seabed's reflection in each row."""
    near = abs(b1.times - seabed_times(b1)) < b1.epsilon / 2
    return np.sqrt(np.sum(b1.energy(compensate(b1.traces, b1, absorption, 1)) * near, axis=1))


def seabed_transmission(b1: TauP, reflectivity: Array) -> Array:
    """(rows, samples): 1 in the water, and 1 - R^2 from the seabed down."""
    below = np.maximum(1 - reflectivity[:, None] ** 2, 0)
    return np.where(b1.times < seabed_times(b1), 1, below).astype(np.float32)
