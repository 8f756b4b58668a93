"""Stacking velocities for regularisation, scanned from the data where none are given.

A processor's picks follow the primaries. Here multiples count as much, since both are legs of
the prediction: the scan follows whichever event is strongest at each time.
"""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import gaussian_filter, maximum_filter1d
from scipy.spatial import KDTree

from seisproc.gather import Array, Gather, Geometry
from seisproc.methods.cmp.velocity_scan import stack_power, vertex
from seisproc.methods.dipping.grid import Grid
from seisproc.methods.dipping.plan import Plan
from seisproc.methods.dipping.regularise import Recorded

# Given (n, 2) map positions and (samples,) zero-offset times, (n, samples) RMS velocities in m/s.
Velocities = Callable[[Array, Array], Array]

# Scans are this many wavelengths apart, and each takes the traces with the nearest midpoints.
SCAN_SPACING = 2.0
SCANNED_TRACES = 48
# The velocities tried, as multiples of the water's.
SLOWEST, FASTEST = 0.95, 3.0
# Trial curves are a sixth of a period apart at the far offset, within these numbers.
TRIALS_PER_PERIOD, FEWEST_TRIALS, MOST_TRIALS = 6, 24, 160
LEAST_SEMBLANCE = 0.3
# Picks are spread over (scans, periods) with a weight: a near pick outweighs all the far ones.
SPREADS = ((0.7, 0.7, 1.0), (3.0, 4.0, 1e-2))
# Far from any pick, water velocity takes over.
WATER_WEIGHT = 1e-7


def scan_grid(recorded: Recorded, interval: float, plan: Plan, grid: Grid) -> Array:
    """(nodes, samples) squared slownesses, from scans at places that all tiles share."""
    spacing = SCAN_SPACING * plan.wavelength
    axes = [spacing * np.arange(x[0] // spacing, x[-1] // spacing + 2) for x in grid.axes]
    places = np.stack(np.meshgrid(*axes, indexing="ij"), -1)
    offsets = np.linalg.norm(recorded.receiver - recorded.source, axis=1)
    tree = KDTree((recorded.source + recorded.receiver) / 2)
    distances, nearest = tree.query(places, range(1, min(SCANNED_TRACES, len(offsets)) + 1))
    picks = np.zeros((2, *places.shape[:-1], recorded.traces.shape[1]))
    for place in np.ndindex(places.shape[:-1]):
        rows = nearest[place]
        # At the ends of a line the nearest traces share an offset, and dip passes for moveout.
        if distances[place][-1] < spacing and np.ptp(offsets[rows]) > np.ptp(offsets) / 2:
            gather = Gather(recorded.traces[rows], interval, Geometry.from_offsets(offsets[rows]))
            picks[:, *place] = _pick(gather, plan)
    sloth = _spread(picks[0], picks[1], plan.period / interval, plan.water.velocity)
    for dimension, (coarse, fine) in enumerate(zip(axes, grid.axes, strict=True)):
        shares = np.maximum(1 - abs(fine[:, None] - coarse) / spacing, 0)
        sloth = np.moveaxis(np.tensordot(shares, sloth, (1, dimension)), 0, dimension)
    return sloth.reshape(grid.size, -1)


def _pick(gather: Gather, plan: Plan) -> tuple[Array, Array]:
    """At each zero-offset time the best squared slowness, and a trust that is 0 between events."""
    water, longest, times = plan.water.velocity, gather.geometry.offset.max(), gather.times
    periods = np.clip(longest / plan.wavelength / 2 * TRIALS_PER_PERIOD, FEWEST_TRIALS, MOST_TRIALS)
    trials = np.linspace((SLOWEST * water) ** -2, (FASTEST * water) ** -2, int(periods))
    table = np.repeat(trials[:, None] ** -0.5, gather.samples, 1)
    power, semblance = stack_power(gather, table, plan.period)
    columns, best = np.arange(gather.samples), power.argmax(axis=0)
    inside = np.clip(best, 1, len(trials) - 2)
    peak = inside + vertex(*(power[inside + step, columns] for step in (-1, 0, 1)))
    sloth = np.interp(peak, np.arange(len(trials)), trials)
    power, semblance = power[best, columns], semblance[best, columns]
    event = power == maximum_filter1d(power, 2 * round(plan.period / gather.interval) + 1)
    # An event must still be in the record at half the longest offset.
    whole = np.sqrt(times**2 + sloth * longest**2 / 4) < times[-1] - plan.period
    event &= whole & (best == inside) & (semblance > LEAST_SEMBLANCE)
    return sloth, event * semblance**4 * power * times**2


def _spread(sloth: Array, trust: Array, period: float, water: float) -> Array:
    """The mean of the picks near each place and time, weighted by trust; `period` in samples."""
    trust = trust / (trust.max() or 1)
    sums = np.array([WATER_WEIGHT / water**2, WATER_WEIGHT]).reshape(2, *[1] * sloth.ndim)
    for scans, periods, weight in SPREADS:
        widths = (0, *[scans] * (sloth.ndim - 1), periods * period)
        sums = sums + weight * gaussian_filter([sloth * trust, trust], widths, mode="constant")
    return sums[0] / sums[1]
