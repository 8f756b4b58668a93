"""Fitting a shallow water layer, the beds under it and the wavelet to a shot's early arrivals.

The wavelet is solved for at each frequency, so only the earth is searched: first as one
half-space, then as thin beds.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from seisproc.gather import Array, Gather, SourceShape, Water, Wavelet
from seisproc.methods.prepare.band import Band, measure_band
from seisproc.methods.prepare.reference_wave import impulse_response
from seisproc.methods.prepare.settings import FASTEST_LAYER, WaterLayerSettings
from seisproc.methods.prepare.water_layer import LayerFit, LayerResponse, WaterLayer
from seisproc.numerics import fft
from seisproc.numerics.division import best_factor, power_of
from seisproc.numerics.selection import at_most, nearest
from seisproc.numerics.smoothing import running_mean
from seisproc.numerics.spectrum import FrequencyAxis
from seisproc.numerics.taper import end_taper, ramp

# As a multiple of the water's velocity, so that there is a critical angle.
SLOWEST_BED = 1.005


class _State(NamedTuple):
    """What the traces hold besides the up-going waves."""

    ghosted: bool
    direct: bool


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
    band = measure_band(gather.traces, gather.interval)
    # The reflectivity matters least to the early arrivals, so the search starts from a usual one.
    starts = [WaterLayer(t, 0.35, v * water.velocity) for t in times for v in settings.velocities]
    deepest = max(gather.geometry.usual_depths)
    starts = [layer for layer in starts if layer.time * water.velocity > 2 * deepest]

    def widening(fractions: Sequence[float]) -> Iterator[LayerFit]:
        """Fits over these fractions of the aperture, each from the last, while they hold."""
        layer = None
        for fraction in fractions:
            near = _early_part(gather, fraction, water, band.period, settings)
            if not (starts and near.traces.any()):
                return
            arrivals = _Arrivals(near, source, water, band, settings)
            if layer is None:
                misfit, layer, state = arrivals.best_half_space(starts)
                if misfit > settings.half_space_misfit * np.sqrt(fraction):
                    return
            if settings.beds:  # Without them there is only one fraction.
                layer = arrivals.with_beds(layer, state)
                misfit = arrivals.misfit(layer, state)
            # With a free wavelet a wrong layer can fit one event, but seldom with a real seabed.
            if not (misfit < settings.misfit and layer.relative_density(water) > settings.lightest):
                return
            if fraction > 0.5:  # Almost any layer fits a few traces.
                yield LayerFit(layer, arrivals.wavelet(layer, state), *state, misfit)

    fits = list(widening([1.0]))
    if settings.beds and not (fits and fits[0].misfit < settings.close_misfit):
        # A hard bed outshines the seabed at wide angles. It is found by working down to it.
        fits += list(widening(settings.stages))[-1:]
    return min(fits, key=lambda fit: fit.misfit, default=None)


def _early_part(
    gather: Gather, fraction: float, water: Water, period: float, settings: WaterLayerSettings
) -> Gather:
    """The early arrivals over this `fraction` of the aperture."""
    distances = abs(gather.geometry.offset)
    rows, reach = nearest(distances), fraction * settings.aperture * water.velocity * period
    rows = rows[distances[rows] < distances.min() + reach]
    near = gather[rows[at_most(settings.traces, len(rows))]]
    end = 1.3 * distances[rows].max() / water.velocity + 10 * np.sqrt(fraction) * period
    return near.with_traces(near.traces[:, near.times < end])


class _Arrivals:
    """The weighted spectra (traces, frequencies) of the early arrivals, and those of any layer."""

    def __init__(
        self,
        near: Gather,
        source: SourceShape,
        water: Water,
        band: Band,
        settings: WaterLayerSettings,
    ) -> None:
        self.water, self.period, self.settings = water, band.period, settings
        self.response = LayerResponse(near, source, water, band.top(45))
        omega, top = self.response.axis.omega, self.response.axis.top
        self.reference = impulse_response(near.geometry, omega, source, water) * self.response.band
        spreading = np.sqrt(abs(near.geometry.offset) / water.velocity + self.period)[:, None]
        self.weights = (spreading * ramp((near.times[-1] - near.times) / self.period / 3)).astype(
            np.float32
        )
        self.axis = FrequencyAxis(near.samples, near.interval, 0, top, 1.5, 0)
        self.size = float(abs(near.traces).max())
        self.data = self.axis.forward((self.weights * near.traces / self.size).astype(np.float32))

    def model(self, waves: Array, state: _State) -> Array:
        """Waves (..., k, frequencies) of a unit impulse, windowed as the data are."""
        spectra = self.response.spectra(waves, state.ghosted)
        traces = self.response.axis.inverse(spectra + self.reference if state.direct else spectra)
        return self.axis.forward(self.weights * traces[..., self.response.lead :])

    def residual(self, waves: Array, state: _State) -> Array:
        """What they leave of the data, with the best wavelet."""
        model = self.model(waves, state)
        return (self.data - model * best_factor(model, self.data, axis=0)).astype(np.complex64)

    def misfit(self, layer: WaterLayer, state: _State) -> float:
        """The fraction of the data's energy that is left."""
        left = self.residual(self.response.waves(layer), state)
        return float(power_of(left).sum() / power_of(self.data).sum())

    def best_half_space(self, starts: list[WaterLayer]) -> tuple[float, WaterLayer, _State]:
        """The least misfit from these starts, with its layer and state."""
        states = [_State(False, False)]
        if all(self.response.depths):
            states += [_State(True, False), _State(True, True)]
        misfits = np.array(
            [
                [np.linalg.norm(self.residual(waves, state)) for state in states]
                for waves in map(self.response.waves, starts)
            ]
        )

        def refined(n: int) -> tuple[float, WaterLayer, _State]:
            def residual(layer: WaterLayer) -> Array:
                return self.residual(self.response.waves(layer), states[n]).view(np.float32)

            start = starts[misfits[:, n].argmin()]
            layer = refine(start, residual, self.water, self.period, self.settings)
            return self.misfit(layer, states[n]), layer, states[n]

        # In very shallow water a slightly deeper seabed can stand in for a direct wave.
        least = misfits.min(axis=0)
        rivals = np.flatnonzero(least <= self.settings.rival * least.min()).tolist()
        return min(map(refined, rivals), key=lambda rival: rival[0])

    def with_beds(self, start: WaterLayer, state: _State) -> WaterLayer:
        """The likeliest velocities in depth, given that each bed's is much like the last one's.

        The ghosts leave little of the low frequencies, and those reach deepest. Without the beds,
        their reflections would pass for a tail of the wavelet.
        """
        settings, beds = self.settings, self.settings.beds
        # The unknowns of `WaterLayer.linearised`, and their bounds.
        density, slowest = start.relative_density(self.water), SLOWEST_BED * self.water.velocity
        deeper = start.deeper or (beds - 1) * [start.velocity]
        x = np.array([start.time, start.loss, *np.log([density, start.velocity, *deeper])])
        least = np.array([start.time / 2, 0, *np.log([1] + beds * [slowest])])
        greatest = np.array([np.inf, 0.1, *np.log([4] + beds * [FASTEST_LAYER])])
        contrasts = np.diff(np.eye(len(x))[3:], axis=0) / settings.bed_contrast
        contrasts[0] *= 10  # A top bed so thin would only make up for an error in the depth.
        (left, changes), damping = self._linearised(x, state), 1e-3
        # Levenberg and Marquardt's method. The weights change, so no library's can be used.
        for _ in range(settings.bed_iterations):
            weights = self._weights(left)
            # A contrast that is already great costs less to enlarge, so a hard bed keeps its edges.
            prior = contrasts.T / np.hypot(1, contrasts @ x) @ contrasts
            jacobian = (changes * weights).view(np.float32).reshape(len(x), -1).astype(float)
            normal = jacobian @ jacobian.T + prior
            downhill = jacobian @ (left * weights).view(np.float32).ravel() - prior @ x
            step = np.linalg.solve(normal + damping * np.diag(normal.diagonal()), downhill)
            trial = np.clip(x + step, least, greatest)
            tried = self._linearised(trial, state)
            before, after = (
                power_of(each * weights).sum() + at @ prior @ at
                for each, at in ((left, x), (tried[0], trial))
            )
            if after < before:
                x, (left, changes) = trial, tried
                if after > (1 - settings.bed_gain) * before:
                    break
            damping *= 0.1 if after < before else 30
        return self._layer(x)

    def _layer(self, unknowns: Array) -> WaterLayer:
        time, loss = unknowns[:2].tolist()
        density, velocity, *deeper = np.exp(unknowns[2:]).tolist()
        impedance = density * velocity / self.water.velocity
        reflectivity = (impedance - 1) / (impedance + 1)
        bed_time = self.settings.bed_time * self.period
        return WaterLayer(time, reflectivity, velocity, tuple(deeper), bed_time, loss)

    def _linearised(self, unknowns: Array, state: _State) -> tuple[Array, Array]:
        """The residual, and how fast each unknown takes from it."""
        waves, derivatives = self.response.linearised(self._layer(unknowns))
        model = self.model(waves, state)
        wavelet = best_factor(model, self.data, axis=0).astype(np.complex64)
        changes = self.model(derivatives, state._replace(direct=False))
        # A change that the wavelet can make up for is none (Kaufman's variable projection).
        changes -= model * best_factor(model[None], changes, axis=1)[:, None]
        return (self.data - model * wavelet).astype(np.complex64), changes * wavelet

    def _weights(self, left: Array) -> Array:
        """For each frequency, the inverse size of this residual."""
        dominant = self.axis.length * self.axis.interval / self.period
        power = running_mean(power_of(left).mean(axis=0), dominant / 8)
        return 1 / np.sqrt(power + self.settings.water_level * power.max(), dtype=np.float32)

    def wavelet(self, layer: WaterLayer, state: _State) -> Wavelet:
        response, interval = self.response, self.axis.interval
        spectrum = best_factor(self.model(response.waves(layer), state), self.data, axis=0)
        spectrum *= np.interp(self.axis.frequencies, response.axis.frequencies, response.band)
        early, late = (round(reach * self.period / interval) for reach in self.settings.wavelet)
        series = np.roll(fft.irfft(self.size * spectrum, self.axis.length), early)[: early + late]
        return Wavelet(
            series * end_taper(len(series), early / 2, late / 3), interval, -early * interval
        )


def refine(
    layer: WaterLayer,
    residual: Callable[[WaterLayer], Array],
    water: Water,
    period: float,
    settings: WaterLayerSettings,
) -> WaterLayer:
    """The nearby water layer over a half-space that leaves the least squares in `residual`."""
    from scipy.optimize import least_squares

    scales = np.array([period / 4, 0.3, water.velocity / 5])
    least = [layer.time / 2, 0, SLOWEST_BED * water.velocity]
    bounds = np.array([least, [np.inf, 0.9, FASTEST_LAYER]]) / scales
    size = float(np.linalg.norm(residual(layer))) or 1
    fit = least_squares(
        lambda x: residual(WaterLayer(*(x * scales).tolist())).ravel().astype(float) / size,
        np.clip([layer.time, layer.reflectivity, layer.velocity] / scales, *bounds),
        bounds=bounds,
        diff_step=2e-3,
        max_nfev=settings.iterations,
    )
    return WaterLayer(*(fit.x * scales).tolist())
