"""Predicting the field in the gaps of a spread and past its ends.

Green's integral wants an endless line, and each edge of a real one would diffract.
"""

import numpy as np

from seisproc.gather import Array
from seisproc.numerics.wavenumber import real_product

# Traces that a prediction draws on, and the number of spacings that it reaches.
NEIGHBOURS = 32
REACH = 32
# Passes that sharpen the wavenumber spectrum; more would trust too few plane waves.
PASSES = 3
# Relative power of what the plane waves need not fit.
NOISE = 1e-5
# The share of the Nyquist band that resampling passes, the width of that band's edge, and the
# relative noise power which keeps nearly coincident traces from fighting.
PASS_BAND, BAND_EDGE, RESAMPLING_NOISE = 0.8, 0.07, 1e-5


def vacancies(offsets: Array, spacing: float) -> list[Array]:
    """The places to predict: a run past each end, and one in each gap of several traces."""
    taken, outward = np.sort(offsets), spacing * np.arange(1, REACH + 1)
    runs = [taken[0] - outward, taken[-1] + outward]
    steps = np.rint(np.diff(taken) / spacing).astype(int)
    for i in np.flatnonzero(steps > 1):
        runs.append(np.linspace(taken[i], taken[i + 1], steps[i] + 1)[1:-1])
    return runs


def predict(spectra: Array, offsets: Array, places: Array, spacing: float) -> Array:
    """Continue the plane waves that the nearest traces hold to `places`.

    At each frequency this is the least-energy fit, weighted by the power that the previous
    pass found at each wavenumber. The components share that power.

    Args:
        spectra: (components, offsets, frequencies).

    Returns:
        (components, places, frequencies).
    """
    centre = places.mean()
    near = np.argsort(abs(offsets - centre), kind="stable")[:NEIGHBOURS]
    # Fine enough steps in wavenumber that the waves' repeats lie well outside the window.
    span = np.ptp(np.append(offsets[near], places)) / spacing
    k = np.linspace(-np.pi, np.pi, 2 * int(span) + 2, endpoint=False) / spacing
    waves = np.exp(-1j * np.outer(offsets[near] - centre, k))
    pairs = (waves.T[:, :, None] * waves.T[:, None].conj()).reshape(len(k), -1)

    known = spectra[:, near].astype(complex)
    size = np.linalg.norm(known, axis=(1, 2)) + np.finfo(np.float32).tiny
    known = known.T / size
    power = np.ones((len(known), len(k)))
    for _ in range(PASSES):
        power /= power.sum(axis=1, keepdims=True)
        covariance = real_product(power, pairs).reshape(-1, len(near), len(near))
        weights = np.linalg.solve(covariance + NOISE * np.eye(len(near)), known)
        amplitudes = power[..., None] * (waves.conj().T @ weights)
        power = np.sum(abs(amplitudes) ** 2, axis=2) + np.finfo(float).tiny
        power += np.roll(power, 1, axis=1) / 2 + np.roll(power, -1, axis=1) / 2
    predicted = np.exp(-1j * np.outer(places - centre, k)) @ amplitudes
    return (predicted * size).T.astype(spectra.dtype)


def resampling_matrix(offsets: Array, grid: Array, spacing: float) -> Array:
    """Band-limited interpolation from traces about `spacing` apart: (grid, offsets), float32."""

    def covariance(places: Array) -> Array:
        apart = np.subtract.outer(offsets, places) / spacing
        edge = np.exp(-np.minimum((np.pi * BAND_EDGE * apart / 2) ** 2, 40))
        return np.sinc(PASS_BAND * apart) * edge

    among = covariance(offsets) + RESAMPLING_NOISE * np.eye(len(offsets))
    return np.linalg.solve(among, covariance(grid)).T.astype(np.float32)
