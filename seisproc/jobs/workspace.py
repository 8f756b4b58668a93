"""Outputs that appear whole or not at all, and that only one run may write.

Each output grows inside a hidden folder beside it, which also holds its lock. The kernel frees
that lock when its process dies, however it dies.
"""

import contextlib
import fcntl
import json
import os
import shutil
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Self

from seisproc import notes
from seisproc.errors import ResourceError, describe_os_error
from seisproc.segy.durable import sync, write_atomically

HIDDEN_SUFFIX = ".seisproc"
LOCK, OWNER, PUBLISHING = "lock", "owner", "publishing.json"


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

    def clear_but(self, kept: tuple[str, ...]) -> None:
        """Discard the files in `folder`, and in its folders, whose names begin otherwise."""
        for path in sorted(self.folder.rglob("*"), reverse=True):
            if path.is_dir():
                with contextlib.suppress(OSError):
                    path.rmdir()
            elif not path.name.startswith((LOCK, *kept)):
                path.unlink()

    def claim(self, output: Path, mark: str) -> None:
        """Take over an output's folder: jobs may share an output's name."""
        if (folder := _hidden_folder(output)) != self.folder:
            _empty(folder)
            write_atomically(folder / OWNER, mark)

    def is_marked(self, file: Path, mark: str) -> bool:
        """Whether a file lies in one of our folders, which nothing has used since its `claim`."""
        if file.parent == self.folder:  # whatever claims that folder deletes the state with it
            return True
        owner = file.with_name(OWNER)
        return file.parent in self._locks and owner.exists() and owner.read_bytes() == mark.encode()

    def check_room(self, sizes: Mapping[Path, int]) -> None:
        """Refuse to start what would fill a disk. Partial files count as room.

        `sizes` are the bytes to write beside each output.
        """
        needed, held = Counter[int](), Counter[int]()
        for output in self.outputs:
            folder = _hidden_folder(output)
            needed[_disk(folder)] += sizes.get(output, 0)
            held[_disk(folder)] += sum(path.stat().st_blocks * 512 for path in folder.rglob("*"))
        for output in reversed(self.outputs):
            folder = _hidden_folder(output)
            disk, free = _disk(folder), shutil.disk_usage(folder).free
            if needed[disk] > held[disk] + free:
                raise ResourceError(
                    f"there is no room: the work needs {needed[disk] / 1e6:.1f} MB on its disk,"
                    f" and {free / 1e6:.1f} MB are free",
                    "Free some space, or write to another disk",
                    output,
                )

    def publish(self) -> None:
        """Give each output its name, in order, once its bytes are on the disk."""
        written = [output for output in self.outputs if self.partial(output).exists()]
        for output in written:
            sync(self.partial(output))
        if len(written) > 1:
            signatures = {str(output): _signature(self.partial(output)) for output in written}
            write_atomically(self.folder / PUBLISHING, json.dumps(signatures))
        self.resumable = True
        for output in written:
            try:
                self.partial(output).replace(output.resolve())
            except OSError as raised:
                error = describe_os_error(raised, output)
                remedy = f"{error.remedy}. The finished file is kept as {self.partial(output)}"
                raise type(error)(error.cause, remedy, output) from None
        for folder in {output.resolve().parent for output in written}:
            sync(folder)
        self.resumable = False

    def recall(self) -> None:
        """Take back the outputs that a run had named when it was stopped before naming all."""
        if (record := self.folder / PUBLISHING).exists():
            signatures = json.loads(record.read_bytes())
            for output in self.outputs:
                if output.is_file() and _signature(output) == signatures.get(str(output)):
                    output.resolve().replace(self.partial(output))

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


@contextlib.contextmanager
def fresh_output(target: Path) -> Iterator[Workspace]:
    """For work that does not resume: the block writes `partial(target)`, to be published."""
    with Workspace([target]) as workspace:
        try:
            _empty(workspace.folder)
            yield workspace
            workspace.publish()
        except OSError as error:
            raise describe_os_error(error, target) from None


def _hidden_folder(output: Path) -> Path:
    target = output.resolve()  # through a link, so that the rename stays on one disk
    return target.with_name(f".{target.name}{HIDDEN_SUFFIX}")


def _disk(folder: Path) -> int:
    return folder.stat().st_dev


def _signature(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_ino, status.st_size, status.st_mtime_ns]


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
