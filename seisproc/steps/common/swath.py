"""Predicting a 3D file's multiples: groups of shots as tasks, which read their own neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from scipy.spatial import KDTree

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Geometry
from seisproc.methods.prepare.arrivals import top_mute
from seisproc.methods.prepare.band import ENOUGH_TRACES
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.survey.earth_choice import MAPPED_TRACES
from seisproc.methods.survey.predict import Request
from seisproc.methods.survey.tiling import GIGABYTE
from seisproc.methods.swath.silence import within_record
from seisproc.methods.swath.survey import SwathSurvey
from seisproc.numerics.selection import nearest, scattered
from seisproc.segy.survey import Survey
from seisproc.steps.common.across_shots import AcrossShots, picked_velocities
from seisproc.steps.common.demultiple import ShotByShot
from seisproc.steps.common.groups import Marine
from seisproc.steps.common.step import Inputs, Outcome, Summary, Task


class GroupByGroup(AcrossShots):
    """A task names only the shots that it writes. It reads the others as it needs them."""

    def __init__(
        self, shots: ShotByShot, request: Request, picks: Path | None, inputs: Inputs
    ) -> None:
        survey = inputs.survey.grouped("shot")
        if picks:
            placed = survey.geometry(scattered(survey.trace_count, MAPPED_TRACES))
            request = replace(request, velocities=picked_velocities(picks, placed))
        super().__init__(shots, request, inputs)
        self.archive = FileArchive(survey, shots.marine)
        self.survey = SwathSurvey(self.archive, self.sample, request)

    @property
    def minutes(self) -> float:
        """Roughly how long the workers will take."""
        return self.survey.seconds / 60 / min(self.survey.request.workers, len(self.survey.groups))

    def describe(self) -> list[str]:
        """The lines of `--dry-run`."""
        survey, request = self.survey, self.survey.request
        plan, sizes, seconds = survey.plan, [len(group) for group in survey.groups], survey.seconds
        return [
            f"grid: {plan.spacing:.4g} m, up to {plan.top:.3g} Hz, aperture {plan.aperture:g} m",
            f"tiles: {len(sizes)}, {min(request.workers, len(sizes))} at a time, of up to"
            f" {notes.counted(max(sizes), 'shot')}",
            f"memory: about {survey.peak_memory / GIGABYTE:.2f} GB"
            f" of a budget of {request.memory / GIGABYTE:.3g} GB",
            f"work: about {seconds / 60:.1f} core-minutes,"
            f" or {seconds / sum(sizes):.3g} core-seconds a shot",
        ]

    def prepared(self, inputs: Inputs) -> Self:
        if self.has_direct_wave:
            self.archive.find_water_bottom(self.survey.plan.period)
        self.predictor = self.survey.predictor()
        notes.record(estimated_bytes=round(self.survey.peak_memory))
        return self

    def tasks(self, inputs: Inputs) -> Sequence[Task]:
        return _GroupTasks(self.survey)

    def match(self, reflections: Gather, model: Array) -> Array:
        """Direct subtraction takes the prediction as it is, with its noise."""
        removed = self.shots.match(reflections, model, self.earth)
        if self.shots.options.subtract == "direct":
            return removed
        period = self.predictor.plan.period / reflections.interval
        return within_record(removed, reflections.traces, period)

    def finish(self, outcome: Outcome) -> Summary:
        """Of many tiles, only the middle ones are drawn."""
        done = {figures["label"] for figures in outcome.figures}
        groups = [group for index, group in enumerate(self.survey.groups) if _label(index) in done]
        if not groups:
            return Summary()
        centres = np.array([group.sources.mean(axis=0) for group in groups])
        # A strip along the sail lines, since the sections run that way.
        across = abs(centres[:, 1] - np.median(centres[:, 1])) // self.survey.plan.aperture
        order = np.lexsort([abs(centres[:, 0] - np.median(centres[:, 0])), across])
        count = np.searchsorted(np.cumsum([groups[i].counts.sum() for i in order]), MAPPED_TRACES)
        shown = np.sort(np.concatenate([self.survey.traces(groups[i]) for i in order[: count + 1]]))
        return self._summary(outcome, shown[outcome.before.geometry(shown).live])


@dataclass(frozen=True)
class _GroupTasks(Sequence[Task]):
    """Made on demand, so that memory does not follow the file."""

    survey: SwathSurvey

    def __len__(self) -> int:
        return len(self.survey.groups)

    def __getitem__(self, index: Any) -> Any:
        traces = self.survey.traces(self.survey.groups[index])
        return Task(_label(index), traces, np.ones(len(traces), bool))


class FileArchive:
    """The `Archive` of a file that is gathered by shot."""

    def __init__(self, survey: Survey, marine: Marine) -> None:
        self.survey, self.marine, self._start = survey, marine, survey.start
        self._water_bottom: tuple[KDTree, Array, float] | None = None

    def __len__(self) -> int:
        return len(self.survey)

    def shot(self, index: int) -> Array:
        return self.survey.gather_traces(index)

    def geometry(self, traces: Array) -> Geometry:
        return self.survey.geometry(traces)

    def read(self, traces: Array) -> Gather:
        """A trace that is not finite counts as dead here; the task that writes it will say so."""
        gather = self.survey.read(traces)
        if abs(gather.start - self._start) > gather.interval / 100:
            raise InputError(
                f"shots that predict each other start at {self._start:g} and {gather.start:g} s"
                " (byte 109)",
                "Shift them to one start time, or give --start if that word is junk",
            )
        gather.traces[~(gather.geometry.live & np.isfinite(gather.traces).all(axis=1))] = 0
        with notes.collect():  # The shots that are written say the same.
            gather = self.marine.at_depths(gather, allow_land=False)
        if not self._water_bottom:
            return gather
        sources, times, period = self._water_bottom
        seabed = times[sources.query(gather.geometry.source[:, :2])[1]]
        arrivals = np.hypot(seabed, gather.geometry.offset / self.marine.water_velocity)
        return gather.with_traces(gather.traces * top_mute(gather.times, arrivals, period / 2))

    def find_water_bottom(self, period: float) -> None:
        """Pick it on each shot's nearest traces. From now on, all above it is muted."""
        picks = []
        for traces in map(self.shot, range(len(self))):
            geometry = self.geometry(traces)
            near = traces[geometry.live][nearest(geometry.offset[geometry.live], ENOUGH_TRACES)]
            shot = Shot.of(self.read(np.sort(near)), self.marine.water) if len(near) else None
            if shot and shot.traces.any() and shot.direct_wave_mute is not None:
                picks.append((*shot.geometry.source[0, :2], shot.muted.first_arrival))
        if not picks:
            raise InputError(
                "the direct wave cannot be told from the seabed reflection, and in 3D it would"
                " predict false multiples",
                "Remove it first, as deghost does, or give --direct-wave none if there is none",
            )
        self._water_bottom = KDTree(np.array(picks)[:, :2]), np.array(picks)[:, 2], period


def _label(index: int) -> str:
    return f"tile {index + 1}"
