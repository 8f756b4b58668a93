"""The source wavelet from the reference wave: Wu (2017), section 6.2."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

import numpy as np

from seisproc.gather import Array, Gather, Geometry, SourceShape, Water, Wavelet
from seisproc.methods.deghosting.cable import Cable, has_angles
from seisproc.methods.deghosting.green import scattered_pressure, upgoing_pressure
from seisproc.methods.deghosting.record import FITTED, Record
from seisproc.methods.prepare.arrivals import REFLECTION, onsets
from seisproc.methods.prepare.reference_wave import (
    distance,
    impulse_response,
    passes_below,
    without_reference_wave,
)
from seisproc.methods.prepare.shot import Shot
from seisproc.numerics.division import power_of
from seisproc.numerics.selection import nearest
from seisproc.numerics.smoothing import triangle_mean
from seisproc.numerics.spectrum import FrequencyAxis, phasor
from seisproc.numerics.taper import end_taper, ramp

# The traces fitted, and those on which reflections are told apart by Vz.
FITTED_TRACES, GREEN_TRACES = 24, 96
# A wavelet may begin this long, in s, before time zero.
LEAD = 0.1
# The wavelet ends where its wave last has this many times the power of what it leaves.
CLEARANCE = 2.0
# Each pass of Green's theorem works on what the last one's wavelet leaves.
PASSES = 3
# A reference wave that leaves less than the first fraction of the energy can be nothing else, and
# one that leaves more than the second fits poorly.
EXACT_MISFIT, POOR_MISFIT = 1e-3, 0.2
# The relative power that the fit of reflections by their moveout need not explain.
MOVEOUT_DAMPING = 1e-5
# The part before time zero is dropped if it has less than this fraction of the energy.
NEGLIGIBLE_LEAD = 1e-3
# The wavelet is cut where it stays below this fraction of its peak.
SILENCE = 1e-5


@dataclass(frozen=True)
class WaveletFit:
    """A wavelet, and how it was found.

    Attributes:
        misfit: The fraction of the energy that its reference wave leaves, while that wave lasts.
        separation: How reflections were told from that wave. With "none" they overlap it from the
            start, and may have been taken for part of the wavelet.
    """

    wavelet: Wavelet
    misfit: float
    separation: Literal["Green's theorem", "arrival time", "moveout", "none"] = "none"

    @property
    def is_sound(self) -> bool:
        """Whether its reference wave explains the near traces, and owes nothing to reflections."""
        return self.misfit < (EXACT_MISFIT if self.separation == "none" else POOR_MISFIT)


def estimate_wavelet(
    pressure: Gather,
    vz: Gather | None = None,
    *,
    source: SourceShape = "point",
    water: Water = Water(),
    length: float = 1.0,
) -> WaveletFit:
    """The source wavelet, without its ghost, from the near traces of one cable (Wu (2017), 6.2).

    Args:
        pressure: Raw, in Pa, with its direct wave. The wavelet's size rests on both depths.
        vz: In m/s, positive down. It lets Green's theorem remove overlapping reflections
            (equation 6.1), if the cable passes below the source.
        source: The source's shape: a "point", or a "line" (as in 2D modelling).
        water: The water's velocity (m/s) and density (kg/m3).
        length: The wavelet runs from -0.1 s to this time. It is zero from where its wave sinks
            into what else is there.

    Example:
        >>> fit = methods.estimate_wavelet(seisproc.read("sample_data/cable_shot.sgy")[0])
        >>> fit.wavelet.interval, bool(fit.misfit < 0.1)
        (0.004, True)
    """
    order = nearest(pressure.geometry.offset, GREEN_TRACES)
    near = pressure[order]
    fit = _fit(near, source, water, length)

    def refit(gather: Gather, scattered: Array) -> WaveletFit:
        return _fit(gather.with_traces(gather.traces - scattered), source, water, length)

    geometry = near.geometry
    if vz is not None and passes_below(geometry) and has_angles(geometry.offset):
        cable = Cable(near, source, water)
        for _ in range(PASSES):
            # With most of the reference wave gone, its sharp near field cannot alias.
            rest = without_reference_wave(near, fit.wavelet, source, water)
            rest_vz = without_reference_wave(vz[order], fit.wavelet, source, water, "vz")
            fit = refit(
                near, scattered_pressure(cable, upgoing_pressure(cable, rest, rest_vz), near)
            )
        return replace(fit, separation="Green's theorem")

    if (mute := Shot.of(near, water).direct_wave_mute) is None:
        return fit
    seabed = near.times[np.argmax(mute[:FITTED_TRACES] > 0.5, axis=1)]
    direct = distance(geometry[:FITTED_TRACES]) / water.velocity
    end = fit.wavelet.times[np.flatnonzero(fit.wavelet.amplitudes).max(initial=0)]
    if min(end + LEAD, length) < (seabed - direct).min() or not has_angles(geometry.offset):
        return replace(fit, separation="arrival time")
    near = near[:FITTED_TRACES]
    near = near.with_traces(near.traces[:, near.times < direct.max() + 2 * length])
    # The seabed is heard late by the time that the wavelet takes to set in.
    rise = fit.wavelet.times[
        onsets(fit.wavelet.amplitudes, Shot.of(near).period / near.interval, REFLECTION)
    ]
    echo = seabed[0] - max(rise, 0)
    depth = water.velocity * np.sqrt(max(echo**2 - direct[0] ** 2, near.interval**2))
    rest = without_reference_wave(near, fit.wavelet, source, water)
    scattered = _deep_sources(rest, depth, source, water)
    return replace(refit(near, scattered), separation="moveout")


def _deep_sources(near: Gather, depth: float, source: SourceShape, water: Water) -> Array:
    """The part of the traces that comes from `depth` m or more below the shot.

    Sources down there, which is where a flat earth's images lie, are fitted together with a
    reference wave.
    """
    record = Record.of(near, FITTED)
    deep = _image_waves(near.geometry, depth, record.axis.omega / water.velocity, source)
    covariance = deep @ deep.conj().swapaxes(1, 2)
    direct = impulse_response(near.geometry, record.axis.omega, source, water).T[..., None]
    size = np.linalg.norm(direct, axis=1, keepdims=True)
    # A great expected power leaves the reference wave free.
    free = (len(near) * direct / size) @ (len(near) * direct / size).conj().swapaxes(1, 2)
    total = covariance + 100 * free + MOVEOUT_DAMPING * len(near) * np.eye(len(near))
    spectra = covariance @ np.linalg.solve(total, record.spectra(near.traces).T[..., None])
    return record.traces(spectra[..., 0].T)


def _image_waves(geometry: Geometry, top: float, k: Array, source: SourceShape) -> Array:
    """Ghosted waves of unit power from `top` m and below: (wavenumbers, traces, sources)."""
    x, spreading = abs(geometry.offset)[:, None], 1.0 if source == "point" else 0.5
    sines = np.linspace(0, 1, len(x) + 1)[1:] * x.max() / np.hypot(x.max(), top)
    depths = x.max() * np.sqrt(1 / sines**2 - 1)
    waves = np.zeros((len(k), len(x), len(depths)), complex)
    for at_source, at_receiver in product((-1, 1), repeat=2):
        longer = at_source * geometry.source_depth + at_receiver * geometry.receiver_depth
        paths = np.hypot(x, depths + longer[:, None])
        size = at_source * at_receiver / paths**spreading
        waves += size * phasor(-k[:, None, None] * paths)
    return waves / np.sqrt(power_of(waves).mean(axis=1, keepdims=True))


def _fit(near: Gather, source: SourceShape, water: Water, length: float) -> WaveletFit:
    """Least squares at each frequency; then again, trusting the traces that fitted best."""
    near = near[:FITTED_TRACES]
    dt, period = near.interval, Shot.of(near).period
    lags = dt * np.arange(-round(LEAD / dt), round(length / dt) + 1)
    after = near.times - distance(near.geometry)[:, None] / water.velocity
    window = ramp((length - after) / period + 2) * end_taper(near.samples, 0, period / dt)
    span = max(near.times[-1], length) + LEAD - min(near.start, 0)
    axis = FrequencyAxis(near.samples, dt, near.start, padding=2 * span / (near.samples * dt))
    on_lags = FrequencyAxis(len(lags), dt, lags[0], padding=(axis.length - 0.5) / len(lags))
    response = impulse_response(near.geometry, axis.omega, source, water)
    spectra = axis.forward(near.traces.astype(float) * window)

    trust = np.ones((len(near), 1))
    for _ in range(2):
        matched = trust * response.conj()
        spectrum = np.sum(matched * spectra, axis=0) / np.sum(matched * response, axis=0).real
        model = axis.inverse(response * spectrum)
        left = (near.traces - model) ** 2
        strong, weak = (_by_lag(power, after, lags, period) for power in (model**2, left))
        clear = np.flatnonzero(strong > CLEARANCE * weak)
        end = lags[clear[-1] if len(clear) else -1]
        lasting = (after > -period) & (after <= end)
        errors = np.sum(left * lasting, axis=1, keepdims=True)
        trust = 1 / (errors + np.quantile(errors, 0.25) + 1e-100)
    amplitudes = on_lags.inverse(spectrum) * ramp(2 * (end - lags) / period)
    energy = np.sum(near.traces.astype(float) ** 2 * lasting)
    misfit = float(errors.sum() / energy) if energy else 1.0
    return WaveletFit(Wavelet(amplitudes.astype(np.float32), dt, float(lags[0])), misfit)


def _by_lag(power: Array, after: Array, lags: Array, period: float) -> Array:
    """Power summed over the traces, and over a period, at each lag behind the direct wave."""
    interval = lags[1] - lags[0]
    place = np.rint((after - lags[0]) / interval).astype(int).clip(0, len(lags))
    total = np.bincount(place.ravel(), power.ravel(), len(lags) + 1)[: len(lags)]
    return triangle_mean(total, 2 * period / interval)


class MeanWavelet:
    """Of one or more of `estimate_wavelet`'s amplitudes, which are read one at a time."""

    def __init__(self, shots: Iterable[Array], interval: float) -> None:
        total, envelope, self.count = np.zeros(1), np.zeros(1), 0
        for amplitudes in shots:
            total, envelope = total + amplitudes, np.maximum(envelope, abs(amplitudes))
            self.count += 1
        mean, lead = total / self.count, round(LEAD / interval)
        first = lead if np.sum(mean[:lead] ** 2) < NEGLIGIBLE_LEAD * np.sum(mean**2) else 0
        last = max(np.flatnonzero(envelope > SILENCE * np.max(envelope))[-1], lead) + 2
        self._kept, self._axis = slice(first, last), (interval, (first - lead) * interval)
        self.wavelet = self.cut(mean)

    def cut(self, amplitudes: Array) -> Wavelet:
        """One shot's wavelet, on the times of the mean."""
        return Wavelet(amplitudes[self._kept], *self._axis)
