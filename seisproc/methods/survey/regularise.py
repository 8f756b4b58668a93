"""Building a trace between every two nodes of a grid from those recorded (Wang and Hung)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from seisproc.gather import Array
from seisproc.methods.survey.differential_moveout import Moveout, Recorded, Stations
from seisproc.methods.survey.exchange import CHUNK
from seisproc.methods.survey.grid import Grid, Modes
from seisproc.methods.survey.neighbours import Neighbours
from seisproc.methods.survey.plan import Plan
from seisproc.numerics.spectrum import FrequencyAxis

# Distances moved are counted in this many bins, which span two wavelengths of midpoint
# and four times as much of offset. The last bin takes all beyond.
BINS = 40
# Columns of a triangle that are multiplied at once, by the rows in which they have traces.
BLOCK = 64


@dataclass(frozen=True)
class Regular:
    """Spectra of the traces between pairs of nodes, tapered at the grid's edges and far offsets.

    Attributes:
        pairs: (m, 2) node numbers; by reciprocity each pair is held once.
        spectra: (m, frequencies) complex64.
        moves: (2, BINS) counts of how far the nearest recorded trace was moved in midpoint and
            in offset; see `move_bins`.
    """

    pairs: Array
    spectra: Array
    moves: Array

    def halves(self, modes: Modes, counts: list[int]) -> Iterator[Array]:
        """Each frequency's triangle over its first `counts` modes. Rows are the higher node's."""
        size = modes.grid.size
        cells = self.pairs[:, 0].astype(np.intp) * size + self.pairs[:, 1]
        triangle = np.zeros((size, size), np.complex64)
        width = np.diff(self.pairs).max()
        for spectrum, count in zip(self.spectra.T, counts, strict=True):
            triangle.ravel()[cells] = spectrum
            projected = np.empty((size, count), np.complex64)
            for first in range(0, size, BLOCK):
                band = slice(max(first - width, 0), first + BLOCK)
                columns = slice(first, first + BLOCK)
                projected[columns] = modes.project(triangle[band, columns], count, band).T
            yield modes.project(projected, count)


def move_bins(plan: Plan) -> Array:
    """(2, BINS) lower edges in m of the bins of `Regular.moves`."""
    return np.outer([2, 8], np.arange(BINS)) * plan.wavelength / BINS


def count_moves(plan: Plan, recorded: Stations, wanted: Stations) -> Array:
    """`Regular.moves` for these recorded traces, each moved to the stations wanted."""
    shifts = np.linalg.norm(recorded.midpoints - wanted.midpoints, axis=1)
    moved = np.array([shifts, abs(recorded.distances - wanted.distances)])
    bins = np.minimum(moved / move_bins(plan)[:, 1:2], BINS - 1).astype(int)
    return np.array([np.bincount(kind, minlength=BINS) for kind in bins])


def regularise(
    recorded: Recorded, plan: Plan, moveout: Moveout, axis: FrequencyAxis, far_taper: float = 0
) -> Regular:
    """Blend each trace of `moveout`'s grid from its nearest neighbours, moved to its stations.

    The interval of `axis` is a multiple of the traces'. `far_taper` is as for `Plan.offset_taper`.
    """
    grid, pairs = moveout.grid, _pairs(moveout.grid, plan.reach)
    neighbours = Neighbours(recorded.stations, plan.wavelength, plan.settings)
    step = round(axis.interval / moveout.interval)
    spectra = np.empty((len(pairs), len(axis.omega)), np.complex64)
    moves = np.zeros((2, BINS), int)
    for first in range(0, len(pairs), CHUNK):
        one, other = pairs[first : first + CHUNK].T
        wanted = Stations(grid.nodes[one], grid.nodes[other])
        rows, weights = neighbours.find(wanted)
        taper = (
            grid.weights[one] * grid.weights[other] * plan.offset_taper(wanted.distances, far_taper)
        )
        # A matrix is its triangle plus the transpose, which counts the diagonal twice.
        weights *= (taper / (1 + (one == other)))[:, None]
        traces = moveout.blend(recorded, rows, weights, wanted, step)
        spectra[first : first + CHUNK] = axis.forward(traces)
        moves += count_moves(plan, recorded.stations[rows[taper > 0.99, 0]], wanted[taper > 0.99])
    return Regular(pairs, spectra, moves)


def _pairs(grid: Grid, reach: float) -> Array:
    """Every two nodes within reach of each other, and each node with itself, in order."""
    apart = KDTree(grid.nodes).query_pairs(reach, output_type="ndarray") @ [grid.size, 1]
    cells = np.sort(np.append(apart, np.arange(grid.size) * (grid.size + 1)))
    return np.column_stack(np.divmod(cells, grid.size)).astype(np.int32)
