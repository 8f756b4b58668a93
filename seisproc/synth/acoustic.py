"""The exact wavefield of a source in water over flat fluid layers, event by event."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import special

from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Geometry, SourceKind, Wavelet
from seisproc.numerics.spectrum import vertical_wavenumber
from seisproc.synth.model import (
    PRIMARIES,
    Component,
    Events,
    Layer,
    Part,
    check_in_top_layer,
    check_layers,
    one_source_depth,
)
from seisproc.synth.plane_waves import Reach, record, sum_plane_waves


def flat_acoustic(
    layers: Sequence[Layer],
    geometry: Geometry,
    wavelet: Wavelet,
    samples: int,
    events: Events = PRIMARIES,
    *,
    source: SourceKind = "point",
    component: Component = "pressure",
    part: Part = "total",
    start: float = 0.0,
) -> Gather:
    """Model one gather at the wavelet's sampling interval, to about -80 dB.

    Args:
        layers: The water, then the layers under it.
        geometry: Any offsets and receiver depths in the water, and one source depth.
        source: A point gives w(t - R/c)/R, a line that integrated along y, a plane w(t - z/c).
        component: "pressure" in Pa, or "vz" in m/s, positive down.
        part: Keeps only the waves that go up, or down, at the receivers.
        start: Time in s of the first sample.
    """
    check_layers(layers)
    check_marine(layers, geometry, component)
    water, source_depth = layers[0], one_source_depth(geometry)

    def reflections(k: Array, omega: Array, depths: Array) -> Array:
        q = vertical_wavenumber(k, omega / water.dispersion(omega), water.vp)
        seabed, z = layers[1].top, depths[:, None, None]
        incident = source_amplitude(source, q) * down_to_seabed(q, source_depth, seabed, events)
        reflected = incident * _reflectivity(layers, k, omega, q, events)
        up = np.exp(-1j * q * (seabed - z)) if part != "down" else 0 * z
        ghosted = part != "up" and events.receiver_ghost
        down = -np.exp(-1j * q * (seabed + z)) if ghosted else 0 * z
        if component == "vz":
            return reflected * q / (omega * water.density) * (down - up)
        return reflected * (down + up)

    def spectra(omega: Array, duration: float) -> Array:
        total = np.zeros((len(geometry), len(omega)), complex)
        if len(layers) > 1:
            nearest = 2 * layers[1].top - source_depth - geometry.receiver_depth.max()
            reach = Reach(0.97 * water.vp, max(layer.vp for layer in layers), nearest)
            total += sum_plane_waves(reflections, reach, geometry, source, omega, duration)
        if events.direct:
            total += _direct_wave(water, geometry, omega, events, source, component, part)
        return total

    return Gather(record(spectra, wavelet, samples, start), wavelet.interval, geometry, start)


def check_marine(layers: Sequence[Layer], geometry: Geometry, component: Component) -> None:
    """Refuse what a source and a cable in the water cannot record."""
    check_in_top_layer(layers, "source", geometry.source)
    check_in_top_layer(layers, "receiver", geometry.receiver)
    if component not in ("pressure", "vz"):
        raise InputError(f"A cable in water does not record {component}", "Use pressure or vz")


def source_amplitude(source: SourceKind, q: Array) -> Array:
    """The pressure of each plane wave that a unit source in water sends out."""
    return np.ones_like(q) if source == "plane" else 2 * np.pi / (1j * q)


def down_to_seabed(q: Array, source_depth: float, seabed: float, events: Events) -> Array:
    """The delay from the source to the seabed, with that of its ghost."""
    wave = np.exp(-1j * q * (seabed - source_depth))
    return wave - np.exp(-1j * q * (seabed + source_depth)) if events.source_ghost else wave


def _reflectivity(
    layers: Sequence[Layer], k: Array, omega: Array, q: Array, events: Events
) -> Array:
    """Up-going over incident pressure just above the seabed, where the wavenumber is q."""
    qs = [q, *(vertical_wavenumber(k, omega / a.dispersion(omega), a.vp) for a in layers[1:])]
    admittances = [q / layer.density for q, layer in zip(qs, layers, strict=True)]
    coefficients = [(above - below) / (above + below) for above, below in pairwise(admittances)]
    round_trips = [
        np.exp(-2j * q * (lower.top - upper.top))
        for q, (upper, lower) in zip(qs, pairwise(layers), strict=False)
    ]
    total = coefficients[-1]
    for r, round_trip in zip(coefficients[-2::-1], round_trips[:0:-1], strict=True):
        below = total * round_trip
        total = r + (1 - r * r) * (below / (1 + r * below) if events.internal_multiples else below)
    if not events.surface_multiples:
        return total
    if events.peglegs:
        return total / (1 + total * round_trips[0])
    path = np.ones_like(q)
    for r, round_trip in zip(coefficients, [*round_trips[1:], 0], strict=True):
        primary = path * r
        total = total - primary + primary / (1 + primary * round_trips[0])
        path = path * (1 - r * r) * round_trip
    return total


def _direct_wave(
    water: Layer,
    geometry: Geometry,
    omega: Array,
    events: Events,
    source: SourceKind,
    component: Component,
    part: Part,
) -> Array:
    """The source and its mirror image, in closed form: their plane-wave sums barely converge."""
    k = omega / (water.vp * water.dispersion(omega))
    across = 0.0 if source == "plane" else geometry.offset[:, None]
    total = np.zeros((len(geometry), len(omega)), complex)
    for sign in (1, -1) if events.source_ghost or events.receiver_ghost else (1,):
        below = (geometry.receiver_depth - sign * geometry.source_depth)[:, None]
        distance = np.hypot(across, below)
        if source != "plane" and not distance.all():
            raise InputError(
                "A receiver is at the source, where the direct wave is infinite",
                "Move it, or leave the direct wave out",
            )
        wave, slope = _free_space(source, k, distance)
        if component == "vz":
            cosine = np.divide(below, distance, out=np.ones_like(below), where=distance > 0)
            wave = 1j * slope * cosine / (omega * water.density)
        total += sign * wave * {"total": True, "up": below < 0, "down": below >= 0}[part]
    return total


def _free_space(source: SourceKind, k: Array, distance: Array) -> tuple[Array, Array]:
    """Pressure at a distance from a unit source, and its derivative with distance."""
    phase = k * distance
    if source == "line":
        return -1j * np.pi * special.hankel2(0, phase), 1j * np.pi * k * special.hankel2(1, phase)
    wave = np.exp(-1j * phase)
    if source == "plane":
        return wave, -1j * k * wave
    return wave / distance, -(1 + 1j * phase) * wave / distance**2
