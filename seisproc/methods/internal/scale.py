"""The scale of b1, where no wavelet gives it. A prediction grows as its square over the data."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from seisproc.gather import Array
from seisproc.methods.internal.tau_p import STEEP_SINE, TauP

# The share of a steep plane wave's energy that an earth sends back: it cannot pass 1, and even
# a soft seabed gives more than the least.
LEAST_RETURN, USUAL_RETURN, MOST_RETURN = 1e-3, 0.1, 0.9
# A fit is believed when it stands this many standard errors above zero.
SIGNIFICANT = 4.0
SAMPLE_ROWS = 16


@dataclass(frozen=True)
class Fit:
    """The factor that best matches a prediction to the data, and whether it is more than chance."""

    factor: float
    significant: bool


def sample_rows(b1: TauP) -> Array:
    """A few steep rows, enough to measure a scale."""
    steep = np.flatnonzero((b1.sines < STEEP_SINE) & b1.traces.any(axis=1))
    return steep[:: -(-len(steep) // SAMPLE_ROWS) or 1]


def returned_energy(b1: TauP) -> float:
    """The share of a steep plane wave's energy that comes back."""
    return float(np.median(b1.energy(b1.traces[sample_rows(b1)].astype(float)).sum(axis=1)))


def least_energy_scale(
    b1: TauP, predict: Callable[[TauP], Array], scale: float, rounds: int
) -> tuple[float, bool]:
    """From a first `scale`, the one whose prediction leaves least energy, and if it is believed."""
    sample, returned = b1[sample_rows(b1)], returned_energy(b1)
    for turn in range(rounds):
        trial = sample.scaled(scale)
        found = fit(trial, predict(trial))
        # The eliminator's prediction grows faster than the square, so its steps are shortened.
        step = max(found.factor, 1e-3) ** (0.5 if turn == rounds - 1 else 0.35)
        scale = min(scale * step, np.sqrt(MOST_RETURN / returned))
    return scale, found.significant


def fit(b1: TauP, multiples: Array) -> Fit:
    """Least squares, reweighted so that strong primaries under the prediction count for little."""
    data, model = b1.traces.astype(float), multiples.astype(float)
    if not model.any():
        return Fit(0.0, False)
    window, factor = 4 * round(b1.epsilon / b1.interval), 0.0
    for _ in range(4):
        local = ndimage.uniform_filter1d((data - factor * model) ** 2, window)
        weights = 1 / (abs(local) + 0.01 * np.mean(data**2))
        strength = np.sum(weights * model**2)
        factor = np.sum(weights * model * data) / strength
    # Neighbouring rows see the same earth, so only one row's independent samples count.
    independent = 2 * b1.pulse.peak * b1.interval / len(data)
    return Fit(float(factor), bool(factor * np.sqrt(strength * independent) > SIGNIFICANT))
