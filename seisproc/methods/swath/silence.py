"""Keeping the noise of a sum over bounce points out of the silent parts of a record."""

import numpy as np
from scipy.ndimage import minimum_filter1d

from seisproc.gather import Array
from seisproc.numerics.smoothing import triangle_mean
from seisproc.numerics.taper import ramp_between

# A multiple that a primary partly cancels may have this many times the record's power.
CANCELLED = 4.0
# Between these fractions of a shot's greatest predicted power, a prediction comes clear of noise.
ABOVE_NOISE = (0.005, 0.02)


def within_record(removed: Array, traces: Array, period: float) -> Array:
    """What is `removed` from a shot (n, samples), less its faint parts that outweigh the traces.

    Legs from sparse traces leave noise about 30 dB under the multiples, and subtracting it where
    nothing was recorded would invent events. `period` is the dominant one, in samples.
    """
    recorded, predicted = (
        abs(triangle_mean(np.square(x, dtype=float), period)) for x in (traces, removed)
    )
    gain = np.minimum(CANCELLED * recorded, predicted) / (predicted + np.finfo(float).tiny)
    # Smoothing spread each event's power over the silence beside it.
    gain = minimum_filter1d(np.where(predicted > 0, gain, 1), int(period) | 1)
    # A strong prediction over a silent record is no noise, but a multiple that hides a primary.
    gain = np.maximum(gain, ramp_between(predicted / (predicted.max() or 1), *ABOVE_NOISE))
    return removed * triangle_mean(gain, period / 2).astype(np.float32)
