"""A CMP gather as beams: events that are straight over a few traces and periods.

This is a local linear Radon transform about the primaries' moveout. One variance for each beam
serves all of its frequencies, which resolves aliased events.
"""

from collections.abc import Sequence

import numpy as np

from seisproc.gather import Array, Gather
from seisproc.methods.cmp.moveout import uncrossed
from seisproc.numerics import fft
from seisproc.numerics.division import power_of
from seisproc.numerics.linear import interp_rows
from seisproc.numerics.sinc import read_between
from seisproc.numerics.taper import join_windows, sine_window, split_windows

# A window has at most this many traces. Denser gathers are taken in interleaved parts.
MOST_TRACES = 16
# Dips are tried to this many s/m from the primaries', at frequencies to this many times the
# dominant one.
STEEPEST, BAND = 4.5e-4, 3.0
# The fraction of a window's power that no straight event explains.
DAMPING = 0.005


class Beams:
    """Half-overlapping windows on the live traces of a gather that is in order of offset.

    Spectra are (windows in offset, frequencies, windows in time, traces), and beams have dips in
    place of traces. Variances are (windows in offset, windows in time, dips).

    Args:
        primaries: (traces, n) arrival times in s, from shallow to deep.
        size: A window's fraction of the traces, and its length in periods.
        start: The time in s from which the gather is used.

    Attributes:
        dips: In s/m from the primaries', and positive if slower.
        resolution: The dip that makes half a period across a window.
    """

    def __init__(
        self, gather: Gather, primaries: Array, period: float, size: Sequence[float], start: float
    ) -> None:
        self.gather, self.length = gather, 2 * max(round(size[1] * period / gather.interval / 2), 2)
        live = np.flatnonzero(gather.geometry.live)
        parts = int(np.ceil(size[0] * len(live) / MOST_TRACES))
        count = max(round(size[0] * len(live) / parts), min(MOST_TRACES // 2, len(live)))
        spare = len(live) - count * parts
        firsts = np.linspace(0, spare, -(-2 * spare // (count * parts)) + 1).round().astype(int)
        firsts = (firsts[:, None] + np.arange(parts)).reshape(-1, 1)
        self.rows = live[firsts + parts * np.arange(count)]

        curves = uncrossed(primaries)[self.rows]
        times = gather.times[gather.times >= min(start, gather.times[-2])]
        centres = curves.mean(axis=1, keepdims=True)
        delays = interp_rows(times, centres, curves - centres)
        self.samples = (times + delays - gather.start).reshape(-1, len(times)) / gather.interval
        x = abs(gather.geometry.offset)[self.rows]
        self.resolution = period / 2 / max(float(np.median(np.ptp(x, axis=1))), 1)
        steps = int(2 * STEEPEST / self.resolution) + 1
        self.dips = np.arange(-steps, steps + 1) * self.resolution / 2
        hertz = np.fft.rfftfreq(self.length, gather.interval)
        lags = (x - x.mean(axis=1, keepdims=True))[:, None, :, None] * self.dips
        phases = -2 * np.pi * hertz[hertz < BAND / period, None, None] * lags
        self.waves = waves = np.exp(1j * phases.astype(np.float32))
        pairs = waves[:, :, :, None] * waves[:, :, None].conj()
        self.pairs = pairs.reshape(*waves.shape[:2], count**2, -1).swapaxes(2, 3)

    def mean(self, values: Array) -> Array:
        """Of (traces, samples) values that are smooth, in each window."""
        windows = split_windows(self._along(values).mean(axis=1), self.length)
        return windows @ sine_window(self.length) / (self.length / 2)

    def spectra(self, traces: Array) -> Array:
        spectra = fft.rfft(
            split_windows(self._along(traces), self.length), keep=self.waves.shape[1]
        )
        return np.ascontiguousarray(spectra.swapaxes(1, 3))

    def duals(self, variances: Array, *spectra: Array) -> Array:
        """The least-squares beams of each of these spectra, over their prior `variances`."""
        total = variances.sum(axis=2, keepdims=True)[:, None] + np.float32(1e-30)
        count = self.rows.shape[1]
        covariance = (variances[:, None] / total) @ self.pairs
        covariance[..., :: count + 1] += DAMPING
        covariance = covariance.reshape(*spectra[0].shape, count)
        solved = np.moveaxis(np.linalg.solve(covariance, np.stack(spectra, axis=-1)), -1, 0)
        return solved @ self.waves.conj() / total

    def sharpened(self, iterations: int, *spectra: Array) -> Array:
        """The beams of each, with variances that are fitted in turn to those of the first."""
        variances = power_of(spectra[0] @ self.waves.conj()).sum(axis=1) / self.rows.shape[1] ** 2
        for _ in range(iterations - 1):
            beams = variances[:, None] * self.duals(variances, spectra[0])[0]
            variances = np.sqrt(power_of(beams).sum(axis=1)) * np.sqrt(variances)
        return variances[:, None] * self.duals(variances, *spectra)

    def spectra_of(self, beams: Array) -> Array:
        return beams @ self.waves.swapaxes(2, 3)

    def traces(self, spectra: Array) -> Array:
        """The inverse of `spectra`, within their band."""
        count, samples = self.samples.shape[1], np.arange(self.gather.samples)
        along = join_windows(fft.irfft(spectra.swapaxes(1, 3), self.length), count)
        back = interp_rows(samples, self.samples, np.arange(count), left=-1)
        along = read_between(along.reshape(-1, count), back) * (back >= 0)
        weights = np.zeros((len(self.gather), self.rows.size), np.float32)
        taper = sine_window(self.rows.shape[1]) ** 2
        weights[self.rows.ravel(), np.arange(self.rows.size)] = np.tile(taper, len(self.rows))
        return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-9) @ along

    def _along(self, traces: Array) -> Array:
        return read_between(traces[self.rows.ravel()], self.samples).reshape(*self.rows.shape, -1)
