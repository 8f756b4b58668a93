"""Plane waves at uneven depths, by interpolation between a few flat levels."""

import numpy as np

from seisproc.gather import Array


def phasor(phase: Array) -> Array:
    """exp(i phase) as complex64, for a real or complex phase; much faster than `np.exp`."""
    angle = phase.real.astype(np.float32)
    size: Array | float = 1.0
    if np.iscomplexobj(phase):
        # The limits keep products clear of overflow, and of subnormal numbers, which are slow.
        size = np.exp(np.clip(-phase.imag.astype(np.float32, copy=False), -25, 25))
    result = np.empty(angle.shape, np.complex64)
    np.multiply(np.cos(angle), size, out=result.real)
    np.multiply(np.sin(angle), size, out=result.imag)
    return result


def chebyshev_levels(relief: float, steepest: float) -> Array:
    """Depths from 0 to `relief` m between which exp(-iqz) interpolates, for q up to `steepest`."""
    if not relief:
        return np.zeros(1)
    half_phase = steepest * relief / 2
    count = int(np.ceil(half_phase + 2 * np.cbrt(half_phase))) + 2
    return relief * (1 - np.cos(np.pi * (np.arange(count) + 0.5) / count)) / 2


def lagrange_shares(levels: Array, depths: Array) -> Array:
    """(levels, *depths.shape, 1) weights that interpolate from the levels to the depths."""
    shares = np.empty((len(levels), *depths.shape, 1), np.float32)
    for share, level in zip(shares, levels, strict=True):
        others = levels[levels != level]
        share[..., 0] = np.prod((depths[..., None] - others) / (level - others), axis=-1)
    return shares
