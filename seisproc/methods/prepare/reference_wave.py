"""The reference wave: the direct wave and its ghost, in water with no bottom (Wu (2017), 6.2)."""

from typing import Literal

import numpy as np
from scipy import special

from seisproc.gather import Array, Gather, Geometry, SourceShape, Water, Wavelet
from seisproc.numerics.spectrum import FrequencyAxis

Component = Literal["pressure", "vz"]

# No receiver is let come nearer to the source than this, in m.
NEAREST = 0.1
# From this argument on, so many terms give a Hankel function to 1e-9.
FAR_FIELD, SERIES_TERMS = 15.0, 11
# Traces modelled at once, which bounds the memory.
BATCH = 2048


def reference_wave(
    like: Gather,
    wavelet: Wavelet,
    source: SourceShape = "point",
    water: Water = Water(),
    component: Component = "pressure",
) -> Array:
    """Pressure or Vz (traces, samples) at the positions and times of `like`."""
    lead = max(int(np.ceil((like.start - wavelet.start) / like.interval)), 0)
    start = like.start - lead * like.interval
    # The wave is over soon after it arrives, so little of it can wrap round.
    axis = FrequencyAxis(like.samples + lead, like.interval, start, padding=1.25)
    heard = distance(like.geometry) / water.velocity + wavelet.start < like.times[-1]
    response = impulse_response(like.geometry[heard], axis.omega, source, water, component)
    response *= wavelet.spectrum(axis.omega, like.interval)
    traces = np.zeros(like.traces.shape, np.float32)
    traces[heard] = axis.inverse(response.astype(np.complex64))[:, lead:]
    return traces


def without_reference_wave(
    gather: Gather,
    wavelet: Wavelet,
    source: SourceShape = "point",
    water: Water = Water(),
    component: Component = "pressure",
    decimals: int = 6,
) -> Gather:
    """The scattered wave: the live traces, of any shots, minus their reference wave.

    It is modelled once for traces whose distances and depths in m agree to so many `decimals`.
    """
    geometry, traces = gather.geometry, gather.traces.copy()
    places = np.column_stack([abs(geometry.offset), geometry.source_depth, geometry.receiver_depth])
    places = places.round(decimals)
    _, firsts, which = np.unique(places, axis=0, return_index=True, return_inverse=True)
    which = which.ravel()  # NumPy 2.0.0 gives a column.
    for start in range(0, len(firsts), BATCH):
        like = gather[firsts[start : start + BATCH]]
        waves = reference_wave(like, wavelet, source, water, component)
        rows = (which >= start) & (which < start + BATCH) & geometry.live
        traces[rows] -= waves[which[rows] - start]
    return gather.with_traces(traces)


def impulse_response(
    geometry: Geometry,
    omega: Array,
    source: SourceShape,
    water: Water,
    component: Component = "pressure",
) -> Array:
    """The reference wave of a unit impulse, (traces, frequencies)."""
    k = omega / water.velocity
    total = np.zeros((len(geometry), len(omega)), complex)
    for sign in (1, -1):
        r = distance(geometry, sign)[:, None]
        if source == "point":
            wave = _delayed(sign / r, r / water.velocity, omega)
            wave = wave if component == "pressure" else wave * (1j * k + 1 / r)
        else:
            wave = _hankel(int(component == "vz"), r / water.velocity, omega)
            wave *= -1j * np.pi * sign * (k if component == "vz" else 1)
        if component == "vz":
            # So far `wave` is minus the pressure's radial derivative.
            cosine = (geometry.receiver_depth - sign * geometry.source_depth)[:, None] / r
            wave *= cosine / (1j * omega * water.density)
        total += wave
    return total


def _hankel(order: int, times: Array, omega: Array) -> Array:
    """The outgoing Hankel function of (n, 1) times x evenly spaced rad/s.

    Far out its asymptotic series is a product of small matrices, and much faster than SciPy.
    """
    n = np.arange(SERIES_TERMS)
    terms = np.cumprod(np.append(1, (4 * order**2 - (2 * n[1:] - 1) ** 2) / (8j * n[1:])))
    terms *= np.sqrt(2 / np.pi) * np.exp(0.5j * np.pi * (order + 0.5))
    values = (terms * times ** -(n + 0.5)) @ omega ** -(n[:, None] + 0.5)
    values *= _delayed(np.ones_like(times), times, omega)
    rows, columns = np.nonzero(times * abs(omega) < FAR_FIELD)
    values[rows, columns] = special.hankel2(order, times[rows, 0] * omega[columns])
    return values


def _delayed(sizes: Array, times: Array, omega: Array) -> Array:
    """The spectra of (n, 1) spikes at evenly spaced rad/s, as products of few exponentials."""
    size = int(np.sqrt(len(omega))) + 1
    coarse = (sizes * np.exp(-1j * times * omega[::size]))[:, :, None]
    fine = np.exp(-1j * times * (omega[:size] - omega[0]))[:, None]
    return (coarse * fine).reshape(len(times), coarse.shape[1] * fine.shape[2])[:, : len(omega)]


def distance(geometry: Geometry, sign: int = 1) -> Array:
    """To each receiver from the source, or with `sign` -1 from its image in the sea surface."""
    below = geometry.receiver_depth - sign * geometry.source_depth
    return np.maximum(np.hypot(geometry.offset, below), NEAREST)


def passes_below(geometry: Geometry) -> bool:
    """Whether the cable runs under the source, so that Vz shows the reference wave going down.

    Further away, that wave cannot be told from a grazing reflection and its ghost.
    """
    nearest = geometry[np.argmin(abs(geometry.offset), keepdims=True)]
    return bool(nearest.receiver_depth[0] > max(nearest.source_depth[0], abs(nearest.offset[0])))
