"""Settling how a file's geometry words are read, from a sample of its trace headers."""

from dataclasses import replace

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, signed_offsets
from seisproc.segy import binary_header
from seisproc.segy.dialect import Coordinates, Dialect
from seisproc.segy.geometry import FOOT, SCALAR_OF, STANDARD_SCALARS, Locator
from seisproc.segy.layout import Layout
from seisproc.segy.samples import FORMATS
from seisproc.segy.words import EXTENSION, HEADER_BYTES, SENSOR_CODES, WORDS

LONGEST_OFFSET = 200e3  # m; beyond any survey
DEEPEST_SOURCE = 2000.0  # m; beyond any air gun or shot hole
LARGEST_LINE_NUMBER = 1 << 23  # larger ones are floats read as integers, as in SU files


def interpret(layout: Layout, dialect: Dialect, traces: Array) -> Locator:
    """Decide from these traces' headers how to read the file, and say what was doubtful."""
    flagged = binary_header.read_fields(layout.binary)["units"] == binary_header.FEET
    feet = dialect.units == "feet" if dialect.units else flagged
    if feet and not dialect.units:
        notes.assume(f"{layout.path.name}: lengths are in feet, as its binary header says.")
    locator = Locator(
        _with_needed_extension(layout, traces), FOOT if feet else 1.0, start=dialect.start
    )
    headers = locator.layout.headers(traces)
    if (live := locator.live(traces, headers)).any():
        headers = headers[live]
    _warn_of_mixtures(locator, headers)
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


def _warn_of_mixtures(locator: Locator, headers: Array) -> None:
    """Traces that are not alike, but would be processed as if they were."""
    name = locator.layout.path.name
    if len(sensors := np.intersect1d(locator.layout.kind(headers), SENSOR_CODES)) > 1:
        notes.warn(
            f"{name}: it mixes kinds of sensor (byte 29 is {', '.join(map(str, sensors))}), and the"
            " methods need a file for each. `seisproc convert --gather trid --select N` takes one."
        )
    is_integer = "integer" in FORMATS[locator.layout.code].name
    if is_integer and np.ptp(locator.value(headers, "trwf")):
        notes.warn(f"{name}: the traces' weighting factors (byte 169) differ, and are not applied.")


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
        if len(odd) and any(locator.value(headers, key).any() for key in scaled):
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
