"""Joint imaging: its accuracy and speed beside radon's, and its memory."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.harness import Accuracy, Speed, best_time, run_command, score
from seisproc.gather import Array, Gather
from seisproc.methods.cmp.velocity import VelocityFunction
from seisproc.methods.lsjimp.earth import LocalPicks, Pick
from seisproc.methods.lsjimp.imaging import image_jointly
from seisproc.methods.radon import fit_radon
from seisproc.segy.writer import write_gathers
from seisproc.synth.dipping import dipping_acoustic, true_picks
from seisproc.synth.layouts import cmp_gathers, grid
from seisproc.synth.model import Events, Layer
from seisproc.synth.signals import add_noise, ricker

LAYERS = [
    Layer(0, 1500, 1000),
    Layer(680, 1680, 1800, dip_x=2),
    Layer(1020, 2000, 2150, dip_x=-1.5),
    Layer(1500, 2200, 2200, dip_x=1),
    Layer(2000, 2450, 2300, dip_x=-2),
    Layer(2550, 2700, 2300, dip_x=1.5),
    Layer(3150, 2950, 2400),
]
GENERATORS = ["seabed", "second"]
OFFSETS = 30.0 * np.arange(4, 64)
NEAR = OFFSETS <= 600
MIDPOINTS = (-400.0, 0.0, 400.0)
LINES = (20, 100)


@cache
def _cmp(x: float, samples: int = 851) -> tuple[Gather, Array]:
    """A noisy gather, and the same without its multiples."""
    geometry, wavelet = cmp_gathers(grid([x]), grid(OFFSETS)), ricker(22, 0.004)
    primaries, clean = (
        dipping_acoustic(LAYERS, geometry, wavelet, samples, Events(surface_multiples=on))
        for on in (False, True)
    )
    gather = add_noise(clean, wavelet, 45)
    return gather, gather.traces - clean.traces + primaries.traces


def _picks(x: float, late: float = 0.0, fast: float = 0.0) -> LocalPicks:
    """Velocities at every interface, and times for the generators only."""
    times, velocities = true_picks(LAYERS, grid([x, x + 1]), 0.7 * OFFSETS[-1])
    horizons = {
        name: Pick(times[0, i] + late, (times[1, i] - times[0, i], 0.0))
        for i, name in enumerate(GENERATORS)
    }
    return LocalPicks(VelocityFunction(times[0], velocities[0] * (1 + fast)), horizons)


def _score(multiples: list[Array], traces: Array | slice) -> float:
    """Weighted by time, so that late events count."""
    before, truth = (
        np.array(v) for v in zip(*((g.traces, t) for g, t in map(_cmp, MIDPOINTS)), strict=True)
    )
    gain = _cmp(0.0)[0].times
    return score(*(gain * v[:, traces] for v in (before, before - multiples, truth)))


def _line(count: int) -> Iterator[Gather]:
    gather = _cmp(0.0, 526)[0]
    for number in range(1, count + 1):
        yield replace(gather, geometry=replace(gather.geometry, cdp=np.full(len(gather), number)))


def _megabytes(count: int) -> float:
    """The peak memory of the command on a line of this many CMPs, with its seismic outputs."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_gathers(folder / "in.sgy", _line(count))
        outputs = [f"--{word}={folder / word}.sgy" for word in ("primaries", "image", "stack")]
        files = folder / "in.sgy", folder / "out.sgy"
        return run_command("lsjimp", *files, *outputs, "--workers=1", "--no-qc")[1]


def speed() -> list[Speed]:
    gather, picks = _cmp(0.0)[0], _picks(0.0)

    seconds = best_time(lambda: image_jointly(gather, picks, GENERATORS), 5)
    radon = best_time(lambda: fit_radon(gather, picks.velocity), 5)
    short, long = map(_megabytes, LINES)
    return [
        Speed(
            "`lsjimp`, a CMP of 60 x 851, with the refinement of its picks",
            f"`radon` on the same CMP ({radon:.2f} s)",
            "",
            f"{seconds:.2f} s",
            None,
        ),
        Speed(
            f"Memory of `lsjimp`, {LINES[1]} CMPs",
            f"{LINES[0]} CMPs",
            "1.1 times at most",
            f"{long / short:.2f} times ({long:.0f} MB against {short:.0f} MB)",
            long <= 1.1 * short,
        ),
    ]


def accuracy() -> list[Accuracy]:
    methods = {
        "`lsjimp`, two generators picked": lambda g, x: image_jointly(g, _picks(x), GENERATORS),
        "`lsjimp`, picks 6 ms late and 1.5 % fast": lambda g, x: image_jointly(
            g, _picks(x, 0.006, 0.015), GENERATORS
        ),
        "`radon`, exact velocities": lambda g, x: fit_radon(g, _picks(x).velocity),
    }
    rows = []
    for method, run in methods.items():
        multiples = [run(_cmp(x)[0], x).multiples for x in MIDPOINTS]
        for offsets, traces in (("all offsets", slice(None)), ("offsets to 600 m", NEAR)):
            data = f"CMPs over six dipping interfaces, with noise; {offsets}"
            rows.append(Accuracy(method, data, _score(multiples, traces)))
    return rows
