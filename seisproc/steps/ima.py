"""Attenuate internal multiples, predicted from the data alone."""

from seisproc.gather import Array, Gather
from seisproc.methods.internal.flat import attenuate
from seisproc.steps.common.internal import InternalStep


class Ima(InternalStep):
    """Attenuate internal multiples with the inverse scattering series (Lin, 2016, chapter 3).

    It needs no velocities and no picks. IN should be shot gathers after deghost and fsme, with no
    gain, mute or moveout applied. The prediction has the right times, but is too weak by the
    transmission down to the reflector that turns each multiple down; adaptive subtraction makes
    up for that. Where multiples lie on primaries and the earth is flat, use eliminate.

    Without --wavelet, its spectrum and scale are estimated from each gather.

    Header words read: source and receiver coordinates (bytes 71-88) or offset (37), delay (109),
    and the depths (41, 49) to find the direct wave.

    Examples:

        seisproc ima in.sgy out.sgy
        seisproc ima in.sgy out.sgy --wavelet wavelet.sgy --generators 0.4,1.1 --q q.csv
        seisproc ima stack.sgy out.sgy --source plane
    """

    def predict(self, gather: Gather) -> Array:
        return attenuate(gather, self.wavelet_for(gather), self.settings)
