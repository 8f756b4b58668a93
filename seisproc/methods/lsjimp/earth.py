"""The earth under one CMP: what was picked, and the reflectors that the rays meet.

Horizontal vectors are complex numbers, x + iy, in metres from the CMP.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self

import numpy as np

from seisproc.gather import Array, Geometry
from seisproc.methods.cmp.velocity import Horizon, VelocityField, VelocityFunction

# The legs of a pegleg reflect up to about a third of the offset from the midpoint.
APERTURE = 1 / 3
STENCIL = np.linspace(-1, 1, 7)


@dataclass(frozen=True)
class Pick:
    """A reflector's zero-offset time (s), and its gradient (s/m) in x and y, if that is known."""

    time: float
    dip: tuple[float, float] | None = None


@dataclass(frozen=True)
class LocalPicks:
    """The picks about one CMP.

    Attributes:
        velocity: RMS velocities at the CMP.
        horizons: The picked reflectors, by name.
        around: (x, y) offsets in m from the CMP, each with the velocities there.
    """

    velocity: VelocityFunction
    horizons: dict[str, Pick]
    around: Sequence[tuple[Array, VelocityFunction]] = ()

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
        # A grid of moves, in the CMP's numbers, that covers the aperture.
        lengths = np.linalg.norm(steps, axis=1)
        strides = [STENCIL * APERTURE * reach / size if size > 0 else [0.0] for size in lengths]
        moves = np.stack(np.meshgrid(*strides), axis=-1).reshape(-1, len(location))
        picks = {
            name: _pick_at(horizon, location, moves, steps)
            for depth, (name, horizon) in enumerate(horizons.items())
            if depth == 0 or horizon.reaches(location)
        }
        ends = np.concatenate([np.diag([side * s[-1] for s in strides]) for side in (-1, 1)])
        covered = velocity.locations.clip(location + ends)
        around = [((other - location) @ steps, velocity.at(other)) for other in covered]
        return cls(velocity.at(location), picks, around)

    def dips(self, times: Array) -> Array:
        """Gradients of time, interpolated between the horizons that have one."""
        known = sorted((p.time, p.dip) for p in self.horizons.values() if p.dip) or [(0, (0, 0))]
        return np.interp(times, [time for time, _ in known], [complex(*dip) for _, dip in known])

    def delayed(self, seconds: float) -> Self:
        """The same picks with every horizon later."""
        horizons = {name: Pick(p.time + seconds, p.dip) for name, p in self.horizons.items()}
        return replace(self, horizons=horizons)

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
    dip = _plane_gradient(positions, horizon.sample(covered))
    beyond = (location - horizon.locations.clip(location[None])[0]) @ steps
    time = float(horizon.sample(location[None])[0] + beyond @ dip)
    return Pick(time, (dip[0], dip[1]) if np.ptp(positions, axis=0).any() else None)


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


class Property(IntEnum):
    """The columns of `Reflectors.table`. s is the squared sine of a leg's angle."""

    TIME = 0  # Zero-offset time at the CMP, s.
    VELOCITY = 1  # RMS, m/s.
    QUARTIC = 2  # Departure from the hyperbola: seconds times s^2.
    DIP = 3  # Gradient of time along the spread, s/m.
    CURVATURE = 4  # Its second-order term, s/m^2.
    # A bounce's coefficient over its AVO, with the sea's -1, in powers of s.
    R_0, R_1, R_2 = 5, 6, 7
    R_SLOPE = 8  # Its change along the spread, 1/m.
    GAIN = 9  # The power of time by which the data were scaled, as its multiples show it.
    # The reflection's own amplitude, as Legendre polynomials over the primary's range of s.
    AVO_0, AVO_1, AVO_2, AVO_3, AVO_4, AVO_5 = range(10, 16)
    CROSS_DIP = 16  # Gradient of time across the spread, s/m.
    VELOCITY_X, VELOCITY_Y = 17, 18  # Gradient of RMS velocity along the reflector, 1/s.


AVO = np.arange(Property.AVO_0, Property.AVO_5 + 1)


@dataclass(frozen=True)
class Reflectors:
    """Reflectors in order of time. Rays are traced to these, and interpolated between them.

    Attributes:
        table: (reflectors, properties), as `Property` lists them.
        names: The horizon's name, or "" for a reflector that was not picked.
        clear: Those that stand out enough from the noise to be refined against the data.
    """

    table: Array
    names: Array
    clear: Array

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, rows: Array) -> Self:
        return type(self)(self.table[rows], self.names[rows], self.clear[rows])

    @property
    def times(self) -> Array:
        return self.table[:, Property.TIME]

    @property
    def velocities(self) -> Array:
        return self.table[:, Property.VELOCITY]

    def index(self, name: str) -> int:
        return int(np.flatnonzero(self.names == name)[0])

    def joined(self, other: Self) -> Self:
        """Both sets, in order of time."""
        both = type(self)(
            np.concatenate([self.table, other.table]),
            np.concatenate([self.names, other.names]),
            np.concatenate([self.clear, other.clear]),
        )
        return both[np.argsort(both.times, kind="stable")]
