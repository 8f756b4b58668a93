"""Local means and fits. Widths are in samples, and data are mirrored at their edges."""

from typing import Literal

import numpy as np
from scipy import ndimage

from seisproc.gather import Array


def running_mean(values: Array, *widths: float) -> Array:
    """The centred mean over about these widths, one for each of the last axes."""
    odd = [2 * int(width / 2) + 1 for width in widths]
    return ndimage.uniform_filter(values, [1] * (values.ndim - len(odd)) + odd)


def triangle_mean(values: Array, *widths: float) -> Array:
    """As `running_mean`, with weights that fall to zero half a width from the centre."""
    halves = [width / 2 for width in widths]
    return running_mean(running_mean(values, *halves), *halves)


def three_point_mean(values: Array, *axes: int) -> Array:
    """The narrowest triangle, with weights 1, 2, 1, along each of these axes."""
    for axis in axes:
        values = ndimage.correlate1d(values, [0.25, 0.5, 0.25], axis)
    return values


def running_median(values: Array, count: int, ends: Literal["edge", "reflect"] = "edge") -> Array:
    """The median of an odd `count` along the last axis.

    Holding the edge keeps a steady rise. Reflecting leaves out a fault that lies at an end.
    """
    half = count // 2
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(half, half)], ends)
    # SciPy's filter is many times faster on one long row.
    medians = ndimage.median_filter(padded.ravel(), count).reshape(padded.shape)
    return medians[..., half : half + values.shape[-1]]


def local_polynomial(
    places: Array, width: float, degree: int, trust: Array | float = 1.0, damping: float = 1e-4
) -> Array:
    """The matrix that replaces each value by a polynomial's, fitted to its neighbours.

    They count by their `trust`, and by a Gaussian of standard deviation `width` in the units of
    `places`, which need not be even. `damping` holds the slopes where neighbours are too few.
    """
    apart = (places - places[:, None]) / width
    weights = np.exp(-np.minimum(apart**2 / 2, 30)) * trust
    weights /= weights.sum(axis=1, keepdims=True)
    powers = np.stack([apart**n for n in range(degree + 1)], axis=1)
    weighted = powers * weights[:, None]
    normal = weighted @ powers.swapaxes(1, 2) + np.diag([0, *[damping] * degree])
    return (np.linalg.inv(normal)[:, :1] @ weighted)[:, 0]
