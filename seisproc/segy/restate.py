"""Keeping a read gather's trace headers true of it, after its geometry or start has changed."""

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Gather, Geometry
from seisproc.segy.geometry import Locator, scale_factor
from seisproc.segy.words import EXTENSION, HEADER_BYTES, RECEIVER_DEPTH, WORDS, Word

# Each scalar, and all the words that it scales.
SCALED = {
    "scalel": ("gelev", "selev", "sdepth", "gdel", "sdel", "swdep", "gwdep"),
    "scalco": ("sx", "sy", "gx", "gy", "cdpx", "cdpy"),
    "sctrh": tuple(name for name, word in WORDS.items() if 95 <= word.byte <= 113),
}


def restated(gather: Gather, headers: Array, locator: Locator) -> Array:
    """A copy of the headers, in their file's units, with only the words that differ rewritten."""
    now, was = gather.geometry, locator.with_offsets(locator.geometry(headers))
    old, new = _words(was, locator), _words(now, locator)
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


def _words(geometry: Geometry, locator: Locator) -> dict[str, Array]:
    words = {
        "fldr": geometry.shot,
        "cdp": geometry.cdp,
        "iline": geometry.inline,
        "xline": geometry.crossline,
        "offset": geometry.offset / locator.unit,
        "gelev": -geometry.receiver_depth / locator.unit,
        "selev": geometry.source_elevation / locator.unit,
        "sdepth": geometry.source_depth / locator.unit,
    }
    for end, xy in (("s", geometry.source), ("g", geometry.receiver), ("cdp", geometry.midpoint)):
        x, y = (xy[:, :2] * geometry.located[:, None] / locator.coordinate_unit).T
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
