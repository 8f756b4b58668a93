"""One side of a spread as recorded, made into a complete and finely sampled field."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seisproc.gather import Array, Gather, Water
from seisproc.methods.conditioning import interpolation
from seisproc.methods.conditioning.denoise import denoise, is_noisy
from seisproc.methods.conditioning.near_offsets import near_traces
from seisproc.numerics.extension import MEMORY, run_out
from seisproc.numerics.levels import phasor
from seisproc.numerics.spectrum import FrequencyAxis
from seisproc.numerics.taper import ramp
from seisproc.numerics.wavenumber import banded_product, trace_spacing

# Nothing in the earth is faster, in m/s, so what arrives sooner is noise.
FASTEST = 6500.0
# Neighbours more than this many spacings apart leave a hole too wide to interpolate.
WIDE_HOLE = 2.5
# Traces are predicted under a mild damping. None would let the errors of late events arrive
# early, where they do most harm; undoing a strong one would magnify those of early events.
PREDICTION_PADDING, PREDICTION_DECAY = 1.25, 4.0
# Frequencies fade out between these shares of the one at which interpolation fails.
ALIAS_FADE = (0.75, 1.05)


@dataclass(frozen=True)
class FilledSide:
    """The traces on one side of the source, going outwards, and what resampling them needs.

    Attributes:
        period: The dominant period in s.
        onset: The first arrival's zero-offset time in s.
        top: The highest frequency wanted, in Hz.
    """

    gather: Gather
    water: Water
    period: float
    onset: float
    top: float

    def on_grid(self, axis: FrequencyAxis, step: float, beyond: float) -> Array:
        """Spectra at offsets 0, step, 2 step..., fading out `beyond` m past the last trace."""
        x, traces = self._completed()
        spacing = trace_spacing(x)
        if count := int(beyond / spacing):
            added = self._axis.inverse(run_out(self._axis.forward(traces[-MEMORY:]), count))
            x = np.append(x, x[-1] + spacing * np.arange(1, count + 1))
            traces = np.concatenate([traces, added])
        onsets, times = np.hypot(self.onset, x / FASTEST), self.gather.times
        early = slice(np.searchsorted(times, onsets[-1]))
        traces[:, early] *= interpolation.top_mute(times[early], onsets, self.period)
        spectra = axis.forward(traces)
        limit = interpolation.alias_frequency(x, spacing, self.onset, self.water)[:, None]
        full, none = ALIAS_FADE
        if full * limit.min() < self.top:
            spectra *= ramp((none - axis.frequencies / limit) / (none - full))
        grid = step * np.arange(int(x[-1] / step) + 1)
        return self._interpolate(spectra, axis, x, grid, max(spacing, step))

    @cached_property
    def _axis(self) -> FrequencyAxis:
        samples, interval = self.gather.samples, self.gather.interval
        return FrequencyAxis(samples, interval, 0, self.top, PREDICTION_PADDING, PREDICTION_DECAY)

    def _completed(self) -> tuple[Array, Array]:
        """Offsets and traces from the source out, with no gap, no wide hole and little noise."""
        x, traces = abs(self.gather.geometry.offset), self.gather.traces.copy()
        spacing, period = trace_spacing(x), self.period / self.gather.interval
        gap = np.maximum(x[0] - spacing * np.arange(int(x[0] / spacing + 0.25), 0, -1), 0)
        if len(gap):
            near = near_traces(self.gather, gap, self.water, self.period)
            x, traces = np.append(gap, x), np.concatenate([near, traces])
        noisy = is_noisy(traces[len(gap) :], period)
        if noisy or np.diff(x).max() > WIDE_HOLE * spacing:
            even = x[0] + spacing * np.arange(int((x[-1] - x[0]) / spacing + 1.01))
            if len(even) != len(x) or abs(even - x).max() > 0.01 * spacing:
                x, traces = even, self._evenly_spaced(x, traces, even, spacing)
                # Uneven spacing alone looks like noise.
                noisy = is_noisy(traces[len(gap) :], period)
        if noisy:
            traces = denoise(traces, spacing, self.gather.times, self.water, period, self.top)
        return x, traces

    def _evenly_spaced(self, x: Array, traces: Array, even: Array, spacing: float) -> Array:
        """The traces at `even` offsets, with wide holes predicted from both of their edges."""
        field = self._interpolate(self._axis.forward(traces), self._axis, x, even, spacing)
        for hole in np.flatnonzero(np.diff(x) > WIDE_HOLE * spacing):
            first, end = np.searchsorted(even, (x[hole] + spacing / 2, x[hole + 1] - spacing / 2))
            inner, outer = np.concatenate([field[first - 1 : 0 : -1], field[:first]]), field[end:]
            if min(len(inner), len(outer)) >= interpolation.LEAST_SIDE:
                # One fades out as the other fades in.
                field[first:end] = run_out(inner, end - first)
                field[first:end] += run_out(outer[::-1], end - first)[::-1]
        return self._axis.inverse(field)

    def _interpolate(
        self, spectra: Array, axis: FrequencyAxis, x: Array, targets: Array, spacing: float
    ) -> Array:
        """Interpolate with half the first arrival's moveout taken off; see `spread`."""
        # Never so sharp at its apex that the traces could not sample it.
        apex = max(self.onset, self.period, 4 * spacing / self.water.velocity)
        omega = axis.omega.real.astype(np.float32)

        def advance(distances: Array, share: float) -> Array:
            moveout = np.hypot(apex, distances / self.water.velocity) - apex
            return phasor(np.outer((share * moveout).astype(np.float32), omega))

        result = banded_product(
            interpolation.kriging(x, targets, spacing), spectra * advance(x, 0.5)
        )
        result *= advance(targets, -0.5)
        return result
