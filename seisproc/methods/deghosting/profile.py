"""The cables of a shot, and the shape of each, from the receivers' positions."""

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Geometry
from seisproc.numerics.smoothing import local_polynomial
from seisproc.numerics.wavenumber import trace_spacing

# A towed cable that is meant to be level strays by about this much, in m rms.
LEVEL_TOLERANCE = 0.4
# Cables are towed further apart than this, in m.
CABLES_APART = 15.0
# Fewer receivers than this in a row are no cable.
SHORTEST_CABLE = 12
# Depths are smoothed over this many m, or two traces: a cable under tension bends no faster.
STIFFNESS = 20.0


def cables(geometry: Geometry) -> list[Array]:
    """The rows of each cable of one shot: runs of receivers parted by a gap across the spread."""
    positions = geometry.receiver[:, :2] - geometry.receiver[:, :2].mean(axis=0)
    across, along = (positions @ np.linalg.eigh(positions.T @ positions)[1]).T
    order = np.argsort(across, kind="stable")
    runs = np.split(order, 1 + np.flatnonzero(np.diff(across[order]) > CABLES_APART))
    # The pieces of one bent or broken cable follow each other, where cables run side by side.
    side_by_side = sum(np.ptp(along[rows]) for rows in runs) > 1.5 * np.ptp(along)
    if side_by_side and np.median([len(rows) for rows in runs]) >= SHORTEST_CABLE:
        return [np.sort(rows) for rows in runs]
    if (
        len(along) >= SHORTEST_CABLE
        and np.median(abs(np.diff(across[np.argsort(along)]))) > CABLES_APART
    ):
        notes.warn(
            "The receivers lie on no line, nor on lines that could be told apart, and were taken "
            "as one cable. Give each cable its own gathers (--gather), or its own file."
        )
    return [np.arange(len(geometry))]


def is_level(geometry: Geometry) -> bool:
    """Whether the receivers are at one depth, give or take a towed cable's wander."""
    return bool(geometry.receiver_depth.std() <= LEVEL_TOLERANCE)


def smooth_depths(offsets: Array, depths: Array) -> Array:
    """Depths without the steps that rounding leaves, by a local quadratic fit."""
    width = max(STIFFNESS, 2 * trace_spacing(offsets))
    return local_polynomial(offsets, width, 2, damping=1e-7) @ depths
