"""A streamer's own noise: bad channels, spikes and bursts, and swell.

Each is found apart from what is done about it, so that a caller can list every repair.
"""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Literal, TypeVar

import numpy as np
from scipy import ndimage

from seisproc import notes
from seisproc.gather import Array, Gather, Water
from seisproc.methods.prepare.band import Band, filtered, lowest_signal, smoothed
from seisproc.methods.prepare.settings import PrepareSettings
from seisproc.methods.prepare.spread import live_sides
from seisproc.numerics import fft
from seisproc.numerics.division import power_of
from seisproc.numerics.neighbours import from_neighbours
from seisproc.numerics.smoothing import running_mean, running_median
from seisproc.numerics.taper import end_taper, join_windows, ramp, split_windows
from seisproc.numerics.wavenumber import trace_spacing

Fault = Literal["noisy", "reversed", "weak", "spike", "burst", "swell"]
G = TypeVar("G", bound=Gather)

# A channel is compared with the median of this many neighbours.
NEIGHBOURS = 11
# Bursts are sought in the mean of this many frequencies.
BURST_FREQUENCIES = 5
# Swell lies this many times below the dominant frequency.
LOWER = 3


@dataclass(frozen=True)
class Repair:
    """A fault, and the `rows` of the gather that have it.

    Attributes:
        noise: (rows, samples) to subtract from them. None if they must be left out instead.
    """

    fault: Fault
    rows: Array
    noise: Array | None = None

    @property
    def gain(self) -> float:
        """What these channels multiply a wave by. A weak one's polarity is unknown, so it is 0."""
        return {"weak": 0.0, "reversed": -1.0}.get(self.fault, 1.0)


def repaired(gather: G, repairs: list[Repair]) -> G:
    """The gather less the repairs' noise, with its bad channels dead; itself if there are none."""
    if not repairs:
        return gather
    traces, live = gather.traces.copy(), gather.geometry.live.copy()
    for repair in repairs:
        if repair.noise is None:
            traces[repair.rows], live[repair.rows] = 0, False
        else:
            traces[repair.rows] -= repair.noise
    return replace(gather, traces=traces, geometry=replace(gather.geometry, live=live))


def bad_channels(gather: Gather, settings: PrepareSettings) -> list[Repair]:
    """The live channels of one cable that are reversed, or far louder or weaker than the rest."""
    order = np.argsort(gather.geometry.offset, kind="stable")
    order = order[gather.geometry.live[order]]
    if not (traces := gather.traces[order]).any():
        return []
    traces /= max(traces.max(), -traces.min())
    # Noise shows best in the later half, where the reflections are weak.
    late = traces[:, gather.samples // 2 :]
    energy, power = (np.einsum("ij,ij->i", each, each) for each in (traces, late))
    # It lasts, so it shows in most parts of that half, which a spike or a burst does not.
    parts = np.array([np.einsum("ij,ij->i", part, part) for part in np.array_split(late, 5, 1)])
    usual = running_median(parts, NEIGHBOURS, "reflect")
    loud = (np.mean(parts > settings.outlier * usual, axis=0) > 0.5) & usual.any(axis=0)
    masks: dict[Fault, Array] = {
        "noisy": loud & (power > settings.audible),
        "reversed": _reversed(late / np.sqrt(power[:, None] + 1e-30)),
        "weak": settings.outlier * energy < running_median(energy, NEIGHBOURS),
    }
    found = [Repair(fault, order[mask]) for fault, mask in masks.items() if mask.any()]
    if found:
        notes.assume(
            "Channels that are reversed, or far noisier or weaker than their neighbours, were "
            "left out; see the report."
        )
        notes.record(noisy_offsets=gather.geometry.offset[order[np.any([*masks.values()], axis=0)]])
    return found


def _reversed(traces: Array) -> Array:
    """Which traces, of unit energy, oppose both their neighbours where the others agree."""
    alike = np.einsum("ij,ij->i", traces[1:], traces[:-1])
    usual = running_median(alike, NEIGHBOURS, "reflect")
    opposed = np.pad((usual > 0.5) & (alike < -usual / 2), 1)
    return opposed[1:] & opposed[:-1]


def bursts(gather: Gather, water: Water, period: float, settings: PrepareSettings) -> list[Repair]:
    """The spikes and the swell that a few traces of one cable have and their neighbours lack.

    A transform would spread them along the cable and in time. A spike is replaced by what the
    neighbours predict over its few samples, and a burst at the frequencies where it stands out.
    """
    length = window_length(gather, period, settings)
    # The slowest wave stays in a window on half of these traces, so it is no outlier among them.
    reach = water.velocity * settings.window * period / trace_spacing(gather.geometry.offset)
    count, found = 2 * int(reach / 2) + 1, []
    for rows in live_sides(gather):
        traces = gather.traces[rows]
        hit, noise, unpredicted = _outliers(traces, length, count, settings)
        power = np.square(noise / abs(traces).max())
        brief = running_mean(power, 3) > settings.outlier * running_mean(power, length)
        # The noise is cut in windows, whose faint ends are no spikes.
        brief &= power > power.max(axis=1, keepdims=True) / settings.outlier**2
        if (spiked := brief.any(axis=1)).any():
            spikes = (unpredicted * ndimage.maximum_filter1d(brief, 3))[spiked]
            found.append(Repair("spike", rows[hit[spiked]], spikes))
            traces[hit[spiked]] -= spikes
            hit, noise, _ = _outliers(traces, length, count, settings)
        traces[hit] -= noise
        total = _rumble(traces, period / gather.interval, count, settings)
        total[hit] += noise
        if (cut := total.any(axis=1)).any():
            found.append(Repair("burst", rows[cut], total[cut]))
    removed = sum(
        np.square(each.noise, dtype=float).sum() for each in found if each.noise is not None
    )
    notes.record(burst_fraction=removed and removed / np.square(gather.traces, dtype=float).sum())
    if found:
        notes.assume("Bursts of noise were cut before the transform; see the report.")
    return found


def _rumble(traces: Array, period: float, count: int, settings: PrepareSettings) -> Array:
    """The bursts well below the dominant frequency, whose `period` is in samples.

    Strong reflections hide them in the whole band, yet the inverse of a ghost amplifies them most.
    """
    samples, step = traces.shape[1], max(int(period), 1)
    short = fft.fast_length(int(1.25 * samples / step) + 1)
    ended = traces * end_taper(samples, 0, settings.window * period)
    low = fft.rfft(ended, step * short, keep=short // 2 + 1)
    low *= ramp(3 - 6 * np.fft.rfftfreq(short))
    low = fft.irfft(low / step, short, keep=samples // step + 1)
    noise = np.zeros_like(traces)
    # What is audible is still judged by the peak of the whole band.
    louder = np.median(abs(traces).max(axis=1)) / (np.median(abs(low).max(axis=1)) or np.inf)
    if louder:
        settings = replace(settings, audible=settings.audible * louder**2 / step)
        hit, cut, _ = _outliers(
            low, fft.fast_length(round(LOWER * settings.window)), count, settings, at_ends=True
        )
        if len(hit):
            noise[hit] = step * fft.irfft(fft.rfft(cut, short), step * short, keep=samples)
    return noise


def window_length(gather: Gather, period: float, settings: PrepareSettings) -> int:
    """The samples in a window in which traces are compared."""
    return fft.fast_length(round(settings.window * period / gather.interval))


def _outliers(
    traces: Array, length: int, count: int, settings: PrepareSettings, at_ends: bool = False
) -> tuple[Array, Array, Array]:
    """The rows that stand out among `count` traces, their noise, and all that is unpredictable.

    A frequency of a window begins to stand out at the power of an outlier. With `at_ends`, so may
    the end traces in the record's later half, where no strong wave rises steadily towards them.
    """
    peak = np.median(abs(traces).max(axis=1))
    spectra = fft.rfft(split_windows(traces / peak, length))
    power = _over_frequencies(power_of(spectra))
    # The power is smooth in frequency, so every other one gives the median.
    across, width = power[..., ::2].T, min(count, len(traces) | 1)
    early, late = np.split(across, [power.shape[1] // 2 if at_ends else power.shape[1]], axis=1)
    usual = np.hstack([running_median(early, width), running_median(late, width, "reflect")]).T
    # A wave that leaves the record is on too few traces for that, so it is known by where it was.
    usual[:, -2:] = ndimage.maximum_filter1d(usual[:, -3:].max(axis=1), count, axis=0)[:, None]
    level = usual.mean(axis=2)
    # A window's sidelobes spread a hundredth of its power to every frequency.
    usual = (usual + 0.01 * level[..., None] + 1e-20).repeat(2, axis=2)[..., : power.shape[2]]
    fractions, loud = np.zeros_like(power), power > settings.outlier * usual
    fractions[loud] = ramp(power[loud] / (settings.outlier * usual[loud]) - 1)
    # Each window is judged by its own level, so that strong arrivals neither pass for bursts
    # where they interfere, nor hide the noise that comes later.
    least = settings.least_burst * ndimage.maximum_filter1d(level, 3, axis=1) + settings.audible
    trust = (1 - fractions) ** 2
    hit = np.flatnonzero(np.any(np.mean(power * fractions**2, axis=2) > least, axis=1))
    unpredicted = spectra[hit]
    for index, row in enumerate(hit):
        unpredicted[index] -= from_neighbours(spectra, trust, row)
    left = _over_frequencies(power_of(unpredicted))
    in_burst = ramp(np.mean(left * fractions[hit] ** 2, axis=2) / least[hit] - 1)
    # Once a burst is known, its flanks go too: what is unpredictable and above the signal's power.
    cut = unpredicted * in_burst[..., None] * ramp((left / usual[hit] - 1) / 3)
    if not (some := cut.any(axis=(1, 2))).any():
        return hit[:0], traces[:0], traces[:0]
    noise, rest = (
        peak * join_windows(fft.irfft(part[some], length), traces.shape[1])
        for part in (cut, unpredicted)
    )
    return hit[some], noise, rest


def _over_frequencies(power: Array) -> Array:
    """The running mean, summed directly: the power spans too many decades for a running sum."""
    half, count = BURST_FREQUENCIES // 2, power.shape[-1]
    padded = np.pad(power, [(0, 0), (0, 0), (half, half)], "symmetric")
    shifted = (padded[..., n : n + count] for n in range(BURST_FREQUENCIES))
    return reduce(np.add, shifted) / BURST_FREQUENCIES


def swell(gather: Gather, band: Band) -> list[Repair]:
    """The lowest frequencies, if they are too strong to be ghosted signal."""
    hertz, power = band.frequencies, smoothed(band.power, band.frequencies, 1.0)
    lowest = lowest_signal(power, hertz)
    ceiling = power[hertz >= lowest].max() * (hertz / lowest) ** 2
    strong = (hertz > lowest / 8) & (hertz < lowest / 2) & (band.power > ceiling)
    if not (strong.any() and gather.traces.any()):
        return []
    cut = hertz[strong][-1] + lowest / 8
    notes.assume("The lowest frequencies are mostly swell, and were cut; see the report.")
    notes.record(low_cut=cut)
    noise = filtered(gather, hertz, 1 / (1 + (hertz / cut) ** 8)).traces
    return [Repair("swell", np.arange(len(gather)), noise)]
