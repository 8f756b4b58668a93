"""Predicting a group of shots: sum at its stations, and return to its traces."""

from dataclasses import dataclass, field

import numpy as np

from seisproc.gather import Array, Gather, Geometry, Wavelet
from seisproc.methods.prepare.arrivals import causal
from seisproc.methods.survey.differential_moveout import Recorded, Stations
from seisproc.methods.survey.exchange import PulseExchange
from seisproc.methods.survey.grid import Grid
from seisproc.methods.survey.plan import shot_rows
from seisproc.methods.survey.series import Series
from seisproc.methods.survey.tile import Predictor, TilePrediction
from seisproc.methods.swath.archive import Archive
from seisproc.methods.swath.cost import Costs
from seisproc.methods.swath.layout import Layout
from seisproc.methods.swath.legs import Legs
from seisproc.methods.swath.recording import Recording
from seisproc.numerics.spectrum import FrequencyAxis


@dataclass(frozen=True)
class SwathPredictor(Predictor):
    """Predicts any group of shots, and reads their neighbours from the archive by itself."""

    archive: Archive = field(kw_only=True)
    costs: Costs = field(kw_only=True)

    def tile(self, gather: Gather, owned: Array) -> "ShotGroup":
        return ShotGroup(self, gather[owned])


class ShotGroup:
    """The live traces of shots that lie close together, and the legs around them."""

    def __init__(self, predictor: SwathPredictor, gather: Gather) -> None:
        self.predictor, self.gather = predictor, gather
        plan, costs, geometry = predictor.plan, predictor.costs, gather.geometry
        self.shots, self.layout = shot_rows(geometry), Layout.of(geometry, plan)
        self.shaping = PulseExchange(gather, predictor.wavelets, plan)
        self.budget = costs.budget(self.layout)
        recording = Recording(
            predictor.archive,
            costs.shots,
            self.layout.region,
            plan,
            self.shaping,
            float(np.median(geometry.source_depth) + np.median(geometry.receiver_depth)) / 2,
            self.budget.traces,
            costs.settings.loudest,
        )
        moveout = recording.scan(Grid.covering(self.layout.region.T, plan.wavelength))
        self.legs = Legs(recording, predictor.with_given_velocities(moveout))

    def predict(self) -> TilePrediction:
        return TilePrediction(self.trial(self.predictor.series), self.legs.moves)

    def trial(self, series: Series, wavelet: Wavelet | None = None) -> Array:
        """The multiples (n, samples) by this series, perhaps with another wavelet for all shots."""
        gather, legs, predictor = self.gather, self.legs, self.predictor
        total = predictor.costs.sum(self.layout, series)
        axis = FrequencyAxis(
            legs.samples, legs.interval, 0, predictor.plan.top, total.padding, total.decay
        )
        gain = np.ones(len(axis.omega))
        if wavelet is not None:
            gain = predictor.gain(wavelet, int(gather.geometry.shot[0]), axis, gather.interval)
        multiples = total.multiples(legs, axis, gain, self.budget.columns)
        traces = np.empty_like(gather.traces)
        for shot, rows in enumerate(self.shots):
            geometry = gather.geometry[rows]
            ends = Stations(*predictor.plan.frame.stations(geometry))
            shaped = legs.moved(multiples[..., shot], axis, total.stations, ends)
            shaped = self._at_own_depths(shaped, geometry, ends)
            restored = self.shaping.restore(shaped, geometry.shot, series.pulses)
            traces[rows] = causal(restored, gather.traces[rows])
        return traces

    def _at_own_depths(self, shaped: Array, shot: Geometry, ends: Stations) -> Array:
        deeper = shot.source_depth + shot.receiver_depth - 2 * self.legs.recording.depth
        if not deeper.any():
            return shaped
        recorded = Recorded(shaped, ends, deeper / self.predictor.plan.water.velocity)
        return self.legs.moveout.move(recorded, ends)
