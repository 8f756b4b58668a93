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
from seisproc.methods.survey.exchange import CHUNK
from seisproc.methods.survey.neighbours import Neighbours
from seisproc.methods.survey.plan import Plan
from seisproc.methods.survey.regularise import Regular
from seisproc.numerics.compiled import compiled
from seisproc.numerics.smoothing import running_mean
from seisproc.numerics.spectrum import FrequencyAxis
from seisproc.numerics.taper import ramp


class GapLegs:
    """The multiples that traces in the gap add to others: a linear operator and its adjoint.

    The others are given by their `ends`, which are (n, 2) nodes.

    Args:
        width: The gap holds the pairs of nodes that are under this many apart.
        surface: What a bounce at the surface multiplies each frequency of `axis` by.

    Attributes:
        pairs: (m, 2) nodes of the gap's traces.
    """

    def __init__(self, regular: Regular, width: int, surface: Array, axis: FrequencyAxis) -> None:
        self.regular, self.width, self.axis = regular, width, axis
        self.surface = surface.astype(np.complex64)
        self.pairs = regular.pairs[np.diff(regular.pairs)[:, 0] < width]
        self.growth = np.exp(2 * axis.damping * axis.interval * np.arange(axis.samples), dtype="f4")

    def bounced(self, gap: Array, emphasis: Array | float = 1.0) -> Array:
        """The spectra of the gap's (m, samples) traces after a bounce, times real weights."""
        return self.axis.forward(gap) * (self.surface * emphasis)

    def spectra(self, bounced: Array, ends: Array) -> Array:
        """(n, frequencies) multiples."""
        traces, cells, legs, weights = self._paths(ends)
        out = np.zeros((len(ends), len(self.surface)), np.complex64)
        _convolve(bounced, cells, self.regular.spectra, legs, weights, out, traces)
        return out

    def forward(self, gap: Array, ends: Array, emphasis: Array) -> Array:
        """The multiples as traces."""
        return self.axis.inverse(self.spectra(self.bounced(gap, emphasis), ends))

    def adjoint(self, multiples: Array, ends: Array, emphasis: Array) -> Array:
        traces, cells, legs, weights = self._paths(ends)
        out = np.zeros((len(self.pairs), len(self.surface)), np.complex64)
        given = self.axis.forward(multiples * self.growth).conj()
        _convolve(given, traces, self.regular.spectra, legs, weights, out, cells)
        return self.axis.inverse((out * (self.surface * emphasis)).conj()) / self.growth

    def _paths(self, ends: Array) -> tuple[Array, Array, Array, Array]:
        """For each bounce: its trace, its leg in the gap, its other leg, and its weight."""
        # Each trace bounces at every node within the gap of either of its ends.
        near, far = ends[..., None], ends[:, ::-1, None]
        bounces = near + np.arange(1 - self.width, self.width)
        gap, legs = _numbers(self.pairs, near, bounces), _numbers(self.regular.pairs, far, bounces)
        found = (gap >= 0) & (legs >= 0)
        # `Regular` holds half of each zero-offset trace.
        weights = (1 + (far == bounces))[found].astype(np.float32)
        return np.nonzero(found)[0], gap[found], legs[found], weights


class GapFit:
    """The gap of a tile, as it is seen from the `own` rows of those `recorded`.

    Only steep arrivals are fitted, so a trace in each half wavelength of cable is enough.
    """

    def __init__(
        self, legs: GapLegs, recorded: Recorded, own: Array, moveout: Moveout, plan: Plan
    ) -> None:
        grid, interval, (one, other) = moveout.grid, legs.axis.interval, legs.pairs.T
        self.legs, self.moveout, self.plan = legs, moveout, plan
        self.step, self.period = round(interval / moveout.interval), plan.period / interval
        self.stations, self.delays = recorded.stations[own], recorded.delays[own]
        sources, receivers = self.stations.source, self.stations.receiver
        self.ends = np.column_stack([grid.nearest(sources), grid.nearest(receivers)])
        # Successive shots take different receivers, so that the gap is seen beside each.
        shots = np.unique(self.ends[:, 0], return_inverse=True)[1]
        places = np.rint(receivers[:, 0] / plan.group_interval) + shots
        self.fitted = np.flatnonzero(places % fitted_step(plan) == 0)
        self.own = recorded[own[self.fitted]]
        # There is one unknown trace at each node, for all the gap's traces with that midpoint.
        nodes = np.column_stack([one + other, one + other + 1]).ravel() // 2
        halves, cells = np.full(len(nodes), 0.5, np.float32), np.arange(len(nodes)) // 2
        self.spread = sparse.csr_array((halves, (cells, nodes)), (len(one), grid.size))
        # The extrapolation is taken to be as far from the truth as from the nearest trace.
        wanted, width = Stations(grid.nodes[one], grid.nodes[other]), legs.width
        rows, weights = Neighbours(recorded.stations, plan.wavelength, plan.settings).find(wanted)
        weights[:, 0] -= weights.sum(axis=1)
        variance = self.spread.T @ moveout.blend(recorded, rows, weights, wanted, self.step) ** 2
        variance = running_mean(variance, 3, 1.5 * self.period) / np.float32(width)
        taper = (1 - ((other - one) / width) ** 2) * grid.weights[one] * grid.weights[other]
        self.uncertainty = self.spread @ np.sqrt(abs(variance)) * taper[:, None].astype(np.float32)

    def correct(self, multiples: Array) -> None:
        """Add to the own traces' (n, samples) shaped multiples what the refitted gap does."""
        legs, moveout, axis = self.legs, self.moveout, self.legs.axis
        nodes = Stations(*moveout.grid.nodes[self.ends.T])
        left = replace(self.own, traces=self.own.traces - multiples[self.fitted])
        bounced = legs.bounced(self._solve(moveout.move(left, nodes[self.fitted], self.step)))
        size, changed = np.linalg.norm(multiples) or 1, 0.0
        for first in range(0, len(multiples), CHUNK):
            rows = slice(first, first + CHUNK)
            spectra = legs.spectra(bounced, self.ends[rows])
            change = axis.finer(spectra, self.step, multiples.shape[1])
            changed = np.hypot(changed, np.linalg.norm(change))
            on_nodes = Recorded(change, nodes[rows], -self.delays[rows])
            multiples[rows] += moveout.move(on_nodes, self.stations[rows])
        notes.record(loop_correction=round(float(changed / size), 3))

    def _solve(self, primaries: Array) -> Array:
        """The change to the gap's traces that leaves the fitted traces' primaries sparsest."""
        plan, legs, axis, ends = self.plan, self.legs, self.legs.axis, self.ends[self.fitted]
        count, samples = self.spread.shape[1], axis.samples
        # Long waves are alike on many traces, so they would count many times over.
        emphasis = np.minimum(axis.frequencies * plan.period, 1).astype(np.float32) ** 2
        primaries = axis.inverse(axis.forward(primaries) * emphasis)
        times = axis.interval * np.arange(1, samples + 1)
        weights = plan.steep(self.own.stations.distances, times)
        weights *= fitted_step(plan) * ramp((times[-1] - times) / plan.period - 2)
        weights = (weights * sparse_weights(primaries, self.period)).astype(np.float32)

        def in_gap(unknowns: Array) -> Array:
            return self.uncertainty * (self.spread @ unknowns.reshape(count, samples))

        def gradient(traces: Array) -> Array:
            gap = self.uncertainty * legs.adjoint(weights * traces, ends, emphasis)
            return np.ravel(self.spread.T @ gap)

        def normal(unknowns: Array) -> Array:
            return unknowns + gradient(legs.forward(in_gap(unknowns), ends, emphasis))

        system = LinearOperator((count * samples,) * 2, normal, dtype=np.float32)
        return in_gap(cg(system, gradient(primaries), maxiter=plan.settings.gap_steps)[0])


def fitted_step(plan: Plan) -> int:
    """One trace in this many is fitted."""
    return max(round(plan.wavelength / 2 / plan.group_interval), 1)


def _numbers(pairs: Array, one: Array, other: Array) -> Array:
    """Where each two nodes are among sorted `pairs`, which have no holes; -1 if they are not."""
    low, apart = np.minimum(one, other), abs(one - other)
    starts = np.searchsorted(pairs[:, 0], np.arange(pairs[-1, 1] + 2))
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
