"""Marine records over dipping or gently folded interfaces, by ray theory."""

from collections.abc import Iterator, Sequence
from itertools import groupby, product

import numpy as np

from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Geometry, SourceKind, Wavelet
from seisproc.numerics import fft
from seisproc.synth.acoustic import check_marine, flat_acoustic
from seisproc.synth.folds import trace_folded_rays
from seisproc.synth.model import PRIMARIES, Component, Events, Layer, check_layers
from seisproc.synth.rays import Path, Rays, trace_rays

# Bouncing up a wedge is quicker than bouncing vertically, by no more than this in practice.
WEDGE_SHORTCUT = 0.8
# Arrivals are placed on a grid this much finer than the samples, as cubic B-splines.
OVERSAMPLING = 4
# Traces modelled at once, and rays traced at once: few enough to stay in the cache.
BLOCK_TRACES, BLOCK_RAYS = 256, 2048


def dipping_acoustic(
    layers: Sequence[Layer],
    geometry: Geometry,
    wavelet: Wavelet,
    samples: int,
    events: Events = PRIMARIES,
    *,
    source: SourceKind = "point",
    component: Component = "pressure",
    start: float = 0.0,
    weakest: float = 1e-3,
) -> Gather:
    """Model traces between any positions in the water. Arguments are as for `flat_acoustic`.

    Times are exact. Amplitudes are the high-frequency limit, so there are no head waves and no
    diffractions from pinch-outs. A line source lies along y. Multiples whose reflection
    coefficients multiply to less than `weakest` times the largest one are left out: their number
    grows exponentially with time, and sets the cost.
    """
    check_layers(layers, may_dip=True)
    check_marine(layers, geometry, component)
    _check_ray_model(layers, geometry, source)
    traces = np.empty((len(geometry), samples), np.float32)
    for first in range(0, len(geometry), BLOCK_TRACES):
        block = slice(first, first + BLOCK_TRACES)
        latest = start + samples * wavelet.interval - wavelet.start
        paths = _paths(layers, geometry[block], events, latest, weakest)
        time, amplitude = _arrivals(layers, geometry[block], events, paths, source, component)
        traces[block] = _seismograms(time - start, amplitude, wavelet, samples, source)
    for depth in np.unique(geometry.source_depth) if events.direct else ():
        rows = geometry.source_depth == depth
        traces[rows] += flat_acoustic(
            layers[:1], geometry[rows], wavelet, samples, events,
            source=source, component=component, start=start,
        ).traces  # fmt: skip
    return Gather(traces, wavelet.interval, geometry, start)


def true_picks(layers: Sequence[Layer], midpoints: Array, offset: float) -> tuple[Array, Array]:
    """Zero-offset times (s) and stacking velocities (m/s), each (midpoints, interfaces).

    The velocity is that of the hyperbola which meets the primary at `offset` m along x; over flat
    layers it tends to the RMS velocity as the offset shrinks. Times count from the sea surface.
    """
    surface = midpoints * [1, 1, 0]

    def times(half: float) -> Array:
        ends = surface - [half, 0, 0], surface + np.array([half, 0, 0])
        paths = map(_primary, range(1, len(layers)))
        return np.column_stack([_trace(layers, [path], *ends).time[0] for path in paths])

    near, far = times(0), times(offset / 2)
    return near, offset / np.sqrt(far**2 - near**2)


def _trace(layers: Sequence[Layer], paths: Sequence[Path], source: Array, receiver: Array) -> Rays:
    tracer = trace_folded_rays if any(layer.fold for layer in layers) else trace_rays
    return tracer(layers, paths, source, receiver)


def _check_ray_model(layers: Sequence[Layer], geometry: Geometry, source: SourceKind) -> None:
    if len(layers) < 2:
        raise InputError("There is no interface to reflect a ray", "Add a layer under the water")
    if any(np.isfinite(layer.q) for layer in layers):
        raise InputError("Rays are modelled without absorption", "Take q out of the layers")
    if source == "plane":
        raise InputError("Rays need a point or line source", "Use one, or flat layers")
    across = np.any(geometry.source[:, 1] != geometry.receiver[:, 1])
    needs_2d = source == "line" or any(layer.fold for layer in layers)
    if needs_2d and (across or any(layer.dip_y for layer in layers)):
        what = "A line source" if source == "line" else "A fold"
        raise InputError(f"{what} needs a 2D model", "Take away crossline dips and offsets")
    if (crossed := _least_thickness(layers, geometry) <= 0).any():
        raise InputError(
            f"Layer {crossed.argmax() + 1} pinches out under the survey",
            "Lessen the dips, thicken the layer or shorten the survey",
        )


def _least_thickness(layers: Sequence[Layer], geometry: Geometry) -> Array:
    positions = np.vstack([geometry.source, geometry.receiver])
    return np.diff([layer.depth_at(positions) for layer in layers], axis=0).min(axis=1)


def _primary(interface: int) -> Path:
    down = [(i, i) for i in range(1, interface)]
    return (*down, *((i, i - 1) for i in range(interface, 0, -1)))


def _paths(
    layers: Sequence[Layer], geometry: Geometry, events: Events, latest: float, weakest: float
) -> list[Path]:
    """Every path that may arrive by `latest` s and is strong enough to matter."""
    impedance = np.array([layer.vp * layer.density for layer in layers])
    velocity = np.array([layer.vp for layer in layers])
    # Velocity contrasts reflect at an angle even where the impedances match.
    strengths = np.maximum(*(abs(np.diff(v) / (v[1:] + v[:-1])) for v in (impedance, velocity)))
    strength = [1.0, *strengths]
    crossing = WEDGE_SHORTCUT * _least_thickness(layers, geometry) / velocity[:-1]
    way_out = np.cumsum(crossing)
    head_start = (geometry.source_depth.max() + geometry.receiver_depth.max()) / velocity[0]

    def descend(path: Path, layer: int, time: float, size: float) -> Iterator[Path]:
        """Go down from the top of `layer`, reflect at each interface below, and rise."""
        for interface in range(layer + 1, len(layers)):
            time += crossing[interface - 1]
            if time + way_out[interface - 1] > latest + head_start:
                return
            reflected = size * strength[interface]
            if size == 1 or reflected > weakest * strengths.max():
                yield from rise((*path, (interface, interface - 1)), interface - 1, time, reflected)
            path = (*path, (interface, interface))

    def rise(path: Path, layer: int, time: float, size: float) -> Iterator[Path]:
        """Go up from the base of `layer` to the receiver, turning down wherever allowed."""
        for interface in range(layer, 0, -1):
            time += crossing[interface]
            if events.internal_multiples:
                turned = (*path, (interface, interface))
                yield from descend(turned, interface, time, size * strength[interface])
            path = (*path, (interface, interface - 1))
        yield path
        if events.surface_multiples:
            yield from descend((*path, (0, 0)), 0, time + crossing[0], size)

    return [path for path in descend((), 0, 0.0, 1.0) if events.peglegs or not _is_pegleg(path)]


def _is_pegleg(path: Path) -> bool:
    trips = {tuple(hits) for deep, hits in groupby(path, lambda hit: hit[0] > 0) if deep}
    return (0, 0) in path and trips != {_primary(max(path)[0])}


def _arrivals(
    layers: Sequence[Layer],
    geometry: Geometry,
    events: Events,
    paths: list[Path],
    source: SourceKind,
    component: Component,
) -> tuple[Array, Array]:
    """Times and complex amplitudes, each (arrivals, traces). A ghost has a mirrored end."""
    size = max(1, BLOCK_RAYS // len(geometry))
    alike = [list(group) for _, group in groupby(sorted(paths, key=len), len)]
    batches = [group[i : i + size] for group in alike for i in range(0, len(group), size)]
    ghosts = events.source_ghost, events.receiver_ghost
    source_sides, receiver_sides = ([1, -1] if ghost else [1] for ghost in ghosts)
    times, amplitudes = [np.empty((0, len(geometry)))], [np.empty((0, len(geometry)), complex)]
    for batch, source_side, receiver_side in product(batches, source_sides, receiver_sides):
        ends = geometry.source * [1, 1, source_side], geometry.receiver * [1, 1, receiver_side]
        rays = _trace(layers, batch, *ends)
        amplitude = source_side * receiver_side * rays.amplitude
        if source == "line":
            amplitude *= np.sqrt(2 * np.pi * rays.crossline_spread)
        if component == "vz":
            amplitude *= receiver_side * rays.vertical_slowness / layers[0].density
        times.append(rays.time)
        amplitudes.append(amplitude)
    return np.vstack(times), np.vstack(amplitudes)


def _seismograms(
    time: Array, amplitude: Array, wavelet: Wavelet, samples: int, source: SourceKind
) -> Array:
    """Sum the wavelet at each arrival; times count from the first sample."""
    interval, count = wavelet.interval, time.shape[1]
    # The tails of a line source and of total reflections need room beyond the wavelet's length.
    length = fft.fast_length(int(1.25 * samples) + 2 * len(wavelet.amplitudes))
    fine = OVERSAMPLING * length
    heard = (time + wavelet.start < samples * interval) & (time + wavelet.times[-1] > 0)
    cell, u = np.divmod(time[heard] * OVERSAMPLING / interval, 1)
    spline = np.array([(1 - u) ** 3, 4 - 3 * u**2 * (2 - u), 4 - 3 * (1 - u) ** 2 * (1 + u), u**3])
    slots = np.nonzero(heard)[1] * fine + (cell.astype(int) + np.arange(-1, 3)[:, None]) % fine
    spikes = np.zeros(count * fine, np.complex64)
    np.add.at(spikes, slots.ravel(), (spline / 6 * amplitude[heard]).astype(np.complex64).ravel())

    cycles = np.fft.rfftfreq(length)
    omega = 2 * np.pi * cycles / interval
    shape = wavelet.spectrum(omega, interval) / np.sinc(cycles / OVERSAMPLING) ** 4
    if source == "line":
        shape[0], shape[1:] = 0, shape[1:] / np.sqrt(1j * omega[1:])
    spectra = fft.fft(spikes.reshape(count, fine))[:, : len(omega)] * shape.astype(np.complex64)
    return fft.irfft(spectra, length, keep=samples)
