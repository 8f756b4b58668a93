"""A uniform elastic solid."""

from dataclasses import dataclass

import numpy as np

from seisproc.errors import InputError

# Below this vp / vs the bulk modulus is negative.
LEAST_VELOCITY_RATIO = float(np.sqrt(4 / 3))


@dataclass(frozen=True)
class Solid:
    """P and S velocities (m/s) and density (kg/m3)."""

    vp: float
    vs: float
    density: float

    def __post_init__(self) -> None:
        if not 0 < self.vs * LEAST_VELOCITY_RATIO < self.vp:
            raise InputError(
                f"No solid has vp {self.vp:g} m/s with vs {self.vs:g} m/s",
                f"Give vs above 0 and below {1 / LEAST_VELOCITY_RATIO:.3f} vp, both in m/s; "
                "check that the two are not swapped",
            )
        if not self.density > 0:
            raise InputError(f"No solid has density {self.density:g}", "Give it in kg/m3")

    @property
    def rigidity(self) -> float:
        """The shear modulus, in Pa."""
        return self.density * self.vs**2

    @property
    def rayleigh_velocity(self) -> float:
        """The speed in m/s of ground roll on a half-space of this solid."""
        ratio = (self.vs / self.vp) ** 2
        roots = np.roots([1, -8, 24 - 16 * ratio, 16 * (ratio - 1)])  # Of (velocity / vs)^2.
        return self.vs * float(np.sqrt(roots.real[abs(roots.imag) < 1e-9].min()))
