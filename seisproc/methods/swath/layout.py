"""Where a group of shots is summed: its grid of bounce points, and its stations."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from seisproc.gather import Array, Geometry
from seisproc.methods.survey.grid import Grid
from seisproc.methods.survey.plan import Plan, shot_rows
from seisproc.methods.swath.aperture import Aperture
from seisproc.methods.swath.archive import box
from seisproc.methods.swath.recording import search_margin
from seisproc.numerics.spectrum import vertical_wavenumber
from seisproc.numerics.taper import ramp_between
from seisproc.numerics.wavenumber import real_product

# Samples that are worked on at once: few enough to stay in the cache.
CACHED = 1 << 17


@dataclass(frozen=True)
class Layout:
    """`sources` (shots, 2) and `receivers` (traces, 2) are in survey coordinates."""

    plan: Plan
    sources: Array
    receivers: Array

    @classmethod
    def of(cls, geometry: Geometry, plan: Plan) -> Self:
        """For the live traces of some shots, in the order of `shot_rows`."""
        sources, receivers = plan.frame.stations(geometry)
        return cls(plan, sources[[rows[0] for rows in shot_rows(geometry)]], receivers)

    @cached_property
    def bounds(self) -> Array:
        return box(np.concatenate([self.sources, self.receivers]))

    @cached_property
    def grid(self) -> Grid:
        return self.plan.grid_around(self.bounds)

    @cached_property
    def region(self) -> Array:
        """The box of the midpoints that may serve a leg."""
        corners = np.array([(x[0], x[-1]) for x in self.grid.axes]).T
        return corners + np.outer([-1, 1], search_margin(self.plan)[:2])

    def stations(self, cell: float) -> Array:
        """Where multiples are summed: amid the receivers in each square of `cell` grid spacings.

        Successive shots have nearly the same receivers, and so share their legs.
        """
        cells = np.floor(self.receivers / (cell * self.plan.spacing))
        _, which, counts = np.unique(cells @ [1, 1j], return_inverse=True, return_counts=True)
        return np.column_stack([np.bincount(which, x) / counts for x in self.receivers.T])

    def aperture(self, stations: Array) -> Aperture:
        """The nodes from which the shots' multiples may rise to these stations."""
        return Aperture.between(self.plan, stations, self.grid.nodes, self.sources)

    @contextmanager
    def plane_waves(self, field: Array) -> Iterator[None]:
        """Within this, a wavefield's nodes are the plane waves of `wavenumbers` instead.

        Little wraps round, since the grid's edges are tapered. No filter depends on the sign of a
        wavenumber, so Hartley's transform serves, which is real and is its own inverse.
        """
        self._transform(field)
        yield
        self._transform(field)

    @cached_property
    def wavenumbers(self) -> Array:
        """(nodes, 2) in rad/m, without their signs."""
        each = (2 * np.pi * abs(np.fft.fftfreq(n, self.grid.spacing)) for n in self.grid.shape)
        return np.stack(np.meshgrid(*each, indexing="ij"), -1).reshape(-1, 2)

    def waves(self, omega: Array, steepest: tuple[float, float]) -> Iterator[tuple[Array, Array]]:
        """For each frequency, vertical wavenumbers, and weights that taper the `steepest` sines.

        A wave is also tapered if the grid cannot tell it from another that propagates: summed with
        that one's legs, it would be stationary where there is no multiple.
        """
        velocity, sampling = self.plan.water.velocity, 2 * np.pi / self.grid.spacing
        lengths = np.linalg.norm(self.wavenumbers, axis=1)
        aliases = np.linalg.norm(self.wavenumbers[:, None] - sampling * np.eye(2), axis=2).min(1)
        for each in omega:
            to_sine = velocity / (abs(each) + 1e-9)
            weights = ramp_between(lengths * to_sine, *steepest[::-1])
            weights *= ramp_between(aliases * to_sine, *self.plan.settings.grazing)
            yield vertical_wavenumber(lengths, each, velocity), weights

    def _transform(self, field: Array) -> None:
        """As matrix products, since a grid's sides are short, and seldom suit an FFT."""
        along, across = map(_hartley, self.grid.shape)
        for values in field:
            planes = real_product(along, values.reshape(len(along), -1))
            planes = real_product(across, planes.reshape(*self.grid.shape, -1))
            values[:] = planes.reshape(values.shape)


def _hartley(count: int) -> Array:
    angles = 2 * np.pi / count * np.outer(np.arange(count), np.arange(count))
    return ((np.cos(angles) + np.sin(angles)) / np.sqrt(count)).astype(np.float32)


def parts(count: int, samples: int) -> Iterator[slice]:
    """Slices of `count` rows, each with this many samples, that fit in the cache."""
    step = max(CACHED // samples, 1)
    return (slice(first, first + step) for first in range(0, count, step))
