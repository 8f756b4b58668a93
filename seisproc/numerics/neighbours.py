"""Predicting a trace from its neighbours, in short windows of time."""

import numpy as np

from seisproc.gather import Array
from seisproc.numerics.smoothing import running_mean
from seisproc.numerics.taper import sine_window

# Traces on either side that give the covariance, and those of them that predict.
MEASURED, USED = 10, 2


def from_neighbours(spectra: Array, trust: Array, row: int | np.integer) -> Array:
    """One row of evenly spaced `spectra` (traces, ..., frequencies), predicted from the others.

    This is Wiener's filter with the covariance of the traces about it, so it follows any dip,
    aliased or not, and gives nothing where they are incoherent. `trust` has the same shape, and
    is 0 for what is spoilt and 1 for what is sound.
    """
    rows = row + np.arange(-MEASURED, MEASURED + 1)
    exists = (rows >= 0) & (rows < len(spectra)) & (rows != row)
    near, weights = (
        np.moveaxis(values.take(rows, axis=0, mode="clip"), 0, -1) for values in (spectra, trust)
    )
    weights, taps = weights * exists, slice(MEASURED - USED, MEASURED + USED + 1)
    filled, index = near.astype(complex) * weights, np.arange(2 * USED + 1)
    lags = index[:, None] - index
    # The holes whiten the first estimate of the covariance, so it is made again with them filled.
    for _ in range(2):
        tapered = filled * sine_window(len(rows))
        products = [
            (tapered[..., n:] * tapered[..., : len(rows) - n].conj()).sum(-1) for n in index
        ]
        covariance = running_mean(np.array(products), 3)
        matrix = np.moveaxis(covariance, 0, -1)[..., abs(lags)]
        matrix = np.where(lags < 0, matrix.conj(), matrix) / (abs(matrix[..., :1, :1]) + 1e-300)
        noise = 1 / (weights[..., taps] + 1e-9) - 0.999
        gains = np.linalg.solve(matrix + noise[..., None] * (lags == 0), near[..., taps, None])
        filled[..., taps] = (matrix @ gains)[..., 0]
    return filled[..., MEASURED].astype(np.complex64)
