"""The paths of primaries and peglegs over dipping reflectors.

This refines HEMNO (Brown (2004), 2.2.6 and 4.2). A pegleg is a chain of primaries, its legs, each
a hyperbola about its own midpoint; Fermat's principle divides the offset among them. On a flat
earth the legs have one stepout, which is Snell resampling (equation 2.21).
"""

from typing import NamedTuple, Self

import numpy as np

from seisproc.gather import Array
from seisproc.methods.lsjimp.earth import LocalPicks, Spread

# The time is stationary, so its error is the square of the path's.
BENDING_STEPS = 4


class Planes(NamedTuple):
    """Reflectors: zero-offset time (s), RMS velocity (m/s), and their gradients along them."""

    time: Array
    velocity: Array
    dip: Array
    slope: Array

    @classmethod
    def at(cls, times: Array, picks: LocalPicks, bearing: complex) -> Self:
        """From the picks, turned to a spread. Dips are interpolated between horizons (2.2.7)."""
        dips = picks.dips(times)
        slopes = picks.velocity_gradient(times, dips)
        return cls(times, picks.velocity(times), dips / bearing, slopes / bearing)


class Legs(NamedTuple):
    """Each leg's time (s), RMS velocity, offset and position along the spread (m), and angle.

    All are (modes, legs, traces, targets), and the target's leg comes first.
    """

    time: Array
    velocity: Array
    offset: Array
    position: Array
    sine2: Array

    def spreading(self, targets: Planes) -> Array:
        """(modes, traces, targets) amplitudes, relative to each target's primary at zero offset.

        This is Ursin's point source in layers, where equations 2.23 and 2.24 assume one velocity.
        """
        moment = self.time * self.velocity**2
        refraction = np.minimum(float(targets.velocity[0]) / self.velocity[:, 0], 1)
        take_off2 = self.sine2[:, 0] * refraction**2
        area = (1 - take_off2) * moment.sum(axis=1) * np.sum(moment / (1 - self.sine2), axis=1)
        return (targets.time * targets.velocity**2).astype(np.float32) / np.sqrt(area)


def trace_legs(targets: Planes, generator: Planes, order: int, spread: Spread) -> Legs:
    """The peglegs with `order` bounces on one generator. Mode k has k of them before the target."""
    legs = np.arange(order + 1)
    is_target = (legs[:, None] == legs)[..., None, None]
    tau0, velocity0, dip, slope = (
        np.where(is_target, *pair).astype(np.complex64 if np.iscomplexobj(pair[0]) else np.float32)
        for pair in zip(targets, generator, strict=True)
    )
    whole, centre = (v[:, None].astype(np.complex64) for v in (spread.offsets, spread.midpoints))
    time, velocity, tilt = tau0, velocity0, np.zeros_like(dip)
    for _ in range(BENDING_STEPS if order else 1):
        moment = time * velocity**2
        stepout = whole + np.sum(moment * tilt, axis=1, keepdims=True)
        offset = moment * (stepout * (1 / moment.sum(axis=1, keepdims=True)) - tilt)
        middle = centre - whole / 2 + offset.cumsum(axis=1) - offset * 0.5
        # Planes that are extended too far would come up through the sea surface.
        tau = np.maximum(tau0 + (dip.conj() * middle).real, 0.2 * tau0)
        velocity = np.maximum(velocity0 + (slope.conj() * middle).real, 0.5 * velocity0)
        moveout2 = (offset.real**2 + offset.imag**2) / velocity**2
        time = np.sqrt(tau**2 + moveout2)
        gradient = tau / time * dip - moveout2 / (velocity * time) * slope
        # A longer leg moves its own midpoint by half as much, and later ones by as much.
        tilt = gradient * 0.5 - gradient.cumsum(axis=1)
    target_first = np.argsort(legs[:, None] != legs, axis=1, kind="stable")
    fields = time, velocity, abs(offset), middle.real, np.minimum(moveout2 / time**2, 0.999)
    return Legs(*(field[legs[:, None], target_first] for field in fields))
