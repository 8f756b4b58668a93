"""The time axis on which traces are separated."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from seisproc.gather import Array, Gather
from seisproc.methods.band import measure_band
from seisproc.numerics.extension import run_out
from seisproc.numerics.spectrum import FrequencyAxis
from seisproc.numerics.taper import ramp

# Samples predicted past each end of the record, so that it fades without a jump.
RUN_OUT = 16
# Frequencies are dropped where the energy is this many dB down.
DYNAMIC_RANGE = 75.0
# The share of the kept band over which its top is faded.
BAND_EDGE = 0.08


@dataclass(frozen=True)
class Record:
    """Traces to spectra at complex frequency and back, with no sharp edge in either domain.

    Undoing the damping would magnify the ringing of such an edge at late times. `period` is the
    traces' dominant period in s.
    """

    axis: FrequencyAxis
    period: float

    @classmethod
    def of(cls, gather: Gather, padding: float, decay: float) -> Self:
        """For the band that holds the gather's energy."""
        band = measure_band(gather.traces, gather.interval)
        top = band.top(DYNAMIC_RANGE) * (1 + BAND_EDGE)
        samples = gather.samples + 2 * RUN_OUT
        return cls(FrequencyAxis(samples, gather.interval, 0.0, top, padding, decay), band.period)

    @cached_property
    def omega(self) -> Array:
        """Complex angular frequencies in rad/s, complex64."""
        return self.axis.omega.astype(np.complex64)

    def spectra(self, traces: Array) -> Array:
        """(n, samples) to (n, frequencies)."""
        before = run_out(traces.T[::-1], RUN_OUT)[::-1]
        spectra = self.axis.forward(np.hstack([before.T, traces, run_out(traces.T, RUN_OUT).T]))
        if self.axis.top and self.axis.top < 0.5 / self.axis.interval:
            spectra *= ramp((1 - self.axis.frequencies / self.axis.top) / BAND_EDGE)
        return spectra

    def traces(self, spectra: Array) -> Array:
        """(n, frequencies) to (n, samples)."""
        return self.axis.inverse(spectra)[:, RUN_OUT:-RUN_OUT]
