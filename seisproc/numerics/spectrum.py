"""Spectra at complex frequency. A delay is exp(-iwt), as in NumPy."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seisproc.gather import Array
from seisproc.numerics import fft
from seisproc.numerics.taper import ramp

# The fraction of the kept band over which its top is tapered.
BAND_EDGE = 0.08


@dataclass(frozen=True)
class FrequencyAxis:
    """The damped transform of traces that start at `start` s; hashable, to key cached operators.

    Traces are multiplied by exp(-damping t) first. That weakens what wraps round by
    exp(-decay), and moves the poles at grazing incidence and ghost notches off the axis.

    Attributes:
        top: Highest frequency kept, in Hz; None keeps all.
        padding: The period, in record lengths.
        decay: The natural log of the damping over one period; 0 gives the plain transform.
    """

    samples: int
    interval: float
    start: float = 0.0
    top: float | None = None
    padding: float = 2.0
    decay: float = 5.0

    @cached_property
    def length(self) -> int:
        """Samples in one period."""
        return fft.fast_length(int(np.ceil(self.padding * self.samples)))

    @cached_property
    def damping(self) -> float:
        """In 1/s."""
        return self.decay / (self.length * self.interval)

    @cached_property
    def frequencies(self) -> Array:
        """In Hz."""
        hertz = np.fft.rfftfreq(self.length, self.interval)
        return hertz if self.top is None else hertz[hertz <= self.top]

    @cached_property
    def omega(self) -> Array:
        """Complex angular frequencies, in rad/s."""
        return 2 * np.pi * self.frequencies - 1j * self.damping

    def forward(self, traces: Array) -> Array:
        """(..., samples) to (..., frequencies), with phase counted from time zero."""
        damped = traces * self._envelope(-1, traces)
        spectra = fft.rfft(damped, self.length, keep=len(self.omega))
        if self.start:
            spectra *= np.exp(-1j * self.omega * self.start).astype(spectra.dtype)
        return spectra

    def inverse(self, spectra: Array) -> Array:
        """(..., frequencies) to (..., samples)."""
        if self.start:
            spectra = spectra * np.exp(1j * self.omega * self.start).astype(spectra.dtype)
        traces = fft.irfft(spectra, self.length, keep=self.samples)
        traces *= self._envelope(1, traces)
        return traces

    def finer(self, spectra: Array, factor: int, samples: int) -> Array:
        """As `inverse` from time zero, but so many `samples`, at `factor` times the rate."""
        growth = factor * np.exp(self.damping * self.interval / factor * np.arange(samples))
        return fft.irfft(spectra, factor * self.length, keep=samples) * growth.astype(np.float32)

    def _envelope(self, sign: int, like: Array) -> Array:
        growth = np.exp(sign * self.damping * self.interval * np.arange(like.shape[-1]))
        return growth.astype(np.float32) if like.dtype == np.float32 else growth


def vertical_wavenumber(k: Array, omega: Array, velocity: float) -> Array:
    """q in rad/m, on the branch where the down-going wave exp(-iqz) decays. Arguments broadcast."""
    square = np.asarray(k**2 - (omega / velocity) ** 2 + 0j)
    # The root's two parts, in real arithmetic: `np.sqrt` of complex values is five times slower.
    greater = np.sqrt((abs(square) + abs(square.real)) / 2)
    lesser = abs(square.imag) / (2 * greater + np.finfo(square.dtype).tiny)
    q, evanescent = np.empty_like(square), square.real > 0
    np.copysign(np.where(evanescent, lesser, greater), square.imag, out=q.real)
    np.negative(np.where(evanescent, greater, lesser), out=q.imag)
    return q


def phasor(phase: Array) -> Array:
    """exp(i phase) as complex64, for a real or complex phase; much faster than `np.exp`."""
    angle = phase.real.astype(np.float32)
    size: Array | float = 1.0
    if np.iscomplexobj(phase):
        # The limits keep products clear of overflow, and of subnormal numbers, which are slow.
        size = np.exp(np.clip(-phase.imag.astype(np.float32, copy=False), -25, 25))
    result = np.empty(angle.shape, np.complex64)
    np.multiply(np.cos(angle), size, out=result.real)
    np.multiply(np.sin(angle), size, out=result.imag)
    return result


def band_edge(axis: FrequencyAxis, fraction: float = BAND_EDGE) -> Array:
    """Weights that taper this fraction of the band, at its top.

    Nyquist is an edge too: an operator jumps there, and a spike would ring to the record's end.
    """
    return ramp((1 - axis.frequencies / axis.frequencies[-1]) / fraction)
