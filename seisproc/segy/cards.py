"""The text header: forty cards of eighty characters, in EBCDIC or ASCII."""

import re
import textwrap
import unicodedata
from collections.abc import Sequence

from seisproc import notes

CARDS, WIDTH = 40, 80
TEXT_BYTES = CARDS * WIDTH
LABEL = len("C01 ")
BLANK = re.compile(r"\s*(C\s*\d{0,2})?\s*")
REVISION = re.compile(r"\s*(C\s*\d{0,2})?\s*(SEG.?Y.?REV\s*[\d.]+\s*)?", re.IGNORECASE)
REVISION_NAMES = {1: "SEG Y REV1", 2: "SEG-Y_REV2.1"}


def decode_text(raw: bytes) -> str:
    """Text in whichever encoding gives more letters and digits, with controls as spaces."""
    texts = (raw.decode("cp037"), raw.decode("latin-1"))
    text = max(texts, key=lambda text: len(re.findall(r"[A-Za-z0-9 ]", text)))
    return "".join(letter if letter.isprintable() else " " for letter in text)


def is_text(raw: bytes) -> bool:
    """Whether these bytes are text in either encoding. Binary headers are mostly zeros."""
    letters = decode_text(raw.replace(b"\0", b"\xff")) if raw.count(0) < len(raw) / 10 else ""
    return len(re.findall("[ -~]", letters)) > 0.9 * len(raw)


def split_cards(text: str) -> list[str]:
    return [text[first : first + WIDTH].rstrip() for first in range(0, TEXT_BYTES, WIDTH)]


def with_history(text: str, history: Sequence[str], revision: int) -> bytes:
    """An EBCDIC header with the history on its blank cards, preferably the last run of them.

    The last two cards name the revision and end the header, unless they hold other text.
    """
    cards = split_cards(text)
    blank = [i for i, card in enumerate(cards) if BLANK.fullmatch(card)]
    entries = [_plain(entry) for entry in history]
    lines = [line for entry in entries for line in _wrap(entry)]
    if len(lines) > len(blank):
        commands = (entry.partition(" --")[0].removeprefix("seisproc ") for entry in entries)
        lines = _wrap("seisproc " + ", ".join(commands))[: max(1, len(blank))]
    if lines and not blank:
        blank = [CARDS - 3]
        notes.assume(f"The text header is full, so the history replaces '{cards[blank[0]]}'.")
    last_written = max((i for i in range(CARDS - 2) if i not in blank), default=-1)
    following = [i for i in blank if i > last_written]
    places = following if len(following) >= len(lines) else blank[len(blank) - len(lines) :]
    for i in blank:
        cards[i] = f"C{i + 1:2d}"
    for i, line in zip(places, lines, strict=False):
        cards[i] = f"C{i + 1:2d} {line}"
    if REVISION.fullmatch(cards[-2]):
        cards[-2] = f"C{CARDS - 1} {REVISION_NAMES[revision]}"
    if BLANK.fullmatch(cards[-1]):
        cards[-1] = f"C{CARDS} END TEXTUAL HEADER"
    return "".join(card.ljust(WIDTH) for card in cards).encode("cp037", "replace")


def _wrap(entry: str) -> list[str]:
    return textwrap.wrap(entry, WIDTH - LABEL, subsequent_indent="  ", break_on_hyphens=False)


def _plain(text: str) -> str:
    """Printable ASCII, which every EBCDIC reader shows."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "".join(c if " " <= c <= "~" else "?" for c in letters)
