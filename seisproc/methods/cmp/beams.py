"""A CMP gather as beams: events that are straight over a few traces and periods.

This is a local linear Radon transform about the primaries' moveout. One spectrum of dips serves
all of a window's frequencies and is sharpened in turn, which resolves aliased events.
"""

from dataclasses import dataclass

import numpy as np

from seisproc.gather import Array, Gather
from seisproc.methods.cmp.moveout import read_at
from seisproc.numerics import fft
from seisproc.numerics.division import power_of
from seisproc.numerics.smoothing import triangle_mean
from seisproc.numerics.taper import join_windows, sine_window, split_windows

# A window has at most this many traces. Denser gathers are taken in interleaved parts.
MOST_TRACES = 16
# Dips are tried to this many s/m from the primaries', at frequencies to this many times the
# dominant one.
STEEPEST, BAND = 4.5e-4, 2.0
# The fraction of the power that is taken for noise.
DAMPING = 0.02


@dataclass(frozen=True)
class Window:
    """Some neighbouring traces, cut into half-overlapping pieces of `length` samples.

    Attributes:
        gather: Those traces, which are these `rows` of the whole gather.
        times: (traces, samples): the primary that reaches the middle trace at each sample.
    """

    gather: Gather
    rows: Array
    times: Array
    period: float
    length: int

    @property
    def taper(self) -> Array:
        return sine_window(len(self.rows))[:, None] ** 2

    def pieces(self, values: Array) -> Array:
        """(traces, pieces, length) of the whole gather's values, tapered in time."""
        along = read_at(self.gather.with_traces(values[self.rows]), self.times)
        return split_windows(along, self.length)

    def mean(self, values: Array) -> Array:
        """The mean in each piece of values that are smooth and positive."""
        rows = zip(self.times, values[self.rows], strict=True)
        along = np.mean([np.interp(t, self.gather.times, row) for t, row in rows], axis=0)
        return split_windows(along, self.length) @ sine_window(self.length) / (self.length / 2)


def beam_windows(
    gather: Gather, primaries: Array, period: float, aperture: float, periods: float
) -> list[Window]:
    """Half-overlapping windows that cover the live traces of a gather in order of offset.

    Args:
        primaries: (traces, n) arrival times in s, from shallow to deep.
        aperture, periods: A window's fraction of the traces, and its length.
    """
    live, times = np.flatnonzero(gather.geometry.live), gather.times
    curves = np.minimum.accumulate(primaries[:, ::-1], axis=1)[:, ::-1]
    length = 2 * max(round(periods * period / gather.interval / 2), 2)
    parts, windows = int(np.ceil(aperture * len(live) / MOST_TRACES)), []
    for part in range(parts):
        traces = live[part::parts]
        count = max(round(aperture * len(traces)), min(MOST_TRACES // 2, len(traces)))
        steps = -(-2 * (len(traces) - count) // count)
        for first in np.linspace(0, len(traces) - count, steps + 1).round().astype(int):
            rows = traces[first : first + count]
            middle = curves[rows].mean(axis=0)
            delays = np.array([np.interp(times, middle, curve - middle) for curve in curves[rows]])
            windows.append(Window(gather[rows], rows, times + delays, period, length))
    return windows


class Beams:
    """The beams of the `used` pieces of one window of `traces`. Each iteration sharpens them.

    Attributes:
        dips: Positive if slower than the primaries, in half periods across the window.
        fractions: (pieces, dips): how each piece's power is divided among them.
    """

    def __init__(self, window: Window, traces: Array, used: Array, iterations: int = 3) -> None:
        self.window, self.used = window, used
        x = abs(window.gather.geometry.offset)
        unit = window.period / 2 / max(np.ptp(x), 1)
        self.dips = np.arange(-(count := int(2 * STEEPEST / unit) + 1), count + 1) / 2
        hertz = np.fft.rfftfreq(window.length, window.gather.interval)
        hertz = hertz[hertz < BAND / window.period]
        data = fft.rfft(window.pieces(traces)[:, used], keep=len(hertz)).T
        delays = np.outer(x - x.mean(), self.dips * unit)
        self.waves = waves = np.exp(-2j * np.pi * hertz[:, None, None] * delays).astype(
            np.complex64
        )
        pairs = (waves[:, :, None] * waves[:, None].conj()).reshape(len(hertz), len(x) ** 2, -1)
        power = power_of(data @ waves.conj()).sum(axis=0)
        for _ in range(iterations):
            power /= power.sum(axis=1, keepdims=True) + 1e-30
            covariance = (power @ pairs.swapaxes(1, 2)).reshape(*data.shape, len(x))
            covariance += DAMPING * np.eye(len(x), dtype=np.float32)
            self.beams = power * (
                np.linalg.solve(covariance, data[..., None])[..., 0] @ waves.conj()
            )
            power = np.sqrt(power_of(self.beams).sum(axis=0) * power)
        self.fractions = triangle_mean(power / (power.sum(axis=1, keepdims=True) + 1e-30), 5)

    def traces(self, gains: Array) -> Array:
        """The window's traces, from its beams scaled by (pieces, dips) gains."""
        gather, times = self.window.gather, self.window.times
        spectra = np.zeros((len(gather), len(self.used), len(self.waves)), np.complex64)
        spectra[:, self.used] = (
            (self.beams * gains.astype(np.float32)) @ self.waves.swapaxes(1, 2)
        ).T
        along = join_windows(fft.irfft(spectra, self.window.length), gather.samples)
        back = [np.interp(gather.times, row, gather.times, left=gather.start - 1) for row in times]
        return read_at(gather.with_traces(along), np.array(back))
