"""Keeping the record as it was until the shot's first wave arrives."""

import numpy as np

from seisproc.gather import Array, Gather
from seisproc.methods.deghosting.profile import live_sides
from seisproc.methods.prepare.band import measure_band
from seisproc.numerics.smoothing import running_mean, running_median
from seisproc.numerics.taper import ramp

# A wave has arrived once the power has this many times its mean so far.
RISE = 4.0
# Whatever came before, that level lies between these fractions of the trace's greatest power: the
# first for a record that begins in silence, the second for one that begins among its reflections.
LEVELS = (1e-4, 1e-2)
# A pick is the median of this many traces', which noise on a few cannot move.
NEIGHBOURS = 9


def after_first_arrival(recorded: Gather, deghosted: Array, lead: float = 0.0) -> Array:
    """The `deghosted` traces, but the `recorded` ones until `lead` s before their first arrival.

    There is no ghost to remove before it. A damped inverse would put its precursors there, and
    amplify the ambient noise.
    """
    if not (sides := live_sides(recorded)):
        return deghosted
    period, offsets = (
        measure_band(recorded.traces, recorded.interval).period,
        recorded.geometry.offset,
    )
    picks = [running_median(_onsets(recorded[rows], period), NEIGHBOURS) for rows in sides]
    onsets = np.interp(offsets, offsets[np.concatenate(sides)], np.concatenate(picks)) - lead
    weights = ramp(1 + (recorded.times - onsets[:, None]) / period)
    return recorded.traces + weights * (deghosted - recorded.traces)


def _onsets(gather: Gather, period: float) -> Array:
    """The time in s at which each trace sets in. A derivative in time keeps swell out."""
    change = np.diff(gather.traces, prepend=np.float32(0))
    change /= abs(change).max(axis=1, keepdims=True)
    power = running_mean(np.square(change), period / gather.interval)
    power /= power.max(axis=1, keepdims=True)
    so_far = np.cumsum(power, axis=1) / np.arange(1, gather.samples + 1, dtype=np.float32)
    return gather.times[np.argmax(power > np.clip(RISE * so_far, *LEVELS), axis=1)]
