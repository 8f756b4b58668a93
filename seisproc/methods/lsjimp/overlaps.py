"""The normal equations of small shifts and scalings of events, which couple where they overlap."""

from typing import NamedTuple

import numpy as np

from seisproc.gather import Array
from seisproc.numerics.compiled import compiled


class Arrivals(NamedTuple):
    """Events as short waveforms on the traces.

    Attributes:
        shapes: (reflectors, phases, 2, samples): what a delay, and what a scaling, adds to a trace.
        target: Each event's reflector.
        sample, phase: (events, traces): where the shapes begin.
    """

    shapes: Array
    target: Array
    sample: Array
    phase: Array


@compiled
def normal_equations(
    arrivals: Arrivals, residual: Array, weights: Array, slopes: Array, columns: Array, kinds: Array
) -> tuple[Array, Array]:
    """Half of J'WJ, whose transpose is the other half, and J'Wr.

    Args:
        slopes: (events, terms, traces): how much of a shape an event adds to a trace for a unit
            change of an unknown.
        columns: (events, terms): which unknown that is.
        kinds: (terms,): which of the two shapes.
    """
    shapes, target, sample, phase = arrivals
    events, terms, traces = slopes.shape
    length, samples = shapes.shape[3], residual.shape[1]
    unknowns = columns.max() + 1
    normal, right = np.zeros((unknowns, unknowns)), np.zeros(unknowns)
    overlap, weighted = np.zeros((2, 2, traces), np.float32), np.zeros((2, traces), np.float32)
    for a in range(events):
        for trace in range(traces):
            start, shape = sample[a, trace], shapes[target[a], phase[a, trace]]
            on_delay = on_scale = np.float32(0)
            for i in range(max(start, 0), min(start + length, samples)):
                value = residual[trace, np.uint32(i)] * weights[trace, np.uint32(i)]
                on_delay += value * shape[0, np.uint32(i - start)]
                on_scale += value * shape[1, np.uint32(i - start)]
            for term in range(terms):
                on_shape = on_scale if kinds[term] else on_delay
                right[columns[a, term]] += on_shape * slopes[a, term, trace]
        for b in range(a + 1):
            if not _overlap(arrivals, weights, a, b, overlap):
                continue
            for term in range(terms):
                for kind in range(2):
                    product = overlap[kinds[term], kind]
                    for trace in range(traces):
                        weighted[kind, trace] = product[trace] * slopes[a, term, trace]
                for other in range(terms):
                    left, total = weighted[kinds[other]], np.float32(0)
                    for trace in range(traces):
                        total += left[trace] * slopes[b, other, trace]
                    normal[columns[a, term], columns[b, other]] += total / 2 if a == b else total
    return normal, right


@compiled
def _overlap(arrivals: Arrivals, weights: Array, a: int, b: int, overlap: Array) -> bool:
    """The weighted products of two events' shapes on each trace, and whether they meet at all."""
    shapes, target, sample, phase = arrivals
    length, meet = shapes.shape[3], False
    for trace in range(len(weights)):
        start, other_start = sample[a, trace], sample[b, trace]
        shape, other = shapes[target[a], phase[a, trace]], shapes[target[b], phase[b, trace]]
        dd = ds = sd = ss = np.float32(0)
        top = max(start, other_start, 0)
        bottom = min(start + length, other_start + length, weights.shape[1])
        for i in range(top, bottom):
            here, there = np.uint32(i - start), np.uint32(i - other_start)
            weight = weights[trace, np.uint32(i)]
            delay, scale = weight * shape[0, here], weight * shape[1, here]
            dd += delay * other[0, there]
            ds += delay * other[1, there]
            sd += scale * other[0, there]
            ss += scale * other[1, there]
        overlap[0, 0, trace], overlap[0, 1, trace] = dd, ds
        overlap[1, 0, trace], overlap[1, 1, trace] = sd, ss
        meet |= bottom > top
    return meet
