"""The band and the dominant period of traces, from which methods take their defaults."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seisproc.gather import Array
from seisproc.numerics import fft
from seisproc.numerics.envelope import energy_quantile
from seisproc.numerics.selection import at_most
from seisproc.numerics.smoothing import running_mean
from seisproc.numerics.taper import end_taper
from seisproc.numerics.wavenumber import round_up

# An average over this many traces is as good as one over all.
ENOUGH_TRACES = 32


@dataclass(frozen=True)
class Band:
    """A mean power spectrum that sums to 1, at `frequencies` in Hz."""

    frequencies: Array
    power: Array

    @cached_property
    def period(self) -> float:
        """The dominant period in s.

        It is that of the median frequency, weighted by power, which neither a ghost notch
        nor a floor of noise moves far.
        """
        return 1 / max(self.quantile(0.5), float(self.frequencies[1]))

    @cached_property
    def width(self) -> float:
        """The effective bandwidth in Hz: a second of trace holds twice this many free samples.

        The spectrum is smoothed first, since a few events' own notches do not narrow the band.
        """
        step = float(self.frequencies[1])
        smooth = running_mean(self.power, 0.25 / (self.period * step))
        return step * float(smooth.sum() ** 2 / np.sum(smooth**2))

    def quantile(self, share: float) -> float:
        """The frequency in Hz below which this share of the energy lies."""
        return float(self.frequencies[energy_quantile(self.power, share)])

    def top(self, decibels: float = 60.0) -> float:
        """The frequency in Hz above which the energy is this far down on the whole.

        It is rounded up, so that like gathers share their operators.
        """
        highest = max(self.quantile(1 - 10 ** (-decibels / 10)), float(self.frequencies[1]))
        return min(round_up(highest), float(self.frequencies[-1]))


def measure_band(traces: Array, interval: float) -> Band:
    """The band of traces of shape (..., samples), sampled every `interval` s.

    Silent traces count as white. Pad a wavelet with zeros first, as the last samples are faded.
    """
    rows = traces.reshape(-1, traces.shape[-1])
    rows = rows[at_most(ENOUGH_TRACES, len(rows))]
    samples = rows.shape[1]
    length = fft.fast_length(samples)
    spectra = fft.rfft(rows * end_taper(samples, samples // 100, samples // 10), length)
    power = np.sum(np.square(abs(spectra), dtype=float), axis=0)
    power[0] = 0  # A constant bias is no part of the signal.
    power = power if power.any() else np.ones_like(power)
    return Band(np.fft.rfftfreq(length, interval), power / power.sum())
