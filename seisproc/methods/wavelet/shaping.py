"""Exchanging the source wavelet for a short zero-phase pulse, and back.

Moveout and depth windows act on arrival times, so each event must be compact and centred on its
own. A pulse flatter than the wavelet also suffers less from the stretch of moveout.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seisproc.gather import Array, Gather, Wavelet
from seisproc.methods.prepare.band import measure_band
from seisproc.methods.survey.plan import Plan
from seisproc.methods.wavelet.white_earth import signal_fraction
from seisproc.numerics import fft
from seisproc.numerics.division import stable_inverse
from seisproc.numerics.taper import end_taper, ramp

# Gives the wavelet of a shot, by its number.
Wavelets = Callable[[int], Wavelet]

# The pulse's spectrum is this root of the wavelet's, so three legs give the wavelet's back.
ROOT = 3
# Samples in one period of the top frequency: enough for a four-tap sinc, as the top is weak.
OVERSAMPLING = 4.5
# The share of the band, at its top, that is faded.
ROLL_OFF = 0.12
# The water level for division, as a share of the greatest amplitude.
FLOOR = 1e-2
# Periods faded at the end of the record, whose cut would otherwise ring through the filter.
END_FADE = 2.0
# Traces transformed at once.
CHUNK = 2048


@dataclass(frozen=True)
class SameWavelet:
    """`Wavelets` for shots that share one."""

    wavelet: Wavelet

    def __call__(self, shot: int) -> Wavelet:
        return self.wavelet


class PulseExchange:
    """The filters for traces like `gather`'s. Shaped traces start at time zero.

    Attributes:
        interval, samples: The shaped traces' sampling, which follows from the top frequency.
    """

    def __init__(self, gather: Gather, wavelets: Wavelets, plan: Plan) -> None:
        top, period = plan.top, plan.period
        self._recorded, self._wavelets = gather[np.arange(0)], wavelets
        self._end_fade = end_taper(gather.samples, 0, END_FADE * period / gather.interval)
        one = wavelets(int(gather.geometry.shot[0]))
        end = gather.times[-1] + gather.interval
        span = end - min(gather.start, 0) + min(np.ptp(one.times), end) + 8 * period
        self._length = fft.fast_length(int(span / gather.interval))
        span = self._length * gather.interval
        self._shaped_length = fft.fast_length(int(span * top * OVERSAMPLING))
        self.interval = span / self._shaped_length
        self.samples = int(end / self.interval)
        hertz = np.fft.rfftfreq(self._length, gather.interval)
        self._omega = 2 * np.pi * hertz[hertz <= top]
        self._band = ramp((1 - hertz[hertz <= top] / top) / ROLL_OFF)
        amplitude = abs(one.spectrum(self._omega, gather.interval))
        amplitude /= amplitude.max()
        heard = amplitude**2 / (amplitude**2 + FLOOR**2)
        self._pulse = amplitude ** (1 / ROOT) * heard * np.sqrt(self._band)
        # Noise divided by a weak wavelet would pass for a reflectivity above 1.
        band = measure_band(gather.traces, gather.interval)
        power = np.interp(self._omega, 2 * np.pi * band.frequencies, band.power)
        power *= np.minimum(self._omega * period / (2 * np.pi), 1)  # Line sources are rich in bass.
        self._signal = signal_fraction(power, amplitude**2)

    @cached_property
    def pulse(self) -> Wavelet:
        """What a unit wavelet becomes."""
        half = self._shaped_length // 2
        series = np.roll(fft.irfft(self._pulse, self._shaped_length), half)
        return Wavelet(
            series * end_taper(len(series), half, half), self.interval, -half * self.interval
        )

    def shape(self, gather: Gather, chosen: Array) -> Array:
        """The chosen rows, (n, self.samples), with the pulse in place of each shot's wavelet."""
        shaped = np.empty((len(chosen), self.samples), np.float32)
        for rows, wavelet in self._parts(gather.geometry.shot[chosen]):
            faded = gather.traces[chosen[rows]] * self._end_fade
            spectra = fft.rfft(faded, self._length, keep=len(wavelet))
            exchange = self._signal * self._pulse * stable_inverse(wavelet, FLOOR / 10, order=2)
            spectra *= exchange.astype(np.complex64)
            shaped[rows] = fft.irfft(spectra, self._shaped_length, keep=self.samples)
        return shaped

    def restore(self, shaped: Array, shots: Array, pulses: int) -> Array:
        """Traces as recorded, from shaped ones in which the pulse is convolved `pulses` times."""
        traces = np.empty((len(shaped), self._recorded.samples), np.float32)
        undo = self._band * stable_inverse(self._pulse**pulses, FLOOR, order=2)
        for rows, wavelet in self._parts(shots):
            spectra = fft.rfft(shaped[rows], self._shaped_length, keep=len(wavelet))
            spectra *= (wavelet * undo).astype(np.complex64)
            traces[rows] = fft.irfft(spectra, self._length, keep=traces.shape[1])
        return traces

    def _parts(self, shots: Array) -> Iterator[tuple[Array, Array]]:
        """Rows that share a wavelet, and its spectrum, timed from the record's first sample."""
        order = np.argsort(shots, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(shots[order])) + 1):
            spectrum = self._wavelets(int(shots[rows[0]])).spectrum(
                self._omega, self._recorded.interval
            )
            spectrum *= np.exp(1j * self._omega * self._recorded.start)
            for first in range(0, len(rows), CHUNK):
                yield rows[first : first + CHUNK], spectrum
