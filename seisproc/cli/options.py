"""Click options made from the models that declare them."""

import inspect
import logging
import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import click
from pydantic.fields import FieldInfo

from seisproc.jobs.settings import FileOptions, RunOptions
from seisproc.jobs.validation import Model, members, validate
from seisproc.steps.common.options import Options

METAVARS = {Path: "FILE", float: "NUMBER", int: "N", str: "TEXT"}
SEVERAL_FILES = "FILE[,FILE...]"


def _start_logging(context: click.Context, option: click.Parameter, quiet: bool) -> bool:
    """Timestamped lines on standard error."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(
        logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S")
    )
    log = logging.getLogger("seisproc")
    log.handlers, log.propagate = [handler], False
    log.setLevel(logging.WARNING if quiet else logging.INFO)
    return quiet


QUIET = click.Option(
    ["--quiet"], is_flag=True, callback=_start_logging, help="Print only warnings and errors."
)
DRY_RUN = click.Option(
    ["--dry-run"], is_flag=True, help="Check everything, print the plan, and stop."
)


class FileCommand(click.Command):
    """A command that reads seismic files. Its help lists the shared options under headings.

    `files` gives each argument's name and metavar, which ends in "..." if it takes several.
    """

    def __init__(
        self,
        name: str,
        callback: Callable[..., None],
        files: Mapping[str, str],
        own: list[click.Option],
        runs_jobs: bool = False,
    ) -> None:
        self.sections = {"Options": own}
        if runs_jobs:
            self.sections["Running"] = [*model_options(RunOptions), DRY_RUN, QUIET]
        self.sections["Reading awkward files"] = model_options(FileOptions)
        path = click.Path(path_type=Path, readable=False)
        params: list[click.Parameter] = [
            click.Argument([key], True, type=path, metavar=shown, nargs=-1 if "..." in shown else 1)
            for key, shown in files.items()
        ]
        params += [option for section in self.sections.values() for option in section]
        super().__init__(name, None, callback, params, _keep_layout(callback.__doc__ or ""))

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, options in self.sections.items():
            with formatter.section(title):
                records = (option.get_help_record(ctx) for option in options)
                formatter.write_dl([record for record in records if record])


def model_options(model: type[Options], without: Iterable[str] = ()) -> list[click.Option]:
    """A model's own options, then its groups', then those that it inherits. It checks them."""
    declared = [name for base in model.__mro__ for name in inspect.get_annotations(base)]
    groups, fields = model.groups(), model.options()
    own = [name for name in inspect.get_annotations(model) if name not in groups]
    grouped = [name for group in groups.values() for name in group.options()]
    names = dict.fromkeys([*own, *grouped, *declared])
    return [_option(name, fields[name]) for name in names if name in fields and name not in without]


def given(values: Mapping[str, Any], model: type[Options]) -> dict[str, Any]:
    """Those of the model's options that the user typed."""
    return {k: v for k, v in values.items() if k in model.options() and v is not None}


def typed(values: Mapping[str, Any], model: type[Model]) -> Model:
    """The model, built from those options."""
    return validate(model, given(values, model), None, "--")


def describe(field: FieldInfo) -> tuple[str, str, str]:
    """A field's value type, unit and default, as the help and the reference show them."""
    extra = field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {}
    kinds = []
    for kind in members(field.annotation):
        if get_origin(kind) is Literal:
            kinds += [str(choice) for choice in get_args(kind)]
        elif kind == tuple[Path, ...]:
            kinds = [SEVERAL_FILES]
        elif get_origin(kind) in (tuple, list):
            kinds.append("FIRST,LAST" if get_args(kind)[0] is float else "A,B")
        elif kind is not bool:
            kinds.append(METAVARS.get(kind, "KEY=VALUE,..."))
    default = field.default
    if field.is_required():
        default = ""
    elif isinstance(default, bool):
        default = "on" if default else "off"
    elif isinstance(default, float):
        default = f"{default:g}"
    elif isinstance(default, tuple | list):
        default = ",".join(map(str, default))
    shown = extra.get("unset", "") if default is None else default
    return "|".join(kinds), str(extra.get("unit", "")), str(shown)


def _option(name: str, field: FieldInfo) -> click.Option:
    flag = "--" + name.replace("_", "-")
    metavar, unit, default = describe(field)
    required = "required" if field.is_required() else ""
    facts = [text for text in (unit, required, default and f"default: {default}") if text]
    text = f"{field.description}" + (f"  [{'; '.join(facts)}]" if facts else "")
    if not metavar:
        both = f"{flag}/--no-{flag[2:]}" if field.default else flag
        return click.Option([both, name], is_flag=True, default=None, help=text)
    choices = [word for word in metavar.split("|") if word.islower() or word[0].isdigit()]
    return click.Option(
        [flag, name],
        type=click.Path(readable=False) if "FILE" in metavar else str,
        metavar=metavar,
        help=text,
        multiple=metavar == SEVERAL_FILES,
        callback=_files if metavar == SEVERAL_FILES else None,
        shell_complete=(lambda *typed: [c for c in choices if c.startswith(typed[2])])
        if choices
        else None,
    )


def _files(context: click.Context, option: click.Parameter, words: tuple[str, ...]) -> Any:
    """The files of an option that is repeated or holds commas. A file's own name may hold one."""
    exists = os.path.exists  # Path.exists raises if the list is too long for one name
    files = [name for w in words for name in ([w] if exists(w) else w.split(","))]
    return files if len(files) > 1 else next(iter(files), None)


def _keep_layout(text: str) -> str:
    """Mark paragraphs with indented lines, so that click does not rewrap the examples."""
    paragraphs = inspect.cleandoc(text).replace("\b\n", "").split("\n\n")
    return "\n\n".join(f"\b\n{p}" if re.search(r"^(  |- )", p, re.M) else p for p in paragraphs)
