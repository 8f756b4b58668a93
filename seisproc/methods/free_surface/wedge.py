"""One shot over a dipping water bottom, whose multiples a flat earth would mistime.

The water is a wedge, and each bounce turns the source's image about its edge by twice the dip.
The shot is shifted to look flat, and its multiples are shifted to the images' times. Layers under
the water bottom are taken to dip with it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from seisproc.gather import Array
from seisproc.methods.prepare.arrivals import NEIGHBOURS, peak_times
from seisproc.methods.prepare.shot import Shot
from seisproc.numerics.selection import at_most
from seisproc.numerics.sinc import read_between


@dataclass(frozen=True)
class Wedge:
    """A plane water bottom.

    Attributes:
        time: Two-way, at zero offset, in s.
        dip: In radians; positive where the water deepens towards positive offsets.
        delay: Of the wavelet's peak, in s.
    """

    time: float
    dip: float
    delay: float

    @classmethod
    def of(cls, shot: Shot) -> Self | None:
        """From the apex and moveout of the water bottom; None if its dip does not matter."""
        time, period = float(np.median(shot.water_bottom())), shot.period
        crossing = shot.geometry.offset / shot.water.velocity
        # Beyond 45 degrees, refractions may come first.
        rows = np.flatnonzero((abs(crossing) < time) & shot.traces.any(axis=1))
        rows = rows[at_most(6 * NEIGHBOURS, len(rows))]
        picks = peak_times(shot.muted[rows], period)
        picked, picks = crossing[rows][np.isfinite(picks)], picks[np.isfinite(picks)]
        if len(picks) < 2 * NEIGHBOURS:
            return None
        # (t - delay)^2 - crossing^2 = time^2 + 2 time crossing sin(dip), a line for each delay.
        delays = period * np.linspace(0, 2, 17)[:, None]
        squares = (picks - delays) ** 2 - picked**2
        first, second = np.triu_indices(len(picks), len(picks) // 3)
        run = picked[second] - picked[first]
        slopes = np.median((squares[:, second] - squares[:, first]) / (run + (run == 0)), axis=1)
        levels = squares - slopes[:, None] * picked
        best = np.argmin(np.mean(abs(levels - np.median(levels, axis=1, keepdims=True)), axis=1))
        time = float(np.sqrt(max(np.median(levels[best]), period**2)))
        wedge = cls(time, np.arcsin(np.clip(slopes[best] / (2 * time), -0.2, 0.2)), delays[best, 0])
        error = wedge.arrivals(crossing, 2) - np.hypot(2 * time, crossing)
        return wedge if abs(error).max() > period / 4 else None

    def arrivals(self, crossing: Array, bounces: Array | int) -> Array:
        """Times in s after so many bounces, at signed offsets that take `crossing` s in water."""
        chord = (
            self.time * bounces * np.sinc(bounces * self.dip / np.pi) / np.sinc(self.dip / np.pi)
        )
        squares = chord**2 + crossing**2 + 2 * chord * crossing * np.sin(bounces * self.dip)
        return np.sqrt(np.maximum(squares, 0))

    def flattened(self, shot: Shot) -> Shot:
        """The shot with each order of multiple at the time that a flat water bottom would give."""
        true, flat = self._times(shot)
        return shot.with_traces(_warped(shot, shot.traces, true, flat))

    def tilted(self, shot: Shot, traces: Array) -> Array:
        """The inverse of `flattened`, for other (n, samples) traces."""
        true, flat = self._times(shot)
        return _warped(shot, traces, flat, true)

    def _times(self, shot: Shot) -> tuple[Array, Array]:
        """(n, knots) times in the wedge and over a flat earth that belong together."""
        crossing = shot.geometry.offset[:, None] / shot.water.velocity
        bounces = np.arange(1, max(shot.times[-1] / self.time, 1) + 2)
        true, flat = self.arrivals(crossing, bounces), np.hypot(bounces * self.time, crossing)
        gaps = np.diff(flat, axis=1, append=np.inf).clip(max=self.time)[..., None]
        # An order's shift holds for its peglegs, and changes just ahead of the next order.
        about = self.delay + gaps * np.array([-0.2, 0.5])
        true, flat = ((times[..., None] + about).reshape(len(shot), -1) for times in (true, flat))
        return np.maximum.accumulate(true, axis=1), flat


def _warped(shot: Shot, traces: Array, old: Array, new: Array) -> Array:
    """The traces with what came at the `old` times moved to the `new` ones."""
    shifts = np.array([np.interp(shot.times, b, a - b) for a, b in zip(old, new, strict=True)])
    return read_between(traces, np.arange(shot.samples) + shifts / shot.interval)
