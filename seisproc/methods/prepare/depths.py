"""Source and receiver depths that the headers put above the sea."""

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Gather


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
