"""A gather together with all that the front end measures on it."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np

from seisproc.gather import Array, Gather, SourceKind, SourceShape, Water
from seisproc.methods.prepare import arrivals, bad_traces, direct_arrival, water_layer
from seisproc.methods.prepare.bad_traces import Repair, repaired
from seisproc.methods.prepare.band import ENOUGH_TRACES, Band, measure_band
from seisproc.methods.prepare.early_arrivals import fit_early_arrivals
from seisproc.methods.prepare.settings import PrepareSettings
from seisproc.methods.prepare.spread import spread_order
from seisproc.methods.prepare.water_layer import LayerFit
from seisproc.numerics.selection import at_most
from seisproc.numerics.wavenumber import trace_spacing


@dataclass(frozen=True, repr=False)
class Shot(Gather):
    """A gather that measures itself on first use, and remembers.

    Methods call `Shot.of` on what they are given, so a shot that is handed on is measured once.
    Other traces or rows make a new shot, with nothing measured. It is known to be `free_of` what an
    earlier step removed, "bursts" or "ghosts", and is not searched for them again.
    """

    water: Water = field(default=Water(), kw_only=True)
    settings: PrepareSettings = field(default=PrepareSettings(), kw_only=True)
    free_of: frozenset[str] = field(default=frozenset(), kw_only=True)
    _layers: dict[str, LayerFit | None] = field(default_factory=dict, init=False, compare=False)

    @classmethod
    def of(
        cls, gather: Gather, water: Water | None = None, settings: PrepareSettings | None = None
    ) -> "Shot":
        """The gather as a shot: itself if it is one already. None keeps what that shot has."""
        if not isinstance(gather, Shot):
            gather = cls(**{part.name: getattr(gather, part.name) for part in fields(Gather)})
        water, settings = water or gather.water, settings or gather.settings
        same = (water, settings) == (gather.water, gather.settings)
        return gather if same else replace(gather, water=water, settings=settings)

    @cached_property
    def band(self) -> Band:
        """The band of the traces, whatever their order."""
        return measure_band(self.traces[spread_order(self.geometry)[0]], self.interval)

    @property
    def period(self) -> float:
        """The dominant period in s."""
        return self.band.period

    @cached_property
    def spacing(self) -> float:
        """The usual distance in m between traces."""
        return trace_spacing(self.geometry.offset)

    @cached_property
    def first_breaks(self) -> Array:
        """The time in s at which any wave first reaches each trace."""
        return arrivals.first_breaks(self, self.period)

    @property
    def first_break_velocity(self) -> float:
        """The usual speed in m/s at which the first breaks leave the source."""
        times = np.maximum(self.first_breaks, self.interval)
        return float(np.median(abs(self.geometry.offset) / times))

    @cached_property
    def first_arrival(self) -> float:
        """The zero-offset time in s at which the nearest traces set in, with any direct wave."""
        return arrivals.first_arrival(self, self.water, self.period)

    def water_bottom(self, source: SourceKind = "point") -> Array:
        """The zero-offset time in s of the water bottom's peak on a few traces; NaN for none.

        They are the nearest traces, or under a plane source traces from all along the section.
        """
        if source == "plane":
            return arrivals.peak_times(self[at_most(2 * ENOUGH_TRACES, len(self))], self.period)
        return self._water_bottom

    @cached_property
    def _water_bottom(self) -> Array:
        near = arrivals.near_live(self.muted)
        peaks = arrivals.peak_times(near, self.period)
        return arrivals.at_zero_offset(peaks, near.geometry.offset, self.water)

    @property
    def is_shallow(self) -> bool:
        """Whether the water may be shallower than the near-offset gap is wide."""
        gap = abs(self.geometry.offset).min()
        return bool(gap > self.spacing and self._least_water_time < 2 * gap / self.water.velocity)

    @property
    def _least_water_time(self) -> float:
        """The water's two-way time in s at the least: the pick is late by the wavelet's delay."""
        return float(np.median(self.water_bottom())) - 2 * self.period

    @property
    def _rings(self) -> bool:
        return self._least_water_time < self.settings.water_layer.shallow * self.period

    @cached_property
    def pegleg_delay(self) -> float:
        """The two-way time in s that the reverberation of shallow water shows; else infinite."""
        if not (self.has_neighbours and (self.is_shallow or self._rings)):
            return np.inf
        settings = self.settings.water_layer
        times = water_layer.reverberation_times(self, self.water, self.period, settings)[0]
        # A sooner trough is the pulse's own.
        return next((float(time) for time in times if time > 0.75 * self.period), np.inf)

    def water_layer(self, source: SourceShape) -> LayerFit | None:
        """The shallow water layer and the wavelet that explain the early arrivals, if any do."""
        if source not in self._layers:
            settings = self.settings.water_layer
            fit = self.fit_water_layer(source) if self.is_shallow or self._rings else None
            # With no gap to fill, a flat model of a water bottom that dips is worse than none.
            is_good = fit and (self.is_shallow or fit.misfit < settings.close_misfit)
            self._layers[source] = fit if is_good else None
        return self._layers[source]

    def fit_water_layer(self, source: SourceShape, start: float | None = None) -> LayerFit | None:
        """Search from the peglegs' two-way times, or from the likeliest and this one, in s."""
        settings = self.settings.water_layer
        times = water_layer.reverberation_times(self, self.water, self.period, settings)[0].tolist()
        times = [start, *times[:1]] if start else times
        return fit_early_arrivals(self, times, source, self.water, settings)

    def with_water_layer(self, source: SourceShape, fit: LayerFit | None) -> "Shot":
        """The shot with a fit that was made before, or on other shots, in place of its own."""
        shot = replace(self)
        vars(shot).update(vars(self), _layers={source: fit})
        return shot

    @property
    def has_direct_wave(self) -> bool:
        """Whether the nearest traces begin with a pulse that moves out at the speed of sound."""
        return self._direct_lags is not None

    @cached_property
    def _direct_lags(self) -> Array | None:
        return direct_arrival.direct_lags(self, self.water, self.period, self.settings)

    @cached_property
    def direct_wave_mute(self) -> Array | None:
        """Weights (n, samples); None without a direct wave, or a water bottom clear of it."""
        if self._direct_lags is None:
            return None
        return direct_arrival.water_column_mute(
            self, self.water, self.period, self._direct_lags, self.settings
        )

    @property
    def muted(self) -> "Shot":
        """The shot under its `direct_wave_mute`, if it has one."""
        mute = self.direct_wave_mute
        return self if mute is None else self.with_traces(self.traces * mute)

    @cached_property
    def bad_channels(self) -> list[Repair]:
        """The noisy, reversed and weak channels."""
        return bad_traces.bad_channels(self, self.settings) if self.has_neighbours else []

    def denoised(self, swell: bool = True) -> tuple["Shot", list[Repair]]:
        """The shot without its bad channels, its bursts and its `swell`, and each repair made."""
        shot = repaired(self, self.bad_channels)
        bursts = []
        if self.has_neighbours and "bursts" not in self.free_of:
            bursts = bad_traces.bursts(shot, self.water, shot.period, self.settings)
        shot = repaired(shot, bursts)
        lows = bad_traces.swell(shot, shot.band) if swell else []
        return repaired(shot, lows), [*self.bad_channels, *bursts, *lows]

    def after_first_breaks(self, processed: Array, lead: float = 0.0) -> Array:
        """The `processed` traces, but the shot's own until `lead` s before their first breaks.

        There is nothing to remove before then. A filter that is not causal would put its
        precursors there, and amplify the ambient noise.
        """
        weights = arrivals.top_mute(
            self.times, self.first_breaks - lead + self.period / 2, self.period
        )
        return self.traces + weights * (processed - self.traces)

    @property
    def has_neighbours(self) -> bool:
        """Whether there are offsets enough to tell a bad trace from the rest."""
        return len(np.unique(self.geometry.offset)) > bad_traces.NEIGHBOURS
