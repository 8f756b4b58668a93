"""RMS velocity against zero-offset time, at one CMP and over a survey.

A place is a row of one or two numbers: (cdp,) or (inline, crossline).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from seisproc.gather import Array
from seisproc.numerics.scattered import Scattered

# Enough CMPs to average the scatter of midpoints in their bins, and to span both ways in 3D.
NEIGHBOURS = 25


@dataclass(frozen=True)
class VelocityFunction:
    """RMS velocities (m/s) at rising times (s): linear between picks, constant beyond them."""

    times: Array
    velocities: Array

    def __call__(self, times: ArrayLike) -> Array:
        return np.asarray(np.interp(np.asarray(times), self.times, self.velocities))

    def interval(self, times: Array) -> Array:
        """Dix's interval velocities, kept between 0.7 and 2.5 times the RMS velocity."""
        rms, step = self(times), 0.05
        early, late = np.maximum(times - step, 0), np.maximum(times, 0) + step
        squared = (late * self(late) ** 2 - early * self(early) ** 2) / (late - early)
        return np.sqrt(np.clip(squared, (0.7 * rms) ** 2, (2.5 * rms) ** 2))


class VelocityField:
    """Velocity functions at distinct places (n, 1 or 2), blended linearly at constant time."""

    def __init__(self, places: Array, functions: Sequence[VelocityFunction]) -> None:
        self.places, self.functions = Scattered(places), list(functions)

    def at(self, place: ArrayLike) -> VelocityFunction:
        """The function at one place."""
        places = np.atleast_2d(np.asarray(place))
        index, weight = self.places.weights(places)
        times = np.unique(np.concatenate([self.functions[i].times for i in index[weight > 0]]))
        return VelocityFunction(times, self.sample(places, times)[0])

    def sample(self, places: Array, times: Array) -> Array:
        """Velocities of shape (m, samples) at m places, for times (samples,) or (m, samples)."""
        times = np.broadcast_to(times, (len(places), times.shape[-1]))
        velocities = np.zeros(times.shape)
        for row, (index, weight) in enumerate(zip(*self.places.weights(places), strict=True)):
            for i, share in zip(index[weight > 0], weight[weight > 0], strict=True):
                velocities[row] += share * self.functions[i](times[row])
        return velocities


class Horizon:
    """A reflector's zero-offset times (s) at distinct places."""

    def __init__(self, places: Array, times: Array) -> None:
        self.places, self.times = Scattered(places), np.asarray(times, float)

    def sample(self, places: Array) -> Array:
        """Times at (m, 1 or 2) places."""
        return self.places.interpolate(self.times, places)

    def reaches(self, place: Array) -> bool:
        """Picks hold beyond their ends for as far as they are apart; a lone one, everywhere."""
        return len(self.places) == 1 or self.places.distance(place[None])[0] <= self.places.spacing


class CmpMap:
    """Where the places lie on the map, from the places and (x, y) midpoints of any traces."""

    def __init__(self, places: Array, midpoints: Array) -> None:
        from scipy.spatial import KDTree

        self.places, which, fold = np.unique(
            places, axis=0, return_inverse=True, return_counts=True
        )
        totals = [np.bincount(which.ravel(), column) for column in midpoints.T]
        self.midpoints = np.column_stack(totals) / fold[:, None]
        self._by_place, self._by_position = KDTree(self.places), KDTree(self.midpoints)

    def nearest_places(self, positions: Array) -> Array:
        """The place of the CMP nearest to each (x, y) row."""
        return self.places[self._by_position.query(positions)[1]]

    def steps(self, place: Array) -> Array:
        """(1 or 2, 2): the metres in x and y that one step of each number moves, near a place.

        A number that does not vary in the survey has a step of zero.
        """
        count = min(NEIGHBOURS, len(self.places))
        near = np.atleast_1d(self._by_place.query(place, count)[1])
        places, midpoints = (v[near] - v[near].mean(axis=0) for v in (self.places, self.midpoints))
        return np.linalg.lstsq(places, midpoints)[0]
