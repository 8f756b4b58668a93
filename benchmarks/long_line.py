"""A line of realistic size through fsme and ima over a dipping earth. It takes several minutes."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import Speed, run_command, score
from seisproc.gather import Gather
from seisproc.segy.survey import Survey
from seisproc.segy.writer import write_gathers, write_wavelet
from seisproc.synth.dipping import dipping_acoustic
from seisproc.synth.layouts import grid, towed
from seisproc.synth.model import MULTIPLES, PRIMARIES, Events, Layer
from seisproc.synth.signals import ricker

SHOTS, CHANNELS, SAMPLES = 400, 240, 1500
SIZE = f"{SHOTS} shots x {CHANNELS} channels x {SAMPLES} samples"
LAYERS = [
    Layer(0, 1500, 1000),
    Layer(900, 1600, 1900, dip_x=2),
    Layer(1600, 1900, 2500, dip_x=-1.5),
    Layer(2800, 2300, 1500, dip_x=1),
]
WAVELET = ricker(20, 0.004, delay=0.075)
GEOMETRY = towed(
    grid(25.0 * (np.arange(SHOTS) - 140), 0, 6), grid(-100 - 12.5 * np.arange(CHANNELS), 0, 8)
)
INTERNAL = Events(internal_multiples=True)
# Each command, its options, the events in its input and those that it should leave.
RUNS = [
    ("fsme", "--top-frequency 60", MULTIPLES, INTERNAL),
    ("ima", "--top-frequency 45 --generators 0.8,2.3", INTERNAL, PRIMARIES),
]
SHARED = "--earth 2d --memory 3 --workers 1"
# The cable is 124 shots long. Until it has passed the first shot, some legs were never recorded.
SCORED_SHOTS, RUN_IN = range(40, SHOTS - 20, 40), 3 * CHANNELS
# The method predicts multiples however weak, so those left out of the model count as its errors.
WEAKEST = 0.004


def shots(events: Events, numbers: range) -> Iterator[Gather]:
    for number in numbers:
        geometry = GEOMETRY[slice(number * CHANNELS, (number + 1) * CHANNELS)]
        yield dipping_acoustic(LAYERS, geometry, WAVELET, SAMPLES, events, weakest=WEAKEST)


def read_scored(path: Path) -> np.ndarray:
    survey = Survey.open(path)
    return np.concatenate([survey.read(survey.gather_traces(n)).traces for n in SCORED_SHOTS])


def speed() -> list[Speed]:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        line, out, wavelet = (Path(folder, f"{name}.sgy") for name in ("line", "out", "wavelet"))
        write_wavelet(wavelet, WAVELET)
        for command, options, recorded, wanted in RUNS:
            write_gathers(line, shots(recorded, range(SHOTS)))
            words = f"{SHARED} {options}"
            begun = os.times()
            _, megabytes = run_command(command, line, out, "--wavelet", wavelet, *words.split())
            seconds = sum(os.times()[2:4]) - sum(begun[2:4])
            truth = np.concatenate([shot.traces for shot in shots(wanted, SCORED_SHOTS)])
            traces = np.stack([read_scored(line), read_scored(out), truth])
            first, rest = score(*traces[:, :RUN_IN]), score(*traces[:, RUN_IN:])
            rows.append(
                Speed(
                    f"`{command} {words}` on {SIZE}",
                    "",
                    "runs within its budget",
                    f"{seconds:.0f} s of CPU, {megabytes:.0f} MB, multiples down {rest:.0f} dB"
                    f" ({first:.0f} dB in the first cable length)",
                    megabytes * 2**20 <= 3e9,
                )
            )
    return rows
