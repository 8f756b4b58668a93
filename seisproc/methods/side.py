"""One side of a spread as recorded, made into a complete and finely sampled field."""

from dataclasses import dataclass

import numpy as np

from seisproc.gather import Array, Gather, Water
from seisproc.methods import spread
from seisproc.methods.denoise import denoise, is_noisy
from seisproc.methods.near_offsets import near_traces
from seisproc.numerics.extension import run_out
from seisproc.numerics.levels import phasor
from seisproc.numerics.spectrum import FrequencyAxis
from seisproc.numerics.wavenumber import real_product, trace_spacing

# Nothing in the earth is faster, in m/s, so what arrives sooner is noise.
FASTEST = 6500.0
# Neighbours more than this many spacings apart leave a hole too wide to interpolate.
WIDE_HOLE = 2.5


@dataclass(frozen=True)
class Side:
    """The traces on one side of the source, going outwards, and what resampling them needs.

    Attributes:
        period: The dominant period in s.
        onset: The first arrival's zero-offset time in s.
    """

    gather: Gather
    water: Water
    period: float
    onset: float

    def on_grid(self, axis: FrequencyAxis, step: float, beyond: int) -> Array:
        """Spectra at offsets 0, step, 2 step... up to `beyond` points past the last trace."""
        x, traces = self._completed()
        mute = spread.top_mute(self.gather.times, np.hypot(self.onset, x / FASTEST), self.period)
        grid = step * np.arange(int(x[-1] / step) + 1)
        spacing = max(trace_spacing(x), step)
        field = self._interpolate(axis.forward(traces * mute), axis, x, grid, spacing)
        return np.concatenate([field, run_out(field, beyond)])

    def _completed(self) -> tuple[Array, Array]:
        """Offsets and traces from the source outwards, with no gap, no wide hole and little noise."""
        x, traces = abs(self.gather.geometry.offset), self.gather.traces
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
        return x, denoise(traces, x, self.gather.times, self.water, period) if noisy else traces

    def _evenly_spaced(self, x: Array, traces: Array, even: Array, spacing: float) -> Array:
        """The traces at `even` offsets, with wide holes predicted from both of their edges."""
        axis = FrequencyAxis(self.gather.samples, self.gather.interval, padding=1.2, decay=0)
        field = self._interpolate(axis.forward(traces), axis, x, even, spacing)
        for before in np.flatnonzero(np.diff(x) > WIDE_HOLE * spacing):
            first, end = np.searchsorted(
                even, x[before : before + 2] + np.array([0.5, -0.5]) * spacing
            )
            inner, outer = np.concatenate([field[first - 1 : 0 : -1], field[:first]]), field[end:]
            if min(len(inner), len(outer)) > 3:
                # The two fade in turn, so their weights sum to 1.
                field[first:end] = (
                    run_out(inner, end - first) + run_out(outer[::-1], end - first)[::-1]
                )
        return axis.inverse(field)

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

        spectra *= advance(x, 0.5)
        result = real_product(spread.kriging(x, targets, spacing), spectra)
        result *= advance(targets, -0.5)
        return result
