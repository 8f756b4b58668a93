"""Reading a text file in whatever encoding an editor or a spreadsheet saved it."""

import json
import re
from pathlib import Path

from seisproc import notes
from seisproc.errors import InputError, require_file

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
        text = raw.decode(json.detect_encoding(raw))  # UTF-8, 16 or 32, marked or not
    except UnicodeDecodeError:
        text = raw.decode("cp1252", "replace")
        if not CONTROLS.search(text):
            notes.warn(f"{path.name} is not UTF-8, so it was read as Windows-1252.")
    text = text.removesuffix("\x1a").replace("\ufeff", "").replace("\u00a0", " ")
    if CONTROLS.search(text):
        raise InputError("this is not a text file", "Save it as plain text or CSV", path)
    return re.sub(r"\r+\n|\r", "\n", text)
