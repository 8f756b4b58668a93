"""The recorded traces around a group of shots, read and shaped a patch at a time."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from seisproc.gather import Array
from seisproc.methods.survey.differential_moveout import Moveout, Recorded, Stations
from seisproc.methods.survey.exchange import CHUNK, PulseExchange
from seisproc.methods.survey.grid import Grid
from seisproc.methods.survey.plan import Plan
from seisproc.methods.survey.velocities import scan_moveout
from seisproc.methods.swath.archive import Archive, ShotMap, box
from seisproc.numerics.selection import at_most
from seisproc.numerics.smoothing import running_median

# A trace's energy is compared with that of this many traces of like offset.
COMPARED = 31


def search_margin(plan: Plan) -> Array:
    """How far in m a leg looks for a recorded trace: in each midpoint coordinate, and in offset.

    One from further away would be more than half tapered out.
    """
    settings = plan.settings
    margin = plan.wavelength * (settings.near + settings.taper) / 2
    return margin / np.array([1, 1, settings.over_an_area.offset_weight])


class Recording:
    """The live traces whose midpoints lie in a box, as rows. Only their places are held.

    Attributes:
        depth: In m. Traces are moved to sources and receivers at this depth.
        capacity: The most traces that may be held at once.
        loudest: As in `SwathSettings`.
    """

    def __init__(
        self,
        archive: Archive,
        shots: ShotMap,
        region: Array,
        plan: Plan,
        shaping: PulseExchange,
        depth: float,
        capacity: int,
        loudest: float,
    ) -> None:
        self.archive, self.plan, self.shaping = archive, plan, shaping
        self.depth, self.capacity, self.loudest = depth, capacity, loudest
        numbers, places = [], []
        for index in shots.index[shots.within(region) > 0]:
            traces = archive.shot(index)
            geometry = archive.geometry(traces)
            stations = Stations(*plan.frame.stations(geometry))
            used = geometry.live & _inside(stations.midpoints.T, region)
            numbers.append(traces[used])
            places.append(
                np.vstack([stations.midpoints.T, stations.distances], dtype="f4")[:, used]
            )
        self._numbers, self._places = np.concatenate(numbers), np.hstack(places)

    def patches(self, spans: Array) -> Iterator[tuple[Array, Array]]:
        """The numbers of some `spans`, and the rows that serve them, in parts that can be held.

        `spans` are (n, 2, 3) least and greatest midpoint coordinates and offsets.
        """
        everything = np.arange(len(spans)), np.arange(len(self._numbers), dtype=np.int32)
        if len(self._numbers) <= self.capacity:
            yield everything
            return
        margin, waiting = search_margin(self.plan), [everything]
        while waiting:
            chosen, rows = waiting.pop()
            wanted = box(np.concatenate(spans[chosen])) + np.outer([-1, 1], margin)
            rows = rows[_inside(self._places[:, rows], wanted)]
            if len(rows) <= self.capacity or len(chosen) == 1:
                yield chosen, rows[at_most(self.capacity, len(rows))]
                continue
            # Cut where the two halves will share the fewest traces.
            centres = spans[chosen].mean(axis=1)
            shared = np.ptp(spans[chosen], axis=1).mean(axis=0) + 2 * margin
            along = centres[:, np.argmax(np.ptp(centres, axis=0) / shared)]
            halves = np.array_split(chosen[np.argsort(along, kind="stable")], 2)
            waiting += [(half, rows) for half in halves]

    def read(self, rows: Array) -> tuple[Recorded, Array]:
        """These rows, shaped, and the mask of those that are neither silent nor noisy."""
        numbers, plan = np.sort(self._numbers[rows]), self.plan
        traces = np.empty((len(rows), self.shaping.samples), np.float32)
        ends, delays = np.empty((2, len(rows), 2)), np.empty(len(rows))
        for first in range(0, len(rows), CHUNK):
            part = slice(first, first + CHUNK)
            gather = self.archive.read(numbers[part])
            traces[part] = self.shaping.shape(gather, np.arange(len(gather)))
            ends[:, part] = plan.frame.stations(gather.geometry)
            depths = gather.geometry.source_depth + gather.geometry.receiver_depth
            delays[part] = (2 * self.depth - depths) / plan.water.velocity
        stations, energy = Stations(*ends), np.einsum("ij,ij->i", traces, traces)
        sound = energy > 0
        if len(outwards := np.flatnonzero(sound)[np.argsort(stations.distances[sound])]):
            usual = running_median(energy[outwards], COMPARED)
            sound[outwards] = energy[outwards] <= self.loudest * usual
        return Recorded(traces, stations, delays), sound

    def scan(self, grid: Grid) -> Moveout:
        """Velocities and dips, from the few traces that the scan uses, a strip at a time."""
        plan, samples = self.plan, self.shaping.samples
        spacing = plan.settings.scan_spacing * plan.wavelength
        each = plan.settings.scanned_traces + plan.settings.fitted_traces
        # A strip also needs the scans just beyond its two sides.
        lines = self.capacity / each / (np.ptp(grid.axes[1]) / spacing + 3) - 3
        width = max(int(lines * spacing / grid.spacing), 1)
        sloth, slopes = (
            np.empty((grid.size, samples), "f4"),
            np.empty((grid.size, 2, samples), "f4"),
        )
        for first in range(0, grid.shape[0], width):
            axes = grid.axes[0][first : first + width], grid.axes[1]
            strip = Grid(grid.spacing, axes, ())
            nodes = slice(first * grid.shape[1], first * grid.shape[1] + strip.size)
            sloth[nodes], slopes[nodes] = plan.water.velocity**-2, 0
            if len(rows := self._scanned(axes, spacing)):
                recorded, sound = self.read(rows)
                recorded.traces[~sound] = 0
                found = scan_moveout(recorded, self.shaping.interval, plan, strip)
                sloth[nodes], slopes[nodes] = found.sloth, found.slopes
        return Moveout(grid, sloth, slopes, self.shaping.interval)

    def _scanned(self, axes: tuple[Array, Array], spacing: float) -> Array:
        """The rows nearest to each of the scan's locations, and a sample of those around it."""
        settings, wavelength = self.plan.settings, self.plan.wavelength
        scan = Grid.covering(axes, spacing)
        region = np.array([(x[0] - spacing, x[-1] + spacing) for x in scan.axes]).T
        if not len(rows := np.flatnonzero(_inside(self._places[:2], region))):
            return rows
        tree, chosen = KDTree(self._places[:2, rows].T, balanced_tree=False), []
        for location in scan.nodes:
            nearest = range(1, min(settings.scanned_traces, tree.n) + 1)
            around = np.array(tree.query_ball_point(location, wavelength), int)
            around = around[np.argsort(self._places[2, rows[around]], kind="stable")]
            chosen.append(around[at_most(settings.fitted_traces, len(around))])
            chosen.append(tree.query(location, nearest)[1])
        return rows[np.unique(np.concatenate(chosen))]


def _inside(places: Array, region: Array) -> Array:
    """Which of (dimensions, n) places lie in a (2, dimensions) box."""
    low, high = region.astype(places.dtype)[..., None]
    return np.asarray(np.all((places >= low) & (places <= high), axis=0))
