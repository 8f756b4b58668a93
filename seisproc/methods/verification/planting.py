"""Weak primaries to plant in a gather, so that real data have a known answer."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from seisproc.gather import Array, Gather, Water
from seisproc.methods.cmp.moveout import unmuted
from seisproc.methods.cmp.velocity import VelocityFunction
from seisproc.methods.prepare.arrivals import STRIP_TRACES
from seisproc.methods.prepare.band import measure_band
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.verification.verdict import SETTINGS
from seisproc.numerics import fft
from seisproc.numerics.smoothing import running_mean, triangle_mean
from seisproc.numerics.taper import end_taper

# Spikes are placed on a grid this many times finer than the samples.
OVERSAMPLING = 4
# Flat events have the moveout of this velocity.
FLAT = VelocityFunction(np.zeros(1), np.array([1e9]))


@dataclass(frozen=True)
class Primaries:
    """Reflections on the traces of a gather.

    Attributes:
        times, slopes, amplitudes: (traces, events) arrival times in s, their derivatives with
            offset in s/m, and sizes.
        pulse: The zero-phase spectrum of each, on the frequencies of an FFT of twice the record.
    """

    gather: Gather
    times: Array
    slopes: Array
    amplitudes: Array
    pulse: Array

    @classmethod
    def like(cls, before: Gather, after: Gather, velocity: VelocityFunction, seed: int = 0) -> Self:
        """About one reflection a period, from the first arrival to the end of the record.

        They have the spectrum of `before`, and follow the local strength of `before` or `after`,
        whichever is weaker: the primaries of the data can be no stronger than either.
        """
        rng, offset = np.random.default_rng(seed), abs(before.geometry.offset)[:, None]
        period = measure_band(before.traces, before.interval).period
        end = before.times[-1]
        first = min(
            _onset_time(before, Water(float(velocity(0.0)))) + 3 * period, (before.start + end) / 2
        )
        count = int(np.clip((end - first) / period, 8, 400))
        t0 = first + (end - first) * (np.arange(count) + rng.uniform(size=count)) / count
        slowness = 1 / velocity(t0) ** 2
        times = np.sqrt(t0**2 + offset**2 * slowness)
        if np.ptp(offset) == 0:  # a section, whose reflectors dip
            along = np.arange(len(before))[:, None] - len(before) / 2
            times = np.maximum(times + period / 4 * rng.uniform(-1, 1, count) * along, first)
        strength = _strength(before, times, period)
        # Where the method left nothing, something must still be planted to show that.
        strength = np.clip(_strength(after, times, period), strength / 100, strength)
        amplitudes = strength * rng.choice([-1.0, 1.0], count)
        pulse = _pulse(before, first, period)
        # Unit spikes through a pulse of unit energy have this mean power.
        density = count * before.interval / (end - first)
        slopes = offset * slowness / np.maximum(times, before.interval)
        return cls(before, times, slopes, SETTINGS.level * amplitudes / np.sqrt(density), pulse)

    def middle(self) -> Self:
        """The middle event alone."""
        count = self.times.shape[1]
        return replace(self, amplitudes=self.amplitudes * (np.arange(count) == count // 2))

    def traces(self) -> Array:
        """(traces, samples), float32, with the gather's mutes."""
        count = -(-len(self.gather) // STRIP_TRACES)
        strips = (np.array_split(values, count) for values in (self.times, self.amplitudes))
        return np.vstack(list(map(self._strip, *strips))) * unmuted(self.gather.traces)

    def _strip(self, times: Array, amplitudes: Array) -> Array:
        gather, length = self.gather, 2 * (len(self.pulse) - 1)
        fine = OVERSAMPLING * length
        position = OVERSAMPLING * (times - gather.start) / gather.interval
        rows, events = np.nonzero((position >= 0) & (position < 0.75 * fine))
        position, amplitudes = position[rows, events], amplitudes[rows, events]
        index = position.astype(int)
        spikes = np.zeros((len(times), fine), np.float32)
        np.add.at(spikes, (rows, index), amplitudes * (index + 1 - position))
        np.add.at(spikes, (rows, index + 1), amplitudes * (position - index))
        spectra = fft.rfft(spikes, keep=len(self.pulse)) * self.pulse
        return fft.irfft(spectra, length, keep=gather.samples)


def marine_velocity(gather: Gather, water: Water) -> VelocityFunction:
    """Plausible RMS velocities: water down to the seabed, then compacting sediments."""
    seabed = _onset_time(gather, water)
    times = np.linspace(0, max(gather.times[-1], gather.interval), 101)[1:]
    layers = water.velocity + SETTINGS.gradient * np.maximum(times - seabed, 0)
    return VelocityFunction.of_layers(times, layers.clip(max=max(SETTINGS.fastest, water.velocity)))


def land_velocity(gather: Gather) -> VelocityFunction:
    """Plausible RMS velocities: from that of the first breaks, rising by half."""
    speed = np.clip(Shot.of(gather).first_break_velocity, SETTINGS.fastest / 3, SETTINGS.fastest)
    return VelocityFunction(np.array([0, abs(gather.times[-1])]), speed * np.array([1, 1.5]))


def _onset_time(gather: Gather, water: Water) -> float:
    """The zero-offset time in s of the first strong reflection on the nearest traces."""
    return max(float(np.median(np.nan_to_num(Shot.of(gather, water).water_bottom()))), gather.start)


def _strength(gather: Gather, times: Array, period: float) -> Array:
    """The RMS amplitude about each of (traces, events) times, smooth along each event."""
    power = triangle_mean(np.square(gather.traces, dtype=float), 16 * period / gather.interval)
    index = np.rint((times - gather.start) / gather.interval).astype(int)
    power = np.take_along_axis(power, index.clip(0, gather.samples - 1), axis=1)
    # A geometric mean, which a few loud or dead traces hardly move.
    level = np.log(np.maximum(power, 1e-6 * np.median(power[power > 0]) if power.any() else 1e-60))
    return np.exp(triangle_mean(level.T, len(gather) / 2).T / 2)


def _pulse(gather: Gather, first: float, period: float) -> Array:
    """The smooth amplitude spectrum of the data after `first` s, for a pulse of unit energy."""
    traces = gather.traces[:, gather.times >= first - 3 * period].astype(float)
    power = running_mean(traces**2, 16 * period / gather.interval)
    balanced = traces / np.sqrt(np.maximum(power, 1e-6 * power.mean()) + 1e-300)
    band = measure_band(balanced, gather.interval)
    hertz = np.fft.rfftfreq(fft.fast_length(2 * gather.samples), gather.interval)
    level = np.log(np.interp(hertz, band.frequencies, band.power) + 1e-12)
    pulse = np.exp(triangle_mean(level, 0.5 / period / hertz[1]) / 2)
    # Swell and drift are no part of a reflection's spectrum.
    pulse *= end_taper(len(hertz), 0.5 / period / hertz[1], len(hertz) / 5)
    return (pulse / np.sqrt(np.mean(pulse**2))).astype(np.float32)
