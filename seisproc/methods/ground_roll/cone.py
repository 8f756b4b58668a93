"""Where the ground roll of a shot lies: its strongest mode, and the cone that it stays inside."""

import numpy as np

from seisproc.gather import Array, Gather
from seisproc.methods.ground_roll.dispersion import Mode, measure_dispersion, pick_mode
from seisproc.methods.ground_roll.settings import GroundRollSettings
from seisproc.numerics.taper import ramp

# In m/s. What comes before the fastest rock could bring anything is noise.
FASTEST_ROCK = 8000.0


def find_ground_roll(
    gather: Gather, settings: GroundRollSettings, fastest: float | None = None
) -> tuple[Mode, float]:
    """The strongest mode of live traces, and the highest velocity in m/s unless it is given."""
    arrivals = _first_arrival_velocity(gather, settings)
    by_arrivals = min(settings.rayleigh_over_p * arrivals, settings.velocities[1])
    limit = fastest or max(by_arrivals, settings.slowest_reflection)
    slow = gather.with_traces(gather.traces * cone(gather, limit, settings))
    strongest = pick_mode(measure_dispersion(slow, limit, settings=settings), settings)
    by_modes = settings.higher_modes * strongest.fast_velocity
    return strongest, fastest or max(by_arrivals, min(by_modes, limit))


def cone(
    gather: Gather, fastest: float, settings: GroundRollSettings = GroundRollSettings()
) -> Array:
    """Weights that mute what arrives before the fastest ground roll could."""
    arrival = abs(gather.geometry.offset)[:, None] / fastest + 1e-6
    return ramp((gather.times / arrival - 1) / settings.cone_taper + 0.5)


def _first_arrival_velocity(gather: Gather, settings: GroundRollSettings) -> float:
    """Distance over the time at which traces first rise out of their noise, in m/s."""
    distance = abs(gather.geometry.offset)
    energy = np.square(gather.traces, dtype=float)
    before = (gather.times < distance[:, None] / FASTEST_ROCK) | (np.arange(gather.samples) < 8)
    noise = np.mean(energy, axis=1, where=before)
    of_peak, above_noise = settings.onset
    threshold = np.maximum(above_noise * noise, of_peak * energy.max(axis=1))
    risen = energy > threshold[:, None]
    onset = np.where(risen.any(axis=1), gather.times[risen.argmax(axis=1)], np.inf)
    return float(np.median(distance / np.maximum(onset, gather.interval)))
