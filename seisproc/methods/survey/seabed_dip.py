"""How much the seabed dips, from its reflection on a few shots."""

from collections.abc import Sequence

import numpy as np

from seisproc.gather import Gather, Water
from seisproc.methods.prepare.band import measure_band
from seisproc.methods.prepare.shot import Shot

# A change in the seabed's time under this many periods may be an error of picking.
LEAST_CHANGE = 0.5


def seabed_dip(gathers: Sequence[Gather], water: Water = Water()) -> float:
    """The median dip in degrees between consecutive shots, which have no direct wave.

    It is 0 for shots without coordinates, and where the change is too small to be sure of.
    """
    gathers = [gather for gather in gathers if gather.geometry.located.all()]
    if len(gathers) < 2:
        return 0.0
    times = np.array([Shot.of(gather, water).first_arrival for gather in gathers])
    places = [g.geometry.midpoint[np.argmin(abs(g.geometry.offset))] for g in gathers]
    distances = np.linalg.norm(np.diff(places, axis=0), axis=1)
    period = measure_band(gathers[0].traces, gathers[0].interval).period
    if np.ptp(times) < LEAST_CHANGE * period or not distances.any():
        return 0.0
    sines = water.velocity * abs(np.diff(times))[distances > 0] / (2 * distances[distances > 0])
    return float(np.degrees(np.arcsin(min(np.median(sines), 1))))
