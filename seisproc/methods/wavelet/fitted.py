"""What one step learnt of the source, kept in its report for the later steps of a job.

A fit to the surface multiples or the direct wave has the wavelet's true size, but only where the
band is strong. So a few amplitudes from there are kept. They give a wavelet that was estimated
from a white earth what it lacks: its scale, and the tilt that is the earth's and not its own.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Wavelet

# The amplitudes are means about these multiples of the dominant frequency.
CENTRES = np.array([0.7, 1.0, 1.3])


def record_wavelet(wavelet: Wavelet, period: float) -> None:
    """Put a fitted wavelet in the report, given the data's dominant period in s."""
    omega = np.linspace(0, 4 * np.pi / period, 256)
    record_spectrum(wavelet.spectrum(omega, 1.0), omega, period)


def record_spectrum(spectrum: Array, omega: Array, period: float) -> None:
    """The same from its Fourier transform (an FFT times the interval) at real or complex rad/s."""
    # Damping has weakened each frequency for as long as the wavelet delays it.
    delays = np.angle(spectrum[:-1] * spectrum[1:].conj()) / np.diff(omega.real)
    undamped = spectrum[1:] * np.exp(-omega[1:].imag * delays)
    centres = CENTRES / period
    amplitudes = np.exp(_levels(undamped, omega[1:].real / (2 * np.pi), centres))
    notes.record(wavelet_frequencies=centres.round(2), wavelet_amplitudes=amplitudes)
    # Far above the band, a fitted inverse falls to nothing and its wavelet has any size.
    weights = abs(undamped) ** 2 * (omega[1:].real <= 4 * np.pi / period)
    notes.record(wavelet_delay=round(float(np.average(delays, weights=weights + 1e-300)), 4))


@dataclass(frozen=True)
class FittedWavelet:
    """The amplitude spectrum (the data's unit times s) at a few frequencies in Hz.

    Its energy comes `delay` s after the shot.
    """

    frequencies: tuple[float, ...]
    amplitudes: tuple[float, ...]
    delay: float = 0.0

    @classmethod
    def among(cls, figures: Iterable[Mapping[str, Any]]) -> Self | None:
        """The median of those that `record_wavelet` left in a step's figures, if any."""
        keys = "wavelet_frequencies", "wavelet_amplitudes"
        figures = list(figures)
        pairs = (np.array([each.get(key) for key in keys], float) for each in figures)
        found = [pair for pair in pairs if np.all(np.isfinite(pair) & (pair > 0))]
        if not found:
            return None
        delays = np.array([each.get("wavelet_delay") for each in figures], float)
        delay = float(np.nanmedian(delays)) if np.isfinite(delays).any() else 0.0
        frequencies, amplitudes = map(tuple, np.median(found, axis=0).tolist())
        return cls(frequencies, amplitudes, delay)

    def imposed_on(self, spectrum: Array, hertz: Array, interval: float) -> Array:
        """An FFT of samples `interval` s apart, with the level and tilt of this wavelet."""
        centres = np.array(self.frequencies)
        change = np.log(self.amplitudes) - np.log(interval) - _levels(spectrum, hertz, centres)
        # The tilt is known only in the strong band, so it levels off outside it.
        middle, reach = centres.mean(), np.ptp(centres)
        fitted, every = (np.tanh((each - middle) / reach) for each in (centres, hertz))
        return spectrum * np.exp(np.polyval(np.polyfit(fitted, change, 1), every))


def _levels(spectrum: Array, hertz: Array, centres: Array) -> Array:
    """Mean logarithms, over triangles that reach from each centre to the next."""
    weights = np.maximum(1 - abs(hertz - centres[:, None]) / (centres[1] - centres[0]), 1e-30)
    return weights @ np.log(abs(spectrum).astype(float) + 1e-300) / weights.sum(axis=1)
