"""Keeping adaptive subtraction close to a prediction whose amplitude means something.

Internal multiples are weak and have the moveout of the primaries around them, so a free matching
filter lowers the energy best by removing primaries.
"""

import numpy as np
from scipy import ndimage

from seisproc.gather import Array, Gather
from seisproc.methods.band import measure_band

# Matching may scale the whole prediction down, or up by this factor at most...
MOST_GAIN = 8.0
# ...and then change it locally by this share of its envelope.
LEEWAY = 0.3
# Windows whose time-weighted energy is under this share of the greatest do not vote on the gain.
FAINT = 1e-2


def restrain(gather: Gather, model: Array, matched: Array) -> Array:
    """`matched`, drawn back towards a multiple of `model`. All are (traces, samples)."""
    size = float(abs(model).max(initial=0))
    if not size:
        return np.zeros_like(model)
    model, matched = model / size, matched / size
    window = max(round(1.5 * measure_band(model, gather.interval).period / gather.interval), 3)

    def local(values: Array) -> Array:
        return ndimage.uniform_filter1d(ndimage.uniform_filter1d(values, window), window)

    energy = abs(local(model**2))
    weighted = energy * gather.times**2
    voting = (weighted >= FAINT * weighted.max()) & (energy > 0)
    gain = np.median(local(model * matched)[voting] / energy[voting])
    gain = float(np.clip(gain, 0, MOST_GAIN))
    change = matched - gain * model
    allowed = LEEWAY * gain * np.sqrt(energy / (abs(local(change**2)) + 1e-20))
    return size * (gain * model + change * np.minimum(allowed, 1))
