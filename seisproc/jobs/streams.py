"""`-` as a file: SU traces on standard input or output.

Steps study a whole file before they work, so a stream waits in a temporary folder (TMPDIR).
"""

import os
import shutil
import signal
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from seisproc.errors import InputError, UsageError, describe_os_error
from seisproc.segy.layout import CHUNK_BYTES, Layout
from seisproc.segy.words import HEADER_BYTES, SU_LAYOUT, swapped_order

STREAM = Path("-")


@contextmanager
def streamed(
    inputs: Sequence[Path], output: Path | None = None
) -> Iterator[tuple[list[Path], Path]]:
    """The same paths, with a temporary SU file for each `-`.

    Standard input is read to its end first. What the block writes in the output's place is sent
    to standard output when it ends without an error.
    """
    if STREAM not in (*inputs, output):
        yield list(inputs), output or Path()
        return
    _check_ends(inputs.count(STREAM), output == STREAM)
    with tempfile.TemporaryDirectory(prefix="seisproc-") as name:
        folder = Path(name).resolve()
        received, sent = folder / "stdin.su", folder / "stdout.su"
        try:
            if STREAM in inputs:
                _receive(received)
            files = [received if path == STREAM else path for path in inputs]
            yield files, sent if output == STREAM else output or Path()
        except InputError as error:
            where = str(error.where or "")
            where = where.replace(str(received), "standard input")
            where = where.replace(str(sent), f"standard output, which waits in {folder.parent}")
            raise type(error)(error.cause, error.remedy, where or None) from None
        if sent.exists():
            _send(sent)


def _check_ends(readers: int, writes: bool) -> None:
    if readers > 1:
        raise UsageError("only one input can be standard input", "Give the others as files", "-")
    for is_used, end, name, remedy in (
        (readers, sys.stdin, "input", "Pipe SU traces in, or give a file's name"),
        (writes, sys.stdout, "output", "Pipe it on or redirect it, or give a file's name"),
    ):
        if is_used and (end is None or end.isatty()):
            cause = f"it is {'a terminal' if end else 'closed'}, and - is a stream of SU traces"
            raise UsageError(cause, remedy, f"standard {name}")


def _receive(path: Path) -> None:
    try:
        with path.open("wb") as file:
            shutil.copyfileobj(sys.stdin.buffer, file, CHUNK_BYTES)
    except OSError as error:
        where = f"standard input, which waits in {path.parents[1]} (TMPDIR)"
        raise describe_os_error(error, where) from None
    if not path.stat().st_size:
        raise InputError("it is empty", "Check the command before this one in the pipe", path)


def _send(path: Path) -> None:
    """A big-endian SU file, in this machine's byte order as Seismic Unix expects."""
    layout = Layout(path, ">", Layout(path, ">", trace_count=1).stated["ns"])
    order = swapped_order(HEADER_BYTES, SU_LAYOUT if sys.byteorder == "little" else [])
    try:
        for traces in layout.chunks(np.arange(layout.size // layout.record_bytes)):
            headers, samples = layout.read(traces)
            left = np.hstack([headers[:, order], samples.view(np.uint8)]).ravel().data
            while left:  # an unbuffered stream may take only part
                left = left[sys.stdout.buffer.write(left) :]
        sys.stdout.buffer.flush()
    except OSError as error:
        # Python flushes again as it exits, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):  # the reader has all that it wants
            sys.exit(128 + signal.SIGPIPE)
        raise describe_os_error(error, "standard output") from None
