"""Header words that hold IBM or IEEE floats where the standard has integers."""

from dataclasses import replace

import numpy as np

from seisproc.gather import Array
from seisproc.segy.ends import LONGEST_OFFSET, Ends, mismatch
from seisproc.segy.geometry import Locator, is_absurd
from seisproc.segy.words import WORDS, Word

POSITIONS = ("sx", "sy", "gx", "gy", "offset")
HEIGHTS = ("sdepth", "gelev", "selev", "swdep", "gwdep")
KINDS = {"ibm": "IBM", "f4": "IEEE"}


def with_float_words(locator: Locator, headers: Array) -> Locator:
    """Read words as floats where their integers are absurd, and only one kind of float is not."""
    layout = locator.layout
    unmapped = (name for name in POSITIONS + HEIGHTS if name not in layout.header_map)
    names = [name for name in unmapped if _is_float(locator, headers, name)]
    if not set(names) & set(POSITIONS):
        return locator
    kinds = [kind for kind in KINDS if _is_sane(_typed(locator, names, kind), headers)]
    if len(kinds) == 1:
        layout.warn(
            f"the words {', '.join(names)} hold {KINDS[kinds[0]]} floats, and"
            " are read so. --header-map overrides."
        )
        return _typed(locator, names, kinds[0])
    doubt = layout.error(
        f"the words {', '.join(names)} seem to hold floats, not integers",
        f"Give --header-map {','.join(f'{n}={WORDS[n].byte}:ibm' for n in names)} for IBM floats,"
        " or f4 in place of ibm for IEEE",
    )
    return replace(locator, doubt=doubt)


def _typed(locator: Locator, names: list[str], kind: str) -> Locator:
    places = {name: Word(WORDS[name].byte, kind) for name in names}
    return locator.with_layout(header_map=locator.layout.header_map | places)


def _is_float(locator: Locator, headers: Array, name: str) -> bool:
    """Floats from 1 to 1e8, of either kind or sign, have these bits."""
    sizes = locator.layout.word(headers, name).astype(int) & 0x7FFFFFFF
    sizes, is_vast = sizes[sizes != 0], abs(locator.value(headers, name)).max() > 1e8
    return is_vast and len(sizes) > 0 and 0x3F000000 <= sizes.min() <= sizes.max() < 0x4D000000


def _is_sane(trial: Locator, headers: Array) -> bool:
    ends = Ends.of(trial, headers)
    reach = max(ends.distance.max() * trial.value(headers, "gx").any(), abs(ends.offset).max())
    is_on_earth = abs(np.hstack([ends.source, ends.receiver])).max() < 4e7
    is_spread = 5 < reach < LONGEST_OFFSET / 4 and is_on_earth
    depths = (is_absurd(trial.depth(headers, name), name).any() for name in ("sdepth", "gelev"))
    return is_spread and not any(depths) and mismatch(trial, headers) < 0.03
