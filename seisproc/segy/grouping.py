"""Which traces make each gather, in any trace order, without a sorted copy of the file."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array
from seisproc.segy.damage import check_headers
from seisproc.segy.geometry import Locator
from seisproc.segy.words import word_name

BLOCK_TRACES = 256
SAME_SOURCE = 5.0  # m; a shot's traces agree on its position far better than this


@dataclass(frozen=True)
class Groups:
    """Gathers in the order of their keys, as runs of consecutive traces.

    A sorted file has one run a gather, so the index does not grow with the number of traces.

    Attributes:
        names, keys: The words that tell gathers apart, and their values, one row a gather.
        runs: (first trace, count) rows; gather i has those from `bounds[i]` to `bounds[i + 1]`.
    """

    names: tuple[str, ...]
    keys: Array
    runs: Array
    bounds: Array

    def __len__(self) -> int:
        return len(self.keys)

    def traces(self, index: int) -> Array:
        first, count = self.runs[self.bounds[index] : self.bounds[index + 1]].T
        return np.arange(count.sum()) + np.repeat(first - (np.cumsum(count) - count), count)

    def label(self, index: int) -> str:
        pairs = zip(self.names, self.keys[index], strict=True)
        return ", ".join(f"{name} {value:.12g}" for name, value in pairs)

    @property
    def sizes(self) -> Array:
        return np.add.reduceat(self.runs[:, 1], self.bounds[:-1])


def group_traces(locator: Locator, by: str) -> Groups:
    """Group by "shot", "cdp", "block" (consecutive traces), or header words joined by commas."""
    by = by.strip().lower()
    if by == "shot":
        return _by_shot(locator)
    if by in ("cdp", "cmp"):
        return _by_midpoint(locator)
    if by == "block":
        keys, runs = _scan(locator, lambda _, traces: [1 + traces // BLOCK_TRACES])
        return _collect(("block",), keys, runs)
    names = tuple(word_name(text) for text in by.split(","))
    return _collect(names, *_scan(locator, lambda h, _: [locator.value(h, n) for n in names]))


def _by_shot(locator: Locator) -> Groups:
    """By field record; failing that by source point, or by the source's position."""
    keys, runs = _scan(
        locator,
        lambda headers, _: [
            locator.value(headers, "fldr"),
            locator.value(headers, "ep"),
            *(locator.position(headers, "s") * locator.live(headers)[:, None]).round(1).T,
            locator.live(headers),
        ],
    )
    live, traces = keys[:, 4] != 0, locator.layout.trace_count
    records = _collect(("shot",), keys[:, :1], runs)
    gathered = 2 * len(records) <= traces
    if gathered and records.keys.any() and _one_source_each(keys[live, 0], keys[live, 2:4]):
        return records
    # A dead trace's position may be missing, so it goes with the live trace before it.
    nearest = np.maximum.accumulate(np.where(live, np.arange(len(keys)), live.argmax()))
    keys[:, 2:4] = keys[nearest, 2:4]
    if locator.coordinates == "ignore":
        names, columns, what = ("source point",), [1], "source point number (byte 17)"
        other = _collect(names, keys[:, columns], runs)
    else:
        columns, what = ([0, 2, 3] if gathered else [2, 3]), "source position"
        other = _collect(("shot", "source x", "y")[-len(columns) :], keys[:, columns], runs)
    if 2 * len(other) > traces or (gathered and len(other) <= len(records)):
        return records
    notes.assume(
        f"{locator.layout.path.name}: the field record numbers (byte 9) do not mark single shots,"
        f" so traces are grouped by {what}. --gather overrides."
    )
    return other


def _one_source_each(shots: Array, positions: Array) -> bool:
    _, first, which = np.unique(shots, return_index=True, return_inverse=True)
    return bool(np.all(abs(positions - positions[first][which]) < SAME_SOURCE))


def _by_midpoint(locator: Locator) -> Groups:
    words = ("iline", "xline", "cdp")
    keys, runs = _scan(locator, lambda headers, _: [locator.value(headers, n) for n in words])
    if keys[:, 0].any() and keys[:, 1].any():
        return _collect(("inline", "crossline"), keys[:, :2], runs)
    if not keys[:, 2].any():
        count = locator.layout.trace_count
        ends = locator.geometry(locator.layout.headers(np.array([0, count // 2, count - 1])))
        if ends.located.all() and np.ptp(ends.midpoint, axis=0).max() > 100:
            raise InputError(
                "it has no CMP numbers (byte 21) and no inline and crossline (bytes 189 and 193)",
                "Bin the traces first, or say where the numbers are with --header-map cdp=BYTE",
                locator.layout.path,
            )
    return _collect(("cdp",), keys[:, 2:], runs)


def _scan(locator: Locator, columns: Callable[[Array, Array], list[Array]]) -> tuple[Array, Array]:
    """The keys and the (first, count) of each run of traces with equal keys."""
    layout = locator.layout
    first_header = layout.headers(np.arange(1))

    def changes() -> Iterator[Array]:
        for traces in layout.chunks():
            headers = layout.headers(traces)
            check_headers(layout, traces, headers, first_header)
            keys = np.column_stack(columns(headers, traces))
            new = np.append(True, np.any(keys[1:] != keys[:-1], axis=1))
            yield np.column_stack([traces, keys])[new]

    table = np.concatenate(list(changes()))
    first = table[:, 0].astype(np.int64)
    return table[:, 1:], np.column_stack([first, np.diff(first, append=layout.trace_count)])


def _collect(names: tuple[str, ...], keys: Array, runs: Array) -> Groups:
    order = np.lexsort(keys.T[::-1])
    keys = keys[order]
    starts = np.flatnonzero(np.append(True, np.any(keys[1:] != keys[:-1], axis=1)))
    return Groups(names, keys[starts], runs[order], np.append(starts, len(keys)))
