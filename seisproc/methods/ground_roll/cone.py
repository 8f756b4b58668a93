"""Where the ground roll of a shot lies: its strongest mode, and the cone that it stays inside."""

import numpy as np

from seisproc.gather import Array, Gather
from seisproc.methods.ground_roll.dispersion import (
    FASTEST,
    Mode,
    measure_dispersion,
    pick_mode,
)
from seisproc.numerics.taper import ramp

# Higher modes are sought up to this multiple of the strongest mode's fastest part.
HIGHER_MODES, FASTEST_PART = 1.6, 0.9
# A first arrival has this share of the trace's peak energy, and this multiple of the energy that
# comes before even the fastest rock, in m/s, could bring any.
ONSET, ABOVE_NOISE, FASTEST_ROCK = 1e-4, 25.0, 8000.0
# The Rayleigh velocity over the P velocity, for a Poisson's ratio as low as rock's.
RAYLEIGH_OVER_P = 0.55
# In m/s. First arrivals can be lost in noise, but P reflections are hardly ever this slow.
NEVER_A_REFLECTION = 1000.0
# The cone's edge is a ramp over this share of the travel time.
EDGE = 0.4


def find_ground_roll(gather: Gather, fastest: float | None = None) -> tuple[Mode, float]:
    """The strongest mode of live traces, and the highest velocity in m/s unless it is given."""
    by_arrivals = min(RAYLEIGH_OVER_P * _first_arrival_velocity(gather), FASTEST)
    limit = fastest or max(by_arrivals, NEVER_A_REFLECTION)
    strongest = pick_mode(measure_dispersion(in_cone(gather, limit), limit))
    by_modes = HIGHER_MODES * strongest.typical(strongest.velocities, FASTEST_PART)
    return strongest, fastest or max(by_arrivals, min(by_modes, limit))


def cone(gather: Gather, fastest: float, lead: float = 0.0) -> Array:
    """Weights that mute what arrives `lead` s before the fastest ground roll could."""
    arrival = abs(gather.geometry.offset)[:, None] / fastest + 1e-6
    return ramp(((gather.times + lead) / arrival - 1) / EDGE + 0.5)


def in_cone(gather: Gather, fastest: float) -> Gather:
    """The gather, muted outside the cone."""
    return gather.with_traces(gather.traces * cone(gather, fastest))


def _first_arrival_velocity(gather: Gather) -> float:
    """Distance over the time at which traces first rise out of their noise, in m/s."""
    distance = abs(gather.geometry.offset)
    energy = np.square(gather.traces, dtype=float)
    before = (gather.times < distance[:, None] / FASTEST_ROCK) | (np.arange(gather.samples) < 8)
    noise = np.mean(energy, axis=1, where=before)
    threshold = np.maximum(ABOVE_NOISE * noise, ONSET * energy.max(axis=1))
    risen = energy > threshold[:, None]
    onset = np.where(risen.any(axis=1), gather.times[risen.argmax(axis=1)], np.inf)
    return float(np.median(distance / np.maximum(onset, gather.interval)))
