"""Running a demultiple step over a line or a survey, tile by tile."""

from __future__ import annotations

import contextlib
import os
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Geometry, Wavelet
from seisproc.methods.cmp.velocity import CmpMap, VelocityField
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.survey import estimates
from seisproc.methods.survey.plan import Plan, shot_rows, survey_frame
from seisproc.methods.survey.regularise import move_bins
from seisproc.methods.survey.series import InternalSeries
from seisproc.methods.survey.tile import Predictor
from seisproc.methods.survey.tiling import GIGABYTE, Tile, Tiling, peak_memory
from seisproc.methods.wavelet.shaping import SameWavelet
from seisproc.numerics.selection import at_most
from seisproc.qc import dipping as qc
from seisproc.qc.figures import Figure
from seisproc.steps.bases.picks import places_of, read_velocity
from seisproc.steps.common.step import Inputs, Outcome, Result, Task, Trial, Work
from seisproc.steps.common.wavelets import Wavelets, read_wavelets

if TYPE_CHECKING:
    from seisproc.steps.bases.dipping import DippingStep

# Shots, and traces of each, from which the band is measured.
BAND_SHOTS, BAND_TRACES = 7, 4
# The share of the machine's memory that is used by default.
MEMORY_SHARE = 0.75
# What one core sustains over a whole tile, in operations a second; it only sets expectations.
TYPICAL_RATE = 30e9
LISTED_TILES = 12
# Dips seldom hold for over a wavelength. It matters if more than this share is borrowed further.
FAR_BORROWED = 0.25
# Shots at a survey's edges often fit badly; a tile is warned of when more than this share do.
DOUBTFUL_SHARE = 1 / 3


@dataclass(frozen=True)
class PickedVelocities:
    """`Velocities` on the map, from picks placed by CMP numbers."""

    field: VelocityField
    cmps: CmpMap

    def __call__(self, positions: Array, times: Array) -> Array:
        return self.field.sample(self.cmps.nearest_locations(positions), times)


class TiledRun:
    """A step's plan and tiles. Making one refuses a survey that is unfit or too large."""

    def __init__(self, step: DippingStep, inputs: Inputs) -> None:
        survey, series = inputs.survey, step.series()
        dimensions = {"2d": 1, "3d": 2}[step.earth]
        geometry = survey.geometry()
        live = np.flatnonzero(geometry.live)
        geometry = geometry[live]
        survey_frame(geometry, dimensions)
        self.sample, self.mutes = _sample(step, inputs)
        period, top = estimates.choose_band(self.sample, _any_wavelet(step), series, dimensions)
        top = min(step.top_frequency or top, 0.5 / survey.interval)
        duration = survey.start + survey.samples * survey.interval
        self.plan = Plan.of(geometry, dimensions, duration, period, top, step.aperture, step.water)
        self.velocities = _picked(step.velocity, geometry) if step.velocity else None
        self.workers = inputs.workers
        self.budget = step.memory * GIGABYTE if step.memory else MEMORY_SHARE * _machine_memory()
        self.tiling = Tiling(geometry, self.plan, series, survey.samples)
        self.tiles = self.tiling.cut(self.budget, self.workers)
        shots = min(estimates.CALIBRATION_SHOTS, len(self.tiles[0].own))
        self.centre = None if step.wavelet else self.tiling.central(shots)
        self._live = live

    def __getstate__(self) -> dict[str, Any]:
        """Workers need only these; the rest grows with the survey."""
        return {"predictor": self.predictor, "mutes": self.mutes}

    @property
    def operations(self) -> float:
        """Of all the tiles, and of estimating the wavelet."""
        rounds = len(estimates.rounds(self.tiling.series))
        calibration = rounds * self.centre.operations if self.centre else 0
        return calibration + sum(tile.operations for tile in self.tiles)

    @property
    def minutes(self) -> float:
        """Roughly how long the workers will take."""
        return self.operations / TYPICAL_RATE / 60 / min(self.workers, len(self.tiles))

    def describe(self) -> list[str]:
        """The lines of `--dry-run`."""
        plan, tiles, operations = self.plan, self.tiles, self.operations
        lines = [
            f"grid: {plan.spacing:.4g} m, up to {plan.top:.3g} Hz, aperture {plan.aperture:g} m",
            f"tiles: {len(tiles)}, {min(self.workers, len(tiles))} at a time",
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
            f"memory: about {peak_memory(tiles, self.workers) / GIGABYTE:.2f} GB"
            f" of a budget of {self.budget / GIGABYTE:.3g} GB",
            f"work: about {operations / 1e12:.3g} Tflop, or {operations / TYPICAL_RATE / 60:.3g}"
            f" core-minutes at {TYPICAL_RATE / 1e9:g} Gflop/s",
        ]

    def prepare(self, step: DippingStep, inputs: Inputs, wavelets: Wavelets | None) -> None:
        """Make the predictor, with one wavelet for all tiles if there is none, and say so."""
        guess = SameWavelet(estimates.white_earth_wavelet(self.sample))
        given = wavelets.of_shot if wavelets else guess
        self.predictor = Predictor(self.plan, step.series(), given, step.source, self.velocities)
        if centre := self.centre:
            work = inputs.read(self._task("centre", centre))
            with notes.collect():
                reflections = self._reflections(step, work.gather)
            estimate = estimates.least_energy_wavelet(self.predictor, reflections, work.owned)
            self.predictor = replace(self.predictor, wavelets=SameWavelet(estimate))
            notes.assume(f"The wavelet was estimated from {len(centre.own)} shots at the centre.")
        if step.velocity is None:
            notes.assume("Stacking velocities for regularisation were scanned from the data.")
        if step.top_frequency is None:
            notes.assume(f"Multiples are predicted up to {self.plan.top:.3g} Hz (--top-frequency).")
        if step.aperture is None:
            notes.assume(f"The aperture is {self.plan.aperture:g} m (--aperture).")
        if isinstance(series := self.predictor.series, InternalSeries):
            notes.record(epsilon=series.separation(self.plan))
            if series.epsilon is None:
                notes.assume(f"Epsilon is {series.separation(self.plan):.3g} s (--epsilon).")
        notes.record(
            tiles=len(self.tiles),
            grid_spacing=self.plan.spacing,
            top_frequency=self.plan.top,
            aperture=self.plan.aperture,
            estimated_bytes=round(peak_memory(self.tiles, self.workers)),
        )

    def tasks(self) -> list[Task]:
        return [self._task(f"tile {number}", tile) for number, tile in enumerate(self.tiles, 1)]

    def process(self, step: DippingStep, work: Work) -> Result:
        """Predict a tile, and subtract shot by shot so that the tiles leave no mark."""
        reflections, own = self._reflections(step, work.gather), np.flatnonzero(work.owned)
        prediction = self.predictor.predict(reflections, work.owned)
        model, removed = prediction.traces, np.empty_like(prediction.traces)
        shots, doubts = shot_rows(reflections.geometry[own]), Counter[str]()
        for rows in shots:
            with notes.collect() as noted:
                removed[rows] = step.multiples_in(reflections[own[rows]], model[rows])
            doubts.update(noted.warnings)
        plots, middle = [], shots[len(shots) // 2]
        if work.wants_plots:
            plots = step.prediction_plots(reflections[own[middle]], model[middle], removed[middle])
        notes.record(doubtful_shots=doubts.total())
        for warning, count in doubts.items():
            if count > DOUBTFUL_SHARE * len(shots):
                notes.warn(warning)
        outputs = {"prediction": model} if step.prediction else {}
        kept = {"moves": prediction.moves}
        return Result(work.gather.traces[own] - removed, outputs, plots, kept, model=model)

    def trial(self, step: DippingStep, work: Work, result: Result, row: int) -> Trial:
        """One shot of a tile. Its neighbours predict its multiples: only matching is repeated."""
        own = work.gather[work.owned]
        rows = next(rows for rows in shot_rows(own.geometry) if row in rows)
        assert result.model is not None
        shot = Work(own[rows], {}, np.ones(len(rows), bool))
        reflections, model = self._reflections(step, shot.gather), result.model[..., rows, :]
        return step.subtraction_trial(shot, result.traces[rows], reflections, model)

    def finish(self, outcome: Outcome) -> list[Figure]:
        """Judge the regularisation, and draw the whole survey."""
        bins = move_bins(self.plan)
        moves = sum((kept["moves"] for kept in outcome.kept()), np.zeros(bins.shape))
        far = moves[0, bins[0] >= self.plan.wavelength].sum() / max(moves[0].sum(), 1)
        notes.record(borrowed_beyond_a_wavelength=round(float(far), 3))
        if far > FAR_BORROWED:
            notes.warn(
                f"{far:.0%} of the regular traces were borrowed from over a wavelength away, so"
                " the prediction is poor near gaps and edges. See the coverage map."
            )
        if not outcome.wants_plots:
            return []
        geometry = outcome.before.geometry(self._live)

        def read(rows: Array) -> tuple[Gather, Gather]:
            return outcome.before.read(self._live[rows]), outcome.after.read(self._live[rows])

        return [
            qc.coverage(geometry, self.plan),
            qc.borrowing(bins, moves),
            *qc.sections(geometry, self.plan, read, self.velocities),
        ]

    def _task(self, label: str, tile: Tile) -> Task:
        rows, owned = self.tiling.rows(tile)
        return Task(label, self._live[rows], owned)

    def _reflections(self, step: DippingStep, gather: Gather) -> Gather:
        """`step.reflections` for each shot."""
        if not self.mutes:
            return step.placed(gather)
        traces = np.empty_like(gather.traces)
        for rows in shot_rows(gather.geometry):
            traces[rows] = step.reflections(gather[rows]).traces
        return step.placed(gather).with_traces(traces)


def _sample(step: DippingStep, inputs: Inputs) -> tuple[Gather, bool]:
    """The reflections on a few traces from all over the survey, and whether to mute its shots.

    A survey has a direct wave or it has none. The shots vote, since one that is muted by mistake
    loses its seabed and spoils the prediction of all its neighbours.
    """
    shots = [step.placed(work.gather) for work in inputs.sample(BAND_SHOTS)]
    if not shots:
        raise InputError("No shot has live traces", "Check the file with seisproc info")
    votes = [
        step.direct_wave == "auto" and Shot.of(shot, step.water).has_direct_wave for shot in shots
    ]
    if mutes := 2 * sum(votes) > len(votes):
        with notes.collect():  # The tiles will say what was muted.
            shots = [step.reflections(shot) for shot in shots]
    traces = np.concatenate([shot.traces[at_most(BAND_TRACES, len(shot))] for shot in shots])
    nowhere = Geometry.from_offsets(np.zeros(len(traces)))
    return Gather(traces, inputs.survey.interval, nowhere), mutes


def _any_wavelet(step: DippingStep) -> Wavelet | None:
    """One of the step's wavelets, unless an earlier step of the job has yet to make them."""
    if step.wavelet is None or not step.wavelet.exists():
        return None
    return next(iter(read_wavelets(step.wavelet).by_shot.values()))


def _picked(path: Path, geometry: Geometry) -> PickedVelocities:
    field, words = read_velocity(path, geometry)
    return PickedVelocities(field, CmpMap(places_of(geometry, words), geometry.midpoint))


def _machine_memory() -> float:
    """Bytes of physical memory, or the container's limit if that is less."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return float(min(limits))
