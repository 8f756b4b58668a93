"""The words of SEG-Y's binary header, by their byte in the file."""

import numpy as np

from seisproc.segy.cards import TEXT_BYTES
from seisproc.segy.words import Word, swapped_order

BINARY_BYTES = 400
FILE_HEADER_BYTES = TEXT_BYTES + BINARY_BYTES
FEET = 2

FIELDS = {
    name: Word(byte - TEXT_BYTES, kind)
    for name, byte, kind in [
        ("interval", 3217, "u2"),
        ("samples", 3221, "u2"),
        ("format", 3225, "u2"),
        ("units", 3255, "i2"),
        ("polarity", 3257, "i2"),
        ("long_samples", 3269, "u4"),
        ("long_interval", 3273, "f8"),
        ("byte_order", 3297, "u4"),
        ("major_revision", 3501, "u1"),
        ("minor_revision", 3502, "u1"),
        ("fixed_length", 3503, "i2"),
        ("stanzas", 3505, "i2"),
        ("extensions", 3507, "u2"),
        ("survey_type", 3509, "u2"),
        ("trace_count", 3513, "u8"),
        ("first_trace", 3521, "u8"),
        ("trailers", 3529, "i4"),
    ]
}
REVISION_0_BYTES = 60  # later bytes were unassigned, and may hold anything
_LAYOUT = [
    *(Word(byte, "i4") for byte in (1, 5, 9)),
    *(Word(byte, "i2") for byte in range(13, REVISION_0_BYTES, 2)),
    *FIELDS.values(),
]


def to_big_endian(binary: bytes, order: str) -> bytes:
    if order == ">":
        return binary
    return np.frombuffer(binary, np.uint8)[swapped_order(BINARY_BYTES, _LAYOUT)].tobytes()


def read_fields(binary: bytes) -> dict[str, float]:
    """A big-endian header's words, with zero for those that its revision does not define."""
    row = np.frombuffer(binary.ljust(BINARY_BYTES, b"\0"), np.uint8)[None]
    fields = {name: word.read(row)[0].item() for name, word in FIELDS.items()}
    # Some writers store the revision as one two-byte number, which puts it in the second byte.
    if fields["major_revision"] == 0:
        fields["major_revision"], fields["minor_revision"] = fields["minor_revision"], 0
    if fields["major_revision"] != 2:
        later = ("long_samples", "long_interval", "extensions", "survey_type")
        fields |= dict.fromkeys((*later, "trace_count", "first_trace", "trailers"), 0)
    return fields


def write_fields(binary: bytes, **fields: float) -> bytes:
    """A header with the input's revision 0 words and these fields."""
    kept = binary[:REVISION_0_BYTES].ljust(BINARY_BYTES, b"\0")
    row = np.frombuffer(kept, np.uint8)[None].copy()
    for name, value in fields.items():
        FIELDS[name].write(row, value)
    return row.tobytes()
