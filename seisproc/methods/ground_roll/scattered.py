"""Slow waves that follow no mode: ground roll that rough ground scatters, or soft ground traps.

Short windows in time and distance are split into plane waves, at the true offsets. A plane wave
is ground roll as far as it is slow and stands above both the noise and the reflections.
"""

import numpy as np
from scipy import ndimage

from seisproc.gather import Array, Gather
from seisproc.methods.ground_roll.cone import RAYLEIGH_OVER_P
from seisproc.methods.ground_roll.dispersion import Mode
from seisproc.numerics import fft
from seisproc.numerics.taper import join_windows, ramp, split_windows
from seisproc.numerics.wavenumber import trace_spacing

# A window's length: in periods, and in wavelengths but no fewer spacings than this.
PERIODS, WAVELENGTHS, SPACINGS = 6.0, 3.0, 14
# Power that a slow wave must exceed: over the window's lower quartile, and over its strongest fast
# wave, part of which statics and gaps spill to every wavenumber.
ABOVE_NOISE, SPILL = 2.0, 0.2
# A trace rings if it is this many times louder than is usual, in most of this many windows.
LOUD, RINGING_FRAMES = 3.0, 5
# The band ends at this multiple of the top of the strongest mode's.
BAND = 1.5
# A trace stands for at most this many spacings, and the end traces are not boosted past this cover.
WIDEST_CELL, LEAST_COVER = 1.5, 0.3


def model_scattered(side: Gather, mode: Mode, fastest: float) -> Array:
    """Waves slower than `fastest` m/s on traces sorted by distance: (traces, samples)."""
    distance, spacing = abs(side.geometry.offset), trace_spacing(side.geometry.offset)
    length, hertz = _frame_axis(side, mode, fastest / spacing)
    size = np.linalg.norm(side.traces.astype(float), axis=1, keepdims=True).astype(np.float32)
    size += 1e-6 * size.max() + 1e-30
    frames = _frames(side.traces / size, length, len(hertz))

    model = np.zeros_like(frames)
    # The shortest window is doubled for each octave that needs a longer one.
    shortest, wanted = SPACINGS * spacing, WAVELENGTHS * fastest / np.maximum(hertz, hertz[1])
    doubled = shortest * 2 ** np.rint(np.log2(np.maximum(wanted / shortest, 1)))
    spans = np.minimum(doubled, np.ptp(distance) + 2 * spacing)
    for span in np.unique(spans):
        band = spans == span
        boundary = 2 * np.pi * hertz[band] / fastest
        model[..., band] = _slow_waves(frames[..., band], distance, spacing, span, boundary)
    return size * _traces(model, length, side.samples)


def _slow_waves(
    frames: Array, distance: Array, spacing: float, span: float, boundary: Array
) -> Array:
    """The prominent waves above each frequency's `boundary` in rad/m, in windows `span` m long."""
    k = np.linspace(-np.pi, np.pi, 2 * round(span / spacing), endpoint=False) / spacing
    slow = ramp((abs(k)[:, None, None] - boundary) * span / (2 * np.pi))
    cells = np.minimum(np.gradient(distance) / spacing, WIDEST_CELL)
    model, cover = np.zeros_like(frames), np.zeros((len(frames), 1, 1), np.float32)
    # Windows stay inside the spread, where a cut edge would spill reflections into slow waves.
    last = max(distance[-1] + spacing - span, distance[0] - spacing)
    for first in np.linspace(distance[0] - spacing, last, int(3 * np.ptp(distance) / span) + 1):
        rows = np.flatnonzero((distance > first) & (distance < first + span))
        if len(rows) < 4:
            continue
        taper = np.sin(np.pi * (distance[rows] - first) / span)
        waves = np.exp(1j * np.outer(k, distance[rows] - first))
        amplitudes = np.tensordot(
            (waves * taper * cells[rows]).astype(np.complex64), frames[rows], 1
        )
        amplitudes *= slow * _prominence(amplitudes, slow)
        back = (waves.conj() * taper / len(k)).T.astype(np.complex64)
        model[rows] += np.tensordot(back, amplitudes, 1)
        cover[rows, 0, 0] += taper**2
    return model / np.maximum(cover, LEAST_COVER)


def model_trapped(gather: Gather, mode: Mode, fastest: float) -> Array:
    """The excess of traces that ring far louder than is usual, inside the ground roll's cone.

    Soft patches trap ground roll, which then has no slowness to be known by. At one time and
    frequency, reflections are about as strong on all the traces that P waves have reached.
    """
    length, hertz = _frame_axis(gather, mode, np.inf)
    frames = _frames(gather.traces / abs(gather.traces).max(), length, len(hertz))
    power = ndimage.uniform_filter1d(abs(frames) ** 2, 3, mode="nearest")
    # A reflection, however bright or steep, is over too soon to raise this median.
    lasting = ndimage.median_filter(power, (1, RINGING_FRAMES, 1), mode="nearest")
    power = ndimage.uniform_filter1d(power, 3, axis=1, mode="nearest")
    times = gather.start + gather.interval * length / 2 * np.arange(frames.shape[1])
    excess, distances = np.zeros_like(power), abs(gather.geometry.offset)
    for frame, time in enumerate(times):
        rows, reached = distances < fastest * time, distances < fastest / RAYLEIGH_OVER_P * time
        if reached.sum() >= SPACINGS:
            usual = np.median(power[reached, frame], axis=0) + 1e-20
            loudness = np.sqrt(np.maximum(lasting[rows, frame] / usual, 1))
            excess[rows, frame] = (1 - 1 / loudness) * ramp(np.log2(loudness / LOUD) + 0.5)
    return abs(gather.traces).max() * _traces(frames * excess, length, gather.samples)


def _frame_axis(gather: Gather, mode: Mode, top: float) -> tuple[int, Array]:
    """A window's length in samples, and its frequencies within the mode's band and below `top`."""
    length = fft.fast_length(max(round(PERIODS / (mode.frequency * gather.interval)), 8))
    hertz = np.fft.rfftfreq(length, gather.interval)
    top = min(top, BAND * mode.typical(mode.frequencies, 0.95))
    return length, hertz[hertz < max(top, hertz[2])]


def _prominence(amplitudes: Array, slow: Array) -> Array:
    """A Wiener gain for (wavenumbers, frames, frequencies)."""
    power = ndimage.uniform_filter(
        abs(amplitudes) ** 2, (3, 3, 3), mode=("wrap", "nearest", "nearest")
    )
    floor = np.maximum(
        ABOVE_NOISE * np.quantile(power, 0.25, axis=0), SPILL * np.max(power * (slow < 0.5), axis=0)
    )
    return np.clip(1 - (floor / (power + 1e-30)) ** 2, 0, 1)


def _frames(traces: Array, length: int, frequencies: int) -> Array:
    """Spectra of half-overlapping windows: (traces, frames, frequencies)."""
    return fft.rfft(split_windows(traces, length), keep=frequencies)


def _traces(frames: Array, length: int, samples: int) -> Array:
    """The inverse of `_frames`."""
    return join_windows(fft.irfft(frames, length), samples)
