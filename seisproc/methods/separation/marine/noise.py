"""A streamer's own noise: bad channels, swell, and the vibration that geophones pick up."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from seisproc import notes
from seisproc.gather import Array, Gather, Water
from seisproc.methods.band import measure_band
from seisproc.methods.separation.marine.damping import lowest_signal, smoothed
from seisproc.methods.separation.marine.record import late_traces
from seisproc.numerics import fft
from seisproc.numerics.division import power_of
from seisproc.numerics.extension import run_out
from seisproc.numerics.taper import fade

# A channel is bad if its later half has this many times the median power of this many neighbours.
LOUD, NEIGHBOURS = 6.0, 11
# It does no harm while that half's energy is under this share of the gather's squared peak.
AUDIBLE = 1e-4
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
    """One cable, with the channels that are far louder than their neighbours made dead."""
    order = np.argsort(gather.geometry.offset, kind="stable")
    late = gather.traces[:, gather.samples // 2 :]
    power = np.einsum("ij,ij->i", late, late)[order]
    usual = ndimage.median_filter(power, NEIGHBOURS, mode="mirror")
    loud = (power > LOUD * usual) & (usual > 0)
    if loud.any():
        loud &= power > AUDIBLE * np.square(abs(gather.traces).max(), dtype=float)
    if not len(bad := order[loud]):
        return gather
    notes.assume("Channels far noisier than their neighbours were left out; see the report.")
    notes.record(noisy_offsets=gather.geometry.offset[bad])
    live = gather.geometry.live & ~np.isin(np.arange(len(gather)), bad)
    gather = replace(gather, geometry=replace(gather.geometry, live=live))
    return gather.with_traces(gather.traces * live[:, None])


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
    taper = fade(traces.shape[1], traces.shape[1] / 8, traces.shape[1] / 8)
    power = power_of(fft.rfft(traces * taper, length)).mean(axis=0)
    return smoothed(power, np.fft.rfftfreq(length, interval))


def filtered(gather: Gather, hertz: Array, response: Array) -> Gather:
    """The gather through the zero-phase filter that has this response at these frequencies."""
    reach = round(FILTER_REACH / gather.interval)
    before, after = (run_out(ends, reach).T for ends in (gather.traces.T[::-1], gather.traces.T))
    length = fft.fast_length(gather.samples + 2 * reach)
    spectra = fft.rfft(np.hstack([before[:, ::-1], gather.traces, after]), length)
    spectra *= np.interp(np.fft.rfftfreq(length, gather.interval), hertz, response)
    return gather.with_traces(fft.irfft(spectra, length)[:, reach : reach + gather.samples])
