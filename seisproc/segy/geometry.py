"""Trace headers to positions in metres."""

from dataclasses import dataclass, replace

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Geometry, signed_offsets
from seisproc.segy.dialect import Coordinates
from seisproc.segy.layout import Layout
from seisproc.segy.words import AUXILIARY_CODES, EXTENSION, HEADER_BYTES, RECEIVER_DEPTH, WORDS

FOOT = 0.3048
METRES_PER_DEGREE = 111_195.0  # on a sphere of the earth's mean radius
STANDARD_SCALARS = (0, 1, 10, 100, 1000, 10000)
SCALAR_OF = dict.fromkeys(("sx", "sy", "gx", "gy"), "scalco")
SCALAR_OF |= dict.fromkeys(("gelev", "selev", "sdepth", "swdep", "gwdep"), "scalel") | {
    "delrt": "sctrh"
}


def scale_factor(scalars: Array) -> Array:
    """A positive scalar multiplies, a negative one divides, and zero means one."""
    size = np.maximum(np.abs(scalars), 1.0)
    return np.where(scalars < 0, 1 / size, size)


@dataclass(frozen=True)
class Locator:
    """How one file's headers are read as geometry; `interpret` settles it from a sample of them.

    Attributes:
        unit: Metres in the file's unit of length.
        latitude: Where angular coordinates are projected, in degrees.
        direction: The (x, y) direction of positive offsets.
        start: The user's time in s for every first sample, in place of the headers'.
        ignored: Words that hold junk, and read as zero; a scalar does so where it is not standard.
        doubt: Why the offsets cannot be trusted, if they cannot.
    """

    layout: Layout
    unit: float = 1.0
    coordinates: Coordinates = "length"
    latitude: float = 0.0
    direction: tuple[float, float] = (0.0, 0.0)
    start: float | None = None
    ignored: frozenset[str] = frozenset()
    doubt: InputError | None = None

    def value(self, headers: Array, name: str) -> Array:
        """A word with its scalar applied, in the file's units."""
        values = np.nan_to_num(self.layout.word(headers, name), posinf=0, neginf=0).astype(float)
        if name in self.ignored:
            return values * (name in SCALAR_OF.values()) * np.isin(abs(values), STANDARD_SCALARS)
        if name in SCALAR_OF:
            scalars = self.value(headers, SCALAR_OF[name])
            size = np.maximum(abs(scalars), 1)
            values = np.where(scalars < 0, values / size, values * size)
        if headers.shape[1] > HEADER_BYTES and name in EXTENSION:
            precise = np.nan_to_num(EXTENSION[name].read(headers), posinf=0, neginf=0)
            values = np.where(precise != 0, precise, values)
            if name == "gelev":
                values -= np.nan_to_num(RECEIVER_DEPTH.read(headers), posinf=0, neginf=0)
        return values

    def position(self, headers: Array, end: str) -> Array:
        """(n, 2) x and y in metres of the source ("s") or the receiver group ("g")."""
        xy = np.column_stack([self.value(headers, end + axis) for axis in "xy"])
        return xy * self.coordinate_unit * (self.coordinates != "ignore")

    @property
    def coordinate_unit(self) -> Array | float:
        """Metres in the unit of x and of y."""
        if self.coordinates not in ("degrees", "arcseconds"):
            return self.unit
        degree = METRES_PER_DEGREE * np.array([np.cos(np.radians(self.latitude)), 1])
        return degree / (3600 if self.coordinates == "arcseconds" else 1)

    def starts(self, headers: Array) -> Array:
        """Each trace's first sample time in s."""
        if self.start is not None:
            return np.full(len(headers), self.start)
        return self.value(headers, "delrt") / 1000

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

    def auxiliary(self, headers: Array) -> Array:
        return np.isin(self.layout.kind(headers), AUXILIARY_CODES)

    def geometry(self, headers: Array) -> Geometry:
        """Geometry with the offset word's offsets; `with_offsets` completes it."""
        offset = self.unit * self.value(headers, "offset")
        source, receiver = self.position(headers, "s"), self.position(headers, "g")
        located = np.full(len(headers), self.coordinates != "ignore")
        receiver[~located, 0] = offset[~located]
        water = np.maximum([self.value(headers, name) for name in ("swdep", "gwdep")], 0)
        numbers = {"shot": "fldr", "cdp": "cdp", "inline": "iline", "crossline": "xline"}
        return Geometry(
            source=np.column_stack([source, self.unit * self.value(headers, "sdepth")]),
            receiver=np.column_stack([receiver, 0.0 - self.unit * self.value(headers, "gelev")]),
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

    def set_receiver_depth(self, headers: Array, depth: Array) -> None:
        """Write new depths, in the file's own units and scalars."""
        elevation = -np.asarray(depth) / self.unit
        word = self.layout.header_map.get("gelev") or WORDS["gelev"]
        scale = scale_factor(self.value(headers, "scalel"))
        word.write(headers, elevation / scale)
        if headers.shape[1] > HEADER_BYTES:
            EXTENSION["gelev"].write(headers, elevation)
            RECEIVER_DEPTH.write(headers, 0)
        elif np.any(abs(word.read(headers) * scale - elevation) > 0.05):
            notes.warn(
                "The elevation scalar (byte 69) is too coarse to hold the new depth exactly."
            )
