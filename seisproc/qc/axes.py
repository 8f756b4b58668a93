"""Drawing graphs, images and whole figures on matplotlib's Axes."""

import itertools
from collections.abc import Sequence
from typing import Any

import matplotlib.figure
import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.ticker import LogFormatter

from seisproc.gather import Array
from seisproc.qc.figures import Figure, Graph, Image, clip_level

OVERLAY_COLOURS = ("#ff3b30", "#00b7ff", "#ffb300", "#22cc55", "#e040fb", "#ff7f0e")
LINES: dict[str, dict[str, Any]] = {
    "line": {"linewidth": 1.1},
    "dashed": {"linewidth": 1.1, "linestyle": "--"},
    "points": {"linestyle": "", "marker": ".", "markersize": 4},
}
# In inches. Margins are fixed because a layout engine would draw each figure twice.
LEFT, RIGHT, BOTTOM, TOP, HEADING, BAR = 0.75, 0.25, 0.55, 0.35, 0.35, 0.8


def draw_figure(figure: Figure) -> matplotlib.figure.Figure:
    """The panels in their rows. Neighbours on one colour scale share the last one's bar."""
    panels = figure.panels
    columns = min(figure.columns, len(panels))
    rows = -(-len(panels) // columns)
    samples = [len(panel.y) for panel in panels if isinstance(panel, Image)]
    # A long record loses its contrast if many samples share a pixel.
    height = np.clip(max(samples) / 200, 5.6, 10) if rows == 1 and samples else 3.9
    width, total = np.clip(4.7 * columns, 11, 17), rows * height + HEADING
    page = matplotlib.figure.Figure((width, total), dpi=100)
    page.suptitle(figure.title, y=1 - 0.1 / total, size=12)

    def box(left: float, row: int, across: float) -> Axes:
        bottom, up = (rows - 1 - row) * height + BOTTOM, height - BOTTOM - TOP
        return page.add_axes((left / width, bottom / total, across / width, up / total))

    for row in range(rows):
        members = panels[row * columns : (row + 1) * columns]
        bars = [_needs_bar(*pair) for pair in itertools.zip_longest(members, members[1:])]
        # Ticks are most of the cost of drawing, so such neighbours share the first one's too.
        labelled = [True] + [
            bar or not _same_rows(*pair)
            for bar, pair in zip(bars, itertools.pairwise(members), strict=False)
        ]
        left, across = 0.0, (width - BAR * sum(bars) - LEFT * sum(labelled)) / columns - RIGHT
        for panel, has_bar, has_labels in zip(members, bars, labelled, strict=True):
            left += LEFT * has_labels
            ax = box(left, row, across)
            ax.locator_params(nbins=6)
            ax.yaxis.set_visible(has_labels)
            if isinstance(panel, Graph):
                draw_graph(ax, panel)
            else:
                drawn = draw_image(ax, panel)
                if has_bar:
                    bar = page.colorbar(drawn, box(left + across + 0.08, row, 0.1))
                    bar.set_label(panel.value_label)
                    bar.ax.locator_params(axis="y", nbins=4)
            left += across + RIGHT + BAR * has_bar
    return page


def draw_graph(ax: Axes, graph: Graph) -> None:
    if graph.log_y:
        ax.set_yscale("log")
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter(LogFormatter())
    _annotate(ax, graph, [f"C{number}" for number in range(10)])
    if graph.y_limits:
        ax.set_ylim(graph.y_limits)
    if graph.y_down:
        ax.yaxis.set_inverted(True)
    if graph.equal_scales:
        ax.set_aspect("equal", "datalim")
    ax.grid(color="0.9")


def draw_image(ax: Axes, image: Image) -> AxesImage:
    values = np.nan_to_num(image.values) if image.signed else image.values
    low, high = image.limits or (None, None)
    if image.signed:
        low, high = image.limits or (-(clip := clip_level(values)), clip)
        # Far beyond the colour scale, one sample would blot out its neighbours when resampled.
        values = np.clip(values, 10 * low, 10 * high)
    values, x_edges = _on_even_grid(values, np.asarray(image.x, float), 0)
    values, y_edges = _on_even_grid(values, np.asarray(image.y, float), 1)
    drawn = ax.imshow(
        values.T,
        "gray_r" if image.signed else "viridis",
        vmin=low,
        vmax=high,
        aspect="auto",
        origin="lower",
        extent=(*x_edges, *y_edges),
        interpolation="hanning",
        interpolation_stage="data",
    )
    ax.set(xlim=x_edges, ylim=y_edges[::-1] if image.y_down else y_edges)
    _annotate(ax, image, OVERLAY_COLOURS)
    return drawn


def _annotate(ax: Axes, panel: Graph | Image, colours: Sequence[str]) -> None:
    """The panel's curves, legend, title and axis labels."""
    named = []
    for curve, colour in zip(panel.curves, itertools.cycle(colours)):
        (line,) = ax.plot(curve.x, curve.y, color=colour, **LINES[curve.style])
        named += [(line, curve.label)] if curve.label else []
    if named:
        ax.legend(*zip(*named, strict=True), loc="upper right", fontsize=8)
    ax.set_title(panel.title, y=1)
    ax.set(xlabel=panel.x_label, ylabel=panel.y_label)


def _needs_bar(panel: Graph | Image, following: Graph | Image | None) -> bool:
    if isinstance(panel, Graph):
        return False
    return not (isinstance(following, Image) and panel.limits and following.limits == panel.limits)


def _same_rows(*pair: Graph | Image) -> bool:
    first, second = (panel.y if isinstance(panel, Image) else np.nan for panel in pair)
    return pair[0].y_label == pair[1].y_label and np.array_equal(first, second)


def _on_even_grid(values: Array, at: Array, axis: int) -> tuple[Array, tuple[float, float]]:
    """Nearest rows on an even grid, blank in gaps, and the grid's outer edges."""
    if len(at) < 2 or at[0] == at[-1]:
        return values, (at[0] - 0.5, at[-1] + 0.5)
    if at[-1] < at[0]:
        values, at = np.flip(values, axis), at[::-1]
    steps = np.diff(at)
    usual = max(float(np.median(steps)), (at[-1] - at[0]) / 4000)
    if np.ptp(steps) > 0.01 * usual:
        grid = np.linspace(at[0], at[-1], 2 * round((at[-1] - at[0]) / usual) + 1)
        nearest = np.searchsorted((at[1:] + at[:-1]) / 2, grid)
        gap = np.expand_dims(abs(at[nearest] - grid) > 2 * usual, 1 - axis)
        values = np.where(gap, np.nan, values.take(nearest, axis))
    half = (at[-1] - at[0]) / (values.shape[axis] - 1) / 2
    return values, (at[0] - half, at[-1] + half)
