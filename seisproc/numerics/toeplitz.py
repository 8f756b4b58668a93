"""Solving many Hermitian Toeplitz systems at once, each for many right-hand sides in turn."""

import numpy as np
from scipy.linalg import solve_toeplitz

from seisproc.gather import Array
from seisproc.numerics import fft


class ToeplitzInverse:
    """The inverses of positive definite matrices, given by their first columns (systems, n).

    An inverse is (C S* + C* S) / (2 x0), where C and S are the circulant and skew-circulant
    matrices of its own first column x (the circulant form of the Gohberg-Semencul formula).
    So it is applied with six FFTs of length n, in single precision.
    """

    def __init__(self, columns: Array) -> None:
        n = columns.shape[1]
        unit = np.eye(1, n)[0]
        x = np.array([solve_toeplitz(column, unit, check_finite=False) for column in columns])
        twist = np.exp(1j * np.pi * np.arange(n) / n)
        self._twist = twist.astype(np.complex64)
        skew, circulant = fft.fft(x * twist), fft.fft(x) / (2 * x[:, :1].real)
        self._skew = np.array([skew.conj(), skew], np.complex64)
        self._circulant = np.array([circulant, circulant.conj()], np.complex64)

    def __call__(self, right: Array) -> Array:
        """The solutions (systems, n) for one right-hand side a system."""
        halves = fft.ifft(self._skew * fft.fft(right * self._twist))
        halves *= self._twist.conj()
        halves = fft.fft(halves)
        halves *= self._circulant
        return fft.ifft(halves[0] + halves[1])
