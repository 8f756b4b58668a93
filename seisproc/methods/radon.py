"""Parabolic Radon demultiple of a CMP gather (Brown (2004), section 5.2.1).

After NMO a primary is flat, and a multiple, being slower, lies near t = tau + q (x / X)^2. Its
moveout q is the delay in s at the far offset X. The gather is fitted with such parabolas, and
those beyond a cut in q are the multiples.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Water
from seisproc.methods.band import measure_band
from seisproc.methods.cmp import moveout
from seisproc.methods.cmp.velocity import VelocityFunction
from seisproc.numerics import fft
from seisproc.numerics.parabolic import ParabolicRadon, least_squares_panel, sparse_panel
from seisproc.numerics.taper import ramp

Method = Literal["high-resolution", "least-squares"]

FEWEST_OFFSETS = 6
# Moveouts below are in units of resolution: the moveout that differs by one dominant period
# between the nearest and the farthest trace.
STEP = 0.25
CUT = {"high-resolution": 0.4, "least-squares": 0.8}
CUT_TAPER = 0.3
MARGIN = 3.0
MOST_MOVEOUT = 100.0
# Beyond this much moveout for each trace, the far traces are badly aliased.
MOVEOUT_PER_TRACE = 0.6
MOST_PARABOLAS = 4096
# A primary is kept while its velocity is within 3 % of the picks: that is 6 % of its NMO.
NMO_TOLERANCE = 0.06
# NMO stretch, and velocities that rise with time, steepen a multiple by about this factor.
STEEPENING = 1.3
# Over-corrected primaries are fitted down to minus this share of the multiples' moveout.
NEGATIVE_SHARE = 0.2
# Wavelets stretched more than this fit no parabola. Multiples fade in from here to the usual mute.
STRETCH_MUTE = 1.7
# The fit stops at the frequency above which the energy is this many dB down.
BAND_DECIBELS = 35.0
# In dominant periods: data fitted before the first multiple, and the span of a local level.
LEAD, LEVEL_WINDOW = 6, 40


@dataclass(frozen=True)
class RadonFit:
    """A gather's multiples, and the panel that they came from.

    Attributes:
        multiples: (traces, samples), to subtract from the gather.
        envelope: (moveouts, times), the panel's envelope.
        moveouts: In s at the far offset.
        cut: The moveout beyond which events were taken for multiples, at each of the `times`.
        first_multiple: The zero-offset time in s from which they were taken.
    """

    multiples: Array
    envelope: Array
    moveouts: Array
    times: Array
    cut: Array
    first_multiple: float


def fit_radon(
    gather: Gather,
    velocity: VelocityFunction | None = None,
    *,
    water: Water = Water(),
    method: Method = "high-resolution",
    nmo_applied: bool = False,
    cut: float | None = None,
    moveouts: tuple[float, float] | None = None,
    first_multiple: float | None = None,
) -> RadonFit | None:
    """Model the multiples of one CMP gather by their residual moveout (Brown (2004), 5.2.1).

    Runs of zero samples count as muted. Moveouts are positive for events slower than the primaries.

    Args:
        velocity: The primaries' RMS velocities. It may be left out if `nmo_applied`.
        method: A sparse panel separates closer moveouts; least squares is quicker.
        nmo_applied: The gather has had NMO, and the multiples keep it.
        cut: In s at the far offset. By default the resolution, or a velocity error of 3 %.
        moveouts: The least and greatest to fit. By default they reach a multiple in water.
        first_multiple: In s. By default twice the time of the first arrival.

    Returns:
        None, with a warning, if the gather has too few offsets or ends before the multiples.
    """
    if velocity is None and not nmo_applied:
        raise InputError("Radon needs velocities", "Give them, or a gather that has had NMO")
    offset = abs(gather.geometry.offset)
    if len(np.unique(offset)) < FEWEST_OFFSETS:
        notes.warn(f"Gathers with fewer than {FEWEST_OFFSETS} offsets were left as they were.")
        return None
    correction = None if nmo_applied else velocity
    if first_multiple is None:
        first_multiple = 2 * _first_arrival(gather, correction)
    flat = moveout.nmo(gather, correction, STRETCH_MUTE) if correction else gather
    late = flat.traces[:, flat.times >= first_multiple]
    if not late.any():
        notes.warn(
            "Gathers that end before their first multiple were left as they were."
            " If the multiples are earlier, give --first-multiple."
        )
        return None

    band = measure_band(late, flat.interval)
    skipped = int(np.searchsorted(flat.times, first_multiple - LEAD * band.period))
    window = Gather(flat.traces[:, skipped:], flat.interval, flat.geometry, flat.times[skipped])
    resolution = band.period / (1 - (offset.min() / offset.max()) ** 2)
    slowest = _water_moveout(window, velocity, water.velocity, first_multiple, band.period)
    slowest = min(slowest, resolution * min(MOVEOUT_PER_TRACE * len(offset), MOST_MOVEOUT))
    least = -max(MARGIN * resolution, NEGATIVE_SHARE * slowest)
    grid = _grid(moveouts or (least, max(slowest, cut or 0) + MARGIN * resolution), resolution)

    transform = _Transform(window, grid, band.top(BAND_DECIBELS))
    times, panel = transform.times, transform.invert(method, band.period)
    if cut is None:
        speed = velocity(times) if velocity else water.velocity
        nmo = np.hypot(times, offset.max() / speed) - abs(times)
        doubt = NMO_TOLERANCE * (nmo if velocity else np.minimum(nmo, slowest))
        cuts = np.maximum(CUT[method] * resolution, doubt)
    else:
        cuts = np.full(len(times), cut)
    slow = ramp((grid - cuts[:, None]) / (CUT_TAPER * resolution) + 0.5)
    begun = ramp((times[:, None] - first_multiple) / band.period + 2)
    multiples = flat.with_traces(
        np.pad(transform.model(panel * slow * begun), ((0, 0), (skipped, 0)))
    )
    if correction:
        multiples = _uncorrected(multiples, correction)
    shown = np.flatnonzero((times >= window.start) & (times <= window.times[-1]))
    return RadonFit(
        multiples.traces * _recorded(gather.traces),
        abs(panel[shown].T), grid, times[shown], cuts[shown], first_multiple,
    )  # fmt: skip


def _recorded(traces: Array) -> Array:
    """False in mutes. A lone zero is a sample like any other, as integer formats have many."""
    live = traces != 0
    live[:, 1:-1] |= live[:, :-2] & live[:, 2:]
    return live


def _uncorrected(multiples: Gather, velocity: VelocityFunction) -> Gather:
    stretch = moveout.moveout_times(multiples, velocity) / np.maximum(multiples.times, 1e-6)
    fade = ramp((STRETCH_MUTE - stretch) / (STRETCH_MUTE - moveout.STRETCH_MUTE))
    return moveout.inverse_nmo(multiples.with_traces(multiples.traces * fade), velocity)


def _first_arrival(gather: Gather, correction: VelocityFunction | None) -> float:
    """The zero-offset time at which the nearest traces first reach a tenth of their peak."""
    near = gather[np.argsort(abs(gather.geometry.offset))[: FEWEST_OFFSETS - 1]]
    strength = abs((moveout.nmo(near, correction) if correction else near).traces).mean(axis=0)
    return float(gather.times[np.argmax(strength > 0.1 * strength.max())])


def _water_moveout(
    window: Gather, velocity: VelocityFunction | None, water: float, first: float, period: float
) -> float:
    """The greatest moveout that a multiple can keep after NMO: that of one in water alone."""
    times = np.maximum(window.times, max(first, period))
    slowness = water**-2.0 - (velocity(times) ** -2.0 if velocity else 0)
    return STEEPENING * float(np.max(window.geometry.offset**2) * np.max(slowness / (2 * times)))


def _grid(span: tuple[float, float], resolution: float) -> Array:
    """Even moveouts that cover the span, one of which is exactly flat."""
    step = STEP * resolution
    first = np.floor(span[0] / step)
    count = fft.fast_length(max(2, int(np.ceil(span[1] / step) - first) + 1))
    if count > MOST_PARABOLAS:
        raise InputError(
            f"Moveouts from {span[0]:g} to {span[1]:g} s need {count} parabolas",
            "Give --moveouts and --cut in seconds, at an offset near the largest",
        )
    return step * (first + np.arange(count))


class _Transform:
    """Between a corrected gather and its panel: an analytic signal (times, moveouts)."""

    def __init__(self, window: Gather, moveouts: Array, top: float) -> None:
        interval, offset = window.interval, window.geometry.offset
        # Parabolas that start before or after the window reach into it, and must not wrap.
        before, after = (int(max(q, 0) / interval) + 1 for q in (moveouts[-1], -moveouts[0]))
        self.length = fft.fast_length(before + window.samples + after)
        self.inside = slice(before, before + window.samples)
        self.count = min(fft.fast_length(int(top * self.length * interval)), self.length // 2)
        # Panel samples, in samples of the gather from the window's start.
        self.places = np.arange(self.count) * self.length / self.count - before
        self.times = window.start + interval * self.places
        self.scale = np.float32(abs(window.traces).max())
        self.data = np.zeros((len(window), self.length), np.float32)
        self.data[:, self.inside] = window.traces / self.scale
        self.recorded = _recorded(self.data)
        omega = 2 * np.pi * np.arange(self.count) / (self.length * interval)
        self.radon = ParabolicRadon(omega, offset**2 / np.max(offset**2), moveouts)
        self.interval = interval

    def invert(self, method: Method, period: float) -> Array:
        spectra = self._spectra(self.data)
        if method == "least-squares":
            panel = least_squares_panel(self.radon, spectra)
        else:
            panel = sparse_panel(self.radon, spectra, self._refill, self._level(period))
        return fft.ifft(panel, axis=0) * (self.scale * 2 * self.count / self.length)

    def model(self, panel: Array) -> Array:
        """The window's traces for a panel, muted as the window is."""
        spectra = self.radon.forward(fft.fft(panel, axis=0)) * (self.length / (2 * self.count))
        return (fft.irfft(spectra.T, self.length) * self.recorded)[:, self.inside]

    def _spectra(self, traces: Array) -> Array:
        return fft.rfft(traces, keep=self.count).T

    def _refill(self, modelled: Array) -> Array:
        return self._spectra(np.where(self.recorded, self.data, fft.irfft(modelled.T, self.length)))

    def _level(self, period: float) -> Array:
        """The local RMS envelope, so that weak late events are fitted as well as early ones."""
        traces, half = self.data[:, self.inside], LEVEL_WINDOW * period / self.interval / 2
        sums = np.cumsum([np.square(traces, dtype=float).sum(0), (traces != 0).sum(0)], axis=1)
        centres, samples = np.clip(self.places, 0, traces.shape[1]), np.arange(traces.shape[1])
        energy, live = (
            np.interp(centres + half, samples, s) - np.interp(centres - half, samples, s, left=0)
            for s in sums
        )
        power = energy / np.maximum(live, 1)
        return np.sqrt(2 * power + 1e-6 * power.max()) * self.length / (2 * self.count)
