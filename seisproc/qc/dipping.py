"""Whole-survey figures for demultiple over a dipping earth."""

from collections.abc import Callable

import numpy as np

from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Geometry
from seisproc.methods.cmp.moveout import STRETCH_MUTE, nmo, stack
from seisproc.methods.cmp.velocity import VelocityFunction
from seisproc.methods.cmp.velocity_scan import scan_velocity
from seisproc.methods.survey.plan import Plan
from seisproc.methods.survey.velocities import Velocities
from seisproc.methods.survey.water_bottom import WaterBottom
from seisproc.numerics.selection import at_most
from seisproc.qc.figures import Curve, Figure, Graph, Image, Section

# Reads these rising rows of the geometry, before and after.
Reader = Callable[[Array], tuple[Gather, Gather]]

# Limits that keep the cost of the figures the same for any survey.
MOST_POINTS, MOST_BINS, STACKED_TRACES, SCANNED_TRACES = 20_000, 200, 12, 60
ALONG, ACROSS = "Distance along the line (m)", "Distance across the line (m)"


def coverage(geometry: Geometry, plan: Plan) -> Figure:
    """A map of sources and receivers, and the fold and the nearest offset of the midpoints."""
    stations = {"Receivers": geometry.receiver, "Sources": geometry.source}
    points = [_points(xyz[:, :2], label) for label, xyz in stations.items()]
    edges, cells = _bins(geometry, plan)
    shape = tuple(len(edge) - 1 for edge in edges)
    fold, nearest = np.zeros(shape), np.full(shape, np.nan)
    np.add.at(fold, cells, 1)
    np.fmin.at(nearest, cells, abs(geometry.offset))
    centres = [(edge[1:] + edge[:-1]) / 2 for edge in edges]
    panels: list[Graph | Image] = [Graph("Map", "x (m)", "y (m)", points, equal_scales=True)]
    for title, label, values in (
        ("Fold", "Traces", fold),
        ("Nearest offset", "Offset (m)", nearest),
    ):
        if len(shape) == 1:
            panels.append(Graph(title, ALONG, label, [Curve(centres[0], values)]))
        else:
            limits = 0.0, float(np.nanmax(values))
            x, y = centres
            panels.append(Image(title, ALONG, ACROSS, x, y, values, label, limits, False, False))
    caption = "The prediction is weakest where the fold is low or near offsets are missing."
    return Figure("Sources, receivers and coverage", panels, caption)


def overlay(shot: Gather, model: Array) -> Figure:
    """A true-amplitude prediction on a shot's nearest, middle and farthest trace."""
    panels, gain = [], np.maximum(shot.times, 0)
    for row in np.argsort(abs(shot.geometry.offset))[[0, len(shot) // 2, -1]]:
        data, predicted = gain * shot.traces[row], gain * model[row]
        curves = [Curve(shot.times, data, "Data"), Curve(shot.times, predicted, "Predicted")]
        title, limit = f"Offset {shot.geometry.offset[row]:.0f} m", 2 * abs(predicted).max() or 1.0
        panels.append(Graph(title, "Time (s)", "Amplitude x time", curves, (-limit, limit)))
    caption = (
        "On a multiple with no primary under it the prediction should lie on the data. If it is"
        " too large throughout, the wavelet is too small. Strong primaries run off the scale."
    )
    return Figure("The prediction on three traces", panels, caption, columns=1)


def regularisation(bins: Array, counts: Array) -> Figure:
    """How far the regular traces' nearest neighbours were moved; both arrays are (2, bins)."""
    panels = []
    for name, edges, count in zip(("Midpoint", "Offset"), bins, counts, strict=True):
        further = 100 * np.cumsum(count[::-1])[::-1] / max(count.sum(), 1)
        label = "Traces moved at least this far (%)"
        panels.append(Graph(name, "Distance (m)", label, [Curve(edges, further)], (0, 100)))
    caption = (
        "Regularisation moves traces along the velocity and the dip of the strongest event at each"
        " time. Events that cross it are mistimed, the more the further they are moved."
    )
    return Figure("How far regularisation moved traces", panels, caption, columns=2)


def water_depths(bottom: WaterBottom, geometry: Geometry, plan: Plan) -> Figure:
    """The depths that were fitted along a line, beside any that were given."""
    scale = plan.water.velocity / 2
    curves = [
        Curve(bottom.positions, scale * bottom.measured, "Fitted", "points"),
        Curve(bottom.positions, scale * bottom.times, "Used"),
    ]
    given = geometry[geometry.water_depth > 0]
    if len(given := given[at_most(MOST_BINS, len(given))]):
        midpoints = np.mean(plan.frame.stations(given), axis=0)[:, 0]
        curves.append(Curve(midpoints, given.water_depth, "Given", "points"))
    caption = "The fits should follow a smooth water bottom. If they scatter, give --water-depth."
    return Figure(
        "Water depth", [Graph("Water bottom", ALONG, "Depth (m)", curves, y_down=True)], caption
    )


def sections(
    geometry: Geometry, plan: Plan, read: Reader, velocities: Velocities | None
) -> list[Figure]:
    """A common-offset section and a stack along the line, or along the middle of an area."""
    edges, cells = _bins(geometry, plan)
    rows = np.arange(len(geometry))
    if len(cells) == 2:
        rows = rows[cells[1] == np.sort(cells[1])[len(rows) // 2]]
    rows = rows[np.lexsort([abs(geometry.offset[rows]), cells[0][rows]])]
    groups = np.split(rows, np.flatnonzero(np.diff(cells[0][rows])) + 1)
    x = (edges[0][1:] + edges[0][:-1])[[cells[0][group[0]] for group in groups]] / 2
    offset = float(np.median([abs(geometry.offset[group[0]]) for group in groups]))
    scanned = None if velocities else _scan(read, groups[len(groups) // 2], plan)
    common, stacked = [], []
    for group in groups:
        nearest = group[np.argmin(abs(abs(geometry.offset[group]) - offset))]
        chosen = np.union1d(group[at_most(STACKED_TRACES, len(group))], nearest)
        pair = read(chosen)
        times = pair[0].times
        if velocities:
            scanned = VelocityFunction(
                times, velocities(geometry[nearest[None]].midpoint, times)[0]
            )
        assert scanned is not None
        present = abs(abs(geometry.offset[nearest]) - offset) <= plan.wavelength
        common.append(
            [present * gather.traces[np.searchsorted(chosen, nearest)] for gather in pair]
        )
        stacked.append([stack(nmo(gather, scanned, STRETCH_MUTE)) for gather in pair])
    caption = "Look for primaries in what was removed, and for seams where tiles meet."
    axes = Section(ALONG, x, times)
    shown = {f"Common-offset section at {offset:.0f} m": common, "Stack": stacked}
    return [
        Figure(title, axes.change(*np.swapaxes(pairs, 0, 1)), caption)
        for title, pairs in shown.items()
    ]


def _scan(read: Reader, rows: Array, plan: Plan) -> VelocityFunction:
    """The primaries' velocities in one bin after demultiple, or failing that the water's."""
    try:
        after = read(np.sort(rows[at_most(SCANNED_TRACES, len(rows))]))[1]
        return scan_velocity(after, plan.water.velocity)
    except InputError:
        return VelocityFunction(np.zeros(1), np.array([plan.water.velocity]))


def _bins(geometry: Geometry, plan: Plan) -> tuple[list[Array], tuple[Array, ...]]:
    """The edges of midpoint bins along each dimension, and each trace's bin."""
    midpoints = np.add(*plan.frame.stations(geometry)) / 2
    edges, cells = [], []
    for x in midpoints.T:
        # A whole number of group intervals, set off from the midpoints, keeps the fold even.
        width = plan.group_interval * max(np.ceil(np.ptp(x) / MOST_BINS / plan.group_interval), 1)
        low = x.min() - plan.group_interval / 4
        cells.append(((x - low) // width).astype(int))
        edges.append(low + width * np.arange(cells[-1].max() + 2))
    return edges, tuple(cells)


def _points(points: Array, label: str) -> Curve:
    """Distinct points, picked at random so that no regular pattern is lost."""
    chosen = np.random.default_rng(0).choice(len(points), min(len(points), MOST_POINTS), False)
    x, y = np.unique(points[chosen], axis=0).T
    return Curve(x, y, label, "points")
