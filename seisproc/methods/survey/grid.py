"""The regular grid of coincident sources and receivers, and the standing waves on it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Self

import numpy as np

from seisproc.gather import Array, Geometry


@dataclass(frozen=True)
class MapFrame:
    """Survey coordinates in m: along the line and, in 3D, across it.

    Attributes:
        origin: (2,) map position of a station, so that a regular survey falls on the grid.
        axes: (dimensions, 2) unit vectors on the map.
    """

    origin: Array
    axes: Array

    @property
    def dimensions(self) -> int:
        return len(self.axes)

    def stations(self, geometry: Geometry) -> tuple[Array, Array]:
        """Sources and receivers, each (n, dimensions).

        On a line, a feathered streamer is swung onto the line, which keeps its offsets.
        """
        source = (geometry.source[:, :2] - self.origin) @ self.axes.T
        apart = geometry.receiver[:, :2] - geometry.source[:, :2]
        along = apart @ self.axes.T
        if self.dimensions == 1:
            along = np.copysign(np.linalg.norm(apart, axis=1, keepdims=True), along)
        return source, source + along

    def on_map(self, positions: Array) -> Array:
        """(n, dimensions) survey coordinates as (n, 2) x and y."""
        return self.origin + positions @ self.axes


@dataclass(frozen=True)
class Grid:
    """Nodes `spacing` m apart.

    Attributes:
        axes: The nodes' coordinates along each dimension.
        tapers: For each dimension, weights that fall to zero at both ends.
    """

    spacing: float
    axes: tuple[Array, ...]
    tapers: tuple[Array, ...]

    @classmethod
    def covering(cls, spans: Iterable[Array], spacing: float) -> Self:
        """Untapered nodes over each dimension's rising span, at places that all tiles share."""
        axes = (spacing * np.arange(x[0] // spacing, x[-1] // spacing + 2) for x in spans)
        return cls(spacing, tuple(axes), ())

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes))

    @property
    def size(self) -> int:
        return int(np.prod(self.shape))

    @property
    def cell(self) -> float:
        """The length or area that one node stands for."""
        return self.spacing ** len(self.axes)

    @cached_property
    def nodes(self) -> Array:
        """(size, dimensions) coordinates; the last dimension varies fastest."""
        return np.stack(np.meshgrid(*self.axes, indexing="ij"), -1).reshape(self.size, -1)

    @cached_property
    def weights(self) -> Array:
        """Each node's taper."""
        return reduce(np.multiply.outer, self.tapers).ravel()

    def nearest(self, positions: Array) -> Array:
        """The number of the node nearest to each of (n, dimensions) positions."""
        steps = np.rint((positions - self.nodes[0]) / self.spacing).astype(int)
        return np.asarray(np.ravel_multi_index(tuple(steps.T), self.shape, mode="clip"))


class Modes:
    """The orthonormal cosines of a grid along a line, in order of rising wavenumber.

    The equations depend on a wavenumber only through its length, so cosines serve as well as the
    papers' plane waves. They are real, and they keep reciprocal data a symmetric matrix.

    Attributes:
        wavenumbers: In rad/m, up to `highest` or the grid's Nyquist wavenumber.
    """

    def __init__(self, grid: Grid, highest: float) -> None:
        self.grid = grid
        wavenumbers = np.pi * np.arange(grid.size) / (grid.size * grid.spacing)
        self.wavenumbers = wavenumbers[wavenumbers <= highest]
        self._on_nodes = self.at(grid.nodes).T.copy()

    def __len__(self) -> int:
        return len(self.wavenumbers)

    def count(self, wavenumber: Array) -> Array:
        """How many modes lie at or below each wavenumber."""
        return np.searchsorted(self.wavenumbers, wavenumber, side="right")

    def at(self, positions: Array) -> Array:
        """(n, modes) values at any (n, 1) positions."""
        grid, k = self.grid, self.wavenumbers
        phase = np.outer(positions - grid.nodes[0] + grid.spacing / 2, k).astype(np.float32)
        return np.cos(phase) * np.sqrt((1 + (k > 0)) / grid.size).astype(np.float32)

    def project(self, values: Array, count: int, nodes: slice = slice(None)) -> Array:
        """(nodes, m) complex64 values to the (count, m) amplitudes of the first modes."""
        return (self._on_nodes[:count, nodes] @ values.view(np.float32)).view(np.complex64)
