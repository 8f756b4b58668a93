"""Searches that bring the model within reach of `refinement`, which sees a quarter of a period."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import correlate1d, maximum_filter1d

from seisproc.gather import Array, Gather
from seisproc.methods.lsjimp.earth import LocalPicks, Property, Reflectors
from seisproc.methods.lsjimp.model import Frame, Model
from seisproc.methods.lsjimp.rays import trace_rays
from seisproc.methods.lsjimp.refinement import wavelets
from seisproc.methods.moveout import read_at
from seisproc.methods.velocity_scan import stack_power, vertex

# Residual moveout is scanned over these multiples of the picked velocities.
VELOCITY_FACTORS = np.linspace(0.96, 1.04, 11)
# Reflections fewer periods apart than this move as one.
SEPARATION = 1.5
# A reflection is clear if its stack has this many times the power that noise would give.
CLEAR = 6.0
MOST_CLEAR = 30
# Unpicked reflectors are tried at dips up to about 8 degrees from their neighbours', in s/m.
DIP_RANGE = 1.5e-4


def find_reflectors(
    frame: Frame, picks: LocalPicks, primaries: Array, known: Reflectors | None = None
) -> tuple[Reflectors, Array]:
    """Add the reflectors of a stack to the known ones, or at first to the picked horizons.

    Their velocities are corrected by residual moveout. Also returns the stack's squared envelope.
    """
    gather, first = frame.gather.with_traces(primaries), frame.panels.first
    trials = np.outer(VELOCITY_FACTORS, picks.velocity(gather.times))
    power, semblance = (v[:, first:] for v in stack_power(gather, trials, frame.period))
    # Between two equal stacks, believe the picks.
    score = power * np.exp(-50 * (VELOCITY_FACTORS[:, None] - 1) ** 2)
    best, every = np.clip(score.argmax(axis=0), 1, len(score) - 2), np.arange(power.shape[1])
    between = best + vertex(*(score[best + step, every] for step in (-1, 0, 1)))
    factor = np.interp(between, np.arange(len(score)), VELOCITY_FACTORS)
    power, semblance = power[best, every], semblance[best, every]
    coherent = semblance > min(CLEAR / len(gather), 0.5)
    factor[~coherent] = 1

    def at(times: Array, names: list[str]) -> Reflectors:
        samples = np.minimum(np.searchsorted(frame.times, times), len(every) - 1)
        named = np.array(names, str)
        table = _starting_table(frame, picks, times, factor[samples])
        return Reflectors(table, named, coherent[samples] | (named != ""))

    if known is None:
        known = at(np.array([pick.time for pick in picks.horizons.values()]), list(picks.horizons))
    peaks = np.flatnonzero(power == maximum_filter1d(power, 2 * frame.in_samples(SEPARATION) + 1))
    peaks = peaks[(power[peaks] > 0) & (peaks > 0)]
    apart = abs(frame.times[peaks, None] - known.times).min(axis=1)
    peaks = peaks[(apart > SEPARATION * frame.period) & (frame.times[peaks] > known.times.min())]
    coherent[peaks[np.argsort(-semblance[peaks])[MOST_CLEAR:]]] = False
    return known.joined(at(frame.times[peaks], [""] * len(peaks))), power


def _starting_table(frame: Frame, picks: LocalPicks, times: Array, factors: Array) -> Array:
    """Properties from the picks. Dips are interpolated in time between the horizons (2.2.7)."""
    dipping = sorted((p.time, p.dip) for p in picks.horizons.values() if p.dip is not None)
    dips = np.zeros(len(times), complex)
    if dipping:
        dips += np.interp(times, [t for t, _ in dipping], [complex(*dip) for _, dip in dipping])
    slopes = picks.velocity_gradient(times, dips) / frame.spread.bearing
    dips /= frame.spread.bearing
    table = np.zeros((len(times), len(Property)))
    table[:, Property.TIME], table[:, Property.VELOCITY] = times, factors * picks.velocity(times)
    table[:, Property.DIP], table[:, Property.CROSS_DIP] = dips.real, dips.imag
    table[:, Property.VELOCITY_X], table[:, Property.VELOCITY_Y] = slopes.real, slopes.imag
    table[:, Property.AVO_0] = 1
    return table


def align_generator(model: Model, name: str, image: Array, residual: Array) -> Model:
    """Set a generator's time and coefficient from its pure multiple (2.2.5 and 2.2.8).

    The generator's coefficient must be zero so far, which leaves that multiple in the residual.
    """
    frame, row = model.frame, model.reflectors.index(name)
    table = model.reflectors.table.copy()
    table[row, Property.R_0] = 1
    unit = replace(model, reflectors=replace(model.reflectors, table=table.copy()))
    pure = np.flatnonzero(
        (unit.events.legs[:, :2] == row).all(axis=1) & (unit.events.bounces.sum(axis=1) == 1)
    )
    table[row, Property.R_0] = 0
    if len(pure):
        event, wavelet = pure[0], wavelets(model, image)[row, 0]
        lags = frame.period * np.linspace(-0.5, 0.5, 41)
        amplitude = unit.amplitude[event] * unit.avo[event] * (unit.time[event] < frame.times[-1])
        match = _correlation(
            frame.gather.with_traces(residual), wavelet, unit.time[event] + lags[:, None]
        )
        match = match @ amplitude / (np.sum(amplitude**2) * np.sum(wavelet**2) + 1e-30)
        # Half a period away lies a match of the other sign, which a band-limited pulse makes likely.
        best = np.argmax(abs(match) * np.exp(-2 * (lags / frame.period) ** 2))
        table[row, Property.TIME] += lags[best]
        table[row, Property.R_0] = match[best]
    return replace(model, reflectors=replace(model.reflectors, table=table))


def scan_dip(model: Model, row: int, image: Array, peglegs: Array) -> Model:
    """Set a reflector's dip from the split of its first-order peglegs, which `peglegs` holds."""
    frame, events, reflectors = model.frame, model.events, model.reflectors
    chosen = (events.target == row) & events.counted & (events.bounces.sum(axis=1) == 1)
    # A change of dip moves a leg by up to a quarter of the offset times as much.
    step = frame.period / 2 / frame.spread.reach
    changes = step * np.arange(-int(DIP_RANGE / step), int(DIP_RANGE / step) + 1)
    trials, count = events[np.tile(np.flatnonzero(chosen), len(changes))], len(reflectors)
    copies = reflectors[np.append(np.arange(count), np.full(len(changes), row))]
    copies.table[count:, Property.DIP] += changes
    copy = count + np.repeat(np.arange(len(changes)), chosen.sum())[:, None]
    trials = replace(trials, legs=np.where(trials.legs == row, copy, trials.legs))
    rays = trace_rays(trials, copies, frame.spread)
    match = _correlation(
        frame.gather.with_traces(peglegs), wavelets(model, image)[row, 0], rays.time
    )
    match = (match * rays.amplitude).reshape(len(changes), -1).sum(axis=1)
    table = reflectors.table.copy()
    if match.max() > 0:
        table[row, Property.DIP] += changes[
            np.argmax(match * (1 - 0.1 * (changes / DIP_RANGE) ** 2))
        ]
    return replace(model, reflectors=replace(reflectors, table=table))


def _correlation(gather: Gather, wavelet: Array, times: Array) -> Array:
    """The traces' products with a centred wavelet, at (trials, traces) times."""
    matched = gather.with_traces(correlate1d(gather.traces, wavelet, mode="constant"))
    return read_at(matched, times.T).T
