"""Tables of interval Q against time."""

from pathlib import Path

import numpy as np

from seisproc.methods.internal.absorption import Absorption
from seisproc.text.tables import read_table

# No rock absorbs this much, so a smaller value is 1/Q or a slip.
LEAST_Q = 2.0


def read_absorption(path: Path) -> Absorption:
    """Columns time, q: each Q holds from its two-way time down to the next."""
    table = read_table(path, ("time", "q"), header_optional=True)
    times, q = table.times(), table.numbers("q")
    table.refuse(q < LEAST_Q, q, f"Q must be at least {LEAST_Q:g}", "Give columns time, q")
    falls = (times < 0) | (np.diff(times, prepend=-np.inf) <= 0)
    table.refuse(falls, times, "Times must rise, from 0 up", "Sort the table by time")
    return Absorption(tuple(times), tuple(q))
