"""The parabolic Radon transform in frequency, and the inverse of its normal equations."""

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


class ParabolicRadon:
    """Sums a panel (frequencies, moveouts) along parabolas into spectra (frequencies, traces).

    Args:
        omega: Real angular frequencies, in rad/s.
        shape: Each trace's (offset / reference offset)^2.
        moveouts: Evenly spaced delays at the reference offset, in s.

    Each moveout's phases are the last one's times a fixed factor, so no matrix is ever stored,
    and new offsets cost no more than repeated ones.
    """

    def __init__(self, omega: Array, shape: Array, moveouts: Array) -> None:
        self.count, self.traces = len(moveouts), len(shape)
        phase = np.outer(shape, omega)
        self._first = np.exp(-1j * phase * moveouts[0]).astype(np.complex64)
        self._step = np.exp(-1j * phase * (moveouts[1] - moveouts[0])).astype(np.complex64)

    def forward(self, panel: Array) -> Array:
        spectra = np.zeros_like(self._step)
        for column in np.ascontiguousarray(panel.T[::-1]):
            spectra *= self._step
            spectra += column
        return (spectra * self._first).T

    def adjoint(self, spectra: Array) -> Array:
        return self._stack(spectra.T * self._first.conj())

    def normal_inverse(self, damping: float) -> ToeplitzInverse:
        """(L* L + damping x traces)^-1 at every frequency; even moveouts make it Toeplitz."""
        columns = self._stack(np.ones_like(self._step))
        columns[:, 0] += damping * self.traces
        return ToeplitzInverse(columns)

    def _stack(self, aligned: Array) -> Array:
        aligned, back = np.array(aligned, np.complex64, order="C"), self._step.conj()
        panel = np.empty((self.count, aligned.shape[1]), np.complex64)
        for column in panel:
            aligned.sum(axis=0, out=column)
            aligned *= back
        return np.ascontiguousarray(panel.T)
