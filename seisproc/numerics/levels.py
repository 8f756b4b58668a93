"""Plane waves at uneven depths, by interpolation between a few flat levels."""

import numpy as np

from seisproc.gather import Array
from seisproc.numerics.spectrum import phasor

# Going down amplifies an evanescent wave, and with it every error. Waves are tapered from this
# growth, as a natural log.
GREATEST_GROWTH = 4.0


def carry(amplitudes: Array, q: Array, descent: float | Array) -> Array:
    """Up-going plane waves of vertical wavenumber q in rad/m, `descent` m deeper."""
    return amplitudes * phasor(q * np.float32(descent)) if np.any(descent) else amplitudes


def without_growth(amplitudes: Array, q: Array, descent: float) -> Array:
    """The amplitudes less the evanescent waves that could not be carried `descent` m down."""
    if descent <= 0:
        return amplitudes
    growth = np.minimum(q.imag * np.float32(-descent / GREATEST_GROWTH), 1.75)
    return amplitudes * np.exp(-np.square(growth * growth * growth))


def chebyshev_levels(relief: float, steepest: float) -> Array:
    """Depths from 0 to `relief` m between which exp(-iqz) interpolates, for q up to `steepest`."""
    if not relief:
        return np.zeros(1)
    half_phase = steepest * relief / 2
    count = int(np.ceil(half_phase + 2 * np.cbrt(half_phase))) + 2
    return relief * (1 - np.cos(np.pi * (np.arange(count) + 0.5) / count)) / 2


def lagrange_weights(levels: Array, depths: Array) -> Array:
    """(levels, *depths.shape, 1) weights that interpolate from the levels to the depths."""
    weights = np.empty((len(levels), *depths.shape, 1), np.float32)
    for weight, level in zip(weights, levels, strict=True):
        others = levels[levels != level]
        weight[..., 0] = np.prod((depths[..., None] - others) / (level - others), axis=-1)
    return weights
