"""The gather, its modes and the layout of their images: what no step of the fit changes."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.legendre import legvander

from seisproc.gather import Array, Gather
from seisproc.methods.cmp.moveout import read_at, unmuted
from seisproc.methods.lsjimp.earth import LocalPicks, Spread
from seisproc.methods.lsjimp.operator import Panels
from seisproc.methods.lsjimp.rays import list_modes
from seisproc.methods.lsjimp.settings import LsjimpSettings
from seisproc.methods.prepare.band import measure_band
from seisproc.numerics.envelope import analytic
from seisproc.numerics.smoothing import running_mean

# Each event's time and amplitude may depart from its ray's by a quadratic in offset: its trims.
TRIM_TERMS = 3
# The images start this many periods above the first horizon.
HEADROOM = 4


class Frame:
    """What stays fixed while one CMP is inverted.

    Attributes:
        period: The data's dominant period, in s.
        generators: Those whose multiples reach the record, shallowest first.
        times: The zero-offset times of the primaries' image.
        recorded: (traces, samples): False in dead traces and mutes.
        trim_basis: (TRIM_TERMS, traces) Legendre polynomials in offset.
    """

    def __init__(
        self,
        gather: Gather,
        picks: LocalPicks,
        generators: Sequence[str],
        order: int,
        settings: LsjimpSettings = LsjimpSettings(),
    ) -> None:
        self.gather, self.picks, self.order, self.settings = gather, picks, order, settings
        self.period = measure_band(gather.traces[gather.geometry.live], gather.interval).period
        self.spread, self.recorded = Spread.of(gather.geometry), unmuted(gather.traces)
        along = 2 * abs(self.spread.offsets) / self.spread.reach - 1
        self.trim_basis = legvander(along, TRIM_TERMS - 1).T

        top = min(pick.time for pick in picks.horizons.values())
        times = {name: picks.horizons[name].time for name in generators}
        self.modes = list_modes(times, top, gather.times[-1] + self.period, order)
        self.generators = list(dict.fromkeys(mode.generator for mode in self.modes[1:]))
        first = int(np.searchsorted(gather.times, top - HEADROOM * self.period))
        self.times = gather.times[first:]
        # A pegleg's image ends where its delay takes it past the end of the record.
        delays = np.array([mode.order * times.get(mode.generator, 0) for mode in self.modes])
        missed = (np.maximum(delays - self.period, 0) / gather.interval).astype(int)
        lengths = np.maximum(len(self.times) - missed, 1).tolist()
        self.panels = Panels(first, lengths, np.ones(sum(lengths), np.float32))

    def in_samples(self, periods: float) -> int:
        """This many dominant periods, as a count of samples."""
        return max(1, round(periods * self.period / self.gather.interval))

    def power(self, images: Array) -> Array:
        """The local mean square along the last axis, from the envelope."""
        envelope2 = np.square(abs(analytic(images)), dtype=float)
        return np.maximum(running_mean(envelope2 / 2, 2 * self.in_samples(0.25)), 0)

    def read(self, image: Array, times: Array) -> Array:
        """An image of one row, at times of any shape."""
        trace = Gather(image[None], self.gather.interval, self.gather.geometry[:1], self.times[0])
        return read_at(trace, times.reshape(1, -1)).reshape(times.shape)
