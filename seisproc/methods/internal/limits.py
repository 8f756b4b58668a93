"""Where in the tau-p plane a prediction can be believed, found from the data.

Every weight here is smooth over slowness, since a step there spreads over all offsets.
"""

from dataclasses import dataclass

import numpy as np

from seisproc.gather import Array
from seisproc.methods.internal.tau_p import TauP
from seisproc.methods.internal.transmission import shifted
from seisproc.numerics.smoothing import triangle_mean
from seisproc.numerics.taper import ramp

# A point source's transform focuses noise within this sine of the vertical, where it would pass
# for reflected energy.
FOCUS_SINE = 0.06
# Predicted and recorded energies are compared over this range of sines and this many epsilons.
COMPARED_SINES, COMPARED_GAPS = 0.1, 8
# The attenuator overstates the higher orders, so it may have this many times the data's energy.
OVERSTATED = 1.5


@dataclass(frozen=True)
class Fade:
    """A weight that goes from 1 to 0 as the transmission below an event falls.

    Attributes:
        full, none: The transmissions at which it starts and ends.
        width, margin: It is spread over `width`, and moved `margin` towards the vertical; both
            are in the sine of the angle in water.
    """

    full: float
    none: float
    width: float
    margin: float

    def weights(self, through: Array, b1: TauP, gap: int) -> Array:
        weights = ramp((shifted(through, gap) - self.none) / (self.full - self.none))
        if b1.slownesses == 1:
            return weights
        # What is total at one angle is total at all wider ones.
        sides, first = _by_side(weights, b1), round(FOCUS_SINE / b1.sines[1])
        sides[:, :first] = sides[:, first, None]
        sides = np.minimum.accumulate(sides, axis=1)
        sides = shifted(sides, round(self.margin / b1.sines[1]), axis=1)
        return triangle_mean(sides, self.width / b1.sines[1], 1).reshape(through.shape)


# Towards a total reflection, first the division by transmission fades, leaving the attenuator,
# and then the generator itself: nothing comes back from below it.
ELIMINATED = Fade(full=0.45, none=0.2, width=0.2, margin=0.08)
ATTENUATED = Fade(full=0.2, none=0.05, width=0.15, margin=0.03)


def recorded(b1: TauP, multiples: Array, gap: int) -> Array:
    """1 where the gather holds the predicted multiples, falling where they outrun its edges.

    Past the last offset or sample the data lack the multiples, so subtracting them would make
    events, and feeding those back would make more. That zone is known by the prediction having
    more energy than the data, and lasts to the end of the trace.
    """
    if b1.slownesses == 1:
        return np.ones_like(multiples)
    window = COMPARED_SINES / b1.sines[1], COMPARED_GAPS * gap
    # At the edges of the band, errors in the data would pass for recorded multiples.
    held, predicted = (
        triangle_mean(_by_side(b1.in_band(x) ** 2, b1), *window) for x in (b1.traces, multiples)
    )
    floor = 1e-8 * held.max()
    share = np.clip(OVERSTATED * (held + floor) / (abs(predicted) + floor), 0, 1)
    return triangle_mean(np.minimum.accumulate(share, axis=2), *window).reshape(multiples.shape)


def _by_side(values: Array, b1: TauP) -> Array:
    return values.reshape(-1, b1.slownesses, values.shape[1])
