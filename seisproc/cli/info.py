"""Say what a file holds, and what would stop a method."""

import json
from pathlib import Path
from typing import Any

import click

from seisproc import notes
from seisproc.cli import options
from seisproc.jobs.settings import FileOptions
from seisproc.jobs.streams import streamed
from seisproc.segy.cards import split_cards
from seisproc.segy.plausibility import checked_against_traces
from seisproc.segy.summary import summarise
from seisproc.segy.survey import Survey

UNITS = dict.fromkeys(("interval", "start", "start_times"), " s")
UNITS |= dict.fromkeys(("offsets", "source_depths", "receiver_depths", "trace_spacing"), " m")
LISTS = {"problems": "Limits and problems", "warnings": "Warnings", "assumptions": "Assumed"}


def _info(file: Path, as_json: bool, text: bool, gather: str | None, **values: Any) -> None:
    """Say what a SEG-Y or SU file holds: sampling, gathers, offsets, depths and dead traces, and
    anything that would stop a method. It reads every trace, and reports metres and seconds.

    Example:
      seisproc info shots.sgy --json
    """
    dialect = options.typed(values, FileOptions).dialect
    with notes.collect() as noted, streamed([file]) as ((path,), _):
        survey = Survey.open(path, dialect, gather or "shot")
        survey = survey.of_component(dialect.component and survey.component())
        summary = summarise(checked_against_traces(survey if gather else survey.in_gathers()))
    summary["file"] = str(file)
    summary |= {"warnings": noted.warnings, "assumptions": noted.assumptions}
    if text:
        summary["text_header"] = split_cards(survey.layout.text)
    click.echo(json.dumps(summary, indent=1) if as_json else _as_text(summary))


def _as_text(summary: dict[str, Any]) -> str:
    lines = [
        f"{key.replace('_', ' '):<19}{_shown(value)}{UNITS.get(key, '')}"
        for key, value in summary.items()
        if key not in (*LISTS, "text_header") and value is not None
    ]
    for key, title in LISTS.items():
        if summary[key]:
            lines += ["", f"{title}:", *(f"- {message}" for message in summary[key])]
    if "text_header" in summary:
        lines += ["", *summary["text_header"]]
    return "\n".join(lines)


def _shown(value: Any) -> str:
    if isinstance(value, list) and isinstance(value[0], str):
        return ", ".join(value)
    if isinstance(value, list):
        return " to ".join(dict.fromkeys(_shown(end) for end in value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.7g}" if isinstance(value, float) else str(value)


_OPTIONS = [
    click.Option(["--json", "as_json"], is_flag=True, help="Print JSON, for scripts."),
    click.Option(["--text"], is_flag=True, help="Print the text header too."),
    click.Option(["--gather"], help="Header word that groups traces.  [default: shot]"),
]
info = options.FileCommand("info", _info, {"file": "FILE"}, _OPTIONS)
