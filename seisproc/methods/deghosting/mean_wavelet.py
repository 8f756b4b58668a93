"""The mean of many shots' wavelets, cut to where they have energy."""

from collections.abc import Iterable

import numpy as np

from seisproc.gather import Array, Wavelet
from seisproc.methods.deghosting.source_wavelet import LEAD

# The part before time zero is dropped if it has less than this fraction of the energy.
NEGLIGIBLE_LEAD = 1e-3
# The wavelet is cut where it stays below this fraction of its peak.
SILENCE = 1e-5


class MeanWavelet:
    """Of one or more of `estimate_wavelet`'s amplitudes, which are read one at a time."""

    def __init__(self, shots: Iterable[Array], interval: float) -> None:
        total, envelope, self.count = np.zeros(1), np.zeros(1), 0
        for amplitudes in shots:
            total, envelope = total + amplitudes, np.maximum(envelope, abs(amplitudes))
            self.count += 1
        mean, lead = total / self.count, round(LEAD / interval)
        first = lead if np.sum(mean[:lead] ** 2) < NEGLIGIBLE_LEAD * np.sum(mean**2) else 0
        last = max(np.flatnonzero(envelope > SILENCE * np.max(envelope))[-1], lead) + 2
        self._kept, self._axis = slice(first, last), (interval, (first - lead) * interval)
        self.wavelet = self.cut(mean)

    def cut(self, amplitudes: Array) -> Wavelet:
        """One shot's wavelet, on the times of the mean."""
        return Wavelet(amplitudes[self._kept], *self._axis)
