"""A uniform half-space under a vertical force: Lamb's problem (Wu (2017), section 6.3).

Its response is the reference wave: direct P and S and the Rayleigh wave. None of it goes up.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from seisproc.gather import Array, SourceShape
from seisproc.methods.elastic.solid import Solid
from seisproc.numerics.spectrum import vertical_wavenumber
from seisproc.numerics.wavenumber import OffsetTransform, WavenumberAxis, offset_transform, round_up

# The sum over wavenumber has two bands, which meet in a smooth step at this multiple of the
# highest Rayleigh wavenumber. The lower holds every travelling wave, and needs fine steps. The
# upper is the static field, felt only within NEAR_FIELD / (the step's wavenumber) of the source.
SPLIT, NEAR_FIELD = 1.6, 80.0
# A step's width, and where it has ended, over its own wavenumber.
STEP_WIDTH, STEP_END = 0.1, 1.4
# The plate's spectrum is negligible from this wavenumber times its radius.
PLATE_END = 5.5
# In m. The motion under a true point force is infinite.
SMALLEST_PLATE = 0.1


@dataclass(frozen=True)
class _Band:
    """Wavenumbers and weights (count, 1), the offsets that feel them, and their transforms."""

    k: Array
    weights: Array
    rows: Array
    transforms: list[OffsetTransform]


class HalfSpace:
    """Sums a half-space's plane waves at fixed offsets and complex frequencies."""

    def __init__(
        self,
        offsets: Array,
        omega: Array,
        source: SourceShape,
        *,
        slowest: float,
        travel: float,
        plate: float,
        below: float = np.inf,
    ) -> None:
        """Prepare for solids and plates within these bounds.

        Args:
            slowest: The lowest Rayleigh velocity, in m/s.
            travel: How far, in m, the P wave gets in the time that matters.
            plate: The least radius of the plate, in m.
            below: Leave out, smoothly, wavenumbers above about this.
        """
        self.offsets, self.omega = offsets, omega
        distance = abs(offsets)
        split = min(round_up(SPLIT * abs(omega).max() / slowest), below)
        near = NEAR_FIELD / split
        radius = distance.max() + travel / 2 + near
        self._bands = [self._band(source, radius, 0.0, split, np.inf)]
        finest = min(NEAR_FIELD / max(distance.min(), SMALLEST_PLATE), below)
        if finest > split:
            top = PLATE_END / max(plate, SMALLEST_PLATE)
            self._bands.append(self._band(source, near, split, finest, top))

    def _band(
        self, source: SourceShape, radius: float, low: float, high: float, top: float
    ) -> _Band:
        axis = WavenumberAxis.covering(source, radius, min(STEP_END * high, top))
        k, rows = axis.wavenumbers, np.flatnonzero(abs(self.offsets) < radius)
        weights = _step(k, high) - (_step(k, low) if low else 0)
        even, odd = (offset_transform(axis, self.offsets[rows], p) for p in ("even", "odd"))
        return _Band(k[:, None], weights[:, None], rows, [even, odd, even, odd])

    def response(self, solid: Solid, plate: float, depth: float, count: int) -> Array:
        """The first `count` of (vz, vx, stress zz, stress xz) under a unit downward force.

        The force is spread as a Gaussian whose standard deviation is `plate` m, and the
        receivers are `depth` m down. Returns (count, offsets, frequencies).
        """
        fields = np.zeros((count, len(self.offsets), len(self.omega)), np.complex64)
        for band in self._bands:
            spread = band.weights * np.exp(-((band.k * plate) ** 2) / 2)
            waves = _plane_waves(band.k, self.omega, solid, depth)
            for field, transform, amplitudes in zip(fields, band.transforms, waves, strict=False):
                field[band.rows] += transform.inverse((amplitudes * spread).astype(np.complex64))
        return fields


def _step(k: Array, edge: float) -> Array:
    return special.erfc((k / edge - 1) / STEP_WIDTH) / 2


def _plane_waves(k: Array, omega: Array, solid: Solid, depth: float) -> Iterator[Array]:
    """Lamb's solution, as the even transforms of vz and stress zz and the odd ones of the others.

    Its terms nearly cancel at high wavenumbers, hence double precision.
    """
    nu, eta = (vertical_wavenumber(k, omega, v) for v in (solid.vp, solid.vs))
    bend = (omega / solid.vs) ** 2 - 2 * k**2
    per_rayleigh = 1 / (bend**2 + 4 * k**2 * nu * eta)
    p, s = bend * per_rayleigh, -2 * k * nu * per_rayleigh
    if depth:
        p, s = p * np.exp(-1j * nu * depth), s * np.exp(-1j * eta * depth)
    yield (nu * p - k * s) * (omega / solid.rigidity)
    yield (k * p + eta * s) * (-1j * omega / solid.rigidity)
    yield 2 * k * eta * s - bend * p
    yield 1j * (2 * k * nu * p + bend * s)
