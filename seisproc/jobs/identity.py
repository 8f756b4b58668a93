"""Telling whether the code and the input files are still the same."""

import hashlib
import os
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from seisproc.errors import InputError

BLOCKS, BLOCK_BYTES = 16, 1 << 20


class InputChangedError(InputError):
    """What was read since the last check cannot be trusted."""


@cache
def code_identity() -> str:
    """A digest of the package's source, since the samples can change while the version does not."""
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for path in sorted(package.rglob("*.py")):
        digest.update(os.fsencode(path.relative_to(package)) + path.read_bytes())
    return digest.hexdigest()[:12]


def file_identity(path: Path, blocks: int = BLOCKS) -> tuple[int, int, str]:
    """Size, modification time and a hash of blocks spread over it: cheap even for terabytes."""
    with path.open("rb") as file:
        status, digest = os.fstat(file.fileno()), hashlib.sha256()
        for block in range(blocks):
            file.seek(block * max(BLOCK_BYTES, status.st_size // blocks))
            digest.update(file.read(BLOCK_BYTES))
    return status.st_size, status.st_mtime_ns, digest.hexdigest()


class Watch:
    """Input files as they were before anything was read from them."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._seen = {path: _status(path) for path in paths}
        self.identities = {path: file_identity(path) for path in self._seen}

    def check(self) -> None:
        """Raise if one has changed. New permissions or a new link are no change."""
        for path, seen in self._seen.items():
            if (status := _status(path)) == seen:
                continue
            if status is None or file_identity(path) != self.identities[path]:
                raise InputChangedError(
                    f"it was {'changed' if status else 'removed'} during the run",
                    "Run the command again once the file is complete and stays as it is",
                    path,
                )
            self._seen[path] = status


def _status(path: Path) -> tuple[int, ...] | None:
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
