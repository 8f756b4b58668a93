"""The files of traces that a step fills, in any order."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisproc.gather import Array
from seisproc.segy.layout import CHUNK_BYTES, contiguous
from seisproc.segy.writer import Encoding
from seisproc.steps.common.step import Result

MAIN, REMOVED = "output", "removed"
Write = Callable[[Array, list[Array]], None]


class Sink(NamedTuple):
    """The file for a step's MAIN output, or for that of an option."""

    name: str
    path: Path
    encoding: Encoding

    def cut(self, traces: Array, path: Path) -> None:
        """Write a file of just these traces."""
        with self.path.open("rb") as source, path.open("wb") as file:
            file.write(self.encoding.preamble)
            for run in contiguous(traces):
                source.seek(self.encoding.file_bytes(int(traces[run.start])))
                size = (run.stop - run.start) * self.encoding.record_bytes
                for done in range(0, size, CHUNK_BYTES):
                    file.write(source.read(min(CHUNK_BYTES, size - done)))


def encode(
    sinks: list[Sink], headers: Array, before: Array, result: Result, owned: Array | None = None
) -> list[Array]:
    """Each sink's records of the owned rows, or of all. An output that was not made is zero."""
    rows = slice(None) if owned is None else owned
    outputs = {MAIN: result.traces} | result.outputs
    if any(sink.name == REMOVED for sink in sinks):
        outputs[REMOVED] = np.nan_to_num(before - result.traces, posinf=0, neginf=0)
    silence = np.broadcast_to(np.float32(0), before.shape)
    return [s.encoding.records(headers[rows], outputs.get(s.name, silence)[rows]) for s in sinks]


@contextmanager
def writing(sinks: list[Sink], trace_count: int | None = None) -> Iterator[Write]:
    """A function that puts each sink's records at the given trace numbers.

    With `trace_count` the files have their whole length at once, and holes where nothing is put.
    """

    def write(traces: Array, records: list[Array]) -> None:
        for sink, file, block in zip(sinks, files, records, strict=True):
            for run in contiguous(traces):
                file.seek(sink.encoding.file_bytes(int(traces[run.start])))
                file.write(block[run].data)
            file.flush()

    with ExitStack() as stack:
        files = []
        for sink in sinks:
            sink.path.touch()
            files.append(file := stack.enter_context(sink.path.open("r+b")))
            file.write(sink.encoding.preamble)
            if trace_count is not None:
                file.truncate(sink.encoding.file_bytes(trace_count))
        yield write
        for file in files:
            file.flush()
            os.fsync(file.fileno())
