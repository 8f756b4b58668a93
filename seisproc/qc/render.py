"""Figures as PNGs, with no display."""

import gc
import io
import logging
import os
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from seisproc import notes
from seisproc.qc.figures import Figure
from seisproc.segy.durable import sync

STYLE: Any = {
    "text.parse_math": False,  # users' names stay text
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
}
_drawing = threading.Lock()  # styles and warning filters are global; cluster workers have threads


class Picture(NamedTuple):
    title: str
    caption: str
    png: bytes


def draw(figures: Iterable[Figure], label: str = "") -> list[Picture]:
    """The figures, titled with their task. One that cannot be drawn costs no traces."""
    pictures = []
    for figure in figures:
        title = f"{figure.title}: {label}" if label else figure.title
        try:
            pictures.append(Picture(title, figure.caption, to_png(replace(figure, title=title))))
        except Exception as error:
            if os.getenv("SEISPROC_DEBUG"):
                raise
            notes.warn(f"The plot '{figure.title}' could not be drawn ({error}).")
    return pictures


def save(pictures: Iterable[Picture], folder: Path, stem: str) -> list[dict[str, str]]:
    """Write them under numbered names, and list them as the report does."""
    plots = []
    for number, (title, caption, png) in enumerate(pictures, 1):
        folder.mkdir(exist_ok=True)
        (path := folder / f"{stem}-{number}.png").write_bytes(png)
        sync(path)
        plots.append({"file": path.name, "title": title, "caption": caption})
    return plots


def to_png(figure: Figure) -> bytes:
    # Under a read-only home matplotlib falls back to a temporary folder, which needs no comment.
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    png = io.BytesIO()
    with _drawing, _uncollected(), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # missing glyphs in users' names, and logarithms of zero
        # Only a process that draws pays for importing matplotlib.
        from matplotlib import rc_context
        from matplotlib.backends.backend_agg import FigureCanvasAgg

        from seisproc.qc.axes import draw_figure

        with rc_context(STYLE):
            FigureCanvasAgg(draw_figure(figure)).print_png(png, pil_kwargs={"compress_level": 1})
    return png.getvalue()


@contextmanager
def _uncollected() -> Iterator[None]:
    """A figure is a web of small objects. Collected once, at the end, they go at little cost;
    while they live, they would grow old and bring on passes over all that is in memory.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
