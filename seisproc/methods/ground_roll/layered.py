"""The reference wave of a layered soil: its ground roll, guided P waves and side-scatter."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisproc.gather import Array, Gather, Geometry, SourceShape, Wavelet
from seisproc.methods.ground_roll.dispersion import Mode, cone, trace_norms
from seisproc.methods.ground_roll.inversion import Profile, fit_near_traces, fit_outwards
from seisproc.methods.ground_roll.settings import GroundRollSettings
from seisproc.methods.ground_roll.side_scatter import model_side_scatter
from seisproc.methods.ground_roll.waveform import fit_force, improve
from seisproc.methods.ground_roll.window import Spread
from seisproc.methods.prepare.band import measure_band
from seisproc.numerics.division import power_of
from seisproc.numerics.smoothing import running_mean


@dataclass(frozen=True)
class LayeredWave:
    """What a soil explains of a line of receivers.

    Attributes:
        fields: (components, traces, samples), to subtract; zero if the soil does not fit.
        force: The downward force, as for `ReferenceWave`.
        gains: (traces,), the scale and polarity of vx beside vz.
        explained: Frequencies in Hz, and the fraction of the near vx traces explained at each.
    """

    profile: Profile
    fields: Array
    force: Wavelet | None = None
    scatterers: int = 0
    gains: Array | None = None
    explained: tuple[Array, Array] | None = None


def spread_of(
    components: Sequence[Gather],
    source: SourceShape,
    mode: Mode,
    fastest: float,
    settings: GroundRollSettings,
) -> Spread | None:
    """The live traces of (vz,) or (vz, vx) as one gather; None if too few can tell the soil."""
    vz, peaks = components[0], np.array([abs(c.traces).max() or 1 for c in components], np.float32)
    traces = np.concatenate([c.traces / peak for c, peak in zip(components, peaks, strict=True)])
    slow = vz.traces * cone(vz, fastest, settings)
    slow = slow / trace_norms(slow)
    # The cost goes as the square of the band, and far above its peak ground roll is absorbed.
    top = min(1.2 * measure_band(slow, vz.interval).top(40), 3.5 * mode.frequency)
    joined = Gather(traces, vz.interval, Geometry.joined([vz.geometry] * len(components)), vz.start)
    radial, top = np.arange(len(traces)) >= len(vz), min(top, 0.5 / vz.interval)
    spread = Spread(joined, radial, peaks, source, 1 / mode.frequency, mode.velocity, top, settings)
    distance = abs(vz.geometry.offset)
    usable = (distance > spread.wavelength / 2) & (distance < mode.velocity * vz.times[-1])
    return spread if settings.greatest_misfit and usable.sum() >= settings.near[1] else None


def fit_layered(spread: Spread, neighbours: Sequence[Profile], scatter: bool) -> LayeredWave:
    """Invert for the soil, and model its waves; with `scatter`, those from beside the line too."""
    gather, count = spread.gather, 1 + int(spread.radial.any())
    fields = np.zeros_like(gather.traces)
    shape = (count, -1, gather.samples)
    ground, profile = fit_near_traces(spread, neighbours)
    if profile.misfit > spread.settings.greatest_misfit:
        return LayeredWave(profile, fields.reshape(shape))

    window, ground, left = fit_outwards(spread, ground)
    force, left = fit_force(window, ground, window.weights(left))
    scattered, sites = np.zeros_like(window.spectra), 0
    if scatter:
        scattered, sites = model_side_scatter(window, ground, force, left)
    if sites:
        window.data -= (series := window.series(scattered))
        ground, left = improve(window, ground, left - series, layers=False)
        force, left = fit_force(window, ground, window.weights(left))
    spectra = window.at_receivers(window.plane_waves(ground.layers), ground) * force + scattered
    model = window.traces(spectra)
    fields[:, : model.shape[1]] = model
    # The force is scaled to the usual receiver.
    levels = np.exp(ground.receivers[:, 0])
    level = np.median(levels[~spread.radial & (abs(gather.geometry.offset) <= spread.near)])
    pulse = window.axis.inverse((level * force * window.band).astype(np.complex64))
    # Longer paths are the same as a soil that is thinner and slower by one factor.
    distance = abs(gather.geometry.offset)
    crossed = distance <= max(spread.slowest * gather.times[-1], spread.near)
    layers = ground.layers.copy()
    layers[:2] -= np.log1p(
        np.sum(spread.paths[crossed] @ ground.slowness) / distance[crossed].sum()
    )
    wave = LayeredWave(
        replace(profile, layers=layers),
        fields.reshape(shape) * spread.peaks[:, None, None],
        Wavelet(pulse * spread.peaks[0], gather.interval, window.axis.start),
        sites,
    )
    if count == 1:
        return wave
    near = spread.radial & (abs(gather.geometry.offset) <= spread.near)
    size = np.linalg.norm(window.spectra[near], axis=1, keepdims=True) + 1e-30
    before, after = (
        running_mean(power_of(values[near] / size).sum(axis=0), len(window.band) / 10)
        for values in (window.spectra, window.spectra - spectra * window.band)
    )
    explained = window.axis.frequencies, np.clip(1 - after / (before + 1e-30), 0, 1)
    of_z, of_x = (ground.gains * levels).reshape(2, -1)
    gains, signs = of_x / of_z, np.sign(gather.geometry.offset[: len(of_z)])
    for sign in np.unique(signs):
        rows = (signs == sign) & crossed[: len(of_z)]
        gains[signs == sign] = np.median(gains[rows if rows.any() else signs == sign])
    return replace(wave, gains=gains * spread.peaks[1] / spread.peaks[0], explained=explained)
