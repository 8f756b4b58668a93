"""Whether the earth changes along a survey, from how alike its shots are."""

import itertools
from collections.abc import Sequence

import numpy as np

from seisproc.gather import Array, Gather
from seisproc.numerics.selection import nearest

NEAR_TRACES = 8


def shot_likeness(shots: Sequence[Gather]) -> float:
    """The median correlation of consecutive shots' near traces, at like offsets.

    Over flat layers every shot is the same, and it is 1. Dip, folds and a rough seabed lower it.
    Noise does not: it is scaled by the correlation of neighbouring traces within the shots.
    """
    likeness = []
    for one, other in itertools.pairwise(shots):
        rows = nearest(one.geometry.offset, NEAR_TRACES)
        apart = abs(abs(other.geometry.offset) - abs(one.geometry.offset[rows, None]))
        near, twins = _gained(one[rows]), _gained(other[apart.argmin(axis=1)])
        if len(rows) > 1:
            within = max(_correlation(near[1:], near[:-1]), _correlation(twins[1:], twins[:-1]))
            likeness.append(min(_correlation(near, twins) / max(within, 0.5), 1))
    return float(np.median(likeness or [1.0]))


def _gained(gather: Gather) -> Array:
    """Unit traces, gained so that the layers below the seabed count too."""
    traces = gather.traces * np.maximum(gather.times, 0)
    return traces / (np.linalg.norm(traces, axis=1, keepdims=True) + np.finfo(float).tiny)


def _correlation(one: Array, other: Array) -> float:
    return float(np.median(np.sum(one * other, axis=1)))
