"""Two-way transmission from the data (Zou and Weglein, equations 4 and 5).

Band-limited data have no zero frequency, so the paper's integrals over a pulse are read as
energies. A primary of amplitude p under a transmission T has the reflection coefficient p / T,
and leaves T - p^2 / T. That is causal, so one sweep down replaces the paper's iterations.
"""

import numpy as np

from seisproc.gather import Array
from seisproc.methods.internal.settings import InternalSettings
from seisproc.numerics.compiled import compiled


def transmission(energy: Array, gap: int) -> Array:
    """The transmission below each sample, from (rows, samples) of squared primary amplitude.

    An event's energy is spread over its pulse, which is at most `gap` samples long.
    """
    return _sweep(np.ascontiguousarray(energy, np.float32), gap)


def eliminator_gain(
    through: Array, gap: int, least: float = InternalSettings.eliminated[1]
) -> Array:
    """F / b1: one over the transmissions above and below each event, each at least `least`."""
    capped = np.maximum(through, least)
    return 1 / (shifted(capped, -gap) * shifted(capped, gap))


def shifted(values: Array, steps: int, axis: int = -1) -> Array:
    """The value this many steps further along an axis, or its first or last."""
    return values.take(np.arange(values.shape[axis]) + steps, axis=axis, mode="clip")


@compiled
def _sweep(energy: Array, gap: int) -> Array:
    through = np.zeros_like(energy)
    for row in range(len(energy)):
        left = 1.0
        for t in range(energy.shape[1]):
            left -= energy[row, t] / (through[row, t - gap] if t >= gap else 1.0)
            if left < 1e-6:
                break
            through[row, t] = left
    return through
