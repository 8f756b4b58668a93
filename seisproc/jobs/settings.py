"""The options that every command and job shares: how to read the files, and how to run."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, field_validator

from seisproc.errors import InputError
from seisproc.gather import Array
from seisproc.segy.detect import MAX_SAMPLES
from seisproc.segy.dialect import ByteOrder, Component, Coordinates, Dialect, FloatFormat, Units
from seisproc.segy.survey import Survey
from seisproc.segy.words import parse_header_map
from seisproc.steps.common.options import Options, option

RANGE = re.compile(r"(\d{0,9})(?:([:-])(\d{0,9})(?::(\d{1,9}))?)?", re.ASCII)


def _pairs(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return dict(entry.partition("=")[::2] for entry in value.split(","))


class FileOptions(Options):
    """What to believe where a file's headers are wrong or silent."""

    interval: float | None = option(None, "Sample interval.", "s", "from the headers", gt=0, le=1)
    samples: int | None = option(
        None, "Samples in a trace.", unset="from the headers", gt=0, le=MAX_SAMPLES
    )
    start: float | None = option(
        None, "Time of the first sample.", "s", "from the headers", ge=-300, le=300
    )
    units: Units | None = option(None, "The headers' unit of length.", unset="from the headers")
    coordinates: Coordinates | None = option(
        None, "What the coordinates are; ignore uses the offset word.", unset="from the headers"
    )
    byte_order: ByteOrder | None = option(None, "The input's byte order.", unset="detected")
    sample_format: FloatFormat | None = option(
        None, "The kind of floats in a SEG-Y input.", unset="from the headers"
    )
    header_map: Annotated[dict[str, str] | None, BeforeValidator(_pairs)] = option(
        None, "Read header words from other bytes, as in shot=17,sx=181:f4,sdepth=none."
    )
    component: Component | None = option(
        None,
        "Take this component alone, from a file that holds several (byte 29).",
        unset="those that the method uses",
    )
    ignore_polarity: bool = option(False, "Take the samples as stored, whatever byte 3257 says.")
    keep_extensions: bool = option(
        False, "Keep extended text headers and trace-header extensions, which ObsPy cannot open."
    )

    @field_validator("header_map")
    @classmethod
    def _check_map(cls, entries: dict[str, str] | None) -> dict[str, str] | None:
        parse_header_map(entries or {})
        return entries

    @property
    def dialect(self) -> Dialect:
        given = {name: getattr(self, name) for name in FileOptions.model_fields}
        given["header_map"] = parse_header_map(self.header_map or {})
        return Dialect(**given)


class SelectOption(Options):
    """Part of a file."""

    select: str | None = option(
        None,
        "Write only these gathers, counted from 1: N, FIRST:LAST or FIRST:LAST:STEP.",
        unset="all",
    )

    @field_validator("select")
    @classmethod
    def _check_range(cls, text: str | None) -> str | None:
        _parse_range(text or "1")
        return text

    def selected_traces(self, survey: Survey) -> Array:
        """The chosen gathers' traces, in the file's order."""
        chosen = range(len(survey))[_parse_range(self.select or ":")]
        if not chosen:
            raise InputError(
                f"--select {self.select} chooses none of its {len(survey)} gathers",
                f"Count gathers from 1 to {len(survey)}",
                survey.path,
            )
        return np.sort(np.concatenate([survey.gather_traces(index) for index in chosen]))


def _parse_range(text: str) -> slice:
    if match := RANGE.fullmatch(text.replace(" ", "")):
        first, step = int(match[1] or 1), int(match[4] or 1)
        last = (int(match[3]) if match[3] else None) if match[2] else first
        if first >= 1 and step >= 1 and (last is None or last >= first):
            return slice(first - 1, last, step)
    raise InputError(
        f"--select {text} is not a range of gathers",
        "Write N, FIRST:LAST or FIRST:LAST:STEP, from 1",
    )


class RunOptions(SelectOption):
    """How the work is done."""

    workers: int | None = option(
        None,
        "Processes to work with.",
        unset="the CPUs granted, on all but small files",
        ge=1,
        le=4096,
    )
    scheduler: str | None = option(
        None, "Run on the Dask cluster whose scheduler has this address."
    )
    on_error: Literal["stop", "pass", "zero"] = option(
        "stop", "What a gather that fails does: stop the run, pass through unchanged, or be zeroed."
    )
    qc: bool = option(True, "Write plots and a report to the folder <OUT's stem>_qc.")
    qc_folder: Path | None = option(
        None, "Write them to this folder instead.", unset="beside OUT; none if OUT is -"
    )
    strict: bool = option(
        False, "Exit with status 4 unless every step's verdict is good. Outputs are still written."
    )


class Cluster(Options):
    """Workers to start through a batch queue."""

    kind: Literal["slurm", "pbs"] = option(..., "The queue system: slurm or pbs.")
    interface: str = option(..., "The network interface that the nodes share, such as ib0.")
    jobs: int = option(1, "Batch jobs to submit.", ge=1, le=10_000)
    cores: int = option(1, "Workers in each batch job, one a core.", ge=1, le=4096)
    memory: str = option("4GB", "Memory of each batch job.")
    walltime: str = option("01:00:00", "Time limit of each batch job.")
    queue: str | None = option(None, "Queue or partition.")
    account: str | None = option(None, "Account to charge.")
    directives: list[str] = option([], "A list of further lines for the batch script's header.")
    prologue: list[str] = option([], "A list of shell lines to run before the workers start.")
    tls: bool = option(True, "Encrypt and authenticate the connections with temporary keys.")


class Settings(FileOptions, RunOptions):
    """Everything about a job but its files and steps."""

    cluster: Cluster | None = option(None, "Start a Dask cluster through SLURM or PBS.")
