"""Every FFT in the package: pyFFTW with kept plans, NumPy's conventions, the input's precision.

Transforms run over blocks of rows that fit the cache. On such blocks FFTW's estimated plans are
about as fast as measured ones, and they are the same in every process, so results repeat bit
for bit whatever the number of workers.
"""

import importlib.machinery
import importlib.util
import sys
import threading
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from seisproc.gather import Array

Kind = Literal["fft", "ifft", "rfft", "irfft"]
BLOCK_SAMPLES = 1 << 15


@lru_cache(maxsize=1024)
def fast_length(n: int) -> int:
    """The least even length from n up that is a power of 2 times a divisor of 27 x 25."""
    odd_parts = (3**i * 5**j for i in range(4) for j in range(3))
    return min(odd << max(1, (-(-int(n) // odd) - 1).bit_length()) for odd in odd_parts)


def fft(x: Array, n: int | None = None, axis: int = -1) -> Array:
    """Complex transform, with x padded or cut to length n."""
    return _transform("fft", x, n or x.shape[axis], axis, None)


def ifft(x: Array, n: int | None = None, axis: int = -1, keep: int | None = None) -> Array:
    """Inverse of `fft`; only the first `keep` samples are returned."""
    return _transform("ifft", x, n or x.shape[axis], axis, keep)


def rfft(x: Array, n: int | None = None, axis: int = -1, keep: int | None = None) -> Array:
    """Transform of real x, padded or cut to length n; the first `keep` frequencies are returned."""
    return _transform("rfft", x, n or x.shape[axis], axis, keep)


def irfft(x: Array, n: int, axis: int = -1, keep: int | None = None) -> Array:
    """Inverse of `rfft`; missing frequencies are zero. The first `keep` samples are returned."""
    return _transform("irfft", x, n, axis, keep)


def _transform(kind: Kind, x: Array, n: int, axis: int, keep: int | None) -> Array:
    x = np.moveaxis(x, axis, -1)
    rows = x.reshape(int(np.prod(x.shape[:-1])), x.shape[-1])
    block = 1 << (max(1, min(BLOCK_SAMPLES // n, len(rows))).bit_length() - 1)
    single = x.dtype in (np.float32, np.complex64)
    plan = _plan(kind, block, int(n), single, threading.get_ident())
    source, result = plan.input_array, plan.output_array[:, :keep]
    used = min(rows.shape[1], source.shape[1])
    out = np.empty((len(rows), result.shape[1]), result.dtype)
    for first in range(0, len(rows), block):
        count = min(block, len(rows) - first)
        source[:count, :used] = rows[first : first + count, :used]
        source[:count, used:] = 0
        source[count:] = 0
        plan.execute()
        if kind in ("ifft", "irfft"):
            np.multiply(result[:count], 1 / int(n), out=out[first : first + count])
        else:
            out[first : first + count] = result[:count]
    return np.moveaxis(out.reshape(*x.shape[:-1], out.shape[1]), -1, axis)


@lru_cache(maxsize=256)
def _plan(kind: Kind, rows: int, n: int, single: bool, thread: int) -> Any:
    """A plan owns its buffers, so each thread has its own."""
    real, complex_ = ("float32", "complex64") if single else ("float64", "complex128")
    full, half = ((rows, n), complex_), ((rows, n // 2 + 1), complex_)
    series = ((rows, n), real)
    ends = {"rfft": (series, half), "irfft": (half, series)}.get(kind, (full, full))
    pyfftw = _pyfftw_core()
    return pyfftw.FFTW(
        *(pyfftw.empty_aligned(*end) for end in ends),
        direction="FFTW_BACKWARD" if kind in ("ifft", "irfft") else "FFTW_FORWARD",
        flags=("FFTW_ESTIMATE", "FFTW_DESTROY_INPUT"),
        threads=1,
    )


def _pyfftw_core() -> Any:
    """pyFFTW's compiled module alone.

    `import pyfftw` also loads its SciPy and Dask wrappers, which costs each worker half a second.
    """
    name = "pyfftw.pyfftw"
    if name not in sys.modules and (package := importlib.util.find_spec("pyfftw")):
        spec = importlib.machinery.PathFinder.find_spec(name, package.submodule_search_locations)
        if spec and spec.loader:
            core = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(core)
            sys.modules[name] = core
    return importlib.import_module(name)
