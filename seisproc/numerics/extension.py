"""Linear prediction past an edge and across a hole, either of which would diffract.

Along offset at one frequency, it follows waves of any slowness, aliased or not.
"""

import numpy as np

from seisproc.gather import Array
from seisproc.numerics.division import power_of
from seisproc.numerics.smoothing import triangle_mean
from seisproc.numerics.taper import end_taper

# Waves that the prediction can follow at once, and the samples from which it learns them.
ORDER, MEMORY = 6, 24


def extrapolate(values: Array, count: int, pooled: float = 1) -> Array:
    """`count` further rows of real or complex (rows, n) values, fading to nothing.

    Each column's filter is fitted to it and to its neighbours, `pooled` in all. Filters that differ
    from one to the next would spread their errors along the other axis. Burg's recursion keeps
    them stable.
    """
    known = np.ascontiguousarray(values[-MEMORY:])
    size = abs(known).max(axis=0)
    known = known / np.maximum(size, np.finfo(np.float32).tiny)
    order = min(ORDER, len(known) // 2)
    taps = -_burg(known, order, pooled)[::-1]
    series = np.concatenate(
        [known[len(known) - order :], np.zeros((count, len(size)), known.dtype)]
    )
    for row in range(count):
        (taps * series[row : order + row]).sum(axis=0, out=series[order + row])
    return series[order:] * (size * end_taper(count, 0, count)[:, None])


def bridge(values: Array, missing: Array) -> Array:
    """A copy of (rows, n) values whose `missing` rows, which hold a first guess, are predicted.

    Each hole takes the values that leave the least prediction error across it (Janssen's method).
    The guess stays in one that is too near an end to be held from both sides.
    """
    values = values.copy()
    edges = np.flatnonzero(np.diff(missing, prepend=0, append=0)).reshape(-1, 2)
    runs = [(first, end) for first, end in edges if min(first, len(values) - end) > ORDER // 2]
    for first, end in runs:
        if (count := end - first) > 1:  # One tapers off as the other rises.
            ahead, behind = (
                extrapolate(values[:first], count),
                extrapolate(values[end:][::-1], count),
            )
            values[first:end] = ahead + behind[::-1]
    for first, end in 2 * runs:  # The filters are learnt again from the better guess.
        before, after = min(first, MEMORY // 2), min(len(values) - end, MEMORY // 2)
        window = values[first - before : end + after]
        size = np.maximum(abs(window).max(axis=0), np.finfo(np.float32).tiny)
        order, window = min(ORDER, before, after), window / size
        taps = np.vstack([np.ones(len(size)), _burg(window, order, 1)])
        # The normal equations hold the filter's autocorrelation, at each lag from a missing row.
        products = [
            np.sum(taps[n:] * taps[: order + 1 - n].conj(), axis=0) for n in range(order + 2)
        ]
        unknown = np.flatnonzero(missing[first - before : end + after])
        lags = np.subtract.outer(unknown, np.arange(len(window)))
        normal = np.transpose(products)[:, np.minimum(abs(lags), order + 1)]
        normal = np.where(lags < 0, normal.conj(), normal)
        error = np.linalg.solve(normal[..., unknown], normal @ window.T[..., None])
        values[first:end] -= (
            size * error[:, (unknown >= before) & (unknown < len(window) - after), 0].T
        )
    return values


def _burg(known: Array, order: int, pooled: float) -> Array:
    """Prediction-error filters (order, n), less their leading 1, for columns of size about 1."""
    taps = np.zeros((order, known.shape[1]), known.dtype)
    ahead = behind = known
    for done in range(order):
        ahead, behind = ahead[1:], behind[:-1]
        energy = triangle_mean(np.sum(power_of(ahead) + power_of(behind), axis=0), pooled) + 1e-9
        reflection = -2 * triangle_mean(np.sum(ahead * behind.conj(), axis=0), pooled) / energy
        ahead, behind = ahead + reflection * behind, behind + reflection.conj() * ahead
        taps[:done] += reflection * taps[:done][::-1].conj()
        taps[done] = reflection
    return taps
