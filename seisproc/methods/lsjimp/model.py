"""Everything that fixes the modelling operator of one CMP, and that the data may refine."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.polynomial.legendre import legval, legvander

from seisproc.gather import Array
from seisproc.methods.lsjimp.earth import AVO, Property, Reflectors
from seisproc.methods.lsjimp.frame import TRIM_TERMS, Frame
from seisproc.methods.lsjimp.operator import Modelling
from seisproc.methods.lsjimp.rays import Events, Rays, trace_rays

# Power below this fraction of the strongest is as good as none.
QUIETEST = 1e-6


@dataclass(frozen=True)
class Model:
    """The reflectors, and the events that they make at the gather's traces.

    Attributes:
        trims: (events, 2, TRIM_TERMS) corrections to the rays: to time in s, and to amplitude
            as a fraction.
        power: The squared envelope of the primaries' image.
    """

    frame: Frame
    reflectors: Reflectors
    events: Events
    trims: Array
    power: Array

    @classmethod
    def of(cls, frame: Frame, reflectors: Reflectors, power: Array) -> Self:
        events = Events.of(frame.modes, reflectors, frame.times[-1])
        return cls(frame, reflectors, events, np.zeros((len(events), 2, TRIM_TERMS)), power)

    def changed(self, row: int, column: Property, value: float) -> Self:
        """The model with one property of one reflector changed."""
        table = self.reflectors.table.copy()
        table[row, column] = value
        table[:, Property.TIME] = np.maximum.accumulate(table[:, Property.TIME])
        return replace(self, reflectors=replace(self.reflectors, table=table))

    @cached_property
    def rays(self) -> Rays:
        return trace_rays(self.events, self.reflectors, self.frame.spread)

    @cached_property
    def time(self) -> Array:
        """(events, traces) arrival times in s."""
        return self.rays.time + self.trims[:, 0] @ self.frame.trim_basis

    @cached_property
    def in_record(self) -> Array:
        """Which events count, and arrive before the record ends."""
        return self.events.counted & (self.time.min(axis=1) < self.frame.times[-1])

    @cached_property
    def amplitude(self) -> Array:
        """(events, traces) factors from image to data."""
        return self.untrimmed * (1 + self.trims[:, 1] @ self.frame.trim_basis)

    @cached_property
    def untrimmed(self) -> Array:
        """The rays' amplitudes, with each bounce following the AVO of its generator's primary."""
        bounces = np.where(self.events.bounces[..., None], self.leg_avo, 1)
        return self.rays.amplitude * bounces.prod(axis=1)

    @cached_property
    def widest(self) -> Array:
        """Each reflector's greatest squared sine of the angle."""
        moveout2 = (self.frame.spread.reach / self.reflectors.velocities) ** 2
        return moveout2 / (moveout2 + self.reflectors.times**2)

    @cached_property
    def avo_basis(self) -> Array:
        """(terms, events, most legs, traces): the polynomials whose sum is `leg_avo`."""
        along = np.minimum(2 * self.rays.sine2 / self.widest[self.events.legs, None] - 1, 1)
        return np.moveaxis(legvander(along.astype(np.float32), len(AVO) - 1), -1, 0)

    @cached_property
    def leg_avo(self) -> Array:
        """(events, most legs, traces): the amplitude of each leg's reflector at its angle."""
        terms = self.reflectors.table[:, AVO].astype(np.float32)[self.events.legs]
        return np.einsum("elk,kelt->elt", terms, self.avo_basis)

    @property
    def avo(self) -> Array:
        """(events, traces) amplitudes of each target, for an image that has no offset axis."""
        return self.leg_avo[np.arange(len(self.events)), self.events.slot]

    def coefficient(self, row: int) -> float:
        """A generator's reflection coefficient at normal incidence, without the sea's -1."""
        properties = self.reflectors.table[row]
        return float(-properties[Property.R_0] * legval(-1, properties[AVO]))

    @cached_property
    def level(self) -> Array:
        """For each time of the image, its position among the reflectors: 2.5 is between 2 and 3.

        It advances where the image is quiet. So a reflection moves out rigidly with its ray,
        and the stretch of NMO falls between reflections.
        """
        quiet = np.cumsum(1 / (self.power / (self.power.max() + 1e-30) + QUIETEST) ** 2)
        knots = np.interp(self.reflectors.times, self.frame.times, quiet)
        return np.interp(quiet, knots, np.arange(len(knots)))

    def operator(self, amplitude: Array, nodes: int = 1) -> Modelling:
        """The operator for these (events, traces) amplitudes and images of `nodes` offsets.

        The nodes are evenly spaced from zero to the longest offset. One node gives an operator
        that reads only the first row of a two-row image.
        """
        frame = self.frame
        delay = self.time - self.reflectors.times[self.events.target, None]
        delay /= frame.gather.interval
        node = np.minimum(self.rays.snell_offset / frame.spread.reach, 1 - 1e-5) * (nodes - 1)
        arrivals = np.ascontiguousarray(np.transpose([delay, node, amplitude]), np.float32)
        blend = np.pad(self.level % 1, (frame.panels.first, 0)).astype(np.float32)
        return Modelling(self._runs(), blend, arrivals, (max(nodes, 2), len(frame.panels.sample)))

    def _runs(self) -> Array:
        """Each event's part of its mode's image, down to the next event, as `Modelling` wants."""
        events, panels = self.events, self.frame.panels
        top = np.searchsorted(self.level.astype(int), events.target)
        deepest = np.append(np.diff(events.mode) > 0, True)
        length = np.array(panels.lengths)[events.mode]
        bottom = np.where(deepest, length, np.minimum(np.roll(top, -1), length))
        column = np.array([part.start for part in panels.slices])[events.mode] + top
        upper = np.arange(len(events))
        runs = np.column_stack([column, panels.first + top, bottom - top, upper, upper + ~deepest])
        return runs[bottom > top]
