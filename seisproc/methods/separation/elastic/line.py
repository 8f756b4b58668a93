"""A line of receivers as the surface of Green's integral, flat or not.

Green's function is a sum of plane waves exp(-ikx - iq|z|), so the integral along the line is a
transform over offset with the weight exp(-iqz(x)). That weight is interpolated between a few
flat levels, which makes the integral a few flat transforms. A flat line has one level.

Under a point source, each side of the line stands for its half of a surface of revolution.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather
from seisproc.methods.band import measure_band
from seisproc.methods.separation.elastic import infill
from seisproc.numerics.spectrum import FrequencyAxis
from seisproc.numerics.taper import ramp
from seisproc.numerics.wavenumber import (
    Parity,
    WavenumberAxis,
    offset_transform,
    real_product,
    round_up,
    trace_spacing,
)

SourceShape = Literal["point", "line"]

FEWEST_TRACES = 12
# Frequencies are dropped where the energy is this many dB down.
DYNAMIC_RANGE = 100.0
# Samples added past the record's end, so that it fades without a jump.
RUN_OUT = 24
# The transform's radius, in lengths of the longer side. Only grazing waves come back from there.
RADIUS = 2.0
# Relief counts as flat below this phase, in radians, at the highest frequency.
FLAT_PHASE = 0.01
# Carrying a wave down from the highest receiver amplifies an evanescent one, and with it every
# error. Waves are faded out from this growth, in nepers.
GREATEST_GROWTH = 4.0
# Offsets within this share of a spacing from the grid are taken to be on it.
ON_GRID = 1e-4


@dataclass(frozen=True)
class Component:
    """A recorded field, and its symmetry about the source over a flat earth."""

    gather: Gather
    parity: Parity


class Line:
    """The components of one shot on an even grid, and their plane waves.

    Attributes:
        grid, slope: (places, 1) offsets in m, symmetric about the source, and d depth / d offset.
        fields: (components, places, frequencies).
        k: (2, wavenumbers, 1) in rad/m: waves towards rising, then falling, offset.
        omega: Complex angular frequencies.
    """

    def __init__(
        self, components: Sequence[Component], source: SourceShape, slowest: float
    ) -> None:
        """`slowest` is the lowest velocity, in m/s, of the waves to be separated."""
        first = components[0].gather
        live = shared_live_traces([c.gather for c in components])
        self.source, self._samples, self._offsets = source, first.samples, first.geometry.offset
        offsets = self._offsets[live]
        spacing = trace_spacing(offsets)

        band = measure_band(first.traces[live], first.interval)
        _warn_of_aliasing(spacing, slowest, band.quantile(0.99))
        self._time = FrequencyAxis(
            first.samples + RUN_OUT, first.interval, top=band.top(DYNAMIC_RANGE), padding=1.5
        )
        self.omega = self._time.omega
        spectra = np.array(
            [self._time.forward(_run_out(c.gather.traces[live])) for c in components]
        )

        depths = first.geometry.receiver_depth - first.geometry.receiver_depth.min()
        line_depths = depths[live]
        if _is_one_sided(offsets, spacing):
            signs = np.array([1 if c.parity == "even" else -1 for c in components], np.float32)
            beyond = np.sign(offsets.sum()) * offsets
            own = beyond > -spacing / 4
            twin = beyond > spacing / 4
            offsets = np.append(offsets[own], -offsets[twin])
            line_depths = np.append(line_depths[own], line_depths[twin])
            spectra = np.concatenate([spectra[:, own], signs[:, None, None] * spectra[:, twin]], 1)
        grid, self.fields = _on_even_grid(spectra, offsets, spacing)
        self.grid = grid[:, None].astype(np.float32)

        steepest = abs(self.omega[-1]) / slowest
        self._relief = float(depths.max()) if depths.max() * steepest > FLAT_PHASE else 0.0
        self._levels = _chebyshev_levels(self._relief, steepest)
        grid_depths, slope = _profile(offsets, line_depths, grid, self._relief)
        self.slope = slope[:, None].astype(np.float32)
        self._grid_shares = _lagrange_shares(self._levels, grid_depths)
        self._trace_shares = _lagrange_shares(self._levels, depths)

        self._axis = WavenumberAxis.covering(source, RADIUS * grid[-1], np.pi / spacing)
        self._half = grid[len(grid) // 2 :]
        self.k = np.array([1, -1])[:, None, None] * self._axis.wavenumbers[:, None]

    def levels(self) -> Iterator[tuple[float, Array]]:
        """Each level's depth below the highest receiver, and its (places, 1) share of the line."""
        return zip(self._levels, self._grid_shares, strict=True)

    def transform(self, field: Array) -> Array:
        """(places, frequencies) to plane-wave amplitudes (2, wavenumbers, frequencies)."""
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
        if self._relief:
            waves = tuple(
                (amplitudes * np.exp(-((q.imag * self._relief / GREATEST_GROWTH) ** 6)), q)
                for amplitudes, q in waves
            )
        even, odd = (offset_transform(self._axis, self._offsets, p) for p in ("even", "odd"))
        spectra = np.zeros((len(self._offsets), len(self.omega)), np.complex64)
        for depth, share in zip(self._levels, self._trace_shares, strict=True):
            ahead, behind = sum(carry(amplitudes, q, -depth) for amplitudes, q in waves) / 2
            spectra += share * (even.inverse(ahead + behind) - 1j * odd.inverse(ahead - behind))
        return self._time.inverse(spectra)[:, : self._samples]


def carry(amplitudes: Array, q: Array, rise: float) -> Array:
    """Up-going plane waves of vertical wavenumber q, `rise` m higher."""
    if not rise:
        return amplitudes
    growth = np.minimum(q.imag * np.float32(rise), 4 * GREATEST_GROWTH)
    phase = q.real * np.float32(rise)
    return amplitudes * (np.exp(growth) * (np.cos(phase) - 1j * np.sin(phase)))


def shared_live_traces(gathers: Sequence[Gather]) -> Array:
    """The mask of the traces that are live in every component, which must match."""
    first = gathers[0]
    for other in gathers[1:]:
        if (
            other.traces.shape != first.traces.shape
            or not np.allclose([other.interval, other.start], [first.interval, first.start])
            or not np.allclose(other.geometry.offset, first.geometry.offset, atol=1.0)
        ):
            raise InputError(
                "The components differ in their traces, sampling or positions",
                "Give components recorded at the same receivers, in the same order",
            )
    live = np.all([g.geometry.live & g.traces.any(axis=1) for g in gathers], axis=0)
    places = len(np.unique(first.geometry.offset[live]))
    if places < FEWEST_TRACES:
        raise InputError(
            f"The gather has live traces at {places} offsets, and wave separation needs "
            f"{FEWEST_TRACES}",
            "Check the headers' coordinates or offsets, and that --gather groups whole shots",
        )
    return live


def _warn_of_aliasing(spacing: float, slowest: float, highest_frequency: float) -> None:
    aliased = slowest / (2 * spacing)
    notes.record(aliasing_frequency=aliased)
    if aliased < highest_frequency:
        notes.warn(
            f"Receivers {spacing:.2g} m apart alias the slowest waves above about "
            f"{float(f'{aliased:.2g}'):g} Hz, inside the data's band. Steep events are "
            "separated wrongly from there up."
        )


def _run_out(traces: Array) -> Array:
    """Continue traces by reflection through their last sample, fading to nothing."""
    longer = np.pad(traces, ((0, 0), (0, RUN_OUT)), "reflect", reflect_type="odd")
    longer[:, -RUN_OUT:] *= ramp(np.linspace(1, 0, RUN_OUT))
    return longer


def _is_one_sided(offsets: Array, spacing: float) -> bool:
    """Whether one side has too few traces to speak for itself, so the other must be mirrored."""
    return min(np.sum(offsets > spacing / 4), np.sum(offsets < -spacing / 4)) < FEWEST_TRACES / 2


def _on_even_grid(spectra: Array, offsets: Array, spacing: float) -> tuple[Array, Array]:
    """The grid, and the spectra on it, with gaps filled and the ends continued and faded."""
    runs = infill.vacancies(offsets, spacing)
    filled = [infill.predict(spectra, offsets, places, spacing) for places in runs]
    for end in filled[:2]:
        end *= ramp(np.linspace(1, 0, infill.REACH))[:, None]
    places, values = np.concatenate([offsets, *runs]), np.concatenate([spectra, *filled], axis=1)

    for shift in (0.0, 0.5):
        steps = places / spacing - shift
        if abs(steps - np.rint(steps)).max() < ON_GRID and len(set(np.rint(steps))) == len(steps):
            count = int(np.rint(abs(places).max() / spacing - shift))
            grid = spacing * (np.arange(-count - 2 * shift, count + 1) + shift)
            fields = np.zeros((len(values), len(grid), values.shape[2]), values.dtype)
            fields[:, np.rint((places - grid[0]) / spacing).astype(int)] = values
            return grid, fields
    # A rounded grid lets gathers whose offsets wander share their transforms.
    step = round_up(spacing, 16) / 2 ** (1 / 16)
    count = int(round_up(abs(places).max() / step))
    grid = step * np.arange(-count, count + 1)
    return grid, real_product(infill.resampling_matrix(places, grid, spacing), values)


def _profile(offsets: Array, depths: Array, grid: Array, relief: float) -> tuple[Array, Array]:
    """The line's depth and slope on the grid; it is level past its ends."""
    if not relief:
        return np.zeros_like(grid), np.zeros_like(grid)
    from scipy.interpolate import Akima1DInterpolator

    places, first = np.unique(offsets, return_index=True)
    curve, inside = Akima1DInterpolator(places, depths[first]), grid.clip(places[0], places[-1])
    return curve(inside).clip(0, relief), curve(inside, 1) * (inside == grid)


def _chebyshev_levels(relief: float, steepest: float) -> Array:
    """Depths between which exp(-iqz) can be interpolated, for q up to `steepest`."""
    if not relief:
        return np.zeros(1)
    half_phase = steepest * relief / 2
    count = int(np.ceil(half_phase + 2 * np.cbrt(half_phase))) + 2
    return relief * (1 - np.cos(np.pi * (np.arange(count) + 0.5) / count)) / 2


def _lagrange_shares(levels: Array, depths: Array) -> Array:
    """(levels, depths, 1) weights that interpolate from the levels to the depths."""
    shares = np.empty((len(levels), len(depths), 1), np.float32)
    for share, level in zip(shares, levels, strict=True):
        others = levels[levels != level]
        share[:, 0] = np.prod((depths[:, None] - others) / (level - others), axis=1)
    return shares
