"""Which bounce points each station is summed over, in blocks that suit a matrix product."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from seisproc.gather import Array
from seisproc.methods.survey.plan import TAPERED_FRACTION, Plan
from seisproc.methods.swath.archive import box
from seisproc.numerics.taper import ramp

# Stations, and nodes, along each side of a block. Reciprocal ones, which serve many columns and
# have little edge, are twice as wide.
SIDE = 64


@dataclass(frozen=True)
class Aperture:
    """For each station, the nodes within `width` m of a box. All coordinates are (n, 2), in m.

    Attributes:
        low, high: The corners of each station's box.
        reciprocal: The stations are the nodes, so a block stands for its transpose as well.
    """

    plan: Plan
    stations: Array
    nodes: Array
    low: Array
    high: Array
    width: float
    reciprocal: bool = False

    @classmethod
    def between(cls, plan: Plan, stations: Array, nodes: Array, sources: Array) -> Self:
        """Without dip, a multiple bounces between its source and its receiver."""
        first, last = box(sources)
        low, high = np.minimum(stations, first), np.maximum(stations, last)
        return cls(plan, stations, nodes, low, high, plan.aperture)

    @classmethod
    def everywhere(cls, plan: Plan, stations: Array, nodes: Array) -> Self:
        return cls.between(plan, stations, nodes, nodes)

    def weights(self, stations: Array, nodes: Array) -> Array:
        """(stations, nodes) tapers, for these rows of each."""
        points = self.nodes[nodes]
        outside = _gap(self.low[stations, None], self.high[stations, None], points, points)
        taper = min(self.plan.settings.taper * self.plan.wavelength, TAPERED_FRACTION * self.width)
        return ramp((self.width - outside) / taper)

    @cached_property
    def blocks(self) -> list[tuple[Array, Array]]:
        """Rows of stations and of nodes, each close together, that cover all weights above zero."""
        side = SIDE * (1 + self.reciprocal)
        ones, others = (_clusters(x, np.arange(len(x)), side) for x in (self.stations, self.nodes))
        low = np.array([self.low[rows].min(axis=0) for rows in ones])[:, None]
        high = np.array([self.high[rows].max(axis=0) for rows in ones])[:, None]
        first, last = np.array([box(self.nodes[rows]) for rows in others]).swapaxes(0, 1)
        near = _gap(low, high, first, last) < self.width
        pairs = np.argwhere(np.triu(near) if self.reciprocal else near)
        return [(ones[i], others[j]) for i, j in pairs]

    @property
    def legs(self) -> int:
        """How many traces the blocks hold."""
        return sum(len(stations) * len(nodes) for stations, nodes in self.blocks)

    def spans(self) -> Array:
        """(blocks, 2, 3): the least and greatest midpoint coordinates and offset of each."""
        spans = np.empty((len(self.blocks), 2, 3))
        for span, (stations, nodes) in zip(spans, self.blocks, strict=True):
            one, other = box(self.stations[stations]), box(self.nodes[nodes])
            span[:, :2] = (one + other) / 2
            span[:, 2] = _gap(*one, *other), np.hypot(*abs(one - other[::-1]).max(axis=0))
        return spans


def _gap(low: Array, high: Array, first: Array, last: Array) -> Array:
    """The distances between boxes, each given by its corners (..., 2)."""
    apart = np.maximum(np.maximum(low - last, first - high), 0)
    return np.hypot(apart[..., 0], apart[..., 1])


def _clusters(points: Array, rows: Array, size: int) -> list[Array]:
    """The rows, halved across their longer side until no part has more than `size`."""
    if (parts := -(-len(rows) // size)) == 1:
        return [rows]
    along = points[rows, np.ptp(points[rows], axis=0).argmax()]
    halves = np.split(rows[np.argsort(along, kind="stable")], [len(rows) * (parts // 2) // parts])
    return [cluster for half in halves for cluster in _clusters(points, half, size)]
