"""Multiples of a dipping earth, for a survey that is in memory."""

from typing import Literal

import numpy as np

from seisproc.gather import Array, Gather, SourceKind, Water, Wavelet
from seisproc.methods.survey.estimates import (
    CALIBRATION_SHOTS,
    choose_band,
    least_energy_wavelet,
    white_earth_wavelet,
)
from seisproc.methods.survey.plan import Plan
from seisproc.methods.survey.series import Series
from seisproc.methods.survey.tile import Predictor
from seisproc.methods.survey.tiling import Tiling
from seisproc.methods.survey.velocities import Velocities
from seisproc.methods.wavelet.shaping import SameWavelet


def predict_in_tiles(
    gather: Gather,
    series: Series,
    earth: Literal["2d", "3d"] = "2d",
    wavelet: Wavelet | None = None,
    source: SourceKind = "point",
    water: Water = Water(),
    top: float | None = None,
    aperture: float | None = None,
    velocities: Velocities | None = None,
    memory: float = np.inf,
) -> Array:
    """The multiples (n, samples) to subtract: Lin (2016), 2.1 to 2.4, 3.1 and 3.2; Wang and Hung.

    Args:
        gather: Every shot of a line or a survey, deghosted and without its direct wave.
        series: `SurfaceSeries()`, or `InternalSeries()` once surface multiples are gone.
        wavelet: The source's; None estimates it.
        top: The highest frequency predicted, in Hz; None takes it from the data.
        aperture: How far in m beyond a tile's stations multiples may bounce.
        velocities: Stacking velocities for regularisation; None scans for them.
        memory: The bytes that a tile may use.
    """
    dimensions, live = {"2d": 1, "3d": 2}[earth], np.flatnonzero(gather.geometry.live)
    period, found = choose_band(gather, wavelet, series, dimensions)
    duration = gather.times[-1] + gather.interval
    top = min(top or found, 0.5 / gather.interval)
    plan = Plan.of(gather.geometry[live], dimensions, duration, period, top, aperture, water)
    tiling = Tiling(gather.geometry[live], plan, series, gather.samples)
    tiles = tiling.cut(memory)
    first = SameWavelet(wavelet or white_earth_wavelet(gather))
    predictor = Predictor(plan, series, first, source, velocities)
    if wavelet is None:
        rows, owned = tiling.rows(tiling.central(CALIBRATION_SHOTS))
        estimate = least_energy_wavelet(predictor, gather[live[rows]], owned)
        predictor = Predictor(plan, series, SameWavelet(estimate), source, velocities)
    multiples = np.zeros_like(gather.traces)
    for rows, owned in map(tiling.rows, tiles):
        multiples[live[rows[owned]]] = predictor.predict(gather[live[rows]], owned).traces
    return multiples
