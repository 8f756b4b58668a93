"""Differential moveout: moving a trace to another offset and depth along hyperbolas."""

from dataclasses import dataclass

import numpy as np

from seisproc.gather import Array
from seisproc.numerics.compiled import compiled


@dataclass(frozen=True)
class Moveout:
    """Stacking velocities at a set of places, for traces that start at time zero.

    Attributes:
        sloth: (places, samples) float32 squared slownesses in s2/m2, by zero-offset time.
        interval: Of `sloth` and of the traces that are read, in s.
    """

    sloth: Array
    interval: float

    def scale(self, traces: Array, places: Array, offsets: Array, undo: bool = False) -> None:
        """Take out crossline spreading, in place: multiply by velocity times the root of time."""
        _scale(traces, self.sloth, places, self._in_samples(offsets), self.interval, undo)

    def blend(
        self,
        traces: Array,
        offsets: Array,
        delays: Array,
        sources: Array,
        weights: Array,
        places: Array,
        new_offsets: Array,
        step: int = 1,
        cylindrical: bool = False,
    ) -> Array:
        """Move traces to new offsets and add them up.

        Args:
            traces: (n, samples) float32.
            offsets, delays: Each trace's offset in m, and how much later in s its vertical
                arrivals are than the result's should be.
            sources, weights: (m, k) rows of `traces` that make each new trace, and their shares.
            places, new_offsets: Each new trace's row of `sloth`, and its offset in m.
            step: Only every step-th sample is made.
            cylindrical: For line sources. A stretched pulse gains as much area as a spherical
                wave gains amplitude at the nearer offset, so point sources need no scaling.
        """
        out = np.zeros((len(sources), -(-traces.shape[1] // step)), np.float32)
        old = self._in_samples(offsets), (delays / self.interval).astype(np.float32)
        new = places, self._in_samples(new_offsets)
        shares = weights.astype(np.float32)
        _blend(traces, *old, sources, shares, self.sloth, *new, step, cylindrical, out)
        return out

    def _in_samples(self, offsets: Array) -> Array:
        """Squared offsets that give squared samples when multiplied by a sloth."""
        return np.square(offsets / self.interval).astype(np.float32)


@compiled
def _follow(sloth: Array, squared_offset: float, step: int, vertical: Array, met: Array) -> None:
    """The zero-offset time and the sloth of the hyperbola through each sample of a trace."""
    row = 0
    for i in range(len(met)):
        time = np.float32(i * step)
        while row + 1 < len(sloth) and (row + 1) ** 2 + squared_offset * sloth[row + 1] <= time**2:
            row += 1
        met[i] = sloth[row]
        vertical[i] = np.sqrt(max(time * time - squared_offset * met[i], np.float32(0)))


@compiled
def _scale(
    traces: Array, sloth: Array, places: Array, squared_offsets: Array, interval: float, undo: bool
) -> None:
    vertical, met = np.empty_like(traces[0]), np.empty_like(traces[0])
    for n in range(len(traces)):
        _follow(sloth[places[n]], squared_offsets[n], 1, vertical, met)
        for i in range(len(met)):
            gain = np.sqrt(np.float32(max(i, 1) * interval) / met[i])
            traces[n, i] *= np.float32(1) / gain if undo else gain


@compiled
def _blend(
    traces: Array,
    squared_offsets: Array,
    delays: Array,
    sources: Array,
    weights: Array,
    sloth: Array,
    places: Array,
    new_squared_offsets: Array,
    step: int,
    cylindrical: bool,
    out: Array,
) -> None:
    count = out.shape[1]
    one, two, three, sixth = np.float32(1), np.float32(2), np.float32(3), np.float32(1 / 6)
    last = np.float32(traces.shape[1] - 3)
    vertical, met = np.empty(count, np.float32), np.empty(count, np.float32)
    cells, taps = np.empty(count, np.uint32), np.empty((4, count), np.float32)
    for n in range(len(out)):
        _follow(sloth[places[n]], new_squared_offsets[n], step, vertical, met)
        for source, weight in zip(sources[n], weights[n]):  # noqa: B905 (numba has no strict)
            if weight == 0:
                continue
            delay, trace = delays[source], traces[source]
            change = squared_offsets[source] - new_squared_offsets[n]
            for i in range(count):  # Cubic taps, apart from the reading so that this vectorises.
                time = np.float32(i * step)
                squared = time * time + change * met[i] + delay * (two * vertical[i] + delay)
                at = min(np.sqrt(max(squared, one)), last)
                share = weight * sixth * np.float32((squared >= one) & (at < last))
                share *= np.sqrt(time / at) if cylindrical else one
                u = at - np.floor(at)
                cells[i] = np.uint32(at - one)
                taps[0, i] = -share * u * (u - one) * (u - two)
                taps[1, i] = three * share * (u * u - one) * (u - two)
                taps[2, i] = -three * share * u * (u + one) * (u - two)
                taps[3, i] = share * u * (u * u - one)
            for i in range(count):
                near = trace[cells[i] :]
                out[n, i] += (
                    taps[0, i] * near[0]
                    + taps[1, i] * near[1]
                    + taps[2, i] * near[2]
                    + taps[3, i] * near[3]
                )
