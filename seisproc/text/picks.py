"""Reading and writing velocity and horizon picks, and checking them against the data."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Geometry
from seisproc.methods.cmp.velocity import Horizon, VelocityField, VelocityFunction
from seisproc.numerics.scattered import Scattered
from seisproc.text.tables import format_table, read_table

# The header words that give a CMP location: a line's, or a 3D survey's.
Words = tuple[str, ...]
Files = Path | tuple[Path, ...]
LINE, GRID = ("cdp",), ("inline", "crossline")

# No record is this long in seconds, while a reflection at this many milliseconds is rare.
LONGEST_TIME = 30.0
# RMS velocities in m/s. Water is 4920 ft/s, and nothing starts that fast in m/s.
SLOWEST, FASTEST, FASTEST_START = 100.0, 9000.0, 4600.0
# How many CMPs are compared with the picks.
COVERAGE_SAMPLE = 2000
TWO_WAY = "Give two-way times in seconds, and leave out CMPs with no pick"


def several(files: Files | None) -> tuple[Path, ...]:
    """The files of an option that takes one or more."""
    return (files,) if isinstance(files, Path) else files or ()


def locations_of(geometry: Geometry, words: Words) -> Array:
    """(traces, 1 or 2) header numbers."""
    return np.column_stack([getattr(geometry, word) for word in words]).astype(float)


def natural_words(geometry: Geometry) -> Words:
    """Inline and crossline where the traces have both, otherwise cdp."""
    return GRID if geometry.inline.any() and geometry.crossline.any() else LINE


def describe_location(words: Words, location: Array) -> str:
    """Such as "inline 3, crossline 40"."""
    return ", ".join(f"{word} {number:.10g}" for word, number in zip(words, location, strict=True))


def read_velocity(path: Path, geometry: Geometry) -> tuple[VelocityField, Words]:
    """RMS velocity picks, and the words that locate them. They must cover the geometry's CMPs."""
    picks = _Picks(path, (), ("time", "velocity"))
    times, velocities = picks.times, picks.table.numbers("velocity")
    in_feet = np.array([velocities.min() > FASTEST_START])
    for wrong, cause, remedy in (
        (velocities <= 0, "is not positive", "Leave out CMPs with no pick"),
        (velocities < SLOWEST, "looks like km/s", "Give m/s: multiply velocities by 1000"),
        (in_feet, "looks like ft/s", "Give m/s: multiply by 0.3048"),
        (velocities > FASTEST, "is faster than any rock", "Give m/s (ft/s times 0.3048)"),
    ):
        picks.table.refuse(wrong, velocities, "The velocity {:g} " + cause, remedy)
    distinct, which = np.unique(picks.locations, axis=0, return_inverse=True)
    order = np.lexsort([times, which.ravel()])
    functions = []
    for rows in np.split(order, np.flatnonzero(np.diff(which.ravel()[order])) + 1):
        rows = picks.without_repeats(rows, times[rows, None], velocities, "velocity")
        functions.append(VelocityFunction(times[rows], velocities[rows]))
    field = VelocityField(distinct, functions)
    picks.check_coverage(np.arange(len(times)), field.locations, geometry, "The velocities")
    return field, picks.words


def read_horizons(
    paths: Files | None, geometry: Geometry, end: float, generators: Sequence[str] = ()
) -> tuple[dict[str, Horizon], Words]:
    """Horizons by name, shallowest first, and the words that locate them.

    The generators, or else the shallowest horizon, must cover the geometry's CMPs and lie above
    the record's `end` (s). Other horizons may cover only a part.
    """
    path, *others = several(paths)
    if others:
        raise InputError("only one file of horizons is read", "Join the files", others[0])
    picks = _Picks(path, ("horizon",), ("time",))
    table, locations, times = picks.table, picks.locations, picks.times
    names = np.array(table.words("horizon"))
    found = sorted(set(names.tolist()), key=lambda name: float(np.median(times[names == name])))
    for name in generators:
        if name not in found:
            listed = (f"{n} (line {table.lines[int(np.argmax(names == n))]})" for n in found)
            raise InputError(
                f"The generator {name!r} is not among the horizons, which are {', '.join(listed)}",
                "Correct --generators, or add picks for it",
                path,
            )
    horizons = {}
    for name in found:
        rows = np.flatnonzero(names == name)
        rows = picks.without_repeats(rows, locations[rows], times, "time")
        horizons[name] = Horizon(locations[rows], times[rows])
        if name in (generators or found[:1]):
            picks.check_coverage(rows, horizons[name].locations, geometry, f"The picks of {name}")
            if times[rows].min() <= 0 or times[rows].min() > end:
                row = rows[np.argmin(times[rows])]
                raise table.error(
                    row,
                    f"{name} is picked at {times[row]:g} s, outside the record (0 to {end:g} s)",
                    TWO_WAY,
                )
    return horizons, picks.words


def format_velocity(words: Words, rows: Iterable[tuple[Array, float, float]]) -> str:
    """The file that `read_velocity` reads, from (location, time, velocity) rows."""
    cells = [[*map(int, location), f"{t:.4f}", f"{v:.1f}"] for location, t, v in rows]
    return format_table((*words, "time", "velocity"), cells)


def format_horizons(words: Words, rows: Iterable[tuple[str, Array, float]]) -> str:
    """The file that `read_horizons` reads, from (name, location, time) rows."""
    cells = [[name, *map(int, location), f"{t:.5f}"] for name, location, t in rows]
    return format_table(("horizon", *words, "time"), cells)


class _Picks:
    """A table with these columns before and after the words that locate each pick."""

    def __init__(self, path: Path, before: Words, after: Words) -> None:
        self.table = table = read_table(path, *((*before, *w, *after) for w in (LINE, GRID)))
        self.words: Words = LINE if "cdp" in table.columns else GRID
        self.times = times = table.numbers("time")
        divide = "Give times in seconds: divide them by 1000"
        table.refuse(times > LONGEST_TIME, times, "The time {:g} looks like milliseconds", divide)
        table.refuse(times < 0, times, "The time {:g} is negative", TWO_WAY)
        self.locations = np.column_stack([table.numbers(word) for word in self.words])

    def without_repeats(self, rows: Array, keys: Array, values: Array, what: str) -> Array:
        """One row for each key, in the keys' order. Rows that share a key must agree."""
        _, first, which = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        original = rows[first[which.ravel()]]
        if (clash := np.flatnonzero(values[rows] != values[original])).size:
            line = self.table.lines[original[clash[0]]]
            raise self.table.error(
                rows[clash[0]],
                f"This repeats the pick on line {line} with another {what}",
                "Keep one of the two",
            )
        return rows[first]

    def check_coverage(self, rows: Array, picked: Scattered, geometry: Geometry, what: str) -> None:
        """Picks hold as far beyond their ends as they are apart; a lone one holds everywhere."""
        if len(picked) == 1:
            notes.assume(f"{what} are given at one CMP, and are used for every CMP")
            return
        words, locations = self.words, self.locations
        cmps = np.unique(locations_of(geometry, words), axis=0)
        if not cmps.any():
            others = GRID if words == LINE else LINE
            raise self.table.error(
                rows[0],
                f"{what} are located by {' and '.join(words)}, which the trace headers leave at 0",
                f"Locate them by {' and '.join(others)}, or fill the headers",
            )
        cmps = cmps[np.unique(np.linspace(0, len(cmps) - 1, COVERAGE_SAMPLE).astype(int))]
        outside = picked.distance(cmps)
        if outside.max() > picked.spacing:
            worst = cmps[np.argmax(outside)]
            row = rows[np.argmin(np.linalg.norm(locations[rows] - worst, axis=1))]
            far, near = describe_location(words, worst), describe_location(words, locations[row])
            raise self.table.error(
                row,
                f"{what} do not cover the file's CMPs: the nearest to {far} is this one, at {near}",
                "Add picks there, check that they belong to this file, or use --select",
            )
