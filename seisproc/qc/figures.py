"""What to plot, as plain data. `render` draws it, so no step imports matplotlib.

Axis labels carry their units, as in "Time (s)". All text is shown literally.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from seisproc.gather import Array
from seisproc.numerics.selection import at_most

CLIP_PERCENTILE = 95.0
CLIP_TRACES = 32


@dataclass(frozen=True)
class Curve:
    """A line or a set of points; a label puts it in the legend."""

    x: Array
    y: Array
    label: str = ""
    style: Literal["line", "dashed", "points"] = "line"


@dataclass(frozen=True)
class Graph:
    """Curves on one pair of axes."""

    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    y_limits: tuple[float, float] | None = None
    y_down: bool = False
    log_y: bool = False
    equal_scales: bool = False


@dataclass(frozen=True)
class Image:
    """Values of shape (len(x), len(y)), so a gather's traces go in as they are.

    Attributes:
        x, y: Monotonic coordinates; x may be uneven.
        limits: The colour scale's ends. None takes them from the values.
        signed: Grey about zero for amplitudes; False gives a rising scale for magnitudes.
        curves: Drawn over the image.
    """

    title: str
    x_label: str
    y_label: str
    x: Array
    y: Array
    values: Array
    value_label: str = "Amplitude"
    limits: tuple[float, float] | None = None
    signed: bool = True
    y_down: bool = True
    curves: Sequence[Curve] = ()


@dataclass(frozen=True)
class Figure:
    """One picture: panels in rows of `columns`. The caption says what to look for."""

    title: str
    panels: Sequence[Graph | Image]
    caption: str = ""
    columns: int = 3


def clip_level(values: Array) -> float:
    """An amplitude that few samples of a usual trace exceed, ignoring muted ones."""
    size = abs(values[at_most(CLIP_TRACES, len(values))])
    heard = size > 1e-4 * size.max(axis=1, keepdims=True)
    rows = zip(size, heard, strict=True)
    levels = [np.percentile(row[kept], CLIP_PERCENTILE) for row, kept in rows if kept.any()]
    return float(np.median(levels)) if levels else 1.0
