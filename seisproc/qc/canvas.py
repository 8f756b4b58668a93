"""Text, lines and pixels on matplotlib's Agg renderer, and the scales that place them.

matplotlib's Axes are not used: building their ticks takes several times as long as drawing a
figure. Positions are in pixels, from the bottom left.
"""

import io
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import PIL.Image
from matplotlib import ticker
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Bbox, IdentityTransform

from seisproc.gather import Array

DPI = 100
LONGEST_TEXT = 300  # characters; more than a figure is wide


@dataclass(frozen=True)
class Scale:
    """Puts the value `first` at the pixel `start`, and `last` at `end`."""

    first: float
    last: float
    start: int
    end: int
    log: bool = False

    @property
    def length(self) -> int:
        return self.end - self.start

    def pixels(self, values: Any) -> Array:
        warp: Any = np.log if self.log else np.asarray
        share = (warp(values) - warp(self.first)) / (warp(self.last) - warp(self.first))
        return self.start + share * self.length

    def ticks(self, spacing: float) -> tuple[Array, list[str], str]:
        """Ticks at least `spacing` apart: their pixels, labels, and any common factor."""
        low, high = sorted((self.first, self.last))
        count = max(3, int(self.length / spacing))
        decades = self.log and high > 30 * low
        locator = (
            ticker.LogLocator(numticks=count)
            if decades
            else ticker.MaxNLocator(count, steps=[1, 2, 2.5, 5, 10])
        )
        values = np.asarray(locator.tick_values(low, high))
        pixels = self.pixels(values)
        shown = (pixels > self.start - 1) & (pixels < self.end + 1)
        values, pixels = values[shown], pixels[shown]
        if decades:
            return pixels, [f"{value:g}" for value in values], ""
        formatter: Any = ticker.ScalarFormatter(useOffset=False, useMathText=False, useLocale=False)
        formatter.set_powerlimits((-3, 5))
        formatter.create_dummy_axis()
        formatter.axis.set_view_interval(low, high)
        return pixels, formatter.format_ticks(values), formatter.get_offset()


class Canvas:
    """A white picture to draw on."""

    def __init__(self, width: int, height: int) -> None:
        self.height, self._agg = height, RendererAgg(width, height, DPI)
        np.asarray(self._agg.buffer_rgba())[...] = 255

    def text(
        self, x: float, y: float, text: str, size: int = 9, along: float = 0.5, level: bool = True
    ) -> None:
        """Literal text, level or reading upwards, with the point `along` it at (x, y)."""
        ink = _lettering(text, size)
        back, drop = along * ink.shape[1], len(ink) / 2
        if level:
            self.paste(round(x - back), round(y - drop), ink)
        else:
            self.paste(round(x - drop), round(y - back), np.rot90(ink, -1))

    def curve(self, x: Any, y: Any, colour: str, style: str, within: Bbox | None = None) -> None:
        """A "line", "dashed" line or "points", broken at NaN and cut off outside `within`."""
        pen = self._pen(colour, 1.1)
        pen.set_clip_rectangle(within)
        path = Path(np.column_stack([x, y]))
        if style == "points":
            dot = Path.unit_circle(), Affine2D().scale(1.0)
            self._agg.draw_markers(pen, *dot, path, IdentityTransform(), to_rgba(colour))
        else:
            pen.set_dashes(0, [4, 2] if style == "dashed" else None)
            self._agg.draw_path(pen, path, IdentityTransform())

    def rules(self, x0: Any, y0: Any, x1: Any, y1: Any, colour: str = "black") -> None:
        """Sharp level or upright lines, from each (x0, y0) to its (x1, y1)."""
        ends = np.column_stack(np.broadcast_arrays(x0, y0, x1, y1)).reshape(-1, 2)
        path = Path(ends, np.tile([Path.MOVETO, Path.LINETO], len(ends) // 2))
        self._agg.draw_path(self._pen(colour, 0.72), path, IdentityTransform())

    def box(self, box: Bbox, colour: str = "black", fill: str | None = None) -> None:
        place = Affine2D().scale(box.width, box.height).translate(box.x0, box.y0)
        face = to_rgba(fill) if fill else None
        self._agg.draw_path(self._pen(colour, 0.72), Path.unit_rectangle(), place, face)

    def paste(self, left: int, bottom: int, colours: Array) -> None:
        """RGBA bytes of shape (height, width, 4), whose first row is the lowest."""
        self._agg.draw_image(self._agg.new_gc(), left, bottom, np.ascontiguousarray(colours))

    def to_png(self) -> bytes:
        png, pixels = io.BytesIO(), np.asarray(self._agg.buffer_rgba())
        is_grey = all(np.array_equal(pixels[..., 0], pixels[..., n]) for n in (1, 2))
        picture = PIL.Image.fromarray(pixels).convert("L" if is_grey else "RGB")
        picture.save(png, "png", compress_level=1)
        return png.getvalue()

    def _pen(self, colour: str, points: float) -> Any:
        pen = self._agg.new_gc()
        pen.set_foreground(colour)
        pen.set_linewidth(points)
        return pen


def text_width(text: str, size: int) -> int:
    return _lettering(text, size).shape[1]


@lru_cache(maxsize=512)
def _lettering(text: str, size: int) -> Array:
    """Text as pixels to paste, with capitals centred in height. Most labels recur."""
    text = " ".join(text.split())[:LONGEST_TEXT]
    font = FontProperties(family=["DejaVu Sans"], size=size)
    width = RendererAgg(1, 1, DPI).get_text_width_height_descent(text, font, False)[0]
    strip = RendererAgg(int(width) + 2, 3 * size, DPI)
    strip.draw_text(strip.new_gc(), 0, 2 * size, text, font, 0)
    return np.array(strip.buffer_rgba())[::-1]
