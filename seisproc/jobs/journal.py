"""The record of finished tasks, from which a killed run resumes."""

import json
import os
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

# A task is journalled only once its traces are on the disk. Syncing is slow on some disks, so it
# happens at most this often, and for at most this share of the time.
LEAST_PAUSE = 0.25
SYNC_SHARE = 0.03


class Journal:
    """One JSON line for each finished task, keyed by its "index"."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.entries: dict[int, dict[str, Any]] = {}
        self._waiting: list[dict[str, Any]] = []
        self._due = 0.0
        if path.exists():
            self._load()

    def add(self, entry: dict[str, Any], descriptors: Sequence[int]) -> None:
        """Note a task whose traces have been written to these open files."""
        self.entries[entry["index"]] = entry
        self._waiting.append(entry)
        if time.monotonic() >= self._due:
            self.commit(descriptors)

    def commit(self, descriptors: Sequence[int]) -> None:
        begun = time.monotonic()
        for descriptor in descriptors:
            os.fsync(descriptor)
        with self.path.open("a", encoding="ascii") as file:
            file.writelines(json.dumps(entry) + "\n" for entry in self._waiting)
        self._waiting.clear()
        self._due = begun + max(LEAST_PAUSE, (time.monotonic() - begun) / SYNC_SHARE)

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
