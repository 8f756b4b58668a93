"""Laying a figure's panels out and drawing it to PNG, with no display."""

import itertools
import logging
import threading
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from seisproc.qc.figures import Figure, Graph, Image

if TYPE_CHECKING:
    from seisproc.qc.canvas import Canvas

# Pixels.
CELL_WIDTH, CELL_HEIGHT, SINGLE_ROW_HEIGHT, TALLEST = 470, 390, 560, 1000
LEFT, RIGHT, BOTTOM, TOP, HEADING = 72, 15, 55, 35, 35
BAR, NARROWEST, WIDEST = 80, 1100, 1700
_drawing = threading.Lock()  # warning filters are global, and cluster workers have threads


def render(figure: Figure, path: Path | str) -> None:
    """Draw a figure to a PNG file."""
    Path(path).write_bytes(to_png(figure))


def to_png(figure: Figure) -> bytes:
    # Under a read-only home matplotlib falls back to a temporary folder, which needs no comment.
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    with _drawing, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # missing glyphs in users' names, and logarithms of zero
        return _draw(figure).to_png()


def _draw(figure: Figure) -> "Canvas":
    # Only a process that draws pays for importing matplotlib.
    from matplotlib.transforms import Bbox

    from seisproc.qc.canvas import Canvas
    from seisproc.qc.panels import draw_graph, draw_image

    panels = figure.panels
    columns = min(figure.columns, len(panels))
    rows = -(-len(panels) // columns)
    samples = [len(panel.y) for panel in panels if isinstance(panel, Image)]
    cell_height = CELL_HEIGHT
    if rows == 1 and samples:  # a long record fades if many samples share a pixel
        cell_height = min(max(max(samples) // 2, SINGLE_ROW_HEIGHT), TALLEST)
    cell_width = min(max(CELL_WIDTH, NARROWEST // columns), WIDEST // columns)
    canvas = Canvas(columns * cell_width, rows * cell_height + HEADING)
    canvas.text(columns * cell_width / 2, canvas.height - HEADING / 2, figure.title, size=12)
    for row in range(rows):
        members = panels[row * columns : (row + 1) * columns]
        bars = [_needs_bar(*pair) for pair in itertools.zip_longest(members, members[1:])]
        width = cell_width - LEFT - RIGHT - BAR * sum(bars) // columns
        left, bottom = LEFT, (rows - 1 - row) * cell_height + BOTTOM
        for panel, has_bar in zip(members, bars, strict=True):
            box = Bbox.from_bounds(left, bottom, width, cell_height - BOTTOM - TOP)
            if isinstance(panel, Graph):
                draw_graph(canvas, box, panel)
            else:
                draw_image(canvas, box, panel, has_bar)
            left += width + LEFT + RIGHT + BAR * has_bar
    return canvas


def _needs_bar(panel: Graph | Image, following: Graph | Image | None) -> bool:
    """Neighbours on one colour scale share the last one's bar."""
    if isinstance(panel, Graph):
        return False
    return not (isinstance(following, Image) and panel.limits and following.limits == panel.limits)
