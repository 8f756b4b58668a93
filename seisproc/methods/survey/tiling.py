"""Cutting a line into overlapping tiles that fit in memory, and estimating their cost."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from seisproc.errors import InputError
from seisproc.gather import Array, Geometry
from seisproc.methods.survey.exchange import OVERSAMPLING
from seisproc.methods.survey.grid import Grid
from seisproc.methods.survey.near_offsets import fitted_step
from seisproc.methods.survey.plan import LOWEST_TOP, Plan, shot_rows
from seisproc.methods.survey.series import Series
from seisproc.methods.survey.tile import PADDING, STEP

GIGABYTE = 1e9
# Bytes that a process holds before it reads a trace, and for each trace's header and geometry.
PROGRAM, HEADER = 0.3e9, 800
# Copies of the samples that are held of each trace that is read, written, and fitted in the loop.
READ_COPIES, WRITTEN_COPIES, FITTED_COPIES = 3, 4, 6
# Moving one sample of a trace to the grid costs this many operations of a matrix product.
MOVEOUT_OPERATIONS = 400
# Each attempt to fit shrinks the tiles, or an option, to this fraction.
SHRINK = 0.8
# The remedies offered leave this much room, since only some shots are tried.
MARGIN = 1.05


@dataclass(frozen=True)
class Tile:
    """Whole shots, by their index in `Tiling.shots`.

    Attributes:
        own, read: The shots that it predicts, and those that it needs, which include them.
        nodes: Its grid's shape.
        memory, operations: Estimated peak bytes, and floating-point operations.
    """

    own: Array
    read: Array
    nodes: tuple[int, ...]
    memory: float
    operations: float


class Tiling:
    """The shots of a survey of live traces, each of `samples` samples, ready to be grouped."""

    def __init__(self, geometry: Geometry, plan: Plan, series: Series, samples: int) -> None:
        self.plan, self.series, self.samples = plan, series, samples
        self.shots = shot_rows(geometry)
        self._sizes = np.array([len(rows) for rows in self.shots])
        order, starts = np.concatenate(self.shots), np.cumsum(self._sizes) - self._sizes
        source, receiver = plan.frame.stations(geometry)
        self._sources = source[order[starts]]
        ends = [pick.reduceat(receiver[order], starts) for pick in (np.minimum, np.maximum)]
        self._stations = np.stack([self._sources, *ends], axis=1)
        self._midpoints = [(self._sources + end) / 2 for end in ends]

    def rows(self, tile: Tile) -> tuple[Array, Array]:
        """The rising rows of the geometry that a tile reads, and the mask of those it owns."""
        read, own = (
            np.concatenate([self.shots[i] for i in part]) for part in (tile.read, tile.own)
        )
        read.sort()
        return read, np.isin(read, own)

    def along(self, step: float) -> list[Array]:
        """The rows of a shot in each `step` m of a line, in order."""
        _, firsts = np.unique(self._sources[:, 0] // step, return_index=True)
        return [self.shots[index] for index in firsts]

    def central(self, count: int) -> Tile:
        """The tile of the shots nearest to the survey's centre."""
        centre = self._sources[np.argmin(_distances(self._sources, self._sources.mean(axis=0)))]
        return self._tile(np.argsort(_distances(self._sources, centre))[:count], self.plan)

    def cut(self, memory: float = np.inf, workers: int = 1) -> list[Tile]:
        """The largest useful tiles of which `workers` at a time fit in `memory` bytes."""
        # A tile as wide as its margins wastes little on them, and a wider one only costs memory.
        width, smallest = self.plan.longest + 2 * self.plan.aperture, self._smallest(self.plan)
        while width >= SHRINK * min(self.plan.spacing, self.plan.longest):
            tiles = self._cut(width)
            if peak_memory(tiles, workers) <= memory:
                return tiles
            if smallest * min(workers, len(tiles)) > memory:
                break
            width *= SHRINK
        raise InputError(
            f"The smallest tiles need {smallest / GIGABYTE:.2f} GB each, and the budget is"
            f" {memory / GIGABYTE:.3g} GB for {workers} worker{'s' * (workers > 1)}",
            f"It would fit with {', or '.join(self._remedies(memory, workers))}",
        )

    def _cut(self, width: float) -> list[Tile]:
        along = self._sources[:, 0] - self._sources.min()
        extent = along.max() * (1 + 1e-9) + 1e-6
        cells = (along / extent * np.ceil(extent / width)).astype(int)
        which = np.unique(cells, return_inverse=True)[1]
        return [self._tile(np.flatnonzero(which == i), self.plan) for i in range(which.max() + 1)]

    def _smallest(self, plan: Plan) -> float:
        """The bytes of the most costly tile of one shot, among shots spread over the survey."""
        tried = np.unique(np.linspace(0, len(self.shots) - 1, 25).astype(int))
        return max(self._tile(shot[None], plan).memory for shot in tried)

    def _remedies(self, memory: float, workers: int) -> Iterator[str]:
        """Options that would each make the job fit."""
        plan, needed = self.plan, MARGIN * self._smallest(self.plan)
        yield f"--memory {np.ceil(10 * needed * workers / GIGABYTE) / 10:g}"
        if needed <= memory:
            yield f"--workers {min(int(memory // needed), workers - 1) or 1}"
        fractions = SHRINK ** np.arange(1, 11)
        lower = {
            "--top-frequency": {f: replace(plan, top=f) for f in np.ceil(plan.top * fractions)},
            "--aperture": {
                a: replace(plan, aperture=a) for a in np.ceil(plan.aperture * fractions)
            },
        }
        for option, plans in lower.items():
            for value, smaller in plans.items():
                if smaller.top * plan.period < LOWEST_TOP:
                    break
                if MARGIN * self._smallest(smaller) * workers <= memory:
                    yield f"{option} {value:g}"
                    break

    def _tile(self, own: Array, plan: Plan) -> Tile:
        grid = plan.grid_around(np.concatenate(self._stations[own]))
        read = np.union1d(own, np.flatnonzero(plan.serves(grid, *self._midpoints)))
        traces, written = self._sizes[read].sum(), self._sizes[own].sum()
        counts = _mode_counts(plan, grid)
        pairs, modes = _pair_count(plan, grid), counts[-1]
        shaped = 4 * OVERSAMPLING * plan.top * plan.duration
        spectra = 8.0 * pairs * (len(counts) + 4)
        matrices = 8.0 * (grid.size**2 + 3 * grid.size * modes + 4 * modes**2)
        up_going, image = 8.0 * len(own) * counts.sum(), self.series.memory(plan, modes)
        memory = PROGRAM + traces * (HEADER + 4.0 * READ_COPIES * self.samples)
        # The refit of the near offsets holds the regular traces, and copies of those that it fits.
        refit = (
            0
            if self.series.migrates
            else spectra + FITTED_COPIES * written * shaped / fitted_step(plan)
        )
        memory += max(
            spectra + traces * shaped,
            spectra + matrices + image + up_going,
            refit + up_going + written * shaped,
            written * (2 * shaped + 4.0 * WRITTEN_COPIES * self.samples),
        )
        blended = plan.settings.on_a_line.traces
        moving = MOVEOUT_OPERATIONS * blended * pairs * shaped / 4 / STEP
        reducing = 4.0 * grid.size * np.sum((grid.size + counts) * counts)
        operations = moving + reducing + self.series.operations(plan, counts, len(own))
        return Tile(own, read, grid.shape, float(memory), float(operations))


def peak_memory(tiles: list[Tile], workers: int) -> float:
    """Bytes in use when the largest tiles run together."""
    return sum(sorted(tile.memory for tile in tiles)[-workers:])


def _distances(points: Array, centre: Array) -> Array:
    return np.linalg.norm(points - centre, axis=1)


def _mode_counts(plan: Plan, grid: Grid) -> Array:
    """About how many modes each frequency uses."""
    hertz = np.arange(0, plan.top, 1 / (PADDING * plan.duration))
    return np.minimum(2 * hertz * grid.spacing / plan.water.velocity, 1) * grid.size + 1


def _pair_count(plan: Plan, grid: Grid) -> float:
    """The pairs of nodes within reach of each other."""
    steps = min(grid.size - 1, int(plan.reach / grid.spacing))
    return (steps + 1) * (grid.size - steps / 2)
