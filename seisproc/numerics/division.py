"""Dividing by what may be small."""

import numpy as np

from seisproc.gather import Array


def power_of(values: Array) -> Array:
    """The squared magnitude of real or complex values, in their own precision."""
    if not np.iscomplexobj(values):
        return np.square(values)
    return np.square(values.real) + np.square(values.imag)


def stable_inverse(
    spectrum: Array, water_level: float, order: int = 1, peak: float | None = None
) -> Array:
    """1 / spectrum, unbiased where the spectrum is well above `water_level` times its `peak`.

    Below that level, their product falls as the spectrum to the power `order`. So with 1 the
    inverse levels off, and with more it falls to zero, as suits a band that holds only noise.
    """
    size = abs(spectrum).astype(float)
    floor = water_level * (peak or size.max())
    size = np.maximum(size / floor, 1e-12)
    passed = (1 + size**-8) ** (-order / 8)
    return np.conj(spectrum) / floor * (passed / size**2 / floor)


def wiener_inverse(spectrum: Array, noise: Array | float) -> tuple[Array, Array]:
    """The inverse damped by a `noise` power, and the fraction of its denominator that is noise."""
    inverse, scale = np.conjugate(spectrum), 1 / (power_of(spectrum) + noise)
    inverse *= scale
    scale *= noise
    return inverse, scale


def best_factor(model: Array, data: Array, axis: int | tuple[int, ...] | None = None) -> Array:
    """The multiple of the model that is nearest to the data, in least squares along `axis`."""
    power = np.sum(power_of(model), axis=axis)
    return np.sum(model.conj() * data, axis=axis) / (power + np.finfo(float).tiny)
