"""A cable as recorded, as the surface on which a field is split into plane waves and summed again.

The gather's gap is filled, its ends are continued, and it is interpolated to a fine grid. A split
spread is the sum of an even and an odd field, so its sides may differ. Under a point source, each
side of a cable that is not level stands for its half of a surface of revolution.
"""

from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Gather, SourceKind, SourceShape, Water
from seisproc.methods.deghosting.record import CAUSAL, Record
from seisproc.methods.deghosting.settings import DeghostSettings
from seisproc.methods.prepare.filled_side import FilledSide, further_traces, interpolate
from seisproc.methods.prepare.ghosts import ghost_factor
from seisproc.methods.prepare.plane_waves import steepness
from seisproc.methods.prepare.shot import Shot
from seisproc.numerics.cache import kept
from seisproc.numerics.selection import nearest
from seisproc.numerics.spectrum import BAND_EDGE, FrequencyAxis, vertical_wavenumber
from seisproc.numerics.wavenumber import (
    Parity,
    WavenumberAxis,
    offset_transform,
    round_up,
)

# A side with fewer traces than this cannot speak for itself.
FEWEST_ON_A_SIDE = 6
# The least and the greatest count of traces by which the spread is continued.
ADDED_TRACES = (20, 96)
# The fraction of the grid's Nyquist wavenumber up to which the transform is exact.
EXACT_BAND = 0.85


class Ghost(NamedTuple):
    """The echo from a flat mirror `depth` m above, and the size of its reflection coefficient."""

    depth: float | Array
    reflectivity: float = 1.0


class CableWaves:
    """The plane waves into which a field is split. With no `modes` there is one, the vertical.

    Attributes:
        k, q: Horizontal wavenumbers as a column, and vertical ones (k, frequencies), in rad/m.
        grazing: At each frequency, the wavenumber beyond which waves are evanescent.
        steepness: Weights that rise from 0 at the sine `steep` to 1 for grazing waves.
    """

    def __init__(
        self, modes: WavenumberAxis | None, axis: FrequencyAxis, water: Water, steep: float
    ) -> None:
        self.modes, self.axis, self.water = modes, axis, water
        self.k = modes.wavenumbers[:, None] if modes else np.zeros((1, 1))
        self.q = np.empty((len(self.k), len(axis.omega)), np.complex64)
        for row, k in zip(self.q, self.k, strict=True):  # Double precision takes much memory.
            row[:] = vertical_wavenumber(k, axis.omega, water.velocity)
        self.grazing = axis.omega.real / water.velocity
        self.steepness = steepness(self.k, axis, water, steep, 1)

    @cached_property
    def impedance(self) -> Array:
        """Pressure over Vz in a down-going wave."""
        return (self.water.density * self.axis.omega / self.q).astype(np.complex64)

    def factor(self, ghost: Ghost) -> Array:
        """What a ghost multiplies each up-going wave by. Read only."""
        return _factor(self, *ghost)


# Shots with much the same band and spread share their waves.
_shared_waves = kept(2)(CableWaves)


@kept(6)
def _factor(waves: CableWaves, depth: float | Array, reflectivity: float) -> Array:
    return ghost_factor(waves.q, depth, reflectivity)


class Cable:
    """The transforms for one cable of one shot.

    Amplitudes have the shape (parities, wavenumbers, frequencies), and fields on the grid
    (offsets, frequencies).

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
        settings: DeghostSettings = DeghostSettings(),
        period: tuple[float, float] = CAUSAL,
    ) -> None:
        """`parity` is the field's symmetry about the source; `period` is the `Record`'s."""
        self.shot, self.settings = Shot.of(gather, water), settings
        self.source, self.record = source, Record.of(self.shot, period)
        offsets = gather.geometry.offset
        self.spacing, self.split = self.shot.spacing, is_split(offsets)
        self.offsets = offsets if self.split or offsets.sum() >= 0 else -offsets
        self._parities: tuple[Parity, ...] = ("even", "odd") if self.split else (parity,)
        self._sides = [self.offsets > -self.spacing / 4]
        if self.split:
            self._sides = [self.offsets >= 0, self.offsets < 0]

        nyquist = np.pi / round_up(self.spacing - 1e-3, 8)
        grazing = self.record.axis.omega.real[-1] / water.velocity / (1 + BAND_EDGE)
        top = min(grazing, (1.2 + settings.greatest_shift) * nyquist)
        self.step = EXACT_BAND * np.pi / top
        self._added = int(np.clip(settings.extrapolation / self.spacing + 0.5, *ADDED_TRACES))
        reach = round_up(abs(offsets).max() + self._added * self.spacing + self.step, 32)
        self._half = self.step * np.arange(int(reach / self.step) + 1)
        self.grid = np.append(-self._half[:0:-1], self._half) if self.split else self._half
        tail = water.velocity * gather.samples * gather.interval / 4
        modes = WavenumberAxis(source, round_up(reach + max(reach / 3, tail), 16), top)
        self.waves = _shared_waves(modes, self.record.axis, water, settings.steep)
        self.modes = self.waves.modes or modes
        self._shift = settings.greatest_shift * nyquist

    def depth(self, depths: Array) -> float | Array:
        """One depth for each trace, as it applies to the amplitudes."""
        return float(depths.mean())

    def field(self, gather: Gather) -> Array:
        """One component's live traces on the grid."""
        live = gather.geometry.live & gather.traces.any(axis=1)
        if not all(np.any(live & rows) for rows in self._sides):
            return np.zeros((len(self.grid), len(self.record.axis.omega)), np.complex64)
        (offsets, spectra), *others = (self._side(gather, live & rows) for rows in self._sides)
        if self.split or self._parities == ("odd",):
            behind, backwards = others[0] if others else (offsets, -spectra)
            offsets, spectra = np.append(-behind, offsets), np.concatenate([backwards, spectra])
        axis, scale = self.record.axis, max(self.spacing, self.step)
        return interpolate(spectra, axis, offsets, self.grid, scale, self.shot, self._shift)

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
        parts = (offset_transform(self.modes, self.offsets, p) for p in self._parities)
        return reduce(np.add, (t.inverse(a) for t, a in zip(parts, amplitudes, strict=True)))

    def _side(self, gather: Gather, rows: Array) -> tuple[Array, Array]:
        """Distances and spectra of one side's traces, with those predicted at both its ends."""
        side = gather[np.flatnonzero(rows)[nearest(self.offsets[rows])]]
        top, odd = self.record.axis.frequencies[-1], self._parities == ("odd",)
        filled = FilledSide(side, self.shot, top, odd)
        # On a split spread the other side's nearest trace may be at the source.
        own = filled.distances >= min(self.split * self.spacing / 4, abs(side.geometry.offset[0]))
        x, traces = filled.distances[own], filled.traces[own]
        beyond = x[-1] + self.spacing * np.arange(1, self._added + 1)
        spectra = self.record.spectra(traces)
        added = further_traces(spectra, len(beyond), self.record.axis, self.shot.period)
        return np.append(x, beyond), np.concatenate([spectra, added])


class Verticals:
    """Stands in for a `Cable` where each trace is a normal-incidence experiment of its own.

    Amplitudes have the shape (traces, 1, frequencies).
    """

    def __init__(self, gather: Gather, water: Water, settings: DeghostSettings) -> None:
        self.record, self.settings = Record.of(gather), settings
        self.waves = CableWaves(None, self.record.axis, water, settings.steep)

    def depth(self, depths: Array) -> float | Array:
        return depths[:, None, None]

    def amplitudes(self, gather: Gather) -> Array:
        return self.record.spectra(gather.traces)[:, None]

    def inverse(self, amplitudes: Array) -> Array:
        return amplitudes[:, 0]


def transforms(
    gather: Gather,
    source: SourceKind,
    water: Water,
    parity: Parity = "even",
    settings: DeghostSettings = DeghostSettings(),
    period: tuple[float, float] = CAUSAL,
) -> Cable | Verticals:
    """The transforms that suit the source; too few offsets give no angles."""
    if source != "plane":
        if has_angles(gather.geometry.offset):
            return Cable(gather, source, water, parity, settings, period)
        notes.warn(
            f"Gathers with under {2 * FEWEST_ON_A_SIDE} different offsets were taken at normal "
            "incidence. Check the offsets and --gather, or give --source plane."
        )
    return Verticals(gather, water, settings)


def has_angles(offsets: Array) -> bool:
    """Whether there are offsets enough to tell plane waves apart."""
    return len(np.unique(offsets)) >= 2 * FEWEST_ON_A_SIDE


def is_split(offsets: Array) -> bool:
    """Whether each side of the source has enough traces to speak for itself."""
    return bool(min(np.sum(offsets > 0), np.sum(offsets < 0)) >= FEWEST_ON_A_SIDE)
