"""A figure as a PNG, with no display."""

import io
import logging
import threading
import warnings
from typing import Any

from seisproc.qc.figures import Figure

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


def to_png(figure: Figure) -> bytes:
    # Under a read-only home matplotlib falls back to a temporary folder, which needs no comment.
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    # Only a process that draws pays for importing matplotlib.
    from matplotlib import rc_context
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    from seisproc.qc.axes import draw_figure

    png = io.BytesIO()
    with _drawing, warnings.catch_warnings(), rc_context(STYLE):
        warnings.simplefilter("ignore")  # missing glyphs in users' names, and logarithms of zero
        FigureCanvasAgg(draw_figure(figure)).print_png(png, pil_kwargs={"compress_level": 1})
    return png.getvalue()
