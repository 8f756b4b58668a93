"""The band of a survey, and a wavelet for it where none was measured."""

from dataclasses import replace

import numpy as np

from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Wavelet
from seisproc.methods.free_surface.flat import holds_a_multiple
from seisproc.methods.prepare.band import measure_band
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.survey.plan import shot_rows
from seisproc.methods.survey.series import Series, SurfaceSeries
from seisproc.methods.survey.tile import Predictor
from seisproc.methods.wavelet.least_energy import Search, fit_inverse_scale, fit_inverse_wavelet
from seisproc.methods.wavelet.shaping import SameWavelet
from seisproc.methods.wavelet.white_earth import white_earth_amplitude
from seisproc.numerics import fft
from seisproc.numerics.taper import end_taper

# Beyond this multiple of the dominant frequency there is noise, which is not worth predicting.
WIDEST_BAND = 3.5
# The shots at the centre of the survey to which a wavelet is fitted.
CALIBRATION_SHOTS = 24
# An estimated wavelet spans this many periods on each side of time zero.
HALF_LENGTH = 8
# Predictions made to fit a wavelet to surface multiples, each as costly as a tile.
ROUNDS = 2
# Corrections are short, or they would make up for the missing aperture by fitting primaries.
CORRECTION_PERIODS = (1.0, 1.0)
# The fit may change the wavelet's spectrum by this factor, beyond its overall scale.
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
    amplitude = white_earth_amplitude(band.power) * abs(gather.traces).max()
    return _centred(amplitude, gather.interval, band.period)


def rounds(series: Series) -> int:
    """How many predictions `least_energy_wavelet` makes."""
    return 1 if series.migrates else ROUNDS


def least_energy_wavelet(predictor: Predictor, gather: Gather, owned: Array) -> Wavelet:
    """The wavelet that leaves least energy in the `owned` rows, starting from the predictor's."""
    start, data = predictor.wavelets(0), gather.traces[owned]
    interval, period = gather.interval, predictor.plan.period

    def multiples(wavelet: Wavelet, series: Series = predictor.series) -> Array:
        trial = replace(predictor, series=series, wavelets=SameWavelet(wavelet))
        return trial.predict(gather, owned).traces

    def scaled(factor: float) -> Wavelet:
        return replace(start, amplitudes=start.amplitudes / factor)

    if predictor.series.migrates:
        found = fit_inverse_scale(data, lambda f: multiples(scaled(f)), period / interval)
        return scaled(found.factor)

    omega = 2 * np.pi * np.fft.rfftfreq(fft.fast_length(4 * len(start.amplitudes)), interval)
    spectrum = start.spectrum(omega, interval)

    def filtered(inverse: Array) -> Wavelet:
        size = np.average(abs(inverse), weights=abs(spectrum) ** 2)
        bounded = np.clip(abs(inverse), size / GREATEST_CHANGE, size * GREATEST_CHANGE)
        return _centred(spectrum * np.exp(-1j * np.angle(inverse)) / bounded, interval, period)

    def predict(inverse: Array | None) -> tuple[Array | float, Array]:
        if inverse is None:
            return 0.0, multiples(start, SurfaceSeries(order=1))
        # The first order's derivative stands in for the sum's, which would cost a prediction more.
        model = multiples(filtered(inverse))
        return model, model

    shots = [gather[np.flatnonzero(owned)[rows]] for rows in shot_rows(gather.geometry[owned])]
    _require_multiples(shots, predictor)
    times = [Shot.of(shot, predictor.plan.water).water_bottom(predictor.source) for shot in shots]
    seabed = float(np.median(np.nan_to_num(np.concatenate(times))))
    search = Search(omega, interval, period, seabed, 1, ROUNDS, CORRECTION_PERIODS)
    return filtered(fit_inverse_wavelet(data, predict, search))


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
