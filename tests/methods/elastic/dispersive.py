"""Dispersive modes and weak reflections, written down in closed form."""

import numpy as np

from seisproc.gather import Gather, Geometry


def fundamental(hertz):
    return 260 + 200 * np.exp(-hertz / 9)


def overtone(hertz):
    return 420 + 200 * np.exp(-hertz / 12)


def dispersive_shot(x, statics=0.0, interval=0.008, samples=256):
    """Two absorbed modes with three reflections far weaker than they are; and those reflections."""
    hertz, r = np.fft.rfftfreq(4 * samples, interval), abs(x)[:, None]

    def traces(delays, sizes, peak):
        pulse = (hertz / peak) ** 2 * np.exp(-((hertz / peak) ** 2) - 2j * np.pi * hertz * 0.1)
        return np.fft.irfft(sizes * pulse * np.exp(-2j * np.pi * hertz * delays))[:, :samples]

    decay = np.exp(-np.pi * hertz * r / (40 * 350)) / np.sqrt(r)
    roll = sum(
        traces(statics + r / mode(hertz), size * decay, 12)
        for mode, size in ((fundamental, 1.0), (overtone, 0.4))
    )
    events = ((0.4, 1600), (0.8, 2000), (1.3, 2400))
    reflections = sum(traces(statics + np.hypot(t0, r / v), 0.002, 18) for t0, v in events)
    gather = Gather((roll + reflections).astype(np.float32), interval, Geometry.from_offsets(x))
    return gather, reflections
