"""Finding and muting the direct wave, which is no reflection and must predict no multiple."""

from seisproc.gather import Gather, Water
from seisproc.methods.band import measure_band
from seisproc.methods.spread import first_arrival
from seisproc.numerics.taper import ramp


def mute_direct_wave(gather: Gather, water: Water = Water()) -> Gather:
    """The gather without its direct wave; the same object if it has none."""
    period = measure_band(gather.traces, gather.interval).period
    if first_arrival(gather, water) > 5 * period:
        return gather
    late = gather.times - abs(gather.geometry.offset)[:, None] / water.velocity
    return gather.with_traces(gather.traces * ramp(late / period - 5))
