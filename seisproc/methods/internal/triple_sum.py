"""The sum over deeper, shallower and deeper events, in N log^2 N operations a trace.

Shifting the outer legs up by the gap makes the condition t1, t3 >= t2. A trace is then cut into
blocks. Triples inside one block are the same problem, smaller. For the others the order of the
blocks decides the condition, so they are products of the blocks' spectra, and over the blocks
they are again the same sum. One kernel therefore serves for samples and for spectra.
"""

from functools import cache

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

    reach = 2 * count if whole else count + 1
    triples, pairs = _across(_spectra(outer), _spectra(middle), _spectra(inner_pairs), reach)
    triples = _overlap(triples, size)
    triples[:, :count] += inner_triples[..., :size]
    triples[:, 1 : count + 1] += inner_triples[..., size:]
    if whole:
        pairs = _overlap(pairs, size)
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


def _spectra(blocks: Array) -> Array:
    """Over three block lengths, since a triple arrives between -size and 2 size."""
    size = blocks.shape[-1]
    if size > DIRECT:
        return fft.rfft(blocks, 3 * size)
    spectra = blocks.reshape(-1, size) @ _matrices(size)[0]
    return spectra.view(np.complex64).reshape(*blocks.shape[:-1], -1)


def _overlap(spectra: Array, size: int) -> Array:
    """Back to (rows, blocks, size) samples; each spectrum also reaches its two neighbours."""
    if size > DIRECT:
        own, later, earlier = np.split(fft.irfft(spectra, 3 * size), 3, axis=-1)
    else:
        flat = spectra.view(np.float32).reshape(-1, 2 * spectra.shape[-1])
        own, later, earlier = (flat @ _matrices(size)[1]).reshape(3, len(spectra), -1, size)
    own[:, 1:] += later[:, :-1]
    own[:, :-1] += earlier[:, 1:]
    return own


@cache
def _matrices(size: int) -> tuple[Array, Array]:
    """The transforms of short blocks, as matrices.

    A period one sample shorter is enough, and gives a count of frequencies that vectorises.
    """
    length = 3 * size - 1
    forward = fft.rfft(np.eye(size, dtype=np.float32), length).view(np.float32)
    inverse = fft.irfft(np.eye(forward.shape[1], dtype=np.float32).view(np.complex64), length)
    before = np.pad(inverse[:, 2 * size :], ((0, 0), (1, 0)))
    return forward, np.stack([inverse[:, :size], inverse[:, size : 2 * size], before])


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
