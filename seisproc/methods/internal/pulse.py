"""The short pulse that the data are shaped to before their events are combined.

A spike would ring, and its ringing would pass for reflectors. The derivative of a Gaussian is
as short as its band allows and needs no zero frequency. Its odd phase is harmless, since the
middle leg of a multiple is reversed in time.
"""

from dataclasses import dataclass

import numpy as np

from seisproc.gather import Array
from seisproc.methods.internal.settings import InternalSettings
from seisproc.methods.wavelet.shaping import WATER_LEVEL, Shaper
from seisproc.methods.wavelet.white_earth import (
    dominant_index,
    signal_fraction,
    white_earth_amplitude,
)
from seisproc.numerics import fft
from seisproc.numerics.division import stable_inverse
from seisproc.numerics.spectrum import FrequencyAxis
from seisproc.numerics.taper import ramp

# The usable band ends where noise takes over, or the wavelet falls to this fraction of its peak.
# The pulse peaks this many times lower, and so has a fifth of its amplitude left there.
BAND_EDGE, TOP_OVER_PEAK = 0.01, 2.45
# Events are told apart once the pulse's autocorrelation has died to this level.
RINGING = 0.03


@dataclass(frozen=True)
class Pulse:
    """The derivative of a Gaussian, whose spectrum is greatest, and 1, at `peak` Hz."""

    peak: float

    @property
    def top(self) -> float:
        """The frequency in Hz above which it holds nothing that matters."""
        return 3.6 * self.peak

    def spectrum(self, omega: Array) -> Array:
        """At real or complex rad/s."""
        relative = omega / (2 * np.pi * self.peak)
        return 1j * relative * np.exp((1 - relative**2) / 2)

    def energy(self, interval: float) -> float:
        """The sum of its squared samples."""
        return float(np.e * np.sqrt(np.pi) / 2 * self.peak * interval)

    def pair_filter(self, omega: Array, level: float) -> Array:
        """Undoes the pulse of one upward and one downward leg, where it is above `level`."""
        upward, downward = (stable_inverse(self.spectrum(w), level) for w in (omega, -omega))
        # Below that on the low side it falls to zero, since total reflections leak to there.
        lows = ramp(omega.real / (2 * np.pi * self.peak * 0.7 * level) - 0.15)
        return (upward * downward * lows).astype(np.complex64)


def shortest_pulse(
    power: Array, wavelet: Array | None, axis: FrequencyAxis, settings: InternalSettings
) -> tuple[Pulse, Shaper, float]:
    """The shortest pulse that the signal's band supports, its shaper, and its epsilon in s.

    Args:
        power: The mean power spectrum of the data's plane waves.
        wavelet: Its spectrum. Without it the earth is taken to be white.
    """
    frequencies, dominant = axis.frequencies, dominant_index(power)
    if wavelet is None:
        amplitude = white_earth_amplitude(power)
        noise = min(2 * amplitude[dominant - 1 :].min(), 0.3 * amplitude.max())
        signal = np.minimum(amplitude / noise, 1) ** 2
    else:
        amplitude = abs(wavelet)
        signal = signal_fraction(power, amplitude**2)
    amplitude = amplitude / amplitude.max()
    usable = np.flatnonzero((amplitude > BAND_EDGE) & (signal > 0.9))
    edge = frequencies[max(usable.max(initial=0), dominant - 1, 1)]
    # The pulse must have died away by the last frequency, or the cut there would ring.
    pulse = Pulse(float(min(edge, 0.85 * frequencies[-1]) / TOP_OVER_PEAK))
    signal *= ramp(8 * (1 - frequencies / frequencies[-1]))

    ideal = pulse.spectrum(axis.omega.real)
    shaped = abs(ideal) * signal * np.minimum(amplitude / WATER_LEVEL, 1)
    epsilon = max(_ringing(frequencies, shaped**2), settings.separation / pulse.peak)
    # A wavelet that outlasts the pulse would bring back only errors there, much magnified.
    band = np.minimum(settings.greatest_gain * abs(ideal) ** 3 / (amplitude + 1e-30), 1)
    # The pulse's band may need fewer samples than the gather has. The traces run on past the
    # record, so that their ends can be tapered outside it.
    length = min(axis.length, fft.fast_length(int(2 * pulse.top / frequencies[1])))
    samples = axis.samples * length // axis.length + round(2 * epsilon * length * frequencies[1])
    shaper = Shaper(ideal, signal, band, settings.water_level, length, min(samples, length))
    return pulse, shaper, epsilon


def constant_phase(steep: Array, shaper: Shaper, length: int) -> complex:
    """The wavelet's phase factor in whitened steep plane waves, whose transform has this length.

    A predicted multiple takes its phase from its subevents, so the wavelet's matters only in that
    it lengthens the pulse. It is the constant one that the strongest events share, up to a sign.
    """
    weighted = (steep * (shaper.signal * abs(shaper.pulse))).astype(np.complex64)
    analytic = fft.ifft(weighted, length)
    analytic /= abs(analytic).max() or 1
    peaks = analytic[abs(analytic) > 0.1].astype(complex)
    return complex(np.exp(0.5j * np.angle(np.sum(peaks**2 * abs(peaks) ** 6))))


def _ringing(frequencies: Array, power: Array) -> float:
    """The last lag in s at which the autocorrelation of this spectrum still rings."""
    length = fft.fast_length(8 * len(power))
    correlation = abs(fft.irfft(power.astype(complex), length, keep=length // 2))
    return float(
        np.flatnonzero(correlation > RINGING * correlation[0])[-1] / length / frequencies[1]
    )
