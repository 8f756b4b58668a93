"""Where a file's traces lie, and reading them as raw records.

segyio takes the byte order, the extended headers and the interval on trust, and copies trace
headers word by word. So records are read here, and segyio lends its word table and IBM decoder.
"""

import io
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array
from seisproc.segy import words
from seisproc.segy.binary_header import read_fields
from seisproc.segy.samples import FORMATS, IEEE, decode
from seisproc.segy.words import HEADER_BYTES, Word

CHUNK_BYTES = 4 << 20


@dataclass(frozen=True)
class Layout:
    """A file of equal records: a trace header, its extensions, then the samples.

    Attributes:
        path: The file as the user knows it, for messages.
        stored: Where its bytes are, if not there: unfinished outputs have hidden names.
        order: ">" or "<".
        first: Byte position of the first record, from 0.
        positions: Byte position of each record, where they do not simply follow each other.
        text, binary, stanzas: The file headers, empty for SU; `binary` is made big-endian.
        header_bytes: How much of the headers is used and passed on: 240, or 480 with extension 1.
        lengths: Each record's own number of samples, where some must be padded.
        sample_order: The samples' byte order, if it is not the headers'.
        is_weighted: Samples are multiplied by 2 to the power of minus byte 169.
        sign: They are multiplied by this too, and again when they are written.
        others: Codes (byte 29) of the components that are not being processed.
        amend: Gives the headers to use, from their traces' places in the file and those stored.
        absent: Mask of the traces that only hold a place, and read as dead.
    """

    path: Path
    order: str
    samples: int = 0
    trace_count: int = 0
    code: int = IEEE
    first: int = 0
    extensions: int = 0
    header_bytes: int = HEADER_BYTES
    positions: Array | None = None
    text: str = ""
    binary: bytes = b""
    stanzas: bytes = b""
    header_map: dict[str, Word | None] = field(default_factory=dict)
    stored: Path | None = None
    lengths: Array | None = None
    sample_order: str | None = None
    is_weighted: bool = False
    sign: int = 1
    others: tuple[int, ...] = ()
    amend: Callable[[Array, Array], Array] | None = None
    absent: Array | None = None

    @property
    def is_su(self) -> bool:
        return not self.binary

    @cached_property
    def fields(self) -> dict[str, float]:
        """The binary header's words; all zero for SU."""
        return read_fields(self.binary)

    @property
    def record_bytes(self) -> int:
        return HEADER_BYTES * (1 + self.extensions) + self.samples * FORMATS[self.code].size

    @property
    def chunk_traces(self) -> int:
        return max(1, CHUNK_BYTES // self.record_bytes)

    @property
    def size(self) -> int:
        return (self.stored or self.path).stat().st_size

    def bytes_at(self, position: int, count: int) -> bytes:
        """Fewer, if the file ends first."""
        with self._open() as file:
            file.seek(position)
            return file.read(count)

    def warn(self, message: str) -> None:
        notes.warn(f"{self.path.name}: {message}")

    def assume(self, message: str) -> None:
        notes.assume(f"{self.path.name}: {message}")

    def error(self, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, self.path)

    def position(self, traces: Array) -> Array:
        """Where these traces begin, in bytes from 0."""
        if self.positions is not None:
            return self.positions[traces]
        return self.first + self.record_bytes * np.asarray(traces, np.int64)

    def slots(self, traces: Array) -> Array:
        """The records of the whole file, from 0, that are read for these traces."""
        return (self.position(traces) - self.first) // self.record_bytes

    def places(self, traces: Array) -> Array:
        """These traces' places in the whole file, from 0; -1 for one that is absent."""
        places = self.slots(traces)
        return places if self.absent is None else np.where(self.absent[traces], -1, places)

    def number(self, trace: int) -> int:
        """A trace's place in the whole file, from 1, whatever was selected."""
        return 1 + int(self.places(np.array(trace)))

    def named(self, traces: Sequence[int]) -> str:
        """For a message: "trace 7", or "trace 7 (and of 2 more)"."""
        more = f" (and of {len(traces) - 1} more)" if len(traces) > 1 else ""
        return f"trace {self.number(min(traces))}{more}"

    def only(self, traces: Array) -> Self:
        """The file as if it held just these traces, in this order."""
        positions, lengths = self.position(traces), self.lengths
        lengths = None if lengths is None else lengths[traces]
        return replace(self, positions=positions, lengths=lengths, trace_count=len(traces))

    def chunks(self, traces: Array | None = None) -> Iterator[Array]:
        """These trace numbers, or all, a few megabytes' worth at a time."""
        count = self.trace_count if traces is None else len(traces)
        for first in range(0, count, self.chunk_traces):
            last = min(first + self.chunk_traces, count)
            yield np.arange(first, last) if traces is None else traces[first:last]

    def scan(self, traces: Array | None = None) -> Iterator[tuple[Array, Array]]:
        """Those chunks, each with its headers."""
        return ((chunk, self.headers(chunk)) for chunk in self.chunks(traces))

    def read(self, traces: Array) -> tuple[Array, Array]:
        """Big-endian header bytes and float32 samples, one row a trace."""
        records = self._records(traces, self.record_bytes)
        raw = records[:, HEADER_BYTES * (1 + self.extensions) :]
        headers = self._headers(traces, records)
        samples = decode(raw, self.code, self.sample_order or self.order)
        if self.is_weighted:
            powers = self.word(headers, "trwf") * ~self.flagged(headers, any_component=True)
            with np.errstate(over="ignore"):
                samples = np.ldexp(samples, -powers.astype(np.int32)[:, None])
        return headers, samples if self.sign > 0 else -samples

    def headers(self, traces: Array) -> Array:
        """Big-endian header bytes, one row a trace."""
        # Where records are long, a read for each header beats reading through the samples.
        size = self.header_bytes if self.record_bytes > 8192 else self.record_bytes
        parts = [self._headers(part, self._records(part, size)) for part in self.chunks(traces)]
        return np.concatenate(parts) if parts else np.empty((0, self.header_bytes), np.uint8)

    def place(self, name: str) -> Word:
        """Where a word is: where the user's header map puts it, or else in its standard bytes."""
        return self.header_map.get(name) or words.WORDS[name]

    def word(self, headers: Array, name: str) -> Array:
        """A word as stored, from wherever the user's header map puts it."""
        place = self.header_map.get(name, words.WORDS[name])
        return np.zeros(len(headers), np.int64) if place is None else place.read(headers)

    def kind(self, headers: Array) -> Array:
        """Each trace's identification code, whether it was recorded or interpolated."""
        codes = self.word(headers, "trid")
        return np.where(codes >= words.INTERPOLATED, codes - words.INTERPOLATED, codes)

    def flagged(self, headers: Array, any_component: bool = False) -> Array:
        """Mask of the traces that are marked dead or auxiliary, whose other words may be junk,
        and of those of another component.
        """
        others = () if any_component else self.others
        return np.isin(self.kind(headers), words.DEAD_CODES + words.AUXILIARY_CODES + others)

    @cached_property
    def stated(self) -> dict[str, int]:
        """The trace headers' "ns" and "dt": what early ones agree on, or else the first's."""
        headers = self.headers(np.arange(min(100, self.trace_count)))
        if not (flagged := self.flagged(headers)).all():
            headers = headers[~flagged]
        stated = {}
        for name in ("ns", "dt"):
            values = self.word(headers, name).tolist() or [0]
            given = [value for value in values if value][:5]
            stated[name] = next((value for value in given if given.count(value) > 1), values[0])
        return stated

    def raw_samples(self, traces: Array) -> Array:
        """The samples' bytes as stored, one row a trace."""
        return self._records(traces, self.record_bytes)[:, HEADER_BYTES * (1 + self.extensions) :]

    def _headers(self, traces: Array, records: Array) -> Array:
        headers = records[:, slice(self.header_bytes) if self.order == ">" else self._swap].copy()
        if self.amend:
            headers = self.amend(self.places(traces), headers)
        if self.absent is not None:
            headers[self.absent[traces], words.WORDS["trid"].span] = 0, words.DEAD_CODES[0]
        return headers

    @cached_property
    def _swap(self) -> Array:
        standard = words.SU_LAYOUT if self.is_su else words.SEGY_LAYOUT + words.EXTENSION_LAYOUT
        mapped = [word for word in self.header_map.values() if word]
        taken = {byte for word in mapped for byte in range(word.span.start, word.span.stop)}
        clear = [w for w in standard if taken.isdisjoint(range(w.span.start, w.span.stop))]
        return words.swapped_order(self.header_bytes, clear + mapped)

    def _open(self) -> io.BufferedReader:
        # With so small a buffer, a header is read without the samples after it.
        return io.BufferedReader(io.FileIO(self.stored or self.path), HEADER_BYTES)

    def _records(self, traces: Array, size: int) -> Array:
        """The first `size` bytes of each record."""
        positions, spare = self.position(traces), np.zeros(len(traces), int)
        if self.lengths is None:
            records, runs = np.empty((len(traces), size), np.uint8), contiguous(positions, size)
        else:
            spare = (self.samples - self.lengths[traces]) * FORMATS[self.code].size
            records = np.zeros((len(traces), size), np.uint8)
            runs = [slice(row, row + 1) for row in range(len(traces))]
        with self._open() as file:
            for run in runs:
                buffer = records[run, : self.record_bytes - spare[run.start]].ravel().data
                file.seek(positions[run.start])
                if file.readinto(buffer) < len(buffer):
                    remedy = "Wait until it is completely written, then run again"
                    raise self.error("the file shrank while it was being read", remedy)
        return records


def contiguous(values: Array, step: int = 1) -> list[slice]:
    """The runs over which the values rise by `step`."""
    edges = [0, *(np.flatnonzero(np.diff(values) != step) + 1).tolist(), len(values)]
    return [slice(a, b) for a, b in itertools.pairwise(edges) if b > a]
