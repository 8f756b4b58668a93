"""Remove free-surface multiples, predicted from the data alone, as in SRME."""

from typing import TYPE_CHECKING, Self

from pydantic import model_validator

from seisproc.gather import Array, Gather, Wavelet
from seisproc.methods.free_surface.flat import predict_multiples
from seisproc.steps.common.demultiple import WORDING, Prediction, ShotByShot
from seisproc.steps.common.dipping import Demultiple, Dip
from seisproc.steps.common.groups import Marine, wavelets_in
from seisproc.steps.common.options import option
from seisproc.steps.common.step import Inputs, Runner, Step

if TYPE_CHECKING:
    from seisproc.methods.survey.series import Series


class Fsme(Step):
    """Remove free-surface multiples with the inverse scattering series (Lin, 2016, chapter 2).

    Like SRME, it removes water-bottom multiples, peglegs and all others that bounce at the sea
    surface, and it adds the obliquity factor that SRME leaves to its matching filters.

    It needs no velocities and no picks. IN should be deghosted shot gathers, with no gain, mute
    or moveout applied. A near-offset gap, dead channels, aliasing and the direct wave are dealt
    with inside; OUT keeps IN's traces, direct wave included.

    With --wavelet the prediction has the multiples' true amplitude and phase. Without it, the
    wavelet is estimated as the one that leaves least energy.

    Over dip, --earth 2d (one line) or 3d (several streamers and sail lines) predicts each shot
    from its neighbours, in tiles; by default they are used where the data need and allow them.
    Both need coordinates; --dry-run shows their memory and work.

    Header words read: source and receiver coordinates (bytes 71-88) or offset (37), source depth
    (49), receiver elevation (41), delay (109).

    Examples:

        seisproc fsme deghosted.sgy out.sgy
        seisproc fsme deghosted.sgy out.sgy --wavelet wavelet.sgy --subtract direct
        seisproc fsme line.sgy out.sgy --earth 2d --top-frequency 60 --memory 8
    """

    wording = WORDING

    marine: Marine
    multiples: Prediction
    dip: Dip
    order: int | None = option(
        None,
        "Remove multiples up to this order only; safer on noisy data.",
        unset="all",
        ge=1,
        le=100,
    )

    @model_validator(mode="after")
    def _source_suits_the_earth(self) -> Self:
        self.dip.require_source(self.marine.source)
        return self

    def check(self, inputs: Inputs) -> None:
        self._demultiple().check(inputs)

    def describe(self, inputs: Inputs) -> list[str]:
        return self._demultiple().describe(inputs)

    def prepare(self, inputs: Inputs) -> Runner:
        return self._demultiple().prepare(inputs)

    def predict(self, gather: Gather, wavelet: Wavelet | None) -> Array:
        """One shot's multiples, over a flat earth."""
        return predict_multiples(
            gather,
            wavelet,
            self.marine.source,
            self.marine.water,
            self.order,
            self.multiples.top_frequency,
            calibrate=self.multiples.subtract != "direct",
        )

    def series(self) -> "Series":
        """The subseries that predicts them over a dipping earth."""
        from seisproc.methods.survey.series import SurfaceSeries

        return SurfaceSeries(self.order)

    def _demultiple(self) -> Demultiple:
        wavelets = wavelets_in(self.multiples.wavelet)
        shots = ShotByShot(self.marine, self.multiples, "surface", wavelets, self.predict)
        return Demultiple(shots, self.dip, self.series)
