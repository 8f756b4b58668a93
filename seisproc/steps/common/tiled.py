"""Predicting a file's multiples over a dipping earth: its tiles as tasks, and their QC."""

from dataclasses import replace
from pathlib import Path
from typing import Self

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Gather
from seisproc.methods.survey.predict import Request, TiledSurvey
from seisproc.methods.survey.tiling import GIGABYTE, peak_memory
from seisproc.steps.common.across_shots import AcrossShots, picked_velocities
from seisproc.steps.common.demultiple import ShotByShot
from seisproc.steps.common.step import Inputs, Outcome, Summary, Task

# What one core sustains over a whole tile, in operations a second; it only sets expectations.
TYPICAL_RATE = 30e9
LISTED_TILES = 12


class TileByTile(AcrossShots):
    """Predict whole tiles, and mute and subtract each shot as `shots` does."""

    def __init__(
        self, shots: ShotByShot, request: Request, picks: Path | None, inputs: Inputs
    ) -> None:
        geometry = inputs.survey.geometry()
        if picks:
            request = replace(request, velocities=picked_velocities(picks, geometry))
        super().__init__(shots, request, inputs)
        self.survey = TiledSurvey(geometry, self.sample, request, self.shallow)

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

    def tasks(self, inputs: Inputs) -> list[Task]:
        numbered = enumerate(self.survey.tiles, 1)
        return [Task(f"tile {number}", *self.survey.rows(tile)) for number, tile in numbered]

    def finish(self, outcome: Outcome) -> Summary:
        return self._summary(outcome, self.survey.live)
