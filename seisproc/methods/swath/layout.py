"""Where a group of shots is summed: its grid of bounce points, and its stations."""

from collections.abc import Callable, Iterator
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
from seisproc.numerics import fft
from seisproc.numerics.spectrum import vertical_wavenumber
from seisproc.numerics.taper import ramp_between

# Gives factors for these vertical wavenumbers in rad/m, at the frequency of this number.
Response = Callable[[Array, int], Array]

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

    def filter(
        self, field: Array, omega: Array, response: Response, steepest: tuple[float, float]
    ) -> None:
        """Multiply a wavefield's plane waves by a response, in place, and taper the `steepest`.

        A wave is also tapered if the grid cannot tell it from another that propagates: summed with
        that one's legs, it would be stationary where there is no multiple. Little wraps round,
        since the grid's edges are tapered.
        """
        shape, spacing = self.grid.shape, self.grid.spacing
        lengths = [fft.fast_length(count) for count in shape]
        along, across = (2 * np.pi * abs(np.fft.fftfreq(length, spacing)) for length in lengths)
        along, sampling, velocity = along[:, None], 2 * np.pi / spacing, self.plan.water.velocity
        wavenumbers = np.hypot(along, across)
        aliases = np.minimum(np.hypot(sampling - along, across), np.hypot(along, sampling - across))
        for frequency, values in enumerate(field):
            to_sine = velocity / (abs(omega[frequency]) + 1e-9)
            weights = ramp_between(wavenumbers * to_sine, *steepest[::-1])
            weights *= ramp_between(aliases * to_sine, *self.plan.settings.grazing)
            q = vertical_wavenumber(wavenumbers, omega[frequency], velocity)
            waves = fft.fft(fft.fft(values.T.reshape(-1, *shape), lengths[1]), lengths[0], axis=1)
            waves *= (weights * response(q, frequency)).astype(np.complex64)
            waves = fft.ifft(fft.ifft(waves, axis=1, keep=shape[0]), keep=shape[1])
            values[:] = waves.reshape(-1, len(values)).T


def lattice(region: Array, spacing: float) -> Grid:
    """Nodes that cover a box, and that all groups have in common."""
    axes = (np.arange(low // spacing, high // spacing + 2) for low, high in region.T)
    return Grid(spacing, tuple(spacing * x for x in axes), ())


def parts(count: int, samples: int) -> Iterator[slice]:
    """Slices of `count` rows, each with this many samples, that fit in the cache."""
    step = max(CACHED // samples, 1)
    return (slice(first, first + step) for first in range(0, count, step))
