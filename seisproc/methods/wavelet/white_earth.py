"""What the data's own spectrum tells of the wavelet, if the earth's reflectivity is white."""

import numpy as np
from scipy import ndimage

from seisproc.gather import Array
from seisproc.numerics import fft
from seisproc.numerics.envelope import energy_quantile
from seisproc.numerics.spectrum import FrequencyAxis
from seisproc.numerics.taper import ramp

# Where data over wavelet has this many times its greatest power within the band, it is noise.
NOISE_RATIO = 3.0
# An echo is the source's if this fraction of the plane waves up to this sine have it.
AGREEMENT, BUBBLE_SINE = 0.65, 0.6


def mean_power(spectra: Array) -> Array:
    """Of (rows, frequencies)."""
    return np.mean(np.square(abs(spectra), dtype=float), axis=0)


def dominant_index(power: Array) -> int:
    """The number of frequencies that hold half the energy."""
    return int(energy_quantile(power, 0.5)) + 1


def white_earth_amplitude(power: Array) -> Array:
    """The spectrum without the ripple of the reflectors; logarithms keep its flanks steep."""
    dominant = dominant_index(power)
    evened = ndimage.gaussian_filter1d(power, dominant / 12, mode="mirror")
    level = np.log(evened + 1e-12 * evened.max())
    return np.exp(ndimage.gaussian_filter1d(level, dominant / 8, mode="nearest") / 2)


def signal_fraction(power: Array, wavelet_power: Array) -> Array:
    """1 where the wavelet explains the data's power, and less where noise takes over."""
    strong = wavelet_power > 0.1 * wavelet_power.max()
    most = NOISE_RATIO * np.max(power[strong] / wavelet_power[strong])
    fraction = np.minimum(most * wavelet_power / (power + 1e-20 * power.max() + 1e-300), 1)
    width = dominant_index(power) / 24
    return np.minimum(fraction, ndimage.gaussian_filter1d(fraction, width, mode="nearest"))


def bubble_filter(spectra: Array, sines: Array, axis: FrequencyAxis, longest: float) -> Array:
    """The minimum-phase train of echoes, up to `longest` s, that plane waves at `sines` share.

    A bubble would pass for a reflector. Either is a peak in the cepstrum, but a layer's moves with
    slowness, and the source's does not. With a single slowness the filter is 1.
    """
    if len(sines) == 1:
        return np.ones(len(axis.frequencies))
    # Layers thin in intercept time with the square of the sine, so these spread their lags evenly.
    rows = np.searchsorted(sines, BUBBLE_SINE * np.sqrt(np.linspace(0.02, 1, 24)))
    spectra = spectra[rows.clip(max=len(sines) - 1)]
    # A pass finds only the part of an echo that is certain, so a second takes what is left.
    first = _common_echoes(spectra, axis, longest)
    return first * _common_echoes(spectra / first, axis, longest)


def _common_echoes(spectra: Array, axis: FrequencyAxis, longest: float) -> Array:
    power = mean_power(spectra)
    amplitude = white_earth_amplitude(power)
    in_band = np.minimum(10 * amplitude / amplitude.max(), 1)
    ripple = abs(spectra / amplitude) ** 2
    ripple /= np.average(ripple, axis=1, weights=in_band)[:, None] + 1e-30
    level = np.log(ripple + 0.2)  # The constant keeps notches from ruling.
    level -= np.average(level, axis=1, weights=in_band)[:, None]
    cepstra = fft.irfft((level * in_band).astype(complex), axis.length)
    common = np.clip(0, *np.quantile(cepstra, [1 - AGREEMENT, AGREEMENT], axis=0))
    lags = axis.interval * np.arange(axis.length)
    periods = lags * axis.frequencies[min(dominant_index(power), len(power) - 1)]
    common *= ramp(2 * periods - 1) * ramp(5 * (1 - lags / longest))
    return np.exp(fft.rfft(common, keep=len(power)))
