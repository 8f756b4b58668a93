"""Between an NMO-corrected gather and its parabolic Radon panel, both in time."""

from typing import Literal

import numpy as np

from seisproc.gather import Array, Gather
from seisproc.methods.cmp.moveout import unmuted
from seisproc.numerics import fft
from seisproc.numerics.parabolic import ParabolicRadon, least_squares_panel, sparse_panel

Method = Literal["high-resolution", "least-squares"]

# The data's local level is measured over this many dominant periods.
LEVEL_PERIODS = 40


class RadonTransform:
    """One gather's transform. A panel is an analytic signal, (times, moveouts).

    Args:
        moveouts: Evenly spaced delays in s at the far offset.
        top: The highest frequency fitted, in Hz; it sets the interval of the panel's `times`.
    """

    def __init__(self, flat: Gather, moveouts: Array, top: float) -> None:
        self.flat, interval = flat, flat.interval
        # Parabolas that start before or after the gather reach into it, and must not wrap.
        before, after = (int(max(q, 0) / interval) + 1 for q in (moveouts[-1], -moveouts[0]))
        self.length = fft.fast_length(before + flat.samples + after)
        self.inside = slice(before, before + flat.samples)
        count = min(fft.fast_length(int(top * self.length * interval)), self.length // 2)
        self.times = flat.start + interval * (np.arange(count) * self.length / count - before)
        # An event's envelope in the panel, over its envelope in the gather.
        self.gain = self.length / (2 * count)

        self.scale = np.float32(abs(flat.traces).max())
        self.padded = np.zeros((len(flat), self.length), np.float32)
        self.padded[:, self.inside] = flat.traces / self.scale
        self.recorded = unmuted(self.padded)
        omega = 2 * np.pi * np.arange(count) / (self.length * interval)
        squares = flat.geometry.offset**2
        self.radon = ParabolicRadon(omega, squares / squares.max(), moveouts)

    def panel(self, method: Method, period: float) -> Array:
        """The panel that fits the gather, whose dominant period is `period` s."""
        spectra = self._spectra(self.padded)
        if method == "least-squares":
            panel = least_squares_panel(self.radon, spectra)
        else:
            panel = sparse_panel(self.radon, spectra, self._refill, self.gain * self._level(period))
        return fft.ifft(panel, axis=0) * (self.scale / self.gain)

    def traces(self, panel: Array) -> Array:
        """The gather that a panel models, muted as the fitted one is."""
        spectra = self.radon.forward(fft.fft(panel, axis=0)) * self.gain
        return (fft.irfft(spectra.T, self.length) * self.recorded)[:, self.inside]

    def _spectra(self, traces: Array) -> Array:
        return fft.rfft(traces, keep=len(self.times)).T

    def _refill(self, modelled: Array) -> Array:
        traces = fft.irfft(modelled.T, self.length)
        return self._spectra(np.where(self.recorded, self.padded, traces))

    def _level(self, period: float) -> Array:
        """The local RMS envelope, so that weak late events are fitted as well as early ones."""
        traces, times = self.padded[:, self.inside], self.flat.times
        centres, half = np.clip(self.times, times[0], times[-1]), LEVEL_PERIODS * period / 2

        def near_each_time(values: Array) -> Array:
            total = np.cumsum(values.sum(axis=0, dtype=float))
            above = np.interp(centres - half, times, total, left=0)
            return np.interp(centres + half, times, total) - above

        power = near_each_time(traces**2) / np.maximum(near_each_time(traces != 0), 1)
        return np.sqrt(2 * power + 1e-6 * power.max())
