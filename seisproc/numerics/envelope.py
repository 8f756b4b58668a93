"""Envelopes of traces, and the positions of their peaks between samples."""

import numpy as np

from seisproc.gather import Array
from seisproc.numerics import fft


def analytic(traces: Array) -> Array:
    """Traces plus i times their Hilbert transform; its magnitude is their envelope."""
    samples = traces.shape[-1]
    length = fft.fast_length(samples + samples // 8)
    spectra = fft.rfft(traces, length)
    spectra[..., 1:-1] *= 2
    return fft.ifft(spectra, length, keep=samples)


def vertex(before: Array, middle: Array, after: Array) -> Array:
    """Where the parabola through three values peaks, in samples from the middle one."""
    bend = np.maximum(2 * middle - before - after, 1e-300)
    return np.clip((after - before) / (2 * bend), -1, 1)
