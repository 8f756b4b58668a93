"""Trace headers that are true of a gather: new ones, or its own after it has been changed."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Gather, Geometry
from seisproc.segy.geometry import Locator
from seisproc.segy.words import (
    EXTENSION,
    HEADER_BYTES,
    RECEIVER_DEPTH,
    SCALAR_OF,
    SCALED,
    STANDARD_SCALARS,
    SU_START,
    SU_WORDS,
    WORDS,
    scale_factor,
)

LARGEST_SIGNED_SHORT = 32767


def make_headers(gather: Gather, first: int = 0) -> Array:
    """Trace headers for new traces, numbered from `first` + 1, in centimetres where they fit."""
    geometry, index = gather.geometry, np.arange(len(gather))
    begins_shot = np.append(True, geometry.shot[1:] != geometry.shot[:-1])
    values = _words(geometry)
    values["tracl"] = first + 1 + index
    values["tracf"] = 1 + index - np.maximum.accumulate(index * begins_shot)
    values["trid"] = np.where(geometry.live, 1, 2)
    fits = all(abs(values[name]).max() < 2e7 for name in SCALED["scalco"])
    headers = np.zeros((len(gather), HEADER_BYTES), np.uint8)
    return with_start(with_lengths(headers, values, 100 if fits else 1), gather.start)


def with_lengths(headers: Array, values: Mapping[str, Array], divisor: int) -> Array:
    """Write these words: depths in hundredths, and coordinates in 1/`divisor` of their unit."""
    divisors = {"scalel": 100, "scalco": divisor}
    for name, column in values.items():
        WORDS[name].write(headers, column * divisors.get(SCALAR_OF.get(name, ""), 1))
    for name, value in (("scalel", -100), ("scalco", -divisor), ("counit", 1)):
        WORDS[name].write(headers, value)
    return headers


def with_start(headers: Array, start: float) -> Array:
    """Write the delay and its scalar for a time in s: exact, or as fine as two bytes allow."""
    delay = round(1000 * start, 4)
    for scale in (1, 10, 100, 1000, 10000):
        is_whole = abs(delay * scale - round(delay * scale)) < 1e-6
        if is_whole or abs(10 * delay * scale) > LARGEST_SIGNED_SHORT:
            break
    is_long = abs(delay) > LARGEST_SIGNED_SHORT
    WORDS["delrt"].write(headers, delay / 10 if is_long else delay * scale)
    WORDS["sctrh"].write(headers, 10 if is_long else -scale * (scale > 1))
    return headers


def with_receiver_depth(headers: Array, depth: Array, locator: Locator) -> Array:
    """Write new depths, in the file's own units and scalars."""
    elevation, word = -np.asarray(depth) / locator.unit, locator.layout.place("gelev")
    scale = scale_factor(locator.value(headers, "scalel"))
    word.write(headers, elevation / scale)
    is_precise = _write_extension(headers, "gelev", elevation)
    if not is_precise and np.any(abs(word.read(headers) * scale - elevation) > 0.05):
        notes.warn("The elevation scalar (byte 69) is too coarse to hold the new depth exactly.")
    return headers


def restated(gather: Gather, headers: Array, locator: Locator) -> Array:
    """A copy of the headers, in their file's units, with only the words that differ rewritten."""
    now, was = gather.geometry, locator.geometry(headers)
    old, new = (_words(each, locator.unit, locator.coordinate_unit) for each in (was, now))
    old["delrt"] = np.round(1000 * locator.starts(headers), 6)
    if locator.start is not None:
        old["delrt"] = locator.value(headers, "delrt")
    # A dead trace's delay may be junk, and is no reason to change its header.
    new["delrt"] = np.where(now.live, round(1000 * gather.start, 6), old["delrt"])
    if was.located.all():  # the sign of an offset from coordinates depends on the other traces
        old["offset"] = np.copysign(old["offset"], new["offset"])
    # A trace of zeros is dead without a flag.
    flipped = (now.live != was.live) & (now.live | gather.traces.any(axis=1))
    old["trid"] = locator.value(headers, "trid")
    new["trid"] = np.where(flipped, 2 - now.live, old["trid"])
    headers = headers.copy()
    for name, values in new.items():
        if name not in locator.unassigned and (rows := abs(values - old[name]) > 1e-9).any():
            headers[rows] = _with_word(headers[rows], name, values[rows], locator)
    return headers


def without_extension(headers: Array, locator: Locator) -> Array:
    """Standard headers that hold the extension's geometry, as finely as their scalars can."""
    standard = headers[:, :HEADER_BYTES].copy()
    live = ~locator.layout.flagged(headers, any_component=True)
    for name in EXTENSION:
        values = locator.value(headers, name)
        if (rows := live & (abs(values - locator.value(standard, name)) > 1e-6)).any():
            standard[rows] = _with_word(standard[rows], name, values[rows], locator)
    return standard


def in_standard_words(headers: Array, locator: Locator) -> Array:
    """A copy that says in its standard words what the header map said."""
    standard, layout = headers.copy(), locator.layout
    stored = {name: layout.word(headers, name) for name in layout.header_map}
    for name, values in stored.items():
        WORDS[name].write(standard, values)
    plain = locator.with_layout(header_map={})
    for name, values in stored.items():
        if np.all(values == np.rint(values)):
            continue
        if name in SCALAR_OF:  # a finer scalar holds the fractions
            standard = _with_word(standard, name, locator.value(headers, name), plain)
        else:
            notes.warn(f"The word {name} has fractions, which its standard place rounds off.")
    return standard


def translate(headers: Array, locator: Locator | None, to_su: bool) -> None:
    """Make bytes 181 on say in the output what they said in the input; None is for new headers."""
    mapped = [word for word in locator.layout.header_map.values() if word] if locator else []
    scalars = WORDS["sctrh"].read(headers)
    delays = WORDS["delrt"].read(headers) * scale_factor(scalars)
    if locator and "sctrh" in locator.unassigned:
        if not to_su:
            WORDS["sctrh"].write(headers, scalars * ((delays == 0) | (abs(scalars) == 1)))
            starts = replace(locator, start=None).starts(headers)
            for start in np.unique(starts[starts != locator.value(headers, "delrt") / 1000]):
                headers[starts == start] = with_start(headers[starts == start], start)
            return
        scalars = 0 * scalars
    if to_su:
        spans = [SU_WORDS] if locator and locator.has_su_words else [word.span for word in mapped]
        kept = headers.copy()
        headers[:, SU_WORDS] = 0
        for span in spans:
            headers[:, span] = kept[:, span]
        scaled = np.isin(abs(scalars), STANDARD_SCALARS[2:]) & (abs(delays) <= LARGEST_SIGNED_SHORT)
        WORDS["delrt"].write(headers, np.where(scaled, delays, WORDS["delrt"].read(headers)))
        headers[scaled, WORDS["sctrh"].span] = 0
        fine = headers[is_fine := scaled & (delays != np.rint(delays))]
        SU_START.write(fine, delays[is_fine] / 1000)
        headers[is_fine] = fine


def _words(geometry: Geometry, unit: float = 1, xy_unit: Array | float = 1) -> dict[str, Array]:
    """The geometry's words, before their scalars, in units of this many metres."""
    words = {
        "fldr": geometry.shot,
        "cdp": geometry.cdp,
        "iline": geometry.inline,
        "xline": geometry.crossline,
        "offset": geometry.offset / unit,
        "gelev": -geometry.receiver_depth / unit,
        "selev": geometry.source_elevation / unit,
        "sdepth": geometry.source_depth / unit,
        **dict.fromkeys(("swdep", "gwdep"), geometry.water_depth / unit),
    }
    for end, xy in (("s", geometry.source), ("g", geometry.receiver), ("cdp", geometry.midpoint)):
        x, y = (xy[:, :2] * geometry.located[:, None] / xy_unit).T
        words |= {f"{end}x": x, f"{end}y": y}
    return words


def _write_extension(headers: Array, name: str, values: Array) -> bool:
    """Write a word's precise namesake, if the headers have one."""
    if is_there := headers.shape[1] > HEADER_BYTES and name in EXTENSION:
        EXTENSION[name].write(headers, values)
        if name == "gelev":
            RECEIVER_DEPTH.write(headers, 0)
    return is_there


def _with_word(headers: Array, name: str, values: Array, locator: Locator) -> Array:
    """Write a word. If its scalar is too coarse, that is refined, and its other words with it."""
    place, scalar = locator.layout.place, SCALAR_OF.get(name)
    _write_extension(headers, name, values)
    if scalar is None or scalar in locator.unassigned:
        place(name).write(headers, values)
        if scalar and locator.has_su_words:
            SU_START.write(headers, values / 1000)
        elif scalar and np.any(values != np.rint(values)):
            notes.warn("Revision 0 holds the delay only to the nearest millisecond.")
        return headers
    step = scale_factor(locator.value(headers, scalar))
    if np.all(abs(np.rint(values / step) * step - values) <= 1e-6):
        place(name).write(headers, values / step)
        return headers
    others = (each for each in SCALED[scalar] if each not in locator.unassigned)
    words = {each: place(each).read(headers) * step for each in others} | {name: values}
    room = np.iinfo(WORDS[name].kind).max / max(1, *(abs(v).max() for v in words.values()))
    divisor = 10 ** int(np.clip(np.log10(room), 0, 4))
    if (np.max(locator.coordinate_unit) if scalar == "scalco" else 1) > 0.1 * divisor:
        notes.warn(f"The header word {name} is too coarse to hold its new values exactly.")
    place(scalar).write(headers, -divisor)
    for each, unscaled in words.items():
        place(each).write(headers, unscaled * divisor)
    return headers
