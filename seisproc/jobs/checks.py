"""Opening a job's files, and checking the whole job before any work is done."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array
from seisproc.jobs.identity import Watch
from seisproc.jobs.job import Job, Stage, check_paths
from seisproc.jobs.workspace import is_hidden
from seisproc.machine import granted_cpus, use_one_thread
from seisproc.segy.survey import Survey
from seisproc.segy.writer import Encoding
from seisproc.steps.common.options import Role
from seisproc.steps.common.step import Inputs, Step

# Below this many samples, starting workers takes longer than the work.
SAMPLES_WORTH_WORKERS = 1_500_000
FEWEST_SAMPLES = 16  # no shorter trace holds a pulse


@dataclass(frozen=True)
class CheckedJob:
    """A job with its files open.

    Attributes:
        inputs: For each stage, its files as far as they exist yet; the input's headers stand in
            for those of earlier steps' outputs.
        selected: The rising numbers of the traces to write, or None for all.
        fingerprint: The job's, from before its files were read.
        said: The notes made in checking it.
    """

    job: Job
    survey: Survey
    inputs: list[Inputs]
    workers: int
    selected: Array | None
    watch: Watch
    fingerprint: str
    said: notes.Notes

    @property
    def written_traces(self) -> int:
        return self.survey.trace_count if self.selected is None else len(self.selected)

    def selection(self, number: int) -> Array | None:
        """A step does the whole file if a later one takes an estimate from it, as of a wavelet."""
        stage, *later = self.job.stages[number - 1 :]
        read = {path for each in later for path in each.step.paths(Role.INPUT).values()}
        is_whole = (stage.step.makes_wavelet and later) or read.intersection(stage.outputs)
        return None if is_whole else self.selected

    def plan(self) -> Iterator[str]:
        """The lines of a dry run."""
        survey, job = self.survey, self.job
        yield f"input: {job.input}"
        yield f"  {survey.trace_count} traces of {survey.samples} samples at {survey.interval:g} s"
        for number, (stage, inputs) in enumerate(zip(job.stages, self.inputs, strict=True), 1):
            gathers = notes.counted(len(inputs.survey), "gather")
            yield f"step {number}: {stage.name}, on {gathers} by {inputs.survey.grouping}"
            for name, value in stage.step.flattened(exclude_none=True).items():
                yield f"  {name.replace('_', '-')}: {value}"
            yield from (f"  save: {path}" for path in stage.saves if path != job.output)
            with blamed_on(job.input, stage):
                yield from (f"  {line}" for line in stage.step.describe(inputs))
        yield f"output: {job.output}"
        if self.selected is not None:
            yield f"  {self.written_traces} traces, those of gathers {job.settings.select}"
        yield f"qc: {job.qc_folder if job.settings.qc else 'none'}"
        yield f"workers: {job.settings.scheduler or self.workers}"


def check_job(job: Job) -> CheckedJob:
    """Check the paths, the files' headers and each step's needs."""
    use_one_thread()
    settings = job.settings
    check_paths(job.inputs + ([job.source] if job.source else []), job.outputs, bool(job.source))
    if settings.qc:
        _check_qc_folder(job.qc_folder)
    watch, fingerprint = Watch(job.inputs), job.fingerprint()
    with notes.collect() as said:
        whole = Survey.open(job.input, settings.dialect, grouping(job.stages[0].step))
        if whole.samples < FEWEST_SAMPLES:
            cause = (
                f"its traces have {whole.samples} samples, and processing needs {FEWEST_SAMPLES}"
            )
            raise InputError(cause, "Check that it is the right file", job.input)
        inputs = list(_checked_inputs(job, whole))
        selected = settings.selected_traces(inputs[0].survey) if settings.select else None
    if selected is not None and len(selected) == whole.trace_count:
        selected = None
    workers = max(each.workers for each in inputs)
    inputs = [replace(each, workers=workers) for each in inputs]
    return CheckedJob(job, whole, inputs, workers, selected, watch, fingerprint, said)


def _checked_inputs(job: Job, survey: Survey) -> Iterator[Inputs]:
    """Each step's files, as it arranges them, once it has accepted them."""
    settings, surveys = job.settings, {job.input: survey}
    is_large = survey.trace_count * survey.samples > SAMPLES_WORTH_WORKERS
    workers = settings.workers or (granted_cpus() if is_large else 1)
    for number, stage in enumerate(job.stages, 1):
        step, paths = stage.step, stage.step.paths(Role.COMPANION)
        if step.summarises and not (stage.saves or step.makes_wavelet):
            cause = f"later steps take the prestack traces, so step {number}'s {stage.name} is lost"
            raise InputError(cause, "Keep it with save: FILE, or make it the last step", job.source)
        for path in paths.values():
            if path in job.inputs and path not in surveys:
                surveys[path] = Survey.open(path, settings.dialect)
        opened = {name: surveys[path] for name, path in paths.items() if path in surveys}
        grouped, tolerant = survey.whole().grouped(grouping(step)), settings.on_error != "stop"
        with blamed_on(job.input, stage):
            inputs = step.arranged(Inputs(grouped, opened, 1, str(job.input), tolerant))
            survey = inputs.survey
            companions = dict.fromkeys(paths, survey) | inputs.companions
            inputs = replace(inputs, companions=companions, workers=min(workers, len(survey)))
            for path in stage.trace_outputs:
                Encoding.like(survey, path, job.history(number))  # refuses what SU cannot hold
            step.check(inputs)
        yield inputs


def _check_qc_folder(folder: Path) -> None:
    if folder.exists() and not (folder.is_dir() and os.access(folder, os.W_OK | os.X_OK)):
        cause = "it cannot be written to" if folder.is_dir() else "it is a file"
        raise InputError(
            f"the QC folder goes here, but {cause}", "Move it, or give --no-qc", folder
        )


def grouping(step: Step) -> str:
    return step.gather or step.grouping()


@contextmanager
def blamed_on(path: Path, stage: Stage) -> Iterator[None]:
    """Give a step's errors the file that the user knows, not one of our own."""
    try:
        yield
    except InputError as error:
        if error.where and not is_hidden(error.where):
            raise
        raise type(error)(error.cause, error.remedy, f"{path} ({stage.name})") from None
