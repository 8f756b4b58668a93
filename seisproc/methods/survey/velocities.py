"""The stacking velocities and dips along which traces are moved, scanned from the data.

A processor's picks follow the primaries. Here multiples count as much, since both are legs of
the prediction: the scan follows whichever event is strongest at each time.

An event is a row of zero-offset time, sloth and two slopes, as in `differential_moveout`.
"""

from collections.abc import Callable
from itertools import product

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.spatial import KDTree

from seisproc.gather import Array, Gather, Geometry
from seisproc.methods.cmp.velocity_scan import (
    FINER,
    SCANNED_STRETCH,
    TRIALS_PER_PERIOD,
    stack_power,
)
from seisproc.methods.survey.differential_moveout import Moveout, Recorded, in_plane, offset_term
from seisproc.methods.survey.grid import Grid
from seisproc.methods.survey.plan import Plan
from seisproc.numerics.compiled import compiled
from seisproc.numerics.division import power_of
from seisproc.numerics.envelope import analytic, peak_between
from seisproc.numerics.linear import read_linear

# Given (n, 2) map positions and (samples,) zero-offset times, (n, samples) RMS velocities in m/s.
Velocities = Callable[[Array, Array], Array]

# How many velocities are tried.
FEWEST_TRIALS, MOST_TRIALS = 24, 160
# Gauss-Newton steps, and the damping that holds what the traces cannot fix.
STEPS, DAMPING = 3, 1e-3


def scan_moveout(recorded: Recorded, interval: float, plan: Plan, grid: Grid) -> Moveout:
    """Pick events at CMP locations that all tiles share, and carry them along dip to each node."""
    settings = plan.settings
    spacing, stations = settings.scan_spacing * plan.wavelength, recorded.stations
    tree, half_spread = KDTree(stations.midpoints), np.ptp(stations.distances) / 2
    locations, found = [], []
    for location in Grid.covering(grid.axes, spacing).nodes:
        away, rows = tree.query(location, range(1, min(settings.scanned_traces, tree.n) + 1))
        # At the ends of a line the nearest traces share an offset, and dip passes for moveout.
        if away[-1] > spacing or np.ptp(stations.distances[rows]) <= half_spread:
            continue
        offsets = Geometry.from_offsets(stations.distances[rows])
        events = _pick(Gather(recorded.traces[rows], interval, offsets), plan)
        if len(events):
            rows = np.unique([*rows, *tree.query_ball_point(location, plan.wavelength)])
            rows = rows[np.argsort(stations.distances[rows], kind="stable")]
            rows = np.unique(
                rows[np.linspace(0, len(rows) - 1, settings.fitted_traces).astype(int)]
            )
            locations.append(location)
            found.append(_Supergather(recorded, rows, location, interval, plan).fit(events))
    # With no events anywhere, the earth is flat and as slow as water.
    fields = np.zeros((grid.size, 3, recorded.traces.shape[1]), np.float32)
    fields[:, 0] = plan.water.velocity**-2
    if found:
        events, trust = map(np.concatenate, zip(*found, strict=True))
        starts = np.cumsum([0, *(len(part) for part, _ in found)])
        # Each node takes the nearest scan, and two more each way along each axis.
        count = min(1 + 4 * len(grid.axes), len(locations))
        away, heard = KDTree(locations).query(grid.nodes, range(1, count + 1))
        nearness = ((spacing**2 + away[:, :1] ** 2) / (spacing**2 + away**2)) ** 3
        shifts = in_plane(grid.nodes[:, None] - np.array(locations)[heard])
        trust /= trust.max() or 1
        _spread(events, trust, starts, heard, nearness, shifts, plan.period, interval, fields)
    return Moveout(grid, fields[:, 0].copy(), fields[:, 1:].copy(), interval)


def _sloths(plan: Plan) -> Array:
    """Of the slowest and the fastest velocity that are scanned."""
    return np.multiply(plan.settings.velocities, plan.water.velocity) ** -2.0


def _pick(gather: Gather, plan: Plan) -> Array:
    """The events in a gather of one midpoint, with no slopes yet."""
    settings, longest, times = plan.settings, gather.geometry.offset.max(), gather.times
    count = np.clip(longest / plan.wavelength / 2 * TRIALS_PER_PERIOD, FEWEST_TRIALS, MOST_TRIALS)
    slowest, fastest = _sloths(plan)
    trials = np.linspace(slowest, fastest, int(count))
    table = np.repeat(trials[:, None] ** -0.5, gather.samples, 1)
    # These picks are only starts for a fit, so half as fine a reading does.
    power, semblance = stack_power(gather, table, plan.period, FINER // 2)
    columns, best = np.arange(gather.samples), power.argmax(axis=0)
    sloth = np.interp(peak_between(power.T, best), np.arange(len(trials)), trials)
    power, semblance = power[best, columns], semblance[best, columns]
    apart = round(settings.resolution * plan.period / gather.interval)
    picked = power == maximum_filter1d(power, 2 * apart + 1)
    picked &= semblance > settings.least_semblance
    picked &= (best > 0) & (best < len(trials) - 1)
    # An event must still be in the record at half the longest offset.
    picked &= np.sqrt(times**2 + sloth * longest**2 / 4) < times[-1] - plan.period
    return np.column_stack([times, sloth, 0 * times, 0 * times])[picked]


class _Supergather:
    """Traces of all offsets whose midpoints surround a location."""

    def __init__(
        self, recorded: Recorded, rows: Array, location: Array, interval: float, plan: Plan
    ) -> None:
        self.interval, self.plan, stations = interval, plan, recorded.stations[rows]
        self.signal, self.delays = analytic(recorded.traces[rows]), recorded.delays[rows]
        self.rows = np.arange(len(rows))
        self.shifts = in_plane(stations.midpoints - location).T
        self.offsets = in_plane(stations.offsets).T.copy()

    def fit(self, events: Array) -> tuple[Array, Array]:
        """The events with their slopes, refined until their phases agree, and each one's trust."""
        water, period = self.plan.water.velocity, self.plan.period
        # Neighbouring dips differ by a fifth of a period in a wavelength.
        steepest = self.plan.settings.steepest_dip
        dips = np.linspace(-steepest, steepest, 2 * round(10 * steepest) + 1)
        across = dips if self.plan.frame.dimensions == 2 else [0]
        trials = events[:, None] + 2 / water * np.array(list(product([0], [0], dips, across)))
        events = trials[np.arange(len(events)), abs(self._read(trials).sum(-1)).argmax(1)]
        units = np.array([period, water**-2, 1 / water, 1 / water])
        for _ in range(STEPS):
            values, (t0, times) = self._read(events), self._times(events)
            # The signal's turn from one sample to the next gives its frequency.
            cells = np.minimum(times / self.interval, self.signal.shape[1] - 2).astype(int)
            turns = self.signal[self.rows, cells].conj() * self.signal[self.rows, cells + 1]
            turns *= values != 0
            omega = np.maximum(np.angle(turns.sum(1)) / self.interval, np.pi / period)
            late = -np.angle(values * values.sum(1, keepdims=True).conj()) / omega[:, None]
            rates = t0, np.sum(self.offsets**2, axis=0) / 2, *self.shifts[:, None] * t0
            jacobian = np.stack(np.broadcast_arrays(*rates), 1) * units[:, None] / times[:, None]
            weighted = jacobian * (abs(values) / (abs(values).sum(1)[:, None] + 1e-30))[:, None]
            normal = weighted @ jacobian.swapaxes(1, 2) + DAMPING * period**2 * np.eye(4)
            events += units * np.linalg.solve(normal, weighted @ late[..., None])[..., 0]
            events[:, 1] = np.clip(events[:, 1], *_sloths(self.plan)[::-1])
        values = self._read(events)
        fold = np.maximum(np.count_nonzero(values, axis=1), len(self.signal) / 8)
        power = power_of(values.sum(1) / fold)
        semblance = power / (power_of(values).sum(1) / fold + 1e-300)
        return events, semblance**4 * power * events[:, 0] ** 2

    def _times(self, events: Array) -> tuple[Array, Array]:
        """The (..., traces) zero-offset times and arrival times of (..., 4) events."""
        t0, sloth, px, py = np.moveaxis(events, -1, 0)[..., None]
        t0 = t0 + px * self.shifts[0] + py * self.shifts[1] + self.delays
        squared = t0**2 + offset_term(sloth, px, py, *self.offsets)
        return t0, np.sqrt(np.maximum(squared, self.interval**2))

    def _read(self, events: Array) -> Array:
        """The analytic signal along events. It is oversampled, so it is read linearly."""
        times = self._times(events)[1]
        end = np.minimum(SCANNED_STRETCH * events[..., :1], self.plan.duration - self.plan.period)
        return (times < end) * read_linear(self.signal, self.rows, times / self.interval)


@compiled
def _spread(
    events: Array,
    trust: Array,
    starts: Array,
    heard: Array,
    nearness: Array,
    shifts: Array,
    period: float,
    interval: float,
    fields: Array,
) -> None:
    """Each node's mean sloth and slopes, by trust. A near event outweighs all the far ones."""
    sums = np.empty((4, fields.shape[2]), np.float32)
    one, rate = np.float32(1), np.float32(interval / period)
    for node in range(len(fields)):
        sums[:] = 0
        for k, scan in enumerate(heard[node]):
            x, y = shifts[node, k]
            for j in range(starts[scan], starts[scan + 1]):
                t0, sloth, px, py = events[j].astype(np.float32)
                centre = np.float32((t0 + px * x + py * y) / period)
                # The factor keeps the far tails from underflowing.
                size = np.float32(1e30 * trust[j] * nearness[node, k])
                for i in range(sums.shape[1]):
                    weight = size / (one + (np.float32(i) * rate - centre) ** 2) ** 4
                    sums[0, i] += weight * sloth
                    sums[1, i] += weight * px
                    sums[2, i] += weight * py
                    sums[3, i] += weight
        for sample in np.flatnonzero(sums[3]):
            for field in range(3):
                fields[node, field, sample] = sums[field, sample] / sums[3, sample]
