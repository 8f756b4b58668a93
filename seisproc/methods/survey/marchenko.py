"""The internal-multiple series summed to all orders, for plane waves along a line.

With R the reflectivity, R* its reverse in time, and d the earth's response to a plane wave, the
solution of u = d + R w R* w u is free of multiples at the time T, if the window w passes
epsilon < t < T - epsilon: Zhang and Slob, and Meles and others for plane waves. The
first term is the attenuator. Primaries keep their size, with the transmission that they lost.

Time counts from the passing of the plane wave, so that over flat layers it is intercept time. A
shot's own windows would cut across the reflectors at far offsets.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from seisproc.gather import Array
from seisproc.methods.survey.grid import Modes
from seisproc.methods.survey.kernels import SILENT
from seisproc.methods.survey.settings import EliminatorSettings
from seisproc.numerics import fft
from seisproc.numerics.envelope import energy_quantile
from seisproc.numerics.smoothing import triangle_mean
from seisproc.numerics.spectrum import FrequencyAxis, phasor
from seisproc.numerics.taper import ramp, ramp_between
from seisproc.numerics.wavenumber import real_product


def passive(reflectivity: Array) -> Array:
    """The nearest matrix that returns no more energy than any wave brings to it.

    Past a critical angle all of it returns, and the least error would make the series diverge.
    """
    gram = reflectivity.conj().T @ reflectivity
    power, waves = eigh(gram, subset_by_value=(1, np.inf), overwrite_a=True, check_finite=False)
    return reflectivity - (reflectivity @ waves * (1 - power**-0.5)) @ waves.conj().T


class PlaneWaves:
    """Fields (positions, slownesses, samples) along a line's grid, each in its plane wave's time.

    There are as many positions as modes, of which `count` are used. `axis` is not damped.
    """

    def __init__(self, modes: Modes, count: int, slownesses: Array, axis: FrequencyAxis) -> None:
        grid = modes.grid
        self.axis, self.spacing = axis, grid.spacing * grid.size / count
        x = self.spacing * (np.arange(count) - (count - 1) / 2)
        at_positions = modes.at(x[:, None] + grid.nodes.mean())[:, :count]
        self._basis = np.ascontiguousarray(at_positions.T * (grid.size / count) ** 0.5)
        self._delays = np.outer(x, slownesses)
        self._phases = phasor(-axis.omega.real[:, None, None] * self._delays)

    def response(self, matrices: Sequence[Array], pulse: Array) -> Array:
        """What comes back from plane waves whose pulse has this spectrum."""
        spectra = np.broadcast_to(pulse.astype(np.complex64), (*self._delays.shape, len(pulse)))
        return self._multiply(matrices, spectra, False, self.axis.samples)

    def convolve(self, matrices: Sequence[Array], field: Array) -> Array:
        """R field, to the record's end. `matrices` has R over the modes of each frequency."""
        return self._multiply(matrices, self.axis.forward(field), False, self.axis.samples)

    def correlate(self, matrices: Sequence[Array], field: Array) -> Array:
        """R* field, as long as the field: the adjoint of `convolve`, since R is symmetric."""
        return self._multiply(matrices, self.axis.forward(field), True, field.shape[-1])

    def superpose(self, responses: Array, omega: complex, shots: Array, weights: Array) -> Array:
        """These waves' part (modes, shots) of the responses to `shots`, at one frequency.

        Args:
            responses: (positions, slownesses), the spectra of fields at `omega`.
            shots: (modes, shots), the down-going waves.
            weights: The width in s/m that each slowness stands for.
        """
        basis, phase = self._basis[: len(shots)], omega * self._delays
        amplitudes = real_product(basis, phasor(phase)).T @ shots
        amplitudes *= (weights * omega * self.spacing / (2 * np.pi)).astype(np.complex64)[:, None]
        return real_product(basis, responses * phasor(-phase)) @ amplitudes

    def _multiply(
        self, matrices: Sequence[Array], spectra: Array, reverse: bool, samples: int
    ) -> Array:
        result = np.empty_like(self._phases)
        for i, (matrix, phase) in enumerate(zip(matrices, self._phases, strict=True)):
            basis = self._basis[: len(matrix)]
            down = basis @ (spectra[..., i] * phase).view(np.float32)
            down = down.view(np.complex64)
            up = (matrix @ down.conj()).conj() if reverse else matrix @ down
            np.matmul(basis.T, up.view(np.float32), out=result[i].view(np.float32))
            result[i] *= phase.conj()
        return fft.irfft(np.moveaxis(result, 0, -1), self.axis.length, keep=samples)


@dataclass(frozen=True)
class Sweep:
    """Solves for each truncation time in turn, starting from the last one's answer.

    What enters the window makes no multiple until epsilon later, so one iteration a step is enough.

    Attributes:
        outer, middle: R for the upward reflections, and for the downward one.
        pulse: The spectrum of the plane waves' pulse, which must end within `epsilon`.
        epsilon, period: In s; the period is the pulse's.
        feedback: 1 sums the series, and 0 takes its first term.
    """

    outer: Sequence[Array]
    middle: Sequence[Array]
    pulse: Array
    epsilon: float
    period: float
    feedback: float
    settings: EliminatorSettings

    def multiples(self, waves: PlaneWaves) -> tuple[Array, Array]:
        """The multiples in the waves' response, and the feedback (positions, slownesses) left."""
        settings, axis = self.settings, waves.axis
        data = waves.response(self.outer, self.pulse)
        times = axis.interval * np.arange(axis.samples, dtype=np.float32)
        onset = axis.interval * int(energy_quantile(np.einsum("xpt,xpt->t", data, data), SILENT))
        step, edge = settings.step * min(self.period, self.epsilon), settings.edge * self.period
        incident = float(np.sum(fft.irfft(self.pulse, axis.length) ** 2))
        opened = ramp((times - self.epsilon) / edge + 0.5)
        multiples, correction = np.zeros_like(data), np.zeros_like(data)
        feedback = np.full(data.shape[:2], self.feedback, np.float32)
        for end in np.arange(onset + 2 * self.epsilon - step, times[-1] + step, step):
            window = np.trim_zeros(ramp((end - self.epsilon - times) / edge + 0.5), "b")
            within = slice(len(window))
            rising = (data[..., within] + feedback[..., None] * correction[..., within]) * window
            coda = waves.correlate(self.middle, rising) * (opened[within] * window)
            correction = waves.convolve(self.outer, coda)
            # A coda that outgrows the wave whose multiples it cancels is diverging.
            energy = np.einsum("xpt,xpt->px", coda, coda) / incident
            energy = triangle_mean(energy, settings.neighbourhood).T
            feedback = np.minimum(feedback, ramp_between(energy, *settings.diverging[::-1]))
            near = np.flatnonzero(abs(times - end) < step)
            multiples[..., near] -= correction[..., near] * (1 - abs(times[near] - end) / step)
        return multiples, feedback
