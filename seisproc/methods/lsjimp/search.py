"""Searches that bring the model within reach of `refinement`, which sees a quarter of a period."""

from dataclasses import replace

import numpy as np

from seisproc.gather import Array
from seisproc.methods.cmp.moveout import read_at
from seisproc.methods.cmp.velocity_scan import stack_power
from seisproc.methods.lsjimp.earth import Property, Reflectors
from seisproc.methods.lsjimp.frame import Frame
from seisproc.methods.lsjimp.model import Model
from seisproc.methods.lsjimp.rays import trace_rays
from seisproc.methods.lsjimp.refinement import wavelets
from seisproc.numerics import fft
from seisproc.numerics.envelope import crests, peak_between

# A pick this many periods from its reflection's peak needs no search.
ON_PEAK = 0.25
# Most generators are harder than what lies above, so a match of the other sign counts for less.
SOFT = 0.7


class Stack:
    """A gather's best stack near the picked velocities, at the times of the image.

    Attributes:
        power: Its squared envelope.
        factor: The best velocity over the picked one: the residual moveout.
    """

    def __init__(self, frame: Frame, traces: Array) -> None:
        gather = frame.gather.with_traces(traces)
        # Under a per cent apart, which `refinement` can bridge.
        factors = 1 + frame.settings.velocity_error * np.linspace(-1, 1, 11)
        trials = np.outer(factors, frame.picks.velocity(gather.times))
        scan = stack_power(gather, trials, frame.period)
        power, semblance = (values[:, frame.panels.first :] for values in scan)
        best, every = np.clip(power.argmax(axis=0), 1, len(power) - 2), np.arange(power.shape[1])
        self.frame, self.power, self.semblance = frame, power[best, every], semblance[best, every]
        self.factor = np.interp(peak_between(power.T, best), np.arange(len(power)), factors)

    def horizons(self) -> Reflectors:
        """The picked reflectors, each moved to a peak within its uncertainty."""
        frame, peaks = self.frame, np.flatnonzero(crests(self.power))
        times: list[float] = []
        picked = sorted((pick.time, name) for name, pick in frame.picks.horizons.items())
        for time, _ in picked:
            away = (frame.times[peaks] - time) / frame.period
            width = frame.settings.pick_uncertainty if times else frame.settings.seabed_uncertainty
            score = np.sqrt(self.power[peaks]) * _gaussian(away / width)
            move = away[score.argmax()] if score.any() else 0
            times.append(time + move * frame.period * (ON_PEAK < abs(move) < 2 * width))
        return self._reflectors(np.sort(times), [name for _, name in picked])

    def completed(self, known: Reflectors) -> Reflectors:
        """The known reflectors, and the stack's other peaks below the first, strongest first."""
        frame, peaks = self.frame, np.flatnonzero(crests(self.power))
        separation = frame.settings.separation
        free = abs(frame.times[:, None] - known.times).min(axis=1) > separation * frame.period
        free &= frame.times > known.times[0]
        chosen, reach = [], frame.in_samples(separation)
        for peak in peaks[np.argsort(-self.power[peaks])]:
            if free[peak]:
                chosen.append(peak)
                free[max(peak - reach, 0) : peak + reach] = False
        found = self._reflectors(frame.times[chosen], [""] * len(chosen))
        found.clear[np.argsort(-self.semblance[chosen])[frame.settings.most_clear :]] = False
        return known.joined(found)

    def _reflectors(self, times: Array, names: list[str]) -> Reflectors:
        """Properties from the picks. Dips are interpolated in time between horizons (2.2.7)."""
        frame, picks, named = self.frame, self.frame.picks, np.array(names, str)
        samples = np.minimum(np.searchsorted(frame.times, times), len(frame.times) - 1)
        coherent = self.semblance[samples] > min(frame.settings.clear / len(frame.gather), 0.5)
        dips = picks.dips(times)
        slopes = picks.velocity_gradient(times, dips) / frame.spread.bearing
        dips = dips / frame.spread.bearing
        table = np.zeros((len(times), len(Property)))
        table[:, Property.TIME], table[:, Property.AVO_0] = times, 1
        factor = np.where(coherent, self.factor[samples], 1)
        table[:, Property.VELOCITY] = factor * picks.velocity(times)
        table[:, Property.DIP], table[:, Property.CROSS_DIP] = dips.real, dips.imag
        table[:, Property.VELOCITY_X], table[:, Property.VELOCITY_Y] = slopes.real, slopes.imag
        return Reflectors(table, named, coherent | (named != ""))


def match_pure_multiple(
    model: Model, row: int, image: Array, traces: Array, uncertainty: float
) -> tuple[float, float]:
    """A generator's time error (s) and coefficient, from its pure multiple (2.2.5 and 2.2.8).

    The time may be `uncertainty` periods out. Both are zero if the record misses the multiple.
    """
    frame, events = model.frame, model.events
    unit = model.changed(row, Property.R_0, 1)
    # The first-order multiple that reflects at this generator twice.
    pure = (events.target == row) & (events.legs[:, :2] == row).all(axis=1)
    event = np.argmax(pure & (events.bounces.sum(axis=1) == 1))
    amplitude = unit.amplitude[event] * unit.avo[event] * (unit.time[event] < frame.times[-1])
    if not pure.any() or not amplitude.any():
        return 0.0, 0.0
    periods = np.arange(-2 * uncertainty, 2 * uncertainty, 1 / 40)
    lags = periods[abs(periods) * frame.period < model.reflectors.times[row] / 2] * frame.period
    wavelet = wavelets(model, image)[row, 0]
    match = _correlation(frame, traces, wavelet, unit.time[event] + lags[:, None]) @ amplitude
    match /= np.sum(amplitude**2) * np.sum(wavelet**2) + 1e-30
    likelihood = _gaussian(lags / frame.period / uncertainty)
    best = np.argmax(np.maximum(-match, SOFT * match) * likelihood)
    lag = lags[best] if abs(match[best]) > frame.settings.faint else 0
    return float(lag), float(np.clip(match[best], -10, 10))


def match_dip(model: Model, row: int, image: Array, peglegs: Array) -> float:
    """A reflector's dip along the spread (s/m), from the split of its first-order `peglegs`."""
    frame, events, reflectors = model.frame, model.events, model.reflectors
    chosen = (events.target == row) & events.counted & (events.bounces.sum(axis=1) == 1)
    # A change of dip moves a leg by up to a quarter of the offset times as much.
    step = frame.period / 2 / frame.spread.reach
    steps = int(frame.settings.dip_error / step)
    changes = step * np.arange(-steps, steps + 1)
    # Each trial dip is a copy of the reflector, so that all are traced at once.
    trials, count = events[np.tile(np.flatnonzero(chosen), len(changes))], len(reflectors)
    copies = reflectors[np.append(np.arange(count), np.full(len(changes), row))]
    copies.table[count:, Property.DIP] += changes
    copy = count + np.repeat(np.arange(len(changes)), chosen.sum())[:, None]
    trials = replace(trials, legs=np.where(trials.legs == row, copy, trials.legs))
    rays = trace_rays(trials, copies, frame.spread)
    match = _correlation(frame, peglegs, wavelets(model, image)[row, 0], rays.time)
    match = (match * rays.amplitude).reshape(len(changes), -1).sum(axis=1)
    return float(copies.table[count + match.argmax() if match.max() > 0 else row, Property.DIP])


def _correlation(frame: Frame, traces: Array, wavelet: Array, times: Array) -> Array:
    """The traces' products with a centred wavelet, at (trials, traces) times."""
    length = fft.fast_length(traces.shape[1] + len(wavelet))
    spectra = fft.rfft(traces, length) * fft.rfft(wavelet[::-1], length)
    matched = fft.irfft(spectra, length)[:, len(wavelet) // 2 :][:, : traces.shape[1]]
    return read_at(frame.gather.with_traces(matched), times.T).T


def _gaussian(x: Array) -> Array:
    return np.exp(-(x**2) / 2)
