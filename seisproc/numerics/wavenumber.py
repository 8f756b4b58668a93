"""Offset to horizontal wavenumber and back, for fields over a flat earth (Lin (2016), chapter 2).

With B = J0 (even) or J1 (odd) for a point source, and cos or sin for a line source:

    point:  F(k) = 2 pi int f(r) B(kr) r dr      f(r) = 1/(2 pi) int F(k) B(kr) k dk
    line:   F(k) = 2 int f(x) B(kx) dx           f(x) = 1/pi int F(k) B(kx) dk

over positive arguments. Both pairs are real. Where plane waves are exp(-ikx), the plane-wave
amplitude of an even field is F, and that of an odd one, such as radial motion, is iF.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal, Self

import numpy as np
from scipy import linalg, special

from seisproc.gather import Array, SourceShape
from seisproc.numerics.cache import kept
from seisproc.numerics.selection import holes

Parity = Literal["even", "odd"]

# The power expected of the field falls in a smooth step, of this centre and width in Nyquist
# wavenumbers. It is small by Nyquist, so that uneven traces do not leak signal to there, and
# smooth, so that a gap or an aliased event disturbs only its neighbourhood.
STEP_CENTRE, STEP_WIDTH = 0.8, 0.07
# Relative noise power that keeps the fit solvable where traces coincide.
LEAST_NOISE = 1e-9
# The fit is local to about this many traces.
REACH = 32
# From this argument on, Bessel functions are their asymptotic form to single precision.
FAR_FIELD = 60.0
# Products take this many rows or frequencies at a time: enough to keep BLAS at full speed.
BAND_ROWS, CONE_FREQUENCIES = 64, 160


def round_up(value: float, steps: int = 8) -> float:
    """The next rung of a ladder with `steps` to the octave, for like gathers to share a cache."""
    return float(2 ** (np.ceil(steps * np.log2(value) - 1e-9) / steps))


def trace_spacing(offsets: Array) -> float:
    """The usual distance in m between neighbouring traces; 0 if they all lie in one place."""
    steps = np.diff(np.sort(offsets))
    steps = np.sort(steps[len(steps) * steps > 0.1 * steps.sum()])
    return float(steps[len(steps) // 2] + steps[~(len(steps) // 2)]) / 2 if len(steps) else 0.0


@dataclass(frozen=True)
class WavenumberAxis:
    """The wavenumbers of the modes of a drum (or a string); hashable, to key cached operators.

    A sum over these modes is exact for a field that stays within `radius` m of the source.
    What goes further is reflected back from there.

    Attributes:
        top: Highest wavenumber, in rad/m.
    """

    source: SourceShape
    radius: float
    top: float

    @classmethod
    def covering(cls, source: SourceShape, radius: float, top: float) -> Self:
        """An axis at least this large, and the same for offsets that wander a little."""
        return cls(source, round_up(radius), round_up(top))

    @cached_property
    def wavenumbers(self) -> Array:
        """In rad/m, rising from 0 in steps of about pi / radius."""
        roots = np.pi * np.arange(int(self.top * self.radius / np.pi) + 2)
        if self.source == "point":
            roots[1:] = _zeros_of_j1(len(roots) - 1)
        return roots / self.radius

    @cached_property
    def weights(self) -> Array:
        """Each wavenumber's weight in the integral that gives f."""
        k = self.wavenumbers
        if self.source == "point":
            return 1 / (np.pi * (self.radius * special.j0(k * self.radius)) ** 2)
        return np.where(k == 0, 0.5, 1.0) / self.radius

    def modes(self, offsets: Array, parity: Parity = "even") -> Array:
        """B(kx), of shape (offsets, wavenumbers)."""
        even, odd = (special.j0, special.j1) if self.source == "point" else (np.cos, np.sin)
        return (even if parity == "even" else odd)(np.outer(offsets, self.wavenumbers))


@lru_cache(maxsize=16)
def _zeros_of_j1(count: int) -> Array:
    return special.jn_zeros(1, count)


def _bessel(order: int, z: Array) -> Array:
    """J0 or J1 in single precision, and several times faster than SciPy's."""
    size = abs(z)
    turns = size / (2 * np.pi) - (2 * order + 1) / 8
    turns -= np.rint(turns)
    inverse, first = 1 / np.maximum(size.astype(np.float32), FAR_FIELD), (4 * order**2 - 1) / 8
    values = np.cos(2 * np.pi * turns.astype(np.float32) + first * inverse)
    values *= np.sqrt(2 / np.pi * inverse * (1 + first * inverse**2))
    near = size < FAR_FIELD
    values[near] = (special.j1 if order else special.j0)(size[near])
    return np.where(z < 0, -values, values) if order else values


@dataclass(eq=False)
class OffsetTransform:
    """The transform between traces and an axis. Each matrix is built on first use.

    `offset_transform` keeps it for the next gather with the same offsets.

    Attributes:
        offsets: In m, signed, in any order, evenly spaced or not. `forward` bridges one
            missing trace, but takes wider gaps as silent: fill them, and taper the ends, first.
        parity: The field's symmetry about the source. The two sides of a split spread are
            fitted by one field.
        spacing: Sets the Nyquist wavenumber, pi / spacing; 0 takes the traces' usual spacing.
        noise: Relative power of what the field need not fit. Raise it where traces lie much
            closer than `spacing` and disagree, as the sides of a recorded split spread may.
    """

    axis: WavenumberAxis
    offsets: Array
    parity: Parity = "even"
    spacing: float = 0.0
    noise: float = LEAST_NOISE

    def __post_init__(self) -> None:
        self.offsets = np.asarray(self.offsets, float)

    def forward(self, values: Array) -> Array:
        """(..., offsets, n) to (..., wavenumbers, n), real or complex."""
        return real_product(self.forward_matrix, values)

    def inverse(self, amplitudes: Array) -> Array:
        """(..., wavenumbers, n) to (..., offsets, n), real or complex."""
        return real_product(self.inverse_matrix, amplitudes)

    @cached_property
    def inverse_matrix(self) -> Array:
        """(offsets, wavenumbers), float32."""
        if self.axis.source == "point":
            modes = _bessel(
                int(self.parity == "odd"), np.outer(self.offsets, self.axis.wavenumbers)
            )
        else:
            modes = self.axis.modes(self.offsets, self.parity)
        return np.multiply(modes, self.axis.weights, dtype=np.float32)

    @cached_property
    def forward_matrix(self) -> Array:
        """(wavenumbers, offsets), float32.

        It transforms the band-limited field of least energy that passes through the traces. On
        an even spread that is sinc interpolation of the mirrored gather, integrated exactly,
        where a plain sum over traces would be too coarse near zero offset.
        """
        spacing = self.spacing or trace_spacing(self.offsets)
        band = WavenumberAxis(self.axis.source, self.axis.radius, 1.1 * np.pi / spacing)
        power = special.erfc((band.wavenumbers * spacing / np.pi - STEP_CENTRE) / STEP_WIDTH) / 2
        silent = _vacancies(abs(self.offsets), spacing, self.axis.radius)
        modes = band.modes(np.append(self.offsets, silent), self.parity)
        scaled = modes * np.sqrt(power * band.weights)
        covariance = scaled @ scaled.T
        variance = covariance.diagonal()
        covariance += np.diag(self.noise * np.maximum(variance, 1e-3 * variance.mean()))
        matrix = np.zeros((len(self.axis.wavenumbers), len(self.offsets)), np.float32)
        rows = min(len(matrix), len(power))
        factor = linalg.cho_factor(covariance, check_finite=False)
        fit = linalg.cho_solve(factor, (modes * power)[:, :rows], check_finite=False)
        matrix[:rows] = fit[: len(self.offsets)].T
        return matrix


def _vacancies(distances: Array, spacing: float, radius: float) -> Array:
    """Places in wide gaps and past the ends, where a free fit would swing wildly."""
    taken = np.sort(distances)
    edges = np.r_[-taken[0], taken, min(taken[-1] + REACH * spacing, radius)]
    places = np.concatenate([[], *holes(edges, spacing, missing=2)])
    return places[places > -spacing / 4]


offset_transform = kept(16, costly=True)(OffsetTransform)


def real_product(matrix: Array, values: Array) -> Array:
    """matrix @ values for a real matrix, at half the cost of a complex product."""
    if not np.iscomplexobj(values):
        return matrix @ values
    pairs = np.ascontiguousarray(values).view(values.real.dtype)
    product = matrix @ pairs
    return product.view(np.result_type(product, np.complex64))


def banded_product(matrix: Array, values: Array) -> Array:
    """`real_product` for a matrix whose entries lie in a narrow band, and (rows, n) values."""
    result = np.zeros((len(matrix), values.shape[1]), values.dtype)
    for first in range(0, len(matrix), BAND_ROWS):
        block = matrix[first : first + BAND_ROWS]
        if len(used := np.flatnonzero(block.any(axis=0))):
            band = slice(used[0], used[-1] + 1)
            result[first : first + BAND_ROWS] = real_product(block[:, band], values[band])
    return result


def cone_product(matrix: Array, values: Array, counts: Array, to_cone: bool) -> Array:
    """`real_product` to or from (wavenumbers, frequencies) amplitudes in complex64.

    They are zero beyond a rising count of wavenumbers at each frequency, which halves the work.
    """
    pairs = np.ascontiguousarray(values, np.complex64).view(np.float32)
    result = np.zeros((len(matrix), pairs.shape[1]), np.float32)
    for first in range(0, len(counts), CONE_FREQUENCIES):
        k = slice(counts[first : first + CONE_FREQUENCIES][-1])
        part = slice(2 * first, 2 * (first + CONE_FREQUENCIES))
        if to_cone:
            np.matmul(matrix[k], pairs[:, part], out=result[k, part])
        elif len(used := np.flatnonzero(pairs[k, part].any(axis=1))):
            k = slice(used[0], used[-1] + 1)  # They may fill only a fan of angles.
            np.matmul(matrix[:, k], pairs[k, part], out=result[:, part])
    return result.view(np.complex64)
