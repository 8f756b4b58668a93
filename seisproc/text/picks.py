"""Reading and writing velocity and horizon picks, and checking them against the data."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from difflib import get_close_matches
from functools import partial
from pathlib import Path

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Geometry
from seisproc.methods.cmp.velocity import CmpMap, Horizon, VelocityField, VelocityFunction
from seisproc.numerics.scattered import Scattered
from seisproc.numerics.selection import spread
from seisproc.text.exports import HORIZON_FORMATS, VELOCITY_FORMATS, bare_horizon, read_picks
from seisproc.text.tables import LONGEST_TIME, Table, format_table

# The header words that give a CMP location: a line's, or a 3D survey's.
Words = tuple[str, ...]
Files = Path | tuple[Path, ...]
LINE, GRID = ("cdp",), ("inline", "crossline")
MAP = ("x", "y")

# A horizon time in s that is less stands for "no pick".
EARLIEST_PICK = 1e-3
# RMS velocities in m/s. Water is 4920 ft/s, and nothing starts that fast in m/s.
SLOWEST, FASTEST, FASTEST_START = 100.0, 9000.0, 4600.0
# How many CMPs are compared with the picks.
COVERAGE_SAMPLE = 2000
TWO_WAY = "Give two-way times, and leave out CMPs with no pick"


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
    layouts = [(*words, "time", "velocity") for words in (LINE, GRID)]
    table = read_picks(path, VELOCITY_FORMATS, layouts).without_nulls("time", "velocity")
    velocities = table.numbers("velocity")
    table = table.restated("velocity", "km/s", velocities.max() < SLOWEST)
    too_fast = velocities.min() > FASTEST_START or velocities.max() > FASTEST
    table = table.restated("velocity", "ft/s", too_fast)
    picks = _Picks(table, table.times(), geometry)
    times, velocities = picks.times, table.numbers("velocity")
    in_feet = np.array([velocities.min() > FASTEST_START])
    for wrong, cause, remedy in (
        (velocities <= 0, "is not positive", "Leave out CMPs with no pick"),
        (
            velocities < SLOWEST,
            "looks like km/s",
            "Give m/s (multiply by 1000), or put km/s in the header",
        ),
        (in_feet, "looks like ft/s", "Give m/s (multiply by 0.3048), or put ft/s in the header"),
        (
            velocities > FASTEST,
            "is faster than any rock",
            "Give m/s, or put the unit in the header",
        ),
    ):
        table.refuse(wrong, velocities, "The velocity {:g} " + cause, remedy)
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
    found = _by_name([_horizon_picks(path, geometry) for path in several(paths)], generators)
    names = sorted(found, key=lambda name: float(np.median(found[name][0].times[found[name][1]])))
    for name in generators:
        if name not in found:
            listed = (f"{n} (line {found[n][0].table.lines[found[n][1][0]]})" for n in names)
            raise InputError(
                f"The generator {name!r} is not among the horizons, which are {', '.join(listed)}",
                "Correct --generators, or add picks for it",
                ", ".join(map(str, several(paths))),
            )
    horizons: dict[str, Horizon] = {}
    for name in names:
        picks, rows = found[name]
        rows = picks.without_repeats(rows, picks.locations[rows], picks.times, "time")
        locations, times = picks.locations[rows], picks.times[rows]
        horizons[name] = Horizon(locations, times)
        is_needed = name in (generators or names[:1])
        if is_needed:
            picks.check_coverage(rows, horizons[name].locations, geometry, f"The picks of {name}")
        first = rows[np.argmin(times)]
        picked = f"{name} is picked at {times.min():g} s"
        if times.min() < EARLIEST_PICK or (is_needed and times.min() > end):
            cause = f"{picked}, outside the record (0 to {end:g} s)"
            raise picks.table.error(first, cause, TWO_WAY)
        # Rough picks may cross the seabed at an outcrop, but never by this much.
        if times.min() < horizons[names[0]].times.min() / 2:
            raise picks.table.error(first, f"{picked}, far above {names[0]}", TWO_WAY)
    return horizons, found[names[0]][0].words


def relocated(horizon: Horizon, words: Words, to: Words, geometry: Geometry) -> Horizon:
    """The horizon at those of the geometry's CMPs that it reaches, located by other words."""
    new, first = np.unique(locations_of(geometry, to), axis=0, return_index=True)
    old = locations_of(geometry, words)[first]
    if len(horizon.times) == 1:
        return Horizon(new[:1], horizon.times)
    distance = horizon.locations.distance(old)
    reached = distance <= max(horizon.locations.spacing, distance.min())
    return Horizon(new[reached], horizon.sample(old[reached]))


def format_velocity(words: Words, rows: Iterable[tuple[Array, float, float]]) -> str:
    """The file that `read_velocity` reads, from (location, time, velocity) rows."""
    cells = [[*map(int, location), f"{t:.4f}", f"{v:.1f}"] for location, t, v in rows]
    return format_table((*words, "time", "velocity"), cells)


def format_horizons(words: Words, rows: Iterable[tuple[str, Array, float]]) -> str:
    """The file that `read_horizons` reads, from (name, location, time) rows."""
    cells = [[name, *map(int, location), f"{t:.5f}"] for name, location, t in rows]
    return format_table(("horizon", *words, "time"), cells)


class _Picks:
    """A table's picks, with their times in s and the header numbers that locate them."""

    def __init__(self, table: Table, times: Array, geometry: Geometry) -> None:
        table.refuse(times < 0, times, "The time {:g} is negative", TWO_WAY)
        self.table, self.times = table, times
        stated = next((words for words in (LINE, GRID) if words[0] in table.columns), None)
        self.words: Words = stated or natural_words(geometry)
        # A Charisma row has coordinates too, which serve for traces with no inline.
        by_map = natural_words(geometry) != stated and geometry.located.any()
        if "x" in table.columns and (by_map or not stated):
            self.words = natural_words(geometry)
            self._move_to_cmps(geometry[geometry.located])
        elif stated:
            self.locations = np.column_stack([table.numbers(word) for word in stated])
        else:
            self.locations = np.zeros((len(times), len(self.words)))

    def _move_to_cmps(self, geometry: Geometry) -> None:
        """Give each CMP the nearest pick of each horizon among those that lie in its bin."""
        from scipy.spatial import KDTree

        table, remedy = self.table, "Export the picks by inline and crossline, or by cdp"
        if not len(geometry):
            raise table.error(0, "The picks have x and y, but the traces have none", remedy)
        cmps = CmpMap(locations_of(geometry, self.words), geometry.midpoint)
        tree = KDTree(cmps.midpoints)
        spacing = np.median(tree.query(cmps.midpoints, 2)[0][:, 1])
        distance, cmp = tree.query(np.column_stack([table.numbers(word) for word in MAP]))
        if distance.min() > spacing:
            cause = f"No pick is at a CMP: this, the nearest, is {distance.min():.0f} m from one"
            raise table.error(int(distance.argmin()), cause, remedy)
        near = np.argsort(distance, kind="stable")[: np.count_nonzero(distance <= spacing)]
        horizon = np.unique(table.words("horizon"), return_inverse=True)[1]
        _, first = np.unique(np.column_stack([horizon, cmp])[near], axis=0, return_index=True)
        rows = np.sort(near[first])
        notes.assume(
            f"{table.path.name}: {len(rows)} of {len(cmp)} picks are used: by x and y, the nearest"
            f" to each CMP, at most {distance[rows].max():.0f} m away."
        )
        self.table, self.times = table.take(rows), self.times[rows]
        self.locations = cmps.locations[cmp[rows]]

    def without_repeats(self, rows: Array, keys: Array, values: Array, what: str) -> Array:
        """One row for each key, in the keys' order. Rows that share a key must agree."""
        _, first, which = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        original = rows[first[which.ravel()]]
        if (clash := np.flatnonzero(values[rows] != values[original])).size:
            line = self.table.lines[original[clash[0]]]
            cause = f"This repeats the pick on line {line} with another {what}"
            raise self.table.error(rows[clash[0]], cause, "Keep one of the two")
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
        cmps = cmps[[0, *spread(len(cmps), COVERAGE_SAMPLE), -1]]
        outside = picked.distance(cmps)
        if outside.max() > picked.spacing:
            worst = cmps[np.argmax(outside)]
            row = rows[np.argmin(np.linalg.norm(locations[rows] - worst, axis=1))]
            far, near = describe_location(words, worst), describe_location(words, locations[row])
            raise self.table.error(
                row,
                f"{what} do not cover the file's CMPs: the nearest to {far} is this one, at {near}",
                "Add picks there, check that they belong to this file, or cut the file to them",
            )


def _horizon_picks(path: Path, geometry: Geometry) -> _Picks:
    """One file's picks. With no column of horizons, they take the file's name."""
    layouts = [(*words, "time") for words in (LINE, GRID, MAP)]
    bare = partial(bare_horizon, geometry=geometry)
    table = read_picks(path, HORIZON_FORMATS, layouts, ("horizon",), bare)
    table = table.without_nulls("time", also=[9999])
    if "horizon" not in table.columns:
        names = [" ".join(path.stem.split())] * len(table.lines)
        table = replace(table, cells=table.cells | {"horizon": names})
    if table.exported_z and not re.search(r"\b(ms|msec|milliseconds)\b", table.title):
        if "depth" in table.title:
            raise table.error(0, "the header speaks of depth", "Export the horizon in two-way time")
        unit = "ms" if np.median(abs(table.numbers("time"))) > LONGEST_TIME else "s"
        notes.warn(f"{path.name} gives no unit for Z: it is read as two-way time in {unit}.")
        table = replace(table, units=table.units | {"time": unit})
    times = table.times()
    if times.max() <= 0 and np.median(times) < 0:
        notes.warn(f"{path.name}: times are negative downwards, so their sign is changed.")
        times = abs(times)
    return _Picks(table, times, geometry)


def _by_name(files: list[_Picks], generators: Sequence[str]) -> dict[str, tuple[_Picks, Array]]:
    """Each horizon's file and rows."""
    found: dict[str, tuple[_Picks, Array]] = {}
    for picks in files:
        if picks.words != files[0].words:
            mine, theirs = (" and ".join(each.words) for each in (picks, files[0]))
            first = files[0].table.path
            cause = f"its picks are located by {mine}, and those of {first} by {theirs}"
            raise picks.table.error(0, cause, "Locate both in the same way")
        earlier = {_folded(name): other for name, (other, _) in found.items()}
        for name, rows in _spelled_alike(picks, generators).items():
            if other := earlier.get(_folded(name)):
                cause = f"the horizon {name} is in {other.table.path} too"
                raise picks.table.error(rows[0], cause, "Rename one, or join the two files")
            found[name] = picks, rows
    return found


def _spelled_alike(picks: _Picks, generators: Sequence[str]) -> dict[str, Array]:
    """The rows of each name. SEABED among rows of seabed is the same horizon."""
    typed, table = np.array(picks.table.words("horizon")), picks.table
    found: dict[str, Array] = {}
    cmps: dict[str, set[tuple[float, ...]]] = {}
    for name, _ in Counter(typed.tolist()).most_common():
        rows = np.flatnonzero(typed == name)
        own = set(map(tuple, picks.locations[rows].tolist()))
        where = f"{table.path.name}, line {table.lines[rows[0]]}"
        alike = next((other for other in found if _folded(other) == _folded(name)), None)
        if alike and own != cmps[alike]:  # two whole sets of picks are two horizons
            notes.warn(f"{where}: '{name}' is read as '{alike}'.")
            found[alike] = np.union1d(found[alike], rows)
            continue
        for other in [alike] if alike else get_close_matches(name, found, cutoff=0.8):
            same_numbers = re.findall(r"\d+", name) == re.findall(r"\d+", other)
            if other == alike or (same_numbers and not own & cmps[other]):
                notes.warn(f"{where}: '{name}' is a horizon of its own. Is it meant as '{other}'?")
        found[name], cmps[name] = rows, own
    asked = {_folded(name): name for name in generators if name not in found}
    return {asked.pop(_folded(name), name): rows for name, rows in found.items()}


def _folded(name: str) -> str:
    """Without letter case, and without the separators that do not part two numbers."""
    return re.sub(r"(?<!\d)[\s_-]+|[\s_-]+(?!\d)", "", name.casefold())
