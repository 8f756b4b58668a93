"""A streamer's own noise: bad channels, swell, and the vibration that geophones pick up."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from seisproc import notes
from seisproc.gather import Array, Gather, Water
from seisproc.methods.deghosting.damping import lowest_signal, smoothed
from seisproc.methods.deghosting.profile import live_sides
from seisproc.methods.deghosting.record import late_traces
from seisproc.methods.prepare.band import measure_band
from seisproc.numerics import fft
from seisproc.numerics.division import power_of
from seisproc.numerics.extension import extrapolate
from seisproc.numerics.smoothing import running_mean, running_median
from seisproc.numerics.taper import end_taper, join_windows, ramp, split_windows
from seisproc.numerics.wavenumber import trace_spacing

# A channel is compared with the median of this many neighbours.
NEIGHBOURS = 11
# A channel is bad if its later half has this many times their power.
LOUD = 6.0
# It does no harm while that half's energy is under this share of the gather's squared peak.
AUDIBLE = 1e-4
# A burst has this many times the power of the traces around it, and is cut whole at twice that.
BURST = 8.0
# It is sought in windows of this many dominant periods, in the mean of this many frequencies.
BURST_PERIODS, BURST_FREQUENCIES = 8, 5
# In m: how far waves and errors in depth are expected to move a ghost.
SEA_HEIGHT = 0.5
# Pressure alone begins to take over where it has this many times less error.
ADVANTAGE = 1.5
# The cosines of the angles at which pressure alone is judged against Vz.
COSINES = np.linspace(0.6, 1, 9)
# The power that a notch is taken to keep.
FILL = 0.01
# Filters reach about this many s either way.
FILTER_REACH = 0.5


def without_bad_channels(gather: Gather) -> Gather:
    """One cable, with the channels that are reversed or far too loud made dead."""
    order = np.argsort(gather.geometry.offset, kind="stable")
    late = gather.traces[order, gather.samples // 2 :] / (abs(gather.traces).max() or 1)
    power = np.einsum("ij,ij->i", late, late)
    usual = ndimage.median_filter(power, NEIGHBOURS, mode="mirror")
    loud = (power > LOUD * usual) & (usual > 0) & (power > AUDIBLE)
    if not len(bad := order[loud | _reversed(late / np.sqrt(power[:, None] + 1e-30))]):
        return gather
    notes.assume(
        "Channels that are reversed, or far noisier than their neighbours, were left out; "
        "see the report."
    )
    notes.record(noisy_offsets=gather.geometry.offset[bad])
    live = gather.geometry.live & ~np.isin(np.arange(len(gather)), bad)
    gather = replace(gather, geometry=replace(gather.geometry, live=live))
    return gather.with_traces(gather.traces * live[:, None])


def _reversed(traces: Array) -> Array:
    """Which traces, of unit energy, oppose both their neighbours where the others agree."""
    alike = np.einsum("ij,ij->i", traces[1:], traces[:-1])
    usual = ndimage.median_filter(alike, NEIGHBOURS, mode="mirror")
    opposed = np.pad((usual > 0.5) & (alike < -usual / 2), 1)
    return opposed[1:] & opposed[:-1]


def without_bursts(gather: Gather, water: Water) -> Gather:
    """One cable, less the spikes and the swell that a few traces have and their neighbours lack.

    The inverse of a ghost would amplify them, and spread them along the cable and in time. Each is
    cut only in the windows and at the frequencies where it stands out.
    """
    window = BURST_PERIODS * measure_band(gather.traces, gather.interval).period
    length = fft.fast_length(round(window / gather.interval))
    # The slowest wave stays in a window on half of these traces, so it is no outlier among them.
    count = 2 * int(water.velocity * window / trace_spacing(gather.geometry.offset) / 2) + 1
    bursts = np.zeros_like(gather.traces)
    for rows in live_sides(gather):
        spectra = fft.rfft(split_windows(gather.traces[rows], length))
        power = running_mean(power_of(spectra / abs(spectra).max()), BURST_FREQUENCIES)
        usual = running_median(power.T, min(count, len(rows) | 1)).T.clip(0)
        usual += FILL * usual.mean(axis=2, keepdims=True) + 1e-20
        cut = ramp(power / (BURST * usual) - 1)
        bursts[rows] = join_windows(fft.irfft(spectra * cut, length), gather.samples)
    fraction = np.sum(np.square(bursts, dtype=float)) / (
        np.sum(np.square(gather.traces, dtype=float)) or 1
    )
    notes.record(burst_fraction=fraction)
    if fraction > AUDIBLE:
        notes.assume("Bursts of noise were cut before deghosting; see the report.")
    return gather.with_traces(gather.traces - bursts)


def without_swell(pressure: Gather) -> Gather:
    """The gather less its lowest frequencies, if they are too strong to be ghosted signal."""
    band = measure_band(pressure.traces, pressure.interval)
    hertz, power = band.frequencies, smoothed(band.power, band.frequencies, 1.0)
    lowest = lowest_signal(power, hertz)
    ceiling = power[hertz >= lowest].max() * (hertz / lowest) ** 2
    swell = (hertz > lowest / 8) & (hertz < lowest / 2) & (band.power > ceiling)
    if not (swell.any() and pressure.traces.any()):
        return pressure
    cut = hertz[swell][-1] + lowest / 8
    notes.assume("The lowest frequencies are mostly swell, and were cut; see the report.")
    notes.record(low_cut=cut)
    return filtered(pressure, hertz, 1 - 1 / (1 + (hertz / cut) ** 8))


def hydrophone_share(pressure: Gather, vz: Gather, water: Water) -> tuple[Array, Array]:
    """Frequencies in Hz, and the share of each that is better deghosted without Vz.

    The sum with Vz takes in half the noise of each sensor. Pressure alone has its own noise, and
    what the sea's true height changes in the ghost, both divided by that ghost.
    """
    length = fft.fast_length(pressure.samples // 2 + 1)
    hertz = np.fft.rfftfreq(length, pressure.interval)
    recorded, noise, vz_noise = (
        mean_spectrum(traces, length, pressure.interval)
        for traces in (*late_traces(pressure), late_traces(vz)[1])
    )
    with_vz = (noise + (water.density * water.velocity) ** 2 * vz_noise) / 4
    k, depths = 2 * np.pi * hertz / water.velocity, pressure.geometry.receiver_depth
    heights = np.outer(np.quantile(depths, [0.1, 0.5, 0.9]), COSINES).reshape(-1, 1)
    ghosts = 4 * np.sin(k * heights) ** 2 + FILL
    misplaced = (2 * k * SEA_HEIGHT) ** 2 * recorded / ghosts.mean(axis=0)
    alone = (noise + misplaced) * np.mean(1 / ghosts, axis=0)
    share = np.maximum(1 - ADVANTAGE * alone / (with_vz + 1e-100), 0)
    return hertz, smoothed(share, hertz)


def mean_spectrum(traces: Array, length: int, interval: float) -> Array:
    """The traces' smoothed power, at the frequencies of a real FFT of this length."""
    taper = end_taper(traces.shape[1], traces.shape[1] / 8, traces.shape[1] / 8)
    power = power_of(fft.rfft(traces * taper, length)).mean(axis=0)
    return smoothed(power, np.fft.rfftfreq(length, interval))


def filtered(gather: Gather, hertz: Array, response: Array) -> Gather:
    """The gather through the zero-phase filter that has this response at these frequencies."""
    reach = round(FILTER_REACH / gather.interval)
    before, after = (
        extrapolate(ends, reach).T for ends in (gather.traces.T[::-1], gather.traces.T)
    )
    length = fft.fast_length(gather.samples + 2 * reach)
    spectra = fft.rfft(np.hstack([before[:, ::-1], gather.traces, after]), length)
    spectra *= np.interp(np.fft.rfftfreq(length, gather.interval), hertz, response)
    return gather.with_traces(fft.irfft(spectra, length)[:, reach : reach + gather.samples])
