"""Attenuate internal multiples, predicted from the data alone."""

from typing import TYPE_CHECKING

from seisproc.gather import Array, Gather
from seisproc.methods.internal.flat import attenuate
from seisproc.steps.bases.dipping import DippingStep
from seisproc.steps.bases.internal import InternalStep

if TYPE_CHECKING:
    from seisproc.methods.survey.series import Series


class Ima(DippingStep, InternalStep):
    """Attenuate internal multiples with the inverse scattering series (Lin, 2016, chapter 3).

    It needs no velocities and no picks. IN should be shot gathers after deghost and fsme, with no
    gain, mute or moveout applied. The prediction has the right times, but is too weak by the
    transmission down to the reflector that turns each multiple down; adaptive subtraction makes
    up for that. Where multiples lie on primaries and the earth is flat, use eliminate.

    Without --wavelet, its spectrum and scale are estimated from each gather.

    Over dip, --earth 2d (one line) or 3d (several streamers and sail lines) predicts each shot
    from its neighbours, in tiles; by default they are used where the data need and allow them.
    Both need coordinates. --top-frequency and --generators set
    their cost, which --dry-run shows.

    Header words read: source and receiver coordinates (bytes 71-88) or offset (37), delay (109),
    and source depth (49) and receiver elevation (41) to find the direct wave.

    Examples:

        seisproc ima in.sgy out.sgy
        seisproc ima in.sgy out.sgy --wavelet wavelet.sgy --generators 0.4,1.1 --q q.csv
        seisproc ima stack.sgy out.sgy --source plane
        seisproc ima line.sgy out.sgy --earth 2d --top-frequency 40 --generators 0.4,1.1
    """

    def series(self) -> "Series":
        from seisproc.methods.survey.series import InternalSeries

        return InternalSeries(self.epsilon, self.generators, self._absorption)

    def predict(self, gather: Gather) -> Array:
        return attenuate(gather, self.wavelet_for(gather), self.settings)
