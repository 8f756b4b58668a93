"""Where sources and receivers go. Lines run along x; shots and CMPs are numbered from 1."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from seisproc.gather import Array, Geometry


def grid(x: ArrayLike, y: ArrayLike = 0.0, depth: ArrayLike = 0.0) -> Array:
    """(n, 3) positions: every x on each line y in turn. The depth may vary with x."""
    xs, ys = np.atleast_1d(x), np.atleast_1d(y)
    columns = np.broadcast_arrays(xs, ys[:, None], np.asarray(depth, float))
    return np.stack(columns, axis=-1).reshape(-1, 3)


def towed(shots: Array, channels: Array) -> Geometry:
    """A spread that follows the source: the channels' x and y count from each shot."""
    return _every_pair(shots, channels + shots[:, None] * [1, 1, 0])


def fixed(shots: Array, receivers: Array) -> Geometry:
    """Every shot recorded at every receiver."""
    return _every_pair(shots, np.broadcast_to(receivers, (len(shots), *receivers.shape)))


def cmp_gathers(midpoints: Array, channels: Array, source_depth: float = 0.0) -> Geometry:
    """A gather at each midpoint; the channels' x and y count from the source.

    Midpoints on several lines also get inline (along y) and crossline (along x) numbers.
    """
    index = np.repeat(np.arange(len(midpoints)), len(channels))
    spread = np.tile(channels, (len(midpoints), 1))
    source = np.column_stack(
        [midpoints[index, :2] - spread[:, :2] / 2, np.full(len(index), source_depth)]
    )
    crossline, inline = (np.unique(axis, return_inverse=True)[1] + 1 for axis in midpoints.T[:2])
    bins = {"inline": inline[index], "crossline": crossline[index]} if inline.max() > 1 else {}
    receiver = source * [1, 1, 0] + spread
    shot = np.arange(len(index)) + 1
    return Geometry.from_positions(source, receiver, shot=shot, cdp=index + 1, **bins)


def binned(geometry: Geometry, size: tuple[float, float]) -> Geometry:
    """The geometry with CMP numbers, for bins of this size in m along x and y.

    Midpoints that fill several rows of bins also get inline and crossline numbers.
    """
    from_corner = geometry.midpoint - geometry.midpoint.min(axis=0)
    crossline, inline = np.floor(from_corner / size + 0.5).astype(int).T + 1
    bins = {"inline": inline, "crossline": crossline} if inline.max() > 1 else {}
    return replace(geometry, cdp=(inline - 1) * crossline.max() + crossline, **bins)


def _every_pair(shots: Array, receivers: Array) -> Geometry:
    index = np.repeat(np.arange(len(shots)), receivers.shape[1])
    return Geometry.from_positions(shots[index], receivers.reshape(-1, 3), shot=index + 1)
