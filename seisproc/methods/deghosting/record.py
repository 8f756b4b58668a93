"""The time axis on which traces are separated."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from seisproc.gather import Array, Gather
from seisproc.methods.prepare.shot import Shot
from seisproc.numerics import fft
from seisproc.numerics.extension import extrapolate
from seisproc.numerics.spectrum import BAND_EDGE, FrequencyAxis, band_edge
from seisproc.numerics.taper import end_taper, ramp

# Samples predicted past each end of the record, so that it tapers off without a jump.
MARGIN = 16
# The end of the record is judged over this many dominant periods.
SETTLING = 8
# Frequencies are dropped where the energy is this many dB down.
DECIBELS = 65.0


# The padding and decay for exact operators, which are causal. Their grazing waves have long tails,
# which would come back from the transform's radius and wrap round in time if they did not decay.
CAUSAL = (2.0, 8.0)
# The same decay with time, for a damped inverse, whose own errors hide what wraps round sooner.
DAMPED = (1.6, 6.4)
# For fits at each frequency, which are not causal: undoing a decay would magnify their errors.
# This little keeps zero frequency, where a line source is singular, off the axis.
FITTED = (1.5, 1.0)


@dataclass(frozen=True)
class Record:
    """Traces to spectra and back, with no sharp edge in either domain.

    Undoing the decay would magnify the ringing of such an edge at late times.
    """

    axis: FrequencyAxis
    dominant_period: float

    @classmethod
    def of(cls, gather: Gather, period: tuple[float, float] = CAUSAL) -> Self:
        """For the band that holds the gather's energy."""
        band = Shot.of(gather).band
        top = band.top(DECIBELS) * (1 + BAND_EDGE)
        axis = FrequencyAxis(gather.samples + 2 * MARGIN, gather.interval, 0.0, top, *period)
        return cls(axis, band.period)

    def spectra(self, traces: Array) -> Array:
        """(n, samples) to (n, frequencies)."""
        longer = np.zeros((len(traces), self.axis.samples), np.float32)
        longer[:, MARGIN:-MARGIN] = traces
        longer[:, -MARGIN:] = extrapolate(traces.T, MARGIN, 2 * len(traces)).T
        longer[:, MARGIN - 1 :: -1] = extrapolate(traces.T[::-1], MARGIN, 2 * len(traces)).T
        self._settle(longer)
        return self.axis.forward(longer) * band_edge(self.axis)

    def _settle(self, longer: Array) -> None:
        """Bend the last margin so that the record's end has no mean.

        A ghost's inverse integrates twice. It would turn that into a ramp that lasts for seconds,
        whose damping reaches back into the record.
        """
        judged = min(
            round(SETTLING * self.dominant_period / self.axis.interval), len(longer.T) // 2
        )
        weights = end_taper(min(judged + MARGIN, len(longer.T)), judged, 0)
        bend = end_taper(MARGIN, MARGIN / 2, MARGIN / 2)
        longer[:, -MARGIN:] -= np.outer(longer[:, -len(weights) :] @ weights, bend / bend.sum())

    def traces(self, spectra: Array) -> Array:
        """(..., frequencies) to (..., samples)."""
        return self.axis.inverse(spectra)[..., MARGIN:-MARGIN]


def shortened(axis: FrequencyAxis, response: Array, reach: float) -> Array:
    """A filter (..., frequencies) whose response is tapered off by `reach` s either way.

    One that was designed frequency by frequency is not causal, and has faint, long tails.
    Undoing the decay would raise them above the late reflections.
    """
    # The response is sampled no finer than its band needs.
    length = min(axis.length, fft.fast_length(int(2.2 * response.shape[-1])))
    lags = abs(np.fft.fftfreq(length, 1 / (axis.length * axis.interval)))
    impulse = fft.irfft(response, length)
    impulse *= ramp(1.5 * (1 - lags / reach))
    return fft.rfft(impulse, length, keep=response.shape[-1])
