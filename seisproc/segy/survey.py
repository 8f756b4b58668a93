"""A SEG-Y or SU file, read a gather at a time."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Geometry
from seisproc.numerics.selection import spread
from seisproc.segy import damage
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
        reading = detect_layout(Path(path), dialect)
        layout, left_over = reading.layout, reading.left_over
        if salvage:
            layout = damage.salvage(layout)
        elif pad and (walked := damage.walk(layout)):
            layout = walked
        elif left_over or not layout.trace_count:
            error = damage.cut_short(layout, left_over)
            doubt = f"Check --samples {dialect.samples}. " if dialect.samples else ""
            raise layout.error(error.cause, doubt + error.remedy)
        if layout.lengths is not None:
            layout.assume(f"shorter traces are padded to {layout.samples} samples.")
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
        _, headers = next(self.locator.live_headers(), None) or next(self.layout.scan())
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

    def in_gathers(self) -> Self:
        """As it is grouped, unless the record numbers mark no shots and the file is one of CMPs."""
        with notes.collect() as noted:
            is_parted = "part" in self.groups.names
        if is_parted or 2 * len(self) > self.trace_count > 1:
            first, cmps = self.geometry(self.gather_traces(0)), self.grouped("cdp")
            is_cmp = (first.cdp.any() or first.inline.any()) and not np.ptp(first.cdp)
            if is_cmp and len(cmps) < self.trace_count:
                return cmps
        notes.repeat(noted)
        return self

    def with_layout(self, **changes: Any) -> Self:
        return replace(self, locator=self.locator.with_layout(**changes))

    def on(self, layout: Layout) -> Self:
        """Other records, read by the same rules."""
        return replace(self, locator=replace(self.locator, layout=layout))

    def whole(self) -> Self:
        """The survey as a step leaves it: every component live, in the file's polarity."""
        if self.layout.sign > 0 and not (self.layout.others or self.is_amending):
            return self
        return replace(self.with_layout(others=(), sign=1), is_amending=False)

    def component(self, wanted: Component = "pressure") -> Component | None:
        """The one to process: the user's, `wanted`, or the first. None if the file names none."""
        held, chosen = self.locator.components, self.dialect.component
        if chosen and held and chosen not in held:
            cause = f"it has no {chosen} traces (byte 29), only {' and '.join(held)}"
            raise InputError(cause, "Give one of those to --component", self.path)
        return chosen or (wanted if wanted in held else next(iter(held), None))

    def of_component(self, name: Component | None) -> Self:
        """The survey with the traces of any other component not live."""
        if name is None or len(held := self.locator.components) < 2:
            return self
        return self.with_layout(others=sum((held[other] for other in held if other != name), ()))

    def rewritten(self, stored: Path, known_as: Path) -> Self:
        """A file that was written with this survey's trace headers, read by the same rules."""
        old = self.layout
        dialect = Dialect(samples=self.samples, byte_order="big", header_map=old.header_map)
        new = detect_layout(stored, dialect).layout
        return self.on(new).with_layout(
            path=known_as,
            stored=stored,
            header_bytes=HEADER_BYTES * (1 + new.extensions),
            sign=old.sign,
            others=old.others,
            amend=old.amend if self.is_amending else None,
        )

    def only(self, traces: Array) -> Self:
        """The survey as if the file held just these traces."""
        return self.on(self.layout.only(traces))

    def geometry(self, traces: Array | None = None) -> Geometry:
        """The geometry of these traces, or of all, from the headers alone."""
        locator, parts = self.locator, []
        for chunk in list(self.layout.chunks(traces)) or [np.arange(0)]:
            headers = self.layout.headers(chunk)
            parts.append(replace(locator.stated(headers), live=locator.live(chunk, headers)))
        return locator.with_offsets(Geometry.joined(parts))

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
            raise self.layout.error(
                f"a gather has {len(traces)} traces of {self.samples} samples, and the limit is"
                f" {MAX_GATHER_SAMPLES} samples",
                "Name the header word that separates its gathers with --gather, or give --gather"
                " block for a stacked section",
            )
        return self.layout.read(np.asarray(traces))

    def as_gather(self, headers: Array, samples: Array) -> Gather:
        geometry = self.locator.stated(headers)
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
