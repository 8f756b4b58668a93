"""Putting a spread on an even grid, with the field predicted in its gaps and past its ends.

Green's integral wants an endless line, and each edge of a real one would diffract. Waves in
a solid are slow and often aliased, so their wavenumbers are fitted, not just extrapolated.
"""

import numpy as np

from seisproc.gather import Array
from seisproc.methods.prepare.filled_side import KERNEL_REACH, kriging
from seisproc.numerics.selection import holes, nearest
from seisproc.numerics.taper import ramp
from seisproc.numerics.wavenumber import real_product, round_up

# A prediction draws on this many traces for each one that it makes, within these limits.
NEIGHBOURS, FEWEST_NEIGHBOURS, MOST_NEIGHBOURS = 8, 20, 44
# The number of spacings over which each end is continued, and tapered.
REACH = 96
# Passes that sharpen the wavenumber spectrum. A gap, held from both sides, can trust fewer waves.
END_PASSES, GAP_PASSES = 2, 4
# The power first allowed to waves that are too slow, or that travel towards the source.
UNEXPECTED = 1e-3
# Relative power of what the plane waves need not fit.
NOISE = 1e-5
# Offsets within this fraction of a spacing from the grid are taken to be on it.
ON_GRID = 1e-4


def even_grid(spectra: Array, offsets: Array, spacing: float, limit: Array) -> tuple[Array, Array]:
    """A grid of offsets that is symmetric about the source, and the spectra on it.

    Args:
        spectra: (components, offsets, frequencies).
        limit: The wavenumber in rad/m of the slowest wave expected, at each frequency.
    """
    taken, outward = np.sort(offsets), spacing * np.arange(1, REACH + 1)
    runs = [taken[0] - outward, taken[-1] + outward, *holes(taken, spacing)]
    filled = [_predict(spectra, offsets, places, spacing, limit) for places in runs]
    for end in filled[:2]:
        end *= ramp(np.linspace(1, 0, REACH))[:, None]
    places, values = np.concatenate([offsets, *runs]), np.concatenate([spectra, *filled], axis=1)

    for shift in (0.0, 0.5):
        steps = np.rint(places / spacing - shift)
        if abs(places / spacing - shift - steps).max() < ON_GRID and len(set(steps)) == len(steps):
            last = abs(steps + shift).max()
            fields = np.zeros((len(values), int(2 * last + 1), values.shape[2]), values.dtype)
            fields[:, (steps + shift + last).astype(int)] = values
            return spacing * np.arange(-last, last + 1), fields
    # A rounded grid lets gathers whose offsets wander share their transforms.
    step = round_up(0.9 * spacing)
    last = np.ceil(round_up(abs(places).max() / step))
    grid = step * np.arange(-last, last + 1)
    origin = grid[0] - KERNEL_REACH * spacing  # Kriging mirrors about it, so it is out of reach.
    return grid, real_product(kriging(places - origin, grid - origin, spacing), values)


def _predict(spectra: Array, offsets: Array, places: Array, spacing: float, limit: Array) -> Array:
    """Continue the plane waves that the nearest traces hold to `places`.

    At each frequency this is the least-energy fit, weighted by the power that the previous
    pass found at each wavenumber. The components share that power.
    """
    centre = places.mean()
    count = np.clip(NEIGHBOURS * len(places), FEWEST_NEIGHBOURS, MOST_NEIGHBOURS)
    near = nearest(offsets - centre, count)
    # Fine enough steps in wavenumber that the waves' repeats lie well outside the window.
    span = np.ptp(np.append(offsets[near], places)) / spacing
    k = np.linspace(-np.pi, np.pi, 2 * int(span) + 2, endpoint=False) / spacing
    waves = np.exp(-1j * np.outer(offsets[near] - centre, k))
    pairs = (waves.T[:, :, None] * waves.T[:, None].conj()).reshape(len(k), -1)

    known = spectra[:, near].astype(complex)
    size = np.linalg.norm(known, axis=(1, 2)) + np.finfo(np.float32).tiny
    known = known.T / size
    # Away from the source, waves are expected to travel outwards; aliases are counted.
    sides = [np.sign(centre)] if places.min() * places.max() > 0 else [-1, 1]
    outward = np.min([side * k % (2 * np.pi / spacing) for side in sides], axis=0)
    expected = outward < limit[:, None] + k[1] - k[0]
    power = np.where(expected, 1, UNEXPECTED)
    for _ in range(GAP_PASSES if offsets.min() < centre < offsets.max() else END_PASSES):
        power /= power.sum(axis=1, keepdims=True)
        covariance = real_product(power, pairs).reshape(-1, len(near), len(near))
        weights = np.linalg.solve(covariance + NOISE * np.eye(len(near)), known)
        amplitudes = power[..., None] * (waves.conj().T @ weights)
        power = np.sum(abs(amplitudes) ** 2, axis=2) + np.finfo(float).tiny
        power += np.roll(power, 1, axis=1) / 2 + np.roll(power, -1, axis=1) / 2
    predicted = np.exp(-1j * np.outer(places - centre, k)) @ amplitudes
    return (predicted * size).T.astype(spectra.dtype)
