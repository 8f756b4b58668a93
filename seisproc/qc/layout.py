"""The picture of a survey's geometry."""

import numpy as np

from seisproc.numerics.selection import spread
from seisproc.qc.figures import Curve, Figure, Graph
from seisproc.segy.survey import Survey

SHOTS_SHOWN = 40


def layout_figure(survey: Survey) -> Figure:
    """A map and a stacking chart of some of the shots, and the fold of every CMP."""
    shown = np.unique([0, *spread(len(survey), SHOTS_SHOWN), len(survey) - 1])
    geometry = survey.geometry(np.sort(np.concatenate([survey.gather_traces(i) for i in shown])))
    geometry, cmps = geometry[geometry.live], survey.grouped("cdp").groups
    first = geometry[geometry.shot == geometry.shot[:1]]
    places = [
        Curve(rows[:, 0], rows[:, 1], label, "points")
        for label, rows in (
            ("Receivers", geometry.receiver),
            ("First shot's receivers", first.receiver),
            ("Sources", geometry.source),
        )
    ]
    chart = [Curve(geometry.cdp, geometry.offset, style="points")]
    fold = cmps.sizes / max(len(survey.locator.components), 1)
    panels = [
        Graph("Map", "x (m)", "y (m)", places, equal_scales=True),
        Graph("Stacking chart", "CMP", "Offset (m)", chart),
        Graph("Fold", "CMP", "Traces", [Curve(cmps.keys[:, 0], fold)], (0, 1.1 * fold.max())),
    ]
    caption = "Check the spread's side of the source, the line's length and the fold."
    return Figure("Geometry", panels, caption)
