"""A model of a shot's ground roll, from one component and nothing else.

Each mode is followed along its measured dispersion, which works where it is aliased. The sum is
matched to each trace, for statics and coupling. What rough ground has scattered off the modes is
then taken by its slowness, and what soft ground has trapped by its loudness.
"""

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Gather
from seisproc.methods.ground_roll.cone import cone, find_ground_roll
from seisproc.methods.ground_roll.coupling import match_coupling
from seisproc.methods.ground_roll.dispersion import measure_dispersion, pick_mode
from seisproc.methods.ground_roll.groups import FEWEST_TRACES, blocks, sectors
from seisproc.methods.ground_roll.modes import model_mode
from seisproc.methods.ground_roll.scattered import model_scattered, model_trapped
from seisproc.methods.ground_roll.settings import GroundRollSettings
from seisproc.methods.prepare.band import measure_band, warn_of_aliasing
from seisproc.numerics.taper import end_taper
from seisproc.numerics.wavenumber import trace_spacing


def model_surface_waves(
    gather: Gather,
    fastest: float | None = None,
    settings: GroundRollSettings = GroundRollSettings(),
) -> Array:
    """The ground roll of one shot, as (traces, samples), to be subtracted from it.

    Args:
        fastest: The highest phase velocity of ground roll, in m/s; None takes it from the data.
            Nothing that arrives or moves faster is modelled.
    """
    offset, model = gather.geometry.offset, np.zeros_like(gather.traces)
    live = gather.geometry.live & gather.traces.any(axis=1)
    if len(np.unique(abs(offset[live]))) < FEWEST_TRACES:
        return model
    strongest, fastest = find_ground_roll(gather[live], settings, fastest)
    notes.record(
        max_velocity=fastest,
        phase_velocity=strongest.velocity,
        ground_roll_frequency=strongest.frequency,
    )
    if strongest.energy.sum() >= settings.least_energy:
        band = measure_band(gather.traces[live], gather.interval)
        warn_of_aliasing(trace_spacing(offset[live]), strongest.velocity, band)

    for rows in sectors(gather.geometry, live):
        side = gather[rows]
        modes, inside = np.zeros_like(side.traces), cone(side, fastest, settings)
        for block, weights in blocks(len(rows)):
            modes[block] += weights * _model_modes(side[block], fastest, settings)
        model[rows] = match_coupling(side, modes * inside, strongest.frequency, settings)
        left = side.with_traces((side.traces - model[rows]) * inside)
        model[rows] += model_scattered(left, strongest, fastest, settings)
    left = gather.with_traces(gather.traces - model)[live]
    model[live] += model_trapped(left, strongest, fastest, settings) * cone(left, fastest, settings)
    return model


def _model_modes(side: Gather, fastest: float, settings: GroundRollSettings) -> Array:
    """The sum of the modes, strongest first. Only what lies inside the cone is fitted."""
    samples, extra = side.samples, side.samples // 4
    side = side.with_traces(np.pad(side.traces, ((0, 0), (0, extra))))
    seen = cone(side, fastest, settings) * np.pad(end_taper(samples, 0, samples // 50), (0, extra))
    left = side.traces.copy()
    for _ in range(settings.modes):
        slow = side.with_traces(left * seen)
        mode = pick_mode(measure_dispersion(slow, fastest, settings=settings), settings)
        if mode.energy.sum() < settings.least_energy:
            break
        model = model_mode(slow, mode, fastest, settings)
        before, after = (np.linalg.norm(t * seen, axis=1) + 1e-30 for t in (left, left - model))
        if 1 - np.mean((after / before) ** 2) < settings.least_energy:
            break
        left -= model
    return (side.traces - left)[:, :samples]
