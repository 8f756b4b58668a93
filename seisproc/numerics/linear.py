"""Linear interpolation, for what is smooth or oversampled. Traces are read by `sinc`."""

import numpy as np

from seisproc.gather import Array

_interp = np.vectorize(np.interp, [float], excluded={"left", "right"}, signature="(m),(n),(n)->(m)")


def interp_rows(at: Array, nodes: Array, values: Array, **ends: float) -> Array:
    """`np.interp` along the last axis. The others broadcast; `ends` are `left` and `right`."""
    return _interp(at, nodes, values, **ends)


def linear_weights(at: Array, nodes: Array) -> Array:
    """The float32 (at, nodes) matrix that interpolates between rising nodes, held at their ends."""
    index = np.arange(len(nodes))
    return np.maximum(1 - abs(np.interp(at, nodes, index)[:, None] - index), 0).astype(np.float32)


def read_linear(table: Array, rows: Array | int, positions: Array) -> Array:
    """`table[rows, positions]` at fractional positions, held within it. Further axes are kept."""
    cells, fraction = np.divmod(positions.clip(0, table.shape[1] - 2), 1)
    before, after = (table[rows, cells.astype(int) + step] for step in (0, 1))
    fraction = np.expand_dims(fraction, tuple(range(2 - table.ndim, 0))).astype(table.real.dtype)
    return before + (after - before) * fraction
