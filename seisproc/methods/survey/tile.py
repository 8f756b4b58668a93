"""Predicting the multiples of one tile: shape, regularise, multiply, and return to the traces."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.ndimage import gaussian_filter1d

from seisproc.gather import Array, Gather, Geometry, SourceKind, Wavelet
from seisproc.methods.prepare.arrivals import causal
from seisproc.methods.prepare.ghosts import ghost_factor
from seisproc.methods.survey.differential_moveout import Moveout, Recorded, Stations
from seisproc.methods.survey.exchange import PulseExchange
from seisproc.methods.survey.grid import Modes
from seisproc.methods.survey.kernels import by_reciprocity
from seisproc.methods.survey.near_offsets import GapFit, GapLegs
from seisproc.methods.survey.plan import Plan, shot_rows
from seisproc.methods.survey.regularise import regularise
from seisproc.methods.survey.series import WEAKEST_PULSE, Series, SurfaceSeries, Waves
from seisproc.methods.survey.velocities import Velocities, scan_moveout
from seisproc.methods.survey.water_bottom import WaterBottom, with_near_offsets
from seisproc.methods.wavelet.shaping import WATER_LEVEL, Wavelets
from seisproc.numerics.division import stable_inverse
from seisproc.numerics.spectrum import FrequencyAxis, vertical_wavenumber
from seisproc.numerics.taper import ramp, ramp_between
from seisproc.numerics.wavenumber import real_product

# The transform's period in record lengths, and the exponent of its decay. That is
# mild, since undoing it also magnifies the precursors of every taper and band edge.
PADDING, DECAY = 1.5, 3.0
# The regular traces keep every second shaped sample, which still holds the whole band.
STEP = 2
# Modes beyond grazing over which the data are tapered: a cut would ring along the whole grid.
EVANESCENT = 8


@dataclass(frozen=True)
class TilePrediction:
    """The multiples (n, samples), and `Regular.moves`: how far recorded traces were moved."""

    traces: Array
    moves: Array


class Predictable(Protocol):
    """Some shots, ready for their prediction: as a `RegularTile` is."""

    def predict(self) -> TilePrediction: ...

    def trial(self, series: Series, wavelet: Wavelet | None = None) -> Array: ...


@dataclass(frozen=True)
class Predictor:
    """Predicts any tile of a survey.

    Attributes:
        wavelets: Each shot's wavelet, without ghosts.
        source: "point" on a line is 2.5D; an area always has point sources.
        velocities: Stacking velocities for regularisation; None scans for them.
        water_bottom: A shallow one, which is modelled in the near-offset gap.
    """

    plan: Plan
    series: Series
    wavelets: Wavelets
    source: SourceKind = "point"
    velocities: Velocities | None = None
    water_bottom: WaterBottom | None = None

    def predict(self, gather: Gather, owned: Array) -> TilePrediction:
        """The multiples of the `owned` rows (a mask) among the live traces of many shots."""
        return self.tile(gather, owned).predict()

    def with_given_velocities(self, scanned: Moveout) -> Moveout:
        """The same moveout, its velocities overwritten by any that were given. Its dips stay."""
        if self.velocities is not None:
            times = scanned.interval * np.arange(scanned.sloth.shape[1])
            nodes = self.plan.frame.on_map(scanned.grid.nodes)
            scanned.sloth[:] = self.velocities(nodes, times) ** -2.0
        return scanned

    def gain(self, trial: Wavelet, shot: int, axis: FrequencyAxis, interval: float) -> Array:
        """What turns data that were divided by this shot's wavelet into those for a `trial` one."""
        shaped_with = self.wavelets(shot).spectrum(axis.omega, interval)
        return shaped_with * stable_inverse(trial.spectrum(axis.omega, interval), WATER_LEVEL)

    def tile(self, gather: Gather, owned: Array) -> Predictable:
        """What predicts those rows."""
        return RegularTile(self, gather, owned)


class RegularTile:
    """A line's tile on its grid, whose sources and receivers lie at their median depths."""

    def __init__(self, predictor: Predictor, gather: Gather, owned: Array) -> None:
        if ghosts := predictor.series.ghosts:
            # An arrival and its ghosts are centred on its time at the surface, at any depth.
            gather = gather.with_depths(*ghosts)
        self.predictor, self.plan, self.gather = predictor, predictor.plan, gather
        plan, geometry = self.plan, gather.geometry
        self.own, self.rows = geometry[owned], np.flatnonzero(owned)
        self.shots = shot_rows(self.own)
        ends = plan.frame.stations(self.own)
        self.stations, self.grid = Stations(*ends), plan.grid_around(np.concatenate(ends))
        self.modes = Modes(self.grid, 2 * np.pi * plan.top / plan.water.velocity)
        self.shaping = PulseExchange(gather, predictor.wavelets, plan, ghosts)
        self.source_depth, self.receiver_depth = self.own.usual_depths
        self.to_line = predictor.source == "point"
        samples, interval = -(-self.shaping.samples // STEP), STEP * self.shaping.interval
        self.axis = FrequencyAxis(samples, interval, 0, plan.top, PADDING, DECAY)
        self.waves = self._waves(self.axis)
        midpoints = Stations(*plan.frame.stations(geometry)).midpoints
        rows = np.flatnonzero(plan.serves(self.grid, midpoints, midpoints))
        recorded = self._shaped(gather, rows)
        self.ahead = float(np.mean(recorded.stations.offsets > 0))
        self.moveout = self._moveout(recorded)
        recorded = self._from_line_sources(recorded)
        if predictor.water_bottom:
            recorded = with_near_offsets(recorded, geometry[rows], self._layer, self.moveout, plan)
        migrates = predictor.series.migrates
        self.given = self._waves(replace(self.axis, decay=0)) if migrates else self.waves
        far_taper = plan.settings.far_taper if migrates else 0
        self.regular = regularise(recorded, plan, self.moveout, self.given.axis, far_taper)
        self.gap = self._gap(recorded, np.flatnonzero(owned[rows]))

    def predict(self) -> TilePrediction:
        """The multiples, once: the regular traces are large, and are freed when they are used."""
        series, moves, halves = self.predictor.series, self.regular.moves, self._halves()
        del self.regular
        shaped = self._multiples(series, halves, self.waves)
        if self.gap:
            self.gap.correct(shaped)
        del self.gap
        return TilePrediction(self._restored(shaped, series), moves)

    def trial(self, series: Series, wavelet: Wavelet | None = None) -> Array:
        """The multiples (n, samples) by another series, or with another wavelet for all shots."""
        waves = self.waves
        if wavelet is not None:
            gain = self.predictor.gain(
                wavelet, int(self.own.shot[0]), self.axis, self.gather.interval
            )
            waves = replace(waves, correction=gain)
        return self._restored(self._multiples(series, self._kept_halves, waves), series)

    def _halves(self) -> Iterator[Array]:
        return self.regular.halves(self.modes, [len(q) for q in self.given.q])

    @cached_property
    def _kept_halves(self) -> list[Array]:
        """Trials share them. They take about as much memory as the regular traces."""
        return list(self._halves())

    def _multiples(self, series: Series, halves: Iterable[Array], wanted: Waves) -> Array:
        data = self._reflectivities(halves, series)
        up_going = series.multiples(self.plan, data, self.given, wanted, self._down_going(wanted))
        return self._at_own_depths(self._at_receivers(up_going, wanted), self.moveout)

    def _restored(self, shaped: Array, series: Series) -> Array:
        if self.to_line:
            self._spreading(self.moveout).scale(shaped, self.stations, undo=True)
        traces = self.shaping.restore(shaped, self.own.shot, series.pulses)
        for rows in self.shots:
            traces[rows] = causal(traces[rows], self.gather.traces[self.rows[rows]])
        return traces

    def _gap(self, recorded: Recorded, own: Array) -> GapFit | None:
        """The near offsets to refit. Beside a modelled water bottom that finds only primaries."""
        plan, series, axis = self.plan, self.predictor.series, self.axis
        nearest = np.median([self.stations.distances[rows].min() for rows in self.shots])
        width = round(nearest / plan.spacing)
        wanted = width and plan.settings.gap_steps and not self.predictor.water_bottom
        if not (wanted and isinstance(series, SurfaceSeries)):
            return None
        # The gap's legs are nearly vertical.
        q = axis.omega / plan.water.velocity
        surface = self._obliquity(q, self.source_depth) * self._obliquity(q, self.receiver_depth)
        surface *= stable_inverse(self.waves.pulse, WEAKEST_PULSE, order=4)
        surface *= STEP * self._line_filter(axis) * series.without_ghosts(q, plan)
        return GapFit(
            GapLegs(self.regular, width, surface, axis), recorded, own, self.moveout, plan
        )

    def _shaped(self, gather: Gather, rows: Array) -> Recorded:
        geometry = gather.geometry[rows]
        depths = geometry.source_depth + geometry.receiver_depth
        delays = (self.source_depth + self.receiver_depth - depths) / self.plan.water.velocity
        stations = Stations(*self.plan.frame.stations(geometry))
        return Recorded(self.shaping.shape(gather, rows), stations, delays)

    def _from_line_sources(self, recorded: Recorded) -> Recorded:
        if self.to_line:
            self._spreading(self.moveout).scale(recorded.traces, recorded.stations)
        return recorded

    def _layer(self, geometry: Geometry) -> Recorded:
        """The water layer's part of these traces."""
        predictor, silent = self.predictor, np.zeros((len(geometry), self.gather.samples), "f4")
        assert predictor.water_bottom and predictor.source != "plane"
        like = Gather(silent, self.gather.interval, geometry, self.gather.start)
        model = predictor.water_bottom.traces(like, predictor.source, self.plan)
        return self._from_line_sources(self._shaped(model, np.arange(len(model))))

    def _moveout(self, recorded: Recorded) -> Moveout:
        moveout = scan_moveout(recorded, self.shaping.interval, self.plan, self.grid)
        return self.predictor.with_given_velocities(moveout)

    def _spreading(self, moveout: Moveout) -> Moveout:
        """The velocities that turn point sources into line sources: Lin (2016), 3.22 and 3.25.

        Surface multiples take the water's. They overlap primaries of other velocities, and for
        those that bounce on the seabed the errors of the legs and of the result nearly cancel.
        """
        if not self.predictor.series.migrates:
            return replace(moveout, sloth=np.full_like(moveout.sloth, self.plan.water.velocity**-2))
        width = self.plan.settings.smoothing * self.plan.period / moveout.interval
        return replace(moveout, sloth=gaussian_filter1d(moveout.sloth, width))

    def _line_filter(self, axis: FrequencyAxis) -> Array:
        """The half-integration that completes the change to line sources."""
        if not self.to_line:
            return np.ones(len(axis.omega))
        return np.sqrt(2 * np.pi / (1j * np.where(axis.omega == 0, axis.omega[1], axis.omega)))

    def _waves(self, axis: FrequencyAxis) -> Waves:
        velocity, k = self.plan.water.velocity, self.modes.wavenumbers
        beyond = EVANESCENT * np.pi / (self.grid.size * self.grid.spacing)
        counts = self.modes.count(axis.omega.real / velocity + beyond)
        used = [(k[:count], omega) for count, omega in zip(counts, axis.omega, strict=True)]
        return Waves(
            self.modes,
            axis,
            [vertical_wavenumber(k, omega, velocity) for k, omega in used],
            [(k * velocity + 1e-6) / (abs(omega) + 1e-9) for k, omega in used],
            [ramp(1 - (k - omega.real / velocity) / beyond) for k, omega in used],
            self.shaping.pulse.spectrum(axis.omega, self.shaping.interval),
        )

    def _obliquity(self, q: Array, depth: Array | float) -> Array:
        """On each side, this scales pressure at a depth to reflectivity at the surface."""
        return np.sqrt(1j * q * self.grid.cell / (2 * np.pi)) * np.exp(-1j * q * depth)

    def _reflectivities(self, halves: Iterable[Array], series: Series) -> Iterator[Array]:
        """Each frequency's (up-going, down-going) modes."""
        waves, depths = self.given, (self.receiver_depth, self.source_depth)
        for half, q, factor in zip(halves, waves.q, self._line_filter(waves.axis), strict=True):
            sides = [np.exp(1j * q * z) * ghost_factor(q, z, bool(series.ghosts)) for z in depths]
            scales = [self._obliquity(q, z) * np.sqrt(STEP * factor) for z in depths]
            yield by_reciprocity(half, np.array(sides, "c8"), np.array(scales, "c8"), self.ahead)

    def _down_going(self, waves: Waves) -> Iterator[Array]:
        """Each frequency's (modes, shots) amplitudes, from the shots' true positions."""
        firsts = [rows[0] for rows in self.shots]
        at_shots = self.modes.at(self.stations.source[firsts]).T
        depths, which = np.unique(self.own.source_depth[firsts], return_inverse=True)
        for q in waves.q:
            lift = 1 / self._obliquity(q[:, None], depths)
            yield at_shots[: len(q)] * lift.astype(np.complex64)[:, which]

    def _at_receivers(self, up_going: Iterator[Array], waves: Waves) -> Array:
        """Sum each frequency's (modes, shots) amplitudes at the true receiver positions."""
        used = np.arange(len(self.modes)) < np.array([[len(q)] for q in waves.q])
        amplitudes, end = np.empty((len(self.shots), used.sum()), np.complex64), 0
        for result, q, factor in zip(up_going, waves.q, self._line_filter(waves.axis), strict=True):
            lift = 1 / self._obliquity(q, self.receiver_depth)
            amplitudes[:, end : end + len(q)] = result.T * (lift / factor).astype(np.complex64)
            end += len(q)
        samples = self.shaping.samples
        times = self.shaping.interval * np.arange(samples)
        wide = np.zeros(used.shape, np.float32)
        wide[used] = 1 - np.concatenate(waves.sines)
        wide *= np.maximum(2 * self.plan.period * waves.axis.frequencies, 1)[:, None]
        wide = ramp_between(1 - wide, *self.plan.settings.grazing)
        shaped = np.empty((len(self.own), samples), np.float32)
        table = np.zeros(used.shape, np.complex64)
        for rows, values in zip(self.shots, amplitudes, strict=True):
            table[used] = values
            basis = self.modes.at(self.stations.receiver[rows])
            whole, grazing = (
                self.axis.finer(real_product(basis, part.T.copy()), STEP, samples)
                for part in (table, table * wide)
            )
            shaped[rows] = (whole - grazing * self._out_of_reach(rows, times)) / STEP
        return shaped

    def _out_of_reach(self, rows: Array, times: Array) -> Array:
        """(rows, times): 1 where a trace is too near its source for a grazing wave to be so late.

        What grazes there has come back from the grid's edge or from the cable's end.
        """
        path = self.plan.water.velocity * np.maximum(times, self.plan.period)
        straight = (self.stations.distances[rows, None] + self.plan.wavelength) / path
        # Dip turns a ray beyond the straight one through water; allow the taper's width again.
        grazing = self.plan.settings.grazing
        return 1 - ramp_between(straight + np.ptp(grazing), *grazing)

    def _at_own_depths(self, shaped: Array, moveout: Moveout) -> Array:
        """Move traces from the receivers' median depth to each one's own."""
        delays = (self.own.receiver_depth - self.receiver_depth) / self.plan.water.velocity
        if not delays.any():
            return shaped
        return moveout.move(Recorded(shaped, self.stations, delays), self.stations)
