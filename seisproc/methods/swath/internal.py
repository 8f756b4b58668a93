"""Internal multiples as two sums over the surface: Wang and Hung's equation 2, in space.

    V(y, s) = sum over x of conj(D(y, x)) K D(x, s),    M(r, s) = - sum over y of D(r, y) K V(y, s)

K is the obliquity. The middle reflection must lie above the other two, and traveltime stands in
for pseudo-depth. It lies above the first if V is later than epsilon, and above the third if the
shot's leg is earlier than the multiple by epsilon. Both windows are on the shot's side, so each leg
serves every window, in one matrix product.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seisproc.errors import InputError
from seisproc.gather import Array
from seisproc.methods.cmp.moveout import uncrossed
from seisproc.methods.internal.absorption import GAIN_CAP
from seisproc.methods.survey.series import InternalSeries
from seisproc.methods.survey.tile import STEP
from seisproc.methods.swath.aperture import Aperture
from seisproc.methods.swath.layout import Layout, parts
from seisproc.methods.swath.legs import Legs
from seisproc.methods.swath.settings import SwathSettings
from seisproc.numerics import fft
from seisproc.numerics.smoothing import triangle_mean
from seisproc.numerics.spectrum import FrequencyAxis, phasor
from seisproc.numerics.taper import join_windows, ramp, split_windows


@dataclass(frozen=True)
class InternalSum:
    """`seabed` is the earliest zero-offset time in s of the water bottom."""

    series: InternalSeries
    layout: Layout
    seabed: float
    settings: SwathSettings

    # As for `SurfaceSum`. The stations cost little beside the middle legs.
    fields, decay, cell = 2, 0.0, 1.0

    @cached_property
    def stations(self) -> Array:
        return self.layout.stations(self.cell)

    @property
    def padding(self) -> float:
        """What wraps round then lands where it makes no multiple in the record."""
        return max(2 * (1 - self.seabed / self.layout.plan.duration), 1)

    @property
    def epsilon(self) -> float:
        return self.series.separation(self.layout.plan)

    @cached_property
    def knots(self) -> Array:
        """The zero-offset times in s at which the multiples are summed, one to a window."""
        first = max(self.seabed, (self.series.generators or (0,))[0]) + 2 * self.epsilon
        step, end = self.settings.window_step * self.epsilon, self.layout.plan.duration
        if first >= end:
            raise InputError(
                f"No generator can make a multiple before the record ends at {end:g} s",
                "Give earlier times to --generators, or a shorter --epsilon",
            )
        return np.arange(first, end + step, step)

    @property
    def columns(self) -> int:
        """For each shot."""
        return len(self.knots)

    def apertures(self) -> list[Aperture]:
        """Of the middle legs, and of the receivers'.

        A middle leg lies along the spread, and is seldom half as long as its multiple.
        """
        layout, plan, nodes = self.layout, self.layout.plan, self.layout.grid.nodes
        deepest = min((self.series.generators or (0, np.inf))[1], plan.duration)
        spread = np.ptp(layout.bounds, axis=0) - np.ptp(layout.sources, axis=0)
        reach = np.minimum(spread / 2, plan.water.velocity * deepest)
        middle = Aperture(plan, nodes, nodes, nodes - reach, nodes + reach, plan.aperture, True)
        return [middle, layout.aperture(self.stations)]

    def multiples(self, legs: Legs, axis: FrequencyAxis, gain: Array, columns: int) -> Array:
        """The wavefield at the stations, summed for at most `columns` at a time.

        Each of the two further legs multiplies a spectrum by `gain`.
        """
        layout, shots = self.layout, len(self.layout.sources)
        grid, steepest = layout.grid, self.settings.steepest
        sloth = triangle_mean(legs.moveout.sloth.mean(axis=0), 4 * self.epsilon / legs.interval)
        windows = _Windows(self, axis, sloth[::STEP])

        waves = layout.waves(axis.omega, steepest)
        obliquity = np.array([q.real * weights for q, weights in waves], np.float32)[..., None]
        obliquity *= (STEP * abs(gain) * grid.cell / (2 * np.pi))[:, None, None]
        source = axis.forward(legs.traces(layout.sources, grid.nodes)).transpose(2, 0, 1)
        source *= grid.weights[:, None]
        with layout.plane_waves(source):
            source *= obliquity
        middle, last = self.apertures()
        edit = windows.generators if self.series.generators or self.series.absorption else None
        total = np.zeros((len(axis.omega), len(self.stations), shots), np.complex64)
        batches = -(-self.columns // max(columns // shots, 1))
        for chosen in np.array_split(np.arange(self.columns), batches):
            field = legs.apply(middle, windows.earlier(source, chosen), axis, True, edit)
            field *= grid.weights[:, None]
            with layout.plane_waves(field):
                field *= obliquity
                windows.remove_focus(field)
            windows.later(field)
            total -= windows.joined(legs.apply(last, field, axis), chosen)
            del field
        return total


@dataclass(frozen=True)
class _Windows:
    """Windows in time that follow the stacking velocities, whose `sloth` has the axis's sampling.

    An event then lies on one side of a window's edge at all offsets. An edge that cut it would
    diffract, and predict the event itself.
    """

    sum: InternalSum
    axis: FrequencyAxis
    sloth: Array

    def earlier(self, source: Array, chosen: Array) -> Array:
        """A column for each shot and chosen knot, with what comes epsilon before that knot."""
        axis, nodes = self.axis, self.sum.layout.grid.nodes
        field = np.empty((*source.shape[:2], source.shape[2] * len(chosen)), np.complex64)
        for rows in parts(len(nodes), field.shape[2] * axis.length):
            ends = self._curves(nodes[rows])[..., chosen, None] - self.sum.epsilon
            traces = axis.inverse(np.moveaxis(source[:, rows], 0, -1))[:, :, None]
            spectra = axis.forward(traces * self._from(ends - self._times))
            field[:, rows] = np.moveaxis(spectra.reshape(len(spectra), -1, len(field)), -1, 0)
        return field

    def remove_focus(self, waves: Array) -> None:
        """Take from V's plane waves, in place, what lies within epsilon of zero pseudo-depth.

        That is each reflection correlated with itself. In time it has flanks, which no window
        could part from the events that are wanted.
        """
        layout, epsilon, omega = self.sum.layout, self.sum.epsilon, self.axis.omega.real
        step, velocity = 0.5 / layout.plan.top, layout.plan.water.velocity
        times = step * np.arange(-(epsilon // step), epsilon // step + 1)
        window = 1 - self._from(abs(times) - epsilon)
        window *= step * self.axis.frequencies[1]
        for rows in parts(waves.shape[1], len(waves) * waves.shape[2]):
            horizontal = velocity * np.linalg.norm(layout.wavenumbers[rows], axis=1)[:, None]
            vertical = np.sqrt(np.maximum(omega**2 - horizontal**2, 0))
            stretch = np.divide(omega, vertical, np.zeros_like(vertical), where=vertical > 0)
            up = phasor(vertical[..., None] * -times) * (vertical[..., None] > 0)
            down = (up.conj() * stretch[..., None] * window).astype(np.complex64).swapaxes(1, 2)
            waves[:, rows] -= (up @ (down @ waves[:, rows].swapaxes(0, 1))).swapaxes(0, 1)

    def later(self, field: Array) -> None:
        """Keep of V, in place, what is later than epsilon and early enough for the record."""
        axis, layout, times = self.axis, self.sum.layout, self._times
        plan, grid = layout.plan, layout.grid
        window = self._from(times - self.sum.epsilon)
        window *= self._from(plan.duration - self.sum.seabed - times)
        for rows in parts(grid.size, field.shape[2] * axis.length):
            traces = axis.inverse(np.moveaxis(field[:, rows], 0, -1))
            traces *= window
            field[:, rows] = np.moveaxis(axis.forward(traces), -1, 0)

    def joined(self, field: Array, chosen: Array) -> Array:
        """A column for each shot, from each of its windows about that window's own knot."""
        axis, stations = self.axis, self.sum.stations
        total = np.empty((*field.shape[:2], field.shape[2] // len(chosen)), np.complex64)
        for rows in parts(len(stations), field.shape[2] * axis.length):
            curves = self._curves(stations[rows])
            curves = np.pad(curves, ((0, 0), (0, 0), (1, 1)), "reflect", reflect_type="odd")
            before, knot, after = (curves[..., chosen + i, None] for i in range(3))
            rise, fall = ((self._times - end) / (knot - end) for end in (before, after))
            weights = np.maximum(np.minimum(rise, fall), 0)
            traces = axis.inverse(np.moveaxis(field[:, rows], 0, -1)).reshape(weights.shape)
            total[:, rows] = np.moveaxis(axis.forward((traces * weights).sum(axis=2)), -1, 0)
        return total

    def generators(self, traces: Array, offsets: Array) -> Array:
        """Shaped traces as middle legs: cut to the generators, and compensated for absorption."""
        series, interval = self.sum.series, self.axis.interval / STEP
        times = interval * np.arange(traces.shape[1], dtype=np.float32)
        if series.generators:
            first, last = self._arrivals(offsets, np.array(series.generators)).T[..., None]
            traces = traces * self._from(times - first) * self._from(last - times)
        if series.absorption is None:
            return traces
        # The outer legs lose twice more above the generator than the multiple: Wu (2017), 8.4.
        length = 2 * fft.fast_length(int(self.sum.layout.plan.period / interval))
        pieces = split_windows(traces, length)
        centres = interval * length / 2 * np.arange(pieces.shape[1])
        moveout = offsets[:, None] ** 2 * np.interp(centres, self._times, self.sloth)
        vertical = np.sqrt(np.maximum(centres**2 - moveout, interval**2))
        loss = series.absorption.loss(vertical) * centres / vertical
        decay = 2 * np.pi * np.fft.rfftfreq(length, interval) * loss[..., None]
        gain = np.exp(np.minimum(decay, np.log(GAIN_CAP)), dtype=np.float32)
        return join_windows(fft.irfft(fft.rfft(pieces) * gain, length), traces.shape[1])

    @cached_property
    def _times(self) -> Array:
        return self.axis.interval * np.arange(self.axis.samples, dtype=np.float32)

    def _from(self, times: Array) -> Array:
        """Weights that reach 1 at time zero, after half a period's rise."""
        return ramp(times * np.float32(2 / self.sum.layout.plan.period) + np.float32(1))

    def _offsets(self, points: Array) -> Array:
        """(points, shots)"""
        return np.linalg.norm(points[:, None] - self.sum.layout.sources, axis=2).astype(np.float32)

    def _arrivals(self, offsets: Array, times: Array) -> Array:
        """(..., times): when events of these zero-offset times arrive at the offsets."""
        sloth = np.interp(times, self._times, self.sloth)
        return np.sqrt(times**2 + offsets[..., None] ** 2 * sloth).astype(np.float32)

    def _curves(self, points: Array) -> Array:
        """(points, shots, knots) arrival times. Where deep events overtake, they are kept apart."""
        arrivals = self._arrivals(self._offsets(points), self.sum.knots)
        apart = self.axis.interval * np.arange(arrivals.shape[-1], dtype=np.float32)
        return uncrossed(arrivals - apart) + apart
