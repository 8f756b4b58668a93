"""SEG-Y's sample formats, decoded to float32."""

from typing import NamedTuple

import numpy as np
import segyio
import segyio._segyio  # `tools.native` calls it, but only `segyio.open` imports it

from seisproc.gather import Array


class SampleFormat(NamedTuple):
    name: str
    size: int
    kind: str  # NumPy's letter for the stored words


IBM, FIXED_WITH_GAIN, IEEE = 1, 4, 5
LEADING_DIGIT = 0x00F00000  # of an IBM float's fraction
OTHER_ORDER = {">": "<", "<": ">"}
FORMATS = {
    IBM: SampleFormat("IBM float", 4, "u"),
    2: SampleFormat("32-bit integer", 4, "i"),
    3: SampleFormat("16-bit integer", 2, "i"),
    FIXED_WITH_GAIN: SampleFormat("fixed point with gain", 4, "u"),
    IEEE: SampleFormat("IEEE float", 4, "f"),
    6: SampleFormat("IEEE double", 8, "f"),
    7: SampleFormat("24-bit integer", 3, "i"),
    8: SampleFormat("8-bit integer", 1, "i"),
    9: SampleFormat("64-bit integer", 8, "i"),
    10: SampleFormat("unsigned 32-bit integer", 4, "u"),
    11: SampleFormat("unsigned 16-bit integer", 2, "u"),
    12: SampleFormat("unsigned 64-bit integer", 8, "u"),
    15: SampleFormat("unsigned 24-bit integer", 3, "u"),
    16: SampleFormat("unsigned 8-bit integer", 1, "u"),
}


def decode(raw: Array, code: int, order: str) -> Array:
    """(n, bytes) uint8 in format `code` and byte order ">" or "<" to (n, samples) float32."""
    _, size, kind = FORMATS[code]
    if size == 3:
        padded = np.zeros((len(raw), raw.shape[1] // 3, 4), np.uint8)
        padded[..., :3] = raw.reshape(len(raw), -1, 3)[..., :: 1 if order == ">" else -1]
        return (padded.view(f">{kind}4")[..., 0] >> 8).astype(np.float32)
    words = raw.view(f"{order}{kind}{size}")
    with np.errstate(over="ignore", invalid="ignore"):  # the reader's caller reports infinities
        return _from_ibm(words) if code == IBM else words.astype(np.float32)


def is_mislabelled(raw: Array, code: int, order: str) -> bool:
    """Whether floats that claim to be IBM look like IEEE, or the reverse.

    An IBM fraction begins with a digit other than zero. In IEEE floats that digit is any of 16.
    """
    if code not in (IBM, IEEE):
        return False
    words = np.unique(raw.view(f"{order}u4") & 0x7FFFFFFF)
    words = words[words & 0xFFFFFF != 0]
    if len(words) < 1000:
        return False
    unnormalised = np.mean(words & LEADING_DIGIT == 0)
    return bool(unnormalised > 0.01 if code == IBM else unnormalised == 0)


def is_swapped(raw: Array, code: int, order: str) -> bool:
    """Whether floats have absurd sizes in this byte order, and ordinary ones in the other."""
    if FORMATS[code].kind != "f" and code != IBM:
        return False
    with np.errstate(all="ignore"):
        given, other = (abs(decode(raw, code, each)) for each in (order, OTHER_ORDER[order]))
        is_absurd = np.sum(~(given < 1e30)) > 0.02 * np.count_nonzero(given) or given.max() < 1e-30
        return bool(is_absurd and 1e-20 < other.max() < 1e20)


def to_ibm(values: Array) -> Array:
    """The words of IBM floats."""
    exponent = (np.frexp(values)[1].astype(np.int64) + 3) // 4
    fraction = np.ldexp(abs(values), 24 - 4 * exponent).astype(np.int64)
    return np.where(values == 0, 0, (values < 0) << 31 | (exponent + 64) << 24 | fraction)


def _from_ibm(words: Array) -> Array:
    values = segyio.tools.native(words.astype(">u4").view(np.float32), format=IBM, copy=False)
    # segyio assumes a leading hexadecimal digit that is not zero; old recorders wrote others.
    unnormalised = (words & LEADING_DIGIT == 0) & (words != 0)
    odd = words[unnormalised].astype(np.int64)
    exponent = 4 * ((odd >> 24 & 0x7F) - 64) - 24
    values[unnormalised] = np.ldexp((1.0 - 2 * (odd >> 31)) * (odd & 0xFFFFFF), exponent)
    return values
