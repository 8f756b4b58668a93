"""Source wavelets, noise, and the band that a wavelet fills."""

from collections.abc import Sequence

import numpy as np

from seisproc.gather import Array, Gather, Wavelet
from seisproc.numerics import fft
from seisproc.numerics.spectrum import FrequencyAxis

# Frequencies weaker than this, relative to the wavelet's peak, are not modelled.
NEGLIGIBLE = 1e-6
# What wraps round from later periods is weakened by exp(-11), or 95 dB.
DECAY = 11.0
# A period of two records leaves room for the precursors of a band-limited pulse.
PADDING = 2.0
# A Ricker wavelet has fallen below 1e-8 this many periods from its peak.
RICKER_HALF_LENGTH = 1.5


def ricker(frequency: float, interval: float, delay: float = 0.0) -> Wavelet:
    """A Ricker wavelet of that peak frequency (Hz), with its peak of 1 at `delay` s."""
    half = RICKER_HALF_LENGTH / frequency
    first, last = np.floor((delay - half) / interval), np.ceil((delay + half) / interval)
    times = interval * np.arange(first, last + 1)
    phase = (np.pi * frequency * (times - delay)) ** 2
    return Wavelet((1 - 2 * phase) * np.exp(-phase), interval, float(times[0]))


def air_gun(
    frequency: float, interval: float, bubble: float = 0.25, bubble_period: float = 0.11
) -> Wavelet:
    """A causal pulse with a peak of 1 and most energy near `frequency` Hz, then its bubbles.

    Each bubble comes `bubble_period` s after the last, is broader, and has `bubble` times its
    peak. The pulse is the rate of change of a burst of outflow that rises faster than it falls.
    """
    rise = fall = 0.2 / frequency
    onset = 5.5 * rise  # late enough for the pulse to start from nothing
    count = int(np.log(1e-3) / np.log(bubble)) + 1 if bubble else 1
    duration = onset + (count - 1) * bubble_period + 30 * fall
    samples = int(duration / interval) + 1
    length = fft.fast_length(2 * samples)
    omega = 2 * np.pi * np.fft.rfftfreq(length, interval)
    burst = np.exp(-0.5 * (omega * rise) ** 2 - 1j * omega * onset) / (1 + 1j * omega * fall)
    amplitudes = np.zeros(samples)
    for n in range(count):
        broadening = np.exp(-1j * omega * n * bubble_period) / (1 + 1j * omega * fall) ** min(n, 2)
        pulse = fft.irfft(1j * omega * burst * broadening, length, keep=samples)
        amplitudes += bubble**n * pulse / pulse.max()
    return Wavelet(amplitudes / amplitudes.max(), interval)


def add_noise(
    gather: Gather, wavelet: Wavelet, decibels: float, seed: int | Sequence[int] = 0
) -> Gather:
    """The gather plus Gaussian noise in the wavelet's band, `decibels` under the gather's RMS."""
    length = fft.fast_length(gather.samples)
    white = np.random.default_rng(seed).standard_normal((len(gather), length))
    omega = 2 * np.pi * np.fft.rfftfreq(length, gather.interval)
    band = abs(wavelet.spectrum(omega, gather.interval))
    noise = fft.irfft(fft.rfft(white) * band, length, keep=gather.samples)
    scale = _rms(gather.traces) / _rms(noise) * 10 ** (-decibels / 20)
    return gather.with_traces(gather.traces + scale * noise)


def damped_axis(wavelet: Wavelet, samples: int, start: float) -> FrequencyAxis:
    """The complex frequencies at which to model a record of this wavelet."""
    interval = wavelet.interval
    before_record = max(0.0, start - wavelet.start) / interval
    padding = PADDING * (1 + before_record / samples)
    whole = FrequencyAxis(samples, interval, start, None, padding, DECAY)
    strength = abs(wavelet.spectrum(whole.omega, interval))
    top = whole.frequencies[strength > NEGLIGIBLE * strength.max()][-1]
    return FrequencyAxis(samples, interval, start, float(top), padding, DECAY)


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values, dtype=float))))
