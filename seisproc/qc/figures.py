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


@dataclass(frozen=True)
class Section:
    """The axes of a section: CMP numbers or distances, with their label, and times in s.

    Its panels are gained by this `power` of time.
    """

    label: str
    numbers: Array
    times: Array
    power: int = 1

    def panels(
        self, sections: dict[str, Array], curves: Sequence[Curve] = ()
    ) -> list[Graph | Image]:
        """(traces, samples) arrays by title, on the first one's scale."""
        gain = np.maximum(self.times, 0) ** self.power
        gained = {title: values * gain for title, values in sections.items()}
        clip = 2 * clip_level(next(iter(gained.values())))
        axes = (self.label, "Time (s)", self.numbers, self.times)
        return [
            Image(title, *axes, values, gain_label(self.power), (-clip, clip), curves=curves)
            for title, values in gained.items()
        ]

    def change(self, before: Array, after: Array) -> list[Graph | Image]:
        return self.panels({"Before": before, "After": after, "Removed": before - after})


def gain_label(power: int) -> str:
    return "Amplitude" + {0: "", 1: " x time", 2: " x time²"}.get(power, f" x time^{power:g}")


def clip_level(values: Array) -> float:
    """An amplitude that few samples of a usual trace exceed, ignoring muted ones."""
    live = np.flatnonzero(values.any(axis=1))  # a part of a file leaves the rest of a section blank
    size = abs(values[live[at_most(CLIP_TRACES, len(live))]])
    heard = size > 1e-4 * size.max(axis=1, keepdims=True)
    rows = zip(size, heard, strict=True)
    levels = [np.percentile(row[kept], CLIP_PERCENTILE) for row, kept in rows if kept.any()]
    return float(np.median(levels)) if levels else 1.0
