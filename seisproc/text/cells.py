"""What one cell of a table means: a column's name and unit, a number, a null or plain text."""

import csv
import math
import re

NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
# A number whose mark may be a decimal one or may group thousands.
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# What a spreadsheet saves for a formula that failed, or for a column that is too narrow.
FAILED = re.compile(r"#([¡¿]?[A-ZÀ-Ü][A-ZÀ-Ü/0]+[!?]|N/[AD]|NV|#{2,})")
NULL = re.compile(r"|-+|\*+|\?|[-+]?(nan|inf)|#?n/?a|null|none|undef(ined)?|udf|missing", re.I)
NULL_NUMBER = re.compile(r"-9{3,}([.,](25|9*)0*)?|9{5,}([.,]9*0*)?")
HUGE = 1e20  # 1e30 and the largest float32 are both used as nulls
# How a formula or a comment begins, behind any apostrophes.
ACTIVE = re.compile(r"'*\s*[-=+@#\uff1d\uff0b\uff0d\uff20]")

# Each column's names, surest first: a table that has both `time` and `z` means `time`.
NAMES = {
    "cdp": ("cdp cmp", "cdpno cmpno cdpnr cmpnr cdpnum cmpnum cdpnumber cmpnumber"),
    "inline": ("inline iline", "il inl inlineno inlinenumber inline3d"),
    "crossline": ("crossline xline", "xl crl cl xlineno crosslineno crosslinenumber crossline3d"),
    "x": ("", "x cdpx cmpx easting utmx xcoord"),
    "y": ("", "y cdpy cmpy northing utmy ycoord"),
    "time": ("time", "twt twtt tnmo t0 twowaytime twowaytraveltime timetwt twttime", "t", "z"),
    "velocity": (
        "velocity vrms",
        "velrms rmsvel rmsvelocity velocityrms vnmo velnmo nmovel nmovelocity vstack vstk velstk"
        " velstack stkvel stackvel stackingvelocity",
        "vel v rms",
    ),
    "horizon": ("horizon", "horizonname hor hrz", "surface event reflector marker layer", "name"),
    "shot": ("shot", "shotno shotnumber ffid fldr fieldrecord record"),
    "channel": ("channel", "channelno channelnumber chan tracf"),
    "sx": ("sx", "sourcex srcx soux"),
    "sy": ("sy", "sourcey srcy souy"),
    "gx": ("gx", "receiverx groupx recx"),
    "gy": ("gy", "receivery groupy recy"),
    "elevation": ("elevation", "elev"),
    "q": ("q", "qp qint intervalq qfactor"),
    "amplitude": ("amplitude", "amp ampl pressure"),
}
# How many of each unit make the SI one, and the unit's other spellings.
UNITS = {
    "time": {
        "s": (1.0, "sec secs second seconds"),
        "ms": (1e3, "msec msecs millisec millisecond milliseconds"),
        "us": (1e6, "µs μs usec microseconds"),
    },
    "velocity": {
        "m/s": (1.0, "m/sec mps m_s ms-1 m.s-1 meters/second metres/second"),
        "km/s": (1e-3, "km/sec kmps km_s kms m/ms"),
        "ft/s": (1 / 0.3048, "ft/sec f/s fps ftps ft_s fts feet/s feet/sec feet/second"),
        "kft/s": (1 / 304.8, "ft/ms"),
    },
    "length": {
        "m": (1.0, "meter meters metre metres"),
        "km": (1e-3, ""),
        "ft": (1 / 0.3048, "feet"),
    },
}
SPELLINGS = {
    spelling: unit
    for units in UNITS.values()
    for unit, (_, others) in units.items()
    for spelling in (unit, *others.split())
}
ANY_UNIT = "|".join(map(re.escape, sorted(SPELLINGS, key=len, reverse=True)))
BRACKETED = re.compile(r"[(\[](.*)[)\]]")
SUFFIXED = re.compile(rf"(.+?)[ _/,]+(?:in[ _])?({ANY_UNIT})")


def split(line: str, separator: str) -> list[str]:
    """A row's cells, with any empty ones at its end."""
    line = line.strip().expandtabs(1) if separator == " " else line
    try:
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in row]


def heading(cell: str) -> tuple[str, str]:
    """A column's bare name and its unit: "VEL_RMS (ft/sec)" gives "velrms" and "ft/s"."""
    name, unit = cell.lower(), ""
    if found := BRACKETED.search(name):
        name, unit = BRACKETED.sub("", name), re.sub(r"\b(twt|rms|in)\b|[ ,]", "", found[1])
    elif found := SUFFIXED.fullmatch(name):
        name, unit = found.groups()
    return re.sub(r"[ _.#-]", "", name), SPELLINGS.get(unit, unit)


def places_of(column: str, names: list[str]) -> tuple[int, list[int]]:
    """How far down the column's `NAMES` a match lies, and which of the bare `names` match."""
    for rank, known in enumerate(NAMES.get(column, (heading(column)[0],))):
        if places := [place for place, name in enumerate(names) if name in known.split()]:
            return rank, places
    return 0, []


def per_si_unit(column: str, unit: str) -> float | None:
    """What to divide the column by; None if it cannot have this unit."""
    if column != "amplitude" and unit in (units := UNITS.get(column, UNITS["length"])):
        return units[unit][0]
    return None if unit and column in UNITS else 1.0


def number(cell: str) -> float:
    """With a decimal point or a decimal comma; NaN for anything else."""
    return float(cell.replace(",", ".")) if NUMBER.fullmatch(cell) else math.nan


def is_null(cell: str) -> bool:
    """Whether the cell is one of the usual ways to say that there is no value."""
    return bool(NULL.fullmatch(cell) or NULL_NUMBER.fullmatch(cell)) or abs(number(cell)) >= HUGE


def escape(text: str) -> str:
    """A CSV cell that a spreadsheet shows as text, whichever separator it expects."""
    if ACTIVE.match(text) and not NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;|\t\r\n]', text) else text


def unescape(cell: str) -> str:
    """Without the apostrophe that `escape` adds."""
    return cell[1:] if cell.startswith("'") and ACTIVE.match(cell) else cell
