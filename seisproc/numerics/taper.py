"""Smooth ramps, to fade the edges of data."""

import numpy as np

from seisproc.gather import Array


def ramp(position: Array) -> Array:
    """0 up to position 0, rising as a squared sine to 1 from position 1; float32."""
    return np.sin(np.pi / 2 * np.clip(position, 0, 1).astype(np.float32)) ** 2


def fade(count: int, first: float, last: float) -> Array:
    """`count` weights that rise over the `first` samples and fall over the `last`."""
    index = np.arange(count)
    return ramp((index + 1) / (first + 1)) * ramp((count - index) / (last + 1))


def sine_window(length: int) -> Array:
    """A window whose half-overlapping copies have squares that sum to 1; float32."""
    return np.sin(np.pi * (np.arange(length, dtype=np.float32) + 0.5) / length)
