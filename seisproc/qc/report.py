"""The QC folder's two documents: `report.json` for programs and `index.html` for people."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from seisproc.qc.flow import FEWEST_GATHERS, Flow
from seisproc.qc.names import plain_name, shown
from seisproc.qc.page import render_page
from seisproc.qc.render import Picture, save, to_png
from seisproc.qc.trends import Rows, trends
from seisproc.qc.views import View

# Steps shown in the page, and gathers listed over all of them; report.json has the rest.
MOST_STEPS, MOST_ROWS = 50, 600


def write_report(report: dict[str, Any], folder: Path, flow: Flow, makers: list[int]) -> None:
    """Write both documents, and the plots of the whole file, which are added to the report.

    `makers` are the numbers of the steps that wrote the flow's files after the first.
    """
    steps = _finite(report["steps"])
    titles = [f"{number}. {steps[number - 1]['name']}" for number in makers]
    names = ["Input", *(f"After {title}" for title in titles)]
    # Where the disk was short of room, a step's output is gone, and its work joins the next one's.
    differences = [
        f"Removed {'by' if number == last + 1 else 'up to'} {title}"
        for last, number, title in zip([0, *makers], makers, titles, strict=False)
    ]
    views: list[View] = []
    report["plots"], rows = [], dict[int, Rows]()
    try:
        with np.errstate(all="ignore"):
            rows = {n: _by_gather(steps[n - 1], flow, file) for file, n in enumerate(makers, 1)}
            whole = flow.whole_file()
            views = whole + flow.gathers(dict(zip(titles, rows.values(), strict=True)))
            figures = [view.figure(names) for view in whole if len(flow.lead) >= FEWEST_GATHERS]
            pictures = (Picture(each.title, each.caption, to_png(each)) for each in figures)
            report["plots"] = save(pictures, folder, "whole")
    except Exception as error:  # the traces are finished, and are not lost for want of a picture
        if os.getenv("SEISPROC_DEBUG"):
            raise
        for key in ("warnings", "file_warnings"):
            report[key] = [*report[key], f"The QC's views could not all be made ({error})."]
    text = json.dumps(_finite(report), indent=1)
    (folder / "report.json").write_text(text + "\n", encoding="utf-8")
    views.sort(key=lambda view: not view.signed)  # a lone gather comes before its spectrum
    shown_steps = [
        _for_page(step, rows.get(number, step["gathers"]), MOST_ROWS // len(steps))
        for number, step in enumerate(steps[:MOST_STEPS], 1)
    ]
    page = render_page(
        f"seisproc QC: {report['name']}", names, differences, views, "report.html",
        report=report, steps=shown_steps, plain_name=plain_name, shown=shown,
        flag=lambda key: f"--{key.replace('_', '-')}",
    )  # fmt: skip
    (folder / "index.html").write_bytes(page)


def plot_files(folder: Path) -> list[Path]:
    """The plots that the folder's report lists, or none if it has no report."""
    try:
        report = json.loads((folder / "report.json").read_bytes())
        plots = (plot for part in (report, *report["steps"]) for plot in part.get("plots", ()))
        return [folder / Path(plot["file"]).name for plot in plots]
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return []


def problems(step: Mapping[str, Any]) -> list[str]:
    """A step's failures, then its warnings."""
    failures = [f"{each['label']} failed: {each['error']}" for each in step["failed"]]
    return failures + step["warnings"]


def _finite(values: Any) -> Any:
    return json.loads(json.dumps(values), parse_constant=lambda _: None)  # JSON has no NaN


def _by_gather(step: Mapping[str, Any], flow: Flow, file: int) -> Rows:
    """The step's figures by the flow's gathers; measured now if it worked on others, or tiles."""
    if not step["gathers"] or flow.index_of(step["gathers"][0]["label"]) is None:
        return flow.changes(file)
    return [*step["gathers"], *step["failed"]]


def _for_page(step: dict[str, Any], by_gather: Rows, most_rows: int) -> dict[str, Any]:
    """The step's part of the report, and what the template shows of it."""
    own, by_gather = step["gathers"], [row for row in by_gather if "error" not in row]
    columns = list(dict.fromkeys(key for row in own for key in row))
    measured = [row for row in own if "traces" in row] or own
    constant = {
        key: value
        for key, value in (measured[0] if measured else {}).items()
        if key not in ("label", "seconds") and all(row.get(key) == value for row in measured)
    }
    graphs = {trend.title: trend for rows in (own, by_gather) for trend in trends(rows)}
    removed = [row["removed_db"] for row in own if row.get("removed_db") is not None]
    return step | {
        "removed": f"{np.median(removed):+.1f} dB of its input" if removed else "",
        "problems": problems(step),
        "constant": step["figures"] | constant,
        "trends": list(graphs.values()),
        "columns": columns,
        "rows": own[:most_rows] if len(own) > 1 else [],
    }
