"""Write any SEG-Y or SU file as standard SEG-Y; select, sort or salvage."""

import logging
from pathlib import Path
from typing import Any

from seisproc.cli import options
from seisproc.jobs.convert import Conversion, convert_file
from seisproc.jobs.progress import logged_notes
from seisproc.jobs.settings import FileOptions


def _convert(in_file: Path, out_file: Path, **values: Any) -> None:
    """Write IN as big-endian IEEE SEG-Y, or as SU if OUT ends in .su.

    Trace headers are kept, except that each states the true sample count and interval, and that
    words named in --header-map are copied to their standard bytes.

    Examples:
      seisproc convert shots.su cmps.sgy --sort cdp,offset
      seisproc convert line.sgy trial.sgy --select 101:110
      seisproc convert damaged.sgy whole.sgy --salvage
    """
    conversion, reading = options.typed(values, Conversion), options.typed(values, FileOptions)
    with logged_notes():
        count = convert_file(in_file, out_file, conversion, reading)
    logging.getLogger("seisproc").info("Wrote %d traces to %s", count, out_file)


_OPTIONS = [*options.model_options(Conversion), options.QUIET]
convert = options.FileCommand("convert", _convert, {"in_file": "IN", "out_file": "OUT"}, _OPTIONS)
