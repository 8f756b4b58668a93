"""The reference wave, which is the direct wave and its ghost, and the wavelet in it.

See Wu (2017), section 6.2.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from seisproc.gather import Array, Gather, Water, Wavelet
from seisproc.methods.band import measure_band
from seisproc.methods.separation.marine.cable import Cable, has_angles
from seisproc.methods.separation.marine.green import scattered_pressure
from seisproc.numerics.spectrum import FrequencyAxis
from seisproc.numerics.taper import fade, ramp

Shape = Literal["point", "line"]

# The traces fitted, and those on which Green's theorem finds the scattered wave under them.
NEAR_TRACES, GREEN_TRACES = 24, 96
# A wavelet may begin this long, in s, before time zero.
LEAD = 0.1
# The wavelet ends where its wave last has this many times the power of what it leaves.
CLEARANCE = 2.0
# Each pass of Green's theorem leaves about the square of the last one's error.
PASSES = 3


@dataclass(frozen=True)
class WaveletFit:
    """A wavelet, and how it was found.

    Attributes:
        misfit: The share of the energy that its reference wave leaves, while that wave lasts.
        separated: Whether Green's theorem removed the reflections first.
    """

    wavelet: Wavelet
    misfit: float
    separated: bool


def reference_wave(
    like: Gather,
    wavelet: Wavelet,
    source: Shape = "point",
    water: Water = Water(),
    component: Literal["pressure", "vz"] = "pressure",
) -> Array:
    """The field (traces, samples) of the source in water with no bottom, at the traces of `like`."""
    lead = max(int(np.ceil((like.start - wavelet.start) / like.interval)), 0)
    axis = FrequencyAxis(like.samples + lead, like.interval, like.start - lead * like.interval)
    heard = _distances(like)[0] / water.velocity + wavelet.start < like.times[-1]
    traces = np.zeros(like.traces.shape)
    response = _response(like[heard], axis.omega, source, water, component)
    traces[heard] = axis.inverse(response * wavelet.spectrum(axis.omega, like.interval))[:, lead:]
    return traces


def estimate_wavelet(
    pressure: Gather,
    vz: Gather | None = None,
    source: Shape = "point",
    water: Water = Water(),
    length: float = 1.0,
) -> WaveletFit:
    """The wavelet from -LEAD to `length` s, from the near traces of one cable.

    It is zero from where its wave sinks into what else is there. Vz lets Green's theorem remove
    overlapping reflections first (equation 6.1), if the cable passes below the source: further
    away, a reference wave cannot be told from a grazing reflection and its ghost.
    """
    order = np.argsort(abs(pressure.geometry.offset), kind="stable")[:GREEN_TRACES]
    near = pressure[order]
    fit = _fit(near[:NEAR_TRACES], source, water, length)
    geometry = near.geometry
    depth = geometry.receiver_depth[0]
    below = depth > geometry.source_depth[0] and abs(geometry.offset[0]) < depth
    if vz is None or not below or not has_angles(geometry.offset):
        return fit
    cable = Cable(near, source, water)
    for _ in range(PASSES):
        # With most of the reference wave gone, its sharp near field cannot alias.
        p, v = (
            gather.with_traces(
                gather.traces - reference_wave(near, fit.wavelet, source, water, kind)
            )
            for gather, kind in zip((near, vz[order]), ("pressure", "vz"), strict=True)
        )
        reference = near.with_traces(near.traces - scattered_pressure(cable, p, v))
        fit = _fit(reference[:NEAR_TRACES], source, water, length)
    return WaveletFit(fit.wavelet, fit.misfit, separated=True)


def _fit(near: Gather, source: Shape, water: Water, length: float) -> WaveletFit:
    """Least squares at each frequency; then again, trusting the traces that fitted best."""
    dt, period = near.interval, measure_band(near.traces, near.interval).period
    lead = round(LEAD / dt)
    lags = dt * np.arange(-lead, round(length / dt) + 1)
    delays = _distances(near)[0][:, None] / water.velocity
    after = near.times - delays
    window = ramp((length - after) / period + 2) * fade(near.samples, 0, period / dt)
    span = max(near.times[-1], length) + LEAD - min(near.start, 0)
    axis = FrequencyAxis(near.samples, dt, near.start, padding=2 * span / (near.samples * dt))
    response = _response(near, axis.omega, source, water, "pressure")
    spectra = axis.forward(near.traces.astype(float) * window)
    on_lags = FrequencyAxis(len(lags), dt, lags[0], padding=(axis.length - 0.5) / len(lags))
    place = np.rint((after - lags[0]) / dt).astype(int).clip(0, len(lags))

    trust = np.ones((len(near), 1))
    for _ in range(2):
        matched = trust * response.conj()
        spectrum = np.sum(matched * spectra, axis=0) / np.sum(matched * response, axis=0).real
        model = axis.inverse(response * spectrum)
        left = (near.traces - model) ** 2
        strong, weak = (_by_lag(x, place, len(lags), period / dt) for x in (model**2, left))
        clear = np.flatnonzero(strong > CLEARANCE * weak)
        end = lags[clear[-1] if len(clear) else -1]
        lasting = (after > -period) & (after <= end)
        errors = np.sum(left * lasting, axis=1, keepdims=True)
        trust = 1 / (errors + np.quantile(errors, 0.25) + np.finfo(float).tiny ** 0.5)
    amplitudes = on_lags.inverse(spectrum) * ramp((end - lags) / period * 2)
    energy = np.sum(near.traces.astype(float) ** 2 * lasting)
    misfit = float(errors.sum() / energy) if energy else 1.0
    return WaveletFit(Wavelet(amplitudes.astype(np.float32), dt, lags[0]), misfit, False)


def _by_lag(power: Array, place: Array, count: int, width: float) -> Array:
    """Power summed over the traces at each lag behind the direct wave, and over `width` lags."""
    total = np.bincount(place.ravel(), power.ravel(), count + 1)[:count]
    return np.convolve(total, np.hanning(min(2 * int(width) + 3, count)), "same")


def _distances(gather: Gather) -> tuple[Array, Array]:
    """From the source to each receiver, and from its image; none is let come within 0.1 m."""
    geometry = gather.geometry
    direct, ghost = (
        np.hypot(geometry.offset, geometry.receiver_depth + sign * geometry.source_depth)
        for sign in (-1, 1)
    )
    return np.maximum(direct, 0.1), np.maximum(ghost, 0.1)


def _response(gather: Gather, omega: Array, source: Shape, water: Water, component: str) -> Array:
    """The reference wave of a unit impulse, (traces, frequencies)."""
    geometry, k = gather.geometry, omega / water.velocity
    total = np.zeros((len(gather), len(omega)), complex)
    for sign, distance in zip((1, -1), _distances(gather), strict=True):
        r = distance[:, None]
        if component == "pressure":
            wave = (
                np.exp(-1j * k * r) / r
                if source == "point"
                else -1j * np.pi * special.hankel2(0, k * r)
            )
        else:
            if source == "point":
                falling = np.exp(-1j * k * r) * (1j * k + 1 / r) / r
            else:
                falling = -1j * np.pi * k * special.hankel2(1, k * r)
            cosine = (geometry.receiver_depth - sign * geometry.source_depth)[:, None] / r
            wave = falling * cosine / (1j * omega * water.density)
        total += sign * wave
    return total
