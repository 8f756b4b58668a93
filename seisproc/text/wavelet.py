"""A wavelet as two columns of text: time and amplitude."""

from pathlib import Path

import numpy as np

from seisproc.gather import Wavelet
from seisproc.text.tables import read_table

COARSEST_INTERVAL = 0.05  # s; a wavelet sampled more coarsely has its times in milliseconds


def read_text_wavelet(path: Path) -> Wavelet:
    """Times in s must rise evenly."""
    table = read_table(path, ("time", "amplitude"), header_optional=True)
    times, amplitudes = table.numbers("time"), table.numbers("amplitude")
    if len(times) < 2:
        raise table.error(0, "the wavelet has one sample", "Give a row for each of its samples")
    interval = (times[-1] - times[0]) / (len(times) - 1)
    steps = np.diff(times)
    uneven = (steps <= 0) | (abs(steps - np.median(steps)) > 0.25 * abs(interval))
    if uneven.any():
        raise table.error(
            int(uneven.argmax()) + 1, "the times do not rise evenly", "Sample the wavelet regularly"
        )
    if interval > COARSEST_INTERVAL:
        raise table.error(
            1, f"the times are {interval:g} apart, so seem to be milliseconds", "Give seconds"
        )
    return Wavelet(amplitudes.astype(np.float32), float(interval), float(times[0]))
