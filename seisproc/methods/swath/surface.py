"""Free-surface multiples as a sum over the sea surface: Lin (2016), 2.1 to 2.4, in space.

    M(r, s) = - sum over x of D(r, x) K P(x, s),    P = D - M

K is the obliquity, with the inverse of the pulse and of any ghosts. Only the shot's own leg must
be free of multiples, so the series is summed by iterating on that leg alone.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seisproc.gather import Array
from seisproc.methods.survey.differential_moveout import Stations
from seisproc.methods.survey.grid import Grid
from seisproc.methods.survey.series import WEAKEST_PULSE, SurfaceSeries
from seisproc.methods.survey.tile import DECAY, PADDING, STEP
from seisproc.methods.swath.aperture import Aperture
from seisproc.methods.swath.layout import Layout, parts
from seisproc.methods.swath.legs import Legs
from seisproc.methods.swath.settings import SwathSettings
from seisproc.numerics.division import stable_inverse
from seisproc.numerics.smoothing import triangle_mean
from seisproc.numerics.spectrum import FrequencyAxis


@dataclass(frozen=True)
class SurfaceSum:
    """`seabed` is the earliest zero-offset time in s of the water bottom."""

    series: SurfaceSeries
    layout: Layout
    seabed: float
    settings: SwathSettings

    # Columns for each shot, and how many wavefields of them are held on the grid.
    columns, fields = 1, 1
    padding, decay = PADDING, DECAY

    # Of a station, in grid spacings: along their moveout, multiples are smoother than their sum.
    cell = 1.5

    @cached_property
    def stations(self) -> Array:
        return self.layout.stations(self.cell)

    @property
    def passes(self) -> int:
        """No more than there are orders in the record."""
        orders = int(self.layout.plan.duration / self.seabed) - 1
        return max(min(self.series.order or self.settings.passes, orders), 1)

    def apertures(self) -> list[Aperture]:
        """Of each pass."""
        early = self.layout.aperture(self._lattice.nodes)
        return [*[early] * (self.passes - 1), self.layout.aperture(self.stations)]

    def multiples(self, legs: Legs, axis: FrequencyAxis, gain: Array, columns: int) -> Array:
        """The wavefield at the stations. Each bounce multiplies a spectrum by `gain`."""
        layout, shaping = self.layout, legs.recording.shaping
        plan, grid = layout.plan, layout.grid
        pulse = shaping.pulse.spectrum(axis.omega, shaping.interval) / STEP
        scale = -gain * stable_inverse(pulse, WEAKEST_PULSE, order=4) * grid.cell / (2 * np.pi)

        bounce = np.empty((len(axis.omega), grid.size, 1), np.complex64)
        for row, (q, weights) in enumerate(layout.waves(axis.omega, self.settings.grazing)):
            lift = np.exp(-2j * q.real * legs.recording.depth)
            bounce[row, :, 0] = scale[row] * 1j * q * lift * weights
            bounce[row, :, 0] *= self.series.without_ghosts(q, plan)
        shots, multiples = legs.traces(layout.sources, grid.nodes), None
        field = np.empty((len(axis.omega), grid.size, len(layout.sources)), np.complex64)
        for aperture in self.apertures():
            for shot, source in enumerate(layout.sources):
                primaries = shots[:, shot]
                if multiples is not None:
                    ends = Stations(np.broadcast_to(source, grid.nodes.shape), grid.nodes)
                    model = legs.moved(multiples[..., shot], axis, self._lattice.nodes, ends, STEP)
                    primaries = self._without(primaries, model, legs)
                for rows in parts(grid.size, axis.length):
                    field[:, rows, shot] = axis.forward(primaries[rows]).T * grid.weights[rows]
            with layout.plane_waves(field):
                field *= bounce
            multiples = legs.apply(aperture, field, axis)
        assert multiples is not None
        return multiples

    @cached_property
    def _lattice(self) -> Grid:
        """The early passes' stations. Further out, their own apertures would be cut short."""
        plan, settings = self.layout.plan, self.settings
        region = self.layout.bounds + np.array([[-1], [1]]) * plan.aperture / 3
        spacing = np.sqrt(np.prod(np.ptp(region, axis=0)) / settings.pass_stations)
        return Grid.covering(region.T, min(spacing, settings.pass_spacing * plan.wavelength))

    def _without(self, shot: Array, model: Array, legs: Legs) -> Array:
        """The shot less its multiples, which are scaled down at times when they would add energy.

        Orders that the passes have not reached are too strong, as are all if the wavelet is too
        weak. Fed back as they are, they would grow with each pass.
        """
        sums = np.array([np.einsum("ij,ij->j", model, x, dtype=float) for x in (shot, model)])
        overlap, size = triangle_mean(sums, self.seabed / legs.interval)
        model *= np.clip(2 * overlap / (abs(size) + 1e-300), 0, 1).astype(np.float32)
        return np.subtract(shot, model, out=model)
