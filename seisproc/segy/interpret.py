"""Settling how a file's header words are read: from a sample of them, then one pass over all."""

from collections import Counter
from dataclasses import replace

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, signed_offsets
from seisproc.segy import binary_header
from seisproc.segy.components import components_among
from seisproc.segy.dialect import Coordinates, Dialect
from seisproc.segy.geometry import FOOT, SCALAR_OF, STANDARD_SCALARS, Locator, is_absurd
from seisproc.segy.layout import Layout
from seisproc.segy.rounding import with_fine_offsets
from seisproc.segy.samples import FORMATS
from seisproc.segy.strays import ROUNDING, Ends, Strays, lone_offset_doubt
from seisproc.segy.words import (
    DEPTH_CODES,
    EXTENSION,
    HEADER_BYTES,
    REVISION_0_BYTES,
    SPECTRUM_CODES,
    WORDS,
    Word,
)

SAMPLED_HEADERS = 1000
LONGEST_OFFSET = 200e3  # m; beyond any survey
DEEPEST_GUN = 100.0  # m
LARGEST_LINE_NUMBER = 1 << 23  # larger ones are floats read as integers, as in converted SU files
LARGEST_WEIGHTING = 100  # beyond it, float32 underflows
COORDINATES = ("sx", "sy", "gx", "gy")


def interpret(layout: Layout, dialect: Dialect) -> Locator:
    """Decide how to read the file, and say what was doubtful."""
    # At even steps the sample could fall on one channel, or on one component.
    count = layout.trace_count
    traces = np.sort(np.random.default_rng(0).choice(count, min(count, SAMPLED_HEADERS), False))
    feet = (
        dialect.units == "feet" if dialect.units else layout.fields["units"] == binary_header.FEET
    )
    if feet and not dialect.units:
        notes.assume(f"{layout.path.name}: lengths are in feet, as its binary header says.")
    locator = Locator(
        _with_needed_extension(layout, traces), FOOT if feet else 1.0, start=dialect.start
    )
    headers = locator.layout.headers(traces)
    if (live := locator.live(traces, headers)).any():
        headers = headers[live]
    locator = _with_weighting(_without_unassigned(locator, headers), headers)
    locator = _with_coordinate_kind(_with_float_words(locator, headers), headers, dialect)
    locator = _with_depths(_without_junk(locator, headers), headers)
    locator, strays = _with_offsets(locator, headers, dialect), None
    if locator.coordinates != "ignore" and not locator.doubt:
        strays = Strays(locator, headers, dialect.coordinates == "length")
    locator = _after_full_pass(locator, strays, dialect)
    is_trusted = dialect.coordinates == "length" and locator.resolution(headers) > locator.unit
    return locator if locator.doubt or is_trusted else with_fine_offsets(locator, headers)


def _after_full_pass(locator: Locator, strays: Strays | None, dialect: Dialect) -> Locator:
    """What a sample would miss: single traces that are astray, and each kind of trace."""
    layout, counts = locator.layout, Counter[int]()
    absurd: dict[str, tuple[int, float]] = {}
    as_stored = replace(locator, usual_depths={})
    for traces in layout.chunks():
        headers = layout.headers(traces)
        live = locator.live(traces, headers)
        traces, headers = traces[live], headers[live]
        counts.update(layout.kind(headers).tolist())
        if strays:
            strays.look(traces, headers)
        elif not (locator.doubt or dialect.coordinates):
            locator = replace(locator, doubt=lone_offset_doubt(locator, traces, headers))
        for name in locator.usual_depths:
            if (wrong := is_absurd(depths := as_stored.depth(headers, name), name)).any():
                absurd.setdefault(name, (layout.number(traces[wrong][0]), depths[wrong][0]))
    for name, (number, depth) in absurd.items():
        whose, usual = "source" if name == "sdepth" else "receiver", locator.usual_depths[name]
        notes.warn(
            f"{layout.path.name}: the {whose} depth at byte {_byte(layout, name)} is {depth:g} m on"
            f" trace {number}. Such depths are junk, and {f'{usual:g} m' if usual else 'none'} is"
            f" used. Give --{whose}-depth to a marine method, or --header-map {name}=BYTE:TYPE or"
            f" {name}=none."
        )
    locator = replace(strays.mended() if strays else locator, components=components_among(counts))
    for what, codes in (("depth traces", DEPTH_CODES), ("spectra", SPECTRUM_CODES)):
        if found := set(codes) & set(counts):
            raise InputError(
                f"it holds {what} (byte 29 is {min(found)}), and seisproc needs traces in time",
                "Give the traces from before that transform, or --header-map trid=none if that"
                " word is junk",
                layout.path,
            )
    return locator


def _byte(layout: Layout, name: str) -> int:
    return (layout.header_map.get(name) or WORDS[name]).byte


def _without_unassigned(locator: Locator, headers: Array) -> Locator:
    """Bytes 181 to 240 mean nothing in revision 0, and something else in SU."""
    layout = locator.layout
    if layout.fields["major_revision"] in (1, 2):
        return locator
    later = {name for name, word in WORDS.items() if word.byte > REVISION_0_BYTES}
    bare = replace(
        locator, unassigned=frozenset(later - set(layout.header_map)), has_su_words=layout.is_su
    )
    is_scalar = np.isin(abs(locator.value(headers, "sctrh")), STANDARD_SCALARS).all()
    if is_scalar and np.any(bare.value(headers, "delrt") != locator.value(headers, "delrt")):
        notes.warn(
            f"{layout.path.name}: {'SU' if layout.is_su else 'revision 0'} has no scalar for the"
            " delay, so byte 215 is not read. If it is one, give --header-map sctrh=215."
        )
    return bare


def _with_weighting(locator: Locator, headers: Array) -> Locator:
    """The factor is for integer samples. For floats it is applied only if it is asked for."""
    layout, powers = locator.layout, locator.value(headers, "trwf")
    is_meant = "integer" in FORMATS[layout.code].name or layout.header_map.get("trwf") is not None
    if abs(powers).max() > LARGEST_WEIGHTING:
        if is_meant:
            notes.warn(
                f"{layout.path.name}: its weighting factors (byte 169) are junk, and unused."
            )
        return locator
    if is_meant and powers.any():
        notes.assume(
            f"{layout.path.name}: its samples are multiplied by their weighting factors (byte 169)."
            " --header-map trwf=none leaves them as stored."
        )
    elif np.ptp(powers):
        notes.warn(
            f"{layout.path.name}: its weighting factors (byte 169) differ, but its samples are"
            " floats, which seldom need them. --header-map trwf=169 applies them."
        )
    return replace(locator, layout=replace(layout, is_weighted=is_meant))


def _with_float_words(locator: Locator, headers: Array) -> Locator:
    """Read words as floats where their integers are absurd, and only one kind of float is not."""

    def typed(locator: Locator, names: list[str], kind: str) -> Locator:
        places = {name: Word(WORDS[name].byte, kind) for name in names}
        layout = replace(locator.layout, header_map=locator.layout.header_map | places)
        return replace(locator, layout=layout)

    def is_float(name: str) -> bool:
        """Floats from 1 to 1e8, of either kind or sign, have these bits."""
        sizes = (sizes := locator.layout.word(headers, name).astype(int) & 0x7FFFFFFF)[sizes != 0]
        is_vast = abs(locator.value(headers, name)).max() > 1e8
        return is_vast and len(sizes) > 0 and 0x3F000000 <= sizes.min() <= sizes.max() < 0x4D000000

    def is_sane(trial: Locator) -> bool:
        ends = Ends.of(trial, headers)
        reach = max(ends.distance.max() * trial.value(headers, "gx").any(), abs(ends.offset).max())
        is_on_earth = abs(np.hstack([ends.source, ends.receiver])).max() < 4e7
        is_spread = 5 < reach < LONGEST_OFFSET / 4 and is_on_earth
        depths = (is_absurd(trial.depth(headers, name), name).any() for name in ("sdepth", "gelev"))
        return is_spread and not any(depths) and _mismatch(trial, headers) < 0.03

    layout = locator.layout
    lengths = (*COORDINATES, "offset", "sdepth", "gelev", "selev", "swdep", "gwdep")
    names = [name for name in lengths if name not in layout.header_map and is_float(name)]
    if not {*names} & {*COORDINATES, "offset"}:
        return locator
    kinds = [kind for kind in ("ibm", "f4") if is_sane(typed(locator, names, kind))]
    if len(kinds) == 1:
        notes.warn(
            f"{layout.path.name}: the words {', '.join(names)} hold"
            f" {'IBM' if kinds == ['ibm'] else 'IEEE'} floats, and are read so. --header-map"
            " overrides."
        )
        return typed(locator, names, kinds[0])
    doubt = InputError(
        f"the words {', '.join(names)} seem to hold floats, not integers",
        f"Give --header-map {','.join(f'{n}={WORDS[n].byte}:ibm' for n in names)} for IBM floats,"
        " or f4 in place of ibm for IEEE",
        layout.path,
    )
    return replace(locator, doubt=doubt)


def _with_needed_extension(layout: Layout, traces: Array) -> Layout:
    """Use and pass on extension 1 only if it says something new: few programs can read it."""
    if not layout.extensions or layout.amend:
        return layout
    plain, extended = Locator(layout), Locator(replace(layout, header_bytes=2 * HEADER_BYTES))
    headers = extended.layout.headers(traces)
    named = headers[0, -8:].tobytes() in (b"SEG00001", "SEG00001".encode("cp037"), bytes(8))
    standard = headers[:, :HEADER_BYTES]
    changes = (abs(extended.value(headers, n) - plain.value(standard, n)).max() for n in EXTENSION)
    if named and max(changes) > 1e-9:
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
    placed = headers[source.any(axis=1) | ~source.any()]
    middle = (np.percentile(locator.value(placed, n), 50, method="lower") for n in ("sx", "sy"))
    x, y = (float(value) / (3600 if kind == "arcseconds" else 1) for value in middle)
    return replace(locator, coordinates=kind or "length", centre=(x, y))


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
    for word in ("iline", "xline"):
        if np.any(abs(locator.value(headers, word)) > LARGEST_LINE_NUMBER):
            locator = ignoring(word)
    return locator


def _with_depths(locator: Locator, headers: Array) -> Locator:
    """Find the source's depth where it is kept as an elevation, and the usual depths."""
    layout = locator.layout
    source, receiver = (locator.depth(headers, name) for name in ("sdepth", "gelev"))
    word = "sdepth" if source.any() or "sdepth" in layout.header_map else "selev"
    elevations = locator.unit * locator.value(headers, word)
    is_afloat = receiver.min() >= 0 and (receiver.any() or word == "sdepth")
    if is_afloat and -DEEPEST_GUN < np.median(elevations) < 0 and elevations.max() <= 0:
        locator = replace(locator, source_depth=(word, -1))
        notes.assume(
            f"{layout.path.name}: the source's depth is taken from its elevation of"
            f" {np.median(elevations):g} m at byte {_byte(layout, word)}. --source-depth overrides."
        )
    usual = {}
    for name in ("sdepth", "gelev"):
        depths = locator.depth(headers, name)
        sane = depths[~is_absurd(depths, name)]
        usual[name] = float(np.median(sane)) if len(sane) else 0.0
    return replace(locator, usual_depths=usual)


def _with_offsets(locator: Locator, headers: Array, dialect: Dialect) -> Locator:
    """The sense of the offsets, and whether coordinates and offset words agree on the whole."""
    if locator.coordinates == "ignore" or locator.doubt:
        return locator
    if not (is_blank := Ends.of(locator, headers).is_blank).all():
        headers = headers[~is_blank]
    ends = Ends.of(locator, headers)
    is_usual = ends.distance <= 30 * np.median(ends.distance) + ROUNDING
    apart = (ends.receiver - ends.source)[is_usual]
    # Offsets keep the sense of the offset word, unless that is an unsigned distance.
    sense = np.sign(ends.offset[is_usual])
    if np.all(sense >= 0) and np.ptp(np.sign(signed_offsets(apart))) == 2:
        sense[:] = 0
    locator = replace(locator, direction=tuple(sense @ apart))
    if dialect.coordinates:
        return locator
    path, mismatch, measured = locator.layout.path, _mismatch(locator, headers), ends.distance
    remedy = (
        "Give --coordinates length to trust the coordinates, --coordinates degrees if they are"
        " angles, or --coordinates ignore to trust the offset word"
    )
    found = (
        f"the coordinates put receivers up to {measured.max():.6g} m from their sources, but the"
        f" offset word (byte 37) says {abs(ends.offset).max():.6g} m"
    ).replace("says 0 m", "is blank")
    # No geophones stand closer together than a hand's breadth.
    is_tiny = 0 < measured.max() < 0.2 or (
        not ends.offset.any() and 0 < measured.max() < min(0.05 * len(np.unique(measured)), 5)
    )
    if is_tiny and any(word and word.kind == "f4" for word in dialect.header_map.values()):
        remedy = f"If the mapped words are IBM floats, write ibm for f4 in --header-map. {remedy}"
    if mismatch > 0.3 or is_tiny or np.median(measured) > LONGEST_OFFSET:
        return replace(locator, doubt=InputError(found, remedy, path), is_contradicted=True)
    if mismatch > 0.03:
        notes.warn(f"{path.name}: {found}. The coordinates are used. {remedy}.")
    return locator


def _mismatch(locator: Locator, headers: Array) -> float:
    """Typical relative difference of the two distances, beyond rounding; 0 if one is lacking."""
    ends, slack = Ends.of(locator, headers), ROUNDING + locator.resolution(headers)
    if not (ends.offset.any() and (ends.source.any() or ends.receiver.any())):
        return 0.0
    excess = np.maximum(ends.misfit - slack, 0) / np.maximum(ends.distance, abs(ends.offset)).clip(
        1
    )
    return float(np.median(excess[ends.offset != 0]))
