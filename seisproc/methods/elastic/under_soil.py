"""The up-going waves under a free surface, where the ground is layered or little is known of it.

With no traction, Wu's (2017) equation 5.9 makes each up-going component half of the recorded one,
plus a part of the other that grows with slowness. Only that part needs the soil, vx's scale and
unaliased traces. So it is added only for waves that can have come from beneath the soil, and at
each frequency only as far as it can be trusted. What remains is the answer for vertical waves.
"""

from collections.abc import Callable

import numpy as np

from seisproc.gather import Array, Gather
from seisproc.methods.elastic.soil import Soil, SurfaceResponse
from seisproc.methods.elastic.solid import Solid
from seisproc.numerics.spectrum import FrequencyAxis, phasor
from seisproc.numerics.taper import ramp
from seisproc.numerics.wavenumber import trace_spacing

Weights = tuple[Array, Array]


class UpgoingUnderSoil:
    """As `UpgoingWaves`: each method gives (traces, samples)."""

    def __init__(
        self,
        vz: Gather,
        vx: Array,
        solid: Solid,
        soil: Soil | None,
        trust: Callable[[Array], Array],
    ) -> None:
        """Take components that are on one scale and free of ground roll.

        Args:
            solid: The ground at the receivers.
            trust: From 0 to 1, for frequencies in Hz.
        """
        self._axis = FrequencyAxis(vz.samples, vz.interval, padding=1.3, decay=0)
        self._spectra = self._axis.forward(np.array([vz.traces, vx], np.float32))
        self._solid, self._soil, x = solid, soil, vz.geometry.offset
        spacing, self._omega = trace_spacing(x), self._axis.omega.real.clip(1e-3)
        step = np.pi / (np.ptp(x) + spacing)
        self._k = step * np.arange(-(last := int(np.pi / spacing / step)), last + 1)[:, None]
        # Each trace stands for the line around it, but not for a gap.
        widths = np.empty(len(x))
        widths[np.argsort(x)] = np.gradient(np.sort(x)).clip(max=1.5 * spacing)
        self._waves = phasor(-np.outer(x, self._k))
        self._forward = self._waves.conj().T * (widths * step / (2 * np.pi)).astype(np.float32)
        steepest = 0.9 / max(solid.vp, soil.vs[-1] if soil else 0)
        self._slowness = (self._k / self._omega).clip(-steepest, steepest)
        edge = np.maximum(abs(self._slowness) / steepest, abs(self._k) * spacing / np.pi)
        self._trust = ramp(4 * (1 - edge)) * trust(self._axis.frequencies)

    def vz(self) -> Array:
        return self._traces(lambda q: self._motion(q, -self._vertical(q)[0], -q))

    def vx(self) -> Array:
        return self._traces(lambda q: self._motion(q, q, -self._vertical(q)[1]))

    def p(self) -> Array:
        return self._traces(lambda q: self._motion(q, -1 / self._solid.vp, 0))

    def s(self) -> Array:
        return self._traces(lambda q: self._motion(q, 0, -1 / self._solid.vs))

    def base(self) -> Array:
        """The up-going vz as it enters the soil from beneath, before its delay and ringing."""
        if not (soil := self._soil):
            return self.vz()

        def beneath(q: Array) -> Weights:
            omega = self._omega.clip(self._omega[1]) + 0j * q
            of_x, of_z = SurfaceResponse(soil, q * omega.real, omega).incident()[1]
            return of_z, -1j * of_x

        return self._traces(beneath)

    def _vertical(self, q: Array) -> list[Array]:
        return [np.sqrt(v**-2 - q**2) for v in (self._solid.vp, self._solid.vs)]

    def _motion(self, q: Array, of_p: Array | float, of_s: Array | float) -> Weights:
        """The weights of vz and vx in this sum of the P and S amplitudes, at slowness `q`."""
        (nu, eta), shear = self._vertical(q), self._solid.vs**2 * q
        normal = 0.5 - shear * q
        return -of_p * normal / nu - of_s * shear, of_p * shear - of_s * normal / eta

    def _traces(self, weights: Callable[[Array], Weights]) -> Array:
        steep = weights(0 * self._slowness[:1])
        spectra = steep[0] * self._spectra[0] + steep[1] * self._spectra[1]
        if self._trust.any():
            parts = zip(weights(self._slowness), steep, self._spectra, strict=True)
            change = sum((all_ - own) * (self._forward @ field) for all_, own, field in parts)
            spectra += self._waves @ (self._trust * change).astype(np.complex64)
        return self._axis.inverse(spectra.astype(np.complex64))
