"""The order of a spread's traces, its two sides, and its depths."""

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Geometry
from seisproc.numerics.selection import nearest
from seisproc.numerics.wavenumber import trace_spacing

# Fewer offsets cannot be extrapolated to the source, nor speak for their side of it.
FEWEST_OFFSETS = 4


def spread_order(geometry: Geometry) -> tuple[Array, Array]:
    """The rows in order along the spread, and the distance in m from each to the next.

    That is by rising offset, so that results do not depend on how a file is sorted. The file's
    order stays if it is clearly the shorter walk, as on several cables or at one offset.
    """
    ends = np.column_stack([geometry.receiver[:, :2], geometry.source[:, :2]])
    order = np.lexsort([*ends.T[::-1], geometry.offset])
    by_offset, as_filed = (
        np.linalg.norm(np.diff(walk, axis=0), axis=1) for walk in (ends[order], ends)
    )
    if by_offset.sum() <= 1.01 * as_filed.sum():
        return order, by_offset
    return np.arange(len(order)), as_filed


def live_sides(gather: Gather) -> list[Array]:
    """The rows of the live traces on each side of the source that has any, by rising offset."""
    offsets = gather.geometry.offset
    rows = np.argsort(offsets, kind="stable")
    rows = rows[(gather.geometry.live & gather.traces.any(axis=1))[rows]]
    return [side for side in (rows[offsets[rows] < 0], rows[offsets[rows] >= 0]) if len(side)]


def completed_sides(offsets: Array) -> tuple[Array, list[Array]]:
    """Each trace's side (0 or 1), and for each side the rows that describe it, going outwards.

    The sides of a split spread are kept apart because they differ wherever the earth dips. One
    that is shorter, or starts further out, takes the offsets that it lacks from the other.
    """
    distances, negative = abs(offsets), offsets < 0
    outwards = nearest(offsets)
    if min(len(np.unique(offsets[side])) for side in (negative, offsets > 0)) < FEWEST_OFFSETS:
        return np.zeros(len(offsets), int), [outwards]
    margin = trace_spacing(offsets) / 2
    rows = []
    for own in (~negative, negative):
        first, last = distances[own].min() - margin, distances[own].max() + margin
        rows.append(outwards[(own | (distances < first) | (distances > last))[outwards]])
    return negative.astype(int), rows


def thinned(distances: Array, step: float) -> Array:
    """Which rising `distances` to keep: no twins, and none that a grid of `step` m cannot use."""
    spacing = trace_spacing(distances)
    cells = (distances - distances[0]) / (step if spacing < step / 2 else spacing / 4)
    rows = np.unique(np.rint(cells), return_index=True)[1]
    return rows if len(rows) >= FEWEST_OFFSETS else np.arange(len(distances))


def below_sea_level(gather: Gather, allow_land: bool = False) -> Gather:
    """Refuse negative depths, or with `allow_land` take them for a stack's elevations."""
    depths = {"source": gather.geometry.source_depth, "receiver": gather.geometry.receiver_depth}
    above = [whose for whose in depths if depths[whose].min(initial=0) < 0]
    if not above:
        return gather
    if not allow_land:
        raise InputError(
            f"the headers put the {above[0]} {-depths[above[0]].min():g} m above the sea",
            f"Give --{above[0]}-depth, or correct them: source depth is byte 49, and "
            "receiver depth is minus the elevation in byte 41",
        )
    notes.assume("Sources and receivers above sea level were taken to be at depth 0.")
    return gather.with_depths(*(np.maximum(values, 0) for values in depths.values()))
