"""Finding where a file stops being whole traces, and salvaging those that are."""

import mmap
import struct
from array import array
from dataclasses import replace

import numpy as np

from seisproc.errors import InputError
from seisproc.gather import Array
from seisproc.segy.binary_header import BINARY_BYTES, FILE_HEADER_BYTES, read_fields, to_big_endian
from seisproc.segy.cards import TEXT_BYTES, is_text
from seisproc.segy.layout import Layout
from seisproc.segy.samples import FORMATS
from seisproc.segy.words import HEADER_BYTES, WORDS

SALVAGE = "Copy it again, or keep its whole traces with `seisproc convert --salvage`"
SAMPLING_WORDS = slice(WORDS["ns"].span.start, WORDS["dt"].span.stop)


def check_headers(layout: Layout, traces: Array, headers: Array) -> None:
    """Refuse a trace whose sampling differs from the others', as it does after lost bytes.

    Dead traces often have blank or junk headers, so zero passes, and so does a flagged trace.
    """
    for name, what, option in (("ns", "sample count", "samples"), ("dt", "interval", "interval")):
        found, expected = layout.word(headers, name), layout.stated[name]
        wrong = np.flatnonzero((found != expected) & (found != 0) & ~layout.flagged(headers, True))
        if expected and len(wrong) and (name == "dt" or layout.lengths is None):
            raise layout.error(
                f"{_place(layout, traces[wrong[0]])} gives its {what} as {found[wrong[0]]} where"
                f" others give {expected}: the file is damaged there, or its traces vary in"
                " sampling",
                f"{SALVAGE}, or pad them with --pad; if only that word is wrong, give --{option}"
                f" and --header-map {name}=none",
            )


def _place(layout: Layout, trace: int) -> str:
    return f"trace {layout.number(trace)}, at byte {layout.position(np.array(trace))},"


def cut_short(layout: Layout, left_over: int) -> InputError:
    """The error for a file that is no whole number of traces: it has lost its end, or more."""
    if walked := walk(layout):
        if (lengths := walked.lengths) is not None:
            cause = f"its traces vary in length, from {lengths.min()} to {lengths.max()} samples"
            return layout.error(f"{cause} (byte 115)", "Pad them with `seisproc convert --pad`")
        return layout.error(
            "it is several SEG-Y files end to end, each with its own file headers",
            "Make them one with `seisproc convert --salvage`",
        )
    sound = 0  # traces up to the last header that states the file's sampling, where it states any
    for traces, headers in layout.scan():
        agree = [(layout.word(headers, name) == n) | (n == 0) for name, n in layout.stated.items()]
        sound = max(sound, 1 + traces[np.all(agree, axis=0)].max(initial=-1))
    if sound < layout.trace_count:
        return layout.error(
            f"{_place(layout, sound)} does not begin with a header like the others: the file is"
            " damaged there, or its traces vary in length",
            SALVAGE,
        )
    return layout.error(
        f"the file is cut short: {_place(layout, layout.trace_count)} has only {left_over} of its"
        f" {layout.record_bytes} bytes",
        SALVAGE if layout.trace_count else "Copy or export it again",
    )


def walk(layout: Layout) -> Layout | None:
    """The traces of a file that is whole, though they vary in length or have file headers among
    them. None if following the sample counts does not lead to its end.
    """
    size, sampling = FORMATS[layout.code].size, struct.Struct(f"{layout.order}HH")
    overhead = layout.record_bytes - size * layout.samples
    with layout.path.open("rb") as file, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as data:
        for by_trace in (False, True):
            positions, lengths, at, usual = array("q"), array("q"), layout.first, layout.samples
            while at + overhead < len(data):
                if headers := _file_headers(layout, data, at):
                    at, usual = at + headers[0], headers[1] or usual
                    continue
                own, interval = sampling.unpack_from(data, at + SAMPLING_WORDS.start)
                is_odd = not by_trace and own not in (0, usual % (1 << 16), layout.stated["ns"])
                if is_odd or interval not in (0, layout.stated["dt"]):
                    break
                positions.append(at)
                lengths.append(own if by_trace and own else usual)
                at += overhead + size * lengths[-1]
            if at == len(data) and positions:
                counts = np.array(lengths)
                return replace(
                    layout, samples=int(counts.max()), trace_count=len(counts),
                    positions=np.array(positions), lengths=counts if np.ptp(counts) else None,
                )  # fmt: skip
    return None


def _file_headers(layout: Layout, data: mmap.mmap, at: int) -> tuple[int, int] | None:
    """If another file of this format begins here: its headers' bytes, and its sample count."""
    binary = data[at + TEXT_BYTES : at + FILE_HEADER_BYTES]
    # Most places fail on the format's code, which is quick to try.
    if layout.is_su or layout.code not in binary[24:26] or len(binary) < BINARY_BYTES:
        return None
    fields, text = read_fields(to_big_endian(binary, layout.order)), data[at : at + TEXT_BYTES]
    if any(fields[name] != layout.fields[name] for name in ("format", "interval", "units")):
        return None
    if any(text) and not is_text(text.rstrip(b"\0").replace(b"\0", text[:1])):
        return None
    size = FILE_HEADER_BYTES
    while fields["stanzas"] and is_text(data[at + size : at + size + HEADER_BYTES]):
        size += TEXT_BYTES
    return size, int(fields["long_samples"] or fields["samples"])


def salvage(layout: Layout) -> Layout:
    """The whole traces of a damaged file.

    The file's usual sampling words mark a header. Traces are whole if another header, or the end
    of the file, comes a whole number of records after them. Headers between may be blank.
    """
    if walked := walk(layout):
        return walked
    size, lead = layout.record_bytes, SAMPLING_WORDS.start
    mark = (
        np.array([layout.stated["ns"], layout.stated["dt"]]).astype(f"{layout.order}u2").tobytes()
    )
    with layout.path.open("rb") as file, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as data:
        positions: list[int] = []
        at, end = layout.first, len(data)
        while at + size <= end:
            if headers := _file_headers(layout, data, at):
                at += headers[0]
                continue
            following = at + size
            after = data[following + lead : following + SAMPLING_WORDS.stop]
            is_broken = any(mark) and len(after) == len(mark) and after != mark
            if is_broken and not _file_headers(layout, data, following):
                found = data.find(mark, at + lead + 1)
                following = found - lead if found >= 0 else end
            if (following - at) % size == 0:
                positions.append(at)
                between = range(at + size, following, size)
                positions += [p for p in between if not any(data[p : p + size][SAMPLING_WORDS])]
            elif following == end:
                positions.append(at)
            at = following
    if lost := end - layout.first - size * len(positions):
        layout.warn(f"kept {len(positions)} whole traces, and left out {lost} bytes.")
    if not positions:
        raise InputError("it holds no whole trace", "Copy or export it again", layout.path)
    return replace(layout, positions=np.array(positions), trace_count=len(positions))
