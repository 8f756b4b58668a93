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


def check_headers(layout: Layout, traces: Array, headers: Array) -> None:
    """Refuse a trace whose sampling differs from the others', as it does after lost bytes.

    Dead traces often have blank or junk headers, so zero passes, and so does a flagged trace.
    """
    for name, what, option in (("ns", "sample count", "samples"), ("dt", "interval", "interval")):
        found, expected = layout.word(headers, name), layout.stated[name]
        wrong = np.flatnonzero((found != expected) & (found != 0) & ~layout.flagged(headers))
        if expected and len(wrong):
            raise InputError(
                f"{_place(layout, traces[wrong[0]])} gives its {what} as {found[wrong[0]]} where"
                f" others give {expected}: the file is damaged there, or its traces vary in"
                " sampling",
                f"{SALVAGE}; if only that word is wrong, give --{option} and"
                f" --header-map {name}=none",
                layout.path,
            )


def _place(layout: Layout, trace: int) -> str:
    return f"trace {layout.number(trace)}, at byte {layout.position(np.array(trace))},"


def cut_short(layout: Layout, left_over: int) -> InputError:
    """The error for a file that is no whole number of traces: it has lost its end, or more."""
    sound = 0  # traces up to the last header that states the file's sampling, where it states any
    for traces in layout.chunks():
        headers = layout.headers(traces)
        agree = [(layout.word(headers, name) == n) | (n == 0) for name, n in layout.stated.items()]
        sound = max(sound, 1 + traces[np.all(agree, axis=0)].max(initial=-1))
    if sound < layout.trace_count:
        return InputError(
            f"{_place(layout, sound)} does not begin with a header like the others: the file is"
            " damaged there, or its traces vary in length",
            SALVAGE,
            layout.path,
        )
    return InputError(
        f"the file is cut short: {_place(layout, layout.trace_count)} has only {left_over} of its"
        f" {layout.record_bytes} bytes",
        SALVAGE if layout.trace_count else "Copy or export it again",
        layout.path,
    )


def salvage(layout: Layout) -> Layout:
    """The whole traces of a damaged file.

    The file's usual sampling words mark a header. Traces are whole if another header, or the end
    of the file, comes a whole number of records after them. Headers between may be blank.
    """
    size, lead = layout.record_bytes, SAMPLING_WORDS.start
    mark = (
        np.array([layout.stated["ns"], layout.stated["dt"]]).astype(f"{layout.order}u2").tobytes()
    )
    with layout.path.open("rb") as file, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as data:
        positions: list[int] = []
        at, end = layout.first, len(data)
        while at + size <= end:
            following = at + size
            after = data[following + lead : following + SAMPLING_WORDS.stop]
            if any(mark) and len(after) == len(mark) and after != mark:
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
        notes.warn(
            f"{layout.path.name}: kept {len(positions)} whole traces, and left out {lost} bytes."
        )
    if not positions:
        raise InputError("it holds no whole trace", "Copy or export it again", layout.path)
    return replace(layout, positions=np.array(positions), trace_count=len(positions))
