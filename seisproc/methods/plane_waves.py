"""A gather as recorded, to plane waves at complex frequency, and a change back to its traces.

The flat-earth operators are the same for every source; only this transform differs: Hankel for a
point source, Fourier for a line source, none for a plane wave (Lin (2016), chapter 2).
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from seisproc.errors import InputError
from seisproc.gather import Array, Gather, SourceKind, Water
from seisproc.methods import spread
from seisproc.methods.band import measure_band
from seisproc.numerics.spectrum import FrequencyAxis, vertical_wavenumber
from seisproc.numerics.taper import fade, ramp
from seisproc.numerics.wavenumber import (
    WavenumberAxis,
    offset_transform,
    real_product,
    round_up,
    trace_spacing,
)

LEAST_OFFSETS = 4


@dataclass(frozen=True)
class PlaneWaves:
    """A gather's plane waves.

    Attributes:
        amplitudes: (m, wavenumbers, frequencies), complex64. The first axis counts separate
            experiments: the sides of the spread, or the traces of a plane source.
        axis: The frequencies. Its record begins at time zero, or earlier if the gather does.
        k: (wavenumbers, 1) in rad/m; just 0 for a plane source.
        q: (wavenumbers, frequencies), the vertical wavenumber in the water.
        to_reflectivity: exp(-iq(zs + zg)) / S, which turns `amplitudes` into the earth's
            response at the sea surface times the wavelet's spectrum.
    """

    amplitudes: Array
    axis: FrequencyAxis
    k: Array
    q: Array
    to_reflectivity: Array
    _gather: Gather
    _modes: WavenumberAxis | None = None

    def restore(self, change: Array) -> Array:
        """Amplitudes to traces (n, samples) at the gather's own offsets and times."""
        offsets = self._gather.geometry.offset
        change = change.astype(np.complex64, copy=False)
        if self._modes is None:
            spectra = change[:, 0]
        else:
            spectra = np.empty((len(offsets), change.shape[-1]), np.complex64)
            for side, (own, _) in zip(change, spread.sides(offsets), strict=True):
                spectra[own] = offset_transform(self._modes, offsets[own]).inverse(side)
        return self.axis.inverse(spectra)[:, -self._gather.samples :]


def decompose(
    gather: Gather,
    source: SourceKind,
    water: Water = Water(),
    top: float | None = None,
    padding: float = 2.0,
    decay: float = 10.0,
) -> PlaneWaves:
    """The plane waves of one shot (or CMP) of up-going reflections, up to `top` Hz."""
    band = measure_band(gather.traces, gather.interval)
    top = top or band.top()
    padded = _from_time_zero(gather, band.period)
    axis = FrequencyAxis(padded.samples, padded.interval, padded.start, top, padding, decay)
    depth = gather.geometry.source_depth + gather.geometry.receiver_depth
    if source == "plane":
        q = (axis.omega[None] / water.velocity).astype(np.complex64)
        scale = np.exp(-1j * q * depth[:, None, None]).astype(np.complex64)
        amplitudes = axis.forward(padded.traces)[:, None]
        return PlaneWaves(amplitudes, axis, np.zeros((1, 1)), q, scale, gather)

    offsets = gather.geometry.offset
    if len(np.unique(abs(offsets))) < LEAST_OFFSETS:
        raise InputError(
            f"A {source} source needs at least {LEAST_OFFSETS} different offsets in a gather",
            "Check the offsets and --gather, or give --source plane for stacked traces",
        )
    spacing = trace_spacing(offsets)
    step = round_up(max(0.4 * water.velocity / top, spacing / 2.5))
    modes = WavenumberAxis.covering(
        source,
        1.5 * abs(offsets).max() + 40 * step,
        min(0.9 * np.pi / step, 2.1 * np.pi * top / water.velocity),
    )
    amplitudes = np.stack(
        [
            _side_amplitudes(padded[rows], axis, modes, step, water, band.period)
            for _, rows in spread.sides(offsets)
        ]
    )
    q, scale = _in_water(modes, axis, water.velocity, round(float(depth.mean()), 2))
    return PlaneWaves(amplitudes, axis, modes.wavenumbers[:, None], q, scale, gather, modes)


def _from_time_zero(gather: Gather, period: float) -> Gather:
    """The gather with its end faded, and silence in place of a recording delay."""
    lead = max(round(gather.start / gather.interval), 0)
    edge = period / gather.interval
    traces = gather.traces * fade(gather.samples, edge if lead else 0, edge)
    traces = np.pad(traces, ((0, 0), (lead, 0))) if lead else traces
    return Gather(traces, gather.interval, gather.geometry, gather.start - lead * gather.interval)


def _side_amplitudes(
    side: Gather,
    axis: FrequencyAxis,
    modes: WavenumberAxis,
    step: float,
    water: Water,
    period: float,
) -> Array:
    x, traces = abs(side.geometry.offset), side.traces
    spacing = max(trace_spacing(x), step)
    missing = x[0] - spacing * np.arange(int(x[0] / spacing + 0.25), 0, -1)
    if len(missing):
        missing = np.maximum(missing, 0)
        traces = np.concatenate([spread.near_traces(side, missing, water, period), traces])
        x = np.append(missing, x)
    count = int(round_up(x[-1] + spacing, 32) / step) + 1
    grid = step * np.arange(count)
    t0 = max(spread.first_arrival(side, water), period)

    def half_moveout(distances: Array) -> Array:
        delay = 0.5 * np.hypot(t0, distances / water.velocity)
        return np.exp(1j * np.outer(delay, axis.omega.real)).astype(np.complex64)

    spectra = axis.forward(traces) * half_moveout(x)
    fine = real_product(spread.interpolation(x, step, count), spectra)
    fine *= half_moveout(grid).conj() * ramp((x[-1] + spacing - grid) / (0.08 * x[-1]))[:, None]
    return offset_transform(modes, grid).forward(fine)


@lru_cache(maxsize=8)
def _in_water(
    modes: WavenumberAxis, axis: FrequencyAxis, velocity: float, depth: float
) -> tuple[Array, Array]:
    q = vertical_wavenumber(modes.wavenumbers[:, None], axis.omega, velocity)
    scale = np.exp(-1j * q * depth) * 1j * q / (2 * np.pi)
    return q.astype(np.complex64), scale.astype(np.complex64)
