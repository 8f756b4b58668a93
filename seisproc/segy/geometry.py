"""Trace headers to positions in metres."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from seisproc.errors import InputError
from seisproc.gather import Array, Geometry, signed_offsets
from seisproc.segy import words
from seisproc.segy.dialect import Component, Coordinates
from seisproc.segy.layout import Layout
from seisproc.segy.words import EXTENSION, HEADER_BYTES, RECEIVER_DEPTH, SCALAR_OF, scale_factor

FOOT = 0.3048
EQUATORIAL_RADIUS, ECCENTRICITY = 6_378_137.0, 0.0818191908  # WGS 84
DEEPEST = {"sdepth": 2000.0, "gelev": 12_000.0}  # m; beyond any shot hole, and any sea or summit


def is_absurd(depths: Array, name: str) -> Array:
    return (abs(depths) > DEEPEST[name]) | ((depths < 0) & (name == "sdepth"))


class SoundDepths(NamedTuple):
    """The range in m of a file's believable depths, and the one that stands in for others."""

    least: float
    greatest: float
    usual: float

    def is_junk(self, depths: Array, name: str) -> Array:
        # A receiver's 0 is unknown, and methods take that from its neighbours on the cable.
        is_stated = (depths != 0) | (name == "sdepth")
        is_outside = (depths < self.least) | (depths > self.greatest)
        return is_absurd(depths, name) | (is_stated & is_outside)


def row_keys(columns: Iterable[Array]) -> Array:
    """A 64-bit hash of each row of these columns."""
    keys: Array = np.zeros(1, np.uint64)
    for column in columns:
        keys = keys ^ (column + 0.0).view(np.uint64)
        for _ in range(2):
            keys = (keys ^ keys >> np.uint64(32)) * np.uint64(0x9E3779B97F4A7C15)
    return keys


@dataclass(frozen=True)
class Spread:
    """What is known of the offsets beyond the rounded words.

    Attributes:
        axis, width: Receivers within `width` m of this (x, y) bearing from the source lie on it.
        by_word: The offset word is finer than the coordinates.
        grid: The origin and the step in m of regular offsets along the axis.
    """

    axis: tuple[float, float]
    width: float
    by_word: bool
    grid: tuple[float, float] | None

    def refined(self, apart: Array, word: Array) -> Array:
        """Finer (n, 2) vectors from source to receiver."""
        distance, along = np.hypot(*apart.T), apart @ self.axis
        is_close = self.by_word & (abs(abs(word) - distance) <= self.width)
        offset = np.copysign(np.where(is_close, word, distance), along)
        if self.grid:
            origin, step = self.grid
            even = origin + step * np.rint((offset - origin) / step)
            offset = np.where(abs(even - offset) <= max(self.width / 2, 1), even, offset)
        is_on_axis = (distance**2 - along**2 <= self.width**2 + 1e-6)[:, None]
        stretched = apart * (abs(offset) / np.maximum(distance, 1e-9))[:, None]
        return np.where(is_on_axis, np.outer(offset, self.axis), stretched)


@dataclass(frozen=True)
class Locator:
    """How one file's headers are read as geometry; `interpret` settles it from a sample of them.

    Attributes:
        unit: Metres in the file's unit of length.
        centre: Where angular coordinates are projected: longitude and latitude, in degrees.
        direction: The (x, y) direction of positive offsets.
        start: The user's time in s for every first sample, in place of the headers'.
        ignored: Words that hold junk, and read as zero; a scalar does so where it is not standard.
        doubt: Why the offsets cannot be trusted, if they cannot.
        is_contradicted: The doubt is that offset words and coordinates disagree throughout.
        strays: Rising `keys` of traces with wrong coordinates, and rows of their true source x
            and y, receiver x and y, and whether those are known.
        source_depth: The word that holds it, and the sign that makes it a depth.
        sound_depths: Those of "sdepth" and of "gelev".
        components: The codes (byte 29) of each component that the file names.
        unassigned: Words that this kind of file does not have, and that read as zero.
        has_su_words: Bytes 181 on are Seismic Unix's.
    """

    layout: Layout
    unit: float = 1.0
    coordinates: Coordinates = "length"
    centre: tuple[float, float] = (0.0, 0.0)
    direction: tuple[float, float] = (0.0, 0.0)
    start: float | None = None
    ignored: frozenset[str] = frozenset()
    doubt: InputError | None = None
    is_contradicted: bool = False
    strays: tuple[Array, Array] = (np.zeros(0, np.uint64), np.zeros((0, 5)))
    spread: Spread | None = None
    source_depth: tuple[str, int] = ("sdepth", 1)
    sound_depths: dict[str, SoundDepths] = field(default_factory=dict)
    components: dict[Component, tuple[int, ...]] = field(default_factory=dict)
    unassigned: frozenset[str] = frozenset()
    has_su_words: bool = False

    def value(self, headers: Array, name: str) -> Array:
        """A word with its scalar applied, in the file's units."""
        if name in self.unassigned:
            return np.zeros(len(headers))
        values = self.layout.word(headers, name).astype(float)
        if name in self.ignored:
            return values * (name in words.SCALED) * np.isin(abs(values), words.STANDARD_SCALARS)
        if name in SCALAR_OF:
            scalars = self.value(headers, SCALAR_OF[name])
            size = np.maximum(abs(scalars), 1)
            values = np.where(scalars < 0, values / size, values * size)
        if headers.shape[1] > HEADER_BYTES and name in EXTENSION:
            precise = EXTENSION[name].read(headers)
            values = np.where(precise != 0, precise, values)
            if name == "gelev":
                values -= RECEIVER_DEPTH.read(headers)
        return values

    def columns(self, names: Iterable[str]) -> Array:
        """These words of every trace in the file, one row a word."""
        return np.hstack([[self.value(h, name) for name in names] for _, h in self.layout.scan()])

    def with_layout(self, **changes: Any) -> Self:
        return replace(self, layout=replace(self.layout, **changes))

    def reading(self, names: Iterable[str]) -> Self:
        """The same, with these words read even where the file's revision has none: a user asks."""
        return replace(self, unassigned=self.unassigned - set(names))

    def position(self, headers: Array, end: str) -> Array:
        """(n, 2) x and y in metres of the source ("s") or the receiver group ("g")."""
        xy = np.column_stack([self.value(headers, end + axis) for axis in "xy"])
        if self.is_angular:  # a spread may cross the date line
            turn = 360 * self._per_degree
            turns = np.rint((xy[:, 0] - self.centre[0] * self._per_degree) / turn)
            xy[:, 0] -= turn * turns * xy.any(axis=1)
        xy *= self.coordinate_unit * (self.coordinates != "ignore")
        rows, places = self._strays(headers)
        xy[rows] = places[:, :2] if end == "s" else places[:, 2:4]
        return xy

    def keys(self, headers: Array) -> Array:
        """What tells a stray from other traces."""
        names = ("fldr", "ep", "cdp", "offset", "sx", "sy", "gx", "gy")
        return row_keys(self.value(headers, name) for name in names)

    def _strays(self, headers: Array) -> tuple[Array, Array]:
        known, places = self.strays
        if not len(known):
            return np.zeros(0, int), places
        keys = self.keys(headers)
        found = np.searchsorted(known, keys) % len(known)
        rows = np.flatnonzero(known[found] == keys)
        return rows, places[found[rows]]

    @property
    def is_angular(self) -> bool:
        return self.coordinates in ("degrees", "arcseconds")

    @property
    def _per_degree(self) -> int:
        return 3600 if self.coordinates == "arcseconds" else 1

    @property
    def coordinate_unit(self) -> Array | float:
        """Metres in the unit of x and of y."""
        if not self.is_angular:
            return self.unit
        latitude = np.radians(self.centre[1])
        squeeze = 1 - (ECCENTRICITY * np.sin(latitude)) ** 2
        radii = np.array([np.cos(latitude), (1 - ECCENTRICITY**2) / squeeze]) / np.sqrt(squeeze)
        return np.radians(EQUATORIAL_RADIUS * radii) / self._per_degree

    def resolution(self, headers: Array) -> float:
        """The m to which these traces' coordinates seem to be rounded; 0 if very finely."""
        values = np.concatenate([self.value(headers, end + axis) for end in "sg" for axis in "xy"])
        coarsest = np.median(scale_factor(self.value(headers, "scalco")))
        for step in (max(coarsest, 1), *(10.0**-digits for digits in range(1, 5))):
            if np.allclose(values / step, np.rint(values / step), 0, 1e-4):
                return float(step * np.max(self.coordinate_unit)) * (self.coordinates != "ignore")
        return 0.0

    def starts(self, headers: Array) -> Array:
        """Each trace's first sample time in s."""
        if self.start is not None:
            return np.full(len(headers), self.start)
        starts = self.value(headers, "delrt") / 1000
        if self.has_su_words:  # SU has no scalar, but a finer word of its own
            fine = words.SU_START.read(headers).round(7)
            starts = np.where((fine != 0) & (abs(fine - starts) < 6e-4), fine, starts)
        return starts

    def live(self, traces: Array, headers: Array) -> Array:
        """Mask of the live traces, as far as a pass over the headers can tell.

        A killed trace may lose its position and get no flag, so those with none have their
        samples looked at.
        """
        layout = self.layout
        live = ~layout.flagged(headers)
        placed = np.any([layout.word(headers, name) for name in ("gx", "gy", "offset")], axis=0)
        for rows in layout.chunks(np.flatnonzero(live & ~placed)):
            live[rows] = layout.raw_samples(traces[rows]).any(axis=1)
        return live

    def live_headers(self) -> Iterator[tuple[Array, Array]]:
        """The file's live traces and their headers, a chunk at a time."""
        for traces, headers in self.layout.scan():
            if (live := self.live(traces, headers)).any():
                yield traces[live], headers[live]

    def auxiliary(self, headers: Array) -> Array:
        """Mask of the traces that are no part of the spread, as another component's are not."""
        return np.isin(self.layout.kind(headers), words.AUXILIARY_CODES + self.layout.others)

    def depth(self, headers: Array, name: str) -> Array:
        """The source's ("sdepth") or the receiver's ("gelev") depth in m."""
        word, sign = self.source_depth if name == "sdepth" else (name, -1)
        depths = 0.0 + sign * self.unit * self.value(headers, word)
        sound = self.sound_depths.get(name)
        return np.where(sound.is_junk(depths, name), sound.usual, depths) if sound else depths

    def geometry(self, headers: Array) -> Geometry:
        return self.with_offsets(self.stated(headers))

    def stated(self, headers: Array) -> Geometry:
        """Geometry with the offset word's offsets; `with_offsets` completes it."""
        offset = self.unit * self.value(headers, "offset")
        source, receiver = self.position(headers, "s"), self.position(headers, "g")
        located = np.full(len(headers), self.coordinates != "ignore")
        receiver[~located, 0] = offset[~located]
        if self.spread:
            receiver = source + self.spread.refined(receiver - source, offset)
            offset = np.where(located, offset, receiver[:, 0])
        rows, places = self._strays(headers)
        located[rows] = places[:, 4]
        water = np.maximum([self.value(headers, name) for name in ("swdep", "gwdep")], 0)
        numbers = {"shot": "fldr", "cdp": "cdp", "inline": "iline", "crossline": "xline"}
        return Geometry(
            source=np.column_stack([source, self.depth(headers, "sdepth")]),
            receiver=np.column_stack([receiver, self.depth(headers, "gelev")]),
            offset=offset,
            live=~self.layout.flagged(headers),
            located=located,
            water_depth=self.unit * water.sum(axis=0) / np.maximum(np.sum(water > 0, axis=0), 1),
            source_elevation=self.unit * self.value(headers, "selev"),
            **{key: self.value(headers, name).astype(np.int64) for key, name in numbers.items()},
        )

    def with_offsets(self, geometry: Geometry) -> Geometry:
        """Offsets from the coordinates, signed along the live traces' spread."""
        if self.coordinates == "ignore":
            return geometry
        apart = geometry.receiver[:, :2] - geometry.source[:, :2]
        offset = signed_offsets(apart, geometry.live)
        along = np.sum((offset * (apart @ self.direction))[geometry.live])
        return replace(geometry, offset=-offset if along < 0 else offset)
