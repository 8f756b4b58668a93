"""The wavelet whose predicted multiples leave least energy in the data.

The caller predicts, over a flat or a dipping earth. Surface multiples hold the wavelet's inverse
once, so they fix its amplitude and phase. Internal multiples have the data's phase whatever the
wavelet's, so they fix only its scale.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from seisproc.gather import Array
from seisproc.methods.subtraction.global_filter import PIECES, SEARCH_PERIODS, Filter, fit_filter
from seisproc.numerics.smoothing import running_mean

# A round that explains less than this fraction of what is left is the last.
CONVERGED = 0.003
# A scale is believed when it stands this many standard errors above zero.
SIGNIFICANT = 3.0
# A prediction that does not fit at all is made too faint to harm, but is kept for inspection.
FAINT = 0.01

# Given a filter on the inverse wavelet: the surface multiples, and their derivative by its
# logarithm. Given None: no multiples, and the first term of their series with no filter.
SurfacePrediction = Callable[[Array | None], tuple[Array | float, Array]]


@dataclass(frozen=True)
class Search:
    """Where a filter on the inverse wavelet is sought. Times are in s.

    Attributes:
        omega: The real or complex rad/s at which the filter is wanted.
        interval, period: The data's sampling and dominant period.
        seabed: Its zero-offset time.
        spacing: Of the filter's taps, in samples.
        rounds: The most predictions that may be made.
        reach: How many periods early and late a correction reaches; a bubble needs it late.
        pieces: How many pieces of trace, each a period long, are fitted.
    """

    omega: Array
    interval: float
    period: float
    seabed: float
    spacing: int
    rounds: int = 8
    reach: tuple[float, float] = (3.0, 5.0)
    pieces: int = PIECES

    @property
    def advance(self) -> float:
        """How many periods early a filter may reach."""
        return max(self.seabed / self.period - 1, 0.5)


def fit_inverse_wavelet(data: Array, predict: SurfacePrediction, search: Search) -> Array:
    """The filter on the starting wavelet's inverse that leaves least energy in (n, samples) data.

    The first round fits the first term of the series, and searches for the source's delay. The
    others are Gauss-Newton steps on its sum; each multiplies the filter by a short correction, so
    that long tails can grow. No filter may advance the seabed to time zero: the series would not
    be causal, and would predict the primaries themselves.
    """
    inverse, _ = first_inverse(data, predict(None)[1], search)
    return refine_inverse(data, predict, replace(search, rounds=search.rounds - 1), inverse)


def first_inverse(data: Array, first_term: Array, search: Search) -> tuple[Array, Array]:
    """The filter, at any delay, that best matches the series' first term; and the match."""
    if not first_term.any():
        return np.ones(len(search.omega), np.complex64), first_term
    fit = _fit(data, first_term, search, None)
    return fit.spectrum(search.omega, search.interval), fit.apply(first_term)


def refine_inverse(
    data: Array,
    predict: Callable[[Array], tuple[Array | float, Array]],
    search: Search,
    inverse: Array,
) -> Array:
    """The filter after `search.rounds` Gauss-Newton steps from this one, or fewer if they do."""
    reach = min(search.reach[0], search.advance / 2), search.reach[1]
    for _ in range(search.rounds):
        multiples, slope = predict(inverse)
        if not slope.any():
            break
        fit = _fit(data - multiples, slope, search, reach)
        inverse = inverse * (1 + fit.spectrum(search.omega, search.interval))
        if fit.explained < CONVERGED:
            break
    return inverse


def _fit(data: Array, model: Array, search: Search, reach: tuple[float, float] | None) -> Filter:
    size, scale = (float(abs(traces).max()) or 1 for traces in (data, model))
    period, earliest = max(search.period / search.interval, 2), min(SEARCH_PERIODS, search.advance)
    fit = fit_filter(
        data / size, model / scale, period, search.spacing, reach, earliest, search.pieces
    )
    return replace(fit, taps=fit.taps * (size / scale))


@dataclass(frozen=True)
class ScaleFit:
    """A factor that was fitted, and its standard error as a fraction of it."""

    factor: float
    error: float

    @property
    def significant(self) -> bool:
        """Whether it is more than chance."""
        return SIGNIFICANT * self.error < 1

    @property
    def allows_one(self) -> bool:
        """Whether it is more than chance, and might be 1."""
        return self.significant and abs(1 / self.factor - 1) < SIGNIFICANT * self.error


def fit_inverse_scale(
    data: Array, predict: Callable[[float], Array], period: float, rounds: int = 1
) -> ScaleFit:
    """The factor on the starting wavelet's inverse that leaves least energy in the data.

    Args:
        predict: Given such a factor, the internal multiples (n, samples) of the data.
        period: The dominant one, in samples.
        rounds: One is exact for the attenuator, which grows as the factor's square. The
            eliminator grows faster, so it takes several shorter steps.
    """
    factor, power = 1.0, 2 if rounds == 1 else 2.5
    for _ in range(rounds):
        found = match_scale(data, predict(factor), period)
        match = found.factor if found.factor > 0 else FAINT * (-found.factor or 1)
        factor *= match ** (1 / power)
    return ScaleFit(factor, found.error)


def match_scale(data: Array, model: Array, period: float) -> ScaleFit:
    """Least squares, reweighted so that strong primaries under the model count for little."""
    rows = model.any(axis=1) & data.any(axis=1)
    if not rows.any():
        return ScaleFit(0.0, np.inf)
    data, model, factor = data[rows].astype(float), model[rows].astype(float), 0.0
    for _ in range(4):
        local = running_mean((data - factor * model) ** 2, 5 * period)
        weights = 1 / (abs(local) + 0.01 * np.mean(data**2))
        strengths = np.sum(weights * model**2, axis=1)
        # Medians, since the rows that rest on filled traces may be far off.
        factor = float(np.median(np.sum(weights * model * data, axis=1) / strengths))
    # Neighbouring rows see the same earth, so only one row's independent samples count.
    standard_errors = factor * np.sqrt(np.median(strengths) * 2 / period)
    return ScaleFit(factor, float(1 / standard_errors) if standard_errors > 0 else np.inf)
