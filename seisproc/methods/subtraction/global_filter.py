"""One filter that matches a model to a whole gather, fitted so that primaries do not pull it."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisproc.gather import Array
from seisproc.methods.band import Band
from seisproc.methods.subtraction.panel import importance
from seisproc.numerics import fft

# The fit uses this many pieces of trace, each a period long, whatever the gather's size.
PIECES = 600
REWEIGHTINGS = 3
# A piece counts by its misfit's energy to this power: -0.5 would be least absolute values, and
# a little more shuts out a strong primary that lies beside a multiple all along the spread.
WEIGHT_POWER = -0.8
# Relative to the model's energy: the damping of the central taps, and of the dominant frequency
# two periods ahead of them.
DAMPING, SMOOTHING = 3e-4, 20.0
# A model that has not been matched yet may be this many periods early or late.
SEARCH_PERIODS = 4.0


@dataclass(frozen=True)
class Filter:
    """Weights `taps` at delays of `lags` samples, which may be negative.

    `explained` is the share of the (weighted) data's energy that the filtered model accounts for.
    """

    lags: Array
    taps: Array
    explained: float

    def spectrum(self, omega: Array, interval: float) -> Array:
        """The response at these (complex) rad/s, for samples `interval` s apart; complex64."""
        delays = np.exp(-1j * np.outer(omega, self.lags * interval))
        return (delays @ self.taps).astype(np.complex64)

    def on_grid(self, length: int) -> Array:
        """The response at the frequencies of a real FFT of this length."""
        series = np.zeros(length, np.float32)
        series[self.lags] = self.taps
        return fft.rfft(series)


def tap_spacing(band: Band, interval: float, decibels: float = 30.0) -> int:
    """The widest spacing of taps, in samples, that spans the band down to this many decibels."""
    return max(int(0.5 / (band.top(decibels) * interval)), 1)


def fit_filter(
    data: Array,
    model: Array,
    period: float,
    spacing: int,
    reach: tuple[float, float] | None = None,
) -> Filter:
    """The filter that makes `model` most like `data`, both float32 (n, samples) of order 1.

    Pieces of trace are reweighted against their misfit, so those that hold a primary
    count for little.

    Args:
        period, spacing: The dominant period and the spacing of the taps, in samples.
        reach: How many periods the filter may advance and delay the model. None searches for
            the model's delay as well.
    """
    early, late = (int(r * period / spacing) for r in reach or (SEARCH_PERIODS, SEARCH_PERIODS))
    lags = spacing * np.arange(-early, late + 1)
    pieces = _strong_pieces(model, min(round(period), data.shape[1]))
    padded = np.pad(model, ((0, 0), (lags[-1], -lags[0])))
    delayed = sliding_window_view(padded, lags[-1] - lags[0] + 1, axis=1)[..., ::-spacing][pieces]
    target = data[pieces]
    misfit = energy = np.mean(target**2, axis=1)
    if not (energy.any() and delayed.any()):
        return Filter(lags, np.zeros(len(lags), np.float32), 0.0)
    floor = 1e-3 * (energy + np.median(energy)) + 1e-6 * energy.mean()
    centre = 0 if reach else None
    for _ in range(REWEIGHTINGS):
        weight = (misfit + floor)[:, None] ** (WEIGHT_POWER / 2)
        columns = (delayed * weight[..., None]).reshape(-1, len(lags))
        normal, right = (columns.T @ columns).astype(float), (target * weight).ravel() @ columns
        if centre is None:
            centre = _main_lag(normal, right, lags, period)
        normal += normal.diagonal().mean() * _damping((lags - centre) / period)
        taps = np.linalg.solve(normal, right).astype(np.float32)
        misfit = np.mean((target - delayed @ taps) ** 2, axis=1)
    squares = weight[:, 0] ** 2
    return Filter(lags, taps, float(1 - squares @ misfit / (squares @ energy)))


def _damping(delays: Array) -> Array:
    """What keeps a filter compact, for taps at these delays in periods from its centre.

    Far taps can map a multiple onto a primary. Late ones are needed for bubbles, but early ones
    only for the slow tail of an inverse wavelet, so those must be smooth as well as small.
    """
    damping = np.diag(DAMPING * (1 + (2 * delays) ** 2) ** 2)
    if len(delays) < 3:
        return damping
    curvature = np.diff(np.eye(len(delays)), 2, axis=0) / (2 * np.pi * (delays[1] - delays[0])) ** 2
    curvature *= np.maximum(-delays[1:-1, None] - 1, 0) ** 2
    return damping + SMOOTHING * curvature.T @ curvature


def _strong_pieces(model: Array, length: int) -> tuple[Array, Array]:
    """An index of pieces of trace, lying densest where the model, evened out in time, is strong."""
    count = model.shape[1] // length
    cut = model[:, : count * length].reshape(-1, count, length)
    strength = np.einsum("ijk,ijk->ij", cut, cut)
    total = np.cumsum(importance(strength), dtype=float)
    chosen = np.searchsorted(total, (np.arange(PIECES) + 0.5) / PIECES * total[-1])
    trace, piece = np.divmod(np.unique(chosen), count)
    return trace[:, None], length * piece[:, None] + np.arange(length)


def _main_lag(normal: Array, right: Array, lags: Array, period: float) -> int:
    """The lag about which a heavily damped filter has most energy."""
    taps = np.linalg.solve(normal + 0.1 * normal.diagonal().mean() * np.eye(len(lags)), right)
    return int(lags[np.argmax(np.exp(-((2.5 * (lags - lags[:, None]) / period) ** 2)) @ taps**2)])
