"""Modelling one mode of ground roll along its dispersion curve.

Undoing the phase exp(-ik(f)r) turns the mode into one short pulse that changes only slowly with
distance r, while reflections are smeared steeply across it. A window in time and a local
regression over distance then keep the mode alone.
"""

import numpy as np
from scipy import ndimage

from seisproc.gather import Array, Gather
from seisproc.methods.ground_roll.dispersion import Mode, distinctness
from seisproc.numerics import fft
from seisproc.numerics.smoothing import local_polynomial, running_mean
from seisproc.numerics.spectrum import FrequencyAxis, phasor
from seisproc.numerics.taper import end_taper, ramp
from seisproc.numerics.wavenumber import real_product, trace_spacing

# The regression's Gaussian width: this many wavelengths, and at least this many spacings.
WAVELENGTHS, SPACINGS = 0.8, 3.0
DEGREE = 2
# The window keeps this many periods either side of the pulse, and this share of the travel
# time for errors in the curve.
WINDOW_PERIODS, WINDOW_GROWTH = 2.0, 0.1
# The pulse leaves the source within this many periods of time zero; a reflection does not.
LATEST_PULSE = 4.0
# The model must exceed what the regression would make of incoherent data by this factor.
SIGNIFICANCE = 2.0
# The band ends this far above the highest frequency scanned.
BAND_MARGIN = 1.5


class ModeFilter:
    """Keeps one mode of traces that are sorted by distance from the source."""

    def __init__(self, side: Gather, mode: Mode, fastest: float) -> None:
        """The pulse's time and its decay with distance are measured on `side`."""
        distance, spacing = abs(side.geometry.offset), trace_spacing(side.geometry.offset)
        top = BAND_MARGIN * mode.frequencies[-1]
        self._axis = FrequencyAxis(side.samples, side.interval, side.start, top, 1.0, decay=0)
        hertz = self._axis.frequencies
        k = _wavenumbers(mode, hertz)
        self._unwind = phasor(np.outer(distance, k))
        velocities = np.interp(hertz, mode.frequencies, mode.velocities)
        self._distinct = distinctness(hertz, velocities, spacing, fastest).astype(np.float32)
        self._band = ramp(2 * hertz / mode.frequencies[0] - 0.5) * end_taper(len(k), 0, len(k) // 5)
        self._bins = mode.frequency / hertz[1] / 8

        # The pulses need no finer sampling than their band.
        self._length = fft.fast_length(2 * len(hertz))
        pulses = fft.irfft(self._axis.forward(side.traces) * self._unwind, self._length)
        lags = np.fft.fftfreq(self._length, hertz[1])
        self._window = _window(pulses, lags, distance / mode.velocity, 1 / mode.frequency)
        self._size, trust = _trend(pulses * self._window, distance, spacing)

        widths = np.clip(
            WAVELENGTHS * 2 * np.pi / np.maximum(k, k[1]), SPACINGS * spacing, np.ptp(distance)
        )
        rungs = np.rint(2 * np.log2(widths))
        self._regressions = [
            (rungs == rung, *_regression(distance, 2 ** (rung / 2), trust))
            for rung in np.unique(rungs)
        ]

    def __call__(self, traces: Array) -> Array:
        flat = self._windowed(self._axis.forward(traces) * self._unwind) / self._size
        smooth, chance = np.zeros_like(flat), np.zeros(flat.shape, np.float32)
        for columns, regression, mean in self._regressions:
            smooth[:, columns] = real_product(regression, flat[:, columns])
            scatter = mean @ abs(flat[:, columns] - smooth[:, columns]) ** 2
            chance[:, columns] = scatter * np.sum(regression**2, axis=1, keepdims=True)
        chance, power = running_mean(np.array([chance, abs(smooth) ** 2]), 3 * self._bins)
        power = abs(power) + 1e-20
        gain = np.clip(1 - SIGNIFICANCE * abs(chance) / power, 0, 1)
        smooth *= np.minimum(gain, np.sqrt(self._plausible(gain**2 * power) / power))
        # Sharp changes with frequency would ring through the whole record.
        smooth = self._windowed(smooth * self._band)
        return self._axis.inverse(smooth * self._size * self._unwind.conj())

    def _windowed(self, spectra: Array) -> Array:
        return fft.rfft(fft.irfft(spectra, self._length) * self._window, keep=spectra.shape[1])

    def _plausible(self, power: Array) -> Array:
        """Where the mode aliases onto reflections, it is no stronger than on either side."""
        index, clear = np.arange(power.shape[1]), np.flatnonzero(self._distinct > 0.99)
        above = np.searchsorted(clear, index).clip(max=len(clear) - 1)
        below = np.searchsorted(clear, index, "right") - 1
        return np.maximum(power[:, clear[above]], power[:, clear[below]])


def _wavenumbers(mode: Mode, frequencies: Array) -> Array:
    """k in rad/m along the ridge, smoothed because its slope is the group delay."""
    slowness = ndimage.gaussian_filter1d(1 / mode.velocities, 1.5, mode="nearest")
    return 2 * np.pi * frequencies * np.interp(frequencies, mode.frequencies, slowness)


def _window(pulses: Array, lags: Array, travel: Array, period: float) -> Array:
    """Weights about the time, near the shot's, at which the pulses stack best."""
    near = pulses[: max(len(pulses) // 4, 8)]
    stack = np.sum(near / (np.linalg.norm(near, axis=1, keepdims=True) + 1e-30), axis=0)
    energy = ndimage.gaussian_filter1d(stack**2, period / lags[1] / 2, mode="wrap")
    peak = np.argmax(energy * (abs(lags) < LATEST_PULSE * period))
    width = WINDOW_PERIODS * period + WINDOW_GROWTH * travel[:, None]
    return ramp(2 - abs(np.roll(lags, peak)) / width)


def _trend(pulses: Array, distance: Array, spacing: float) -> tuple[Array, Array]:
    """The smooth decay of amplitude, (traces, 1), and less weight for traces far above it."""
    level = np.linalg.norm(pulses.astype(float), axis=1)
    level = np.log(np.maximum(level, 1e-6 * level.max() + 1e-30))
    steady = ndimage.median_filter(level, 5, mode="nearest")
    trend = local_polynomial(np.log(distance + spacing / 2), 0.3, DEGREE) @ steady
    trend = trend.clip(steady.min(), steady.max())
    trust = np.exp(-2 * np.maximum(level - steady, 0))
    return np.exp(trend)[:, None].astype(np.float32), trust


def _regression(places: Array, width: float, trust: Array) -> tuple[Array, Array]:
    """Matrices of a local polynomial fit and of a local mean, with Gaussian weights."""
    fit, mean = (local_polynomial(places, width, degree, trust) for degree in (DEGREE, 0))
    return fit.astype(np.float32), mean.astype(np.float32)
