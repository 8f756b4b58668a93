"""A model of a shot's ground roll, from the surest physics to the least.

A layered soil's response comes first, if one fits. The air wave and any modes that remain are then
followed along their measured dispersion, which works where they are aliased. What is left is taken
by its slowness and loudness, and with two components by its polarisation.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Gather, Geometry, SourceShape
from seisproc.methods.ground_roll.coupling import match_coupling
from seisproc.methods.ground_roll.diffuse import model_diffuse, model_elliptical
from seisproc.methods.ground_roll.dispersion import (
    LARGEST_APERTURE,
    Mode,
    cone,
    find_ground_roll,
    measure_dispersion,
    pick_mode,
    trace_norms,
)
from seisproc.methods.ground_roll.inversion import Profile, fit_near_traces
from seisproc.methods.ground_roll.layered import LayeredWave, fit_layered, spread_of
from seisproc.methods.ground_roll.modes import model_air_wave, model_mode
from seisproc.methods.ground_roll.near_surface import Known, fit_near_surface
from seisproc.methods.ground_roll.sectors import FEWEST_TRACES, blocks, is_areal, sectors
from seisproc.methods.ground_roll.settings import GroundRollSettings
from seisproc.methods.prepare.band import measure_band, warn_of_aliasing
from seisproc.numerics.selection import nearest
from seisproc.numerics.smoothing import triangle_mean
from seisproc.numerics.taper import end_taper, ramp
from seisproc.numerics.wavenumber import trace_spacing


def model_surface_waves(
    components: Sequence[Gather], source: SourceShape = "point", known: Known = Known()
) -> tuple[Array, LayeredWave | None]:
    """The ground roll (components, traces, samples) of a shot's (vz,) or (vz, vx).

    Also the soil that fits best, if one was sought: its `gains` cover the whole gather.
    """
    vz, settings = components[0], known.settings
    recorded = np.array([c.traces for c in components])
    model, live = np.zeros_like(recorded), vz.geometry.live & vz.traces.any(axis=1)
    if len(np.unique(abs(vz.geometry.offset[live]))) < FEWEST_TRACES:
        return model, None
    strongest, fastest = find_ground_roll(vz[live], settings, known.max_velocity)
    notes.record(
        max_velocity=fastest,
        phase_velocity=strongest.velocity,
        ground_roll_frequency=strongest.frequency,
    )
    best: LayeredWave | None = None
    gains, areal, edge = np.ones(len(vz)), is_areal(vz.geometry[live]), fastest
    groups = sectors(vz.geometry, live) if areal else [np.flatnonzero(live)]
    if strongest.energy.sum() >= settings.least_energy:
        band = measure_band(vz.traces[live], vz.interval)
        warn_of_aliasing(trace_spacing(vz.geometry.offset[live]), strongest.velocity, band)
        for rows in groups:
            parts = [c[rows] for c in components]
            if spread := spread_of(parts, source, strongest, fastest, settings):
                wave = fit_layered(spread, [best.profile] if best else known.profiles, not areal)
                for n, part in enumerate(parts):
                    model[n, rows] = _confined(part, wave.fields[n], strongest)
                gains[rows] = 1 if wave.gains is None else wave.gains
                best = wave if not best or wave.profile.misfit < best.profile.misfit else best
    rough = ramp(np.array(2 * best.profile.misfit / settings.greatest_misfit if best else 1))
    if not known.max_velocity:
        # Guided P waves are in the cone too. Reflections there are faster than the first arrivals.
        edge /= settings.rayleigh_over_p

    for component, part in zip(components, model, strict=True):
        for rows in sectors(vz.geometry, live):
            side, left = component[rows], component.traces[rows] - part[rows]
            for block, weights in blocks(len(rows)):
                more = _model_modes(side[block], left[block], strongest, fastest, settings)
                part[rows[block]] += weights * more
    for rows in groups:
        if not areal:  # A sector is in order already.
            rows = rows[np.argsort(vz.geometry.offset[rows], kind="stable")]
        lines, left = [c[rows] for c in components], recorded[:, rows] - model[:, rows]
        if areal:
            outwards = Geometry.from_offsets(abs(vz.geometry.offset[rows]))
            lines = [replace(line, geometry=outwards) for line in lines]
        inside = cone(lines[0], fastest, settings)
        for line, traces in zip(lines, left, strict=True):
            # Away from the waves of a soil that fits well, what is slow is an S reflection.
            likely = inside * np.maximum(_dominance(line, traces, strongest), rough)
            traces -= model_diffuse(line.with_traces(traces), likely, strongest, edge, settings)
        if len(left) == 2:
            inside *= _dominance(lines[0], left[0], strongest)
            rest = lines[0].with_traces(left[0])
            left[0] -= model_elliptical(rest, left[1], inside, strongest, settings)
        model[:, rows] = recorded[:, rows] - left
    return model * recorded.any(axis=2, keepdims=True), best and replace(best, gains=gains)


def find_profile(vz: Gather, source: SourceShape, known: Known) -> Profile | None:
    """The soil near one shot, for its neighbours to start from; None if it needs no layers."""
    vz = vz[vz.geometry.live & vz.traces.any(axis=1)]
    if len(np.unique(abs(vz.geometry.offset))) < FEWEST_TRACES:
        return None
    vz, settings = vz[nearest(vz.geometry.offset, LARGEST_APERTURE)], known.settings
    strongest, fastest = find_ground_roll(vz, settings, known.max_velocity)
    spread = spread_of([vz], source, strongest, fastest, settings)
    if not spread or strongest.energy.sum() < settings.least_energy:
        return None
    if fit_near_surface([vz], source, known, 0.0).uniform:
        return None
    return fit_near_traces(spread, known.profiles)[1]


def _local_mean(values: Array, gather: Gather, mode: Mode) -> Array:
    """Over about three periods and three neighbouring traces."""
    order = np.argsort(gather.geometry.offset, kind="stable")
    means = triangle_mean(values[order].astype(float), 6, 6 / (mode.frequency * gather.interval))
    return means[np.argsort(order)]


def _confined(gather: Gather, model: Array, mode: Mode) -> Array:
    """The model, weakened where the traces have no wave to meet it, by more than chance."""
    size = trace_norms(gather.traces)
    met, own, recorded = (
        _local_mean(a / size * b / size, gather, mode)
        for a, b in ((model, gather.traces), (model, model), (gather.traces, gather.traces))
    )
    gain = (2 * met + np.sqrt(abs(own * recorded)) / 2) / (abs(own) + 1e-20)
    return model * gain.clip(0, 1).astype(np.float32)


def _dominance(gather: Gather, left: Array, mode: Mode) -> Array:
    """Weights that are 1 where more has been removed from the traces than is left."""
    size = trace_norms(gather.traces)
    removed, rest = (
        _local_mean((v / size) ** 2, gather, mode) for v in (gather.traces - left, left)
    )
    return ramp(abs(removed) / (2 * abs(rest) + 1e-20))


def _model_modes(
    side: Gather, left: Array, strongest: Mode, fastest: float, settings: GroundRollSettings
) -> Array:
    """The air wave and the modes that are `left` of the traces, strongest first."""
    air = model_air_wave(side.with_traces(left), strongest, settings)
    samples, extra = side.samples, side.samples // 4
    padded = side.with_traces(np.pad(side.traces, ((0, 0), (0, extra))))
    seen = cone(padded, fastest, settings) * np.pad(
        end_taper(samples, 0, samples // 50), (0, extra)
    )
    rest = np.pad(left - air, ((0, 0), (0, extra)))
    size, modes = np.linalg.norm(padded.traces * seen, axis=1, keepdims=True), 0 * rest
    size[size == 0] = np.inf

    def energy(traces: Array) -> float:
        return float(np.sum((traces * seen / size) ** 2) / len(traces))

    for _ in range(settings.modes):
        slow = padded.with_traces(rest * seen)
        mode = pick_mode(measure_dispersion(slow, fastest, settings=settings), settings)
        # The less is left, the more of it a mode must hold: it could be an S reflection.
        if mode.energy.sum() * energy(rest) ** 0.5 < settings.least_mode:
            break
        model = model_mode(slow, mode, fastest, settings)
        if energy(rest) - energy(rest - model) < settings.least_energy * energy(rest) ** 0.5:
            break
        rest, modes = rest - model, modes + model
    if not modes.any():
        return air
    side = side.with_traces(left - air)
    modes = modes[:, :samples] * cone(side, fastest, settings)
    return air + _confined(
        side, match_coupling(side, modes, strongest.frequency, settings), strongest
    )
