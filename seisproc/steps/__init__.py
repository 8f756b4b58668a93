"""One module a command: its options, the traces it needs and the method it calls.

The commands are found by listing this folder, so that `--help` imports none of them.
"""

from __future__ import annotations

import importlib
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from seisproc.steps.common.step import Step


def step_files() -> dict[str, Path]:
    """Each command's name and the file that defines it."""
    files = sorted(file for folder in __path__ for file in Path(folder).glob("[a-z]*.py"))
    return {file.stem.replace("_", "-"): file for file in files}


def load_step(name: str) -> type[Step]:
    """The class of a command: `ground-roll` is `GroundRoll` in `ground_roll.py`."""
    module = importlib.import_module(f"{__name__}.{name.replace('-', '_')}")
    return getattr(module, name.title().replace("-", ""))
