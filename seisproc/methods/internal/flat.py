"""Internal multiples of one gather over a flat earth.

The gather holds up-going reflections only: no direct wave, ghosts or free-surface multiples, and
no gain, mute or moveout correction. Predictions are (traces, samples) arrays to subtract from it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Wavelet
from seisproc.methods.internal.series import InternalRequest, Prediction, attenuator, eliminator
from seisproc.methods.internal.tau_p import TauP, slowness_taper, to_tau_p
from seisproc.methods.internal.transmission import (
    PICK_SINE,
    FluidSeabed,
    measured_reflectivity,
    seabed_times,
    seabed_transmission,
)
from seisproc.methods.wavelet.least_energy import ScaleFit, fit_inverse_scale, match_scale
from seisproc.numerics.selection import at_most

Method = Literal["data", "seabed"]
FEWEST_SAMPLES = 32
LEAST_REFLECTIVITY = 0.01
# The seabed's given and measured reflectivities should agree to within this fraction.
SEABED_TOLERANCE = 0.3
NO_SCALE = "No internal multiples stand out enough to fix the gather's amplitude"
SAMPLE_ROWS = 16


@dataclass(frozen=True)
class Elimination:
    """The multiples to subtract, and for QC the plane waves and the prediction made on them.

    Those two are None for a gather that is silent, or too short to hold a multiple.
    """

    multiples: Array
    b1: TauP | None = None
    prediction: Prediction | None = None


def attenuate(gather: Gather, wavelet: Wavelet | None, request: InternalRequest) -> Array:
    """First-order internal multiples, at the right times but weakened by transmission.

    Lin (2016), chapter 3. Without a wavelet, the amplitude is the one that leaves least energy.
    """
    b1 = _plane_waves(gather, wavelet, request)
    if b1 is None:
        return np.zeros_like(gather.traces)
    if not _true_amplitudes(b1, wavelet):
        b1, significant = _scaled_by_attenuator(b1, request)
        if not significant:
            notes.warn(f"{NO_SCALE}, so little was removed. Give a --wavelet at its scale.")
    return b1.restore(attenuator(b1, request).multiples)


def eliminate(
    gather: Gather,
    wavelet: Wavelet | None,
    request: InternalRequest,
    method: Method = "data",
    seabed: FluidSeabed | None = None,
) -> Elimination:
    """Internal multiples of all orders at their true amplitude.

    Args:
        method: "data" corrects every generator for transmission (Zou and Weglein). "seabed"
            corrects for the seabed's alone (Lin (2016), chapter 4), so the multiples that turn
            down there are eliminated and the others attenuated.
        seabed: Gives the seabed's reflectivity, which is otherwise measured. Where the wavelet
            does not give the data's scale, this does; failing both, least energy does; failing
            that too, the result is the attenuator's, with a warning.
    """
    if method not in get_args(Method):
        raise InputError(f"There is no method {method!r}", "Choose data or seabed")
    if seabed and seabed.reflectivity(np.zeros(1), request.water)[0] < LEAST_REFLECTIVITY:
        raise InputError(
            "The seabed has the impedance of the water, so it would not reflect",
            "Check --seabed-vp (m/s) and --seabed-density (kg/m3)",
        )
    b1 = _plane_waves(gather, wavelet, request)
    if b1 is None:
        return Elimination(np.zeros_like(gather.traces))

    def predict(b1: TauP) -> Prediction:
        if method == "data":
            return eliminator(b1, request)
        if seabed:
            reflectivity = seabed.reflectivity(b1.sines, request.water)
        else:
            reflectivity = measured_reflectivity(b1, request.absorption)
        return eliminator(b1, request, seabed_transmission(b1, reflectivity))

    true_amplitudes = _true_amplitudes(b1, wavelet)
    if not true_amplitudes and seabed:
        notes.assume("The data's scale was set by the seabed's reflection coefficient.")
        rows = _sample_rows(b1)
        expected = np.median(seabed.reflectivity(b1.sines[rows], request.water))
        measured = np.median(measured_reflectivity(b1, request.absorption)[rows])
        b1 = b1.scaled(min(expected / measured, _greatest_factor(b1)))
    elif not true_amplitudes:
        b1, significant = _scaled_by_attenuator(b1, request)
        if not significant:
            notes.warn(
                f"{NO_SCALE}, so the attenuator was used in place of the eliminator, and little was"
                " removed. Give a --wavelet at its scale, or --seabed-vp and --seabed-density."
            )
            notes.record(predictor="attenuator")
            prediction = attenuator(b1, request)
            return Elimination(b1.restore(prediction.multiples), b1, prediction)
        b1 = b1.scaled(_least_energy(b1, lambda trial: predict(trial).multiples, 4).factor)
    prediction = predict(b1)
    _report(b1, prediction, corrected_throughout=method == "data")
    if method == "seabed" or seabed:
        _report_seabed(b1, request, seabed)
    return Elimination(b1.restore(prediction.multiples), b1, prediction)


def _plane_waves(gather: Gather, wavelet: Wavelet | None, request: InternalRequest) -> TauP | None:
    after_shot = gather.traces[:, gather.times >= 0]
    if after_shot.shape[1] < FEWEST_SAMPLES or not after_shot.any():
        return None
    b1 = to_tau_p(gather, wavelet, request.source, request.water, request.top, request.settings)
    notes.record(epsilon=request.gap(b1) * b1.interval, pulse_frequency=b1.pulse.peak)
    if request.epsilon is None:
        notes.assume("Epsilon was taken from the length of each gather's pulse.")
    elif request.epsilon * b1.pulse.peak < 1:  # Within a period, a primary combines with itself.
        notes.warn(
            "--epsilon is shorter than the data's pulse, so the prediction will hold primaries."
            " Leave it out, or give at least one dominant period."
        )
    return b1 if b1.traces.any() else None


def _true_amplitudes(b1: TauP, wavelet: Wavelet | None) -> bool:
    """Whether b1 can be reflection amplitudes as it stands."""
    if wavelet is None:
        notes.assume("With no --wavelet, its spectrum and scale were estimated from each gather.")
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


def _scaled_by_attenuator(b1: TauP, request: InternalRequest) -> tuple[TauP, bool]:
    """b1 at the scale where the attenuator fits it, and whether that fit is more than chance.

    If it is not, the scale is no more than that of an ordinary earth.
    """
    b1 = b1.scaled(np.sqrt(b1.settings.returned[1] / _returned_energy(b1)))
    found = _least_energy(b1, lambda trial: attenuator(trial, request).multiples)
    return b1.scaled(found.factor if found.significant else min(found.factor, 1)), found.significant


def _report(b1: TauP, prediction: Prediction, corrected_throughout: bool) -> None:
    rows = _sample_rows(b1)
    data, model = (_compared(b1, traces[rows]) for traces in (b1.traces, prediction.multiples))
    found = match_scale(data, model, b1.period)
    notes.record(
        predictor="eliminator",
        multiples_over_prediction=found.factor,
        final_transmission=float(np.median(prediction.transmission[rows, -1])),
    )
    if b1.slownesses > 1:
        # The widest angle at which the seabed, or any reflector, is still an eliminated generator.
        below = b1.times >= seabed_times(b1)
        weights = np.max(prediction.eliminated * below, axis=1)
        weights = weights * slowness_taper(b1.sines, b1.settings)
        widest = b1.sines[weights > 0.5].max(initial=0)
        notes.record(widest_slowness=widest / b1.velocity)
    if corrected_throughout and found.significant and found.factor > 2:
        notes.warn(
            "The multiples are over twice as strong as predicted. The earth may absorb (give --q),"
            " or the wavelet may be too large for the data."
        )


def _report_seabed(b1: TauP, request: InternalRequest, seabed: FluidSeabed | None) -> None:
    steep = b1.sines < PICK_SINE
    measured = float(np.median(measured_reflectivity(b1, request.absorption)[steep]))
    time = float(np.median((seabed_times(b1) / b1.cosines)[steep])) + b1.delay
    notes.record(seabed_time=time, seabed_reflectivity=measured)
    if seabed is None:
        notes.assume("The seabed's reflectivity was measured on each gather; see the report.")
    elif abs(measured / seabed.reflectivity(np.zeros(1), request.water)[0] - 1) > SEABED_TOLERANCE:
        notes.warn(
            "The seabed's reflection differs in size from what --seabed-vp and --seabed-density"
            " give. Check them, and the wavelet's scale."
        )


def _sample_rows(b1: TauP) -> Array:
    """A few steep rows, enough to measure a scale."""
    steep = np.flatnonzero((b1.sines < b1.settings.steep) & b1.traces.any(axis=1))
    return steep[at_most(SAMPLE_ROWS, len(steep))]


def _returned_energy(b1: TauP) -> float:
    """The fraction of a steep plane wave's energy that comes back."""
    return float(np.median(b1.energy(b1.traces[_sample_rows(b1)].astype(float)).sum(axis=1)))


def _greatest_factor(b1: TauP) -> float:
    """On b1, that the conservation of energy allows."""
    return float(np.sqrt(b1.settings.returned[2] / _returned_energy(b1)))


def _least_energy(b1: TauP, predict: Callable[[TauP], Array], rounds: int = 1) -> ScaleFit:
    """The factor on b1 at which `predict`, growing as its square over the data, matches them."""
    sample = b1[_sample_rows(b1)]

    def multiples(factor: float) -> Array:
        factor = min(factor, _greatest_factor(sample))
        return _compared(b1, predict(sample.scaled(factor))) / factor

    found = fit_inverse_scale(_compared(b1, sample.traces), multiples, b1.period, rounds)
    return replace(found, factor=min(found.factor, _greatest_factor(b1)))


def _compared(b1: TauP, traces: Array) -> Array:
    """Without the band's edges, and the last samples, which are tapered or past the record."""
    recorded = traces.shape[1] - 3 * round(b1.epsilon / b1.interval)
    return b1.in_band(traces)[:, : max(recorded, 1)]
