"""Free-surface multiples of a flat earth, from one gather (Lin (2016), 2.10 to 2.12 and 2.21 to 2.24)."""

import numpy as np

from seisproc.gather import Array, Gather, SourceKind, Water, Wavelet
from seisproc.methods.band import measure_band
from seisproc.methods.matching import fit_filter
from seisproc.methods.plane_waves import decompose
from seisproc.numerics.taper import fade

ROUNDS = 6
EARLY = 3
LATE = 5
PAD = 2
DECAY = 8
DB = 60


def predict_multiples(
    gather: Gather,
    wavelet: Wavelet | None = None,
    source: SourceKind = "point",
    water: Water = Water(),
    order: int | None = None,
    top: float | None = None,
) -> Array:
    """The multiples."""
    band = measure_band(gather.traces, gather.interval)
    waves = decompose(
        gather, source, water, top or band.top(DB), PAD, DECAY if wavelet is None else 11
    )
    data, omega = waves.amplitudes, waves.axis.omega
    edge = fade(len(omega), 0, 0.1 * len(omega))
    if wavelet is not None:
        w = wavelet.spectrum(omega, gather.interval)
        inverse = w.conj() / (abs(w) ** 2 + 1e-7 * abs(w).max() ** 2)
        x = data * waves.to_reflectivity * (inverse * edge).astype(np.complex64)
        return waves.restore(data * x / (x - 1))
    scale = abs(gather.traces).max()
    y = data * waves.to_reflectivity * edge
    y /= abs(y).max()
    piece = round(band.period / gather.interval)
    lags = np.arange(-int(EARLY * piece), int(LATE * piece) + 1)
    primaries = data
    for _ in range(ROUNDS):
        shape = primaries * y
        model = waves.restore(shape)
        inverse = fit_filter(gather.traces / scale, model / scale, lags, piece)
        multiples = shape * inverse.spectrum(omega, gather.interval).astype(np.complex64)
        primaries = data - multiples
    return waves.restore(multiples)
