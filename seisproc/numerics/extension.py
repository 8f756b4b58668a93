"""Continuing data past an edge by linear prediction, so that the edge does not diffract."""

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
