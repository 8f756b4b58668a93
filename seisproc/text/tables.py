"""Tables of picks, Q values, wavelet samples and positions."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array
from seisproc.text import cells, headers
from seisproc.text.decoding import read_text
from seisproc.text.headers import Layout, Lines

MAX_BYTES = 200 << 20
# No record is this long in seconds, while a reflection at this many milliseconds is rare.
LONGEST_TIME = 30.0
# No table ends this early, in seconds.
SHORTEST_TIME = 0.01
STATED_NULL = re.compile(r"(?:null|undef|no.?data|missing)[a-z_ ]*[:= ] *([-+]?[\d.]+(?:e\S+)?)")


@dataclass(frozen=True)
class Table:
    """The cells of the wanted columns, and the line of the file that each row came from.

    `units` are those that the header or the format states; `title` is the text above the values.
    """

    path: Path
    lines: Sequence[int | str]
    cells: dict[str, list[str]]
    units: dict[str, str] = field(default_factory=dict)
    title: str = ""
    # The times are an interpretation package's Z, which may come with no unit.
    exported_z: bool = False

    @property
    def columns(self) -> Layout:
        return tuple(self.cells)

    def words(self, name: str) -> list[str]:
        """A column of names."""
        column = self.cells[name]
        self.refuse(np.array([not c for c in column]), column, f"the {name} is empty", "Fill it in")
        failed = np.array([bool(cells.FAILED.fullmatch(cell)) for cell in column])
        self.refuse(failed, column, f"the {name} is a spreadsheet's error, {{}}", "Correct it")
        return [cells.unescape(cell) for cell in column]

    def numbers(self, name: str) -> Array:
        """A column of finite numbers in SI units, written with decimal points or commas."""
        column = self.cells[name]
        values = np.array([cells.number(cell) for cell in column])
        cause = f"the {name} is '{{:.40}}', which is "
        remedy = "Write a plain number, with no unit and no thousands separator"
        self.refuse(~np.isfinite(values), column, cause + "not a number", remedy)
        null = np.array([cells.is_null(cell) for cell in column])
        # Among values of its own size, -999 is one of them; and 99999 may be a CMP or a Q.
        usual = (abs(values) < cells.HUGE) & (values >= 2 * values[~null].min(initial=0))
        self.refuse(null & ~usual, column, cause + "a null", "Give a value, or remove the row")
        self._check_grouping(name)
        return values / (cells.per_si_unit(name, self.units.get(name, "")) or 1)

    def times(self) -> Array:
        """The column of two-way times in s, unless they cannot be in the unit they claim."""
        late = abs(times := self.numbers("time")) > LONGEST_TIME
        if (table := self.restated("time", "ms", late.any())) is not self:
            return table.times()
        unit, column = self.units.get("time"), self.cells["time"]
        if unit in ("ms", "us"):
            self.refuse(late, column, f"The time {{}} {unit} is beyond any record", "Correct it")
            early = (times != 0) & (abs(times).max() < SHORTEST_TIME)
            cause = f"The time {{}} looks like seconds, but the file's times are in {unit}"
            self.refuse(early, column, cause, "Correct the unit or the times")
        remedy = "Give times in seconds: divide them by 1000, or name the column 'time (ms)'"
        self.refuse(late, times, "The time {:g} looks like milliseconds", remedy)
        return times

    def restated(self, name: str, unit: str, fits: bool | np.bool) -> Self:
        """With a `unit` that only the title mentions, if that `fits` the values and SI does not."""
        words = {cells.SPELLINGS.get(word) for word in re.findall(r"[a-zµ/]+", self.title)}
        if self.units.get(name) or unit not in words:
            return self
        if not fits:
            notes.warn(
                f"{self.path.name} mentions {unit}, but its {name} column is read in SI units."
                f" If that is wrong, name the column '{name} ({unit})'."
            )
            return self
        notes.assume(f"{self.path.name}: the {name} is in {unit}, as the text above it says.")
        return replace(self, units=self.units | {name: unit})

    def without_nulls(self, *names: str, also: Iterable[float] = ()) -> Self:
        """Without the rows that have no value in one of these columns, which are reported."""
        # A stated null of 0 is left for the caller to judge, as 0 can be a time.
        nulls = {*also, *map(cells.number, STATED_NULL.findall(self.title))} - {0}
        null = np.any(
            [[cells.is_null(c) or cells.number(c) in nulls for c in self.cells[n]] for n in names],
            axis=0,
        )
        if null.all():
            raise self.error(0, f"every row's {' or '.join(names)} is a null", "Export it again")
        if not null.any():
            return self
        skipped = [self.lines[row] for row in np.flatnonzero(null).tolist()]
        notes.warn(skipping(self.path, skipped, f"with a null {' or '.join(names)}"))
        return self.take(np.flatnonzero(~null))

    def take(self, rows: Array) -> Self:
        """These rows alone."""
        columns = {name: [column[row] for row in rows] for name, column in self.cells.items()}
        return replace(self, lines=[self.lines[row] for row in rows], cells=columns)

    def refuse(self, wrong: Array, values: Array | list[str], cause: str, remedy: str) -> None:
        """Raise at the first row that is `wrong`, with its value in the `cause`'s braces."""
        if wrong.any():
            row = int(wrong.argmax())
            raise self.error(row, cause.format(values[row]), remedy)

    def error(self, row: int, cause: str, remedy: str) -> InputError:
        return headers.line_error(self.path, self.lines[row], cause, remedy)

    def _check_grouping(self, name: str) -> None:
        """10,000 is ten only among decimal commas, and 10.000 is in doubt only among them."""
        column = self.cells[name]
        if not any(map(cells.GROUPED.fullmatch, column)):
            return
        plain = "".join(
            cell
            for other, row in self.cells.items()
            for cell in row
            if other != "horizon" and not cells.GROUPED.fullmatch(cell)
        )
        point, comma = "." in plain, "," in plain
        mark = "." if comma and not point else ","
        doubtful = np.array([mark in c and bool(cells.GROUPED.fullmatch(c)) for c in column])
        if name != "time" or self.units.get(name, "s") != "s":
            cause = f"the {name} is '{{}}', where the '{mark}' may mark decimals or thousands"
            self.refuse(doubtful, column, cause, "Write it with no thousands separator")
        elif doubtful.any():
            cell = column[doubtful.argmax()]
            notes.warn(f"{self.path.name}: the time {cell} is read as {cells.number(cell):g} s.")


def read_lines(path: Path) -> Lines:
    """The lines of a table's file that hold anything."""
    text = read_text(path, MAX_BYTES).replace("\u2212", "-")
    return [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"')]


def read_table(
    path: Path | str, *layouts: Layout, optional: Layout = (), header_optional: bool = False
) -> Table:
    """Read the first of the `layouts` (tuples of column names) that the header offers.

    Columns may come in any order and letter case, among others, below a title. The `optional`
    ones are read if they are there. With `header_optional`, rows of bare numbers are taken as the
    layout that has that many columns.
    """
    return parse_table(Path(path), read_lines(Path(path)), layouts, optional, header_optional)


def parse_table(
    path: Path,
    lines: Lines,
    layouts: Sequence[Layout],
    optional: Layout = (),
    header_optional: bool = False,
) -> Table:
    """`read_table` for lines that are already in hand."""
    header = headers.find_header(path, lines, layouts, optional)
    if header is None and header_optional:
        header = headers.find_numbers(path, lines, layouts)
    if header is None:
        raise headers.no_header(path, lines, layouts)
    rows, hidden, last = {}, [], max(header.places.values())
    for number, line in lines[header.first :]:
        if headers.is_comment(line):
            if headers.is_row(line.lstrip("# "), header.separator, header.width):
                hidden.append(number)
            continue
        rows[number] = row = cells.split(line, header.separator)
        if len(row) <= last or any(row[header.width :]):
            found = len(headers.trimmed(row))
            cause = f"the row has {found} values where {header.width} are expected"
            remedy = "Fill every column; with decimal commas, separate the columns by semicolons"
            raise headers.line_error(path, number, cause, remedy)
    if not rows:
        raise InputError("it has no rows of values", "Add at least one below the header", path)
    if hidden:
        notes.warn(skipping(path, hidden, "commented out with #"))
    columns = {name: [row[at] for row in rows.values()] for name, at in header.places.items()}
    units = {name: unit for name, (_, unit) in header.headings.items() if unit}
    title = "\n".join(line for _, line in lines[: header.first]).lower()
    # A spreadsheet's Z, under a plain header row, has no convention to go by.
    exported = re.match('#|end header|"(inline|x)"\\s', title.rpartition("\n")[2]) is not None
    exported_z = exported and header.headings.get("time") == ("z", "")
    return Table(path, list(rows), columns, units, title, exported_z)


def skipping(path: Path, lines: Sequence[int | str], why: str) -> str:
    """The sentence that reports rows which are not used."""
    listed = ", ".join(map(str, lines[:5])) + (", ..." if lines[5:] else "")
    return f"{path.name}: skipped {notes.counted(len(lines), 'row')} {why} (line {listed})."


def format_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """CSV text that `read_table` reads, and in which a spreadsheet finds no formula."""
    return "".join(",".join(cells.escape(str(c)) for c in row) + "\n" for row in (columns, *rows))
