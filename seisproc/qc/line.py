"""A line of CMPs through a file in any order, found from its headers with no index of them all."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from seisproc.gather import Array, Geometry, main_axis
from seisproc.numerics.selection import at_most, spread
from seisproc.segy.interpret import SAMPLED_HEADERS
from seisproc.segy.survey import Survey
from seisproc.text import picks

FEWEST_CMPS, MOST_CMPS, CONTROLS = 8, 300, 5
Numbering = Callable[[Geometry], Geometry]


@dataclass(frozen=True)
class Line:
    """Some CMPs of a 2D line, or of a 3D survey's middle inline.

    Attributes:
        label, positions: The axis, and each CMP's rising place on it.
        where: Words that say which line it is, if that needs saying.
        cmps: The live traces of each, from near to far.
        controls: Those of a few groups of three neighbours, for velocity analysis.
        numbered: Gives CMP numbers to a geometry whose file has none.
    """

    label: str
    positions: Array
    where: str
    cmps: list[Array]
    controls: list[Array]
    numbered: Numbering


def find_line(survey: Survey) -> Line | None:
    """None if the headers have too few CMP numbers, and no midpoints to make them from."""
    sample = survey.geometry(spread(survey.trace_count, SAMPLED_HEADERS))
    if not len(sample := sample[sample.live]):
        return None
    label, where, inline = "CDP", "", None
    numbered: Numbering = replace
    if picks.natural_words(sample) == picks.GRID:
        inline = np.sort(sample.inline)[len(sample) // 2]
        label, where = "Crossline", f" on inline {inline:.10g}"
    elif not np.ptp(sample.cdp) and sample.located.all():
        label, where, numbered = "Midpoint bin", ", binned along the line", _binning(survey, sample)

    def on_line() -> Iterator[Array]:
        """Rows of position, distance from the source, and trace."""
        for traces in survey.layout.chunks():
            at = numbered(survey.geometry(traces))
            rows = np.column_stack([at.crossline if inline else at.cdp, abs(at.offset), traces])
            yield rows[at.live & (at.inline == inline if inline else True)]

    every = np.zeros(0)
    for rows in on_line():
        every = np.union1d(every, rows[:, 0])
    if len(every) < FEWEST_CMPS:
        return None
    shown = every[at_most(MOST_CMPS, len(every))]
    # The ends of a line have too little fold for velocities.
    groups = [every[i - 1 : i + 2] for i in spread(len(every), CONTROLS + 2)[1:-1]]
    wanted = np.concatenate([shown, *groups])
    rows = np.concatenate([rows[np.isin(rows[:, 0], wanted)] for rows in on_line()])
    position, _, traces = rows[np.argsort(rows[:, 1], kind="stable")].T
    cmps = [traces[position == each].astype(int) for each in shown]
    controls = [traces[np.isin(position, group)].astype(int) for group in groups]
    return Line(label, shown, where, cmps, controls, numbered)


def _binning(survey: Survey, sample: Geometry) -> Numbering:
    """Bins of half the receiver spacing, along the midpoints' main axis."""
    axis = main_axis(sample.midpoint - sample.midpoint.mean(axis=0))
    receivers = survey.geometry(survey.gather_traces(len(survey) // 2)).receiver[:, :2]
    steps = np.diff(np.unique((receivers @ axis).round(1)))
    width, origin = np.median(steps) / 2 if len(steps) else np.inf, (sample.midpoint @ axis).min()
    return lambda at: replace(at, cdp=1 + np.rint((at.midpoint @ axis - origin) / width))
