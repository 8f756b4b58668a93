"""Wavenumber to slowness and back: with an FFT over frequency, the tau-p transform.

At each frequency the two are the same axis on another scale, k = p w. A gather of limited
offset is a band-limited function of either, so both directions are windowed sinc interpolation.
"""

import numpy as np
from scipy import special

from seisproc.gather import Array
from seisproc.numerics.compiled import compiled
from seisproc.numerics.wavenumber import BAND_ROWS, WavenumberAxis

# Nodes used on each side. The error is near -50 dB up to two thirds of the axis's radius.
HALF_WIDTH = 6


def to_slowness(amplitudes: Array, modes: WavenumberAxis, omega: Array, slowness: Array) -> Array:
    """(m, wavenumbers, frequencies) to (m, slownesses, frequencies), at real `omega` in rad/s.

    `slowness` rises from 0 in even steps, in s/m. Past the last wavenumber the result is zero.
    """
    roots = modes.wavenumbers * modes.radius
    slopes = special.jvp(1, roots) if modes.source == "point" else np.cos(roots)
    scales = omega * modes.radius / np.pi
    return _resample(amplitudes, roots / np.pi, slopes, slowness, scales)


def to_wavenumber(amplitudes: Array, modes: WavenumberAxis, omega: Array, slowness: Array) -> Array:
    """The inverse of `to_slowness`; zero past the last slowness."""
    nodes = np.arange(len(slowness), dtype=float)
    scales = 1 / (np.maximum(omega, 1e-9) * slowness[1])
    return _resample(amplitudes, nodes, np.cos(np.pi * nodes), modes.wavenumbers, scales)


def _resample(values: Array, nodes: Array, slopes: Array, wanted: Array, scales: Array) -> Array:
    """Even functions, known at `nodes` about 1 apart, at wanted x scales[frequency].

    The nodes are the zeros of an odd function (a sine, or J1) that has these slopes there.
    """
    index = abs(np.arange(-HALF_WIDTH, len(nodes)))
    mirrored = np.copysign(nodes[index], np.arange(-HALF_WIDTH, len(nodes)))
    padded = np.append(mirrored, nodes[-1] + np.arange(1, HALF_WIDTH + 2))
    factors = np.append(1 / slopes[index], np.cumprod(np.full(HALF_WIDTH + 1, -1)) / slopes[-1])
    result = np.empty((len(values), len(wanted), len(scales)), np.complex64)
    for first in range(0, len(scales), BAND_ROWS):  # So few are transposed within the cache.
        f = slice(first, first + BAND_ROWS)
        rows = np.zeros((len(values), len(scales[f]), len(padded)), np.complex64)
        rows[..., : len(index)] = values[:, index, f].transpose(0, 2, 1)
        part = _barycentric(rows, padded, factors.astype(np.float32), wanted, scales[f])
        result[..., f] = part.transpose(0, 2, 1)
    return result


@compiled
def _barycentric(rows: Array, nodes: Array, factors: Array, wanted: Array, scales: Array) -> Array:
    result = np.zeros((len(rows), len(scales), len(wanted)), np.complex64)
    weights = np.empty(2 * HALF_WIDTH, np.float32)
    one, shrink = np.float32(1), np.float32(1 / HALF_WIDTH**2)
    for f in range(len(scales)):
        first = 1
        for j in range(len(wanted)):
            place = wanted[j] * scales[f] + 1e-6  # Never quite on a node.
            if place > nodes[-HALF_WIDTH - 2]:
                break
            while nodes[first + HALF_WIDTH] <= place:
                first += 1
            total = np.float32(0)
            for tap in range(2 * HALF_WIDTH):
                distance = np.float32(place - nodes[first + tap] + 1e-12)
                window = one - distance * distance * shrink
                weights[tap] = factors[first + tap] * window * window * window / distance
                total += weights[tap]
            for m in range(len(rows)):
                real, imaginary = np.float32(0), np.float32(0)
                for tap in range(2 * HALF_WIDTH):
                    real += weights[tap] * rows[m, f, first + tap].real
                    imaginary += weights[tap] * rows[m, f, first + tap].imag
                result[m, f, j] = complex(real / total, imaginary / total)
    return result
