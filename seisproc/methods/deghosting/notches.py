"""The depths of source and receivers, from the notches that their ghosts leave in the spectrum."""

from dataclasses import dataclass

import numpy as np

from seisproc.gather import Array, Gather, Water
from seisproc.methods.prepare.band import smoothed
from seisproc.numerics import fft
from seisproc.numerics.selection import nearest
from seisproc.numerics.taper import end_taper, ramp

NEAR_TRACES = 16
# Only reflections within this sine of the vertical are used: a notch moves with the angle.
STEEPEST = 0.25
# An average over this many Hz smooths the layers' own notches away.
SMOOTHING = 6.0
# The depths tried, in m, in steps of this fraction.
SHALLOWEST, DEEPEST, STEP = 2.0, 60.0, 0.005
# The band used ends this many dB below the peak, on its high side and on its low.
HIGH_DECIBELS, LOW_DECIBELS = 55.0, 20.0
# It also ends this many dB above the floor of noise. The step from a recording filter's edge down
# to that floor would pass for a notch.
ABOVE_FLOOR = 6.0
# The power left in a notch, as a fraction of the up-going wave's.
FILL = 0.04
# A ghost is believed if the misfit would be this many times greater without it.
LEAST_GAIN = 1.5


@dataclass(frozen=True)
class NotchFit:
    """Depths in m, None where no notch shows, and the spectrum and its model in dB."""

    source_depth: float | None
    receiver_depth: float | None
    frequencies: Array
    spectrum: Array
    model: Array


def vertical_spectrum(gather: Gather, water: Water = Water()) -> tuple[Array, Array]:
    """Frequencies in Hz, and the mean level in dB of the nearly vertical reflections."""
    near = gather[nearest(gather.geometry.offset, NEAR_TRACES)]
    times = np.maximum(near.times, near.interval)
    sine = abs(near.geometry.offset)[:, None] / (water.velocity * times)
    limit = np.clip(2 * sine[:, -1].min(), STEEPEST, 0.9)
    traces = near.traces * times * ramp(2 - 2 * sine / limit)
    traces *= end_taper(near.samples, 0, near.samples // 10)
    traces /= np.linalg.norm(traces, axis=1, keepdims=True) + np.finfo(float).tiny

    length = fft.fast_length(max(near.samples, round(2 / near.interval)))
    hertz = np.fft.rfftfreq(length, near.interval)
    power = np.mean(abs(fft.rfft(traces, length)) ** 2, axis=0)
    level = 10 * np.log10(power / (power.max() or 1) + 1e-12)
    # Smoothing the power instead would drag a notch down the spectrum's slope.
    level = smoothed(level, hertz, SMOOTHING)
    cosine = np.sqrt(1 - np.average(sine.clip(0, limit) ** 2, weights=traces**2 + 1e-300))
    return hertz, np.interp(hertz / cosine, hertz, level)


def fit_notches(
    frequencies: Array,
    level: Array,
    water: Water = Water(),
    source_depth: float | None = None,
    receiver_depth: float | None = None,
) -> NotchFit:
    """Fit a smooth spectrum times two ghosts to a `vertical_spectrum`, for the depths not given.

    Of two unknown depths the receivers take the greater, as they do at sea.
    """
    level = level - level.max()
    lowest = max(int(np.argmax(level > -LOW_DECIBELS)), 1)
    floor = np.median(level[-1 - len(level) // 20 :])
    least = np.clip(floor + ABOVE_FLOOR, -HIGH_DECIBELS, -LOW_DECIBELS)
    band = slice(lowest, len(level) - int(np.argmax(level[::-1] > least)))
    hertz, level = frequencies[band], level[band]
    # Each frequency's weight tapers towards the band's ends, where recording filters bend it.
    weights = np.sqrt(end_taper(len(hertz), len(hertz) // 10, len(hertz) // 10))
    trend = np.column_stack([np.vander(hertz / hertz[-1], 4), np.log(hertz)])
    fitted_trend = np.linalg.pinv(trend * weights[:, None]) * weights

    tried = np.exp(np.arange(np.log(SHALLOWEST), np.log(DEEPEST), STEP))
    tried = np.append(0, tried[water.velocity / (2 * tried) < 0.92 * hertz[-1]])
    options = [tried if z is None else np.array([z]) for z in (source_depth, receiver_depth)]
    ghosts = [_ghost_levels(depths, hertz, water) for depths in options]
    wanted, at_source, at_receiver = (
        (x - x @ fitted_trend.T @ trend.T) * weights for x in (level, *ghosts)
    )
    left = wanted - at_source
    misfit = (
        (left**2).sum(axis=1)[:, None] - 2 * left @ at_receiver.T + (at_receiver**2).sum(axis=1)
    )
    if source_depth is None and receiver_depth is None:
        misfit[tried[:, None] > tried] = np.inf
    # Depth 0 stands for no ghost; every other has to earn its place.
    costs = [np.where(depths > 0, LEAST_GAIN, 1) for depths in options]
    best = np.unravel_index(np.argmin(misfit * np.outer(*costs)), misfit.shape)

    model = ghosts[0][best[0]] + ghosts[1][best[1]]
    model = model + trend @ (fitted_trend @ (level - model))
    source, receiver = (float(depths[i]) or None for depths, i in zip(options, best, strict=True))
    return NotchFit(source, receiver, hertz, level, model)


def _ghost_levels(depths: Array, hertz: Array, water: Water) -> Array:
    """(depths, frequencies) in dB. The notch at zero frequency is not filled."""
    half_phase = 2 * np.pi * np.outer(depths, hertz) / water.velocity
    fill = FILL * np.minimum(half_phase / np.pi, 1) ** 2
    return 10 * np.log10(4 * np.sin(half_phase) ** 2 + fill + (depths == 0)[:, None])
