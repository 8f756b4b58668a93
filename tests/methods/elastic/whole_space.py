"""Closed-form fields of a vertical force in a whole space, on any line."""

import numpy as np
from scipy import special

from seisproc.gather import Gather, Geometry

VP, VS, DENSITY = 900.0, 450.0, 1800.0
INTERVAL, SAMPLES = 0.008, 128
LENGTH, DAMPING, STEP = 256, 3.0, 0.05
TIMES = INTERVAL * np.arange(LENGTH)
OMEGA = 2 * np.pi * np.fft.rfftfreq(LENGTH, INTERVAL)[:80] - 1j * DAMPING


def gather(spectra, x, z):
    """Traces of a 10 Hz Ricker pulse with this response (traces, frequencies)."""
    u = np.pi * 10 * (TIMES - 0.13)
    pulse = np.fft.rfft((1 - 2 * u**2) * np.exp(-(u**2) - DAMPING * TIMES))[: len(OMEGA)]
    traces = np.fft.irfft(spectra * pulse, LENGTH) * np.exp(DAMPING * TIMES)
    return Gather(traces[:, :SAMPLES].astype(np.float32), INTERVAL, Geometry.from_offsets(x, 0, z))


def wave(source, velocity, dx, dz):
    """A scalar wave at (dx, dz) from its source, and its derivative along x and along z."""
    r, k = np.hypot(dx, dz)[:, None], OMEGA / velocity
    if source == "point":
        value = np.exp(-1j * k * r) / r
        radial = -(1j * k + 1 / r) * value
    else:
        value, radial = special.hankel2(0, k * r), -k * special.hankel2(1, k * r)
    return value, radial * dx[:, None] / r, radial * dz[:, None] / r


def displacement(source, kind, dx, dz):
    """(ux, uz) of an explosion's P wave, or of the S part of a vertical force's field."""
    if kind == "p":
        return np.array(wave(source, VP, dx, dz)[1:])
    above, here, below = (np.array(wave(source, VS, dx, dz + h)) for h in (-STEP, 0, STEP))
    shear = (below[1:] - above[1:]) / (2 * STEP)
    shear[1] += (OMEGA / VS) ** 2 * here[0]
    return shear * VS / OMEGA


def fields(source, kind, place, x, z, slope):
    """(vz, vx, tx, tz) on the line z(x), for a source at `place`; tractions are per unit area."""
    dx, dz = x - place[0], z - place[1]
    u = displacement(source, kind, dx, dz)
    along, down = (
        (displacement(source, kind, dx + a, dz + b) - displacement(source, kind, dx - a, dz - b))
        / (2 * STEP)
        for a, b in ((STEP, 0), (0, STEP))
    )
    rigidity = DENSITY * VS**2
    swelling = along[0] + down[1] + (u[0] / dx[:, None] if source == "point" else 0)
    uniform = (DENSITY * VP**2 - 2 * rigidity) * swelling
    xx, zz = uniform + 2 * rigidity * along[0], uniform + 2 * rigidity * down[1]
    xz, m = rigidity * (along[1] + down[0]), slope[:, None]
    tractions = np.array([xz - m * xx, zz - m * xz]) / np.hypot(1, m)
    return np.array([*(1j * OMEGA * u[::-1]), *tractions])
