"""What every benchmark module uses. A module defines `speed()`, `accuracy()` or both."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from seisproc.gather import Array, Gather, Geometry
from seisproc.numerics.smoothing import running_mean
from seisproc.segy.writer import write_gathers


@dataclass(frozen=True)
class Speed:
    """A row of the speed table. `met` is None where there is no target."""

    work: str
    against: str
    target: str
    measured: str
    met: bool | None


@dataclass(frozen=True)
class Accuracy:
    """A row of the accuracy table: a method, the data it ran on, its `score`, and `kept`."""

    method: str
    data: str
    decibels: float
    kept: float | None = None


def score(before: Array, after: Array, truth: Array) -> float:
    """Unwanted energy before over the error after, in dB."""
    unwanted, error = (np.sum(np.square(x - truth, dtype=float)) for x in (before, after))
    return float(10 * np.log10(unwanted / error))


def kept(after: Array, truth: Array, samples: int) -> float:
    """The fraction of the answer's amplitude that is in the result.

    The answer is first levelled over this many samples, so that weak events count too.
    """
    power = running_mean(np.square(truth, dtype=float), samples)
    weights = truth / (power + 0.05 * power[truth != 0].mean())
    return float(np.sum(weights * after) / np.sum(weights * truth))


def write_shots(path: Path, gather: Gather, geometries: Iterable[Geometry]) -> None:
    """A line of shots, numbered from 1, that all hold one gather's samples."""
    numbered = (replace(g, shot=np.full(len(g), n)) for n, g in enumerate(geometries, 1))
    write_gathers(path, (replace(gather, geometry=geometry) for geometry in numbered))


def best_time(
    call: Callable[[], object], repeats: int = 3, clock: Callable[[], float] = time.process_time
) -> float:
    """The shortest of several runs, in seconds of this process's work unless `clock` differs."""
    seconds = []
    for _ in range(repeats):
        start = clock()
        call()
        seconds.append(clock() - start)
    return min(seconds)


def run_command(
    *arguments: str | Path, meanwhile: Callable[[], object] | None = None
) -> tuple[float, float]:
    """Run seisproc quietly; return its processor seconds, and its largest process's megabytes.

    Every few seconds it is paused for `meanwhile`, which so meets the same drifts in speed.
    """
    process = subprocess.Popen([sys.executable, "-m", "seisproc", *map(str, arguments), "--quiet"])
    while not (ended := os.wait4(process.pid, os.WNOHANG if meanwhile else 0))[0] and meanwhile:
        os.kill(process.pid, signal.SIGSTOP)
        try:
            meanwhile()
        finally:
            os.kill(process.pid, signal.SIGCONT)
        time.sleep(5)
    _, status, usage = ended
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
