"""A model of a shot's ground roll, from one component and nothing else.

Each mode is followed along its measured dispersion, which works where it is aliased. The sum is
matched to each trace, for statics and coupling. What rough ground has scattered off the modes is
then taken by its slowness, and what soft ground has trapped by its loudness.
"""

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Gather
from seisproc.methods.band import measure_band
from seisproc.methods.separation.aliasing import warn_of_aliasing
from seisproc.methods.separation.surface_waves.coupling import match_coupling
from seisproc.methods.separation.surface_waves.dispersion import (
    FASTEST,
    measure_dispersion,
    pick_mode,
)
from seisproc.methods.separation.surface_waves.groups import FEWEST_TRACES, blocks, sectors
from seisproc.methods.separation.surface_waves.modes import ModeFilter
from seisproc.methods.separation.surface_waves.scattered import model_scattered, model_trapped
from seisproc.numerics.taper import fade, ramp
from seisproc.numerics.wavenumber import trace_spacing

# Modes sought on each side, and passes that refit each without the others.
MOST_MODES, SWEEPS = 6, 2
# Periods by which a pulse may begin before its travel time.
LEAD = 1.5
# A further mode must hold this share of what is left, in the mean over the traces.
LEAST_SHARE = 0.01
# Higher modes are sought up to this multiple of the strongest mode's fastest part.
HIGHER_MODES, FASTEST_PART = 1.6, 0.9
# A first arrival has this share of the trace's peak energy, and this multiple of the energy that
# comes before even the fastest rock, in m/s, could bring any.
ONSET, ABOVE_NOISE, FASTEST_ROCK = 1e-4, 25.0, 8000.0
# The Rayleigh velocity over the P velocity, for a Poisson's ratio as low as rock's.
RAYLEIGH_OVER_P = 0.55
# In m/s. First arrivals can be lost in noise, but P reflections are hardly ever this slow.
NEVER_A_REFLECTION = 1000.0


def model_surface_waves(gather: Gather, fastest: float | None = None) -> Array:
    """The ground roll of one shot, as (traces, samples), to be subtracted from it.

    Args:
        fastest: The highest phase velocity of ground roll, in m/s; None takes it from the data.
            Nothing that arrives or moves faster is modelled.
    """
    offset, model = gather.geometry.offset, np.zeros_like(gather.traces)
    live = gather.geometry.live & gather.traces.any(axis=1)
    if len(np.unique(abs(offset[live]))) < FEWEST_TRACES:
        return model
    by_arrivals = min(RAYLEIGH_OVER_P * _first_arrival_velocity(gather[live]), FASTEST)
    limit = fastest or max(by_arrivals, NEVER_A_REFLECTION)
    strongest = pick_mode(measure_dispersion(_in_cone(gather[live], limit), limit))
    by_modes = HIGHER_MODES * strongest.typical(strongest.velocities, FASTEST_PART)
    fastest = fastest or max(by_arrivals, min(by_modes, limit))
    notes.record(
        max_velocity=fastest,
        phase_velocity=strongest.velocity,
        ground_roll_frequency=strongest.frequency,
    )
    band = measure_band(gather.traces[live], gather.interval)
    warn_of_aliasing(trace_spacing(offset[live]), strongest.velocity, band)

    for rows in sectors(gather.geometry, live):
        side = gather[rows]
        modes = np.zeros_like(side.traces)
        for block, weights in blocks(len(rows)):
            modes[block] += weights * _model_modes(side[block], fastest)
        modes *= _cone(side, fastest, LEAD / strongest.frequency)
        model[rows] = match_coupling(side, modes, strongest.frequency)
        left = _in_cone(side.with_traces(side.traces - model[rows]), fastest)
        model[rows] += model_scattered(left, strongest, fastest)
    left = gather.with_traces(gather.traces - model)[live]
    model[live] += model_trapped(left, strongest, fastest) * _cone(left, fastest)
    return model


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


def _model_modes(side: Gather, fastest: float) -> Array:
    """The sum of the modes, strongest first; each is then fitted again without the others.

    Outside the cone and past the record's end, the model stands in for the data.
    """
    samples, extra = side.samples, side.samples // 4
    side = side.with_traces(np.pad(side.traces, ((0, 0), (0, extra))))
    seen = _cone(side, fastest) * np.pad(fade(samples, 0, samples // 50), (0, extra))
    left = side.traces.copy()
    modes: list[tuple[ModeFilter, Array]] = []
    while len(modes) < MOST_MODES:
        slow = side.with_traces(left * seen)
        mode = pick_mode(measure_dispersion(slow, fastest))
        if mode.energy.sum() < LEAST_SHARE:
            break
        keep = ModeFilter(slow, mode, fastest)
        model = keep(slow.traces)
        before, after = (np.linalg.norm(t * seen, axis=1) + 1e-30 for t in (left, left - model))
        if 1 - np.mean((after / before) ** 2) < LEAST_SHARE:
            break
        modes.append((keep, model))
        left -= model
    for _ in range(SWEEPS):
        for keep, model in modes:
            change = keep(model + left * seen) - model
            model += change
            left -= change
    return (side.traces - left)[:, :samples]


def _cone(gather: Gather, fastest: float, lead: float = 0.0) -> Array:
    """Weights that mute what arrives `lead` s before the fastest ground roll could."""
    arrival = abs(gather.geometry.offset)[:, None] / fastest + 1e-6
    return ramp(((gather.times + lead) / arrival - 0.8) / 0.4)


def _in_cone(gather: Gather, fastest: float) -> Gather:
    return gather.with_traces(gather.traces * _cone(gather, fastest))
