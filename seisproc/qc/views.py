"""A view: one gather, section or spectrum in each of several files, to flip between."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from seisproc.gather import Array, Gather, Geometry
from seisproc.qc.figures import Figure, Image, Section
from seisproc.qc.standard import gain_power

# Browsers refuse a canvas that is much longer than this.
LONGEST_SIDE = 8192
# An event needs about this many times more samples than traces to look whole.
SAMPLES_PER_TRACE = 8


@dataclass(frozen=True)
class View:
    """Panels of shape (traces, samples), one for each file.

    Attributes:
        headers: Values by trace, named with their units. The first rises, and is the axis.
        signed: The values are amplitudes; otherwise semblance.
        strides: One trace and one sample in this many are left of the original.
    """

    title: str
    caption: str
    headers: dict[str, Array]
    start: float
    interval: float
    panels: Sequence[Array]
    signed: bool = True
    strides: tuple[int, int] = (1, 1)

    @property
    def size(self) -> int:
        return sum(panel.size for panel in self.panels)

    @property
    def power(self) -> int:
        """The power of time that evens out the first panel."""
        first, nowhere = self.panels[0], Geometry.from_offsets([0.0])
        return gain_power(Gather(first, self.interval, nowhere, self.start)) if self.signed else 0

    @property
    def full_caption(self) -> str:
        across, down = self.strides
        losses = [f"one trace in {across} is shown"] * (across > 1)
        losses += [f"the samples are {1000 * self.interval:g} ms apart"] * (down > 1)
        return self.caption + (f" To fit the page, {' and '.join(losses)}." if losses else "")

    def thinned(self, size: float) -> Self:
        """The view in no more than `size` values, over all its panels."""
        traces, samples = self.panels[0].shape
        across, down = strides_for(traces, samples, size / len(self.panels))
        return replace(
            self,
            headers={name: values[::across] for name, values in self.headers.items()},
            interval=self.interval * down,
            panels=[decimated(panel[::across], down) for panel in self.panels],
            strides=(self.strides[0] * across, self.strides[1] * down),
        )

    def figure(self, names: Sequence[str]) -> Figure:
        """The first and last panels and their difference, for documents."""
        times = self.start + self.interval * np.arange(self.panels[0].shape[1])
        shown = {names[0]: self.panels[0], names[-1]: self.panels[-1]}
        label, x = next(iter(self.headers.items()))
        if not self.signed:
            axes = label, "Time (s)", x, times
            images = [Image(k, *axes, v, "Semblance", (0, 1), False) for k, v in shown.items()]
            return Figure(self.title, images, self.caption)
        if len(shown) > 1:
            shown["Removed"] = self.panels[0] - self.panels[-1]
        return Figure(self.title, Section(label, x, times, self.power).panels(shown), self.caption)


def strides_for(traces: int, samples: int, size: float) -> tuple[int, int]:
    """The strides across and down that bring a panel within `size` values."""
    across, down = -(-traces // LONGEST_SIDE), -(-samples // LONGEST_SIDE)
    while (width := -(-traces // across)) * (height := -(-samples // down)) > max(size, 1):
        if width == 1 or height > SAMPLES_PER_TRACE * width:
            down += 1
        else:
            across += 1
    return across, down


def decimated(traces: Array, stride: int) -> Array:
    """Every so many samples, after an anti-alias filter."""
    if stride == 1:
        return traces
    from scipy.ndimage import convolve1d

    lags = np.arange(-6 * stride, 6 * stride + 1)
    taps = np.sinc(lags / stride) * np.hanning(len(lags))
    return convolve1d(traces, taps / taps.sum(), axis=1)[:, ::stride].copy()


def fitted(views: Sequence[View], size: float) -> list[View]:
    """The views in `size` values in all. Small ones stay whole, and leave more to the others."""
    found = list(views)
    for done, index in enumerate(np.argsort([view.size for view in views])):
        found[index] = views[index].thinned(size / (len(views) - done))
        size -= found[index].size
    return found
