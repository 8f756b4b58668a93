"""What every prediction of multiples must satisfy before anything is fitted to it."""

import numpy as np

from seisproc.errors import InputError
from seisproc.gather import Array
from seisproc.numerics.taper import ramp

# A trace has set in once this fraction of its energy has come.
FIRST_ARRIVAL = 1e-3


def causal(prediction: Array, traces: Array) -> Array:
    """The prediction, muted ahead of each trace's first arrival, which no multiple precedes.

    One whose series overflowed is refused, since matching would take it for a poor fit.
    """
    if not np.isfinite(prediction).all():
        raise InputError(
            "The predicted multiples are not finite, as their series overflowed",
            "Check that the wavelet is at the data's scale, and that no gain was applied",
        )
    arrived, predicted = (np.square(x, dtype=float).cumsum(axis=1) for x in (traces, prediction))
    # A weak early event may be a multiple too, if the trace has had the energy for it.
    onset = np.minimum(FIRST_ARRIVAL * arrived[:, -1:], predicted / 2) + 1e-300
    return prediction * ramp(arrived / onset)
