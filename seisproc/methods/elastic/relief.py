"""The depths of an uneven line, as a blend of a few flat levels."""

import numpy as np

from seisproc.gather import Array
from seisproc.numerics.levels import chebyshev_levels, lagrange_shares

# Relief counts as flat below this phase, in radians, for the steepest wave.
FLAT_PHASE = 0.01


class Relief:
    """Chebyshev levels between which exp(-iqz) can be interpolated to the receivers' depths.

    Attributes:
        height: From the lowest receiver to the highest, in m; 0 for a flat line.
        levels: Depths in m below the highest receiver.
        weights: (levels, receivers, 1) weights of that interpolation.
    """

    def __init__(self, depths: Array, steepest: float) -> None:
        """`steepest` is the greatest vertical wavenumber q, in rad/m."""
        self._depths = depths - depths.min()
        phase = steepest * self._depths.max()
        self.height = float(self._depths.max()) if phase > FLAT_PHASE else 0.0
        self.levels = chebyshev_levels(self.height, steepest)
        self.weights = lagrange_shares(self.levels, self._depths)

    def along(self, rows: Array, offsets: Array, grid: Array) -> tuple[Array, Array]:
        """The weights and the (points, 1) slope on a grid, from receivers `rows` at `offsets`."""
        depths, slope = np.zeros((2, len(grid)))
        if self.height:
            from scipy.interpolate import Akima1DInterpolator

            known, first = np.unique(offsets, return_index=True)
            curve = Akima1DInterpolator(known, self._depths[rows][first])
            inside = grid.clip(known[0], known[-1])  # The line is level past its ends.
            depths, slope = curve(inside).clip(0, self.height), curve(inside, 1) * (inside == grid)
        return lagrange_shares(self.levels, depths), slope[:, None].astype(np.float32)
