"""Run the steps of a job file."""

import logging
import sys
from pathlib import Path
from typing import Any

import click

from seisproc import notes
from seisproc.cli import options
from seisproc.errors import Exit
from seisproc.jobs.checks import check_job
from seisproc.jobs.job import Job
from seisproc.jobs.job_file import read_jobs
from seisproc.jobs.progress import counted, log_notes, logged_notes
from seisproc.jobs.runner import run_job
from seisproc.jobs.settings import FileOptions, RunOptions, Settings
from seisproc.jobs.stamp import is_up_to_date, mark_up_to_date

log = logging.getLogger("seisproc")


def execute(jobs: list[Job], dry_run: bool, stamped: bool = False) -> int:
    """Check every job, then run each or print its plan. Returns the exit status."""
    checked = []
    for job in jobs:
        with notes.collect() as opening:
            checked.append((check_job(job), opening))
    status = Exit.DONE
    for ready, opening in checked:
        job = ready.job
        log_notes(opening)
        if dry_run:
            with logged_notes():
                click.echo("\n".join(ready.plan()))
            if job.settings.cluster:
                from seisproc.jobs.cluster import batch_script

                click.echo(f"batch script:\n{batch_script(job.settings.cluster)}")
            continue
        fingerprint = job.fingerprint()
        report = run_job(ready, opening)
        if failures := sum(len(step["failed"]) for step in report["steps"]):
            log.warning("%s: %s failed", job.output.name, counted(failures))
            status = Exit.GATHERS_FAILED
        elif stamped:
            mark_up_to_date(job, fingerprint)
    return int(status)


def _run(
    job_file: Path,
    overrides: tuple[str, ...],
    force: bool,
    dry_run: bool,
    quiet: bool,
    **values: Any,
) -> None:
    """Run the steps of a job file, after checking all of it.

    Steps are the commands, with the same option names; paths are relative to the job file. A
    step's `save` keeps its output. An input with * runs the job on each file that matches, with
    that file's name for {stem} in the other paths. A job that is up to date is skipped, and one
    that was interrupted resumes.

      input: shots.sgy
      output: primaries.sgy
      steps:
        - deghost: {vz: shots_vz.sgy, save: deghosted.sgy}
        - fsme: {wavelet: wavelet.sgy}
        - eliminate: {wavelet: wavelet.sgy}

    Example:
      seisproc run job.yaml --select 1:5 --set fsme.subtract=direct --set output=trial.sgy
    """
    options.start_logging(quiet)
    with logged_notes():
        jobs = read_jobs(job_file, overrides, **options.given(values, Settings))
    current = [] if force else [job for job in jobs if is_up_to_date(job)]
    for job in current:
        log.info("%s is up to date; --force runs it again", job.output)
    sys.exit(execute([job for job in jobs if dry_run or job not in current], dry_run, stamped=True))


run = options.SectionedCommand(
    "run",
    [options.file_argument("job_file", "JOB.yaml")],
    {
        "Options": [
            click.Option(
                ["--set", "overrides"],
                multiple=True,
                metavar="STEP.OPTION=VALUE",
                help="Override a key; STEP is a name or a number, and is left out for top keys.",
            ),
            click.Option(["--force"], is_flag=True, help="Run a job even if it is up to date."),
        ],
        "Running": [*options.model_options(RunOptions), options.DRY_RUN, options.QUIET],
        "Reading awkward files": options.model_options(FileOptions),
    },
    help=_run.__doc__,
    callback=_run,
)
