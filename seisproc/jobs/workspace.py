"""Outputs that appear whole or not at all, and that only one run may write.

Each output grows inside a hidden folder beside it, which also holds its lock. The kernel frees
that lock when its process dies, however it dies.
"""

import contextlib
import errno
import fcntl
import os
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from seisproc import notes
from seisproc.errors import InputError, ResourceError

HIDDEN_SUFFIX = ".seisproc"
LOCK, OWNER = "lock", "owner"


class Workspace:
    """The hidden folders of a run's outputs. Use it in a `with` block.

    With `resumable` set, the folders outlast an interruption; otherwise nothing is left behind.
    """

    def __init__(self, outputs: Sequence[Path]) -> None:
        self.outputs = list(outputs)
        self.resumable = False
        self._locks: dict[Path, int] = {}
        self._made: list[Path] = []

    @property
    def folder(self) -> Path:
        """Where a run keeps its state: the last output's hidden folder."""
        return _hidden_folder(self.outputs[-1])

    def partial(self, output: Path) -> Path:
        """Where to write `output` until it is whole. The suffix stays, as it tells the format."""
        return _hidden_folder(output) / f"partial{output.suffix}"

    def __enter__(self) -> Self:
        try:
            for output in reversed(self.outputs):
                self._lock(output)
        except BaseException:
            self.resumable = True  # what is there belongs to an earlier run
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        held = (path for folder in self._locks for path in folder.iterdir())
        keep = self.resumable and any(path.name not in (LOCK, OWNER) for path in held)
        for folder, descriptor in self._locks.items():
            if not keep or len(list(folder.iterdir())) == 1:
                _empty(folder)
                (folder / LOCK).unlink(missing_ok=True)
            os.close(descriptor)
        for folder in [*self._locks, *reversed(self._made)]:
            with contextlib.suppress(OSError):
                folder.rmdir()

    def clear(self) -> None:
        """Discard what earlier runs left."""
        for folder in self._locks:
            _empty(folder)

    def claim(self, owner: str) -> None:
        for folder in self._locks:
            (folder / OWNER).write_text(owner, encoding="ascii")

    def belongs_to(self, owner: str) -> bool:
        """False if anything else has used one of the folders: jobs may share an output's name."""
        marks = [folder / OWNER for folder in self._locks]
        return all(mark.is_file() and mark.read_bytes() == owner.encode() for mark in marks)

    def check_room(self, size: int) -> None:
        """Refuse to start what would fill the disk. Partial files count as room."""
        held = sum(path.stat().st_blocks * 512 for f in self._locks for path in f.rglob("*"))
        disks = {folder.stat().st_dev: shutil.disk_usage(folder).free for folder in self._locks}
        if size > held + (free := sum(disks.values())):
            raise ResourceError(
                f"there is no room: the work needs {size / 1e6:.1f} MB of disk space, and"
                f" {free / 1e6:.1f} MB are free",
                "Free some space, or write to another disk",
                self.outputs[-1],
            )

    def publish(self) -> None:
        """Give each output its name, in order, once its bytes are on the disk."""
        written = [output for output in self.outputs if self.partial(output).exists()]
        for output in written:
            with self.partial(output).open("rb") as file:
                os.fsync(file.fileno())
        self.resumable = False
        for output in written:
            self.partial(output).replace(output.resolve())

    def _lock(self, output: Path) -> None:
        folder = _hidden_folder(output)
        self._made += [parent for parent in reversed(folder.parents) if not parent.exists()]
        while folder not in self._locks:
            try:
                folder.mkdir(parents=True, exist_ok=True)
                descriptor = os.open(folder / LOCK, os.O_RDWR | os.O_CREAT, 0o666)
            except OSError as error:
                raise describe_os_error(error, output) from None
            _take(descriptor, output)
            # The run before may have finished, and removed the lock file, since we opened it.
            with contextlib.suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(descriptor), (folder / LOCK).stat()):
                    self._locks[folder] = descriptor
                    continue
            os.close(descriptor)


def _hidden_folder(output: Path) -> Path:
    target = output.resolve()  # through a link, so that the rename stays on one disk
    return target.with_name(f".{target.name}{HIDDEN_SUFFIX}")


def is_hidden(path: object) -> bool:
    """Whether a path lies in a hidden folder, and so means nothing to the user."""
    return f"{HIDDEN_SUFFIX}/" in f"{path}/"


def _take(descriptor: int, output: Path) -> None:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise ResourceError(
            "another seisproc run holds the lock on this output and is writing it",
            "Wait for that run, or choose another output",
            output,
        ) from None
    except OSError:
        notes.warn(f"{output.name}: this file system has no locks, so run one job on it at a time.")


def _empty(folder: Path) -> None:
    for path in folder.iterdir():
        if path.is_dir():
            shutil.rmtree(path)
        elif path.name != LOCK:
            path.unlink()


def describe_os_error(error: OSError, path: Path | str | None) -> InputError:
    """What the system refused, as a message about `path`."""
    reason = (error.strerror or str(error)).lower()
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        remedy = "Free some disk space or raise the limit, then run the same command again"
        return ResourceError(f"there is no room to write ({reason})", remedy, path)
    if error.errno in (errno.EIO, errno.ESTALE, errno.ETIMEDOUT, errno.EMFILE, errno.ENOMEM):
        return ResourceError(f"the system failed ({reason})", "Run the same command again", path)
    return InputError(
        f"it cannot be read or written ({reason})", "Check the path and its permissions", path
    )
