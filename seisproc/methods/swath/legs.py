"""Traces between any two points, made from recorded ones, and sums of them over bounce points.

A leg is made, used for every shot of a group, and forgotten. A
wavefield is complex64, (frequencies, points, columns): a column is one shot, or one window of it.
"""

from collections.abc import Callable, Iterator

import numpy as np

from seisproc.gather import Array
from seisproc.methods.survey.differential_moveout import Moveout, Recorded, Stations
from seisproc.methods.survey.neighbours import Neighbours
from seisproc.methods.survey.regularise import BINS, count_moves
from seisproc.methods.survey.tile import STEP
from seisproc.methods.swath.aperture import Aperture
from seisproc.methods.swath.layout import parts
from seisproc.methods.swath.recording import Recording
from seisproc.numerics.compiled import compiled
from seisproc.numerics.spectrum import FrequencyAxis

# Gives other traces in place of shaped ones (n, samples) with these offsets (n,) in m.
Edit = Callable[[Array, Array], Array]
# Some of the legs of a block at a time, with their numbers in it. Silent ones are left out.
Pieces = Iterator[tuple[Array, Array]]


class Legs:
    """Legs keep every `STEP`-th shaped sample.

    Attributes:
        moves: As `Regular.moves`, for the first station of each block that has been made.
    """

    def __init__(self, recording: Recording, moveout: Moveout) -> None:
        self.recording, self.moveout, self.plan = recording, moveout, recording.plan
        self.samples = -(-recording.shaping.samples // STEP)
        self.interval = STEP * recording.shaping.interval
        self.moves = np.zeros((2, BINS), int)
        self._held: _Patch | None = None

    def traces(self, sources: Array, nodes: Array) -> Array:
        """(nodes, sources, samples): whole shots, each trace blended from several."""
        shots = np.zeros((len(nodes), len(sources), self.samples), np.float32)
        aperture = Aperture.everywhere(self.plan, sources, nodes)
        for ones, others, pieces in self._blocks(aperture, blended=True):
            for numbers, legs in pieces:
                shots[others[numbers % len(others)], ones[numbers // len(others)]] = legs
        return shots

    def apply(
        self,
        aperture: Aperture,
        field: Array,
        axis: FrequencyAxis,
        correlate: bool = False,
        edit: Edit | None = None,
    ) -> Array:
        """Convolve a wavefield at the nodes with the legs, and sum it at each station.

        `edit` changes the recorded traces first.
        """
        total = np.zeros((len(field), len(aperture.stations), field.shape[2]), np.complex64)
        for stations, nodes, pieces in self._blocks(aperture, edit=edit):
            spectra = np.zeros((len(field), len(stations), len(nodes)), np.complex64)
            for numbers, legs in pieces:
                values = axis.forward(legs)
                _place(
                    values.conj() if correlate else values, numbers, spectra.reshape(len(field), -1)
                )
            # A frequency at a time stays in the cache.
            for sums, matrix, values in zip(total, spectra, field, strict=True):
                sums[stations] += matrix @ values.take(nodes, axis=0)
                if aperture.reciprocal and stations[0] != nodes[0]:
                    sums[nodes] += matrix.T @ values.take(stations, axis=0)
        return total

    def moved(
        self, column: Array, axis: FrequencyAxis, stations: Array, shot: Stations, step: int = 1
    ) -> Array:
        """A shot's wavefield (frequencies, stations), as shaped traces at its own receivers."""
        traces = axis.finer(column.T, STEP, self.recording.shaping.samples)
        given = Stations(np.broadcast_to(shot.source[0], stations.shape), stations)
        rows, weights = Neighbours(given, self.plan.wavelength, self.plan.settings).find(shot)
        recorded = Recorded(traces, given, np.zeros(len(traces)))
        return self.moveout.blend(recorded, rows, weights, shot, step)

    def _blocks(
        self, aperture: Aperture, blended: bool = False, edit: Edit | None = None
    ) -> Iterator[tuple[Array, Array, Pieces]]:
        """Rows of stations and of nodes, and the tapered legs from each station to every node."""
        for blocks, rows in self.recording.patches(aperture.spans()):
            if not self._hold(rows, edit):
                continue
            for stations, nodes in (aperture.blocks[block] for block in blocks):
                if (weights := aperture.weights(stations, nodes)).any():
                    ends = aperture.stations[stations], aperture.nodes[nodes]
                    yield stations, nodes, self._make(*ends, weights, blended)

    def _hold(self, rows: Array, edit: Edit | None) -> bool:
        """Have these rows in memory; False if none of them is sound."""
        if not (self._held and self._held.serves(rows, edit)):
            self._held = None  # before the next patch needs its memory
            self._held = _Patch(self.recording, rows)
        self._held.apply(edit)
        return bool(len(self._held.sound))

    def _make(self, stations: Array, nodes: Array, weights: Array, blended: bool) -> Pieces:
        patch = self._held
        assert patch
        wanted = Stations(
            np.repeat(stations, len(nodes), axis=0), np.tile(nodes, (len(stations), 1))
        )
        taper = weights.ravel() * self.plan.offset_taper(wanted.distances)
        numbers = np.flatnonzero(taper)
        wanted, taper = wanted[numbers], taper[numbers]
        rows, blend = (patch.neighbours.find if blended else patch.neighbours.nearest)(wanted)
        rows, whole = patch.sound[rows], (numbers < len(nodes)) & (taper > 0.99)
        self.moves += count_moves(self.plan, patch.recorded.stations[rows[whole, 0]], wanted[whole])
        blend *= taper[:, None]
        for part in parts(len(rows), STEP * self.samples):
            legs = self.moveout.blend(patch.recorded, rows[part], blend[part], wanted[part], STEP)
            yield numbers[part], legs


@compiled
def _place(rows: Array, columns: Array, out: Array) -> None:
    """out[:, columns] = rows.T"""
    for i in range(len(out)):
        for j in range(len(columns)):
            out[i, np.uint32(columns[j])] = rows[j, i]


class _Patch:
    """Shaped traces, the numbers of the sound ones, and a search among those."""

    def __init__(self, recording: Recording, rows: Array) -> None:
        self.recorded, sound = recording.read(rows)
        self.rows, self.sound, plan = rows, np.flatnonzero(sound), recording.plan
        self.edit: Edit | None = None
        if len(self.sound):
            stations = self.recorded.stations[self.sound]
            self.neighbours = Neighbours(stations, plan.wavelength, plan.settings)

    def serves(self, rows: Array, edit: Edit | None) -> bool:
        """An edit cannot be undone."""
        return self.edit in (None, edit) and np.array_equal(self.rows, rows)

    def apply(self, edit: Edit | None) -> None:
        if edit and not self.edit:
            self.edit, traces = edit, self.recorded.traces
            for part in parts(*traces.shape):
                traces[part] = edit(traces[part], self.recorded.stations.distances[part])
