"""Copying files' traces into one standard SEG-Y or SU file: all of them, some, or sorted."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from seisproc import __version__, notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Geometry
from seisproc.jobs.identity import Watch
from seisproc.jobs.job import check_paths
from seisproc.jobs.progress import tracked
from seisproc.jobs.settings import FileOptions, SelectOption
from seisproc.jobs.workspace import Workspace, fresh_output
from seisproc.numerics.sinc import read_between
from seisproc.segy.cards import TEXT_BYTES, decode_text, is_text
from seisproc.segy.damage import check_headers
from seisproc.segy.detect import MAX_SAMPLES
from seisproc.segy.dialect import Dialect
from seisproc.segy.headers import in_standard_words, with_start
from seisproc.segy.layout import CHUNK_BYTES
from seisproc.segy.survey import Survey
from seisproc.segy.words import word_name
from seisproc.segy.writer import Encoding
from seisproc.steps.common.options import Names, option


class Conversion(SelectOption):
    """What `convert` keeps, and in which order."""

    gather: str = option("shot", "Header word that groups traces, for --select.")
    sort: Names = option(
        None, "Sort by these header words, as in cdp,offset; -offset falls.", unset="IN's order"
    )
    pad: bool = option(False, "Pad shorter traces with zeros, to the length of the longest.")
    align: bool = option(
        False, "Shift all traces to the earliest start time, and lengthen them to lose nothing."
    )
    salvage: bool = option(False, "Keep the whole traces of a damaged file, and skip the rest.")
    force: bool = option(False, "Let a join replace an OUT that looks like one more input.")


def convert_files(
    sources: Sequence[Path], target: Path, conversion: Conversion, reading: FileOptions
) -> int:
    """Write `target`, and return its number of traces."""
    check_paths(list(sources), [target])
    if len(sources) > 1 and target.exists() and not conversion.force:
        _check_not_an_input(target, sources[-1])
    dialect, watch = reading.dialect, Watch(sources)
    surveys = [
        Survey.open(path, dialect, conversion.gather, conversion.salvage, conversion.pad)
        for path in sources
    ]
    surveys = [_of_component(survey) for survey in surveys]
    _check_alike(surveys, conversion)
    with fresh_output(target) as workspace:
        if len(surveys) > 1 and (conversion.select or conversion.sort):
            joined = workspace.folder / "joined.sgy"
            _write(surveys, joined, joined, conversion.align, workspace)
            with notes.collect():  # the inputs have had their say
                kept = Dialect(keep_extensions=dialect.keep_extensions)
                surveys = [Survey.open(joined, kept, conversion.gather)]
            surveys = [surveys[0].rewritten(joined, sources[0])]
        if conversion.select:
            surveys = [surveys[0].only(conversion.selected_traces(surveys[0]))]
        if conversion.sort:
            surveys = [surveys[0].only(_sorted_traces(surveys[0], conversion.sort))]
        _write(surveys, target, workspace.partial(target), conversion.align, workspace)
        watch.check()
    return sum(survey.trace_count for survey in surveys)


def _check_not_an_input(target: Path, last: Path) -> None:
    """`convert *.sgy`, with OUT forgotten, would replace the last shot or part."""
    with target.open("rb") as file:
        text = file.read(TEXT_BYTES)
    history = decode_text(text) if is_text(text) else None
    is_recorded = history is not None and "seisproc" not in history
    is_next = re.split(r"\d+", target.name) == re.split(r"\d+", last.name)
    if is_recorded or is_next:
        raise InputError(
            "it would be replaced by the files named before it, but it looks like one of them",
            "Name OUT last, or give --force to replace this file",
            target,
        )


def _of_component(survey: Survey) -> Survey:
    if not (survey.dialect.component and survey.component()):
        return survey
    layout = survey.of_component(survey.dialect.component).layout
    kept = [rows[~np.isin(layout.kind(headers), layout.others)] for rows, headers in layout.scan()]
    return survey.only(np.concatenate(kept))


def _check_alike(surveys: list[Survey], conversion: Conversion) -> None:
    """Refuse inputs that one set of file headers would misdescribe."""
    first, may_pad = surveys[0], conversion.pad or conversion.align
    for other in surveys[1:]:
        polarity, their_polarity = (survey.layout.fields["polarity"] for survey in (first, other))
        samples = first.samples if may_pad else other.samples
        facts: list[tuple[str, float, float, str]] = [
            ("sample interval (s)", first.interval, other.interval, "Resample one of them"),
            ("sample count", first.samples, samples, "Give --pad"),
            ("unit of length (m)", first.locator.unit, other.locator.unit, "Check --units"),
            ("polarity (byte 3257)", polarity, their_polarity, "Turn one over, and mend that word"),
        ]
        for what, mine, theirs, remedy in facts:
            if mine and theirs and abs(mine - theirs) > 1e-9:
                cause = f"its {what} is {theirs:g}, but that of {first.path.name} is {mine:g}"
                raise InputError(cause, f"{remedy}, or convert them apart", other.path)


def _write(surveys: list[Survey], name: Path, path: Path, align: bool, room: Workspace) -> None:
    """Write at `path` the file that the user knows as `name`, or the join that it is cut from."""
    history = [] if name == path else [f"seisproc convert (v{__version__})"]
    first, start = surveys[0], None
    samples = max(survey.samples for survey in surveys)
    if align and (spans := [span for survey in surveys for span in _spans(survey)]):
        start, end = float(np.min(spans)), np.max(spans)
        samples = int(np.ceil((end - start) / first.interval - 1e-6))
        if samples > MAX_SAMPLES:
            cause = f"its traces span {start:g} to {end:g} s, which is over {MAX_SAMPLES} samples"
            raise InputError(cause, "Give --start if byte 109 is junk", first.path)
    axis = Gather(np.empty((1, samples)), first.interval, Geometry.from_offsets([0.0]))
    encoding = Encoding.like(min(surveys, key=lambda s: s.layout.header_bytes), name, history, axis)
    room.check_room({room.outputs[0]: encoding.file_bytes(sum(s.trace_count for s in surveys))})
    step = max(1, CHUNK_BYTES // encoding.record_bytes)
    blocks = [(s, at) for s in surveys for at in range(0, s.trace_count, step)]
    with path.open("wb") as file:
        file.write(encoding.preamble)
        for survey, at in tracked(blocks, "convert", len(blocks), unit="block"):
            traces = np.arange(at, min(at + step, survey.trace_count))
            headers, recorded = survey.layout.read(traces)
            check_headers(survey.layout, traces, headers)
            recorded = np.pad(recorded, ((0, 0), (0, max(samples - survey.samples, 0))))
            if start is not None:
                delays = (survey.locator.starts(headers) - start) / first.interval
                recorded = _delayed(recorded, delays * ~survey.layout.flagged(headers))
            headers, origin = in_standard_words(headers, survey.locator), survey.locator
            if (given := survey.dialect.start if start is None else start) is not None:
                headers = with_start(headers, given)
                origin = origin.reading(["sctrh"])
            file.write(replace(encoding, origin=origin).records(headers, recorded).data)


def _spans(survey: Survey) -> Iterator[tuple[float, float]]:
    """The earliest start and the latest end of the live traces, in s, a chunk at a time."""
    for _, headers in survey.locator.live_headers():
        starts = survey.locator.starts(headers)
        yield starts.min(), starts.max() + survey.samples * survey.interval


def _delayed(traces: Array, delays: Array) -> Array:
    """Each trace later by so many samples. Whole samples are copied, not interpolated."""
    delayed, samples = np.zeros_like(traces), traces.shape[1]
    for delay in np.unique(delays.round(4)):
        rows, whole = delays.round(4) == delay, int(np.clip(np.ceil(delay), 0, samples))
        kept = traces[rows, : samples - whole]
        if 0 < whole - delay < 1:
            kept = read_between(traces[rows], np.arange(samples - whole)[None] + whole - delay)
        delayed[rows, whole:] = kept
    return delayed


def _sorted_traces(survey: Survey, keys: tuple[str, ...]) -> Array:
    names = [word_name(key.lstrip("+-")) for key in keys]
    signs = np.array([[-1 if key.startswith("-") else 1] for key in keys])
    return np.lexsort((signs * survey.locator.reading(names).columns(names))[::-1])
