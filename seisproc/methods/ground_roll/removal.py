"""A model of a shot's ground roll, from the surest physics to the least.

A layered soil's response comes first, if one fits. The air wave and any modes that remain are then
followed along their measured dispersion, which works where they are aliased. What is left is taken
by its slowness and loudness.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Gather, Geometry, SourceShape
from seisproc.methods.ground_roll.diffuse import model_diffuse
from seisproc.methods.ground_roll.dispersion import (
    LARGEST_APERTURE,
    Mode,
    cone,
    find_ground_roll,
    measure_dispersion,
    pick_mode,
)
from seisproc.methods.ground_roll.inversion import Profile, fit_near_traces
from seisproc.methods.ground_roll.layered import LayeredWave, fit_layered
from seisproc.methods.ground_roll.modes import model_air_wave, model_mode
from seisproc.methods.ground_roll.near_surface import Known, fit_near_surface
from seisproc.methods.ground_roll.settings import GroundRollSettings
from seisproc.methods.ground_roll.spread import spread_of
from seisproc.methods.prepare.band import measure_band, warn_of_aliasing
from seisproc.numerics.selection import nearest
from seisproc.numerics.smoothing import triangle_mean
from seisproc.numerics.taper import end_taper, ramp_between
from seisproc.numerics.wavenumber import trace_spacing

FEWEST_TRACES = 8
# A spread is areal if its width is above this fraction of its length.
AREAL = 0.25
# Longer groups are modelled in overlapping blocks, for the work grows as the square of the size.
BLOCK_TRACES, OVERLAP = 320, 40


def model_surface_waves(
    components: Sequence[Gather], source: SourceShape = "point", known: Known = Known()
) -> tuple[Array, LayeredWave | None]:
    """The ground roll (components, traces, samples) of a shot's (vz,) or (vz, vx).

    Also the soil that fits best, if one was sought: its `gains` cover the whole gather.
    """
    vz, settings = components[0], known.settings
    recorded = np.array([c.traces for c in components])
    left, live = recorded.copy(), vz.geometry.live & vz.traces.any(axis=1)
    if not (found := _ground_roll_of(vz[live], known)):
        return 0 * recorded, None
    (strongest, fastest), areal = found, is_areal(vz.geometry[live])
    notes.record(
        max_velocity=fastest,
        phase_velocity=strongest.velocity,
        ground_roll_frequency=strongest.frequency,
    )
    if strongest.energy.sum() >= settings.least_energy:
        band = measure_band(vz.traces[live], vz.interval)
        warn_of_aliasing(trace_spacing(vz.geometry.offset[live]), strongest.velocity, band)
    sides = sectors(vz.geometry, live)
    lines = sides if areal else [np.flatnonzero(live)]
    best: LayeredWave | None = None
    gains = np.ones(len(vz))
    for rows in lines:
        parts = [c[rows] for c in components]
        if spread := spread_of(parts, source, strongest, fastest, settings):
            wave = fit_layered(spread, [best.profile] if best else known.profiles, not areal)
            for traces, part, field in zip(left, parts, wave.fields, strict=True):
                traces[rows] -= _confined(part, field, strongest)
            gains[rows] = wave.gains
            best = wave if not best or wave.profile.misfit < best.profile.misfit else best

    # Where a soil fits well, what is still slow is an S reflection.
    limits = settings.noise_misfit, settings.greatest_misfit / 2
    rough = ramp_between(np.array(best.profile.misfit), *limits) if best else 1
    # Guided P waves are in the cone too. Reflections there are faster than the first arrivals.
    edge = known.max_velocity or fastest / settings.rayleigh_over_p
    places = abs(vz.geometry.offset) if areal else vz.geometry.offset
    for component, traces in zip(components, left, strict=True):
        for rows in sides:
            side, rest = component[rows], traces[rows]
            for block, weights in blocks(len(rows)):
                modes = _model_modes(side[block], rest[block], strongest, fastest, settings)
                traces[rows[block]] -= weights * modes
        for rows in lines:
            rows = rows[np.argsort(places[rows], kind="stable")]
            line = Gather(traces[rows], vz.interval, Geometry.from_offsets(places[rows]), vz.start)
            inside = rough * cone(line, fastest, settings)
            traces[rows] -= model_diffuse(line, inside, strongest, edge, settings)
    model = (recorded - left) * recorded.any(axis=2, keepdims=True)
    return model, best and replace(best, gains=gains)


def find_profile(vz: Gather, source: SourceShape, known: Known) -> Profile | None:
    """The soil near one shot, for its neighbours to start from; None if it needs no layers."""
    vz = vz[vz.geometry.live & vz.traces.any(axis=1)]
    vz = vz[nearest(vz.geometry.offset, LARGEST_APERTURE)]
    found = _ground_roll_of(vz, known)
    spread = spread_of([vz], source, *found, known.settings) if found else None
    if not spread or fit_near_surface([vz], source, known, 0.0).uniform:
        return None
    # A poor soil may be a false minimum, which must not spare the search.
    sure = [near for near in known.profiles if near.misfit < known.settings.noise_misfit]
    return fit_near_traces(spread, sure)[1]


def _ground_roll_of(live: Gather, known: Known) -> tuple[Mode, float] | None:
    """As `find_ground_roll`; None if there are too few offsets to tell."""
    if len(np.unique(abs(live.geometry.offset))) < FEWEST_TRACES:
        return None
    return find_ground_roll(live, known.settings, known.max_velocity)


def _confined(gather: Gather, model: Array, mode: Mode) -> Array:
    """The model, weakened where the traces have no wave to meet it, by more than chance."""
    order = np.argsort(gather.geometry.offset, kind="stable")
    size = np.linalg.norm(gather.traces.astype(float), axis=1, keepdims=True) + 1e-100
    a, b = (model / size)[order], (gather.traces / size)[order]
    # Over about three periods and three neighbouring traces.
    met, own, recorded = triangle_mean(
        np.array([a * b, a * a, b * b]), 6, 6 / (mode.frequency * gather.interval)
    )
    gain = (2 * met + np.sqrt(abs(own * recorded)) / 2) / (abs(own) + 1e-20)
    return model * gain.clip(0, 1).astype(np.float32)[np.argsort(order)]


def _model_modes(
    side: Gather, left: Array, strongest: Mode, fastest: float, settings: GroundRollSettings
) -> Array:
    """The air wave and the modes that are `left` of the traces, strongest first."""
    air = model_air_wave(side.with_traces(left), strongest, settings)
    inside = cone(side, fastest, settings)
    seen = inside * end_taper(side.samples, 0, side.samples // 50)
    size, modes = np.linalg.norm(side.traces * seen, axis=1, keepdims=True), 0 * left
    size[size == 0] = np.inf

    def energy(traces: Array) -> float:
        return float(np.sum((traces * seen / size) ** 2) / len(traces))

    for _ in range(settings.modes):
        rest = left - air - modes
        slow = side.with_traces(rest * seen)
        mode = pick_mode(measure_dispersion(slow, fastest, settings=settings), settings)
        model = model_mode(slow, mode, fastest, settings)
        # The less is left, the more of it a mode must hold: it could be an S reflection.
        if energy(rest) - energy(rest - model) <= settings.least_energy * energy(rest) ** 0.5:
            break
        modes += model
    return air + _confined(side.with_traces(left - air), modes * inside, strongest)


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
