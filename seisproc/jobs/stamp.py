"""Whether a job's outputs are up to date, by a small hidden file beside OUT."""

import contextlib
import json
from pathlib import Path
from typing import Any

from seisproc.jobs.job import Job

STAMP_FORMAT = 1


def is_up_to_date(job: Job) -> bool:
    """True if this job, on these inputs, wrote the outputs that are there now."""
    try:
        has_qc = not job.settings.qc or (job.qc_folder / "index.html").exists()
        return has_qc and json.loads(_stamp_file(job).read_bytes()) == _stamp(
            job, job.fingerprint()
        )
    except (OSError, ValueError):
        return False


def mark_up_to_date(job: Job, fingerprint: str) -> None:
    """`fingerprint` is from before the run, so an input that changed during it counts as new."""
    with contextlib.suppress(OSError):  # without a stamp the job merely runs again
        _stamp_file(job).write_text(json.dumps(_stamp(job, fingerprint)), encoding="ascii")


def _stamp_file(job: Job) -> Path:
    return job.output.with_name(f".{job.output.name}.stamp")


def _stamp(job: Job, fingerprint: str) -> dict[str, Any]:
    outputs = [[path.stat().st_size, path.stat().st_mtime_ns] for path in job.outputs]
    return {"format": STAMP_FORMAT, "fingerprint": fingerprint, "outputs": outputs}
