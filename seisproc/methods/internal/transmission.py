"""Two-way transmission from the data (Zou and Weglein, equations 4 and 5), and its limits.

Band-limited data have no zero frequency, so the paper's integrals over a pulse are read as
energies. A primary of amplitude p under a transmission T has the reflection coefficient p / T,
and leaves T - p^2 / T. That is causal, so one sweep down replaces the paper's iterations.

The weights that limit a prediction are smooth over slowness: a step there spreads over all offsets.
"""

from dataclasses import dataclass

import numpy as np

from seisproc.gather import Array, Water
from seisproc.methods.internal.absorption import Absorption, compensate
from seisproc.methods.internal.settings import InternalSettings
from seisproc.methods.internal.tau_p import TauP
from seisproc.methods.prepare.arrivals import first_event
from seisproc.numerics.compiled import compiled
from seisproc.numerics.envelope import analytic
from seisproc.numerics.smoothing import triangle_mean
from seisproc.numerics.taper import ramp_between

# A point source's transform focuses noise within this sine of the vertical, where it would pass
# for reflected energy.
FOCUS_SINE = 0.06
# Predicted and recorded energies are compared over this range of sines and this many epsilons.
COMPARED_SINES, COMPARED_GAPS = 0.1, 8
# The seabed's time is picked on plane waves within this sine of the vertical.
PICK_SINE = 0.1


def transmission(energy: Array, gap: int) -> Array:
    """The transmission below each sample, from (rows, samples) of squared primary amplitude.

    An event's energy is spread over its pulse, which is at most `gap` samples long.
    """
    return _sweep(np.ascontiguousarray(energy, np.float32), gap)


def eliminator_gain(
    through: Array, gap: int, least: float = InternalSettings.eliminated[1]
) -> Array:
    """F / b1: one over the transmissions above and below each event, each at least `least`."""
    capped = np.maximum(through, least)
    return 1 / (shifted(capped, -gap) * shifted(capped, pulse_length(gap)))


def pulse_length(gap: int) -> int:
    """The samples that hold an event's energy. The rest of epsilon holds only its faint tails."""
    return round(0.75 * gap)


def shifted(values: Array, steps: int, axis: int = -1) -> Array:
    """The value this many steps further along an axis, or its first or last."""
    return values.take(np.arange(values.shape[axis]) + steps, axis=axis, mode="clip")


@compiled
def _sweep(energy: Array, gap: int) -> Array:
    through = np.zeros_like(energy)
    for row in range(len(energy)):
        left = 1.0
        for t in range(energy.shape[1]):
            left -= energy[row, t] / (through[row, t - gap] if t >= gap else 1.0)
            if left < 1e-6:
                break
            through[row, t] = left
    return through


def short_of_total(through: Array, b1: TauP, gap: int, span: tuple[float, float]) -> Array:
    """Weights that go from 1 to 0 as the transmission below an event falls across `span`."""
    weights = ramp_between(shifted(through, pulse_length(gap)), *span[::-1])
    if b1.slownesses == 1:
        return weights
    # What is total at one angle is total at all wider ones.
    sides, first = by_side(weights, b1), round(FOCUS_SINE / b1.sines[1])
    sides[:, :first] = sides[:, first, None]
    sides = np.minimum.accumulate(sides, axis=1)
    # The taper is spread over twice the compared sines, and moved towards the vertical: the
    # further, the sooner it starts.
    sides = shifted(sides, round(COMPARED_SINES * span[0] / b1.sines[1]), axis=1)
    return triangle_mean(sides, 2 * COMPARED_SINES / b1.sines[1], 1).reshape(through.shape)


def recorded(b1: TauP, multiples: Array, gap: int) -> Array:
    """1 where the gather holds the predicted multiples, falling where they outrun its edges.

    Past the last offset or sample the data lack the multiples, so subtracting them would make
    events, and feeding those back would make more. That zone is known by the prediction having
    more energy than the data, and lasts to the end of the trace.
    """
    if b1.slownesses == 1:
        return np.ones_like(multiples)
    step = max(round(b1.period / 4), 1)
    window = COMPARED_SINES / b1.sines[1], COMPARED_GAPS * gap / step
    # At the edges of the band, errors in the data would pass for recorded multiples.
    held, predicted = (
        triangle_mean(by_side(b1.in_band(x)[:, ::step] ** 2, b1), *window)
        for x in (b1.traces, multiples)
    )
    floor = 1e-8 * held.max()
    fraction = np.clip(b1.settings.overstated * (held + floor) / (abs(predicted) + floor), 0, 1)
    weights = triangle_mean(np.minimum.accumulate(fraction, axis=2), *window)
    return weights.reshape(len(multiples), -1).repeat(step, axis=1)[:, : multiples.shape[1]]


def by_side(values: Array, b1: TauP) -> Array:
    return values.reshape(-1, b1.slownesses, values.shape[1])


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
    """(rows, samples): 1 in the water, and 1 - R^2 from the seabed down (Lin (2016), chapter 4)."""
    below = np.maximum(1 - reflectivity[:, None] ** 2, 0)
    return np.where(b1.times < seabed_times(b1), 1, below).astype(np.float32)
