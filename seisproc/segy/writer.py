"""Writing big-endian IEEE SEG-Y, or big-endian SU."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Geometry, Wavelet
from seisproc.segy import binary_header
from seisproc.segy.cards import TEXT_BYTES, with_history
from seisproc.segy.durable import replacing
from seisproc.segy.geometry import FOOT, Locator
from seisproc.segy.headers import (
    LARGEST_SIGNED_SHORT,
    make_headers,
    restated,
    translate,
    without_extension,
)
from seisproc.segy.samples import IEEE
from seisproc.segy.survey import Survey
from seisproc.segy.words import HEADER_BYTES, WORDS

LARGEST_SHORT = 65535


@dataclass(frozen=True)
class Encoding:
    """How an output file is laid out: its file headers, then equal records.

    Attributes:
        origin: How the headers that it is given were read, unless they are new.
        sign: What turns samples back to the input's polarity.
    """

    preamble: bytes
    samples: int
    interval: float
    header_bytes: int = HEADER_BYTES
    origin: Locator | None = None
    sign: int = 1

    @classmethod
    def like(
        cls, survey: Survey, path: Path, history: Sequence[str] = (), sampled: Gather | None = None
    ) -> Self:
        """For a file at `path` with the survey's text and units; its sampling, or a gather's."""
        timed = survey if sampled is None else sampled
        samples, interval, locator = timed.samples, timed.interval, survey.locator
        layout, feet = survey.layout, locator.unit == FOOT
        if names_su(path):
            _warn_of_su(survey, path)
            return replace(cls.new(path, samples, interval), origin=locator, sign=layout.sign)
        # ObsPy opens no file that has either kind of extension. No scalar can hold fine angles.
        keeps = survey.dialect.keep_extensions
        header_bytes = layout.header_bytes if keeps or locator.is_angular else HEADER_BYTES
        stanzas = layout.stanzas if keeps else b""
        if layout.stanzas != stanzas:
            notes.warn(
                f"{path.name}: the extended text headers are left out, as many programs cannot"
                " open a file that has them. --keep-extensions keeps them."
            )
        if layout.header_bytes != header_bytes:
            notes.assume(
                f"{path.name}: the header extensions' geometry goes in the standard words, which"
                " all programs read. --keep-extensions keeps them."
            )
        fields = _sampling_fields(samples, interval, header_bytes)
        fields |= {
            "units": binary_header.FEET if feet else 1,
            "stanzas": len(stanzas) // TEXT_BYTES,
        }
        preamble = with_history(layout.text, history, int(fields["major_revision"]))
        preamble += binary_header.write_fields(layout.binary, **fields) + stanzas
        return cls(preamble, samples, interval, header_bytes, locator, layout.sign)

    @classmethod
    def new(cls, path: Path, samples: int, interval: float, history: Sequence[str] = ()) -> Self:
        """For a file at `path` that continues no other."""
        fields = _sampling_fields(samples, interval, HEADER_BYTES)
        if not names_su(path):
            text = with_history("", history, int(fields["major_revision"]))
            return cls(text + binary_header.write_fields(b"", units=1, **fields), samples, interval)
        if fields["major_revision"] > 1:
            raise InputError(
                f"SU cannot hold {samples} samples at {interval:g} s",
                "Give the output a name that ends in .sgy",
                path,
            )
        return cls(b"", samples, interval)

    @property
    def record_bytes(self) -> int:
        return self.header_bytes + 4 * self.samples

    def file_bytes(self, traces: int) -> int:
        return len(self.preamble) + traces * self.record_bytes

    def records(self, headers: Array, traces: Array) -> Array:
        """(n, bytes) records, with those header words mended that would be false of them."""
        records, origin = np.empty((len(traces), self.record_bytes), np.uint8), self.origin
        if origin and headers.shape[1] > self.header_bytes:
            headers = without_extension(headers, origin)
        records[:, : self.header_bytes] = headers
        records[:, self.header_bytes :].view(">f4")[:] = traces if self.sign > 0 else -traces
        translate(records[:, : self.header_bytes], origin, to_su=not self.preamble)
        if origin and origin.layout.is_weighted:
            for word in (origin.layout.header_map.get("trwf"), WORDS["trwf"]):
                if word:
                    word.write(records, 0)
        fields = _sampling_fields(self.samples, self.interval, self.header_bytes)
        WORDS["ns"].write(records, fields["samples"])
        WORDS["dt"].write(records, fields["interval"])
        return records


def names_su(path: Path) -> bool:
    return path.suffix.lower() == ".su"


def _warn_of_su(survey: Survey, path: Path) -> None:
    layout, first = survey.layout, survey.layout.headers(np.arange(1))
    for is_lost, what in (
        (survey.locator.unit == FOOT, "flag feet; read it with --units feet"),
        (layout.header_bytes > HEADER_BYTES, "hold the header extensions' full precision"),
        (abs(survey.start) > LARGEST_SIGNED_SHORT / 1000, "hold so long a delay; give --start"),
        (survey.locator.value(first, "iline").any(), "hold inline and crossline numbers"),
        (layout.fields["polarity"] in (1, 2), "state the polarity, which stays the input's"),
    ):
        if is_lost:
            notes.warn(f"{path.name}: SU cannot {what}.")


def _sampling_fields(samples: int, interval: float, header_bytes: int) -> dict[str, float]:
    """Revision 1 wherever that can describe the file, since more programs read it."""
    microseconds = round(interval * 1e6, 6)
    fields: dict[str, float] = {
        "samples": samples if samples <= LARGEST_SHORT else 0,
        "interval": round(microseconds) if microseconds <= LARGEST_SHORT else 0,
        "format": IEEE,
        "fixed_length": 1,
        "major_revision": 1,
    }
    extensions = header_bytes // HEADER_BYTES - 1
    if fields["samples"] != samples or fields["interval"] != microseconds or extensions:
        fields |= {"major_revision": 2, "minor_revision": 1, "byte_order": 0x01020304}
        fields |= {"long_samples": samples, "long_interval": microseconds, "extensions": extensions}
    return fields


def write_gathers(path: Path | str, gathers: Iterable[Gather], notes: Sequence[str] = ()) -> None:
    """Write gathers of one sampling as they come; the file appears whole or not at all."""
    path, remaining = Path(path), iter(gathers)
    if (first := next(remaining, None)) is None:
        raise InputError("there are no traces to write", "Check that the input has live ones", path)
    if not path.parent.is_dir():
        raise InputError("its folder does not exist", "Make the folder first", path)
    if first.headers is None:
        encoding = Encoding.new(path, first.samples, first.interval, notes)
    else:
        encoding = Encoding.like(first.origin, path, notes, first)
    with replacing(path) as draft, draft.open("wb") as file:
        file.write(encoding.preamble)
        count = 0
        for gather in itertools.chain([first], remaining):
            _check_fits(gather, first, path)
            if not len(gather):
                continue
            if gather.headers is None:
                headers, origin = make_headers(gather, count), None
            else:
                origin = gather.origin.locator
                headers = restated(gather, gather.headers, origin)
            file.write(replace(encoding, origin=origin).records(headers, gather.traces).data)
            count += len(gather)


def _check_fits(gather: Gather, first: Gather, path: Path) -> None:
    """Refuse a gather that the file's headers, made for the first, would misdescribe."""

    def form(gather: Gather) -> str:
        unit, width = 1.0, HEADER_BYTES
        if gather.headers is not None:
            unit, width = gather.origin.locator.unit, gather.headers.shape[1]
        headers = f"{width}-byte headers in {'feet' if unit == FOOT else 'metres'}"
        return f"{gather.samples} samples at {gather.interval:g} s with {headers}"

    if form(gather) != form(first):
        cause = f"one gather has {form(first)}, and another {form(gather)}"
        raise InputError(cause, "Write them to separate files", path)
    if len(gather) != len(gather.geometry):
        cause = f"a gather has {len(gather)} traces, and geometry for {len(gather.geometry)}"
        raise InputError(cause, "Pick traces with gather[rows]", path)
    if gather.origin is not None and path.resolve() == gather.origin.path.resolve():
        raise InputError("the gathers were read from this file", "Write to another", path)


def write_gather(path: Path | str, gather: Gather, notes: Sequence[str] = ()) -> None:
    """Write one gather, with `notes` in the text header."""
    write_gathers(path, [gather], notes)


def write_wavelet(path: Path | str, wavelet: Wavelet, notes: Sequence[str] = ()) -> None:
    """Write a wavelet as one trace."""
    write_gather(path, wavelet_trace(wavelet), notes)


def wavelet_trace(wavelet: Wavelet, shot: int = 1) -> Gather:
    """A wavelet as the one trace of this shot."""
    geometry = replace(Geometry.from_offsets([0.0]), shot=np.array([shot]))
    return Gather(wavelet.amplitudes[None], wavelet.interval, geometry, wavelet.start)
