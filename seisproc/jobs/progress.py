"""Telling the user how a run is going: a bar on a terminal, plain lines in a log."""

import logging
import re
import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from seisproc import notes

LINE_SECONDS = 30.0
Item = TypeVar("Item")
log = logging.getLogger("seisproc")


def tracked(
    items: Iterable[Item], name: str, total: int, done: int = 0, unit: str = "gather"
) -> Iterator[Item]:
    """Pass the items through, showing how many of `total` are done."""
    if sys.stderr.isatty() and log.isEnabledFor(logging.INFO):
        from tqdm import tqdm

        yield from tqdm(
            items, name, total, initial=done, unit=unit, leave=False, dynamic_ncols=True
        )
        return
    begun = last = time.monotonic()
    for count, item in enumerate(items, 1):
        yield item
        if (now := time.monotonic()) - last >= LINE_SECONDS:
            left = (now - begun) / count * (total - done - count)
            log.info("%s: %d of %d done, about %.0f s left", name, done + count, total, left)
            last = now


@contextmanager
def logged_notes(prefix: str = "") -> Iterator[notes.Notes]:
    """Collect notes, and log them if the block succeeds: a failure gets one message alone."""
    with notes.collect() as noted:
        yield noted
    log_notes(noted, prefix)


def log_notes(noted: notes.Notes, prefix: str = "") -> None:
    for message in noted.assumptions:
        log.info("%s%s", prefix, message)
    for message in noted.warnings:
        log.warning("%s%s", prefix, message)


def log_verdict(step: Mapping[str, Any]) -> None:
    """`step` is a step's part of the report. Any verdict but good is a warning."""
    level = logging.INFO if step["verdict"] == "good" else logging.WARNING
    log.log(level, "%s: verdict %s. %s", step["name"], step["verdict"], step["verdict_reason"])


def merged(messages: Iterable[tuple[str, str]]) -> list[str]:
    """(label, message) pairs as one line for each kind of message, whatever its numbers."""
    kinds: dict[str, list[tuple[str, str]]] = {}
    for label, message in messages:
        kinds.setdefault(re.sub(r"-?\d[\d.e+]*", "", message), []).append((label, message))
    return [
        f"{alike[0][1]} ({alike[0][0]}" + (f" and {len(alike) - 1} more)" if alike[1:] else ")")
        for alike in kinds.values()
    ]
