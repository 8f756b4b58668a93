"""The reference page, made from the commands themselves: `python -m seisproc.cli.reference`."""

import inspect
import re
import textwrap
from collections.abc import Iterable

import click

from seisproc.cli import options
from seisproc.cli.main import main
from seisproc.jobs.settings import Cluster, FileOptions, RunOptions
from seisproc.steps.common.options import Options

SHARED: dict[str, type[Options]] = {"Running": RunOptions, "Reading awkward files": FileOptions}
INTRODUCTION = """\
# Reference

Generated from the code by `make docs`. A step's keys in a job file are its options without the
leading dashes. [Running](#running) and [Reading awkward files](#reading-awkward-files) list the
options that the methods and `run` share; in a job they are top-level keys. `info`, `convert` and
`compare` take the second group too.
"""
JOB_KEYS = """\
## Job files

| Key | Meaning |
|---|---|
| `input` | The input file, or a pattern with `*` that runs the job on each match |
| `output` | The last step's output. `{stem}` in any path stands for the input's name |
| `steps` | A list of commands, each alone or with its options |
| `save` | In a step: a file that keeps that step's output |
| `version` | The job format, 1; optional |
| `cluster` | Workers to start through a queue, with the keys below |
"""


def reference_page() -> str:
    context, parts = click.Context(main), [INTRODUCTION]
    shared = {title: options.model_options(model) for title, model in SHARED.items()}
    shared["Running"] += [options.DRY_RUN, options.QUIET]
    for name in main.list_commands(context):
        command = main.get_command(context, name)
        assert command is not None
        files = [p.make_metavar(context) for p in command.params if isinstance(p, click.Argument)]
        own = [p for p in command.params if isinstance(p, click.Option)]
        if isinstance(command, options.FileCommand):
            own = command.sections["Options"]
        parts.append(f"## {name}\n\n    seisproc {name} {' '.join(files)}\n")
        parts += [_markdown(command.help or "") + "\n", _table(own, context)]
    for title, section in shared.items():
        parts += [f"## {title}\n", _table(section, context)]
    keys = _table(options.model_options(Cluster), context).replace("Option", "Key")
    return "\n".join([*parts, JOB_KEYS, re.sub(r"`--(\w+)[^`]*`", r"`\1`", keys)])


def _table(declared: Iterable[click.Option], context: click.Context) -> str:
    records = (option.get_help_record(context) for option in declared)
    rows = [(f"`{flags}`", " ".join(text.split())) for flags, text in filter(None, records)]
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in rows]
    return "\n".join(["| Option | Meaning |", "|---|---|", *lines, ""])


def _markdown(text: str) -> str:
    """Help text with its indented examples as code blocks."""
    text = inspect.cleandoc(text).replace("\b\n", "")
    text = re.sub(r"^(\S.*:)\n(?=  )", r"\1\n\n", text, flags=re.M)
    indented = re.compile(r"(?<=\n\n)(?:  .*\n?)+")
    return indented.sub(lambda block: textwrap.indent(textwrap.dedent(block[0]), "    "), text)


if __name__ == "__main__":
    print(reference_page(), end="")
