"""The vibration that geophones pick up, and the frequencies at which it spoils Vz."""

import numpy as np

from seisproc.gather import Array, Gather, Water
from seisproc.methods.deghosting.record import late_traces
from seisproc.methods.deghosting.settings import DeghostSettings
from seisproc.methods.prepare.band import smoothed
from seisproc.numerics import fft
from seisproc.numerics.division import power_of
from seisproc.numerics.taper import end_taper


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
        mean_spectrum(traces, length, pressure.interval)
        for traces in (*late_traces(pressure), late_traces(vz)[1])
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


def mean_spectrum(traces: Array, length: int, interval: float) -> Array:
    """The traces' smoothed power, at the frequencies of a real FFT of this length."""
    taper = end_taper(traces.shape[1], traces.shape[1] / 8, traces.shape[1] / 8)
    power = power_of(fft.rfft(traces * taper, length)).mean(axis=0)
    return smoothed(power, np.fft.rfftfreq(length, interval))
