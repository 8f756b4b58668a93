"""The parabolic Radon transform in frequency, and its damped and sparse inverses."""

from collections.abc import Callable

import numpy as np

from seisproc.gather import Array
from seisproc.numerics import fft
from seisproc.numerics.toeplitz import ToeplitzInverse

# Dampings are relative to the diagonal of L* L, which is the number of traces.
LEAST_SQUARES_DAMPING, SPLITTING_DAMPING = 0.03, 0.7
# The threshold falls between these shares of the data's level: strong events are placed first.
FIRST_THRESHOLD, LAST_THRESHOLD = 0.25, 0.02
ITERATIONS, REFILL_EVERY = 24, 6
OVER_RELAXATION = 1.6

# Given modelled spectra, the data's spectra with the model wherever nothing was recorded.
Refill = Callable[[Array], Array]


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


def least_squares_panel(radon: ParabolicRadon, spectra: Array) -> Array:
    """The damped least-squares panel (frequencies, moveouts)."""
    return radon.normal_inverse(LEAST_SQUARES_DAMPING)(radon.adjoint(spectra))


def sparse_panel(radon: ParabolicRadon, spectra: Array, refill: Refill, level: Array) -> Array:
    """The panel (frequencies, moveouts) that fits the data with few events in time and moveout.

    The alternating direction method takes turns at an exact least-squares fit, frequency by
    frequency, and at shrinking the panel's envelope in time. The frequencies rise evenly from 0,
    so an inverse FFT over them gives the analytic signal; `level` is the data's typical envelope
    at its samples.
    """
    solve, stack = radon.normal_inverse(SPLITTING_DAMPING), radon.adjoint(spectra)
    sparse, excess = np.zeros_like(stack), np.zeros_like(stack)
    for iteration, share in enumerate(np.geomspace(FIRST_THRESHOLD, LAST_THRESHOLD, ITERATIONS), 1):
        panel = solve(stack + SPLITTING_DAMPING * radon.traces * (sparse - excess))
        excess += OVER_RELAXATION * panel + (1 - OVER_RELAXATION) * sparse
        sparse = fft.fft(_shrink(fft.ifft(excess, axis=0), share * level), axis=0)
        excess -= sparse
        if iteration % REFILL_EVERY == 0 and iteration < ITERATIONS:
            stack = radon.adjoint(refill(radon.forward(sparse)))
    return panel


def _shrink(signal: Array, threshold: Array) -> Array:
    """The non-negative garrote, which unlike a soft threshold leaves strong events unbiased."""
    power = signal.real**2 + signal.imag**2
    power = (2 * power + np.roll(power, 1, axis=0) + np.roll(power, -1, axis=0)) / 4
    floor = np.square(threshold, dtype=np.float32)[:, None]
    return signal * (1 - floor / np.maximum(power, floor))
