"""Running a checked job: its steps in turn, then the report, then the outputs' names."""

import json
import logging
import shutil
import time
from contextlib import AbstractContextManager
from dataclasses import asdict, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from seisproc import __version__, notes
from seisproc.errors import BugError, InputError, ResourceError
from seisproc.jobs.checks import CheckedJob, blamed_on, grouping
from seisproc.jobs.executors import Pool, local_pool
from seisproc.jobs.job import READS, Stage, plain
from seisproc.jobs.progress import log_verdict, logged_notes
from seisproc.jobs.stage import StageRun
from seisproc.jobs.worker import MAIN, Sink, prepare_process
from seisproc.jobs.workspace import Workspace, describe_os_error, is_hidden
from seisproc.methods.verification.verdict import Verdict
from seisproc.qc.report import plot_files, write_report
from seisproc.segy.cards import split_cards
from seisproc.segy.survey import Survey
from seisproc.segy.writer import Encoding
from seisproc.steps.common.options import Role
from seisproc.steps.common.step import Inputs

REPORT_FORMAT = 1
STATE_FORMAT = 1
SECONDS_WORTH_KEEPING = 60.0
UNCHECKED = Verdict(
    "weak", "An earlier version did this step, and did not check it; run it again with --force."
)
log = logging.getLogger("seisproc")


def run_job(checked: CheckedJob, opening: notes.Notes) -> dict[str, Any]:
    """Run or resume a job, and return its report. `opening` has the notes made on its files."""
    job = checked.job
    with Workspace(job.outputs) as workspace:
        workspace.resumable = True
        run = _Run(checked, workspace, opening)
        try:
            report = run.to_completion()
        except OSError as error:
            known = error.filename and not is_hidden(error.filename)
            raise describe_os_error(error, error.filename if known else job.output) from None
        except InputError as error:
            if isinstance(error, ResourceError | BugError):
                raise error.at(job.output) from None
            # Mended input starts afresh, but long work is kept for a run that skips the gather.
            is_long = run.is_resumed or run.seconds >= SECONDS_WORTH_KEEPING
            workspace.resumable = job.settings.on_error == "stop" and is_long
            if workspace.resumable:
                kept = f"The finished work is in {workspace.folder}: --on-error pass resumes it"
                error = InputError(error.cause, f"{error.remedy.rstrip('.')}. {kept}", error.where)
            raise error.at(job.output) from None
    qc = f"; QC in {job.qc_folder / 'index.html'}" if job.settings.qc else ""
    log.info("Wrote %s in %.1f s%s", job.output, report["seconds"], qc)
    return report


class _Run:
    """One attempt at a job. Each step reads the file that the step before it wrote."""

    def __init__(self, checked: CheckedJob, workspace: Workspace, opening: notes.Notes) -> None:
        self.checked, self.job = checked, checked.job
        self.workspace, self.folder, self.opening = workspace, workspace.folder, opening
        self.wavelet: Path | None = None
        # The file that holds the traces so far, and its name in messages.
        self.latest: tuple[Path, Path] | None = None
        self.begun, self.is_resumed = time.perf_counter(), False

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.begun

    def to_completion(self) -> dict[str, Any]:
        started = datetime.now().astimezone()
        self.workspace.check_room(self._disk_needed())
        state = self._resume()
        with self._pool() as pool:
            self._save_state(state)
            self._run_stages(state, pool)
        report = self._report(state["steps"], started)
        if self.job.settings.qc:
            self._publish_qc(report)
        elif plot_files(self.job.qc_folder):
            log.warning("%s describes an earlier run, not this one", self.job.qc_folder)
        self.workspace.publish()
        return report

    def _resume(self) -> dict[str, Any]:
        """The finished steps of an interrupted run of the same job, or a clean start."""
        # No gather has failed in the work of a run that stops at errors, so any run may take it.
        policies = dict.fromkeys([self.job.settings.on_error, "stop"])
        try:
            state = json.loads((self.folder / "state.json").read_bytes())
        except (OSError, ValueError):
            state = {}
        owners = [self._owner(on_error) for on_error in policies]
        if "has_verdicts" not in state:
            owners += [self._owner(on_error, former=True) for on_error in policies]
        is_ours = any(map(self.workspace.belongs_to, owners))
        if state and is_ours and self._is_intact(len(state["steps"])):
            self.workspace.claim(owners[0])
            self.is_resumed = True
            if state["version"] != __version__:
                log.warning("Resuming work that seisproc %s began", state["version"])
            steps = [asdict(UNCHECKED) | step for step in state["steps"]]
            return state | {"steps": steps, "has_verdicts": True}
        if state:
            log.info("The files or parameters have changed since the last run: starting afresh")
        self.workspace.clear()
        self.workspace.claim(owners[0])
        return {"version": __version__, "steps": [], "has_verdicts": True}

    def _owner(self, on_error: str, former: bool = False) -> str:
        """The mark that this job leaves on its work, when run with this `on_error`."""
        settings = self.job.settings.model_copy(update={"on_error": on_error})
        return f"{STATE_FORMAT} {replace(self.job, settings=settings).fingerprint(former)}"

    def _is_intact(self, finished: int) -> bool:
        """Whether the finished steps' outputs are there, and the traces for the next step."""
        stages = list(enumerate(self.job.stages[:finished], 1))
        needed = [self.workspace.partial(path) for _, stage in stages for path in stage.outputs]
        needed += [self._main_files(n, s)[0] for n, s in stages if not s.step.makes_wavelet][-1:]
        return all(path.exists() for path in needed)

    def _save_state(self, state: dict[str, Any]) -> None:
        draft = self.folder / "state.draft"
        draft.write_text(json.dumps(state), encoding="ascii")
        draft.replace(self.folder / "state.json")

    def _disk_needed(self) -> int:
        """Every trace output, and the two files between steps that can exist at once."""
        stages = self.job.stages
        between = sum(not (stage.saves or stage.step.makes_wavelet) for stage in stages)
        files = sum(len(stage.trace_outputs) for stage in stages) + min(2, between)
        survey = self.checked.survey
        return files * survey.trace_count * (survey.layout.header_bytes + 4 * survey.samples)

    def _pool(self) -> AbstractContextManager[Pool]:
        settings = self.job.settings
        if settings.scheduler or settings.cluster:
            from seisproc.jobs.cluster import dask_pool

            return dask_pool(settings.scheduler, settings.cluster, self.folder)
        return local_pool(self.checked.workers, prepare_process)

    def _run_stages(self, state: dict[str, Any], pool: Pool) -> None:
        for number, stage in enumerate(self.job.stages, 1):
            main = self._main_files(number, stage)
            if number > len(state["steps"]):
                with blamed_on(self.job.input, stage):
                    state["steps"].append(self._run_stage(number, stage, main, pool))
                self._save_state(state)
            else:
                log.info("%s: resuming, already done", stage.name)
            log_verdict(state["steps"][number - 1])
            if stage.step.makes_wavelet:
                self.wavelet = main[0]
                continue
            if self.latest and self.latest[0].name.startswith("step"):
                self.latest[0].unlink(missing_ok=True)
            self.latest = main[0], Path(f"{self.job.input} after {stage.name}")

    def _main_files(self, number: int, stage: Stage) -> list[Path]:
        """Where a step's output goes. The first is SEG-Y, which holds all that the next needs."""
        saved = [self.workspace.partial(path) for path in stage.saves]
        if number == len(self.job.stages) or (saved and saved[0].suffix.lower() != ".su"):
            return saved
        return [self.folder / f"step{number}.sgy", *saved]

    def _run_stage(self, number: int, stage: Stage, main: list[Path], pool: Pool) -> dict[str, Any]:
        step, partial = stage.step.model_copy(deep=True), self.workspace.partial
        inputs = self._inputs(number, stage)
        gathers = notes.counted(len(inputs.survey), "gather")
        log.info("%s: %s of %s", stage.name, gathers, self.job.input.name)
        history = self.job.history(number)
        with logged_notes(f"{stage.name}: ") as noted:
            for name, path in step.paths(*READS).items():
                if path not in self.job.inputs:
                    step.set_path(name, partial(path))
            if self.wavelet and step.flattened().get("wavelet", True) is None:
                step.set_path("wavelet", self.wavelet)
                notes.assume("The wavelet is the one that the job's wavelet step estimated.")
            traces = [(name, partial(path)) for name, path in step.paths(Role.TRACE_OUTPUT).items()]
            files = [(name, partial(path)) for name, path in step.paths(Role.FILE_OUTPUT).items()]
            (files if step.makes_wavelet else traces).extend((MAIN, path) for path in main)
        with notes.collect():  # checking the job said all there is to say, with the true names
            sinks = [Sink(n, p, Encoding.like(self.checked.survey, p, history)) for n, p in traces]
        name = f"{number}-{stage.name}"
        run = StageRun(name, step, inputs, sinks, files, history, self.job.settings, self.folder)
        result = run.run(pool)
        result["warnings"] += noted.warnings
        result["assumptions"] += noted.assumptions
        parameters = plain(stage.step.flattened()) | {"gather": grouping(step)}
        parameters |= run.runner.resolved()
        return {"name": stage.name, "parameters": parameters, **result}

    def _inputs(self, number: int, stage: Stage) -> Inputs:
        inputs = self.checked.inputs[number - 1]

        def opened(path: Path) -> Survey:
            if path in self.checked.surveys:
                return self.checked.surveys[path]
            return inputs.survey.rewritten(self.workspace.partial(path), path)

        companions = {n: opened(path) for n, path in stage.step.paths(Role.COMPANION).items()}
        survey = inputs.survey.rewritten(*self.latest) if self.latest else inputs.survey
        return replace(inputs, survey=survey, companions=companions)

    def _report(self, steps: list[dict[str, Any]], started: datetime) -> dict[str, Any]:
        job, survey, warnings = self.job, self.checked.survey, list(self.opening.warnings)
        for step in steps:
            failures = [f"{each['label']} failed: {each['error']}" for each in step["failed"]]
            warnings += [f"{step['name']}: {text}" for text in step["warnings"] + failures]
        return {
            "format": REPORT_FORMAT,
            "version": __version__,
            "name": job.output.name,
            "started": started.isoformat(" ", "seconds"),
            "seconds": round(self.seconds, 3),
            "job": str(job.source) if job.source else None,
            "input": str(job.input),
            "inputs": [{"path": str(path), "bytes": path.stat().st_size} for path in job.inputs],
            "outputs": [str(path) for path in job.outputs],
            "settings": plain(job.settings.model_dump()) | {"workers": self.checked.workers},
            "survey": {
                "traces": survey.trace_count,
                "samples": survey.samples,
                "interval": survey.interval,
                "start": survey.start,
            },
            "text_header": split_cards(survey.layout.text) if survey.layout.text else [],
            "warnings": warnings,
            "file_warnings": self.opening.warnings,
            "assumptions": self.opening.assumptions,
            "steps": steps,
        }

    def _publish_qc(self, report: dict[str, Any]) -> None:
        """Replace the last report and its plots; anything else in the folder is the user's."""
        drafts, folder = self.folder / "qc", self.job.qc_folder
        drafts.mkdir(exist_ok=True)
        write_report(report, drafts)
        folder.mkdir(exist_ok=True)
        for stale in plot_files(folder):
            stale.unlink(missing_ok=True)
        for path in [*plot_files(drafts), drafts / "index.html", drafts / "report.json"]:
            shutil.copyfile(path, folder / path.name)
