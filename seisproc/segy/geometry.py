"""Trace headers to positions in metres."""

from dataclasses import dataclass, replace

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Geometry, signed_offsets
from seisproc.segy import binary_header
from seisproc.segy.dialect import Coordinates, Dialect
from seisproc.segy.layout import Layout
from seisproc.segy.words import EXTENSION, HEADER_BYTES, WORDS

FOOT = 0.3048
METRES_PER_DEGREE = 111_195.0  # on a sphere of the earth's mean radius
DEAD_CODES = (2, 3)
AUXILIARY_CODES = (*range(4, 11), *range(18, 23))
STANDARD_SCALARS = (0, 1, 10, 100, 1000, 10000)
SCALAR_OF = dict.fromkeys(("sx", "sy", "gx", "gy"), "scalco")
SCALAR_OF |= dict.fromkeys(("gelev", "selev", "sdepth"), "scalel") | {"delrt": "sctrh"}
LONGEST_OFFSET = 200e3  # m; beyond any survey
DEEPEST_SOURCE = 2000.0  # m; beyond any air gun or shot hole
LARGEST_LINE_NUMBER = 1 << 23  # larger ones are floats read as integers, as in SU files


def scale_factor(scalars: Array) -> Array:
    """A positive scalar multiplies, a negative one divides, and zero means one."""
    size = np.maximum(np.abs(scalars), 1.0)
    return np.where(scalars < 0, 1 / size, size)


@dataclass(frozen=True)
class Locator:
    """How one file's headers are read as geometry; `interpret` settles it from a sample of them.

    Attributes:
        unit: Metres in the file's unit of length.
        latitude: Where angular coordinates are projected, in degrees.
        direction: The (x, y) direction of positive offsets.
        ignored: Words that hold junk, and read as zero.
        doubt: Why the offsets cannot be trusted, if they cannot.
    """

    layout: Layout
    unit: float = 1.0
    coordinates: Coordinates = "length"
    latitude: float = 0.0
    direction: tuple[float, float] = (0.0, 0.0)
    ignored: frozenset[str] = frozenset()
    doubt: InputError | None = None

    def value(self, headers: Array, name: str) -> Array:
        """A word with its scalar applied, in the file's units."""
        if name in self.ignored:
            return np.zeros(len(headers))
        values = np.nan_to_num(self.layout.word(headers, name), posinf=0, neginf=0).astype(float)
        if name in SCALAR_OF:
            scalars = self.value(headers, SCALAR_OF[name])
            size = np.maximum(abs(scalars), 1)
            values = np.where(scalars < 0, values / size, values * size)
        if headers.shape[1] > HEADER_BYTES and name in EXTENSION:
            precise = np.nan_to_num(EXTENSION[name].read(headers), posinf=0, neginf=0)
            values = np.where(precise != 0, precise, values)
        return values

    def position(self, headers: Array, end: str) -> Array:
        """(n, 2) x and y in metres of the source ("s") or the receiver group ("g")."""
        xy = np.column_stack([self.value(headers, end + axis) for axis in "xy"])
        if self.coordinates in ("degrees", "arcseconds"):
            degrees = xy / (3600 if self.coordinates == "arcseconds" else 1)
            return degrees * METRES_PER_DEGREE * [np.cos(np.radians(self.latitude)), 1]
        return xy * (self.unit if self.coordinates == "length" else 0)

    def live(self, headers: Array) -> Array:
        return ~np.isin(self.layout.word(headers, "trid"), DEAD_CODES + AUXILIARY_CODES)

    def auxiliary(self, headers: Array) -> Array:
        return np.isin(self.layout.word(headers, "trid"), AUXILIARY_CODES)

    def geometry(self, headers: Array) -> Geometry:
        """Geometry with the offset word's offsets; `with_offsets` completes it."""
        offset = self.unit * self.value(headers, "offset")
        source, receiver = self.position(headers, "s"), self.position(headers, "g")
        located = np.full(len(headers), self.coordinates != "ignore")
        receiver[~located, 0] = offset[~located]
        numbers = {"shot": "fldr", "cdp": "cdp", "inline": "iline", "crossline": "xline"}
        return Geometry(
            source=np.column_stack([source, self.unit * self.value(headers, "sdepth")]),
            receiver=np.column_stack([receiver, 0.0 - self.unit * self.value(headers, "gelev")]),
            offset=offset,
            live=self.live(headers),
            located=located,
            source_elevation=self.unit * self.value(headers, "selev"),
            **{key: self.value(headers, name).astype(np.int64) for key, name in numbers.items()},
        )

    def with_offsets(self, geometry: Geometry) -> Geometry:
        """Offsets from the coordinates, signed along the live traces' spread."""
        if self.coordinates == "ignore":
            return geometry
        apart = geometry.receiver[:, :2] - geometry.source[:, :2]
        offset = signed_offsets(apart, geometry.live)
        along = np.sum((offset * (apart @ self.direction))[geometry.live])
        return replace(geometry, offset=-offset if along < 0 else offset)

    def set_receiver_depth(self, headers: Array, depth: Array) -> None:
        """Write new depths, in the file's own units and scalars."""
        elevation = -np.asarray(depth) / self.unit
        word = self.layout.header_map.get("gelev") or WORDS["gelev"]
        scale = scale_factor(self.value(headers, "scalel"))
        word.write(headers, elevation / scale)
        if headers.shape[1] > HEADER_BYTES:
            EXTENSION["gelev"].write(headers, elevation)
        elif np.any(abs(word.read(headers) * scale - elevation) > 0.05):
            notes.warn(
                "The elevation scalar (byte 69) is too coarse to hold the new depth exactly."
            )


def interpret(layout: Layout, dialect: Dialect, traces: Array) -> Locator:
    """Decide from these traces' headers how to read the file, and say what was doubtful."""
    flagged = binary_header.read_fields(layout.binary)["units"] == binary_header.FEET
    feet = dialect.units == "feet" if dialect.units else flagged
    if feet and not dialect.units:
        notes.assume(f"{layout.path.name}: lengths are in feet, as its binary header says.")
    locator = Locator(_with_needed_extension(layout, traces), FOOT if feet else 1.0)
    headers = locator.layout.headers(traces)
    if (live := locator.live(headers)).any():
        headers = headers[live]
    locator = _without_junk(_with_coordinate_kind(locator, headers, dialect), headers)
    if locator.coordinates == "ignore":
        return locator
    geometry = locator.geometry(headers)
    apart = geometry.receiver[:, :2] - geometry.source[:, :2]
    # Offsets keep the sense of the offset word, unless that is an unsigned distance.
    sense = np.sign(geometry.offset)
    if np.all(sense >= 0) and np.ptp(np.sign(signed_offsets(apart))) == 2:
        sense[:] = 0
    doubt = None if dialect.coordinates else _doubt(locator, headers)
    return replace(locator, direction=tuple(sense @ apart), doubt=doubt)


def _with_needed_extension(layout: Layout, traces: Array) -> Layout:
    """Use and pass on extension 1 only if it says something new: few programs can read it."""
    if not layout.extensions:
        return layout
    plain, extended = Locator(layout), Locator(replace(layout, header_bytes=2 * HEADER_BYTES))
    headers = extended.layout.headers(traces)
    named = headers[0, -8:].tobytes() in (b"SEG00001", "SEG00001".encode("cp037"), bytes(8))
    if named and any(
        np.any(
            abs(extended.value(headers, name) - plain.value(headers[:, :HEADER_BYTES], name)) > 0.5
        )
        for name in EXTENSION
    ):
        return extended.layout
    notes.assume(
        f"{layout.path.name}: its trace-header extensions add no geometry, and are not passed on."
    )
    return layout


def _with_coordinate_kind(locator: Locator, headers: Array, dialect: Dialect) -> Locator:
    name = locator.layout.path.name
    source, receiver = locator.position(headers, "s"), locator.position(headers, "g")
    kind, code = dialect.coordinates, int(np.median(locator.value(headers, "counit")))
    if kind is None:
        distance = np.linalg.norm(receiver - source, axis=1)
        one_end = not (source.any() and receiver.any()) and np.median(distance) > LONGEST_OFFSET
        if one_end or not (source.any() or receiver.any()):
            kind = "ignore"
        elif not distance.any() and locator.value(headers, "offset").any():
            kind = "ignore"
            notes.assume(f"{name}: sources and receivers coincide, so the offset word is used.")
        elif code in (2, 3, 4):
            kinds: dict[int, Coordinates] = {2: "arcseconds", 3: "degrees", 4: "ignore"}
            kind = kinds[code]
            used = "the offset word is used" if code == 4 else "they are projected to metres"
            notes.warn(
                f"{name}: byte 89 says that the coordinates are angles (degrees or seconds of arc),"
                f" so {used}. --coordinates overrides."
            )
    latitude = np.median(locator.value(headers, "sy")) / (3600 if kind == "arcseconds" else 1)
    return replace(locator, coordinates=kind or "length", latitude=float(latitude))


def _without_junk(locator: Locator, headers: Array) -> Locator:
    def ignoring(word: str) -> Locator:
        return replace(locator, ignored=locator.ignored | {word})

    name = locator.layout.path.name
    for word in ("scalco", "scalel", "sctrh"):
        values = locator.value(headers, word)
        odd = values[~np.isin(abs(values), STANDARD_SCALARS)]
        scaled = [key for key, scalar in SCALAR_OF.items() if scalar == word]
        if word == "sctrh" and locator.layout.is_su:
            locator = ignoring(word)
        elif len(odd) and any(locator.value(headers, key).any() for key in scaled):
            kept = word == "scalco" and _mismatch(locator, headers) < _mismatch(
                ignoring(word), headers
            )
            notes.warn(
                f"{name}: the scalar at byte {WORDS[word].byte} is {odd[0]:g}, which is no power of"
                f" ten. It is {'applied, as the offsets agree' if kept else 'ignored'};"
                f" --header-map {word}=BYTE or {word}=none settles it."
            )
            locator = locator if kept else ignoring(word)
    depth = locator.unit * float(np.median(locator.value(headers, "sdepth")))
    if not 0 <= depth <= DEEPEST_SOURCE:
        notes.warn(
            f"{name}: the source depth at byte 49 is {depth:g} m, which is ignored as junk."
            " Give --source-depth to a marine method, or --header-map sdepth=BYTE or sdepth=none."
        )
        locator = ignoring("sdepth")
    for word in ("iline", "xline"):
        if np.any(abs(locator.value(headers, word)) > LARGEST_LINE_NUMBER):
            locator = ignoring(word)
    return locator


def _distances(locator: Locator, headers: Array) -> tuple[Array, Array]:
    """Source-receiver distances in metres: by the coordinates, and by the offset word."""
    apart = locator.position(headers, "g") - locator.position(headers, "s")
    return np.linalg.norm(apart, axis=1), locator.unit * abs(locator.value(headers, "offset"))


def _mismatch(locator: Locator, headers: Array) -> float:
    """Typical relative difference of the two distances, beyond rounding; 0 with no offset word."""
    measured, stated = _distances(locator, headers)
    excess = np.maximum(abs(measured - stated) - 2, 0) / np.maximum(np.maximum(measured, stated), 1)
    return float(np.median(excess[stated > 0])) if stated.any() else 0.0


def _doubt(locator: Locator, headers: Array) -> InputError | None:
    path, mismatch = locator.layout.path, _mismatch(locator, headers)
    measured, stated = _distances(locator, headers)
    remedy = (
        "Give --coordinates length to trust the coordinates, --coordinates degrees if they are"
        " angles, or --coordinates ignore to trust the offset word"
    )
    found = (
        f"the coordinates put receivers up to {measured.max():.6g} m from their sources, but the"
        f" offset word (byte 37) says {stated.max():.6g} m"
    )
    if mismatch > 0.3 or 0 < measured.max() < 0.2 or np.median(measured) > LONGEST_OFFSET:
        return InputError(found, remedy, path)
    if mismatch > 0.03:
        notes.warn(f"{path.name}: {found}. The coordinates are used. {remedy}.")
    return None
