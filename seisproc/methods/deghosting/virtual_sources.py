"""The sources below a shot whose waves stand in for its reflections.

Over a flat earth they lie on the vertical. Distant ones off it take up what dip sends back towards
the shot.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from seisproc.gather import Array
from seisproc.methods.deghosting.settings import DeghostSettings
from seisproc.numerics.smoothing import triangle_mean


@dataclass(frozen=True)
class Sources:
    """Sources at `across` m from the shot and `depth` m, with the `power` expected of each.

    Their `sines`, the mean sine of their waves' angle along the cable, are evenly spaced.
    """

    sines: Array
    across: Array
    depth: Array
    power: Array

    @classmethod
    def spanning(
        cls, distances: Array, wavelengths: float, earlier: Self | None, settings: DeghostSettings
    ) -> Self:
        """Enough for a cable this many wavelengths long, as strong as the `earlier` ones were."""
        near, far = distances.min(), distances.max()
        count = int(settings.oversampling * wavelengths) + settings.spare_sources
        sines = (np.arange(-int(settings.steepest_return * count), count) + 0.5) / count
        # The depth on the vertical from which the far trace is `moveout` m further than the near.
        moveout = abs(sines) * (far - near)
        depth = np.sqrt(((far**2 - near**2 - moveout**2) / (2 * moveout)) ** 2 - near**2)
        returning, remote = sines < 0, 4 * far
        across = np.where(returning, (near + far) / 2 - remote * sines, 0)
        depth = np.where(returning, remote * np.sqrt(1 - sines**2), depth)
        power = np.where(returning, settings.weakest_source, 1)
        if earlier:
            power = np.interp(sines, earlier.sines, earlier.power)
        return cls(sines, across, depth, power / power.sum())

    def with_power(self, found: Array, weakest: float) -> Self:
        """The same sources, expecting a smoothed form of the power that a fit `found`."""
        power = triangle_mean(found, 10)
        return type(self)(
            self.sines, self.across, self.depth, power / (power.mean() or 1) + weakest
        )
