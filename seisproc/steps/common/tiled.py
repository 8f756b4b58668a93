"""Predicting a file's multiples over a dipping earth: its tiles as tasks, and their QC."""

import contextlib
import os
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Gather
from seisproc.methods.cmp.velocity import CmpMap, PickedVelocities
from seisproc.methods.denoising import find_repairs
from seisproc.methods.prepare.bad_traces import repaired
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.survey.plan import shot_rows
from seisproc.methods.survey.predict import BAND_SHOTS, Request, TiledSurvey, judge_regularisation
from seisproc.methods.survey.regularise import move_bins
from seisproc.methods.survey.tiling import GIGABYTE, peak_memory
from seisproc.methods.survey.water_bottom import without_direct_wave
from seisproc.methods.verification.trial import MultipleCheck
from seisproc.methods.verification.verdict import Finding
from seisproc.qc import dipping as qc
from seisproc.steps.common.demultiple import ShotByShot
from seisproc.steps.common.step import Inputs, Outcome, Result, Runner, Summary, Task, Work
from seisproc.text.picks import locations_of, read_velocity

# The fraction of the machine's memory that is used by default.
MEMORY_FRACTION = 0.75
# What one core sustains over a whole tile, in operations a second; it only sets expectations.
TYPICAL_RATE = 30e9
LISTED_TILES = 12
# Shots at a survey's edges often fit badly; a tile is warned of when more than this fraction do.
POOR_FITS = 1 / 3


class TileByTile(Runner):
    """Predict whole tiles, and mute and subtract each shot as `shots` does."""

    def __init__(
        self, shots: ShotByShot, request: Request, picks: Path | None, inputs: Inputs
    ) -> None:
        self.shots, self.earth, geometry = shots, request.earth, inputs.survey.geometry()
        if picks:
            live = geometry[geometry.live]
            field, words = read_velocity(picks, live)
            cmps = CmpMap(locations_of(live, words), live.midpoint)
            request = replace(request, velocities=PickedVelocities(field, cmps))
        sample = [shots.at_depths(work.gather) for work in inputs.sample(BAND_SHOTS)]
        # A survey has a direct wave or it has none. The shots vote, since one that is muted by
        # mistake loses its seabed and spoils the prediction of all its neighbours.
        votes = (Shot.of(shot, request.water).has_direct_wave for shot in sample)
        self.shallow, sought = request.shallow_water(sample), shots.options.direct_wave == "auto"
        self.has_direct_wave = sought and (
            self.shallow.direct if self.shallow else 2 * sum(votes) > len(sample)
        )
        with notes.collect():  # The tiles will say what was muted.
            sample = [self._reflections(shot) for shot in sample]
        self.survey = TiledSurvey(geometry, sample, request, self.shallow)

    def __getstate__(self) -> dict[str, Any]:
        """Workers do without the survey's layout, which grows with it."""
        return {name: value for name, value in vars(self).items() if name != "survey"}

    @property
    def minutes(self) -> float:
        """Roughly how long the workers will take."""
        at_once = min(self.survey.request.workers, len(self.survey.tiles))
        return self.survey.operations / TYPICAL_RATE / 60 / at_once

    def describe(self) -> list[str]:
        """The lines of `--dry-run`."""
        plan, tiles, operations = self.survey.plan, self.survey.tiles, self.survey.operations
        workers, budget = self.survey.request.workers, self.survey.request.memory
        lines = [
            f"grid: {plan.spacing:.4g} m, up to {plan.top:.3g} Hz, aperture {plan.aperture:g} m",
            f"tiles: {len(tiles)}, {min(workers, len(tiles))} at a time",
        ]
        for number, tile in enumerate(tiles[:LISTED_TILES], 1):
            lines.append(
                f"  tile {number}: {len(tile.own)} shots from {len(tile.read)},"
                f" {' x '.join(map(str, tile.nodes))} nodes, {tile.memory / GIGABYTE:.2f} GB"
            )
        if len(tiles) > LISTED_TILES:
            lines.append(f"  and {len(tiles) - LISTED_TILES} more")
        return [
            *lines,
            f"memory: about {peak_memory(tiles, workers) / GIGABYTE:.2f} GB"
            f" of a budget of {budget / GIGABYTE:.3g} GB",
            f"work: about {operations / 1e12:.3g} Tflop, or {operations / TYPICAL_RATE / 60:.3g}"
            f" core-minutes at {TYPICAL_RATE / 1e9:g} Gflop/s",
        ]

    def prepared(self, inputs: Inputs) -> Self:
        def read(rows: Array) -> Gather:
            work = inputs.read(Task("calibration", rows, np.ones(len(rows), bool)))
            return self.shots.at_depths(work.gather)

        def reflections(gather: Gather) -> Gather:
            with notes.collect():
                return self._repaired(self._reflections(gather))[0]

        self.predictor = self.survey.predictor(read, reflections)
        notes.record(estimated_bytes=round(peak_memory(self.survey.tiles, inputs.workers)))
        return self

    def resolved(self) -> dict[str, Any]:
        return {"earth": self.earth}

    def tasks(self, inputs: Inputs) -> list[Task]:
        numbered = enumerate(self.survey.tiles, 1)
        return [Task(f"tile {number}", *self.survey.rows(tile)) for number, tile in numbered]

    def process(self, work: Work) -> Result:
        """Predict a tile, and subtract shot by shot so that the tiles leave no mark."""
        reflections, own = self._reflections(work.gather), np.flatnonzero(work.owned)
        clean, gains = self._repaired(reflections)
        prediction = self.predictor.predict(clean, work.owned)
        model, removed = prediction.traces * gains[own], np.empty_like(prediction.traces)
        shots, warnings = shot_rows(reflections.geometry[own]), Counter[str]()
        for rows in shots:
            with notes.collect() as noted:
                removed[rows] = self.shots.match(reflections[own[rows]], model[rows])
            warnings.update(noted.warnings)
        plots, middle = [], shots[len(shots) // 2]
        if work.wants_plots:
            plots = self.shots.plots(reflections[own[middle]], model[middle], removed[middle])
        notes.record(doubtful_shots=warnings.total())
        for warning, count in warnings.items():
            if count > POOR_FITS * len(shots):
                notes.warn(warning)
        outputs = {"prediction": model} if self.shots.options.prediction else {}
        kept = {"moves": prediction.moves}
        return Result(work.gather.traces[own] - removed, outputs, plots, kept, model=model)

    def verify(self, work: Work, result: Result, row: int) -> Finding:
        """One shot of a tile. Its neighbours predict its multiples: only matching is repeated."""
        assert result.model is not None
        own, water = work.gather[work.owned], self.shots.marine.water
        rows = next(rows for rows in shot_rows(own.geometry) if row in rows)
        shot, after, model = own[rows], result.traces[rows], result.model[..., rows, :]
        reflections = self._reflections(shot)
        return MultipleCheck(shot, reflections, after, model, self.shots.match, water).finding()

    def finish(self, outcome: Outcome) -> Summary:
        """Judge the regularisation, and draw the whole survey."""
        plan, live = self.survey.plan, self.survey.live
        bins = move_bins(plan)
        moves = sum((kept["moves"] for kept in outcome.kept()), np.zeros(bins.shape))
        judge_regularisation(plan, moves)
        if not outcome.wants_plots:
            return Summary()

        def read(rows: Array) -> tuple[Gather, Gather]:
            return outcome.before.read(live[rows]), outcome.after.read(live[rows])

        geometry = outcome.before.geometry(live)
        sections = qc.sections(geometry, plan, read, self.survey.request.velocities)
        if bottom := self.predictor.water_bottom:
            sections.insert(0, qc.water_depths(bottom, geometry, plan))
        return Summary([qc.coverage(geometry, plan), qc.borrowing(bins, moves), *sections])

    def _repaired(self, reflections: Gather) -> tuple[Gather, Array]:
        """The shots without their noise, and what each channel (n, 1) multiplies a wave by."""
        found, gains = [], np.ones((len(reflections), 1), np.float32)
        for rows in shot_rows(reflections.geometry):
            for repair in find_repairs(reflections[rows], self.shots.marine.water, swell=False):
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
            return without_direct_wave(gather, self.shallow.wavelet, marine.source, marine.water)
        traces = np.empty_like(gather.traces)
        for rows in shot_rows(gather.geometry):
            traces[rows] = self.shots.reflections(gather[rows]).traces
        return self.shots.at_depths(gather).with_traces(traces)


def memory_budget(gigabytes: float | None) -> float:
    """Bytes; by default, most of the physical memory, or of the container's limit if less."""
    if gigabytes:
        return gigabytes * GIGABYTE
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return MEMORY_FRACTION * min(limits)
