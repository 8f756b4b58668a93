"""The depths of an uneven line, as a blend of a few flat levels."""

import numpy as np

from seisproc.gather import Array

# Relief counts as flat below this phase, in radians, for the steepest wave.
FLAT_PHASE = 0.01


class Relief:
    """Chebyshev levels between which exp(-iqz) can be interpolated to the receivers' depths.

    Attributes:
        height: From the lowest receiver to the highest, in m; 0 for a flat line.
        levels: Depths in m below the highest receiver.
        shares: (levels, receivers, 1) weights of that interpolation.
    """

    def __init__(self, depths: Array, steepest: float) -> None:
        """`steepest` is the greatest vertical wavenumber q, in rad/m."""
        self._depths = depths - depths.min()
        phase = steepest * self._depths.max()
        self.height = float(self._depths.max()) if phase > FLAT_PHASE else 0.0
        count = int(np.ceil(phase / 2 + 2 * np.cbrt(phase / 2))) + 1 if self.height else 1
        self.levels = self.height * (1 - np.cos(np.pi * (np.arange(count) + 0.5) / count)) / 2
        self.shares = self._shares(self._depths)

    def along(self, rows: Array, offsets: Array, grid: Array) -> tuple[Array, Array]:
        """The shares and the (places, 1) slope on a grid, from receivers `rows` at `offsets`."""
        depths, slope = np.zeros((2, len(grid)))
        if self.height:
            from scipy.interpolate import Akima1DInterpolator

            places, first = np.unique(offsets, return_index=True)
            curve = Akima1DInterpolator(places, self._depths[rows][first])
            inside = grid.clip(places[0], places[-1])  # The line is level past its ends.
            depths, slope = curve(inside).clip(0, self.height), curve(inside, 1) * (inside == grid)
        return self._shares(depths), slope[:, None].astype(np.float32)

    def _shares(self, depths: Array) -> Array:
        shares = np.empty((len(self.levels), len(depths), 1), np.float32)
        for share, level in zip(shares, self.levels, strict=True):
            others = self.levels[self.levels != level]
            share[:, 0] = np.prod((depths[:, None] - others) / (level - others), axis=1)
        return shares
