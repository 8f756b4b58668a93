"""Modelling one mode of ground roll along its dispersion curve.

Undoing the phase exp(-ik(f)r) turns the mode into one short pulse that changes only slowly with
distance r, while reflections are smeared steeply across it. A window in time and a local
regression over distance then keep the mode alone.
"""

import numpy as np
from scipy import ndimage

from seisproc import notes
from seisproc.gather import Array, Gather
from seisproc.methods.ground_roll.dispersion import LARGEST_APERTURE, Mode, distinctness
from seisproc.methods.ground_roll.settings import GroundRollSettings
from seisproc.methods.prepare.band import measure_band
from seisproc.numerics import fft
from seisproc.numerics.smoothing import local_polynomial, running_mean, running_median
from seisproc.numerics.spectrum import FrequencyAxis, phasor
from seisproc.numerics.taper import end_taper, ramp
from seisproc.numerics.wavenumber import real_product, trace_spacing

# Of the local regressions: a parabola follows a mode's decay and an error in its velocity.
DEGREE = 2
# The band ends this far above the mode's highest frequency.
BAND_MARGIN = 1.5


def model_mode(side: Gather, mode: Mode, fastest: float, settings: GroundRollSettings) -> Array:
    """One mode of traces that are sorted by distance from the source: (traces, samples)."""
    distance, spacing = abs(side.geometry.offset), trace_spacing(side.geometry.offset)
    top = BAND_MARGIN * mode.frequencies[-1]
    axis = FrequencyAxis(side.samples, side.interval, side.start, top, 1.0, decay=0)
    hertz = axis.frequencies
    k = _wavenumbers(mode, hertz)
    unwind = phasor(np.outer(distance, k))

    # The pulses need no finer sampling than their band.
    length = fft.fast_length(2 * len(hertz))
    pulses = fft.irfft(axis.forward(side.traces) * unwind, length)
    window = _window(pulses, np.fft.fftfreq(length, hertz[1]), distance, mode, settings)
    size, trust = _trend(pulses * window, distance, spacing)
    flat = fft.rfft(pulses * window, keep=len(hertz)) / size

    wavelengths, spacings = settings.smoothing
    widths = wavelengths * 2 * np.pi / np.maximum(k, k[1])
    smooth, chance = _regress(
        flat, distance, widths.clip(spacings * spacing, np.ptp(distance)), trust
    )
    # Both are averaged over about half an octave.
    chance, power = running_mean(
        np.array([chance, abs(smooth) ** 2]), 0.375 * mode.frequency / hertz[1]
    )
    power = abs(power) + 1e-20
    gain = np.clip(1 - settings.significance * abs(chance) / power, 0, 1)
    distinct = distinctness(k * spacing / (2 * np.pi), hertz * spacing / fastest, settings)
    smooth *= np.minimum(gain, np.sqrt(_plausible(gain**2 * power, distinct) / power))
    smooth *= ramp(2 * hertz / mode.frequencies[0] - 0.5) * end_taper(len(k), 0, len(k) // 5)
    # Sharp changes with frequency would ring through the whole record.
    smooth = fft.rfft(fft.irfft(smooth, length) * window, keep=len(hertz))
    return axis.inverse(smooth * size * unwind.conj())


def model_air_wave(side: Gather, ground_roll: Mode, settings: GroundRollSettings) -> Array:
    """Sound from the source, if it stands out: a mode of one velocity, sought above the others."""
    near = side[:LARGEST_APERTURE]
    hertz = np.fft.rfftfreq(length := fft.fast_length(side.samples), side.interval)
    whitened = measure_band(np.diff(near.traces), side.interval)
    low, high = 1.5 * ground_roll.frequency, whitened.quantile(0.99)
    bins = np.unique(np.searchsorted(hertz, np.linspace(low, max(high, 2 * low), 48)))
    bins = bins.clip(max=len(hertz) - 1)
    spectra = fft.rfft(near.traces, length)[:, bins]
    spectra /= abs(spectra) + 1e-30
    velocities = np.linspace(*settings.sound, 64)
    delays = abs(near.geometry.offset)[:, None] / velocities[:, None, None]
    stacks = np.sum(phasor(2 * np.pi * hertz[bins] * delays) * spectra, axis=1)
    # It is 1 by chance. A dispersive wave has this velocity only at a few frequencies.
    over_chance = np.median(abs(stacks) ** 2, axis=1) / len(near)
    if over_chance.max() < settings.significance * max(np.median(over_chance), 1):
        return np.zeros_like(side.traces)
    best = over_chance.argmax()
    air = Mode(hertz[bins], np.full(len(bins), velocities[best]), abs(stacks[best]) ** 2)
    notes.record(air_velocity=air.velocity)
    return model_mode(side, air, settings.slowest_reflection, settings)


def _wavenumbers(mode: Mode, frequencies: Array) -> Array:
    """k in rad/m along the ridge, smoothed because its slope is the group delay."""
    slowness = ndimage.gaussian_filter1d(1 / mode.velocities, 1.5, mode="nearest")
    return 2 * np.pi * frequencies * np.interp(frequencies, mode.frequencies, slowness)


def _plausible(power: Array, distinct: Array) -> Array:
    """Where a mode aliases onto reflections, it is no stronger than at the frequencies either side.

    The regression cannot tell the two apart there, and would take the reflections with it.
    """
    index, clear = np.arange(power.shape[1]), np.flatnonzero(distinct > 0.99)
    above = np.searchsorted(clear, index).clip(max=len(clear) - 1)
    below = np.searchsorted(clear, index, "right") - 1
    return np.maximum(power[:, clear[above]], power[:, clear[below]])


def _window(
    pulses: Array, lags: Array, distance: Array, mode: Mode, settings: GroundRollSettings
) -> Array:
    """Weights about the time, near the shot's, at which the pulses stack best."""
    period, (periods, growth) = 1 / mode.frequency, settings.pulse
    near = pulses[: max(len(pulses) // 4, 8)]
    stack = np.sum(near / (np.linalg.norm(near, axis=1, keepdims=True) + 1e-30), axis=0)
    energy = ndimage.gaussian_filter1d(stack**2, period / lags[1] / 2, mode="wrap")
    # The pulse leaves the source within its own length of time zero; a reflection does not.
    peak = np.argmax(energy * (abs(lags) < 2 * periods * period))
    width = periods * period + growth * distance[:, None] / mode.velocity
    return ramp(2 - abs(np.roll(lags, peak)) / width)


def _trend(pulses: Array, distance: Array, spacing: float) -> tuple[Array, Array]:
    """The smooth decay of amplitude, (traces, 1), and less weight for traces far above it."""
    level = np.linalg.norm(pulses.astype(float), axis=1)
    level = np.log(np.maximum(level, 1e-6 * level.max() + 1e-30))
    steady = running_median(level, 5)
    trend = local_polynomial(np.log(distance + spacing / 2), 0.3, DEGREE) @ steady
    trend = trend.clip(steady.min(), steady.max())
    trust = np.exp(-2 * np.maximum(level - steady, 0))
    return np.exp(trend)[:, None].astype(np.float32), trust


def _regress(flat: Array, distance: Array, widths: Array, trust: Array) -> tuple[Array, Array]:
    """Spectra smoothed over distance, and the power that incoherent traces would leave in them.

    `widths` are in m for each frequency. Those within half an octave have one matrix.
    """
    smooth, chance = np.zeros_like(flat), np.zeros(flat.shape, np.float32)
    rounded = 2 ** (np.rint(2 * np.log2(widths)) / 2)
    for width in np.unique(rounded):
        band = rounded == width
        fit, mean = (
            local_polynomial(distance, width, n, trust).astype(np.float32) for n in (DEGREE, 0)
        )
        smooth[:, band] = real_product(fit, flat[:, band])
        scatter = mean @ abs(flat[:, band] - smooth[:, band]) ** 2
        chance[:, band] = scatter * np.sum(fit**2, axis=1, keepdims=True)
    return smooth, chance
