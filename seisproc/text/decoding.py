"""Reading a text file in whatever encoding an editor or a spreadsheet saved it."""

import codecs
import re
from pathlib import Path

from seisproc import notes
from seisproc.errors import InputError, require_file

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CONTROLS = re.compile(r"[\x00-\x08\x0e-\x1f]")


def read_text(path: Path, limit: int) -> str:
    """The text of a file of at most `limit` bytes, with plain line ends and plain spaces."""
    require_file(path, "Check the path")
    if (size := path.stat().st_size) > limit:
        raise InputError(
            f"it has {size} bytes, and the limit for this kind of text file is {limit}",
            "Check that it is the right file",
            path,
        )
    raw = path.read_bytes()
    try:
        text = raw.decode(_encoding(raw))
    except UnicodeDecodeError:
        text = raw.decode("cp1252", "replace")
        if not CONTROLS.search(text):
            notes.warn(f"{path.name} is not UTF-8, so it was read as Windows-1252.")
    text = text.removesuffix("\x1a").replace("\ufeff", "").replace("\u00a0", " ")
    if CONTROLS.search(text):
        raise InputError("this is not a text file", "Save it as plain text or CSV", path)
    return re.sub(r"\r+\n|\r", "\n", text)


def _encoding(raw: bytes) -> str:
    for mark, encoding in MARKS:
        if raw.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows as a zero in every other byte.
    if raw[1::2].count(0) > len(raw) / 4:
        return "utf-16-le"
    return "utf-16-be" if raw[::2].count(0) > len(raw) / 4 else "utf-8"
