"""From plane waves back to traces, dividing out ghosts as far as the data allow.

A ghost vanishes at zero frequency, at grazing incidence and at its notches. There the data hold
only what the ghost's model does not explain, and Wiener's filter damps the inverse by the ratio of
that power to the signal's.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np
from scipy import ndimage

from seisproc import notes
from seisproc.gather import Array, Gather, Water
from seisproc.methods.deghosting.cable import Cable, CableWaves, Ghost, Verticals
from seisproc.methods.deghosting.record import shortened
from seisproc.methods.deghosting.settings import DeghostSettings
from seisproc.methods.prepare.band import lowest_signal, smoothed
from seisproc.methods.prepare.plane_waves import where_steep
from seisproc.methods.prepare.shot import Shot
from seisproc.numerics.cache import kept
from seisproc.numerics.division import power_of, wiener_inverse
from seisproc.numerics.envelope import energy_quantile
from seisproc.numerics.levels import carry, without_growth
from seisproc.numerics.taper import ramp
from seisproc.numerics.wavenumber import BAND_ROWS, round_up

# Every so many wavenumbers suffice to measure the noise and the notches.
STRIDE = 4


@dataclass(frozen=True)
class Level:
    """One term of the sum that gives the traces.

    Attributes:
        ghosts: Those to divide out.
        descent: How far down, in m, the up-going waves are then carried.
        weight: Each trace's weight in this term, (traces, 1).
    """

    ghosts: Sequence[Ghost] = ()
    descent: float | Array = 0.0
    weight: float | Array = 1.0


def synthesise(
    cable: Cable | Verticals,
    amplitudes: Array,
    levels: Sequence[Level],
    like: Gather,
    least_damping: float = 0.0,
) -> Array:
    """Traces at the offsets and times of `like`.

    Noise at grazing incidence is what the inverse of a ghost amplifies most, yet steep reflections
    arrive only where the offset is nearly velocity x time. So there are two sums. One trusts steep
    waves, whose inverse is long, and is used only there. The other damps them, which is not
    causal; its filter is cut short, so that errors stay where they arise.
    """
    record, waves, water = cable.record, cable.waves, cable.waves.water
    descent = max(np.max(level.descent) for level in levels)
    carried = without_growth(amplitudes, waves.q, descent)
    if not levels[0].ghosts:
        terms = (lv.weight * cable.inverse(carry(carried, waves.q, lv.descent)) for lv in levels)
        return record.traces(reduce(np.add, terms))

    traces, *wary = map(record.traces, _sums(cable, amplitudes, carried, levels, least_damping))
    if not wary:
        return traces
    traces -= wary[0]
    traces *= where_trusted(like, water, cable.settings)
    traces += wary.pop()
    return Shot.of(like).after_first_breaks(traces, max(descent, 0) / water.velocity)


def _sums(
    cable: Cable | Verticals,
    amplitudes: Array,
    carried: Array,
    levels: Sequence[Level],
    least_damping: float,
) -> list[Array]:
    """The trusting spectra (traces, frequencies) and, on a cable, the wary ones."""
    waves, (noise, fills, least) = cable.waves, _measure(cable, amplitudes, levels)
    noise += np.float32(least_damping)
    upgoing, sums = [np.empty_like(carried) for _ in range(1 + isinstance(cable, Cable))], []
    for level in levels:
        for first in range(0, len(waves.k), BAND_ROWS):  # So few stay in the cache.
            k = slice(first, first + BAND_ROWS)
            ghosts = map(partial(_filled_ghost, waves, k, least), level.ghosts, fills)
            inverse, weakness = wiener_inverse(reduce(np.multiply, ghosts), noise)
            moved = carry(carried[:, k], waves.q[k], level.descent)
            np.multiply(moved, inverse, out=upgoing[0][:, k])
            if isinstance(cable, Cable):
                np.multiply(moved, _wary(cable, k, inverse, weakness), out=upgoing[1][:, k])
        sums.append([level.weight * cable.inverse(each) for each in upgoing])
    return [reduce(np.add, terms) for terms in zip(*sums, strict=True)]


def _wary(cable: Cable, k: slice, inverse: Array, weakness: Array) -> Array:
    """The inverse at these wavenumbers, with its steep waves damped and their response cut short.

    Gentle waves keep their whole response: cutting that of a notch short would leave echoes.
    """
    record, waves, settings = cable.record, cable.waves, cable.settings
    reach = round_up(settings.longest_wave * record.dominant_period, 4)
    steep = inverse * _short_steepness(waves, reach)[k]
    damped = steep * (1 / (1 + settings.steep_damping * weakness * waves.steepness[k]))
    return inverse + (shortened(record.axis, damped, reach) - steep)


@kept(2)
def _short_steepness(waves: CableWaves, reach: float) -> Array:
    return shortened(waves.axis, waves.steepness, reach)


def _filled_ghost(waves: CableWaves, k: slice, least: Array, ghost: Ghost, fills: Array) -> Array:
    """A ghost whose notches have the power `fills`, and above 0 Hz at `least` this amplitude.

    The sea is given less reflectivity there, which keeps the inverse causal and short.
    """
    factor = waves.factor(ghost)[..., k, :]
    # Nothing changes below half the first notch's frequency.
    lowest = np.hypot(waves.k[k.start, 0], np.pi / 2 / np.max(ghost.depth))
    high = np.s_[..., np.searchsorted(waves.grazing, lowest) :]
    notch = (waves.q[k][high].real * np.float32(ghost.depth / np.pi) + 0.5).astype(np.int32)
    loss = np.maximum(np.sqrt(fills, dtype=np.float32).take(notch, mode="clip"), least[high])
    loss *= np.square(np.square(1 - power_of(factor[high]) / 4)) * (notch > 0)
    filled = factor.copy()
    filled[high] += loss * (1 - factor[high])
    return filled


def where_trusted(gather: Gather, water: Water, settings: DeghostSettings) -> Array:
    """Weights (traces, samples): where reflections can be steep, behind the direct wave."""
    direct = abs(gather.geometry.offset[:, None]) / water.velocity
    times = np.maximum(gather.times, gather.interval).astype(np.float32)
    after = ramp(11.5 - (10 * direct).astype(np.float32) / times)
    return where_steep(gather, water, settings.steep) * after


def _measure(
    cable: Cable | Verticals, amplitudes: Array, levels: Sequence[Level]
) -> tuple[Array, list[Array], Array]:
    """The damping for noise, the fill of each ghost's notches, and the least amplitude in any."""
    waves, hertz, settings = cable.waves, cable.record.axis.frequencies, cable.settings
    ghosts = levels[len(levels) // 2].ghosts
    k, q = waves.k[::STRIDE], waves.q[::STRIDE]
    power = abs(amplitudes[:, ::STRIDE])
    power = np.square(power / max(power.max(), np.finfo(np.float32).tiny))
    cone = k <= settings.grazing * waves.grazing
    if isinstance(cable, Cable):
        weights = cable.modes.weights[::STRIDE, None]
        power = power.sum(axis=0, keepdims=True) * (weights / weights.max()).astype(np.float32)
    recorded = smoothed(np.sum(power * cone, axis=(0, 1)), hertz)
    if isinstance(cable, Cable):
        # Slow noise dies away upwards, so only the highest part of an uneven cable shows it.
        top = min(np.min(level.descent) for level in levels)
        shown = sum(
            np.mean(level.weight) * np.exp(2 * q.imag * np.float32(level.descent - top))
            for level in levels
        )
        noise = _evanescent_fraction(cable, power[0] / np.maximum(shown, 1e-3), cone) * recorded
    else:
        # With no wavenumbers, only a white floor above the signal's band shows the noise.
        noise = np.full_like(recorded, recorded[len(recorded) // 2 :].min())

    powers = [power_of(waves.factor(ghost)[..., ::STRIDE, :]) for ghost in ghosts]
    gains = np.broadcast_to(reduce(np.multiply, powers), power.shape)
    gain = smoothed(np.sum(gains * cone, axis=(0, 1)) / cone.sum(axis=0) / len(gains), hertz)
    in_band = np.arange(len(hertz)) <= energy_quantile(recorded, 1 - settings.faint)
    deghosted = power * ((k <= settings.steep * waves.grazing) & in_band) / gains
    fills = [
        _notch_fills(deghosted, ghost_power, q.real * np.float32(2 * ghost.depth), settings)
        for ghost, ghost_power in zip(ghosts, powers, strict=True)
    ]
    noise_db = 10 * np.log10(noise.sum() / (recorded.sum() or 1) + 1e-20)
    notes.record(noise_db=noise_db, notch_fill=[float(each[:2].max()) for each in fills])
    added = noise_damping(recorded, noise, gain, hertz, settings)
    # Where the band is faint, a notch holds mostly the errors of the strong events, such as their
    # aliases. Undamped, those would ring on until they outweigh the late reflections.
    errors = settings.faint * recorded.max() + np.finfo(float).tiny
    least = (errors / (recorded + errors / np.sqrt(settings.notch_power))).astype(np.float32)
    if isinstance(cable, Verticals):
        return added, fills, least
    # The bass is cut below this frequency, and a sharper corner anywhere would ring. A line source
    # has too much, and two ghosts' inverse makes a swell of any that a mute has made. Otherwise
    # there is none to cut, and the cut's precursors would show at the record's end.
    is_cut = cable.source == "line" or len(ghosts) > 1
    lowest = 1 / (settings.longest_wave * cable.record.dominant_period)
    depths = np.array([ghost.depth for ghost in ghosts])
    at_cut = np.prod(4 * np.pi * lowest * depths / waves.water.velocity) ** 2
    level = np.log(added + min(float(at_cut), is_cut) / (1 + (hertz / lowest) ** 4) + 1e-12)
    level = ndimage.gaussian_filter1d(level, lowest / hertz[1], mode="mirror")
    return np.exp(level, dtype=np.float32), fills, least


def _evanescent_fraction(cable: Cable, power: Array, cone: Array) -> Array:
    """Noise over recorded power, from the waves that are too slow to be signal.

    Above the frequency at which the traces alias there are none. The noise is then taken to be no
    stronger than where it was last measured, either in itself or beside the signal.
    """
    k, grazing = cable.waves.k[::STRIDE], cable.waves.grazing
    nyquist = min(np.pi / cable.spacing, float(k[-1, 0]))
    slow = (k > 1.15 * grazing + 0.06 * nyquist) & (k < 0.9 * nyquist)
    count = max(int(np.sum(slow.sum(axis=0) >= 3)), 2)
    noise, recorded = (
        smoothed(
            np.sum((power * zone)[:, :end], axis=0) / np.maximum(zone[:, :end].sum(axis=0), 1),
            cable.record.axis.frequencies,
        )
        for zone, end in ((slow, count), (cone, None))
    )
    noise = np.pad(noise, (0, len(grazing) - count), "edge")
    fraction = np.minimum(noise / (recorded + 1e-100), 1)
    fraction[count:] = np.minimum(fraction[count:], fraction[count - 1])
    return fraction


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


def _notch_fills(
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
