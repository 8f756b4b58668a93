"""What QC and the steps' checks of themselves cost, in processor time and memory."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.harness import Speed, run_command
from benchmarks.running import DEMO_JOB, SHOTS, write_line

# No option turns the self-check off.
UNCHECKED = """
from seisproc.cli.main import main
from seisproc.jobs import worker
worker._verify = lambda *_: worker.Finding()
main()
"""


def speed() -> list[Speed]:
    with tempfile.TemporaryDirectory() as folder:
        return [processor_time(Path(folder)), memory(Path(folder))]


def processor_time(folder: Path) -> Speed:
    write_line(folder / "p.sgy", SHOTS, step=25)
    write_line(folder / "vz.sgy", SHOTS, "vz", step=25)
    (folder / "job.yaml").write_text(DEMO_JOB)
    job = ["run", str(folder / "job.yaml"), "--workers=1", "--force", "--quiet"]
    run_command(*job, "--select=1")  # so that compiling and font lists are not timed
    # At the same time, since a machine's speed drifts by more than QC costs.
    commands = ["-m", "seisproc", *job], ["-c", UNCHECKED, *job, "--no-qc", "--set=output=bare.sgy"]
    processes = [subprocess.Popen([sys.executable, *words], cwd=folder) for words in commands]
    ends = [os.wait4(process.pid, 0) for process in processes]
    if any(status for _, status, _ in ends):
        raise RuntimeError("A job failed")
    full, bare = (usage.ru_utime + usage.ru_stime for *_, usage in ends)
    return Speed(
        f"The demo's job on {SHOTS} shots of 240 x 751, with QC and self-checks",
        "Neither",
        "15 % more processor time at most",
        f"{100 * (full / bare - 1):.1f} % more ({full:.1f} s against {bare:.1f} s)",
        full <= 1.15 * bare,
    )


def memory(folder: Path) -> Speed:
    """`compare` makes a report's views and page, and does nothing else."""
    peaks, line = [], folder / "p.sgy"
    for shots in (2 * SHOTS, 10 * SHOTS):
        write_line(line, shots, step=25)
        peaks.append(run_command("compare", line, line, "--output", folder / "page.html")[1])
    small, large = peaks
    return Speed(
        f"Memory of the QC's views and page, {10 * SHOTS} shots",
        f"{2 * SHOTS} shots",
        "1.2 times at most",
        f"{large / small:.2f} times ({large:.0f} MB against {small:.0f} MB)",
        large <= 1.2 * small,
    )
