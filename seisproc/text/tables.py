"""Tables of picks, Q values and wavelet samples."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from seisproc.errors import InputError
from seisproc.gather import Array
from seisproc.text.decoding import read_text

MAX_BYTES = 200 << 20
MAX_TITLE_LINES = 50
SEPARATORS = ("\t", ";", "|", ",", " ")
NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
SYNONYMS = {"cmp": "cdp", "iline": "inline", "xline": "crossline", "vrms": "velocity"}
SI_UNITS = ("", "s", "sec", "seconds", "m/s", "m", "pa")
UNIT = re.compile(r"[(\[](.*)[)\]]")


@dataclass(frozen=True)
class Table:
    """The cells of the wanted columns, and the line of the file that each row came from."""

    path: Path
    columns: tuple[str, ...]
    lines: list[int]
    cells: dict[str, list[str]]

    def words(self, name: str) -> list[str]:
        """A column of names."""
        if "" in self.cells[name]:
            raise self.error(self.cells[name].index(""), f"the {name} is empty", "Fill it in")
        return self.cells[name]

    def numbers(self, name: str) -> Array:
        """A column of finite numbers, written with decimal points or with decimal commas."""
        cells = self.cells[name]
        values = np.array([_number(cell) for cell in cells])
        cause = f"the {name} is '{{:.40}}', which is not a number"
        remedy = "Write a plain number, with no unit and no thousands separator"
        self.refuse(~np.isfinite(values), cells, cause, remedy)
        return values

    def refuse(self, wrong: Array, values: Array | list[str], cause: str, remedy: str) -> None:
        """Raise at the first row that is `wrong`, with its value in the `cause`'s braces."""
        if wrong.any():
            row = int(wrong.argmax())
            raise self.error(row, cause.format(values[row]), remedy)

    def error(self, row: int, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, f"{self.path}, line {self.lines[row]}")


def read_table(path: Path | str, *layouts: tuple[str, ...], header_optional: bool = False) -> Table:
    """Read the first of the `layouts` (tuples of column names) that the header row offers.

    Columns may come in any order and letter case, among others, below a title. With
    `header_optional`, rows of bare numbers are taken as the layout that has that many columns.
    """
    path = Path(path)
    text = read_text(path, MAX_BYTES).replace("\u2212", "-")
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"')]
    found = _find_header(path, lines, layouts) or (
        header_optional and _find_numbers(lines, layouts)
    )
    if not found:
        wanted = " or ".join(f"'{','.join(layout)}'" for layout in layouts)
        raise InputError(
            "it has no header row that names its columns", f"Begin with {wanted}", path
        )
    first, separator, places, width = found
    rows = [
        (n, _split(line, separator))
        for n, line in lines[first:]
        if not line.lstrip().startswith("#")
    ]
    if not rows:
        raise InputError("it has no rows of values", "Add at least one below the header", path)
    for number, cells in rows:
        if not max(places.values()) < len(cells) <= width:
            raise InputError(
                f"the row has {len(cells)} values where {width} are expected",
                "Fill every column; with decimal commas, separate the columns by semicolons",
                f"{path}, line {number}",
            )
    columns = {name: [cells[place] for _, cells in rows] for name, place in places.items()}
    return Table(path, tuple(places), [number for number, _ in rows], columns)


def format_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """CSV text that `read_table` reads."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *rows])
    return text.getvalue()


# The index of the first row of values, the separator, each column's place, and the row's width.
Shape = tuple[int, str, dict[str, int], int]


def _find_header(
    path: Path, lines: list[tuple[int, str]], layouts: Sequence[tuple[str, ...]]
) -> Shape | None:
    """The last line near the top that names the columns: a title above it may mention them too."""
    for index, (number, line) in reversed(list(enumerate(lines[:MAX_TITLE_LINES]))):
        line = re.sub(r" +(?=[(\[])", "", line.lstrip("# ").lower())
        for separator in SEPARATORS:
            cells = _split(line, separator)
            names = [UNIT.sub("", cell).strip() for cell in cells]
            names = [SYNONYMS.get(name, name) for name in names]
            if layout := next((layout for layout in layouts if set(layout) <= set(names)), None):
                # Values above this line would be lost, so it is a comment or a repeated header.
                if any(_is_numeric(row, separator, len(cells)) for _, row in lines[:index]):
                    break
                places = {name: names.index(name) for name in layout}
                _check_header(f"{path}, line {number}", places, names, cells)
                return index + 1, separator, places, len(cells)
    return None


def _is_numeric(line: str, separator: str, width: int) -> bool:
    cells = _split(line, separator)
    return len(cells) == width and 2 * sum(bool(NUMBER.fullmatch(cell)) for cell in cells) > width


def _check_header(where: str, places: dict[str, int], names: list[str], cells: list[str]) -> None:
    for name, place in places.items():
        if names.count(name) > 1:
            raise InputError(f"two columns are named '{name}'", "Remove or rename one", where)
        unit = UNIT.search(cells[place])
        if unit and name in ("time", "velocity") and unit[1].strip() not in SI_UNITS:
            raise InputError(
                f"the {name} column is in {unit[1]}", "Give seconds and metres per second", where
            )


def _find_numbers(lines: list[tuple[int, str]], layouts: Sequence[tuple[str, ...]]) -> Shape | None:
    for index, (_, line) in enumerate(lines[:MAX_TITLE_LINES]):
        for separator in SEPARATORS:
            cells = _split(line, separator)
            layout = next((layout for layout in layouts if len(layout) == len(cells)), None)
            if layout and all(NUMBER.fullmatch(cell) for cell in cells):
                return index, separator, {name: i for i, name in enumerate(layout)}, len(cells)
    return None


def _split(line: str, separator: str) -> list[str]:
    line = line.strip(" ").expandtabs(1) if separator == " " else line
    try:
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _number(cell: str) -> float:
    return float(cell.replace(",", ".")) if NUMBER.fullmatch(cell) else math.nan
