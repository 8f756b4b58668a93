"""The band of a survey, and a first wavelet for it where none was measured."""

import numpy as np

from seisproc.gather import Array, Gather, Wavelet
from seisproc.methods.prepare.band import measure_band
from seisproc.methods.survey.series import Series
from seisproc.methods.wavelet.white_earth import white_earth_amplitude
from seisproc.numerics import fft
from seisproc.numerics.taper import end_taper

# Beyond this multiple of the dominant frequency there is noise, which is not worth predicting.
WIDEST_BAND = 3.5
# An estimated wavelet spans this many periods on each side of time zero.
HALF_LENGTH = 16
# The most that reflectors add to the logarithm of a smoothed amplitude spectrum.
RIPPLE = 0.2


def choose_band(
    gather: Gather, wavelet: Wavelet | None, series: Series, dimensions: int
) -> tuple[float, float]:
    """The dominant period in s, and the top frequency in Hz that is worth its cost."""
    band = measure_band(gather.traces, gather.interval)
    top, period = band.top(series.band_decibels[dimensions]), band.period
    if dimensions == 1 and not series.migrates:
        # Deghosted data are rich in bass, but it is their shorter waves that interpolation harms.
        period = min(period, measure_band(np.diff(gather.traces), gather.interval).period)
    if wavelet is not None:
        padded = np.pad(wavelet.amplitudes, 2 * len(wavelet.amplitudes) + gather.samples)
        top = min(top, measure_band(padded, wavelet.interval).top(series.band_decibels[dimensions]))
    return period, min(top, WIDEST_BAND / period)


def white_earth_wavelet(gather: Gather) -> Wavelet:
    """The zero-phase wavelet with the traces' smoothed spectrum, at an arbitrary scale."""
    band = measure_band(gather.traces, gather.interval)
    amplitude = white_earth_amplitude(band.power) * abs(gather.traces).max()
    return centred_wavelet(amplitude, gather.interval, band.period)


def without_ripple(spectrum: Array, cycles: Array) -> Array:
    """A white earth's amplitude at these cycles per dominant period, nearer to a smooth curve.

    What is left of the reflectors' ripple would give each primary an echo in the predicted
    internal multiples. Steep flanks that the curve cannot follow are kept.
    """
    amplitude = np.maximum(abs(spectrum), 1e-30)
    within = np.clip(cycles, cycles[1], WIDEST_BAND)
    basis = np.column_stack([np.log(within), np.vander(within, 4)])
    weights = np.sqrt(amplitude) * (within == cycles)
    fit = np.linalg.lstsq(basis * weights[:, None], np.log(amplitude) * weights)[0]
    return amplitude * np.exp(np.clip(basis @ fit - np.log(amplitude), -RIPPLE, RIPPLE))


def centred_wavelet(spectrum: Array, interval: float, period: float) -> Wavelet:
    """The wavelet with this spectrum, cut to its part about time zero."""
    length = 2 * (len(spectrum) - 1)
    half = min(round(HALF_LENGTH * period / interval), length // 2 - 1)
    series = np.roll(fft.irfft(spectrum.astype(complex), length), half)[: 2 * half + 1]
    return Wavelet(series * end_taper(len(series), half / 2, half / 2), interval, -half * interval)
