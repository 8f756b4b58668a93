"""Flat-earth fsme and adaptive subtraction."""

import os
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.harness import Accuracy, Speed, run_command, score, write_shots
from seisproc import notes
from seisproc.gather import Array, Gather, Geometry, SourceKind, Wavelet
from seisproc.jobs.worker import prepare_process
from seisproc.methods.free_surface.flat import predict_multiples
from seisproc.methods.subtraction.adaptive import match_model
from seisproc.numerics import fft
from seisproc.segy.survey import Survey
from seisproc.segy.writer import write_gathers, write_wavelet
from seisproc.synth.acoustic import flat_acoustic
from seisproc.synth.model import MULTIPLES, Layer
from seisproc.synth.signals import add_noise, ricker

LAYERS = [
    Layer(0, 1500, 1000),
    Layer(300, 1700, 1900),
    Layer(560, 2300, 2200),
    Layer(910, 2100, 2000),
    Layer(1400, 2900, 2400),
]
WAVELET = ricker(20, 0.004, delay=0.075)
FROM_ZERO = 12.5 * np.arange(240)
STREAMER = 100 + FROM_ZERO
# A shot's time is the difference between a short run and a long one, which leaves out start-up.
FEW_SHOTS, MANY_SHOTS = 5, 65
# Every run is timed this often, in turn with the others, and its best time counts.
ROUNDS = 3

Run = Callable[[Path, Path], object]


def shot(offsets: Array, source: SourceKind = "point", snr: float = 0) -> tuple[Gather, Array]:
    """A shot of 751 samples, with noise if `snr` is given, and its exact answer."""
    geometry = Geometry.from_offsets(offsets, 6.0, 9.0)
    data, truth = (
        flat_acoustic(LAYERS, geometry, WAVELET, 751, events, source=source)
        for events in (MULTIPLES, replace(MULTIPLES, surface_multiples=False))
    )
    noisy = add_noise(data, WAVELET, snr, 0) if snr else data
    return noisy, truth.traces + noisy.traces - data.traces


def line(gather: Gather, shots: int, wander: bool) -> Iterator[Geometry]:
    """Each shot's geometry; if it wanders, the cable slips, stretches and sinks a little."""
    rng = np.random.default_rng(0)
    for _ in range(shots):
        slip, stretch, sink = wander * rng.uniform(-1, 1, 3)
        offsets = gather.geometry.offset * (1 + 0.002 * stretch) + 2 * slip
        yield Geometry.from_offsets(offsets, 6.0, 9 + 0.5 * sink * np.cos(offsets / 500))


def there_and_back(source: Path, target: Path) -> None:
    """Read, transform both ways with both axes doubled, and write."""

    def transformed(gather: Gather) -> Gather:
        width, length = (fft.fast_length(2 * n) for n in gather.traces.shape)
        spectra = fft.fft(fft.rfft(gather.traces, length), width, axis=0)
        back = fft.irfft(fft.ifft(spectra, axis=0, keep=len(gather)), length, keep=gather.samples)
        return gather.with_traces(back)

    survey = Survey.open(source)
    gathers = (survey.read(survey.gather_traces(n)) for n in range(len(survey)))
    write_gathers(target, map(transformed, gathers))


def per_shot(*cases: tuple[Run, Gather, bool]) -> Array:
    """Processor seconds a shot, file to file, for each run, gather, and whether it wanders."""
    seconds = np.empty((ROUNDS, len(cases), 2))
    with tempfile.TemporaryDirectory() as folder:
        write_wavelet(Path(folder, "wavelet.sgy"), WAVELET)
        for turn, case, long in np.ndindex(seconds.shape):
            run, gather, wander = cases[case]
            source, target = Path(folder, f"{case}-{long}.sgy"), Path(folder, "out.sgy")
            if not turn:
                write_shots(source, gather, line(gather, MANY_SHOTS if long else FEW_SHOTS, wander))
            begun = sum(os.times()[:4])
            run(source, target)
            seconds[turn, case, long] = sum(os.times()[:4]) - begun
            target.unlink()
    return np.diff(seconds.min(axis=0))[:, 0] / (MANY_SHOTS - FEW_SHOTS)


def fsme(source: Path, target: Path) -> None:
    options = ["--subtract", "direct", "--workers", "1", "--no-qc"]
    run_command("fsme", source, target, "--wavelet", source.with_name("wavelet.sgy"), *options)


def row(work: str, against: str, limit: float, ours: float, theirs: float) -> Speed:
    measured = f"{ours / theirs:.2f} times ({1000 * ours:.0f} ms against {1000 * theirs:.0f} ms)"
    return Speed(work, against, f"within {limit:g} times", measured, bool(ours <= limit * theirs))


def speed() -> list[Speed]:
    prepare_process()  # as the command does, so that both sides allocate alike
    noisy = shot(STREAMER, snr=30)[0]
    plain, repeated, wandering = per_shot(
        (there_and_back, noisy, False), (fsme, noisy, False), (fsme, noisy, True)
    )
    work = "`fsme`, known wavelet, 240 x 751, with a gap and noise"
    return [
        row(work, "Reading, a padded 2D FFT both ways, writing", 3, repeated, plain),
        row("The same, where offsets and depths wander", "One geometry", 2, wandering, repeated),
    ]


def accuracy() -> list[Accuracy]:
    holes = np.delete(STREAMER, [3, 40, 41, 42, 43, 100])
    cases: list[tuple[str, tuple[Gather, Array], SourceKind, Wavelet | None]] = [
        ("point source", shot(FROM_ZERO), "point", WAVELET),
        ("line source", shot(FROM_ZERO, "line"), "line", WAVELET),
        ("100 m gap, 25 m spacing", shot(STREAMER[::2]), "point", WAVELET),
        ("100 m gap, dead channels", shot(holes), "point", WAVELET),
        ("100 m gap, dead channels, noise", shot(holes, snr=30), "point", None),
    ]
    rows = []
    with notes.collect():
        for data, (gather, truth), source, wavelet in cases:
            model = predict_multiples(gather, wavelet, source)
            removed = model if wavelet else match_model(gather, model)
            method = "`fsme`, " + ("known wavelet, direct" if wavelet else "no wavelet, adaptive")
            rows.append(
                Accuracy(method, data, score(gather.traces, gather.traces - removed, truth))
            )
    return rows
