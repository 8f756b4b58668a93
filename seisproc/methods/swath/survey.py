"""A 3D survey cut into groups of shots that fit in memory: for the commands, and for a gather."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Geometry, Wavelet
from seisproc.methods.prepare.band import measure_band
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.prepare.spread import spread_order
from seisproc.methods.survey import calibration, estimates
from seisproc.methods.survey.plan import SAMPLED_SHOTS, Plan
from seisproc.methods.survey.predict import BAND_SHOTS, Request, band_sample
from seisproc.methods.survey.series import Series
from seisproc.methods.survey.tile import Predictor
from seisproc.methods.survey.tiling import GIGABYTE
from seisproc.methods.swath.archive import Archive, InMemory, ShotMap
from seisproc.methods.swath.cost import Budget, Costs
from seisproc.methods.swath.group import SwathPredictor
from seisproc.methods.swath.layout import Layout
from seisproc.methods.swath.settings import SwathSettings
from seisproc.methods.wavelet.shaping import SameWavelet
from seisproc.numerics.selection import spread

# Groups whose legs are counted, to estimate the time of all.
TIMED_GROUPS = 3


class SwathSurvey:
    """Making one reads every trace header once, and refuses a survey that is unfit.

    Args:
        shots: `BAND_SHOTS` from all over the survey, in order along the spread and without their
            direct wave.

    Attributes:
        groups: Each is predicted by itself, with the archive's other shots as its neighbours.
    """

    def __init__(
        self,
        archive: Archive,
        shots: Sequence[Gather],
        request: Request,
        settings: SwathSettings = SwathSettings(),
    ) -> None:
        self.archive, self.request, self._sample = archive, request, band_sample(shots)
        plan = self._plan(shots, settings)
        every = ShotMap.of(archive, plan.frame)
        self.plan = plan = replace(plan, bounds=every.bounds, longest=float(every.longest.max()))
        seabed = max(min(Shot.of(each, plan.water).first_arrival for each in shots), plan.period)
        memory = request.memory / request.workers
        self.costs = Costs(plan, request.series, every, shots[0].samples, seabed, memory, settings)
        self.groups = list(self._cut(every))

    def traces(self, group: ShotMap) -> Array:
        """The rising numbers of a group's traces."""
        return _traces(self.archive, group.index)

    def budget(self, group: ShotMap) -> Budget:
        outline = Layout(self.plan, group.sources, np.concatenate(group.spreads))
        return self.costs.budget(outline, int(group.counts.sum()))

    @property
    def peak_memory(self) -> float:
        """Bytes in use when the largest groups run together."""
        sizes = sorted(self.budget(group).memory for group in self.groups)
        return sum(sizes[-self.request.workers :])

    @property
    def seconds(self) -> float:
        """Of one core, for all groups, and for the wavelet if it must be estimated."""
        timed = []
        for index in spread(len(self.groups), TIMED_GROUPS):
            geometry = self.archive.geometry(self.traces(self.groups[index]))
            timed.append(self.costs.seconds(Layout.of(geometry[geometry.live], self.plan)))
        trials = 0 if self.request.wavelets else 1 if self.request.series.migrates else 3
        return float(np.mean(timed)) * (len(self.groups) + trials)

    def predictor(self) -> Predictor:
        """What predicts each group, with one wavelet for all if none was given."""
        request, plan = self.request, self.plan
        predictor: Predictor = SwathPredictor(
            plan,
            request.series,
            request.wavelets or SameWavelet(estimates.white_earth_wavelet(self._sample)),
            velocities=request.velocities,
            archive=self.archive,
            costs=self.costs,
        )
        if not request.wavelets:
            every = self.costs.shots
            away = np.linalg.norm(every.sources - every.sources.mean(axis=0), axis=1)
            away = np.linalg.norm(every.sources - every.sources[away.argmin()], axis=1)
            centre = max(
                self._cut(every[np.argsort(away)[: calibration.CALIBRATION_SHOTS]]), key=len
            )
            gather = self.archive.read(self.traces(centre))
            gather = gather[gather.geometry.live]
            predictor = request.calibrated(predictor, gather, np.ones(len(gather), bool))
        request.report(predictor, len(self.groups))
        return predictor

    def _plan(self, shots: Sequence[Gather], settings: SwathSettings) -> Plan:
        """All but the survey's extent."""
        request, shot = self.request, shots[0]
        wavelet = request.wavelets(int(shot.geometry.shot[0])) if request.wavelets else None
        period, top = request.band(self._sample, wavelet, 2)
        decibels = (
            settings.internal_decibels if request.series.migrates else settings.surface_decibels
        )
        strong = measure_band(self._sample.traces, shot.interval).top(decibels)
        unaliased = request.settings.unaliased * min(strong / top, 1)
        sampled = self.archive.geometry(
            _traces(self.archive, spread(len(self.archive), SAMPLED_SHOTS))
        )
        return Plan.of(
            Geometry.joined([sampled[sampled.live], *(each.geometry for each in shots)]),
            2,
            shot.start + shot.samples * shot.interval,
            period,
            top,
            request.aperture,
            request.water,
            replace(request.settings, unaliased=unaliased),
        )

    def _cut(self, shots: ShotMap) -> Iterator[ShotMap]:
        """Halve the shots until they have room, and their sources span no more than an aperture."""
        extent, memory = np.ptp(shots.sources, axis=0), self.costs.memory
        if extent.max() <= self.plan.aperture:
            budget = self.budget(shots)
            if len(shots) == 1 and budget.least > memory:
                raise self._too_large(budget.least)
            if len(shots) == 1 or budget.is_roomy:
                yield shots
                return
        # Shots share their receivers along a sail line, so lines are parted first, at a gap.
        spreads = np.ptp(shots.bounds, axis=0) - extent
        along = shots.sources[:, np.argmax(extent / (spreads + self.plan.spacing))]
        order, count = np.argsort(along, kind="stable"), len(shots)
        before = np.arange(1, count)
        gaps = np.diff(along[order]) + self.plan.spacing
        for half in np.split(order, [1 + np.argmax(gaps * before * (count - before))]):
            yield from self._cut(shots[half])

    def _too_large(self, needed: float) -> InputError:
        memory, workers = self.request.memory, self.request.workers
        fewer = f" or --workers {int(memory // needed)}" * (needed <= memory)
        return InputError(
            f"One shot needs {needed / GIGABYTE:.2f} GB, and the budget is {memory / GIGABYTE:.3g}"
            f" GB for {notes.counted(workers, 'worker')}",
            f"Give --memory {np.ceil(12 * needed * workers / GIGABYTE) / 10:g}{fewer}, or a lower"
            " --top-frequency or --aperture",
        )


def _traces(archive: Archive, shots: Array) -> Array:
    return np.sort(np.concatenate([archive.shot(index) for index in shots]))


def predict_in_groups(
    gather: Gather,
    series: Series,
    wavelet: Wavelet | None = None,
    swath: SwathSettings = SwathSettings(),
    memory: float = 4 * GIGABYTE,
    **options: Any,
) -> Array:
    """The multiples (n, samples) to subtract, of a 3D survey in memory.

    `gather` is deghosted and without its direct wave. `memory`, in bytes beyond the gather's own,
    and the `options` are fields of `Request`.
    """
    live = np.flatnonzero(gather.geometry.live)
    archive = InMemory(gather if len(live) == len(gather) else gather[live])
    shots = [archive.read(archive.shot(index)) for index in spread(len(archive), BAND_SHOTS)]
    shots = [shot[spread_order(shot.geometry)[0]] for shot in shots if len(shot)]
    wavelets = SameWavelet(wavelet) if wavelet else None
    request = Request(series, "3d", wavelets, memory=memory, **options)
    survey = SwathSurvey(archive, shots, request, swath)
    predictor, multiples = survey.predictor(), np.zeros_like(gather.traces)
    for rows in map(survey.traces, survey.groups):
        multiples[live[rows]] = predictor.predict(
            archive.read(rows), np.ones(len(rows), bool)
        ).traces
    return multiples
