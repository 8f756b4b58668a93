"""Whether a job's outputs are up to date, by a small hidden file beside OUT."""

import contextlib
import json
from pathlib import Path
from typing import Any

from seisproc.jobs.job import Job

STAMP_FORMAT = 1


def stored_verdicts(job: Job) -> list[dict[str, str]] | None:
    """If this job, on these inputs, wrote the outputs that are there now: its steps' verdicts.

    A stamp from before verdicts gives an empty list, but does not satisfy a strict job.
    """
    try:
        stamp = dict(json.loads(_stamp_file(job).read_bytes()))
        verdicts = stamp.pop("verdicts", [])
        fingerprints = {job.fingerprint(), job.fingerprint(former=not verdicts)}
        is_current = any(stamp == _stamp(job, fingerprint) for fingerprint in fingerprints)
    except (OSError, ValueError, TypeError):
        return None
    has_qc = not job.settings.qc or (job.qc_folder / "index.html").exists()
    return verdicts if is_current and has_qc and (verdicts or not job.settings.strict) else None


def mark_up_to_date(job: Job, fingerprint: str, steps: list[dict[str, Any]]) -> None:
    """`fingerprint` is from before the run, so an input that changed during it counts as new."""
    verdicts = [{key: step[key] for key in ("name", "verdict", "verdict_reason")} for step in steps]
    with contextlib.suppress(OSError):  # without a stamp the job merely runs again
        stamp = _stamp(job, fingerprint) | {"verdicts": verdicts}
        _stamp_file(job).write_text(json.dumps(stamp), encoding="ascii")


def _stamp_file(job: Job) -> Path:
    return job.output.with_name(f".{job.output.name}.stamp")


def _stamp(job: Job, fingerprint: str) -> dict[str, Any]:
    outputs = [[path.stat().st_size, path.stat().st_mtime_ns] for path in job.outputs]
    return {"format": STAMP_FORMAT, "fingerprint": fingerprint, "outputs": outputs}
