"""Sensors' components: telling them apart by byte 29, pairing them, and their polarity."""

from collections.abc import Mapping

import numpy as np

from seisproc.gather import Array
from seisproc.segy.dialect import Component
from seisproc.segy.geometry import Locator, row_keys
from seisproc.segy.layout import Layout

CODES: dict[Component, tuple[int, ...]] = {
    "pressure": (11,),
    "vertical": (12, 15),
    "crossline": (13,),
    "inline": (14,),
    "transverse": (16,),
    "radial": (17,),
}
PLAIN_CODES = (0, 1)  # seismic data, from any sensor
# The component that each of these options' files holds.
OF_OPTION: dict[str, Component] = {"vz": "vertical", "vx": "inline", "over_under": "pressure"}

Components = dict[Component, tuple[int, ...]]


def components_among(counts: Mapping[int, int]) -> Components:
    """The components of a file that has so many live traces of each code, and their codes.

    Plain traces are the pressure, or else the vertical, if there are enough to be a component.
    """
    sizes = {name: sum(counts.get(code, 0) for code in codes) for name, codes in CODES.items()}
    named = {name: CODES[name] for name, size in sizes.items() if size}
    plain = sum(counts.get(code, 0) for code in PLAIN_CODES)
    if not named or not plain:
        return named
    lacking: list[Component] = [name for name in list(CODES)[:2] if name not in named]
    if not lacking or 2 * plain < max(sizes.values()):
        owner = next(iter(named))
    else:
        owner = lacking[0] if {"pressure", "vertical"} & set(named) else "vertical"
    named[owner] = named.get(owner, ()) + PLAIN_CODES
    return {name: named[name] for name in CODES if name in named}


def polarity_sign(layout: Layout, component: Component | None) -> int:
    """What makes compression, and downward motion, positive.

    Byte 3257 is 1 if compression and upward motion are both negative, and 2 if both are positive.
    """
    return -1 if (layout.fields["polarity"], component) in ((1, "pressure"), (2, "vertical")) else 1


def partners(mine: Locator, theirs: Locator) -> Array:
    """For each trace, the live one of `theirs` from the same shot and receiver; -1 if none."""
    (rows, keys), (other_rows, other_keys) = _receivers(mine), _receivers(theirs)
    found = np.full(mine.layout.trace_count, -1)
    # Components may have record numbers of their own, or sensors a little apart.
    for key, other_key in zip(keys, other_keys, strict=True):
        _, here, there = np.intersect1d(_counted(key), _counted(other_key), return_indices=True)
        if 2 * len(here) > min(len(rows), len(other_rows)):
            found[rows[here]] = other_rows[there]
            return found
    if len(rows) == len(other_rows):
        found[rows] = other_rows
    return found


def _receivers(locator: Locator) -> tuple[Array, Array]:
    """The traces not flagged, and two keys of their places: with the record number, and without."""
    layout, rows, keys = locator.layout, [], []
    for traces, headers in layout.scan():
        used = ~layout.flagged(headers)
        geometry = locator.stated(headers[used])
        place = [*geometry.source.T[:2], *geometry.receiver.T[:2]]
        rows.append(traces[used])
        keys.append([row_keys([geometry.shot, *place]), row_keys(place)])
    return np.concatenate(rows), np.hstack(keys)


def _counted(keys: Array) -> Array:
    """Keys made unique, by how many equal ones come before each."""
    order = np.argsort(keys, kind="stable")
    counted = keys.copy()
    earlier = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    counted[order] += earlier.astype("u8")
    return counted
