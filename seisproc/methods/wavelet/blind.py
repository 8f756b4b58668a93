"""Shaping data to the pulse when the source wavelet is unknown.

A predicted multiple takes its phase from its subevents, so the wavelet's phase matters only in
that it lengthens the pulse. A bubble matters more, since it would pass for a reflector.
"""

from dataclasses import replace

import numpy as np

from seisproc.gather import Array
from seisproc.methods.wavelet.pulse import Shaping, design_shaping
from seisproc.methods.wavelet.white_earth import mean_power
from seisproc.numerics import fft
from seisproc.numerics.selection import at_most
from seisproc.numerics.spectrum import FrequencyAxis

LONGEST_BUBBLE = 0.23  # s; the largest air guns ring at about 0.2 s.
# Layers thin in intercept time with the square of the sine, so these spread their lags evenly.
BUBBLE_SINES = 0.6 * np.sqrt(np.linspace(0.02, 1, 24))
PHASE_ROWS = 16  # Enough plane waves to show the common phase.


def blind_shaping(steep: Array, bubble: Array, axis: FrequencyAxis) -> Shaping:
    """For a white earth, from the spectra (rows, frequencies) of steep plane waves."""
    steep = steep / bubble
    shaping = design_shaping(axis.frequencies, mean_power(steep), None)
    # The strongest events' common phase, up to a sign, is turned to that of the odd pulse.
    analytic = fft.ifft(steep[at_most(PHASE_ROWS, len(steep))] * shaping.forward, axis.length)
    phase = bubble * 1j * np.exp(0.5j * np.angle(np.sum(analytic**2 * abs(analytic) ** 6)))
    return replace(shaping, forward=shaping.forward / phase, back=shaping.back * phase)
