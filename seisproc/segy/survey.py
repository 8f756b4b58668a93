"""A SEG-Y or SU file, read a gather at a time."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Geometry
from seisproc.numerics.selection import spread
from seisproc.segy import damage
from seisproc.segy.components import with_component
from seisproc.segy.detect import check_trace_count, detect_layout
from seisproc.segy.dialect import Component, Dialect
from seisproc.segy.geometry import Locator
from seisproc.segy.grouping import Groups, group_traces
from seisproc.segy.interpret import interpret
from seisproc.segy.layout import Layout
from seisproc.segy.sampling import read_interval, with_sample_format
from seisproc.segy.words import HEADER_BYTES

MAX_GATHER_SAMPLES = 500_000_000


class GatherError(InputError):
    """One gather cannot be used, though the file's others may be."""


@dataclass(frozen=True)
class Survey:
    """An open file. It holds no file handle, so workers can be sent a copy.

    Traces are numbered from 0 in file order, and gathers from 0 in the order of their keys.

    Attributes:
        is_amending: The layout's new geometry has yet to be written.
    """

    locator: Locator
    interval: float
    dialect: Dialect
    grouping: str = "shot"
    is_amending: bool = False

    @classmethod
    def open(
        cls,
        path: Path | str,
        dialect: Dialect | None = None,
        grouping: str = "shot",
        salvage: bool = False,
        pad: bool = False,
    ) -> Self:
        """Open a file of any dialect. `salvage` skips damage, and `pad` evens out the lengths."""
        dialect = dialect or Dialect()
        layout, left_over, _ = detect_layout(Path(path), dialect)
        if salvage:
            layout = damage.salvage(layout)
        elif pad and (walked := damage.walk(layout)):
            layout = walked
        elif left_over or not layout.trace_count:
            error = damage.cut_short(layout, left_over)
            doubt = f"Check --samples {dialect.samples}. " if dialect.samples else ""
            raise InputError(error.cause, doubt + error.remedy, error.where)
        if layout.lengths is not None:
            notes.assume(
                f"{layout.path.name}: shorter traces are padded to {layout.samples} samples."
            )
        check_trace_count(layout)
        layout = with_sample_format(layout, spread(layout.trace_count, 10), dialect)
        return cls(interpret(layout, dialect), read_interval(layout, dialect), dialect, grouping)

    @property
    def layout(self) -> Layout:
        return self.locator.layout

    @property
    def path(self) -> Path:
        return self.layout.path

    @property
    def samples(self) -> int:
        return self.layout.samples

    @property
    def trace_count(self) -> int:
        return self.layout.trace_count

    @cached_property
    def start(self) -> float:
        """Time in s of the first live trace's first sample. Later gathers may have their own."""
        for traces in self.layout.chunks():
            headers = self.layout.headers(traces)
            if (live := self.locator.live(traces, headers)).any():
                return float(self.locator.starts(headers[live])[0])
        return float(self.locator.starts(headers)[0])

    @cached_property
    def groups(self) -> Groups:
        return group_traces(self.locator, self.grouping)

    def __len__(self) -> int:
        return len(self.groups)

    def gather_traces(self, index: int) -> Array:
        return self.groups.traces(index)

    def gather_label(self, index: int) -> str:
        return self.groups.label(index)

    def grouped(self, by: str) -> Self:
        """The same traces in other gathers."""
        return self if by == self.grouping else replace(self, grouping=by)

    def with_layout(self, layout: Layout) -> Self:
        return replace(self, locator=replace(self.locator, layout=layout))

    def whole(self) -> Self:
        """The survey as a step leaves it: every component live, in the file's polarity."""
        if self.layout.sign > 0 and not (self.layout.others or self.is_amending):
            return self
        whole = self.with_layout(replace(self.layout, others=(), sign=1))
        return replace(whole, is_amending=False)

    def component(self, wanted: Component = "pressure") -> Component | None:
        """The one to process: the user's, `wanted`, or the first. None if the file names none."""
        held, chosen = self.locator.components, self.dialect.component
        if chosen and held and chosen not in held:
            cause = f"it has no {chosen} traces (byte 29), only {' and '.join(held)}"
            raise InputError(cause, "Give one of those to --component", self.path)
        return chosen or (wanted if wanted in held else next(iter(held), None))

    def of_component(self, name: Component | None) -> Self:
        """The survey with the traces of any other component not live."""
        if name is None or len(self.locator.components) < 2:
            return self
        return replace(self, locator=with_component(self.locator, name))

    def rewritten(self, stored: Path, known_as: Path) -> Self:
        """A file that was written with this survey's trace headers, read by the same rules."""
        dialect = replace(self.dialect, samples=self.samples, byte_order="big", sample_format=None)
        layout = detect_layout(stored, replace(dialect, header_map=self.layout.header_map)).layout
        layout = replace(layout, sign=self.layout.sign, others=self.layout.others)
        layout = replace(layout, amend=self.layout.amend if self.is_amending else None)
        header_bytes = HEADER_BYTES * (1 + layout.extensions)
        layout = replace(layout, path=known_as, stored=stored, header_bytes=header_bytes)
        return replace(self, locator=replace(self.locator, layout=layout))

    def only(self, traces: Array) -> Self:
        """The survey as if the file held just these traces."""
        return replace(self, locator=replace(self.locator, layout=self.layout.only(traces)))

    def geometry(self, traces: Array | None = None) -> Geometry:
        """The geometry of these traces, or of all, from the headers alone."""
        parts = []
        for chunk in list(self.layout.chunks(traces)) or [np.arange(0)]:
            headers = self.layout.headers(chunk)
            live = self.locator.live(chunk, headers)
            parts.append(replace(self.locator.geometry(headers), live=live))
        return self.locator.with_offsets(Geometry.joined(parts))

    def read(self, traces: Array) -> Gather:
        """These traces, live or not; one that is all zeros counts as dead."""
        return self.as_gather(*self.records(traces))

    def read_with_headers(self, traces: Array) -> Gather:
        """As `read`, for a gather that will itself be written."""
        headers, samples = self.records(traces)
        # The copy leaves the index of gathers behind.
        return replace(self.as_gather(headers, samples), headers=headers, origin=replace(self))

    def records(self, traces: Array) -> tuple[Array, Array]:
        """These traces' big-endian header bytes, and their samples."""
        if len(traces) * self.samples > MAX_GATHER_SAMPLES:
            raise InputError(
                f"a gather has {len(traces)} traces of {self.samples} samples, and the limit is"
                f" {MAX_GATHER_SAMPLES} samples",
                "Name the header word that separates its gathers with --gather, or give --gather"
                " block for a stacked section",
                self.path,
            )
        return self.layout.read(np.asarray(traces))

    def as_gather(self, headers: Array, samples: Array) -> Gather:
        geometry = self.locator.geometry(headers)
        geometry = replace(geometry, live=geometry.live & samples.any(axis=1))
        starts = self.locator.starts(headers)[geometry.live]
        if len(starts) and np.ptp(starts) > self.interval / 100:
            raise GatherError(
                f"traces that are processed together start at different times, from"
                f" {starts.min():g} to {starts.max():g} s (byte 109)",
                "Shift them with `seisproc convert --align`, or give --start if that word is junk",
                self.path,
            )
        start = float(starts[0]) if len(starts) else self.start
        return Gather(samples, self.interval, self.locator.with_offsets(geometry), start)


def read_gather(path: Path | str, dialect: Dialect | None = None) -> Gather:
    """Every trace of a small file."""
    survey = Survey.open(path, dialect)
    return survey.read_with_headers(np.arange(survey.trace_count))
