"""Finding where a file stops being whole traces, and salvaging those that are."""

import mmap
from dataclasses import replace

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array
from seisproc.segy.layout import Layout
from seisproc.segy.words import WORDS

SALVAGE = "Copy it again, or keep its whole traces with `seisproc convert --salvage`"
SAMPLING_WORDS = slice(WORDS["ns"].span.start, WORDS["dt"].span.stop)


def check_headers(
    layout: Layout, traces: Array, headers: Array, first_header: Array, strict: bool = False
) -> None:
    """Refuse a trace whose sampling differs from the first's, as it does after lost bytes.

    Dead traces often have blank headers, so zero passes unless `strict`.
    """
    for name, what, option in (("ns", "sample count", "samples"), ("dt", "interval", "interval")):
        found, expected = layout.word(headers, name), layout.word(first_header, name)[0]
        wrong = np.flatnonzero((found != expected) & ((found != 0) | strict))
        if expected and len(wrong):
            trace = traces[wrong[0]]
            raise InputError(
                f"trace {trace + 1}, at byte {layout.position(trace)}, gives its {what} as"
                f" {found[wrong[0]]} where the first trace gives {expected}: the file is damaged"
                " there, or its traces vary in sampling",
                f"{SALVAGE}; if only that word is wrong, give --{option} and"
                f" --header-map {name}=none",
                layout.path,
            )


def cut_short(layout: Layout, left_over: int) -> InputError:
    """The error for a file that ends inside a trace; it raises for any earlier damage."""
    first_header = layout.headers(np.arange(min(1, layout.trace_count)))
    for traces in layout.chunks():
        check_headers(layout, traces, layout.headers(traces), first_header, strict=True)
    return InputError(
        f"the file is cut short: trace {layout.trace_count + 1}, at byte"
        f" {layout.position(np.array(layout.trace_count))}, has only {left_over} of its"
        f" {layout.record_bytes} bytes",
        SALVAGE if layout.trace_count else "Copy or export it again",
        layout.path,
    )


def salvage(layout: Layout) -> Layout:
    """The whole traces of a damaged file.

    Sampling words that match the first trace's mark a header. A trace is whole if another header,
    or the end of the file, comes a whole number of records after its own.
    """
    size, lead = layout.record_bytes, SAMPLING_WORDS.start
    with layout.path.open("rb") as file, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as data:
        mark = data[layout.first + lead : layout.first + SAMPLING_WORDS.stop]
        positions, at, end = [], layout.first, len(data)
        while at + size <= end:
            after = data[at + size + lead : at + size + SAMPLING_WORDS.stop]
            following = at + size
            if any(mark) and len(after) == len(mark) and after != mark:
                found = data.find(mark, at + lead + 1)
                following = found - lead if found >= 0 else end
            if following == end or (following - at) % size == 0:
                positions.append(at)
            at = following
    if lost := end - layout.first - size * len(positions):
        notes.warn(
            f"{layout.path.name}: kept {len(positions)} whole traces, and left out {lost} bytes."
        )
    if not positions:
        raise InputError("it holds no whole trace", "Copy or export it again", layout.path)
    return replace(layout, positions=np.array(positions), trace_count=len(positions))
