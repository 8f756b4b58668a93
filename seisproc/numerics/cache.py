"""Keeping operators from gather to gather, since most gathers of a survey share a geometry."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache, wraps
from typing import Any, NamedTuple, ParamSpec, TypeVar

import numpy as np

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_CACHES: dict[Any, bool] = {}


class _Frozen(NamedTuple):
    content: bytes
    dtype: np.dtype[Any]
    shape: tuple[int, ...]


def kept(
    count: int, costly: bool = False
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """`lru_cache` for a function whose arguments may be arrays. Its results must not be changed.

    `costly` ones take long to make for the memory that they hold.
    """

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @lru_cache(maxsize=count)
        def cached(*args: Any, **named: Any) -> Result:
            return function(*map(_thaw, args), **{k: _thaw(v) for k, v in named.items()})

        _CACHES[cached] = costly

        @wraps(function)
        def call(*args: Arguments.args, **named: Arguments.kwargs) -> Result:
            return cached(*map(_freeze, args), **{k: _freeze(v) for k, v in named.items()})

        return call

    return decorate


def forget_operators(even_costly: bool = True) -> None:
    """Free what is kept: one step's operators are of no use to the next."""
    for cached, costly in _CACHES.items():
        if even_costly or not costly:
            cached.cache_clear()


@contextmanager
def fresh_operators() -> Iterator[None]:
    """For work on other data: its operators are never held together with those before or after."""
    forget_operators(even_costly=False)
    yield
    forget_operators(even_costly=False)


def _freeze(x: Any) -> Any:
    return _Frozen(x.tobytes(), x.dtype, x.shape) if isinstance(x, np.ndarray) else x


def _thaw(x: Any) -> Any:
    return np.frombuffer(x.content, x.dtype).reshape(x.shape) if isinstance(x, _Frozen) else x
