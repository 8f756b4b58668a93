"""Each measured figure against gather, with its outliers, laid out for a small inline graph."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisproc.gather import Array
from seisproc.qc.names import plain_name

Rows = Sequence[Mapping[str, Any]]
WIDTH, HEIGHT = 400, 100  # as in report.html
# An outlier is this many standard deviations from the median of so many gathers about it.
DEVIATIONS, NEIGHBOURS = 5.0, 9
MOST_NAMED = 5


@dataclass(frozen=True)
class Trend:
    """Positions are in the graph's units, with y down. `unnamed` counts the lesser outliers."""

    title: str
    points: str
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    outliers: list[tuple[float, float, str]]
    unnamed: int


def trends(rows: Rows) -> Iterator[Trend]:
    """One for each number that varies from row to row."""
    for key in dict.fromkeys(key for row in rows for key in row if key != "seconds"):
        known = [i for i, row in enumerate(rows) if type(row.get(key)) in (int, float)]
        values = np.array([rows[i][key] for i in known], float)
        if len(values) < 3 or not np.ptp(values):
            continue
        x = (WIDTH * np.array(known) / (len(rows) - 1)).round(1)
        y = (HEIGHT * (values.max() - values) / np.ptp(values)).round(1)
        # The ends of each part, so that no spike is lost however many rows there are.
        parts = np.array_split(np.arange(len(y)), min(len(y), WIDTH // 2))
        drawn = np.unique([(part[y[part].argmin()], part[y[part].argmax()]) for part in parts])
        ticks = np.unique([0, len(rows) // 2, len(rows) - 1])
        levels = np.linspace(values.max(), values.min(), 3)
        digits = int(np.clip(3 + np.log10(abs(values).max() / np.ptp(values)), 3, 7))
        odd = outliers(values)
        yield Trend(
            plain_name(key),
            " ".join(f"{x[i]:g},{y[i]:g}" for i in drawn),
            [(WIDTH * i / (len(rows) - 1), rows[i]["label"]) for i in ticks],
            [(HEIGHT * i / 2, f"{level:.{digits}g}") for i, level in enumerate(levels)],
            [
                (x[i], y[i], f"{rows[known[i]]['label']} ({values[i]:.{digits}g})")
                for i in odd[:MOST_NAMED]
            ],
            len(odd[MOST_NAMED:]),
        )


def outliers(values: Array) -> Array:
    """The places of values that stand out from their neighbours, the farthest first."""
    windows = sliding_window_view(np.pad(values, NEIGHBOURS // 2, "reflect"), NEIGHBOURS)
    away = abs(values - np.median(windows, axis=1))
    # The median step between neighbours is about one deviation of their scatter. On a smooth or
    # rounded curve it is nil, and a ripple beside the curve's range is no outlier.
    limit = max(DEVIATIONS * np.median(abs(np.diff(values))), np.ptp(values) / DEVIATIONS)
    order = np.argsort(-away, kind="stable")
    return order[away[order] > limit]
