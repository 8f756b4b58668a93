"""The reference wave of a layered soil: its ground roll, guided P waves and side-scatter."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisproc.gather import Array, Wavelet
from seisproc.methods.ground_roll.inversion import Profile, fit_near_traces, fit_outwards
from seisproc.methods.ground_roll.side_scatter import model_side_scatter
from seisproc.methods.ground_roll.spread import Spread
from seisproc.methods.ground_roll.waveform import improve


@dataclass(frozen=True)
class LayeredWave:
    """What a soil explains of a line of receivers.

    Attributes:
        fields: (components, traces, samples), to subtract; zero if the soil does not fit.
        gains: (traces,), the scale and polarity of vx beside vz.
        force: The downward force, as for `ReferenceWave`; None if the soil does not fit.
        vx_misfit: As the profile's, for the near traces of vx.
    """

    profile: Profile
    fields: Array
    gains: Array
    force: Wavelet | None = None
    scatterers: int = 0
    vx_misfit: float = 1.0


def fit_layered(spread: Spread, neighbours: Sequence[Profile], scatter: bool) -> LayeredWave:
    """Invert for the soil, and model its waves; with `scatter`, those from beside the line too."""
    gather, count = spread.gather, len(spread.peaks)
    fields = np.zeros((count, len(gather) // count, gather.samples), np.float32)
    ground, profile = fit_near_traces(spread, neighbours)
    wave = LayeredWave(profile, fields, np.ones(fields.shape[1]))
    if profile.misfit > spread.settings.greatest_misfit:
        return wave

    window, ground, left = fit_outwards(spread, ground)
    force, left = window.solve(ground, window.weights(left))
    scattered, sites = np.zeros_like(window.spectra), 0
    if scatter:
        scattered, sites = model_side_scatter(window, ground, force, left)
    if sites:
        window.data -= (series := window.series(scattered))
        ground, left = improve(window, ground, left - series, layers=False)
        force, left = window.solve(ground, window.weights(left))
    model = window.traces(window.green(ground) * force + scattered)
    fields[..., : model.shape[1]] = np.split(model, count) * spread.peaks[:, None, None]

    # Longer paths are the same as a soil that is thinner and slower by one factor.
    crossed = spread.distance <= max(spread.slowest * gather.times[-1], spread.near)
    longer = np.sum(spread.paths[crossed] @ ground.slowness) / spread.distance[crossed].sum()
    layers = ground.layers.copy()
    layers[:2] -= np.log1p(longer)
    # The force is scaled to the usual receiver.
    levels = ground.gains * np.exp(ground.receivers[:, 0]) * spread.peaks[1 * spread.radial]
    level = np.median(levels[~spread.radial & (spread.distance <= spread.near)])
    pulse = window.axis.inverse((level * force * window.band).astype(np.complex64))
    emitted = Wavelet(pulse, gather.interval, window.axis.start)
    wave = replace(wave, profile=replace(profile, layers=layers), force=emitted, scatterers=sites)
    if count == 1:
        return wave
    of_z, of_x = levels.reshape(2, -1)
    gains, signs = of_x / of_z, np.sign(gather.geometry.offset[: len(of_z)])
    for sign in np.unique(signs):
        rows = (signs == sign) & crossed[: len(of_z)]
        gains[signs == sign] = np.median(gains[rows if rows.any() else signs == sign])
    return replace(wave, gains=gains, vx_misfit=window.misfit(left, radial=True))
