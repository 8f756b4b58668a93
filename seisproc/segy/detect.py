"""Working out a file's kind, byte order and record length from its contents.

Headers lie, so every reading that they allow is tried against the file's size and against the
trace headers that it predicts.
"""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisproc.errors import InputError, require_file
from seisproc.segy.binary_header import FILE_HEADER_BYTES, read_fields, to_big_endian
from seisproc.segy.cards import TEXT_BYTES, decode_text, is_text
from seisproc.segy.dialect import Dialect
from seisproc.segy.layout import Layout
from seisproc.segy.samples import FIXED_WITH_GAIN, FORMATS, IBM, IEEE
from seisproc.segy.words import HEADER_BYTES, LONG_SAMPLES, SU_LAYOUT, WORDS, Word

MAX_SAMPLES = 2_000_000
WRAP = 1 << 16  # of a count in two bytes
MAX_STANZAS = 1000
MAX_EXTENSIONS = 100
END_OF_STANZAS = re.compile(r"\(\(\s*seg\s*:\s*endtext\s*\)\)", re.IGNORECASE)
TAPE_LABEL, TAPE_LABEL_BYTES = re.compile(rb"[ \d]{4}SY\d\.\d"), 128
# SEG-2's block identifier; SEG-D's label, or its file number and format code in decimal digits.
FIELD_FORMATS = {
    "SEG-2": (rb"\x55\x3a\x01\x00|\x3a\x55\x00\x01", "seg2segy"),
    "SEG-D": (
        rb"[ \d]{4}SD\d\.\d|..[\0\x80\x90][\x15\x22\x24\x36\x38\x42\x44\x48\x58\x80]",
        "segdread",
    ),
}


class Rank(NamedTuple):
    """Best is a reading that uses every byte, and finds trace headers where it expects them."""

    is_possible: bool
    is_exact: bool
    is_confirmed: bool


@dataclass(frozen=True)
class Reading:
    """One way to cut a file into traces, and the bytes that it leaves over.

    `overruled` says which of the binary header's words it contradicts, if any.
    """

    layout: Layout
    left_over: int
    overruled: str = ""

    @cached_property
    def rank(self) -> Rank:
        layout = self.layout
        found = layout.word(layout.headers(np.arange(min(5, layout.trace_count))), "ns").tolist()
        # Three of five will do, since dead traces may have blank headers.
        agreeing = max(Counter(count for count in found if count).values(), default=0)
        confirmed = agreeing >= (3 if len(found) > 2 else 2)
        whole = self.left_over == 0 and layout.trace_count > 0
        exact = whole and len(set(found[:3])) == 1
        if layout.is_su:  # nothing but its trace headers marks an SU file
            return Rank(confirmed or exact, exact, confirmed)
        if self.overruled and not (confirmed or (whole and layout.trace_count == 1 and found[0])):
            return Rank(False, False, False)
        return Rank(True, exact, confirmed or whole)


def detect_layout(path: Path, dialect: Dialect) -> Reading:
    """The best reading of a SEG-Y or SU file; it may be cut short, which the caller decides on."""
    require_file(path, "Give the path of a SEG-Y or SU file")
    orders = {"big": ">", "little": "<", None: "><"}[dialect.byte_order]
    blanks = [Layout(path, order, header_map=dialect.header_map) for order in orders]
    su = sorted(filter(None, (_su_reading(b, dialect) for b in blanks)), key=_header_magnitude)
    if certain := [reading for reading in su if all(reading.rank)]:
        return certain[0]
    segy = [reading for blank in blanks for reading in _segy_readings(blank, dialect)]
    if not any(reading.rank.is_confirmed for reading in segy + su):
        _refuse_field_formats(blanks[0])
    named_su = path.suffix.lower() == ".su" and not segy
    readings = segy + [reading for reading in su if reading.rank.is_possible or named_su]
    if not readings:
        raise InputError(
            f"this is neither SEG-Y nor SU: its {blanks[0].size} bytes hold no valid sample format"
            " at byte 3225, and no run of SU traces",
            "Check that it is the right file, uncompressed and completely copied; if that word"
            " is merely blank, give --sample-format",
            path,
        )
    best = max(readings, key=attrgetter("rank"))
    if best.overruled:
        best.layout.warn(f"{best.overruled}.")
    else:
        _check_sample_count(best, [r for r in segy if not r.overruled], dialect)
    return best


def _refuse_field_formats(blank: Layout) -> None:
    for name, (pattern, program) in FIELD_FORMATS.items():
        if re.match(pattern, blank.bytes_at(0, 16), re.DOTALL):
            cause = f"this is {name}, a recorder's format, and only SEG-Y and SU are read"
            remedy = f"Export it as SEG-Y, or convert it with Seismic Unix's {program}"
            raise blank.error(cause, remedy)


def _cut(layout: Layout, samples: int, end: int, overruled: str = "") -> Reading:
    layout = replace(layout, samples=samples)
    count, left_over = divmod(max(0, end - layout.first), layout.record_bytes)
    return Reading(replace(layout, trace_count=count), left_over, overruled)


def _first_word(layout: Layout, word: Word) -> int:
    raw = layout.bytes_at(layout.first + word.span.start, int(word.kind[1]))
    return int.from_bytes(raw, "big" if layout.order == ">" else "little")


def _su_reading(blank: Layout, dialect: Dialect) -> Reading | None:
    stated, size = _first_word(blank, WORDS["ns"]), blank.size
    # A text header's repeated spaces would pass for a repeated sample count.
    is_spaces = stated in (0x2020, 0x4040) and size % (HEADER_BYTES + 4 * stated) != 0
    samples = dialect.samples or stated
    return (
        _cut(blank, samples, size) if samples and size >= HEADER_BYTES and not is_spaces else None
    )


def _header_magnitude(reading: Reading) -> float:
    """Header words are mostly small numbers, which the wrong byte order makes huge."""
    headers = reading.layout.headers(np.arange(min(1, reading.layout.trace_count)))
    values = [word.read(headers) for word in SU_LAYOUT]
    return float(np.log1p(np.abs(values)).sum()) if len(headers) else np.inf


def _segy_readings(blank: Layout, dialect: Dialect) -> list[Reading]:
    start = TAPE_LABEL_BYTES if TAPE_LABEL.match(blank.bytes_at(0, TAPE_LABEL_BYTES)) else 0
    if len(head := blank.bytes_at(start, FILE_HEADER_BYTES)) < FILE_HEADER_BYTES:
        return []
    binary = to_big_endian(head[TEXT_BYTES:], blank.order)
    code = int(read_fields(binary)["format"])
    if dialect.sample_format and code in (0, *FORMATS):
        code = IBM if dialect.sample_format == "ibm" else IEEE
    if code not in FORMATS:
        return []
    if code == FIXED_WITH_GAIN:
        cause = "its samples are in format 4, fixed point with gain, which is obsolete"
        raise blank.error(cause, "Export it again with IBM or IEEE floats")
    text = decode_text(head[:TEXT_BYTES])
    blank = replace(blank, code=code, first=start + FILE_HEADER_BYTES, text=text, binary=binary)
    if readings := [reading for reading in _cuts(blank, dialect) if reading.rank.is_possible]:
        return readings
    raise _unreadable(blank, dialect)


def _cuts(blank: Layout, dialect: Dialect) -> Iterator[Reading]:
    """The readings that the binary header's counts allow, and those that overrule one."""
    fields, stated, size = blank.fields, _stated_stanzas(blank), blank.size
    # Revision 2.0 gave the count of extensions four bytes, and 2.1 split them in two words.
    extensions = {fields["extensions"], 0 if fields["minor_revision"] else fields["survey_type"]}
    extensions = extensions - {0} or extensions
    counted = [int(count) for count in sorted(extensions)[::-1] if count <= MAX_EXTENSIONS]
    likely = (0, 1) if fields["major_revision"] == 2 else ()
    for blocks, extra in itertools.product(
        dict.fromkeys([_text_blocks(blank), *stated]),
        dict.fromkeys([*counted, *likely]),
    ):
        stanzas = blank.bytes_at(blank.first, blocks * TEXT_BYTES)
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
        counts = _sample_counts(layout, dialect)
        if first >= size or max(counts, default=0) > MAX_SAMPLES:
            continue
        for samples in counts:
            yield _cut(layout, samples, _end_of_traces(replace(layout, samples=samples)), overruled)
        most = min(size, MAX_SAMPLES)
        wrapped = [] if dialect.samples or overruled else [n for n in counts if n < WRAP][-1:]
        for samples in (n for count in wrapped for n in range(count + WRAP, most, WRAP)):
            why = f"its traces have {samples} samples, which its two-byte words give as"
            why += f" {samples % WRAP}; --samples overrides"
            if not (reading := _cut(layout, samples, size, why)).left_over:
                yield reading


def _sample_counts(layout: Layout, dialect: Dialect) -> list[int]:
    if dialect.samples:
        return [dialect.samples]
    fields = layout.fields
    counts = [fields["long_samples"], fields["samples"], _first_word(layout, WORDS["ns"])]
    if layout.extensions:
        in_extension = _first_word(layout, LONG_SAMPLES)
        counts.insert(0, in_extension * (in_extension <= MAX_SAMPLES))
    return [int(count) for count in dict.fromkeys(counts) if count]


def _end_of_traces(layout: Layout) -> int:
    """Revision 2 allows text after the last trace."""
    fields, size = layout.fields, layout.size
    if fields["trailers"] < 0 and fields["trace_count"] > 0:
        return min(size, layout.first + int(fields["trace_count"]) * layout.record_bytes)
    return size - TEXT_BYTES * max(0, int(fields["trailers"]))


def _text_blocks(blank: Layout) -> int:
    """How many blocks of text follow, whatever the binary header says."""
    for count in range(MAX_STANZAS):
        if not is_text(blank.bytes_at(blank.first + count * TEXT_BYTES, HEADER_BYTES)):
            break
    return count


def _stated_stanzas(blank: Layout) -> list[int]:
    """The count of extended text headers, if it can be true. -1 means that a marker ends them."""
    count = int(blank.fields["stanzas"])
    if blank.fields["major_revision"] not in (1, 2) and not _text_blocks(blank):
        return [0]  # the word was unassigned in revision 0
    if 0 <= count <= MAX_STANZAS and blank.first + count * TEXT_BYTES <= blank.size:
        return [count]
    for number in range(MAX_STANZAS) if count == -1 else ():
        block = blank.bytes_at(blank.first + number * TEXT_BYTES, TEXT_BYTES)
        if any(END_OF_STANZAS.search(block.decode(code)) for code in ("cp037", "latin-1")):
            return [number + 1]
    return []


def _unreadable(blank: Layout, dialect: Dialect) -> InputError:
    """Why the file headers allow no reading."""
    stanzas, remedy = _stated_stanzas(blank), "Copy or export it again"
    first = blank.first + TEXT_BYTES * sum(stanzas)
    counts = _sample_counts(replace(blank, first=first), dialect)
    if not stanzas:
        cause = f"byte 3505 announces {blank.fields['stanzas']} extended text headers, but they do"
        cause += f" not end within the file or within the limit of {MAX_STANZAS}"
    elif first >= blank.size:
        cause = "it has file headers but no traces"
    elif not counts:
        cause = "neither the binary header nor the first trace header gives the number of samples"
        remedy = "Give it with --samples"
    elif max(counts) > MAX_SAMPLES:
        cause = f"its headers give {max(counts)} samples a trace, and the limit is {MAX_SAMPLES}"
        remedy = "If they are wrong, give the true number with --samples"
    else:
        cause = f"byte 3507 gives more trace-header extensions than the limit of {MAX_EXTENSIONS}"
    return blank.error(cause, remedy)


def _check_sample_count(best: Reading, readings: list[Reading], dialect: Dialect) -> None:
    layout, chosen = best.layout, best.layout.samples
    fields = layout.fields
    stated = {fields["long_samples"], fields["samples"], layout.stated["ns"]}
    rivals = stated - {chosen, chosen % WRAP}
    others = [r for r in readings if r.layout.samples in rivals and r.layout.order == layout.order]
    if dialect.samples or layout.is_su or best.left_over or not others:
        return
    other = max(others, key=attrgetter("rank"))
    found = f"its headers disagree on the samples in a trace, {chosen} or {other.layout.samples}"
    if other.rank == best.rank:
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
