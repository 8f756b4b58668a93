"""Closing the loop along a line: refitting the near offsets until they explain their multiples.

A pegleg that bounces beside its source or its receiver has one leg in the gap, and the other was
recorded. So the multiples that are left tell the gap's error, as in EPSI. It is sought only where
the extrapolation was unsure, since elsewhere the fit would find nothing but primaries.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from seisproc import notes
from seisproc.gather import Array
from seisproc.methods.free_surface.closed_loop import sparse_weights
from seisproc.methods.survey.differential_moveout import Moveout, Recorded, Stations
from seisproc.methods.survey.neighbours import Neighbours
from seisproc.methods.survey.plan import Plan
from seisproc.methods.survey.regularise import Regular
from seisproc.numerics import fft
from seisproc.numerics.compiled import compiled
from seisproc.numerics.smoothing import running_mean
from seisproc.numerics.spectrum import FrequencyAxis
from seisproc.numerics.taper import ramp


class GapLegs:
    """The multiples that traces in the gap add to others: a linear operator and its adjoint.

    Args:
        width: The gap holds the pairs of nodes that are under this many apart.
        ends: (n, 2) nodes of the traces whose multiples are wanted.
        surface: What a bounce at the surface multiplies each frequency of `axis` by.

    Attributes:
        pairs: (m, 2) nodes of the gap's traces.
    """

    def __init__(
        self, regular: Regular, width: int, ends: Array, surface: Array, axis: FrequencyAxis
    ) -> None:
        self.legs, self.surface, self.axis = regular.spectra, surface.astype(np.complex64), axis
        one, other = regular.pairs.T
        self.pairs, self.ends = regular.pairs[other - one < width], ends
        # Each trace bounces at every node within the gap of either of its ends.
        near, far = ends[..., None], ends[:, ::-1, None]
        bounces = near + np.arange(1 - width, width)
        gap, legs = _numbers(self.pairs, near, bounces), _numbers(regular.pairs, far, bounces)
        found = (gap >= 0) & (legs >= 0)
        self.paths = np.nonzero(found)[0], gap[found], legs[found]
        # `Regular` holds half of each zero-offset trace.
        self.weights = (1 + (far == bounces))[found].astype(np.float32)
        self.growth = np.exp(2 * axis.damping * axis.interval * np.arange(axis.samples), dtype="f4")

    def spectra(self, gap: Array) -> Array:
        """(n, frequencies) multiples of the gap's (m, samples) traces."""
        traces, cells, legs = self.paths
        out = np.zeros((len(self.ends), len(self.surface)), np.complex64)
        given = self.axis.forward(gap) * self.surface
        _convolve(given, cells, self.legs, legs, self.weights, out, traces)
        return out

    def forward(self, gap: Array, emphasis: Array) -> Array:
        """The multiples as traces, with real weights on their frequencies."""
        return self.axis.inverse(self.spectra(gap) * emphasis)

    def adjoint(self, multiples: Array, emphasis: Array) -> Array:
        traces, cells, legs = self.paths
        out = np.zeros((len(self.pairs), len(self.surface)), np.complex64)
        given = self.axis.forward(multiples * self.growth).conj()
        _convolve(given, traces, self.legs, legs, self.weights, out, cells)
        return self.axis.inverse((out * (self.surface * emphasis)).conj()) / self.growth


class GapFit:
    """The gap of a tile, as it is seen from the `own` rows of those `recorded`."""

    def __init__(
        self, legs: GapLegs, recorded: Recorded, own: Array, moveout: Moveout, plan: Plan
    ) -> None:
        grid, interval, (one, other) = moveout.grid, legs.axis.interval, legs.pairs.T
        self.legs, self.moveout, self.plan, self.own = legs, moveout, plan, recorded[own]
        self.step, self.period = round(interval / moveout.interval), plan.period / interval
        # There is one unknown trace at each node, for all the gap's traces with that midpoint.
        nodes = np.column_stack([one + other, one + other + 1]).ravel() // 2
        halves, cells = np.full(len(nodes), 0.5, np.float32), np.arange(len(nodes)) // 2
        self.spread = sparse.csr_array((halves, (cells, nodes)), (len(one), grid.size))
        # The extrapolation is taken to be as far from the truth as from the nearest trace.
        wanted, width = Stations(grid.nodes[one], grid.nodes[other]), (other - one).max() + 1
        rows, weights = Neighbours(recorded.stations, plan.wavelength, plan.settings).find(wanted)
        weights[:, 0] -= weights.sum(axis=1)
        variance = self.spread.T @ moveout.blend(recorded, rows, weights, wanted, self.step) ** 2
        variance = running_mean(variance, 3, 1.5 * self.period) / np.float32(width)
        taper = (1 - ((other - one) / width) ** 2) * grid.weights[one] * grid.weights[other]
        self.uncertainty = self.spread @ np.sqrt(abs(variance)) * taper[:, None].astype(np.float32)

    def correction(self, multiples: Array) -> Array:
        """What the refitted gap adds to the own traces' (n, samples) shaped multiples."""
        own, moveout, axis = self.own, self.moveout, self.legs.axis
        nodes = Stations(*moveout.grid.nodes[self.legs.ends.T])
        left = replace(own, traces=own.traces - multiples)
        spectra = self.legs.spectra(self._solve(moveout.move(left, nodes, self.step)))
        change = fft.irfft(spectra, self.step * axis.length, keep=multiples.shape[1])
        times = moveout.interval * np.arange(change.shape[1])
        change *= (self.step * np.exp(axis.damping * times)).astype(np.float32)
        size = np.linalg.norm(change) / (np.linalg.norm(multiples) or 1)
        notes.record(loop_correction=round(float(size), 3))
        return moveout.move(Recorded(change, nodes, -own.delays), own.stations)

    def _solve(self, primaries: Array) -> Array:
        """The change to the gap's traces that leaves these primaries sparsest."""
        plan, legs, axis = self.plan, self.legs, self.legs.axis
        count, samples = self.spread.shape[1], axis.samples
        # Long waves are alike on many traces, so they would count many times over.
        emphasis = np.minimum(axis.frequencies * plan.period, 1).astype(np.float32) ** 2
        primaries = axis.inverse(axis.forward(primaries) * emphasis)
        times = axis.interval * np.arange(1, samples + 1)
        weights = plan.steep(self.own.stations.distances, times)
        weights *= ramp((times[-1] - times) / plan.period - 2)
        weights = (weights * sparse_weights(primaries, self.period)).astype(np.float32)

        def in_gap(unknowns: Array) -> Array:
            return self.uncertainty * (self.spread @ unknowns.reshape(count, samples))

        def gradient(traces: Array) -> Array:
            gap = self.uncertainty * legs.adjoint(weights * traces, emphasis)
            return np.ravel(self.spread.T @ gap)

        def normal(unknowns: Array) -> Array:
            return unknowns + gradient(legs.forward(in_gap(unknowns), emphasis))

        system = LinearOperator((count * samples,) * 2, normal, dtype=np.float32)
        return in_gap(cg(system, gradient(primaries), maxiter=plan.settings.gap_steps)[0])


def _numbers(pairs: Array, one: Array, other: Array) -> Array:
    """Where each two nodes are among sorted `pairs`, which have no holes; -1 if they are not."""
    low, apart = np.minimum(one, other), abs(one - other)
    starts = np.searchsorted(pairs[:, 0], np.arange(pairs.max() + 2))
    return np.where((low >= 0) & (apart < np.diff(starts)[low]), starts[low] + apart, -1)


@compiled
def _convolve(
    one: Array, rows: Array, other: Array, others: Array, weights: Array, out: Array, sums: Array
) -> None:
    """out[sums] += weights * one[rows] * other[others], where rows may repeat."""
    for n, weight in enumerate(weights):
        first, second, total = one[rows[n]], other[others[n]], out[sums[n]]
        for i in range(len(total)):
            total[i] += first[i] * second[i] * weight
