"""Flat absorbing layers over a half-space, and how their surface moves under a vertical force.

Each layer is a stiffness matrix (Kausel and Roesset) for the motion (U sin kx, W cos kx).
About the layer's middle these split into a symmetric and an antisymmetric part, which have the
same 2 x 2 form as a half-space. The response holds every mode, leaking ones and head waves too.
"""

from dataclasses import dataclass

import numpy as np

from seisproc.gather import Array
from seisproc.numerics.spectrum import phasor

# The frequency in Hz at which velocities are stated. Absorption makes them rise with it.
REFERENCE_FREQUENCY = 20.0


@dataclass(frozen=True)
class Soil:
    """Layers from the top down, one value each. The last is a half-space.

    Attributes:
        thickness: In m; the half-space's is not used.
        vs, vp: In m/s, at 20 Hz.
        density: In kg/m3.
        qs, qp: Quality factors, the same at all frequencies (Kjartansson).
    """

    thickness: Array
    vs: Array
    vp: Array
    density: Array
    qs: Array
    qp: Array

    @property
    def tops(self) -> Array:
        """The depth of each layer's top, in m."""
        return np.cumsum(self.thickness) - self.thickness

    @property
    def static(self) -> float:
        """The s by which the layers delay a vertical P wave, beside the half-space's rock."""
        return float(np.sum(self.thickness * (1 / self.vp - 1 / self.vp[-1])))


class SurfaceResponse:
    """The soil's surface under a unit downward force, at pairs of wavenumber and frequency.

    The soil's values may have further axes, which broadcast with `k` and the complex `omega`.

    Attributes:
        motion: (2, ...) displacement: W, down, and U, away from the source.
    """

    def __init__(self, soil: Soil, k: Array, omega: Array) -> None:
        k, omega = k.astype(np.float32), omega.astype(np.complex64)
        self._lag = np.log(1j * omega / np.float32(2 * np.pi * REFERENCE_FREQUENCY)) / np.pi
        self._soil, count = soil, len(soil.vs)
        self.layers = [_Layer(soil, n, k, omega, self._lag, n < count - 1) for n in range(count)]
        impedance = _mirrored(self.layers[-1].parts[0].stiffness)
        self._transfers: list[Array] = []
        for layer in self.layers[-2::-1]:
            own, across = layer.faces()
            self._transfers.insert(0, -product(inverse(own + impedance), across))
            impedance = _mirrored(own + product(across, self._transfers[0]))
        self._compliance = inverse(impedance)
        self.motion = self._compliance[::-1, 1]

    def sensitivities(self, components: int) -> Array:
        """d motion / d log of each of the soil's values: (6, layers, components, ...).

        By reciprocity it is minus the change in the layer's stiffness, between the fields of the
        force and of a force at the receiver. So no layer needs solving again.
        """
        top, found = self._compliance[:, ::-1][:, :components], []
        for n, layer in enumerate(self.layers):
            fields = [top := np.array([top[0], -top[1]])]
            if n < len(self._transfers):
                top = product(self._transfers[n], top)
                fields = [(top + sign * fields[0]) * np.float32(0.5**0.5) for sign in (1, -1)]
            changes = [layer.changes(*pair) for pair in zip(layer.parts, fields, strict=True)]
            thickness, vs, vp, density = np.sum(changes, axis=0)
            qs, qp = (-self._lag / np.float32(q[n]) for q in (self._soil.qs, self._soil.qp))
            found.append([thickness, vs, vp, density, vs * qs, vp * qp])
        return -np.array(found).swapaxes(0, 1)

    def incident(self) -> Array:
        """The matrix that takes the surface's (U, W) to those of the wave rising into the soil.

        At the base that wave acts as a force, whose effect at the surface reciprocity gives.
        """
        base = self._compliance
        for transfer in self._transfers:
            base = product(transfer, np.array([base[0], -base[1]]))
        (xx, _), (_, zz) = self.layers[-1].parts[0].stiffness
        return inverse(base.swapaxes(0, 1) * np.array([2 * xx, 2 * zz]))


@dataclass(frozen=True)
class _Part:
    """P and S potentials that are even or odd about a layer's middle, as seen at its base.

    Attributes:
        p, s: The tanh or coth of half the layer's decay; 1 in a half-space.
        a, c: The P potential's gradient over its value, and the S potential's value over its own.
    """

    p: Array
    s: Array
    a: Array
    c: Array
    per_determinant: Array
    stiffness: Array


class _Layer:
    def __init__(self, soil: Soil, n: int, k: Array, omega: Array, lag: Array, finite: bool):
        h, vs, vp, density, qs, qp = (np.float32(v[n]) for v in vars(soil).values())
        self.k, self.half, self.inertia = k, h / 2, density * omega**2
        self.kp2, self.ks2 = (
            (omega / v) ** 2 * phasor(2j * lag / q) for v, q in ((vp, qp), (vs, qs))
        )
        self.nu, self.eta = _root(k**2 - self.kp2), _root(k**2 - self.ks2)
        self.shear = 2 * k * self.inertia / self.ks2
        if finite:
            p, s = (2 / (1 + phasor(1j * h * decay)) - 1 for decay in (self.nu, self.eta))
            self.parts = [self._part(p, s), self._part(1 / p, 1 / s)]
        else:
            self.parts = [self._part(*np.ones(2, np.float32))]

    def _part(self, p: Array, s: Array) -> _Part:
        a, c = self.nu * p, s / self.eta
        determinant = a - self.k**2 * c
        per_determinant = 1 / (determinant + (determinant == 0))
        zz = -self.inertia * per_determinant
        xz = zz * self.k * c - self.shear
        return _Part(p, s, a, c, per_determinant, np.array([[zz * a * c, xz], [xz, zz]]))

    def faces(self) -> tuple[Array, Array]:
        """The force on the base for its own displacement, and for the top's mirrored one."""
        even, odd = (part.stiffness for part in self.parts)
        return (even + odd) / 2, (even - odd) / 2

    def changes(self, part: _Part, field: Array) -> list[Array]:
        """d (field' stiffness field[:, 0]) / d log of thickness, vs, vp and density."""
        (x, z), k, scale = field, self.k, self.inertia * part.per_determinant**2
        of_p, of_s = k * part.c * x + z, part.a * x + k * z
        by_a, by_c = of_p * (scale * of_p[0]), of_s * (-scale * of_s[0])
        p_slope, s_slope = (self.half * (1 - t**2) for t in (part.p, part.s))
        load = product(part.stiffness, field[:, :1])
        return [
            by_a * (self.nu**2 * p_slope) + by_c * s_slope,
            by_c * ((s_slope - part.c) * self.ks2 / self.eta**2)
            - 2 * self.shear * (x * z[0] + z * x[0]),
            by_a * ((part.p / self.nu + p_slope) * self.kp2),
            x * load[0] + z * load[1],
        ]


def product(a: Array, b: Array) -> Array:
    """Of matrices in the first two axes."""
    return a[:, :1] * b[0] + a[:, 1:] * b[1]


def inverse(matrix: Array) -> Array:
    """Of 2 x 2 matrices in the first two axes."""
    (a, b), (c, d) = matrix
    return np.array([[d, -b], [-c, a]]) * (1 / (a * d - b * c))


def _mirrored(matrix: Array) -> Array:
    (a, b), (c, d) = matrix
    return np.array([[a, -b], [-c, d]])


def _root(z: Array) -> Array:
    """The square root, several times faster than NumPy's."""
    large = np.sqrt((abs(z) + abs(z.real)) / 2)
    small, positive, root = abs(z.imag) / (2 * large), z.real > 0, np.empty_like(z)
    root.real = np.where(positive, large, small)
    root.imag = np.copysign(np.where(positive, small, large), z.imag)
    return root
