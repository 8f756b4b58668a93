"""Remove internal (interbed) multiples at true amplitude, sparing the primaries under them."""

from dataclasses import replace
from typing import Literal, Self

from pydantic import PrivateAttr, model_validator

from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Wavelet
from seisproc.methods.internal.flat import Elimination, eliminate
from seisproc.methods.internal.series import InternalRequest, attenuator
from seisproc.methods.internal.transmission import FluidSeabed
from seisproc.qc.figures import Figure
from seisproc.qc.internal import elimination_figure
from seisproc.steps.common.demultiple import WORDING, Prediction, ShotByShot
from seisproc.steps.common.groups import Marine, wavelets_in
from seisproc.steps.common.internal import Interbed
from seisproc.steps.common.options import option
from seisproc.steps.common.step import Inputs, Runner, Step


class Eliminate(Step):
    """Eliminate interbed multiples over a flat earth (Zou and Weglein; Lin, 2016, chapter 4).

    Unlike ima, it corrects the prediction for transmission and includes the higher orders, so
    that --subtract direct removes a multiple and leaves a primary under it whole. IN should be
    shot gathers after deghost and fsme, with no gain, mute or moveout applied.

    It needs true amplitudes: give a --wavelet at the data's scale. Otherwise the scale comes from
    --seabed-vp and --seabed-density, or from the multiples themselves; if they are too weak for
    that, it warns and predicts as ima does. Towards a critical angle it tapers to ima's
    prediction, and then to nothing.

    Header words read: source and receiver coordinates (bytes 71-88) or offset (37), delay (109),
    and source depth (49) and receiver elevation (41) to find the direct wave.

    Examples:

        seisproc eliminate in.sgy out.sgy --wavelet wavelet.sgy --subtract direct
        seisproc eliminate in.sgy out.sgy --method seabed --seabed-vp 1800 --seabed-density 1900
    """

    wording = replace(WORDING, target="the energy that matches the predicted multiples")

    marine: Marine
    multiples: Prediction
    interbed: Interbed
    earth: Literal["auto", "1d"] = option(
        "auto", "Both take the layers as flat; for a dipping earth use ima."
    )
    method: Literal["data", "seabed"] = option(
        "data", "Correct for the transmission of every reflector, or of the water bottom alone."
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
    _settings: InternalRequest = PrivateAttr()

    @model_validator(mode="after")
    def _check_seabed(self) -> Self:
        if (self.seabed_vp is None) != (self.seabed_density is None):
            raise InputError(
                "--seabed-vp and --seabed-density go together",
                "Give both, or neither to take the seabed's reflectivity from the data",
            )
        return self

    def check(self, inputs: Inputs) -> None:
        self._shots().check(inputs)
        self.interbed.check(inputs)

    def prepare(self, inputs: Inputs) -> Runner:
        self._settings = self.interbed.settings(self.marine, self.multiples.top_frequency)
        self.interbed.note_assumptions()
        shots = self._shots()
        shots.warn_of_dip(inputs, "Use ima with --earth 2d for a line, or 3d for a survey")
        return shots

    def predict(self, gather: Gather, wavelet: Wavelet | None) -> Array:
        """One shot's multiples."""
        return self._eliminate(gather, wavelet).multiples

    def plot(self, gather: Gather, wavelet: Wavelet | None) -> Figure:
        """The eliminator's multiples beside the attenuator's."""
        found = self._eliminate(gather, wavelet)
        assert found.b1 and found.prediction
        weaker = found.b1.restore(attenuator(found.b1, self._settings).multiples)
        stronger = found.multiples if found.prediction.eliminated.any() else None
        return elimination_figure(gather, weaker, stronger, found.b1, found.prediction)

    def _eliminate(self, gather: Gather, wavelet: Wavelet | None) -> Elimination:
        vp, density = self.seabed_vp, self.seabed_density
        seabed = FluidSeabed(vp, density) if vp and density else None
        return eliminate(gather, wavelet, self._settings, self.method, seabed)

    def _shots(self) -> ShotByShot:
        wavelets = wavelets_in(self.multiples.wavelet)
        return ShotByShot(
            self.marine, self.multiples, "true internal", wavelets, self.predict, self.plot
        )
