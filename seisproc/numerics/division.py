"""Dividing by what may be small. Floors are amplitudes, in the divisor's own units."""

import numpy as np

from seisproc.gather import Array


def power_of(values: Array) -> Array:
    """The squared magnitude of real or complex values, in their own precision."""
    if not np.iscomplexobj(values):
        return np.square(values)
    return np.square(values.real) + np.square(values.imag)


def damped_inverse(spectrum: Array, floor: Array | float) -> Array:
    """Wiener's 1 / spectrum, which falls to zero below `floor`: for where that is noise."""
    return spectrum.conj() / (power_of(spectrum) + floor**2)


def capped_inverse(spectrum: Array, floor: Array | float) -> Array:
    """1 / spectrum, with a size that levels off at 1 / floor and is unbiased well above it."""
    size = abs(spectrum) + 1e-12 * np.max(floor)
    return np.conj(spectrum) / (size * floor * (1 + (size / floor) ** 8) ** (1 / 8))


def best_factor(model: Array, data: Array, axis: int | tuple[int, ...] | None = None) -> Array:
    """The multiple of the model that is nearest to the data, in least squares along `axis`."""
    power = np.sum(power_of(model), axis=axis)
    return np.sum(model.conj() * data, axis=axis) / (power + np.finfo(float).tiny)
