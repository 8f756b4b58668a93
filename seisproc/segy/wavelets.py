"""Wavelet files: SEG-Y or SU with one trace or one a shot, or two columns of text."""

import statistics
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Gather, Wavelet
from seisproc.segy.components import polarity_sign
from seisproc.segy.dialect import Dialect
from seisproc.segy.survey import Survey
from seisproc.segy.words import WORDS
from seisproc.text.tables import read_table

COARSEST_INTERVAL = 0.05  # s; a wavelet sampled more coarsely has its times in milliseconds


@dataclass(frozen=True)
class Wavelets:
    """A file's wavelets by shot number. A single one serves every shot."""

    path: Path
    by_shot: dict[int, Wavelet]

    def of_shot(self, shot: int) -> Wavelet:
        if len(self.by_shot) == 1:
            return next(iter(self.by_shot.values()))
        if shot not in self.by_shot:
            raise InputError(
                f"it has a wavelet for each of {len(self.by_shot)} shots, but none for shot {shot}",
                "Give a file with that shot in byte 9, or with one trace for all shots",
                self.path,
            )
        return self.by_shot[shot]

    def of(self, gather: Gather) -> Wavelet:
        """The wavelet of the shot that most of the gather's traces name, or of the first."""
        return self.of_shot(statistics.mode(gather.geometry.shot.tolist()))


def read_wavelets(path: Path, is_pressure: bool = False) -> Wavelets:
    """Read a wavelet file, telling text from SEG-Y and SU by its contents.

    A pressure signature is turned over if its file says that compression is negative.
    """
    with path.open("rb") as file:
        # Binary headers are mostly zeros; UTF-16 text never has four in a row.
        is_text = b"\0\0\0\0" not in file.read(4096)
    wavelets = {0: _from_text(path)} if is_text else _from_traces(path, is_pressure)
    for wavelet in wavelets.values():
        if not (np.isfinite(wavelet.amplitudes).all() and wavelet.amplitudes.any()):
            raise InputError(
                "the wavelet is all zeros, or holds NaN", "Give a real signature", path
            )
    return Wavelets(path, wavelets)


def _from_text(path: Path) -> Wavelet:
    """Times must rise evenly."""
    table = read_table(path, ("time", "amplitude"), header_optional=True)
    coarse = np.diff(table.numbers("time")).max(initial=0) > COARSEST_INTERVAL
    table = table.restated("time", "ms", coarse)
    times, amplitudes = table.numbers("time"), table.numbers("amplitude")
    if len(times) < 2:
        raise table.error(0, "the wavelet has one sample", "Give a row for each of its samples")
    interval = (times[-1] - times[0]) / (len(times) - 1)
    steps = np.diff(times)
    uneven = (steps <= 0) | (abs(steps - np.median(steps)) > 0.25 * abs(interval))
    table.refuse(
        np.append(False, uneven),
        times,
        "the times do not rise evenly",
        "Sample the wavelet regularly",
    )
    if interval > COARSEST_INTERVAL:
        raise table.error(
            1,
            f"the times are {interval:g} apart, so seem to be milliseconds",
            "Give seconds, or begin with 'time (ms),amplitude'",
        )
    return Wavelet(amplitudes.astype(np.float32), float(interval), float(times[0]))


def _from_traces(path: Path, is_pressure: bool) -> dict[int, Wavelet]:
    # Earlier versions wrote the delay's scalar in SU wavelets too.
    survey = Survey.open(path, Dialect(header_map={"sctrh": WORDS["sctrh"]}))
    shots = survey.geometry().shot.tolist()
    if len(set(shots)) < len(shots):
        raise InputError(
            f"it has {len(shots)} traces, and some share a shot number",
            "A wavelet file has one trace, or one for each shot",
            path,
        )
    # One at a time, since each shot's wavelet may have its own start.
    gathers = {shot: survey.read(np.array([trace])) for trace, shot in enumerate(shots)}
    live = {shot: g for shot, g in gathers.items() if g.geometry.live[0]} or gathers
    if len(live) == 1 < len(gathers):
        notes.assume(f"{path.name}: its one live trace is the wavelet of every shot.")
    if (sign := polarity_sign(survey.layout, "pressure" if is_pressure else None)) < 0:
        notes.assume(f"{path.name}: by byte 3257 compression is negative, so it is turned over.")
    return {shot: Wavelet(sign * g.traces[0], g.interval, g.start) for shot, g in live.items()}
