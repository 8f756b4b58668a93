"""How far the inverse of a ghost may be trusted, measured on the data.

The ghost vanishes at zero frequency, at grazing incidence and at its notches. There the data hold
only what the ghost's model does not explain, and Wiener's filter damps the inverse by the ratio of
that power to the signal's.
"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from seisproc.gather import Array, Water
from seisproc.methods.deghosting.settings import DeghostSettings
from seisproc.methods.prepare.band import lowest_signal
from seisproc.numerics.division import power_of


def rounded(damping: Array, frequencies: Array, width: float) -> Array:
    """A damping with no corner sharper than `width` Hz, at which the filter would ring."""
    level = np.log(damping + 1e-12)
    level = ndimage.gaussian_filter1d(level, width / frequencies[1], mode="mirror")
    return np.exp(level, dtype=np.float32)


def low_cut_damping(cut: float, depths: Sequence[float], frequencies: Array, water: Water) -> Array:
    """The damping that takes vertical waves below `cut` Hz, under ghosts of these depths."""
    gain = np.prod(4 * np.pi * cut * np.array(depths) / water.velocity) ** 2
    return min(gain, 1) / (1 + (frequencies / cut) ** 4)


def noise_damping(
    recorded: Array, noise: Array, gain: Array, frequencies: Array, settings: DeghostSettings
) -> Array:
    """Noise over deghosted signal power, at each frequency.

    Args:
        recorded, noise: The power of the data, and of the noise in them.
        gain: The ghosts' mean power gain.
    """
    recorded = recorded + 1e-12 * recorded.max() + np.finfo(float).tiny
    signal = np.maximum(recorded - noise, 0.1 * recorded) / gain
    # Swell and a constant bias are coherent, so they show only by being too strong.
    lowest = lowest_signal(recorded, frequencies)
    main_band = frequencies >= min(lowest, frequencies[np.argmax(gain)])
    ceiling = (
        settings.low_excess
        * signal[main_band].max()
        * (settings.low_floor + (frequencies / lowest) ** 2)
    )
    capped = np.where(main_band, signal, np.minimum(signal, ceiling))
    return ((noise + gain * (signal - capped)) / capped).astype(np.float32)


def notch_fills(
    deghosted: Array, ghost_power: Array, phase: Array, settings: DeghostSettings
) -> Array:
    """The power left in each of a ghost's notches, from 0 Hz up, over the up-going wave's.

    A rough sea, a wandering cable, aliasing and errors in depth all fill them, and each notch more
    than the last. An exact inverse would make that power ring.

    Args:
        deghosted: (..., frequencies) power of plane waves after an exact inverse; 0 where unused.
        ghost_power, phase: Of that ghost and its delay, in shapes that broadcast to that.
    """
    ghost_power, phase = (np.broadcast_to(x, deghosted.shape) for x in (ghost_power, phase))
    notch = np.rint(phase / (2 * np.pi))
    apart, count = phase - 2 * np.pi * notch, int(notch.max()) + 1
    waves = np.arange(deghosted[..., 0].size).reshape(*deghosted.shape[:-1], 1)
    cells = waves * count + notch.astype(int)

    def mean(values: Array, first: float, last: float) -> Array:
        """(waves, notches), over this range of phase; 0 where there is nothing."""
        zone = (apart > first) & (apart < last) & (deghosted > 0)
        total, number = (
            np.bincount(cells[zone], x, waves.size * count) for x in (values[zone], None)
        )
        return (total / np.maximum(number, 1)).reshape(-1, count)

    core, (near, far) = settings.notch_core, settings.notch_flanks
    flanks = np.sqrt(mean(deghosted, -far, -near) * mean(deghosted, near, far))
    inside, gain = (mean(values, -core, core) for values in (deghosted, 1 / ghost_power))
    weights = np.sqrt(flanks) * (inside > 0)
    excess = np.sum(weights * (inside / (flanks + 1e-100) - settings.chance_excess), axis=0)
    fills = np.clip(excess / (np.sum(weights * gain, axis=0) + 1e-100), 0, 1)
    return np.maximum.accumulate(fills)


def filled(ghost: Array, phase: Array, fills: Array) -> Array:
    """A ghost whose notches have the power `fills`.

    The sea is given less reflectivity there, which keeps the inverse causal and short.
    """
    notch = (phase / np.float32(2 * np.pi) + 0.5).astype(int)
    loss = np.sqrt(fills, dtype=np.float32).take(notch, mode="clip")
    return ghost + loss * np.square(np.square(1 - power_of(ghost) / 4)) * (1 - ghost)
