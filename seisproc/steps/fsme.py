"""Remove free-surface multiples, predicted from the data alone."""

from typing import TYPE_CHECKING

from seisproc.gather import Array, Gather
from seisproc.methods.free_surface.flat import predict_multiples
from seisproc.steps.bases.dipping import DippingStep
from seisproc.steps.common.options import option

if TYPE_CHECKING:
    from seisproc.methods.survey.series import Series


class Fsme(DippingStep):
    """Remove free-surface multiples with the inverse scattering series (Lin, 2016, chapter 2).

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

    order: int | None = option(
        None,
        "Remove multiples up to this order only; safer on noisy data.",
        unset="all",
        ge=1,
        le=100,
    )

    def series(self) -> "Series":
        from seisproc.methods.survey.series import SurfaceSeries

        return SurfaceSeries(self.order)

    def predict(self, gather: Gather) -> Array:
        return predict_multiples(
            gather,
            self.wavelet_for(gather),
            self.source,
            self.water,
            self.order,
            self.top_frequency,
            calibrate=self.subtract != "direct",
        )
