"""The band and the dominant period of traces, from which methods take their defaults."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Gather
from seisproc.numerics import fft
from seisproc.numerics.envelope import energy_quantile
from seisproc.numerics.extension import extrapolate
from seisproc.numerics.selection import at_most
from seisproc.numerics.smoothing import running_mean, running_median
from seisproc.numerics.taper import end_taper
from seisproc.numerics.wavenumber import round_up

# An average over this many traces is as good as one over all.
ENOUGH_TRACES = 32
# A trace with this many times the usual part of its energy at one frequency has a burst there.
BURST = 10.0
# Below this frequency, in Hz, marine sources fall off by 6 dB an octave or more.
LOWEST_SIGNAL = 8.0
# Aliasing is worth a warning when it reaches this fraction of the energy.
ALIASED = 0.02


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

    def quantile(self, fraction: float) -> float:
        """The frequency in Hz below which this fraction of the energy lies."""
        return float(self.frequencies[energy_quantile(self.power, fraction)])

    def top(self, decibels: float = 60.0) -> float:
        """The frequency in Hz above which the energy is this far down on the whole.

        It is rounded up, so that like gathers share their operators.
        """
        highest = max(self.quantile(1 - 10 ** (-decibels / 10)), float(self.frequencies[1]))
        return min(round_up(highest), float(self.frequencies[-1]))


def measure_band(traces: Array, interval: float) -> Band:
    """The band of traces of shape (..., samples), sampled every `interval` s.

    Silent traces count as white. Pad a wavelet with zeros first, as the last samples are tapered.
    """
    rows = traces.reshape(-1, traces.shape[-1])
    rows = rows[at_most(ENOUGH_TRACES, len(rows))]
    samples = rows.shape[1]
    length = fft.fast_length(samples)
    spectra = fft.rfft(rows * end_taper(samples, samples // 100, samples // 10), length)
    each = np.square(abs(spectra), dtype=float)
    each[:, 0] = 0  # A constant bias is no part of the signal.
    each = each[each.any(axis=1)]
    power = _without_bursts(each).sum(axis=0) if len(each) else np.ones(spectra.shape[1])
    return Band(np.fft.rfftfreq(length, interval), power / power.sum())


def _without_bursts(power: Array) -> Array:
    """Power spectra (traces, frequencies), clipped where a few traces far exceed the rest.

    A trace is held to its neighbours' energy, as that falls with offset, and to the usual shape.
    """
    energy = power.sum(axis=1)
    usual = np.median(running_mean(power / energy[:, None], 5), axis=0)
    return np.minimum(
        power, BURST * np.outer(running_median(energy, 7), usual + 1e-6 * usual.max())
    )


def smoothed(spectrum: Array, frequencies: Array, width: float = 3.0) -> Array:
    """A spectrum's mean over `width` Hz; summed directly, since it spans many decades."""
    half = min(max(round(width / 2 / frequencies[1]), 1), len(spectrum) - 1)
    weights = np.bartlett(2 * half + 3)[1:-1]
    return np.convolve(np.pad(spectrum, half, "reflect"), weights / weights.sum(), "valid")


def lowest_signal(power: Array, frequencies: Array) -> float:
    """The Hz below which the source falls off: less than usual only if its whole band is low."""
    dominant = frequencies[energy_quantile(power * frequencies**2, 0.5)]
    return float(np.clip(dominant / 3, frequencies[1], LOWEST_SIGNAL))


def filtered(gather: Gather, hertz: Array, response: Array) -> Gather:
    """The gather through the zero-phase filter that has this response at these frequencies."""
    # Long enough for a corner well below the lowest signal.
    reach = round(4 / LOWEST_SIGNAL / gather.interval)
    before, after = (
        extrapolate(ends, reach).T for ends in (gather.traces.T[::-1], gather.traces.T)
    )
    length = fft.fast_length(gather.samples + 2 * reach)
    spectra = fft.rfft(np.hstack([before[:, ::-1], gather.traces, after]), length)
    spectra *= np.interp(np.fft.rfftfreq(length, gather.interval), hertz, response)
    return gather.with_traces(fft.irfft(spectra, length)[:, reach : reach + gather.samples])


def warn_of_aliasing(
    spacing: float,
    slowest: float,
    band: Band,
    consequence: str = "They may be separated wrongly from there up.",
) -> None:
    """Warn if traces `spacing` m apart alias waves that cross them at `slowest` m/s, in band."""
    aliased = slowest / (2 * spacing)
    notes.record(aliasing_frequency=aliased)
    if aliased < band.quantile(1 - ALIASED):
        notes.warn(
            f"Traces {spacing:.3g} m apart alias the steepest waves above about "
            f"{float(f'{aliased:.2g}'):g} Hz, inside the data's band. {consequence}"
        )
