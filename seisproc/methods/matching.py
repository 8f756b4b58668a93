"""One filter for a whole gather, fitted so that primaries do not pull it."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisproc.gather import Array
from seisproc.numerics import fft

PIECES = 600
REWEIGHTINGS = 4
RIDGE = 1e-5
POWER = 1.0
FLOOR = 1e-3
IMP = 0.5


@dataclass(frozen=True)
class Filter:
    """Weights `taps` at delays of `lags` samples, which rise and may be negative."""

    lags: Array
    taps: Array

    def spectrum(self, omega: Array, interval: float) -> Array:
        """The response at these (complex) rad/s, for samples `interval` s apart."""
        return np.exp(-1j * np.outer(omega, self.lags * interval)) @ self.taps

    def apply(self, traces: Array) -> Array:
        """Filter (..., samples)."""
        samples = traces.shape[-1]
        series = np.zeros(fft.fast_length(samples + 2 * abs(self.lags).max() + 1), np.float32)
        series[self.lags] = self.taps
        spectra = fft.rfft(traces, len(series))
        spectra *= fft.rfft(series)
        return fft.irfft(spectra, len(series), keep=samples)


def fit_filter(data: Array, model: Array, lags: Array, piece: int) -> Filter:
    """The filter that makes `model` most like `data`, both (n, samples)."""
    count = data.shape[1] // piece
    cut = model[:, : count * piece].reshape(-1, count, piece)
    importance = np.cumsum(
        np.einsum("ijk,ijk->ij", cut, cut) ** IMP * np.arange(1, count + 1) ** (2 * IMP),
        dtype=float,
    )
    chosen = np.searchsorted(importance, (np.arange(PIECES) + 0.5) / PIECES * importance[-1])
    trace, first = np.divmod(np.unique(chosen), count)
    rows = trace[:, None], piece * first[:, None] + np.arange(piece)
    padded = np.pad(model, ((0, 0), (lags[-1], -lags[0])))
    stride = lags[1] - lags[0]
    delayed = sliding_window_view(padded, lags[-1] - lags[0] + 1, axis=1)[..., ::-stride][rows]
    target = data[rows]
    energy = np.mean(target**2, axis=1)
    floor = FLOOR * (energy + np.median(energy))
    residual = energy
    for _ in range(REWEIGHTINGS):
        weight = (residual + floor)[:, None] ** (-POWER / 2)
        columns = (delayed * weight[..., None]).reshape(-1, len(lags))
        normal = (columns.T @ columns).astype(float)
        normal += RIDGE * normal.diagonal().mean() * np.eye(len(lags))
        taps = np.linalg.solve(normal, (target * weight).ravel() @ columns).astype(np.float32)
        residual = np.mean((target - delayed @ taps) ** 2, axis=1)
    return Filter(lags, taps)
