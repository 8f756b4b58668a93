"""Two-point rays along x, through layers that are folded along x.

The points at which a ray meets the interfaces make its time least (Fermat). Its amplitude is the
stationary-phase value of one Rayleigh integral over each of them, which includes their focusing.
"""

from collections.abc import Sequence

import numpy as np

from seisproc.gather import Array
from seisproc.synth.model import Layer
from seisproc.synth.rays import MOST_ITERATIONS, TOLERANCE, Path, Rays, path_coefficient


def trace_folded_rays(
    layers: Sequence[Layer], paths: Sequence[Path], source: Array, receiver: Array
) -> Rays:
    """As `trace_rays`. Past a focus a ray has several branches, and only one is found."""
    hit, entered = np.repeat(np.array(paths), len(source), axis=0).T
    legs = np.vstack([np.zeros_like(hit[0]), entered])
    shapes = [(k.top, k.slope[0], k.fold, 2 * np.pi / k.fold_length) for k in layers]
    top, dip, height, wavenumber = np.array(shapes, float).T[:, hit]
    velocity = np.array([layer.vp for layer in layers], float)[legs]
    first, last = (np.tile(ends.T, len(paths)) for ends in (source, receiver))
    # At small angles, a leg's reach goes as its thickness times its velocity.
    reach = np.cumsum(abs(np.diff(np.vstack([first[2], top, last[2]]), axis=0)) * velocity, axis=0)
    x = first[0] + (last[0] - first[0]) * reach[:-1] / reach[-1]
    for _ in range(MOST_ITERATIONS):
        rise = height * np.cos(wavenumber * x)
        slope = dip + height * wavenumber * np.sin(wavenumber * x)
        across = np.diff(np.vstack([first[0], x, last[0]]), axis=0)
        down = np.diff(np.vstack([first[2], top + dip * x - rise, last[2]]), axis=0)
        length = np.hypot(across, down)
        px, pz = across / length / velocity, down / length / velocity
        # The slowness normal to the interface, times ds/dx, before and after each hit.
        before, after = pz[:-1] - slope * px[:-1], pz[1:] - slope * px[1:]
        stiffness, turn = velocity / length, -np.diff(pz, axis=0)
        diagonal = before**2 * stiffness[:-1] + after**2 * stiffness[1:]
        step, pivots = _solve_tridiagonal(
            diagonal + turn * wavenumber**2 * rise,
            -after[:-1] * before[1:] * stiffness[1:-1],
            np.diff(px, axis=0) - slope * turn,
        )
        if (miss := abs(step).max(axis=0)).max() < TOLERANCE:
            break
        x += step * np.minimum(1, length.mean(axis=0) / 2 / (miss + TOLERANCE))
    exists = (miss < TOLERANCE) & (pivots > 0).all(axis=0)
    crossline = np.sum(velocity * length, axis=0)
    spreading = np.prod(after**2 * stiffness[1:] / abs(pivots), axis=0) * stiffness[0] / crossline
    coefficient = path_coefficient(layers, hit, legs, abs(before) / np.hypot(1, slope))
    values = (
        np.where(exists, np.sum(length / velocity, axis=0), np.nan),
        *(np.where(exists, v, 0) for v in (coefficient * np.sqrt(spreading), crossline, pz[-1])),
    )
    return Rays(*(v.reshape(len(paths), -1) for v in values))


def _solve_tridiagonal(diagonal: Array, beside: Array, right: Array) -> tuple[Array, Array]:
    """The solutions of symmetric systems down the columns, and their pivots."""
    pivots, solution = diagonal.copy(), right.copy()
    for j in range(1, len(pivots)):
        pivots[j] -= beside[j - 1] ** 2 / pivots[j - 1]
        solution[j] -= beside[j - 1] * solution[j - 1] / pivots[j - 1]
    solution /= pivots
    for j in range(len(pivots) - 2, -1, -1):
        solution[j] -= beside[j] * solution[j + 1] / pivots[j]
    return solution, pivots
