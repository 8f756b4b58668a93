"""Joint imaging: its accuracy beside radon's, its speed beside sparse matrices, and its memory."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
from scipy import sparse

from benchmarks.harness import Accuracy, Speed, best_time, run_command, score
from seisproc.gather import Array, Gather
from seisproc.methods.cmp.velocity import VelocityFunction
from seisproc.methods.lsjimp import model
from seisproc.methods.lsjimp.earth import LocalPicks, Pick
from seisproc.methods.lsjimp.imaging import image_jointly
from seisproc.methods.lsjimp.operator import PHASES, TAPS
from seisproc.methods.radon import fit_radon
from seisproc.numerics.sinc import SINC_TAPS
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
LINES = (40, 200)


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


def _score(midpoints: tuple[float, ...], multiples: list[Array], traces: Array | slice) -> float:
    """Weighted by time, so that late events count."""
    before, truth = (
        np.array(v) for v in zip(*((g.traces, t) for g, t in map(_cmp, midpoints)), strict=True)
    )
    gain = _cmp(midpoints[0])[0].times
    return score(*(gain * v[:, traces] for v in (before, before - multiples, truth)))


class SparseModelling:
    """`operator.Modelling` as one SciPy matrix, built with NumPy."""

    def __init__(self, runs: Array, blend: Array, arrivals: Array, shape: tuple[int, int]) -> None:
        self.image_shape, self.data_shape = shape, (len(arrivals), len(blend))
        column, first, count, upper, lower = np.repeat(runs, runs[:, 2], axis=0).T
        step = np.arange(len(count)) - np.repeat(np.cumsum(runs[:, 2]) - runs[:, 2], runs[:, 2])
        share = blend[first + step, None]
        delay, node, amplitude = np.moveaxis(
            arrivals[:, upper] * (1 - share) + arrivals[:, lower] * share, 2, 0
        )
        position = delay + first + step
        trace, entry = np.nonzero((position >= 0) & (position <= len(blend) - 1) & (amplitude != 0))
        (sample, late), (near, far) = (np.divmod(v[trace, entry], 1) for v in (position, node))

        # Snell resampling and amplitudes, then a sinc in time.
        columns = (near.astype(int)[:, None] + [0, 1]) * shape[1] + (column + step)[entry, None]
        weights = amplitude[trace, entry, None] * np.column_stack([1 - far, far])
        self.resampling = self._by_rows(weights, columns, shape[0] * shape[1])
        phase, between = np.divmod(late * PHASES, 1)
        early, later = TAPS[phase.astype(int)], TAPS[phase.astype(int) + 1]
        samples = sample.astype(int)[:, None] + np.arange(SINC_TAPS) - (SINC_TAPS // 2 - 1)
        taps = (early + between[:, None] * (later - early)) * (
            (samples >= 0) & (samples < len(blend))
        )
        rows = trace[:, None] * len(blend) + np.clip(samples, 0, len(blend) - 1)
        self.shifting = self._by_rows(taps, rows, len(arrivals) * len(blend))
        self.arrival = trace, sample.astype(int)

    @staticmethod
    def _by_rows(values: Array, columns: Array, width: int) -> sparse.csr_array:
        starts = np.arange(len(values) + 1) * values.shape[1]
        parts = values.astype(np.float32).ravel(), columns.ravel(), starts
        return sparse.csr_array(parts, (len(values), width))

    def forward(self, images: Array) -> Array:
        return (self.shifting.T @ (self.resampling @ images.ravel())).reshape(self.data_shape)

    def adjoint(self, traces: Array) -> Array:
        return (self.resampling.T @ (self.shifting @ traces.ravel())).reshape(self.image_shape)

    def coverage(self, weights: Array) -> Array:
        normal = self.resampling.T @ (self.resampling * weights[self.arrival][:, None])
        coupling = np.pad(normal.diagonal(self.image_shape[1]), (0, self.image_shape[1]))
        return np.array([normal.diagonal(), coupling], np.float32).reshape(2, *self.image_shape)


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

    def run() -> Array:
        return image_jointly(gather, picks, GENERATORS).multiples

    ours, seconds = _score((0.0,), [run()], slice(None)), best_time(run, 5)
    with mock.patch.object(model, "Modelling", SparseModelling):
        theirs, slow = _score((0.0,), [run()], slice(None)), best_time(run, 2)
    short, long = map(_megabytes, LINES)
    return [
        Speed(
            "`lsjimp`, a CMP of 60 x 851, with the refinement of its picks",
            f"The same with SciPy sparse matrices as operators ({slow:.2f} s, {theirs:.1f} dB)",
            "5 times faster",
            f"{slow / seconds:.1f} times faster ({seconds:.2f} s, {ours:.1f} dB)",
            slow / seconds >= 5,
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
            rows.append(Accuracy(method, data, _score(MIDPOINTS, multiples, traces)))
    return rows
