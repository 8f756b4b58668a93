"""Slow waves that follow no mode: ground roll that rough ground scatters, or soft ground traps.

Short windows in time and distance are split into plane waves, at the true offsets. A plane wave
is ground roll as far as it is slow and stands above both the noise and the reflections.
"""

import numpy as np
from scipy import ndimage

from seisproc.gather import Array, Gather
from seisproc.methods.ground_roll.dispersion import Mode
from seisproc.methods.ground_roll.modes import BAND_MARGIN
from seisproc.methods.ground_roll.settings import GroundRollSettings
from seisproc.numerics import fft
from seisproc.numerics.taper import join_windows, ramp, split_windows
from seisproc.numerics.wavenumber import trace_spacing

# The end traces, which few windows cover, are not boosted past this cover.
LEAST_COVER = 0.3
# Ringing lasts for most of this many windows; a reflection, however bright, is over too soon.
RINGING_FRAMES = 5


def model_scattered(
    side: Gather, mode: Mode, fastest: float, settings: GroundRollSettings
) -> Array:
    """Waves slower than `fastest` m/s on traces sorted by distance: (traces, samples)."""
    distance, spacing = abs(side.geometry.offset), trace_spacing(side.geometry.offset)
    periods, wavelengths, fewest = settings.window
    length, hertz = _frame_axis(side, mode, periods, fastest / spacing)
    size = np.linalg.norm(side.traces.astype(float), axis=1, keepdims=True).astype(np.float32)
    size += 1e-6 * size.max() + 1e-30
    frames = fft.rfft(split_windows(side.traces / size, length), keep=len(hertz))

    model = np.zeros_like(frames)
    # The shortest window is doubled for each octave that needs a longer one.
    shortest, wanted = fewest * spacing, wavelengths * fastest / np.maximum(hertz, hertz[1])
    doubled = shortest * 2 ** np.rint(np.log2(np.maximum(wanted / shortest, 1)))
    spans = np.minimum(doubled, np.ptp(distance) + 2 * spacing)
    for span in np.unique(spans):
        band = spans == span
        boundary = 2 * np.pi * hertz[band] / fastest
        model[..., band] = _slow_waves(
            frames[..., band], distance, spacing, span, boundary, settings
        )
    return size * join_windows(fft.irfft(model, length), side.samples)


def _slow_waves(
    frames: Array,
    distance: Array,
    spacing: float,
    span: float,
    boundary: Array,
    settings: GroundRollSettings,
) -> Array:
    """The prominent waves above each frequency's `boundary` in rad/m, in windows `span` m long."""
    k = np.linspace(-np.pi, np.pi, 2 * round(span / spacing), endpoint=False) / spacing
    slow = ramp((abs(k)[:, None, None] - boundary) * span / (2 * np.pi))
    model, cover = np.zeros_like(frames), np.zeros((len(frames), 1, 1), np.float32)
    # Windows stay inside the spread, where a cut edge would spill reflections into slow waves.
    last = max(distance[-1] + spacing - span, distance[0] - spacing)
    for first in np.linspace(distance[0] - spacing, last, int(3 * np.ptp(distance) / span) + 1):
        rows = np.flatnonzero((distance > first) & (distance < first + span))
        if len(rows) < 4:
            continue
        taper = np.sin(np.pi * (distance[rows] - first) / span)
        waves = np.exp(1j * np.outer(k, distance[rows] - first))
        amplitudes = np.tensordot((waves * taper).astype(np.complex64), frames[rows], 1)
        amplitudes *= slow * _prominence(amplitudes, slow, settings)
        back = (waves.conj() * taper / len(k)).T.astype(np.complex64)
        model[rows] += np.tensordot(back, amplitudes, 1)
        cover[rows, 0, 0] += taper**2
    return model / np.maximum(cover, LEAST_COVER)


def model_trapped(
    gather: Gather, mode: Mode, fastest: float, settings: GroundRollSettings
) -> Array:
    """The excess of traces that ring far louder than is usual, inside the ground roll's cone.

    Soft patches trap ground roll, which then has no slowness to be known by. At one time and
    frequency, reflections are about as strong on all the traces that P waves have reached.
    """
    (periods, _, fewest), peak = settings.window, abs(gather.traces).max()
    length, hertz = _frame_axis(gather, mode, periods, np.inf)
    frames = fft.rfft(split_windows(gather.traces / peak, length), keep=len(hertz))
    power = ndimage.uniform_filter1d(abs(frames) ** 2, 3, mode="nearest")
    lasting = ndimage.median_filter(power, (1, RINGING_FRAMES, 1), mode="nearest")
    power = ndimage.uniform_filter1d(power, 3, axis=1, mode="nearest")
    times = gather.start + gather.interval * length / 2 * np.arange(frames.shape[1])
    excess, distances = np.zeros_like(power), abs(gather.geometry.offset)
    for frame, time in enumerate(times):
        rows = distances < fastest * time
        reached = distances < fastest / settings.rayleigh_over_p * time
        if reached.sum() >= fewest:
            usual = np.median(power[reached, frame], axis=0) + 1e-20
            loudness = np.sqrt(np.maximum(lasting[rows, frame] / usual, 1))
            excess[rows, frame] = (1 - 1 / loudness) * ramp(
                np.log2(loudness / settings.ringing) + 0.5
            )
    return peak * join_windows(fft.irfft(frames * excess, length), gather.samples)


def _frame_axis(gather: Gather, mode: Mode, periods: float, top: float) -> tuple[int, Array]:
    """A window's length in samples, and its frequencies within the mode's band and below `top`."""
    length = fft.fast_length(max(round(periods / (mode.frequency * gather.interval)), 8))
    hertz = np.fft.rfftfreq(length, gather.interval)
    top = min(top, BAND_MARGIN * mode.typical(mode.frequencies, 0.95))
    return length, hertz[hertz < max(top, hertz[2])]


def _prominence(amplitudes: Array, slow: Array, settings: GroundRollSettings) -> Array:
    """A Wiener gain for (wavenumbers, frames, frequencies). The lower quartile is noise."""
    power = ndimage.uniform_filter(
        abs(amplitudes) ** 2, (3, 3, 3), mode=("wrap", "nearest", "nearest")
    )
    noise, fast = np.quantile(power, 0.25, axis=0), np.max(power * (slow < 0.5), axis=0)
    floor = np.maximum(settings.significance * noise, settings.spill * fast)
    return np.clip(1 - (floor / (power + 1e-30)) ** 2, 0, 1)
