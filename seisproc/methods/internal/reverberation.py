"""Internal multiples of every order, from the primaries."""

import numpy as np

from seisproc.gather import Array
from seisproc.numerics.compiled import compiled
from seisproc.numerics.spectrum import FrequencyAxis


def reverberations(
    primaries: Array, generators: Array, gap: int, axis: FrequencyAxis, pair_filter: Array
) -> Array:
    """Spectra of the multiples of all orders: -pFp + pFpFp - ..., each F above its neighbours.

    The first term is minus the triple sum. The series is geometric, so going up the trace, a
    generator F turns the response V of all that lies below it into V / (1 + F V).

    Args:
        primaries, generators: (traces, samples), p and the middle leg F.
        gap: A generator is at least this many samples above the reflectors that it joins.
        pair_filter: On `axis`; undoes the pulse that each further pair of legs brings.

    Returns:
        (traces, frequencies) on `axis`, complex64.
    """
    step = np.exp(-1j * axis.omega * axis.interval)
    deeper = np.ascontiguousarray(primaries[:, gap:], np.float32)
    shift = step**gap
    filters = np.array([step, pair_filter * shift])
    parts = np.array([filters.real, filters.imag], np.float32)
    response = _climb(deeper, np.ascontiguousarray(generators, np.float32), parts)
    return (response - axis.forward(deeper)) * shift.astype(np.complex64)


@compiled
def _climb(primaries: Array, generators: Array, filters: Array) -> Array:
    """V is kept as a fraction, in real and imaginary parts, so that frequencies vectorise."""
    step_re, pair_re = filters[0, 0], filters[0, 1]
    step_im, pair_im = filters[1, 0], filters[1, 1]
    count = len(step_re)
    response = np.empty((len(primaries), count), np.complex64)
    for row in range(len(primaries)):
        top_re, top_im = np.zeros(count, np.float32), np.zeros(count, np.float32)
        low_re, low_im = np.ones(count, np.float32), np.zeros(count, np.float32)
        for t in range(primaries.shape[1] - 1, -1, -1):
            primary, generator = primaries[row, t], generators[row, t]
            for f in range(count):
                re = top_re[f] * step_re[f] - top_im[f] * step_im[f] + primary * low_re[f]
                im = top_re[f] * step_im[f] + top_im[f] * step_re[f] + primary * low_im[f]
                low_re[f] += generator * (re * pair_re[f] - im * pair_im[f])
                low_im[f] += generator * (re * pair_im[f] + im * pair_re[f])
                top_re[f], top_im[f] = re, im
        for f in range(count):
            # Complex division would raise where a trace diverges; the caller discards those.
            low = complex(np.float64(low_re[f]), -low_im[f])
            size = low.real**2 + low.imag**2
            response[row, f] = complex(top_re[f], top_im[f]) * low * (1 / size)
    return response
