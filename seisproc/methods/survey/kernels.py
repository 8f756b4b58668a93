"""The inverse scattering series at one frequency, as products of matrices over wavenumbers.

A reflectivity is a symmetric complex64 matrix: the wave that rises in each mode, at the sea
surface, for a unit wave sent down in another. Modes are in order of rising wavenumber, so a low
frequency needs only a leading block. The multiples are returned for the columns of `shots`, the
modes' amplitudes in each shot's down-going wave, since there are fewer shots than modes.
"""

import numpy as np
from scipy.linalg import blas, lu_factor, lu_solve

from seisproc.gather import Array
from seisproc.numerics.compiled import compiled
from seisproc.numerics.envelope import energy_quantile
from seisproc.numerics.spectrum import phasor

# The water above the seabed holds less than this fraction of an image's energy.
SILENT = 1e-3
# Ghosts that leave less than this fraction of a wave are not divided by.
NOTCH = 0.1


def scale_both_sides(matrix: Array, weights: Array) -> None:
    """Multiply the rows and the columns by each mode's weight, in place."""
    weights = weights.astype(np.complex64)
    matrix *= weights
    matrix *= weights[:, None]


@compiled
def by_reciprocity(half: Array, sides: Array, scales: Array, ahead: float) -> Array:
    """The whole (receiver, source) matrix, from the triangle whose rows lie ahead of its columns.

    Exchanging a source with its receiver also exchanges their depths and ghosts. Over dip the
    waves leave and arrive at different angles, so that is undone for each pair of modes.

    Args:
        sides: (2, modes) what depth and ghost do to a wave at the receiver, and at the source.
        scales: (2, modes) factors on the rows and on the columns.
        ahead: The fraction of the traces that were recorded ahead of their source.
    """
    whole, floor = np.empty_like(half), np.float32(NOTCH**2)
    for row in range(len(half)):
        for column in range(len(half)):
            true, total = sides[0, row] * sides[1, column], np.complex64(0)
            excess = sides[0, column] * sides[1, row] - true
            for value, wrong in (half[row, column], 1 - ahead), (half[column, row], ahead):
                error = np.float32(wrong) * excess
                held = true + error
                inverse = np.float32(1) / (held.real * held.real + held.imag * held.imag + floor)
                total += value - value * error * held.conjugate() * inverse
            whole[row, column] = total * scales[0, row] * scales[1, column]
    return whole


def surface_multiples(
    data: Array, shots: Array, order: int | None = None, surface: Array | float = 1.0
) -> Array:
    """Free-surface multiples, -(X + X^2 + ...) data shots: Lin (2016), 2.1 to 2.4.

    X is the data with each mode's column times `surface`, which undoes the pulse and any ghosts.
    The series has `order` terms, or is summed in closed form.
    """
    reflectivity = data * surface
    term = -(reflectivity @ (data @ shots))
    if order is None:
        system = np.eye(len(reflectivity), dtype=np.complex64) - reflectivity
        factors = lu_factor(system.T, overwrite_a=True, check_finite=False)
        return lu_solve(factors, term, trans=1, check_finite=False)
    total = term
    for _ in range(order - 1):
        total = term + reflectivity @ total
    return total


class DepthImage:
    """b1: the data migrated at water speed, not collapsed (Wang and Hung, equation 3).

    Attributes:
        step: Between pseudo-depths, which start at 0, in m.
        values: (depths, modes (modes + 1) / 2) complex64: the lower triangles, row by row.
    """

    def __init__(self, modes: int, depths: int, step: float) -> None:
        self.step = step
        self.values = np.zeros((depths, modes * (modes + 1) // 2), np.complex64)

    def add(
        self, reflectivity: Array, q: Array, slowness: Array, times: tuple[float, float]
    ) -> None:
        """Migrate one real frequency, already scaled by step * d(omega) / (2 pi).

        Args:
            q, slowness: Each mode's vertical wavenumber and its derivative by omega.
            times: The end of the record and the transform's period, in s. Between them the image
                is tapered, so that steep waves do not come round again at a greater depth.
        """
        phases = self._phases(q)
        _migrate(reflectivity, phases, slowness.astype(np.float32), self.step, *times, self.values)

    def onset(self) -> int:
        """The first depth that reflects: all above it hold a negligible fraction of the energy."""
        energy = np.array([np.vdot(depth, depth).real for depth in self.values])
        return int(energy_quantile(energy, SILENT))

    def multiples(self, q: Array, shots: Array, blocks: Array, gain: Array | float = 1.0) -> Array:
        """Internal multiples, -b3 shots: Lin (2016), 3.1 and 3.2; Wang and Hung, equation 2.

        Args:
            q: Each mode's vertical wavenumber at this (complex) frequency.
            blocks: Rows of depth numbers (first, end, below), deepest first. The downward
                reflection lies in [first, end), and both upward reflections at `below` or deeper.
            gain: (depths, modes) factors on each side of the downward reflection.
        """
        # Phases count from each block's `below`, so that every factor decays. Counted from the
        # surface, the middle leg of an evanescent mode would overflow in a long record.
        down = self._phases(-q)
        gain = np.broadcast_to(np.asarray(gain, np.float32), down[1:].shape)
        lower = np.zeros((len(q), len(q)), np.complex64)
        upper = np.empty_like(lower)
        total = np.zeros_like(shots)
        summed = len(self.values)
        for first, end, below in np.minimum(blocks, summed):
            _demigrate(self.values[below:summed], down, down[summed - below], False, lower)
            up = down[below - np.arange(first, end)] * gain[first:end]
            _demigrate(self.values[first:end], up, up[0], True, upper)
            summed, to_surface = below, down[below, :, None]
            inner = blas.csymm(1, upper.T, blas.csymm(1, lower.T, to_surface * shots))
            total -= to_surface * blas.csymm(1, lower.T, inner)
        return total

    def reflectivity(self, q: Array, depths: slice, gain: Array | float = 1.0) -> Array:
        """That of some depths alone, at a real frequency. `gain` is as for `multiples`."""
        phases = (self._phases(q)[:-1] * np.asarray(gain, np.float32))[depths]
        lower = np.zeros((len(q), len(q)), np.complex64)
        _demigrate(self.values[depths], phases, phases[0], True, lower)
        return (lower + np.tril(lower, -1).T).conj()

    def _phases(self, q: Array) -> Array:
        """exp(iqz) at every depth, and at the image's base."""
        return phasor(np.outer(self.step * np.arange(len(self.values) + 1), q))


@compiled
def _migrate(
    reflectivity: Array,
    phases: Array,
    slowness: Array,
    step: float,
    end: float,
    period: float,
    image: Array,
) -> None:
    zero, one, room = np.float32(0), np.float32(1), np.float32(period / (period - end))
    for i in range(len(reflectivity)):
        start, row = i * (i + 1) // 2, reflectivity[i]
        for z in range(len(image)):
            rate = np.float32(z * step / (period - end))
            if rate * (slowness[i] + slowness[0]) >= room:
                break
            out, phase, own, own_phase = image[z, start:], phases[z], slowness[i], phases[z, i]
            for j in range(i + 1):
                jacobian = own + slowness[j]
                weight = jacobian * min(max(room - rate * jacobian, zero), one)
                term = row[j] * phase[j] * own_phase
                out[j] += np.complex64(complex(weight * term.real, weight * term.imag))


@compiled
def _demigrate(image: Array, phases: Array, lift: Array, middle: bool, matrix: Array) -> None:
    """Raise a lower triangle by the phases `lift`, and add depths to it.

    The middle leg is conjugated, and starts afresh.
    """
    for i in range(len(matrix)):
        start, out = i * (i + 1) // 2, matrix[i]
        if middle:
            out[: i + 1] = 0
        else:
            for j in range(i + 1):
                out[j] *= lift[j] * lift[i]
        for z in range(len(image)):
            row, phase, own_phase = image[z, start:], phases[z], phases[z, i]
            if middle:
                for j in range(i + 1):
                    out[j] += row[j].conjugate() * phase[j] * own_phase
            else:
                for j in range(i + 1):
                    out[j] += row[j] * phase[j] * own_phase
