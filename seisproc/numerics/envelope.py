"""Envelopes of traces, and picking: where energy sets in, and where it peaks."""

import numpy as np

from seisproc.gather import Array
from seisproc.numerics import fft


def analytic(traces: Array, finer: int = 1) -> Array:
    """Traces plus i times their Hilbert transform; its magnitude is their envelope.

    It has `finer` samples for each of theirs.
    """
    samples = traces.shape[-1]
    length = fft.fast_length(samples + samples // 8)
    spectra = fft.rfft(traces, length)
    spectra[..., 1:-1] *= 2
    return fft.ifft(finer * spectra, finer * length, keep=finer * samples)


def vertex(before: Array, middle: Array, after: Array) -> Array:
    """Where the parabola through three values peaks, in samples from the middle one."""
    slope, bend = after - before, 2 * middle - before - after
    return slope / (np.maximum(2 * bend, abs(slope)) + (slope == 0))


def peak_between(values: Array, index: Array) -> Array:
    """Where (..., n) values peak near their sample `index` (...), in fractional samples."""
    index = np.clip(index, 1, values.shape[-1] - 2)
    three = np.take_along_axis(values, index[..., None] + np.arange(-1, 2), axis=-1)
    return index + vertex(*np.moveaxis(three, -1, 0))


def crests(values: Array) -> Array:
    """The mask of the local maxima along the last axis; the ends are none."""
    found, middle = np.zeros(values.shape, bool), values[..., 1:-1]
    found[..., 1:-1] = (middle > values[..., :-2]) & (middle >= values[..., 2:])
    return found


def first_peak(envelope: Array, fraction: float) -> Array:
    """The fractional sample of the first crest with this fraction of the highest value, or NaN."""
    strong = crests(envelope) & (envelope > fraction * envelope.max(axis=-1, keepdims=True))
    return np.where(strong.any(axis=-1), peak_between(envelope, strong.argmax(axis=-1)), np.nan)


def energy_quantile(energy: Array, fraction: float) -> Array:
    """The first sample, along the last axis, by which this fraction of the energy has come."""
    total = np.cumsum(energy, axis=-1, dtype=float)
    return np.argmax(total >= fraction * total[..., -1:], axis=-1)
