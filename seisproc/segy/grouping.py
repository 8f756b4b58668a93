"""Which traces make each gather, in any trace order, without a sorted copy of the file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seisproc.gather import Array, Geometry
from seisproc.numerics.selection import spread
from seisproc.segy.damage import check_headers
from seisproc.segy.geometry import Locator, row_keys
from seisproc.segy.recordings import repeated_recordings, shot_numbers
from seisproc.segy.words import word_name

BLOCK_TRACES = 256
SAME_SOURCE = 5.0  # m; a shot's traces agree on its position far better than this
WIDEST_BIN = 100.0  # m
SAMPLED_GATHERS = 9
FEWEST_CHANNELS = 4  # in a usual shot, for one of a single trace to be suspect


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

    def sample(self, count: int = SAMPLED_GATHERS) -> list[Array]:
        """The traces of gathers spread over the file; of a vast one, its first."""
        return [self.traces(index)[:10_000] for index in spread(len(self), count)]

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
    runs = _scan(locator.reading(names), names)
    return _collect(runs, {name: column for column, name in enumerate(names)})


def _by_block(locator: Locator) -> Groups:
    """Sections often follow the seabed with their start time, which a gather cannot do."""
    runs = _scan(locator, (), lambda h, traces: [1 + traces // BLOCK_TRACES, locator.starts(h)])
    runs.keys[:, 1] = runs.keys[runs.live_before(), 1]
    return _collect(runs, {"block": 0, "start": 1} if np.ptp(runs.keys[:, 1]) else {"block": 0})


def _by_shot(locator: Locator) -> Groups:
    """By field record; failing that by source point, or by the source's position."""
    runs = _scan(locator, ["fldr", "ep"], lambda h, _: [*locator.position(h, "s").round(1).T])
    _renumber_lone_traces(locator, runs)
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
    locator.layout.assume(
        f"the field record numbers (byte 9) do not mark single shots,"
        f" so traces are grouped by {what}. --gather overrides."
    )
    return other


def _renumber_lone_traces(locator: Locator, runs: Runs) -> None:
    """A trace alone under its record number, at another shot's source, has the wrong number.

    Where several shots are there, as in a file with no coordinates, only the traces' order tells.
    """
    live = np.flatnonzero(runs.live)
    records, sources = runs.keys[live, 0], runs.keys[live, 2:]
    keys = row_keys([records, *np.rint(sources / SAME_SOURCE).T])
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    sizes = np.bincount(which, runs.spans[live, 1])
    if not len(sizes) or np.median(sizes[which]) < FEWEST_CHANNELS:
        return
    found: dict[bool, list[int]] = {}
    for row in first[sizes == 1]:
        is_peer = (sizes > 1) & np.all(abs(sources[first] - sources[row]) < SAME_SOURCE, axis=1)
        if not (shots := set(records[first[is_peer]])) or records[row] in shots:
            continue
        if len(shots) > 1:
            if FEWEST_CHANNELS * len(live) > sizes.sum():  # not in shot order
                continue
            shots &= set(records[max(row - 1, 0) : row + 2])
        found.setdefault(len(shots) == 1, []).append(runs.spans[live[row], 0])
        if len(shots) == 1:
            runs.keys[live[row], 0] = shots.pop()
    for is_placed, traces in found.items():
        outcome = "goes with the shot that it lies in" if is_placed else "is a gather by itself"
        locator.layout.warn(
            f"the field record number (byte 9) of {locator.layout.named(traces)} seems wrong, as"
            f" its shot has no other trace. It {outcome}; mend that word, or give --gather."
        )


def _one_source_each(shots: Array, positions: Array) -> bool:
    _, first, which = np.unique(shots, return_index=True, return_inverse=True)
    return bool(np.all(abs(positions - positions[first][which]) < SAME_SOURCE))


def _by_midpoint(locator: Locator) -> Groups:
    words = ("iline", "xline", "cdp")
    runs = _scan(locator, words)
    has_inline, has_crossline, has_cdp = (column.any() for column in runs.keys[runs.live].T)
    if has_inline and has_crossline:
        bins, by_cdp = _collect(runs, {"inline": 0, "crossline": 1}), _collect(runs, {"cdp": 2})
        is_mixed = len(_collect(runs, dict(zip(words, range(3), strict=True)))) > len(bins)
        if not has_cdp or (len(bins) == len(by_cdp) and not is_mixed):
            return bins
        if _fold(locator, by_cdp) < 2 or (not is_mixed and _fold(locator, bins) >= 2):
            return bins
        harm = "merge" if is_mixed else "split"
        locator.layout.assume(
            f"bytes 189 and 193 would {harm} its CMPs, so traces are"
            " grouped by cdp (byte 21). --gather iline,xline overrides."
        )
        return by_cdp
    if not has_cdp and runs.live.any():
        first, count = runs.spans[runs.live].T
        middle = len(first) // 2
        traces = np.array([first[0], first[middle] + count[middle] // 2, first[-1] + count[-1] - 1])
        if _is_wide(locator.stated(locator.layout.headers(traces))):
            raise locator.layout.error(
                "it has no CMP numbers (byte 21) and no inline and crossline (bytes 189 and 193)",
                "Bin the traces with `seisproc geometry`, or say where the numbers are with"
                " --header-map cdp=BYTE or iline=BYTE,xline=BYTE",
            )
    by_cdp = _collect(runs, {"cdp": 2})
    if "iline" in locator.unassigned and not locator.has_su_words and _fold(locator, by_cdp) < 2:
        locator.layout.assume(
            "revision 0 has no inline and crossline. If they are in"
            " bytes 189 and 193, give --header-map iline=189,xline=193."
        )
    return by_cdp


def _fold(locator: Locator, groups: Groups) -> float:
    """The usual number of offsets in these gathers, where one that is no single CMP has none."""
    folds = []
    for traces in groups.sample():
        geometry = locator.geometry(locator.layout.headers(traces))
        if len(geometry := geometry[geometry.live]):
            fold = len(np.unique(geometry.offset))
            folds.append(0 if _is_wide(geometry) or 2 * fold < len(geometry) else fold)
    return float(np.median(folds or [0]))


def _is_wide(geometry: Geometry) -> bool:
    """Whether the midpoints are too far apart for one CMP."""
    return bool(geometry.located.all() and np.ptp(geometry.midpoint, axis=0).max() > WIDEST_BIN)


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
    locator.layout.assume(
        f"receivers repeat under one field record number (byte 9), so"
        f" shots are parted {how}. --gather overrides."
    )
    return parted


def _scan(
    locator: Locator,
    words: Sequence[str],
    more: Callable[[Array, Array], list[Array]] = lambda *_: [],
) -> Runs:
    """One pass. The keys are these words, and what `more` makes of headers and trace numbers."""
    layout, changes = locator.layout, []
    for traces, headers in layout.scan():
        check_headers(layout, traces, headers)
        values = [locator.value(headers, name) for name in words]
        keys = np.column_stack([locator.live(traces, headers), *values, *more(headers, traces)])
        changes.append(np.column_stack([traces, keys])[_differs_from_last(keys)])
    table = np.concatenate(changes)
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
