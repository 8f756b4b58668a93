"""The one picker: first breaks, the first arrival at zero offset, and the water bottom.

A wave has arrived when the power over one period far exceeds what came before (the ratio of a
short-term to a long-term average), so steady noise is never picked. A burst is, but only on its
own traces, and their neighbours outvote it.
"""

import numpy as np

from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Water
from seisproc.methods.prepare.spread import live_sides
from seisproc.numerics.envelope import analytic, first_peak
from seisproc.numerics.selection import nearest
from seisproc.numerics.smoothing import running_median
from seisproc.numerics.taper import ramp

# An arrival has this many times the power of what comes before it.
RISE = 10.0
# The least amplitude, as a fraction of the trace's greatest, of a first break (which may be a
# head wave), of a reflection worth predicting from, and of the water bottom's.
FIRST_BREAK, REFLECTION, WATER_BOTTOM = 0.01, 0.05, 0.2
# Any multiple may come once a trace has had this fraction of its energy.
SET_IN = 1e-3
# A pick is the median of this many traces'.
NEIGHBOURS = 7
# So many traces stay in the cache, and set in at about the same time.
STRIP_TRACES = 32


def first_rise(power: Array, background: Array, weakest: float) -> Array:
    """The first sample at which (..., samples) power stands out of its background; 0 for none.

    It has at least the fraction `weakest` of the greatest amplitude. One far above that is taken
    whatever came before, as a record may begin among its reflections.
    """
    greatest = power.max(axis=-1, keepdims=True)
    least, enough = weakest**2, min(RISE * weakest, 0.5) ** 2
    return np.argmax(power > np.clip(RISE * background, least * greatest, enough * greatest), -1)


def _recent_and_earlier(power: Array, period: float) -> tuple[Array, Array]:
    """The energy in the last `period` samples, and the mean energy of the periods before."""
    length = min(max(round(period), 1), power.shape[-1])
    energy = np.cumsum(power, axis=-1)
    recent = energy.copy()
    recent[..., length:] -= energy[..., :-length]
    last = np.maximum(np.arange(power.shape[-1]) - length, length - 1)
    return recent, energy.take(last, axis=-1) * (length / (last + 1)).astype(energy.dtype)


def power_along(gather: Gather, times: Array, period: float) -> Array:
    """Each trace's mean power over one period about its own row of times."""
    energy = np.cumsum(np.square(gather.traces, dtype=float), axis=1) * gather.interval / period
    return np.array(
        [
            np.interp(t + period / 2, gather.times, e) - np.interp(t - period / 2, gather.times, e)
            for t, e in zip(times, energy, strict=True)
        ]
    )


def onsets(traces: Array, period: float, weakest: float = FIRST_BREAK) -> Array:
    """The sample at which each trace sets in; `period` is in samples."""
    # A difference keeps swell out. Over a quarter period it does not favour hiss either.
    lag = max(round(period / 4), 1)
    change = traces / (abs(traces).max(axis=-1, keepdims=True) + np.finfo(np.float32).tiny)
    change[..., lag:] = change[..., lag:] - change[..., :-lag]
    change[..., :lag] = 0
    return first_rise(*_recent_and_earlier(np.square(change), period), weakest)


def first_event(envelope: Array, period: float, weakest: float = WATER_BOTTOM) -> Array:
    """The fractional sample at which each envelope's first strong event peaks; NaN for none."""
    risen = first_rise(*_recent_and_earlier(np.square(envelope, dtype=float), period), weakest / 2)
    # A weak event may have peaked by the time that its mean power has risen.
    return first_peak(
        envelope * (np.arange(envelope.shape[-1]) > risen[..., None] - period), weakest
    )


def first_breaks(gather: Gather, period: float) -> Array:
    """The time in s at which any wave first reaches each trace of one cable or line."""
    offsets = gather.geometry.offset
    if not (sides := live_sides(gather)):
        return np.full(len(gather), gather.start)
    strips = np.array_split(gather.traces, -(-len(gather) // STRIP_TRACES))
    picks = gather.times[np.hstack([onsets(strip, period / gather.interval) for strip in strips])]
    smooth = np.concatenate([running_median(picks[rows], NEIGHBOURS) for rows in sides])
    return np.interp(offsets, offsets[np.concatenate(sides)], smooth)


def first_arrival(gather: Gather, water: Water, period: float) -> float:
    """The zero-offset time in s at which the nearest traces set in."""
    near = near_live(gather)
    times = near.times[onsets(near.traces, period / near.interval, REFLECTION)]
    return float(np.median(at_zero_offset(times, near.geometry.offset, water)))


def water_bottom_onset(
    near: Gather, delays: Array, period: float, lag: float, longest_pulse: float
) -> tuple[float, float] | None:
    """The zero-offset time in s at which the first reflection sets in, behind a direct wave.

    Also that wave's power over the reflections'. It sets in `lag` s after the column of `delays`.
    None unless quiet water lies between the two, once the `longest_pulse`, in s, is over.
    """
    t0 = near.times[near.times >= 0]
    times, quartile = np.hypot(t0, delays), len(near) // 4
    # A reflection is on every trace along its hyperbola; bubbles and noise bursts only cross it.
    power = np.sort(power_along(near, times, period) * times**2, axis=0)[quartile]
    past = (times - delays)[quartile] > lag + period
    # The direct wave is still dying away, so the background is the quietest time so far.
    quietest = np.minimum.accumulate(np.where(past, power, np.inf))
    risen = power * (power > RISE * quietest)
    if not risen.any():
        return None
    # The water bottom sets in at half its least amplitude. What stays as loud is no water.
    end = first_rise(risen, quietest, WATER_BOTTOM / 2)
    loud = power[:end][past[:end]] > (WATER_BOTTOM / 2) ** 2 * risen.max()
    if loud.sum() > max(len(loud) / 2, longest_pulse / near.interval):
        return None
    return float(t0[end]), float(power[~past].max(initial=0) / risen.max())


def peak_times(gather: Gather, period: float) -> Array:
    """The time in s at which each trace's first strong event peaks; NaN for none."""
    envelope = abs(analytic(gather.traces))
    return gather.start + gather.interval * first_event(envelope, period / gather.interval)


def near_live(gather: Gather) -> Gather:
    """The nearest traces, going outwards; silent ones only if there are no others."""
    rows = nearest(gather.geometry.offset)
    heard = np.asarray(gather.traces.any(axis=1))[rows]
    return gather[rows[heard | ~heard.any()][:NEIGHBOURS]]


def at_zero_offset(times: Array, offsets: Array, water: Water) -> Array:
    """Times in s without their moveout at the water's velocity."""
    return np.sqrt(np.maximum(np.maximum(times, 0) ** 2 - (offsets / water.velocity) ** 2, 0))


def top_mute(times: Array, picks: Array, length: float) -> Array:
    """Weights (picks, times) that rise over `length` s, ending that long before each pick."""
    return ramp(np.subtract(times / length + 2, picks[:, None] / length, dtype=np.float32))


def causal(prediction: Array, traces: Array) -> Array:
    """The prediction, muted ahead of each trace's first arrival, which no multiple precedes.

    One whose series overflowed is refused, since matching would take it for a poor fit.
    """
    if not np.isfinite(prediction).all():
        raise InputError(
            "The predicted multiples are not finite, as their series overflowed",
            "Check that the wavelet is at the data's scale, and that no gain was applied",
        )
    muted = prediction.copy()
    for first in range(0, len(traces), STRIP_TRACES):
        rows = slice(first, first + STRIP_TRACES)
        power = np.square(traces[rows], dtype=float)
        set_in = SET_IN * power.sum(axis=1, keepdims=True)
        # A running sum is slow, and not needed past a sample that has so much energy alone.
        loud = power > set_in
        loud[:, -1] = True
        arrived = power[:, : loud.argmax(axis=1).max() + 1].cumsum(axis=1)
        early = slice(np.count_nonzero(np.any(arrived <= set_in, axis=0)))
        predicted = np.square(prediction[rows, early], dtype=float).cumsum(axis=1)
        # A weak early event may be a multiple too, if the trace has had the energy for it.
        onset = np.minimum(set_in, predicted / 2) + 1e-300
        muted[rows, early] *= ramp(np.minimum(arrived[:, early], onset) / onset)
    return muted
