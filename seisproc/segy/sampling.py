"""A file's sample interval, and the kind of its floats, where its headers may be wrong."""

from dataclasses import replace

from seisproc.gather import Array
from seisproc.segy.dialect import Dialect
from seisproc.segy.layout import Layout
from seisproc.segy.samples import FORMATS, IBM, OTHER_ORDER, is_mislabelled, is_swapped


def with_sample_format(layout: Layout, traces: Array, dialect: Dialect) -> Layout:
    """Look at these traces' floats, for another byte order or another kind than is stated."""
    raw = layout.raw_samples(next(layout.chunks(traces)))
    if is_swapped(raw, layout.code, layout.order):
        layout.warn("its samples and its headers differ in byte order, and are read so.")
        layout = replace(layout, sample_order=OTHER_ORDER[layout.order])
    is_stated = not (layout.is_su or dialect.sample_format)
    if is_stated and is_mislabelled(raw, layout.code, layout.sample_order or layout.order):
        other = "ieee" if layout.code == IBM else "ibm"
        layout.warn(
            f"byte 3225 says that the samples are {FORMATS[layout.code].name}s,"
            f" and they are read so, but they look like {other.upper()}. If the traces look wrong,"
            f" give --sample-format {other}."
        )
    return layout


def read_interval(layout: Layout, dialect: Dialect) -> float:
    """The sample interval in seconds."""
    if dialect.interval:
        return dialect.interval
    fields = layout.fields
    if 1e-3 < fields["long_interval"] < 1e9:
        return fields["long_interval"] / 1e6
    in_binary, in_trace = fields["interval"], layout.stated["dt"]
    given = {dt for dt in (in_binary, in_trace) if dt}
    if len(given) == 1:
        return given.pop() / 1e6
    found = f"the trace headers say {in_trace} microseconds"
    found += "" if layout.is_su else f" and the binary header says {in_binary}"
    # A value with the top bit set is negative to older software, and counts only if unopposed.
    positive = [dt for dt in given if dt < 32768]
    if len(positive) != 1:
        raise layout.error(
            f"the sample interval is unknown: {found}", "Give it in seconds with --interval"
        )
    layout.warn(
        f"the headers disagree on the interval: {found}. Using {positive[0]}; --interval overrides."
    )
    return positive[0] / 1e6
