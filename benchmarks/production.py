"""Whole jobs with nothing given: speed on production shots, accuracy on data like recorded data."""

import json
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import scipy.fft

from benchmarks.harness import Accuracy, Speed, best_time, kept, run_command, score, write_shots
from seisproc.gather import Array, Gather, Geometry
from seisproc.segy.survey import Survey
from seisproc.segy.writer import write_gathers, write_wavelet
from seisproc.synth.acoustic import flat_acoustic
from seisproc.synth.dipping import dipping_acoustic
from seisproc.synth.layouts import grid, towed
from seisproc.synth.model import MULTIPLES, PRIMARIES, RAW, Events, Layer, thin_beds
from seisproc.synth.signals import add_noise, air_gun

WATER = Layer(0, 1500, 1000)
INTERNAL = Events(internal_multiples=True)
GUN = air_gun(25, 0.004)
STEPS = "deghost", "fsme", "eliminate"
# By this many shots the checks, plots and brute stack cost what they do on a whole line, and
# `deghost` compares neighbouring shots as it does there.
SHORT_LINE = 25
# Top, velocity and density.
BASIN = [
    (600, 1700, 1900),
    (950, 2100, 2300),
    (1300, 1900, 2000),
    (1900, 2600, 2400),
    (2800, 3100, 2450),
    (3900, 2800, 2300),
    (5500, 3600, 2500),
    (8000, 4200, 2600),
]


def write_job(folder: Path, steps: Sequence[str]) -> Path:
    job = folder / "job.yaml"
    job.write_text(f"input: in.sgy\noutput: out.sgy\nsteps: [{', '.join(steps)}]\n")
    return job


@dataclass(frozen=True)
class Cost:
    """Of one more shot: processor seconds, and each step's; and the job's peak megabytes."""

    seconds: float
    steps: Array
    megabytes: float


def cost(
    channels: int, samples: int, more: int, meanwhile: Callable[[], None] | None = None
) -> Cost:
    """From the job on a short file of raw shots, and on one with `more` shots."""
    wavelet = air_gun(30, 0.002)
    geometry = Geometry.from_offsets(150 + 12.5 * np.arange(channels), 6, 9)
    layers = [WATER, *(Layer(*layer, q=150) for layer in BASIN)]
    shot = add_noise(flat_acoustic(layers, geometry, wavelet, samples, RAW), wavelet, 50)
    seconds = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        job = write_job(folder, ["deghost: {}", *(f"{step}: {{earth: 1d}}" for step in STEPS[1:])])
        for count in (SHORT_LINE, SHORT_LINE + more):
            write_shots(folder / "in.sgy", shot, count * [geometry])
            spent, megabytes = run_command(
                "run", job, "--force", "--workers", "1", meanwhile=meanwhile
            )
            seconds.append(spent)
        report = json.loads((folder / "out_qc" / "report.json").read_text())
    steps = [np.median([each["seconds"] for each in step["gathers"]]) for step in report["steps"]]
    return Cost((seconds[1] - seconds[0]) / more, np.array(steps), megabytes)


def speed() -> list[Speed]:
    traces, timings = np.random.default_rng(0).standard_normal((640, 4001), np.float32), []

    def time_ffts() -> None:
        timings.append(best_time(lambda: scipy.fft.irfft2(scipy.fft.rfft2(traces, (1280, 8192)))))

    small, large = cost(200, 1280, 48), cost(640, 4001, 24, time_ffts)
    ffts = float(np.median(timings))
    work = "`deghost`, `fsme` and `eliminate`, no wavelet, shots of 640 x 4001 at 2 ms"
    parts = large.seconds * large.steps / large.steps.sum()
    steps = ", ".join(f"`{name}` {part:.2f} s" for name, part in zip(STEPS, parts, strict=True))
    time, memory = large.seconds / small.seconds, large.megabytes / small.megabytes
    return [
        Speed(
            f"{work}, per shot",
            "A padded 2D FFT both ways (SciPy, 1280 x 8192)",
            "20 times at most",
            f"{large.seconds / ffts:.1f} times ({large.seconds:.2f} s against {ffts:.3f} s):"
            f" {steps}",
            large.seconds <= 20 * ffts,
        ),
        Speed(
            "That job's memory, with its checks and QC",
            "",
            "700 MB a worker",
            f"{large.megabytes:.0f} MB",
            large.megabytes <= 700,
        ),
        Speed(
            "That job, per shot",
            "Shots of 200 x 1280, with a tenth of the samples",
            "at most 14 times the time and 10 times the memory",
            f"{time:.1f} and {memory:.1f} times",
            time <= 14 and memory <= 10,
        ),
    ]


def sediments(depth: float, hard: Sequence[int], q: float = np.inf) -> list[Layer]:
    """Water over 3 km of compacting beds about 20 m thick; the `hard` units of 200 m are faster."""
    layers = [WATER]
    for unit in range(15):
        top, velocity, density = depth + 200 * unit, 1700 + 110 * unit, 1900 + 30 * unit
        if unit in hard:
            velocity, density = 1.25 * velocity, 1.15 * density
        layers += thin_beds(Layer(top, velocity, density, q=q), top + 200, 20, 0.02, seed=unit)
    return layers


def processed(data: Gather, steps: Sequence[str]) -> Gather:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_gathers(folder / "in.sgy", [data])
        write_wavelet(folder / "wavelet.sgy", GUN)
        run_command("run", write_job(folder, steps), "--workers", "1", "--no-qc")
        return Survey.open(folder / "out.sgy").read(np.arange(len(data)))


def row(
    label: str,
    model: Callable[[Events], Gather],
    events: tuple[Events, Events],
    steps: Sequence[str],
    noise: float | None = 50,
) -> Accuracy:
    """Scored to 1500 m and 0.2 s from the end, after the direct wave, with a gain of time.

    Args:
        events: Those recorded, and those that the steps should leave.
        noise: In dB under the recorded data. It counts as error only if the job changes it.
    """
    clean, truth = map(model, events)
    data = add_noise(clean, GUN, noise) if noise else clean
    distance, times = abs(data.geometry.offset)[:, None], data.times
    window = (distance <= 1500) & (times > 0.2 + distance / 1400) & (times < times[-1] - 0.2)
    added = data.traces - clean.traces
    before, after, wanted = (
        window * times * traces
        for traces in (clean.traces, processed(data, steps).traces - added, truth.traces)
    )
    method = ", ".join(f"`{step.split(':')[0]}`" for step in steps)
    fraction = kept(after, wanted, round(0.3 / data.interval))
    return Accuracy(method, label, score(before, after, wanted), fraction)


def shot(layers: list[Layer], first: float = 125) -> Callable[[Events], Gather]:
    geometry = Geometry.from_offsets(first + 12.5 * np.arange(240), 6, 9)
    return partial(flat_acoustic, layers, geometry, GUN, 751)


def dipping_line() -> Callable[[Events], Gather]:
    layers = [
        WATER,
        Layer(350, 1650, 1900, dip_x=4),
        Layer(600, 1850, 2150, dip_x=-2),
        Layer(850, 1800, 1950, dip_x=1),
        Layer(1200, 2200, 2300, dip_x=5),
    ]
    line = towed(grid(25.0 * np.arange(-40, 60), 0, 6), grid(-100 - 12.5 * np.arange(72), 0, 9))
    return partial(dipping_acoustic, layers, line, GUN, 500, weakest=0.01)


def accuracy() -> list[Accuracy]:
    deep, shallow = (shot(sediments(depth, [6], q=150)) for depth in (420, 80))
    interbeds = shot(sediments(300, [1, 4]))
    ideal = shot([WATER, *(Layer(*layer) for layer in BASIN[:4])], first=0)
    raw, job = (RAW, INTERNAL), ["deghost: {}", "fsme: {}"]
    known = ["fsme: {wavelet: wavelet.sgy, subtract: direct}"]
    return [
        row("Raw shot, 420 m of water over thin beds", deep, raw, job),
        row("Raw shot, 80 m of water over thin beds", shallow, raw, job),
        row(
            "Interbed multiples among thin beds",
            interbeds,
            (INTERNAL, PRIMARIES),
            ["eliminate: {}"],
        ),
        row("Whole raw line of 100 shots, dips to 5 degrees", dipping_line(), raw, job),
        row("Ideal: known wavelet, no gap, no noise", ideal, (MULTIPLES, INTERNAL), known, None),
    ]
