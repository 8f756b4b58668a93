"""A shallow water bottom along a line, and the near offsets at which it was never recorded.

Moveout cannot carry a wide-angle reflection to zero offset, since its strength, its phase and its
ghosts all change with the angle. So the water layer is modelled, and only the rest is moved.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Gather, Geometry, SourceShape, Water
from seisproc.methods.prepare.settings import PrepareSettings, WaterLayerSettings
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.prepare.water_layer import LayerFit, LayerResponse, WaterLayer
from seisproc.methods.survey.differential_moveout import Moveout, Recorded, Stations
from seisproc.methods.survey.neighbours import Neighbours
from seisproc.methods.survey.plan import Plan, shot_rows
from seisproc.numerics.selection import near_gap
from seisproc.numerics.smoothing import running_median, three_point_mean
from seisproc.numerics.taper import end_taper

# The depth changes along a line, so a flat layer is fitted to a short piece of the cable. It
# serves only to fill the gap: in deeper water that piece holds too little to tell a dipping
# seabed from ghosts.
LOCAL = PrepareSettings(water_layer=WaterLayerSettings(shallow=0, aperture=4.0, beds=0))


def shallow_water(shots: Sequence[Gather], source: SourceShape, water: Water) -> LayerFit | None:
    """The usual water layer and the mean wavelet, if most of these shots agree on a shallow one."""
    fits = [fit for shot in shots if (fit := Shot.of(shot, water, LOCAL).water_layer(source))]
    kinds = [(fit.ghosted, fit.direct) for fit in fits]
    usual = max(kinds, key=kinds.count, default=None)
    fits = [fit for fit, kind in zip(fits, kinds, strict=True) if kind == usual]
    if 2 * len(fits) <= len(shots):
        return None
    layers = [(fit.layer.time, fit.layer.reflectivity, fit.layer.velocity) for fit in fits]
    times = fits[0].wavelet.times
    wavelets = [np.interp(times, fit.wavelet.times, fit.wavelet.amplitudes, 0, 0) for fit in fits]
    wavelet = replace(fits[0].wavelet, amplitudes=np.mean(wavelets, axis=0))
    return replace(fits[0], layer=WaterLayer(*np.median(layers, axis=0).tolist()), wavelet=wavelet)


@dataclass(frozen=True)
class WaterBottom:
    """The water layer all along a line.

    Attributes:
        fit: From `shallow_water`. Its reflectivity and velocity hold everywhere.
        positions: Rising survey coordinates, in m.
        measured, times: The two-way times in s there, as fitted and as smoothed.
    """

    fit: LayerFit
    positions: Array
    measured: Array
    times: Array

    @classmethod
    def along(cls, shots: Iterable[Gather], fit: LayerFit, source: SourceShape, plan: Plan) -> Self:
        """Follow the water bottom through these shots, which are in order along the line."""
        found, time = [], fit.layer.time
        for shot in shots:
            if local := Shot.of(shot, plan.water, LOCAL).fit_water_layer(source, time):
                near = shot.geometry[np.argmin(abs(shot.geometry.offset), keepdims=True)]
                time = local.layer.time
                found.append((float(np.mean(plan.frame.stations(near))), time))
        positions, measured = np.transpose(sorted(found) or [(0.0, time)])
        # The median drops a fit that has skipped a cycle, and keeps a slope as it is.
        times = three_point_mean(running_median(measured, 3), 0)
        return cls(fit, positions, measured, times)

    def report(self, water: Water) -> None:
        """Put the depths in the log and the report."""
        depths, layer = self.times * water.velocity / 2, self.fit.layer
        notes.assume(
            f"The water is shallow, {depths.min():.0f} to {depths.max():.0f} m, so the water"
            " bottom was modelled in the near-offset gap."
        )
        notes.record(
            water_depth=round(float(np.median(depths)), 2),
            water_depths=np.column_stack([self.positions, depths]).round(1).tolist(),
            seabed_reflectivity=round(layer.reflectivity, 3),
            seabed_velocity=round(layer.velocity),
        )

    def traces(self, like: Gather, source: SourceShape, plan: Plan) -> Gather:
        """The reflection and its multiples in place of these near traces, of any shots."""
        traces, geometry = np.zeros_like(like.traces), like.geometry
        for rows in shot_rows(geometry):
            shot, place = like[rows], np.mean(plan.frame.stations(geometry[rows]))
            time = float(np.interp(place, self.positions, self.times))
            # The taper is the same on every trace, so moveout makes up for what it takes.
            end = abs(shot.geometry.offset).max() / plan.water.velocity + 5 * time + 8 * plan.period
            shot = shot.with_traces(shot.traces[:, shot.times < end])
            fit = replace(self.fit, layer=replace(self.fit.layer, time=time))
            (model,) = LayerResponse(shot, source, plan.water, plan.top).traces(fit, fit.ghosted)
            traces[rows, : shot.samples] = model * end_taper(shot.samples, 0, shot.samples / 3)
        return like.with_traces(traces)


def with_near_offsets(
    recorded: Recorded,
    geometry: Geometry,
    model: Callable[[Geometry], Recorded],
    moveout: Moveout,
    plan: Plan,
) -> Recorded:
    """The traces of `geometry`, followed by those in each shot's near-offset gap.

    `model` gives the water layer's part of any traces, shaped as the recorded ones are.
    """
    nearest = [rows[np.argmin(abs(geometry.offset[rows]))] for rows in shot_rows(geometry)]
    # A shot at the tile's edge has only its far traces here.
    usual = np.median(abs(geometry.offset[nearest]))
    nearest = [row for row in nearest if 0 < abs(geometry.offset[row]) < usual + plan.wavelength]
    gaps = [near_gap(abs(geometry.offset[row]), plan.spacing) for row in nearest]
    if not any(map(len, gaps)):
        return recorded
    like = np.repeat(nearest, [len(gap) for gap in gaps])
    fractions = np.concatenate(gaps) / abs(geometry.offset[like])
    receivers = geometry.receiver[like]
    receivers[:, :2] += (1 - fractions[:, None]) * (geometry.source[like] - receivers)[:, :2]
    wanted = Stations(*plan.frame.stations(replace(geometry[like], receiver=receivers)))
    rows, weights = Neighbours(recorded.stations, plan.wavelength, plan.settings).find(wanted)
    used, rows = np.unique(rows, return_inverse=True)
    both = geometry[np.append(used, like)]
    both.receiver[len(used) :] = receivers
    both.offset[len(used) :] *= fractions
    layer = model(both)
    rest = recorded.traces[used] - layer.traces[: len(used)]
    # The new traces lie at the depths of their shots' nearest, as their model does.
    delays = recorded.delays[used] - np.median(recorded.delays[like])
    moved = moveout.blend(Recorded(rest, recorded.stations[used], delays), rows, weights, wanted)
    stations = recorded.stations
    return Recorded(
        np.concatenate([recorded.traces, layer.traces[len(used) :] + moved]),
        Stations(
            np.concatenate([stations.source, wanted.source]),
            np.concatenate([stations.receiver, wanted.receiver]),
        ),
        np.concatenate([recorded.delays, recorded.delays[like]]),
    )
