"""Ground roll that follows no model: what rough ground scatters, and soft ground traps.

In short windows of time and distance, at each frequency, the traces are reflections plus noise.
Reflections are fast, and about as strong on each trace. The noise is slow or incoherent, and its
size changes from trace to trace. Both covariances are learnt from the window, and give Wiener's
estimate of the noise. So a reflection under a ringing trace is carried across from its neighbours.
"""

import numpy as np

from seisproc.gather import Array, Gather
from seisproc.methods.ground_roll.dispersion import Mode
from seisproc.methods.ground_roll.settings import GroundRollSettings
from seisproc.numerics import fft
from seisproc.numerics.division import power_of
from seisproc.numerics.smoothing import running_mean, three_point_mean
from seisproc.numerics.taper import join_windows, ramp, sine_window, split_windows
from seisproc.numerics.wavenumber import real_product, trace_spacing


def model_diffuse(
    gather: Gather, inside: Array, mode: Mode, fastest: float, settings: GroundRollSettings
) -> Array:
    """Waves slower than `fastest` m/s, on traces in the order of their offsets.

    `inside` (traces, samples) weights where they may be.
    """
    x, peak = gather.geometry.offset, abs(gather.traces).max() + 1e-30
    spacing, count = trace_spacing(x), min(settings.window[1], len(x))
    length, hertz = _frame_axis(gather, mode, settings)
    frames = fft.rfft(split_windows(gather.traces / peak, length), keep=len(hertz))
    frames = frames.transpose(1, 2, 0)
    present = np.square(split_windows(inside, length)).sum(axis=2).T[:, None] * (2 / length)
    ambient = (
        np.quantile(three_point_mean(power_of(frames), 0, 2), 0.25, axis=(0, 2))[:, None] + 1e-14
    )

    # Long waves need long windows, which take every few traces while that aliases nothing.
    finest = mode.velocity / (3 * spacing * np.maximum(hertz, hertz[1]))
    strides = 2 ** np.log2(finest.clip(1, len(x) // count)).astype(int)
    noise, cover = np.zeros_like(frames), np.zeros(frames.shape[1:], np.float32)
    for stride in np.unique(strides):
        band = slice(*np.flatnonzero(strides == stride)[[0, -1]] + [0, 1])
        for first in range(stride):
            every = np.arange(first, len(x), stride)
            starts = np.linspace(0, len(every) - count, -(-2 * len(every) // count) - 1)
            for rows in (every[start : start + count] for start in starts.astype(int)):
                late = present[..., rows].any(axis=(1, 2)).cumsum() > 0
                cover[band, rows] += (taper := sine_window(count) ** 2)
                if late.any():
                    at = slice(late.argmax(), None), band, rows
                    waves = _PlaneWaves(x[rows], spacing * stride, hertz[band] / fastest)
                    here = present[at[0], :, rows]
                    noise[at] += taper * _noise(frames[at], waves, ambient[band], here, settings)
    model = join_windows(fft.irfft((noise / cover).transpose(2, 0, 1), length), gather.samples)
    return peak * model * inside


class _PlaneWaves:
    """Those of one window; `slow` (frequencies, k) is 1 beyond `edge` cycles a metre."""

    def __init__(self, x: Array, spacing: float, edge: Array) -> None:
        cycles = np.linspace(-0.5, 0.5, 2 * len(x), endpoint=False)
        self.waves = np.exp(-2j * np.pi * np.outer(cycles, x - x[0]) / spacing).astype(np.complex64)
        self._pairs = (self.waves[:, :, None] * self.waves[:, None].conj()).reshape(len(cycles), -1)
        # Some wavenumbers always count as slow, since they tell the noise's level.
        self.slow = ramp((abs(cycles) - np.minimum(edge * spacing, 0.35)[:, None]) * len(x))

    def spectrum(self, values: Array) -> Array:
        """(frames, frequencies, k), which sums to the mean power."""
        count = values.shape[-1]
        return three_point_mean(
            power_of(values * sine_window(count) @ self.waves.conj().T / count), 0, 1
        )

    def covariance(self, spectrum: Array) -> Array:
        count = self.waves.shape[1]
        flat = real_product(spectrum.reshape(-1, 2 * count), self._pairs)
        return flat.reshape(*spectrum.shape[:2], count, count)


def _noise(
    data: Array, waves: _PlaneWaves, ambient: Array, present: Array, settings: GroundRollSettings
) -> Array:
    """Wiener's estimate for (frames, frequencies, traces)."""
    slow, fast, diagonal = waves.slow, 1 - waves.slow, np.arange(data.shape[2])
    power = three_point_mean(power_of(data), 0, 1, 2) + 1e-14
    quiet = np.sqrt(np.minimum(np.median(power, axis=2, keepdims=True) / power, 1))
    signal, rest = data * quiet, data
    for margin in (1, 1, 1, settings.reflection_margin):
        reflections = waves.spectrum(signal) * fast
        power = three_point_mean(power_of(rest), 0, 1, 2) + 1e-14
        shape = waves.spectrum(rest / np.sqrt(power)) + 1e-9
        # Among the fast waves, the noise keeps the level that it has between the slow peaks.
        floor = np.exp(np.sum(np.log(shape) * slow / slow.sum(axis=1)[:, None], 2, keepdims=True))
        shape = shape * slow + floor * fast
        white = ambient + settings.spill * reflections.sum(axis=2, keepdims=True)
        size = np.sqrt(np.maximum(power - settings.significance * white, 0) * present)
        of_noise = waves.covariance(shape / shape.sum(axis=2, keepdims=True))
        of_noise *= size[..., None] * size[..., None, :]
        total = waves.covariance(margin * reflections) + of_noise
        total[..., diagonal, diagonal] += white + 1e-4 * power
        solved = np.linalg.solve(total, data[..., None])
        noise = (of_noise @ solved)[..., 0]
        signal = data - noise
        rest = data - reflections * (solved[..., 0] @ waves.waves.conj().T) @ waves.waves
    return noise


def model_elliptical(
    vz: Gather, vx: Array, inside: Array, mode: Mode, settings: GroundRollSettings
) -> Array:
    """The part of vz that is a quarter of a cycle from vx, as in ground roll and no P reflection.

    Each trace speaks for itself, so aliasing does not matter, nor do vx's scale and polarity.
    Frequencies and times at which the two agree no better than by chance are left alone.
    """
    length, hertz = _frame_axis(vz, mode, settings)
    peak = abs(vz.traces).max() + 1e-30
    z, x = (
        fft.rfft(split_windows(traces, length), keep=len(hertz))
        for traces in (vz.traces / peak, vx / (abs(vx).max() + 1e-30))
    )
    frames, bins = settings.polarisation_window
    cross, of_z, of_x = (
        running_mean(values.astype(float), frames, bins) + 1e-14
        for values in ((z * x.conj()).imag, power_of(z), power_of(x))
    )
    chance = 2 * settings.significance / (frames * bins)
    gain = np.clip(1 - chance * of_z * of_x / (cross**2 + 1e-60), 0, 1) * cross / of_x
    model = fft.irfft(1j * gain.astype(np.float32) * x, length)
    return peak * join_windows(model, vz.samples) * inside


def _frame_axis(gather: Gather, mode: Mode, settings: GroundRollSettings) -> tuple[int, Array]:
    """A window's length in samples, and its frequencies to an octave above the mode's."""
    length = fft.fast_length(max(round(settings.window[0] / (mode.frequency * gather.interval)), 8))
    hertz = np.fft.rfftfreq(length, gather.interval)
    return length, hertz[hertz <= max(2 * mode.typical(mode.frequencies, 0.95), hertz[2])]
