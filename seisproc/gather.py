"""Traces with their time axis and geometry: what every layer passes. Units are SI."""

from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
SourceShape = Literal["point", "line"]
SourceKind = Literal[SourceShape, "plane"]


@dataclass(frozen=True)
class Water:
    """The water's velocity (m/s) and density (kg/m3)."""

    velocity: float = 1500.0
    density: float = 1000.0


@dataclass(frozen=True, repr=False)
class Geometry:
    """Where n traces were shot and recorded. Every field has one row a trace.

    Attributes:
        source, receiver: (n, 3) x, y and depth in m, float64, with z down. A depth of 0 is also
            what a file without depths gives. On land the receiver's depth is minus its elevation.
        offset: Horizontal distance in m, with opposite signs on the two sides of a split spread.
        live: False for dead and auxiliary traces.
        located: False where the file has no coordinates; the source is then at the origin and
            the receiver at (offset, 0).
        source_elevation: Height in m of the ground at the source, from which its depth counts.
        shot, cdp, inline, crossline: Header numbers, 0 where the file has none.
        water_depth: In m, under the midpoint; 0 where it is not known.
    """

    source: Array
    receiver: Array
    offset: Array
    live: Array
    located: Array
    source_elevation: Array
    shot: Array
    cdp: Array
    inline: Array
    crossline: Array
    water_depth: Array = field(default_factory=lambda: np.zeros(1))

    def __post_init__(self) -> None:
        if len(self.water_depth) != len(self.offset):
            object.__setattr__(self, "water_depth", np.zeros(len(self.offset)))

    @classmethod
    def from_positions(cls, source: ArrayLike, receiver: ArrayLike, **others: ArrayLike) -> Self:
        """Geometry from (x, y, depth) rows, which broadcast; `others` sets further fields."""
        source, receiver = (
            np.array(rows, float) for rows in np.broadcast_arrays(*np.atleast_2d(source, receiver))
        )
        columns: dict[str, ArrayLike] = {
            "offset": signed_offsets(receiver[:, :2] - source[:, :2]),
            "live": True,
            "located": True,
            "source_elevation": 0.0,
            "water_depth": 0.0,
            "shot": 1,
            "cdp": 0,
            "inline": 0,
            "crossline": 0,
        }
        filled = {
            k: np.array(np.broadcast_to(v, len(source))) for k, v in (columns | others).items()
        }
        return cls(source, receiver, **filled)

    @classmethod
    def from_offsets(
        cls, offset: ArrayLike, source_depth: float = 0.0, receiver_depth: ArrayLike = 0.0
    ) -> Self:
        """One shot at the origin, with its receivers along x."""
        receiver = np.column_stack(np.broadcast_arrays(offset, 0.0, receiver_depth))
        return cls.from_positions([0.0, 0.0, source_depth], receiver)

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        """The traces of these, one after another."""
        names = (each.name for each in fields(cls))
        return cls(**{name: np.concatenate([getattr(p, name) for p in parts]) for name in names})

    def __len__(self) -> int:
        return len(self.offset)

    def __getitem__(self, rows: Array | slice) -> Self:
        return replace(self, **{f.name: getattr(self, f.name)[rows] for f in fields(self)})

    def __repr__(self) -> str:
        depths = f"sources at {_span(self.source_depth)} m, receivers at"
        where = f"offsets {_span(self.offset)} m, {depths} {_span(self.receiver_depth)} m"
        return f"<Geometry: {len(self)} traces, {where}>"

    @property
    def source_depth(self) -> Array:
        return self.source[:, 2]

    @property
    def receiver_depth(self) -> Array:
        return self.receiver[:, 2]

    @property
    def usual_depths(self) -> tuple[float, float]:
        """The median depths in m of the sources and of the receivers."""
        return float(np.median(self.source_depth)), float(np.median(self.receiver_depth))

    @property
    def midpoint(self) -> Array:
        """(n, 2) x and y halfway between source and receiver."""
        return (self.source[:, :2] + self.receiver[:, :2]) / 2

    def with_depths(
        self, source: ArrayLike | None = None, receiver: ArrayLike | None = None
    ) -> Self:
        """A copy with other depths; None keeps those it has."""
        moved = {"source": self.source.copy(), "receiver": self.receiver.copy()}
        for name, depth in (("source", source), ("receiver", receiver)):
            if depth is not None:
                moved[name][:, 2] = depth
        return replace(self, **moved)


def _span(values: Array) -> str:
    """The least and greatest values, or the only one."""
    ends = [f"{end:g}" for end in (values.min(), values.max())] if len(values) else ["no"]
    return " to ".join(dict.fromkeys(ends))


def main_axis(vectors: Array) -> Array:
    """The unit vector along which (n, 2) vectors mostly lie. Its larger component is positive."""
    axis = np.linalg.eigh(vectors.T @ vectors)[1][:, -1]
    return axis * np.sign(axis[np.argmax(abs(axis))])


def signed_offsets(apart: Array, trusted: Array | slice = slice(None)) -> Array:
    """Lengths of (n, 2) source-to-receiver vectors, positive to the east along their main axis.

    On a line within 6 degrees of due north, where east is uncertain, north is positive.
    The axis is found from the `trusted` rows.
    """
    axis = main_axis(apart[trusted])
    axis = axis * np.sign(axis[0] if abs(axis[0]) > 0.1 else axis[1])
    return np.where(apart @ axis < 0, -1, 1) * np.hypot(apart[:, 0], apart[:, 1])


@dataclass(frozen=True, repr=False)
class Gather:
    """Traces with their time axis and geometry. Indexing by a slice, mask or list picks traces.

    Attributes:
        traces: (n, samples), float32.
        interval, start: The sample interval, and the first sample's time after the shot, in s.
        geometry: Where each trace was shot and recorded.
        headers: (n, 240) big-endian bytes of the trace headers as `seisproc.read` found them
            (480 with revision 2's extension), or None.
    """

    traces: Array
    interval: float
    geometry: Geometry
    start: float = 0.0
    headers: Array | None = None
    origin: Any = None  # the open file, whose rules give the headers their meaning

    def __post_init__(self) -> None:
        if self.headers is not None and len(self.headers) != len(self.traces):
            object.__setattr__(self, "headers", None)  # these are other traces, such as a stack

    def __repr__(self) -> str:
        axis = f"{self.samples} samples at {self.interval:g} s from {self.start:g} s"
        return f"<Gather: {len(self)} traces, {axis}, offsets {_span(self.geometry.offset)} m>"

    def __len__(self) -> int:
        return len(self.traces)

    def __getitem__(self, rows: Array | slice) -> Self:
        headers = None if self.headers is None else self.headers[rows]
        traces, geometry = self.traces[rows], self.geometry[rows]
        return replace(self, traces=traces, geometry=geometry, headers=headers)

    @property
    def samples(self) -> int:
        return int(self.traces.shape[1])

    @property
    def times(self) -> Array:
        """Each sample's time in s after the shot."""
        return self.start + self.interval * np.arange(self.samples)

    def with_traces(self, traces: Array) -> Self:
        """Other samples at the same positions and times."""
        return replace(self, traces=np.asarray(traces, np.float32))

    def with_depths(
        self, source: ArrayLike | None = None, receiver: ArrayLike | None = None
    ) -> Self:
        """The same samples at other depths; None keeps those it has."""
        return replace(self, geometry=self.geometry.with_depths(source, receiver))


@dataclass(frozen=True, repr=False)
class Wavelet:
    """A source signature w(t): a point source in water gives w(t - R/c)/R. On land it is force.

    Its `amplitudes` are sampled every `interval` s, from `start` s after the shot.
    """

    amplitudes: Array
    interval: float
    start: float = 0.0

    def __repr__(self) -> str:
        axis = f"{len(self.amplitudes)} samples at {self.interval:g} s from {self.start:g} s"
        return f"<Wavelet: {axis}>"

    @property
    def times(self) -> Array:
        return self.start + self.interval * np.arange(len(self.amplitudes))

    def spectrum(self, omega: Array, interval: float) -> Array:
        """What an FFT of the wavelet, resampled to `interval`, gives at these (complex) rad/s."""
        total = np.polyval(self.amplitudes[::-1].astype(float), np.exp(-1j * omega * self.interval))
        sampled = abs(np.real(omega)) * self.interval <= np.pi * (1 + 1e-9)
        return sampled * total * np.exp(-1j * omega * self.start) * (self.interval / interval)
