"""Choosing the recorded traces from which one that was not recorded is built (Wang and Hung)."""

import numpy as np
from scipy.spatial import KDTree

from seisproc.gather import Array
from seisproc.numerics.taper import ramp

# After differential moveout, a metre of offset changes an arrival time about a quarter as much
# as a metre of midpoint does over a typical dip, and a change of azimuth less again.
OFFSET_SHARE = 1 / 4
AZIMUTH_SHARE = 1 / 40
# Traces blended on a line and over an area: enough to surround the new one.
BLENDED = {1: 4, 2: 8}
# The share of a trace's energy taken to be noise. It keeps the weights small.
NUGGET = 1e-3
# A trace this near, in wavelengths, is the one wanted.
COINCIDENT = 1e-3
# Borrowed traces fade out between these distances, in wavelengths: beyond, nothing is better.
NEAR, FAR = 0.5, 3.0


class Neighbours:
    """Recorded traces, searchable by midpoint, offset and azimuth.

    Swapping a source with its receiver changes none of the three, which is reciprocity.
    Positions are (n, dimensions) in m. Traces a `wavelength` apart are taken to be little alike.
    """

    def __init__(self, source: Array, receiver: Array, wavelength: float) -> None:
        self._wavelength = wavelength
        self._blended = min(BLENDED[source.shape[1]], len(source))
        self._tree = KDTree(self._features(source, receiver), balanced_tree=False)

    def find(self, source: Array, receiver: Array) -> tuple[Array, Array]:
        """(m, k) trace numbers, nearest first, and the weights that interpolate between them."""
        wanted = self._features(source, receiver)
        distances, traces = self._tree.query(wanted, range(1, self._blended + 1))
        weights = np.zeros(traces.shape)
        weights[:, 0] = 1
        between = distances[:, 0] > COINCIDENT
        weights[between] = _kriging(self._tree.data[traces[between]] - wanted[between, None])
        return traces, weights * ramp((FAR - distances[:, :1]) / (FAR - NEAR))

    def _features(self, source: Array, receiver: Array) -> Array:
        apart = receiver - source
        offset = np.linalg.norm(apart, axis=1)
        columns = [(source + receiver) / 2, OFFSET_SHARE * offset]
        if apart.shape[1] == 2:
            turn = AZIMUTH_SHARE * offset * np.exp(2j * np.arctan2(apart[:, 1], apart[:, 0]))
            columns += [turn.real, turn.imag]
        return np.column_stack(columns) / self._wavelength


def _kriging(points: Array) -> Array:
    """Weights, summing to one, that best estimate the value at the origin from (m, k, d) points."""
    products = points @ points.transpose(0, 2, 1)
    squares = np.einsum("mkk->mk", products).copy()
    likeness = np.exp(2 * products - squares[:, :, None] - squares[:, None, :])
    likeness += NUGGET * np.eye(points.shape[1])
    sides = np.stack([np.exp(-squares), np.ones_like(squares)], -1)
    simple, mean = np.moveaxis(np.linalg.solve(likeness, sides), -1, 0)
    return simple + mean * (1 - simple.sum(1, keepdims=True)) / mean.sum(1, keepdims=True)
