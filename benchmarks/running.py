"""What the runner costs: start-up and a second worker."""

import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import Speed, best_time, run_command, write_shots
from seisproc.gather import Gather, Geometry
from seisproc.segy.writer import write_wavelet
from seisproc.synth.acoustic import flat_acoustic
from seisproc.synth.model import GHOSTED, Layer
from seisproc.synth.signals import air_gun

LAYERS = [
    Layer(0, 1500, 1000),
    Layer(330, 1600, 1900),
    Layer(540, 2000, 2600),
    Layer(900, 1750, 1750),
]
SHOTS, LONG_JOB = 200, 700
DEMO_JOB = """\
input: p.sgy
output: out.sgy
steps:
  - deghost: {vz: vz.sgy}
  - fsme: {wavelet: wavelet.sgy, subtract: direct}
  - eliminate: {wavelet: wavelet.sgy, subtract: direct}
"""


def write_line(path: Path, shots: int, component: str = "pressure", step: float = 0) -> None:
    """One shot of 240 x 751, repeated every `step` m."""
    geometry = Geometry.from_offsets(12.5 * np.arange(240), 7.0, 20.0)
    shot: Gather = flat_acoustic(
        LAYERS, geometry, air_gun(20, 0.004), 751, GHOSTED, component=component
    )
    moves = (np.array([step * number, 0, 0]) for number in range(shots))
    ends = geometry.source, geometry.receiver
    write_shots(path, shot, (Geometry.from_positions(ends[0] + m, ends[1] + m) for m in moves))
    write_wavelet(path.with_name("wavelet.sgy"), air_gun(20, 0.004))


def speed() -> list[Speed]:
    with tempfile.TemporaryDirectory() as folder:
        return [start_up(), second_worker(Path(folder))]


def start_up() -> Speed:
    def seconds(*command: str) -> float:
        run = partial(subprocess.run, command, check=True, capture_output=True)
        return best_time(run, 15, time.perf_counter)

    ours = seconds(str(Path(sys.executable).with_name("seisproc")), "--help")
    theirs = seconds(sys.executable, "-c", "import numpy, click")
    measured = f"{1000 * ours:.0f} ms against {1000 * theirs:.0f} ms"
    return Speed(
        "`seisproc --help`", "Importing NumPy and click", "no slower", measured, ours <= theirs
    )


def second_worker(folder: Path) -> Speed:
    write_line(folder / "p.sgy", LONG_JOB)
    write_line(folder / "vz.sgy", LONG_JOB, "vz")
    (folder / "job.yaml").write_text(DEMO_JOB)

    def seconds(workers: str, *more: str) -> tuple[float, float]:
        """By the clock, and of the processors."""
        begun, options = time.perf_counter(), ("--force", "--no-qc", "--workers", workers, *more)
        used = run_command("run", folder / "job.yaml", *options)[0]
        return time.perf_counter() - begun, used

    seconds("1", "--select", "1")  # so that compiling is not timed
    (one, alone), (two, together) = seconds("1"), seconds("2")
    return Speed(
        f"The demo's job on {LONG_JOB} shots of 240 x 751, two workers, by the clock",
        "One worker",
        "1.8 times faster",
        f"{one / two:.2f} times ({two:.0f} s against {one:.0f} s), with"
        f" {together / two:.2f} cores busy and {together / alone:.2f} times the processor time",
        one / two >= 1.8,
    )
