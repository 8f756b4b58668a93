"""The one way that loops are compiled."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile for one thread at the first call, and keep the result on disk where possible.

    Sums may be reordered and NaN is assumed absent, so that loops vectorise.
    """
    return cast(Function, update_wrapper(_Loop(function), function))


class _Loop:
    """It puts off importing numba, whose 60 MB would add to the peak of a job's earlier steps."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self.kernel(*arguments, **named)

    @property
    def _numba_type_(self) -> Any:
        """What numba takes it for, where another loop calls it."""
        return self.kernel._numba_type_

    @cached_property
    def kernel(self) -> Any:
        import numba
        from numba.core.caching import FunctionCache

        class OptionalCache(FunctionCache):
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

        kernel: Any = numba.njit(self.function, fastmath=True, error_model="numpy", nogil=True)
        with suppress(RuntimeError, OSError):  # No folder is writable, as on many clusters.
            kernel._cache = OptionalCache(self.function)
        return kernel
