"""The band of a survey, and a wavelet for it where none was measured."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Wavelet
from seisproc.methods.free_surface.flat import holds_a_multiple
from seisproc.methods.prepare.band import measure_band
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.subtraction.global_filter import SEARCH_PERIODS, fit_filter
from seisproc.methods.survey.plan import shot_rows
from seisproc.methods.survey.series import Series, SurfaceSeries
from seisproc.methods.survey.tile import Predictor
from seisproc.methods.wavelet.pulse import smooth_amplitude
from seisproc.methods.wavelet.shaping import SameWavelet
from seisproc.numerics import fft
from seisproc.numerics.taper import end_taper

# Beyond this multiple of the dominant frequency there is noise, which is not worth predicting.
WIDEST_BAND = 3.5
# The shots at the centre of the survey to which a wavelet is fitted.
CALIBRATION_SHOTS = 24
# An estimated wavelet spans this many periods on each side of time zero.
HALF_LENGTH = 8
# In periods, how far each round's filter may advance and delay the prediction. The first must
# search for the delay of a causal source.
ROUNDS = (None, (1.5, 1.5), (1.5, 1.5))
# One round may change the wavelet's spectrum by this factor, beyond its overall scale.
GREATEST_CHANGE = 3.0


def choose_band(
    gather: Gather, wavelet: Wavelet | None, series: Series, dimensions: int
) -> tuple[float, float]:
    """The dominant period in s, and the top frequency in Hz that is worth its cost."""
    band = measure_band(gather.traces, gather.interval)
    top = band.top(series.band_decibels[dimensions])
    if wavelet is not None:
        padded = np.pad(wavelet.amplitudes, 2 * len(wavelet.amplitudes) + gather.samples)
        top = min(top, measure_band(padded, wavelet.interval).top(series.band_decibels[dimensions]))
    return band.period, min(top, WIDEST_BAND / band.period)


def white_earth_wavelet(gather: Gather) -> Wavelet:
    """The zero-phase wavelet with the traces' smoothed spectrum, at an arbitrary scale."""
    band = measure_band(gather.traces, gather.interval)
    dominant = int(np.searchsorted(band.frequencies, 1 / band.period)) + 1
    amplitude = smooth_amplitude(band.power, dominant) * abs(gather.traces).max()
    return _centred(amplitude, gather.interval, band.period)


def rounds(series: Series) -> Sequence[tuple[float, float] | None]:
    """The reach of the filter in each of `least_energy_wavelet`'s predictions."""
    return [(0.0, 0.0)] if series.migrates else ROUNDS


def least_energy_wavelet(predictor: Predictor, gather: Gather, owned: Array) -> Wavelet:
    """The wavelet that leaves least energy in the `owned` rows, starting from the predictor's.

    Internal multiples have the data's phase whatever the wavelet's, so they fix only its scale.
    """
    wavelet, series = predictor.wavelets(0), predictor.series
    advance = SEARCH_PERIODS
    if not series.migrates:
        shots = [gather[np.flatnonzero(owned)[rows]] for rows in shot_rows(gather.geometry[owned])]
        _require_multiples(shots, predictor)
        advance = min(advance, _greatest_advance(shots, predictor))
    piece = max(round(predictor.plan.period / gather.interval), 2)
    for number, spans in enumerate(rounds(series)):
        # Higher orders can be summed only once the scale is about right.
        terms = SurfaceSeries(order=1) if number == 0 and not series.migrates else series
        trial = replace(predictor, series=terms, wavelets=SameWavelet(wavelet))
        model, data = trial.predict(gather, owned).traces, gather.traces[owned]
        if not model.any():
            break
        scales = abs(data).max(), abs(model).max()
        reach = spans and (min(spans[0], advance / 2), spans[1])
        fitted = fit_filter(data / scales[0], model / scales[1], piece, 1, reach, advance)
        length = fft.fast_length(4 * len(wavelet.amplitudes))
        omega = 2 * np.pi * np.fft.rfftfreq(length, gather.interval)
        spectrum = wavelet.spectrum(omega, gather.interval)
        change = fitted.spectrum(omega, gather.interval) * (float(scales[0]) / float(scales[1]))
        size = np.average(abs(change), weights=abs(spectrum) ** 2)
        if series.migrates:
            spectrum /= np.sqrt(size)
        else:
            bounded = np.clip(abs(change), size / GREATEST_CHANGE, size * GREATEST_CHANGE)
            spectrum *= np.exp(-1j * np.angle(change)) / bounded
        wavelet = _centred(spectrum, gather.interval, predictor.plan.period)
    return wavelet


def _greatest_advance(shots: list[Gather], predictor: Predictor) -> float:
    """In periods. A wavelet as late as the seabed would predict the primaries themselves."""
    plan = predictor.plan
    times = np.concatenate(
        [Shot.of(shot, plan.water).water_bottom(predictor.source) for shot in shots]
    )
    return max(float(np.median(np.nan_to_num(times))) / plan.period - 1, 0.5)


def _require_multiples(shots: list[Gather], predictor: Predictor) -> None:
    plan = predictor.plan
    if not any(holds_a_multiple(shot, predictor.source, plan.water, plan.period) for shot in shots):
        raise InputError(
            "The central shots end before their first multiple, so no wavelet can be estimated",
            "Give --wavelet, or leave this step out if the records hold no surface multiples",
        )


def _centred(spectrum: Array, interval: float, period: float) -> Wavelet:
    length = 2 * (len(spectrum) - 1)
    half = min(round(HALF_LENGTH * period / interval), length // 2 - 1)
    series = np.roll(fft.irfft(spectrum.astype(complex), length), half)[: 2 * half + 1]
    return Wavelet(series * end_taper(len(series), half / 2, half / 2), interval, -half * interval)
