"""Keeping noise out of a prediction, by a Wiener filter in local f-k windows.

The flat-earth transform takes each trace for a ring about the source. Noise that seems to move
inwards therefore focuses at zero offset, where it can outweigh the multiples.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisproc.gather import Array, Water
from seisproc.numerics import fft

WINDOW_TRACES, WINDOW_PERIODS = 64, 12
# Fewer traces cannot tell noise from signal by wavenumber.
LEAST_TRACES = 32
# A wave is halved when it has this many times the noise's power: the first figure where a flat
# earth can give its slope, the second where it cannot.
LIKELY, UNLIKELY = 5.0, 15.0
# Noise below this share of the power does no harm, and is not worth the filter's time.
NEGLIGIBLE = 1e-4
# The taper spreads a wave over this many wavenumbers to either side.
MARGIN = 1.5


def is_noisy(traces: Array, period: float) -> bool:
    """Whether neighbouring traces hold noise worth removing; `period` is in samples."""
    if len(traces) < LEAST_TRACES:
        return False
    # The squared taper leaks less signal into the measure of noise.
    power = _power(_windows(traces[:LEAST_TRACES], _taper(LEAST_TRACES, period) ** 2))
    gain = np.arange(power.shape[1])[:, None] ** 2
    return np.sum(gain * _noise(power)) > NEGLIGIBLE * np.sum(gain * power.mean(axis=(0, 2)))


def denoise(traces: Array, distances: Array, times: Array, water: Water, period: float) -> Array:
    """Traces without their noise.

    Args:
        traces: (n, samples), about evenly spaced from zero offset outwards.
        distances, times: Their offsets in m and their samples' times in s.
        period: The dominant period in samples.
    """
    taper = _taper(WINDOW_TRACES, period)
    across, down = WINDOW_TRACES // 2, taper.shape[1] // 2
    mirrored = np.pad(traces, ((across, 0), (0, 0)), "reflect")
    spectra = _windows(np.pad(mirrored, ((0, across + -len(traces) % across), (0, 0))), taper)
    power = _power(spectra)
    unlikely = _outside_cone(spectra.shape, distances, times, water)
    # The last windows are mostly padding.
    noise = _noise(power[:-1])[:, None]
    limit = np.where(unlikely, np.float32(UNLIKELY), np.float32(LIKELY)) * noise
    spectra *= 1 / (1 + np.square(limit / (power + 1e-4 * limit + 1e-30)))
    patches = fft.irfft(fft.ifft(spectra, axis=2), 2 * down) * taper
    rows = patches[1:, :, :across] + patches[:-1, :, across:]
    tiles = rows[:, 1:, :, :down] + rows[:, :-1, :, down:]
    return tiles.swapaxes(1, 2).reshape(len(tiles) * across, -1)[: len(traces), : len(times)]


def _taper(width: int, period: float) -> Array:
    """A window (traces, samples). The squares of half-overlapping copies sum to 1."""
    length = fft.fast_length(round(WINDOW_PERIODS * period))
    sines = (np.sin(np.pi * (np.arange(n) + 0.5) / n) for n in (width, length))
    return np.outer(*sines).astype(np.float32)


def _windows(traces: Array, taper: Array) -> Array:
    """Spectra (across, down, k, f) of half-overlapping windows."""
    across, down = (n // 2 for n in taper.shape)
    padded = np.pad(traces, ((0, 0), (down, down + -traces.shape[1] % down)))
    patches = sliding_window_view(padded, taper.shape)[::across, ::down]
    return fft.fft(fft.rfft(patches * taper), axis=2)


def _power(spectra: Array) -> Array:
    magnitude = abs(spectra)
    return np.square(magnitude / (magnitude.max() or 1))


def _noise(power: Array) -> Array:
    """The noise's power (down, f). It is the same at every wavenumber, and signal fills few."""
    quartile = np.sort(power, axis=2)[:, :, power.shape[2] // 4]
    return np.median(quartile, axis=0) / np.float32(-np.log(0.75))


def _outside_cone(shape: tuple[int, ...], distances: Array, times: Array, water: Water) -> Array:
    """Where the slope dt/dx, aliased or not, lies outside 0 to x / (c^2 t)."""
    across, down, width, count = shape
    spacing, hop = np.ptp(distances) / (len(distances) - 1), (times[1] - times[0]) * (count - 1)
    x = spacing * width / 2 * (np.arange(across)[:, None] + 0.5)
    t = np.maximum(times[0] + hop * (np.arange(down) - 0.5), hop)
    slowness = np.minimum(x / (water.velocity * t), 1) / water.velocity
    reach = slowness[..., None, None] * np.arange(count) / (2 * hop) * spacing * width
    outward = (MARGIN - np.arange(width)[:, None]) % width
    outside = outward > reach + 2 * MARGIN
    # The first window straddles zero offset, so its waves go both ways.
    outside[0] &= outside[0][:, -np.arange(width)]
    return outside
