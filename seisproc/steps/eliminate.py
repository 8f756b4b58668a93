"""Remove internal (interbed) multiples at true amplitude, sparing the primaries under them."""

from dataclasses import replace
from typing import TYPE_CHECKING, Literal, Self

from pydantic import PrivateAttr, model_validator

from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Wavelet
from seisproc.methods.internal.flat import Elimination, eliminate
from seisproc.methods.internal.series import InternalRequest, attenuator
from seisproc.methods.internal.transmission import FluidSeabed
from seisproc.qc.figures import Figure
from seisproc.qc.internal import elimination_figure
from seisproc.steps.common.demultiple import WORDING, Prediction, ShotByShot
from seisproc.steps.common.dipping import Demultiple, Dip
from seisproc.steps.common.groups import Marine, wavelets_in
from seisproc.steps.common.internal import Interbed
from seisproc.steps.common.options import option
from seisproc.steps.common.step import Inputs, Runner, Step

if TYPE_CHECKING:
    from seisproc.methods.survey.series import Series


class Eliminate(Step):
    """Eliminate interbed multiples at their true size (Zou and Weglein; Lin, 2016, chapter 4).

    Unlike ima, it corrects the prediction for transmission and includes the higher orders, so
    that --subtract direct removes a multiple and leaves a primary under it whole. IN should be
    shot gathers after deghost and fsme, with no gain, mute or moveout applied.

    It needs true amplitudes: give a --wavelet at the data's scale. Otherwise the scale comes from
    --seabed-vp and --seabed-density, an earlier fsme or deghost in the job, a total reflection, or
    the multiples themselves; if they are too weak to confirm it, it warns and predicts as ima does.
    Towards a critical angle it tapers to ima's prediction, and then to nothing.

    Over dip, --earth 2d predicts each shot of a line from its neighbours, in tiles, as ima does;
    by default it is used where the data need and allow it. Where the series does not converge it
    warns and takes the first term, which is ima's prediction. --earth 3d has only that term.

    Header words read: source and receiver coordinates (bytes 71-88) or offset (37), delay (109),
    and source depth (49) and receiver elevation (41) to find the direct wave.

    Examples:

        seisproc eliminate in.sgy out.sgy --wavelet wavelet.sgy --subtract direct
        seisproc eliminate line.sgy out.sgy --wavelet wavelet.sgy --earth 2d
        seisproc eliminate in.sgy out.sgy --method seabed --seabed-vp 1800 --seabed-density 1900
    """

    wording = replace(WORDING, target="the energy that matches the predicted multiples")

    marine: Marine
    multiples: Prediction
    interbed: Interbed
    dip: Dip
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

    @model_validator(mode="after")
    def _options_suit_the_earth(self) -> Self:
        self.dip.require_source(self.marine.source)
        if self._uses_seabed and self.dip.earth in ("2d", "3d"):
            raise InputError(
                f"--method seabed and the seabed's properties have no use with --earth"
                f" {self.dip.earth}",
                "Leave them out, and limit --generators to the seabed's time, or use --earth 1d",
            )
        return self

    @property
    def _uses_seabed(self) -> bool:
        """These options are for a flat earth, and so choose it."""
        return self.method == "seabed" or self.seabed_vp is not None

    def check(self, inputs: Inputs) -> None:
        self.interbed.check(inputs)
        self._demultiple().check(inputs)

    def describe(self, inputs: Inputs) -> list[str]:
        return self._demultiple().describe(inputs)

    def prepare(self, inputs: Inputs) -> Runner:
        self.interbed.note_assumptions()
        return self._demultiple().prepare(inputs)

    def predict(self, gather: Gather, wavelet: Wavelet | None) -> Array:
        """One shot's multiples, over a flat earth."""
        return self._eliminate(gather, wavelet).multiples

    def plot(self, gather: Gather, wavelet: Wavelet | None) -> Figure:
        """The eliminator's multiples beside the attenuator's."""
        found = self._eliminate(gather, wavelet)
        assert found.b1 and found.prediction
        weaker = found.b1.restore(attenuator(found.b1, self._settings).multiples)
        stronger = found.multiples if found.prediction.eliminated.any() else None
        return elimination_figure(gather, weaker, stronger, found.b1, found.prediction)

    def series(self) -> "Series":
        """The subseries that predicts them over a dipping earth."""
        from seisproc.methods.survey.eliminator import EliminatorSeries

        settings = self._settings
        return EliminatorSeries(settings.epsilon, settings.generators, settings.absorption)

    def _eliminate(self, gather: Gather, wavelet: Wavelet | None) -> Elimination:
        vp, density = self.seabed_vp, self.seabed_density
        seabed = FluidSeabed(vp, density) if vp and density else None
        return eliminate(gather, wavelet, self._settings, self.method, seabed)

    def _demultiple(self) -> Demultiple:
        self._settings = self.interbed.settings(self.marine, self.multiples.top_frequency)
        wavelets = wavelets_in(self.multiples.wavelet)
        shots = ShotByShot(
            self.marine, self.multiples, "true internal", wavelets, self.predict, self.plot
        )
        dip = self.dip.model_copy(update={"earth": "1d"}) if self._uses_seabed else self.dip
        return Demultiple(shots, dip, self.series, self._settings.fitted)
