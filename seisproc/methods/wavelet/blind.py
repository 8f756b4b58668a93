"""Shaping data to the pulse when the source wavelet is unknown.

A predicted multiple takes its phase from its subevents, so the wavelet's phase matters only in
that it lengthens the pulse. A bubble matters more, since it would pass for a reflector.
"""

from dataclasses import replace

import numpy as np

from seisproc.gather import Array
from seisproc.methods.wavelet.pulse import (
    Shaping,
    design_shaping,
    dominant_index,
    mean_power,
    smooth_amplitude,
)
from seisproc.numerics import fft
from seisproc.numerics.selection import at_most
from seisproc.numerics.spectrum import FrequencyAxis
from seisproc.numerics.taper import ramp

LONGEST_BUBBLE = 0.23  # s; the largest air guns ring at about 0.2 s.
# Layers thin in intercept time with the square of the sine, so these spread their lags evenly.
BUBBLE_SINES = 0.6 * np.sqrt(np.linspace(0.02, 1, 24))
# An echo counts as the source's to the extent that this share of the plane waves have it.
AGREEMENT = 0.65
PASSES = 2  # Each finds only the part of an echo that is beyond doubt.
PHASE_ROWS = 16  # Enough plane waves to show the common phase.


def blind_shaping(steep: Array, bubble: Array, axis: FrequencyAxis) -> Shaping:
    """For a white earth, from the spectra (rows, frequencies) of steep plane waves."""
    steep = steep / bubble
    shaping = design_shaping(axis.frequencies, mean_power(steep), None)
    # The strongest events' common phase, up to a sign, is turned to that of the odd pulse.
    analytic = fft.ifft(steep[at_most(PHASE_ROWS, len(steep))] * shaping.forward, axis.length)
    phase = bubble * 1j * np.exp(0.5j * np.angle(np.sum(analytic**2 * abs(analytic) ** 6)))
    return replace(shaping, forward=shaping.forward / phase, back=shaping.back * phase)


def bubble_filter(spectra: Array, sines: Array, axis: FrequencyAxis) -> Array:
    """The minimum-phase train of echoes that the plane waves at these `sines` have in common.

    An echo is a peak in the cepstrum. A layer's moves with slowness, and the source's does not.
    With a single slowness the two cannot be told apart, and the filter is 1.
    """
    bubble = np.ones(len(axis.frequencies), complex)
    if len(sines) > 1:
        chosen = spectra[np.searchsorted(sines, BUBBLE_SINES)]
        for _ in range(PASSES):
            bubble *= _common_echoes(chosen / bubble, axis)
    return bubble


def _common_echoes(chosen: Array, axis: FrequencyAxis) -> Array:
    power = mean_power(chosen)
    dominant = dominant_index(power)
    amplitude = smooth_amplitude(power, dominant)
    in_band = np.minimum(10 * amplitude / amplitude.max(), 1)
    ripple = abs(chosen / amplitude) ** 2
    ripple /= np.average(ripple, axis=1, weights=in_band)[:, None] + 1e-30
    level = np.log(ripple + 0.2)  # The constant keeps notches from ruling.
    level -= np.average(level, axis=1, weights=in_band)[:, None]
    cepstra = fft.irfft((level * in_band).astype(complex), axis.length)
    common = np.clip(0, *np.quantile(cepstra, [1 - AGREEMENT, AGREEMENT], axis=0))
    lags = axis.interval * np.arange(axis.length)
    periods = lags * axis.frequencies[min(dominant, len(power) - 1)]
    common *= ramp(2 * periods - 1) * ramp(5 * (1 - lags / LONGEST_BUBBLE))
    return np.exp(fft.rfft(common, keep=len(power)))
