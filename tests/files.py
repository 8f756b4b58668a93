"""Small seismic files built byte by byte, with no help from the code under test."""

import struct
from pathlib import Path

import numpy as np
import segyio

WORDS = {
    "tracl": (1, "i"), "fldr": (9, "i"), "ep": (17, "i"), "cdp": (21, "i"), "trid": (29, "h"),
    "offset": (37, "i"), "gelev": (41, "i"), "sdepth": (49, "i"), "scalel": (69, "h"),
    "scalco": (71, "h"), "sx": (73, "i"), "sy": (77, "i"), "gx": (81, "i"), "gy": (85, "i"),
    "counit": (89, "h"), "delrt": (109, "h"), "ns": (115, "H"), "dt": (117, "H"),
    "tracf": (13, "i"), "selev": (45, "i"), "trwf": (169, "h"),
    "cdpx": (181, "i"), "iline": (189, "i"), "xline": (193, "i"), "sctrh": (215, "h"),
}  # fmt: skip
KINDS = {2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 16: "u1"}


def ibm_word(value):
    """A normalised IBM float, from its definition."""
    exponent, fraction = 64, abs(float(value))
    while fraction >= 1:
        exponent, fraction = exponent + 1, fraction / 16
    while 0 < fraction < 1 / 16:
        exponent, fraction = exponent - 1, fraction * 16
    return int(value < 0) << 31 | exponent << 24 | int(fraction * 2**24) if value else 0


def sample_bytes(trace, code, order):
    if code == 1:
        return struct.pack(f"{order}{len(trace)}I", *map(ibm_word, trace))
    if code in (7, 15):
        ends = "big" if order == ">" else "little"
        return b"".join(int(value).to_bytes(3, ends, signed=code == 7) for value in trace)
    return np.asarray(trace).astype(order + KINDS[code]).tobytes()


def write(path, traces, *, order=">", code=5, su=False, text="C 1 TEST", encoding="cp037",
          binary=(), stanzas=b"", extension=lambda i: b"", trailer=b"", **words):  # fmt: skip
    """`words` are trace-header values; `binary` maps bytes to (struct code, value)."""
    count, samples = np.shape(traces)
    words = {"ns": samples % 65536, "dt": 4000, "trid": 1, "tracl": 1 + np.arange(count)} | words
    head = bytearray(text.ljust(3200).encode(encoding) + bytes(400))
    fields = {3217: ("H", 4000), 3221: ("H", samples % 65536), 3225: ("H", code), 3501: ("B", 1)}
    for byte, (kind, value) in (fields | dict(binary)).items():
        struct.pack_into(order + kind, head, byte - 1, value)
    parts = [] if su else [head, stanzas]
    for i, trace in enumerate(traces):
        header = bytearray(240)
        for name, values in words.items():
            byte, kind = WORDS[name]
            struct.pack_into(
                order + kind, header, byte - 1, round(np.broadcast_to(values, count)[i])
            )
        parts += [header, extension(i), sample_bytes(trace, code, order)]
    Path(path).write_bytes(b"".join(parts) + trailer)
    return Path(path)


def read(path):
    """Samples and raw trace headers, as segyio sees them."""
    opener = segyio.su.open if str(path).lower().endswith(".su") else segyio.open
    with opener(str(path), ignore_geometry=True) as file:
        headers = np.array([np.frombuffer(bytes(header.buf), np.uint8) for header in file.header])
        return file.trace.raw[:], headers


def line(shots=3, channels=12, samples=100, seed=0):
    """Whole-numbered noise, and the header words of a towed line."""
    shot, channel = np.divmod(np.arange(shots * channels), channels)
    offset = 100 + 25 * channel
    words = {"fldr": 1 + shot, "cdp": 1 + 2 * shot + channel, "offset": offset, "sx": 25 * shot}
    words |= {"gx": 25 * shot + offset, "sdepth": 6, "gelev": -9}
    return np.random.default_rng(seed).integers(1, 100, (len(shot), samples)).astype("f4"), words


def listing(folder="."):
    return sorted(path.name for path in Path(folder).iterdir())
