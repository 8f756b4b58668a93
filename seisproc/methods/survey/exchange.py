"""A survey's traces with a zero-phase pulse in place of each shot's wavelet, and back.

The pulse's spectrum is the cube root of the wavelet's, so three legs give the wavelet's back. Being
flatter, it also suffers less from the stretch of moveout.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from seisproc.gather import Array, Gather, Wavelet
from seisproc.methods.prepare.band import measure_band
from seisproc.methods.prepare.ghosts import ghost_response
from seisproc.methods.survey.plan import Plan
from seisproc.methods.wavelet.shaping import Shaper, Wavelets
from seisproc.methods.wavelet.white_earth import signal_fraction
from seisproc.numerics import fft
from seisproc.numerics.taper import end_taper, ramp

# Samples in one period of the top frequency: enough for a four-tap sinc, as the top is weak.
OVERSAMPLING = 4.5
# Traces built or transformed at once: few enough to stay in the cache.
CHUNK = 2048


def ghost_amplitude(wavenumbers: Array, ghosts: tuple[float, float] | None) -> Array:
    """What any ghosts at these depths do to arrivals within 45 degrees, with notches filled."""
    if ghosts is None:
        return np.ones(len(wavenumbers))
    q = np.outer(np.linspace(0.7, 1, 8), wavenumbers)
    amplitude = np.sqrt(np.mean(abs(ghost_response(q, *ghosts)) ** 2, axis=0))
    return np.maximum(amplitude, amplitude.max() / 9)


class PulseExchange:
    """The filters for traces like `gather`'s, with any `ghosts`. Shaped traces start at time zero.

    Attributes:
        interval, samples: The shaped traces' sampling, which follows from the top frequency.
    """

    def __init__(
        self,
        gather: Gather,
        wavelets: Wavelets,
        plan: Plan,
        ghosts: tuple[float, float] | None = None,
    ) -> None:
        top, period, settings = plan.top, plan.period, plan.settings
        self._recorded, self._wavelets = gather[np.arange(0)], wavelets
        # The cut at the record's end would ring through the filter.
        self._end_taper = end_taper(gather.samples, 0, 2 * period / gather.interval)
        one = wavelets(int(gather.geometry.shot[0]))
        end = gather.times[-1] + gather.interval
        span = end - min(gather.start, 0) + min(np.ptp(one.times), end) + 8 * period
        self._length = fft.fast_length(int(span / gather.interval))
        span = self._length * gather.interval
        length = fft.fast_length(int(span * top * OVERSAMPLING))
        self.interval = span / length
        self.samples = int(end / self.interval)
        hertz = np.fft.rfftfreq(self._length, gather.interval)
        self._omega = 2 * np.pi * hertz[hertz <= top]
        taper = ramp((1 - hertz[hertz <= top] / top) / settings.roll_off)
        amplitude = abs(one.spectrum(self._omega, gather.interval))
        amplitude /= amplitude.max()
        heard = amplitude**2 / (amplitude**2 + settings.water_level**2)
        pulse = np.cbrt(amplitude) * heard * np.sqrt(taper)
        # Noise divided by a weak wavelet would pass for a reflectivity above 1.
        band = measure_band(gather.traces, gather.interval)
        power = np.interp(self._omega, 2 * np.pi * band.frequencies, band.power)
        power *= np.minimum(self._omega * period / (2 * np.pi), 1)  # Line sources are rich in bass.
        amplitude *= ghost_amplitude(self._omega / plan.water.velocity, ghosts)
        signal = signal_fraction(power, amplitude**2)
        self._shaper = Shaper(pulse, signal, taper, settings.water_level, length, self.samples)

    @cached_property
    def pulse(self) -> Wavelet:
        """What a unit wavelet becomes."""
        half = self._shaper.length // 2
        series = np.roll(fft.irfft(self._shaper.pulse, self._shaper.length), half)
        return Wavelet(
            series * end_taper(len(series), half, half), self.interval, -half * self.interval
        )

    def shape(self, gather: Gather, chosen: Array) -> Array:
        """The chosen rows, (n, self.samples), with the pulse in place of each shot's wavelet."""
        shaped = np.empty((len(chosen), self.samples), np.float32)
        for rows, wavelet in self._parts(gather.geometry.shot[chosen]):
            tapered = gather.traces[chosen[rows]] * self._end_taper
            spectra = fft.rfft(tapered, self._length, keep=len(wavelet))
            shaped[rows] = self._shaper.shape(spectra, wavelet)
        return shaped

    def restore(self, shaped: Array, shots: Array, pulses: int) -> Array:
        """Traces as recorded, from shaped ones in which the pulse is convolved `pulses` times."""
        traces = np.empty((len(shaped), self._recorded.samples), np.float32)
        for rows, wavelet in self._parts(shots):
            spectra = self._shaper.restore(shaped[rows], wavelet, pulses)
            traces[rows] = fft.irfft(spectra, self._length, keep=traces.shape[1])
        return traces

    def _parts(self, shots: Array) -> Iterator[tuple[Array, Array]]:
        """Rows that share a wavelet, and its spectrum, timed from the record's first sample."""
        order = np.argsort(shots, kind="stable")
        omega, like, last = self._omega, self._recorded, None
        for rows in np.split(order, np.flatnonzero(np.diff(shots[order])) + 1):
            if (wavelet := self._wavelets(int(shots[rows[0]]))) is not last:
                spectrum = wavelet.spectrum(omega, like.interval) * np.exp(1j * omega * like.start)
                last = wavelet
            for first in range(0, len(rows), CHUNK):
                yield rows[first : first + CHUNK], spectrum
