"""NMO, stretch mute and stack, of traces that come in any order."""

from collections.abc import Iterable

import numpy as np

from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Geometry
from seisproc.methods.cmp.moveout import STRETCH_MUTE, nmo
from seisproc.methods.cmp.velocity import VelocityField, VelocityFunction


class _ByTrace(VelocityFunction):
    """Velocities of shape (traces, samples), at a gather's own times."""

    def __call__(self, times: object) -> Array:
        return self.velocities


def stack(
    gathers: Gather | Iterable[Gather],
    velocity: VelocityFunction | VelocityField | None,
    *,
    stretch: float = STRETCH_MUTE,
) -> Gather:
    """Stack traces by CMP: at each time, the mean of those that are live and not muted.

    The result has one trace a CMP, at its mean midpoint, in the order of the CMP numbers. Those
    are inline and crossline where the traces have both, and otherwise cdp.

    Args:
        gathers: One gather, or any number with the same time axis, such as a file's shots. They
            are summed as they come, so only the stack is held in memory.
        velocity: RMS velocities, for all CMPs or by location. None for traces that have had NMO.
        stretch: Samples are muted where NMO moves them from more than this times their new time.

    Example:
        >>> water = methods.VelocityFunction(times=[0.0], velocities=[1500.0])
        >>> methods.stack(seisproc.read("sample_data/line.sgy"), water)
        <Gather: 103 traces, 151 samples at 0.008 s from 0 s, offsets 0 m>
    """
    # By CMP: the sums of the samples and of the midpoints, and how many went into each sum.
    sums: dict[tuple[int, ...], Array] = {}
    numbers: dict[tuple[int, ...], Array] = {}
    axis = None
    for gather in [gathers] if isinstance(gathers, Gather) else gathers:
        if not len(gather := gather[gather.geometry.live]):
            continue
        if (own := (gather.interval, gather.start, gather.samples)) != (axis := axis or own):
            raise InputError("The gathers have different time axes", "Resample or shift them")
        geometry = gather.geometry
        words = np.column_stack([geometry.cdp, geometry.inline, geometry.crossline]).astype(int)
        is_on_grid = words[:, 1:].all(axis=1) | (words[:, 0] == 0)
        keys = words * np.where(is_on_grid[:, None], [0, 1, 1], [1, 0, 0])
        flat = _corrected(gather, velocity, stretch).traces
        cmps, which = np.unique(keys[:, [1, 2, 0]], axis=0, return_inverse=True)
        for index, key in enumerate(map(tuple, cmps.tolist())):
            rows = np.flatnonzero(which == index)
            total = np.append(flat[rows].sum(axis=0), geometry.midpoint[rows].sum(axis=0))
            fold = np.append(np.count_nonzero(flat[rows], axis=0), [len(rows)] * 2)
            sums[key] = sums.get(key, 0) + np.array([total, fold])
            numbers[key] = words[rows[0]].copy()
    if axis is None:
        raise InputError("There is no live trace to stack", "Check the traces' codes in byte 29")
    order = sorted(sums)
    means = np.array([sums[key][0] / np.maximum(sums[key][1], 1) for key in order])
    words = np.array([numbers[key] for key in order])
    return stacked_section(means[:, :-2], axis[0], axis[1], means[:, -2:], words)


def stacked_section(
    traces: Array, interval: float, start: float, midpoints: Array, numbers: Array
) -> Gather:
    """Zero-offset traces at (x, y) midpoints, with rows of cdp, inline and crossline numbers."""
    places, (cdp, inline, crossline) = np.pad(midpoints, ((0, 0), (0, 1))), numbers.T
    geometry = Geometry.from_positions(places, places, cdp=cdp, inline=inline, crossline=crossline)
    return Gather(traces.astype(np.float32), interval, geometry, start)


def _corrected(
    gather: Gather, velocity: VelocityFunction | VelocityField | None, stretch: float
) -> Gather:
    if isinstance(velocity, VelocityField):
        at = gather.geometry
        words = [at.cdp] if velocity.locations.points.shape[1] == 1 else [at.inline, at.crossline]
        locations, which = np.unique(np.column_stack(words), axis=0, return_inverse=True)
        sampled = velocity.sample(locations.astype(float), gather.times)
        velocity = _ByTrace(gather.times, sampled[which.ravel()])
    return gather if velocity is None else nmo(gather, velocity, stretch)
