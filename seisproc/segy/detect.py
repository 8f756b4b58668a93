"""Working out a file's kind, byte order and record length from its contents.

Headers lie, so every reading that they allow is tried against the file's size and against the
trace headers that it predicts.
"""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from seisproc import notes
from seisproc.errors import InputError, require_file
from seisproc.gather import Array
from seisproc.segy import binary_header
from seisproc.segy.binary_header import FILE_HEADER_BYTES
from seisproc.segy.cards import TEXT_BYTES, decode_text
from seisproc.segy.dialect import Dialect
from seisproc.segy.layout import Layout
from seisproc.segy.samples import FIXED_WITH_GAIN, FORMATS, IBM, IEEE, is_mislabelled
from seisproc.segy.words import HEADER_BYTES, SU_LAYOUT, WORDS

MAX_SAMPLES = 2_000_000
MAX_STANZAS = 1000
MAX_EXTENSIONS = 100
END_OF_STANZAS = re.compile(r"\(\(\s*seg\s*:\s*endtext\s*\)\)", re.IGNORECASE)
TAPE_LABEL, TAPE_LABEL_BYTES = re.compile(rb"[ \d]{4}SY\d\.\d"), 128


class Reading(NamedTuple):
    """One way to cut a file into traces, and the bytes that it leaves over."""

    layout: Layout
    left_over: int

    def rank(self) -> tuple[bool, bool, bool]:
        """Best is a reading that uses every byte, and finds trace headers where it expects them."""
        layout = self.layout
        found = layout.word(layout.headers(np.arange(min(5, layout.trace_count))), "ns").tolist()
        repeats = len(set(found[:3])) == 1
        # Three of five will do, since dead traces may have blank headers.
        agreeing = max(Counter(count for count in found if count).values(), default=0)
        confirmed = agreeing >= (3 if len(found) > 2 else 2)
        exact = self.left_over == 0 and layout.trace_count > 0
        if layout.is_su:  # nothing but its trace headers marks an SU file
            return confirmed or (exact and repeats), exact and repeats, confirmed
        return True, exact and repeats, confirmed or exact


def detect_layout(path: Path, dialect: Dialect) -> Reading:
    """The best reading of a SEG-Y or SU file; it may be cut short, which the caller decides on."""
    require_file(path, "Give the path of a SEG-Y or SU file")
    orders = {"big": ">", "little": "<", None: "><"}[dialect.byte_order]
    size = path.stat().st_size
    with path.open("rb") as file:
        su = sorted(_su_readings(path, file, size, orders, dialect), key=_header_magnitude)
        su_ranks = [reading.rank() for reading in su]
        if (True, True, True) in su_ranks:
            return su[su_ranks.index((True, True, True))]
        segy = list(_segy_readings(path, file, size, orders, dialect))
    named_su = path.suffix.lower() == ".su" and not segy
    readings = segy + [r for r, rank in zip(su, su_ranks, strict=True) if rank[0] or named_su]
    if not readings:
        raise InputError(
            f"this is neither SEG-Y nor SU: its {size} bytes hold no valid sample format at"
            " byte 3225, and no run of SU traces",
            "Check that it is the right file, uncompressed and completely copied; if that word"
            " is merely blank, give --sample-format",
            path,
        )
    best = max(readings, key=Reading.rank)
    _check_sample_count(best, segy, dialect)
    return best


def _cut(layout: Layout, end: int) -> Reading:
    count, left_over = divmod(max(0, end - layout.first), layout.record_bytes)
    return Reading(replace(layout, trace_count=count), left_over)


def _first_sample_count(file: BinaryIO, position: int, order: str) -> int:
    file.seek(position + WORDS["ns"].byte - 1)
    return int.from_bytes(file.read(2), "big" if order == ">" else "little")


def _su_readings(
    path: Path, file: BinaryIO, size: int, orders: str, dialect: Dialect
) -> Iterator[Reading]:
    for order in orders:
        stated = _first_sample_count(file, 0, order)
        samples = dialect.samples or stated
        # A text header's repeated spaces would pass for a repeated sample count.
        is_text = stated in (0x2020, 0x4040) and size % (HEADER_BYTES + 4 * stated) != 0
        if samples and size >= HEADER_BYTES and not is_text:
            yield _cut(Layout(path, order, samples, 0, header_map=dialect.header_map), size)


def _header_magnitude(reading: Reading) -> float:
    """Header words are mostly small numbers, which the wrong byte order makes huge."""
    headers = reading.layout.headers(np.arange(min(1, reading.layout.trace_count)))
    values = [word.read(headers) for word in SU_LAYOUT]
    return float(np.log1p(np.abs(values)).sum()) if len(headers) else np.inf


def _segy_readings(
    path: Path, file: BinaryIO, size: int, orders: str, dialect: Dialect
) -> Iterator[Reading]:
    file.seek(0)
    start = TAPE_LABEL_BYTES if TAPE_LABEL.match(file.read(TAPE_LABEL_BYTES)) else 0
    file.seek(start)
    head = file.read(FILE_HEADER_BYTES)
    for order in orders if len(head) == FILE_HEADER_BYTES else "":
        binary = binary_header.to_big_endian(head[TEXT_BYTES:], order)
        fields = binary_header.read_fields(binary)
        if dialect.sample_format and fields["format"] in (0, *FORMATS):
            fields["format"] = IBM if dialect.sample_format == "ibm" else IEEE
        if fields["format"] not in FORMATS:
            continue
        if fields["format"] == FIXED_WITH_GAIN:
            raise InputError(
                "its samples are in format 4, fixed point with gain, which is obsolete",
                "Export it again with IBM or IEEE floats",
                path,
            )
        first = start + FILE_HEADER_BYTES
        stanzas = _read_stanzas(path, file, first, size, fields)
        first += len(stanzas)
        if first < fields["first_trace"] < size:
            first = int(fields["first_trace"])
        stated = (
            fields["long_samples"],
            fields["samples"],
            _first_sample_count(file, first, order),
        )
        counts = [dialect.samples] if dialect.samples else [int(n) for n in stated if n]
        # Revision 2.0 gave the count of extensions four bytes, and 2.1 split them in two words.
        extensions = {int(fields["extensions"])}
        if fields["minor_revision"] == 0:
            extensions.add(int(fields["survey_type"]))
        _check_counts(path, size - first, counts, max(extensions))
        for samples, extra in itertools.product(dict.fromkeys(counts), sorted(extensions)[::-1]):
            layout = Layout(
                path, order, samples, 0, int(fields["format"]), first, extra,
                text=decode_text(head[:TEXT_BYTES]), binary=binary, stanzas=stanzas,
                header_map=dialect.header_map,
            )  # fmt: skip
            yield _cut(layout, _end_of_traces(layout, size, fields))


def _end_of_traces(layout: Layout, size: int, fields: dict[str, float]) -> int:
    """Revision 2 allows text after the last trace."""
    if fields["trailers"] < 0 and fields["trace_count"] > 0:
        return min(size, layout.first + int(fields["trace_count"]) * layout.record_bytes)
    return size - TEXT_BYTES * max(0, int(fields["trailers"]))


def _read_stanzas(
    path: Path, file: BinaryIO, start: int, size: int, fields: dict[str, float]
) -> bytes:
    """The extended text headers. A count of -1 means that an end marker closes them."""
    count = int(fields["stanzas"])
    file.seek(start)
    if count and fields["major_revision"] not in (1, 2):
        # The word was unassigned in revision 0, so believe it only if text follows.
        opening = decode_text(file.read(HEADER_BYTES).replace(b"\0", b"\xff"))
        file.seek(start)
        if len(re.findall("[ -~]", opening)) < 0.9 * HEADER_BYTES:
            return b""
    if 0 <= count <= MAX_STANZAS and start + count * TEXT_BYTES <= size:
        return file.read(count * TEXT_BYTES)
    blocks: list[bytes] = []
    while count == -1 and len(blocks) < MAX_STANZAS and (block := file.read(TEXT_BYTES)):
        blocks.append(block)
        if any(END_OF_STANZAS.search(block.decode(code)) for code in ("cp037", "latin-1")):
            return b"".join(blocks)
    raise InputError(
        f"byte 3505 announces {count} extended text headers, but they do not end within the file"
        f" or within the limit of {MAX_STANZAS}",
        "The file is cut short or that word is wrong: copy or export it again",
        path,
    )


def _check_counts(path: Path, trace_bytes: int, counts: list[int], extensions: int) -> None:
    if trace_bytes <= 0:
        raise InputError("it has file headers but no traces", "Copy or export it again", path)
    if not counts:
        raise InputError(
            "neither the binary header nor the first trace header gives the number of samples",
            "Give it with --samples",
            path,
        )
    if max(counts) > MAX_SAMPLES:
        raise InputError(
            f"its headers give {max(counts)} samples a trace, and the limit is {MAX_SAMPLES}",
            "If they are wrong, give the true number with --samples",
            path,
        )
    if extensions > MAX_EXTENSIONS:
        raise InputError(
            f"byte 3507 gives {extensions} trace-header extensions; the limit is {MAX_EXTENSIONS}",
            "The binary header is probably damaged: copy or export the file again",
            path,
        )


def _check_sample_count(best: Reading, readings: list[Reading], dialect: Dialect) -> None:
    layout, chosen = best.layout, best.layout.samples
    fields = binary_header.read_fields(layout.binary)
    stated = {fields["long_samples"], fields["samples"], layout.stated["ns"]}
    rivals = stated - {chosen, chosen % 65536}
    others = [r for r in readings if r.layout.samples in rivals and r.layout.order == layout.order]
    if dialect.samples or layout.is_su or best.left_over or not others:
        return
    other = max(others, key=Reading.rank)
    found = f"its headers disagree on the samples in a trace, {chosen} or {other.layout.samples}"
    if other.rank() == best.rank():
        raise InputError(
            f"{found}, and both fit its size", "Give the number with --samples", layout.path
        )
    notes.warn(f"{layout.path.name}: {found}. Only {chosen} fits it; --samples overrides.")


def check_trace_count(layout: Layout) -> None:
    """Revision 2 may state the count, which shows a file that was cut between two traces."""
    stated = int(binary_header.read_fields(layout.binary)["trace_count"])
    if stated > layout.trace_count:
        notes.warn(
            f"{layout.path.name}: byte 3513 announces {stated} traces, but it holds"
            f" {layout.trace_count}. Unless it is an extract, it is cut short: copy it again."
        )


def check_sample_format(layout: Layout, traces: Array) -> None:
    """Warn if these traces' floats look like the other kind, as old software often wrote them."""
    raw = layout.raw_samples(next(layout.chunks(traces)))
    if not layout.is_su and is_mislabelled(raw, layout.code, layout.order):
        other = "ieee" if layout.code == IBM else "ibm"
        notes.warn(
            f"{layout.path.name}: byte 3225 says that the samples are {FORMATS[layout.code].name}s,"
            f" and they are read so, but they look like {other.upper()}. If the traces look wrong,"
            f" give --sample-format {other}."
        )


def read_interval(layout: Layout, dialect: Dialect) -> float:
    """The sample interval in seconds."""
    if dialect.interval:
        return dialect.interval
    fields = binary_header.read_fields(layout.binary)
    if 1e-3 < fields["long_interval"] < 1e9:
        return fields["long_interval"] / 1e6
    in_binary, in_trace = fields["interval"], layout.stated["dt"]
    given = {dt for dt in (in_binary, in_trace) if dt}
    if len(given) == 1:
        return given.pop() / 1e6
    found = f"the trace headers say {in_trace} microseconds"
    found += "" if layout.is_su else f" and the binary header says {in_binary}"
    # A value with the top bit set is negative to older software, and counts only if unopposed.
    positive = [dt for dt in given if dt < 32768]
    if len(positive) != 1:
        raise InputError(
            f"the sample interval is unknown: {found}",
            "Give it in seconds with --interval",
            layout.path,
        )
    notes.warn(
        f"{layout.path.name}: the headers disagree on the interval: {found}."
        f" Using {positive[0]}; --interval overrides."
    )
    return positive[0] / 1e6
