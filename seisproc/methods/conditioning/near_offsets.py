"""Extrapolating a gather into its near-offset gap.

A multiple's bounces lie between its source and its receiver, so the offsets that were not
recorded matter most. Along its own hyperbola a reflection varies slowly, and evenly in offset: a
low polynomial in offset squared carries it to zero offset. The fit is sparse: each time takes
the hyperbolas that fit it best, and only the terms that stand above the misfit.
"""

import numpy as np

from seisproc.gather import Array, Gather, Water
from seisproc.numerics.selection import nearest
from seisproc.numerics.sinc import read_between
from seisproc.numerics.smoothing import running_mean

# Trial moveouts, as multiples of that at water velocity. A delayed wavelet seems slower than water.
CURVATURES = np.array([1.25, 1.1, 0.95, 0.75, 0.5, 0.25])
# The traces fitted reach out to this many times the gap, within these counts.
APERTURE, FEWEST_TRACES, MOST_TRACES = 1.9, 8, 20
TERMS = 4
# A term is halved when its power is this many times what noise alone would give it.
SIGNIFICANCE = 6.0
# The misfit is measured over this many dominant periods.
WINDOW_PERIODS = 3


def near_traces(gather: Gather, distances: Array, water: Water, period: float) -> Array:
    """Traces (distances, samples) at these offsets in m, from the nearest recorded ones.

    `period` is the dominant period in s.
    """
    offsets = abs(gather.geometry.offset)
    count = np.clip(np.sum(offsets <= APERTURE * offsets.min()), FEWEST_TRACES, MOST_TRACES)
    near = gather[nearest(offsets, count)]
    x = abs(near.geometry.offset)
    t = np.maximum(near.times, near.interval).astype(np.float32)

    def moveout(places: Array) -> Array:
        squares = np.outer(CURVATURES, (places / water.velocity) ** 2)
        return squares.astype(np.float32)[..., None]

    # Times t undoes the spreading.
    arrivals = np.sqrt(t**2 + moveout(x))
    flat = read_between(near.traces, (arrivals - near.start) / near.interval) * arrivals
    window = max(WINDOW_PERIODS * period / near.interval, 3)
    filled = _extrapolate(flat, (x / x.max()) ** 2, (distances / x.max()) ** 2, window)
    apexes = np.sqrt(np.maximum(t**2 - moveout(distances), 0)).reshape(-1, len(t))
    rows = read_between(filled.reshape(apexes.shape), (apexes - near.start) / near.interval)
    return rows.reshape(filled.shape).sum(axis=0) / t


def _extrapolate(flat: Array, known: Array, wanted: Array, window: float) -> Array:
    """(trials, known, samples) to (trials, wanted, samples), weighted to sum over the trials."""
    count = min(TERMS, len(known) - 2)
    basis, triangle = np.linalg.qr(np.vander(known, count, increasing=True))
    beyond = np.vander(wanted, count, increasing=True) @ np.linalg.pinv(triangle, 1e-6)
    terms = basis.T.astype(np.float32) @ flat
    scale = np.float32(1 / (abs(flat).max() or 1))
    total = running_mean(np.square(scale * flat).sum(axis=1, keepdims=True), window) + 1e-12
    shares = running_mean(np.square(scale * terms), window) / total
    noise = np.maximum(1 - shares.sum(axis=1, keepdims=True), 1e-6) / (len(known) - count)
    # The right hyperbola leaves little beyond an amplitude and its gradient.
    trust = np.maximum(1 - shares[:, :2].sum(axis=1, keepdims=True), 1e-6) ** -2
    terms *= shares / (shares + SIGNIFICANCE * noise) * (trust / trust.sum(axis=0))
    return beyond.astype(np.float32) @ terms
