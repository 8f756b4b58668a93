"""Free-surface multiples from one gather, over a flat earth or a plane water bottom.

What is not known is tried both ways, and the way that explains more of the data is kept: whether
the ghosts are still there, and whether the water bottom dips. A shallow one is modelled instead.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, SourceKind, Water, Wavelet
from seisproc.methods.free_surface import series, shallow
from seisproc.methods.free_surface.closed_loop import Slopes, close_loop, has_wide_gap
from seisproc.methods.free_surface.series import SurfaceSettings
from seisproc.methods.free_surface.wedge import Wedge
from seisproc.methods.prepare.arrivals import top_mute
from seisproc.methods.prepare.ghosts import ghost_response
from seisproc.methods.prepare.plane_waves import PlaneWaves, has_offsets
from seisproc.methods.prepare.settings import FASTEST_LAYER
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.subtraction.global_filter import SEARCH_PERIODS, tap_spacing
from seisproc.methods.wavelet.fitted import record_spectrum
from seisproc.methods.wavelet.least_energy import Search, fit_inverse_wavelet
from seisproc.methods.wavelet.white_earth import signal_fraction
from seisproc.numerics import fft
from seisproc.numerics.cache import kept
from seisproc.numerics.division import stable_inverse
from seisproc.numerics.selection import at_most
from seisproc.numerics.spectrum import FrequencyAxis, band_edge, vertical_wavenumber
from seisproc.numerics.taper import ramp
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
    has_multiples = holds_a_multiple(shot, source, water, shot.period)
    plain = cache(lambda: _Hypothesis.of(shot, source, top, settings))

    def ways(start: _Hypothesis) -> list[_Hypothesis]:
        both = start.with_and_without_ghosts() if has_multiples else [start]
        return [each.with_wavelet(wavelet) for each in both] if wavelet else both

    if wavelet is not None:
        if source != "plane" and not shot.geometry.receiver_depth.any():
            notes.assume("The receivers are at the sea surface (--receiver-depth).")
        for each in (given := ways(plain())):
            if _fits(shot.traces, multiples := each.multiples(order), order, settings):
                return each.chosen(multiples)
        if not calibrate:
            notes.warn(
                "The predicted multiples do not fit the data. Check the wavelet's scale, polarity "
                "and timing, the depths and --source, or use --subtract adaptive."
            )
            return given[0].chosen(given[0].multiples(order))
    if not has_multiples:
        notes.warn("Gathers that end before their first multiple is whole were left unchanged.")
        return np.zeros_like(shot.traces)
    if wavelet is not None:
        notes.warn(
            "The wavelet did not fit the data as given, so it was refitted. Check its scale, "
            "polarity and timing, or use --subtract direct to keep it."
        )
    # The water layer's model removes every order.
    if source != "plane" and order is None:
        if fit := shot.water_layer(source):
            return shallow.modelled_multiples(shot, fit, source, top, settings)
        peglegs = (
            shallow.peglegs_if_ringing(plain().waves, shot, settings) if shot.is_shallow else None
        )
        if peglegs is not None:
            return peglegs
    part = _excerpt(shot, source, settings)
    with notes.collect():  # The whole shot says it all again.
        start = None if part is shot else _Hypothesis.of(part, source, top, settings)
    best = _least_energy(shot, ways(start or plain()), source, top, order)
    if wavelet is None:
        notes.assume("No wavelet was given, so each gather's was estimated by least energy.")
    spectrum = shot.interval / (np.asarray(best.inverse) + 1e-30)
    record_spectrum(spectrum, best.waves.axis.omega, shot.period)
    return best.chosen(best.fitted_multiples(order))


def _least_energy(
    shot: Shot, ways: list["_Hypothesis"], source: SourceKind, top: float | None, order: int | None
) -> "_Hypothesis":
    """The best of these ways, which may be an excerpt's, with its wavelet and any dip fitted."""
    best = min((each.with_least_energy() for each in ways), key=lambda each: each.left(order))
    part, settings = best.shot, best.settings
    if source != "plane" and (wedge := Wedge.of(shot)):
        dipping = _Hypothesis.of(part, source, top, settings, wedge)
        dipping = dipping.with_and_without_ghosts()[best.ghosted].with_least_energy()
        best = min(best, dipping, key=lambda each: each.left(order))
    if part is shot:
        return best
    return best.extended_to(_Hypothesis.of(shot, source, top, settings, best.wedge))


def holds_a_multiple(gather: Gather, source: SourceKind, water: Water, period: float) -> bool:
    """Whether the seabed's multiple is recorded. Without it, least energy would fit primaries."""
    crossing = 0 if source == "plane" else abs(gather.geometry.offset).min() / water.velocity
    arrivals = np.hypot(2 * Shot.of(gather, water).water_bottom(source), crossing)
    return bool(np.any(arrivals + period < gather.times[-1]))


def _excerpt(shot: Shot, source: SourceKind, settings: SurfaceSettings) -> Shot:
    """As much of a long shot as it takes to fit a wavelet: its early part, at steep angles."""
    seabed = np.nan_to_num(shot.water_bottom(source)).max()
    end = 2 * seabed + settings.excerpt * shot.period
    distances = abs(shot.geometry.offset)
    rows = distances < distances.min() + shot.water.velocity * end / 2
    # The work grows as the square of the record's length.
    if source == "plane" or 2 * end**2 > shot.times[-1] ** 2 or not has_offsets(distances[rows]):
        return shot
    # A fit gains as little from faint frequencies and a distant rim as noisy data do.
    rough = Shot.of(shot[rows], settings=replace(shot.settings, negligible_noise=0.0))
    return rough.with_traces(rough.traces[:, shot.times < end])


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
        cls,
        shot: Shot,
        source: SourceKind,
        top: float | None,
        settings: SurfaceSettings,
        wedge: Wedge | None = None,
    ) -> "_Hypothesis":
        flat = wedge.flattened(shot) if wedge else shot
        waves = series.plane_waves(flat, source, top, settings)
        x = waves.amplitudes * waves.to_reflectivity
        x *= band_edge(waves.axis, settings.top_taper)
        seabed = float(np.median(np.nan_to_num(flat.water_bottom(source))))
        return cls(shot, waves, x, seabed, settings, wedge)

    @property
    def rows(self) -> slice:
        """The traces to which a wavelet is fitted."""
        return at_most(self.settings.traces, len(self.shot))

    def times(self, factor: Array | float) -> "_Hypothesis":
        return replace(self, x=self.x * np.asarray(factor, np.complex64))

    def with_and_without_ghosts(self) -> list["_Hypothesis"]:
        """In raw data the surface operator must undo one source ghost and one receiver ghost."""
        depths, modes = self.shot.geometry.usual_depths, self.waves.modes
        if modes is None or not all(depths) or "ghosts" in self.shot.free_of:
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
        shot, shape = self.shot, self.x / size
        first_term = -self.waves.amplitudes * shape

        def predict(inverse: Array | None) -> tuple[Array | float, Array]:
            if inverse is None:
                return 0.0, self._traces(first_term, self.rows)
            total = series.sum_of_series(shape * inverse)
            multiples = first_term * inverse
            multiples *= total
            return self._traces(multiples, self.rows), self._traces(multiples * total, self.rows)

        spacing = tap_spacing(shot.band, shot.interval)
        search = Search(self.waves.axis.omega, shot.interval, shot.period, self.seabed, spacing)
        inverse = fit_inverse_wavelet(shot.traces[self.rows], predict, search)
        return replace(self, x=shape * inverse, inverse=self.inverse * inverse / size)

    def extended_to(self, whole: "_Hypothesis") -> "_Hypothesis":
        """The `whole` shot's hypothesis, with the ghosts and the wavelet found on its excerpt."""
        old, new = self.waves.axis, whole.waves.axis
        lags = np.fft.fftfreq(old.length, 1 / old.length).astype(int)
        taps, moved = fft.irfft(self.inverse * band_edge(old), old.length), np.zeros(new.length)
        taps *= np.exp((old.damping - new.damping) * old.interval * lags)
        moved[lags] = taps * ramp(2 - 6 * abs(lags) / old.length)
        inverse = fft.rfft(moved, keep=len(new.omega))
        whole = whole.with_and_without_ghosts()[1] if self.ghosted else whole
        return replace(whole.times(inverse), inverse=inverse)

    def fitted_multiples(self, order: int | None) -> Array:
        """Those of a fitted wavelet, which is too rough for guided waves. The gap is refitted."""
        shot, waves = self.shot, self.waves

        def reflections(amplitudes: Array) -> Array:
            traces = waves.restore_reflections(amplitudes)
            return self.wedge.tilted(shot, traces) if self.wedge else traces

        if order or waves.modes is None or not has_wide_gap(shot, self.seabed):
            return reflections(series.surface_multiples(waves.amplitudes, self.x, order))
        total = series.sum_of_series(self.x)
        primaries = waves.amplitudes * total
        multiples = reflections(-primaries * self.x)
        inverse = (self.inverse / np.max(np.abs(self.inverse))).astype(np.complex64)
        slopes = Slopes.of(primaries, total, inverse, self.seabed - shot.period)
        return close_loop(shot, multiples, waves, slopes, self.settings, self._traces)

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


@kept(2)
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
