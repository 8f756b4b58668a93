"""Linear interpolation between scattered points on a line or a plane."""

from functools import cached_property

import numpy as np

from seisproc.gather import Array


class Scattered:
    """Distinct points of shape (n, 1) or (n, 2). Beyond them, values hold from the nearest edge."""

    def __init__(self, points: Array) -> None:
        self.points = np.asarray(points, float)
        self._mesh = None
        if np.linalg.matrix_rank(self.points - self.points[0]) == 2:
            from scipy.spatial import Delaunay

            self._mesh = Delaunay(self.points)
            self._edges = self._mesh.convex_hull
        else:
            order = np.lexsort(self.points.T)
            self._edges = np.column_stack([order, np.append(order[1:], order[-1])])

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def spacing(self) -> float:
        """The widest gap between neighbours: the longest of the triangles' middle sides in 2D."""
        corners = self.points[self._edges if self._mesh is None else self._mesh.simplices]
        sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
        return float(np.median(sides, axis=1).max())

    def weights(self, at: Array) -> tuple[Array, Array]:
        """For (m, d) positions, the (m, 3) points that each is made from, and their weights."""
        at = np.asarray(at, float)
        index, weight = np.zeros((len(at), 3), int), np.zeros((len(at), 3))
        inside = np.zeros(len(at), bool)
        if self._mesh is not None:
            triangle = self._mesh.find_simplex(at)
            inside = triangle >= 0
            affine = self._mesh.transform[triangle[inside]]
            two = np.einsum("nij,nj->ni", affine[:, :2], at[inside] - affine[:, 2])
            index[inside] = self._mesh.simplices[triangle[inside]]
            weight[inside] = np.column_stack([two, 1 - two.sum(axis=1)])
        first = self.points[self._edges[:, 0]]
        along = self.points[self._edges[:, 1]] - first
        length = np.maximum(np.sum(along**2, axis=1), 1e-30)
        for i in np.flatnonzero(~inside):
            fraction = np.clip(np.sum((at[i] - first) * along, axis=1) / length, 0, 1)
            edge = np.argmin(np.sum((first + fraction[:, None] * along - at[i]) ** 2, axis=1))
            index[i, :2], weight[i, :2] = self._edges[edge], (1 - fraction[edge], fraction[edge])
        return index, weight

    def interpolate(self, values: Array, at: Array) -> Array:
        """Values of shape (n, ...) at (m, d) positions."""
        index, weight = self.weights(at)
        return np.einsum("mk,mk...->m...", weight, values[index])

    def clip(self, at: Array) -> Array:
        """The (m, d) positions, with those outside the points moved to the nearest edge."""
        return self.interpolate(self.points, at)

    def distance(self, at: Array) -> Array:
        """How far each of the (m, d) positions lies outside the points."""
        return np.linalg.norm(self.clip(at) - at, axis=1)
