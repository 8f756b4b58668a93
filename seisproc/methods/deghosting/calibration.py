"""Vz against the pressure: its gain and polarity, and the frequencies at which noise spoils it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisproc.gather import Array, Gather, SourceKind, Water
from seisproc.methods.deghosting.cable import transforms
from seisproc.methods.deghosting.green import scattered_pressure, upgoing_pressure
from seisproc.methods.deghosting.settings import DeghostSettings
from seisproc.methods.prepare.band import smoothed
from seisproc.numerics import fft
from seisproc.numerics.division import power_of
from seisproc.numerics.selection import nearest
from seisproc.numerics.taper import end_taper

NEAR_TRACES = 96
# The direct wave breaks the condition, and its bubbles last about this many s.
BUBBLES = 1.0
# A reflection is steep, and a geophone's response to it uncertain, beyond this x / (ct).
STEEPEST = 0.5
# The fraction of the traces left out at each end of the spread, and of the samples at the last.
EDGE = 0.05
# Neighbouring traces summed, to weaken noise.
STACKED = 6
# A frequency counts by half when noise has this fraction of its power on Vz.
QUIET = 0.05
# The first and the second step, in m, of the search for the sea's true height.
SEARCH_STEPS = (0.7, 0.1)
# Noise is measured on this many traces, by a difference of this order along the cable.
NOISE_TRACES, DIFFERENCE_ORDER = 24, 6


class Calibration(NamedTuple):
    """`scale` times the recorded Vz is m/s, positive down. `coherence` is 1 for a perfect fit."""

    scale: float
    coherence: float


def calibrate_vz(
    pressure: Gather, vz: Gather, source: SourceKind = "point", water: Water = Water()
) -> Calibration:
    """Fit the scale on the near traces of one cable, whose depths are known to a metre or two.

    Pressure vanishes at the sea surface. On a level cable that condition is
    P (1 + g) = -scale (rho w / q) Vz (1 - g), with g = exp(-2iq zg). The scale is the ratio of the
    two sides, at the height of the sea that makes them most alike.
    """
    near = nearest(pressure.geometry.offset, NEAR_TRACES)
    near = near[np.argsort(pressure.geometry.offset[near], kind="stable")]
    pressure, vz = pressure[near], vz[near]
    cable, silence = transforms(pressure, source, water), np.zeros_like(pressure.traces)
    of_pressure = upgoing_pressure(cable, pressure, vz.with_traces(silence))
    of_vz = upgoing_pressure(cable, pressure.with_traces(silence), vz)
    used = _trusted(pressure, water) & vz.geometry.live[:, None]
    length = fft.fast_length(vz.samples)
    recorded, noise = (_mean_spectrum(traces, length, vz.interval) for traces in _late_traces(vz))
    quiet = 1 / (1 + noise / (QUIET * recorded + 1e-300))

    def sides(tide: float) -> Array:
        left = pressure.traces - scattered_pressure(cable, of_pressure, pressure, tide)
        right = scattered_pressure(cable, of_vz, pressure, tide)
        # A derivative in time keeps swell out.
        both = np.gradient(np.array([left, right], float), axis=2) * used
        stacked = sliding_window_view(both, min(STACKED, len(left)), axis=1).sum(axis=-1)
        return fft.rfft(stacked, length) * quiet

    tide = 0.0
    for step in SEARCH_STEPS:
        lower, here, higher = (_compare(sides(tide + s)).coherence for s in (-step, 0, step))
        if (bend := 2 * here - lower - higher) > 0:
            tide += step * np.clip((higher - lower) / (2 * bend), -3, 3)
    return _compare(sides(tide))


def _trusted(gather: Gather, water: Water) -> Array:
    """The mask of the samples that hold gentle reflections, away from the gather's edges."""
    times, distances = gather.times, abs(gather.geometry.offset)[:, None]
    first, last = np.quantile(distances, [EDGE, 1 - EDGE])
    direct = np.hypot(distances, gather.geometry.receiver_depth[:, None]) / water.velocity
    used = (distances >= first) & (distances <= last) & (times <= np.quantile(times, 1 - EDGE))
    used &= times > direct + min(BUBBLES, 0.3 * times[-1])
    gentle = used & (distances <= STEEPEST * water.velocity * times)
    return gentle if gentle.any() else used


def _compare(sides: Array) -> Calibration:
    """Vz is the noisier sensor, so it is fitted to the pressure: the reverse shrinks the scale."""
    sizes = np.linalg.norm(sides, axis=(1, 2))
    if not sizes.all():
        return Calibration(1.0, 0.0)
    correlation = np.vdot(*sides).real / sizes.prod()
    scale = sizes[0] / sizes[1] / (correlation or 1)
    return Calibration(float(scale), float(abs(correlation)))


def hydrophone_fraction(
    pressure: Gather, vz: Gather, water: Water, settings: DeghostSettings
) -> tuple[Array, Array]:
    """Frequencies in Hz, and the fraction of each that is better deghosted without Vz.

    The sum with Vz takes in half the noise of each sensor. Pressure alone has its own noise, and
    what the sea's true height changes in the ghost, both divided by that ghost.
    """
    length = fft.fast_length(pressure.samples // 2 + 1)
    hertz = np.fft.rfftfreq(length, pressure.interval)
    recorded, noise, vz_noise = (
        _mean_spectrum(traces, length, pressure.interval)
        for traces in (*_late_traces(pressure), _late_traces(vz)[1])
    )
    with_vz = (noise + (water.density * water.velocity) ** 2 * vz_noise) / 4
    k, depths = 2 * np.pi * hertz / water.velocity, pressure.geometry.receiver_depth
    cosines = np.linspace(np.sqrt(1 - settings.steep**2), 1, 9)
    heights = np.outer(np.quantile(depths, [0.1, 0.5, 0.9]), cosines).reshape(-1, 1)
    ghosts = 4 * np.sin(k * heights) ** 2 + settings.notch_power
    misplaced = (2 * k * settings.sea_height) ** 2 * recorded / ghosts.mean(axis=0)
    alone = (noise + misplaced) * np.mean(1 / ghosts, axis=0)
    fraction = np.maximum(1 - settings.advantage * alone / (with_vz + 1e-100), 0)
    return hertz, smoothed(fraction, hertz)


def _mean_spectrum(traces: Array, length: int, interval: float) -> Array:
    """The traces' smoothed power, at the frequencies of a real FFT of this length."""
    taper = end_taper(traces.shape[1], traces.shape[1] / 8, traces.shape[1] / 8)
    power = power_of(fft.rfft(traces * taper, length)).mean(axis=0)
    return smoothed(power, np.fft.rfftfreq(length, interval))


def _late_traces(gather: Gather) -> tuple[Array, Array]:
    """The nearest live traces' later half, and its noise: a high difference cancels reflections."""
    offsets, live = gather.geometry.offset, gather.geometry.live
    live = np.flatnonzero(live | ~live.any())
    # Traces at one offset would make steps, which the difference does not cancel.
    if len(firsts := np.unique(offsets[live], return_index=True)[1]) > DIFFERENCE_ORDER:
        live = live[np.sort(firsts)]
    near = live[nearest(offsets[live], NOISE_TRACES)]
    near = near[np.argsort(offsets[near], kind="stable")]
    late = gather.traces[near, gather.samples // 2 :].astype(float)
    order = min(DIFFERENCE_ORDER, len(late) - 1)
    return late, np.diff(late, order, axis=0) / np.sqrt(math.comb(2 * order, order))
