"""Multiples of a dipping earth, tile by tile: for a survey in memory, and for the commands."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Geometry, SourceKind, Water, Wavelet
from seisproc.methods.prepare.spread import spread_order
from seisproc.methods.prepare.water_layer import LayerFit
from seisproc.methods.survey import calibration, estimates
from seisproc.methods.survey.calibration import InternalCalibration, SurfaceCalibration
from seisproc.methods.survey.plan import Plan, shot_rows, survey_frame
from seisproc.methods.survey.regularise import move_bins
from seisproc.methods.survey.series import InternalSeries, Series, SurfaceSeries
from seisproc.methods.survey.settings import RegularisationSettings
from seisproc.methods.survey.tile import Predictor
from seisproc.methods.survey.tiling import Tile, Tiling
from seisproc.methods.survey.velocities import Velocities
from seisproc.methods.survey.water_bottom import WaterBottom, shallow_water
from seisproc.methods.wavelet.fitted import FittedWavelet
from seisproc.methods.wavelet.shaping import SameWavelet
from seisproc.numerics.selection import at_most, spread

# Shots, and traces of each, from which the band is measured.
BAND_SHOTS, BAND_TRACES = 7, 4
# Dips seldom hold for over a wavelength. It matters if more than this fraction is moved further.
FAR_MOVED = 0.25
# A shallow water bottom is fitted every so many wavelengths: half the cable that each fit uses.
SOUNDING = 2.0
# The wavelet of surface multiples is fitted to this many wavelengths of the cable.
CALIBRATED_SPREAD = 20.0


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
        fitted: What an earlier step learnt of the wavelet, for internal multiples.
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
    fitted: FittedWavelet | None = None

    def shallow_water(self, shots: Sequence[Gather]) -> LayerFit | None:
        """The water layer of these shots as recorded, if it is shallow and is to be modelled."""
        if self.series.migrates or self.earth != "2d" or self.source == "plane":
            return None
        return shallow_water(shots, self.source, self.water)

    def band(self, sample: Gather, wavelet: Wavelet | None, dimensions: int) -> tuple[float, float]:
        """The dominant period in s, and the top frequency in Hz."""
        period, top = estimates.choose_band(sample, wavelet, self.series, dimensions)
        return period, min(self.top or top, 0.5 / sample.interval)

    def calibrated(self, predictor: Predictor, gather: Gather, owned: Array) -> Predictor:
        """The predictor with the wavelet and the ghosts that fit these central shots."""
        if self.wavelets:
            return SurfaceCalibration(predictor, gather, owned).with_any_ghosts()
        count = len(shot_rows(gather.geometry[owned]))
        notes.assume(f"The wavelet was estimated from {count} shots at the centre.")
        if predictor.series.migrates:
            return InternalCalibration(predictor, gather, owned).scaled(self.fitted)
        return SurfaceCalibration(predictor, gather, owned).from_white_earth()

    def report(self, predictor: Predictor, tiles: int) -> None:
        """Note what was taken from the data."""
        plan, series = predictor.plan, predictor.series
        if series.ghosts:
            notes.assume("Ghosts were found and allowed for. They stay in the output.")
        if self.velocities is None:
            notes.assume("Stacking velocities for regularisation were scanned from the data.")
        if self.top is None:
            notes.assume(f"Multiples are predicted up to {plan.top:.3g} Hz (--top-frequency).")
        if self.aperture is None:
            notes.assume(f"The aperture is {plan.aperture:g} m (--aperture).")
        if isinstance(series, InternalSeries):
            notes.record(epsilon=series.separation(plan))
            if series.epsilon is None:
                notes.assume(f"Epsilon is {series.separation(plan):.3g} s (--epsilon).")
        notes.record(tiles=tiles, grid_spacing=plan.spacing)
        notes.record(top_frequency=plan.top, aperture=plan.aperture)


def band_sample(shots: Sequence[Gather]) -> Gather:
    """Enough traces of each shot to measure the survey's band."""
    if not shots:
        raise InputError("No shot has live traces", "Check the file with seisproc info")
    traces = np.concatenate([each.traces[at_most(BAND_TRACES, len(each))] for each in shots])
    return Gather(traces, shots[0].interval, Geometry.from_offsets(np.zeros(len(traces))))


class TiledSurvey:
    """A line's grid and tiles. Making one refuses a line that is unfit or too large.

    It takes the geometry of every trace, and `BAND_SHOTS` shots from all over the survey, in
    order along the spread and without their direct wave. `shallow` is from `Request.shallow_water`.
    """

    def __init__(
        self,
        geometry: Geometry,
        shots: Sequence[Gather],
        request: Request,
        shallow: LayerFit | None = None,
    ) -> None:
        self._sample = band_sample(shots)
        self.request, self.live = request, np.flatnonzero(geometry.live)
        geometry, series, shot = geometry[self.live], request.series, shots[0]
        self._shallow, self._depths = shallow, shot.geometry.usual_depths
        survey_frame(geometry, 1)
        wavelet = request.wavelets(int(shot.geometry.shot[0])) if request.wavelets else None
        period, top = request.band(self._sample, wavelet, 1)
        end = shot.start + shot.samples * shot.interval
        self.plan = Plan.of(
            geometry,
            1,
            end,
            period,
            top,
            request.aperture,
            request.water,
            request.settings,
        )
        self._tiling = Tiling(geometry, self.plan, series, shot.samples)
        self.tiles = self._tiling.cut(request.memory, request.workers)
        seeks_ghosts = isinstance(series, SurfaceSeries) and all(self._depths)
        # The water layer gives both, and a truer wavelet than least energy would under it.
        calibrates = not shallow and (seeks_ghosts or not wavelet)
        self._centre = self._central(geometry, shot.samples) if calibrates else None

    def _central(self, geometry: Geometry, samples: int) -> tuple[Plan, Tile, Array, Array]:
        """The small tile that calibration predicts many times: its plan, itself and its `rows`."""
        plan, series, offsets = self.plan, self.request.series, abs(geometry.offset)
        longest = offsets.min() + CALIBRATED_SPREAD * plan.wavelength
        if longest < plan.longest and not series.migrates:
            aperture = plan.aperture * max(longest / plan.longest, 0.5)
            plan = replace(plan, longest=longest, aperture=aperture)
        near = offsets <= plan.longest
        tiling = Tiling(geometry[near], plan, series, samples)
        tile = tiling.central(min(calibration.CALIBRATION_SHOTS, len(self.tiles[0].own)))
        rows, owned = tiling.rows(tile)
        return plan, tile, self.live[near][rows], owned

    @property
    def operations(self) -> float:
        """Of all the tiles, and about as many as calibration takes."""
        rounds = 1 if self.request.series.migrates or self.request.wavelets else 3
        centre = rounds * self._centre[1].operations if self._centre else 0
        return centre + sum(tile.operations for tile in self.tiles)

    def rows(self, tile: Tile) -> tuple[Array, Array]:
        """The survey's traces that a tile reads, and the mask of those that it predicts."""
        rows, owned = self._tiling.rows(tile)
        return self.live[rows], owned

    def predictor(
        self, read: Callable[[Array], Gather], reflections: Callable[[Gather], Gather] = lambda g: g
    ) -> Predictor:
        """What predicts each tile, with one wavelet for all if none was given.

        `read` gives rows of the survey, and `reflections` takes their direct wave out.
        """
        request, plan, series, fit = self.request, self.plan, self.request.series, self._shallow
        first = fit.wavelet if fit else estimates.white_earth_wavelet(self._sample)
        wavelets = request.wavelets or SameWavelet(first)
        predictor = Predictor(plan, series, wavelets, request.source, request.velocities)
        if fit:
            assert request.source != "plane" and isinstance(series, SurfaceSeries)
            shots = (
                read(self.live[rows]) for rows in self._tiling.along(SOUNDING * plan.wavelength)
            )
            bottom = WaterBottom.along(shots, fit, request.source, plan)
            bottom.report(plan.water)
            if not request.wavelets:
                notes.assume("The wavelet was estimated with the water layer.")
            series = replace(series, ghosts=self._depths) if fit.ghosted else series
            predictor = replace(predictor, series=series, water_bottom=bottom)
        if self._centre:
            small, _, rows, owned = self._centre
            predictor = replace(predictor, plan=small)
            predictor = request.calibrated(predictor, reflections(read(rows)), owned)
            predictor = replace(predictor, plan=plan)
        request.report(predictor, len(self.tiles))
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
    wavelet: Wavelet | None = None,
    **options: Any,
) -> Array:
    """The multiples (n, samples) to subtract: Lin (2016), 2.1 to 2.4, 3.1 and 3.2.

    `gather` is every shot of a line, deghosted and without its direct wave. The
    `options` are the further fields of `Request`.
    """
    live = gather[gather.geometry.live]
    rows = shot_rows(live.geometry)
    shots = [live[rows[index]] for index in spread(len(rows), BAND_SHOTS)]
    shots = [shot[spread_order(shot.geometry)[0]] for shot in shots]
    request = Request(series, "2d", SameWavelet(wavelet) if wavelet else None, **options)
    survey = TiledSurvey(gather.geometry, shots, request, request.shallow_water(shots))
    predictor = survey.predictor(gather.__getitem__)
    multiples = np.zeros_like(gather.traces)
    for read, owned in map(survey.rows, survey.tiles):
        multiples[read[owned]] = predictor.predict(gather[read], owned).traces
    return multiples
