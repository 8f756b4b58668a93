"""One side of a spread as recorded, made into a complete and finely sampled field."""

import numpy as np

from seisproc.gather import Array, Gather, Water
from seisproc.methods.prepare import interpolation
from seisproc.methods.prepare.arrivals import top_mute
from seisproc.methods.prepare.denoise import denoise, is_noisy
from seisproc.methods.prepare.near_offsets import near_traces
from seisproc.methods.prepare.spread import FEWEST_OFFSETS
from seisproc.numerics.cache import kept
from seisproc.numerics.extension import MEMORY, extrapolate
from seisproc.numerics.selection import near_gap
from seisproc.numerics.spectrum import FrequencyAxis, phasor
from seisproc.numerics.taper import ramp
from seisproc.numerics.wavenumber import banded_product, round_up, trace_spacing

# Nothing in the earth is faster, in m/s, so what arrives sooner is noise.
FASTEST_LAYER = 6500.0
# Neighbours more than this many spacings apart leave a hole too wide to interpolate.
WIDE_HOLE = 2.5
# Traces are predicted under a mild damping. None would let the errors of late events arrive
# early, where they do most harm; undoing a strong one would magnify those of early events.
PREDICTION_PADDING, PREDICTION_DECAY = 1.25, 4.0
# Frequencies fade out between these shares of the one at which interpolation fails.
ALIAS_FADE = (0.75, 1.05)


class FilledSide:
    """The traces on one side of the source, going outwards, with no gap and no wide hole.

    Args:
        period: The dominant period in s.
        onset: The first arrival's zero-offset time in s.
        top: The highest frequency that may be wanted, in Hz.
    """

    def __init__(
        self, gather: Gather, water: Water, period: float, onset: float, top: float
    ) -> None:
        self.water, self.period, self.onset = water, period, onset
        self.times, self.interval = gather.times, gather.interval
        x, traces = abs(gather.geometry.offset), gather.traces
        spacing, samples = trace_spacing(x), period / gather.interval
        if len(gap := near_gap(x[0], spacing)):
            near = near_traces(gather, gap, water, period)
            x, traces = np.append(gap, x), np.concatenate([near, traces])
        self.noisy = is_noisy(traces[len(gap) :], samples)
        if self.noisy or np.diff(x).max() > WIDE_HOLE * spacing:
            even = x[0] + spacing * np.arange(int((x[-1] - x[0]) / spacing + 1.01))
            if len(even) != len(x) or abs(even - x).max() > 0.01 * spacing:
                x, traces = even, self._evenly_spaced(x, traces, even, spacing, top)
                # Uneven spacing alone looks like noise.
                self.noisy = is_noisy(traces[len(gap) :], samples)
        self.distances, self.traces = x, traces

    def on_grid(self, axis: FrequencyAxis, step: float, beyond: float) -> Array:
        """Spectra at offsets 0, step, 2 step..., fading out `beyond` m past the last trace."""
        x, traces, times, top = self.distances, self.traces, self.times, axis.frequencies[-1]
        spacing, mild = trace_spacing(x), self._prediction_axis(top)
        if self.noisy:
            traces = denoise(traces, spacing, times, self.water, self.period / self.interval, top)
        added = traces[:0]
        if count := int(beyond / spacing):
            added = mild.inverse(extrapolate(mild.forward(traces[-MEMORY:]), count))
        x = np.append(x, x[-1] + spacing * np.arange(1, count + 1))
        traces = np.concatenate([traces, added])
        onsets = np.hypot(self.onset, x / FASTEST_LAYER)
        early = slice(np.searchsorted(times, onsets[-1]))
        traces[:, early] *= top_mute(times[early], onsets, self.period)
        spectra = axis.forward(traces)
        limit = interpolation.alias_frequency(x, spacing, self.onset, self.water)[:, None]
        full, none = ALIAS_FADE
        if full * limit.min() < top:
            spectra *= ramp((none - axis.frequencies / limit) / (none - full))
        grid = step * np.arange(int(x[-1] / step) + 1)
        return self._interpolate(spectra, axis, x, grid, max(spacing, step))

    def _prediction_axis(self, top: float) -> FrequencyAxis:
        samples = len(self.times)
        return FrequencyAxis(samples, self.interval, 0, top, PREDICTION_PADDING, PREDICTION_DECAY)

    def _evenly_spaced(
        self, x: Array, traces: Array, even: Array, spacing: float, top: float
    ) -> Array:
        """The traces at `even` offsets, with wide holes predicted from both of their edges."""
        axis = self._prediction_axis(top)
        field = self._interpolate(axis.forward(traces), axis, x, even, spacing)
        for hole in np.flatnonzero(np.diff(x) > WIDE_HOLE * spacing):
            first, end = np.searchsorted(even, (x[hole] + spacing / 2, x[hole + 1] - spacing / 2))
            inner, outer = np.concatenate([field[first - 1 : 0 : -1], field[:first]]), field[end:]
            if min(len(inner), len(outer)) >= FEWEST_OFFSETS:
                # One fades out as the other fades in.
                field[first:end] = extrapolate(inner, end - first)
                field[first:end] += extrapolate(outer[::-1], end - first)[::-1]
        return axis.inverse(field)

    def _interpolate(
        self, spectra: Array, axis: FrequencyAxis, x: Array, targets: Array, spacing: float
    ) -> Array:
        """Interpolate with half the first arrival's moveout taken off; see `interpolation`."""
        velocity = self.water.velocity
        # Never so sharp at its apex that the traces could not sample it.
        apex = round_up(max(self.onset, self.period, 4 * spacing / velocity), 16)
        spectra *= _advance(axis, x / velocity, apex, 0.5)
        result = banded_product(interpolation.kriging(x, targets, spacing), spectra)
        result *= _advance(axis, targets / velocity, apex, -0.5)
        return result


@kept(8)
def _advance(axis: FrequencyAxis, delays: Array, apex: float, share: float) -> Array:
    """The phases that take this share of a hyperbola's moveout off; times are in s."""
    moveout = share * (np.hypot(apex, delays) - apex)
    return phasor(np.outer(moveout.astype(np.float32), axis.omega.real.astype(np.float32)))
