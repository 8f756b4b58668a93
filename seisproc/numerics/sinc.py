"""Reading traces between their samples."""

import numpy as np

from seisproc.gather import Array

# A windowed sinc this long is good to 0.3 % up to 60 % of the Nyquist frequency.
SINC_TAPS = 10
# Positions are rounded to 2 to this power parts of a sample.
PHASE_BITS = 10


def sinc_taps(fractions: Array) -> Array:
    """(n, SINC_TAPS) weights that read a fraction of a sample after tap SINC_TAPS / 2 - 1."""
    half = SINC_TAPS // 2
    distance = np.arange(1 - half, half + 1) - fractions[:, None]
    taps = np.sinc(distance) * np.i0(6.5 * np.sqrt(1 - (distance / half) ** 2))
    return (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)


_TAPS = sinc_taps(np.arange(1 << PHASE_BITS) / (1 << PHASE_BITS)).T.copy()


def read_between(traces: Array, positions: Array) -> Array:
    """Traces (n, samples) at fractional sample numbers (..., n, m), held at the record's ends."""
    count, samples = traces.shape
    padded = np.zeros((count, samples + SINC_TAPS - 1), np.float32)
    padded[:, SINC_TAPS // 2 - 1 :][:, :samples] = traces
    fine = (np.clip(positions, 0, samples - 1) * (1 << PHASE_BITS) + 0.5).astype(np.intp)
    phase = fine & (_TAPS.shape[1] - 1)
    sample = (fine >> PHASE_BITS) + padded.shape[1] * np.arange(count)[:, None]
    values = np.zeros(sample.shape, np.float32)
    for tap, weights in enumerate(_TAPS):
        values += padded.ravel()[tap:].take(sample) * weights.take(phase)
    return values
