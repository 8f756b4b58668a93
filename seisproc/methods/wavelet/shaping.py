"""Exchanging the source wavelet for a short pulse, and back.

Moveout and depth windows act on arrival times, so each event must be compact. Each method chooses
the pulse that suits it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from seisproc.gather import Array, Wavelet
from seisproc.numerics import fft
from seisproc.numerics.division import stable_inverse

# Gives the wavelet of a shot, by its number.
Wavelets = Callable[[int], Wavelet]

# Division by a wavelet stops gaining below this fraction of its peak.
WATER_LEVEL = 5e-4


@dataclass(frozen=True)
class SameWavelet:
    """`Wavelets` for shots that share one."""

    wavelet: Wavelet

    def __call__(self, shot: int) -> Wavelet:
        return self.wavelet


@dataclass(frozen=True)
class Shaper:
    """Between spectra that hold a wavelet and traces that hold the pulse, sampled to suit it.

    Attributes:
        pulse: Its spectrum, at the same frequencies as the data's and the wavelet's.
        signal, band: Weights on those frequencies, going to the pulse and coming back.
        water_level: The pulse is not undone below this fraction of its peak.
        length, samples: Of the shaped traces' transform, and of those traces.
    """

    pulse: Array
    signal: Array
    band: Array
    water_level: float
    length: int
    samples: int

    def shape(self, spectra: Array, wavelet: Array) -> Array:
        """(n, samples) traces with the pulse in place of the wavelet."""
        exchange = self.signal * self.pulse * stable_inverse(wavelet, WATER_LEVEL)
        return fft.irfft(spectra * exchange.astype(np.complex64), self.length, keep=self.samples)

    def restore(self, traces: Array, wavelet: Array, pulses: int = 1) -> Array:
        """Spectra with the wavelet, from traces in which the pulse is convolved `pulses` times."""
        exchange = self.band * wavelet * stable_inverse(self.pulse**pulses, self.water_level)
        spectra = fft.rfft(traces, self.length, keep=len(wavelet))
        spectra = np.pad(spectra, ((0, 0), (0, len(wavelet) - spectra.shape[1])))
        return spectra * exchange.astype(np.complex64)
