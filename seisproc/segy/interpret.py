"""Settling how a file's header words are read: from a sample of them, then one pass over all."""

from collections import Counter
from dataclasses import replace

import numpy as np

from seisproc.gather import Array, signed_offsets
from seisproc.numerics.selection import scattered
from seisproc.segy.binary_header import FEET
from seisproc.segy.components import components_among
from seisproc.segy.depths import DepthCheck, with_source_word
from seisproc.segy.dialect import Coordinates, Dialect
from seisproc.segy.ends import LONGEST_OFFSET, ROUNDING, Ends, mismatch
from seisproc.segy.float_words import with_float_words
from seisproc.segy.geometry import FOOT, Locator
from seisproc.segy.layout import Layout
from seisproc.segy.rounding import with_fine_offsets
from seisproc.segy.samples import FORMATS
from seisproc.segy.strays import Strays, lone_offset_doubt
from seisproc.segy.words import (
    DEPTH_CODES,
    EXTENSION,
    HEADER_BYTES,
    REVISION_0_BYTES,
    SCALED,
    SPECTRUM_CODES,
    STANDARD_SCALARS,
    WORDS,
)

SAMPLED_HEADERS = 1000
LARGEST_LINE_NUMBER = 1 << 23  # larger ones are floats read as integers, as in converted SU files
READ = (*EXTENSION, "swdep", "gwdep", "delrt")  # the words whose scalars matter
LARGEST_WEIGHTING = 100  # beyond it, float32 underflows


def interpret(layout: Layout, dialect: Dialect) -> Locator:
    """Decide how to read the file, and say what was doubtful."""
    # At even steps the sample could fall on one channel, or on one component.
    traces = scattered(layout.trace_count, SAMPLED_HEADERS)
    feet = dialect.units == "feet" if dialect.units else layout.fields["units"] == FEET
    if feet and not dialect.units:
        layout.assume("lengths are in feet, as its binary header says.")
    locator = Locator(
        _with_needed_extension(layout, traces), FOOT if feet else 1.0, start=dialect.start
    )
    headers = locator.layout.headers(traces)
    if (live := locator.live(traces, headers)).any():
        headers = headers[live]
    locator = _with_weighting(_without_unassigned(locator, headers), headers)
    locator = _with_coordinate_kind(with_float_words(locator, headers), headers, dialect)
    locator = with_source_word(_without_junk(locator, headers), headers)
    locator = _after_full_pass(_with_offsets(locator, headers, dialect), headers, dialect)
    is_trusted = dialect.coordinates == "length" and locator.resolution(headers) > locator.unit
    return locator if locator.doubt or is_trusted else with_fine_offsets(locator, headers)


def _after_full_pass(locator: Locator, sample: Array, dialect: Dialect) -> Locator:
    """What a sample would miss: single traces that are astray, and each kind of trace."""
    layout, counts, strays, doubt = locator.layout, Counter[int](), None, locator.doubt
    if locator.coordinates != "ignore" and not doubt:
        strays = Strays(locator, sample, dialect.coordinates == "length")
    depths = [DepthCheck(locator, sample, name) for name in ("sdepth", "gelev")]
    for traces, headers in locator.live_headers():
        counts.update(layout.kind(headers).tolist())
        for check in filter(None, [strays, *depths]):
            check.look(traces, headers)
        if not (doubt or dialect.coordinates):
            doubt = lone_offset_doubt(locator, traces, headers)
    locator = strays.mended() if strays else locator
    locator = replace(
        locator,
        doubt=locator.doubt or doubt,
        sound_depths={check.name: check.result() for check in depths},
        components=components_among(counts),
    )
    for what, codes in (("depth traces", DEPTH_CODES), ("spectra", SPECTRUM_CODES)):
        if found := set(codes) & set(counts):
            raise layout.error(
                f"it holds {what} (byte 29 is {min(found)}), and seisproc needs traces in time",
                "Give the traces from before that transform, or --header-map trid=none if that"
                " word is junk",
            )
    return locator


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
        layout.warn(
            f"{'SU' if layout.is_su else 'revision 0'} has no scalar for the"
            " delay, so byte 215 is not read. If it is one, give --header-map sctrh=215."
        )
    return bare


def _with_weighting(locator: Locator, headers: Array) -> Locator:
    """The factor is for integer samples. For floats it is applied only if it is asked for."""
    layout, powers = locator.layout, locator.value(headers, "trwf")
    is_meant = "integer" in FORMATS[layout.code].name or layout.header_map.get("trwf") is not None
    if abs(powers).max() > LARGEST_WEIGHTING:
        if is_meant:
            layout.warn("its weighting factors (byte 169) are junk, and unused.")
        return locator
    if is_meant and powers.any():
        layout.assume(
            "its samples are multiplied by their weighting factors (byte 169)."
            " --header-map trwf=none leaves them as stored."
        )
    elif np.ptp(powers):
        layout.warn(
            "its weighting factors (byte 169) differ, but its samples are"
            " floats, which seldom need them. --header-map trwf=169 applies them."
        )
    return locator.with_layout(is_weighted=is_meant)


def _with_needed_extension(layout: Layout, traces: Array) -> Layout:
    """Use and pass on extension 1 only if it says something new: few programs can read it."""
    if not layout.extensions or layout.amend:
        return layout
    plain, extended = Locator(layout), Locator(layout).with_layout(header_bytes=2 * HEADER_BYTES)
    headers = extended.layout.headers(traces)
    named = headers[0, -8:].tobytes() in (b"SEG00001", "SEG00001".encode("cp037"), bytes(8))
    standard = headers[:, :HEADER_BYTES]
    changes = (abs(extended.value(headers, n) - plain.value(standard, n)).max() for n in EXTENSION)
    if named and max(changes) > 1e-9:
        return extended.layout
    layout.assume("its trace-header extensions add no geometry, and are not passed on.")
    return layout


def _with_coordinate_kind(locator: Locator, headers: Array, dialect: Dialect) -> Locator:
    source, receiver = locator.position(headers, "s"), locator.position(headers, "g")
    kind, code = dialect.coordinates, int(np.median(locator.value(headers, "counit")))
    if kind is None:
        distance = np.linalg.norm(receiver - source, axis=1)
        one_end = not (source.any() and receiver.any()) and np.median(distance) > LONGEST_OFFSET
        if one_end or not (source.any() or receiver.any()):
            kind = "ignore"
        elif not distance.any() and locator.value(headers, "offset").any():
            kind = "ignore"
            locator.layout.assume("sources and receivers coincide, so the offset word is used.")
        elif code in (2, 3, 4):
            kinds: dict[int, Coordinates] = {2: "arcseconds", 3: "degrees", 4: "ignore"}
            kind = kinds[code]
            used = "the offset word is used" if code == 4 else "they are projected to metres"
            locator.layout.warn(
                f"byte 89 says that the coordinates are angles (degrees or seconds of arc),"
                f" so {used}. --coordinates overrides."
            )
    placed = headers[source.any(axis=1) | ~source.any()]
    middle = (np.percentile(locator.value(placed, n), 50, method="lower") for n in ("sx", "sy"))
    x, y = (float(value) / (3600 if kind == "arcseconds" else 1) for value in middle)
    return replace(locator, coordinates=kind or "length", centre=(x, y))


def _without_junk(locator: Locator, headers: Array) -> Locator:
    def ignoring(word: str) -> Locator:
        return replace(locator, ignored=locator.ignored | {word})

    for word, scaled in SCALED.items():
        values = locator.value(headers, word)
        odd = values[~np.isin(abs(values), STANDARD_SCALARS)]
        if len(odd) and any(locator.value(headers, key).any() for key in scaled if key in READ):
            applied, ignored = (mismatch(each, headers) for each in (locator, ignoring(word)))
            kept = word == "scalco" and applied < ignored
            locator.layout.warn(
                f"the scalar at byte {WORDS[word].byte} is {odd[0]:g}, which is no power of"
                f" ten. It is {'applied, as the offsets agree' if kept else 'ignored'};"
                f" --header-map {word}=BYTE or {word}=none settles it."
            )
            locator = locator if kept else ignoring(word)
    for word in ("iline", "xline"):
        if np.any(abs(locator.value(headers, word)) > LARGEST_LINE_NUMBER):
            locator = ignoring(word)
    return locator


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
    layout, misfit, measured = locator.layout, mismatch(locator, headers), ends.distance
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
    if misfit > 0.3 or is_tiny or np.median(measured) > LONGEST_OFFSET:
        return replace(locator, doubt=layout.error(found, remedy), is_contradicted=True)
    if misfit > 0.03:
        layout.warn(f"{found}. The coordinates are used. {remedy}.")
    return locator
