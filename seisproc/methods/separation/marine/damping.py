"""How far the inverse of a ghost may be trusted, measured on the data.

The ghost vanishes at zero frequency, at grazing incidence and at its notches. There the data hold
only what the ghost's model does not explain, and Wiener's filter damps the inverse by the ratio of
that power to the signal's.
"""

from collections.abc import Sequence

import numpy as np

from seisproc.gather import Array
from seisproc.numerics.levels import phasor

# Spectra are averaged over this many Hz: the damping must be smooth, or the filter is long.
SMOOTHING = 3.0
# Marine sources emit little below this frequency, in Hz, where swell is loud.
LOWEST_SIGNAL = 4.0
# Below it, a result this many times stronger than anywhere else in the band is noise.
LOW_EXCESS = 2.0
# Phases of the ghost's delay, in radians from a notch: its core, and the flanks that it is
# compared with.
CORE, FLANKS = 0.15, (0.5, 1.2)
# By chance, an exactly deghosted notch may be this many times stronger than its flanks.
CHANCE_EXCESS = 1.5


def ghost(q: Array, depth: float | Array) -> Array:
    """The factor by which a flat sea surface multiplies an up-going plane wave at `depth` m."""
    return 1 - phasor(q * np.float32(-2 * depth))


def power_of(values: Array) -> Array:
    return np.square(values.real) + np.square(values.imag)


def smoothed(spectrum: Array, frequencies: Array, width: float = SMOOTHING) -> Array:
    """A spectrum's running mean over `width` Hz, with triangular weights."""
    half = min(max(round(width / 2 / frequencies[1]), 1), len(spectrum) - 1)
    weights = np.bartlett(2 * half + 3)[1:-1]
    return np.convolve(np.pad(spectrum, half, "reflect"), weights / weights.sum(), "valid")


def noise_damping(recorded: Array, noise: Array, gain: Array, frequencies: Array) -> Array:
    """Noise over deghosted signal power, at each frequency.

    Args:
        recorded, noise: The power of the data, and of the noise in them.
        gain: The ghosts' mean power gain.
    """
    recorded = recorded + 1e-12 * recorded.max() + np.finfo(float).tiny
    signal = np.maximum(recorded - noise, 0.1 * recorded) / gain
    # Swell and a constant bias are coherent, so they show only by being too strong.
    main_band = frequencies >= LOWEST_SIGNAL
    ceiling = LOW_EXCESS * signal[main_band].max() if main_band.any() else np.inf
    capped = np.where(main_band, signal, np.minimum(signal, ceiling))
    return ((noise + gain * (signal - capped)) / capped).astype(np.float32)


def notch_fill(
    power: Array, q: Array, depth: float | Array, others: Sequence[float | Array]
) -> float:
    """The power left in a ghost's first notch, relative to the up-going wave's.

    A rough sea, a wandering cable and errors in depth all fill it. An exact inverse would make
    that power ring.

    Args:
        power: (..., frequencies) of plane waves with the vertical wavenumbers q.
        others: The depths of the other ghosts in the data.
    """
    inverse = 1 / power_of(ghost(q, depth))
    deghosted = power * inverse
    for other in others:
        deghosted /= power_of(ghost(q, other))
    phase = np.broadcast_to(2 * depth * q.real - 2 * np.pi, deghosted.shape)
    core, below, above = (
        (phase > first) & (phase < last) & (power > 0)
        for first, last in ((-CORE, CORE), (-FLANKS[1], -FLANKS[0]), FLANKS)
    )
    whole = core.any(axis=-1) & below.any(axis=-1) & above.any(axis=-1)
    if not whole.any():
        return 0.0
    inside, low, high = (
        np.mean(deghosted[whole], axis=-1, where=zone[whole], dtype=float)
        for zone in (core, below, above)
    )
    flanks = np.sqrt(low * high) + np.finfo(float).tiny
    excess = np.average(inside / flanks, weights=np.sqrt(flanks)) - CHANCE_EXCESS
    return float(np.clip(excess / np.broadcast_to(inverse, core.shape)[core].mean(), 0, 1))


def filled_ghost(q: Array, depth: float | Array, fill: float) -> Array:
    """A ghost whose notches above zero frequency have the power `fill`.

    The sea is given less reflectivity there, which keeps the inverse causal and short.
    """
    factor = ghost(q, depth)
    if fill:
        nearness = np.square(np.square(1 - power_of(factor) / 4))
        nearness *= q.real * np.float32(2 * depth) > np.pi
        factor += np.float32(np.sqrt(fill)) * nearness * (1 - factor)
    return factor
