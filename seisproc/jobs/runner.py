"""Running a checked job: its steps in turn, then the report, then the outputs' names."""

import time
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from seisproc import notes
from seisproc.errors import BugError, InputError, ResourceError, describe_os_error
from seisproc.jobs.checks import CheckedJob, blamed_on, grouping
from seisproc.jobs.demand import EarlierStepFailed
from seisproc.jobs.executors import Pool, local_pool
from seisproc.jobs.identity import InputChangedError
from seisproc.jobs.job import READS, Stage, plain
from seisproc.jobs.progress import log, log_verdict, logged_notes
from seisproc.jobs.report import make_report, publish_qc
from seisproc.jobs.sinks import MAIN, Sink
from seisproc.jobs.stage import SAMPLE, StageRun
from seisproc.jobs.stamp import write_stamp
from seisproc.jobs.state import State
from seisproc.jobs.worker import prepare_process
from seisproc.jobs.workspace import Workspace, is_hidden
from seisproc.qc.report import plot_files
from seisproc.segy.pairing import as_output, as_written
from seisproc.segy.survey import GatherError, Survey
from seisproc.segy.writer import Encoding, names_su
from seisproc.steps.common.options import Role
from seisproc.steps.common.step import Inputs, Step

SECONDS_WORTH_KEEPING = 60.0


def run_job(checked: CheckedJob, force: bool = False) -> dict[str, Any]:
    """Run or resume a job, and return its report.

    With `force`, nothing is taken from the outputs of a run that finished.
    """
    job = checked.job
    with Workspace(job.outputs) as workspace:
        workspace.resumable = not job.streams
        run = _Run(checked, workspace)
        try:
            report = run.to_completion(force)
        except EarlierStepFailed as failed:
            raise run.explained(failed.args[0]) from None
        except Exception as error:
            raise run.explained(error) from None
    qc = f"; QC in {job.qc_folder / 'index.html'}" if job.settings.qc else ""
    log.info("Wrote %s in %.1f s%s", job.shown(job.output), report["seconds"], qc)
    return report


@dataclass
class _Sample:
    """`StageRun.sample`. A part processes those gathers only if a later step looks at them."""

    report: dict[str, Any]
    run: StageRun | None

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return iter(self.run.sample() if self.run else self.report[SAMPLE])


class _Run:
    """One attempt at a job. Each step reads the file that the step before it wrote."""

    def __init__(self, checked: CheckedJob, workspace: Workspace) -> None:
        self.checked, self.job = checked, checked.job
        self.workspace, self.folder = workspace, workspace.folder
        self.state = State(checked, workspace)
        self.wavelet: Path | None = None
        # By step, the file that holds its traces, and that file's name in messages.
        self.made: dict[int, tuple[Path, Path]] = {}
        self.parts: dict[int, StageRun] = {}  # with --select, the steps that can make more traces
        self.stored = {path: workspace.partial(path) for path in self.job.outputs}
        self.begun, self.is_worth_keeping = time.perf_counter(), False

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.begun

    @property
    def latest(self) -> tuple[Path, Path] | None:
        return next(reversed(self.made.values()), None)

    def to_completion(self, force: bool) -> dict[str, Any]:
        self.is_worth_keeping = self.state.path.exists()
        keeps_all = self._check_room()
        self.checked.watch.check()
        self.state.resume()
        if self.job.is_stamped and not (force or self.state.steps):
            self.state.reuse()
        self.is_worth_keeping = bool(self.state.steps)
        with self._pool() as pool:
            steps = self._run_stages(pool, keeps_all)
        report = make_report(self.checked, steps, self.seconds)
        if self.job.settings.qc:
            publish_qc(self.checked, report, self.folder / "qc", self.made, self.stored)
        elif plot_files(self.job.qc_folder):
            log.warning("%s describes an earlier run, not this one", self.job.qc_folder)
        self.workspace.publish()
        if self.job.is_stamped and not any(step["failed"] for step in steps):
            write_stamp(self.job, self.checked.fingerprint, self.state.keys, steps)
        return report

    def explained(self, error: Exception) -> Exception:
        """What to tell the user of an error. It also decides whether the work stays."""
        try:
            self.checked.watch.check()  # a file that changes under a step can fail in any way
        except InputChangedError as changed:
            error = changed
        if isinstance(error, OSError):
            known = error.filename and not is_hidden(error.filename)
            return describe_os_error(error, error.filename if known else self.job.output)
        if not isinstance(error, InputError):
            return error
        if not isinstance(error, ResourceError | BugError):
            self.workspace.resumable &= (
                self.is_worth_keeping or self.seconds >= SECONDS_WORTH_KEEPING
            )
            if self.workspace.resumable and str(self.folder) not in error.remedy:
                may_skip = isinstance(error, GatherError) and self.job.settings.on_error == "stop"
                how = (
                    "--on-error pass resumes it"
                    if may_skip
                    else "a rerun keeps the unchanged steps"
                )
                remedy = f"{error.remedy.rstrip('.')}. The finished work is in {self.folder}: {how}"
                error = InputError(error.cause, remedy, error.where)
        return error.at(self.job.output)

    def _check_room(self) -> bool:
        """Whether every step's output can stay to the end. If not, two at a time must fit."""
        checked, stages, survey = self.checked, self.job.stages, self.checked.survey
        size = checked.written_traces * (survey.layout.header_bytes + 4 * survey.samples)
        outputs = {path: size for stage in stages for path in stage.trace_outputs}
        between = sum(
            self.state.main_files(number)[0] not in self.stored.values()
            for number, stage in enumerate(stages, 1)
            if not stage.step.summarises
        )

        def check(copies: int) -> None:
            own = outputs.get(self.job.output, 0) + copies * size
            self.workspace.check_room(outputs | {self.job.output: own})

        if checked.selected is not None:  # the outputs are cut from files of our own
            check(between + len(outputs))
            return True
        try:
            check(between)
        except ResourceError:
            check(min(2, between))
            return False
        return True

    def _pool(self) -> AbstractContextManager[Pool]:
        settings = self.job.settings
        if settings.scheduler or settings.cluster:
            from seisproc.jobs.cluster import dask_pool

            return dask_pool(settings.scheduler, settings.cluster, self.folder)
        steps = [stage.name for stage in self.job.stages]
        return local_pool(self.checked.workers, partial(prepare_process, *steps))

    def _run_stages(self, pool: Pool, keeps_all: bool) -> list[dict[str, Any]]:
        steps: list[dict[str, Any]] = []
        for number, stage in enumerate(self.job.stages, 1):
            if report := self.state.report(number):
                log.info("%s: resuming, already done", stage.name)
            else:
                self.state.begin(number)
                with blamed_on(self.job.input, stage):
                    report = self._run_stage(number, stage, pool, steps)
                self.checked.watch.check()
                # A part's steps may be asked for more, so they resume from their journals.
                if self.checked.selected is None:
                    self.state.finish(number, report)
            self.is_worth_keeping = True
            steps.append(report)
            log_verdict(report)
            main = self.state.main_files(number)[0]
            if stage.step.makes_wavelet:
                self.wavelet = main
            if stage.step.summarises:
                continue
            if not keeps_all and self.latest and self.latest[0] not in self.stored.values():
                self.latest[0].unlink(missing_ok=True)
            known_as = Path(f"{self.job.shown(self.job.input)} after {stage.name}")
            self.made[number] = self._filled(number, MAIN, main), known_as
        return steps

    def _run_stage(
        self, number: int, stage: Stage, pool: Pool, earlier: list[dict[str, Any]]
    ) -> dict[str, Any]:
        checked, draft = self.checked, self.workspace.partial
        step = stage.step.model_copy(deep=True)
        samples = (_Sample(report, self.parts.get(n)) for n, report in enumerate(earlier, 1))
        step.follow([sample.report | {"gathers": sample} for sample in samples])
        traces = {draft(path): name for name, path in step.paths(Role.TRACE_OUTPUT).items()}
        files = {draft(path): name for name, path in step.paths(Role.FILE_OUTPUT).items()}
        (files if step.summarises else traces).update(
            dict.fromkeys(self.state.main_files(number), MAIN)
        )
        survey, history, sinks = checked.inputs[number - 1].survey, self.job.history(number), {}
        with notes.collect():  # checking the job said all there is to say, with the true names
            inputs = self._inputs(number, stage)
            gathers = notes.counted(len(inputs.survey), "gather")
            for path, name in traces.items():
                filled = self._filled(number, name, path)
                encoding = Encoding.like(as_output(survey, name), filled, history)
                sinks[path] = Sink(name, filled, encoding)
        distinct = list({sink.path: sink for sink in sinks.values()}.values())
        run = StageRun(checked, number, step, inputs, distinct, files, self.folder)
        part = "" if run.selected is None else "the selection, among "
        log.info("%s: %s%s of %s", stage.name, part, gathers, self.job.input.name)
        with logged_notes(f"{stage.name}: ") as noted:
            self._connect(step, inputs)
        result = run.run(pool)
        if checked.selected is not None:
            self.parts[number] = run
            for path in stage.trace_outputs:
                self.stored[path] = sinks[draft(path)].path
                sinks[draft(path)].cut(checked.selected, draft(path))
        result["assumptions"] += noted.assumptions
        parameters = plain(stage.step.flattened()) | {"gather": grouping(step)}
        return {"name": stage.name, "parameters": parameters | run.runner.resolved(), **result}

    def _connect(self, step: Step, inputs: Inputs) -> None:
        """Point the step's options at the files that the job has for them."""
        for name, path in step.paths(*READS).items():
            step.set_path(name, self.stored.get(path, path))
        for name in inputs.paired:
            step.set_path(name, self.job.input)
        if self.wavelet and step.flattened().get("wavelet", True) is None:
            step.set_path("wavelet", self.wavelet)
            notes.assume("The wavelet is the one that the job's wavelet step estimated.")

    def _filled(self, number: int, option: str, path: Path) -> Path:
        """The file that a step fills for `path`. A part is cut from one of all the traces."""
        if self.checked.selected is None:
            return path
        return self.folder / f"{number}-{option}.{'su' if names_su(path) else 'sgy'}"

    def _inputs(self, number: int, stage: Stage) -> Inputs:
        inputs = self.checked.inputs[number - 1]
        makers = {sink.path: run for run in self.parts.values() for sink in run.sinks}

        def written(stored: Path, known_as: Path) -> Survey:
            if stored in makers:
                return makers[stored].output(inputs.survey, stored, known_as)
            return inputs.survey.rewritten(stored, known_as)

        companions = inputs.companions | {
            name: as_written(inputs.survey, written(self.stored[path], path), name)
            for name, path in stage.step.paths(Role.COMPANION).items()
            if path in self.stored
        }
        survey = written(*self.latest) if self.latest else inputs.survey
        return replace(inputs, survey=survey, companions=companions)
