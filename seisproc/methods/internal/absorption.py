"""Amplitude-only compensation for absorption (Wu (2017), equation 8.4)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from seisproc.errors import InputError
from seisproc.gather import Array
from seisproc.methods.internal.tau_p import TauP
from seisproc.numerics import fft

GAIN_CAP = 100.0  # 40 dB; more would raise noise into reflectors.
# The gain is interpolated between fixed filters that differ by at most this in its logarithm.
FILTER_STEP = 0.4


@dataclass(frozen=True)
class Absorption:
    """Interval Q: `q[i]` holds from vertical two-way time `times[i]` (s) down to the next.

    The first value also holds above its time.
    """

    times: tuple[float, ...]
    q: tuple[float, ...]

    def __post_init__(self) -> None:
        if len(self.times) != len(self.q) or not self.q or min(self.q) <= 0:
            raise InputError("Q must be positive at every time", "Correct --q")
        if np.any(np.diff(self.times) <= 0):
            raise InputError("The times of the Q table must rise", "Sort the table given to --q")

    @classmethod
    def constant(cls, q: float) -> Self:
        return cls((0.0,), (q,))

    def loss(self, times: Array) -> Array:
        """The integral of dt / Q from time zero: amplitudes fall as exp(-w loss / 2)."""
        tops = np.maximum([0.0, *self.times[1:]], 0)
        knots = np.append(tops, max(tops[-1], times.max()) + 1)
        return np.interp(times, knots, np.append(0, np.cumsum(np.diff(knots) / self.q)))


def compensate(traces: Array, b1: TauP, absorption: Absorption | None, passes: int) -> Array:
    """Give back to traces like b1's what they lost, `passes` times over, up to the cap.

    Once gives the elastic amplitudes. The middle leg needs it twice, because the two outer legs
    between them cross the layers above the generator twice more than the multiple does.
    """
    if absorption is None:
        return traces
    loss = passes * absorption.loss(b1.times / b1.cosines) / b1.cosines
    length = b1.axis.length
    hertz = np.fft.rfftfreq(length, b1.interval)
    ceiling = np.log(GAIN_CAP) * passes / 2
    # Filters are evenly spaced in loss while the top of the band is below the cap, and from
    # there on in its logarithm, as only ever lower frequencies still change.
    knee = ceiling / (np.pi * b1.pulse.top)
    position = (np.log1p(loss / knee) * ceiling / FILTER_STEP).astype(np.float32)
    spectra, total = fft.rfft(traces, length), np.zeros_like(traces)
    for node in range(int(position.max()) + 2):
        decay = np.pi * hertz * knee * np.expm1(node * FILTER_STEP / ceiling)
        gain = np.exp(decay / (1 + (decay / ceiling) ** 8) ** (1 / 8)).astype(np.float32)
        weight = np.maximum(1 - abs(position - node), 0)
        total += weight * fft.irfft(spectra * gain, length, keep=traces.shape[1])
    return total
