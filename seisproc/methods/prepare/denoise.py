"""Keeping noise out of a prediction, by a Wiener filter in local f-k windows.

The flat-earth transform takes each trace for a ring about the source. Noise that seems to move
inwards therefore focuses at zero offset, where it can outweigh the multiples.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisproc.gather import Array, Water
from seisproc.methods.prepare.settings import PrepareSettings
from seisproc.numerics import fft
from seisproc.numerics.cache import kept
from seisproc.numerics.taper import join_windows, sine_window, split_windows

# Half as many traces could not tell noise from signal by wavenumber.
WINDOW_TRACES = 64
# The taper spreads a wave over this many wavenumbers to either side.
MARGIN = 1.5


def is_noisy(traces: Array, period: float, settings: PrepareSettings = PrepareSettings()) -> bool:
    """Whether the first traces hold noise worth removing; `period` is in samples."""
    if len(traces) < (count := WINDOW_TRACES // 2):
        return False
    # Squared tapers leak less signal into the measure of noise; windows need not overlap here.
    length = min(fft.fast_length(round(settings.window * period)), traces.shape[1])
    windows = sliding_window_view(traces[:count], length, axis=1)[:, ::length]
    spectra = fft.rfft(windows * sine_window(length) ** 2).transpose(1, 2, 0)
    power = _power(fft.fft(spectra * sine_window(count) ** 2))
    gain = (0.5 + np.arange(len(power))[:, None]) ** 2
    return bool(
        np.sum(gain * _noise(power))
        > settings.negligible_noise * np.sum(gain * power.mean(axis=-1))
    )


def denoise(
    traces: Array,
    spacing: float,
    times: Array,
    water: Water,
    period: float,
    top: float,
    settings: PrepareSettings = PrepareSettings(),
) -> Array:
    """Traces without their noise, and without frequencies above `top` Hz.

    Args:
        traces: (n, samples), `spacing` m apart from zero offset outwards.
        times: Their samples' times in s.
        period: The dominant period in samples.
    """
    length = fft.fast_length(round(settings.window * period))
    frequencies = np.fft.rfftfreq(length, times[1] - times[0])
    frequencies = frequencies[frequencies <= top + frequencies[2]]
    spectra = fft.rfft(split_windows(traces, length), keep=len(frequencies)).transpose(1, 2, 0)
    # Axes: window in time, frequency, window in offset, wavenumber.
    spectra = fft.fft(split_windows(spectra, WINDOW_TRACES, mirror=True))
    power = _power(spectra)
    # The last windows are mostly padding.
    noise = np.median(_noise(power[:, :, :-1]), axis=-1)[..., None, None]
    centres = times[0] + (times[1] - times[0]) * length / 2 * np.arange(len(power))
    power *= 1 / (noise + 1e-15)
    power *= _prior(centres, frequencies, power.shape[2], spacing, water, settings)
    power *= power
    spectra *= power / (1 + power)
    spectra = join_windows(fft.ifft(spectra), len(traces)).transpose(2, 0, 1)
    return join_windows(fft.irfft(spectra, length), len(times))


def _power(spectra: Array) -> Array:
    magnitude = abs(spectra)
    return np.square(magnitude / (magnitude.max() or 1))


def _noise(power: Array) -> Array:
    """The noise's power. It is the same at every wavenumber (the last axis); signal fills few."""
    return np.sort(power)[..., power.shape[-1] // 4] / np.float32(-np.log(0.75))


@kept(4)
def _prior(
    times: Array,
    frequencies: Array,
    count: int,
    spacing: float,
    water: Water,
    settings: PrepareSettings,
) -> Array:
    """1 / `likely` where the slope, aliased or not, is 0 to x / (c^2 t), in `count` windows."""
    width = spacing * WINDOW_TRACES
    x, hop = width / 2 * (np.arange(count) + 0.5), times[1] - times[0]
    t = np.maximum(times - hop / 2, hop)[:, None, None]
    slowness = np.minimum(x / (water.velocity * t), 1) / water.velocity
    reach = slowness * frequencies[:, None] * width + 2 * MARGIN
    outside = (MARGIN - np.arange(WINDOW_TRACES)) % WINDOW_TRACES > reach[..., None]
    # The first window straddles zero offset, so its waves go both ways.
    outside[:, :, 0] &= outside[:, :, 0, -np.arange(WINDOW_TRACES)]
    return 1 / np.where(outside, settings.unlikely, settings.likely).astype(np.float32)
