"""The up-going P and S waves under a line: Wu (2017), equations 3.5, 5.5 and 5.9.

With nu and eta the vertical wavenumbers of P and S, an up-going P wave of unit amplitude moves
the ground by (vx, vz) = (k, -nu), and an S wave by (-eta, -k). Green's theorem between the
recorded field and the matching down-going plane wave gives each amplitude.
"""

from collections.abc import Sequence

import numpy as np

from seisproc.gather import Array
from seisproc.methods.elastic.line import Line
from seisproc.methods.elastic.solid import Solid
from seisproc.numerics.levels import carry
from seisproc.numerics.spectrum import vertical_wavenumber
from seisproc.numerics.taper import ramp_between

# Waves slower than this many S slownesses cannot have come from depth. Split into P and S, their
# noise grows without bound, so those outputs taper them.
EVANESCENT = (1.2, 2.0)


class UpgoingWaves:
    """Up-going plane waves; each method sums them at the receivers, as (traces, samples) in m/s."""

    def __init__(self, line: Line, solid: Solid, fields: Sequence[Array]) -> None:
        """Separate fields given on the line's grid, each of shape (points, frequencies).

        Args:
            fields: vz and vx in m/s, z down; then tz and tx, the stress tensor times (-slope, 1),
                in Pa. On a flat line those are stresses zz and xz.
        """
        omega, slope, rigidity = line.omega.astype(np.complex64), line.slope, solid.rigidity
        (vz, vx, tz, tx), k = fields, line.k
        nu, eta = (vertical_wavenumber(k[0], omega, float(v)) for v in (solid.vp, solid.vs))
        # The test waves' shear and normal stresses, and the stress xx that a slope brings in. Like
        # the tractions, they are divided by 2 density omega^2, the waves' own flux.
        shear = np.complex64(rigidity / solid.density) / omega**2 * k
        normal = 0.5 - shear * k
        per_stress = np.complex64(-0.5 / solid.density) / omega
        tilt = np.float32(1 - (solid.vs / solid.vp) ** 2)

        tx, tz = tx * per_stress, tz * per_stress
        if line.source == "point":  # The hoop stress of the cylindrical waves.
            curvature = np.divide(slope, line.grid, out=np.zeros_like(slope), where=line.grid != 0)
            tx += curvature * vx * (2j * np.float32(rigidity) * per_stress / omega)

        p, s = np.zeros((2, 2, *nu.shape), np.complex64)
        for depth, weight in line.levels:
            along, across, leaning, shear_load, normal_load = (
                line.transform(weight * field)
                for field in (vx - slope * vz, vz + slope * vx, slope * vx, tx, tz)
            )
            p_here = shear * along + normal_load
            p_here -= (normal * across + k * shear_load - tilt * leaning) / nu
            s_here = shear_load - shear * across - (normal * along - k * normal_load) / eta
            p += carry(p_here, nu, -depth)
            s += carry(s_here, eta, -depth)
        self.line, self.solid, self.nu, self.eta = line, solid, nu, eta
        self.p_amplitudes, self.s_amplitudes = p, s

    def vx(self) -> Array:
        return self._traces(self.line.k, -self.eta)

    def vz(self) -> Array:
        return self._traces(-self.nu, -self.line.k)

    def p(self) -> Array:
        """The P wave's particle velocity along its ray; at vertical incidence it is vz."""
        return self.line.traces((self.p_amplitudes * self._length(self.solid.vp), self.nu))

    def s(self) -> Array:
        """The S wave's particle velocity across its ray; at vertical incidence it is vx."""
        return self.line.traces((self.s_amplitudes * self._length(self.solid.vs), self.eta))

    def base(self) -> Array:
        """Uniform ground has no soil to pass through, so this is vz."""
        return self.vz()

    def _traces(self, of_p: Array, of_s: Array) -> Array:
        return self.line.traces(
            (self.p_amplitudes * of_p, self.nu), (self.s_amplitudes * of_s, self.eta)
        )

    def _length(self, velocity: float) -> Array:
        """The signed length of a wave's polarisation vector, tapered where it is evanescent."""
        slowness = abs(self.line.k[0] * self.solid.vs / self.line.omega)
        kept = 1 - ramp_between(slowness, *EVANESCENT)
        return kept * (-self.line.omega / velocity).astype(np.complex64)
