"""Which traces make each gather, in any trace order, without a sorted copy of the file."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array
from seisproc.numerics.selection import spread
from seisproc.segy.damage import check_headers
from seisproc.segy.geometry import Locator
from seisproc.segy.recordings import repeated_recordings, shot_numbers
from seisproc.segy.words import word_name

BLOCK_TRACES = 256
SAME_SOURCE = 5.0  # m; a shot's traces agree on its position far better than this
WIDEST_BIN = 100.0  # m
SAMPLED_GATHERS = 9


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


class Runs(NamedTuple):
    """Runs of consecutive traces with equal keys: their keys, (first, count), and if they live."""

    keys: Array
    spans: Array
    live: Array

    def live_before(self) -> Array:
        """For each run, the last live one up to it; failing that, the first live one."""
        return np.maximum.accumulate(
            np.where(self.live, np.arange(len(self.live)), self.live.argmax())
        )


def group_traces(locator: Locator, by: str) -> Groups:
    """Group by "shot", "cdp", "block" (consecutive traces), or header words joined by commas."""
    by = by.strip().lower()
    if by == "shot":
        return _unmerged(locator, _by_shot(locator))
    if by in ("cdp", "cmp"):
        return _by_midpoint(locator)
    if by == "block":
        return _by_block(locator)
    names = [word_name(text) for text in by.split(",")]
    named = locator.reading(names)
    runs = _scan(locator, lambda headers, _: [named.value(headers, name) for name in names])
    return _collect(runs, {name: column for column, name in enumerate(names)})


def _by_block(locator: Locator) -> Groups:
    """Sections often follow the seabed with their start time, which a gather cannot do."""
    runs = _scan(locator, lambda h, traces: [1 + traces // BLOCK_TRACES, locator.starts(h)])
    runs.keys[:, 1] = runs.keys[runs.live_before(), 1]
    return _collect(runs, {"block": 0, "start": 1} if np.ptp(runs.keys[:, 1]) else {"block": 0})


def _by_shot(locator: Locator) -> Groups:
    """By field record; failing that by source point, or by the source's position."""
    runs = _scan(
        locator,
        lambda headers, _: [
            locator.value(headers, "fldr"),
            locator.value(headers, "ep"),
            *locator.position(headers, "s").round(1).T,
        ],
    )
    live, traces = runs.keys[runs.live], locator.layout.trace_count
    records = _collect(runs, {"shot": 0})
    gathered = 2 * len(records) <= traces
    if gathered and live[:, 0].any() and _one_source_each(live[:, 0], live[:, 2:]):
        return records
    # A dead trace's position may be missing, so it goes with the live trace before it.
    runs.keys[:, 2:] = runs.keys[runs.live_before(), 2:]
    if locator.coordinates == "ignore":
        other, what = _collect(runs, {"source point": 1}), "source point number (byte 17)"
    else:
        columns = ({"shot": 0} if gathered else {}) | {"source x": 2, "y": 3}
        other, what = _collect(runs, columns), "source position"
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
    runs = _scan(locator, lambda headers, _: [locator.value(headers, name) for name in words])
    has_inline, has_crossline, has_cdp = (column.any() for column in runs.keys[runs.live].T)
    if has_inline and has_crossline:
        bins, by_cdp = _collect(runs, {"inline": 0, "crossline": 1}), _collect(runs, {"cdp": 2})
        is_mixed = len(_collect(runs, dict(zip(words, range(3), strict=True)))) > len(bins)
        if not has_cdp or (len(bins) == len(by_cdp) and not is_mixed):
            return bins
        if _fold(locator, by_cdp) < 2 or (not is_mixed and _fold(locator, bins) >= 2):
            return bins
        harm = "merge" if is_mixed else "split"
        notes.assume(
            f"{locator.layout.path.name}: bytes 189 and 193 would {harm} its CMPs, so traces are"
            " grouped by cdp (byte 21). --gather iline,xline overrides."
        )
        return by_cdp
    if not has_cdp and runs.live.any():
        first, count = runs.spans[runs.live].T
        middle = len(first) // 2
        traces = np.array([first[0], first[middle] + count[middle] // 2, first[-1] + count[-1] - 1])
        ends = locator.geometry(locator.layout.headers(traces))
        if ends.located.all() and np.ptp(ends.midpoint, axis=0).max() > WIDEST_BIN:
            raise InputError(
                "it has no CMP numbers (byte 21) and no inline and crossline (bytes 189 and 193)",
                "Bin the traces with `seisproc geometry`, or say where the numbers are with"
                " --header-map cdp=BYTE or iline=BYTE,xline=BYTE",
                locator.layout.path,
            )
    by_cdp = _collect(runs, {"cdp": 2})
    if "iline" in locator.unassigned and not locator.has_su_words and _fold(locator, by_cdp) < 2:
        notes.assume(
            f"{locator.layout.path.name}: revision 0 has no inline and crossline. If they are in"
            " bytes 189 and 193, give --header-map iline=189,xline=193."
        )
    return by_cdp


def _fold(locator: Locator, groups: Groups) -> float:
    """The usual number of offsets in these gathers, where one that is no single CMP has none."""
    folds = []
    for index in spread(len(groups), SAMPLED_GATHERS):
        headers = locator.layout.headers(groups.traces(index)[:10_000])
        geometry = locator.with_offsets(locator.geometry(headers))
        if len(geometry := geometry[geometry.live]):
            fold = len(np.unique(geometry.offset))
            is_wide = (
                geometry.located.all() and np.ptp(geometry.midpoint, axis=0).max() > WIDEST_BIN
            )
            folds.append(0 if is_wide or 2 * fold < len(geometry) else fold)
    return float(np.median(folds or [0]))


def merged_shots(locator: Locator, groups: Groups) -> list[int]:
    """Those that record the same receivers twice, among a few gathers and the largest."""
    tried = sorted({*spread(len(groups), SAMPLED_GATHERS).tolist(), int(groups.sizes.argmax())})
    return [i for i in tried if repeated_recordings(locator, groups.traces(i)[:100_000])]


def _unmerged(locator: Locator, groups: Groups) -> Groups:
    """Part the shots that share a gather: by source point, or where their receivers start again."""
    if not merged_shots(locator, groups):
        return groups
    keys, runs, by_point = [], [], True
    for index in range(len(groups)):
        traces = groups.traces(index)
        parts = np.ones(len(traces), int)
        found = repeated_recordings(locator, traces)
        if found and (numbers := shot_numbers(found)) is not None:
            by_point &= len(np.unique(found.points)) == numbers.max() + 1
            before = np.searchsorted(found.rows, np.arange(len(traces)), "right") - 1
            parts += numbers[before.clip(0)]
        first = np.flatnonzero(
            _differs_from_last(np.column_stack([parts, traces - np.arange(len(traces))]))
        )
        keys.append(np.column_stack([np.tile(groups.keys[index], (len(first), 1)), parts[first]]))
        runs.append(np.column_stack([traces[first], np.diff(first, append=len(traces))]))
    table = Runs(np.concatenate(keys), np.concatenate(runs), np.ones(sum(map(len, runs)), bool))
    parted = _collect(table, {name: i for i, name in enumerate((*groups.names, "part"))})
    if len(parted) == len(groups):
        return groups
    how = "by source point number (byte 17)" if by_point else "where the receivers start again"
    notes.assume(
        f"{locator.layout.path.name}: receivers repeat under one field record number (byte 9), so"
        f" shots are parted {how}. --gather overrides."
    )
    return parted


def _scan(locator: Locator, columns: Callable[[Array, Array], list[Array]]) -> Runs:
    """One pass over the headers. `columns` makes the keys from headers and trace numbers."""
    layout = locator.layout

    def changes() -> Iterator[Array]:
        for traces in layout.chunks():
            headers = layout.headers(traces)
            check_headers(layout, traces, headers)
            keys = np.column_stack([locator.live(traces, headers), *columns(headers, traces)])
            yield np.column_stack([traces, keys])[_differs_from_last(keys)]

    table = np.concatenate(list(changes()))
    first = table[:, 0].astype(np.int64)
    spans = np.column_stack([first, np.diff(first, append=layout.trace_count)])
    return Runs(table[:, 2:], spans, table[:, 1] != 0)


def _differs_from_last(keys: Array) -> Array:
    return np.append(True, np.any(keys[1:] != keys[:-1], axis=1))


def _collect(runs: Runs, columns: dict[str, int]) -> Groups:
    """Group by these columns of the keys.

    A dead trace whose key is blank, or its own alone, joins the live trace before it: it would
    otherwise count as a gather, and shift the numbers that --select refers to.
    """
    keys = runs.keys[:, list(columns.values())]
    order, starts = _sorted(keys)
    is_alone = np.add.reduceat(runs.spans[order, 1], starts) == 1
    is_blank = ~keys[order[starts]].any(axis=1)
    is_stray = (is_alone | is_blank) & ~np.logical_or.reduceat(runs.live[order], starts)
    if is_stray.any():
        strays = order[np.repeat(is_stray, np.diff(starts, append=len(keys)))]
        keys[strays] = keys[runs.live_before()[strays]]
        order, starts = _sorted(keys)
    return Groups(
        tuple(columns), keys[order[starts]], runs.spans[order], np.append(starts, len(keys))
    )


def _sorted(keys: Array) -> tuple[Array, Array]:
    """The order that sorts the rows, and where in it each new key begins."""
    order = np.lexsort(keys.T[::-1])
    return order, np.flatnonzero(_differs_from_last(keys[order]))
