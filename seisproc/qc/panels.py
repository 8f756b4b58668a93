"""Drawing one graph or image in its box, with its axes, legend and colour bar."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle

import matplotlib
import numpy as np
import PIL.Image
from matplotlib.transforms import Bbox

from seisproc.gather import Array
from seisproc.qc.canvas import Canvas, Scale, text_width
from seisproc.qc.figures import Curve, Graph, Image, clip_level

GRAPH_COLOURS = tuple(matplotlib.colors.TABLEAU_COLORS)
OVERLAY_COLOURS = ("#ff3b30", "#00b7ff", "#ffb300", "#22cc55", "#e040fb", "#ff7f0e")
GRID_COLOUR = "#e4e4e4"
MARGIN = 0.05  # of a graph's range, left free at each end
# Pixels.
TICK, X_TICK_SPACING, Y_TICK_SPACING, BAR_TICK_SPACING = 4, 60, 52, 70
BAR_GAP, BAR_WIDTH, LEGEND_ROW, LEGEND_SAMPLE = 8, 10, 17, 22


def draw_graph(canvas: Canvas, box: Bbox, graph: Graph) -> None:
    x_range = _range([curve.x for curve in graph.curves])
    y_range = graph.y_limits or _range([curve.y for curve in graph.curves], graph.log_y)
    if graph.y_down:
        y_range = max(y_range), min(y_range)
    x, y = _scales(box, x_range, y_range)
    y = replace(y, log=graph.log_y)
    if graph.equal_scales:
        step = max(abs(scale.last - scale.first) / scale.length for scale in (x, y))
        x, y = _widened(x, step), _widened(y, step)
    _draw_axes(canvas, x, y, graph)
    _draw_curves(canvas, x, y, graph.curves, GRAPH_COLOURS)
    canvas.box(box)


def draw_image(canvas: Canvas, box: Bbox, image: Image, has_bar: bool) -> None:
    values = np.nan_to_num(image.values) if image.signed else image.values
    low, high = _apart(*(image.limits or _colour_limits(values, image.signed)))
    # Far beyond the colour scale, one sample would blot out its neighbours when resampled.
    levels = np.clip((values - low) / (high - low), -10, 11).astype(np.float32)
    levels, x_edges = _on_even_grid(levels, np.asarray(image.x, float), 0)
    levels, y_edges = _on_even_grid(levels, np.asarray(image.y, float), 1)
    if image.y_down:
        levels, y_edges = levels[:, ::-1], y_edges[::-1]
    x, y = _scales(box, x_edges, y_edges)
    colour_map = matplotlib.colormaps["gray_r" if image.signed else "viridis"]

    def paint(levels: Array, left: int, width: int) -> None:
        picture = PIL.Image.fromarray(np.ascontiguousarray(levels.T))
        resampled = picture.resize((width, y.length), PIL.Image.Resampling.HAMMING)
        canvas.paste(left, y.start, colour_map(np.asarray(resampled), bytes=True))

    paint(levels, x.start, x.length)
    _draw_axes(canvas, x, y, image)
    _draw_curves(canvas, x, y, image.curves, OVERLAY_COLOURS)
    canvas.box(box)
    if has_bar:
        left = x.end + BAR_GAP
        paint(np.linspace([0], [1], 256, dtype=np.float32).T, left, BAR_WIDTH)
        canvas.box(Bbox.from_bounds(left, y.start, BAR_WIDTH, y.length))
        scale = replace(y, first=low, last=high)
        _draw_upright_axis(canvas, scale, left + BAR_WIDTH, 1, image.value_label, BAR_TICK_SPACING)


def _draw_axes(canvas: Canvas, x: Scale, y: Scale, panel: Graph | Image) -> None:
    middle = (x.start + x.end) / 2
    canvas.text(middle, y.end + 13, panel.title, size=10)
    columns, labels, common = x.ticks(X_TICK_SPACING)
    canvas.rules(columns, y.start, columns, y.start - TICK)
    for column, label in zip(columns, labels, strict=True):
        canvas.text(column, y.start - 15, label)
    canvas.text(middle, y.start - 34, panel.x_label)
    canvas.text(x.end, y.start - 34, common, along=1)
    rows = _draw_upright_axis(canvas, y, x.start, -1, panel.y_label, Y_TICK_SPACING)
    if isinstance(panel, Graph):
        canvas.rules(columns, y.start, columns, y.end, GRID_COLOUR)
        canvas.rules(x.start, rows, x.end, rows, GRID_COLOUR)


def _draw_upright_axis(
    canvas: Canvas, scale: Scale, edge: int, side: int, name: str, spacing: int
) -> Array:
    """Ticks and labels on the left (-1) or right (1) side of `edge`. Returns the ticks' rows."""
    rows, labels, common = scale.ticks(spacing)
    canvas.rules(edge, rows, edge + side * TICK, rows)
    for row, label in [*zip(rows, labels, strict=True), (scale.end + 14, common)]:
        canvas.text(edge + side * (TICK + 4), row, label, along=(1 - side) / 2)
    reach = TICK + 15 + max((text_width(label, 9) for label in labels), default=0)
    canvas.text(edge + side * min(reach, 65), (scale.start + scale.end) / 2, name, level=False)
    return rows


def _draw_curves(
    canvas: Canvas, x: Scale, y: Scale, curves: Sequence[Curve], colours: Sequence[str]
) -> None:
    box = Bbox.from_extents(x.start, y.start, x.end, y.end)
    coloured = list(zip(curves, cycle(colours)))
    for curve, colour in coloured:
        canvas.curve(x.pixels(curve.x), y.pixels(curve.y), colour, curve.style, box)
    named = [(curve, colour) for curve, colour in coloured if curve.label]
    if not named:
        return
    right, top = x.end - 5, y.end - 5
    left = right - max(text_width(curve.label, 8) for curve, _ in named) - LEGEND_SAMPLE - 18
    bottom = top - LEGEND_ROW * len(named) - 4
    canvas.box(Bbox.from_extents(left, bottom, right, top), "#cccccc", "#ffffffcc")
    sample = left + 6 + np.linspace(0, LEGEND_SAMPLE, 3)
    for number, (curve, colour) in enumerate(named):
        row = top - 2 - LEGEND_ROW * (number + 0.5)
        canvas.curve(sample, np.full(3, row), colour, curve.style)
        canvas.text(sample[-1] + 6, row, curve.label, size=8, along=0)


def _scales(box: Bbox, x: tuple[float, float], y: tuple[float, float]) -> tuple[Scale, Scale]:
    left, bottom, right, top = map(round, box.extents)
    return Scale(*_apart(*x), left, right), Scale(*_apart(*y), bottom, top)


def _widened(scale: Scale, step: float) -> Scale:
    """The scale about the same middle, at `step` a pixel."""
    middle = (scale.first + scale.last) / 2
    half = np.copysign(step * scale.length / 2, scale.last - scale.first)
    return replace(scale, first=middle - half, last=middle + half)


def _range(series: Sequence[Array], log: bool = False) -> tuple[float, float]:
    """Limits that hold every finite value, with a margin."""
    values = np.concatenate([np.empty(0), *map(np.ravel, series)])
    values = np.log(values) if log else values
    values = values[np.isfinite(values)]
    low, high = _apart(values.min(), values.max()) if len(values) else (0.0, 1.0)
    low, high = low - MARGIN * (high - low), high + MARGIN * (high - low)
    return (np.exp(low), np.exp(high)) if log else (low, high)


def _apart(first: float, last: float) -> tuple[float, float]:
    """Limits that a scale can span, even if these are equal."""
    if abs(last - first) > 1e-9 * abs(first):
        return float(first), float(last)
    half = MARGIN * abs(float(first)) or 1.0
    return first - half, first + half


def _colour_limits(values: Array, signed: bool) -> tuple[float, float]:
    if signed:
        clip = clip_level(values)
        return -clip, clip
    finite = values[np.isfinite(values)]
    return (finite.min(), finite.max()) if len(finite) else (0.0, 1.0)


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
