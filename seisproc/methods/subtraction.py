"""Adaptive subtraction: matching a model of the multiples to the data."""

import numpy as np

from seisproc.gather import Array, Gather, Water


def match(
    gather: Gather, model: Array, water: Water = Water(), period: float | None = None
) -> Array:
    """The model (n, samples), filtered to fit the gather."""
    return model * np.float32(np.vdot(model, gather.traces) / (np.vdot(model, model) or 1))
