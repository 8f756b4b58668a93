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


def short_triples(outer: Array, middle: Array, gap: int, b1: TauP) -> Array:
    """What `triple_sum` leaves out: the triples with one outer leg within `gap` of the middle one.

    Args:
        outer, middle: (traces, samples), with b1's pulse. If the middle leg is compensated for
            absorption, the filter is that of the elastic earth.
    """
    length = fft.fast_length(outer.shape[1] + 10 * gap)
    pulse = b1.pulse.spectrum(2 * np.pi * np.fft.rfftfreq(length, b1.interval))
    blur = fft.irfft(pulse * pulse.conj(), length)
    damping = (b1.settings.spectrum_error / _bedding(b1, gap, length)) ** 2
    causal = 2 * _causal_half(blur / blur[0], gap, damping)
    # Part of a pulse does not correlate as the whole does, so a pair counts once it has passed.
    arrays = (np.ascontiguousarray(each, np.float32) for each in (outer, middle, causal.T))
    return _echoes(*arrays, pulse_length(gap))


def _bedding(b1: TauP, gap: int, length: int) -> float:
    """The usual size of the normalised autocorrelation just beyond epsilon.

    It stands for that within epsilon. Where beds are thick it is nil, and so is their filter.
    """
    spectra = fft.rfft(b1.traces[b1.steep_rows].astype(float), length)
    lagged = fft.irfft(spectra * spectra.conj(), length, keep=4 * gap)
    return float(np.median(abs(lagged[:, gap:]) / lagged[:, :1])) + 1e-9 if len(lagged) else 1e-9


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
    """Each sample of the outer leg through the filter of the pairs centred `delay` above it."""
    count, samples = len(causal), outer.shape[1]
    echoes = np.zeros((len(outer), samples + count), np.float32)
    for row in range(len(outer)):
        taps = np.zeros(count, np.float32)
        for t in range(samples):
            for lag in range(count):
                lower = t - delay + lag // 2
                if lag <= lower < samples:
                    pair = middle[row, lower - lag] * outer[row, lower]
                    for tap in range(count):
                        taps[tap] += pair * causal[lag, tap]
            for tap in range(count):
                echoes[row, np.uint32(t + tap)] += taps[tap] * outer[row, t]
    return echoes[:, count // 2 : count // 2 + samples]
