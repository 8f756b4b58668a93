"""Fitting a survey's wavelet, and finding whether it has ghosts, on the shots at its centre."""

from dataclasses import replace

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Wavelet
from seisproc.methods.free_surface.flat import holds_a_multiple
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.prepare.water_layer import ghost_response
from seisproc.methods.survey.eliminator import EliminatorSeries
from seisproc.methods.survey.estimates import centred_wavelet
from seisproc.methods.survey.plan import shot_rows
from seisproc.methods.survey.series import SurfaceSeries
from seisproc.methods.survey.tile import Predictor
from seisproc.methods.wavelet import least_energy
from seisproc.methods.wavelet.fitted import record_wavelet
from seisproc.methods.wavelet.shaping import SameWavelet
from seisproc.numerics import fft
from seisproc.numerics.division import best_factor
from seisproc.numerics.taper import ramp_between

# The shots at the centre of the survey that are used.
CALIBRATION_SHOTS = 24
# Corrections to the wavelet on a line and over an area, each of which takes a prediction.
ROUNDS = {1: 4, 2: 1}
# How many periods early and late they reach. Over an area they are short, or they would make up
# for the missing aperture by fitting primaries.
REACH = {1: (1.5, 5.0), 2: (1.0, 1.0)}
# The fit may change the wavelet's spectrum by this factor, beyond its overall scale.
GREATEST_CHANGE = 3.0
# The wavelet is fitted to arrivals within these sines of the vertical. Past the critical angle a
# multiple is as strong as its primary, and least energy is biased.
STEEP = (0.7, 0.5)
# Pieces of trace that are fitted. Each adds little cost to the prediction's.
PIECES = 8000
# The eliminator's scale starts within a fifth, and each round leaves about a fifth of the error.
ELIMINATOR_ROUNDS = 2


def with_fitted_scale(predictor: Predictor, gather: Gather, owned: Array) -> Predictor:
    """For internal multiples, which fix only the wavelet's scale.

    The attenuator finds it at any size. The eliminator starts from there, if that fit is more than
    chance, and otherwise gives way to the attenuator.
    """
    series = predictor.series
    if not isinstance(series, EliminatorSeries):
        return _rescaled(predictor, gather, owned, 1)[0]
    first, significant = _rescaled(replace(predictor, series=series.attenuator), gather, owned, 1)
    if significant:
        return _rescaled(replace(first, series=series), gather, owned, ELIMINATOR_ROUNDS)[0]
    notes.record(predictor="attenuator")
    notes.warn(
        "No internal multiples stand out enough to fix the data's amplitude, so the attenuator was"
        " used in place of the eliminator. Give a --wavelet at the data's scale."
    )
    return first


def _rescaled(
    predictor: Predictor, gather: Gather, owned: Array, rounds: int
) -> tuple[Predictor, bool]:
    start, period = predictor.wavelets(0), predictor.plan.period / gather.interval

    def scaled(factor: float) -> Predictor:
        wavelet = replace(start, amplitudes=start.amplitudes / factor)
        return replace(predictor, wavelets=SameWavelet(wavelet))

    def multiples(factor: float) -> Array:
        with notes.collect():  # A trial's doubts are not the result's.
            return scaled(factor).predict(gather, owned).traces

    found = least_energy.fit_inverse_scale(gather.traces[owned], multiples, period, rounds)
    return scaled(found.factor), found.significant


class SurfaceCalibration:
    """Each method gives the predictor that leaves least energy in the `owned` rows."""

    def __init__(self, predictor: Predictor, gather: Gather, owned: Array) -> None:
        assert isinstance(predictor.series, SurfaceSeries)
        self.predictor, self.series, self.plan = predictor, predictor.series, predictor.plan
        self.gather, self.owned, self.own = gather, owned, gather[owned]
        length = fft.fast_length(int(64 * self.plan.period / gather.interval))
        self.omega = 2 * np.pi * np.fft.rfftfreq(length, gather.interval)

    def with_any_ghosts(self) -> Predictor:
        """For wavelets that are known, but for their scale."""
        tile, data = self.predictor.tile(self.gather, self.owned), self.own.traces

        def left(series: SurfaceSeries) -> float:
            model = tile.trial(replace(series, order=None)).astype(float)
            return self._size(data - best_factor(model, data) * model)

        return replace(self.predictor, series=min(self._hypotheses(), key=left))

    def from_white_earth(self) -> Predictor:
        """For a wavelet that has only the data's amplitude spectrum, with any ghosts in it."""
        tile, search = self.predictor.tile(self.gather, self.owned), self._search()
        white, trials = self._spectrum(self.predictor.wavelets(0)), []
        for series in self._hypotheses():
            start = white / self._ghost_amplitude(series)
            model = tile.trial(replace(series, order=1), self._wavelet(start))
            inverse, matched = least_energy.first_inverse(self.own.traces, model, search)
            wavelets = SameWavelet(self._wavelet(start, inverse))
            trial = replace(self.predictor, series=series, wavelets=wavelets)
            trials.append((self._size(self.own.traces - matched), trial))
        del tile
        # Moveout needs the wavelet's delay, so the traces are regularised again.
        best = min(trials, key=lambda trial: trial[0])[1]
        return SurfaceCalibration(best, self.gather, self.owned).refined()

    def refined(self) -> Predictor:
        """For a wavelet that is nearly right."""
        tile, own = self.predictor.tile(self.gather, self.owned), self.own
        start = self._spectrum(self.predictor.wavelets(0))
        path = self.plan.water.velocity * np.maximum(own.times, own.interval)
        steep = ramp_between(abs(own.geometry.offset)[:, None] / path, *STEEP)

        def predict(inverse: Array) -> tuple[Array, Array]:
            # The multiples stand in for their derivative, which would cost a prediction more.
            model = steep * tile.trial(self.series, self._wavelet(start, inverse))
            return model, model

        ones = np.ones(len(start), np.complex64)
        inverse = least_energy.refine_inverse(steep * own.traces, predict, self._search(), ones)
        record_wavelet(wavelet := self._wavelet(start, inverse), self.plan.period)
        return replace(self.predictor, wavelets=SameWavelet(wavelet))

    def _hypotheses(self) -> list[SurfaceSeries]:
        depths = ghost_depths(self.own)
        return [self.series, *[replace(self.series, ghosts=depths)] * all(depths)]

    def _ghost_amplitude(self, series: SurfaceSeries) -> Array:
        """What the ghosts add to the spectrum of arrivals within 45 degrees of the vertical."""
        if series.ghosts is None:
            return np.ones(len(self.omega))
        q = np.outer(np.linspace(0.7, 1, 8), self.omega / self.plan.water.velocity)
        amplitude = np.sqrt(np.mean(abs(ghost_response(q, *series.ghosts)) ** 2, axis=0))
        return np.maximum(amplitude, amplitude.max() / GREATEST_CHANGE**2)

    def _size(self, left: Array) -> float:
        """Late events count as much as early ones, and strong primaries little."""
        return float(np.sum(abs(left) * np.maximum(self.own.times, 0), dtype=float))

    def _spectrum(self, wavelet: Wavelet) -> Array:
        return wavelet.spectrum(self.omega, self.own.interval)

    def _wavelet(self, spectrum: Array, inverse: Array | None = None) -> Wavelet:
        if inverse is not None:
            size = np.average(abs(inverse), weights=abs(spectrum) ** 2)
            bounded = np.clip(abs(inverse), size / GREATEST_CHANGE, size * GREATEST_CHANGE)
            spectrum = spectrum * np.exp(-1j * np.angle(inverse)) / bounded
        return centred_wavelet(spectrum, self.own.interval, self.plan.period)

    def _search(self) -> least_energy.Search:
        plan, source = self.plan, self.predictor.source
        shots = [Shot.of(self.own[rows], plan.water) for rows in shot_rows(self.own.geometry)]
        if not any(holds_a_multiple(shot, source, plan.water, plan.period) for shot in shots):
            raise InputError(
                "The central shots end before their first multiple, so no wavelet can be estimated",
                "Give --wavelet, or leave this step out if the records hold no surface multiples",
            )
        times = np.concatenate([shot.water_bottom(source) for shot in shots])
        seabed = float(np.median(np.nan_to_num(times)))
        rounds, reach = ROUNDS[plan.frame.dimensions], REACH[plan.frame.dimensions]
        interval = self.own.interval
        spacing = max(int(0.5 / (plan.top * interval) + 0.1), 1)
        return least_energy.Search(
            self.omega, interval, plan.period, seabed, spacing, rounds, reach, PIECES
        )


def ghost_depths(gather: Gather) -> tuple[float, float]:
    """The usual depths in m of the source and of the receivers."""
    geometry = gather.geometry
    return float(np.median(geometry.source_depth)), float(np.median(geometry.receiver_depth))
