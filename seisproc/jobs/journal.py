"""The record of finished tasks, from which a killed run resumes."""

import json
import os
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from seisproc.segy.durable import sync

PAUSE = 0.25  # s between syncs


class Journal:
    """One JSON line for each finished task, keyed by its "index".

    A task is journalled only once all that it wrote is on the disk. A thread waits for that, so
    that the workers do not.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.entries: dict[int, dict[str, Any]] = {}
        self._waiting: list[dict[str, Any]] = []
        self._files: dict[Path, None] = {}
        self._thread = ThreadPoolExecutor(1)
        self._syncing: Future[None] = self._thread.submit(lambda: None)
        self._due = 0.0
        if path.exists():
            self._load()

    def add(self, entry: dict[str, Any], files: Sequence[Path]) -> None:
        """Note a task that has written to these files."""
        self.entries[entry["index"]] = entry
        self._waiting.append(entry)
        self._files |= dict.fromkeys(files)
        if self._syncing.done() and time.monotonic() >= self._due:
            self._start_commit()

    @contextmanager
    def committing(self) -> Iterator[None]:
        """Commit all that the block adds. Network file systems may report a full disk only then."""
        try:
            yield
        except BaseException:
            with suppress(OSError):  # on a full disk, the first error is the one to report
                self._flush()
            raise
        self._flush()

    def _flush(self) -> None:
        self._start_commit()
        self._syncing.result()

    def _start_commit(self) -> None:
        self._syncing.result()
        self._syncing = self._thread.submit(self._commit, self._waiting, list(self._files))
        self._waiting, self._files, self._due = [], {}, time.monotonic() + PAUSE

    def _commit(self, entries: list[dict[str, Any]], files: list[Path]) -> None:
        for path in [*files, *{path.parent for path in files}]:
            sync(path)
        with self.path.open("a", encoding="ascii") as file:
            file.writelines(json.dumps(entry) + "\n" for entry in entries)
            file.flush()
            os.fsync(file.fileno())

    def _load(self) -> None:
        with self.path.open("r+b") as file:
            whole = 0
            for line in file:
                try:
                    entry = json.loads(line if line.endswith(b"\n") else b"")
                except ValueError:
                    break
                self.entries[entry["index"]] = entry
                whole += len(line)
            file.truncate(whole)  # a kill may have torn the last line
