"""Internal multiples of one gather over a flat earth.

The gather holds up-going reflections only: no direct wave, ghosts or free-surface multiples, and
no gain, mute or moveout correction. Predictions are (traces, samples) arrays to subtract from it.
"""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Wavelet
from seisproc.methods.internal.scale import (
    estimate_scale,
    fit,
    greatest_factor,
    has_true_amplitudes,
)
from seisproc.methods.internal.series import InternalRequest, Prediction, attenuator, eliminator
from seisproc.methods.internal.tau_p import TauP, slowness_taper, to_tau_p
from seisproc.methods.internal.thin_beds import short_triples
from seisproc.methods.internal.transmission import (
    PICK_SINE,
    FluidSeabed,
    measured_reflectivity,
    seabed_times,
    seabed_transmission,
)
from seisproc.numerics.envelope import energy_quantile

Method = Literal["data", "seabed"]
FEWEST_SAMPLES = 32
LEAST_REFLECTIVITY = 0.01
# The seabed's given and measured reflectivities should agree to within this fraction.
SEABED_TOLERANCE = 0.3
NO_SCALE = "No internal multiples stand out enough to fix the gather's amplitude"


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

    Lin (2016), chapter 3. Without a wavelet, its spectrum and scale are estimated.
    """
    b1 = _plane_waves(gather, wavelet, request)
    if b1 is None:
        return np.zeros_like(gather.traces)
    if not has_true_amplitudes(b1, wavelet):
        b1, significant = estimate_scale(b1, request)
        if not significant:
            notes.warn(f"{NO_SCALE}, so little was removed. Give a --wavelet at its scale.")
    return _restored(b1, attenuator(b1, request), request)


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
            does not give the data's scale, this does; failing both, it is estimated; failing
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

    true_amplitudes = has_true_amplitudes(b1, wavelet)
    if not true_amplitudes and seabed:
        notes.assume("The data's scale was set by the seabed's reflection coefficient.")
        rows = b1.steep_rows
        expected = np.median(seabed.reflectivity(b1.sines[rows], request.water))
        measured = np.median(measured_reflectivity(b1, request.absorption)[rows])
        b1 = b1.scaled(min(expected / measured, greatest_factor(b1)))
    elif not true_amplitudes:
        b1, significant = estimate_scale(b1, request, predict)
        if not significant:
            notes.warn(
                f"{NO_SCALE}, so the attenuator was used in place of the eliminator, and little was"
                " removed. Give a --wavelet at its scale, or --seabed-vp and --seabed-density."
            )
            notes.record(predictor="attenuator")
            prediction = attenuator(b1, request)
            return Elimination(b1.restore(prediction.multiples), b1, prediction)
    prediction = predict(b1)
    _report(b1, prediction, corrected_throughout=method == "data")
    if method == "seabed" or seabed:
        _report_seabed(b1, request, seabed)
    return Elimination(_restored(b1, prediction, request), b1, prediction)


def _restored(b1: TauP, prediction: Prediction, request: InternalRequest) -> Array:
    """The multiples on the gather's traces, with those shorter than epsilon if it is safe.

    Those are a filtered copy of the primaries, so their own fit to the data proves nothing. That of
    the longer multiples must show that the wavelet and the flat earth hold.
    """
    multiples, rows = prediction.multiples, b1.steep_rows
    spent = energy_quantile(b1.traces[rows] ** 2, 0.9)
    if np.median(prediction.transmission[rows, spent]) == 0:
        notes.warn(
            "Strong reflections come from where no wave could reach, so their multiples stay: the"
            " wavelet is too small for the data, --q is too low (if given), or a gain was applied."
        )
    if fit(b1, multiples).significant:
        b3 = short_triples(prediction.outer, prediction.middle, request.gap(b1), b1)
        multiples = multiples - b1.unpaired(b3, b1.settings.water_level)
    return b1.restore(multiples)


def _plane_waves(gather: Gather, wavelet: Wavelet | None, request: InternalRequest) -> TauP | None:
    after_shot = gather.traces[:, gather.times >= 0]
    if after_shot.shape[1] < FEWEST_SAMPLES or not after_shot.any():
        return None
    known = wavelet or request.fitted
    b1 = to_tau_p(gather, known, request.source, request.water, request.top, request.settings)
    notes.record(epsilon=request.gap(b1) * b1.interval, pulse_frequency=b1.pulse.peak)
    if request.epsilon is None:
        notes.assume("Epsilon was taken from the length of each gather's pulse.")
    elif request.epsilon * b1.pulse.peak < 1:  # Within a period, a primary combines with itself.
        notes.warn(
            "--epsilon is shorter than the data's pulse, so the prediction will hold primaries."
            " Leave it out, or give at least one dominant period."
        )
    return b1 if b1.traces.any() else None


def _report(b1: TauP, prediction: Prediction, corrected_throughout: bool) -> None:
    rows = b1.steep_rows
    found = fit(b1, prediction.multiples)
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
