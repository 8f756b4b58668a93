"""The earth under one CMP: what was picked, and where the traces lie on it.

Horizontal vectors are complex numbers, x + iy, in metres from the CMP.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from seisproc.gather import Array, Geometry
from seisproc.methods.cmp.velocity import Horizon, VelocityField, VelocityFunction

# A pegleg bounces between its source and receiver: at these fractions of the longest offset.
STENCIL = np.linspace(-0.5, 0.5, 17)


@dataclass(frozen=True)
class Pick:
    """A reflector under one CMP.

    Attributes:
        time: At zero offset, in s.
        dip: Its gradient in x and y, in s/m, if that is known.
        relief: Rows of x and y in m from the CMP, and the time in s by which the reflector lies
            below that plane there.
        expected: What the multiples of the neighbouring CMPs show: the time in s to add to the
            pick, and the reflection coefficient.
    """

    time: float
    dip: tuple[float, float] | None = None
    relief: Sequence[Sequence[float]] = ()
    expected: tuple[float, float] | None = None


@dataclass(frozen=True)
class LocalPicks:
    """The picks about one CMP.

    Attributes:
        velocity: RMS velocities at the CMP.
        horizons: The picked reflectors, by name.
        around: (x, y) offsets in m from the CMP, each with the velocities there.
        surface: The survey's `surface_spectra`. Without them, the CMP's own are used.
    """

    velocity: VelocityFunction
    horizons: dict[str, Pick]
    around: Sequence[tuple[Array, VelocityFunction]] = ()
    surface: Array | None = None

    @classmethod
    def at(
        cls,
        location: Array,
        steps: Array,
        reach: float,
        velocity: VelocityField,
        horizons: dict[str, Horizon],
    ) -> Self:
        """Fit planes to a survey's picks, over the ground that the multiples of one CMP touch.

        Args:
            location: The CMP's numbers.
            steps: The (x, y) metres that a step in each number moves; see `CmpMap.steps`.
            reach: The longest offset, in m.
            horizons: The seabed first. Another is left out where its picks do not reach.
        """
        # Moves along each of the CMP's numbers.
        lengths = np.linalg.norm(steps, axis=1)
        strides = np.diag(reach / np.where(lengths > 0, lengths, np.inf))
        moves = (STENCIL[:, None, None] * strides).reshape(-1, len(location))
        picks = {
            name: _pick_at(horizon, location, moves, steps)
            for depth, (name, horizon) in enumerate(horizons.items())
            if depth == 0 or horizon.reaches(location)
        }
        covered = velocity.locations.clip(location + np.concatenate([strides, -strides]) / 3)
        around = [((other - location) @ steps, velocity.at(other)) for other in covered]
        return cls(velocity.at(location), picks, around)

    def dips(self, times: Array) -> Array:
        """Gradients of time, interpolated between the horizons that have one."""
        known = sorted((p.time, p.dip) for p in self.horizons.values() if p.dip) or [(0, (0, 0))]
        return np.interp(times, [time for time, _ in known], [complex(*dip) for _, dip in known])

    def velocity_gradient(self, times: Array, dips: Array) -> Array:
        """The gradient (1/s) of RMS velocity along reflectors with these times and dips."""
        if not self.around:
            return np.zeros(len(times), complex)
        positions = np.array([position for position, _ in self.around])
        velocities = [v(times + x * dips.real + y * dips.imag) for (x, y), v in self.around]
        along_x, along_y = _plane_gradient(positions, np.array(velocities))
        return along_x + 1j * along_y


def _pick_at(horizon: Horizon, location: Array, moves: Array, steps: Array) -> Pick:
    # Beyond its last pick a horizon is held level, which says nothing of its dip.
    covered = horizon.locations.clip(location + moves)
    positions = (covered - location) @ steps
    times = horizon.sample(covered)
    dip = _plane_gradient(positions, times)
    beyond = (location - horizon.locations.clip(location[None])[0]) @ steps
    time = float(horizon.sample(location[None])[0] + beyond @ dip)
    relief = np.column_stack([positions, times - time - positions @ dip]).tolist()
    return Pick(time, (dip[0], dip[1]), relief) if np.ptp(positions, axis=0).any() else Pick(time)


def _plane_gradient(positions: Array, values: Array) -> Array:
    """The least-squares gradient of values at (n, 2) positions; zero across a line of them."""
    centred = positions - positions.mean(axis=0)
    return np.linalg.lstsq(centred, values - values.mean(axis=0), rcond=0.02)[0]


@dataclass(frozen=True)
class Spread:
    """A gather's offsets and midpoints, turned so that the offsets point along +x.

    Reciprocity lets each trace point that way. `bearing` is the map direction of that axis.
    """

    offsets: Array
    midpoints: Array
    bearing: complex

    @classmethod
    def of(cls, geometry: Geometry) -> Self:
        apart = (geometry.receiver - geometry.source)[:, :2] @ [1, 1j]
        midpoints, live = geometry.midpoint @ [1, 1j] * geometry.located, geometry.live
        midpoints = np.where(live, midpoints - midpoints[live].mean(), 0)
        # A dead trace's coordinates may be junk, which must not stretch the spread.
        apart = np.where(abs(apart) < 1.5 * abs(apart[live]).max(), apart, 0)
        bearing = np.exp(0.5j * np.angle(np.sum(apart[live] ** 2)))
        offsets = apart / bearing
        offsets = np.where(offsets.real < 0, -offsets, offsets)
        return cls(offsets, midpoints / bearing, complex(bearing))

    @property
    def reach(self) -> float:
        """The longest offset."""
        return float(abs(self.offsets).max())
