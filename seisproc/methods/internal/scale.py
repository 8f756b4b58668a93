"""The scale of b1, where no wavelet gives it. A prediction grows as its square over the data."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from seisproc.gather import Array
from seisproc.methods.internal.tau_p import STEEP_SINE, TauP
from seisproc.numerics.selection import at_most
from seisproc.numerics.smoothing import running_mean

# The share of a steep plane wave's energy that an earth sends back: it cannot pass 1, and even
# a soft seabed gives more than the least.
LEAST_RETURN, USUAL_RETURN, GREATEST_RETURN = 1e-3, 0.1, 0.9
# A fit is believed when it stands this many standard errors above zero.
SIGNIFICANT = 3.0
SAMPLE_ROWS = 16


@dataclass(frozen=True)
class ScaleFit:
    """The factor that best matches a prediction to the data, and whether it is more than chance."""

    factor: float
    significant: bool


def sample_rows(b1: TauP) -> Array:
    """A few steep rows, enough to measure a scale."""
    steep = np.flatnonzero((b1.sines < STEEP_SINE) & b1.traces.any(axis=1))
    return steep[at_most(SAMPLE_ROWS, len(steep))]


def returned_energy(b1: TauP) -> float:
    """The share of a steep plane wave's energy that comes back."""
    return float(np.median(b1.energy(b1.traces[sample_rows(b1)].astype(float)).sum(axis=1)))


def rescaled(b1: TauP, factor: float) -> TauP:
    """b1 times this factor, or as near as the conservation of energy allows."""
    return b1.scaled(min(factor, np.sqrt(GREATEST_RETURN / returned_energy(b1))))


def least_energy(b1: TauP, attenuator_fit: float, eliminator: Callable[[TauP], Array]) -> TauP:
    """b1 at the scale where the eliminator's multiples match the data as they are."""
    # The attenuator's fit makes up for transmission too, and the eliminator's prediction grows
    # faster than the square, so every step is less than the square root.
    sample, factor = b1[sample_rows(b1)], attenuator_fit**0.35
    for _ in range(3):
        trial = rescaled(sample, factor)
        factor *= max(fit(trial, eliminator(trial)).factor, 0.1) ** 0.4
    return rescaled(b1, factor)


def fit(b1: TauP, multiples: Array) -> ScaleFit:
    """Least squares, reweighted so that strong primaries under the prediction count for little."""
    # The last samples are faded, or lie past the record's end.
    gap = round(b1.epsilon / b1.interval)
    recorded = max(multiples.shape[1] - 3 * gap, 1)
    data, model = (b1.in_band(x)[:, :recorded] for x in (b1.traces, multiples))
    rows = model.any(axis=1) & data.any(axis=1)
    if not rows.any():
        return ScaleFit(0.0, False)
    data, model = data[rows].astype(float), model[rows].astype(float)
    window, factor = 4 * gap, 0.0
    for _ in range(4):
        local = running_mean((data - factor * model) ** 2, window)
        weights = 1 / (abs(local) + 0.01 * np.mean(data**2))
        strengths = np.sum(weights * model**2, axis=1)
        # Medians, since the rows that rest on filled traces may be far off.
        factor = float(np.median(np.sum(weights * model * data, axis=1) / strengths))
    # Neighbouring rows see the same earth, so only one row's independent samples count.
    independent = 2 * b1.pulse.peak * b1.interval
    standard_errors = factor * np.sqrt(np.median(strengths) * independent)
    return ScaleFit(factor, bool(standard_errors > SIGNIFICANT))
