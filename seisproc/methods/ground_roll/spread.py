"""The traces to which a soil is fitted, and the scales of their ground roll."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from seisproc.gather import Array, Gather, Geometry, SourceShape
from seisproc.methods.ground_roll.dispersion import Mode, cone
from seisproc.methods.ground_roll.settings import GroundRollSettings
from seisproc.methods.prepare.band import measure_band
from seisproc.numerics.envelope import energy_quantile


@dataclass(frozen=True)
class Spread:
    """The traces to fit, vz's and then any of vx, and the scales of their ground roll.

    Attributes:
        radial: True for the rows of vx.
        peaks: What each component was divided by.
        period, velocity: The dominant ones, in s and m/s.
        top: The highest frequency modelled, in Hz.
    """

    gather: Gather
    radial: Array
    peaks: Array
    source: SourceShape
    period: float
    velocity: float
    top: float
    settings: GroundRollSettings

    @property
    def wavelength(self) -> float:
        return self.velocity * self.period

    @cached_property
    def distance(self) -> Array:
        return abs(self.gather.geometry.offset)

    @cached_property
    def near(self) -> float:
        """The distance in m within which the soil is first sought."""
        distance = np.sort(self.distance[~self.radial])
        distance = distance[distance > self.wavelength / 2]
        wavelengths, traces = self.settings.near
        return float(max(distance[0] + wavelengths * self.wavelength, distance[:traces][-1]))

    @cached_property
    def slowest(self) -> float:
        """The velocity in m/s of the ground roll's tail, from the near traces' energy."""
        rows = (self.distance > self.near / 3) & (self.distance <= self.near) & ~self.radial
        ends = self.gather.times[energy_quantile(self.gather.traces[rows] ** 2, 0.8)]
        slowness = np.median((ends - 2 * self.period) / self.distance[rows]) * self.velocity
        return self.velocity / float(np.clip(slowness, 1, 4))

    @cached_property
    def paths(self) -> Array:
        """(rows, stretches): how far each ray runs in each of the line's overlapping stretches."""
        x = self.gather.geometry.offset
        first, last = min(x.min(), 0), max(x.max(), 0)
        width = max(2 * self.wavelength, (last - first) / 80)
        centres = np.arange(first - width, last + 2 * width, width) / width
        return abs(special.erf(x[:, None] / width - centres) + special.erf(centres)) * width / 2


def spread_of(
    components: Sequence[Gather],
    source: SourceShape,
    mode: Mode,
    fastest: float,
    settings: GroundRollSettings,
) -> Spread | None:
    """The live traces of (vz,) or (vz, vx) as one gather; None if they cannot tell a soil."""
    vz, distance = components[0], abs(components[0].geometry.offset)
    usable = (distance > mode.velocity / mode.frequency / 2) & (
        distance < mode.velocity * vz.times[-1]
    )
    is_present = mode.energy.sum() >= settings.least_energy
    if not (settings.greatest_misfit and is_present and usable.sum() >= settings.near[1]):
        return None
    peaks = np.array([abs(c.traces).max() or 1 for c in components], np.float32)
    traces = np.concatenate([c.traces / peak for c, peak in zip(components, peaks, strict=True)])
    slow = (vz.traces * cone(vz, fastest, settings)).astype(float)
    slow /= np.linalg.norm(slow, axis=1, keepdims=True) + 1e-100
    # The cost goes as the square of the band, and far above its peak ground roll is absorbed.
    top = min(1.2 * measure_band(slow, vz.interval).top(40), 3.5 * mode.frequency)
    joined = Gather(traces, vz.interval, Geometry.joined([vz.geometry] * len(components)), vz.start)
    radial, top = np.arange(len(traces)) >= len(vz), min(top, 0.5 / vz.interval)
    return Spread(joined, radial, peaks, source, 1 / mode.frequency, mode.velocity, top, settings)
