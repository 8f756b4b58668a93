"""The errors that users see, and the exit status of each.

Messages are written with the command line's flags. Outside a command they name arguments.
"""

import errno
import os
import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import IntEnum
from pathlib import Path

# Python's words for the flags that are not simply keywords of the same name; None if it has none.
ARGUMENTS: dict[str, str | None] = {
    "q": "absorption=",
    "source-depth": "with_depths(source=)",
    "receiver-depth": "with_depths(receiver=)",
    **dict.fromkeys(("vp", "vs"), "velocities="),
    **dict.fromkeys(("tx", "tz"), "tractions="),
    **dict.fromkeys(("seabed-vp", "seabed-vs", "seabed-density"), "seabed="),
    **dict.fromkeys(("water-velocity", "water-density"), "water="),
    **dict.fromkeys(("subtract", "select", "aperture", "memory", "workers", "on-error")),
}
CHOICES = r"point|line|plane|[123]d|both|source|ibm|ieee|feet|length|degrees|ignore|block|\w+=\w+"
FLAG = re.compile(
    rf"`[^`]*`|(?<![^\s(])(?<!command's )--([a-z][a-z-]*)(?: ({CHOICES})\b| (\d+(?:\.\d+)?)\b)?"
)
_in_command = ContextVar("in_command", default=False)


@contextmanager
def command_line() -> Iterator[None]:
    """Inside this, messages keep their flags."""
    token = _in_command.set(True)
    try:
        yield
    finally:
        _in_command.reset(token)


def worded(message: str) -> str:
    """The message for its reader: in Python, `--source plane` becomes `source="plane"`."""

    def argument(match: re.Match[str]) -> str:
        flag, choice, number = match.groups("")
        if not flag:  # a whole command, quoted
            return match[0]
        keyword = ARGUMENTS.get(flag, flag.replace("-", "_") + "=")
        if keyword is None:
            return f"the command's {match[0]}"
        return keyword + (f'"{choice}"' if choice else number)

    if _in_command.get():
        return message
    # Several flags may be one argument.
    return re.sub(r"\b(\w+=)(?:(?:,| and) \1)+", r"\1", FLAG.sub(argument, message))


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
        return place + worded(f"{self.cause.rstrip('.')}. {self.remedy.rstrip('.')}.")

    def at(self, where: Path | str) -> "InputError":
        """This error, placed at `where` unless it has a place already."""
        return type(self)(self.cause, self.remedy, self.where or where)


class UsageError(InputError):
    """An option or a job key is wrong."""

    status = Exit.BAD_USAGE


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
