"""Write coordinates, offsets, depths and CMP numbers in the headers of raw shots."""

from dataclasses import replace
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import PrivateAttr, model_validator

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array
from seisproc.methods.verification.verdict import Finding, Wording
from seisproc.qc.layout import layout_figure
from seisproc.segy.placing import (
    Numbers,
    Positions,
    cmp_numbers,
    headings,
    number_traces,
    placed,
    read_positions,
)
from seisproc.segy.plausibility import checked_against_traces
from seisproc.segy.survey import Survey
from seisproc.steps.common.options import InputFile, option
from seisproc.steps.common.step import Inputs, Outcome, Result, Step, Summary, Work


class Geometry(Step):
    """Write coordinates, offsets, depths and CMP numbers for a 2D line. Samples are unchanged.

    Sources come from --shot-interval, along x from 0, or from a table. Receivers come from a
    regular spread that moves with the source, or from a table. What is not given stays as the
    headers have it, so with no options the traces are only binned. In a job, later steps see the
    new geometry.

    Header words read: field record (byte 9) and channel (13). Auxiliary traces are left alone.

    Examples:

        seisproc geometry raw.sgy shots.sgy --near-offset 100 --group-interval 12.5 \\
            --shot-interval 25 --source-depth 6 --receiver-depth 9
        seisproc geometry raw.sgy shots.sgy --sources shots.csv --receivers stations.csv
    """

    wording: ClassVar[Wording] = Wording(
        "the geometry", "check the intervals and --first-channel", "check the options"
    )

    spread: Literal["towed", "split"] = option(
        "towed", "All channels behind the source, or half behind it and half ahead."
    )
    near_offset: float | None = option(
        None, "Distance from the source to the nearest channel.", "m", ge=0, le=1e5
    )
    group_interval: float | None = option(None, "Distance between channels.", "m", gt=0, le=1e4)
    first_channel: Literal["near", "far"] = option(
        "near", "Which end of a towed spread has the first channel. A split one starts at the back."
    )
    shot_interval: float | None = option(
        None,
        "Distance between shots. Gaps in the record numbers are missed shots.",
        "m",
        ge=0,
        le=1e5,
    )
    sources: InputFile = option(None, "Table of shot,x,y; depth and elevation may follow.")
    receivers: InputFile = option(
        None, "Table of channel,x,y, or of shot,channel,x,y; depth and elevation may follow."
    )
    source_depth: float | None = option(
        None, "Source depth.", "m", "from the table or the headers", ge=0, le=2000
    )
    receiver_depth: float | None = option(
        None, "Receiver depth.", "m", "from the table or the headers", ge=0, le=12_000
    )
    cmp_interval: float | None = option(
        None, "Distance between CMPs.", "m", "half the group interval", ge=0.01
    )
    channels: int | None = option(
        None, "Channels in each shot, if no header word marks the shots.", ge=1
    )
    _is_doubted: bool = PrivateAttr(False)

    @model_validator(mode="after")
    def _options_agree(self) -> Self:
        if (self.near_offset is None) != (self.group_interval is None):
            raise InputError("--near-offset and --group-interval go together", "Give both")
        if self.receivers and self.group_interval:
            raise InputError(
                "--receivers and --group-interval are alternatives", "Give one of them"
            )
        if self.sources and self.shot_interval is not None:
            raise InputError("--sources and --shot-interval are alternatives", "Give one of them")
        if self.first_channel == "far" and (self.spread == "split" or not self.group_interval):
            raise InputError("--first-channel is for a regular towed spread", "Drop it")
        return self

    def arranged(self, inputs: Inputs) -> Inputs:
        survey = inputs.survey.whole()
        numbers = number_traces(survey, self.channels)
        source = self._sources(survey, numbers)
        receiver = self._receivers(survey, numbers, source.xy)
        source, receiver = (
            ends if depth is None else replace(ends, depth=np.full(len(ends.xy), depth))
            for ends, depth in ((source, self.source_depth), (receiver, self.receiver_depth))
        )
        cmp = cmp_numbers(numbers, source.xy, receiver.xy, self.cmp_interval)
        return replace(inputs, survey=placed(survey, numbers, source, receiver, cmp))

    def process(self, work: Work) -> Result:
        return Result(work.gather.traces)

    def prepare(self, inputs: Inputs) -> None:
        with notes.collect() as noted:
            checked_against_traces(inputs.survey)
        notes.repeat(noted)
        self._is_doubted = bool(noted.warnings)

    def verify(self, work: Work, result: Result, row: int) -> Finding:
        return Finding(shortfall="the traces contradict the geometry" if self._is_doubted else None)

    def finish(self, outcome: Outcome) -> Summary:
        return Summary([layout_figure(outcome.before)] if outcome.wants_plots else [])

    def _sources(self, survey: Survey, numbers: Numbers) -> Positions:
        if self.sources:
            return read_positions(self.sources, numbers, "s")
        records = np.unique(numbers.shot)
        if self.shot_interval is None:
            stated = survey.geometry()[numbers.used]
            if len(records) > 1 and not stated.source[:, :2].any():
                cause = f"it has {len(records)} shots, and no source positions"
                raise InputError(cause, "Give --shot-interval or --sources", survey.path)
            return Positions(stated.source[:, :2])
        if self.shot_interval and len(records) == 1 and not survey.geometry().shot.any():
            notes.warn("Byte 9 marks no shots, so all traces are one. If not, give --channels.")
        places = (numbers.shot - records[0]) // max(np.gcd.reduce(np.diff(records)), 1)
        if missed := places.max() + 1 - len(records):
            notes.warn(
                f"The record numbers (byte 9) skip {notes.counted(missed, 'shot')}, whose places"
                " are left empty. If none was missed, give --sources."
            )
        return Positions(np.outer(places * self.shot_interval, [1, 0]))

    def _receivers(self, survey: Survey, numbers: Numbers, sources: Array) -> Positions:
        if self.receivers:
            return read_positions(self.receivers, numbers, "g")
        if self.near_offset is not None and self.group_interval:
            ahead = self._ahead(numbers.channel, self.near_offset, self.group_interval)
            return Positions(sources + ahead[:, None] * headings(numbers, sources))
        stated = survey.geometry()[numbers.used]
        if survey.locator.doubt:
            raise survey.locator.doubt
        if stated.located.all():
            return Positions(stated.receiver[:, :2])
        if not stated.offset.any():
            raise InputError(
                "it has no receiver positions and no offsets",
                "Give --near-offset and --group-interval, or --receivers",
                survey.path,
            )
        is_behind = self.spread == "towed"
        side = "behind the source" if is_behind else "ahead of the source where it is positive"
        notes.assume(f"Receivers are placed by the offset word, {side} (--spread).")
        ahead = -abs(stated.offset) if is_behind else stated.offset
        return Positions(sources + ahead[:, None] * headings(numbers, sources))

    def _ahead(self, channel: Array, near: float, interval: float) -> Array:
        """How far each channel is ahead of the source, in m."""
        place, last = channel - channel.min(), np.ptp(channel)
        if self.spread == "towed":
            return -near - interval * (place if self.first_channel == "near" else last - place)
        if bool(near) == (last % 2 == 0):
            raise InputError(
                f"{last + 1} channels make no even split spread with --near-offset {near:g}",
                "An odd number needs one at the source, and an even number none; or give"
                " --receivers",
            )
        place = place - last / 2
        return np.sign(place) * (near + interval * np.floor(abs(place)))
