"""Multiples shorter than epsilon, as a filter on the pulse (O'Doherty and Anstey, 1971).

Two reflectors r1 and r2 a lag apart give every deeper event an echo of -2 r1 r2 at that lag: once
on the way down, and once on the way up. So the filter at any time is the causal half of the
autocorrelation of the reflectivity above it. The data's autocorrelation holds that, blurred by the
pulse, with each reflector's correlation with itself and with the acausal half. Those two are what
epsilon keeps out of the triple sum. Here they are fitted and left out, so that a lone reflector
gives nothing.
"""

import numpy as np

from seisproc.gather import Array
from seisproc.methods.internal.tau_p import TauP
from seisproc.methods.internal.transmission import pulse_length
from seisproc.numerics import fft
from seisproc.numerics.compiled import compiled
from seisproc.numerics.division import best_factor


def short_triples(outer: Array, middle: Array, gap: int, b1: TauP) -> Array:
    """What `triple_sum` leaves out: the triples with one outer leg within `gap` of the middle one.

    Args:
        outer, middle: Like b1's traces, with its pulse. If the middle leg is compensated for
            absorption, the filter is that of the elastic earth.
    """
    length = fft.fast_length(outer.shape[1] + 10 * gap)
    pulse = b1.pulse.spectrum(2 * np.pi * np.fft.rfftfreq(length, b1.interval))
    blur = fft.irfft(pulse * pulse.conj(), length)
    blur /= blur[0]
    upward, downward = (fft.rfft(x[b1.steep_rows].astype(float), length) for x in (outer, middle))
    lagged = fft.irfft(upward * downward.conj(), length, keep=4 * gap)
    if not len(lagged := lagged[lagged[:, 0] > 0]):
        return np.zeros_like(outer)
    damping = _damping(lagged / lagged[:, :1], blur[:gap], b1.settings.spectrum_error)
    causal = 2 * _causal_half(blur, gap, damping)
    # Part of a pulse does not correlate as the whole does, so a pair counts once it has passed.
    outer, middle, causal = (np.ascontiguousarray(x.T, np.float32) for x in (outer, middle, causal))
    return _echoes(outer, middle, causal, pulse_length(gap)).T


def _damping(lagged: Array, own: Array, least_error: float) -> float:
    """The variance of the wavelet's error in the autocorrelation, over that of the beds' part.

    The beds' is measured just beyond epsilon, and is nil where they are thick. What more the data
    hold within epsilon is taken for the wavelet's error, or for absorption that was not given.

    Args:
        lagged, own: The normalised autocorrelations of some traces, and the pulse's to epsilon.
    """
    within, beyond = np.split(lagged, [len(own)], axis=1)
    colour = np.mean((within - best_factor(own, within, axis=-1)[:, None] * own) ** 2)
    # The median is under half of a Gaussian's variance, but a lone strong pair does not move it.
    beds = min(np.median(beyond**2), colour) + 1e-18
    return float((max(colour - 2 * beds, 0) + least_error**2) / beds)


def _causal_half(blur: Array, gap: int, damping: float) -> Array:
    """The matrix from an autocorrelation at lags 0 to 2 gap, to its causal half from -gap to gap.

    Both are blurred. It is damped least squares for the pairs, with the zero lag left free.
    """
    lags, pairs = np.arange(2 * gap)[:, None], np.arange(1, 3 * gap)
    both, own = blur[lags - pairs] + blur[lags + pairs], blur[lags]
    others = np.eye(2 * gap) - own @ own.T / np.sum(own**2)
    both = others @ both
    fitted = np.linalg.solve(both.T @ both + damping * np.eye(len(pairs)), both.T)
    return blur[lags - gap - pairs] @ fitted


@compiled
def _echoes(outer: Array, middle: Array, causal: Array, delay: int) -> Array:
    """Each sample of the outer leg through the filter of the pairs centred `delay` above it.

    Traces are columns here, so that the loops over them vectorise.
    """
    count, (samples, rows) = len(causal), outer.shape
    echoes, taps = (
        np.zeros((samples + count, rows), np.float32),
        np.zeros((count, rows), np.float32),
    )
    pairs = np.zeros_like(taps)
    for t in range(samples):
        for lag in range(count):
            lower = t - delay + lag // 2
            if lag <= lower < samples:
                above, below = middle[lower - lag], outer[lower]
                for row in range(rows):
                    pairs[lag, row] += above[row] * below[row]
        np.dot(causal.T, pairs, taps)
        for tap in range(count):
            echo = echoes[t + tap]
            for row in range(rows):
                echo[row] += taps[tap, row] * outer[t, row]
    return echoes[count // 2 : count // 2 + samples]
