"""The viewer's page for any files with matching traces."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from seisproc.errors import InputError
from seisproc.jobs.job import check_paths
from seisproc.jobs.settings import FileOptions, SelectOption
from seisproc.jobs.workspace import fresh_output
from seisproc.qc.flow import Flow
from seisproc.qc.page import render_page
from seisproc.segy.matching import check_same_traces
from seisproc.segy.survey import Survey
from seisproc.steps.common.options import InputFile, option


class Comparison(SelectOption):
    """What `compare` shows, and where."""

    output: Path = option(..., "The page to write, such as trial.html.")
    select: str | None = option(
        None, "Show only these gathers, counted from 1: N or FIRST:LAST[:STEP].", unset="all"
    )
    gather: str | None = option(
        None, "Header word that groups traces.", unset="shot; failing that cdp, or block"
    )
    velocity: InputFile = option(
        None, "RMS velocity picks for the brute stack.", unset="scanned from the last file"
    )
    nmo_applied: bool = option(False, "The gathers have had NMO.")


def compare_files(paths: Sequence[Path], comparison: Comparison, reading: FileOptions) -> None:
    target, velocity = comparison.output, comparison.velocity
    if target.suffix.lower() not in (".html", ".htm"):
        raise InputError("the output is a web page", "Give a name that ends in .html", target)
    check_paths([*paths, *([velocity] if velocity else [])], [target])
    surveys = [Survey.open(path, reading.dialect) for path in paths]
    for other in surveys[1:]:
        check_same_traces(surveys[0], other)
    lead = surveys[0].grouped(comparison.gather) if comparison.gather else surveys[0].in_gathers()
    if not comparison.gather and 2 * len(lead) > lead.trace_count:  # a section
        lead = lead.grouped("block")
    if comparison.select:
        traces = comparison.selected_traces(lead)
        lead, *surveys = (survey.only(traces) for survey in (lead, *surveys))
    names = [f"{number}. {path}" for number, path in enumerate(paths, 1)]
    differences = [f"{a} minus {b}" for a, b in pairwise(range(1, len(paths) + 1))]
    flow = Flow(surveys, lead, velocity, comparison.nmo_applied)
    with np.errstate(all="ignore"):
        changes = {name: flow.changes(file) for file, name in enumerate(differences, 1)}
        views = flow.gathers(changes) + flow.whole_file()
        if not views:
            raise InputError("the gathers to show have no live trace", "Check byte 29", paths[0])
        page = render_page(", ".join(path.name for path in paths), names, differences, views)
    with fresh_output(target) as workspace:
        workspace.partial(target).write_bytes(page)
