"""The water layer of a shallow sea, whose reflection at near offsets is never recorded.

Three numbers describe it, and each bed just below adds a velocity. Its waves are the seabed's
reflection g, reverberating as g / (1 + g) (Lin (2016), 2.10, for one reflector).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple, Self

import numpy as np
from scipy import ndimage

from seisproc.gather import Array, Gather, SourceShape, Water, Wavelet
from seisproc.methods.prepare.ghosts import ghost_response
from seisproc.methods.prepare.settings import WaterLayerSettings
from seisproc.numerics import fft
from seisproc.numerics.division import power_of
from seisproc.numerics.envelope import crests
from seisproc.numerics.selection import nearest
from seisproc.numerics.smoothing import running_mean
from seisproc.numerics.spectrum import FrequencyAxis, band_edge, phasor, vertical_wavenumber
from seisproc.numerics.taper import ramp
from seisproc.numerics.wavenumber import WavenumberAxis, offset_transform

# The fraction of the band that is tapered. A sharper edge would ring as the damping is undone.
SOFT_EDGE = 0.2
# Density rises as this power of velocity (Gardner's rule).
GARDNER = 0.25
# So many wavenumbers by so many frequencies stay in the cache.
BLOCK = 96


@dataclass(frozen=True)
class WaterLayer:
    """Water over fluid beds.

    Attributes:
        time: Two-way and vertical, in s.
        reflectivity: At normal incidence.
        velocity: Under the seabed, in m/s.
        deeper: The velocities of any further beds. The last is a half-space.
        bed_time: The two-way vertical time in s through each bed.
        loss: The beds' 1 / Q.
    """

    time: float
    reflectivity: float
    velocity: float
    deeper: tuple[float, ...] = ()
    bed_time: float = 0.0
    loss: float = 0.0

    def relative_density(self, water: Water) -> float:
        """The seabed's, over the water's."""
        impedance = (1 + self.reflectivity) / (1 - self.reflectivity)
        return float(impedance * water.velocity / self.velocity)

    def critical_cosine(self, water: Water) -> float:
        """That of the angle in water past which waves do not enter the earth."""
        return float(np.sqrt(1 - (water.velocity / self.velocity) ** 2))

    def reflection(
        self, k: Array, omega: Array, water: Water, raised: float = 0.0
    ) -> tuple[Array, Array]:
        """g (k, omega) at the sea surface, and for two ends whose depths sum to `raised` m."""
        k, omega = k[:, None].astype(np.float32), omega.astype(np.complex64)
        q = vertical_wavenumber(k, omega, water.velocity)
        nearer = phasor(float(raised - water.velocity * self.time) * q)
        for first, lowest in product(*(range(0, size, BLOCK) for size in q.shape)):
            rows, columns = slice(first, first + BLOCK), slice(lowest, lowest + BLOCK)
            layer = self._reached_by(k[rows].min(), omega[columns].real.max())
            *_, top = layer._beds(k[rows], omega[columns], q[rows, columns], water)
            nearer[rows, columns] *= top.reflection
        return nearer * phasor(-float(raised) * q), nearer

    def linearised(self, k: Array, omega: Array, water: Water, raised: float = 0.0) -> Array:
        """`reflection`'s second result, then its derivatives, as (1 + unknowns, k, omega).

        The unknowns are the time, the loss, and the logarithms of the seabed's density and of each
        bed's velocity.
        """
        k, omega = k[:, None].astype(np.float32), omega.astype(np.complex64)
        q = vertical_wavenumber(k, omega, water.velocity)
        beds = list(self._beds(k, omega, q, water))[::-1]
        reaching = phasor(float(raised - water.velocity * self.time) * q)
        value, by_contrast, by_delay = reaching * beds[0].reflection, [], []
        for bed in beds:
            # What comes back through the bed's top, for a unit change in the echo under it.
            by_contrast.append(reaching * (0.5 - 0.5 * bed.reflection**2))
            reaching = by_contrast[-1] / (0.5 - 0.5 * bed.echo**2)
            by_delay.append(reaching * bed.echo * (-1j * self.bed_time * bed.velocity * bed.q))
            reaching = reaching * bed.delay
        by_loss, by_velocities = 0 * q, []
        for bed, top, base, delay in zip(
            beds, by_contrast, [*by_contrast[1:], 0], by_delay, strict=True
        ):
            # The bed's q varies as frequency over velocity to this power.
            power = 1 + np.square(k / bed.q)
            by_q = (base - top + delay) * power
            by_loss += by_q * (-0.5j / (1 - 0.5j * self.loss))
            by_velocities.append(delay - by_q - GARDNER * (base - top))
        by_velocities[0] -= GARDNER * by_contrast[0]
        by_time = -1j * water.velocity * q * value
        return np.array([value, by_time, by_loss, by_contrast[0], *by_velocities])

    def _reached_by(self, k: float, omega: float) -> Self:
        """The layer without the beds from which this evanescent wave returns 100 dB down."""
        velocities = np.array([self.velocity, *self.deeper])
        decays = self.bed_time * np.sqrt(np.maximum((k * velocities) ** 2 - omega**2, 0))
        return replace(self, deeper=self.deeper[: np.searchsorted(decays.cumsum(), np.log(1e5))])

    def _beds(self, k: Array, omega: Array, q: Array, water: Water) -> Iterator["_Bed"]:
        """From the deepest up, under water in which the vertical wavenumber is q."""
        velocities, lossy = [self.velocity, *self.deeper], omega * (1 - 0.5j * self.loss)
        below = vertical_wavenumber(k, lossy, velocities[-1])
        reflection: Array = np.zeros((), np.complex64)
        for n, velocity in reversed(list(enumerate(velocities))):
            above = vertical_wavenumber(k, lossy, velocities[n - 1]) if n else q
            denser = (
                (velocity / velocities[n - 1]) ** GARDNER if n else self.relative_density(water)
            )
            delay = phasor(-velocity * self.bed_time * below) if reflection.ndim else reflection
            echo = reflection * delay
            # Pressure and vertical velocity are continuous across the bed's top.
            pressure, flow = (denser * above) * (1 + echo), below * (1 - echo)
            reflection = (pressure - flow) / (pressure + flow)
            yield _Bed(velocity, below, delay, echo, reflection)
            below = above


class _Bed(NamedTuple):
    """For each plane wave: the two-way `delay`, and the response just under and over the top."""

    velocity: float
    q: Array
    delay: Array
    echo: Array
    reflection: Array


@dataclass(frozen=True)
class LayerFit:
    """What explains a shot's early arrivals, and the fraction of their energy that it leaves."""

    layer: WaterLayer
    wavelet: Wavelet
    ghosted: bool
    direct: bool
    misfit: float


class LayerResponse:
    """The water layer's part of a shot, at the offsets and times of `like`, up to `top` Hz."""

    def __init__(self, like: Gather, source: SourceShape, water: Water, top: float) -> None:
        geometry, self.water = like.geometry, water
        self.lead = max(round(like.start / like.interval), 0)
        start, samples = like.start - self.lead * like.interval, like.samples + self.lead
        self.axis = FrequencyAxis(samples, like.interval, start, top, 1.5, 6.0)
        # No wave comes back from the rim before it has been damped twice over.
        radius = (abs(geometry.offset).max() + 2.5 * water.velocity * like.times[-1]) / 2
        modes = WavenumberAxis.covering(source, radius, 2.4 * np.pi * top / water.velocity)
        self.k, self.transform = modes.wavenumbers, offset_transform(modes, geometry.offset)
        self.depths = geometry.usual_depths
        q = vertical_wavenumber(self.k[:, None], self.axis.omega, water.velocity)
        band = band_edge(self.axis, SOFT_EDGE)
        self.incident = (band * 2 * np.pi / (1j * q)).astype(np.complex64)
        self.to_surface = phasor(-sum(self.depths) * q)
        self.band, self.ghosts = band, ghost_response(q, *self.depths).astype(np.complex64)

    def waves(self, layer: WaterLayer) -> Array:
        """(k, frequencies) for a unit impulse: the seabed's reflection and its multiples."""
        g, recorded = layer.reflection(self.k, self.axis.omega, self.water, sum(self.depths))
        return self.incident * recorded / (1 + g)

    def linearised(self, layer: WaterLayer) -> tuple[Array, Array]:
        """`waves`, and their derivatives by the unknowns of `WaterLayer.linearised`."""
        terms = layer.linearised(self.k, self.axis.omega, self.water, sum(self.depths))
        ringing = 1 / (1 + terms[0] * self.to_surface)
        terms[1:] *= self.incident * ringing**2
        return terms[0] * self.incident * ringing, terms[1:]

    def spectra(self, waves: Array, ghosted: bool) -> Array:
        """Those waves as (traces, frequencies)."""
        return self.transform.inverse(waves * self.ghosts if ghosted else waves)

    def traces(self, fit: LayerFit, *ghosted: bool) -> Array:
        """The same with the fitted wavelet, as (traces, samples) for each value of `ghosted`."""
        wavelet = fit.wavelet.spectrum(self.axis.omega, self.axis.interval).astype(np.complex64)
        waves = self.waves(fit.layer)
        spectra = np.array([self.spectra(waves, each) * wavelet for each in ghosted])
        return self.axis.inverse(spectra)[..., self.lead :].astype(np.float32)


def whitener(traces: Array, period: float, length: int) -> Array:
    """The response, for an FFT of this length, that flattens traces but spares a reverberation.

    `period` is in samples. Ripples as slow as the ghosts' and the wavelet's own are taken out.
    """
    power = power_of(fft.rfft(traces, length)).mean(axis=0)
    power = ndimage.gaussian_filter1d(power / (power.max() + 1e-30), length / period / 5)
    return (np.sqrt(power) / (power + 3e-3 * power.max() + 1e-30)).astype(np.float32)


def reverberation_times(
    gather: Gather, water: Water, period: float, settings: WaterLayerSettings
) -> tuple[Array, Array]:
    """The likeliest two-way times in s of a shallow seabed, and reflectivities.

    They are those of the headers' water depth, and the deepest troughs in
    the autocorrelation of the steep arrivals on the near traces.
    """
    near = gather[nearest(gather.geometry.offset, settings.traces // 3)]
    crossing, times = abs(near.geometry.offset)[:, None] / water.velocity, near.times
    steep = ramp((times - 3 * crossing) / (4 * period) - 1.5) * ramp((times[-1] - times) / period)
    traces = (steep * balance(near, period) * near.traces).astype(np.float32)
    length, fine = fft.fast_length(2 * near.samples), 4
    spectra = fft.rfft(traces, length) * whitener(traces, period / near.interval, length)
    correlation = fft.irfft(power_of(spectra).sum(axis=0), fine * length)
    lags = np.arange(fine * length) * near.interval / fine
    found = crests(-correlation) & (correlation < 0) & (lags > period / 2)
    longest = max(2 * crossing.min(), settings.shallow * period) + period
    troughs = np.flatnonzero(found & (lags < longest))
    troughs = troughs[np.argsort(correlation[troughs])[:2]]
    if 0 < (given := 2 * np.median(near.geometry.water_depth) / water.velocity) < longest:
        troughs = np.append(np.searchsorted(lags, given), troughs[:1])
    # Peglegs on the source's side and on the receiver's each give a trough of the reflectivity.
    return lags[troughs], -correlation[troughs] / (2 * correlation[0] + 1e-30)


def balance(gather: Gather, period: float) -> Array:
    """The gain (traces, samples) that evens out amplitudes over a dozen periods."""
    power = running_mean(np.square(gather.traces, dtype=float), 5, 12 * period / gather.interval)
    return 1 / np.sqrt(abs(power) + 1e-12 * power.max() + 1e-300)
