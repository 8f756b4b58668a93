"""A line of receivers as the surface of Green's integral, flat or not.

Green's function is a sum of plane waves exp(-ikx - iq|z|), so the integral along the line is a
transform over offset with the weight exp(-iqz(x)). That weight is interpolated between a few
flat levels, which makes the integral a few flat transforms. A flat line has one level.

Under a point source, each side of the line stands for its half of a surface of revolution.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seisproc.errors import InputError
from seisproc.gather import Array, Gather, SourceShape
from seisproc.methods.prepare.band import measure_band, warn_of_aliasing
from seisproc.methods.prepare.filled_side import further_traces, kriging
from seisproc.methods.prepare.settings import PrepareSettings
from seisproc.notes import counted
from seisproc.numerics.extension import MEMORY, bridge, extrapolate
from seisproc.numerics.levels import carry, chebyshev_levels, lagrange_weights, without_growth
from seisproc.numerics.spectrum import FrequencyAxis, band_edge
from seisproc.numerics.taper import end_taper
from seisproc.numerics.wavenumber import (
    WavenumberAxis,
    offset_transform,
    real_product,
    round_up,
    trace_spacing,
)

FEWEST_TRACES = 12
# Frequencies are dropped where the energy is this many dB down.
BAND_DECIBELS = 100.0
# The exponent of the decay over two records: grazing waves ring for long, and would wrap round.
DECAY = 8.0
# Relief counts as flat below this phase, in radians, for the steepest wave.
FLAT_PHASE = 0.01


class Line:
    """The components of one shot on an even grid, and their plane waves.

    Attributes:
        grid, slope: (points, 1) offsets in m, symmetric about the source, and d depth / d offset.
        fields: (components, points, frequencies).
        k: (2, wavenumbers, 1) in rad/m: waves towards rising, then falling, offset.
        omega: Complex angular frequencies.
        levels: Each level's depth in m below the highest receiver, and its (points, 1) weights.
    """

    def __init__(
        self,
        gather: Gather,
        live: Array,
        components: Sequence[Array],
        source: SourceShape,
        speeds: Sequence[float],
    ) -> None:
        """Take the `live` traces of components that share the gather's positions and times.

        Over a flat earth they are even and odd about the source by turns, as vz and vx are.
        `speeds` are the velocities, in m/s, of the waves to be separated.
        """
        self.source, self._samples, self._offsets = source, gather.samples, gather.geometry.offset
        spacing = trace_spacing(self._offsets[live])
        band = measure_band(gather.traces[live], gather.interval)
        warn_of_aliasing(spacing, min(speeds), band)
        self._time = FrequencyAxis(
            gather.samples + MEMORY, gather.interval, top=band.top(BAND_DECIBELS), decay=DECAY
        )
        self.omega = self._time.omega
        steepest = abs(self.omega) / min(speeds)

        rows, signs = _both_sides(self._offsets, live, spacing)
        offsets = self._offsets[rows] * signs
        # Prediction at each frequency is not causal, so it has no decay. The record is extended
        # to taper off without a jump.
        plain = replace(self._time, decay=0)
        extended = (np.hstack([c, extrapolate(c.T, MEMORY).T]) for c in components)
        spectra = np.array([plain.forward(traces)[rows] for traces in extended])
        spectra *= band_edge(plain)
        spectra[1::2] *= signs[:, None]
        reach = PrepareSettings().extrapolation * min(speeds) * band.period
        grid, fields = _on_even_grid(spectra, offsets, plain, band.period, reach)
        self.fields = self._time.forward(
            plain.inverse(fields) * end_taper(plain.samples, 0, MEMORY)
        )
        self.grid, self._half = grid[:, None].astype(np.float32), grid[len(grid) // 2 :]

        depths = gather.geometry.receiver_depth - gather.geometry.receiver_depth.min()
        self._relief = float(depths.max()) if steepest[-1] * depths.max() > FLAT_PHASE else 0.0
        ground, slope = _ground(offsets, depths[rows], grid) if self._relief else (0 * grid,) * 2
        self.slope = slope[:, None].astype(np.float32)
        levels = chebyshev_levels(self._relief, steepest[-1])
        on_grid = lagrange_weights(levels, ground.clip(0, self._relief))
        self.levels = list(zip(levels, on_grid, strict=True))
        self._receiver_levels = list(zip(levels, lagrange_weights(levels, depths), strict=True))

        # What the edge of the transform reflects comes back after the record's end.
        radius = abs(offsets).max() + max(speeds) * gather.samples * gather.interval / 2
        self._axis = WavenumberAxis.covering(source, max(radius, 1.1 * grid[-1]), np.pi / spacing)
        self.k = np.multiply.outer([1, -1], self._axis.wavenumbers[:, None]).astype(np.float32)

    def transform(self, field: Array) -> Array:
        """(points, frequencies) to plane-wave amplitudes (2, wavenumbers, frequencies)."""
        amplitudes = np.zeros((*self.k.shape[:2], len(self.omega)), np.complex64)
        count = len(self._half)
        ahead, behind = field[-count:], field[count - 1 :: -1]
        if (even := (ahead + behind) / 2).any():
            amplitudes += offset_transform(self._axis, self._half, "even").forward(even)
        if (odd := (ahead - behind) / 2).any():
            part = offset_transform(self._axis, self._half, "odd").forward(1j * odd)
            amplitudes[0] += part
            amplitudes[1] -= part
        return amplitudes

    def traces(self, *waves: tuple[Array, Array]) -> Array:
        """Sum up-going waves at the receivers: (traces, samples).

        Each wave is its amplitudes at the highest receiver's depth and its vertical wavenumber.
        """
        waves = tuple((without_growth(wave, q, self._relief), q) for wave, q in waves)
        even, odd = (offset_transform(self._axis, self._offsets, p) for p in ("even", "odd"))
        spectra = np.zeros((len(self._offsets), len(self.omega)), np.complex64)
        for depth, weight in self._receiver_levels:
            ahead, behind = np.sum([carry(wave, q, depth) for wave, q in waves], axis=0) / 2
            spectra += weight * (even.inverse(ahead + behind) - 1j * odd.inverse(ahead - behind))
        return self._time.inverse(spectra)[:, : self._samples]


def shared_live_traces(gathers: Sequence[Gather], loads: Sequence[Gather] = ()) -> Array:
    """The mask of the traces that are live in every component, which must match.

    A silent trace counts as dead, except in `loads`: a free surface bears none.
    """
    first = gathers[0]
    for other in [*gathers[1:], *loads]:
        if (
            other.traces.shape != first.traces.shape
            or not np.allclose([other.interval, other.start], [first.interval, first.start])
            or not np.allclose(other.geometry.offset, first.geometry.offset, atol=1.0)
        ):
            raise InputError(
                "The components differ in their traces, sampling or positions",
                "Give components recorded at the same receivers, in the same order",
            )
    live = np.all(
        [g.geometry.live & (g.traces.any(axis=1) | (g.geometry.offset == 0)) for g in gathers],
        axis=0,
    )
    for load in loads:
        if load.geometry.live.mean() > 0.5:  # Otherwise the reader took its zeros for dead traces.
            live &= load.geometry.live
    distinct = len(np.unique(first.geometry.offset[live]))
    if distinct < FEWEST_TRACES:
        raise InputError(
            f"The gather has live traces at {counted(distinct, 'offset')}, and separation needs "
            f"{FEWEST_TRACES}",
            "Check the headers' coordinates or offsets, and that --gather groups whole shots",
        )
    return live


def _on_even_grid(
    spectra: Array, offsets: Array, axis: FrequencyAxis, period: float, reach: float
) -> tuple[Array, Array]:
    """A grid that is symmetric about the source, and (components, offsets, frequencies) on it.

    Green's integral wants an endless line, so the field is predicted in holes, and for `reach` m
    past the ends. `period` is the dominant one, in s.
    """
    spacing = trace_spacing(offsets)
    traces = spectra.swapaxes(0, 1).reshape(len(offsets), -1)
    x = offsets.min() + spacing * np.arange(round(np.ptp(offsets) / spacing + 0.55))
    missing = abs(x[:, None] - offsets).min(axis=1) > 0.75 * spacing
    even = bridge(real_product(kriging(offsets, x, spacing), traces), missing)
    beyond = spacing * np.arange(1, reach // spacing + 2)
    places = np.concatenate([offsets, x[missing], x[0] - beyond, x[-1] + beyond])
    ends = (further_traces(side, len(beyond), axis, period) for side in (even[::-1], even))
    traces = np.concatenate([traces, even[missing], *ends])

    # Traces that lie on a grid stay there, for interpolation would spoil their aliased waves.
    # Otherwise the grid is rounded, so that gathers whose offsets wander share their transforms.
    steps = places / spacing
    if any(abs(n - np.rint(n)).max() < 1e-3 for n in (steps, steps + 0.5)):
        step, last = spacing, np.rint(2 * abs(steps).max()) / 2
    else:
        step = round_up(0.9 * spacing)
        last = np.ceil(round_up(abs(places).max() / step))
    grid = step * np.arange(-last, last + 1)
    fields = real_product(kriging(places, grid, spacing), traces)
    return grid, fields.reshape(len(grid), len(spectra), -1).swapaxes(0, 1)


def _ground(offsets: Array, depths: Array, grid: Array) -> tuple[Array, Array]:
    """The depth and slope at each point of the grid. The line is level past its ends."""
    from scipy.interpolate import Akima1DInterpolator

    known, first = np.unique(offsets, return_index=True)
    curve, inside = Akima1DInterpolator(known, depths[first]), grid.clip(known[0], known[-1])
    return curve(inside), curve(inside, 1) * (inside == grid)


def _both_sides(offsets: Array, live: Array, spacing: float) -> tuple[Array, Array]:
    """The rows that make up a two-sided line, and -1 for those that are mirrored.

    A side with too few traces to speak for itself is replaced by the other's mirror image.
    """
    rows = np.flatnonzero(live)
    sides = [rows[sign * offsets[rows] > spacing / 4] for sign in (1, -1)]
    short, long = sorted(sides, key=len)
    if len(short) >= FEWEST_TRACES / 2:
        return rows, np.ones(len(rows))
    own = np.setdiff1d(rows, short)
    return np.append(own, long), np.repeat([1, -1], [len(own), len(long)])
