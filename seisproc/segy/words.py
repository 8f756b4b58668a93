"""Trace-header words, read and written in place in big-endian header bytes."""

import difflib
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import segyio
from numpy.typing import ArrayLike

from seisproc.errors import InputError
from seisproc.gather import Array
from seisproc.segy.samples import IBM, decode, to_ibm

HEADER_BYTES = 240
REVISION_0_BYTES = 180  # later ones were unassigned, and SU has its own words there
NAME_BYTE = 233  # from here on a header holds its name, as text
# Values of byte 29.
DEAD_CODES = (2, 3)
AUXILIARY_CODES = (*range(4, 11), *range(18, 25))
DEPTH_CODES = (25, 130)  # SEG-Y's, and Seismic Unix's
SPECTRUM_CODES = (110, 111, 112, 114, 116, 117, 118, 119, 121, 122, 125)  # Seismic Unix's
INTERPOLATED = 1 << 14  # added to the code of a trace that was not recorded


class Word(NamedTuple):
    """A word's first byte, counted from 1, and its NumPy type code or "ibm"."""

    byte: int
    kind: str

    @property
    def span(self) -> slice:
        size = 4 if self.kind == "ibm" else int(self.kind[1])
        return slice(self.byte - 1, self.byte - 1 + size)

    def read(self, headers: Array) -> Array:
        """This word of each row of (n, bytes) uint8 headers; 0 for NaN or infinity."""
        raw = np.ascontiguousarray(headers[:, self.span])
        if self.kind == "ibm":
            return _finite(decode(raw, IBM, ">")[:, 0]) if len(raw) else np.zeros(0)
        values = raw.view(f">{self.kind}")[:, 0]
        return _finite(values) if "f" in self.kind else values.astype(np.int64)

    def write(self, headers: Array, values: ArrayLike) -> None:
        values = np.broadcast_to(values, len(headers))
        if self.kind == "ibm":
            Word(self.byte, "u4").write(headers, to_ibm(values))
            return
        if self.kind[0] != "f":
            values, limits = np.rint(values), np.iinfo(self.kind)
            if np.any((values < limits.min) | (values > limits.max)):
                raise InputError(
                    f"{values[abs(values).argmax()]:g} does not fit header byte {self.byte}",
                    "Use smaller values, or a coarser scalar in the input's headers",
                )
        headers[:, self.span] = values.astype(f">{self.kind}")[:, None].view(np.uint8)


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0).astype(float)


def _standard_words() -> dict[str, Word]:
    """segyio's table under Seismic Unix's names; a word runs up to the next one."""
    starts = sorted(int(field) for field in segyio.TraceField.enums())
    widths = dict(zip(starts, np.diff([*starts, HEADER_BYTES + 1]), strict=True))
    named = {k: v for k, v in vars(segyio.su.words).items() if isinstance(v, int) and v in widths}
    words = {name: Word(byte, f"i{widths[byte]}") for name, byte in named.items()}
    return words | {"ns": Word(115, "u2"), "dt": Word(117, "u2")}


WORDS = _standard_words()
ALIASES = {
    "shot": "fldr",
    "ffid": "fldr",
    "channel": "tracf",
    "cmp": "cdp",
    "inline": "iline",
    "crossline": "xline",
    "delay": "delrt",
}
# Each scalar, and the words that it scales.
SCALED = {
    "scalco": ("sx", "sy", "gx", "gy", "cdpx", "cdpy"),
    "scalel": ("gelev", "selev", "sdepth", "gdel", "sdel", "swdep", "gwdep"),
    "sctrh": tuple(name for name, word in WORDS.items() if 95 <= word.byte <= 113),
}
SCALAR_OF = {name: scalar for scalar, names in SCALED.items() for name in names}
STANDARD_SCALARS = (0, 1, 10, 100, 1000, 10000)

# Revision 2's first extension follows the header. Where not zero, these override their namesakes.
EXTENSION = {
    name: Word(HEADER_BYTES + byte, kind)
    for name, byte, kind in [
        ("fldr", 17, "i8"),
        ("cdp", 25, "i8"),
        ("gelev", 33, "f8"),
        ("selev", 49, "f8"),
        ("sdepth", 57, "f8"),
        ("sx", 97, "f8"),
        ("sy", 105, "f8"),
        ("gx", 113, "f8"),
        ("gy", 121, "f8"),
        ("offset", 129, "f8"),
    ]
}
# Below the receiver's surface elevation. The standard header has no such word.
RECEIVER_DEPTH = Word(HEADER_BYTES + 41, "f8")
LONG_SAMPLES = Word(HEADER_BYTES + 137, "u4")
# Seismic Unix's own words, and among them the time in s of the first sample.
SU_WORDS, SU_START = slice(REVISION_0_BYTES, 212), Word(185, "f4")


def scale_factor(scalars: Array) -> Array:
    """A positive scalar multiplies, a negative one divides, and zero means one."""
    size = np.maximum(np.abs(scalars), 1.0)
    return np.where(scalars < 0, 1 / size, size)


def _packed(first: int, kinds: list[str]) -> list[Word]:
    starts = first + np.cumsum([0] + [int(kind[1]) for kind in kinds[:-1]])
    return [Word(int(start), kind) for start, kind in zip(starts, kinds, strict=True)]


SEGY_LAYOUT = [word for word in WORDS.values() if word.byte < NAME_BYTE]
SU_LAYOUT = [w for w in SEGY_LAYOUT if w.byte <= REVISION_0_BYTES] + _packed(
    181, 7 * ["i4"] + 16 * ["i2"]
)
EXTENSION_LAYOUT = _packed(
    HEADER_BYTES + 1, 17 * ["i8"] + ["i4", "i4", "f8", "i4", "i2", "i2", "f8", "f8"]
)


def swapped_order(size: int, words: list[Word]) -> Array:
    """The permutation of `size` bytes that reverses each word; later words win."""
    order = np.arange(size)
    for word in words:
        if word.span.stop <= size:
            order[word.span] = np.arange(size)[word.span][::-1]
    return order


def word_name(text: str) -> str:
    """The table's name for a word that a user typed."""
    name = ALIASES.get(text.strip().lower(), text.strip().lower())
    if name not in WORDS:
        nearest = difflib.get_close_matches(name, [*WORDS, *ALIASES], 1)
        raise InputError(
            f"there is no header word '{text}'",
            (f"Did you mean '{nearest[0]}'? " if nearest else "")
            + "Words have their Seismic Unix names, such as fldr, cdp, offset and sx",
        )
    return name


def parse_header_map(entries: Mapping[str, str]) -> dict[str, Word | None]:
    """Entries like {"shot": "17", "sx": "181:f4", "sdepth": "none"} as words; None reads as 0."""
    mapped: dict[str, Word | None] = {}
    for text, place in entries.items():
        name = word_name(text)
        byte, _, kind = place.strip().lower().partition(":")
        kind = kind or WORDS[name].kind
        if byte == "none":
            mapped[name] = None
        elif (
            byte.isdecimal()
            and kind in ("i2", "i4", "u2", "u4", "f4", "f8", "ibm")
            and int(byte) >= 1
            and Word(int(byte), kind).span.stop <= HEADER_BYTES
        ):
            mapped[name] = Word(int(byte), kind)
        else:
            raise InputError(
                f"'{text}={place}' is no place in a trace header",
                "Write WORD=BYTE or WORD=BYTE:TYPE, inside bytes 1 to 240, where TYPE is i2, i4,"
                " u2, u4, f4, f8 or ibm; or WORD=none to ignore the word",
            )
    return mapped
