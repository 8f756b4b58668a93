"""Free-surface multiples in shallow water, where the seabed's reflection lies in the near gap.

With U the up-going field, I the incident wave and g the seabed's reflection at the sea surface,

    A = U (1 + g) - I g     has no seabed reflection, and no peglegs on the receiver's side;
    V = A (1 + g)           has none on the source's side either;
    I g + V / (1 - A / I)   has no free-surface multiples at all.

That equals Lin (2016), 2.21, but g is modelled, so only deeper events need the gap filled.
"""

from dataclasses import replace

import numpy as np

from seisproc import notes
from seisproc.gather import Array, SourceShape, Water
from seisproc.methods.free_surface.closed_loop import Slopes, close_loop
from seisproc.methods.free_surface.series import SurfaceSettings, plane_waves, sum_of_series
from seisproc.methods.prepare import water_layer
from seisproc.methods.prepare.early_arrivals import refine
from seisproc.methods.prepare.ghosts import ghost_response
from seisproc.methods.prepare.near_offsets import near_traces
from seisproc.methods.prepare.plane_waves import PlaneWaves
from seisproc.methods.prepare.reference_wave import without_reference_wave
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.prepare.water_layer import SOFT_EDGE, LayerFit, LayerResponse, WaterLayer
from seisproc.methods.wavelet.fitted import record_wavelet
from seisproc.numerics import fft
from seisproc.numerics.division import stable_inverse
from seisproc.numerics.selection import at_most, near_gap, nearest
from seisproc.numerics.spectrum import band_edge, vertical_wavenumber
from seisproc.numerics.taper import ramp, ramp_between
from seisproc.numerics.wavenumber import trace_spacing

# Reflections are extrapolated into the gap from between these many times its crossing time.
STEEP_ENOUGH = 1.2, 2.2


def modelled_multiples(
    gather: Shot, fit: LayerFit, source: SourceShape, top: float | None, settings: SurfaceSettings
) -> Array:
    """All free-surface multiples (n, samples), given the water layer and the wavelet."""
    water = gather.water
    report(fit.layer, water, "the early arrivals")
    record_wavelet(fit.wavelet, gather.period)
    if fit.direct:
        gather = Shot.of(without_reference_wave(gather, fit.wavelet, source, water))
    waves = plane_waves(_with_near_offsets(gather, fit, source), source, top, settings)
    assert waves.modes
    k, omega, depths = waves.modes.wavenumbers, waves.axis.omega, gather.geometry.usual_depths
    q = vertical_wavenumber(k[:, None], omega, water.velocity)
    pulse = fit.wavelet.spectrum(omega, gather.interval)
    pulse = pulse * (ghost_response(q, *depths) if fit.ghosted else 1)
    g, recorded = fit.layer.reflection(k, omega, water, sum(depths))
    seabed, pegleg = pulse * 2 * np.pi / (1j * q) * recorded, 1 + g
    deeper = waves.amplitudes * pegleg - seabed.astype(np.complex64)
    inverse = stable_inverse(pulse, settings.rough_level, order=2).astype(np.complex64)
    total = pegleg * sum_of_series(deeper * waves.to_reflectivity * inverse)
    primaries = seabed.astype(np.complex64) + deeper * total
    multiples = (waves.amplitudes - primaries) * band_edge(waves.axis, SOFT_EDGE)
    inverse = stable_inverse(fit.wavelet.spectrum(omega, gather.interval), settings.rough_level)
    slopes = Slopes.of(primaries, total, inverse.astype(np.complex64), fit.layer.time)
    traces = waves.restore_reflections(multiples, slice(len(gather)))
    return close_loop(gather, traces, waves, slopes, settings)


def _with_near_offsets(gather: Shot, fit: LayerFit, source: SourceShape) -> Shot:
    """The gather, followed by traces in its gap: the layer's own, plus the rest extrapolated."""
    band, geometry, water = gather.band, gather.geometry, gather.water
    near = gather[nearest(geometry.offset, gather.settings.water_layer.traces // 2)]
    first = near.geometry.offset[0]
    gap = near_gap(abs(first), trace_spacing(geometry.offset))
    if not len(gap):
        return gather
    both = _extended(near, np.copysign(gap, first), np.zeros((len(gap), gather.samples)))
    (layer,) = LayerResponse(both, source, water, band.top(45)).traces(fit, fit.ghosted)
    rest = near_traces(near.with_traces(near.traces - layer[: len(near)]), gap, water, band.period)
    # What reaches the cable obliquely is mostly the layer's misfit. Extrapolated, it would be far
    # too strong, and make the series resonate.
    rest *= ramp_between(gather.times * water.velocity / abs(first), *STEEP_ENOUGH)
    rest *= ramp((gather.times - fit.layer.time - 2 * band.period) * water.velocity / abs(first))
    return _extended(gather, np.copysign(gap, first), layer[len(near) :] + rest)


def _extended(gather: Shot, offsets: Array, traces: Array) -> Shot:
    """The gather with more traces, which are otherwise like its nearest."""
    rows = np.append(
        np.arange(len(gather)), nearest(gather.geometry.offset, 1).repeat(len(offsets))
    )
    geometry = replace(gather.geometry[rows], offset=np.append(gather.geometry.offset, offsets))
    traces = np.concatenate([gather.traces, traces], dtype=np.float32)
    return replace(gather, traces=traces, geometry=geometry, headers=None)


class Reverberation:
    """How much a gather rings: the size of its steep arrivals, balanced and whitened.

    Peglegs add events without cancelling any, so removing them makes the traces sparser.
    """

    def __init__(self, gather: Shot) -> None:
        water, period = gather.water, gather.period
        self.rows = rows = at_most(gather.settings.water_layer.traces, len(gather))
        self.recorded, times = gather.traces[rows], gather.times
        crossing = abs(gather.geometry.offset[rows, None]) / water.velocity
        steep = ramp((times - 1.15 * crossing) / period / 2 - 3) * ramp(
            (times[-1] - times) / period
        )
        self.gain = (steep * water_layer.balance(gather, period)[rows]).astype(np.float32)
        self.length, self.inside = fft.fast_length(gather.samples * 5 // 4), steep > 0.1
        balanced = self.recorded * self.gain
        self.whitener = water_layer.whitener(balanced, period / gather.interval, self.length)
        self.size = 1.0
        self.size = float(np.linalg.norm(self._whitened(0)) / np.sqrt(self.inside.sum() + 1)) or 1

    def residual(self, multiples: Array | float) -> Array:
        """Values whose sum of squares is a smooth L1 norm of `rows` without these multiples."""
        left = self._whitened(multiples)
        return left / (1 + 4 * left**2) ** 0.25

    def _whitened(self, multiples: Array | float) -> Array:
        spectra = fft.rfft((self.recorded - multiples) * self.gain, self.length) * self.whitener
        return fft.irfft(spectra, self.length, keep=self.gain.shape[1])[self.inside] / self.size


def peglegs_if_ringing(
    waves: PlaneWaves, shot: Shot, surface: SurfaceSettings = SurfaceSettings()
) -> Array | None:
    """The water layer's peglegs alone, if they show and the gap is too wide to extrapolate.

    Least energy would then fit the series to primaries, whereas three numbers cannot.
    """
    settings, ringing = shot.settings.water_layer, Reverberation(shot)
    times, reflectivities = water_layer.reverberation_times(shot, shot.water, shot.period, settings)
    # Up to about 37 degrees the water bottom's reflection can be followed back to zero offset.
    gap = abs(shot.geometry.offset).min() / shot.water.velocity
    if not (len(times) and 0.75 * times[0] < gap and ringing.inside.any()):
        return None
    # A seabed is denser by about as much as it is faster.
    reflectivity = float(np.clip(reflectivities[0], 0.05, 0.6))
    velocity = shot.water.velocity * np.sqrt((1 + reflectivity) / (1 - reflectivity))
    start = WaterLayer(float(times[0]), reflectivity, float(velocity))
    peglegs, layer, g = _fitted_peglegs(waves, start, ringing, shot.water)
    before, after = (np.linalg.norm(ringing.residual(m)) for m in (0.0, peglegs[ringing.rows]))
    # A fit that the autocorrelation does not bear out is only reshaping the primaries' spectrum.
    is_seen = (
        abs(layer.time - start.time) < shot.period / 4 and layer.reflectivity < 2 * reflectivity
    )
    if not is_seen or after > (1 - settings.ringing) * before:
        return None
    report(layer, shot.water, "its peglegs. Other surface multiples stay")
    slopes = Slopes(2 * waves.amplitudes * (1 + g), None, 1.0, layer.time)

    def restore(amplitudes: Array, rows: Array | slice) -> Array:
        return waves.restore(amplitudes, rows) * _after_first_multiple(shot, layer)[rows]

    return close_loop(shot, peglegs, waves, slopes, surface, restore)


def _fitted_peglegs(
    waves: PlaneWaves, start: WaterLayer, ringing: Reverberation, water: Water
) -> tuple[Array, WaterLayer, Array]:
    """The peglegs -U (2g + g^2) that leave the sparsest traces, their water layer and its g.

    It needs no wavelet. So the seabed's own reflection and first multiple, for which I g would
    be needed, are left alone.
    """
    gather, modes, period = waves.gather, waves.modes, waves.gather.period
    assert modes
    field = waves.amplitudes * band_edge(waves.axis, SOFT_EDGE)

    def reflection(layer: WaterLayer) -> Array:
        return layer.reflection(modes.wavenumbers, waves.axis.omega, water)[0]

    def peglegs(g: Array, rows: slice = slice(None)) -> Array:
        return waves.restore(-field * (g * (2 + g)), rows)

    def residual(layer: WaterLayer) -> Array:
        return ringing.residual(peglegs(reflection(layer), ringing.rows))

    layer = refine(start, residual, water, period, gather.settings.water_layer)
    g = reflection(layer)
    return peglegs(g) * _after_first_multiple(gather, layer), layer, g


def _after_first_multiple(shot: Shot, layer: WaterLayer) -> Array:
    arrivals = np.hypot(2 * layer.time, shot.geometry.offset[:, None] / shot.water.velocity)
    return ramp((shot.times - arrivals) / shot.period / 3 - 0.5)


def report(layer: WaterLayer, water: Water, how: str) -> None:
    """Put the water layer in the log and the report."""
    notes.assume(f"The water is shallow, so the water bottom was modelled from {how}.")
    notes.record(
        water_depth=round(layer.time * water.velocity / 2, 2),
        seabed_reflectivity=round(layer.reflectivity, 3),
        seabed_velocity=round(layer.velocity),
    )
