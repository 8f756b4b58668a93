"""Continuing data past an edge by linear prediction, so that the edge does not diffract."""

import numpy as np

from seisproc.gather import Array
from seisproc.numerics.taper import end_taper

# Waves that the prediction can follow at once, and the samples from which it learns them.
ORDER, MEMORY = 6, 24


def extrapolate(values: Array, count: int) -> Array:
    """`count` further rows of real or complex (rows, n) values, fading to nothing.

    Each column is predicted by its own filter. Burg's recursion keeps that filter stable.
    """
    known = np.ascontiguousarray(values[-MEMORY:])
    size = abs(known).max(axis=0)
    known = known / np.maximum(size, np.finfo(np.float32).tiny)
    order = min(ORDER, len(known) // 2)
    taps = -_burg(known, order)[::-1]
    series = np.concatenate(
        [known[len(known) - order :], np.zeros((count, len(size)), known.dtype)]
    )
    for row in range(count):
        (taps * series[row : order + row]).sum(axis=0, out=series[order + row])
    return series[order:] * (size * end_taper(count, 0, count)[:, None])


def _burg(known: Array, order: int) -> Array:
    """Prediction-error filters (order, n), less their leading 1, for columns of size about 1."""
    taps = np.zeros((order, known.shape[1]), known.dtype)
    ahead = behind = known
    for done in range(order):
        ahead, behind = ahead[1:], behind[:-1]
        energy = np.sum(abs(ahead) ** 2 + abs(behind) ** 2, axis=0) + 1e-9
        reflection = -2 * np.sum(ahead * behind.conj(), axis=0) / energy
        ahead, behind = ahead + reflection * behind, behind + reflection.conj() * ahead
        taps[:done] += reflection * taps[:done][::-1].conj()
        taps[done] = reflection
    return taps
