"""Automatic velocity analysis of a marine CMP gather that keeps off the multiples' trend."""

from itertools import combinations_with_replacement

import numpy as np
from scipy.ndimage import maximum_filter

from seisproc.errors import InputError
from seisproc.gather import Array, Gather
from seisproc.methods.cmp.velocity import VelocityFunction
from seisproc.methods.prepare.band import measure_band
from seisproc.methods.prepare.settings import FASTEST_LAYER
from seisproc.numerics.compiled import compiled
from seisproc.numerics.envelope import analytic, peak_between
from seisproc.numerics.smoothing import running_mean

# The velocities tried, as multiples of the water's.
SLOWEST, FASTEST = 0.93, 3.5
# Trial curves are a sixth of a period apart at the far offset.
TRIALS_PER_PERIOD = 6
MOST_TRIALS = 300
MOST_PEAKS = 80
# Traces are resampled this many times finer, and then read at the nearest sample.
FINER = 12
# A little more stretch than a final stack would allow sharpens the shallow peaks.
SCANNED_STRETCH = 1.6
LEAST_SEMBLANCE, CLEAR_SEMBLANCE = 0.15, 0.5


def stack_power(
    gather: Gather, velocities: Array, period: float, finer: int = FINER
) -> tuple[Array, Array]:
    """The stack's squared envelope and semblance for (trials, samples) RMS velocities.

    Both have that shape, and are averaged over half of `period` (s).
    """
    gather = gather[gather.geometry.live]
    offsets = gather.geometry.offset.astype(np.float32)
    sloth = np.ascontiguousarray(1 / (velocities * gather.interval) ** 2, np.float32)
    signal = np.ascontiguousarray(analytic(gather.traces, finer), np.complex64)
    stacked, energy, fold = _stack(signal, offsets, sloth, gather.start / gather.interval)
    fold = np.maximum(fold, max(3, len(gather) / 8))
    power, total = (
        np.maximum(running_mean(v.astype(float), period / gather.interval / 2), 0)
        for v in (abs(stacked / fold) ** 2, energy / fold)
    )
    # Without the floor, the faint tails of a noise-free event are perfectly coherent.
    return power, power / (total + 1e-6 * total.max() + 1e-300)


@compiled
def _stack(signal: Array, offsets: Array, sloth: Array, start: float) -> tuple[Array, Array, Array]:
    samples = sloth.shape[1]
    finer = signal.shape[1] // samples
    stacked = np.zeros(sloth.shape, np.complex64)
    energy, fold = np.zeros(sloth.shape, np.float32), np.zeros(sloth.shape, np.float32)
    taus = (start + np.arange(samples)).astype(np.float32)
    ends = np.minimum(SCANNED_STRETCH * taus, taus[-1]).astype(np.float32)
    cells, live = np.empty(samples, np.uint32), np.empty(samples, np.float32)
    for trace, offset in enumerate(offsets):
        for trial in range(len(sloth)):
            for i in range(samples):  # Apart from the reading, so that this vectorises.
                t = np.sqrt(taus[i] * taus[i] + offset * offset * sloth[trial, i])
                live[i] = t < ends[i]
                cells[i] = live[i] * np.float32(finer) * (t - taus[0]) + np.float32(0.5)
                fold[trial, i] += live[i]
            for i in range(samples):
                value = signal[trace, cells[i]]
                real, imag = live[i] * value.real, live[i] * value.imag
                stacked[trial, i] += np.complex64(complex(real, imag))
                energy[trial, i] += real * real + imag * imag
    return stacked, energy, fold


def refine_velocity(gather: Gather, velocity: VelocityFunction, error: float) -> VelocityFunction:
    """The stacking velocities of the clear reflections within the fraction `error` of these.

    The given ones stand where there are none.
    """
    period = measure_band(gather.traces[gather.geometry.live], gather.interval).period
    factors = 1 + error * np.linspace(-1, 1, 11)
    power, semblance = stack_power(gather, np.outer(factors, velocity(gather.times)), period)
    times = _peaks(gather, factors, power, semblance, period)[0]
    # Between trials this close, the power ripples more than it peaks.
    along = semblance.T[np.searchsorted(gather.times, times - gather.interval / 2)]
    best = np.interp(peak_between(along, along.argmax(axis=1)), np.arange(len(factors)), factors)
    clear = along.max(axis=1) > CLEAR_SEMBLANCE
    times, found = times[clear], (best * velocity(times))[clear]
    apart = abs(velocity.times[:, None] - times).min(axis=1, initial=np.inf) > 2 * period
    times, first = np.unique(np.append(times, velocity.times[apart]).round(4), return_index=True)
    return VelocityFunction(times, np.append(found, velocity.velocities[apart])[first])


def scan_velocity(
    gather: Gather, water_velocity: float = 1500.0, seabed: float | None = None
) -> VelocityFunction:
    """Pick the primaries' RMS velocities on a CMP gather without NMO. The first pick is the seabed.

    The picks are the strongest run of semblance peaks in which every layer is at least about as
    fast as water, and no peak has the time and velocity of a surface multiple of those above it.
    `seabed` is the time in s of one too shallow for the offsets to show.
    """
    reach = float(abs(gather.geometry.offset).max())
    if len(gather) < 4 or not np.ptp(abs(gather.geometry.offset)):
        raise InputError(
            "Velocities cannot be scanned on a gather with fewer than 4 offsets",
            "Give picks with --velocity",
        )
    period = measure_band(gather.traces, gather.interval).period
    slowest, fastest = 1 / (SLOWEST * water_velocity), 1 / (FASTEST * water_velocity)
    count = np.clip(0.7 * reach * (slowest - fastest) * TRIALS_PER_PERIOD / period, 30, MOST_TRIALS)
    trials = 1 / np.linspace(slowest, fastest, int(count))
    power, semblance = stack_power(gather, np.repeat(trials[:, None], gather.samples, 1), period)
    times, velocities, strength = _peaks(gather, trials, power, semblance, period)
    if seabed is not None:
        below = times > seabed + 2 * period
        times, velocities, strength = (
            np.append(first, rest[below])
            for first, rest in ((seabed, times), (water_velocity, velocities), (1e30, strength))
        )
    # Water alone lies above the seabed, though dip raises its stacking velocity a little.
    watery = velocities < 1.1 * water_velocity
    if not watery.any():
        raise InputError(
            f"The velocity scan found no seabed reflection near {water_velocity:g} m/s",
            "Give picks with --velocity; if NMO has been applied, add --nmo-applied",
        )
    top = np.flatnonzero(watery & (strength >= 0.25 * strength[watery].max()))[0]
    times, velocities, strength = times[top:], velocities[top:], strength[top:]
    path = _primary_trend(times, velocities, strength, period, reach)
    return VelocityFunction(times[path], velocities[path])


def _peaks(
    gather: Gather, trials: Array, power: Array, semblance: Array, period: float
) -> tuple[Array, Array, Array]:
    """The times, velocities and strengths of the coherent peaks, in order of time."""
    strength = np.sqrt(power) * semblance
    size = (2 * TRIALS_PER_PERIOD + 1, 2 * round(period / gather.interval) + 1)
    peak = (strength == maximum_filter(strength, size)) & (strength > 0)
    peak &= semblance > max(LEAST_SEMBLANCE, min(5 / len(gather), 0.6))
    sample, trial = np.nonzero(peak[1:-1, 1:-1].T) + np.ones((2, 1), int)
    gained = strength[trial, sample] * gather.times[sample]
    kept = np.sort(np.argsort(gained)[-MOST_PEAKS:])
    sample, trial = sample[kept], trial[kept]
    times = gather.start + gather.interval * peak_between(power[trial], sample)
    velocities = np.interp(peak_between(power.T[sample], trial), np.arange(len(trials)), trials)
    return times, velocities, gained[kept]


def _primary_trend(
    times: Array, velocities: Array, strength: Array, period: float, reach: float
) -> list[int]:
    """The strongest admissible run of peaks that starts at the first, by dynamic programming."""
    # Time and time x velocity^2 both add along the legs of a multiple (equations 2.18 and 2.20).
    sums = np.column_stack([times, times * velocities**2])
    far = np.hypot(times, reach / velocities)
    score = np.full(len(times), -np.inf)
    score[0] = 0
    paths = [[0]] * len(times)
    for i in range(len(times)):
        if score[i] == -np.inf:
            continue
        generators = sorted(paths[i], key=lambda j: -strength[j])[:3]
        bounces = [
            sums[list(legs)].sum(axis=0)
            for order in (1, 2, 3)
            for legs in combinations_with_replacement(generators, order)
        ]
        t, moment = (np.array(bounces)[:, None] + sums[paths[i]]).reshape(-1, 2).T
        multiple = np.any(
            (abs(times[:, None] - t) < period)
            & (abs(far[:, None] - np.sqrt(t**2 + reach**2 * t / moment)) < period),
            axis=1,
        )
        thickness = times - times[i]
        layer2 = (sums[:, 1] - sums[i, 1]) / np.maximum(thickness, 1e-6)
        rock = (layer2 > velocities[0] ** 2) & (layer2 < FASTEST_LAYER**2)
        offered = score[i] + np.sqrt(strength)
        for j in np.flatnonzero((thickness > period) & rock & ~multiple & (offered > score)):
            score[j], paths[j] = offered[j], [*paths[i], int(j)]
    return paths[int(np.argmax(score))]
