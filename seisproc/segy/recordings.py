"""Gathers in which receivers are recorded more than once, as when shots share a record number."""

from typing import NamedTuple

import numpy as np

from seisproc.gather import Array
from seisproc.segy.geometry import Locator, row_keys


class Recordings(NamedTuple):
    """Live traces: their rows in a gather, their receivers' keys, and source point numbers."""

    rows: Array
    receivers: Array
    points: Array


def repeated_recordings(locator: Locator, traces: Array) -> Recordings | None:
    """None unless many receivers repeat, as they do where shots have been merged."""
    headers = locator.layout.headers(traces)
    rows = np.flatnonzero(locator.live(traces, headers))
    geometry, channels = locator.stated(headers[rows]), locator.value(headers[rows], "tracf")
    places = np.column_stack([geometry.receiver[:, :2], locator.layout.kind(headers[rows])])
    has_places = len(np.unique(places[:, :2], axis=0)) > 2
    has_channels = 2 < len(np.unique(channels)) <= 0.75 * len(rows)
    points, is_located = locator.value(headers[rows], "ep"), geometry.located.any()
    # Several cables repeat their channels, but have coordinates to show it.
    if has_channels and not is_located:
        places[:, :2] = 0
    keys = row_keys([*places.T, channels * has_channels])
    if not is_located and 1 < len(np.unique(points)) < len(rows) / 4:
        return Recordings(rows, keys, points)
    if not (has_places or has_channels) or len(np.unique(keys)) > 0.75 * len(rows):
        return None
    # Unsigned offsets repeat on a split spread too, but there they fall and then only rise.
    steps, middle = np.diff(geometry.offset), geometry.offset.argmin()
    is_split = middle > 1 and np.all(steps[:middle] < 0) and np.all(steps[middle:] >= 0)
    if is_split and steps.max() < np.ptp(geometry.offset) / 2:
        return None
    return Recordings(rows, keys, points)


def shot_numbers(found: Recordings) -> Array | None:
    """Each trace's shot, from 0: by source point, or where the receivers start again."""
    numbers = np.unique(found.points, return_inverse=True)[1]
    if _is_parted(found, numbers):
        return numbers
    numbers = _restarts(found)
    return numbers if _is_parted(found, numbers) else None


def _restarts(found: Recordings) -> Array:
    """Each trace's count of the times that a receiver has come round again."""
    numbers, seen = np.zeros(len(found.rows), int), set[int]()
    for row, receiver in enumerate(found.receivers.tolist()):
        if receiver in seen:
            numbers[row], seen = 1, set()
        seen.add(receiver)
    return np.cumsum(numbers)


def _is_parted(found: Recordings, numbers: Array) -> bool:
    """Whether these parts are gathers, in which receivers hardly repeat."""
    distinct = len(np.unique(row_keys([found.receivers >> np.uint64(12), numbers])))
    return bool(distinct > 0.9 * len(numbers) and np.median(np.bincount(numbers)) > 2)
