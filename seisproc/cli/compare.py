"""Flip between files with the same traces, in one offline page."""

from pathlib import Path
from typing import Any

from seisproc.cli import options
from seisproc.jobs.compare import Comparison, compare_files
from seisproc.jobs.progress import log, logged_notes
from seisproc.jobs.settings import FileOptions


def _compare(files: tuple[Path, ...], **values: Any) -> None:
    """Write a page in which keys flip between the files, and between their differences: on
    typical gathers, the one that differs most, the near traces, a brute stack and a velocity
    spectrum. One file alone is simply viewed.

    The files must have the same traces in the same order. The page needs no network, and stays
    under 20 MB: --select one gather to see all of its samples.

    Examples:
      seisproc compare shots.sgy mild.sgy harsh.sgy --output trial.html
      seisproc compare shots.sgy --select 120 --output shot.html
    """
    comparison, reading = options.typed(values, Comparison), options.typed(values, FileOptions)
    with logged_notes():
        compare_files(files, comparison, reading)
    log.info("Wrote %s", comparison.output)


_OPTIONS = [*options.model_options(Comparison), options.QUIET]
compare = options.FileCommand("compare", _compare, {"files": "FILE..."}, _OPTIONS)
