"""Modelling data from the image, and its exact transpose (Brown (2004), 2.2 and 2.28).

The image is a continuous function of zero-offset time and of the primary's offset. A pegleg reads
it at its Snell offset, so it has the pulse, AVO and residual moveout of its own primary.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from seisproc.gather import Array, Gather
from seisproc.numerics import fft
from seisproc.numerics.compiled import compiled
from seisproc.numerics.taper import end_taper

# The image is read linearly, on a grid with this many points to a period and this many offsets.
POINTS_PER_PERIOD, NODES = 48, 48
# Its band ends at this many times the dominant frequency.
BAND = 4.5


class Arrivals(NamedTuple):
    """(modes, traces, knots): the time in s, Snell offset in m and amplitude of each mode."""

    time: Array
    offset: Array
    amplitude: Array


@dataclass(frozen=True)
class ImageSpace:
    """Images of shape (terms, samples): at each time, even Legendre polynomials in offset.

    Attributes:
        first: The gather's sample at which the image begins.
        period: The dominant one, in s. Rays are traced to knots this far apart.
        reach: The longest offset, in m.
    """

    gather: Gather
    first: int
    period: float
    reach: float
    terms: int

    @cached_property
    def stride(self) -> int:
        return max(1, round(self.period / self.gather.interval))

    @cached_property
    def times(self) -> Array:
        """They run past the record's end, so that the image does not wrap round."""
        length = fft.fast_length(self.gather.samples - self.first + 2 * self.stride)
        return self.gather.start + self.gather.interval * (self.first + np.arange(length))

    @cached_property
    def knots(self) -> Array:
        return self.times[: -1 : self.stride]

    @cached_property
    def finer(self) -> int:
        return -(-POINTS_PER_PERIOD // self.stride)

    @cached_property
    def basis(self) -> Array:
        return self.basis_at(np.linspace(0, self.reach, NODES))

    def basis_at(self, offsets: Array) -> Array:
        """(offsets, terms), each of unit mean square. By reciprocity they are even in offset."""
        even = legvander(offsets / self.reach, 2 * self.terms - 2)[:, ::2]
        return (even * np.sqrt(4 * np.arange(self.terms) + 1)).astype(np.float32)

    @cached_property
    def band(self) -> Array:
        """A taper up to the Nyquist frequency, without which strong reflections would ring."""
        count = int(len(self.times) * min(0.5, BAND / self.stride))
        return end_taper(count, 0, count / 2)

    def grid(self, image: Array) -> Array:
        """The image on the fine grid that `model` reads."""
        spectra = fft.rfft(image, keep=len(self.band)) * (self.band * self.finer)
        return self.basis @ fft.irfft(spectra, len(self.times) * self.finer)

    def from_grid(self, grid: Array) -> Array:
        """The transpose of `grid`."""
        spectra = fft.rfft(self.basis.T @ grid, keep=len(self.band)) * self.band
        return fft.irfft(spectra, len(self.times))

    def model(self, modes: Sequence[Arrivals], grid: Array, like: Gather | None = None) -> Array:
        """(traces, samples) on the gather's time axis, or that of `like`.

        Amplitudes with a further axis give data with that axis too.
        """
        like = self.gather if like is None else like
        more = modes[0].amplitude.shape[3:] if modes else ()
        traces = np.zeros((*like.traces.shape, *more), np.float32)
        for arrivals in modes:
            self._apply(arrivals, grid, traces, like, False)
        return traces

    def migrate(self, modes: Sequence[Arrivals], traces: Array) -> Array:
        """The transpose of `model`."""
        grid = np.zeros((NODES, len(self.times) * self.finer), np.float32)
        for arrivals in modes:
            self._apply(arrivals, grid, np.ascontiguousarray(traces, np.float32), self.gather, True)
        return grid

    def coverage(self, modes: Sequence[Arrivals], values: Array) -> Array:
        """(NODES, samples): the data's `values` along the arrivals, by squared amplitude."""
        squared = [mode._replace(amplitude=mode.amplitude**2) for mode in modes]
        return self.by_sample(self.migrate(squared, values))

    def by_sample(self, grid: Array) -> Array:
        """A migrated grid, summed to the image's samples."""
        return np.sum([grid[:, phase :: self.finer] for phase in range(self.finer)], axis=0)

    def _apply(self, mode: Arrivals, grid: Array, traces: Array, axis: Gather, back: bool) -> None:
        sample = (mode.time - axis.start) / axis.interval
        node = np.minimum(mode.offset / self.reach, 1 - 1e-5) * (NODES - 1)
        columns = traces.reshape(*traces.shape[:2], -1)
        gains = mode.amplitude.reshape(*sample.shape, -1)
        at, nodes, sizes = (np.ascontiguousarray(v, np.float32) for v in (sample, node, gains))
        _connect(at, nodes, sizes, self.stride * self.finer, grid, columns, back)


@compiled
def _connect(
    sample: Array, node: Array, gains: Array, step: int, grid: Array, traces: Array, back: bool
) -> None:
    """Add the grid to the traces or, going `back`, the traces to the grid.

    Between knots, which are `step` points of the grid apart, an arrival is linear.
    """
    one = np.float32(1)
    for trace in range(len(traces)):
        for mode in range(len(sample)):
            at, nodes, gain = sample[mode, trace], node[mode, trace], gains[mode, trace]
            for knot in range(len(at) - 1):
                top, rate = at[knot], one / (at[knot + 1] - at[knot])
                end = min(int(np.ceil(at[knot + 1])), traces.shape[1])
                for i in range(max(int(np.ceil(top)), 0), end):
                    part = (np.float32(i) - top) * rate
                    time = part * np.float32(step)
                    offset = nodes[knot] + part * (nodes[knot + 1] - nodes[knot])
                    row, column = int(offset), int(time)
                    far, late = offset - np.float32(row), time - np.float32(column)
                    column += knot * step
                    if back:
                        scale = gain[knot, 0] + part * (gain[knot + 1, 0] - gain[knot, 0])
                        value = scale * traces[trace, i, 0]
                        for r, both in ((row, value - value * far), (row + 1, value * far)):
                            grid[r, column] += both - both * late
                            grid[r, column + 1] += both * late
                        continue
                    early = grid[row, column] * (one - far) + grid[row + 1, column] * far
                    later = grid[row, column + 1] * (one - far) + grid[row + 1, column + 1] * far
                    value = early + late * (later - early)
                    upper, lower = value - value * part, value * part
                    for k in range(traces.shape[2]):
                        traces[trace, i, k] += upper * gain[knot, k] + lower * gain[knot + 1, k]
