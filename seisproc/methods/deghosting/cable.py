"""A cable as recorded, as the surface on which a field is split into plane waves and summed again.

The gather's gap is filled, its ends are continued, and it is interpolated to a fine grid. A split
spread is the sum of an even and an odd field, so its sides may differ. Under a point source, each
side of a cable that is not level stands for its half of a surface of revolution.
"""

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Gather, SourceKind, SourceShape, Water
from seisproc.methods.deghosting.record import BAND_EDGE, Record
from seisproc.methods.deghosting.waves import CableWaves, shared
from seisproc.methods.prepare import interpolation
from seisproc.methods.prepare.near_offsets import near_traces
from seisproc.methods.prepare.shot import Shot
from seisproc.numerics.cache import kept
from seisproc.numerics.selection import near_gap, nearest
from seisproc.numerics.spectrum import phasor
from seisproc.numerics.wavenumber import (
    Parity,
    WavenumberAxis,
    banded_product,
    offset_transform,
    round_up,
    trace_spacing,
)

# A side with fewer traces than this cannot speak for itself.
FEWEST_ON_A_SIDE = 6
# Traces within this share of a spacing are at one place.
SAME_PLACE = 0.02
# The spread is continued and faded over this many m, two wavelengths at 5 Hz, within these counts.
RUN_OUT, RUN_OUT_TRACES = 600.0, (20, 96)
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
    """

    def __init__(
        self,
        gather: Gather,
        source: SourceShape,
        water: Water,
        parity: Parity = "even",
    ) -> None:
        """`parity` is the field's symmetry about the source over a flat earth."""
        self.source, self.record = source, Record.of(gather)
        offsets = gather.geometry.offset
        self.spacing, self.split = trace_spacing(offsets), is_split(offsets)
        self.offsets = offsets if self.split or offsets.sum() >= 0 else -offsets
        self._parities: tuple[Parity, ...] = ("even", "odd") if self.split else (parity,)
        self._sides = [self.offsets > -self.spacing / 4]
        if self.split:
            self._sides = [self.offsets >= 0, self.offsets < 0]

        nyquist = np.pi / round_up(self.spacing - 1e-3, 8)
        grazing = self.record.axis.omega.real[-1] / water.velocity / (1 + BAND_EDGE)
        top = min(grazing, (1.2 + GREATEST_SHIFT) * nyquist)
        self.step = EXACT_BAND * np.pi / top
        self._run_out = int(np.clip(RUN_OUT / self.spacing + 0.5, *RUN_OUT_TRACES))
        reach = round_up(abs(offsets).max() + self._run_out * self.spacing + self.step, 32)
        self._half = self.step * np.arange(int(reach / self.step) + 1)
        self.grid = np.append(-self._half[:0:-1], self._half) if self.split else self._half
        tail = water.velocity * gather.samples * gather.interval / 4
        modes = WavenumberAxis(source, round_up(reach + max(reach / 3, tail), 16), top)
        self.waves = shared(CableWaves(modes, self.record.axis, water))
        assert self.waves.modes
        self.modes = self.waves.modes

        onset = max(water.velocity * Shot.of(gather, water).first_arrival, 4 * self.spacing)
        self._moveout = self.waves, round_up(onset, 2), GREATEST_SHIFT * nyquist

    def depth(self, depths: Array) -> float | Array:
        """One depth for each trace, as it applies to the amplitudes."""
        return float(depths.mean())

    def field(self, gather: Gather) -> Array:
        """One component's live traces on the grid."""
        live = gather.geometry.live & gather.traces.any(axis=1)
        if not all(np.any(live & rows) for rows in self._sides):
            return np.zeros((len(self.grid), len(self.record.omega)), np.complex64)
        (places, spectra), *others = (self._side(gather, live & rows) for rows in self._sides)
        if self.split or self._parities == ("odd",):
            behind, backwards = others[0] if others else (places, -spectra)
            places, spectra = np.append(-behind, places), np.concatenate([backwards, spectra])
        # Half the water's moveout centres outgoing waves in the traces' band, which doubles
        # the frequency at which they alias.
        spectra *= _half_moveout(places, *self._moveout, 1)
        # Kriging mirrors about zero. Signed places hold both sides, so zero is moved out of reach.
        origin = places.min() - interpolation.KERNEL_REACH * self.spacing if places.min() < 0 else 0
        scale = max(self.spacing, self.step)
        fine = banded_product(
            interpolation.kriging(places - origin, self.grid - origin, scale), spectra
        )
        fine *= _half_moveout(self.grid, *self._moveout, -1)
        return fine

    def forward(self, field: Array) -> Array:
        """The amplitudes of a field on the grid."""
        even, odd = (offset_transform(self.modes, self._half, p) for p in ("even", "odd"))
        if not self.split:
            return (even if self._parities == ("even",) else odd).forward(field)[None]
        ahead, behind = field[len(self._half) - 1 :] / 2, field[len(self._half) - 1 :: -1] / 2
        return np.array([even.forward(ahead + behind), odd.forward(ahead - behind)])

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
        side = gather[np.flatnonzero(rows)[nearest(self.offsets[rows])]]
        side = _without_twins(side, self.spacing)
        x, traces = abs(side.geometry.offset), side.traces
        missing = near_gap(x[0], self.spacing)
        # On a split spread the other side's nearest trace may be at the source.
        missing = missing[missing > self.spacing / 4] if self.split else missing
        if len(missing) and len(x) >= FEWEST_ON_A_SIDE - 2:
            # An odd field is offset times an even one.
            power = int(self._parities == ("odd",))
            even = side.with_traces(traces / x[:, None]) if power else side
            inside = near_traces(even, missing, self.waves.water, self.record.dominant_period)
            traces = np.concatenate([inside * missing[:, None] ** power, traces], dtype=np.float32)
            x = np.append(missing, x)
        beyond = x[-1] + self.spacing * np.arange(1, self._run_out + 1)
        added = self.record.continued(traces, len(beyond))
        return np.append(x, beyond), np.concatenate([self.record.spectra(traces), added])


class Verticals:
    """Stands in for a `Cable` where each trace is a normal-incidence experiment of its own.

    Amplitudes have the shape (traces, 1, frequencies).
    """

    def __init__(self, gather: Gather, water: Water) -> None:
        self.record = Record.of(gather)
        self.waves = CableWaves(None, self.record.axis, water)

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
            f"Gathers with under {2 * FEWEST_ON_A_SIDE} different offsets were taken at normal "
            "incidence. Check the offsets and --gather, or give --source plane."
        )
        return Verticals(gather, water)
    return Cable(gather, source, water, parity)


def has_angles(offsets: Array) -> bool:
    """Whether there are offsets enough to tell plane waves apart."""
    return len(np.unique(offsets)) >= 2 * FEWEST_ON_A_SIDE


def is_split(offsets: Array) -> bool:
    """Whether each side of the source has enough traces to speak for itself."""
    return bool(min(np.sum(offsets > 0), np.sum(offsets < 0)) >= FEWEST_ON_A_SIDE)


def _without_twins(side: Gather, spacing: float) -> Gather:
    """Traces going outwards, with those at one place averaged: prediction needs even steps."""
    steps = np.diff(abs(side.geometry.offset), prepend=-np.inf)
    firsts = np.flatnonzero(steps > SAME_PLACE * spacing)
    if len(firsts) == len(side):
        return side
    fold = np.diff(firsts, append=len(side))[:, None]
    return side[firsts].with_traces(np.add.reduceat(side.traces, firsts) / fold)


@kept(4)
def _half_moveout(places: Array, waves: CableWaves, depth: float, limit: float, sign: int) -> Array:
    """Factors (places, frequencies) that undo half the moveout of a source `depth` m down.

    They shift the local wavenumber by no more than `limit` rad/m.
    """
    path = np.hypot(depth, places) - depth
    shift = waves.grazing / 2
    shift /= (1 + (shift / limit) ** 4) ** 0.25
    return phasor(np.outer(path.astype(np.float32), sign * shift.astype(np.float32)))
