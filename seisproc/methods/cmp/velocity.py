"""RMS velocities and horizons against zero-offset time, at one CMP and over a survey.

A CMP location is a row of one or two numbers: (cdp,) or (inline, crossline).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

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

    @classmethod
    def of_layers(cls, times: Array, velocities: Array) -> Self:
        """From the interval velocities down to each of these times, starting at time zero."""
        return cls(times, np.sqrt(np.cumsum(np.diff(times, prepend=0) * velocities**2) / times))

    def __call__(self, times: ArrayLike) -> Array:
        return np.asarray(np.interp(np.asarray(times), self.times, self.velocities))

    def arrivals(self, times: Array, offsets: Array) -> Array:
        """(offsets, times): when the primaries of these zero-offset times arrive."""
        return np.sqrt(times**2 + (offsets[:, None] / self(times)) ** 2)

    def interval(self, times: Array) -> Array:
        """Dix's interval velocities, kept between 0.7 and 2.5 times the RMS velocity."""
        rms, step = self(times), 0.05
        early, late = np.maximum(times - step, 0), np.maximum(times, 0) + step
        squared = (late * self(late) ** 2 - early * self(early) ** 2) / (late - early)
        return np.sqrt(np.clip(squared, (0.7 * rms) ** 2, (2.5 * rms) ** 2))


class VelocityField:
    """Velocity functions at distinct locations (n, 1 or 2), blended linearly at constant time."""

    def __init__(self, locations: Array, functions: Sequence[VelocityFunction]) -> None:
        self.locations, self.functions = Scattered(locations), list(functions)

    def at(self, location: ArrayLike) -> VelocityFunction:
        """The function at one location."""
        locations = np.atleast_2d(np.asarray(location))
        index, weight = self.locations.weights(locations)
        times = np.unique(np.concatenate([self.functions[i].times for i in index[weight > 0]]))
        return VelocityFunction(times, self.sample(locations, times)[0])

    def sample(self, locations: Array, times: Array) -> Array:
        """Velocities of shape (m, samples) at m locations and (samples,) times."""
        velocities = np.zeros((len(locations), len(times)))
        for row, (index, weight) in enumerate(zip(*self.locations.weights(locations), strict=True)):
            for i, part in zip(index[weight > 0], weight[weight > 0], strict=True):
                velocities[row] += part * self.functions[i](times)
        return velocities


class Horizon:
    """A reflector's zero-offset times (s) at distinct locations."""

    def __init__(self, locations: Array, times: Array) -> None:
        self.locations, self.times = Scattered(locations), np.asarray(times, float)

    def sample(self, locations: Array) -> Array:
        """Times at (m, 1 or 2) locations."""
        return self.locations.interpolate(self.times, locations)

    def reaches(self, location: Array) -> bool:
        """Picks hold beyond their ends for as far as they are apart; a lone one, everywhere."""
        return (
            len(self.locations) == 1
            or self.locations.distance(location[None])[0] <= self.locations.spacing
        )


class CmpMap:
    """Where the locations lie on the map, from the locations and (x, y) midpoints of any traces."""

    def __init__(self, locations: Array, midpoints: Array) -> None:
        from scipy.spatial import KDTree

        self.locations, which, fold = np.unique(
            locations, axis=0, return_inverse=True, return_counts=True
        )
        totals = [np.bincount(which.ravel(), column) for column in midpoints.T]
        self.midpoints = np.column_stack(totals) / fold[:, None]
        self._by_location, self._by_position = KDTree(self.locations), KDTree(self.midpoints)

    def nearest_locations(self, positions: Array) -> Array:
        """The location of the CMP nearest to each (x, y) row."""
        return self.locations[self._by_position.query(positions)[1]]

    def steps(self, location: Array) -> Array:
        """(1 or 2, 2): the metres in x and y that one step of each number moves, near a location.

        A number that does not vary in the survey has a step of zero.
        """
        count = min(NEIGHBOURS, len(self.locations))
        near = np.atleast_1d(self._by_location.query(location, count)[1])
        locations, midpoints = (
            v[near] - v[near].mean(axis=0) for v in (self.locations, self.midpoints)
        )
        return np.linalg.lstsq(locations, midpoints)[0]


@dataclass(frozen=True)
class PickedVelocities:
    """Velocities at positions on the map, from picks located by CMP numbers."""

    field: VelocityField
    cmps: CmpMap

    def __call__(self, positions: Array, times: Array) -> Array:
        return self.field.sample(self.cmps.nearest_locations(positions), times)
