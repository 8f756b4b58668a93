"""Summing a flat earth's plane waves at the receivers: the discrete wavenumber method.

The earth is cut off at a wall so far away that no echo from it returns within the record. The
integral over wavenumber is then exactly a sum over the modes that fit inside the wall.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from seisproc.gather import Array, Geometry, SourceKind, Wavelet
from seisproc.synth.signals import damped_axis

# Evanescent waves are followed until they have decayed by e to this power.
EVANESCENT_DECAY = 12.0
# Wavenumber-frequency pairs computed at once: few enough to stay in the cache.
BLOCK_SIZE = 8192

# From wavenumbers (nk, 1) and frequencies (nf,) to the field at each depth: (depths, nk, nf).
Response = Callable[[Array, Array, Array], Array]


@dataclass(frozen=True)
class Reach:
    """The range of waves in a field, which sets the range and spacing of its wavenumbers.

    Attributes:
        slowest, fastest: Horizontal velocities in m/s.
        nearest: The shortest vertical path in m from source to receiver.
        limit: A wavenumber in rad/m beyond which the source sends nothing.
    """

    slowest: float
    fastest: float
    nearest: float
    limit: float = np.inf

    def wavenumber(self, omega: Array) -> Array:
        """The largest wavenumber that matters at each frequency."""
        decayed = EVANESCENT_DECAY / self.nearest if self.nearest else np.inf
        return np.minimum(np.hypot(abs(omega) / self.slowest, decayed), self.limit)


def sum_plane_waves(
    response: Response,
    reach: Reach,
    geometry: Geometry,
    source: SourceKind,
    omega: Array,
    duration: float,
    radial: bool = False,
) -> Array:
    """Spectra (traces, frequencies) of the field whose spatial Fourier transform is `response`.

    `response(k, omega, depths)` is for waves exp(-ikx). It is even in k, or odd if `radial`; a
    radial field points towards positive offsets. The result is right for `duration` s.
    """
    if source == "plane":
        k, modes = np.zeros(1), np.full((len(geometry), 1), 0.0 if radial else 1.0)
    else:
        farthest = abs(geometry.offset).max()
        wall = 1.05 * max(farthest, (farthest + reach.fastest * duration) / 2)
        k, modes = _modes(source, geometry.offset, wall, reach.wavenumber(omega).max(), radial)
    depths, blend = _depth_nodes(geometry.receiver_depth, k[-1] + abs(omega[-1]) / reach.slowest)
    spectra = np.zeros((len(geometry), len(omega)), complex)
    width = max(8, BLOCK_SIZE // len(k))
    for first in range(0, len(omega), width):
        band = slice(first, first + width)
        used = np.searchsorted(k, reach.wavenumber(omega[band][-1])) + 1
        fields = np.ascontiguousarray(response(k[:used, None], omega[band], depths))
        for field, weight in zip(fields, blend, strict=True):
            spectra[:, band] += weight[:, None] * (modes[:, :used] @ field.view(float)).view(
                complex
            )
    return -1j * spectra if radial else spectra


def record(
    spectra_at: Callable[[Array, float], Array], wavelet: Wavelet, samples: int, start: float
) -> Array:
    """Float32 traces from `spectra_at(omega, duration)`, an impulse response's spectra."""
    axis = damped_axis(wavelet, samples, start)
    duration = max(start + samples * wavelet.interval - wavelet.start, wavelet.interval)
    spectra = spectra_at(axis.omega, duration) * wavelet.spectrum(axis.omega, wavelet.interval)
    return axis.inverse(spectra).astype(np.float32)


def _modes(
    source: SourceKind, offset: Array, wall: float, largest: float, radial: bool
) -> tuple[Array, Array]:
    """Wavenumbers of the modes that vanish at the wall, and their weighted values at offsets."""
    count = int(largest * wall / np.pi) + 2
    if source == "line":
        k = (np.arange(count) + 0.5) * np.pi / wall
        return k, (np.sin if radial else np.cos)(np.outer(offset, k)) / wall
    zeros = special.jn_zeros(0, count)
    k, weight = zeros / wall, 1 / (np.pi * (wall * special.j1(zeros)) ** 2)
    return k, (special.j1 if radial else special.j0)(np.outer(offset, k)) * weight


def _depth_nodes(depths: Array, wavenumber: float) -> tuple[Array, Array]:
    """A few depths, and the weights (nodes, traces) that interpolate them to every receiver."""
    distinct = np.unique(depths)
    middle, half = (distinct[-1] + distinct[0]) / 2, (distinct[-1] - distinct[0]) / 2
    # Chebyshev interpolation of a wave converges once the degree passes its phase range.
    count = int(0.6 * wavenumber * half) + 8
    if len(distinct) <= count:
        return distinct, (distinct[:, None] == depths).astype(float)
    nodes = np.polynomial.chebyshev.chebpts1(count)
    at_nodes, at_depths = (
        np.polynomial.chebyshev.chebvander(z, count - 1) for z in (nodes, (depths - middle) / half)
    )
    return middle + half * nodes, np.linalg.solve(at_nodes.T, at_depths.T)
