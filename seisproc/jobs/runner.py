"""Running a checked job: its steps in turn, then the report, then the outputs' names."""

import logging
import shutil
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from seisproc import __version__, notes
from seisproc.errors import BugError, InputError, ResourceError
from seisproc.gather import Array
from seisproc.jobs.checks import CheckedJob, blamed_on, grouping
from seisproc.jobs.demand import EarlierStepFailed
from seisproc.jobs.executors import Pool, local_pool
from seisproc.jobs.identity import InputChangedError, code_identity
from seisproc.jobs.job import READS, Stage, plain
from seisproc.jobs.progress import log_verdict, logged_notes
from seisproc.jobs.stage import SAMPLE, StageRun
from seisproc.jobs.stamp import write_stamp
from seisproc.jobs.state import State
from seisproc.jobs.worker import MAIN, Sink, prepare_process
from seisproc.jobs.workspace import Workspace, describe_os_error, is_hidden
from seisproc.qc.flow import Flow
from seisproc.qc.report import plot_files, write_report
from seisproc.segy.cards import split_cards
from seisproc.segy.layout import CHUNK_BYTES, contiguous
from seisproc.segy.pairing import as_output, as_written
from seisproc.segy.survey import GatherError, Survey
from seisproc.segy.writer import Encoding, names_su
from seisproc.steps.common.options import Role
from seisproc.steps.common.step import Inputs

REPORT_FORMAT = 1
SECONDS_WORTH_KEEPING = 60.0
log = logging.getLogger("seisproc")


def run_job(checked: CheckedJob, opening: notes.Notes, force: bool = False) -> dict[str, Any]:
    """Run or resume a job, and return its report. `opening` has the notes made on its files.

    With `force`, nothing is taken from the outputs of a run that finished.
    """
    job = checked.job
    with Workspace(job.outputs) as workspace:
        workspace.resumable = not job.streams
        run = _Run(checked, workspace, opening)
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

    def __init__(self, checked: CheckedJob, workspace: Workspace, opening: notes.Notes) -> None:
        self.checked, self.job = checked, checked.job
        self.workspace, self.folder, self.opening = workspace, workspace.folder, opening
        self.state = State(checked, workspace)
        self.wavelet: Path | None = None
        # The file that holds the traces so far, and its name in messages.
        self.latest: tuple[Path, Path] | None = None
        self.made: dict[int, tuple[Path, Path]] = {}  # each such file, by step
        # With --select, the step that is filling each file that has holes.
        self.makers: dict[Path, StageRun] = {}
        self.runs: dict[int, StageRun] = {}
        self.stored = {path: workspace.partial(path) for path in self.job.outputs}
        self.begun, self.is_worth_keeping = time.perf_counter(), False

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.begun

    def to_completion(self, force: bool) -> dict[str, Any]:
        started = datetime.now().astimezone()
        self.is_worth_keeping = self.state.path.exists()
        keeps_all = self._check_room()
        self.checked.watch.check()
        self.state.resume()
        if self.job.is_stamped and not (force or self.state.steps):
            self.state.reuse()
        self.is_worth_keeping = bool(self.state.steps)
        with self._pool() as pool:
            steps = self._run_stages(pool, keeps_all)
        report = self._report(steps, started)
        if self.job.settings.qc:
            self._publish_qc(report)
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
        return local_pool(self.checked.workers, prepare_process)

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
            if self.checked.selected is not None:
                main = self._with_holes(number, MAIN, Path())
            self.latest = main, Path(f"{self.job.shown(self.job.input)} after {stage.name}")
            self.made[number] = self.latest
        return steps

    def _run_stage(
        self, number: int, stage: Stage, pool: Pool, earlier: list[dict[str, Any]]
    ) -> dict[str, Any]:
        step, partial = stage.step.model_copy(deep=True), self.workspace.partial
        step.follow(
            [
                each | {"gathers": _Sample(each, self.runs.get(n))}
                for n, each in enumerate(earlier, 1)
            ]
        )
        inputs, selected = self._inputs(number, stage), self._selection(number)
        gathers = notes.counted(len(inputs.survey), "gather")
        part = "" if selected is None else "the selection, among "
        log.info("%s: %s%s of %s", stage.name, part, gathers, self.job.input.name)
        history = self.job.history(number)
        with logged_notes(f"{stage.name}: ") as noted:
            for name, path in step.paths(*READS).items():
                step.set_path(name, self.stored.get(path, path))
            for name in inputs.paired:
                step.set_path(name, self.job.input)
            if self.wavelet and step.flattened().get("wavelet", True) is None:
                step.set_path("wavelet", self.wavelet)
                notes.assume("The wavelet is the one that the job's wavelet step estimated.")
        traces = [(name, partial(path)) for name, path in step.paths(Role.TRACE_OUTPUT).items()]
        files = [(name, partial(path)) for name, path in step.paths(Role.FILE_OUTPUT).items()]
        (files if step.summarises else traces).extend(
            (MAIN, path) for path in self.state.main_files(number)
        )
        filled = {path: name for name, path in traces}
        if self.checked.selected is not None:
            filled = {} if step.summarises else {self._with_holes(number, MAIN, Path()): MAIN}
            filled |= {self._with_holes(number, name, path): name for name, path in traces}
        with notes.collect():  # checking the job said all there is to say, with the true names
            survey = self.checked.inputs[number - 1].survey
            sinks = {
                path: Sink(name, path, Encoding.like(as_output(survey, name), path, history))
                for path, name in filled.items()
            }
        run = StageRun(
            f"{number}-{stage.name}", step, inputs, list(sinks.values()), files, history,
            self.job.settings, self.folder, self.checked.watch, self.opening, selected,
        )  # fmt: skip
        result = run.run(pool)
        if self.checked.selected is not None:
            self.makers |= dict.fromkeys(sinks, run)
            self.runs[number] = run
            cut_from = {path: self._with_holes(number, name, path) for name, path in traces}
            for path in stage.trace_outputs:
                self.stored[path] = cut_from[partial(path)]
                _cut(sinks[self.stored[path]], self.checked.selected, partial(path))
        result["warnings"] += noted.warnings
        result["assumptions"] += noted.assumptions
        parameters = plain(stage.step.flattened()) | {"gather": grouping(step)}
        parameters |= run.runner.resolved()
        return {"name": stage.name, "parameters": parameters, **result}

    def _with_holes(self, number: int, option: str, like: Path) -> Path:
        """With --select, the file that has a place for every trace of an output."""
        return self.folder / f"{number}-{option}.{'su' if names_su(like) else 'sgy'}"

    def _selection(self, number: int) -> Array | None:
        """A step does the whole file if a later one takes an estimate from it, as of a wavelet."""
        stage, *later = self.job.stages[number - 1 :]
        read = {path for each in later for path in each.step.paths(Role.INPUT).values()}
        is_whole = (stage.step.makes_wavelet and later) or read.intersection(stage.outputs)
        return None if is_whole else self.checked.selected

    def _inputs(self, number: int, stage: Stage) -> Inputs:
        inputs = self.checked.inputs[number - 1]

        def written(stored: Path, known_as: Path) -> Survey:
            if maker := self.makers.get(stored):
                return maker.output(inputs.survey, stored, known_as)
            return inputs.survey.rewritten(stored, known_as)

        companions = inputs.companions | {
            name: as_written(inputs.survey, written(self.stored[path], path), name)
            for name, path in stage.step.paths(Role.COMPANION).items()
            if path in self.stored
        }
        survey = written(*self.latest) if self.latest else inputs.survey
        return replace(inputs, survey=survey, companions=companions)

    def _report(self, steps: list[dict[str, Any]], started: datetime) -> dict[str, Any]:
        job, survey, warnings = self.job, self.checked.survey, list(self.opening.warnings)
        for step in steps:
            failures = [f"{each['label']} failed: {each['error']}" for each in step["failed"]]
            warnings += [f"{step['name']}: {text}" for text in step["warnings"] + failures]
        return {
            "format": REPORT_FORMAT,
            "version": __version__,
            "code": code_identity(),
            "name": job.output.name,
            "started": started.isoformat(" ", "seconds"),
            "seconds": round(self.seconds, 3),
            "job": str(job.source) if job.source else None,
            "input": job.shown(job.input),
            "inputs": [
                {"path": job.shown(path), "bytes": identity[0]}
                for path, identity in self.checked.watch.identities.items()
            ],
            "outputs": list(map(job.shown, job.outputs)),
            "settings": plain(job.settings.model_dump()) | {"workers": self.checked.workers},
            "survey": {
                "traces": self.checked.written_traces,
                "samples": survey.samples,
                "interval": survey.interval,
                "start": survey.start,
            },
            "text_header": split_cards(survey.layout.text) if survey.layout.text else [],
            "warnings": warnings,
            "file_warnings": self.opening.warnings,
            "assumptions": self.opening.assumptions,
            "steps": [{key: step[key] for key in step if key != SAMPLE} for step in steps],
        }

    def _flow(self) -> tuple[Flow, list[int]]:
        """The input and the steps' outputs that are still on disk, and those steps' numbers."""
        read = [inputs.survey for inputs in self.checked.inputs]
        made = {n: read[n - 1].rewritten(*to) for n, to in self.made.items() if to[0].exists()}
        lead = next((survey for survey in read if survey.grouping != "block"), read[0])
        surveys = [lead, read[0], *made.values()]
        if (selected := self.checked.selected) is not None:
            surveys = [survey.only(selected) for survey in surveys]
        options = [stage.step.flattened() for stage in self.job.stages]
        picks = next((o["velocity"] for o in options[::-1] if o.get("velocity")), None)
        flow = Flow(
            surveys[1:],
            surveys[0],
            self.stored.get(picks, picks) if picks else None,
            nmo_applied=any(each.get("nmo_applied") for each in options),
            is_land=any(stage.step.sensor != "pressure" for stage in self.job.stages),
        )
        return flow, list(made)

    def _publish_qc(self, report: dict[str, Any]) -> None:
        """Replace the last report and its plots; anything else in the folder is the user's."""
        drafts, folder = self.folder / "qc", self.job.qc_folder
        drafts.mkdir(exist_ok=True)
        write_report(report, drafts, *self._flow())
        folder.mkdir(parents=True, exist_ok=True)
        for stale in plot_files(folder):
            stale.unlink(missing_ok=True)
        for path in [*plot_files(drafts), drafts / "index.html", drafts / "report.json"]:
            shutil.copyfile(path, folder / path.name)


def _cut(sink: Sink, traces: Array, path: Path) -> None:
    """Write a file of just these traces of a sink."""
    encoding = sink.encoding
    with sink.path.open("rb") as source, path.open("wb") as file:
        file.write(encoding.preamble)
        for run in contiguous(traces):
            source.seek(encoding.file_bytes(int(traces[run.start])))
            size = (run.stop - run.start) * encoding.record_bytes
            for done in range(0, size, CHUNK_BYTES):
                file.write(source.read(min(CHUNK_BYTES, size - done)))
