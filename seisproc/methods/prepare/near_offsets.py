"""Extrapolating a gather into its near-offset gap.

A multiple's bounces lie between its source and its receiver, so the offsets that were not
recorded matter most. Along its own hyperbola a reflection varies slowly, and evenly in offset: a
low polynomial in offset squared carries it to zero offset. The fit is sparse: each time takes
the hyperbolas that fit it best, and only the terms that stand above the misfit.

In shallow water two things matter more. The hyperbolas begin at the wavelet's delay, not at time
zero; and the seabed's pulse must be shifted whole, not stretched.
"""

import numpy as np

from seisproc.gather import Array, Gather, Water
from seisproc.methods.prepare.arrivals import peak_times
from seisproc.methods.prepare.settings import PrepareSettings
from seisproc.numerics.selection import nearest
from seisproc.numerics.sinc import read_between
from seisproc.numerics.smoothing import running_mean

# The terms of the polynomial.
TERMS = 4
# The misfit is measured over this many dominant periods.
WINDOW_PERIODS = 3


def near_traces(
    gather: Gather,
    distances: Array,
    water: Water,
    period: float,
    settings: PrepareSettings = PrepareSettings(),
) -> Array:
    """Traces (distances, samples) at these offsets in m, from the nearest recorded ones.

    `period` is the dominant period in s.
    """
    offsets = abs(gather.geometry.offset)
    count = np.clip(
        np.sum(offsets <= settings.near_aperture * offsets.min()), *settings.near_traces
    )
    near = gather[nearest(offsets, count)]
    x = abs(near.geometry.offset)
    t, samples = near.times.astype(np.float32), np.arange(near.samples, dtype=np.float32)
    delay, seabed = _first_hyperbola(near, water, period, settings.longest_delay * period)
    # Each time's apex on its hyperbola. Those above the seabed's peak have its moveout.
    apex = seabed + period / 4 * np.logaddexp(0, (t - delay - seabed) / (period / 4))

    def along(offsets: Array) -> tuple[Array, Array]:
        """Each trial's sample numbers at these offsets, and the spreading there."""
        squares = np.outer(settings.curvatures, (offsets / water.velocity) ** 2)[..., None]
        paths = np.sqrt(apex**2 + squares.astype(np.float32))
        return (paths - apex) / near.interval + samples, paths

    arrivals, spreading = along(x)
    flat = read_between(near.traces, arrivals) * spreading
    window = max(WINDOW_PERIODS * period / near.interval, 3)
    filled = _extrapolate(
        flat, (x / x.max()) ** 2, (distances / x.max()) ** 2, window, settings.significance
    )
    arrivals, spreading = along(distances)
    back = np.array(
        [np.interp(samples, row, samples) for row in arrivals.reshape(-1, len(t))], np.float32
    )
    rows = read_between((filled / spreading).reshape(back.shape), back)
    return rows.reshape(filled.shape).sum(axis=0)


def _first_hyperbola(
    near: Gather, water: Water, period: float, latest: float
) -> tuple[float, float]:
    """The delay d and apex a in s of the first arrival, at d + sqrt(a^2 + (offset / c)^2)."""
    t = peak_times(near, period)
    crossing = abs(near.geometry.offset) / water.velocity
    # Each pair of traces gives the delay, since t^2 - crossing^2 is linear in t.
    rise, run = (np.subtract.outer(v, v) for v in (t**2 - crossing**2, 2 * t))
    later = run > near.interval / 4
    if not later.any():
        return 0.0, period
    delay = float(np.clip(np.median(rise[later] / run[later]), 0, latest))
    squares = np.nanmedian((t - delay) ** 2 - crossing**2)
    return delay, float(np.sqrt(max(squares, (period / 4) ** 2)))


def _extrapolate(
    flat: Array, known: Array, wanted: Array, window: float, significance: float
) -> Array:
    """(trials, known, samples) to (trials, wanted, samples), weighted to sum over the trials."""
    count = min(TERMS, len(known) - 2)
    basis, triangle = np.linalg.qr(np.vander(known, count, increasing=True))
    beyond = np.vander(wanted, count, increasing=True) @ np.linalg.pinv(triangle, 1e-6)
    terms = basis.T.astype(np.float32) @ flat
    scale = np.float32(1 / (abs(flat).max() or 1))
    total = running_mean(np.square(scale * flat).sum(axis=1, keepdims=True), window) + 1e-12
    fractions = running_mean(np.square(scale * terms), window) / total
    noise = np.maximum(1 - fractions.sum(axis=1, keepdims=True), 1e-6) / (len(known) - count)
    # The right hyperbola leaves little beyond an amplitude and its gradient.
    trust = np.maximum(1 - fractions[:, :2].sum(axis=1, keepdims=True), 1e-6) ** -2
    terms *= fractions / (fractions + significance * noise) * (trust / trust.sum(axis=0))
    return beyond.astype(np.float32) @ terms
