"""From the traces of one side of a spread to a complete, finely sampled one.

Over a flat earth every event moves outwards, no slower than the first arrival. Both the filling
of the near-offset gap and the interpolation rest on that.
"""

from functools import lru_cache

import numpy as np
from scipy import linalg

from seisproc.gather import Array, Gather, Water
from seisproc.numerics import fft
from seisproc.numerics.wavenumber import trace_spacing

NEAR_TRACES = 12


def sides(offsets: Array) -> list[tuple[Array, Array]]:
    """For each side of the source, the rows on it and the rows that describe it.

    The sides are kept apart because they differ wherever the earth dips. One that is shorter,
    or starts further out, borrows the offsets that it lacks from the other.
    """
    margin = trace_spacing(offsets) / 2
    distances = abs(offsets)
    negative, positive = offsets < -margin / 2, offsets > margin / 2
    split = negative.any() and positive.any()
    found = []
    for own in (negative, ~negative) if split else (np.ones(len(offsets), bool),):
        beyond = (distances < distances[own].min() - margin) | (
            distances > distances[own].max() + margin
        )
        rows = np.flatnonzero(own | beyond)
        found.append((np.flatnonzero(own), rows[np.argsort(distances[rows], kind="stable")]))
    return found


def first_arrival(gather: Gather, water: Water) -> float:
    """The zero-offset time in s at which energy sets in on the nearest traces."""
    near = gather[np.argsort(abs(gather.geometry.offset))[:5]]
    energy = np.cumsum(np.square(near.traces, dtype=float), axis=1)
    onsets = near.times[np.argmax(energy >= 0.02 * energy[:, -1:], axis=1)]
    squares = onsets**2 - (near.geometry.offset / water.velocity) ** 2
    return float(np.sqrt(max(np.median(squares), 0)))


def near_traces(gather: Gather, distances: Array, water: Water, period: float = 0.04) -> Array:
    """Traces at `distances` m, inside the near-offset gap, from the nearest recorded ones."""
    near = gather[np.argsort(abs(gather.geometry.offset))[:NEAR_TRACES]]
    x, t = abs(near.geometry.offset), np.maximum(near.times, near.interval)
    c = water.velocity * 1.1
    moved = np.hypot(t, x[:, None] / c)
    flat = _sample(near.traces, (moved - near.start) / near.interval) * moved
    u = (x / x.max()) ** 2
    weights = np.vander((distances / x.max()) ** 2, 3) @ np.linalg.pinv(np.vander(u, 3))
    back = np.sqrt(np.maximum(t**2 - (distances[:, None] / c) ** 2, 0))
    return (_sample(weights @ flat, (back - near.start) / near.interval) / t).astype(np.float32)


def _sample(traces: Array, positions: Array) -> Array:
    """Each trace at its own fractional sample numbers; zero outside the record."""
    samples, finer = traces.shape[1], 8
    length = fft.fast_length(samples + 16)
    fine = finer * fft.irfft(fft.rfft(traces, length), finer * length)
    place = np.clip(positions, 0, samples - 1) * finer
    index, rows = place.astype(int), np.arange(len(traces))[:, None]
    before, after = fine[rows, index], fine[rows, index + 1]
    return (before + (place - index) * (after - before)) * (abs(positions - place / finer) < 1)


def interpolation(distances: Array, step: float, count: int) -> Array:
    """The (count, distances) matrix that takes a field even in offset to 0, step, 2 step..."""
    return _interpolation(np.asarray(distances, float).tobytes(), step, count)


@lru_cache(maxsize=8)
def _interpolation(key: bytes, step: float, count: int) -> Array:
    x = np.frombuffer(key)
    length = max(trace_spacing(x), step)
    nearest = np.minimum(np.diff(x, prepend=-np.inf), np.diff(x, append=np.inf))
    crowding = np.maximum(1 - 2 * nearest / length, 0)
    covariance = _covariance(x / length, x / length) + np.diag(1e-8 + 0.02 * crowding**2)
    towards = _covariance(x / length, np.arange(count) * step / length)
    factor = linalg.cho_factor(covariance, check_finite=False)
    matrix = linalg.cho_solve(factor, towards, check_finite=False).T
    return np.where(abs(matrix) < 1e-8, 0, matrix).astype(np.float32)


def _covariance(a: Array, b: Array) -> Array:
    """Matern's kernel of order 7/2, with its mirror image."""

    def kernel(r: Array) -> Array:
        r = np.minimum(r, 50)
        return (1 + r * (1 + r * (0.4 + r / 15))) * np.exp(-r)

    return kernel(abs(a[:, None] - b)) + kernel(a[:, None] + b)
