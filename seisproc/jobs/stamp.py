"""The hidden record beside OUT of a finished job: what is up to date, and what can be reused."""

import contextlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from seisproc.jobs.identity import code_identity
from seisproc.jobs.job import Job
from seisproc.jobs.progress import log
from seisproc.segy.durable import write_atomically

FORMAT = 1


@dataclass(frozen=True)
class StampedStep:
    """A step of a finished job. Of its `saves` and all its `files`, only the untouched are here."""

    key: str
    qc: bool
    report: dict[str, Any]
    saves: list[Path]
    files: set[Path]


def write_stamp(job: Job, fingerprint: str, keys: list[str], reports: list[dict[str, Any]]) -> None:
    """`fingerprint` is from before the run, so an input that changed during it counts as new."""
    names = ("name", "verdict", "verdict_reason")
    verdicts = [{name: report[name] for name in names} for report in reports]
    with contextlib.suppress(OSError):  # without a stamp the job merely runs again
        steps = [
            {
                "key": key,
                "qc": job.settings.qc,
                "report": report,
                "saves": list(map(str, stage.saves)),
                "files": {str(p): _signature(p) for p in (*stage.outputs, *plots_of(job, report))},
            }
            for stage, key, report in zip(job.stages, keys, reports, strict=True)
            if not job.settings.select  # a part's outputs lack the neighbours
        ]
        stamp = _stamp(job, fingerprint) | {"verdicts": verdicts, "code": code_identity()}
        write_atomically(_path(job), json.dumps(stamp | {"steps": steps}))


def stored_verdicts(job: Job) -> list[dict[str, str]] | None:
    """If this job, on these inputs, wrote the outputs that are there now: its steps' verdicts.

    A stamp from before verdicts gives an empty list, but does not satisfy a strict job. Another
    version's does not satisfy `--select`, since the parts of one file must come from one version.
    """
    stamp = _read(job)
    verdicts, is_ours = stamp.get("verdicts", []), stamp.get("code") == code_identity()
    try:
        fingerprints = {job.fingerprint(), job.fingerprint(former=not verdicts)}
        is_current = any(_stamp(job, each).items() <= stamp.items() for each in fingerprints)
    except OSError:
        return None
    has_qc = not job.settings.qc or (job.qc_folder / "index.html").exists()
    if not (is_current and has_qc and (verdicts or not job.settings.strict)):
        return None
    if not is_ours:
        log.info("Another version of seisproc wrote %s", job.output)
    return verdicts if is_ours or not job.settings.select else None


def stamped_steps(job: Job) -> list[StampedStep]:
    """The steps of the last job that wrote OUT, if this version ran it."""
    stamp, steps = _read(job), []
    for step in stamp.get("steps", []) if stamp.get("code") == code_identity() else []:
        stated = {Path(name): signature for name, signature in step["files"].items()}
        files = {path for path in stated if path.is_file() and _signature(path) == stated[path]}
        saves = [path for path in map(Path, step["saves"]) if path in files]
        steps.append(StampedStep(step["key"], step["qc"], step["report"], saves, files))
    return steps


def plots_of(job: Job, report: dict[str, Any]) -> Sequence[Path]:
    """Where a step's plots are published."""
    return [job.qc_folder / plot["file"] for plot in report["plots"]] if job.settings.qc else []


def _path(job: Job) -> Path:
    return job.output.with_name(f".{job.output.name}.stamp")


def _read(job: Job) -> dict[str, Any]:
    try:
        return dict(json.loads(_path(job).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _stamp(job: Job, fingerprint: str) -> dict[str, Any]:
    outputs = list(map(_signature, job.outputs))
    return {"format": FORMAT, "fingerprint": fingerprint, "outputs": outputs}


def _signature(path: Path) -> list[int]:
    return [path.stat().st_size, path.stat().st_mtime_ns]
