"""From plane waves back to traces, dividing out ghosts on the way."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Gather
from seisproc.methods.separation.marine import damping
from seisproc.methods.separation.marine.cable import Cable, Verticals
from seisproc.numerics.levels import phasor
from seisproc.numerics.taper import ramp

# Going down amplifies evanescent waves, which are noise. They fade from this growth, in nepers.
GREATEST_GROWTH = 4.0
# Signal is measured on waves within this sine of the vertical, and notches within the next.
SIGNAL_CONE, NOTCH_CONE = 0.85, 0.7
# Every so many wavenumbers suffice for those measurements.
STRIDE = 3
# Waves are steep beyond this sine. Where none can arrive, they are damped this much harder.
STEEP, STEEP_DAMPING = 0.75, 500.0


@dataclass(frozen=True)
class Level:
    """One term of the sum that gives the traces.

    Attributes:
        ghosts: The depths in m of the ghosts to divide out.
        descent: How far down, in m, the up-going waves are then carried.
        share: Each trace's weight in this term, (traces, 1).
    """

    ghosts: Sequence[float | Array] = ()
    descent: float | Array = 0.0
    share: float | Array = 1.0


def descend(amplitudes: Array, q: Array, descent: float | Array) -> Array:
    """Up-going plane waves, `descent` m deeper: Wu (2017), equation 2.2."""
    return amplitudes * phasor(q * np.float32(descent)) if np.any(descent) else amplitudes


def without_growth(amplitudes: Array, q: Array, descent: float) -> Array:
    """The amplitudes less the evanescent waves that could not be carried `descent` m down."""
    if descent <= 0:
        return amplitudes
    growth = np.minimum(q.imag * np.float32(-descent / GREATEST_GROWTH), 1.75)
    return amplitudes * np.exp(-np.square(growth * growth * growth))


def synthesise(
    cable: Cable | Verticals,
    amplitudes: Array,
    levels: Sequence[Level],
    like: Gather,
    greatest_gain: float = np.inf,
) -> Array:
    """Traces at the offsets and times of `like`.

    Noise at grazing incidence is what the inverse of a ghost amplifies most, yet steep reflections
    arrive only where the offset is nearly velocity x time. So there are two sums: one that trusts
    steep waves, used there, and one that does not, used everywhere else.
    """
    q = cable.q
    amplitudes = without_growth(amplitudes, q, max(np.max(level.descent) for level in levels))
    if not levels[0].ghosts:
        terms = (lv.share * cable.inverse(descend(amplitudes, q, lv.descent)) for lv in levels)
        return cable.record.traces(sum(terms, np.complex64(0)))

    noise, fills = _measure(cable, amplitudes, levels[len(levels) // 2].ghosts)
    dampings = [noise + np.float32(0.25 / greatest_gain**2)]
    if isinstance(cable, Cable):
        dampings.append(dampings[0] + STEEP_DAMPING * noise * _steepness(cable))
    sums = np.zeros((len(dampings), len(like), len(noise)), np.complex64)
    for level in levels:
        pairs = zip(level.ghosts, fills, strict=True)
        ghosts = reduce(np.multiply, (damping.filled_ghost(q, *pair) for pair in pairs))
        matched = descend(amplitudes, q, level.descent) * ghosts.conj()
        power = damping.power_of(ghosts)
        for total, added in zip(sums, dampings, strict=True):
            total += level.share * cable.inverse(matched * (1 / (power + added)))
    trusting, *wary = (cable.record.traces(total) for total in sums)
    if not wary:
        return trusting
    return wary[0] + _where_steep(like, cable.water.velocity) * (trusting - wary[0])


def _steepness(cable: Cable) -> Array:
    """Weights (wavenumbers, frequencies), from 0 for gentle waves to 1 for grazing ones."""
    # Rounding the cone's tip off keeps the weights smooth in frequency.
    grazing = np.hypot(cable.omega.real, np.float32(2 * np.pi)) / np.float32(cable.water.velocity)
    return ramp((cable.k / grazing - STEEP) / (1 - STEEP))


def _where_steep(gather: Gather, velocity: float) -> Array:
    """Weights (traces, samples): over a flat earth, a reflection's sine is at most x / (ct)."""
    times = np.maximum(gather.times, gather.interval).astype(np.float32)
    sine = (abs(gather.geometry.offset) / velocity).astype(np.float32)[:, None] / times
    return ramp(np.minimum((sine - 0.55) / 0.2, (1.15 - sine) / 0.1))


def _measure(
    cable: Cable | Verticals, amplitudes: Array, ghosts: Sequence[float | Array]
) -> tuple[Array, list[float]]:
    """The damping for noise at each frequency, and the fill of each ghost's notches."""
    hertz = cable.record.axis.frequencies
    if isinstance(cable, Cable):
        k, q = cable.k[::STRIDE], cable.q[::STRIDE]
        weights = cable.modes.weights[::STRIDE, None]
        power = damping.power_of(amplitudes[:, ::STRIDE].astype(complex)).sum(axis=0) * weights
        grazing = cable.omega.real / cable.water.velocity
        cone = k <= SIGNAL_CONE * grazing
        recorded = damping.smoothed(np.sum(power * cone, axis=0), hertz)
        noise = _evanescent_share(cable, power, cone, k, grazing) * recorded
        power *= k <= NOTCH_CONE * grazing
    else:
        q, power = cable.q, damping.power_of(amplitudes.astype(complex))
        cone = np.ones(q.shape, bool)
        recorded = damping.smoothed(power.sum(axis=(0, 1)), hertz)
        noise = np.full_like(recorded, np.quantile(recorded, 0.05))

    gain = np.prod([damping.power_of(damping.ghost(q, np.mean(z))) for z in ghosts], axis=0)
    gain = damping.smoothed(np.mean(gain, axis=0, where=cone), hertz)
    fills = [
        damping.notch_fill(power, q, depth, [*ghosts[:i], *ghosts[i + 1 :]])
        for i, depth in enumerate(ghosts)
    ]
    notes.record(noise_db=10 * np.log10(noise.sum() / recorded.sum() + 1e-20), notch_fill=fills)
    return damping.noise_damping(recorded, noise, gain, hertz), fills


def _evanescent_share(cable: Cable, power: Array, cone: Array, k: Array, grazing: Array) -> Array:
    """Noise over recorded power, from the waves that are too slow to be signal.

    Above the frequency at which the traces alias there are none, and the last share holds.
    """
    nyquist = min(np.pi / cable.spacing, float(k[-1, 0]))
    slow = (k > 1.15 * grazing + 0.06 * nyquist) & (k < 0.9 * nyquist)
    count = max(int(np.sum(slow.sum(axis=0) >= 3)), 2)
    noise, recorded = (
        damping.smoothed(
            np.sum(power * zone, axis=0)[:count] / np.maximum(zone.sum(axis=0)[:count], 1),
            cable.record.axis.frequencies,
        )
        for zone in (slow, cone)
    )
    share = np.minimum(noise / (recorded + np.finfo(float).tiny), 1)
    return np.pad(share, (0, len(grazing) - count), "edge")
