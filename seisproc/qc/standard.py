"""The pictures that every step gets: before, after and removed, spectra and autocorrelations."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from seisproc.gather import Array, Gather
from seisproc.numerics import fft
from seisproc.numerics.envelope import energy_quantile
from seisproc.numerics.selection import at_most
from seisproc.qc.figures import Curve, Figure, Graph, Image, clip_level, gain_label

RANGE = 60.0  # dB shown below the peak
FREQUENCY, LEVEL = "Frequency (Hz)", "Amplitude (dB)"
GAIN_TRACES = 64
LOUDEST_TRACE = 3.0  # times the median trace
MOST_TRACES = 1200  # more than a panel has pixels


def standard_figures(before: Gather, after: Gather) -> list[Figure]:
    """What a step did to one gather, in time and in frequency."""
    rows = _one_spread(before)
    before, after = before[rows], after[rows]
    removed = before.with_traces(before.traces - after.traces)
    gathers = {"Before": before, "After": after, "Removed": removed}
    in_time = comparison("Before, after and removed", gathers)
    curves = [mean_spectrum(gather, label) for label, gather in gathers.items()]
    level = np.maximum(curves[0].y, curves[1].y)
    top, limits = top_shown(curves[0].x, level), (level.max() - RANGE, level.max() + 5)
    curves = [replace(c, x=c.x[c.x <= top], y=c.y[c.x <= top]) for c in curves]
    weights = _quieting(before)
    first = fk_image("f-k before", before.with_traces(weights * before.traces), top)
    second = fk_image("f-k after", after.with_traces(weights * after.traces), top)
    panels: list[Graph | Image] = [
        Graph("Amplitude spectrum", FREQUENCY, LEVEL, curves, limits),
        first,
        replace(second, limits=first.limits),
        *(autocorrelation_image(f"Autocorrelation: {k.lower()}", g) for k, g in gathers.items()),
    ]
    caption = (
        "Ghosts show as notches in the spectra, and multiples as bands away from zero lag in the"
        " autocorrelations. The f-k spectra turn down unusually loud traces."
    )
    return [in_time, Figure("Spectra", panels, caption)]


def comparison(title: str, gathers: Mapping[str, Gather]) -> Figure:
    """Gathers side by side, with the time gain and the colour scale that suit the first."""
    power = gain_power(next(iter(gathers.values())))
    images = [gather_image(name, gather, power) for name, gather in gathers.items()]
    clip = clip_level(images[0].values)
    return Figure(
        title,
        [replace(image, limits=(-clip, clip)) for image in images],
        "All panels have the same gain and colour scale.",
        columns=len(images) if len(images) <= 4 else 3,
    )


def gather_image(title: str, gather: Gather, power: int) -> Image:
    """A gather's traces, scaled by this power of time."""
    x, label, gather = lateral(gather)
    values = gather.traces * np.maximum(gather.times, 0).astype(np.float32) ** power
    return Image(title, label, "Time (s)", x, gather.times, values, gain_label(power))


def gain_power(gather: Gather) -> int:
    """The power of time, 0 to 2, that best evens out the record after its first arrivals."""
    times = np.maximum(gather.times, gather.interval)
    energy = np.square(gather.traces[at_most(GAIN_TRACES, len(gather))], dtype=float)
    profile = np.sum(energy / (energy.sum(axis=1, keepdims=True) + 1e-300), axis=0)
    first = energy_quantile(profile, 0.1)

    def imbalance(power: int) -> float:
        early, late = np.array_split((profile * times ** (2 * power))[first:], 2)
        return abs(np.log(early.sum() + 1e-300) - np.log(late.sum() + 1e-300))

    return min(range(3), key=imbalance)


def spectra_of(traces: Array, interval: float, top: float | None = None) -> tuple[Array, Array]:
    """The frequencies up to `top` Hz, and each trace's spectrum at them."""
    length = fft.fast_length(traces.shape[1])
    hertz = np.fft.rfftfreq(length, interval)
    hertz = hertz[: max(2, np.searchsorted(hertz, top or np.inf))]
    return hertz, fft.rfft(traces, length, keep=len(hertz))


def decibels(spectrum: Array) -> Array:
    return 20 * np.log10(abs(spectrum).astype(float) + 1e-150)


def top_shown(hertz: Array, level: Array) -> float:
    """A little beyond the last frequency whose level in dB is within `RANGE` of the peak."""
    return float(1.1 * hertz[level >= level.max() - RANGE].max())


def mean_spectrum(gather: Gather, label: str) -> Curve:
    """The traces' mean power spectrum, in dB."""
    hertz, spectra = spectra_of(gather.traces, gather.interval)
    return Curve(
        hertz, decibels(np.mean(np.square(abs(spectra), dtype=float), axis=0) ** 0.5), label
    )


def fk_image(title: str, gather: Gather, top: float | None = None) -> Image:
    """The f-k amplitude spectrum up to `top` Hz, with traces binned at their usual spacing."""
    x, label, gather = lateral(gather)
    spacing = float(np.median(np.diff(x))) if len(x) > 1 else 1.0
    cells = np.rint((x - x[0]) / spacing).astype(int)
    if cells[-1] > 4 * len(x):
        cells = np.arange(len(x))
    regular = np.zeros((cells[-1] + 1, gather.samples), np.float32)
    regular[cells] = gather.traces * np.hanning(cells[-1] + 3)[1:-1][cells, None] ** 0.25
    hertz, spectra = spectra_of(regular, gather.interval, top)
    width = fft.fast_length(max(len(regular), 16))
    # The inverse transform in space puts waves that travel to rising offsets at positive k.
    level = decibels(np.fft.fftshift(fft.ifft(spectra, width, axis=0), axes=0))
    unit, step = ("km", spacing / 1000) if label.endswith("(m)") else ("trace", spacing)
    axes = f"Wavenumber (cycles/{unit})", FREQUENCY, np.fft.fftshift(np.fft.fftfreq(width, step))
    limits = level.max() - RANGE, level.max()
    return Image(title, *axes, hertz, level, LEVEL, limits, signed=False, y_down=False)


def autocorrelation_image(title: str, gather: Gather) -> Image:
    """Each time-gained trace's autocorrelation, scaled to one at zero lag."""
    x, label, gather = lateral(gather)
    traces = gather.traces * np.maximum(gather.times, 0).astype(np.float32)
    traces /= max(abs(traces).max(), np.finfo(np.float32).tiny)
    length, lags = fft.fast_length(2 * gather.samples), max(1, gather.samples // 2)
    values = fft.irfft(abs(fft.rfft(traces, length)) ** 2, length, keep=lags)
    values /= np.maximum(values[:, :1], np.finfo(np.float32).tiny)
    lag = gather.interval * np.arange(lags)
    return Image(title, label, "Lag (s)", x, lag, values, "Correlation", (-0.1, 0.1))


def _quieting(gather: Gather) -> Array:
    """A weight for each trace that tames the loud few, which would streak an f-k spectrum."""
    sizes = gather.traces.std(axis=1, dtype=float, keepdims=True) + 1e-300
    return np.minimum(1, LOUDEST_TRACE * np.median(sizes) / sizes)


def _one_spread(gather: Gather) -> Array:
    """Rows to show: a large tile is reduced to its middle shot."""
    shots = gather.geometry.shot
    numbers, counts = np.unique(shots, return_counts=True)
    if len(numbers) > 1 and np.median(counts) >= 12:
        return np.flatnonzero(shots == numbers[len(numbers) // 2])[:MOST_TRACES]
    return np.arange(min(len(gather), MOST_TRACES))


def offset_order(offsets: Array) -> Array | None:
    """The order of rising offset; None where offsets repeat or crowd, and make a poor axis."""
    order = np.argsort(offsets)
    steps = np.diff(offsets[order])
    is_even = len(steps) and np.mean(steps < 0.1 * steps.mean()) < 0.1 and steps.min() > 0
    return order if is_even else None


def lateral(gather: Gather) -> tuple[Array, str, Gather]:
    """A rising horizontal coordinate, its label, and the traces in that order."""
    if (order := offset_order(gather.geometry.offset)) is None:
        return np.arange(1.0, len(gather) + 1), "Trace", gather
    return gather.geometry.offset[order], "Offset (m)", gather[order]


def energy_figures(before: Array, after: Array) -> dict[str, float | None]:
    """The energy after, and that of what was removed, in dB of the energy before."""
    whole, *parts = map(_energy, (before, after, before - after))
    levels = [round(10 * math.log10(part / whole), 2) if part and whole else None for part in parts]
    return dict(zip(("energy_change_db", "removed_db"), levels, strict=True))


def _energy(traces: Array) -> float:
    energy = float(np.vdot(traces, traces))
    return energy if 1e-30 < energy < 1e36 else float(np.square(traces, dtype=float).sum())
