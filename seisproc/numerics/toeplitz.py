"""Solving many Hermitian Toeplitz systems at once, each for many right-hand sides in turn."""

import numpy as np

from seisproc.gather import Array
from seisproc.numerics import fft


class ToeplitzInverse:
    """The inverses of positive definite matrices, given by their first columns (systems, n).

    An inverse is (C S* + C* S) / (2 x0), where C and S are the circulant and skew-circulant
    matrices of its own first column x (the circulant form of the Gohberg-Semencul formula).
    So it is applied with six FFTs of length n, in single precision.
    """

    def __init__(self, columns: Array) -> None:
        x, n = _first_column_of_inverse(columns), columns.shape[1]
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


def _first_column_of_inverse(columns: Array) -> Array:
    """Levinson's recursion, in double precision."""
    backward = np.ascontiguousarray(columns[:, ::-1], complex)
    n = columns.shape[1]
    x = np.zeros(columns.shape, complex)
    x[:, 0], power = 1, columns[:, 0].real.astype(float)
    for order in range(1, n):
        reflection = -np.einsum("ij,ij->i", backward[:, n - 1 - order : -1], x[:, :order]) / power
        x[:, 1 : order + 1] += reflection[:, None] * x[:, order - 1 :: -1].conj()
        power *= 1 - abs(reflection) ** 2
    return x / power[:, None]
