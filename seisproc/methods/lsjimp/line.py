"""What the CMPs of a survey have in common: the seabed's true time and coefficient, and the pulse.

One CMP may be misled by a primary that crosses the seabed's multiple, or by a scarp. The median of
its neighbours is not.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from seisproc.gather import Array, Gather
from seisproc.methods.cmp.picking import nearest_controls
from seisproc.methods.lsjimp.bounces import sum_over_bounces, surface_spectra
from seisproc.methods.lsjimp.earth import LocalPicks
from seisproc.methods.lsjimp.fitting import JointFit
from seisproc.methods.lsjimp.imaging import can_image
from seisproc.methods.lsjimp.settings import LsjimpSettings
from seisproc.methods.lsjimp.untied import Leftover
from seisproc.numerics.scattered import Scattered

# A control's fit needs only this order, and this many updates.
ORDER, UPDATES = 2, 2


class LineTies:
    """From control CMPs, each a location, a gather, its picks and its neighbours."""

    def __init__(
        self,
        seabed: str,
        controls: Iterable[tuple[Array, Gather, LocalPicks, Iterable[Gather]]],
        settings: LsjimpSettings = LsjimpSettings(),
    ) -> None:
        self.seabed, found = seabed, {}
        self.surface: Array | None = None
        for location, gather, picks, neighbours in controls:
            time = picks.horizons[seabed].time
            if not can_image(gather, picks) or 2 * time >= gather.times[-1]:
                continue
            fit = JointFit(gather, picks, settings)
            fit.add_generator(seabed, ORDER)
            for _ in range(UPDATES):
                fit.refine()
            found[tuple(location)] = fit.seabed.fitted_time - time, fit.seabed.coefficient, fit.tie
            if fit.tie > settings.close_tie and Leftover(fit).stands_out():
                spectra = surface_spectra(fit, sum_over_bounces(fit, neighbours))
                self.surface = spectra if self.surface is None else self.surface + spectra
        # Fewer than three cannot outvote each other.
        self.locations = Scattered(np.array(list(found))) if len(found) >= 3 else None
        if self.locations:
            near = np.array(list(found.values()))[nearest_controls(self.locations.points)]
            # Each counts by the ratio of what its peglegs explain to what they leave.
            trust = np.repeat(1.01 / near[..., 2:] ** 2 - 1, 2, axis=2)
            self.values = np.quantile(near[..., :2], 0.5, 1, weights=trust, method="inverted_cdf")

    def tied(self, location: Array, picks: LocalPicks) -> LocalPicks:
        """One CMP's picks, with what the survey adds to them."""
        if not self.locations:
            return picks
        lag, r = self.locations.interpolate(self.values, location[None])[0].tolist()
        seabed = replace(picks.horizons[self.seabed], expected=(lag, r))
        return replace(picks, horizons=picks.horizons | {self.seabed: seabed}, surface=self.surface)
