"""The water layer of a shallow sea, whose reflection at near offsets is never recorded.

Three numbers describe it, and two more a bed just below. The peglegs give the two-way time
roughly. The early arrivals then give them all and the wavelet: they are the direct wave, and the
seabed's reflection g reverberating as g / (1 + g) (Lin (2016), 2.10, for one reflector).
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import ndimage

from seisproc.gather import Array, Gather, SourceShape, Water, Wavelet
from seisproc.methods.prepare.band import measure_band
from seisproc.methods.prepare.ghosts import ghost_response
from seisproc.methods.prepare.reference_wave import impulse_response
from seisproc.methods.prepare.settings import WaterLayerSettings
from seisproc.numerics import fft
from seisproc.numerics.division import best_factor, power_of
from seisproc.numerics.envelope import crests
from seisproc.numerics.selection import at_most, nearest
from seisproc.numerics.smoothing import running_mean
from seisproc.numerics.spectrum import FrequencyAxis, band_edge, phasor, vertical_wavenumber
from seisproc.numerics.taper import end_taper, ramp
from seisproc.numerics.wavenumber import WavenumberAxis, offset_transform

# The fraction of the band that is tapered. A sharper edge would ring as the damping is undone.
SOFT_EDGE = 0.2


@dataclass(frozen=True)
class WaterLayer:
    """Water over a fluid seabed.

    Attributes:
        time: Two-way and vertical, in s.
        reflectivity: At normal incidence.
        velocity: Under the seabed, in m/s.
        base: The vertical two-way time in s through that first bed, and the velocity under it.
            None for a half-space.
    """

    time: float
    reflectivity: float
    velocity: float
    base: tuple[float, float] | None = None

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
        q, below = (vertical_wavenumber(k, omega, v) for v in (water.velocity, self.velocity))
        dense = q * self.relative_density(water)
        coefficient = (dense - below) / (dense + below)
        if self.base:
            under = vertical_wavenumber(k, omega, self.base[1])
            echo = (below - under) / (below + under) * phasor(-self.velocity * self.base[0] * below)
            coefficient = (coefficient + echo) / (1 + coefficient * echo)
        nearer = coefficient * phasor(float(raised - water.velocity * self.time) * q)
        return nearer * phasor(-float(raised) * q), nearer


@dataclass(frozen=True)
class LayerFit:
    """What explains a shot's early arrivals, and the fraction of their energy that it leaves."""

    layer: WaterLayer
    wavelet: Wavelet
    ghosted: bool
    direct: bool
    misfit: float


# A layer's misfit, the layer, whether there are ghosts and a direct wave, and the wavelet.
_Trial = tuple[float, WaterLayer, tuple[bool, bool], Array]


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
        self.band, self.ghosts = band, ghost_response(q, *self.depths)

    def waves(self, layer: WaterLayer) -> Array:
        """(k, frequencies) for a unit impulse: the seabed's reflection and its multiples."""
        g, recorded = layer.reflection(self.k, self.axis.omega, self.water, sum(self.depths))
        return self.incident * recorded / (1 + g)

    def spectra(self, waves: Array, ghosted: bool) -> Array:
        """Those waves as (traces, frequencies)."""
        return self.transform.inverse(waves * self.ghosts if ghosted else waves)

    def traces(self, fit: LayerFit, ghosted: bool) -> Array:
        """The same with the fitted wavelet, as (traces, samples)."""
        wavelet = fit.wavelet.spectrum(self.axis.omega, self.axis.interval)
        spectra = self.spectra(self.waves(fit.layer), ghosted) * wavelet
        return self.axis.inverse(spectra)[:, self.lead :].astype(np.float32)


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


def fit_early_arrivals(
    gather: Gather,
    times: Iterable[float],
    source: SourceShape,
    water: Water,
    settings: WaterLayerSettings,
) -> LayerFit | None:
    """The water layer and wavelet that explain the near traces' early part, if any do.

    Args:
        gather: With its depths. Whether it has ghosts and a direct wave is found from the fit.
        times: Where to start the search for the two-way time, in s.
    """
    band, geometry = measure_band(gather.traces, gather.interval), gather.geometry
    distances, period = abs(geometry.offset), band.period
    rows = nearest(distances)
    rows = rows[distances[rows] < distances.min() + settings.aperture * water.velocity * period]
    near = gather[rows[at_most(settings.traces, len(rows))]]
    crossing = abs(near.geometry.offset) / water.velocity
    near = near.with_traces(near.traces[:, near.times < 1.3 * crossing.max() + 10 * period])
    if not near.traces.any():
        return None
    response = LayerResponse(near, source, water, band.top(45))
    axis, size = response.axis, float(abs(near.traces).max())
    reference = impulse_response(near.geometry, axis.omega, source, water) * response.band
    weights = np.sqrt(crossing + period)[:, None] * ramp((near.times[-1] - near.times) / period / 3)
    plain = FrequencyAxis(near.samples, near.interval, 0, axis.top, 1.5, 0)
    data = plain.forward((weights * near.traces / size).astype(np.float32))

    def solve(waves: Array, ghosted: bool, direct: bool) -> tuple[Array, Array]:
        spectra = response.spectra(waves, ghosted)
        traces = axis.inverse(spectra + reference if direct else spectra)[:, response.lead :]
        model = plain.forward((weights * traces).astype(np.float32))
        wavelet = best_factor(model, data, axis=0)
        return (data - model * wavelet).astype(np.complex64).view(np.float32), wavelet

    # The reflectivity matters least to the early arrivals, so the search starts from a usual one.
    layers = [WaterLayer(t, 0.35, v * water.velocity) for t in times for v in settings.velocities]
    layers = [layer for layer in layers if layer.time * water.velocity > 2 * max(response.depths)]
    if not layers:
        return None
    states = [(False, False), *[(True, False), (True, True)] * all(response.depths)]
    misfits = np.array(
        [
            [np.linalg.norm(solve(waves, *state)[0]) for state in states]
            for waves in map(response.waves, layers)
        ]
    )

    def refined(starts: list[WaterLayer], state: tuple[bool, bool]) -> _Trial:
        def residual(trial: WaterLayer) -> Array:
            return solve(response.waves(trial), *state)[0]

        start = min(starts, key=lambda each: float(np.linalg.norm(residual(each))))
        layer = refine(start, residual, water, period, settings)
        left, spectrum = solve(response.waves(layer), *state)
        return float(np.sum(left**2) / power_of(data).sum()), layer, state, spectrum

    # In very shallow water a slightly deeper seabed can stand in for a direct wave.
    least = misfits.min(axis=0)
    rivals = np.flatnonzero(least <= settings.rival * least.min()).tolist()
    trials = [refined([layers[misfits[:, n].argmin()]], states[n]) for n in rivals]
    best = min(trials, key=lambda trial: trial[0])
    if settings.bed_times and settings.bed_misfits[0] < best[0] < settings.bed_misfits[1]:
        # Faster beds not far below guide waves too.
        top = layers[misfits[:, states.index(best[2])].argmin()]
        bases = product(period * np.array(settings.bed_times), settings.bed_velocities)
        beds = [replace(top, base=(float(t), v * top.velocity)) for t, v in bases]
        bedded = refined(beds, best[2])
        best = bedded if settings.bed_gain * bedded[0] < best[0] else best
    misfit, layer, (ghosted, direct), spectrum = best
    # With a free wavelet, a wrong layer can fit one strong event, but seldom with a real seabed.
    if not (misfit < settings.misfit and layer.relative_density(water) > settings.lightest):
        return None
    early, late = (round(reach * period / near.interval) for reach in settings.wavelet)
    taper = np.interp(plain.frequencies, axis.frequencies, response.band)
    series = np.roll(fft.irfft(size * spectrum * taper, plain.length), early)[: early + late]
    series = series * end_taper(len(series), early / 2, late / 3)
    wavelet = Wavelet(series, near.interval, -early * near.interval)
    return LayerFit(layer, wavelet, ghosted, direct, misfit)


def refine(
    layer: WaterLayer,
    residual: Callable[[WaterLayer], Array],
    water: Water,
    period: float,
    settings: WaterLayerSettings,
) -> WaterLayer:
    """The nearby layer that leaves the least sum of squares in `residual`."""
    from scipy.optimize import least_squares  # It takes a third of a second to import.

    start = np.array([layer.time, layer.reflectivity, layer.velocity, *(layer.base or ())])
    slowest, used = 1.005 * water.velocity, slice(len(start))
    scales = np.array([period / 4, 0.3, water.velocity / 5, period, water.velocity / 5])[used]
    bounds = np.array([[layer.time / 2, 0, slowest, 0, slowest], [np.inf, 0.9, 6000, np.inf, 6000]])
    bounds = bounds[:, used] / scales

    def layer_at(x: Array) -> WaterLayer:
        time, reflectivity, velocity, *base = (x * scales).tolist()
        return WaterLayer(time, reflectivity, velocity, (base[0], base[1]) if base else None)

    size = float(np.linalg.norm(residual(layer))) or 1
    fit = least_squares(
        lambda x: residual(layer_at(x)).ravel().astype(float) / size,
        np.clip(start / scales, *bounds),
        bounds=bounds,
        diff_step=2e-3,
        max_nfev=settings.iterations * (2 if layer.base else 1),
    )
    return layer_at(fit.x)
