"""Checks that two files hold the same traces, as the components of one recording must."""

import numpy as np

from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Geometry
from seisproc.numerics.selection import spread
from seisproc.segy.interpret import SAMPLED_HEADERS
from seisproc.segy.survey import GatherError, Survey

SAME_PLACE = 1.0  # m; headers may round positions to whole metres
REMEDY = "Give files with the same traces, in the same order and with the same sampling"


def check_same_traces(survey: Survey, other: Survey) -> None:
    """Compare the sampling, and the positions of traces spread over the files."""
    for what, mine, theirs in (
        ("trace count", survey.trace_count, other.trace_count),
        ("sample count", survey.samples, other.samples),
        ("sample interval (s)", survey.interval, other.interval),
        ("start time (s)", survey.start, other.start),
    ):
        if abs(mine - theirs) > 1e-9:
            cause = f"its {what} is {theirs}, which does not match {mine} in {survey.path.name}"
            raise InputError(cause, REMEDY, other.path)
    traces = spread(survey.trace_count, SAMPLED_HEADERS)
    _check_positions(survey, survey.geometry(traces), other, other.geometry(traces), traces)


def check_same_places(
    survey: Survey, mine: Gather, other: Survey, theirs: Gather, traces: Array
) -> None:
    """Compare one gather's start and positions. Depths may differ, as on over/under cables."""
    both = mine.geometry.live.any() and theirs.geometry.live.any()
    if both and abs(mine.start - theirs.start) > 1e-9:
        trace = other.layout.number(traces[0])
        cause = f"trace {trace} starts at {theirs.start:g} s, not at {mine.start:g} s"
        raise GatherError(f"{cause} as in {survey.path.name}", REMEDY, other.path)
    _check_positions(survey, mine.geometry, other, theirs.geometry, traces)


def _check_positions(
    survey: Survey, mine: Geometry, other: Survey, theirs: Geometry, traces: Array
) -> None:
    if mine.located.all() and theirs.located.all():
        ends = np.stack([mine.source - theirs.source, mine.receiver - theirs.receiver])
        apart = np.hypot(ends[..., 0], ends[..., 1]).max(axis=0)
    elif mine.offset.any() and theirs.offset.any():
        apart = abs(abs(mine.offset) - abs(theirs.offset))
    else:
        return
    wrong = (apart > SAME_PLACE) & mine.live & theirs.live
    if wrong.any():
        raise GatherError(
            f"its positions do not match those of {survey.path.name}: trace"
            f" {other.layout.number(traces[wrong.argmax()])} is {apart[wrong.argmax()]:.1f} m away",
            REMEDY,
            other.path,
        )
