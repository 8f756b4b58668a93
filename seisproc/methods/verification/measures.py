"""What a method kept, removed and added on one gather."""

import numpy as np

from seisproc.gather import Array, Gather
from seisproc.methods.prepare.band import measure_band
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.verification.verdict import SETTINGS
from seisproc.numerics.division import best_factor
from seisproc.numerics.smoothing import running_mean, triangle_mean


def fraction_kept(before: Gather, after: Array, planted: Array, response: Array) -> float:
    """The fraction of the planted primaries' amplitude that is in the output's `response` to them.

    Weak and strong primaries count alike. Those where the method changed nothing count little,
    so that a long quiet record does not hide a loss under the multiples.
    """
    window = _window(before)
    sparse = np.s_[:, :: max(int(window / 8), 1)]  # Enough for such smooth means.

    def mean(first: Array, second: Array) -> Array:
        products = np.multiply(first, second, dtype=float)
        return triangle_mean(triangle_mean(products, 4 * window)[sparse], 4 * SETTINGS.traces, 1)

    power, changed, whole = (
        mean(each, each).clip(0) for each in (planted, before.traces - after, before.traces)
    )
    weights = SETTINGS.active + changed / (changed + SETTINGS.active * whole + 1e-300)
    floor = 1e-3 * np.median(power[planted[sparse] != 0]) + 1e-300
    overlap = mean(planted, response)
    # Where planting set off a large change in the method's model, that change is not a primary.
    kept = np.clip(overlap / np.maximum(power, 1e-6 * floor), 0, 2)
    return float(np.average(kept, weights=weights * power / (power + floor)))


def fraction_leaked(gather: Gather, lone: Array, change: Array) -> float:
    """The fraction of a `lone` planted primary in the `change` that it made to what is removed.

    It also disturbs the fit a little everywhere. What that gives by chance is measured just above
    it, where none of its multiples can be, and a fraction within three times that counts as 0.
    """
    lone, period = lone.astype(float), Shot.of(gather).period / gather.interval
    shifts = np.rint(_window(gather) * np.linspace(1, 6, 16)).astype(int)
    chance = [best_factor(lone[:, shift:], change[:, :-shift]) for shift in shifts]
    # In shallow water its own peglegs overlap it, so they are fitted beside it.
    lags = np.append(0, np.unique(np.rint(period * np.arange(1, 3, 1 / 8)))).astype(int)
    padded, heard = np.pad(lone, ((0, 0), (lags[-1], 0))), np.s_[:: max(len(lone) // 30, 1)]
    copies = [padded[heard, lags[-1] - lag :][:, : gather.samples].ravel() for lag in lags]
    leak = float(np.linalg.lstsq(np.transpose(copies), change[heard].ravel(), rcond=1e-2)[0][0])
    return leak if leak**2 > 9 * np.mean(np.square(chance)) else 0.0


def fraction_grown(before: Gather, after: Array, gain: Array | float = 1.0) -> float:
    """The fraction of the record whose power has visibly grown, beyond the method's own `gain`.

    Growth by less than a quarter of the record's usual power cannot be seen.
    """
    spreading = _spreading(before)
    was, now = (_local_power(before, t * spreading) for t in (before.traces, after))
    return float(np.mean(now > SETTINGS.growth * gain * was + min(_usual(was), _usual(now)) / 4))


def fraction_erased(before: Gather, after: Array, arrivals: Array) -> float:
    """The fraction of the record in which a known primary, with onsets at `arrivals` s, is gone.

    In shallow water its multiples run along it, and may double it. So only a loss of two thirds
    of the amplitude counts.
    """
    lags = (before.times - arrivals[:, None]) / before.interval
    was, now = (_local_power(before, traces) for traces in (before.traces, after))
    return float(np.mean((lags >= 0) & (lags < _window(before)) & (9 * now < was)))


def drop_under_model(before: Gather, after: Array, model: Array) -> float:
    """The fall in dB of the energy where modelled multiples are strong, and dominate the data."""
    spreading = _spreading(before)
    was, now, predicted = (
        _local_power(before, t * spreading) for t in (before.traces, after, model)
    )
    if not predicted.any():
        return 0.0
    floor = 1e-3 * _usual(was)
    # A model stronger than the data is wrong there, and earns that place no more weight.
    level = np.maximum(was, now) + floor
    weights = np.minimum(predicted, level) ** 2 / level
    return float(10 * np.average(np.log10((was + floor) / (now + floor)), weights=weights))


def without_overshoot(before: Gather, model: Array) -> Array:
    """The data less a true-amplitude model, but no more of the model than they locally hold.

    What the rest of the model uncovers is a primary of the opposite sign, not a residue.
    """
    window, model = (SETTINGS.traces, _window(before)), model.astype(float)
    overlap, power = (running_mean(model * other, *window) for other in (before.traces, model))
    return before.traces - np.clip(overlap / (abs(power) + 1e-300), 0, 1) * model


def drop_in_error(recorded: Array, response: Array, wanted: Array) -> float:
    """By how many dB the response to planted primaries is nearer the answer than they were."""
    was, now = (np.square(traces - wanted, dtype=float).sum() for traces in (recorded, response))
    return _decibels(was, now)


def drop_in_cone(before: Gather, after: Array) -> float:
    """The fall in dB of the energy in the cone where a shot's waves stand out from the rest."""
    spreading = _spreading(before)
    was, now = (_local_power(before, t * spreading, 2) for t in (before.traces, after))
    cone = was > SETTINGS.growth * np.maximum(np.median(was, axis=0), _usual(was))
    return _decibels(np.median(was[cone] / now[cone].clip(1e-300)), 1) if cone.any() else 0.0


def notch_depth(frequencies: Array, level: Array, notch: float) -> float | None:
    """The dB by which a spectrum lies below its flanks at `notch` Hz; None outside its band."""
    below, middle, above = np.interp(notch * np.array([0.8, 1, 1.2]), frequencies, level)
    if 1.2 * notch > frequencies[-1] or min(below, above) < level.max() - 40:
        return None
    return float((below + above) / 2 - middle)


def _window(gather: Gather) -> float:
    return SETTINGS.periods * measure_band(gather.traces, gather.interval).period / gather.interval


def _local_power(gather: Gather, traces: Array, widening: float = 1) -> Array:
    smooth = running_mean if widening == 1 else triangle_mean
    squares = np.square(traces, dtype=float)
    return np.maximum(smooth(squares, widening * SETTINGS.traces, widening * _window(gather)), 0)


def _spreading(gather: Gather) -> Array:
    """The gain with which the record is looked at."""
    return np.maximum(abs(gather.times), gather.interval)


def _usual(power: Array) -> float:
    """The median power of the record, leaving out its silence."""
    audible = power[power > 1e-4 * power.mean()]
    return float(np.median(audible)) if len(audible) else 1e-300


def _decibels(before: float, after: float) -> float:
    return float(10 * np.log10((before + 1e-300) / (after + 1e-12 * before + 1e-300)))
