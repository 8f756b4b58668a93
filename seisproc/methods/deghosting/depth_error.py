"""The error that a cable's depths have in common, as from a sensor's bias or the tide."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from seisproc import notes
from seisproc.gather import Gather, SourceShape, Water
from seisproc.methods.deghosting.cable import has_angles
from seisproc.methods.deghosting.deghosting import Deghosting
from seisproc.methods.deghosting.profile import is_level
from seisproc.numerics.envelope import vertex
from seisproc.numerics.selection import nearest

NEAR_TRACES = 64
# The search's first step, and its reach, in m.
STEP, GREATEST_ERROR = 0.5, 3.0
# A notch that is filled less than this is as good as empty.
NEGLIGIBLE = 0.005
# Another depth is believed if it divides the misfit by this much. A notch's fill varies more by
# chance than a fit's residual does.
LEAST_GAIN = {"notch_fill": 5.0, "unexplained_share": 1.6}
# It must also leave less misfit than this.
GREATEST_MISFIT = 0.15


def depth_correction(cables: Sequence[Gather], source: SourceShape, water: Water) -> float:
    """The m to add to the receiver depths for their ghost to fit; 0 unless that is clear.

    The cables hold pressure with no direct wave. The misfit is what fills a level cable's first
    notch, or what the image sources leave on any other.
    """
    cables = [cable[nearest(cable.geometry.offset, NEAR_TRACES)] for cable in cables]
    level = {is_level(cable.geometry) for cable in cables}
    usable = all(has_angles(c.geometry.offset) and c.geometry.receiver_depth.all() for c in cables)
    if len(level) != 1 or not usable:
        return 0.0
    figure = "notch_fill" if level.pop() else "unexplained_share"
    deghosting = Deghosting(source, water, "receiver")
    reach = min(GREATEST_ERROR, *(cable.geometry.receiver_depth.min() / 2 for cable in cables))

    @cache
    def misfit(shift: float) -> float:
        found = []
        for cable in cables:
            with notes.collect() as said:
                deghosting.hydrophones(
                    cable.with_depths(None, cable.geometry.receiver_depth + shift)
                )
            found.append(said.figures[figure])
        return float(np.mean(found)) + NEGLIGIBLE * (figure == "notch_fill")

    shift = 0.0
    while (best := min(shift, shift - STEP, shift + STEP, key=misfit)) != shift:
        if abs(shift := best) > reach - 2 * STEP:
            return 0.0
    if not shift:
        return 0.0
    for step in (2 * STEP, STEP / 2):
        shift += step * float(vertex(*-np.array([misfit(shift + s) for s in (-step, 0, step)])))
    return shift if misfit(shift) < min(misfit(0.0) / LEAST_GAIN[figure], GREATEST_MISFIT) else 0.0
