"""The errors that users see, and the exit status of each."""

import os
import traceback
from enum import IntEnum
from pathlib import Path


class Exit(IntEnum):
    """Exit statuses. A signal gives 128 plus its number."""

    DONE = 0
    BAD_INPUT = 1
    BAD_USAGE = 2
    GATHERS_FAILED = 3
    NOT_GOOD = 4
    TRY_AGAIN = 75
    BUG = 70


class InputError(ValueError):
    """Input that cannot be processed: what is wrong, what to do about it, and where.

    Code that does not know the file leaves `where` out, and its caller fills it in.
    """

    status = Exit.BAD_INPUT

    def __init__(self, cause: str, remedy: str, where: Path | str | None = None) -> None:
        super().__init__(cause, remedy, where)
        self.cause, self.remedy, self.where = cause, remedy, where

    def __str__(self) -> str:
        place = f"{self.where}: " if self.where else ""
        return f"{place}{self.cause.rstrip('.')}. {self.remedy.rstrip('.')}."

    def at(self, where: Path | str) -> "InputError":
        """This error, placed at `where` unless it has a place already."""
        return type(self)(self.cause, self.remedy, self.where or where)


class ResourceError(InputError):
    """The machine stopped the work (a full disk, a lock, a lost worker), so a rerun may succeed."""

    status = Exit.TRY_AGAIN


class BugError(InputError):
    """A fault of seisproc's own, reported as briefly as any other."""

    status = Exit.BUG

    @classmethod
    def wrapping(cls, error: BaseException) -> "BugError":
        remedy = "This is a fault in seisproc: please report it, with the output that"
        remedy += " SEISPROC_DEBUG=1 gives"
        if os.getenv("SEISPROC_DEBUG"):
            remedy += "\n" + "".join(traceback.format_exception(error))
        return cls(f"unexpected {type(error).__name__}: {error}", remedy)


def require_file(path: Path, remedy: str) -> None:
    """Raise InputError unless `path` is a regular file."""
    if not path.is_file():
        cause = "this is not a regular file" if path.exists() else "there is no such file"
        raise InputError(cause, remedy, path)
