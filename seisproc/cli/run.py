"""Run the steps of a job file."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from seisproc import notes
from seisproc.cli import options
from seisproc.errors import Exit, InputError
from seisproc.jobs.checks import CheckedJob, check_job
from seisproc.jobs.job import Job, Stage, absolute
from seisproc.jobs.job_file import read_jobs
from seisproc.jobs.progress import log, log_notes, log_verdict, logged_notes
from seisproc.jobs.runner import run_job
from seisproc.jobs.settings import Settings
from seisproc.jobs.stamp import stored_verdicts
from seisproc.jobs.streams import STREAM, streamed
from seisproc.steps import load_step
from seisproc.steps.common.options import Role


def execute(jobs: list[Job], dry_run: bool, force: bool = False) -> int:
    """Check every job, then run each or print its plan. Returns the exit status.

    Job files are skipped if they are up to date, unless `force` is set.
    """
    job = jobs[0]
    if STREAM not in (job.input, job.output):
        return _execute(jobs, dry_run, force)
    with streamed([job.input], job.output) as ((source,), target):
        return _execute([_on_files(job, source, target)], dry_run, force)


def _on_files(job: Job, source: Path, target: Path) -> Job:
    """The job on the files that stand for its streams."""
    *stages, last = job.stages
    stages.append(replace(last, saves=(*last.saves[:-1], target)))
    settings = job.settings
    if job.output == STREAM and settings.qc and not settings.qc_folder:
        log.info("A stream has no QC folder; name one with --qc-folder for plots and a report")
        settings = settings.model_copy(update={"qc": False})
    streams = tuple({source, target} - {job.input, job.output})
    return Job(source, target, tuple(stages), settings, job.source, streams=streams)


def _execute(jobs: list[Job], dry_run: bool, force: bool) -> int:
    statuses = [Exit.DONE]

    @contextmanager
    def going_on(job: Job) -> Iterator[None]:
        """Among many files, --on-error lets one bad file be skipped, as it does one bad gather."""
        try:
            yield
        except InputError as error:
            may_skip = job.is_one_of_many and job.settings.on_error != "stop"
            if not may_skip or error.status != Exit.BAD_INPUT:
                raise
            log.error("%s Skipping %s.", error, job.input.name)
            statuses.append(error.status)

    checked = []
    for job in jobs:
        if job.is_stamped and not force and (verdicts := stored_verdicts(job)) is not None:
            log.info("%s is up to date; --force runs it again", job.output)
            if not dry_run:
                for step in verdicts:
                    log_verdict(step)
                statuses.append(_status(job, verdicts))
                continue
        with going_on(job):
            checked.append(check_job(job))
    for ready in checked:
        log_notes(ready.said)
        with going_on(ready.job):
            if dry_run:
                _print_plan(ready)
            else:
                statuses.append(_status(ready.job, run_job(ready, force)["steps"]))
    return int(min(filter(None, statuses), default=Exit.DONE))


def _print_plan(checked: CheckedJob) -> None:
    is_piped = checked.job.output in checked.job.streams  # standard output is for traces
    with logged_notes():
        click.echo("\n".join(checked.plan()), err=is_piped)
    if cluster := checked.job.settings.cluster:
        from seisproc.jobs.cluster import batch_script

        click.echo(f"batch script:\n{batch_script(cluster)}", err=is_piped)


def _status(job: Job, steps: list[dict[str, Any]]) -> Exit:
    if failed := {each["label"] for step in steps for each in step.get("failed", ())}:
        log.warning("%s: %s failed", job.output.name, notes.counted(len(failed), "gather"))
        return Exit.GATHERS_FAILED
    is_good = all(step["verdict"] == "good" for step in steps)
    return Exit.NOT_GOOD if job.settings.strict and not is_good else Exit.DONE


def _run(
    job_file: Path, overrides: tuple[str, ...], force: bool, dry_run: bool, **values: Any
) -> None:
    """Run the steps of a job file, after checking all of it.

    Steps are the commands, with the same option names; paths are relative to the job file. A
    step's `save` keeps its output. An input with * runs the job on each file that matches, with
    that file's name for {stem} in the other paths. A job that is up to date is skipped, and one
    that was interrupted resumes. An input or output of "-" is a stream of SU traces.

      input: shots.sgy
      output: primaries.sgy
      steps:
        - deghost: {vz: shots_vz.sgy, save: deghosted.sgy}
        - fsme: {wavelet: wavelet.sgy}
        - eliminate: {wavelet: wavelet.sgy}

    Example:
      seisproc run job.yaml --select 1:5 --set fsme.subtract=direct --set output=trial.sgy
    """
    with logged_notes():
        jobs = read_jobs(job_file, overrides, **options.given(values, Settings))
    sys.exit(execute(jobs, dry_run, force))


_OPTIONS = [
    click.Option(
        ["--set", "overrides"],
        multiple=True,
        metavar="STEP.OPTION=VALUE",
        help="Override a key; STEP is a name or a number, and is left out for top keys.",
    ),
    click.Option(["--force"], is_flag=True, help="Run every step, even if it is up to date."),
]
run = options.FileCommand("run", _run, {"job_file": "JOB.yaml"}, _OPTIONS, runs_jobs=True)


def step_command(name: str) -> click.Command:
    """The command for a step: a job of that one step."""
    model = load_step(name)

    def call(in_file: Path, out_file: Path, dry_run: bool, **values: Any) -> None:
        here = Path.cwd()
        values |= {key: values[key][0] for key in model.positional if len(values[key]) == 1}
        step = options.typed(values, model)
        for key, path in step.paths(*Role).items():
            step.set_path(key, absolute(path, here))
        settings = options.typed(values, Settings)
        settings.qc_folder = settings.qc_folder and absolute(settings.qc_folder, here)
        output = absolute(out_file, here)
        job = Job(absolute(in_file, here), output, (Stage(name, step, (output,)),), settings)
        sys.exit(execute([job], dry_run))

    call.__doc__ = model.__doc__
    between = {key: f"{key.upper()}..." for key in model.positional}
    files = {"in_file": "IN", **between, "out_file": "OUT"}
    own = options.model_options(model, without=[*between, *["removed"] * model.summarises])
    return options.FileCommand(name, call, files, own, runs_jobs=True)
