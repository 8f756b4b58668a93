"""Trace headers that are true of a gather: new ones, or its own after it has been changed."""

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Gather, Geometry
from seisproc.segy.geometry import Locator, scale_factor
from seisproc.segy.words import EXTENSION, HEADER_BYTES, RECEIVER_DEPTH, WORDS, Word

LARGEST_SIGNED_SHORT = 32767
# Each scalar, and all the words that it scales.
SCALED = {
    "scalel": ("gelev", "selev", "sdepth", "gdel", "sdel", "swdep", "gwdep"),
    "scalco": ("sx", "sy", "gx", "gy", "cdpx", "cdpy"),
    "sctrh": tuple(name for name, word in WORDS.items() if 95 <= word.byte <= 113),
}


def make_headers(gather: Gather, first: int = 0) -> Array:
    """Trace headers for new traces, numbered from `first` + 1, in centimetres where they fit."""
    geometry, index = gather.geometry, np.arange(len(gather))
    words = _words(geometry)
    fits = all(abs(words[name]).max() < 2e7 for name in SCALED["scalco"])
    headers = np.zeros((len(gather), HEADER_BYTES), np.uint8)
    for scalar, divisor in (("scalel", 100), ("scalco", 100 if fits else 1)):
        WORDS[scalar].write(headers, -divisor)
        words |= {name: divisor * words[name] for name in SCALED[scalar] if name in words}
    begins_shot = np.append(True, geometry.shot[1:] != geometry.shot[:-1])
    words["tracl"] = first + 1 + index
    words["tracf"] = 1 + index - np.maximum.accumulate(index * begins_shot)
    words["trid"] = np.where(geometry.live, 1, 2)
    for name, value in (words | delay_words(gather.start) | {"counit": 1}).items():
        WORDS[name].write(headers, value)
    return headers


def delay_words(start: float) -> dict[str, float]:
    """The delay and its scalar for a start time in s: exact, or as fine as two bytes allow."""
    delay = round(1000 * start, 4)
    if abs(delay) > LARGEST_SIGNED_SHORT:
        return {"delrt": delay / 10, "sctrh": 10}
    for scale in (1, 10, 100, 1000, 10000):
        is_whole = abs(delay * scale - round(delay * scale)) < 1e-6
        if is_whole or abs(10 * delay * scale) > LARGEST_SIGNED_SHORT:
            break
    return {"delrt": delay * scale, "sctrh": -scale if scale > 1 else 0}


def restated(gather: Gather, headers: Array, locator: Locator) -> Array:
    """A copy of the headers, in their file's units, with only the words that differ rewritten."""
    now, was = gather.geometry, locator.with_offsets(locator.geometry(headers))
    old, new = (_words(each, locator.unit, locator.coordinate_unit) for each in (was, now))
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
        if _exists(name, locator) and (rows := abs(values - old[name]) > 1e-9).any():
            headers[rows] = _with_word(headers[rows], name, values[rows], locator)
    return headers


def _exists(name: str, locator: Locator) -> bool:
    """Where SEG-Y has the midpoint, SU has floats of its own."""
    return not (locator.layout.is_su and name in ("cdpx", "cdpy"))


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
    }
    for end, xy in (("s", geometry.source), ("g", geometry.receiver), ("cdp", geometry.midpoint)):
        x, y = (xy[:, :2] * geometry.located[:, None] / xy_unit).T
        words |= {f"{end}x": x, f"{end}y": y}
    return words


def _with_word(headers: Array, name: str, values: Array, locator: Locator) -> Array:
    """Write a word. If its scalar is too coarse, that is refined, and its other words with it."""

    def place(name: str) -> Word:
        return locator.layout.header_map.get(name) or WORDS[name]

    if headers.shape[1] > HEADER_BYTES and name in EXTENSION:
        EXTENSION[name].write(headers, values)
        if name == "gelev":
            RECEIVER_DEPTH.write(headers, 0)
    scalar = next((scalar for scalar, names in SCALED.items() if name in names), None)
    if scalar is None:
        place(name).write(headers, values)
        return headers
    step = scale_factor(locator.value(headers, scalar))
    if np.any(abs(np.rint(values / step) * step - values) > 1e-6):
        others = (each for each in SCALED[scalar] if _exists(each, locator))
        words = {each: place(each).read(headers) * step for each in others} | {name: values}
        room = np.iinfo(WORDS[name].kind).max / max(1, *(abs(v).max() for v in words.values()))
        divisor = 10 ** int(np.clip(np.log10(room), 0, 4))
        if (np.max(locator.coordinate_unit) if scalar == "scalco" else 1) > 0.1 * divisor:
            notes.warn(f"The header word {name} is too coarse to hold its new values exactly.")
        place(scalar).write(headers, -divisor)
        for each, unscaled in words.items():
            place(each).write(headers, unscaled * divisor)
    else:
        place(name).write(headers, values / step)
    return headers
