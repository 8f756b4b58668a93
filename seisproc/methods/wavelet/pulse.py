"""The short pulse that the data are shaped to before their events are combined.

A spike would ring, and its ringing would pass for reflectors. The derivative of a Gaussian is
as short as its band allows and needs no zero frequency. Its odd phase is harmless, since the
middle leg of a multiple is reversed in time.
"""

from dataclasses import dataclass

import numpy as np

from seisproc.gather import Array
from seisproc.methods.wavelet.white_earth import (
    dominant_index,
    signal_fraction,
    white_earth_amplitude,
)
from seisproc.numerics import fft
from seisproc.numerics.division import stable_inverse
from seisproc.numerics.taper import ramp

# The usable band ends where noise takes over, or the wavelet falls to this share of its peak.
# The pulse peaks this many times lower, and so has a fifth of its amplitude left there.
BAND_EDGE, TOP_OVER_PEAK = 0.01, 2.45
# Divisions by a spectrum stop gaining below these shares of its peak.
WAVELET_FLOOR, PULSE_FLOOR, FEEDBACK_FLOOR = 0.0005, 0.08, 0.25
# Events are told apart once the pulse's autocorrelation has died to this level. For the ideal
# pulse that takes under one period; LEAST_PERIODS leaves a margin.
RINGING, LEAST_PERIODS = 0.03, 1.2
# A wavelet of unknown phase cannot be made as short.
UNKNOWN_PHASE = 1.3
# Undoing the pulse of three legs, and putting back the wavelet, may gain this much at most.
GREATEST_GAIN = 20.0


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

    def pair_filter(self, omega: Array, floor: float = PULSE_FLOOR) -> Array:
        """Undoes the pulse of one upward and one downward leg, where it is above `floor`."""
        upward, downward = (stable_inverse(self.spectrum(w), floor) for w in (omega, -omega))
        # Below that on the low side it falls to zero, since total reflections leak to there.
        lows = ramp(omega.real / (2 * np.pi * self.peak * 0.7 * floor) - 0.15)
        return (upward * downward * lows).astype(np.complex64)

    def feedback_filter(self, omega: Array) -> Array:
        """The pair filter without the band's edges, where errors would grow with every round."""
        return self.pair_filter(omega, FEEDBACK_FLOOR)

    def edge_filter(self, omega: Array) -> Array:
        """What the feedback filter leaves of the pair filter."""
        return self.pair_filter(omega) - self.feedback_filter(omega)


@dataclass(frozen=True)
class Shaping:
    """The filters from the source wavelet to the pulse and back, and the epsilon (s) it allows."""

    pulse: Pulse
    forward: Array
    back: Array
    epsilon: float


def design_shaping(frequencies: Array, power: Array, wavelet: Array | None) -> Shaping:
    """Choose the shortest pulse that the signal's band supports.

    Args:
        frequencies: In Hz, evenly spaced from 0.
        power: The mean power spectrum of the data's plane waves.
        wavelet: Its spectrum. Without it the earth is taken to be white and the phase is left
            alone.
    """
    known = wavelet is not None
    dominant = dominant_index(power)
    if wavelet is None:
        wavelet = white_earth_amplitude(power)
        noise = min(2 * wavelet[dominant - 1 :].min(), 0.3 * wavelet.max())
        share = np.minimum(wavelet / noise, 1) ** 2
    else:
        share = signal_fraction(power, abs(wavelet) ** 2)
    signal = (abs(wavelet) > BAND_EDGE * abs(wavelet).max()) & (share > 0.9)
    edge = frequencies[max(np.flatnonzero(signal).max(initial=0), dominant - 1, 1)]
    # The pulse must have died away by the last frequency, or the cut there would ring.
    pulse = Pulse(float(min(edge, 0.85 * frequencies[-1]) / TOP_OVER_PEAK))

    ideal = pulse.spectrum(2 * np.pi * frequencies)
    forward = ideal * stable_inverse(wavelet, WAVELET_FLOOR)
    forward *= share * ramp(8 * (1 - frequencies / frequencies[-1]))
    length = max(_ringing(frequencies, abs(forward * wavelet) ** 2), LEAST_PERIODS / pulse.peak)
    back = wavelet * stable_inverse(ideal, PULSE_FLOOR)
    # A wavelet that outlasts the pulse would bring back only errors there, much magnified.
    relative = abs(wavelet) / abs(wavelet).max()
    back *= np.minimum(GREATEST_GAIN * abs(ideal) ** 3 / (relative + 1e-30), 1)
    return Shaping(pulse, forward, back, length * (1 if known else UNKNOWN_PHASE))


def _ringing(frequencies: Array, power: Array) -> float:
    """The last lag in s at which the autocorrelation of this spectrum still rings."""
    length = fft.fast_length(8 * len(power))
    correlation = abs(fft.irfft(power.astype(complex), length, keep=length // 2))
    return float(
        np.flatnonzero(correlation > RINGING * correlation[0])[-1] / length / frequencies[1]
    )
