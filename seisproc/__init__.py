"""Prestack seismic data from raw shots to primaries.

`read`, `write` and `plot` handle gathers, and `methods` processes them; see docs/python.md.
Each name is imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"
__all__ = ["Gather", "Geometry", "Water", "Wavelet", "plot", "read", "read_wavelet", "write"]

if TYPE_CHECKING:
    from seisproc.api import plot, read, read_wavelet, write
    from seisproc.gather import Gather, Geometry, Water, Wavelet
else:

    def __getattr__(name: str) -> object:
        if name in ("methods", "notes", "errors"):
            return import_module(f"seisproc.{name}")
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module("seisproc.gather" if name.istitle() else "seisproc.api"), name)

    def __dir__() -> list[str]:
        return [*__all__, "methods", "notes", "errors"]
