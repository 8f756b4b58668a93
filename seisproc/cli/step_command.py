"""The command for a step: a job of that one step."""

import sys
from pathlib import Path
from typing import Any

import click

from seisproc.cli import options
from seisproc.cli.run import execute
from seisproc.jobs.job import Job, Stage, absolute
from seisproc.jobs.settings import FileOptions, RunOptions, Settings
from seisproc.jobs.validation import validate
from seisproc.steps import load_step
from seisproc.steps.common.options import Role


def step_command(name: str) -> click.Command:
    model = load_step(name)

    def call(in_file: Path, out_file: Path, quiet: bool, dry_run: bool, **values: Any) -> None:
        options.start_logging(quiet)
        here = Path.cwd()
        values |= {key: values[key][0] for key in model.positional if len(values[key]) == 1}
        step = validate(model, options.given(values, model), None, "--")
        for key, path in step.paths(*Role).items():
            step.set_path(key, absolute(path, here))
        settings = validate(Settings, options.given(values, Settings), None, "--")
        output = absolute(out_file, here)
        job = Job(absolute(in_file, here), output, (Stage(name, step, (output,)),), settings)
        sys.exit(execute([job], dry_run))

    arguments = [
        options.file_argument("in_file", "IN"),
        *(
            options.file_argument(key, f"{key.upper()}...", several=True)
            for key in model.positional
        ),
        options.file_argument("out_file", "OUT"),
    ]
    hidden = [*model.positional, *["removed"] * model.makes_wavelet]
    return options.SectionedCommand(
        name,
        arguments,
        {
            "Options": options.model_options(model, without=hidden),
            "Running": [*options.model_options(RunOptions), options.DRY_RUN, options.QUIET],
            "Reading awkward files": options.model_options(FileOptions),
        },
        help=model.__doc__,
        callback=call,
    )
