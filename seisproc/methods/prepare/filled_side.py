"""One side of a marine spread, made complete and finely sampled.

The near-offset gap is extrapolated along hyperbolas, wide holes and the far end are predicted by
`numerics.extension`, and single dead channels are interpolated.

Over a flat earth every event moves outwards, no slower than the first arrival. With half of that
arrival's moveout taken off, the slopes lie evenly about zero, and traces can be interpolated up
to twice the frequency at which they alias.
"""

import numpy as np
from scipy.linalg import lapack

from seisproc.gather import Array, Gather
from seisproc.methods.prepare.arrivals import top_mute
from seisproc.methods.prepare.denoise import denoise, is_noisy
from seisproc.methods.prepare.near_offsets import near_traces
from seisproc.methods.prepare.settings import FASTEST_LAYER
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.prepare.spread import FEWEST_OFFSETS
from seisproc.numerics.cache import kept
from seisproc.numerics.extension import MEMORY, bridge, extrapolate
from seisproc.numerics.selection import holes, near_gap
from seisproc.numerics.spectrum import FrequencyAxis, phasor
from seisproc.numerics.taper import ramp
from seisproc.numerics.wavenumber import BAND_ROWS, banded_product, round_up, trace_spacing

# Traces are predicted with this padding, under this mild decay. None would let the errors of late
# events arrive early, where they do most harm; undoing a strong one would magnify early ones.
PREDICTION = (1.25, 4.0)
# The filters that continue a spread last about this many dominant periods.
FILTER_PERIODS = 8
# Traces within this fraction of a spacing are at one position.
SAME_POSITION = 0.02
# Relative noise power allowed to traces that coincide, which could not both be fitted exactly.
CROWDED_NOISE = 0.02
# A trace has no say in the interpolation beyond this many trace spacings.
KERNEL_REACH = 24


class FilledSide:
    """The traces on one side of the source, going outwards, with no gap and no wide hole.

    Attributes:
        distances, traces: Of the recorded traces and the predicted ones, in m.
    """

    def __init__(self, side: Gather, shot: Shot, top: float, odd: bool = False) -> None:
        """`side` holds live traces of the `shot`, going outwards, with signal up to `top` Hz.

        An `odd` field, such as radial motion, changes sign at the source.
        """
        self.shot, self.top, self.times = shot, top, side.times
        self.spacing = trace_spacing(abs(side.geometry.offset)) or shot.spacing
        side = _without_twins(side, self.spacing)
        x, traces = abs(side.geometry.offset), side.traces
        gap = near_gap(x[0], self.spacing) if len(x) >= FEWEST_OFFSETS else x[:0]
        if len(gap):
            # An odd field is offset times an even one.
            even = side.with_traces(traces / x[:, None]) if odd else side
            near = near_traces(even, gap, shot.water, shot.period, shot.settings)
            near = near * gap[:, None] if odd else near
            x, traces = np.append(gap, x), np.concatenate([near, traces], dtype=np.float32)
        self.distances, self.traces, self._gap = x, traces, len(gap)
        if holes(x, self.spacing, missing=2):
            self._fill_holes(-1 if odd else 1)

    def find_noise(self) -> bool:
        """Whether there is noise worth removing. If so, the traces are spaced evenly for that."""
        period, settings = self.shot.period / self.shot.interval, self.shot.settings
        if not is_noisy(self.traces[self._gap :], period, settings):
            return False
        x, even = self.distances, self._even_distances()
        if len(even) == len(x) and abs(even - x).max() < SAME_POSITION * self.spacing:
            return True
        axis = self._prediction_axis(self.top)
        self.distances, self.traces = even, axis.inverse(self._spectra_at(even, axis))
        # Uneven spacing alone looks like noise.
        return is_noisy(self.traces[self._gap :], period, settings)

    def on_grid(self, axis: FrequencyAxis, step: float, beyond: float, noisy: bool) -> Array:
        """Spectra at offsets 0, step, 2 step..., tapering off `beyond` m past the last trace."""
        x, traces, times, top = self.distances, self.traces, self.times, axis.frequencies[-1]
        shot, spacing, mild = self.shot, self.spacing, self._prediction_axis(top)
        if noisy:
            period = shot.period / shot.interval
            traces = denoise(traces, spacing, times, shot.water, period, top, shot.settings)
        added = traces[:0]
        if count := int(beyond / spacing):
            added = mild.inverse(
                further_traces(mild.forward(traces[-MEMORY:]), count, mild, shot.period)
            )
        x = np.append(x, x[-1] + spacing * np.arange(1, count + 1))
        traces = np.concatenate([traces, added])
        onsets = np.hypot(shot.first_arrival, x / FASTEST_LAYER)
        early = slice(np.searchsorted(times, onsets[-1]))
        traces[:, early] *= top_mute(times[early], onsets, shot.period)
        spectra = axis.forward(traces)
        limit = alias_frequency(x, spacing, shot)[:, None]
        full, none = shot.settings.alias_taper
        if full * limit.min() < top:
            spectra *= ramp((none - axis.frequencies / limit) / (none - full))
        grid = step * np.arange(int(x[-1] / step) + 1)
        return interpolate(spectra, axis, x, grid, max(spacing, step), shot)

    def _fill_holes(self, mirror: int) -> None:
        """Predict the traces in each wide hole from both of its edges, on an even grid."""
        x, even, axis = self.distances, self._even_distances(), self._prediction_axis(self.top)
        field, predicted = self._spectra_at(even, axis), np.zeros(len(even), bool)
        for hole in holes(x, self.spacing, missing=2):
            first, end = np.searchsorted(even, hole[[0, -1]] + self.spacing * np.array([-0.5, 0.5]))
            predicted[first:end] = True
        # The mirror image holds a hole near the source from its inner side.
        both = np.concatenate([mirror * field[:0:-1], field])
        field = bridge(both, np.pad(predicted, (len(field) - 1, 0)))[len(field) - 1 :]
        rows = np.searchsorted(x, even[predicted])
        self.distances = np.insert(x, rows, even[predicted])
        self.traces = np.insert(self.traces, rows, axis.inverse(field[predicted]), axis=0)

    def _even_distances(self) -> Array:
        x = self.distances
        return x[0] + self.spacing * np.arange(int(np.ptp(x) / self.spacing + 1 + SAME_POSITION))

    def _spectra_at(self, targets: Array, axis: FrequencyAxis) -> Array:
        spectra = axis.forward(self.traces)
        return interpolate(spectra, axis, self.distances, targets, self.spacing, self.shot)

    def _prediction_axis(self, top: float) -> FrequencyAxis:
        return FrequencyAxis(len(self.times), self.shot.interval, 0, top, *PREDICTION)


def further_traces(spectra: Array, count: int, axis: FrequencyAxis, period: float) -> Array:
    """The spectra of `count` traces past the last. A short filter keeps their errors local."""
    return extrapolate(spectra, count, 1 / (FILTER_PERIODS * period * axis.frequencies[1]))


def _without_twins(side: Gather, spacing: float) -> Gather:
    """Traces going outwards, with those at one position averaged: prediction needs even steps."""
    steps = np.diff(abs(side.geometry.offset), prepend=-np.inf)
    firsts = np.flatnonzero(steps > SAME_POSITION * spacing)
    if len(firsts) == len(side):
        return side
    fold = np.diff(firsts, append=len(side))[:, None]
    return side[firsts].with_traces(np.add.reduceat(side.traces, firsts) / fold)


def interpolate(
    spectra: Array,
    axis: FrequencyAxis,
    offsets: Array,
    targets: Array,
    spacing: float,
    shot: Shot,
    greatest_shift: float = np.inf,
) -> Array:
    """The `shot`'s spectra (offsets, frequencies), which are overwritten, at the `targets` in m.

    Taking off the moveout shifts its wavenumbers by no more than `greatest_shift` rad/m.
    """
    velocity = shot.water.velocity
    # Never so sharp at its apex that the traces could not sample it.
    depth = round_up(max(velocity * max(shot.first_arrival, shot.period), 4 * spacing))
    moveout = axis, velocity, depth, greatest_shift
    spectra *= _half_moveout(offsets, *moveout, 1)
    result = banded_product(kriging(offsets, targets, spacing), spectra)
    result *= _half_moveout(targets, *moveout, -1)
    return result


@kept(8)
def _half_moveout(
    offsets: Array, axis: FrequencyAxis, velocity: float, depth: float, limit: float, sign: int
) -> Array:
    """Factors (offsets, frequencies) that undo half the moveout of a source `depth` m down."""
    path = np.hypot(depth, offsets) - depth
    shift = axis.omega.real / (2 * velocity)
    shift /= (1 + (shift / limit) ** 4) ** 0.25
    return phasor(np.outer(path.astype(np.float32), sign * shift.astype(np.float32)))


def alias_frequency(distances: Array, spacing: float, shot: Shot) -> Array:
    """In Hz, where the first arrival moves a period from trace to trace: interpolation's limit."""
    sines = np.sin(np.arctan2(distances, shot.water.velocity * shot.first_arrival))
    return shot.water.velocity / (spacing * np.maximum(sines, 1e-3))


@kept(8)
def kriging(distances: Array, targets: Array, spacing: float) -> Array:
    """The float32 (targets, distances) matrix that interpolates a field.

    The field is even about the source, unless there are negative distances to say otherwise.
    Among traces about `spacing` apart it acts as a spline of degree 7. Unlike a spline, it
    falls to zero in a wide gap, and averages traces that crowd together.
    """
    x, even = distances / spacing, distances.min() >= 0
    noise = 1e-8 + CROWDED_NOISE * np.maximum(1 - 2 * _to_neighbour(x), 0) ** 2
    matrix = np.zeros((len(targets), len(x)), np.float32)
    for first in range(0, len(targets), BAND_ROWS):
        wanted = targets[first : first + BAND_ROWS] / spacing
        near = (x > wanted.min() - KERNEL_REACH) & (x < wanted.max() + KERNEL_REACH)
        if near.any():
            among = _covariance(x[near], x[near], even) + np.diag(noise[near])
            weights = lapack.dposv(among, _covariance(wanted, x[near], even).T)[1]
            matrix[first : first + BAND_ROWS, near] = weights.T
    # Without its negligible weights the matrix is banded.
    return matrix * (abs(matrix) > 1e-6)


def _to_neighbour(x: Array) -> Array:
    """Each position's distance from its nearest neighbour."""
    order = np.argsort(x)
    steps = np.diff(x[order], prepend=-np.inf, append=np.inf)
    return np.minimum(steps[:-1], steps[1:])[np.argsort(order)]


def _covariance(a: Array, b: Array, even: bool) -> Array:
    """Matern's kernel of order 7/2; for an `even` field, with its mirror image about zero."""

    def kernel(r: Array) -> Array:
        return (1 + r * (1 + r * (2 / 5 + r / 15))) * np.exp(-r)

    mirrored = kernel(a[:, None] + b) if even and a.min() + b.min() < 2 * KERNEL_REACH else 0
    return kernel(abs(a[:, None] - b)) + mirrored
