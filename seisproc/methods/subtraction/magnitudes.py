"""Subtraction by magnitude, for multiples whose phase the model has wrong.

Over dip, a flat earth's prediction has a pegleg as one event where the data have two, and no
filter can fit that. It still says at which times, frequencies and slopes the multiples lie. What
the data hold there is removed in local f-k windows, unless it is far stronger than the model.
The windows are wide and follow the moveout in water, so that a faster primary parts from them.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter

from seisproc.gather import Array
from seisproc.methods.subtraction.panel import Panel, importance, quantile
from seisproc.numerics import fft
from seisproc.numerics.division import power_of
from seisproc.numerics.spectrum import phasor
from seisproc.numerics.taper import join_windows, sine_window, split_windows

# The band is kept down to this many decibels below the data's energy.
BAND_DECIBELS = 35.0
# The misfit's expected amplitude may differ by this factor between parts of the gather, which
# reach this many windows down and across, so that one primary cannot sway them.
LOCAL_RANGE, PART = 3.0, (4, 1)


def fit_magnitudes(misfit: Array, model: Array, panel: Panel) -> Array:
    """The part of `misfit` with the times and slopes of `model`; all are laid out as `panel`."""
    windows = _Windows(panel)
    waves = windows.forward(misfit)
    power = power_of(waves)
    # A blur of one frequency and one wavenumber allows for the model's errors in slope.
    modelled = power_of(windows.forward(model))
    expected = gaussian_filter(modelled, 0.75, mode="wrap", axes=(1, 3))
    expected += 1e-12 * expected.max() + 1e-30
    expected *= _by_frequency(power, expected, 2.5 * panel.settings.clear)[:, None, None]
    expected *= _by_window(power, expected)[:, None, :, None]
    waves /= 1 + np.square(np.minimum(power / (panel.settings.tolerance * expected + 1e-30), 1e6))
    return windows.inverse(waves)


def _by_frequency(power: Array, expected: Array, clear: float) -> Array:
    """The ratio of the two at each frequency, in the fraction of waves that are `clear`."""
    pairs = zip(power.T.swapaxes(0, 2), expected.T.swapaxes(0, 2), strict=True)
    return np.array([quantile(found / model, importance(model), clear) for found, model in pairs])


def _by_window(power: Array, expected: Array) -> Array:
    """The ratio of the two about each window, over that in the whole gather."""
    common, own = (
        gaussian_filter(x.sum(axis=(1, 3), dtype=float), PART) + 1e-100
        for x in (np.sqrt(power * expected), expected)
    )
    return np.clip(common / own * own.sum() / common.sum(), 1 / LOCAL_RANGE, LOCAL_RANGE) ** 2


class _Windows:
    """Traces to (window in time, frequency, window in offset, wavenumber), and back.

    Each trace's piece is centred on the window's hyperbola, and is not stretched.
    """

    def __init__(self, panel: Panel) -> None:
        self.width, periods = panel.settings.magnitude_window
        samples, length = panel.data.shape[1], fft.fast_length(round(periods * panel.period))
        self.samples, self.length, half = samples, length, length // 2
        centres = np.hypot(np.arange(0, samples + half, half)[:, None], panel.delays)
        self.starts = np.minimum(np.rint(centres), samples + half).astype(int)
        fractions = (centres - np.rint(centres))[..., None]
        cycles = np.fft.rfftfreq(length)
        cycles = cycles[cycles <= panel.band.top(BAND_DECIBELS) * panel.interval + 1 / length]
        self.advance = phasor(2 * np.pi * fractions * cycles)
        self.taper = sine_window(length)

    def forward(self, traces: Array) -> Array:
        padded = np.pad(traces, ((0, 0), (self.length // 2, self.length)))
        pieces = sliding_window_view(padded, self.length, axis=1)
        pieces = pieces[np.arange(len(traces)), self.starts] * self.taper
        spectra = fft.rfft(pieces, keep=self.advance.shape[2]) * self.advance
        return fft.fft(split_windows(spectra.swapaxes(1, 2), self.width, mirror=True))

    def inverse(self, waves: Array) -> Array:
        count, half = self.starts.shape[1], self.length // 2
        spectra = join_windows(fft.ifft(waves), count).swapaxes(1, 2) * self.advance.conj()
        traces, fold = np.zeros((2, count, self.samples + 3 * half), np.float32)
        sums, folds = (
            sliding_window_view(x, self.length, axis=1, writeable=True) for x in (traces, fold)
        )
        for starts, pieces in zip(self.starts, fft.irfft(spectra, self.length), strict=True):
            sums[np.arange(count), starts] += pieces * self.taper
            folds[np.arange(count), starts] += self.taper**2
        # The hyperbolas crowd together at far offsets.
        return (traces / np.maximum(fold, 1))[:, half : half + self.samples]
