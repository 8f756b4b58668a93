"""The one way that loops are compiled. Importing this imports numba, which takes half a second."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])


class _OptionalCache(FunctionCache):
    """A cache that is full, unreadable or damaged costs only the time to compile."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # unpickling a damaged file can raise anything
            return self._forget()

    def save_overload(self, *arguments: Any) -> None:
        try:
            super().save_overload(*arguments)
        except Exception:
            self._forget()

    def _forget(self) -> None:
        """The index is written before the code, and may now point at an older version's."""
        with suppress(OSError):
            Path(self._cache_file._index_path).unlink()


def compiled(function: Function) -> Function:
    """Compile for one thread at the first call, and keep the result on disk where possible.

    Sums may be reordered and NaN is assumed absent, so that loops vectorise.
    """
    kernel: Any = numba.njit(function, fastmath=True, error_model="numpy", nogil=True)
    with suppress(RuntimeError, OSError):  # No folder is writable, as on many clusters.
        kernel._cache = _OptionalCache(function)
    return kernel
