"""How far the inverse of a ghost may be trusted, measured on the data.

The ghost vanishes at zero frequency, at grazing incidence and at its notches. There the data hold
only what the ghost's model does not explain, and Wiener's filter damps the inverse by the ratio of
that power to the signal's.
"""

import numpy as np

from seisproc.gather import Array
from seisproc.numerics.division import power_of
from seisproc.numerics.smoothing import triangle_mean

# Spectra are averaged over this many Hz: the damping must be smooth, or the filter is long.
SMOOTHING = 3.0
# Below this frequency, in Hz, marine sources fall off by 6 dB an octave or more.
LOWEST_SIGNAL = 8.0
# At it, the signal has at most this many times its greatest power in the rest of the band. At
# zero frequency it has this share of that, because complex frequency blurs the spectrum.
LOW_EXCESS, LOW_FLOOR = 2.0, 0.03
# Phases of the ghost's delay, in radians from a notch: its core, and the flanks that it is
# compared with.
CORE, FLANKS = 0.15, (0.5, 1.2)
# By chance, an exactly deghosted notch may be this many times stronger than its flanks.
CHANCE_EXCESS = 1.5


def smoothed(spectrum: Array, frequencies: Array, width: float = SMOOTHING) -> Array:
    """A spectrum's running mean over `width` Hz, with triangular weights."""
    return triangle_mean(spectrum.astype(float), max(width / frequencies[1], 4))


def noise_damping(recorded: Array, noise: Array, gain: Array, frequencies: Array) -> Array:
    """Noise over deghosted signal power, at each frequency.

    Args:
        recorded, noise: The power of the data, and of the noise in them.
        gain: The ghosts' mean power gain.
    """
    recorded = recorded + 1e-12 * recorded.max() + np.finfo(float).tiny
    signal = np.maximum(recorded - noise, 0.1 * recorded) / gain
    # Swell and a constant bias are coherent, so they show only by being too strong.
    main_band = frequencies >= min(LOWEST_SIGNAL, frequencies[np.argmax(gain)])
    ceiling = (
        LOW_EXCESS * signal[main_band].max() * (LOW_FLOOR + (frequencies / LOWEST_SIGNAL) ** 2)
    )
    capped = np.where(main_band, signal, np.minimum(signal, ceiling))
    return ((noise + gain * (signal - capped)) / capped).astype(np.float32)


def notch_fill(deghosted: Array, ghost_power: Array, phase: Array) -> float:
    """The power left in a ghost's first notch, relative to the up-going wave's.

    A rough sea, a wandering cable and errors in depth all fill it. An exact inverse would make
    that power ring.

    Args:
        deghosted: (..., frequencies) power of plane waves after an exact inverse; 0 where unused.
        ghost_power, phase: Of that ghost and its delay, in the same shape.
    """
    close = abs(phase - 2 * np.pi) < FLANKS[1]
    columns = np.any(close & (deghosted > 0), axis=tuple(range(deghosted.ndim - 1)))
    deghosted, ghost_power, phase = (
        np.broadcast_to(x, deghosted.shape)[..., columns] for x in (deghosted, ghost_power, phase)
    )
    core, below, above = (
        (phase > 2 * np.pi + first) & (phase < 2 * np.pi + last) & (deghosted > 0)
        for first, last in ((-CORE, CORE), (-FLANKS[1], -FLANKS[0]), FLANKS)
    )
    whole = core.any(axis=-1) & below.any(axis=-1) & above.any(axis=-1)
    if not whole.any():
        return 0.0
    inside, low, high = (
        np.mean(deghosted[whole], axis=-1, where=zone[whole], dtype=float)
        for zone in (core, below, above)
    )
    flanks = np.sqrt(low * high)
    excess = np.average(inside / flanks, weights=np.sqrt(flanks)) - CHANCE_EXCESS
    return float(np.clip(excess / np.mean(1 / ghost_power[core]), 0, 1))


def filled(ghost: Array, phase: Array, fill: float) -> Array:
    """A ghost whose notches above zero frequency have the power `fill`.

    The sea is given less reflectivity there, which keeps the inverse causal and short.
    """
    nearness = np.square(np.square(1 - power_of(ghost) / 4)) * (phase > np.pi)
    return ghost + np.float32(np.sqrt(fill)) * nearness * (1 - ghost)
