"""Judging filters on events that they were not fitted to.

Any filter lowers the misfit, if only by fitting primaries. But an error of the model recurs from
one event to the next, and a chance likeness to a primary does not.
"""

import numpy as np

from seisproc.gather import Array
from seisproc.numerics.taper import ramp

# A gain counts from this many standard errors up.
SIGNIFICANCE = 2.0


def held_out_gains(misfits: Array, weights: Array, events: Array) -> tuple[Array, Array]:
    """How much each trial improves on the first, and the standard error of that.

    A gain is the mean natural log of the pieces' energy ratios, so that no primary can dominate.

    Args:
        misfits: (trials, pieces), the energy left in each piece by filters fitted to others.
        weights: How much each piece counts.
        events: Labels the pieces that may hold the same event. They are one observation.
    """
    weights = weights / weights.sum()
    gains = np.log(misfits[0] / misfits)
    mean = gains @ weights
    errors = [np.linalg.norm(np.bincount(events, weights * row)) for row in gains - mean[:, None]]
    return mean, np.array(errors) + 1e-9


def confidence(gain: Array, error: Array) -> Array:
    """The fraction of a correction to apply: none for a loss, and all for a significant gain."""
    return ramp(gain / (SIGNIFICANCE * error))
