"""What runners over a dipping earth share: a task predicts many shots, and subtracts each."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Gather, Geometry
from seisproc.methods.cmp.velocity import CmpMap, PickedVelocities
from seisproc.methods.denoising import find_repairs
from seisproc.methods.prepare.bad_traces import Repair, repaired
from seisproc.methods.prepare.reference_wave import without_reference_wave
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.survey.plan import shot_rows
from seisproc.methods.survey.predict import BAND_SHOTS, Request, judge_regularisation
from seisproc.methods.survey.regularise import move_bins
from seisproc.methods.survey.tile import Predictor
from seisproc.methods.verification.trial import MultipleCheck
from seisproc.methods.verification.verdict import Finding
from seisproc.qc import dipping as qc
from seisproc.steps.common.demultiple import ShotByShot
from seisproc.steps.common.step import Inputs, Outcome, Result, Runner, Summary, Work
from seisproc.text.picks import locations_of, read_velocity

# Shots at a survey's edges often fit badly; a tile is warned of when more than this fraction do.
POOR_FITS = 1 / 3


class AcrossShots(Runner):
    """Mutes and subtracts as `shots` does. A subclass makes the tasks and the `predictor`.

    Attributes:
        sample: A few shots from all over the survey, without their direct wave.
    """

    predictor: Predictor

    def __init__(self, shots: ShotByShot, request: Request, inputs: Inputs) -> None:
        self.shots, self.earth = replace(shots, plot=None), request.earth  # A flat earth's plot.
        self._repairs: dict[tuple[int, bytes], list[Repair]] = {}
        sample = [shots.at_depths(work.gather) for work in inputs.sample(BAND_SHOTS)]
        # A survey has a direct wave or it has none. The shots vote, since one that is muted by
        # mistake loses its seabed and spoils the prediction of all its neighbours.
        votes = (Shot.of(shot, request.water).has_direct_wave for shot in sample)
        self.shallow, sought = request.shallow_water(sample), shots.options.direct_wave == "auto"
        self.has_direct_wave = sought and (
            self.shallow.direct if self.shallow else 2 * sum(votes) > len(sample)
        )
        with notes.collect():  # The tiles will say what was muted.
            self.sample = [self._reflections(shot) for shot in sample]

    def __getstate__(self) -> dict[str, Any]:
        """Workers do without the survey's layout, which grows with it."""
        return {name: item for name, item in vars(self).items() if name not in ("survey", "sample")}

    def resolved(self) -> dict[str, Any]:
        return {"earth": self.earth}

    def process(self, work: Work) -> Result:
        """Predict a tile, and subtract shot by shot so that the tiles leave no mark."""
        reflections, own = self._reflections(work.gather), np.flatnonzero(work.owned)
        clean, gains = self._repaired(reflections)
        prediction = self.predictor.predict(clean, work.owned)
        model, removed = prediction.traces * gains[own], np.empty_like(prediction.traces)
        shots, warnings = shot_rows(reflections.geometry[own]), Counter[str]()
        for rows in shots:
            with notes.collect() as noted:
                removed[rows] = self.match(reflections[own[rows]], model[rows])
            warnings.update(noted.warnings)
        plots, middle = [], shots[len(shots) // 2]
        if work.wants_plots:
            plots = self.shots.plots(reflections[own[middle]], model[middle], removed[middle])
            if self.shots.multiples == "true internal":
                plots.append(qc.overlay(reflections[own[middle]], model[middle]))
        notes.record(doubtful_shots=warnings.total())
        for warning, count in warnings.items():
            if count > POOR_FITS * len(shots):
                notes.warn(warning)
        outputs = {"prediction": model} if self.shots.options.prediction else {}
        kept = {"moves": prediction.moves}
        return Result(work.gather.traces[own] - removed, outputs, plots, kept, model=model)

    def match(self, reflections: Gather, model: Array) -> Array:
        """What to remove from one shot."""
        return self.shots.match(reflections, model, self.earth)

    def verify(self, work: Work, result: Result, row: int) -> Finding:
        """One shot of a tile. Its neighbours predict its multiples: only matching is repeated."""
        assert result.model is not None
        own, water = work.gather[work.owned], self.shots.marine.water
        rows = next(rows for rows in shot_rows(own.geometry) if row in rows)
        shot, after, model = own[rows], result.traces[rows], result.model[..., rows, :]
        reflections = self._reflections(shot)
        check = MultipleCheck(shot, reflections, after, model, self.match, water)
        is_true = (
            self.shots.multiples == "true internal" and self.shots.options.subtract == "direct"
        )
        return check.finding(true_amplitude=is_true)

    def _summary(self, outcome: Outcome, shown: Array) -> Summary:
        """Judge the regularisation, and draw these live traces."""
        plan = self.predictor.plan
        bins = move_bins(plan)
        moves = sum((kept["moves"] for kept in outcome.kept()), np.zeros(bins.shape))
        judge_regularisation(plan, moves)
        if not outcome.wants_plots:
            return Summary()

        def read(rows: Array) -> tuple[Gather, Gather]:
            return outcome.before.read(shown[rows]), outcome.after.read(shown[rows])

        geometry = outcome.before.geometry(shown)
        sections = qc.sections(geometry, plan, read, self.predictor.velocities)
        if bottom := self.predictor.water_bottom:
            sections.insert(0, qc.water_depths(bottom, geometry, plan))
        return Summary([qc.coverage(geometry, plan), qc.regularisation(bins, moves), *sections])

    def _repaired(self, reflections: Gather) -> tuple[Gather, Array]:
        """The shots without their noise, and what each channel (n, 1) multiplies a wave by."""
        found, gains = [], np.ones((len(reflections), 1), np.float32)
        # Successive tiles read mostly the same shots, so the last one's repairs are kept.
        known, self._repairs = self._repairs, {}
        for rows in shot_rows(reflections.geometry):
            geometry = reflections.geometry[rows]
            key = int(geometry.shot[0]), geometry.source.tobytes() + geometry.receiver.tobytes()
            if key not in known:
                shot = self.shots.options.shot(reflections[rows], self.shots.marine.water)
                known[key] = find_repairs(shot, shot.water, swell=False)
            self._repairs[key] = known[key]
            for repair in known[key]:
                found.append(replace(repair, rows=rows[repair.rows]))
                gains[rows[repair.rows]] *= repair.gain
        if found:
            notes.assume("Bursts and bad channels were repaired for the prediction alone.")
        return repaired(reflections, found), gains

    def _reflections(self, gather: Gather) -> Gather:
        """The shots at the options' depths, without their direct wave."""
        if not self.has_direct_wave:
            return self.shots.at_depths(gather)
        if self.shallow:
            marine = self.shots.marine
            assert marine.source != "plane"
            notes.assume(
                "A direct wave was modelled and kept out of the prediction. It stays in the output."
            )
            gather = self.shots.at_depths(gather)
            wavelet = self.shallow.wavelet
            return without_reference_wave(gather, wavelet, marine.source, marine.water, decimals=1)
        traces = np.empty_like(gather.traces)
        for rows in shot_rows(gather.geometry):
            traces[rows] = self.shots.reflections(gather[rows]).traces
        return self.shots.at_depths(gather).with_traces(traces)


def picked_velocities(picks: Path, geometry: Geometry) -> PickedVelocities:
    """The picks, placed on the map by these traces."""
    live = geometry[geometry.live]
    field, words = read_velocity(picks, live)
    return PickedVelocities(field, CmpMap(locations_of(live, words), live.midpoint))
