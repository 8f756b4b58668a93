"""Free-surface multiples from one gather, over a flat earth or a plane water bottom.

What is not known is tried both ways, and the way that explains more of the data is kept: whether
the ghosts are still there, and whether the water bottom dips. A shallow one is modelled instead.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, SourceKind, Water, Wavelet
from seisproc.methods.free_surface import series, shallow
from seisproc.methods.free_surface.closed_loop import Slopes, close_loop, has_wide_gap
from seisproc.methods.free_surface.series import SurfaceSettings
from seisproc.methods.free_surface.wedge import Wedge
from seisproc.methods.prepare.arrivals import top_mute
from seisproc.methods.prepare.filled_side import FASTEST_LAYER
from seisproc.methods.prepare.plane_waves import PlaneWaves
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.prepare.water_layer import ghost_response
from seisproc.methods.subtraction.global_filter import SEARCH_PERIODS, tap_spacing
from seisproc.methods.wavelet.fitted import record_spectrum, record_wavelet
from seisproc.methods.wavelet.least_energy import Search, fit_inverse_wavelet
from seisproc.methods.wavelet.white_earth import signal_fraction
from seisproc.numerics.division import stable_inverse
from seisproc.numerics.selection import at_most
from seisproc.numerics.spectrum import FrequencyAxis, band_edge, vertical_wavenumber
from seisproc.numerics.wavenumber import WavenumberAxis


def predict_multiples(
    gather: Gather,
    wavelet: Wavelet | None = None,
    source: SourceKind = "point",
    water: Water = Water(),
    order: int | None = None,
    top: float | None = None,
    calibrate: bool = False,
    settings: SurfaceSettings = SurfaceSettings(),
) -> Array:
    """The free-surface multiples (n, samples) of a gather; subtract them from its traces.

    Args:
        gather: One shot (or CMP) with no direct wave; see `mute_direct_wave`.
        wavelet: The source's. None estimates it.
        order: The highest order to remove; None removes all. Higher orders are then altered.
        top: The highest frequency in Hz; None takes the top of the gather's band.
        calibrate: Refit a wavelet whose scale or phase does not fit the data.
    """
    if not gather.traces[:, gather.times >= 0].any():
        return np.zeros_like(gather.traces)
    shot = Shot.of(gather, water)
    flat = _Hypothesis.of(shot, source, top, settings)
    has_multiples = holds_a_multiple(shot, source, water, shot.period)
    hypotheses = flat.with_and_without_ghosts() if has_multiples else [flat]
    if wavelet is not None:
        if source != "plane" and not shot.geometry.receiver_depth.any():
            notes.assume("The receivers are at the sea surface (--receiver-depth).")
        hypotheses = [each.with_wavelet(wavelet) for each in hypotheses]
        for each in hypotheses:
            if _fits(shot.traces, multiples := each.multiples(order), order, settings):
                return each.chosen(multiples)
        if not calibrate:
            notes.warn(
                "The predicted multiples do not fit the data. Check the wavelet's scale, polarity "
                "and timing, the depths and --source, or use --subtract adaptive."
            )
            return hypotheses[0].chosen(hypotheses[0].multiples(order))
    if not has_multiples:
        notes.warn("Gathers that end before their first multiple is whole were left unchanged.")
        return np.zeros_like(shot.traces)
    if wavelet is not None:
        notes.warn(
            "The wavelet did not fit the data as given, so it was refitted. Check its scale, "
            "polarity and timing, or use --subtract direct to keep it."
        )
    # The water layer's model removes every order.
    may_model = source != "plane" and order is None and shot.is_shallow
    if source != "plane" and may_model and (fit := shot.water_layer(source)):
        record_wavelet(fit.wavelet, shot.period)
        return shallow.modelled_multiples(shot, fit, source, top, settings)
    if (
        may_model
        and (peglegs := shallow.peglegs_if_ringing(flat.waves, shot, settings)) is not None
    ):
        return peglegs
    best = min((each.with_least_energy() for each in hypotheses), key=lambda each: each.left(order))
    if source != "plane" and (wedge := Wedge.of(shot)):
        dipping = _Hypothesis.of(wedge.flattened(shot), source, top, settings)
        dipping = replace(dipping, shot=shot, wedge=wedge).with_and_without_ghosts()[best.ghosted]
        best = min(best, dipping.with_least_energy(), key=lambda each: each.left(order))
    if wavelet is None:
        notes.assume("No wavelet was given, so each gather's was estimated by least energy.")
    record_spectrum(
        shot.interval / (np.asarray(best.inverse) + 1e-30), best.waves.axis.omega, shot.period
    )
    return best.chosen(best.multiples(order) if order else best.with_loop_closed())


def holds_a_multiple(gather: Gather, source: SourceKind, water: Water, period: float) -> bool:
    """Whether the seabed's multiple is recorded. Without it, least energy would fit primaries."""
    crossing = 0 if source == "plane" else abs(gather.geometry.offset).min() / water.velocity
    arrivals = np.hypot(2 * Shot.of(gather, water).water_bottom(source), crossing)
    return bool(np.any(arrivals + period < gather.times[-1]))


@dataclass(frozen=True)
class _Hypothesis:
    """One way to predict a shot's multiples.

    Attributes:
        waves: The shot's, or with a `wedge` the flattened shot's.
        x: The series' X, or X times the wavelet while that is unknown.
        seabed: The zero-offset time in s of its peak.
        inverse: The inverse wavelet.
    """

    shot: Shot
    waves: PlaneWaves
    x: Array
    seabed: float
    settings: SurfaceSettings
    wedge: Wedge | None = None
    ghosted: bool = False
    inverse: Array | float = 1.0

    @classmethod
    def of(
        cls, shot: Shot, source: SourceKind, top: float | None, settings: SurfaceSettings
    ) -> "_Hypothesis":
        waves = series.plane_waves(shot, source, top, settings)
        band = band_edge(waves.axis, settings.top_taper)
        seabed = float(np.median(np.nan_to_num(shot.water_bottom(source))))
        return cls(shot, waves, waves.amplitudes * waves.to_reflectivity * band, seabed, settings)

    @property
    def rows(self) -> slice:
        """The traces to which a wavelet is fitted."""
        return at_most(self.settings.traces, len(self.shot))

    def times(self, factor: Array | float) -> "_Hypothesis":
        return replace(self, x=self.x * np.asarray(factor, np.complex64))

    def with_and_without_ghosts(self) -> list["_Hypothesis"]:
        """In raw data the surface operator must undo one source ghost and one receiver ghost."""
        depths, modes = self.shot.geometry.usual_depths, self.waves.modes
        if modes is None or not all(depths):
            return [self]
        level = self.settings.rough_level / 4
        ghosts = _inverse_ghosts(modes, self.waves.axis, self.shot.water, *depths, level)
        return [self, replace(self.times(ghosts), ghosted=True)]

    def with_wavelet(self, wavelet: Wavelet) -> "_Hypothesis":
        """X over W, tapered at frequencies where the data are noise rather than wavelet."""
        spectrum = wavelet.spectrum(self.waves.axis.omega, self.shot.interval)
        power = abs(spectrum) ** 2
        if not power.any():
            raise InputError("The wavelet has no energy in the data's band", "Give another wavelet")
        sample = self.x.reshape(-1, len(power))
        sample = np.square(abs(sample[at_most(self.settings.traces, len(sample))]), dtype=float)
        recorded = sample.sum(axis=0) / np.maximum(np.count_nonzero(sample, axis=0), 1)
        inverse = stable_inverse(spectrum, self.settings.water_level, order=2)
        inverse = inverse * signal_fraction(recorded, power)
        return replace(self.times(inverse), inverse=inverse)

    def multiples(self, order: int | None) -> Array:
        return self._traces(series.surface_multiples(self.waves.amplitudes, self.x, order))

    def left(self, order: int | None) -> float:
        """The L1 norm of the shot without these multiples, gained so that late events count."""
        rows, amplitudes = self.rows, series.surface_multiples(self.waves.amplitudes, self.x, order)
        left = self.shot.traces[rows] - self._traces(amplitudes, rows)
        # Where nothing fits, chance must not choose the less plain hypothesis.
        handicap = 1.01 ** (self.ghosted + (self.wedge is not None))
        return handicap * float(abs(left).sum(axis=0, dtype=float) @ abs(self.shot.times))

    def with_least_energy(self) -> "_Hypothesis":
        """The same, with the filter on X that leaves least energy in the shot."""
        size = abs(self.x).max() or 1
        shot, data, shape = self.shot, self.waves.amplitudes, self.x / size

        def predict(inverse: Array | None) -> tuple[Array | float, Array]:
            if inverse is None:
                return 0.0, self._traces(-data * shape, self.rows)
            total = series.sum_of_series(shape * inverse)
            multiples = -data * shape * inverse * total
            return self._traces(multiples, self.rows), self._traces(multiples * total, self.rows)

        spacing = tap_spacing(shot.band, shot.interval)
        search = Search(self.waves.axis.omega, shot.interval, shot.period, self.seabed, spacing)
        inverse = fit_inverse_wavelet(shot.traces[self.rows], predict, search)
        return replace(self, x=shape * inverse, inverse=self.inverse * inverse / size)

    def with_loop_closed(self) -> Array:
        """The multiples of all orders, once the gap and the wavelet's scale have been refitted."""
        multiples, shot = self.multiples(None), self.shot
        if self.waves.modes is None or not has_wide_gap(shot, self.seabed):
            return multiples
        total = series.sum_of_series(self.x)
        inverse = (self.inverse / np.max(np.abs(self.inverse))).astype(np.complex64)
        slopes = Slopes.of(self.waves.amplitudes * total, total, inverse, self.seabed - shot.period)
        return close_loop(shot, multiples, self.waves, slopes, self.settings, self._traces)

    def chosen(self, multiples: Array) -> Array:
        """Say what was assumed, and silence what comes sooner than any multiple could."""
        shot, period = self.shot, self.shot.period
        if self.ghosted:
            notes.assume("Ghosts were found and allowed for. They stay in the output.")
        if self.wedge:
            notes.assume("Multiples were timed for the water bottom's dip, read from its moveout.")
            notes.record(water_bottom_dip=round(float(np.degrees(self.wedge.dip)), 2))
        if self.waves.modes is None:
            return multiples
        # The seabed's time includes the wavelet's delay, which a multiple has only once.
        apex = max(self.seabed, 2 * self.seabed - SEARCH_PERIODS * period) - period
        onsets = np.hypot(max(apex, 0), shot.geometry.offset / FASTEST_LAYER)
        mute = top_mute(shot.times, onsets, period)
        return multiples * (self.wedge.tilted(shot, mute) if self.wedge else mute)

    def _traces(self, amplitudes: Array, rows: Array | slice = slice(None)) -> Array:
        traces = self.waves.restore(amplitudes, rows)
        return self.wedge.tilted(self.shot[rows], traces) if self.wedge else traces


@lru_cache(maxsize=2)
def _inverse_ghosts(
    modes: WavenumberAxis,
    axis: FrequencyAxis,
    water: Water,
    source_depth: float,
    receiver_depth: float,
    level: float,
) -> Array:
    k, omega = modes.wavenumbers[:, None].astype(np.float32), axis.omega.astype(np.complex64)
    q = vertical_wavenumber(k, omega, water.velocity)
    ghosts = ghost_response(q, source_depth, receiver_depth)
    return stable_inverse(ghosts, level, order=2).astype(np.complex64)


def _fits(traces: Array, multiples: Array, order: int | None, settings: SurfaceSettings) -> bool:
    """Whether the prediction is about as strong as what it matches, and is not all the data."""
    rows = at_most(settings.traces, len(traces))
    data, model = traces[rows].astype(float), multiples[rows].astype(float)
    energy, high = np.vdot(model, model), settings.right_gain
    # A cut series overstates the higher orders.
    low = 1 / high if order is None else 1 / high / 3
    return bool(
        low * energy <= np.vdot(data, model) <= high * energy < high * 0.9 * np.vdot(data, data)
    )
