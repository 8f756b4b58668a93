"""deghost against PyLops, and the accuracy of deghost and wavelet."""

import tempfile
import warnings
from dataclasses import replace
from functools import cache
from itertools import cycle, islice
from pathlib import Path

import numpy as np
from pylops.waveeqprocessing import Deghosting as PyLopsDeghosting, WavefieldDecomposition

from benchmarks.harness import Accuracy, Speed, best_time, run_command, score
from seisproc.gather import Array, Gather, Geometry, Water
from seisproc.methods.deghosting.deghosting import Deghosting
from seisproc.methods.deghosting.source_wavelet import estimate_wavelet
from seisproc.segy.survey import Survey
from seisproc.segy.writer import write_gathers
from seisproc.synth.acoustic import flat_acoustic
from seisproc.synth.model import GHOSTED, MULTIPLES, RAW, Events, Layer
from seisproc.synth.signals import add_noise, ricker

LAYERS = [
    Layer(0, 1500, 1000),
    Layer(350, 1750, 1900),
    Layer(560, 2400, 2400),
    Layer(900, 2100, 1900),
    Layer(1400, 2900, 2500),
]
SHOTS, SAMPLES, INTERVAL, SPACING = 200, 751, 0.004, 12.5
OFFSETS = 100 + SPACING * np.arange(240)
SOURCE_DEPTH, CABLE_DEPTH = 6.0, 15.0
WAVELET = ricker(20, INTERVAL, delay=0.075)
NOISE = 45.0  # dB under the hydrophones' signal
UPGOING = replace(GHOSTED, receiver_ghost=False)
WATER = Water()


@cache
def shot(
    events: Events, component: str = "pressure", depths: tuple[float, float] = (CABLE_DEPTH,) * 2
) -> Gather:
    """A streamer shot whose cable runs straight from one of `depths` to the other."""
    geometry = Geometry.from_offsets(OFFSETS, SOURCE_DEPTH, np.linspace(*depths, len(OFFSETS)))
    return flat_acoustic(LAYERS, geometry, WAVELET, SAMPLES, events, component=component)


def gain(recorded: Gather, result: Array, truth: Gather) -> float:
    """The score to 2000 m and 2.8 s, with samples weighted by time."""
    weights = (OFFSETS <= 2000)[:, None] * truth.times * (truth.times <= 2.8)
    return score(*(weights * traces for traces in (recorded.traces, result, truth.traces)))


def wandering_shots(component: str, noisy: bool) -> list[Gather]:
    """Each is modelled where its headers say. They are too many for their operators to be kept."""
    random, shots = np.random.default_rng(0), []
    for _ in range(SHOTS // 10):
        stray = 0.2 * random.normal(size=(3, len(OFFSETS)))
        geometry = Geometry.from_offsets(
            OFFSETS + stray[0] + 5 * stray[1, 0], SOURCE_DEPTH + stray[1, 1], CABLE_DEPTH + stray[2]
        )
        clean = flat_acoustic(LAYERS, geometry, WAVELET, SAMPLES, GHOSTED, component=component)
        shots.append(add_noise(clean, WAVELET, NOISE) if noisy else clean)
    return shots


def write_line(path: Path, shots: list[Gather]) -> None:
    """These shots over and over, numbered from 1."""
    write_gathers(
        path,
        (
            replace(each, geometry=replace(each.geometry, shot=np.full(len(each), n)))
            for n, each in enumerate(islice(cycle(shots), SHOTS), 1)
        ),
    )


def file_to_file(pressure: list[Gather], vz: list[Gather] | None) -> tuple[float, Array]:
    """Seconds a shot, start-up included, and the first shot's result."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_line(folder / "p.sgy", pressure)
        options = ["--workers", "1", "--no-qc"]
        if vz:
            write_line(folder / "vz.sgy", vz)
            options += ["--vz", str(folder / "vz.sgy"), "--side", "receiver"]
        seconds, _ = run_command("deghost", folder / "p.sgy", folder / "out.sgy", *options)
        result = Survey.open(folder / "out.sgy").read(np.arange(len(OFFSETS)))
        return seconds / SHOTS, result.traces


def pylops_dual_sensor(pressure: Gather, vz: Gather) -> Array:
    with warnings.catch_warnings(action="ignore"):  # It divides by zero at grazing incidence.
        up, _ = WavefieldDecomposition(
            *(pressure.traces, vz.traces, SAMPLES, len(OFFSETS), INTERVAL, SPACING),
            *(WATER.density, WATER.velocity),
            nffts=(1024, 2048),
            kind="analytical",
        )
    return up.real


def pylops_hydrophones(pressure: Gather) -> Array:
    traces = pressure.traces.T.astype(float)
    for depth in (CABLE_DEPTH, SOURCE_DEPTH):
        traces, _ = PyLopsDeghosting(
            *(traces, SAMPLES, len(OFFSETS), INTERVAL, SPACING, WATER.velocity, depth),
            win=np.ones_like(traces),
            npad=40,
            ntaper=11,
            iter_lim=60,
            damp=1e-2,
        )
    return traces.T


def speed() -> list[Speed]:
    clean, vz = shot(GHOSTED), shot(GHOSTED, "vz")
    noisy = add_noise(clean, WAVELET, NOISE)
    return [
        *compare(
            "`deghost`, P and Vz, receiver side",
            "PyLops' `WavefieldDecomposition` (analytical, padded to 1024 x 2048)",
            20,
            (clean, vz, shot(UPGOING)),
        ),
        *compare(
            "`deghost`, hydrophones, both sides",
            "PyLops' `Deghosting` (60 iterations a side)",
            100,
            (noisy, None, shot(MULTIPLES)),
        ),
    ]


def compare(
    work: str, against: str, target: int, data: tuple[Gather, Gather | None, Gather]
) -> list[Speed]:
    """Our command from file to file, and PyLops' function in memory."""
    pressure, vz, truth = data
    results = []

    def pylops() -> None:
        results.append(pylops_dual_sensor(pressure, vz) if vz else pylops_hydrophones(pressure))

    theirs = best_time(pylops, 3 if vz else 2)
    ours, result = file_to_file([pressure], [vz] if vz else None)
    wandering, _ = file_to_file(
        wandering_shots("pressure", noisy=not vz), wandering_shots("vz", False) if vz else None
    )
    scores = [gain(pressure, traces, truth) for traces in (result, results[0])]
    return [
        Speed(
            f"{work}, per shot of 240 x 751 over {SHOTS} shots, file to file",
            against,
            f"{target} times faster",
            f"{theirs / ours:.0f} times: {1000 * ours:.0f} ms and {scores[0]:.0f} dB, "
            f"against {1000 * theirs:.0f} ms and {scores[1]:.0f} dB",
            theirs / ours >= target,
        ),
        Speed(
            f"{work}, wandering offsets and depths",
            "One geometry, repeated",
            "within 2 times",
            f"{wandering / ours:.1f} times",
            wandering <= 2 * ours,
        ),
    ]


def accuracy() -> list[Accuracy]:
    both, receiver = Deghosting(), Deghosting(side="receiver")
    rows = []
    for cable, depths in (
        ("level at 15 m", (CABLE_DEPTH,) * 2),
        ("slanted, 8 to 40 m", (8.0, 40.0)),
    ):
        clean, vz = shot(GHOSTED, "pressure", depths), shot(GHOSTED, "vz", depths)
        noisy = add_noise(clean, WAVELET, NOISE)
        up = gain(clean, receiver.dual_sensor(clean, vz), shot(UPGOING, "pressure", depths))
        alone = gain(noisy, both.hydrophones(noisy), shot(MULTIPLES, "pressure", depths))
        rows += [
            Accuracy("`deghost --vz --side receiver`", f"Streamer {cable}", up),
            Accuracy("`deghost`", f"Streamer {cable}, noise {NOISE:.0f} dB down", alone),
        ]
    level = shot(GHOSTED)
    paired = receiver.over_under(level, shot(GHOSTED, "pressure", (21.0, 21.0)))
    found = estimate_wavelet(add_noise(shot(RAW), WAVELET, NOISE)).wavelet
    true = np.interp(found.times, WAVELET.times, WAVELET.amplitudes, 0, 0)
    return [
        *rows,
        Accuracy(
            "`deghost --over-under --side receiver`",
            "Streamers at 15 and 21 m",
            gain(level, paired, shot(UPGOING)),
        ),
        Accuracy(
            "`wavelet`",
            f"Streamer level at 15 m, hydrophones, noise {NOISE:.0f} dB down",
            score(0 * true, found.amplitudes, true),
        ),
    ]
