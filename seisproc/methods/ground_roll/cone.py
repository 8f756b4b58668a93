"""Where the ground roll of a shot lies: its strongest mode, and the cone that it stays inside."""

import numpy as np

from seisproc.gather import Array, Gather
from seisproc.methods.ground_roll.dispersion import Mode, measure_dispersion, pick_mode
from seisproc.methods.ground_roll.settings import GroundRollSettings
from seisproc.methods.prepare.shot import Shot
from seisproc.numerics.taper import ramp


def find_ground_roll(
    gather: Gather, settings: GroundRollSettings, fastest: float | None = None
) -> tuple[Mode, float]:
    """The strongest mode of live traces, and the highest velocity in m/s unless it is given."""
    breaks = np.maximum(Shot.of(gather).first_breaks, gather.interval)
    arrivals = float(np.median(abs(gather.geometry.offset) / breaks))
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
