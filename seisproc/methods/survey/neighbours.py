"""Choosing the recorded traces from which one that was not recorded is built (Wang and Hung)."""

import numpy as np
from scipy.spatial import KDTree

from seisproc.gather import Array
from seisproc.methods.survey.differential_moveout import Stations
from seisproc.numerics.taper import ramp

# Events that moveout does not follow are mistimed about a quarter as much by a metre of offset
# as by a metre of midpoint, and less again by a change of azimuth.
OFFSET_SHARE = 1 / 4
AZIMUTH_SHARE = 1 / 40
# Traces blended into a new one. More gain nothing, even over an area.
BLENDED = 4
# The share of a trace's energy taken to be noise. It keeps the weights small.
NUGGET = 1e-3
# A trace this near, in wavelengths, is the one wanted.
COINCIDENT = 1e-3
# Borrowed traces fade out between these distances, in wavelengths: beyond, nothing is better.
NEAR, FAR = 0.5, 3.0


class Neighbours:
    """Recorded traces, searchable by midpoint, offset and azimuth.

    Swapping a source with its receiver changes none of the three, which is reciprocity.
    Traces a `wavelength` apart are taken to be little alike.
    """

    def __init__(self, stations: Stations, wavelength: float) -> None:
        self._wavelength = wavelength
        self._blended = min(BLENDED, len(stations.source))
        self._tree = KDTree(self._features(stations), balanced_tree=False)

    def find(self, stations: Stations) -> tuple[Array, Array]:
        """(m, k) trace numbers, nearest first, and the weights that interpolate between them."""
        wanted = self._features(stations)
        distances, traces = self._tree.query(wanted, range(1, self._blended + 1))
        weights = np.zeros(traces.shape)
        weights[:, 0] = 1
        between = distances[:, 0] > COINCIDENT
        weights[between] = _kriging(self._tree.data[traces[between]] - wanted[between, None])
        return traces, weights * ramp((FAR - distances[:, :1]) / (FAR - NEAR))

    def _features(self, stations: Stations) -> Array:
        offsets, distances = stations.offsets, stations.distances
        columns = [stations.midpoints, OFFSET_SHARE * distances]
        if offsets.shape[1] == 2:
            turn = AZIMUTH_SHARE * distances * np.exp(2j * np.arctan2(offsets[:, 1], offsets[:, 0]))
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
