"""Reading traces between their samples. Compiled kernels take their taps from here too."""

import numpy as np

from seisproc.gather import Array

# This many taps are good to 0.2 % up to this fraction of the Nyquist frequency.
SINC_TAPS, SINC_BAND = 10, 0.6
# Positions are rounded to 2 to this power parts of a sample.
PHASE_BITS = 10


def sinc_taps(phases: int, count: int = SINC_TAPS, band: float = SINC_BAND) -> Array:
    """(phases + 1, count) weights. Row p reads p / phases of a sample after tap count / 2 - 1.

    They are the least-squares fit to a delay, up to the fraction `band` of the Nyquist frequency.
    """
    lags = np.arange(count) + 1 - count // 2
    wanted = np.sinc(band * (lags[:, None] - np.linspace(0, 1, phases + 1)))
    taps = np.linalg.solve(np.sinc(band * (lags[:, None] - lags)), wanted)
    return (taps / taps.sum(axis=0)).T.astype(np.float32, order="C")


_TAPS = sinc_taps(1 << PHASE_BITS)[:-1].T.copy()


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
