"""A few shots of a production-sized 3D swath through fsme and ima. It needs 4 GB of disk."""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.harness import Speed, run_command, score
from seisproc.gather import Array, Gather, Geometry
from seisproc.numerics.taper import ramp_between
from seisproc.segy.survey import read_gather
from seisproc.segy.writer import write_gathers, write_wavelet
from seisproc.synth.dipping import dipping_acoustic
from seisproc.synth.layouts import grid, towed
from seisproc.synth.model import MULTIPLES, PRIMARIES, Events, Layer
from seisproc.synth.signals import ricker

SAMPLES, SHOT_INTERVAL, SHOTS_A_LINE = 750, 50.0, 130
# Of the middle line. The whole tile that holds them is predicted, and its shots are counted.
WRITTEN = range(85, 87)
# Each sail line's place in m, and its feathering.
LINES = [(-400.0, 0.02), (0.0, -0.015), (400.0, 0.01)]
CHANNELS = grid(-100 - 12.5 * np.arange(320), 100 * (np.arange(8) - 3.5), 8)
SIZE = f"8 streamers of 4 km, {len(CHANNELS)} channels x {SAMPLES} samples"
# They dip only across the lines, so that a line's shots need to be modelled only once.
LAYERS = [
    Layer(0, 1500, 1000),
    Layer(450, 1550, 2000, dip_y=4),
    Layer(850, 1750, 1100, dip_y=-3),
    Layer(1400, 2000, 1900, dip_y=1.5),
]
WAVELET = ricker(22, 0.004, delay=0.07)
INTERNAL = Events(internal_multiples=True)
# Each command, its top frequency and other options, the events in its input and those to be left.
RUNS = [
    ("fsme", 60, "", MULTIPLES, INTERNAL),
    ("ima", 25, " --generators 0.45,0.8", INTERNAL, PRIMARIES),
]
SHARED, BUDGET, SECONDS = "--earth 3d --aperture 500 --memory 4 --workers 1", 4e9, 60


def geometry(line: int, shot: int) -> Geometry:
    """Two sources, 50 m apart, fire in turn."""
    (y, feathering), side = LINES[line], 25.0 * (-1) ** shot
    channels = CHANNELS + np.outer(feathering * CHANNELS[:, 0] - side, [0, 1, 0])
    one = towed(grid(SHOT_INTERVAL * shot, y + side, 6), channels)
    return replace(one, shot=one.shot + SHOTS_A_LINE * line + shot)


@cache
def modelled(events: Events, line: int, source: int) -> Gather:
    return dipping_acoustic(LAYERS, geometry(line, source), WAVELET, SAMPLES, events, weakest=0.004)


def shots(events: Events) -> Iterator[Gather]:
    for line, shot in np.ndindex(len(LINES), SHOTS_A_LINE):
        yield replace(modelled(events, line, shot % 2), geometry=geometry(line, shot))


def written(events: Events) -> Array:
    return np.concatenate([modelled(events, 1, shot % 2).traces for shot in WRITTEN])


def foreseen(*arguments: str | Path) -> tuple[float, float]:
    """The seconds of CPU a shot, and the bytes, that `--dry-run` predicts."""
    command = [sys.executable, "-m", "seisproc", *map(str, arguments), "--dry-run"]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    seconds, gigabytes = (
        re.findall(r"([\d.]+) core-seconds", text),
        re.findall(r"([\d.]+) GB", text),
    )
    return float(seconds[0]), 1e9 * float(gigabytes[0])


def speed() -> list[Speed]:
    return [row for run in RUNS for row in measure(*run)]


def measure(command: str, top: float, options: str, recorded: Events, left: Events) -> list[Speed]:
    words = f"{SHARED} --top-frequency {top}{options}"
    selected = "--select", f"{SHOTS_A_LINE + WRITTEN[0] + 1}:{SHOTS_A_LINE + WRITTEN[-1] + 1}"
    with tempfile.TemporaryDirectory() as folder:
        swath, out, wavelet = (Path(folder, f"{name}.sgy") for name in ("swath", "out", "wavelet"))
        write_wavelet(wavelet, WAVELET)
        write_gathers(swath, shots(recorded))
        arguments = command, swath, out, "--wavelet", wavelet, *selected, *words.split()
        predicted, begun = foreseen(*arguments), os.times()
        _, megabytes = run_command(*arguments)
        seconds = sum(os.times()[2:4]) - sum(begun[2:4])
        traces = np.array([written(recorded), read_gather(out).traces, written(left)])
        tiles = json.loads(Path(folder, "out_qc", "report.json").read_text())["steps"][0]["gathers"]
    count = sum(tile["traces"] for tile in tiles) // len(CHANNELS)
    band = ramp_between(np.fft.rfftfreq(SAMPLES, WAVELET.interval), top, 0.8 * top)
    decibels = score(*np.fft.irfft(np.fft.rfft(traces) * band))
    ratios = np.divide(predicted, (seconds / count, megabytes * 2**20))
    return [
        Speed(
            f"`{command} {words}`, {count} shots of {SIZE}",
            "",
            f"within its budget, and {SECONDS} s of CPU a shot",
            f"{seconds / count:.0f} s a shot, {megabytes:.0f} MB, multiples in that band down"
            f" {decibels:.0f} dB",
            megabytes * 2**20 <= BUDGET and seconds <= SECONDS * count,
        ),
        Speed(
            f"Time and memory that `--dry-run` predicts for that `{command}`",
            "The run",
            "within a factor of 2",
            f"{ratios[0]:.2f} and {ratios[1]:.2f} times",
            bool(np.all(abs(np.log2(ratios)) <= 1)),
        ),
    ]
