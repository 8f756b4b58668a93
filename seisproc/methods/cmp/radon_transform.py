"""Between an NMO-corrected gather and its parabolic Radon panel, both in time."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from seisproc.gather import Array, Gather
from seisproc.methods.cmp.moveout import unmuted
from seisproc.numerics import fft
from seisproc.numerics.division import power_of
from seisproc.numerics.parabolic import ParabolicRadon
from seisproc.numerics.smoothing import running_mean

Method = Literal["high-resolution", "least-squares"]

# The sparse solver's over-relaxation, and the iterations between its refills of muted samples.
OVER_RELAXATION, REFILL_EVERY = 1.6, 6


@dataclass(frozen=True)
class RadonSettings:
    """Times are in dominant periods.

    Moveouts are in units of resolution: the moveout that differs by one period between the nearest
    and the farthest trace.

    Attributes:
        band: The fit stops at the frequency above which the energy is this many dB down.
        stretch: Wavelets that NMO stretches more than this fit no parabola.
        step: The moveout between parabolas.
        least_cut: The moveout that the sparse panel resolves. Least squares needs twice this.
        velocity_error: A primary is kept while its velocity is within this fraction of the picks.
        scatter: Slow events with up to this fraction of the gather's median power are kept too.
        margin: The panel reaches this far beyond the events expected.
        span: It spans at most the first for each trace, or far ones alias, and the second in all.
        steepening: NMO stretch and velocities that rise with time steepen a multiple this much.
        overcorrection: Primaries are fitted down to minus this fraction of the multiples' moveout.
        damping: Of least squares, and of each sparse iteration, over the number of traces.
        thresholds: The sparse panel's threshold falls between these fractions of the data's level,
            so that strong events are placed first.
        level_window: The time over which that level is measured.
        iterations: Of the sparse panel.
    """

    band: float = 35.0
    stretch: float = 1.7
    step: float = 0.25
    least_cut: float = 0.4
    velocity_error: float = 0.03
    scatter: float = 0.0
    margin: float = 3.0
    span: tuple[float, float] = (0.6, 100.0)
    steepening: float = 1.3
    overcorrection: float = 0.2
    damping: tuple[float, float] = (0.03, 0.7)
    thresholds: tuple[float, float] = (0.25, 0.02)
    level_window: float = 40.0
    iterations: int = 24


class RadonTransform:
    """One gather's transform. A panel is an analytic signal, (times, moveouts).

    Args:
        moveouts: Evenly spaced delays in s at the far offset.
        top: The highest frequency fitted, in Hz; it sets the interval of the panel's `times`.
    """

    def __init__(self, flat: Gather, moveouts: Array, top: float) -> None:
        self.flat, interval = flat, flat.interval
        # Parabolas that start before or after the gather reach into it, and must not wrap.
        before, after = (int(max(q, 0) / interval) + 1 for q in (moveouts[-1], -moveouts[0]))
        self.length = fft.fast_length(before + flat.samples + after)
        self.inside = slice(before, before + flat.samples)
        count = min(fft.fast_length(int(top * self.length * interval)), self.length // 2)
        self.times = flat.start + interval * (np.arange(count) * self.length / count - before)
        # An event's envelope in the panel, over its envelope in the gather.
        self.gain = self.length / (2 * count)

        self.scale = np.float32(abs(flat.traces).max())
        self.padded = np.zeros((len(flat), self.length), np.float32)
        self.padded[:, self.inside] = flat.traces / self.scale
        self.recorded = unmuted(self.padded)
        omega = 2 * np.pi * np.arange(count) / (self.length * interval)
        squares = flat.geometry.offset**2
        self.radon = ParabolicRadon(omega, squares / squares.max(), moveouts)

    def panel(self, method: Method, period: float, settings: RadonSettings) -> Array:
        """The panel that fits the gather, of dominant `period` s (Brown (2004), equation 5.2)."""
        if method == "least-squares":
            panel = self.radon.normal_inverse(settings.damping[0])(self._stack(self.padded))
        else:
            panel = self._sparse(self.gain * self._level(settings.level_window * period), settings)
        return fft.ifft(panel, axis=0) * (self.scale / self.gain)

    def traces(self, panel: Array) -> Array:
        """The gather that a panel models, muted as the fitted one is."""
        spectra = self.radon.forward(fft.fft(panel, axis=0)) * self.gain
        return (fft.irfft(spectra.T, self.length) * self.recorded)[:, self.inside]

    def _stack(self, traces: Array) -> Array:
        return self.radon.adjoint(fft.rfft(traces, keep=len(self.times)).T)

    def _sparse(self, level: Array, settings: RadonSettings) -> Array:
        """The panel (frequencies, moveouts) that fits the data with few events.

        The alternating direction method takes turns at an exact least-squares fit, frequency by
        frequency, and at shrinking the panel's envelope in time, whose typical size is `level`.
        """
        radon, damping, count = self.radon, settings.damping[1], settings.iterations
        solve, stack = radon.normal_inverse(damping), self._stack(self.padded)
        sparse, excess = np.zeros_like(stack), np.zeros_like(stack)
        for iteration, fraction in enumerate(np.geomspace(*settings.thresholds, count), 1):
            panel = solve(stack + damping * radon.traces * (sparse - excess))
            excess += OVER_RELAXATION * panel + (1 - OVER_RELAXATION) * sparse
            sparse = fft.fft(_shrink(fft.ifft(excess, axis=0), fraction * level), axis=0)
            excess -= sparse
            if iteration % REFILL_EVERY == 0 and iteration < count:
                modelled = fft.irfft(radon.forward(sparse).T, self.length)
                stack = self._stack(np.where(self.recorded, self.padded, modelled))
        return panel

    def _level(self, seconds: float) -> Array:
        """The local RMS envelope, so that weak late events are fitted as well as early ones."""
        traces = self.padded[:, self.inside]
        sums = np.array([np.sum(traces**2, axis=0, dtype=float), np.count_nonzero(traces, axis=0)])
        energy, fold = abs(running_mean(sums, seconds / self.flat.interval))
        power = np.interp(self.times, self.flat.times, energy / (fold + 1e-6))
        return np.sqrt(2 * power + 1e-6 * power.max())


def _shrink(signal: Array, threshold: Array) -> Array:
    """The non-negative garrote, which unlike a soft threshold leaves strong events unbiased."""
    power = power_of(signal)
    power = (2 * power + np.roll(power, 1, axis=0) + np.roll(power, -1, axis=0)) / 4
    floor = np.square(threshold, dtype=np.float32)[:, None]
    return signal * (1 - floor / np.maximum(power, floor))
