"""Exact wavefields in flat solid layers, under air and under water.

Components are particle velocities "vx" and "vz" in m/s, positive towards positive offsets and
down, and the stresses "tx" (xz) and "tz" (zz) on a horizontal plane, in Pa.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Geometry, SourceKind, Wavelet
from seisproc.numerics.spectrum import vertical_wavenumber
from seisproc.synth.acoustic import down_to_seabed, source_amplitude
from seisproc.synth.model import (
    Component,
    Events,
    Layer,
    Part,
    check_in_top_layer,
    check_layers,
    one_source_depth,
)
from seisproc.synth.plane_waves import Reach, record, sum_plane_waves

RADIAL = ("vx", "tx")
# No solid's Rayleigh wave is slower than this fraction of its S wave.
SLOWEST_RAYLEIGH = 0.85
# An ideal force has no largest wavenumber, so its spectrum is rolled off. That smears it over a
# footprint, outside which the error is exp(-(SHARPNESS / 2)^2), or -92 dB.
SHARPNESS = 6.5
# The roll-off, an error function, is within 1e-6 of its ends this many widths from its middle.
ROLL_OFF = 3.4


def land(
    layers: Sequence[Layer],
    geometry: Geometry,
    wavelet: Wavelet,
    samples: int,
    *,
    source: SourceKind = "point",
    component: Component = "vz",
    part: Part = "total",
    start: float = 0.0,
    footprint: float = 5.0,
) -> Gather:
    """Model a downward force on the ground: the wavelet in N, or N/m for a line source.

    Receivers are on the surface or at any depths in the top layer. The "up" part is what rises
    from the interfaces, with no direct wave, ground roll or receiver ghost; `layers[:1]` gives
    the reference wave alone. Traces within `footprint` m of the source see it smeared; a
    smaller footprint costs more.
    """
    check_layers(layers)
    _check_solids(layers, first=1)
    check_in_top_layer(layers, "receiver", geometry.receiver)
    if component == "pressure":
        raise InputError("A solid has no single pressure", "Use vx, vz, tx or tz")
    if one_source_depth(geometry):
        raise InputError("The force acts on the surface", "Set the source depth to 0")
    slowest, depth = SLOWEST_RAYLEIGH * layers[0].vs, geometry.receiver_depth
    width = SHARPNESS / max(footprint, np.hypot(geometry.offset, depth).min())

    def spectra(omega: Array, duration: float) -> Array:
        middle = abs(omega[-1]) / slowest + ROLL_OFF * width

        def reference(k: Array, omega: Array, depths: Array) -> Array:
            force = special.erfc((k - middle) / width) / 2
            return force * _Loaded.solve(layers[:1], k, omega).field(component, "down", depths)

        def scattered(k: Array, omega: Array, depths: Array) -> Array:
            field = _Loaded.solve(layers, k, omega).field(component, part, depths)
            return field - _Loaded.solve(layers[:1], k, omega).field(component, part, depths)

        sums = []
        if part != "up":
            limit = middle + ROLL_OFF * width
            sums.append((reference, Reach(slowest, layers[0].vp, depth.min(), limit)))
        if len(layers) > 1:
            fastest = max(layer.vp for layer in layers)
            sums.append((scattered, Reach(slowest, fastest, 2 * layers[1].top - depth.max())))
        total = np.zeros((len(geometry), len(omega)), complex)
        for response, reach in sums:
            total += sum_plane_waves(
                response, reach, geometry, source, omega, duration, component in RADIAL
            )
        return total

    return Gather(record(spectra, wavelet, samples, start), wavelet.interval, geometry, start)


def ocean_bottom(
    layers: Sequence[Layer],
    geometry: Geometry,
    wavelet: Wavelet,
    samples: int,
    *,
    source: SourceKind = "point",
    component: Component = "pressure",
    part: Part = "total",
    start: float = 0.0,
    source_ghost: bool = True,
    surface_multiples: bool = True,
) -> Gather:
    """Model a source in the water, recorded on a solid seabed, with the direct wave.

    The receivers' depth is the second layer's top. "pressure" and its parts are just above the
    seabed; the other components and their parts are just below it.
    """
    check_layers(layers)
    if len(layers) < 2 or not np.allclose(geometry.receiver_depth, layers[1].top):
        raise InputError(
            "The receivers are not on the seabed", "Put them at the second layer's top"
        )
    _check_solids(layers[1:], first=2)
    check_in_top_layer(layers, "source", geometry.source)
    water, seabed, source_depth = layers[0], layers[1].top, one_source_depth(geometry)
    events = Events(source_ghost=source_ghost)

    def response(k: Array, omega: Array, depths: Array) -> Array:
        solid, top = _Loaded.solve(layers[1:], k, omega), np.zeros(1)
        q = vertical_wavenumber(k, omega / water.dispersion(omega), water.vp)
        above, below = q / (omega * water.density), solid.field("vz", "total", top)
        r = (above - below) / (above + below)
        down = source_amplitude(source, q) * down_to_seabed(q, source_depth, seabed, events)
        if surface_multiples:
            down = down / (1 + r * np.exp(-2j * q * seabed))
        if component == "pressure":
            return down * {"total": 1 + r, "up": r, "down": np.ones_like(r)}[part]
        return down * (1 + r) * solid.field(component, part, top)

    def spectra(omega: Array, duration: float) -> Array:
        reach = Reach(0.97 * water.vp, max(layer.vp for layer in layers), seabed - source_depth)
        return sum_plane_waves(
            response, reach, geometry, source, omega, duration, component in RADIAL
        )

    return Gather(record(spectra, wavelet, samples, start), wavelet.interval, geometry, start)


def _check_solids(layers: Sequence[Layer], first: int) -> None:
    for number, layer in enumerate(layers, first):
        if not 0 < layer.vs <= layer.vp / np.sqrt(2):
            raise InputError(
                f"Layer {number} is not an ordinary solid: vs is {layer.vs:g} m/s",
                f"Give it a vs above 0 and up to {layer.vp / np.sqrt(2):.0f} m/s",
            )


@dataclass(frozen=True)
class _Waves:
    """A layer's P and S plane waves; matrices are (2, 2, wavenumbers, frequencies).

    For amplitudes d going down and u going up, (vx, tz) = even (d + u) and
    (vz, tx) = odd (d - u).
    """

    q: Array
    even: Array
    odd: Array

    @classmethod
    def of(cls, layer: Layer, k: Array, omega: Array) -> Self:
        vp, vs = np.multiply.outer([layer.vp, layer.vs], layer.dispersion(omega))
        qp, qs = vertical_wavenumber(k, omega / vp, 1.0), vertical_wavenumber(k, omega / vs, 1.0)
        shear = 2 * k * (layer.density * vs**2 / omega)
        normal = k * shear - layer.density * omega
        k = np.broadcast_to(k, qp.shape)
        even = np.array([[k, qs], [normal, shear * qs]])
        odd = np.array([[qp, -k], [-shear * qp, normal]])
        return cls(np.array([qp, qs]), even, odd)

    def delay(self, distance: float) -> Array:
        return np.exp(-1j * distance * self.q)


@dataclass(frozen=True)
class _Loaded:
    """The top layer of a solid stack that is pressed down by a unit load.

    Attributes:
        down, up: P and S amplitudes as they leave the layer's top, and its base if it has one.
    """

    waves: _Waves
    down: Array
    up: Array | None
    thickness: float

    @classmethod
    def solve(cls, layers: Sequence[Layer], k: Array, omega: Array) -> Self:
        """Carry the reflection matrix up from the half-space, then meet the surface stresses."""
        waves = _Waves.of(layers[-1], k, omega)
        even, odd, thickness, returned = waves.even, waves.odd, 0.0, None
        for layer, lower in zip(layers[-2::-1], layers[:0:-1], strict=True):
            waves, thickness = _Waves.of(layer, k, omega), lower.top - layer.top
            both, net = _product(_inverse(waves.even), even), _product(_inverse(waves.odd), odd)
            delay = waves.delay(thickness)
            returned = _product(both - net, _inverse(both + net)) * delay
            reflection = delay[:, None] * returned
            even = waves.even + _product(waves.even, reflection)
            odd = waves.odd - _product(waves.odd, reflection)
        down = -_inverse(np.array([even[1], odd[1]]))[:, 0]  # tz = -1 and tx = 0
        return cls(waves, down, None if returned is None else (returned * down).sum(1), thickness)

    def field(self, component: Component, part: Part, depths: Array) -> Array:
        """One component at these depths under the top: (depths, wavenumbers, frequencies)."""
        (vx, tz), (vz, tx) = self.waves.even, self.waves.odd
        row, sign = {"vx": (vx, 1), "tz": (tz, 1), "vz": (vz, -1), "tx": (tx, -1)}[component]
        fields = np.zeros((len(depths), *row.shape[1:]), complex)
        for field, depth in zip(fields, depths, strict=True):
            if part != "up":
                field += (row * self.down * (self.waves.delay(depth) if depth else 1)).sum(0)
            if part != "down" and self.up is not None:
                field += sign * (row * self.up * self.waves.delay(self.thickness - depth)).sum(0)
        return fields


def _product(a: Array, b: Array) -> Array:
    return a[:, :1] * b[0] + a[:, 1:] * b[1]


def _inverse(matrix: Array) -> Array:
    (a, b), (c, d) = matrix
    return np.array([[d, -b], [-c, a]]) * (1 / (a * d - b * c))
