"""A finished job's report, and its QC folder."""

import shutil
from collections.abc import Mapping
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from seisproc import __version__, notes
from seisproc.jobs.checks import CheckedJob
from seisproc.jobs.identity import code_identity
from seisproc.jobs.job import plain
from seisproc.jobs.stage import SAMPLE
from seisproc.qc.flow import Flow
from seisproc.qc.report import plot_files, problems, write_report
from seisproc.segy.cards import split_cards
from seisproc.segy.survey import Survey

FORMAT = 1


def make_report(checked: CheckedJob, steps: list[dict[str, Any]], seconds: float) -> dict[str, Any]:
    """The keys of report.json, for a job that has just taken so long over these steps."""
    job, survey, said = checked.job, checked.survey, checked.said
    started = datetime.now().astimezone() - timedelta(seconds=seconds)
    return {
        "format": FORMAT,
        "version": __version__,
        "code": code_identity(),
        "name": job.output.name,
        "started": started.isoformat(" ", "seconds"),
        "seconds": round(seconds, 3),
        "job": str(job.source) if job.source else None,
        "input": job.shown(job.input),
        "inputs": [
            {"path": job.shown(path), "bytes": identity[0]}
            for path, identity in checked.watch.identities.items()
        ],
        "outputs": list(map(job.shown, job.outputs)),
        "settings": plain(job.settings.model_dump()) | {"workers": checked.workers},
        "survey": {
            "traces": checked.written_traces,
            "samples": survey.samples,
            "interval": survey.interval,
            "start": survey.start,
        },
        "text_header": split_cards(survey.layout.text) if survey.layout.text else [],
        "warnings": said.warnings + [f"{s['name']}: {text}" for s in steps for text in problems(s)],
        "file_warnings": said.warnings,
        "assumptions": said.assumptions,
        "steps": [{key: step[key] for key in step if key != SAMPLE} for step in steps],
    }


def publish_qc(
    checked: CheckedJob,
    report: dict[str, Any],
    drafts: Path,
    made: Mapping[int, tuple[Path, Path]],
    stored: Mapping[Path, Path],
) -> None:
    """Replace the last report and its plots; anything else in the QC folder is the user's.

    `drafts` has the steps' plots. `made` is each step's file of traces and its name in messages,
    and `stored` is where each output waits for its name.
    """
    read, folder = [inputs.survey for inputs in checked.inputs], checked.job.qc_folder
    outputs = {n: read[n - 1].rewritten(*file) for n, file in made.items() if file[0].exists()}
    drafts.mkdir(exist_ok=True)
    with notes.collect():  # checking the job has remarked on these gathers
        write_report(report, drafts, _flow(checked, list(outputs.values()), stored), list(outputs))
    folder.mkdir(parents=True, exist_ok=True)
    for stale in plot_files(folder):
        stale.unlink(missing_ok=True)
    for path in [*plot_files(drafts), drafts / "index.html", drafts / "report.json"]:
        shutil.copyfile(path, folder / path.name)


def _flow(checked: CheckedJob, outputs: list[Survey], stored: Mapping[Path, Path]) -> Flow:
    read, steps = [each.survey for each in checked.inputs], [s.step for s in checked.job.stages]
    lead = next((survey for survey in read if survey.grouping != "block"), read[0])
    surveys = [lead, read[0], *outputs]
    if checked.selected is not None:
        surveys = [survey.only(checked.selected) for survey in surveys]
    options = [step.flattened() for step in steps]
    picks = next((each["velocity"] for each in options[::-1] if each.get("velocity")), None)
    return Flow(
        surveys[1:],
        surveys[0],
        stored.get(picks, picks) if picks else None,
        nmo_applied=any(each.get("nmo_applied") for each in options),
        is_land=any(step.sensor != "pressure" for step in steps),
    )
