"""Write SEG-Y or SU files as one standard SEG-Y; select, sort, pad or salvage."""

from pathlib import Path
from typing import Any

from seisproc.cli import options
from seisproc.jobs.convert import Conversion, convert_files
from seisproc.jobs.progress import log, logged_notes
from seisproc.jobs.settings import FileOptions
from seisproc.jobs.streams import STREAM, streamed


def _convert(in_files: tuple[Path, ...], out_file: Path, **values: Any) -> None:
    """Write the inputs, one after another, as big-endian IEEE SEG-Y, or as SU if OUT ends in .su.
    An IN or OUT given as - is a stream of SU traces.

    Trace headers are kept, except that each states the true sampling, and that words named in
    --header-map are copied to their standard bytes. With --component, only that one is written.

    Examples:
      seisproc convert shot_*.sgy line.sgy --pad
      seisproc convert shots.su cmps.sgy --sort cdp,offset
      seisproc convert line.sgy - --select 101:110 | suximage
      seisproc convert damaged.sgy whole.sgy --salvage
    """
    conversion, reading = options.typed(values, Conversion), options.typed(values, FileOptions)
    with logged_notes(), streamed(in_files, out_file) as (sources, target):
        count = convert_files(sources, target, conversion, reading)
    written = "standard output" if out_file == STREAM else out_file
    log.info("Wrote %d traces to %s", count, written)


_OPTIONS = [*options.model_options(Conversion), options.QUIET]
_FILES = {"in_files": "IN...", "out_file": "OUT"}
convert = options.FileCommand("convert", _convert, _FILES, _OPTIONS)
