"""The scale of b1, where no wavelet gives it. A prediction grows as its square over the data."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from seisproc.gather import Array
from seisproc.methods.internal.tau_p import TauP
from seisproc.methods.wavelet.least_energy import ScaleFit, fit_inverse_scale, match_scale
from seisproc.numerics.selection import at_most

SAMPLE_ROWS = 16


def sample_rows(b1: TauP) -> Array:
    """A few steep rows, enough to measure a scale."""
    steep = np.flatnonzero((b1.sines < b1.settings.steep) & b1.traces.any(axis=1))
    return steep[at_most(SAMPLE_ROWS, len(steep))]


def returned_energy(b1: TauP) -> float:
    """The fraction of a steep plane wave's energy that comes back."""
    return float(np.median(b1.energy(b1.traces[sample_rows(b1)].astype(float)).sum(axis=1)))


def greatest_factor(b1: TauP) -> float:
    """On b1, that the conservation of energy allows."""
    return float(np.sqrt(b1.settings.returned[2] / returned_energy(b1)))


def least_energy(b1: TauP, predict: Callable[[TauP], Array], rounds: int = 1) -> ScaleFit:
    """The factor on b1 at which `predict` gives multiples that match the data as they are."""
    sample = b1[sample_rows(b1)]

    def multiples(factor: float) -> Array:
        factor = min(factor, greatest_factor(sample))
        return _compared(b1, predict(sample.scaled(factor))) / factor

    found = fit_inverse_scale(_compared(b1, sample.traces), multiples, b1.period, rounds)
    return replace(found, factor=min(found.factor, greatest_factor(b1)))


def match(b1: TauP, multiples: Array) -> ScaleFit:
    """The factor that matches a prediction to b1."""
    rows = sample_rows(b1)
    return match_scale(_compared(b1, b1.traces[rows]), _compared(b1, multiples[rows]), b1.period)


def _compared(b1: TauP, traces: Array) -> Array:
    """Without the band's edges, and the last samples, which are tapered or past the record."""
    recorded = traces.shape[1] - 3 * round(b1.epsilon / b1.interval)
    return b1.in_band(traces)[:, : max(recorded, 1)]
