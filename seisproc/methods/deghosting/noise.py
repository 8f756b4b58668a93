"""The vibration that geophones pick up, and the frequencies at which it spoils Vz."""

import numpy as np

from seisproc.gather import Array, Gather, Water
from seisproc.methods.deghosting.record import late_traces
from seisproc.methods.prepare.band import smoothed
from seisproc.numerics import fft
from seisproc.numerics.division import power_of
from seisproc.numerics.taper import end_taper

# In m: how far waves and errors in depth are expected to move a ghost.
SEA_HEIGHT = 0.5
# Pressure alone begins to take over where it has this many times less error.
ADVANTAGE = 1.5
# The cosines of the angles at which pressure alone is judged against Vz.
COSINES = np.linspace(0.6, 1, 9)
# The power that a notch is taken to keep.
FILL = 0.01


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
