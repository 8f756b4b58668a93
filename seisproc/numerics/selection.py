"""Choosing among traces, and finding the places where traces are missing."""

import numpy as np

from seisproc.gather import Array


def nearest(offsets: Array, count: int | None = None) -> Array:
    """The rows of the `count` smallest offsets (all, if None), going outwards from the source."""
    return np.argsort(abs(offsets), kind="stable")[:count]


def count_distances(offsets: Array) -> int:
    """How many of these offsets differ in their moveout, to the nearest metre."""
    return len(np.unique(abs(offsets).round()))


def spread(total: int, count: int) -> Array:
    """Up to `count` indices below `total`, at the middles of equal parts."""
    count = min(count, total)
    return ((np.arange(count) + 0.5) * total / max(count, 1)).astype(np.int64)


def scattered(total: int, count: int) -> Array:
    """Up to `count` rising indices below `total`, at random, so that no regular pattern is lost."""
    return np.sort(np.random.default_rng(0).choice(total, min(count, total), replace=False))


def at_most(count: int, total: int) -> slice:
    """The least even stride that takes no more than `count` of `total` rows."""
    return slice(None, None, max(-(-total // count), 1))


def near_gap(first: float, spacing: float) -> Array:
    """The rising distances, `spacing` apart, that are missing between the source and `first`."""
    return np.maximum(first - spacing * np.arange(int(first / spacing + 0.25), 0, -1), 0)


def holes(places: Array, spacing: float, missing: int = 1) -> list[Array]:
    """Even places in each hole among rising `places` that lacks at least `missing` traces."""
    steps = np.rint(np.diff(places) / spacing).astype(int)
    return [
        np.linspace(places[i], places[i + 1], steps[i] + 1)[1:-1]
        for i in np.flatnonzero(steps > missing)
    ]
