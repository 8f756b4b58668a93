"""Copying a file's traces into standard SEG-Y or SU: all of them, some, or in another order."""

from pathlib import Path

import numpy as np

from seisproc import __version__, notes
from seisproc.gather import Array
from seisproc.jobs.job import check_paths
from seisproc.jobs.progress import tracked
from seisproc.jobs.settings import FileOptions, SelectOption
from seisproc.jobs.workspace import Workspace, describe_os_error
from seisproc.segy.damage import check_headers
from seisproc.segy.headers import delay_words
from seisproc.segy.layout import CHUNK_BYTES
from seisproc.segy.survey import Survey
from seisproc.segy.words import WORDS, word_name
from seisproc.segy.writer import Encoding
from seisproc.steps.common.options import Names, option


class Conversion(SelectOption):
    """What `convert` keeps, and in which order."""

    gather: str = option("shot", "Header word that groups traces, for --select.")
    sort: Names = option(
        None, "Sort by these header words, as in cdp,offset; -offset falls.", unset="IN's order"
    )
    salvage: bool = option(False, "Keep the whole traces of a damaged file, and skip the rest.")


def convert_file(source: Path, target: Path, conversion: Conversion, reading: FileOptions) -> int:
    """Write `target`, and return its number of traces."""
    check_paths([source], [target])
    survey = Survey.open(source, reading.dialect, conversion.gather, conversion.salvage)
    if conversion.select:
        survey = survey.only(conversion.selected_traces(survey))
    if conversion.sort:
        survey = survey.only(_sorted_traces(survey, conversion.sort))
    encoding = Encoding.like(survey, target, [f"seisproc convert (v{__version__})"])
    layout = survey.layout
    chunk_count = -(-layout.trace_count // max(1, CHUNK_BYTES // layout.record_bytes))
    with Workspace([target]) as workspace:
        workspace.clear()
        workspace.check_room(encoding.file_bytes(survey.trace_count))
        try:
            with workspace.partial(target).open("wb") as file:
                file.write(encoding.preamble)
                for traces in tracked(layout.chunks(), "convert", chunk_count, unit="block"):
                    headers, samples = layout.read(traces)
                    check_headers(layout, traces, headers)
                    records = encoding.records(_standard(survey, headers), samples, True)
                    file.write(records.data)
            workspace.publish()
        except OSError as error:
            raise describe_os_error(error, target) from None
    return survey.trace_count


def _sorted_traces(survey: Survey, keys: tuple[str, ...]) -> Array:
    words = [(word_name(key.lstrip("+-")), -1 if key.startswith("-") else 1) for key in keys]

    def columns(traces: Array) -> Array:
        headers = survey.layout.headers(traces)
        return np.array([sign * survey.locator.value(headers, name) for name, sign in words])

    return np.lexsort(np.hstack([columns(traces) for traces in survey.layout.chunks()])[::-1])


def _standard(survey: Survey, headers: Array) -> Array:
    """Headers that say in their standard words what the user's options said."""
    standard = headers.copy()
    for name in survey.layout.header_map:
        values = survey.layout.word(headers, name)
        if np.any(values != np.rint(values)):
            notes.warn(f"The word {name} has fractions, which its standard place rounds off.")
        WORDS[name].write(standard, values)
    if survey.dialect.start is not None:
        for name, value in delay_words(survey.dialect.start).items():
            WORDS[name].write(standard, value)
    return standard
