"""Differential moveout: moving a trace to another midpoint, offset, azimuth and depth.

An event has a zero-offset time t0, a sloth s (squared slowness) along the line, and a slope p,
the gradient of t0. At a midpoint m further on, with the receiver at (x, y) from the source, it
arrives as from a dipping plane:

    t^2 = (t0 + p.m)^2 + (x^2 + y^2) (s + px^2 / 4) - (x px + y py)^2 / 4
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seisproc.gather import Array
from seisproc.methods.survey.grid import Grid
from seisproc.numerics.compiled import compiled
from seisproc.numerics.sinc import PHASE_BITS, sinc_taps

# Shaped traces are oversampled, with most of their energy under 0.3 of the Nyquist frequency.
TAPS = sinc_taps(1 << PHASE_BITS, count=4, band=0.3)


@dataclass(frozen=True)
class Stations:
    """The two ends of some traces, each (n, dimensions) survey coordinates in m."""

    source: Array
    receiver: Array

    def __getitem__(self, rows: Array | slice) -> "Stations":
        return Stations(self.source[rows], self.receiver[rows])

    @cached_property
    def midpoints(self) -> Array:
        return (self.source + self.receiver) / 2

    @cached_property
    def offsets(self) -> Array:
        """The vectors from source to receiver."""
        return self.receiver - self.source

    @cached_property
    def distances(self) -> Array:
        return np.linalg.norm(self.offsets, axis=1)


@dataclass(frozen=True)
class Recorded:
    """Shaped traces (n, samples), which start at time zero, and where they lie.

    Attributes:
        delays: How much later in s their vertical arrivals are than at the depth wanted.
    """

    traces: Array
    stations: Stations
    delays: Array

    def __getitem__(self, rows: Array) -> "Recorded":
        return Recorded(self.traces[rows], self.stations[rows], self.delays[rows])


@dataclass(frozen=True)
class Moveout:
    """The events under each node of a grid, by zero-offset time.

    Attributes:
        sloth: (nodes, samples) float32, in s2/m2.
        slopes: (nodes, 2, samples) float32, in s/m along the line and across it.
        interval: Of these and of the traces that are read, in s.
    """

    grid: Grid
    sloth: Array
    slopes: Array
    interval: float

    def scale(self, traces: Array, stations: Stations, undo: bool = False) -> None:
        """Take out crossline spreading, in place: multiply by velocity times the root of time."""
        nodes = self.grid.nearest(stations.midpoints)
        offsets = self._scaled(stations.offsets)
        _scale(traces, self.sloth, self.slopes, nodes, offsets, self.interval, undo)

    def blend(
        self, recorded: Recorded, rows: Array, weights: Array, wanted: Stations, step: int = 1
    ) -> Array:
        """Move traces to the wanted stations and add them up. On a line they have line sources.

        Args:
            rows, weights: (wanted, k) recorded traces that make each new one, and their weights.
            step: Only every step-th sample is made.
        """
        out = np.zeros((len(rows), -(-recorded.traces.shape[1] // step)), np.float32)
        shifts = self._scaled(recorded.stations.midpoints[rows] - wanted.midpoints[:, None])
        _blend(
            recorded.traces, rows, weights.astype(np.float32), shifts,
            self._scaled(recorded.stations.offsets[rows]), self._scaled(wanted.offsets),
            (recorded.delays[rows] / self.interval).astype(np.float32),
            self.sloth, self.slopes, self.grid.nearest(wanted.midpoints),
            step, len(self.grid.shape) == 1, out,
        )  # fmt: skip
        return out

    def move(self, recorded: Recorded, wanted: Stations, step: int = 1) -> Array:
        """As `blend`, with each trace moved to stations of its own."""
        each = np.arange(len(recorded.traces))[:, None]
        return self.blend(recorded, each, np.ones(each.shape), wanted, step)

    def _scaled(self, vectors: Array) -> Array:
        """(..., dimensions) in m, as (..., 2) that give samples when multiplied by a slowness."""
        return in_plane(vectors / self.interval).astype(np.float32)


def in_plane(vectors: Array) -> Array:
    """(..., dimensions) vectors as (..., 2): a line has nothing across it."""
    return vectors if vectors.shape[-1] == 2 else np.concatenate([vectors, 0 * vectors], axis=-1)


@compiled
def offset_term(sloth: Array, px: Array, py: Array, x: Array, y: Array) -> Array:
    """What an offset (x, y) adds to an event's squared time."""
    turn = y * (y * (px * px - py * py) - np.float32(2) * x * px * py)
    return (x * x + y * y) * sloth + np.float32(0.25) * turn


@compiled
def _follow(sloth: Array, slopes: Array, offset: Array, step: int, met: Array) -> None:
    """Fill `met` with the zero-offset time, sloth and slopes of the event at each sample."""
    x, y, count = offset[0], offset[1], met.shape[1]
    arrivals, latest = np.empty(len(sloth), np.uint32), np.zeros(count + 1, np.uint32)
    for row in range(len(sloth)):
        time = np.sqrt(np.float32(row) ** 2 + (x * x + y * y) * sloth[row])
        arrivals[row] = np.uint32(min(np.ceil(time / np.float32(step)), np.float32(count)))
    # An event cannot overtake those above it. A search for each sample would be slower.
    sample = event = np.uint32(0)
    for row in range(1, len(sloth)):
        sample = max(sample, arrivals[row])
        latest[sample] = row
    for i in range(count):
        event = max(event, latest[i])
        met[1, i], met[2, i], met[3, i] = sloth[event], slopes[0, event], slopes[1, event]
    for i in range(met.shape[1]):
        added = np.float32(offset_term(met[1, i], met[2, i], met[3, i], x, y))
        met[0, i] = np.sqrt(max(np.float32(i * step) ** 2 - added, np.float32(0)))


@compiled
def _scale(
    traces: Array,
    sloth: Array,
    slopes: Array,
    nodes: Array,
    offsets: Array,
    interval: float,
    undo: bool,
) -> None:
    met = np.empty((4, traces.shape[1]), np.float32)
    for n in range(len(traces)):
        _follow(sloth[nodes[n]], slopes[nodes[n]], offsets[n], 1, met)
        for i in range(met.shape[1]):
            gain = np.sqrt(np.float32(max(i, 1) * interval) / met[1, i])
            traces[n, i] *= np.float32(1) / gain if undo else gain


@compiled
def _blend(
    traces: Array,
    rows: Array,
    weights: Array,
    shifts: Array,
    offsets: Array,
    new_offsets: Array,
    delays: Array,
    sloth: Array,
    slopes: Array,
    nodes: Array,
    step: int,
    cylindrical: bool,
    out: Array,
) -> None:
    count = out.shape[1]
    one, two, phases = np.float32(1), np.float32(2), np.float32(1 << PHASE_BITS)
    last = np.float32(traces.shape[1] - 3)
    met, gains = np.empty((4, count), np.float32), np.empty(count, np.float32)
    cells = np.empty(count, np.uint32)
    for n in range(len(out)):
        _follow(sloth[nodes[n]], slopes[nodes[n]], new_offsets[n], step, met)
        t0, s, px, py = met[0], met[1], met[2], met[3]
        new_x, new_y = new_offsets[n]
        for k, weight in enumerate(weights[n]):
            if weight == 0:
                continue
            (x, y), (along, across) = offsets[n, k], shifts[n, k]
            delay, trace = delays[n, k], traces[rows[n, k]]
            for i in range(count):  # Apart from the reading, so that this vectorises.
                time = np.float32(i * step)
                later = delay + px[i] * along + py[i] * across
                squared = time * time + later * (two * t0[i] + later)
                squared += offset_term(s[i], px[i], py[i], x, y)
                squared -= offset_term(s[i], px[i], py[i], new_x, new_y)
                at = min(np.sqrt(max(squared, one)), last)
                gain = weight * np.float32((squared >= one) & (at < last))
                # A stretched pulse gains as much area as a spherical wave gains amplitude at the
                # nearer offset, which leaves only the change of depth to allow for.
                gain *= min(max(one + later / max(t0[i], one), np.float32(0)), two)
                gain *= np.sqrt(time / at) if cylindrical else one
                cells[i], gains[i] = np.uint32((at - one) * phases + one / two), gain
            for i in range(count):  # Unsigned indices are not checked for wrapping.
                near, phase = np.uint32(cells[i] >> PHASE_BITS), cells[i] % np.uint32(len(TAPS) - 1)
                value = np.float32(0)
                for tap in range(TAPS.shape[1]):
                    value += TAPS[phase, tap] * trace[near + np.uint32(tap)]
                out[n, i] += gains[i] * value
