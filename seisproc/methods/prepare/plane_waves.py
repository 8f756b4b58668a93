"""A gather as recorded, to plane waves at complex frequency, and a change back to its traces.

The flat-earth operators are the same for every source; only this transform differs: Hankel for a
point source, Fourier for a line source, none for a plane wave (Lin (2016), chapter 2). On the way
in, each side of the spread is completed, freed of noise and resampled. None of that reaches the
output, because only a change comes back.
"""

from dataclasses import dataclass, replace

import numpy as np

from seisproc.errors import InputError
from seisproc.gather import Array, Gather, SourceKind, SourceShape, Water
from seisproc.methods.prepare.band import warn_of_aliasing
from seisproc.methods.prepare.filled_side import FilledSide, alias_frequency
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.prepare.spread import FEWEST_OFFSETS, completed_sides, thinned
from seisproc.numerics.cache import kept
from seisproc.numerics.selection import count_distances
from seisproc.numerics.spectrum import FrequencyAxis, phasor, vertical_wavenumber
from seisproc.numerics.taper import end_taper, ramp, ramp_between
from seisproc.numerics.wavenumber import (
    WavenumberAxis,
    cone_product,
    offset_transform,
    round_up,
    trace_spacing,
)

# The fine grid's step, in shortest wavelengths or in trace spacings if those are longer.
STEP = 0.4
# A grid longer than this would need gigabytes, and more likely comes of wrong headers.
MOST_STEPS = 12_000
# Evanescent waves are kept for this fraction of the wavenumber axis beyond grazing incidence.
EVANESCENT = 0.05


@dataclass(frozen=True)
class PlaneWaves:
    """A gather's plane waves.

    Attributes:
        amplitudes: (m, wavenumbers, frequencies), complex64. The first axis counts separate
            experiments: the sides of the spread, or the traces of a plane source.
        to_reflectivity: exp(-iq(zs + zg)) / S, which turns `amplitudes` into the earth's
            response at the sea surface times the wavelet's spectrum. It broadcasts.
        axis: The frequencies. Its record begins at time zero, or earlier if the gather does.
        modes: The wavenumbers; None for a plane source, which has only k = 0.
        gather: The traces as recorded.
        experiment: The row of `amplitudes` that each of them belongs to.
        lead: How much sooner, in s, waves reach each of them than the depth of `amplitudes`.
        gains: (n, 1), what each channel multiplies a wave by: 1 unless it is weak or reversed.
    """

    amplitudes: Array
    to_reflectivity: Array
    axis: FrequencyAxis
    modes: WavenumberAxis | None
    gather: Shot
    experiment: Array
    lead: Array
    gains: Array

    def restore(self, change: Array, rows: Array | slice = slice(None)) -> Array:
        """Amplitudes to traces (n, samples) at the offsets and times of the gather's `rows`."""
        offsets, experiment = self.gather.geometry.offset[rows], self.experiment[rows]
        change = change.astype(np.complex64, copy=False)
        if self.modes is None:
            spectra = change[experiment, 0]
        else:
            spectra = np.empty((len(offsets), change.shape[-1]), np.complex64)
            cone = _cone(self.modes, self.axis, self.gather.water)
            for index, side in enumerate(change):
                own = experiment == index
                matrix = offset_transform(self.modes, offsets[own]).inverse_matrix
                spectra[own] = cone_product(matrix, side, cone, to_cone=False)
        if self.lead.any():
            spectra *= phasor(np.outer(self.lead[rows], self.axis.omega))
        return self.axis.inverse(spectra * self.gains[rows])[:, -self.gather.samples :]

    def restore_reflections(self, change: Array, rows: Array | slice = slice(None)) -> Array:
        """As `restore`, but with steep waves only at the times when a flat earth can give them.

        Elsewhere they are the errors of strong guided waves, and would criss-cross the late record.
        """
        traces = self.restore(change, rows)
        if self.modes is None:
            return traces
        gather, (gentle, steep) = self.gather[rows], self.gather.settings.steep
        waves = steepness(self.modes.wavenumbers[:, None], self.axis, gather.water, gentle, steep)
        return traces - (1 - where_steep(gather, gather.water, gentle)) * self.restore(
            change * waves, rows
        )


def steepness(k: Array, axis: FrequencyAxis, water: Water, gentle: float, steep: float) -> Array:
    """Weights (k, frequencies) that rise between these two sines of a wave's angle."""
    # Rounding the cone's tip off, over 1 Hz, keeps the weights smooth in frequency.
    grazing = np.hypot(axis.omega.real, 2 * np.pi) / water.velocity
    return ramp_between(k.astype(np.float32) / grazing.astype(np.float32), gentle, steep)


def where_steep(gather: Gather, water: Water, sine: float) -> Array:
    """Weights (traces, samples): 1 where a flat earth's reflection can have this sine.

    It has at most x / (ct).
    """
    times = np.maximum(gather.times, gather.interval).astype(np.float32)
    greatest = (abs(gather.geometry.offset) / water.velocity).astype(np.float32)[:, None] / times
    return ramp(1 + (greatest - sine) / 0.2)


def decompose(
    gather: Gather,
    source: SourceKind,
    water: Water = Water(),
    top: float | None = None,
    padding: float = 2.0,
    decay: float = 10.0,
    extrapolated: bool = True,
    clearance: float = 1.0,
) -> PlaneWaves:
    """The plane waves of one shot (or CMP) of up-going reflections, with no direct wave.

    Args:
        top: The highest frequency in Hz; None takes the top of the gather's band.
        padding, decay: As in `FrequencyAxis`.
        extrapolated: Continue the field past the last trace; False if it is tapered there.
        clearance: For how many record lengths no wave comes back from the transform's rim.
    """
    if source != "plane":
        require_offsets(gather.geometry.offset, source)
    gather = Shot.of(gather, water)
    clean, repairs = (gather, []) if source == "plane" else gather.denoised(swell=False)
    band, gains = gather.band, np.ones((len(gather), 1), np.float32)
    for repair in repairs:
        gains[repair.rows] *= repair.gain
    highest = min(top or band.top(gather.settings.clean_band), 0.5 / gather.interval)
    record = _from_time_zero(clean, band.period)
    axis = FrequencyAxis(record.samples, record.interval, record.start, highest, padding, decay)
    geometry, count = gather.geometry, len(gather)
    if source == "plane":
        paths = (geometry.source_depth + geometry.receiver_depth)[:, None, None]
        scale = phasor(-axis.omega * paths / water.velocity)
        amplitudes, lead = axis.forward(record.traces)[:, None], np.zeros(count)
        return PlaneWaves(amplitudes, scale, axis, None, gather, np.arange(count), lead, gains)

    distances, spacing = abs(geometry.offset), gather.spacing
    limit = float(np.median(alias_frequency(distances, spacing, gather)))
    if limit < highest:
        consequence = "Far multiples are not predicted from there up. Use finer gathers, or shots."
        warn_of_aliasing(spacing, 2 * spacing * limit, band, consequence)
    beyond = extrapolated * min(
        gather.settings.extrapolation * water.velocity * band.period, np.ptp(distances) / 2
    )
    modes, step = _sampling(record, source, water, highest, beyond, clearance)
    depth, lead = _level(gather, water, gather.first_arrival)
    record = _delayed(record, lead, highest) if lead.any() else record
    experiment, rows = completed_sides(geometry.offset)
    live = record.geometry.live
    rows = [own[live[own]] if has_offsets(distances[own][live[own]]) else own for own in rows]
    own_sides = (record[own[thinned(distances[own], step)]] for own in rows)
    sides = [FilledSide(side, gather, highest) for side in own_sides]
    noisy = [side.find_noise() for side in sides]
    if not top and all(noisy):
        # Noise hides what faint frequencies and a long extrapolation would add, and what returns
        # from a nearer rim, unless shallow water guides it there.
        highest, beyond = band.top(gather.settings.noisy_band), beyond / 2
        axis, clearance = replace(axis, top=highest), clearance if gather.is_shallow else 1.0
        modes, step = _sampling(record, source, water, highest, beyond, clearance)
    fields = (side.on_grid(axis, step, beyond, it) for side, it in zip(sides, noisy, strict=True))
    cone = _cone(modes, axis, water)
    amplitudes = np.stack([_transform(field, modes, step, cone) for field in fields])
    path = float(geometry.source_depth.mean() + depth)
    scale = _to_reflectivity(modes, axis, water.velocity, round(path, 3))
    return PlaneWaves(amplitudes, scale, axis, modes, gather, experiment, lead, gains)


def has_offsets(offsets: Array) -> bool:
    """Whether there are enough different offsets to transform."""
    return count_distances(offsets) >= FEWEST_OFFSETS


def require_offsets(offsets: Array, source: SourceKind) -> None:
    """Raise InputError unless there are enough different offsets to transform."""
    if not has_offsets(offsets):
        raise InputError(
            f"A {source} source needs gathers with at least {FEWEST_OFFSETS} different offsets",
            "Check the offsets in the headers and --gather, or give --source plane for a stack",
        )


def _from_time_zero(gather: Gather, period: float) -> Gather:
    """The gather with its cut ends tapered, and silence in place of a recording delay."""
    delay = max(round(gather.start / gather.interval), 0)
    edge = period / gather.interval
    traces = gather.traces * end_taper(gather.samples, edge / 2 if delay else 0, edge)
    traces = np.pad(traces, ((0, 0), (delay, 0))) if delay else traces
    return Gather(traces, gather.interval, gather.geometry, gather.start - delay * gather.interval)


def _sampling(
    record: Gather, source: SourceShape, water: Water, top: float, beyond: float, clearance: float
) -> tuple[WavenumberAxis, float]:
    """The wavenumbers, and the step in m of the grid from which they are transformed."""
    offsets, wavelength = record.geometry.offset, water.velocity / top
    step = round_up(STEP * max(wavelength, trace_spacing(offsets)))
    far = abs(offsets).max()
    # What passes the radius comes back. From here water waves are too late for the record, and
    # the product of two fields that end at the far offset does not reach the spread at all.
    travel = water.velocity * clearance * record.times[-1]
    radius = max((far + travel) / 2, 1.5 * far) + beyond + step
    if radius > MOST_STEPS * step:
        raise InputError(
            f"Offsets to {far:.0f} m and times to {record.times[-1]:.1f} s are too many "
            f"wavelengths at {top:.0f} Hz",
            "Check the offsets with seisproc info, or lower --top-frequency",
        )
    highest = min(2 * np.pi / wavelength, 0.85 * np.pi / step)
    return WavenumberAxis.covering(source, radius, highest), step


def _delayed(gather: Gather, delays: Array, top: float) -> Gather:
    axis = FrequencyAxis(gather.samples, gather.interval, top=top, padding=1.1, decay=0)
    shifts = phasor(np.outer(-delays, axis.omega.real))
    return gather.with_traces(axis.inverse(axis.forward(gather.traces) * shifts))


def _level(gather: Gather, water: Water, onset: float) -> tuple[float, Array]:
    """One receiver depth for the gather, and how much sooner each trace has its waves.

    The time is that of a wave at the angle of the first multiple: exact only for a flat cable.
    """
    depths = gather.geometry.receiver_depth
    depth = float(np.median(depths))
    cosines = np.cos(np.arctan2(gather.geometry.offset, 2 * onset * water.velocity))
    return depth, (depths - depth) * cosines / water.velocity


def _transform(field: Array, modes: WavenumberAxis, step: float, cone: Array) -> Array:
    """One matrix serves spreads of about the same length, however their offsets wander."""
    count = min(int(round_up(len(field))) + 1, int(modes.radius / step))
    matrix = offset_transform(modes, step * np.arange(count)).forward_matrix
    return cone_product(matrix[:, : len(field)], field, cone, to_cone=True)


def _cone(modes: WavenumberAxis, axis: FrequencyAxis, water: Water) -> Array:
    """How many wavenumbers are used at each frequency. The rest are too evanescent to matter."""
    last = axis.omega.real / water.velocity + 2 * EVANESCENT * modes.top
    return np.searchsorted(modes.wavenumbers, last)


@kept(4)
def _to_reflectivity(
    modes: WavenumberAxis, axis: FrequencyAxis, velocity: float, path: float
) -> Array:
    """Tapered off where waves are so evanescent that only noise is left."""
    k = modes.wavenumbers[:, None]
    q = vertical_wavenumber(k, axis.omega, velocity).astype(np.complex64)
    reached = ramp(2 - (k - axis.omega.real / velocity) / (EVANESCENT * modes.top))
    return phasor(-path * q) * reached * q * (0.5j / np.pi)
