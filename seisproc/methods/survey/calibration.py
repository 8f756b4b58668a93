"""Fitting a survey's wavelet, and finding whether it has ghosts, on the shots at its centre."""

from dataclasses import replace

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Wavelet
from seisproc.methods.free_surface.flat import holds_a_multiple
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.subtraction.adaptive import USUAL_SCALE
from seisproc.methods.survey.eliminator import EliminatorSeries
from seisproc.methods.survey.estimates import centred_wavelet, without_ripple
from seisproc.methods.survey.exchange import ghost_amplitude
from seisproc.methods.survey.plan import Plan, shot_rows
from seisproc.methods.survey.series import Series, SurfaceSeries
from seisproc.methods.survey.tile import Predictor
from seisproc.methods.wavelet import least_energy
from seisproc.methods.wavelet.fitted import FittedWavelet, record_wavelet
from seisproc.methods.wavelet.shaping import SameWavelet
from seisproc.numerics import fft
from seisproc.numerics.division import best_factor

# The shots at the centre of the survey that are used.
CALIBRATION_SHOTS = 24
# Corrections to the wavelet on a line and over an area, each of which takes a prediction.
ROUNDS = {1: 4, 2: 1}
# How many periods early and late they reach. Over an area they are short, or they would make up
# for the missing aperture by fitting primaries.
REACH = {1: (1.5, 5.0), 2: (1.0, 1.0)}
# The fit may change the wavelet's spectrum by this factor, beyond its overall scale.
GREATEST_CHANGE = 3.0
# The first term alone cannot tell whether there are ghosts, if its fits are within this ratio.
CLOSE = 1.03
# Pieces of trace that are fitted. Each adds little cost to the prediction's.
PIECES = 8000
# An air gun's bubbles ring for about this many s, however short the dominant period is.
BUBBLES = 0.3


class InternalCalibration:
    """Internal multiples fix only the scale of a wavelet, here that of a white earth."""

    def __init__(self, predictor: Predictor, gather: Gather, owned: Array) -> None:
        self.predictor, self.gather, self.owned = predictor, gather, owned
        self.period, self.omega = predictor.plan.period, _frequencies(predictor.plan, gather)
        white = predictor.wavelets(0).spectrum(self.omega, gather.interval)
        cycles = self.omega * self.period / (2 * np.pi)
        if predictor.source == "line":  # Its waves are richer in bass than its wavelet is.
            white *= np.sqrt(cycles)
        self.white = without_ripple(white, cycles)
        # Strong primaries above the first multiple would only pass for noise in the fit.
        own = gather[owned]
        seabed = min(Shot.of(own[rows]).first_arrival for rows in shot_rows(own.geometry))
        arrivals = np.hypot(seabed, own.geometry.offset / predictor.plan.water.velocity)
        self.weights = np.maximum(own.times - arrivals[:, None], 0).astype(np.float32) ** 2
        self.data = own.traces * self.weights

    def scaled(self, fitted: FittedWavelet | None = None) -> Predictor:
        """At the scale that an earlier step `fitted` if the multiples allow it, or else at theirs.

        The attenuator finds theirs from any start. The eliminator refines it, if it is more than
        chance, and otherwise gives way to the attenuator.
        """
        series, interval = self.predictor.series, self.gather.interval
        if fitted:
            known = fitted.imposed_on(self.white, self.omega / (2 * np.pi), interval)
            # Spreading and moveout count from the shot, so the delay bears on amplitudes.
            known = known * np.exp(-1j * self.omega * fitted.delay)
            model = self._multiples(series, known)
            if least_energy.match_scale(self.data, model, self.period / interval).allows_one:
                notes.record(scale_from="earlier step")
                notes.assume(
                    "The wavelet's scale was taken from the fit that an earlier step made."
                )
                return self._with(series, known)
        first = series.attenuator if isinstance(series, EliminatorSeries) else series
        fit = self._fit(first, self.white)
        spectrum = self.white / fit.factor
        if series is not first and fit.significant:
            spectrum *= np.sqrt(USUAL_SCALE)  # So near that one costly round is enough.
            spectrum /= self._fit(series, spectrum).factor
        elif series is not first:
            series = first
            notes.record(predictor="attenuator")
            notes.warn(
                "No internal multiples stand out enough to fix the data's amplitude, so the"
                " attenuator was used in place of the eliminator. Give a --wavelet at its scale."
            )
        notes.record(scale_from="least energy")
        return self._with(series, spectrum)

    def _fit(self, series: Series, spectrum: Array) -> least_energy.ScaleFit:
        def multiples(factor: float) -> Array:
            return self._multiples(series, spectrum / factor)

        period = self.period / self.gather.interval
        return least_energy.fit_inverse_scale(self.data, multiples, period)

    def _multiples(self, series: Series, spectrum: Array) -> Array:
        with notes.collect():  # A trial's doubts are not the result's.
            model = self._with(series, spectrum).predict(self.gather, self.owned).traces
        return model * self.weights

    def _with(self, series: Series, spectrum: Array) -> Predictor:
        wavelet = centred_wavelet(spectrum, self.gather.interval, self.period)
        return replace(self.predictor, series=series, wavelets=SameWavelet(wavelet))


class SurfaceCalibration:
    """Each method gives the predictor that leaves least energy in the `owned` rows."""

    def __init__(self, predictor: Predictor, gather: Gather, owned: Array) -> None:
        assert isinstance(predictor.series, SurfaceSeries)
        self.predictor, self.series, self.plan = predictor, predictor.series, predictor.plan
        self.gather, self.owned, self.own = gather, owned, gather[owned]
        self.omega = _frequencies(self.plan, gather)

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
            start = white / ghost_amplitude(self.omega / self.plan.water.velocity, series.ghosts)
            model = tile.trial(replace(series, order=1), self._wavelet(start))
            inverse, matched = least_energy.first_inverse(self.own.traces, model, search)
            wavelets = SameWavelet(self._wavelet(start, inverse))
            trial = replace(self.predictor, series=series, wavelets=wavelets)
            trials.append((self._size(self.own.traces - matched), trial))
        del tile
        # Moveout needs the wavelet's delay, so the traces are regularised again.
        least = min(size for size, _ in trials)
        rivals = [trial for size, trial in trials if size <= CLOSE * least]
        fits = (SurfaceCalibration(trial, self.gather, self.owned).refit() for trial in rivals)
        _, best = min(fits, key=lambda fit: fit[0])
        record_wavelet(best.wavelets(0), best.plan.period)
        return best

    def refit(self) -> tuple[float, Predictor]:
        """The size of what the last round's multiples left, and the refined predictor."""
        tile, own = self.predictor.tile(self.gather, self.owned), self.own
        start = self._spectrum(self.predictor.wavelets(0))
        steep, search = self.plan.steep(own.geometry.offset, own.times), self._search()
        if self.plan.frame.dimensions == 1:
            period = max(search.period, BUBBLES / search.reach[1])
            search = replace(search, period=period, pieces=round(PIECES * search.period / period))

        def predict(inverse: Array) -> tuple[Array, Array]:
            # The multiples stand in for their derivative, which would cost a prediction more.
            model = steep * tile.trial(self.series, self._wavelet(start, inverse))
            sizes.append(self._size(steep * own.traces - model))
            return model, model

        sizes: list[float] = []
        ones = np.ones(len(start), np.complex64)
        inverse = least_energy.refine_inverse(steep * own.traces, predict, search, ones)
        wavelets = SameWavelet(self._wavelet(start, inverse))
        return sizes[-1], replace(self.predictor, wavelets=wavelets)

    def _hypotheses(self) -> list[SurfaceSeries]:
        depths = self.own.geometry.usual_depths
        return [self.series, *[replace(self.series, ghosts=depths)] * all(depths)]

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


def _frequencies(plan: Plan, gather: Gather) -> Array:
    """In rad/s, close enough for a wavelet of any length."""
    length = fft.fast_length(int(64 * plan.period / gather.interval))
    return 2 * np.pi * np.fft.rfftfreq(length, gather.interval)
