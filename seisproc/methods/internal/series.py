"""The attenuator and the eliminator, on plane-wave traces.

Both return multiples with the sign that they have in the data, so the attenuator's is minus b3.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisproc.gather import Array, SourceKind, Water
from seisproc.methods.internal.absorption import Absorption, compensate
from seisproc.methods.internal.settings import InternalSettings
from seisproc.methods.internal.tau_p import TauP
from seisproc.methods.internal.transmission import (
    eliminator_gain,
    recorded,
    short_of_total,
    transmission,
)
from seisproc.methods.internal.triple_sum import triple_sum
from seisproc.methods.wavelet.fitted import FittedWavelet
from seisproc.numerics.compiled import compiled
from seisproc.numerics.envelope import energy_quantile
from seisproc.numerics.spectrum import FrequencyAxis
from seisproc.numerics.taper import ramp

# The result reaches into the tapered edges of the gather, up to this many times their energy.
OUTRUN = 15


@dataclass(frozen=True)
class InternalRequest:
    """What the attenuator and the eliminators share.

    Attributes:
        epsilon: Least time in s between a generator and the reflectors below it. None takes
            it from the data's pulse.
        generators: The first and last zero-offset time in s, as on the record, of the reflectors
            that turn multiples down. Both follow the moveout of water. None allows all.
        top: Highest frequency predicted, in Hz. None takes it from the data.
        fitted: What an earlier step found of the wavelet. It serves where none is given.
    """

    source: SourceKind = "point"
    water: Water = Water()
    epsilon: float | None = None
    generators: tuple[float, float] | None = None
    absorption: Absorption | None = None
    top: float | None = None
    settings: InternalSettings = InternalSettings()
    fitted: FittedWavelet | None = None

    def gap(self, b1: TauP) -> int:
        """Epsilon in samples of b1."""
        return max(round((self.epsilon or b1.epsilon) / b1.interval), 1)


@dataclass(frozen=True)
class Prediction:
    """Arrays of the shape of b1's traces.

    Attributes:
        multiples: Those longer than epsilon.
        outer, middle: The legs that they were made of.
        transmission: Two-way, down to just below each sample.
        attenuated: Each sample's weight as a generator, from 0 to 1.
        eliminated: How much of the correction for transmission it was given, from 0 to 1.
    """

    multiples: Array
    outer: Array
    middle: Array
    transmission: Array
    attenuated: Array
    eliminated: Array


def attenuator(b1: TauP, request: InternalRequest) -> Prediction:
    """First-order multiples, too weak by the transmission down to their generator.

    Lin (2016), equation 3.11; with absorption, Wu (2017), equation 8.4.
    """
    gap, (middle, through, allowed) = request.gap(b1), _generators(b1, request)
    multiples = -b1.unpaired(triple_sum(b1.traces, middle, gap), b1.settings.water_level)
    return Prediction(multiples, b1.traces, middle, through, allowed, np.zeros_like(allowed))


def eliminator(b1: TauP, request: InternalRequest, known: Array | None = None) -> Prediction:
    """Multiples of every order at their true size (Zou and Weglein, equations 4 and 5).

    The eliminator wants primaries as input, and b1 + b3 stands in for them. Each further round
    feeds back the data less the last round's multiples, which converges only because the higher
    orders are predicted too. Multiples shorter than epsilon stay in those primaries, whose pulse
    they shape as they do that of the longer multiples.

    Args:
        known: The transmission below each sample. None estimates it from the data.
    """
    gap, axis, settings = request.gap(b1), b1.axis, b1.settings
    gentle = b1.pulse.pair_filter(axis.omega, settings.feedback_level)
    middle, through, allowed = _generators(b1, request)
    trusted = short_of_total(through, b1, gap, settings.eliminated)
    multiples = -b1.unpaired(triple_sum(b1.traces, middle, gap), settings.feedback_level)
    inside = recorded(b1, multiples, gap)
    reached = np.minimum(OUTRUN * inside, 1)

    outer, middle = np.zeros((2, *multiples.shape), np.float32)
    last_change = _power(b1.traces)
    rows = np.flatnonzero(allowed.any(axis=1))
    for _ in range(settings.rounds):
        if not len(rows):
            break
        part = b1[rows]
        primaries = part.traces - inside[rows] * multiples[rows]
        if known is None:
            used = transmission(b1.energy(compensate(primaries, part, request.absorption, 1)), gap)
        else:
            used = known[rows]
        gain = eliminator_gain(used, gap, settings.eliminated[1])
        weights = allowed[rows] * (1 + trusted[rows] * (gain - 1))
        generators = weights * compensate(primaries, part, request.absorption, 2)
        # Multiples made inside the tail are weaker than its peglegs by the square of its energy.
        tails = (_tail(leg, np.sqrt(settings.settled), gap) for leg in (primaries, generators))
        strong = generators * (np.arange(axis.samples) < np.maximum(*tails) + gap)
        update = axis.inverse(reverberations(primaries, strong, gap, axis, gentle))

        # A trace keeps what it had if its rounds stop converging, or its series resonates.
        change = _power(inside[rows] * (update - multiples[rows]))
        rings = _power(reached[rows] * update) > _power(part.traces)
        better = (change < last_change[rows]) & ~rings
        rows, change, update = rows[better], change[better], update[better]
        # The rounds converge at least this fast, so the next one's change is known beforehand.
        to_come = change * np.sqrt(change / last_change[rows])
        multiples[rows], last_change[rows], through[rows] = update, change, used[better]
        outer[rows], middle[rows] = primaries[better], generators[better]
        rows = rows[to_come > settings.settled * _power(update)]

    # The edges of the band were kept out of the rounds; they get the first order.
    b3 = triple_sum(outer, middle, gap)
    full, fed = (
        partial(b1.pulse.pair_filter, level=x)
        for x in (settings.water_level, settings.feedback_level)
    )
    multiples -= b1.filtered(b3, lambda omega: full(omega) - fed(omega))
    multiples *= reached
    return Prediction(multiples, outer, middle, through, allowed, trusted * allowed)


def _generators(b1: TauP, request: InternalRequest) -> tuple[Array, Array, Array]:
    """The attenuator's middle leg, the transmission by b1, and the generators' weights."""
    gap = request.gap(b1)
    through = transmission(b1.energy(compensate(b1.traces, b1, request.absorption, 1)), gap)
    allowed = short_of_total(through, b1, gap, b1.settings.attenuated)
    if request.generators:
        first, last = ((time - b1.delay) * b1.cosines for time in request.generators)
        # A reflector just inside the window counts in full, with the whole of its pulse.
        periods_outside = np.maximum(first - b1.times, b1.times - last) * b1.pulse.peak
        allowed *= ramp(2 - 2 * periods_outside)
    return allowed * compensate(b1.traces, b1, request.absorption, 2), through, allowed


def _power(traces: Array) -> Array:
    return np.einsum("ij,ij->i", traces, traces)


def _tail(traces: Array, fraction: float, gap: int) -> Array:
    """(rows, 1): a multiple of `gap` from which only this fraction of a trace's energy is left."""
    gap = min(gap, traces.shape[1])
    pieces = traces[:, : traces.shape[1] // gap * gap].reshape(len(traces), -1, gap)
    spent = energy_quantile(np.einsum("ijk,ijk->ij", pieces, pieces), 1 - fraction)
    return gap * (spent[:, None] + 1)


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
    shift = step**gap
    filters = np.array([step, pair_filter * shift])
    parts = np.array([filters.real, filters.imag], np.float32)
    samples = primaries.shape[1]
    deeper = np.zeros((len(primaries), 2 * samples + 2), np.float32)
    deeper[:, : max(samples - gap, 0)] = primaries[:, gap:]
    generators = np.pad(generators.astype(np.float32, copy=False), ((0, 0), (0, 1)))
    # Below the last generator, V is only a spectrum. The climb takes two samples at a time.
    last = ((generators != 0) * np.arange(samples + 1, dtype=np.int32)).max(axis=1)
    starts = last + 2 - last % 2
    tails = sliding_window_view(deeper, samples, axis=1)[np.arange(len(deeper)), starts]
    response = _climb(axis.forward(tails), starts, deeper, generators, parts)
    return (response - axis.forward(deeper[:, :samples])) * shift.astype(np.complex64)


@compiled
def _climb(response: Array, starts: Array, legs: Array, generators: Array, filters: Array) -> Array:
    """From each row's V at its start, which is overwritten, to V at its top.

    V is kept as a fraction, in real and imaginary parts, so that frequencies vectorise.
    """
    step_re, pair_re = filters[0, 0], filters[0, 1]
    step_im, pair_im = filters[1, 0], filters[1, 1]
    count = len(step_re)
    for row in range(len(legs)):
        top_re, top_im = response[row].real.copy(), response[row].imag.copy()
        low_re, low_im = np.ones(count, np.float32), np.zeros(count, np.float32)
        for t in range(starts[row] - 2, -1, -2):
            lower, upper = (
                (legs[row, t + 1], generators[row, t + 1]),
                (legs[row, t], generators[row, t]),
            )
            for f in range(count):
                a, b, c, d = top_re[f], top_im[f], low_re[f], low_im[f]
                for primary, generator in (lower, upper):
                    a, b = (
                        a * step_re[f] - b * step_im[f] + primary * c,
                        a * step_im[f] + b * step_re[f] + primary * d,
                    )
                    c += generator * (a * pair_re[f] - b * pair_im[f])
                    d += generator * (a * pair_im[f] + b * pair_re[f])
                top_re[f], top_im[f], low_re[f], low_im[f] = a, b, c, d
        for f in range(count):
            # Complex division would raise where a trace diverges; the caller discards those.
            low = complex(np.float64(low_re[f]), -low_im[f])
            size = low.real**2 + low.imag**2
            response[row, f] = complex(top_re[f], top_im[f]) * low * (1 / size)
    return response
