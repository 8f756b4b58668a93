"""The forward model: a layered soil's waves on the traces of a shot, within a window.

A `Spread` is what was recorded, and a `Ground` what may have made it. A `Window` models the one
from the other, and measures what is left.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from seisproc.gather import Array, Gather, SourceShape
from seisproc.methods.elastic.soil import Soil, SurfaceResponse
from seisproc.methods.ground_roll.settings import GroundRollSettings
from seisproc.numerics import fft
from seisproc.numerics.envelope import energy_quantile
from seisproc.numerics.smoothing import triangle_mean
from seisproc.numerics.spectrum import FrequencyAxis, phasor
from seisproc.numerics.taper import end_taper, ramp
from seisproc.numerics.wavenumber import OffsetTransform, WavenumberAxis, real_product

# The logs of thickness, vs, vp / vs, density, Qs and Qp / Qs: their usual values, in m, m/s and
# kg/m3 (NaN where the start stands for them), their standard deviations, and their bounds.
USUAL = np.log([np.nan, np.nan, 2.2, 1800, 30, 1])[:, None]
DEVIATIONS = np.array([1.0, 1.0, 0.5, 0.15, 1.0, 0.3])[:, None]
BOUNDS = np.log([[0.1, 30, 1.42, 1000, 4, 0.3], [1e3, 4000, 12, 3000, 1e4, 5]])[..., None]


@dataclass(frozen=True)
class Spread:
    """The traces to fit, vz's and then any of vx, and the scales of their ground roll.

    Attributes:
        radial: True for the rows of vx.
        peaks: What each component was divided by.
        period, velocity: The dominant ones, in s and m/s.
        top: The highest frequency modelled, in Hz.
    """

    gather: Gather
    radial: Array
    peaks: Array
    source: SourceShape
    period: float
    velocity: float
    top: float
    settings: GroundRollSettings

    @property
    def wavelength(self) -> float:
        return self.velocity * self.period

    @cached_property
    def near(self) -> float:
        """The distance in m within which the soil is first sought."""
        distance = np.sort(abs(self.gather.geometry.offset[~self.radial]))
        distance = distance[distance > self.wavelength / 2]
        wavelengths, traces = self.settings.near
        return float(max(distance[0] + wavelengths * self.wavelength, distance[:traces][-1]))

    @cached_property
    def slowest(self) -> float:
        """The velocity in m/s of the ground roll's tail, from the near traces' energy."""
        distance = abs(self.gather.geometry.offset)
        # A short spread may end well within that distance.
        outer = (distance > self.near / 3) | (distance == distance.max())
        rows = outer & (distance <= self.near) & ~self.radial
        ends = self.gather.times[energy_quantile(self.gather.traces[rows] ** 2, 0.8)]
        slowness = np.median((ends - 2 * self.period) / distance[rows]) * self.velocity
        return self.velocity / float(np.clip(slowness, 1, 4))

    @cached_property
    def paths(self) -> Array:
        """(rows, stretches): how far each ray runs in each of the line's overlapping stretches."""
        x = self.gather.geometry.offset
        first, last = min(x.min(), 0), max(x.max(), 0)
        width = max(2 * self.wavelength, (last - first) / 80)
        centres = np.arange(first - width, last + 2 * width, width) / width
        lengths = abs(special.erf(x[:, None] / width - centres) + special.erf(centres)) * width / 2
        # The last column stands for an error in the source's position.
        return np.column_stack([lengths, 2 * self.wavelength * np.sign(x)])


@dataclass(frozen=True)
class Ground:
    """What is fitted.

    Attributes:
        layers: (6, layers), the logs that `USUAL` lists.
        plate: The variance of the force's spread over the ground, over a wavenumber's square.
        slowness: The fraction by which the ground is slower, in each stretch of the line.
        receivers: (rows, 6), each one's filter, as in `Window.shapes`.
        variances: (6,), of those terms among the receivers.
        gains: (rows,), 1 for vz, and for vx its scale and polarity.
    """

    layers: Array
    plate: float
    slowness: Array
    receivers: Array
    variances: Array
    gains: Array

    @classmethod
    def even(cls, spread: Spread, layers: Array) -> Self:
        """Ground that is the same everywhere, under perfect receivers."""
        rows, stretches = spread.paths.shape
        variances = np.square(spread.settings.receiver_errors)
        return cls(layers, 0.0, np.zeros(stretches), np.zeros((rows, 6)), variances, np.ones(rows))

    @property
    def soil(self) -> Soil:
        return soil_of(self.layers)


def soil_of(layers: Array) -> Soil:
    thickness, vs, ratio, density, qs, q_ratio = np.exp(layers)
    return Soil(thickness, vs, vs * ratio, density, qs, qs * q_ratio)


class Window:
    """The traces within `reach` m until the ground roll has passed, damped and decimated.

    `like` has the velocities for which the sum over wavenumber is laid out.
    """

    def __init__(self, spread: Spread, reach: float, like: Soil, search: bool = False) -> None:
        gather, self.spread = spread.gather, spread
        distance = abs(gather.geometry.offset)
        # The nearest traces are often clipped, and their offsets the least sure.
        searched = ~spread.radial & (distance > spread.wavelength / 2)
        self.rows = np.flatnonzero((distance <= reach) & (searched | (not search)))
        self.offsets, self.radial = gather.geometry.offset[self.rows], spread.radial[self.rows]
        self.paths = spread.paths[self.rows]
        # The record is padded back to before the force begins.
        early, late = (n * spread.period for n in spread.settings.force_periods)
        self.lead = round((max(gather.start, 0) + early) / gather.interval)
        passed = 1.2 * min(reach, 2 * distance.max())
        count = int(np.sum(gather.times < passed / spread.slowest + 4 * spread.period))
        start = gather.start - self.lead * gather.interval
        axis = FrequencyAxis(self.lead + count, gather.interval, start, spread.top, 1.5, 4.0)
        self.axis, self.length = axis, fft.fast_length(2 * len(axis.omega))
        self.interval = axis.length * gather.interval / self.length
        self.times = start + np.arange(0, axis.samples * gather.interval, self.interval)
        self.lags = np.arange(-round(early / self.interval), round(late / self.interval))
        self.band = special.erfc(17 * (axis.omega / (2 * np.pi * spread.top) - 0.87)) / 2
        self.shift = (self.band * np.exp(1j * axis.omega * start)).astype(np.complex64)
        self.spectra = axis.forward(
            np.pad(gather.traces[self.rows, :count], ((0, 0), (self.lead, 0)))
        )
        self.data = self.series(self.spectra)
        taper = end_taper(len(self.times), 0, 2 * spread.period / self.interval)
        self.gain = np.exp(axis.damping * self.times).astype(np.float32) * taper
        self.gain *= self.times >= gather.start

        # Past the slowest wave there is only the near field, which is tapered off.
        poles = 2 * np.pi * axis.frequencies / (0.8 * like.vs.min())
        width = 3 * np.pi / max(spread.wavelength, abs(self.offsets).min())
        # Waves come back from the sum's edge. Until the last, the weak P waves may.
        fastest = min(like.vs.max(), 3 * spread.velocity) if reach < np.inf else like.vp.max()
        farthest = abs(self.offsets).max()
        radius = max(farthest + fastest * axis.samples * gather.interval, 3 * farthest) / 2
        self.wavenumbers = WavenumberAxis.covering(spread.source, radius, poles[-1] + width)
        k = self.wavenumbers.wavenumbers[:, None]
        self.taper = ramp(1 - (k - poles) / width)
        self.k = k.astype(np.float32)
        self._response: tuple[Array, Array] | None = None

        # The log of a receiver's filter: its gain and static, then what coupling adds to them.
        f = np.tanh(axis.frequencies * spread.period / 3) * 3 - 1
        static = -1j * axis.frequencies * spread.period
        self.shapes = np.array([f**0, static, f, 1j * f**0, f**2, 1j * f**2], np.complex64)

    def series(self, spectra: Array) -> Array:
        return fft.irfft(spectra * self.shift, self.length, keep=len(self.times))

    def plane_waves(self, layers: Array, sensitivities: bool = False) -> Array:
        """Particle velocity (components, k, frequencies), after its sensitivities if asked for."""
        if not sensitivities and self._response and self._response[0] is layers:
            return self._response[1]
        count, (i, j) = 1 + int(self.radial.any()), np.nonzero(self.taper)
        waves = np.zeros((1 + sensitivities * layers.size, count, *self.taper.shape), np.complex64)
        for block in np.array_split(np.arange(len(i)), len(i) // 4096 + 1):  # To stay in cache.
            at, omega = (i[block], j[block]), self.axis.omega[j[block]]
            response = SurfaceResponse(soil_of(layers), self.k[at[0], 0], omega)
            values = response.motion[None, :count]
            if sensitivities:
                by = response.sensitivities(count)
                by[[1, 4]] += by[[2, 5]]  # The P wave's values are held as ratios.
                values = np.concatenate([by.reshape(-1, *by.shape[2:]), values])
            waves[:, :, *at] = values * (1j * omega * self.taper[at]).astype(np.complex64)
        self._response = layers, waves[-1].copy()
        return waves if sensitivities else waves[-1]

    def at_receivers(self, waves: Array, ground: Ground, farther: float = 0.0) -> Array:
        """Sum (..., components, k, frequencies) at the receivers, and apply their filters."""
        distance = abs(self.offsets) + self.paths @ ground.slowness + farther
        spectra = np.empty((*waves.shape[:-3], len(self.rows), waves.shape[-1]), np.complex64)
        for radial in np.unique(self.radial):
            rows = self.radial == radial
            x = distance[rows] * np.sign(self.offsets[rows])
            matrix = OffsetTransform(
                self.wavenumbers, x, "odd" if radial else "even"
            ).inverse_matrix
            matrix *= np.exp(np.float32(-ground.plate) * self.squares.T)
            spectra[..., rows, :] = real_product(matrix, waves[..., int(radial), :, :])
        return spectra * self.filters(ground)

    @property
    def squares(self) -> Array:
        return (self.k * np.float32(self.spread.wavelength / (2 * np.pi))) ** 2 / 2

    def filters(self, ground: Ground) -> Array:
        gains = ground.gains[self.rows, None].astype(np.float32)
        return gains * phasor(-1j * (ground.receivers[self.rows] @ self.shapes))

    def delayed(self, spectra: Array) -> Array:
        """(rows, lags, times): the series at each of the force's lags."""
        whole = fft.irfft(spectra * self.shift, self.length)
        index = np.arange(-self.lags[-1], len(self.times) - self.lags[0]) % self.length
        return sliding_window_view(whole[:, index], len(self.times), axis=1)[:, ::-1]

    def traces(self, spectra: Array) -> Array:
        """On the gather's own samples."""
        return self.axis.inverse(spectra * self.band.astype(np.complex64))[..., self.lead :]

    def weights(self, left: Array) -> Array:
        """One over the size of what is left, so that reflections and bad traces count little."""
        power = np.square(left * self.gain)
        local = triangle_mean(power, 6 * self.spread.period / self.interval).clip(0)
        mean = power.mean(axis=1, keepdims=True) + 1e-6 * np.square(self.data * self.gain).mean(
            axis=1, keepdims=True
        )
        # While little is explained, quiet times would hold the model to nothing.
        poor = min(2 * self.misfit(left), 1)
        # About one sample in three is independent.
        live = self.data.any(axis=1, keepdims=True)
        return live * self.gain / np.sqrt(3 * (1 - poor) * local + (1 + 3 * poor) * mean + 1e-30)

    def misfit(self, left: Array) -> float:
        """The rms of what is left of the usual near vz trace, over its own."""
        after, before = (np.linalg.norm(v * self.gain, axis=1) for v in (left, self.data))
        near = ~self.radial & (abs(self.offsets) <= self.spread.near)
        return float(np.median(after[near] / (before[near] + 1e-30)))
