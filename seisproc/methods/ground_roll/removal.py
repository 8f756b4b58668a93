"""A model of a shot's ground roll, from one component and nothing else.

Each mode is followed along its measured dispersion, which works where it is aliased. The sum is
matched to each trace, for statics and coupling. What rough ground has scattered off the modes is
then taken by its slowness, and what soft ground has trapped by its loudness.
"""

from collections.abc import Iterator

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Gather, Geometry
from seisproc.methods.ground_roll.coupling import match_coupling
from seisproc.methods.ground_roll.dispersion import (
    LARGEST_APERTURE,
    cone,
    find_ground_roll,
    measure_dispersion,
    pick_mode,
)
from seisproc.methods.ground_roll.modes import model_mode
from seisproc.methods.ground_roll.scattered import model_scattered, model_trapped
from seisproc.methods.ground_roll.settings import GroundRollSettings
from seisproc.methods.prepare.band import measure_band, warn_of_aliasing
from seisproc.numerics.selection import nearest
from seisproc.numerics.taper import end_taper
from seisproc.numerics.wavenumber import trace_spacing

FEWEST_TRACES = 8
# A spread is areal if its width is above this fraction of its length.
AREAL = 0.25
# Longer groups are modelled in overlapping blocks, for the work grows as the square of the size.
BLOCK_TRACES, OVERLAP = 320, 40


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


def is_areal(geometry: Geometry) -> bool:
    """Whether the receivers lie all round the source, and not on a line through it."""
    apart = geometry.receiver[:, :2] - geometry.source[:, :2]
    length, width = np.linalg.svd(apart, compute_uv=False)
    return bool(width > AREAL * length)


def sectors(geometry: Geometry, live: Array) -> list[Array]:
    """The rows of each side of a line, or each sector of an areal spread, from the source out."""
    rows = np.flatnonzero(live)
    groups = [rows[geometry.offset[rows] >= 0], rows[geometry.offset[rows] < 0]]
    if is_areal(geometry[rows]):
        east, north = (geometry.receiver - geometry.source)[rows, :2].T
        # Each sector is as narrow as leaves it the traces that a dispersion scan uses.
        count = -(-len(rows) // LARGEST_APERTURE)
        groups = np.array_split(rows[np.argsort(np.arctan2(north, east), kind="stable")], count)
    distance = abs(geometry.offset)
    if any(len(np.unique(distance[group])) < FEWEST_TRACES for group in groups):
        groups = [rows]
    return [group[nearest(distance[group])] for group in groups]


def blocks(count: int) -> Iterator[tuple[slice, Array]]:
    """Overlapping slices of `count` traces, with (traces, 1) weights that sum to 1."""
    number = max(-(-(count - OVERLAP) // (BLOCK_TRACES - OVERLAP)), 1)
    starts = np.linspace(0, count - OVERLAP, number + 1).astype(int)
    for first, end in zip(starts, starts[1:] + OVERLAP, strict=False):
        weights = end_taper(end - first, OVERLAP * (first > 0), OVERLAP * (end < count))
        yield slice(first, end), weights[:, None]
