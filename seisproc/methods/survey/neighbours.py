"""Choosing the recorded traces from which one that was not recorded is built (Wang and Hung)."""

import numpy as np
from scipy.spatial import KDTree

from seisproc.gather import Array
from seisproc.methods.survey.differential_moveout import Stations
from seisproc.methods.survey.settings import RegularisationSettings
from seisproc.numerics.taper import ramp_between


class Neighbours:
    """Recorded traces, searchable by midpoint, offset and azimuth.

    Swapping a source with its receiver changes none of the three, which is reciprocity.
    """

    def __init__(
        self,
        stations: Stations,
        wavelength: float,
        settings: RegularisationSettings = RegularisationSettings(),
    ) -> None:
        self._wavelength, self._settings = wavelength, settings
        self._blending = settings.blending(stations.source.shape[1])
        self._blended = min(self._blending.traces, len(stations.source))
        self._tree = KDTree(self._features(stations), balanced_tree=False)

    def find(self, stations: Stations) -> tuple[Array, Array]:
        """(m, k) trace numbers, nearest first, and the weights that interpolate between them."""
        wanted = self._features(stations)
        distances, traces = self._tree.query(wanted, range(1, self._blended + 1))
        weights = np.zeros(traces.shape)
        weights[:, 0] = 1
        # A trace that lies within the noise of the one wanted is taken as it is.
        settings = self._settings
        between = distances[:, 0] > settings.nugget
        around = self._tree.data[traces[between]] - wanted[between, None]
        weights[between] = _kriging(around / self._blending.length, settings.nugget)
        return traces, weights * ramp_between(distances[:, :1], settings.taper, settings.near)

    def nearest(self, stations: Stations) -> tuple[Array, Array]:
        """As `find`, for one trace each, which may be up to twice as far as the very nearest.

        That search is twice as quick.
        """
        distances, traces = self._tree.query(self._features(stations), [1], eps=1)
        return traces, ramp_between(distances, self._settings.taper, self._settings.near)

    def _features(self, stations: Stations) -> Array:
        offsets, distances = stations.offsets, stations.distances
        hyperbola = np.hypot(distances, self._blending.apex * self._wavelength)
        columns = [stations.midpoints, self._blending.offset_weight * hyperbola]
        if offsets.shape[1] == 2:
            turn = (
                self._settings.azimuth_weight
                * distances
                * np.exp(2j * np.arctan2(*offsets.T[::-1]))
            )
            columns += [turn.real, turn.imag]
        return np.column_stack(columns) / self._wavelength


def _kriging(points: Array, nugget: float) -> Array:
    """Weights, summing to one, that best estimate the value at the origin from (m, k, d) points."""
    products = points @ points.transpose(0, 2, 1)
    squares = np.einsum("mkk->mk", products).copy()
    likeness = np.exp(2 * products - squares[:, :, None] - squares[:, None, :])
    likeness += nugget * np.eye(points.shape[1])
    sides = np.stack([np.exp(-squares), np.ones_like(squares)], -1)
    simple, mean = np.moveaxis(np.linalg.solve(likeness, sides), -1, 0)
    return simple + mean * (1 - simple.sum(1, keepdims=True)) / mean.sum(1, keepdims=True)
