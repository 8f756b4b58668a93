"""Finding where a table's values begin, and which column is which."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from seisproc import notes
from seisproc.errors import InputError
from seisproc.text import cells
from seisproc.text.cells import FAILED, NUMBER, split

MAX_TITLE_LINES = 50
SEPARATORS = ("\t", ";", "|", ",", " ")
# The spaces inside a column's name, where spaces also separate the columns.
INNER_SPACE = re.compile(
    rf"(?<=\brms) (?=vel)|(?<=\bnmo) (?=vel)|(?<=\bstacking) |(?<=\btwo) |(?<=\bway) "
    rf"| (?=(no\.?|number|name|in|{cells.ANY_UNIT})(\s|$))",
    re.I,
)

# A file's lines that are not empty, each with its number.
Lines = list[tuple[int, str]]
Layout = tuple[str, ...]


@dataclass(frozen=True)
class Header:
    """`first` is the index in the lines at which values begin; `width` is the cells in a row."""

    first: int
    separator: str
    width: int
    places: dict[str, int]
    headings: dict[str, tuple[str, str]]


def find_header(
    path: Path, lines: Lines, layouts: Sequence[Layout], optional: Layout = ()
) -> Header | None:
    """The last header near the top that has a layout: a title above may mention the columns too."""
    for index, separator, row in _candidates(lines):
        names = [cells.heading(cell)[0] for cell in row]
        found = {c: cells.places_of(c, names) for columns in (*layouts, optional) for c in columns}
        offered = [layout for layout in layouts if all(found[c][1] for c in layout)]
        # Values above this line would be lost, so it is a comment or a repeated header.
        if not offered or any(is_row(line, separator, len(row)) for _, line in lines[:index]):
            continue
        layout = min(offered, key=lambda layout: any(found[c][0] for c in layout))
        places = {c: found[c][1][0] for c in (*layout, *optional) if found[c][1]}
        units = _units_row(lines[index + 1 : index + 2], separator)
        at, headings = lines[index][0], {}
        for column, place in places.items():
            if len(found[column][1]) > 1:
                raise line_error(path, at, f"two columns give the {column}", "Remove or rename one")
            unit = cells.heading(row[place])[1] or units.get(place, "")
            if cells.per_si_unit(column, unit) is None:
                remedy = f"Export the {column} in {' or '.join(cells.UNITS[column])}"
                raise line_error(path, at, f"the {column} column is in {unit:.40}", remedy)
            headings[column] = names[place], unit
        return Header(index + 1 + bool(units), separator, len(row), places, headings)
    return None


def find_numbers(path: Path, lines: Lines, layouts: Sequence[Layout]) -> Header | None:
    """With no header, the first row of bare numbers that is as wide as a layout."""
    for index, (_, line) in enumerate(lines[:MAX_TITLE_LINES]):
        for separator in SEPARATORS:
            row = trimmed(split(line, separator))
            layout = next((layout for layout in layouts if len(layout) == len(row)), None)
            if layout and all(NUMBER.fullmatch(cell) for cell in row):
                first = _first_row(path, lines[:index], separator, len(row))
                return Header(first, separator, len(row), {c: i for i, c in enumerate(layout)}, {})
    return None


def no_header(path: Path, lines: Lines, layouts: Sequence[Layout]) -> InputError:
    """The error for a file without a layout, which names what its likeliest header lacks."""
    wanted = " or ".join(f"'{','.join(layout)}'" for layout in layouts)
    remedy = f"Begin with {wanted}, in the columns' order and with any unit, as in 'time (ms)'"
    error, most = InputError("it has no header row that names its columns", remedy, path), 0
    for index, _, row in _candidates(lines):
        names = [cells.heading(cell)[0] for cell in row]
        for layout in layouts:
            missing = [column for column in layout if not cells.places_of(column, names)[1]]
            if missing and len(layout) - len(missing) > most:
                most = len(layout) - len(missing)
                cause = f"none of the columns '{','.join(row):.80}' is the {missing[0]}"
                error = line_error(path, lines[index][0], cause, remedy)
    return error


def line_error(path: Path, line: int | str, cause: str, remedy: str) -> InputError:
    return InputError(cause, remedy, f"{path}, line {line}")


def is_comment(line: str) -> bool:
    """A line that begins with #, unless that is a spreadsheet's #DIV/0! in a row of values."""
    if not line.lstrip().startswith("#"):
        return False
    first, *others = re.split(r"[\s,;|]+", line.strip())
    return not (FAILED.fullmatch(first) and others and all(map(_is_value, trimmed(others)[-1:])))


def is_row(line: str, separator: str, width: int) -> bool:
    """Whether the line is as wide as the table, and mostly numbers."""
    row = trimmed(split(line, separator))
    return len(row) == width and 2 * sum(bool(NUMBER.fullmatch(cell)) for cell in row) > width


def trimmed(row: list[str]) -> list[str]:
    """Without the empty cells at its end."""
    return row[: max((place for place, cell in enumerate(row, 1) if cell), default=0)]


def _candidates(lines: Lines) -> Iterator[tuple[int, str, list[str]]]:
    """Each way to read a header: the index of its last line, the separator, and its cells."""
    top = [line.strip(" ") for _, line in lines[:MAX_TITLE_LINES]]
    if listed := _listed(top):
        index, row = listed
        values = next((line for _, line in lines[index + 1 :] if not is_comment(line)), "")
        yield index, next((s for s in SEPARATORS if len(split(values, s)) == len(row)), " "), row
    for index, line in reversed(list(enumerate(top))):
        values = next((line for line in top[index + 1 :] if not is_comment(line)), "")
        line = re.sub(r" +(?=[(\[])", "", line.lstrip("# "))
        for separator in SEPARATORS:
            row = trimmed(split(line, separator))
            if separator == " " and len(row) > len(split(values, " ")):
                joined = split(INNER_SPACE.sub("_", line), " ")
                row = joined if len(joined) == len(split(values, " ")) else row
            # Tabs in a header do not always mean tabs between the values.
            spaced = separator == "\t" and "\t" not in values and len(row) > 1
            yield index, " " if spaced else separator, row


def _listed(top: list[str]) -> tuple[int, list[str]] | None:
    """A header with a line for each column: Petrel's block, or OpendTect's "# 1: Inline"."""
    if "BEGIN HEADER" in top and "END HEADER" in top:
        begin, end = top.index("BEGIN HEADER"), top.index("END HEADER")
        names = [line for line in top[begin + 1 : end] if not is_comment(line)]
        return end, [re.sub(r'^(FLOAT|DOUBLE|INT|STRING)\b[, ]*|"', "", name) for name in names]
    last, row = 0, list[str]()
    for index, line in enumerate(top):
        if found := re.fullmatch(rf'#\s*{len(row) + 1}\s*:\s*"?(.*?)"?\s*', line):
            last, row = index, [*row, found[1]]
    return (last, row) if row else None


def _units_row(below: Lines, separator: str) -> dict[int, str]:
    """The unit at each place, if the line below the header holds units and no number."""
    row = [cell for _, line in below for cell in split(line, separator)]
    units = [cell.lower().strip("()[]") for cell in row]
    if any(NUMBER.fullmatch(cell) for cell in row) or not cells.SPELLINGS.keys() & units:
        return {}
    if any(is_comment(line) for _, line in below):
        return {}
    return {place: cells.SPELLINGS.get(unit, unit.strip("-")) for place, unit in enumerate(units)}


def _is_value(cell: str) -> bool:
    """A number, even a mistyped one, or what stands in for one."""
    mistyped = re.fullmatch(r"\D{0,2}\d[\d.,' ]*\S{0,4}", cell)
    return bool(mistyped or NUMBER.fullmatch(cell) or FAILED.fullmatch(cell) or cells.is_null(cell))


def _first_row(path: Path, above: Lines, separator: str, width: int) -> int:
    """A damaged row above the first sound one is a row all the same, and no title."""
    for index, (number, line) in enumerate(above):
        row = split(line, separator)
        if is_comment(line) or not any(NUMBER.fullmatch(c) or FAILED.fullmatch(c) for c in row):
            continue
        if len(row) >= width and all(map(_is_value, row)):
            return index
        if len(trimmed(row)) <= width:
            notes.warn(f"{path.name}, line {number}: '{line:.40}' is taken as a title, not a row.")
    return len(above)
