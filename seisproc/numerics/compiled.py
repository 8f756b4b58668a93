"""The one way that loops are compiled. Importing this imports numba, which takes half a second."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile for one thread at the first call, and keep the result on disk where possible.

    Sums may be reordered and NaN is assumed absent, so that loops vectorise.
    """
    jit: Any = partial(numba.njit, fastmath=True, error_model="numpy", nogil=True)
    try:
        return jit(function, cache=True)
    except RuntimeError:  # No folder is writable, as on many clusters.
        return jit(function)
