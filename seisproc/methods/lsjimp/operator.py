"""Modelling data from images, and its exact transpose (Brown (2004), equations 2.2 and 2.28)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seisproc.gather import Array
from seisproc.numerics.compiled import compiled
from seisproc.numerics.sinc import SINC_TAPS, sinc_taps

# Arrivals are divided between the two nearest quarter samples, and a sinc moves those to the
# data's samples: nearly as accurate as a sinc for each arrival, with a fifth of the work.
PHASE_BITS = 2
PHASES = 1 << PHASE_BITS
TAPS = sinc_taps(PHASES)
# The taps before and after the one at the arrival.
LEAD, LAG = SINC_TAPS // 2 - 1, SINC_TAPS // 2


@dataclass(frozen=True)
class Panels:
    """Where each mode's image lies in an array of shape (offset nodes, columns).

    Every image starts at the data's sample `first`, and they lie end to end; the primaries'
    comes first and is the longest. A pegleg's is shorter by its delay.

    Attributes:
        ties: For each column, how much of the primaries' image it holds: 1, or less where the
            data lack a pegleg.
    """

    first: int
    lengths: Sequence[int]
    ties: Array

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
            images[..., part] += self.ties[part] * images[..., : part.stop - part.start]
        return images

    def add_peglegs(self, images: Array) -> Array:
        """The transpose of `add_primaries`."""
        images = images.copy()
        for part in self.slices[1:]:
            images[..., : part.stop - part.start] += self.ties[part] * images[..., part]
        return images


@dataclass(frozen=True)
class Modelling:
    """The linear operator from images (nodes, columns) to data (traces, samples), in float32.

    A run is the part of one image between two reflectors. Along it, the moveout, Snell offset
    and amplitude change from the upper reflector's to the lower's.

    Attributes:
        runs: (runs, 5): first column, its sample in the data, length, upper and lower event.
        blend: For each sample of the data, the lower reflector's weight.
        arrivals: (traces, events, 3): the delay in samples, the Snell offset in nodes (less than
            nodes - 1), and the amplitude.
    """

    runs: Array
    blend: Array
    arrivals: Array
    image_shape: tuple[int, int]

    def forward(self, images: Array) -> Array:
        traces = np.zeros((len(self.arrivals), len(self.blend)), np.float32)
        _model(
            self.runs, self.blend, self.arrivals, np.ascontiguousarray(images, np.float32), traces
        )
        return traces

    def adjoint(self, traces: Array) -> Array:
        images = np.zeros(self.image_shape, np.float32)
        _image(
            self.runs, self.blend, self.arrivals, np.ascontiguousarray(traces, np.float32), images
        )
        return images

    def coverage(self, weights: Array) -> Array:
        """(2, nodes, columns): the diagonal of L'WL and its coupling of each node to the next.

        Couplings between different times are left out.
        """
        bands = np.zeros((2, *self.image_shape), np.float32)
        _cover(self.runs, self.blend, self.arrivals, weights, bands)
        return bands


@compiled
def _locate(
    run: Array, arrivals: Array, blend: Array, columns: int, cells: Array, fractions: Array
) -> None:
    """Where each sample of a run comes from and goes to. This loop vectorises; its users' cannot.

    `cells` gets its indices in the flattened image and quarter samples, which are unsigned to spare
    numba a test for negative ones. `fractions` gets those of the next node and phase, and gains.
    """
    column, first, count, upper, lower = run[0], run[1], run[2], arrivals[run[3]], arrivals[run[4]]
    mix, last = blend[first : first + count], np.float32(len(blend) - 1)
    delay, node, amplitude = upper[0] + np.float32(first), upper[1], upper[2]
    later, farther, stronger = lower[0] - upper[0], lower[1] - node, lower[2] - amplitude
    for i in range(count):
        position = np.float32(np.int32(i)) + delay + mix[i] * later
        recorded = np.float32((position >= 0) & (position <= last))
        quarters, offset = position * recorded * np.float32(PHASES), node + mix[i] * farther
        quarter, near = np.int32(quarters), np.int32(offset)
        cells[0, i] = near * columns + column + i
        cells[1, i] = (quarter & (PHASES - 1)) * (len(blend) + SINC_TAPS) + (quarter >> PHASE_BITS)
        fractions[0, i], fractions[1, i] = offset - np.float32(near), quarters - np.float32(quarter)
        fractions[2, i] = (amplitude + mix[i] * stronger) * recorded


@compiled
def _model(runs: Array, blend: Array, arrivals: Array, images: Array, traces: Array) -> None:
    samples, width = len(blend), len(blend) + SINC_TAPS
    fine = np.zeros((PHASES + 1, width), np.float32)
    cells, fractions = np.zeros((2, samples), np.uint32), np.zeros((3, samples), np.float32)
    near, far = images.ravel(), images.ravel()[images.shape[1] :]
    early, late = fine.ravel()[LAG:], fine.ravel()[LAG + width :]
    for trace in range(len(traces)):
        fine[:] = 0
        for run in runs:
            _locate(run, arrivals[trace], blend, images.shape[1], cells, fractions)
            for i in range(run[2]):
                node, phase = cells[0, i], cells[1, i]
                value = fractions[2, i] * (near[node] + fractions[0, i] * (far[node] - near[node]))
                early[phase] += value - value * fractions[1, i]
                late[phase] += value * fractions[1, i]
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
    samples, width = len(blend), len(blend) + SINC_TAPS
    fine, padded = np.zeros((PHASES + 1, width), np.float32), np.zeros(width, np.float32)
    cells, fractions = np.zeros((2, samples), np.uint32), np.zeros((3, samples), np.float32)
    near, far = images.ravel(), images.ravel()[images.shape[1] :]
    early, late = fine.ravel(), fine.ravel()[width:]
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
        for run in runs:
            _locate(run, arrivals[trace], blend, images.shape[1], cells, fractions)
            for i in range(run[2]):
                node, phase = cells[0, i], cells[1, i]
                value = fractions[2, i] * (
                    early[phase] + fractions[1, i] * (late[phase] - early[phase])
                )
                near[node] += value - value * fractions[0, i]
                far[node] += value * fractions[0, i]


@compiled
def _cover(runs: Array, blend: Array, arrivals: Array, weights: Array, bands: Array) -> None:
    samples, columns = len(blend), bands.shape[2]
    fine = np.zeros((PHASES, samples + SINC_TAPS), np.float32)
    cells, fractions = np.zeros((2, samples), np.uint32), np.zeros((3, samples), np.float32)
    near, far, between = bands[0].ravel(), bands[0].ravel()[columns:], bands[1].ravel()
    weight = fine.ravel()
    for trace in range(len(weights)):
        for line in range(PHASES):
            for i in range(samples):
                fine[line, i] = weights[trace, i]
        for run in runs:
            _locate(run, arrivals[trace], blend, columns, cells, fractions)
            for i in range(run[2]):
                node, power = cells[0, i], fractions[2, i] * fractions[2, i] * weight[cells[1, i]]
                beyond, within = fractions[0, i], np.float32(1) - fractions[0, i]
                near[node] += power * within * within
                far[node] += power * beyond * beyond
                between[node] += power * within * beyond
