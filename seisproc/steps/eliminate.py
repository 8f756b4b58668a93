"""Remove internal multiples at their true amplitude, sparing the primaries under them."""

from dataclasses import replace
from typing import Any, ClassVar, Literal, Self

from pydantic import model_validator

from seisproc.errors import InputError
from seisproc.gather import Array, Gather
from seisproc.methods.internal.flat import Elimination, eliminate
from seisproc.methods.internal.seabed import FluidSeabed
from seisproc.methods.internal.series import attenuator
from seisproc.methods.verification.measures import without_overshoot
from seisproc.methods.verification.verdict import Finding, Wording
from seisproc.qc.figures import Figure
from seisproc.qc.internal import elimination_figure
from seisproc.steps.bases.dipping import warn_if_seabed_dips
from seisproc.steps.bases.internal import InternalStep
from seisproc.steps.common.options import option
from seisproc.steps.common.step import Inputs, Trial


class Eliminate(InternalStep):
    """Eliminate internal multiples over a flat earth (Zou and Weglein; Lin, 2016, chapter 4).

    Unlike ima, it corrects the prediction for transmission and includes the higher orders, so
    that --subtract direct removes a multiple and leaves a primary under it whole. IN should be
    shot gathers after deghost and fsme, with no gain, mute or moveout applied.

    It needs true amplitudes: give a --wavelet at the data's scale. Otherwise the scale comes from
    --seabed-vp and --seabed-density, or from the multiples themselves; if they are too weak for
    that, it warns and predicts as ima does. Towards a critical angle it fades to ima's
    prediction, and then to nothing.

    Header words read: source and receiver coordinates (bytes 71-88) or offset (37), delay (109),
    and source depth (49) and receiver elevation (41) to find the direct wave.

    Examples:

        seisproc eliminate in.sgy out.sgy --wavelet wavelet.sgy --subtract direct
        seisproc eliminate in.sgy out.sgy --method seabed --seabed-vp 1800 --seabed-density 1900
    """

    shortfall: ClassVar[float] = 1.0
    wording: ClassVar[Wording] = replace(
        InternalStep.wording, target="the energy that matches the predicted multiples"
    )

    earth: Literal["auto", "1d"] = option(
        "auto", "Both take the layers as flat; for a dipping earth use ima."
    )
    method: Literal["data", "seabed"] = option(
        "data", "Correct for the transmission of every reflector, or of the seabed alone."
    )
    seabed_vp: float | None = option(
        None,
        "P velocity just below the seabed.",
        "m/s",
        "reflectivity from the data",
        ge=300,
        le=8000,
    )
    seabed_density: float | None = option(
        None,
        "Density just below the seabed.",
        "kg/m3",
        "reflectivity from the data",
        ge=100,
        le=5000,
    )

    @model_validator(mode="after")
    def _check_seabed(self) -> Self:
        if (self.seabed_vp is None) != (self.seabed_density is None):
            raise InputError(
                "--seabed-vp and --seabed-density go together",
                "Give both, or neither to take the seabed's reflectivity from the data",
            )
        return self

    def prepare(self, inputs: Inputs) -> None:
        super().prepare(inputs)
        warn_if_seabed_dips(self, inputs, "Use ima with --earth 2d for a line, or 3d for a survey")

    def resolved(self) -> dict[str, Any]:
        return {"earth": "1d"}

    def predict(self, gather: Gather) -> Array:
        return self._eliminate(gather).multiples

    def target_removed(self, trial: Trial) -> Finding:
        if self.subtract == "direct" and trial.model is not None:
            trial = replace(trial, after=without_overshoot(trial.work.gather, trial.model))
        return super().target_removed(trial)

    def prediction_plots(self, reflections: Gather, model: Array, removed: Array) -> list[Figure]:
        figures = super().prediction_plots(reflections, model, removed)
        if model.any():
            found = self._eliminate(reflections)
            assert found.b1 and found.prediction
            weaker = found.b1.restore(attenuator(found.b1, self.settings).multiples)
            stronger = model if found.prediction.eliminated.any() else None
            figures.append(
                elimination_figure(reflections, weaker, stronger, found.b1, found.prediction)
            )
        return figures

    def _eliminate(self, gather: Gather) -> Elimination:
        vp, density = self.seabed_vp, self.seabed_density
        seabed = FluidSeabed(vp, density) if vp and density else None
        return eliminate(gather, self.wavelet_for(gather), self.settings, self.method, seabed)
