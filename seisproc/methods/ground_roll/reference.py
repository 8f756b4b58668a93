"""The reference wave on the traces of a shot, and the force that made it."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from seisproc import notes
from seisproc.gather import Array, Gather, SourceShape, Wavelet
from seisproc.methods.elastic.half_space import HalfSpace
from seisproc.methods.elastic.line import BAND_DECIBELS
from seisproc.methods.ground_roll.coupling import match_coupling
from seisproc.methods.ground_roll.near_surface import (
    NEGLIGIBLE,
    Known,
    NearSurface,
    fit_near_surface,
)
from seisproc.methods.prepare.band import measure_band
from seisproc.numerics.division import best_factor
from seisproc.numerics.selection import nearest
from seisproc.numerics.spectrum import FrequencyAxis
from seisproc.numerics.taper import ramp
from seisproc.numerics.wavenumber import trace_spacing

# A trace or force is at rest below this fraction of its peak.
QUIET = 0.01
# Periods by which a zero-phase force may begin before time zero.
LEAD = 2.0
# Amplitudes are compared in the median over this many traces, which evens out their coupling.
NEIGHBOURS = 15
# The fraction of the Nyquist wavenumber to which the source is smoothed on uneven ground.
SMOOTH_SOURCE = 0.75
# A Gaussian plate presses on the ground out to this many standard deviations.
PLATE_EDGE = 4.0


class ReferenceWave:
    """A fitted half-space's response on the traces of a shot.

    Attributes:
        fields: (components, traces, samples), for the components that it was given.
        force: The downward force: in N (N/m for a line source) if the traces are in m/s.
    """

    def __init__(
        self,
        components: Sequence[Gather],
        live: Array,
        source: SourceShape,
        ground: NearSurface,
        known: Known,
    ) -> None:
        """`components` are the first one, two or four of vz, vx, stress zz and stress xz."""
        vz = self._vz = components[0]
        self._motion = components[:2]
        self._live, self._source, self._ground = live, source, ground
        self._settings = known.settings
        band = measure_band(vz.traces[live], vz.interval)
        # The force may begin before the record does.
        self._lead = round((max(vz.start, 0) + LEAD * band.period) / vz.interval)
        start, top = vz.start - self._lead * vz.interval, band.top(BAND_DECIBELS)
        self._time = FrequencyAxis(
            self._lead + vz.samples, vz.interval, start, top, decay=NEGLIGIBLE
        )
        self._period = band.period
        response = self._response(len(components))
        self._force = self._estimate_force(components[:2], response)
        if known.wavelet:
            emitted = known.wavelet.spectrum(self._time.omega, vz.interval)
            gain = float(best_factor(emitted, self._force).real)
            self._force = gain * emitted
            notes.record(wavelet_gain=gain)
        self.fields = self._traces(response)
        self.force = Wavelet(self._time.inverse(self._force), vz.interval, start)

    def holds(self) -> bool:
        """Whether the recorded ground roll keeps to this wave's phase and size along the line."""
        vz, distance = self._vz, abs(self._vz.geometry.offset)
        peak = self.force.times[abs(self.force.amplitudes).argmax()]
        arrival = peak + distance / self._ground.solid.rayleigh_velocity
        rows = np.flatnonzero(self._live & (arrival < vz.times[-1]))
        rows = rows[nearest(distance[rows])]
        error = self._settings.half_space_error
        for field, recorded in zip(self.fields, self._motion, strict=False):
            gains = best_factor(field[rows].astype(float), recorded.traces[rows], (1,))
            gains = ndimage.median_filter(gains, NEIGHBOURS)
            if not len(gains) or np.mean(abs(gains - 1) >= error) > error:
                return False
        return True

    def matched(self, components: Sequence[Gather]) -> Array:
        """The fields, adapted to each receiver if their coupling differs."""
        fields = self.fields.copy()
        if self._ground.misfit > self._settings.noise_misfit:
            for field, recorded in zip(fields, components, strict=False):
                live = self._live
                field[live] = match_coupling(
                    recorded[live], field[live], 1 / self._period, self._settings
                )
        return fields

    def subtract_from(self, fields: Array, components: Sequence[Gather], whole: bool) -> None:
        """Take this wave out of the four fields, or only what the receivers would alias of it."""
        offset, ground = self._vz.geometry.offset, self._ground
        spacing = trace_spacing(offset)
        fields[: len(self.fields)] -= self.matched(components) if whole else self.fields
        if not ground.depth and ground.plate < spacing:
            # The receivers cannot resolve the load, so this wave stands for all of it.
            fields[2:, abs(offset) < PLATE_EDGE * ground.plate + spacing] = 0
        if not whole:
            fields += self._traces(self._response(4, SMOOTH_SOURCE * np.pi / spacing))

    def _response(self, count: int, below: float = np.inf) -> Array:
        ground = self._ground
        half_space = HalfSpace(
            self._vz.geometry.offset,
            self._time.omega,
            self._source,
            slowest=ground.solid.rayleigh_velocity,
            travel=ground.solid.vp * self._time.samples * self._vz.interval,
            plate=ground.plate,
            below=below,
        )
        return half_space.response(ground.solid, ground.plate, ground.depth, count)

    def _estimate_force(self, components: Sequence[Gather], response: Array) -> Array:
        """Least squares on the near traces, cut off in time before reflections leak in."""
        distance = abs(self._vz.geometry.offset)
        beyond = distance - distance[self._live].min()
        wavelength = self._ground.solid.rayleigh_velocity * self._period
        span = max(self._settings.force_wavelengths * wavelength, self._ground.reach)
        rows = np.flatnonzero(self._live & (beyond < span))
        # On flat ground, a wide taper stacks reflections out. Otherwise only the nearest
        # traces move as a half-space would.
        near, flat = beyond[rows, None], self._ground.is_flat(self._vz)
        weight = np.sin(np.pi * near / span) if flat else np.exp(-((4 * near / wavelength) ** 2))
        data = self._time.forward(
            np.pad([c.traces[rows] for c in components], ((0, 0), (0, 0), (self._lead, 0)))
        )
        spectrum = best_factor(response[: len(data), rows] * weight, data * weight, (0, 1))
        force = self._time.inverse(spectrum)
        return self._time.forward(force * _until_quiet(force, self._period / self._vz.interval))

    def _traces(self, response: Array) -> Array:
        return self._time.inverse((response * self._force).astype(np.complex64))[..., self._lead :]


def fit_reference(
    components: list[Gather], live: Array, source: SourceShape, known: Known, depth: float
) -> tuple[NearSurface, ReferenceWave | None]:
    """Fit the half-space and report it; its wave is None if it is of no use."""
    whole = _recorded_from_rest(components[0], live)
    motion = [c[whole] for c in components[:2]]
    ground = fit_near_surface(motion, source, known, depth)
    solid = ground.solid
    notes.record(
        vp=solid.vp, vs=solid.vs, rayleigh_velocity=solid.rayleigh_velocity, misfit=ground.misfit
    )
    if not known.velocities:
        notes.assume("Estimated vp and vs from the near offsets of each shot.")
    if not ground.fits:
        return ground, None
    reference = ReferenceWave(components, whole, source, ground, known)
    notes.record(peak_force=abs(reference.force.amplitudes).max(), plate_radius=ground.plate)
    if not known.wavelet:
        notes.assume(f"Estimated each shot's force, for a density of {solid.density:g} kg/m3.")
    return ground, reference


def _recorded_from_rest(vz: Gather, live: Array) -> Array:
    """The live traces whose first arrival the record does not cut into, if there are enough."""
    size = abs(vz.traces)
    quiet = size[:, :3].max(axis=1) < QUIET * size.max(axis=1)
    first = np.min(abs(vz.geometry.offset), where=live & quiet, initial=np.inf)
    whole = live & (abs(vz.geometry.offset) >= first)
    return whole if whole.sum() > live.sum() / 2 else live


def _until_quiet(force: Array, period: float) -> Array:
    """Weights that taper off a little after the pulse has died down; `period` is in samples."""
    peak = int(abs(force[: len(force) // 2 + 1]).argmax())
    loud = np.flatnonzero(abs(force) >= QUIET * abs(force[peak]))
    last = loud[(loud >= peak) & (np.diff(loud, append=np.inf) > period)][0]
    return 1 - ramp((np.arange(len(force)) - last) / period - 1)
