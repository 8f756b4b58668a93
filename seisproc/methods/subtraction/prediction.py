"""From a prediction of fsme, ima or eliminate to the multiples that are subtracted."""

from typing import Literal

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Gather, Water
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.prepare.water_layer import balance
from seisproc.methods.subtraction.adaptive import (
    USUAL_SCALE,
    Subtraction,
    match_amplitudes,
    match_model,
)
from seisproc.methods.subtraction.settings import SubtractionSettings
from seisproc.numerics.division import best_factor

Multiples = Literal["surface", "internal", "true internal"]


def match_prediction(
    gather: Gather,
    model: Array,
    multiples: Multiples = "surface",
    *,
    subtract: Subtraction = "adaptive",
    water: Water = Water(),
    earth: str = "1d",
) -> Array:
    """What fsme, ima or eliminate removes (traces, samples) from one shot, given its prediction.

    Args:
        gather: The shot, without its direct wave.
        model: (traces, samples), the predicted multiples.
        multiples: What predicted them: "surface" for `predict_surface_multiples`, "internal" for
            `predict_internal_multiples`, "true internal" for `predict_true_internal_multiples`.
        subtract: "adaptive" matches the model to the data, "direct" takes it as it is, and
            "aggressive" also matches it by magnitude, which takes primaries too.
        water: Its velocity sets the width of the windows.
        earth: That of the prediction. Only for "1d" was it fitted to this very shot, so that in
            very shallow water it can do without matching.

    Example:
        >>> shot = seisproc.read("sample_data/line.sgy")[0]
        >>> model = methods.predict_surface_multiples(shot)
        >>> primaries = shot.traces - methods.match_prediction(shot, model)
    """
    if multiples != "surface" and subtract == "adaptive":
        scale = USUAL_SCALE if multiples == "internal" else 1.0
        return match_amplitudes(gather, model, water=water, usual_scale=scale)
    is_fitted = subtract == "adaptive" and earth == "1d"
    if is_fitted and _is_better_unmatched(Shot.of(gather, water), model):
        notes.assume(
            "The water is so shallow that a matching filter could move a pegleg onto its primary,"
            " so the prediction was subtracted as it was fitted."
        )
    elif subtract != "direct":
        aggressive = subtract == "aggressive"
        model = match_model(gather, model, water=water, on_time=True, aggressive=aggressive)
    if multiples != "surface":
        _warn_if_energy_grows(gather.traces, model)
    return model


def _is_better_unmatched(shot: Shot, model: Array) -> bool:
    """Whether a pegleg is within a filter's advance and a pulse of its primary, and the model fits.

    One that would add energy is wrong, and matching turns it down.
    """
    if shot.pegleg_delay > (SubtractionSettings.reach[0] + 1) * shot.period:
        return False
    gain = balance(shot, shot.period) * (shot.times > shot.first_breaks[:, None])
    return bool(best_factor(gain * model, gain * shot.traces) > 0.5)


def _warn_if_energy_grows(data: Array, removed: Array) -> None:
    overlap, size, total = (
        np.einsum("ij,ij", *pair, dtype=float)
        for pair in ((removed, data), (removed, removed), (data, data))
    )
    if size <= 2 * overlap:
        return
    # It is too strong if it resembles the data, or rivals the primaries.
    if overlap > size / 10 or size > total / 10:
        notes.warn(
            "Subtraction added energy. The prediction is over twice as strong as the data under"
            " it: the wavelet is too small for the data, --q is too low (if given), or primaries"
            " were hidden by multiples of the opposite sign."
        )
    else:
        notes.warn(
            "Subtraction added energy. The prediction does not line up with the data: the earth"
            " dips, ghosts or surface multiples remain, or the multiples are weaker than the"
            " primaries and noise over them."
        )
