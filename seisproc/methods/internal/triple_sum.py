"""The sum over deeper, shallower and deeper events, in N log^2 N operations a trace.

Shifting the outer legs up by the gap makes the condition t1, t3 >= t2. A trace is then cut into
blocks. Triples inside one block are the same problem, smaller. For the others the order of the
blocks decides the condition, so they are products of the blocks' spectra, and over the blocks
they are again the same sum. One kernel therefore serves for samples and for spectra.
"""

import numpy as np

from seisproc.gather import Array
from seisproc.numerics import fft
from seisproc.numerics.compiled import compiled

DIRECT = 64  # Up to this many samples or blocks, summing directly beats another level of FFTs.
BATCH_SAMPLES = 1 << 14  # Traces are taken in batches whose spectra stay in the cache.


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
        total[rows, 2 * gap :] = _by_blocks(*legs, whole=False)[0][:, :samples]
    return total


def _by_blocks(outer: Array, middle: Array, whole: bool) -> tuple[Array, Array]:
    """Each row's triples by time, and its pairs: the sum of middle[t] outer[t + lag], by lag.

    Unless `whole`, only the triples that arrive within the row are right.
    """
    rows, samples = outer.shape
    size = max(1 << (samples.bit_length() - 1) // 2, 1 << (-(-samples // DIRECT) - 1).bit_length())
    count = -(-samples // size)
    outer, middle = (_blocks(leg, count, size) for leg in (outer, middle))
    if size <= DIRECT:
        inner_triples, inner_pairs = _by_samples(outer, middle)
    else:
        inner = _by_blocks(outer.reshape(-1, size), middle.reshape(-1, size), whole=True)
        inner_triples, inner_pairs = (part.reshape(rows, count, -1) for part in inner)

    # Relative to its block, a triple arrives between -size and 2 size.
    length = 3 * size
    spectra = (fft.rfft(leg, length) for leg in (outer, middle, inner_pairs))
    triples, pairs = _across(*spectra, 2 * count if whole else count + 1)
    triples = _overlap(fft.irfft(triples, length))
    triples[:, :count] += inner_triples[..., :size]
    triples[:, 1 : count + 1] += inner_triples[..., size:]
    if whole:
        pairs = _overlap(fft.irfft(pairs, length))
    return triples.reshape(rows, -1), pairs.reshape(rows, -1)


def _blocks(traces: Array, count: int, size: int) -> Array:
    padded = np.zeros((len(traces), count * size), np.float32)
    padded[:, : traces.shape[1]] = traces
    return padded.reshape(-1, count, size)


def _by_samples(outer: Array, middle: Array) -> tuple[Array, Array]:
    """Triples and pairs inside each block of (rows, blocks, size)."""
    outer, middle = (np.ascontiguousarray(leg.transpose(0, 2, 1)) for leg in (outer, middle))
    size = outer.shape[1]
    triples, pairs = _across(outer, middle, outer * middle, 2 * size)
    triples[:, :size] += outer * outer * middle
    return triples.transpose(0, 2, 1), pairs.transpose(0, 2, 1)


def _overlap(pieces: Array) -> Array:
    """Add up (rows, blocks, 3 size) pieces, whose last third wrapped round from before them."""
    own, later, earlier = np.split(pieces, 3, axis=-1)
    total = own.copy()
    total[:, 1:] += later[:, :-1]
    total[:, :-1] += earlier[:, 1:]
    return total


@compiled
def _across(outer: Array, middle: Array, inner_pairs: Array, reach: int) -> tuple[Array, Array]:
    """Triples that span more than one block, and all pairs. Arrays are (rows, blocks, lanes)."""
    rows, count, lanes = outer.shape
    triples = np.zeros((rows, reach, lanes), outer.dtype)
    pairs = np.zeros((rows, count, lanes), outer.dtype)
    for row in range(rows):
        for last in range(count):  # The block that holds the later of the two outer legs.
            leg = outer[row, last]
            for lag in range(1, min(last + 1, reach - last)):
                generator, old, out = (
                    middle[row, last - lag],
                    pairs[row, lag],
                    triples[row, last + lag],
                )
                for lane in range(lanes):
                    new = old[lane] + np.conj(generator[lane]) * leg[lane]
                    out[lane] += leg[lane] * (new + old[lane])
                    old[lane] = new
            for lane in range(lanes):
                triples[row, last, lane] += leg[lane] * (pairs[row, 0, lane] + pairs[row, 0, lane])
                pairs[row, 0, lane] += inner_pairs[row, last, lane]
    return triples, pairs
