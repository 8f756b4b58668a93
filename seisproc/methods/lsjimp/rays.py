"""Times, Snell offsets and amplitudes of primaries and peglegs over dipping reflectors.

This refines HEMNO (Brown (2004), 2.2.6 and 4.2). A pegleg is a chain of primaries, its legs, each
a hyperbola about its own midpoint; Fermat's principle divides the offset among them. On a flat
earth the legs have one stepout, which is Snell resampling (equation 2.21).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from seisproc.gather import Array
from seisproc.methods.lsjimp.earth import Property, Reflectors, Spread
from seisproc.numerics.compiled import compiled

# The time is stationary, so its error is the square of the path's.
BENDING_STEPS = 4
# The rows of the work arrays in which `_bend` leaves each leg. `scalars` has its time, and the
# zero-offset time and RMS velocity at its midpoint. `vectors` has its offset, its midpoint, and
# the part of its stepout that comes from dip.
TIME, TAU, VELOCITY = range(3)
OFFSET, MIDPOINT, TILT = range(3)


@dataclass(frozen=True)
class Mode:
    """One image: `order` bounces on a generator, `leg` of them before the target's reflection."""

    generator: str = ""
    order: int = 0
    leg: int = 0

    def __str__(self) -> str:
        return (
            f"{self.generator}, order {self.order}, leg {self.leg}" if self.order else "Primaries"
        )


def list_modes(generators: dict[str, float], top: float, end: float, order: int) -> list[Mode]:
    """The primaries, then the peglegs that reach a record with a first reflection at `top` s."""
    return [Mode()] + [
        Mode(name, bounces, leg)
        for name, time in sorted(generators.items(), key=lambda item: item[1])
        for bounces in range(1, order + 1)
        if top + bounces * time < end
        for leg in range(bounces + 1)
    ]


@dataclass(frozen=True)
class Events:
    """Each mode's arrival from each reflector, down to the first that the record misses.

    Attributes:
        mode, target, slot: For each event its mode, its reflector, and which leg reflects there.
        legs: (events, most legs) reflectors from source to receiver, padded with -1.
        counted: False where another mode has the same path, which equation 2.1 counts twice.
    """

    mode: Array
    target: Array
    slot: Array
    legs: Array
    counted: Array

    @classmethod
    def of(cls, modes: Sequence[Mode], reflectors: Reflectors, end: float) -> Self:
        width = 1 + max(mode.order for mode in modes)
        rows, chains, seen = [], [], set()
        for number, mode in enumerate(modes):
            bounces = [reflectors.index(mode.generator)] * mode.order if mode.order else []
            within = np.searchsorted(reflectors.times, end - reflectors.times[bounces].sum())
            for target in range(min(within + 1, len(reflectors))):
                chain = (*bounces[: mode.leg], target, *bounces[mode.leg :])
                rows.append((number, target, mode.leg, chain not in seen))
                chains.append(chain + (-1,) * (width - len(chain)))
                seen.add(chain)
        numbers, targets, slots, counted = np.array(rows).T.copy()
        return cls(numbers, targets, slots, np.array(chains), counted.astype(bool))

    def __len__(self) -> int:
        return len(self.mode)

    def __getitem__(self, rows: Array) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    @property
    def bounces(self) -> Array:
        """(events, most legs): True for the legs that reflect at a generator."""
        return (self.legs >= 0) & (np.arange(self.legs.shape[1]) != self.slot[:, None])


@dataclass(frozen=True)
class Rays:
    """Events at a gather's traces.

    Attributes:
        time: (events, traces), in s.
        snell_offset: The offset of the primary that meets the target at the same angle, in m.
        amplitude: Spreading and the generator's coefficients, relative to that reflector's
            primary at zero offset (2.2.4 and 2.2.5).
        leg_time, sine2, position, coefficient: (events, most legs, traces): each leg's time,
            the squared sine of its angle, its midpoint along the spread, and what it reflects
            (1 at the target).
    """

    time: Array
    snell_offset: Array
    amplitude: Array
    leg_time: Array
    sine2: Array
    position: Array
    coefficient: Array


def trace_rays(events: Events, reflectors: Reflectors, spread: Spread) -> Rays:
    """Trace every event to every trace."""
    totals = np.zeros((3, len(events), len(spread.offsets)))
    by_leg = np.zeros((4, *events.legs.shape, len(spread.offsets)))
    _trace(
        reflectors.table, events.legs, events.slot, spread.offsets, spread.midpoints, totals, by_leg
    )
    totals[2] *= events.counted[:, None]
    return Rays(*totals, *by_leg)


@compiled
def _trace(
    table: Array,
    chains: Array,
    slots: Array,
    offsets: Array,
    midpoints: Array,
    totals: Array,
    by_leg: Array,
) -> None:
    """Fill `totals` and `by_leg` with the fields of `Rays`, in their order."""
    surface_velocity = table[0, Property.VELOCITY.value]
    scalars, vectors = np.zeros((3, chains.shape[1])), np.zeros((3, chains.shape[1]), np.complex128)
    time, tau, velocity = scalars[TIME], scalars[TAU], scalars[VELOCITY]
    offset, midpoint = vectors[OFFSET], vectors[MIDPOINT]
    for event in range(len(chains)):
        chain, slot, count = chains[event], slots[event], 0
        while count < len(chain) and chain[count] >= 0:
            count += 1
        target, generator = table[chain[slot]], table[chain[count - 1 if slot == 0 else 0]]
        for trace in range(len(offsets)):
            _bend(table, chain[:count], offsets[trace], midpoints[trace], scalars, vectors)
            total = across = along = 0.0
            amplitude = target[Property.TIME.value] * target[Property.VELOCITY.value] ** 2
            for i in range(count):
                leg, sine2 = table[chain[i]], 1 - (tau[i] / time[i]) ** 2
                total += time[i] + leg[Property.QUARTIC.value] * sine2**2
                across += time[i] * velocity[i] ** 2
                along += time[i] * velocity[i] ** 2 / (1 - sine2)
                r = leg[Property.R_1.value] + sine2 * leg[Property.R_2.value]
                r = leg[Property.R_0.value] + sine2 * r
                r = 1.0 if i == slot else r + leg[Property.R_SLOPE.value] * midpoint[i].real
                amplitude *= r
                by_leg[0, event, i, trace], by_leg[1, event, i, trace] = time[i], sine2
                by_leg[2, event, i, trace], by_leg[3, event, i, trace] = midpoint[i].real, r
            if count > 1:  # Relative to a pure multiple, whose coefficient includes its gain.
                longer = total / time[slot] / (1 << (count - 1))
                amplitude *= longer ** generator[Property.GAIN.value]
            # Ursin's point-source spreading in layers, where 2.23 and 2.24 assume one velocity.
            refraction = min(surface_velocity / velocity[slot], 1)
            take_off2 = by_leg[1, event, slot, trace] * refraction**2
            totals[0, event, trace] = total
            totals[1, event, trace] = np.sqrt(offset[slot].real ** 2 + offset[slot].imag ** 2)
            totals[2, event, trace] = amplitude / np.sqrt((1 - take_off2) * across * along)


@compiled
def _bend(
    table: Array, chain: Array, whole: complex, centre: complex, scalars: Array, vectors: Array
) -> None:
    """Divide the offset among the legs so that the total time is least."""
    count = len(chain)
    for i in range(count):
        scalars[TIME, i] = table[chain[i], Property.TIME.value]
        scalars[VELOCITY, i] = table[chain[i], Property.VELOCITY.value]
        vectors[TILT, i] = 0
    for _ in range(BENDING_STEPS if count > 1 else 1):
        stepout, total = whole, 0.0
        for i in range(count):
            moment = scalars[TIME, i] * scalars[VELOCITY, i] ** 2
            stepout += moment * vectors[TILT, i]
            total += moment
        stepout *= 1 / total
        at, passed = centre - 0.5 * whole, 0j
        for i in range(count):
            leg = table[chain[i]]
            offset = scalars[TIME, i] * scalars[VELOCITY, i] ** 2 * (stepout - vectors[TILT, i])
            middle = at + 0.5 * offset
            x, y, at = middle.real, middle.imag, at + offset
            bend = leg[Property.CURVATURE.value] * x
            dip = complex(leg[Property.DIP.value] + 2 * bend, leg[Property.CROSS_DIP.value])
            slope = complex(leg[Property.VELOCITY_X.value], leg[Property.VELOCITY_Y.value])
            tau, velocity = leg[Property.TIME.value], leg[Property.VELOCITY.value]
            # Planes that are extended too far would come up through the sea surface.
            tau = max(tau + (dip.real - bend) * x + dip.imag * y, 0.2 * tau)
            velocity = max(velocity + slope.real * x + slope.imag * y, 0.5 * velocity)
            moveout2 = (offset.real**2 + offset.imag**2) / velocity**2
            time = np.sqrt(tau**2 + moveout2)
            gradient = (tau * dip - moveout2 / velocity * slope) * (1 / time)
            scalars[TIME, i], scalars[TAU, i], scalars[VELOCITY, i] = time, tau, velocity
            vectors[OFFSET, i], vectors[MIDPOINT, i] = offset, middle
            # A longer leg moves its own midpoint by half as much, and later ones by as much.
            vectors[TILT, i] = -passed - 0.5 * gradient
            passed += gradient
