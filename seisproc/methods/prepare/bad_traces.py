"""A streamer's own noise: bad channels, spikes and bursts, and swell.

Each is found apart from what is done about it, so that a caller can list every repair.
"""

from dataclasses import dataclass, replace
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
from seisproc.numerics.smoothing import running_mean, running_median
from seisproc.numerics.taper import join_windows, ramp, split_windows
from seisproc.numerics.wavenumber import trace_spacing

Fault = Literal["noisy", "reversed", "weak", "burst", "swell"]
G = TypeVar("G", bound=Gather)

# A channel is compared with the median of this many neighbours.
NEIGHBOURS = 11
# Bursts are sought in the mean of this many frequencies.
BURST_FREQUENCIES = 5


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
    if not gather.traces[order].any():
        return []
    traces = gather.traces[order] / abs(gather.traces).max()
    # Noise shows best in the later half, where the reflections are weak.
    late = traces[:, gather.samples // 2 :]
    energy, power = (np.einsum("ij,ij->i", each, each) for each in (traces, late))
    usual = ndimage.median_filter(power, NEIGHBOURS, mode="mirror")
    masks: dict[Fault, Array] = {
        "noisy": (power > settings.outlier * usual) & (usual > 0) & (power > settings.audible),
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
    usual = ndimage.median_filter(alike, NEIGHBOURS, mode="mirror")
    opposed = np.pad((usual > 0.5) & (alike < -usual / 2), 1)
    return opposed[1:] & opposed[:-1]


def bursts(gather: Gather, water: Water, period: float, settings: PrepareSettings) -> list[Repair]:
    """The spikes and the swell that a few traces of one cable have and their neighbours lack.

    A transform would spread them along the cable and in time. Each is cut only in the windows and
    at the frequencies where it stands out, and whole at twice the power of an outlier.
    """
    window = settings.window * period
    length = fft.fast_length(round(window / gather.interval))
    # The slowest wave stays in a window on half of these traces, so it is no outlier among them.
    count = 2 * int(water.velocity * window / trace_spacing(gather.geometry.offset) / 2) + 1
    found, cut_energy = [], 0.0
    for rows in live_sides(gather):
        spectra = fft.rfft(split_windows(gather.traces[rows], length))
        power = running_mean(power_of(spectra / abs(spectra).max()), BURST_FREQUENCIES)
        # The power is smooth in frequency, so every other one gives the median.
        usual = running_median(power[..., ::2].T, min(count, len(rows) | 1)).T.clip(0)
        # A window's sidelobes spread a hundredth of its power to every frequency.
        usual += 0.01 * usual.mean(axis=2, keepdims=True) + 1e-20
        excess = power / (settings.outlier * usual).repeat(2, axis=2)[..., : power.shape[2]] - 1
        fractions = ramp(excess)
        # Few traces lose enough in their windows to be worth transforming back.
        some = np.sum(power * fractions**2, (1, 2)) > settings.least_burst * power.sum((1, 2))
        if not some.any():
            continue
        rows, windows = rows[some], fft.irfft(spectra[some] * fractions[some], length)
        noise = join_windows(windows, gather.samples)
        cut, whole = (np.square(x, dtype=float).sum(axis=1) for x in (noise, gather.traces[rows]))
        weights = ramp(cut / (settings.least_burst * whole) - 1)
        if (hit := weights > 0).any():
            found.append(Repair("burst", rows[hit], noise[hit] * weights[hit, None]))
            cut_energy += cut @ weights**2
    fraction = cut_energy / (np.sum(np.square(gather.traces, dtype=float)) or 1)
    notes.record(burst_fraction=fraction)
    if found:
        notes.assume("Bursts of noise were cut before the transform; see the report.")
    return found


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
