"""New geometry for a file's traces, from a regular spread or from tables of positions."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, main_axis, signed_offsets
from seisproc.numerics.wavenumber import trace_spacing
from seisproc.segy.components import CODES
from seisproc.segy.geometry import Locator, row_keys
from seisproc.segy.grouping import WIDEST_BIN
from seisproc.segy.headers import with_lengths
from seisproc.segy.interpret import interpret
from seisproc.segy.survey import Survey
from seisproc.segy.words import AUXILIARY_CODES, HEADER_BYTES, SCALED
from seisproc.text.tables import read_table

WRITTEN = {"fldr", "tracf", "cdp", "offset", "counit", "scalco", "scalel"}
WRITTEN |= {*SCALED["scalco"], *SCALED["scalel"], "iline", "xline"}


@dataclass(frozen=True)
class Numbers:
    """Each trace's shot and channel number. Only the `used` ones, not auxiliary, are placed."""

    shot: Array
    channel: Array
    used: Array


@dataclass(frozen=True)
class Positions:
    """(n, 2) x and y in m, and the (n,) depths and ground elevations in m that are given."""

    xy: Array
    depth: Array | None = None
    elevation: Array | None = None


def number_traces(survey: Survey, channels: int | None) -> Numbers:
    """By the headers' numbers where they can serve, and else by counting traces."""
    locator, layout = survey.locator, survey.layout
    record, stated = locator.columns(["fldr", "tracf"]).astype(int)
    kind = np.concatenate([layout.kind(headers) for _, headers in layout.scan()])
    used, sensors = ~np.isin(kind, AUXILIARY_CODES), max(len(locator.components), 1)
    gather, count = np.zeros((2, len(used)), int)
    if channels:
        if used.sum() % (channels * sensors):
            cause = f"its {used.sum()} seismic traces are no whole number of shots of {channels}"
            raise InputError(f"{cause} channels", "Check --channels", survey.path)
        gather[used] = np.arange(used.sum()) // (channels * sensors)
    else:
        for index in range(len(survey)):
            gather[survey.gather_traces(index)] = index
    if not used.any() or (not channels and len(survey) == len(used) > 1):
        cause = "its field record numbers (byte 9) mark no shots"
        raise InputError(cause, "Give --channels, or name another word with --gather", survey.path)
    rows = np.flatnonzero(used)[np.argsort(gather[used], kind="stable")]
    shots = np.split(rows, 1 + np.flatnonzero(np.diff(gather[rows])))
    has_channels = sensors == 1
    for rows in shots:
        count[rows] = 1 + (
            _sensor_places(kind[rows], sensors) if sensors > 1 else np.arange(len(rows))
        )
        has_channels &= stated[rows].min() > 0 and len(np.unique(stated[rows])) == len(rows)
    # A count that runs on through the file names no channel.
    has_channels &= len(shots) == 1 or len(np.unique(stated[used])) < used.sum()
    if not has_channels:
        layout.assume("channels are counted in the file's order, not read from byte 13.")
        if len({len(rows) for rows in shots}) > 1:
            layout.warn("its shots differ in size, so those that lack traces are misplaced.")
    records = np.array([np.median(record[rows]) for rows in shots], int)
    if len(np.unique(records)) < len(shots) or not records.any():
        layout.assume("shots are numbered from 1, as byte 9 does not tell them apart.")
        records = 1 + np.arange(len(shots))
    for rows, number in zip(shots, records, strict=True):
        record[rows] = number
    return Numbers(record[used], (stated if has_channels else count)[used], used)


def _sensor_places(kind: Array, sensors: int) -> Array:
    """Each trace's place along the spread, in a shot of interleaved components or of blocks."""
    order, is_named = np.arange(len(kind)), np.isin(kind, (0, 1, *sum(CODES.values(), ())))
    is_interleaved = np.count_nonzero(np.diff(kind[is_named])) >= sensors
    return order // sensors if is_interleaved else order % max(len(kind) // sensors, 1)


def read_positions(path: Path, numbers: Numbers, end: str) -> Positions:
    """The table's row for each trace's source ("s") or receiver ("g")."""
    keys = [("shot",)] if end == "s" else [("shot", "channel"), ("channel",)]
    axes = [(f"{end}x", f"{end}y"), ("x", "y"), (f"{end}x",), ("x",)]
    heights = (f"{end}depth", "depth", f"{end}elev", "elevation")
    table = read_table(path, *(key + axis for key in keys for axis in axes), optional=heights)
    values = {name: table.numbers(name) for name in table.columns}
    names = [name for name in ("shot", "channel") if name in values]
    known, wanted = (
        row_keys(columns[name] for name in names) for columns in (values, vars(numbers))
    )
    _, first, which = np.unique(known, return_index=True, return_inverse=True)
    differs = np.any([column != column[first][which] for column in values.values()], axis=0)
    cause = f"this {' and '.join(names)} is in an earlier row too, with another position"
    table.refuse(differs, known, cause, "Keep one of the rows")
    rows = first[np.searchsorted(known[first], wanted) % len(first)]
    if (missing := known[rows] != wanted).any():
        what = ", ".join(f"{name} {getattr(numbers, name)[missing][0]}" for name in names)
        raise InputError(f"it has no row for {what}", "Add one", path)

    def column(*names: str) -> Array | None:
        return next((values[name][rows] for name in names if name in values), None)

    x_and_y = (column(end + axis, axis) for axis in "xy")
    xy = np.column_stack([np.zeros(len(rows)) if axis is None else axis for axis in x_and_y])
    return Positions(xy, column(f"{end}depth", "depth"), column(f"{end}elev", "elevation"))


def headings(numbers: Numbers, sources: Array) -> Array:
    """For each trace, the unit (x, y) vector along which its source is moving."""
    _, first, which = np.unique(numbers.shot, return_index=True, return_inverse=True)
    track, index = sources[first], np.arange(len(first))
    # Over several shots, since one shot's error would swing the whole cable.
    along = track[np.minimum(index + 3, index[-1])] - track[np.maximum(index - 3, 0)]
    along[~along.any(axis=1), 0] = 1
    return (along / np.hypot(*along.T)[:, None])[which]


def cmp_numbers(numbers: Numbers, source: Array, receiver: Array, size: float | None) -> Array:
    """Bins along a straight line, from 1, rising as the shots do."""
    midpoints, first_shot = (source + receiver) / 2, numbers.shot == numbers.shot[0]
    centred = midpoints - midpoints.mean(axis=0)
    axis = main_axis(centred)
    progress = (source[numbers.shot.argmax()] - source[numbers.shot.argmin()]) @ axis
    along = centred @ axis * (np.sign(progress) or 1)
    if size is None:
        size = round(trace_spacing(np.unique(receiver[first_shot] @ axis)) / 2, 3) or 1.0
        notes.assume(f"CMPs are {size:g} m apart, half the group interval (--cmp-interval).")
    if (width := np.ptp(centred @ (axis[1], -axis[0]))) > WIDEST_BIN:
        notes.warn(f"Midpoints scatter {width:.0f} m across the line, but are binned as if on it.")
    # Bins are centred where midpoints crowd, so that rounding moves none to a neighbour.
    centre = np.angle(np.sum(np.exp(2j * np.pi * (along - along.min()) / size))) / (2 * np.pi)
    bins = np.floor((along - along.min()) / size - centre + 0.5 + 1e-6)
    return 1 + bins - bins.min()


@dataclass(frozen=True)
class Amendment:
    """Writes new words over those of the placed traces. Lengths are in the file's unit."""

    old: Locator
    rows: Array  # each trace's row of `words`, or -1
    words: dict[str, Array]
    divisor: int

    def __call__(self, traces: Array, headers: Array) -> Array:
        rows, old = self.rows[traces], self.old
        stored = headers[rows >= 0]
        kept = {name: old.value(stored, name) for name in SCALED["scalel"]}
        kept["sdepth"] = old.depth(stored, "sdepth") / old.unit
        kept["gelev"] = -old.depth(stored, "gelev") / old.unit
        words = {name: values * (abs(values) < 2e7) for name, values in kept.items()}
        words |= dict.fromkeys(("iline", "xline"), np.array(0))
        words |= {name: values[rows[rows >= 0]] for name, values in self.words.items()}
        assigned = {name: words[name] for name in words if name not in old.unassigned}
        headers[rows >= 0] = with_lengths(stored, assigned, self.divisor)
        return headers


def placed(
    survey: Survey, numbers: Numbers, source: Positions, receiver: Positions, cmp: Array
) -> Survey:
    """The survey as if its headers held this geometry."""
    layout, apart = survey.layout, receiver.xy - source.xy
    lengths = {"offset": signed_offsets(apart), "sdepth": source.depth, "selev": source.elevation}
    if receiver.depth is not None or receiver.elevation is not None:
        ground, depth = (0 if z is None else z for z in (receiver.elevation, receiver.depth))
        lengths["gelev"] = np.subtract(ground, depth)
    for end, xy in (("s", source.xy), ("g", receiver.xy), ("cdp", source.xy + apart / 2)):
        lengths |= {f"{end}x": xy[:, 0], f"{end}y": xy[:, 1]}
    words = {name: v / survey.locator.unit for name, v in lengths.items() if v is not None}
    largest = max(abs(words[name]).max() for name in SCALED["scalco"])
    divisor = 10 ** int(np.clip(np.log10(np.iinfo("i4").max / max(largest, 1)), 0, 3))
    words |= {"fldr": numbers.shot, "tracf": numbers.channel, "cdp": cmp}
    rows = np.where(numbers.used, np.cumsum(numbers.used) - 1, -1)
    header_map = {name: word for name, word in layout.header_map.items() if name not in WRITTEN}
    amend = Amendment(survey.locator, rows, words, divisor)
    layout = replace(layout, amend=amend, header_map=header_map, header_bytes=HEADER_BYTES)
    dialect = replace(survey.dialect, coordinates=None, header_map=header_map)
    with notes.collect():  # the words that are left have been remarked on
        locator = interpret(layout, dialect)
    return Survey(locator, survey.interval, dialect, is_amending=True)
