"""Finding the ground roll: how its phase velocity depends on frequency, and its cone."""

from dataclasses import dataclass

import numpy as np

from seisproc.gather import Array, Gather
from seisproc.methods.ground_roll.settings import GroundRollSettings
from seisproc.methods.prepare.band import measure_band
from seisproc.methods.prepare.shot import Shot
from seisproc.numerics import fft
from seisproc.numerics.linear import interp_rows
from seisproc.numerics.selection import nearest
from seisproc.numerics.spectrum import phasor
from seisproc.numerics.taper import end_taper, ramp
from seisproc.numerics.wavenumber import trace_spacing

# The scan's step in log velocity, and its number of frequencies.
VELOCITY_STEP, FREQUENCY_COUNT = 0.015, 64
# Ground roll dies away and changes with distance, so coherence is averaged over the nearest
# traces in groups that double between these sizes.
SMALLEST_APERTURE, LARGEST_APERTURE = 12, 192
# The scan stops at this many times the Nyquist wavenumber.
MOST_ALIASED = 4.0


@dataclass(frozen=True)
class Dispersion:
    """Coherence, from 0 to 1, of waves leaving the source: (frequencies, velocities).

    Attributes:
        power: The fraction of the balanced traces' energy at each frequency.
        spacing: The traces' usual spacing, in m.
    """

    frequencies: Array
    velocities: Array
    coherence: Array
    power: Array
    spacing: float


@dataclass(frozen=True)
class Mode:
    """A ridge of a `Dispersion`: phase velocity in m/s, and its fraction of the energy."""

    frequencies: Array
    velocities: Array
    energy: Array

    def typical(self, values: Array, fraction: float = 0.5) -> float:
        """A quantile of values given at each frequency, weighted by the mode's energy."""
        return float(np.quantile(values, fraction, weights=self.energy, method="inverted_cdf"))

    @property
    def velocity(self) -> float:
        return self.typical(self.velocities)

    @property
    def frequency(self) -> float:
        return self.typical(self.frequencies)


def find_ground_roll(
    gather: Gather, settings: GroundRollSettings, fastest: float | None = None
) -> tuple[Mode, float]:
    """The strongest mode of live traces, and the highest velocity in m/s unless it is given."""
    arrivals = Shot.of(gather).first_break_velocity
    by_arrivals = min(settings.rayleigh_over_p * arrivals, settings.velocities[1])
    limit = fastest or max(by_arrivals, settings.slowest_reflection)
    slow = gather.with_traces(gather.traces * cone(gather, limit, settings))
    strongest = pick_mode(measure_dispersion(slow, limit, settings=settings), settings)
    by_modes = settings.higher_modes * strongest.typical(strongest.velocities, 0.9)
    return strongest, fastest or max(by_arrivals, min(by_modes, limit))


def cone(
    gather: Gather, fastest: float, settings: GroundRollSettings = GroundRollSettings()
) -> Array:
    """Weights that mute what arrives before the fastest ground roll could."""
    arrival = abs(gather.geometry.offset)[:, None] / fastest + 1e-6
    return ramp((gather.times / arrival - 1) / settings.cone_taper + 0.5)


def trace_norms(traces: Array) -> Array:
    """(traces, 1), to divide by, so that far traces count as much as near ones."""
    return np.linalg.norm(traces.astype(float), axis=1, keepdims=True) + 1e-100


def measure_dispersion(
    gather: Gather,
    fastest: float,
    band: tuple[float, float] | None = None,
    settings: GroundRollSettings = GroundRollSettings(),
) -> Dispersion:
    """Scan the traces, which may lie on both sides, for phase velocities up to `fastest` m/s.

    `band` is the lowest and highest frequency in Hz; None takes those of the traces.
    """
    gather = gather[nearest(gather.geometry.offset, LARGEST_APERTURE)]
    distance, spacing = abs(gather.geometry.offset), trace_spacing(gather.geometry.offset)
    traces = (gather.traces / trace_norms(gather.traces)).astype(np.float32)
    if band is None:
        measured = measure_band(traces, gather.interval)
        band = measured.quantile(1e-3), measured.quantile(0.99)
    length = fft.fast_length(gather.samples)
    hertz = np.fft.rfftfreq(length, gather.interval)
    first, last = np.searchsorted(hertz, band).clip(1, len(hertz) - 2)
    bins = np.arange(first, last + 2, 1 + (last - first) // (4 * FREQUENCY_COUNT))
    spectra = fft.rfft(traces * end_taper(gather.samples, 0, gather.samples // 10), length)[:, bins]

    slowest = settings.velocities[0]
    velocities = np.exp(np.arange(np.log(fastest), np.log(slowest), -VELOCITY_STEP))[::-1]
    wanted = 2 * np.pi * hertz[bins, None] / velocities
    top = MOST_ALIASED * np.pi / spacing
    k = np.arange(0, min(top, wanted.max()) + 2 / np.ptp(distance), 1 / np.ptp(distance))
    coherence = interp_rows(wanted, k, _nested_coherence(spectra, distance, k).T, right=0)
    power = np.sum(abs(spectra) ** 2, axis=0) + 1e-30
    groups = np.unique(np.linspace(0, len(bins), FREQUENCY_COUNT, endpoint=False).astype(int))
    total = np.add.reduceat(power, groups)
    return Dispersion(
        np.add.reduceat(power * hertz[bins], groups) / total,
        velocities,
        np.add.reduceat(power[:, None] * coherence, groups) / total[:, None],
        total / total.sum(),
        spacing,
    )


def _nested_coherence(spectra: Array, distance: Array, k: Array) -> Array:
    """The semblance (wavenumbers, frequencies) of outgoing waves, averaged over apertures."""
    steering = phasor(np.outer(k, distance))
    ends = [*SMALLEST_APERTURE * 2 ** np.arange(int(np.log2(len(distance) / SMALLEST_APERTURE)))]
    ends.append(len(distance))
    stack = np.zeros((len(k), spectra.shape[1]), np.complex64)
    coherence = np.zeros(stack.shape, np.float32)
    for first, end in zip([0, *ends], ends, strict=False):
        stack += steering[:, first:end] @ spectra[first:end]
        coherence += abs(stack) ** 2 / (end * np.sum(abs(spectra[:end]) ** 2, axis=0) + 1e-30)
    return coherence / len(ends)


def distinctness(cycles: Array, of_fastest: Array, settings: GroundRollSettings) -> Array:
    """1 for a wave that can be told from reflections, and 0 for one that aliases onto them.

    `cycles` are its own from trace to trace, and `of_fastest` those of the fastest ground roll.
    """
    reflections = settings.reflection_slowness * of_fastest + 1 / SMALLEST_APERTURE
    return np.where(cycles < 0.5, 1, ramp(2 * abs(cycles - np.rint(cycles)) / reflections - 1))


def pick_mode(dispersion: Dispersion, settings: GroundRollSettings = GroundRollSettings()) -> Mode:
    """The ridge that holds the most energy for the least wandering, by dynamic programming."""
    frequencies, velocities = dispersion.frequencies, dispersion.velocities
    # A peak, not the skirt of something faster; and a wave in preference to its alias.
    floor = np.minimum.accumulate(dispersion.coherence[:, ::-1], axis=1)[:, ::-1]
    cycles = frequencies[:, None] * dispersion.spacing / velocities  # From trace to trace.
    peaks = np.maximum(
        dispersion.coherence - floor - settings.alias_penalty * np.floor(2 * cycles), 0
    )
    peaks *= distinctness(cycles, cycles[:, -1:], settings)
    reward = peaks * np.sqrt(dispersion.power)[:, None] / np.sqrt(dispersion.power).sum()

    index = np.arange(len(velocities))
    rise = (index[:, None] - index) * VELOCITY_STEP
    for_fall, for_rise = settings.wander_penalty
    cost = np.where(rise > 0, for_rise, -for_fall) * rise + rise**2
    best, origins = reward[0], []
    for row in reward[1:]:
        options = best - cost
        origins.append(options.argmax(axis=1))
        best = row + options[index, origins[-1]]
    path = [int(best.argmax())]
    for origin in reversed(origins):
        path.append(origin[path[-1]])
    ridge = np.arange(len(frequencies)), np.array(path[::-1])
    energy = peaks[ridge] * dispersion.power + 1e-30
    return Mode(frequencies, velocities[ridge[1]], energy)
