"""How any layer tells the user what it doubted, assumed or measured.

A command collects the notes for its log and its report. From Python, `warn` is an ordinary
warning, and `with collect() as notes:` gives access to all three kinds.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from seisproc.errors import worded


class ProcessingWarning(UserWarning):
    """The result may be poor, for the reason given."""


@dataclass
class Notes:
    """Sentences for the user, and named figures for the report."""

    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    figures: dict[str, Any] = field(default_factory=dict)


_current: ContextVar[Notes | None] = ContextVar("notes", default=None)


@contextmanager
def collect() -> Iterator[Notes]:
    """Gather the notes made inside the block; they go no further."""
    notes = Notes()
    token = _current.set(notes)
    try:
        yield notes
    finally:
        _current.reset(token)


def warn(message: str) -> None:
    """Say why the result may be poor, and what would help."""
    message = worded(message)
    if (notes := _current.get()) is None:
        warnings.warn(message, ProcessingWarning, stacklevel=2)
    elif message not in notes.warnings:
        notes.warnings.append(message)


def assume(message: str) -> None:
    """Say what was chosen or estimated because the user did not give it."""
    message = worded(message)
    if (notes := _current.get()) is not None and message not in notes.assumptions:
        notes.assumptions.append(message)


def record(**figures: Any) -> None:
    """Put numbers (SI units), words or short lists in the report, under these names."""
    if (notes := _current.get()) is not None:
        for name, value in figures.items():
            notes.figures[name] = value.tolist() if hasattr(value, "tolist") else value


def repeat(noted: Notes) -> None:
    """Make again the notes that were collected, now that they are known to hold."""
    for message in noted.warnings:
        warn(message)
    for message in noted.assumptions:
        assume(message)
    record(**noted.figures)


def name_method(words: str, key: str | None = None) -> None:
    """Say which method ran. The report's "method" is `key`, or else the same words."""
    record(method=key or words)
    assume(f"Method: {words}.")


def counted(number: int, noun: str) -> str:
    """A count for a sentence: "1 gather", "2 gathers"."""
    return f"{number} {noun}{'' if number == 1 else 's'}"
