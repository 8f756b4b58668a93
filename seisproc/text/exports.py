"""Picks that are not tables: Seismic Unix parameters, HANDVEL cards and exported horizons."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Geometry
from seisproc.text.cells import NUMBER, number, split
from seisproc.text.headers import (
    MAX_TITLE_LINES,
    Layout,
    Lines,
    find_header,
    is_comment,
    line_error,
)
from seisproc.text.tables import Table, parse_table, read_lines, skipping

PARAMETER = re.compile(r"(^|.*\s)(cdp|tnmo|vnmo)\s*=", re.I)
CARD = re.compile(r"\s*\*?(HANDVEL|VFUNC)(?=[\s,]*(-?\d|$))", re.I)
CARD_FIELD = 8
CHARISMA = re.compile(r"\s*INLINE\s*:?\s*(-?[\d.]+)\s*(?:X|CROSS)LINE\s*:?(.*)", re.I)
BARE_ROW = re.compile(r'\s*("[^"]*"\s+)?([-+\d.e]+\s+){2,4}[-+\d.e]+\s*', re.I)

Reader = Callable[[Path, Lines], Table]


def read_picks(
    path: Path,
    formats: dict[re.Pattern[str], Reader],
    layouts: Sequence[Layout],
    optional: Layout = (),
    bare: Reader | None = None,
) -> Table:
    """A file in the format whose pattern begins one of its first lines, or else a table.

    `bare` reads one that has no header, but begins with a row of three numbers, or more.
    """
    lines = read_lines(path)
    top = [row for row in lines if not is_comment(row[1])][:MAX_TITLE_LINES]
    for pattern, reader in formats.items():
        # A table's title may quote such a line.
        if any(pattern.match(line) for _, line in top) and not find_header(path, top, layouts):
            return reader(path, lines)
    if bare and lines and BARE_ROW.fullmatch(lines[0][1]):
        return bare(path, lines)
    return parse_table(path, lines, layouts, optional)


def bare_horizon(path: Path, lines: Lines, geometry: Geometry) -> Table:
    """OpendTect's default export: perhaps a name in quotes, a location, and Z.

    The location is by inline and crossline, by x and y, or by both. Only the traces can tell.
    """
    width, is_named = len(split(lines[0][1], " ")), lines[0][1].lstrip()[0] == '"'
    grid, xy, located = ("inline", "crossline"), ("x", "y"), geometry[geometry.located]
    bins = np.column_stack([geometry.inline, geometry.crossline])
    known: dict[Layout, Array] = {grid: bins, xy: located.midpoint}

    def is_near(table: Table, words: Layout) -> bool:
        """Whether a pick lies within the traces' extent, or a tenth of it beyond."""
        if not (cmps := known[words]).any():
            return False
        picks = np.column_stack([[number(cell) for cell in table.cells[word]] for word in words])
        margin = np.ptp(cmps, axis=0).max() / 10 if words == xy else 0
        inside = (picks >= cmps.min(axis=0) - margin) & (picks <= cmps.max(axis=0) + margin)
        return bool(inside.all(axis=1).any())

    for words in (grid, xy, grid + xy, xy + grid):
        if len(names := ("horizon",) * is_named + (*words, "time")) == width:
            table = parse_table(path, [(0, " ".join(names)), *lines], [names])
            if any(is_near(table, pair) for pair in known if pair[0] in words):
                notes.warn(f"{path.name} has no header: it is read as {', '.join(names)}.")
                return replace(table, exported_z=True)
    raise line_error(
        path,
        lines[0][0],
        "it has no header row, and its numbers are no inline and crossline, or x and y, of IN",
        "Begin with the columns' names, such as 'cdp time(ms)' or 'inline crossline time(ms)'",
    )


def _seismic_unix(path: Path, lines: Lines) -> Table:
    """The parameters of sunmo: cdp=1,2 and then a tnmo= and a vnmo= for each, in s."""
    lists: dict[str, list[tuple[int, list[str]]]] = {"cdp": [], "tnmo": [], "vnmo": []}
    values = None
    for at, line in lines:
        for key, value in re.findall(r"(\w+)\s*=|([^\s,\\\"']+)", line.partition("#")[0]):
            if key:
                lists.setdefault(key.lower(), []).append((at, values := list[str]()))
            elif values is not None:
                values.append(value)
            elif NUMBER.fullmatch(value):
                raise line_error(
                    path, at, f"{value} follows no cdp=, tnmo= or vnmo=", "Add the name"
                )
    cdps = [cdp for _, listed in lists.pop("cdp") for cdp in listed]
    times, velocities = lists.pop("tnmo"), lists.pop("vnmo")
    if lists:
        notes.warn(f"{path.name}: only cdp, tnmo and vnmo are read, not {', '.join(lists)}.")
    if not times:  # constant velocities
        times = [(at, ["0"]) for at, _ in velocities]
    if not len(times) == len(velocities) == max(len(cdps), 1):
        cause = f"{notes.counted(len(cdps), 'CDP')}, {len(times)} tnmo= and {len(velocities)} vnmo="
        at = max((at for at, _ in times + velocities), default=lines[-1][0])
        raise line_error(
            path, at, f"there are {cause}", "Give one tnmo= and one vnmo= for each CDP"
        )
    rows: list[tuple[int | str, str, str, str]] = []
    for cdp, (first, t), (second, v) in zip(cdps or [""], times, velocities, strict=True):
        if len(t) != len(v) or not t:
            cause = f"vnmo= has {len(v)} values, and its tnmo= on line {first} has {len(t)}"
            raise line_error(path, second, cause, "Give a velocity for each time")
        where = first if first == second else f"{first} with {second}"
        rows += [(where, cdp, *pair) for pair in zip(t, v, strict=True)]
    return _velocities(path, lines, rows, "s")


def _handvel(path: Path, lines: Lines) -> Table:
    """A HANDVEL card with the CDP, and then cards of pairs: time in ms, velocity."""
    cards: list[tuple[int, list[str]]] = []
    rows: list[tuple[int | str, str, str, str]] = []
    for at, line in lines:
        if card := CARD.match(line):
            cards.append((at, _fields(" " * card.end() + line[card.end() :]) or [""]))
        elif is_comment(line) or re.match(r"\*[^*]|\*+\D*$|\s*END\s*$", line, re.I):
            continue
        elif cards:
            if len(fields := _fields(line)) % 2:
                remedy = f"Give pairs of time and velocity, apart or in fields of {CARD_FIELD}"
                raise line_error(path, at, f"the card has {len(fields)} values", remedy)
            pairs = zip(fields[::2], fields[1::2], strict=True)
            # Pairs of zeros pad a function's last card.
            rows += [(at, cards[-1][1][0], t, v) for t, v in pairs if number(t) or number(v)]
        elif all(map(NUMBER.fullmatch, _fields(line))):
            raise line_error(
                path, at, "these values come before any HANDVEL card", "Add their card"
            )
    seen, picked = set(), {row[1] for row in rows}
    for at, (cdp, *others) in cards:
        if not cdp:
            raise line_error(path, at, "the card has no CDP", "Give it after the word HANDVEL")
        if any(map(number, others)):
            if cdp in seen:
                cause = f"{cdp} begins an earlier card too, so it may be an inline and not a CDP"
                raise line_error(path, at, cause, "Give a table of inline,crossline,time,velocity")
            notes.warn(f"{path.name}: a card's first number is its CDP, and the rest are not read.")
        seen.add(cdp)
    if not rows:
        raise line_error(
            path, cards[0][0], "no card has picks", "Give them below each HANDVEL card"
        )
    if empty := [at for at, (cdp, *_) in cards if cdp not in picked]:
        notes.warn(skipping(path, empty, "naming a CDP with no picks"))
    return _velocities(path, lines, rows, "ms")


def _fields(card: str) -> list[str]:
    """A card's values. One that fills its field touches its neighbour."""
    if len(card.rstrip()) <= 80 and not card[64:72].strip():
        card = card[:72]  # the last eight columns number the cards
    free = card.replace(",", " ").split()
    fixed = [card[at : at + CARD_FIELD].strip() for at in range(0, len(card), CARD_FIELD)]
    fixed = [field for field in fixed if field]
    touching = any(len(word) > CARD_FIELD for word in free)
    return fixed if touching and all(map(NUMBER.fullmatch, fixed)) else free


def _velocities(
    path: Path, lines: Lines, rows: list[tuple[int | str, str, str, str]], unit: str
) -> Table:
    """From (line, cdp, time, velocity) rows, whose cdp is empty if one function serves all."""
    where, cdps, times, velocities = zip(*rows, strict=True)
    columns = {"time": list(times), "velocity": list(velocities)}
    columns |= {"cdp": list(cdps)} if cdps[0] else {}
    return Table(path, where, columns, {"time": unit}, _comments(lines))


def _charisma(path: Path, lines: Lines) -> Table:
    """Rows of "INLINE : 10 XLINE : 20 x y z", as Petrel and Charisma export a horizon."""
    rows = {}
    for at, line in lines:
        if not is_comment(line) and line.strip() != "EOD":
            row = CHARISMA.match(line)
            if not row or len(values := row[2].split()) != 4:
                cause = "the row is not of the form 'INLINE : n XLINE : n x y z'"
                raise line_error(path, at, cause, "Correct it, or put # before it")
            rows[at] = [row[1], *values]
    names = ("inline", "crossline", "x", "y", "time")
    columns = {name: [row[place] for row in rows.values()] for place, name in enumerate(names)}
    return Table(path, list(rows), columns, title=_comments(lines), exported_z=True)


def _comments(lines: Lines) -> str:
    return "\n".join(line for _, line in lines[:MAX_TITLE_LINES] if line[0] in "#*").lower()


VELOCITY_FORMATS: dict[re.Pattern[str], Reader] = {CARD: _handvel, PARAMETER: _seismic_unix}
HORIZON_FORMATS: dict[re.Pattern[str], Reader] = {CHARISMA: _charisma}
