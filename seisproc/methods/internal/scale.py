"""The scale of b1, on which every prediction depends at least as its square.

Least energy always gives one, but among thin beds the primaries under the multiples make it
uncertain by a quarter. So a scale that is known in another way is preferred, if the multiples
stand out and do not speak against it.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Wavelet
from seisproc.methods.internal.series import InternalRequest, Prediction, attenuator
from seisproc.methods.internal.tau_p import TauP
from seisproc.methods.internal.transmission import COMPARED_SINES, by_side
from seisproc.methods.wavelet.least_energy import ScaleFit, fit_inverse_scale, match_scale
from seisproc.numerics.smoothing import triangle_mean

Predict = Callable[[TauP], Prediction]


def has_true_amplitudes(b1: TauP, wavelet: Wavelet | None) -> bool:
    """Whether b1 can be reflection amplitudes as it stands."""
    if wavelet is None:
        notes.assume("With no --wavelet, its spectrum was estimated from each gather.")
        return False
    returned = _returned_energy(b1)
    notes.record(returned_energy=returned)
    if b1.settings.returned[0] < returned < 1:
        return True
    notes.warn(
        f"By this wavelet the earth returns {'more than all' if returned >= 1 else 'almost none'}"
        " of the source's energy, so the scale was estimated from the data instead. Check the"
        " wavelet's scale and --source, and that no gain was applied."
    )
    return False


def estimate_scale(
    b1: TauP, request: InternalRequest, eliminator: Predict | None = None
) -> tuple[TauP, bool]:
    """b1 at the scale that suits the `eliminator`, or else the attenuator, and whether one does.

    If none does, the scale is no more than that of an ordinary earth.
    """

    def attenuate(trial: TauP) -> Prediction:
        return attenuator(trial, request)

    def holds(trial: TauP) -> bool:
        sample = trial[trial.steep_rows]
        is_possible = b1.settings.returned[0] < _returned_energy(trial) < b1.settings.returned[2]
        return is_possible and fit(sample, (eliminator or attenuate)(sample).multiples).allows_one

    def found(scaled: TauP, key: str, words: str) -> tuple[TauP, bool]:
        notes.record(scale_from=key, returned_energy=_returned_energy(scaled))
        notes.assume(f"The wavelet's scale was taken from {words}.")
        return scaled, True

    if request.fitted and holds(b1):
        return found(b1, "earlier step", "the fit that an earlier step of the job made")
    b1 = b1.scaled(np.sqrt(b1.settings.returned[1] / _returned_energy(b1)))
    least = _least_energy(b1, attenuate)
    if not least.significant:
        return b1.scaled(min(least.factor, 1)), False
    if b1.slownesses > 1 and holds(total := b1.scaled(_most_returned(b1) ** -0.5)):
        return found(total, "total reflection", "total reflection, past a critical angle")
    b1 = b1.scaled(least.factor)
    if eliminator:
        b1 = b1.scaled(_least_energy(b1, eliminator, rounds=4).factor)
    return found(b1, "least energy", "the internal multiples, by least energy")


def fit(b1: TauP, multiples: Array) -> ScaleFit:
    """The size of b1's multiples over that of their prediction, on its steep rows."""
    rows = b1.steep_rows
    return match_scale(_compared(b1, b1.traces[rows]), _compared(b1, multiples[rows]), b1.period)


def greatest_factor(b1: TauP) -> float:
    """On b1, that the conservation of energy allows at steep angles."""
    return float(np.sqrt(b1.settings.returned[2] / _returned_energy(b1)))


def _returned_energy(b1: TauP) -> float:
    """The fraction of a steep plane wave's energy that comes back."""
    return float(np.median(b1.energy(b1.traces[b1.steep_rows].astype(float)).sum(axis=1)))


def _most_returned(b1: TauP) -> float:
    """The same at the angle where it is greatest: 1 if the spread records a total reflection."""
    returned = by_side(b1.energy(b1.traces), b1).sum(axis=2)
    return float(triangle_mean(returned, COMPARED_SINES / b1.sines[1]).max())


def _least_energy(b1: TauP, predict: Predict, rounds: int = 1) -> ScaleFit:
    """The factor on b1 at which `predict`, growing as its square over the data, matches them."""
    sample = b1[b1.steep_rows]

    def multiples(factor: float) -> Array:
        factor = min(factor, greatest_factor(sample))
        return _compared(b1, predict(sample.scaled(factor)).multiples) / factor

    found = fit_inverse_scale(_compared(b1, sample.traces), multiples, b1.period, rounds)
    return replace(found, factor=min(found.factor, greatest_factor(b1)))


def _compared(b1: TauP, traces: Array) -> Array:
    """Without the band's edges, and the last samples, which are tapered or past the record."""
    recorded = traces.shape[1] - 3 * round(b1.epsilon / b1.interval)
    return b1.in_band(traces)[:, : max(recorded, 1)]
