"""One filter that matches a model to a whole gather, fitted so that primaries do not pull it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import block_diag

from seisproc.gather import Array
from seisproc.methods.prepare.band import Band
from seisproc.methods.subtraction.cross_validation import SIGNIFICANCE, confidence, held_out_gains
from seisproc.methods.subtraction.panel import (
    Panel,
    expected_misfit,
    quantile,
)
from seisproc.methods.subtraction.settings import SubtractionSettings
from seisproc.numerics import fft
from seisproc.numerics.taper import ramp

# The fit uses this many pieces of trace, each a period long, whatever the gather's size.
PIECES = 1000
REWEIGHTINGS = 3
FOLDS = 4
SEARCH_PERIODS = SubtractionSettings.search


@dataclass(frozen=True)
class Filter:
    """Weights `taps` (..., lags) at delays of `lags` samples, which may be negative.

    `explained` is the fraction of the (weighted) data's energy that the filtered model gives.
    """

    lags: Array
    taps: Array
    explained: float = 0.0

    def spectrum(self, omega: Array, interval: float) -> Array:
        """The response at these (complex) rad/s, for samples `interval` s apart; complex64."""
        delays = np.exp(-1j * np.outer(self.lags * interval, omega))
        return (self.taps @ delays).astype(np.complex64)

    def apply(self, traces: Array) -> Array:
        """Filter (..., n, samples) traces, with one row of taps for each leading index."""
        if not self.lags.any():
            return self.taps[..., None] * traces
        length = fft.fast_length(traces.shape[-1] + np.ptp(self.lags) + 1)
        response = self.spectrum(2 * np.pi * np.fft.rfftfreq(length), 1)[..., None, :]
        return fft.irfft(fft.rfft(traces, length) * response, length, keep=traces.shape[-1])


def tap_spacing(band: Band, interval: float, decibels: float = 30.0) -> int:
    """The widest spacing of taps, in samples, that spans the band down to this many decibels."""
    return max(int(0.5 / (band.top(decibels) * interval)), 1)


def fit_filter(
    data: Array,
    model: Array,
    period: float,
    spacing: int,
    reach: tuple[float, float] | None = None,
    search: float = SEARCH_PERIODS,
    count: int = PIECES,
) -> Filter:
    """The filter that makes `model` most like `data`, both float32 (n, samples) of order 1.

    Args:
        period, spacing: The dominant period and the spacing of the taps, in samples.
        reach: How many periods the filter may advance and delay the model. None searches for
            the model's delay as well.
        search: The greatest advance, in periods, of that search.
        count: How many pieces of trace are fitted.
    """
    pieces = _Pieces(data, model[None], period, count, spacing)
    lags = _lags(reach or (search, SEARCH_PERIODS), period, spacing)
    fit = _Regression(
        pieces.delayed(lags),
        pieces.target,
        lags / period,
        SubtractionSettings(),
        search=reach is None,
        counts=pieces.presence,
    )
    return Filter(lags, fit.taps, fit.explained)


def fit_gains(panel: Panel) -> Filter:
    """Each model's scale. It keeps its own, unless the data surely differ from that."""
    # Past the critical angle a multiple is as strong as its primary, and least energy is biased.
    steep = 0.01 + ramp(panel.periods_after(1.3) / 8)
    pieces = _Pieces(steep * panel.data, steep * panel.models, panel.period)
    lags, events = np.zeros(1, int), panel.events(*pieces.starts)
    columns = pieces.delayed(lags)
    fit = _Regression(
        columns, pieces.target, lags, replace(panel.settings, damping=1e-6), counts=pieces.counts
    )
    pulls = np.einsum("psk,ps,p->pk", columns, pieces.target - columns @ fit.taps, fit.weights)
    by_event = np.array([np.bincount(events, pull) for pull in pulls.T])
    errors = np.linalg.norm(np.linalg.solve(fit.normal, by_event), axis=1)
    # Primaries under the multiples pull the fit by a couple of errors, so only the excess counts.
    apart = panel.own_gains - fit.taps
    excess = abs(apart) - SIGNIFICANCE * errors
    errors += np.sqrt(panel.settings.negligible) * abs(fit.taps) + 1e-30
    gains = fit.taps + (1 - confidence(excess, errors)) * apart
    return Filter(lags, gains.astype(np.float32)[:, None])


def correct_wavelets(
    panel: Panel, models: Array, gains: Array, reach: tuple[float, float] | None
) -> Filter | None:
    """A filter for each of the (k, rows, samples) models, if those improve on plain `gains`."""
    spacing = tap_spacing(panel.band, panel.interval)
    pieces = _Pieces(panel.data, models, panel.period, step=spacing)
    lags = _lags(reach or (panel.settings.search, panel.settings.search), panel.period, spacing)
    columns, events = pieces.delayed(lags), panel.events(*pieces.starts)
    plain = np.outer(gains, lags == 0).astype(np.float32)
    settings, left = panel.settings, pieces.target - columns @ plain.ravel()
    # A model that fits where no primary covers it has the right wavelet already.
    errors = np.mean(left**2, axis=1) / (pieces.strength + 1e-30)
    least = np.array(quantile(errors, pieces.counts, settings.clear))
    if least < settings.negligible:
        return None
    # One that may be mistimed says nothing about the filter.
    prior, search = plain.ravel() * (reach is not None), reach is None
    delays = lags / panel.period
    fit = _Regression(columns, pieces.target, delays, settings, prior, search, pieces.presence)
    trials = np.stack([left, fit.held_out(events % FOLDS)])
    misfits = np.mean(trials**2, axis=2) + settings.negligible * pieces.strength + 1e-30
    (_, gain), (_, error) = held_out_gains(misfits, pieces.counts, events)
    sure = confidence(gain, error) * confidence(least, np.array(settings.loss))
    return Filter(lags, plain + sure * (fit.taps.reshape(plain.shape) - plain)) if sure else None


def _lags(reach: tuple[float, float], period: float, spacing: int) -> Array:
    early, late = (int(periods * period / spacing) for periods in reach)
    return spacing * np.arange(-early, late + 1)


class _Pieces:
    """Pieces of trace a period long, lying densest where the (k, n, samples) models are strong.

    They keep every `step`th sample, which is enough for a filter with taps so far apart.
    """

    def __init__(
        self, data: Array, models: Array, period: float, pieces: int = PIECES, step: int = 1
    ) -> None:
        length = min(round(period), data.shape[1])
        count = data.shape[1] // length
        cut = models[..., : count * length].reshape(len(models), -1, count, length)
        power = np.einsum("kijs,kijs->kij", cut, cut)
        density = np.sqrt(power).reshape(len(models), -1)
        expected = pieces * (density / (density.sum(1, keepdims=True) + 1e-30)).mean(0)
        # Each piece has a fixed threshold, spread evenly by the golden ratio, and comes in
        # gradually as it passes that. So a small change in the model changes the fit little.
        thresholds = (np.arange(1, len(expected) + 1) * (np.sqrt(5) - 1) / 2) % 1
        presence = np.clip(2 * expected / thresholds - 1.5, 0, 1)
        chosen = np.flatnonzero(presence) if presence.any() else np.zeros(1, int)
        self.presence = presence[chosen] if presence.any() else np.ones(1)
        self.counts = self.presence * np.maximum(expected[chosen], 1)
        trace, piece = np.divmod(chosen, count)
        self.starts = trace, length * piece
        self.index = trace[:, None], length * piece[:, None] + np.arange(0, length, step)
        self.models, self.target = models, data[self.index]
        self.strength = np.mean(self.target**2, axis=1)

    def delayed(self, lags: Array) -> Array:
        """(pieces, samples, k x lags): the models at these evenly spaced delays."""
        spacing = lags[1] - lags[0] if len(lags) > 1 else 1
        padded = np.pad(self.models, ((0, 0), (0, 0), (lags[-1], -lags[0])))
        windows = sliding_window_view(padded, lags[-1] - lags[0] + 1, axis=2)[..., ::-spacing]
        return np.concatenate([model[self.index] for model in windows], axis=2)


class _Regression:
    """Least squares in which a piece counts inversely to the error that is expected of it.

    Args:
        columns, target: (pieces, samples, k x taps) and (pieces, samples).
        delays: The taps', in periods.
        prior: The taps towards which the fit is damped.
        search: Centre the damping on the model's own delay, not on zero.
        counts: How many times each piece counts. A long filter needs many different ones.
    """

    def __init__(
        self,
        columns: Array,
        target: Array,
        delays: Array,
        settings: SubtractionSettings,
        prior: Array | float = 0.0,
        search: bool = False,
        counts: Array | float = 1.0,
    ) -> None:
        counts = np.full(len(target), counts, np.float32)
        self.columns, self.target = columns, target
        count = columns.shape[2] // len(delays)
        misfit = energy = np.mean(target**2, axis=1) + np.float32(1e-30)
        strength = np.einsum("psk,psk->p", columns, columns)
        floor = 1e-3 * (energy + np.median(energy)) + 1e-6 * energy.mean()
        for _ in range(REWEIGHTINGS):
            expected = expected_misfit(misfit, energy, strength, counts, settings.clear)
            self.weights = counts * ((expected + floor) / energy.mean()) ** settings.weight_power
            self.normal, self.right = self._equations(slice(None))
            if search:
                delays, search = delays - _main_delay(self.normal, self.right, delays), False
            sizes = self.normal.diagonal().reshape(count, -1).mean(axis=1) + 1e-30
            penalty = block_diag(*(size * _damping(delays, settings) for size in sizes))
            self.normal += penalty
            self.right += np.sum(penalty * prior, axis=1)
            self.taps = np.linalg.solve(self.normal, self.right).astype(np.float32)
            misfit = np.mean((target - columns @ self.taps) ** 2, axis=1)
        self.explained = float(1 - self.weights @ misfit / (self.weights @ energy))

    def held_out(self, folds: Array) -> Array:
        """The residual of each piece under a filter that was fitted without its fold."""
        left = self.target.copy()
        for fold in np.unique(folds):
            own = folds == fold
            normal, right = self._equations(own)
            taps = np.linalg.solve(self.normal - normal, self.right - right)
            left[own] -= self.columns[own] @ taps.astype(np.float32)
        return left

    def _equations(self, pieces: Array | slice) -> tuple[Array, Array]:
        root = np.sqrt(self.weights[pieces])[:, None]
        columns = (self.columns[pieces] * root[..., None]).reshape(-1, self.columns.shape[2])
        right = (self.target[pieces] * root).ravel() @ columns
        return (columns.T @ columns).astype(float), right.astype(float)


def _damping(delays: Array, settings: SubtractionSettings) -> Array:
    """What keeps a filter compact, for taps at these delays in periods from its centre.

    Far taps can map a multiple onto a primary. Late ones are needed for bubbles, but early ones
    only for the slow tail of an inverse wavelet, so those must be smooth as well as small.
    """
    matrix = np.diag(settings.damping * (1 + (2 * delays) ** 2) ** 2)
    if len(delays) < 3:
        return matrix
    curvature = np.diff(np.eye(len(delays)), 2, axis=0) / (2 * np.pi * (delays[1] - delays[0])) ** 2
    curvature *= np.maximum(-delays[1:-1, None] - 1, 0) ** 2
    return matrix + settings.smoothing * curvature.T @ curvature


def _main_delay(normal: Array, right: Array, delays: Array) -> float:
    """The delay about which heavily damped filters have most energy."""
    damping = 0.1 * normal.diagonal().mean() + 1e-30
    taps = np.linalg.solve(normal + damping * np.eye(len(right)), right).reshape(-1, len(delays))
    nearby = np.exp(-((2.5 * (delays - delays[:, None])) ** 2))
    return float(delays[np.argmax(nearby @ np.sum(taps**2, axis=0))])
