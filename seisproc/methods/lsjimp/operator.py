"""Modelling data from images, and its exact transpose (Brown (2004), equations 2.2 and 2.28)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seisproc.gather import Array
from seisproc.methods.moveout import SINC_TAPS, sinc_taps
from seisproc.numerics.compiled import compiled

# Arrivals are shared between the two nearest quarter samples, and a sinc moves those to the
# data's samples: nearly as accurate as a sinc for each arrival, with a fifth of the work.
PHASES = 4
TAPS = sinc_taps(np.arange(PHASES + 1) / PHASES)
LEAD = SINC_TAPS // 2 - 1


@dataclass(frozen=True)
class Panels:
    """Where each mode's image lies in an array of shape (offset nodes, columns).

    Every image starts at the data's sample `first`, and they lie end to end; the primaries'
    comes first and is the longest. A pegleg's is shorter by its delay.
    """

    first: int
    lengths: Sequence[int]

    @cached_property
    def slices(self) -> list[slice]:
        ends = np.cumsum(self.lengths).tolist()
        return [slice(end - length, end) for end, length in zip(ends, self.lengths, strict=True)]

    @cached_property
    def sample(self) -> Array:
        """For each column, the column of the primaries' image that has the same time."""
        return np.concatenate([np.arange(length) for length in self.lengths])

    @property
    def primaries(self) -> slice:
        return self.slices[0]

    def add_primaries(self, images: Array) -> Array:
        """A copy with the primaries' image added to each of the others."""
        images = images.copy()
        for part in self.slices[1:]:
            images[..., part] += images[..., : part.stop - part.start]
        return images

    def add_peglegs(self, images: Array) -> Array:
        """The transpose of `add_primaries`."""
        images = images.copy()
        for part in self.slices[1:]:
            images[..., : part.stop - part.start] += images[..., part]
        return images


@dataclass(frozen=True)
class Modelling:
    """The linear operator from images (nodes, columns) to data (traces, samples), in float32.

    A run is the part of one image between two reflectors. Along it, the moveout, Snell offset
    and amplitude change from the upper reflector's to the lower's.

    Attributes:
        runs: (runs, 5): first column, its sample in the data, length, upper and lower event.
        blend: For each sample of the data, the lower reflector's share.
        arrivals: (traces, events, 3): the delay in samples, the Snell offset in nodes (less than
            nodes - 1), and the amplitude.
    """

    runs: Array
    blend: Array
    arrivals: Array
    image_shape: tuple[int, int]

    def forward(self, images: Array) -> Array:
        traces = np.zeros((len(self.arrivals), len(self.blend)), np.float32)
        _model(self.runs, self.blend, self.arrivals, np.asarray(images, np.float32), traces)
        return traces

    def adjoint(self, traces: Array) -> Array:
        images = np.zeros(self.image_shape, np.float32)
        _image(self.runs, self.blend, self.arrivals, np.asarray(traces, np.float32), images)
        return images

    def coverage(self, weights: Array) -> Array:
        """(2, nodes, columns): the diagonal of L'WL and its coupling of each node to the next.

        Couplings between different times are left out.
        """
        bands = np.zeros((2, *self.image_shape), np.float32)
        _cover(self.runs, self.blend, self.arrivals, weights, bands)
        return bands


# Indices are unsigned, which spares numba a test for negative ones in the inner loops.
_ONE = np.uint32(1)


@compiled
def _locate(upper: Array, lower: Array, blend: Array, first: int, count: int, out: Array) -> None:
    """The position in the data, offset node and amplitude of each sample of a run."""
    share, last = blend[first : first + count], np.float32(len(blend) - 1)
    delay, node, amplitude = upper[0] + np.float32(first), upper[1], upper[2]
    more_delay, more_node, more_amplitude = (
        lower[0] - upper[0],
        lower[1] - node,
        lower[2] - amplitude,
    )
    for i in range(count):
        position = np.float32(i) + delay + share[i] * more_delay
        recorded = np.float32((position >= 0) & (position <= last))
        out[0, i] = position * recorded
        out[1, i] = node + share[i] * more_node
        out[2, i] = (amplitude + share[i] * more_amplitude) * recorded


@compiled
def _split(value: np.float32) -> tuple[np.uint32, np.float32]:
    whole = np.int32(value)
    return np.uint32(whole), value - np.float32(whole)


@compiled
def _model(runs: Array, blend: Array, arrivals: Array, images: Array, traces: Array) -> None:
    samples = len(blend)
    fine = np.zeros((PHASES + 1, samples + SINC_TAPS), np.float32)
    where = np.zeros((3, samples), np.float32)
    for trace in range(len(traces)):
        fine[:] = 0
        for column, first, count, upper, lower in runs:
            _locate(arrivals[trace, upper], arrivals[trace, lower], blend, first, count, where)
            for i in range(count):
                sample, fraction = _split(where[0, i])
                phase, late = _split(fraction * np.float32(PHASES))
                node, far = _split(where[1, i])
                at, padded = np.uint32(column + i), np.uint32(sample + SINC_TAPS - 1 - LEAD)
                near = images[node, at]
                value = where[2, i] * (near + far * (images[node + _ONE, at] - near))
                fine[phase, padded] += value - value * late
                fine[phase + _ONE, padded] += value * late
        out = traces[trace]
        for line in range(PHASES + 1):
            row, taps = fine[line], TAPS[line]
            for i in range(samples):
                total = out[i]
                for tap in range(SINC_TAPS):
                    total += taps[SINC_TAPS - 1 - tap] * row[i + tap]
                out[i] = total


@compiled
def _image(runs: Array, blend: Array, arrivals: Array, traces: Array, images: Array) -> None:
    samples = len(blend)
    fine, where = np.zeros((PHASES + 1, samples), np.float32), np.zeros((3, samples), np.float32)
    padded = np.zeros(samples + SINC_TAPS, np.float32)
    for trace in range(len(traces)):
        for i in range(samples):
            padded[LEAD + i] = traces[trace, i]
        for line in range(PHASES + 1):
            row, taps = fine[line], TAPS[line]
            for i in range(samples):
                total = np.float32(0)
                for tap in range(SINC_TAPS):
                    total += taps[tap] * padded[i + tap]
                row[i] = total
        for column, first, count, upper, lower in runs:
            _locate(arrivals[trace, upper], arrivals[trace, lower], blend, first, count, where)
            for i in range(count):
                sample, fraction = _split(where[0, i])
                phase, late = _split(fraction * np.float32(PHASES))
                node, far = _split(where[1, i])
                at, early = np.uint32(column + i), fine[phase, sample]
                value = where[2, i] * (early + late * (fine[phase + _ONE, sample] - early))
                images[node, at] += value - value * far
                images[node + _ONE, at] += value * far


@compiled
def _cover(runs: Array, blend: Array, arrivals: Array, weights: Array, bands: Array) -> None:
    where = np.zeros((3, len(blend)), np.float32)
    for trace in range(len(weights)):
        for column, first, count, upper, lower in runs:
            _locate(arrivals[trace, upper], arrivals[trace, lower], blend, first, count, where)
            for i in range(count):
                node, far = _split(where[1, i])
                at, near = np.uint32(column + i), np.float32(1) - far
                power = where[2, i] ** 2 * weights[trace, _split(where[0, i])[0]]
                bands[0, node, at] += power * near * near
                bands[0, node + _ONE, at] += power * far * far
                bands[1, node, at] += power * near * far
