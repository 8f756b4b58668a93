"""What the data's own spectrum tells of the wavelet, if the earth's reflectivity is white."""

import numpy as np
from scipy import ndimage

from seisproc.gather import Array
from seisproc.numerics import fft
from seisproc.numerics.envelope import energy_quantile
from seisproc.numerics.spectrum import FrequencyAxis
from seisproc.numerics.taper import ramp, ramp_between

# Where data over wavelet has this many times its greatest power within the band, it is noise.
NOISE_RATIO = 3.0
# Plane waves are tapered out between these sines: nearer grazing, every layer is thin.
WIDEST = 0.85, 0.7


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


def common_spectrum(
    spectra: Array, sines: Array, axis: FrequencyAxis, steep: float, longest: float
) -> tuple[Array, Array]:
    """What plane waves at `sines` share: a smooth amplitude, and echoes up to `longest` s.

    A layer's ripple on the spectrum moves with slowness and the source's does not, so the mean over
    a wide range of angles is the source's. A bubble is its minimum-phase train of echoes, which
    would otherwise pass for reflectors. A single slowness cannot tell them apart, and has none.
    """
    if not sines.any():
        return _unbiased(mean_power(spectra)), np.ones(spectra.shape[1])
    # Layers thin in intercept time with the square of the sine, so this spreads their lags evenly.
    power = mean_power(spectra * np.sqrt(sines * ramp_between(sines, *WIDEST))[:, None])
    amplitude = _unbiased(power)
    in_band = np.minimum(10 * amplitude / amplitude.max(), 1)
    cepstrum = fft.irfft(in_band * np.log(power / amplitude**2 + 1e-3) + 0j, axis.length)
    cepstrum *= ramp(5 * (1 - axis.interval * np.arange(axis.length) / longest))
    cepstrum[0] = 0
    bubble = np.exp(fft.rfft(cepstrum, keep=len(power)))
    # Absorption and arrays dull the wide angles, so the spectrum's tilt is that of the steep ones.
    ratio = mean_power(spectra[sines < steep] / (amplitude * bubble))
    ratio = ndimage.gaussian_filter1d(ratio, dominant_index(power) / 6)
    tilt = np.polyfit(
        axis.frequencies, np.log(ratio + 1e-30) / 2, 1, w=amplitude * axis.frequencies
    )
    return amplitude * np.exp(np.polyval(tilt, axis.frequencies)), bubble


def _unbiased(power: Array) -> Array:
    """`white_earth_amplitude` flattens the peak and lifts the flanks; this puts them back."""
    amplitude, width = white_earth_amplitude(power), dominant_index(power) / 3
    for _ in range(3):
        ratio = ndimage.gaussian_filter1d(power / amplitude**2, width, mode="nearest")
        amplitude = amplitude * np.sqrt(ratio + 1e-6)
    return amplitude
