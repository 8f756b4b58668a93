"""The memory and the time that a group of shots needs, and how it fits into a budget."""

from dataclasses import dataclass

import numpy as np

from seisproc.methods.survey.exchange import OVERSAMPLING
from seisproc.methods.survey.grid import Grid
from seisproc.methods.survey.plan import Plan
from seisproc.methods.survey.series import COMPLEX, InternalSeries, Series
from seisproc.methods.survey.tile import STEP
from seisproc.methods.survey.tiling import HEADER, PROGRAM
from seisproc.methods.swath.aperture import SIDE
from seisproc.methods.swath.archive import ShotMap
from seisproc.methods.swath.internal import InternalSum
from seisproc.methods.swath.layout import Layout
from seisproc.methods.swath.settings import SwathSettings
from seisproc.methods.swath.surface import SurfaceSum

# Copies that are held of the samples of each trace written.
WRITTEN_COPIES = 6
# Bytes for the place of each trace around a group, and for the search among those that are held.
PLACE, SEARCH = 60, 250
# Recorded traces get at least this fraction of the memory that is free, or reading them again
# would outweigh the sums.
HELD = 1 / 3
# With this many columns the products cost as much as the legs, so a larger group saves little.
COLUMNS = 200
# Seconds on one core of a recent server: for a sample of a leg, of a trace as read or shaped, of
# a wavefield in each sum, and at a location that is scanned; and for an operation in a product.
# They are scaled to whole runs, which take half as long again as their kernels.
LEG, READ, FIELD, SCAN, PRODUCT = 2.6e-8, 1.4e-8, 6e-8, 2e-5, 1.5 / 45e9


@dataclass(frozen=True)
class Budget:
    """How a group uses its memory.

    Attributes:
        columns, traces: How many columns of a wavefield, and recorded traces, are held at once.
        memory: The peak, in bytes.
        least: The bytes that would just do.
        is_roomy: All columns are held at once, and they are few enough to gain by being together.
    """

    columns: int
    traces: int
    memory: float
    least: float
    is_roomy: bool


@dataclass(frozen=True)
class Costs:
    """What all groups share.

    Attributes:
        shots: All that may serve as neighbours.
        samples: Of a recorded trace.
        seabed: The earliest zero-offset time in s of the water bottom.
        memory: The bytes that one worker may use.
    """

    plan: Plan
    series: Series
    shots: ShotMap
    samples: int
    seabed: float
    memory: float
    settings: SwathSettings

    def sum(self, layout: Layout, series: Series | None = None) -> SurfaceSum | InternalSum:
        series = series or self.series
        if isinstance(series, InternalSeries):
            return InternalSum(series, layout, self.seabed, self.settings)
        return SurfaceSum(series, layout, self.seabed, self.settings)

    def budget(self, layout: Layout, written: int | None = None) -> Budget:
        """It needs only the layout's bounds, and the number of traces `written`."""
        plan, total, shots = self.plan, self.sum(layout), len(layout.sources)
        written, around = written or len(layout.receivers), self._around(layout)
        shaped, frequencies = 4 * self._shaped, total.padding * plan.duration * plan.top
        stations = min(
            written, np.prod(np.ptp(layout.bounds, axis=0) / plan.spacing / total.cell + 1)
        )
        field = 8 * frequencies * layout.grid.size
        fixed = PROGRAM + written * (HEADER + 4 * WRITTEN_COPIES * self.samples) + PLACE * around
        # Velocities and dips, the sums at the stations, the shots' legs, and one block of legs.
        fixed += 3 * shaped * Grid.covering(layout.region.T, plan.wavelength).size
        fixed += shots * 8 * frequencies * stations + (shots + 2) * field
        fixed += (2 * SIDE) ** 2 * 8 * frequencies
        column = field * total.fields + 8 * frequencies * (stations + 6 * SIDE)
        trace, columns = shaped + SEARCH, shots * total.columns

        least = fixed + shots * column / (1 - HELD) + SIDE**2 * trace
        free = self.memory - fixed
        free = max(free - around * trace, (1 - HELD) * free)
        held = shots * int(np.clip(free / column / shots, 1, total.columns))
        traces = int(np.clip((self.memory - fixed - held * column) / trace, SIDE**2, 2**31))
        memory = fixed + held * column + min(traces, around) * trace
        is_roomy = columns <= min(free / column, COLUMNS) and least <= self.memory
        return Budget(held, traces, float(memory), float(least), bool(is_roomy))

    def seconds(self, layout: Layout) -> float:
        """Of one core."""
        plan, total, budget = self.plan, self.sum(layout), self.budget(layout)
        columns, around = len(layout.sources) * total.columns, self._around(layout)
        frequencies, apertures = total.padding * plan.duration * plan.top, total.apertures()
        batches = -(-columns // budget.columns)
        legs = batches * sum(aperture.legs for aperture in apertures)
        products = sum(aperture.legs * (1 + aperture.reciprocal) for aperture in apertures)
        readings = 1 if around <= budget.traces else 1 + batches * len(apertures)
        scans = Grid.covering(layout.region.T, plan.settings.scan_spacing * plan.wavelength).size
        per_sample = LEG * legs / STEP + SCAN * scans
        per_sample += FIELD * len(apertures) * columns * layout.grid.size / STEP
        reading = READ * readings * around * (self.samples + self._shaped)
        multiplying = PRODUCT * COMPLEX * frequencies * columns * products
        return per_sample * self._shaped + reading + multiplying

    @property
    def _shaped(self) -> float:
        """Samples in a shaped trace."""
        return OVERSAMPLING * self.plan.top * self.plan.duration

    def _around(self, layout: Layout) -> float:
        """About how many traces may serve as legs."""
        return float(self.shots.within(layout.region) @ self.shots.counts)
