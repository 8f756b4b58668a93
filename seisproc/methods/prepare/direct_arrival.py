"""Finding a marine shot's direct wave, and the mute that parts it from the water bottom."""

import numpy as np

from seisproc.gather import Array, Gather, Water
from seisproc.methods.prepare.arrivals import (
    NEIGHBOURS,
    RISE,
    first_rise,
    power_along,
    top_mute,
    water_bottom_onset,
)
from seisproc.methods.prepare.reference_wave import distance
from seisproc.methods.prepare.settings import PrepareSettings
from seisproc.numerics.selection import nearest
from seisproc.numerics.smoothing import running_median
from seisproc.numerics.taper import ramp_between

# Enough traces for a line to part from a hyperbola, and few enough for dip not to matter.
NEAR_TRACES = 24


def direct_lags(
    gather: Gather, water: Water, period: float, settings: PrepareSettings
) -> Array | None:
    """How long after distance / velocity the first few traces set in, in s.

    None unless they do so alike, as only a wave straight from the source does.
    """
    near, delays = _nearest(gather, water)
    # Within half a wavelength of the source the pulse still changes shape.
    first = min(int(np.sum(delays < period / 2)), len(near) // 2)
    rows = slice(first, first + NEAR_TRACES // 3)
    near, delays = near[rows], delays[rows]
    lags = period * np.arange(-2, settings.pulse, 1 / 32)
    power = power_along(near, delays + lags, period)
    background, silence = np.median(power[:, lags < -period]), RISE**-3
    begin = lags[int(np.median(first_rise(power, background, silence**0.5)))]
    if not lags[0] < begin < lags[-1] - period:
        return None
    # Time the first pulse against its own peak, which a seabed close behind may far exceed.
    pulse = power[:, lags < begin + period]
    peaks = pulse.max(axis=1)
    onsets = lags[np.argmax(pulse > peaks[:, None] / RISE, axis=1)]
    audible = np.median(peaks) > silence * np.mean(np.square(near.traces, dtype=float))
    bend = min(period / 4, settings.straight * _scatter(delays))
    return onsets if audible and _scatter(onsets) < bend else None


def water_column_mute(
    gather: Gather, water: Water, period: float, lags: Array, settings: PrepareSettings
) -> Array | None:
    """Weights (n, samples) that silence all above the water bottom, bubbles included.

    The mute is tapered off before refractions overtake the direct wave, which the sea surface has
    made weak by then. None if no water bottom is clear of the direct wave at these `lags`.
    """
    near, delays = _nearest(gather, water)
    found = water_bottom_onset(near, delays, period, np.median(lags), settings.pulse * period)
    if found is None:
        return None
    seabed, strength = found
    # A shallow seabed is nearly straight too. The sea surface makes a true direct wave weak, so
    # a strong one must be much straighter than a reflection from two periods down.
    bend = _scatter((np.hypot(2 * period, delays) - delays)[: len(lags)])
    if strength > 1 / RISE and _scatter(lags) > bend / 4:
        return None
    delays = _delays(gather, water)
    mute = top_mute(gather.times, np.hypot(seabed, delays), period / 2)
    outwards = nearest(delays)
    # The median keeps bursts and weak channels from passing for refractions.
    taken, whole = (
        running_median(np.square(traces, dtype=float).sum(axis=1)[outwards], 2 * NEIGHBOURS + 1)
        for traces in (gather.traces * (1 - mute), gather.traces)
    )
    if _is_guided(delays[outwards], taken, whole):
        return None
    # Refractions have been under the mute for some way before their energy shows. To clip them
    # would make low frequencies, which the inverse of a ghost turns into an event.
    lifted = ramp_between(delays / _overtaken(delays[outwards], taken), *settings.mute_end)
    flat = top_mute(gather.times, np.array([seabed]), period / 2)
    return mute + lifted[:, None] * (flat - mute)


def _nearest(gather: Gather, water: Water) -> tuple[Gather, Array]:
    """The nearest traces, going outwards, and their delays as a column."""
    near = gather[nearest(gather.geometry.offset, NEAR_TRACES)]
    return near, _delays(near, water)[:, None]


def _delays(gather: Gather, water: Water) -> Array:
    """The direct wave's times in s. A deep cable's depth counts, if it is known."""
    geometry = gather.geometry
    paths = distance(geometry) if geometry.receiver_depth.all() else abs(geometry.offset)
    return paths / water.velocity


def _scatter(values: Array) -> float:
    """The range of values, less a stray one at either end."""
    return float(np.ptp(np.percentile(values, [15, 85])))


def _is_guided(delays: Array, taken: Array, whole: Array) -> bool:
    """Whether the energy `taken` from traces, going outwards, is that of very shallow water.

    Its reverberations are as straight as a direct wave, but stay the greater part of each trace.
    """
    spread, middle = taken * delays**2, len(taken) // 2
    return bool(
        spread[middle] > spread[: middle // 4 + 1].max() and taken[middle] > whole[middle] / 2
    )


def _overtaken(delays: Array, taken: Array) -> float:
    """The least of the rising `delays` at which more is `taken` than a decaying direct wave."""
    # Even from a line source with no sea surface, the direct wave's energy falls as 1 / offset.
    delays, spread = delays[NEAR_TRACES // 3 :], (taken * delays)[NEAR_TRACES // 3 :]
    return float(delays[spread > 4 * np.minimum.accumulate(spread)].min(initial=np.inf))
