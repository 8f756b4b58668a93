"""A cable as recorded, as the surface on which a field is split into plane waves and summed again.

The gather's gap is filled, its ends are continued, and it is interpolated to a fine grid. A split
spread is the sum of an even and an odd field, so its sides may differ. Under a point source, each
side of a cable that is not level stands for its half of a surface of revolution.
"""

import math
from functools import lru_cache
from typing import Literal

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Gather, SourceKind, Water
from seisproc.methods import spread
from seisproc.methods.near_offsets import near_traces
from seisproc.methods.separation.marine.record import Record
from seisproc.numerics.extension import run_out
from seisproc.numerics.levels import phasor
from seisproc.numerics.spectrum import FrequencyAxis, vertical_wavenumber
from seisproc.numerics.wavenumber import (
    Parity,
    WavenumberAxis,
    offset_transform,
    real_product,
    round_up,
    trace_spacing,
)

# A side with fewer traces than this cannot speak for itself.
FEWEST_TRACES = 6
# The spread is continued and faded over this many m, two wavelengths at 5 Hz, within these counts.
RUN_OUT, RUN_OUT_TRACES = 600.0, (20, 96)
# Grazing waves have long tails, which come back from the transform's radius and wrap round in
# time. A decay of 11 nepers a period weakens them by 95 dB. But undoing it magnifies whatever is
# not causal, such as a filter that is damped against noise, so noisy data get less.
PADDING, CLEAN_DECAY, NOISY_DECAY = 1.6, 11.0, 6.0
# Data are clean if less than this share of their late energy is incoherent.
CLEAN = 1e-5
# The share of the grid's Nyquist wavenumber up to which the transform is exact.
EXACT_BAND = 0.85
# Interpolation is centred on outgoing waves, but by no more than this share of the traces'
# Nyquist wavenumber, so that flat events are never taken for aliases.
GREATEST_SHIFT = 0.7


class Cable:
    """The transforms for one cable of one shot.

    Amplitudes have the shape (parities, wavenumbers, frequencies), and fields on the grid
    (places, frequencies).

    Attributes:
        grid: Offsets in m: symmetric for a split spread, and distances from 0 for any other.
        offsets: The traces' own, on that grid's axis.
        k, q: (wavenumbers, 1) horizontal, and (wavenumbers, frequencies) vertical, in rad/m.
    """

    def __init__(
        self,
        gather: Gather,
        source: Literal["point", "line"],
        water: Water,
        parity: Parity = "even",
    ) -> None:
        """`parity` is the field's symmetry about the source over a flat earth."""
        self.source, self.water = source, water
        self.record = Record.of(gather, PADDING, CLEAN_DECAY if _is_clean(gather) else NOISY_DECAY)
        self.omega = self.record.omega
        offsets = gather.geometry.offset
        self.spacing = trace_spacing(offsets)
        self.split = is_split(offsets)
        self._towards = 1 if self.split or offsets.sum() >= 0 else -1
        self.offsets = self._towards * offsets
        self._sides = [self.offsets > -self.spacing / 4]
        if self.split:
            self._sides = [self.offsets >= 0, self.offsets < 0]
        self._parities: tuple[Parity, ...] = ("even", "odd") if self.split else (parity,)

        nyquist = np.pi / self.spacing
        top = min(1.05 * self.omega.real[-1] / water.velocity, (1.1 + GREATEST_SHIFT) * nyquist)
        top = round_up(float(top), 16)
        self.step = EXACT_BAND * np.pi / top
        self._run_out = int(np.clip(RUN_OUT / self.spacing, *RUN_OUT_TRACES))
        reach = round_up(abs(offsets).max() + self._run_out * self.spacing + self.step, 16)
        self._half = self.step * np.arange(int(reach / self.step) + 1)
        self.grid = np.append(-self._half[:0:-1], self._half) if self.split else self._half
        tail = water.velocity * gather.samples * gather.interval / 4
        self.modes = WavenumberAxis(source, round_up(reach + max(reach / 3, tail)), top)
        self.k = self.modes.wavenumbers[:, None].astype(np.float32)
        self.q = _in_water(self.modes, self.record.axis, water.velocity)

        self._onset = max(spread.first_arrival(gather, water), 4 * self.spacing / water.velocity)
        limit = 2 * GREATEST_SHIFT * nyquist * water.velocity
        self._shift = (self.omega.real / (1 + (self.omega.real / limit) ** 4) ** 0.25) / 2
        self._undo_moveout = self._half_moveout(self.grid).conj()

    @property
    def impedance(self) -> Array:
        """Pressure over Vz in a down-going wave, (wavenumbers, frequencies)."""
        return np.float32(self.water.density) * self.omega / self.q

    def depth(self, depths: Array) -> float | Array:
        """One depth for each trace, as it applies to the amplitudes."""
        return float(depths.mean())

    def field(self, gather: Gather) -> Array:
        """One component's live traces on the grid."""
        live = gather.geometry.live & gather.traces.any(axis=1)
        if not all(np.any(live & rows) for rows in self._sides):
            return np.zeros((len(self.grid), len(self.omega)), np.complex64)
        if self.split:
            (ahead, forwards), (behind, backwards) = (
                self._side(gather, live & rows) for rows in self._sides
            )
            places, spectra = np.append(-behind, ahead), np.concatenate([backwards, forwards])
        else:
            places, spectra = self._side(gather, live & self._sides[0])
            if self._parities == ("odd",):
                places, spectra = np.append(-places, places), np.concatenate([-spectra, spectra])
        # Half the water's moveout centres outgoing waves in the traces' band, which doubles
        # the frequency at which they alias.
        spectra *= self._half_moveout(places)
        # Kriging mirrors about zero. Signed places hold both sides, so zero is moved out of reach.
        origin = places.min() - spread.KERNEL_REACH * self.spacing if places.min() < 0 else 0
        scale = max(self.spacing, self.step)
        fine = real_product(spread.kriging(places - origin, self.grid - origin, scale), spectra)
        fine *= self._undo_moveout
        return fine

    def forward(self, field: Array) -> Array:
        """The amplitudes of a field on the grid."""
        parts = [field]
        if self.split:
            ahead, behind = field[len(self._half) - 1 :], field[len(self._half) - 1 :: -1]
            parts = [(ahead + behind) / 2, (ahead - behind) / 2]
        return np.array(
            [
                offset_transform(self.modes, self._half, parity).forward(part)
                for parity, part in zip(self._parities, parts, strict=True)
            ]
        )

    def amplitudes(self, gather: Gather) -> Array:
        """The amplitudes of one component, taking the cable as level."""
        return self.forward(self.field(gather))

    def inverse(self, amplitudes: Array) -> Array:
        """Spectra (traces, frequencies) at the traces' own offsets."""
        first, *others = (
            offset_transform(self.modes, self.offsets, parity).inverse(part)
            for parity, part in zip(self._parities, amplitudes, strict=True)
        )
        return sum(others, first)

    def _side(self, gather: Gather, rows: Array) -> tuple[Array, Array]:
        """Distances and spectra of one side's traces, with those predicted at both its ends."""
        order = np.flatnonzero(rows)[np.argsort(abs(self.offsets[rows]), kind="stable")]
        side = gather[order]
        x, traces = abs(side.geometry.offset), side.traces
        missing = x[0] - self.spacing * np.arange(int(x[0] / self.spacing + 0.25), 0, -1)
        # On a split spread the other side's nearest trace may be at the source.
        missing = missing[missing > self.spacing / 4] if self.split else missing.clip(0)
        if len(missing):
            # An odd field is offset times an even one.
            power = int(self._parities == ("odd",))
            even = side.with_traces(traces / x[:, None]) if power else side
            inside = near_traces(even, missing, self.water, self.record.period)
            traces = np.concatenate([inside * missing[:, None] ** power, traces], dtype=np.float32)
        spectra = self.record.spectra(traces)
        beyond = x[-1] + self.spacing * np.arange(1, self._run_out + 1)
        return np.r_[missing, x, beyond], np.concatenate([spectra, run_out(spectra, len(beyond))])

    def _half_moveout(self, offsets: Array) -> Array:
        delay = np.hypot(self._onset, offsets / self.water.velocity) - self._onset
        return phasor(np.outer(delay.astype(np.float32), self._shift))


class Verticals:
    """Stands in for a `Cable` where each trace is a normal-incidence experiment of its own.

    Amplitudes have the shape (traces, 1, frequencies).
    """

    def __init__(self, gather: Gather, water: Water) -> None:
        self.water = water
        # With no wavenumbers, only a long period keeps the ghosts' long inverses from wrapping.
        self.record = Record.of(gather, 2 * PADDING, CLEAN_DECAY)
        self.omega = self.record.omega
        self.q = self.omega[None] / np.float32(water.velocity)
        self.impedance = np.float32(water.density * water.velocity)

    def depth(self, depths: Array) -> float | Array:
        return depths[:, None, None]

    def amplitudes(self, gather: Gather) -> Array:
        return self.record.spectra(gather.traces)[:, None]

    def inverse(self, amplitudes: Array) -> Array:
        return amplitudes[:, 0]


def transforms(
    gather: Gather, source: SourceKind, water: Water, parity: Parity = "even"
) -> Cable | Verticals:
    """The transforms that suit the source; too few offsets give no angles."""
    if source == "plane":
        return Verticals(gather, water)
    if not has_angles(gather.geometry.offset):
        notes.warn(
            f"Gathers with under {2 * FEWEST_TRACES} different offsets were taken at normal "
            "incidence. Check the offsets and --gather, or give --source plane."
        )
        return Verticals(gather, water)
    return Cable(gather, source, water, parity)


def has_angles(offsets: Array) -> bool:
    """Whether there are offsets enough to tell plane waves apart."""
    return len(np.unique(offsets)) >= 2 * FEWEST_TRACES


def is_split(offsets: Array) -> bool:
    """Whether each side of the source has enough traces to speak for itself."""
    return bool(min(np.sum(offsets > 0), np.sum(offsets < 0)) >= FEWEST_TRACES)


def _is_clean(gather: Gather) -> bool:
    """Judged on the nearest traces' later half, where a high difference cancels all reflections."""
    offsets = gather.geometry.offset
    near = np.argsort(abs(offsets))[:24]
    late = gather.traces[near[np.argsort(offsets[near])], gather.samples // 2 :].astype(float)
    order = FEWEST_TRACES
    incoherent = np.mean(np.diff(late, order, axis=0) ** 2, axis=1) / math.comb(2 * order, order)
    return bool(np.quantile(incoherent, 0.25) <= CLEAN * np.mean(late**2))


@lru_cache(maxsize=4)
def _in_water(modes: WavenumberAxis, axis: FrequencyAxis, velocity: float) -> Array:
    q = vertical_wavenumber(modes.wavenumbers[:, None], axis.omega, velocity)
    return q.astype(np.complex64)
