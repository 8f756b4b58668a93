"""Cutting a shot into groups of traces along which the ground roll travels alike."""

from collections.abc import Iterator

import numpy as np

from seisproc.gather import Array, Geometry
from seisproc.methods.ground_roll.dispersion import LARGEST_APERTURE
from seisproc.numerics.selection import nearest
from seisproc.numerics.taper import end_taper

FEWEST_TRACES = 8
# A spread is areal if its width is above this fraction of its length.
AREAL = 0.25
# Longer groups are modelled in overlapping blocks, for the work grows as the square of the size.
BLOCK_TRACES, OVERLAP = 320, 40


def is_areal(geometry: Geometry) -> bool:
    """Whether the live receivers lie all round the source, and not on a line through it."""
    apart = (geometry.receiver - geometry.source)[geometry.live, :2]
    length, width = np.linalg.svd(apart, compute_uv=False)
    return bool(width > AREAL * length)


def sectors(geometry: Geometry, live: Array) -> list[Array]:
    """The rows of each side of a line, or each sector of an areal spread, from the source out."""
    rows = np.flatnonzero(live)
    groups = [rows[geometry.offset[rows] >= 0], rows[geometry.offset[rows] < 0]]
    if is_areal(geometry[rows]):
        east, north = (geometry.receiver - geometry.source)[rows, :2].T
        # Each sector is as narrow as leaves it the traces that a dispersion scan uses.
        count = -(-len(rows) // LARGEST_APERTURE)
        groups = np.array_split(rows[np.argsort(np.arctan2(north, east), kind="stable")], count)
    distance = abs(geometry.offset)
    if any(len(np.unique(distance[group])) < FEWEST_TRACES for group in groups):
        groups = [rows]
    return [group[nearest(distance[group])] for group in groups]


def blocks(count: int) -> Iterator[tuple[slice, Array]]:
    """Overlapping slices of `count` traces, with (traces, 1) weights that sum to 1."""
    number = max(-(-(count - OVERLAP) // (BLOCK_TRACES - OVERLAP)), 1)
    starts = np.linspace(0, count - OVERLAP, number + 1).astype(int)
    for first, end in zip(starts, starts[1:] + OVERLAP, strict=False):
        weights = end_taper(end - first, OVERLAP * (first > 0), OVERLAP * (end < count))
        yield slice(first, end), weights[:, None]
