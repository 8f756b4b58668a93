"""fsme and ima over a dipping earth: scaling with length, and accuracy."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import Accuracy, Speed, run_command, score
from seisproc.gather import Geometry
from seisproc.methods import predict_internal_multiples, predict_surface_multiples
from seisproc.segy.writer import write_gathers, write_wavelet
from seisproc.synth.dipping import dipping_acoustic
from seisproc.synth.layouts import grid, towed
from seisproc.synth.model import MULTIPLES, PRIMARIES, Events, Layer
from seisproc.synth.signals import ricker

INTERNAL = Events(internal_multiples=True)
# Each command's function, the events in its input, and those that it should leave.
COMMANDS = {
    "fsme": (predict_surface_multiples, MULTIPLES, INTERNAL),
    "ima": (predict_internal_multiples, INTERNAL, PRIMARIES),
}


def layers(dip_x: float = 0.0, dip_y: float = 0.0) -> list[Layer]:
    return [
        Layer(0, 1500, 1000),
        Layer(300, 1600, 2000, dip_x=dip_x, dip_y=dip_y),
        Layer(600, 1700, 1100, dip_x=-dip_x / 2, dip_y=-dip_y / 2),
    ]


def speed() -> list[Speed]:
    return [*map(scaling, COMMANDS)]


def scaling(command: str, shots: int = 150) -> Speed:
    wavelet, channels = ricker(14, 0.008, delay=0.1), grid(-50 - 25.0 * np.arange(32), 0, 8)
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        line, out, source = (Path(folder, f"{name}.sgy") for name in ("line", "out", "wavelet"))
        write_wavelet(source, wavelet)
        for count in (shots, 10 * shots):
            geometry = towed(grid(25.0 * (np.arange(count) - count / 2), 0, 6), channels)
            events = COMMANDS[command][1]
            write_gathers(line, [dipping_acoustic(layers(0.2), geometry, wavelet, 200, events)])
            options = "--earth", "2d", "--wavelet", source, "--workers", "1", "--no-qc"
            runs.append(run_command(command, line, out, *options))
    time, memory = np.divide(runs[1], runs[0])
    return Speed(
        f"`{command} --earth 2d` on {10 * shots} shots, file to file",
        f"{shots} shots",
        "at most 12 times the time and 1.5 times the memory",
        f"{time:.1f} and {memory:.2f} times",
        bool(time <= 12 and memory <= 1.5),
    )


def accuracy() -> list[Accuracy]:
    """Subtracted directly, and scored away from the survey's edges."""
    line = towed(grid(25.0 * np.arange(-40, 60), 0, 6), grid(-50 - 12.5 * np.arange(72), 0, 8))
    sources = grid(50.0 * np.arange(-8, 13), 200.0 * np.arange(-2, 3), 6)
    swath = towed(sources, grid(-50 - 50.0 * np.arange(12), 100 * (np.arange(4) - 1.5), 8))
    return [
        *removal("2d", "towed line, seabed dipping 5 degrees", line, layers(5), 15),
        *removal("3d", "4 streamers, 5 sail lines, 8 degrees across", swath, layers(0, 8), 6),
    ]


def removal(
    earth: str, data: str, geometry: Geometry, model: list[Layer], hertz: float
) -> list[Accuracy]:
    wavelet = ricker(hertz, 0.008, delay=1.3 / hertz)
    inside = (abs(geometry.midpoint).max(axis=1) < 250) & (abs(geometry.offset) < 500)
    rows = []
    for command, (predict, *events) in COMMANDS.items():
        gather, truth = (dipping_acoustic(model, geometry, wavelet, 200, kind) for kind in events)
        after = gather.traces - predict(gather, wavelet, earth=earth)
        decibels = score(gather.traces[inside], after[inside], truth.traces[inside])
        rows.append(Accuracy(f"`{command} --earth {earth} --subtract direct`", data, decibels))
    return rows
