"""Multiples of a dipping earth, tile by tile: for a survey in memory, and for the commands."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Geometry, SourceKind, Water, Wavelet
from seisproc.methods.prepare.spread import spread_order
from seisproc.methods.survey import estimates
from seisproc.methods.survey.plan import Plan, shot_rows, survey_frame
from seisproc.methods.survey.regularise import move_bins
from seisproc.methods.survey.series import InternalSeries, Series
from seisproc.methods.survey.settings import RegularisationSettings
from seisproc.methods.survey.tile import Predictor
from seisproc.methods.survey.tiling import Tile, Tiling
from seisproc.methods.survey.velocities import Velocities
from seisproc.methods.wavelet.shaping import SameWavelet
from seisproc.numerics.selection import at_most, spread

# Shots, and traces of each, from which the band is measured.
BAND_SHOTS, BAND_TRACES = 7, 4
# Dips seldom hold for over a wavelength. It matters if more than this fraction is moved further.
FAR_MOVED = 0.25


@dataclass(frozen=True)
class Request:
    """What to predict over a dipping earth. None is taken from the data.

    Attributes:
        series: `SurfaceSeries()`, or `InternalSeries()` once surface multiples are gone.
        wavelets: The source's wavelet for each shot number.
        top: The highest frequency predicted, in Hz.
        aperture: How far in m beyond a tile's stations multiples may bounce.
        velocities: Stacking velocities for regularisation.
        memory, workers: The bytes that may be used, by this many tiles at a time.
    """

    series: Series
    earth: Literal["2d", "3d"] = "2d"
    wavelets: Callable[[int], Wavelet] | None = None
    source: SourceKind = "point"
    water: Water = Water()
    top: float | None = None
    aperture: float | None = None
    velocities: Velocities | None = None
    memory: float = np.inf
    workers: int = 1
    settings: RegularisationSettings = RegularisationSettings()


class TiledSurvey:
    """A survey's grid and tiles. Making one refuses a survey that is unfit or too large.

    It takes the geometry of every trace, and `BAND_SHOTS` shots from all over the survey, in
    order along the spread and without their direct wave.
    """

    def __init__(self, geometry: Geometry, shots: Sequence[Gather], request: Request) -> None:
        if not shots:
            raise InputError("No shot has live traces", "Check the file with seisproc info")
        self.request, self.live = request, np.flatnonzero(geometry.live)
        geometry, series, shot = geometry[self.live], request.series, shots[0]
        dimensions = {"2d": 1, "3d": 2}[request.earth]
        survey_frame(geometry, dimensions)
        traces = np.concatenate([each.traces[at_most(BAND_TRACES, len(each))] for each in shots])
        self._sample = Gather(traces, shot.interval, Geometry.from_offsets(np.zeros(len(traces))))
        wavelet = request.wavelets(int(shot.geometry.shot[0])) if request.wavelets else None
        period, top = estimates.choose_band(self._sample, wavelet, series, dimensions)
        top = min(request.top or top, 0.5 / shot.interval)
        end = shot.start + shot.samples * shot.interval
        self.plan = Plan.of(
            geometry,
            dimensions,
            end,
            period,
            top,
            request.aperture,
            request.water,
            request.settings,
        )
        self._tiling = Tiling(geometry, self.plan, series, shot.samples)
        self.tiles = self._tiling.cut(request.memory, request.workers)
        count = min(estimates.CALIBRATION_SHOTS, len(self.tiles[0].own))
        self._centre = None if wavelet else self._tiling.central(count)

    @property
    def operations(self) -> float:
        """Of all the tiles, and of estimating the wavelet."""
        rounds = estimates.rounds(self.request.series)
        calibration = rounds * self._centre.operations if self._centre else 0
        return calibration + sum(tile.operations for tile in self.tiles)

    def rows(self, tile: Tile) -> tuple[Array, Array]:
        """The survey's traces that a tile reads, and the mask of those that it predicts."""
        rows, owned = self._tiling.rows(tile)
        return self.live[rows], owned

    def predictor(self, read: Callable[[Array, Array], tuple[Gather, Array]]) -> Predictor:
        """What predicts each tile, with one wavelet for all if none was given.

        `read` turns the `rows` of a tile into its reflections, and their mask.
        """
        request, plan, series = self.request, self.plan, self.request.series
        wavelets = request.wavelets or SameWavelet(estimates.white_earth_wavelet(self._sample))
        predictor = Predictor(plan, series, wavelets, request.source, request.velocities)
        if centre := self._centre:
            estimate = estimates.least_energy_wavelet(predictor, *read(*self.rows(centre)))
            predictor = replace(predictor, wavelets=SameWavelet(estimate))
            notes.assume(f"The wavelet was estimated from {len(centre.own)} shots at the centre.")
        if request.velocities is None:
            notes.assume("Stacking velocities for regularisation were scanned from the data.")
        if request.top is None:
            notes.assume(f"Multiples are predicted up to {plan.top:.3g} Hz (--top-frequency).")
        if request.aperture is None:
            notes.assume(f"The aperture is {plan.aperture:g} m (--aperture).")
        if isinstance(series, InternalSeries):
            notes.record(epsilon=series.separation(plan))
            if series.epsilon is None:
                notes.assume(f"Epsilon is {series.separation(plan):.3g} s (--epsilon).")
        notes.record(tiles=len(self.tiles), grid_spacing=plan.spacing)
        notes.record(top_frequency=plan.top, aperture=plan.aperture)
        return predictor


def judge_regularisation(plan: Plan, moves: Array) -> None:
    """Report how far traces were moved to the grid, given the sum of the tiles' `moves`."""
    far = moves[0, move_bins(plan)[0] >= plan.wavelength].sum() / max(moves[0].sum(), 1)
    notes.record(borrowed_beyond_a_wavelength=round(float(far), 3))
    if far > FAR_MOVED:
        notes.warn(
            f"{far:.0%} of the regular traces were built from traces over a wavelength away, so"
            " the prediction is poor near gaps and edges. See the coverage map."
        )


def predict_in_tiles(
    gather: Gather,
    series: Series,
    earth: Literal["2d", "3d"] = "2d",
    wavelet: Wavelet | None = None,
    **options: Any,
) -> Array:
    """The multiples (n, samples) to subtract: Lin (2016), 2.1 to 2.4, 3.1 and 3.2; Wang and Hung.

    `gather` is every shot of a line or a survey, deghosted and without its direct wave. The
    `options` are the further fields of `Request`.
    """
    live = gather[gather.geometry.live]
    rows = shot_rows(live.geometry)
    shots = [live[rows[index]] for index in spread(len(rows), BAND_SHOTS)]
    shots = [shot[spread_order(shot.geometry)[0]] for shot in shots]
    request = Request(series, earth, SameWavelet(wavelet) if wavelet else None, **options)
    survey = TiledSurvey(gather.geometry, shots, request)
    predictor = survey.predictor(lambda rows, owned: (gather[rows], owned))
    multiples = np.zeros_like(gather.traces)
    for read, owned in map(survey.rows, survey.tiles):
        multiples[read[owned]] = predictor.predict(gather[read], owned).traces
    return multiples
