"""Attenuate internal (interbed) multiples, predicted from the data alone."""

from typing import TYPE_CHECKING, Self

from pydantic import PrivateAttr, model_validator

from seisproc.gather import Array, Gather, Wavelet
from seisproc.methods.internal.flat import attenuate
from seisproc.methods.internal.series import InternalRequest
from seisproc.steps.common.demultiple import WORDING, Prediction, ShotByShot
from seisproc.steps.common.dipping import Demultiple, Dip
from seisproc.steps.common.groups import Marine, wavelets_in
from seisproc.steps.common.internal import Interbed
from seisproc.steps.common.step import Inputs, Runner, Step

if TYPE_CHECKING:
    from seisproc.methods.survey.series import Series


class Ima(Step):
    """Attenuate internal (interbed) multiples by inverse scattering (Lin, 2016, chapter 3).

    It needs no velocities and no picks. IN should be shot gathers after deghost and fsme, with no
    gain, mute or moveout applied. The prediction has the right times, but is too weak by the
    transmission down to the reflector that turns each multiple down; adaptive subtraction makes
    up for that. Where amplitudes are true and multiples lie on primaries, use eliminate.

    Without --wavelet, its spectrum and scale are estimated from each gather.

    Over dip, --earth 2d (one line) or 3d (several streamers and sail lines) predicts each shot
    from its neighbours, in tiles; by default they are used where the data need and allow them.
    Both need coordinates. --top-frequency and --generators set their cost, which --dry-run shows.

    Header words read: source and receiver coordinates (bytes 71-88) or offset (37), delay (109),
    and source depth (49) and receiver elevation (41) to find the direct wave.

    Examples:

        seisproc ima in.sgy out.sgy
        seisproc ima in.sgy out.sgy --wavelet wavelet.sgy --generators 0.4,1.1 --q q.csv
        seisproc ima stack.sgy out.sgy --source plane
        seisproc ima line.sgy out.sgy --earth 2d --top-frequency 40 --generators 0.4,1.1
    """

    wording = WORDING

    marine: Marine
    multiples: Prediction
    interbed: Interbed
    dip: Dip
    _settings: InternalRequest = PrivateAttr()

    @model_validator(mode="after")
    def _source_suits_the_earth(self) -> Self:
        self.dip.require_source(self.marine.source)
        return self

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
        return attenuate(gather, wavelet, self._settings)

    def series(self) -> "Series":
        """The subseries that predicts them over a dipping earth."""
        from seisproc.methods.survey.series import InternalSeries

        settings = self._settings
        return InternalSeries(settings.epsilon, settings.generators, settings.absorption)

    def _demultiple(self) -> Demultiple:
        self._settings = self.interbed.settings(self.marine, self.multiples.top_frequency)
        wavelets = wavelets_in(self.multiples.wavelet)
        shots = ShotByShot(self.marine, self.multiples, "internal", wavelets, self.predict)
        return Demultiple(shots, self.dip, self.series, self._settings.fitted)
