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
from seisproc.segy import binary_header
from seisproc.segy.binary_header import FILE_HEADER_BYTES
from seisproc.segy.cards import TEXT_BYTES, decode_text, is_text
from seisproc.segy.dialect import Dialect
from seisproc.segy.layout import Layout
from seisproc.segy.samples import (
    FIXED_WITH_GAIN,
    FORMATS,
    IBM,
    IEEE,
)
from seisproc.segy.words import HEADER_BYTES, LONG_SAMPLES, SU_LAYOUT, WORDS, Word

MAX_SAMPLES = 2_000_000
WRAP = 1 << 16  # of a count in two bytes
MAX_STANZAS = 1000
MAX_EXTENSIONS = 100
END_OF_STANZAS = re.compile(r"\(\(\s*seg\s*:\s*endtext\s*\)\)", re.IGNORECASE)
TAPE_LABEL, TAPE_LABEL_BYTES = re.compile(rb"[ \d]{4}SY\d\.\d"), 128
# SEG-2's block identifier; SEG-D's label, or its file number and format code in decimal digits.
FIELD_FORMATS = {
    "SEG-2": re.compile(rb"(\x55\x3a\x01\x00|\x3a\x55\x00\x01)"),
    "SEG-D": re.compile(
        rb"[ \d]{4}SD\d\.\d|..[\0\x80\x90][\x15\x22\x24\x36\x38\x42\x44\x48\x58\x80]", re.DOTALL
    ),
}


class Reading(NamedTuple):
    """One way to cut a file into traces, and the bytes that it leaves over.

    `overruled` says which of the binary header's words it contradicts, if any.
    """

    layout: Layout
    left_over: int
    overruled: str = ""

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
        if self.overruled and not (confirmed or (exact and layout.trace_count == 1 and found[0])):
            return False, False, False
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
        if not any(reading.rank()[2] for reading in segy + su):
            file.seek(0)
            _refuse_field_formats(path, file.read(16))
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
    if best.overruled:
        notes.warn(f"{path.name}: {best.overruled}.")
    else:
        _check_sample_count(best, [r for r in segy if not r.overruled], dialect)
    return best


def _refuse_field_formats(path: Path, opening: bytes) -> None:
    for name, pattern in FIELD_FORMATS.items():
        if pattern.match(opening):
            raise InputError(
                f"this is {name}, a recorder's format, and only SEG-Y and SU are read",
                f"Export it as SEG-Y, or convert it with Seismic Unix's"
                f" {'seg2segy' if name == 'SEG-2' else 'segdread'}",
                path,
            )


def _cut(layout: Layout, end: int) -> Reading:
    count, left_over = divmod(max(0, end - layout.first), layout.record_bytes)
    return Reading(replace(layout, trace_count=count), left_over)


def _first_word(file: BinaryIO, position: int, word: Word, order: str) -> int:
    file.seek(position + word.span.start)
    return int.from_bytes(file.read(int(word.kind[1])), "big" if order == ">" else "little")


def _su_readings(
    path: Path, file: BinaryIO, size: int, orders: str, dialect: Dialect
) -> Iterator[Reading]:
    for order in orders:
        stated = _first_word(file, 0, WORDS["ns"], order)
        samples = dialect.samples or stated
        # A text header's repeated spaces would pass for a repeated sample count.
        is_spaces = stated in (0x2020, 0x4040) and size % (HEADER_BYTES + 4 * stated) != 0
        if samples and size >= HEADER_BYTES and not is_spaces:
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
        first, text = start + FILE_HEADER_BYTES, decode_text(head[:TEXT_BYTES])
        blank = Layout(path, order, 0, 0, int(fields["format"]), first, text=text, binary=binary)
        blank = replace(blank, header_map=dialect.header_map)
        readings = list(_cuts(blank, file, size, dialect))
        if not any(not reading.overruled or reading.rank()[0] for reading in readings):
            raise _unreadable(blank, file, size, dialect)
        yield from (reading for reading in readings if reading.rank()[0])


def _cuts(blank: Layout, file: BinaryIO, size: int, dialect: Dialect) -> Iterator[Reading]:
    """The readings that the binary header's counts allow, and those that overrule one."""
    fields, stated = blank.fields, _stated_stanzas(blank, file, size)
    # Revision 2.0 gave the count of extensions four bytes, and 2.1 split them in two words.
    extensions = {fields["extensions"], 0 if fields["minor_revision"] else fields["survey_type"]}
    extensions = extensions - {0} or extensions
    counted = [int(count) for count in sorted(extensions)[::-1] if count <= MAX_EXTENSIONS]
    likely = (0, 1) if fields["major_revision"] == 2 else ()
    for blocks, extra in itertools.product(
        dict.fromkeys([_text_blocks(file, blank.first), *stated]),
        dict.fromkeys([*counted, *likely]),
    ):
        file.seek(blank.first)
        stanzas = file.read(blocks * TEXT_BYTES)
        first = blank.first + len(stanzas)
        first = int(fields["first_trace"]) if first < fields["first_trace"] < size else first
        layout = replace(blank, first=first, extensions=extra, stanzas=stanzas)
        overruled = ""
        if blocks not in stated:
            overruled = f"byte 3505 announces {fields['stanzas']} extended text headers, but it"
            overruled += f" has {blocks}"
        elif extra not in counted:
            overruled = f"byte 3507 announces {max(extensions)} trace-header extensions, but its"
            overruled += f" traces have {extra}"
        counts = _sample_counts(layout, file, dialect)
        if first >= size or max(counts, default=0) > MAX_SAMPLES:
            continue
        for samples in counts:
            layout = replace(layout, samples=samples)
            yield _cut(layout, _end_of_traces(layout, size, fields))._replace(overruled=overruled)
        wrapped = [] if dialect.samples or overruled else [n for n in counts if n < WRAP][-1:]
        for samples in (n for count in wrapped for n in range(count + WRAP, MAX_SAMPLES, WRAP)):
            if not (reading := _cut(replace(layout, samples=samples), size)).left_over:
                yield reading._replace(
                    overruled=f"its traces have {samples} samples, which its two-byte words give"
                    f" as {samples % WRAP}; --samples overrides"
                )


def _sample_counts(layout: Layout, file: BinaryIO, dialect: Dialect) -> list[int]:
    if dialect.samples:
        return [dialect.samples]
    counts = [layout.fields["long_samples"], layout.fields["samples"]]
    counts.append(_first_word(file, layout.first, WORDS["ns"], layout.order))
    if layout.extensions:
        in_extension = _first_word(file, layout.first, LONG_SAMPLES, layout.order)
        counts.insert(0, in_extension * (in_extension <= MAX_SAMPLES))
    return [int(count) for count in dict.fromkeys(counts) if count]


def _end_of_traces(layout: Layout, size: int, fields: dict[str, float]) -> int:
    """Revision 2 allows text after the last trace."""
    if fields["trailers"] < 0 and fields["trace_count"] > 0:
        return min(size, layout.first + int(fields["trace_count"]) * layout.record_bytes)
    return size - TEXT_BYTES * max(0, int(fields["trailers"]))


def _text_blocks(file: BinaryIO, start: int) -> int:
    """How many blocks of text follow, whatever the binary header says."""
    for count in range(MAX_STANZAS):
        file.seek(start + count * TEXT_BYTES)
        if not is_text(file.read(HEADER_BYTES)):
            break
    return count


def _stated_stanzas(blank: Layout, file: BinaryIO, size: int) -> list[int]:
    """The count of extended text headers, if it can be true. -1 means that a marker ends them."""
    count = int(blank.fields["stanzas"])
    if blank.fields["major_revision"] not in (1, 2) and not _text_blocks(file, blank.first):
        return [0]  # the word was unassigned in revision 0
    if 0 <= count <= MAX_STANZAS and blank.first + count * TEXT_BYTES <= size:
        return [count]
    file.seek(blank.first)
    for number in range(1, MAX_STANZAS + 1) if count == -1 else ():
        block = file.read(TEXT_BYTES)
        if any(END_OF_STANZAS.search(block.decode(code)) for code in ("cp037", "latin-1")):
            return [number]
    return []


def _unreadable(blank: Layout, file: BinaryIO, size: int, dialect: Dialect) -> InputError:
    """Why the file headers allow no reading."""
    stanzas, remedy = _stated_stanzas(blank, file, size), "Copy or export it again"
    first = blank.first + TEXT_BYTES * sum(stanzas)
    counts = _sample_counts(replace(blank, first=first), file, dialect)
    if not stanzas:
        cause = f"byte 3505 announces {blank.fields['stanzas']} extended text headers, but they do"
        cause += f" not end within the file or within the limit of {MAX_STANZAS}"
    elif first >= size:
        cause = "it has file headers but no traces"
    elif not counts:
        cause = "neither the binary header nor the first trace header gives the number of samples"
        remedy = "Give it with --samples"
    elif max(counts) > MAX_SAMPLES:
        cause = f"its headers give {max(counts)} samples a trace, and the limit is {MAX_SAMPLES}"
        remedy = "If they are wrong, give the true number with --samples"
    else:
        cause = f"byte 3507 gives more trace-header extensions than the limit of {MAX_EXTENSIONS}"
    return InputError(cause, remedy, blank.path)


def _check_sample_count(best: Reading, readings: list[Reading], dialect: Dialect) -> None:
    layout, chosen = best.layout, best.layout.samples
    fields = layout.fields
    stated = {fields["long_samples"], fields["samples"], layout.stated["ns"]}
    rivals = stated - {chosen, chosen % WRAP}
    others = [r for r in readings if r.layout.samples in rivals and r.layout.order == layout.order]
    if dialect.samples or layout.is_su or best.left_over or not others:
        return
    other = max(others, key=Reading.rank)
    found = f"its headers disagree on the samples in a trace, {chosen} or {other.layout.samples}"
    if other.rank() == best.rank():
        raise layout.error(f"{found}, and both fit its size", "Give the number with --samples")
    layout.warn(f"{found}. Only {chosen} fits it; --samples overrides.")


def check_trace_count(layout: Layout) -> None:
    """Revision 2 may state the count, which shows a file that was cut between two traces."""
    stated = int(layout.fields["trace_count"])
    if stated > layout.trace_count:
        layout.warn(
            f"byte 3513 announces {stated} traces, but it holds"
            f" {layout.trace_count}. Unless it is an extract, it is cut short: copy it again."
        )
