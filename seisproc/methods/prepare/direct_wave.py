"""Finding and muting the direct wave, which is no reflection and must predict no multiple."""

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Gather, Water
from seisproc.methods.prepare.band import measure_band
from seisproc.methods.prepare.interpolation import top_mute
from seisproc.numerics.selection import nearest

# Enough traces for a line to part from a hyperbola, and few enough for dip not to matter.
NEAR_TRACES = 24
# The direct wave's main pulse lies within this many dominant periods of offset / velocity.
PULSE_PERIODS = 4
# An arrival has this many times the power of what comes before it.
RISE = 10.0
# The seabed has at least this share of the strongest reflection's power; bubbles have less.
WEAKEST_SEABED = 1e-2
# A pulse has not begun while it has less than this share of its peak power.
SILENCE = 1e-3
# The direct wave's moveout is that of sound in water to within this share.
STRAIGHT = 0.15


def mute_direct_wave(gather: Gather, *, water: Water = Water()) -> Gather:
    """A marine shot, silenced above its seabed reflection if it has a direct wave.

    Multiples are predicted from this, and subtracted from the shot as it was.

    Args:
        gather: One marine shot, with its offsets and depths.
        water: Its velocity, in m/s, gives the direct wave's times.

    Example:
        >>> shot = seisproc.read("sample_data/cable_shot.sgy")[0]
        >>> muted = methods.mute_direct_wave(shot)
        >>> bool(muted.traces.std() < shot.traces.std() / 2)
        True
    """
    if not has_direct_wave(gather, water):
        return gather
    mute = direct_wave_mute(gather, water)
    if mute is None:
        notes.warn(
            "The direct wave cannot be told from the seabed reflection, so nothing was muted. "
            "If there is a direct wave, remove it first, or it will predict false multiples."
        )
        return gather
    notes.assume("A direct wave was found and kept out of the prediction. It stays in the output.")
    return gather.with_traces(gather.traces * mute)


def has_direct_wave(gather: Gather, water: Water = Water()) -> bool:
    """Whether the nearest traces begin with a pulse that moves out at the speed of sound."""
    return _onsets(*_nearest(gather), water) is not None


def direct_wave_mute(gather: Gather, water: Water = Water()) -> Array | None:
    """Weights (n, samples) that silence all above the seabed reflection, bubbles included.

    The mute follows the seabed out to where refractions overtake the direct wave, which the sea
    surface has made weak by then. None if there is no direct wave, or no seabed clear of it.
    """
    near, period = _nearest(gather)
    onsets = _onsets(near, period, water)
    seabed = None if onsets is None else _seabed_time(near, water, period, onsets)
    if seabed is None:
        return None
    delays = _delays(gather, water)[:, 0]
    mute = top_mute(gather.times, np.hypot(seabed, delays), period / 2)
    outwards = nearest(delays)
    taken, whole = (
        np.square(traces, dtype=float).sum(axis=1)[outwards]
        for traces in (gather.traces * (1 - mute), gather.traces)
    )
    if _is_guided(delays[outwards], taken, whole):
        return None
    far = delays >= _overtaken(delays[outwards], taken)
    mute[far] = top_mute(gather.times, np.array([seabed]), period / 2)
    return mute


def _nearest(gather: Gather) -> tuple[Gather, float]:
    """The nearest traces, going outwards, and the gather's dominant period."""
    near = gather[nearest(gather.geometry.offset, NEAR_TRACES)]
    return near, measure_band(gather.traces, gather.interval).period


def _delays(gather: Gather, water: Water) -> Array:
    return abs(gather.geometry.offset)[:, None] / water.velocity


def _onsets(near: Gather, period: float, water: Water) -> Array | None:
    """How long after offset / velocity the first few traces set in; None unless all alike."""
    # Within half a wavelength of the source the pulse still changes shape.
    first = min(int(np.sum(_delays(near, water) < period / 2)), len(near) // 2)
    near = near[first : first + NEAR_TRACES // 3]
    lags = period * np.arange(-2, PULSE_PERIODS, 1 / 32)
    power = _power_about(near, _delays(near, water) + lags, period)
    background = np.median(power[:, lags < -period])
    begun = power > np.maximum(SILENCE * power.max(axis=1, keepdims=True), RISE * background)
    begin = lags[int(np.median(begun.argmax(axis=1)))]
    if not lags[0] < begin < lags[-1] - period:
        return None
    # Time the first pulse against its own peak, which a seabed close behind may far exceed.
    pulse = power[:, lags < begin + period]
    peaks = pulse.max(axis=1)
    onsets = lags[np.argmax(pulse > peaks[:, None] / RISE, axis=1)]
    audible = np.median(peaks) > SILENCE * np.mean(np.square(near.traces, dtype=float))
    bend = min(period / 4, STRAIGHT * _scatter(_delays(near, water)))
    return onsets if audible and _scatter(onsets) < bend else None


def _scatter(values: Array) -> float:
    """The range of values, less a stray one at either end."""
    return float(np.ptp(np.percentile(values, [15, 85])))


def _seabed_time(near: Gather, water: Water, period: float, onsets: Array) -> float | None:
    """The zero-offset time at which the first reflection sets in, if it stands out."""
    delays, t0 = _delays(near, water), near.times[near.times >= 0]
    times, quartile = np.hypot(t0, delays), len(near) // 4
    # A reflection is on every trace along its hyperbola; bubbles and noise bursts only cross it.
    power = np.sort(_power_about(near, times, period) * times**2, axis=0)[quartile]
    past_direct = (times - delays)[quartile] > np.median(onsets) + period
    risen = power > RISE * np.minimum.accumulate(np.where(past_direct, power, np.inf))
    if not risen.any():
        return None
    strongest = power[risen].max()
    # A shallow seabed is nearly straight too. The sea surface makes a true direct wave weak, so
    # a strong one must be much straighter than a reflection from two periods down.
    bend = _scatter((np.hypot(2 * period, delays) - delays)[: len(onsets)])
    if power[~past_direct].max(initial=0) > strongest / RISE and _scatter(onsets) > bend / 4:
        return None
    return float(t0[np.argmax(risen & (power > WEAKEST_SEABED * strongest))])


def _is_guided(delays: Array, taken: Array, whole: Array) -> bool:
    """Whether the energy `taken` from traces, going outwards, is that of very shallow water.

    Its reverberations are as straight as a direct wave, but stay the greater part of each trace.
    """
    spread, middle = taken * delays**2, len(taken) // 2
    return bool(
        spread[middle] > spread[: middle // 4 + 1].max() and taken[middle] > whole[middle] / 2
    )


def _overtaken(delays: Array, taken: Array) -> float:
    """The least of the rising `delays` at which more is `taken` than a fading direct wave."""
    # Even from a line source with no sea surface, the direct wave's energy falls as 1 / offset.
    delays, spread = delays[NEAR_TRACES // 3 :], (taken * delays)[NEAR_TRACES // 3 :]
    return float(delays[spread > 4 * np.minimum.accumulate(spread)].min(initial=np.inf))


def _power_about(gather: Gather, times: Array, period: float) -> Array:
    """Each trace's mean power over one period about its own row of times."""
    squares = np.square(gather.traces, dtype=float)
    energy = np.cumsum(squares, axis=1)
    rows = np.arange(len(gather))[:, None]

    def until(t: Array) -> Array:
        place = np.clip((t - gather.start) / gather.interval, 0, gather.samples - 1.001)
        index = place.astype(int)
        return energy[rows, index] + (place - index) * squares[rows, index + 1]

    return (until(times + period / 2) - until(times - period / 2)) * gather.interval / period
