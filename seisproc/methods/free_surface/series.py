"""The free-surface series for plane waves over a flat earth (Lin (2016), 2.10 and 2.21).

X = D exp(-iq(zs + zg)) / (W S) is the recorded response of the earth and the sea surface together.
The data without free-surface multiples are D (1 + X + X^2 + ...), where the term in X^n removes
the multiples of order n. The sum of all terms is D / (1 - X).
"""

from dataclasses import dataclass

import numpy as np

from seisproc.gather import Array, SourceKind
from seisproc.methods.prepare.plane_waves import PlaneWaves, decompose
from seisproc.methods.prepare.shot import Shot

# No earth reflects more than it receives, so |1 - X|^2 is at least 1/4. Noise knows no such limit.
LEAST_DIVISOR = 0.2


@dataclass(frozen=True)
class SurfaceSettings:
    """The numbers of flat-earth free-surface prediction that do not follow from the data.

    Attributes:
        padding, decay: The transform's period in record lengths, and the natural log of the
            damping over it. Undoing that magnifies whatever is not causal, such as the band's
            edges, so it is mild; the series' long tail is given room to travel away instead.
        top_taper: The fraction of the band, at its top, that is tapered.
        water_level: A given wavelet is not divided by below this fraction of its peak.
        rough_level: The same for what is known only roughly: ghosts, and a fitted wavelet.
        right_gain: A wavelet whose prediction needs more gain than this, or less than its
            inverse, is not the data's wavelet.
        traces: A wavelet is fitted to this many, and the gap to half as many.
        excerpt: On a long record, it is fitted over this many periods from the first multiple.
        gap_reach: The gap is refitted from this many dominant periods before the water bottom to
            this many after it.
        least_lag: Nothing is refitted that delays by fewer periods: a pulse would predict itself.
        gap_terms: The terms of the polynomial in angle that is refitted at each of those times.
    """

    padding: float = 1.5
    decay: float = 7.0
    top_taper: float = 0.05
    water_level: float = 1e-4
    rough_level: float = 0.1
    right_gain: float = 4 / 3
    traces: int = 60
    excerpt: float = 60.0
    gap_reach: tuple[float, float] = (1.5, 4.0)
    least_lag: float = 2.5
    gap_terms: int = 3


def plane_waves(
    shot: Shot, source: SourceKind, top: float | None, settings: SurfaceSettings
) -> PlaneWaves:
    """The shot's plane waves up to `top` Hz, with room for the series."""
    padding = settings.padding
    return decompose(shot, source, shot.water, top, padding, settings.decay, clearance=1 + padding)


def surface_multiples(data: Array, x: Array, order: int | None = None) -> Array:
    """-D (X + X^2 + ...), up to `order` terms."""
    if order is None:
        total = sum_of_series(x)
        total *= x
        total *= data
        return np.negative(total, out=total)
    total = x = x / np.maximum(abs(x), 1)
    for _ in range(order - 1):
        total = x * (1 + total)
    return -data * total


def sum_of_series(x: Array) -> Array:
    """1 / (1 - X), kept off its poles."""
    total = np.subtract(1, x)
    size = np.square(abs(total))
    np.reciprocal(np.maximum(size, LEAST_DIVISOR, out=size), out=size)
    total.real *= size
    total.imag *= np.negative(size, out=size)
    return total
