"""A gather to b1, the earth's response slowness by slowness, and multiples back to the gather.

Over flat layers each slowness is a normal-incidence problem in intercept time, which is the
pseudo-depth of Lin (2016), equations 3.5 and 3.11, on another scale. The source's and receivers'
depths only delay a slowness's trace as a whole, so they are not needed.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, SourceKind, Water, Wavelet
from seisproc.methods.internal.pulse import Pulse, constant_phase, shortest_pulse
from seisproc.methods.internal.settings import InternalSettings
from seisproc.methods.prepare.arrivals import causal
from seisproc.methods.prepare.plane_waves import decompose
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.wavelet.fitted import FittedWavelet
from seisproc.methods.wavelet.white_earth import common_spectrum, mean_power
from seisproc.numerics.selection import at_most
from seisproc.numerics.slowness import to_slowness, to_wavenumber
from seisproc.numerics.spectrum import FrequencyAxis
from seisproc.numerics.taper import end_taper, ramp, ramp_between

SAMPLE_ROWS = 16


@dataclass(frozen=True)
class TauP:
    """Plane-wave traces whose events are the pulse times their reflection amplitude.

    Attributes:
        traces: (rows, samples). The rows are the slownesses of one side of the spread after the
            other, or the traces of a plane source.
        sines: Each row's slowness times the water's `velocity`.
        slownesses: The number of rows to a side; 1 where rows are unrelated.
        start: The first sample's intercept time in s, net of the wavelet's `delay`.
        epsilon: The least time in s between events that the pulse tells apart.
        restore: Takes traces like these to the gather's wavelet, offsets and times.
        top: The highest frequency in Hz that the traces hold, if that is known.
    """

    traces: Array
    sines: Array
    velocity: float
    slownesses: int
    interval: float
    start: float
    delay: float
    pulse: Pulse
    epsilon: float
    restore: Callable[[Array], Array]
    settings: InternalSettings
    top: float | None = None

    @property
    def times(self) -> Array:
        return self.start + self.interval * np.arange(self.traces.shape[1])

    @property
    def period(self) -> float:
        """The pulse's, in samples."""
        return 1 / (self.pulse.peak * self.interval)

    @property
    def cosines(self) -> Array:
        """(rows, 1). In water, a reflection's intercept time is its vertical time times this."""
        return np.sqrt(1 - self.sines**2)[:, None]

    @property
    def steep_rows(self) -> Array:
        """A few steep rows, enough to measure a scale."""
        steep = np.flatnonzero((self.sines < self.settings.steep) & self.traces.any(axis=1))
        return steep[at_most(SAMPLE_ROWS, len(steep))]

    @cached_property
    def axis(self) -> FrequencyAxis:
        """Damped, since multiples of high order arrive long after the record ends."""
        return FrequencyAxis(
            self.traces.shape[1], self.interval, top=self.top, padding=1.25, decay=4.0
        )

    def filtered(self, traces: Array, response: Callable[[Array], Array]) -> Array:
        """Traces like these through a two-sided filter, given as a function of rad/s."""
        axis = FrequencyAxis(traces.shape[1], self.interval, padding=1.5, decay=0.0)
        # An event cut off by the end would leak to the lowest frequencies, where gains are large.
        tapered = traces * end_taper(axis.samples, 0, 2 * self.epsilon / self.interval)
        return axis.inverse(axis.forward(tapered) * response(axis.omega.real))

    def unpaired(self, traces: Array, level: float) -> Array:
        """Products of three legs, with the pulse of two undone where it is above `level`."""
        return self.filtered(traces, partial(self.pulse.pair_filter, level=level))

    def in_band(self, traces: Array) -> Array:
        """Traces like these, with the edges of the band, where the noise is, weighted down."""
        return self.filtered(traces, self.pulse.spectrum)

    def energy(self, traces: Array) -> Array:
        """Squared samples, scaled so that each event adds up to its squared amplitude."""
        return traces**2 / self.pulse.energy(self.interval)

    def scaled(self, factor: float) -> Self:
        """As if the wavelet had been this many times smaller."""
        factor = float(factor)
        return replace(
            self, traces=self.traces * factor, restore=lambda change: self.restore(change / factor)
        )

    def __getitem__(self, rows: Array) -> Self:
        """Some of the rows; they cannot be restored on their own."""
        return replace(self, traces=self.traces[rows], sines=self.sines[rows], slownesses=1)


def to_tau_p(
    gather: Gather,
    wavelet: Wavelet | FittedWavelet | None,
    source: SourceKind,
    water: Water,
    top: float | None,
    settings: InternalSettings = InternalSettings(),
) -> TauP:
    """b1 of a gather of up-going reflections. Without a wavelet its scale is arbitrary."""
    shot = Shot.of(gather, water)
    top = top or _top_frequency(shot, source, settings)
    axis, sines, spectra, to_traces = _slant_stack(shot, source, top, settings)
    rows = np.resize(sines, len(spectra))

    steep = spectra[rows < settings.steep]
    if isinstance(wavelet, Wavelet):
        spectrum, delay = _centred(wavelet, axis)
        pulse, shaper, epsilon = shortest_pulse(mean_power(steep), spectrum, axis, settings)
    else:
        amplitude, bubble = common_spectrum(
            spectra, rows, axis, settings.steep, settings.longest_bubble
        )
        if wavelet:
            whole = wavelet.imposed_on(amplitude * bubble, axis.frequencies, axis.interval)
            amplitude = abs(whole / bubble)
        delay = 0.0
        pulse, shaper, epsilon = shortest_pulse(mean_power(steep / bubble), None, axis, settings)
        spectrum = amplitude * bubble
        spectrum = spectrum * constant_phase(steep / spectrum, shaper, axis.length)
    spectrum = spectrum * np.exp(-1j * axis.omega.real * axis.start)
    interval = axis.interval * axis.length / shaper.length
    # An estimated wavelet is as unsure at low frequencies as a plane wave that is no longer steep.
    unsure = 1e-6 if isinstance(wavelet, Wavelet) else settings.steep
    lowest = pulse.peak * settings.low_cut * (rows[:, None] + unsure)

    def restore(change: Array) -> Array:
        full = shaper.restore(change * end_taper(shaper.samples, 0, epsilon / interval), spectrum)
        return causal(to_traces(full * ramp(axis.frequencies / lowest - 0.3)), gather.traces)

    traces, start = shaper.shape(spectra, spectrum), axis.start - delay
    return TauP(
        traces,
        rows,
        water.velocity,
        len(sines),
        interval,
        start,
        delay,
        pulse,
        epsilon,
        restore,
        settings,
        float(axis.frequencies[-1]),
    )


def _top_frequency(shot: Shot, source: SourceKind, settings: InternalSettings) -> float:
    """In Hz. The faint top of the band shortens the pulse, but in a long record it is absorbed.

    What is left there is noise, which the transform of a spread gathers from all its traces.
    """
    strong, faint = (shot.band.top(decibels) for decibels in settings.band)
    lasting = settings.cycles / shot.times[-1]
    return faint if source == "plane" else float(np.clip(lasting, strong, faint))


def _centred(wavelet: Wavelet, axis: FrequencyAxis) -> tuple[Array, float]:
    """The wavelet's spectrum about its peak, and that peak's time, which the events keep."""
    if not wavelet.amplitudes.any():
        raise InputError("The wavelet is all zeros", "Give another --wavelet, or leave it out")
    delay = float(wavelet.times[np.argmax(abs(wavelet.amplitudes))])
    omega = axis.omega.real
    return wavelet.spectrum(omega, axis.interval) * np.exp(1j * omega * delay), delay


def _slant_stack(
    shot: Shot, source: SourceKind, top: float, settings: InternalSettings
) -> tuple[FrequencyAxis, Array, Array, Callable[[Array], Array]]:
    """A spread's frequencies, sines and spectra, and the function that takes such spectra back.

    The spectra are freed of the source's obliquity. Their rows run through the sines, for each
    side of the spread in turn.
    """
    water, period, widest_sine = shot.water, shot.period, settings.grazing[1]
    if source == "plane":
        plane = decompose(shot, source, water, top, decay=0.0)
        return plane.axis, np.zeros(1), plane.amplitudes[:, 0], lambda s: plane.restore(s[:, None])
    distances = abs(shot.geometry.offset)[:, None]
    far = max(distances.max(), 1.0)
    tapered = shot.with_traces(shot.traces * ramp((1.02 - distances / far) / settings.far_taper))
    # Undamped, because a slowness is a real ratio of wavenumber to frequency.
    waves = decompose(tapered, source, water, top, decay=0.0, extrapolated=False)
    modes, omega = waves.modes, waves.axis.omega.real
    assert modes is not None

    # The taper works if the seabed's reflection moves out by a couple of periods across it.
    crossings = np.array([1 - settings.far_taper, 1]) * far / water.velocity
    if np.ptp(np.hypot(shot.first_arrival, crossings)) < 2 * period:
        notes.warn(
            "The spread is too short for this water depth and wavelength to resolve plane"
            " waves, so its far end spoils the prediction. Check the QC, or process a stack"
            " with --source plane."
        )

    # Over two slownesses to each cycle at the far offset, wherever the data have energy.
    cycles = min(shot.band.top(decibels=25), top) * far * widest_sine / water.velocity
    sines = np.linspace(0, widest_sine, max(round(2.4 * cycles), 32))
    vertical = np.outer(np.sqrt(1 - sines**2), np.maximum(omega, omega[1]))
    obliquity = (1j * vertical / (2 * np.pi * water.velocity)).astype(np.complex64)

    def inverse(spectra: Array) -> Array:
        weights = slowness_taper(sines, settings)[:, None] / obliquity
        whole = spectra.reshape(-1, *weights.shape) * weights
        # Wide plane waves hold the largest errors, which would focus at zero offset. No ray is
        # wider than the straight one through water, plus part of its Fresnel zone.
        wide = whole * ramp_between(sines, *settings.wide)[:, None]
        times = np.maximum(shot.times, period).astype(np.float32)
        widest = (distances / water.velocity).astype(np.float32) / times
        widest += 0.3 * np.sqrt(float(period) / times)
        both = to_wavenumber(np.vstack([whole - wide, wide]), modes, omega, sines / water.velocity)
        narrow, wide = (waves.restore(part) for part in np.split(both, 2))
        # A multiple follows the seabed by two epsilons, so what lies on the seabed is error.
        begun = ramp((shot.times - shot.first_arrival) / period - 1)
        return begun * (narrow + ramp_between(widest, *settings.wide) * wide)

    spectra = to_slowness(waves.amplitudes, modes, omega, sines / water.velocity) * obliquity
    return waves.axis, sines, spectra.reshape(-1, len(omega)), inverse


def slowness_taper(sines: Array, settings: InternalSettings) -> Array:
    """The weight of each plane wave in the restored gather."""
    return ramp_between(sines, *settings.grazing[::-1])
