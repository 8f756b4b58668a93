"""The sum over deeper, shallower and deeper events, without visiting each triple.

Shifting the outer legs up by the gap makes the condition t1, t3 >= t2. Going down a trace, each
outer leg then meets the pairs so far: the sums of middle[t] outer[t + lag], by lag. It meets them
before and after its own are added, since t1 and t3 may change places.

A trace is cut into blocks. Triples inside one block are swept sample by sample. For the others
the order of the blocks decides the condition, so the same sweep runs over the blocks' spectra.
"""

from functools import cache

import numpy as np

from seisproc.gather import Array
from seisproc.numerics.compiled import compiled

# Blocks grow with the trace, which keeps the two sweeps about equal in cost.
SHORTEST_BLOCK, LONGEST_BLOCK, USUAL_BLOCKS = 32, 256, 64
# Frequencies are swept in runs of a fixed length, which vectorise. The shortest block fills one.
RUN = 3 * SHORTEST_BLOCK // 2
BATCH_SAMPLES = 7 << 12  # Traces are taken in batches whose spectra stay in the cache.


def triple_sum(outer: Array, middle: Array, gap: int) -> Array:
    """Lin (2016), equation 4.1, in time: the sum of outer[t1] middle[t2] outer[t3] at t1 - t2 + t3.

    Args:
        outer, middle: (traces, samples), the legs that reflect upward and downward.
        gap: t1 and t3 are at least this many samples later than t2.

    Returns:
        (traces, samples), float32. What arrives after the last sample is dropped.
    """
    if outer.shape != middle.shape or outer.ndim != 2 or gap < 0:
        raise ValueError("The legs must be (traces, samples) alike, and the gap not negative")
    total = np.zeros(outer.shape, np.float32)
    samples = outer.shape[1] - 2 * gap
    if samples <= 0:
        return total
    batch = max(1, BATCH_SAMPLES // samples)
    for first in range(0, len(outer), batch):
        rows = slice(first, first + batch)
        legs = outer[rows, gap : gap + samples], middle[rows, :samples]
        total[rows, 2 * gap :] = _by_blocks(*legs)
    return total


def _by_blocks(outer: Array, middle: Array) -> Array:
    rows, samples = outer.shape
    size = min(
        max(SHORTEST_BLOCK, 1 << ((samples - 1) // USUAL_BLOCKS).bit_length()), LONGEST_BLOCK
    )
    count, transform = -(-samples // size), _transform(size)
    outer, middle = (_blocks(leg, count, size) for leg in (outer, middle))
    inner, pairs = _by_samples(outer, middle)
    outer, middle, pairs = (transform.forward(part) for part in (outer, middle, pairs))
    triples = transform.inverse(_across(outer, middle, pairs, transform.delays, count))
    triples += inner[:size]
    inner[size:, count - 1 :: count] = 0  # What leaves one row must not enter the next.
    triples[:, 1:] += inner[size:, :-1]
    return triples.T.reshape(rows, -1)[:, :samples]


def _blocks(traces: Array, count: int, size: int) -> Array:
    """(size, rows x count): each block is a column."""
    padded = np.zeros((len(traces), count * size), np.float32)
    padded[:, : traces.shape[1]] = traces
    return padded.reshape(-1, size).T.copy()


class _BlockTransform:
    """Between columns of `size` samples and spectra (real and imaginary, columns, runs, RUN).

    The period is three blocks, since a triple arrives between -size and 2 size, and frequencies
    lie half a step off zero, so that they fill whole runs. Time counts from a block's centre.

    Attributes:
        delays: The spectra of delays to a block's centre, and to the next block.
    """

    def __init__(self, size: int) -> None:
        self.size, centre = size, (size - 1) / 2
        omega = 2 * np.pi * (np.arange(3 * size // 2) + 0.5) / (3 * size)
        delays = np.exp(-1j * np.outer([centre, size], omega))
        self.delays = np.array([delays.real, delays.imag], np.float32).reshape(2, 2, -1, RUN)
        # Such short blocks go faster by matrices: cosines for their even half, sines for their odd.
        phase = np.outer(centre - np.arange(size // 2), omega)
        self.matrices = np.array([np.cos(phase), np.sin(phase)], np.float32)

    def forward(self, blocks: Array) -> Array:
        early, late = blocks[: self.size // 2], blocks[::-1][: self.size // 2]
        halves = np.array([early + late, early - late])
        return (halves.transpose(0, 2, 1) @ self.matrices).reshape(2, blocks.shape[1], -1, RUN)

    def inverse(self, spectra: Array) -> Array:
        parts = spectra.reshape(*spectra.shape[:2], -1)
        even, odd = self.matrices / parts.shape[2] @ parts.transpose(0, 2, 1)
        return np.concatenate([even + odd, (even - odd)[::-1]])


_transform = cache(_BlockTransform)


@compiled
def _by_samples(outer: Array, middle: Array) -> tuple[Array, Array]:
    """The triples by time and the pairs by lag, inside each column."""
    size, blocks = outer.shape
    triples, pairs = np.zeros((2 * size, blocks), np.float32), np.zeros_like(outer)
    for last in range(size):
        for lag in range(last + 1):
            # Unsigned indices spare numba a test for negative ones.
            above, arrival = np.uint32(last - lag), np.uint32(last + lag)
            for block in range(blocks):
                leg, old = outer[last, block], pairs[lag, block]
                new = old + leg * middle[above, block]
                triples[arrival, block] += leg * (new + old)
                pairs[lag, block] = new
    return triples, pairs


@compiled
def _across(outer: Array, middle: Array, inner_pairs: Array, delays: Array, count: int) -> Array:
    """The sweep down each trace's `count` spectra, for the triples that span blocks."""
    result = np.empty_like(outer)
    for top in range(0, outer.shape[1], count):
        for run in range(outer.shape[2]):
            # Real parts, then imaginary ones. The triples start one block before the trace.
            triples = np.zeros((count + 2, 2 * RUN), np.float32)
            pairs = np.zeros((count, 2 * RUN), np.float32)
            for last in range(count):
                here = np.uint32(top + last)
                for lag in range(1, min(last, count - last) + 1):
                    above, arrival = np.uint32(here - lag), np.uint32(last + lag + 1)
                    for f in range(RUN):
                        leg = complex(outer[0, here, run, f], outer[1, here, run, f])
                        turn = complex(middle[0, above, run, f], -middle[1, above, run, f])
                        old = complex(pairs[lag, f], pairs[lag, RUN + f])
                        new = old + leg * turn
                        total = complex(triples[arrival, f], triples[arrival, RUN + f])
                        total += leg * (new + old)
                        pairs[lag, f], pairs[lag, RUN + f] = new.real, new.imag
                        triples[arrival, f], triples[arrival, RUN + f] = total.real, total.imag
                for f in range(RUN):
                    old = complex(pairs[0, f], pairs[0, RUN + f])
                    more = complex(outer[0, here, run, f], outer[1, here, run, f]) * (old + old)
                    new = complex(inner_pairs[0, here, run, f], inner_pairs[1, here, run, f])
                    new = old + new * complex(delays[0, 0, run, f], delays[1, 0, run, f])
                    pairs[0, f], pairs[0, RUN + f] = new.real, new.imag
                    triples[last + 1, f] += more.real
                    triples[last + 1, RUN + f] += more.imag
            # Triples spill into both neighbours. Adding them here leaves a third to transform.
            for block in range(count):
                here = np.uint32(top + block)
                for f in range(RUN):
                    delay = complex(delays[0, 1, run, f], delays[1, 1, run, f])
                    total = complex(triples[block + 1, f], triples[block + 1, RUN + f])
                    total += complex(triples[block, f], triples[block, RUN + f]) * delay.conjugate()
                    total += complex(triples[block + 2, f], triples[block + 2, RUN + f]) * delay
                    result[0, here, run, f], result[1, here, run, f] = total.real, total.imag
    return result
