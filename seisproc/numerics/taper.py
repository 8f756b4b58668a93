"""Smooth ramps, to taper the edges of data and to cut them into windows."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisproc.gather import Array


def ramp(position: Array) -> Array:
    """0 up to position 0, rising as a squared sine to 1 from position 1; float32."""
    angle = np.empty(np.shape(position), np.float32)
    np.clip(position, 0, 1, out=angle, casting="unsafe")
    angle *= np.pi / 2
    return np.square(np.sin(angle, out=angle), out=angle)[()]


def ramp_between(values: Array, zero: float, one: float) -> Array:
    """A ramp that is 0 where the values are `zero`, and 1 where they are `one`."""
    return ramp((values - zero) / (one - zero))


def end_taper(count: int, first: float, last: float) -> Array:
    """`count` weights that rise over the `first` samples and fall over the `last`."""
    index = np.arange(count)
    return ramp((index + 1) / (first + 1)) * ramp((count - index) / (last + 1))


def sine_window(length: int) -> Array:
    """A window whose half-overlapping copies have squares that sum to 1; float32."""
    return np.sin(np.pi * (np.arange(length, dtype=np.float32) + 0.5) / length)


def split_windows(values: Array, length: int, mirror: bool = False) -> Array:
    """The last axis as (windows, even `length`): tapered, half overlapping, centred from its start.

    Before that start the values are zero, or with `mirror` an even function.
    """
    half, others = length // 2, [(0, 0)] * (values.ndim - 1)
    padded = np.pad(values, [*others, (half, half + -values.shape[-1] % half)])
    if mirror:
        padded[..., :half] = padded[..., 2 * half : half : -1]
    return sliding_window_view(padded, length, axis=-1)[..., ::half, :] * sine_window(length)


def join_windows(windows: Array, count: int) -> Array:
    """The inverse of `split_windows`, and its adjoint, for an axis of `count` values."""
    half = windows.shape[-1] // 2
    windows = windows * sine_window(2 * half)
    joined = windows[..., 1:, :half] + windows[..., :-1, half:]
    return joined.reshape(*joined.shape[:-2], -1)[..., :count]
