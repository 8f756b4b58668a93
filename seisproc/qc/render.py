"""Drawing figures to PNG, with no display and without pyplot."""

import io
import itertools
import logging
import threading
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from seisproc.gather import Array
from seisproc.qc.figures import Curve, Figure, Graph, Image
from seisproc.qc.standard import clip_level

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

# Inches. Fixed margins and label positions draw in half the time of matplotlib's own layout.
CELL_WIDTH, CELL_HEIGHT, SINGLE_ROW_HEIGHT = 4.7, 3.9, 5.6
LEFT, RIGHT, BOTTOM, TOP, HEADING = 0.72, 0.15, 0.55, 0.35, 0.35
BAR, NARROWEST, WIDEST = 0.8, 11.0, 17.0
DPI = 100
STYLE = {
    "text.parse_math": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titley": 1.0,
    "axes.formatter.limits": (-3, 5),
}
LINE_STYLES = {"line": "-", "dashed": "--", "points": "."}
OVERLAY_COLOURS = ("#ff3b30", "#00b7ff", "#ffb300", "#22cc55", "#e040fb", "#ff7f0e")
_drawing = threading.Lock()  # matplotlib's settings are global, and cluster workers have threads


def render(figure: Figure, path: Path | str) -> None:
    """Draw a figure to a PNG file."""
    Path(path).write_bytes(to_png(figure))


def to_png(figure: Figure) -> bytes:
    # Under a read-only home matplotlib falls back to a temporary folder, which needs no comment.
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    import matplotlib
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    with _drawing, matplotlib.rc_context(STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.simplefilter("ignore")  # missing glyphs in users' names, and flat panels
        png = io.BytesIO()
        FigureCanvasAgg(_draw(figure)).print_png(png, pil_kwargs={"compress_level": 1})
        return png.getvalue()


def _draw(figure: Figure) -> "Canvas":
    from matplotlib.figure import Figure as Canvas

    panels = figure.panels
    columns = min(figure.columns, len(panels))
    rows = -(-len(panels) // columns)
    only_graphs = all(isinstance(panel, Graph) for panel in panels)
    cell_height = SINGLE_ROW_HEIGHT if rows == 1 and not only_graphs else CELL_HEIGHT
    cell_width = min(max(CELL_WIDTH, NARROWEST / columns), WIDEST / columns)
    width, height = columns * cell_width, rows * cell_height + HEADING
    canvas = Canvas(figsize=(width, height), dpi=DPI)
    canvas.text(0.5, 1 - 0.08 / height, figure.title, ha="center", va="top", size=12)

    high = cell_height - BOTTOM - TOP

    def add_axes(left: float, bottom: float, wide: float) -> "Axes":
        return canvas.add_axes((left / width, bottom / height, wide / width, high / height))

    for row in range(rows):
        members = list(panels[row * columns : (row + 1) * columns])
        bars = [_needs_bar(*pair) for pair in itertools.zip_longest(members, members[1:])]
        wide = cell_width - LEFT - RIGHT - BAR * sum(bars) / columns
        left, bottom = LEFT, (rows - 1 - row) * cell_height + BOTTOM
        for panel, has_bar in zip(members, bars, strict=True):
            axes = add_axes(left, bottom, wide)
            if isinstance(panel, Graph):
                _draw_graph(axes, panel)
            else:
                bar = add_axes(left + wide + 0.08, bottom, 0.1) if has_bar else None
                _draw_image(axes, bar, panel)
            axes.set(title=panel.title, xlabel=panel.x_label, ylabel=panel.y_label)
            axes.locator_params(axis="x", nbins=max(3, int(1.6 * wide)))
            if axes.get_yscale() == "linear":
                axes.locator_params(axis="y", nbins=int(1.8 * high))
            axes.xaxis.set_label_coords(0.5, -0.27 / high)
            axes.yaxis.set_label_coords(-0.5 / wide, 0.5)
            left += wide + LEFT + RIGHT + BAR * has_bar
    return canvas


def _needs_bar(panel: Graph | Image, following: Graph | Image | None) -> bool:
    """Neighbours on one colour scale share the last one's bar."""
    if isinstance(panel, Graph):
        return False
    return not (isinstance(following, Image) and panel.limits and following.limits == panel.limits)


def _draw_graph(axes: "Axes", graph: Graph) -> None:
    for curve in graph.curves:
        _draw_curve(axes, curve, None)
    if graph.log_y:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("")
    if graph.y_limits:
        axes.set_ylim(graph.y_limits)
    if graph.y_down and not axes.yaxis_inverted():
        axes.invert_yaxis()
    if graph.equal_scales:
        axes.set_aspect("equal", adjustable="datalim")
    axes.grid(alpha=0.3)
    _add_legend(axes)


def _draw_image(axes: "Axes", bar: "Axes | None", image: Image) -> None:
    values = np.nan_to_num(image.values) if image.signed else image.values
    clip = clip_level(values) if image.signed and not image.limits else 0.0
    low, high = image.limits or ((-clip, clip) if image.signed else (None, None))
    values, x_edges = _on_even_grid(values, np.asarray(image.x, float), 0)
    values, y_edges = _on_even_grid(values, np.asarray(image.y, float), 1)
    drawn = axes.imshow(
        values.T,
        cmap="gray_r" if image.signed else "viridis",
        vmin=low,
        vmax=high,
        extent=(*x_edges, *y_edges),
        origin="lower",
        aspect="auto",
        interpolation="hanning",
        interpolation_stage="data",
    )
    axes.autoscale(False)
    axes.set_ylim(y_edges[::-1] if image.y_down else y_edges)
    for index, curve in enumerate(image.curves):
        _draw_curve(axes, curve, OVERLAY_COLOURS[index % len(OVERLAY_COLOURS)])
    _add_legend(axes)
    if bar:
        axes.figure.colorbar(drawn, bar, label=image.value_label)
        bar.locator_params(axis="y", nbins=4)
        bar.yaxis.set_label_coords(5.8, 0.5)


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


def _draw_curve(axes: "Axes", curve: Curve, colour: str | None) -> None:
    style = LINE_STYLES[curve.style]
    axes.plot(curve.x, curve.y, style, label=curve.label, color=colour, lw=1.1, ms=3)


def _add_legend(axes: "Axes") -> None:
    named = [line for line in axes.get_lines() if not str(line.get_label()).startswith("_child")]
    if named:
        axes.legend(named, [str(line.get_label()) for line in named], loc="upper right", fontsize=8)
