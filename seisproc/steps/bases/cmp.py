"""What the steps on CMP gathers share: velocities, NMO-corrected input, the stack and its QC."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import ClassVar

import numpy as np
from pydantic import PrivateAttr

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Geometry
from seisproc.methods.cmp import moveout
from seisproc.methods.cmp.seabed import has_had_nmo
from seisproc.methods.cmp.velocity import VelocityField, VelocityFunction
from seisproc.methods.verification.planting import FLAT
from seisproc.methods.verification.verdict import Wording
from seisproc.numerics.selection import spread
from seisproc.qc import cmp as plots
from seisproc.segy.survey import Survey
from seisproc.steps.common.acquisition import WaterStep
from seisproc.steps.common.inputs import first_traces
from seisproc.steps.common.options import FileOutput, InputFile, option
from seisproc.steps.common.step import Inputs, Outcome, Summary
from seisproc.text import picks

# Velocities are scanned at one CMP in this many.
SCAN_EVERY = 20
FEWEST_CONTROLS, MOST_CANDIDATES = 12, 10_000
SECTION_CMPS = 120
# This many CMPs are looked at, to see whether they have had NMO.
NMO_CMPS = 5


class CmpStep(WaterStep):
    """A step on CMP gathers. Its `process` returns `self.kept(...)` in `Result.kept`."""

    wording: ClassVar[Wording] = Wording(
        "the energy where the multiples were modelled",
        "check the velocities, and that the offsets are long enough to tell multiples by moveout",
        "check --velocity and --nmo-applied, and look for primaries in the removed panel",
    )

    velocity: InputFile = option(
        None,
        "RMS velocity picks: CSV of cdp,time,velocity (inline,crossline for cdp in 3D).",
        unset="scanned from the data",
    )
    nmo_applied: bool = option(False, "The gathers have had NMO, and the output keeps it.")
    stack: FileOutput = option(None, "Also write the stack of OUT, one trace a CMP.")

    _field: VelocityField | None = PrivateAttr(None)
    _words: picks.Words = PrivateAttr(picks.LINE)

    def grouping(self) -> str:
        return "cdp"

    def check(self, inputs: Inputs) -> None:
        super().check(inputs)
        if self.velocity:
            picks.read_velocity(self.velocity, first_traces(inputs.survey))

    def prepare(self, inputs: Inputs) -> None:
        super().prepare(inputs)
        survey = inputs.survey
        if self.velocity:
            self._field, self._words = picks.read_velocity(self.velocity, first_traces(survey))
        else:
            self._words = self.place_words(survey)
        self._check_nmo(survey)
        if not self.velocity and not self.nmo_applied:
            self._field = self._scan(survey)

    def place_words(self, survey: Survey) -> picks.Words:
        """The header words that name a place, when no velocity picks say which."""
        return picks.natural_words(first_traces(survey))

    def place(self, gather: Gather) -> Array:
        """The numbers by which the picks know this gather."""
        return picks.places_of(gather.geometry, self._words)[0]

    def velocity_of(self, gather: Gather) -> VelocityFunction | None:
        """The gather's velocities; None only for NMO-corrected input without picks."""
        return self._field.at(self.place(gather)) if self._field else None

    def primary_velocity(self, gather: Gather) -> VelocityFunction:
        if self.nmo_applied:
            return FLAT
        return self.velocity_of(gather) or super().primary_velocity(gather)

    def flattened(self, gather: Gather, velocity: VelocityFunction | None = None) -> Gather:
        """A gather of IN or OUT with NMO and a stretch mute, unless it has had them."""
        velocity = velocity or self.velocity_of(gather)
        if self.nmo_applied or velocity is None:
            return gather
        return moveout.nmo(gather, velocity, moveout.STRETCH_MUTE)

    def kept(self, after: Gather, velocity: VelocityFunction | None = None) -> dict[str, Array]:
        """What `finish` needs of one gather of OUT. `velocity` replaces the picks in its stack."""
        where = after.geometry[after.geometry.live] if after.geometry.live.any() else after.geometry
        kept = {
            "place": self.place(after),
            "midpoint": where.midpoint.mean(axis=0),
            "numbers": np.array([where.cdp[0], where.inline[0], where.crossline[0]]),
            "start": np.array(after.start),
        }
        if self.stack:
            kept["stack"] = moveout.stack(self.flattened(after, velocity))
        return kept

    def finish(self, outcome: Outcome) -> Summary:
        summary = super().finish(outcome)
        if self.stack:
            summary.files["stack"] = self._stacks(outcome)
        if outcome.wants_plots:
            axes, gathers = self.section(outcome.before)
            shown = [outcome.before.gather_traces(i) for i in gathers]
            before, after = (
                np.array([self._attributes(survey, traces) for traces in shown])
                for survey in (outcome.before, outcome.after)
            )
            summary.plots.append(plots.stacks(axes, before[:, 0], after[:, 0]))
            if self._field:
                summary.plots.append(plots.avo(axes, before[:, 1:], after[:, 1:]))
        return summary

    def section(self, survey: Survey) -> tuple[plots.Section, Array]:
        """The line that the QC shows (in 3D, the middle inline): its axes and its gathers."""
        places = picks.places_of(first_traces(survey), self._words)
        label, gathers = "CDP", np.arange(len(places))
        if self._words == picks.GRID:
            inline = np.sort(places[:, 0])[len(places) // 2]
            label, gathers = f"Crossline on inline {inline:g}", gathers[places[:, 0] == inline]
        numbers, first = np.unique(places[gathers, -1], return_index=True)
        shown = spread(len(numbers), SECTION_CMPS)
        times = survey.start + survey.interval * np.arange(survey.samples)
        return plots.Section(label, numbers[shown], times), gathers[first[shown]]

    def _attributes(self, survey: Survey, traces: Array) -> Array:
        """(3, samples): a gather's stack, AVO intercept and AVO gradient."""
        gather, attributes = live_traces(survey, traces), np.zeros((3, survey.samples), np.float32)
        if len(gather):
            flat, velocity = self.flattened(gather), self.velocity_of(gather)
            attributes[0] = moveout.stack(flat)
            if velocity is not None:
                attributes[1:] = moveout.avo(flat, velocity)
        return attributes

    def _stacks(self, outcome: Outcome) -> Iterator[Gather]:
        for kept in outcome.kept():
            yield kept_gather(kept, kept["stack"][None], np.zeros(1), outcome.before.interval)

    def _check_nmo(self, survey: Survey) -> None:
        gathers = islice(control_gathers(survey, self._words, len(survey)), NMO_CMPS)
        verdicts = [has_had_nmo(gather, self.water) for gather in gathers]
        if verdicts.count(not self.nmo_applied) <= len(verdicts) / 2:
            return
        notes.warn(
            "The seabed's reflection moves out as in water, so the gathers seem not to have had"
            " NMO, and primaries will be removed: leave out --nmo-applied."
            if self.nmo_applied
            else "The seabed's reflection is flat, so the gathers seem to have had NMO, and the"
            " result will be wrong: add --nmo-applied."
        )

    def _scan(self, survey: Survey) -> VelocityField:
        from seisproc.methods.cmp.velocity_scan import scan_velocity

        found, failure = {}, InputError("it has no live traces", "Check the file")
        for gather in control_gathers(survey, self._words, SCAN_EVERY):
            try:
                found[tuple(self.place(gather))] = scan_velocity(gather, self.water_velocity)
            except InputError as error:
                failure = error
        if not found:
            raise failure.at(survey.path)
        places = notes.counted(len(found), "CMP")
        notes.assume(f"No --velocity was given, so velocities were scanned at {places}.")
        notes.record(
            scanned_velocities={
                picks.describe_place(self._words, np.array(place)): np.column_stack(
                    [function.times.round(3), function.velocities.round()]
                ).tolist()
                for place, function in sorted(found.items())
            }
        )
        return VelocityField(np.array(list(found)), list(found.values()))


def live_traces(survey: Survey, traces: Array) -> Gather:
    """Those of these traces that are live and finite."""
    gather = survey.read(traces)
    return gather[gather.geometry.live & np.isfinite(gather.traces).all(axis=1)]


def kept_gather(kept: dict[str, Array], traces: Array, offsets: Array, interval: float) -> Gather:
    """New traces at the CMP that `CmpStep.kept` described, with their offsets along x."""
    centre, half = np.append(kept["midpoint"], 0), np.outer(offsets / 2, [1, 0, 0])
    cdp, inline, crossline = kept["numbers"]
    geometry = Geometry.from_positions(
        centre - half, centre + half, cdp=cdp, inline=inline, crossline=crossline
    )
    return Gather(traces, interval, replace(geometry, offset=offsets), float(kept["start"]))


def control_gathers(survey: Survey, words: picks.Words, every: int) -> Iterator[Gather]:
    """The live traces of about one gather in `every`: of good fold, and evenly spread."""
    candidates = spread(len(survey), MOST_CANDIDATES)
    fold = np.array([len(survey.gather_traces(i)) for i in candidates])
    candidates = candidates[fold >= 0.6 * np.percentile(fold, 90)]
    places = picks.places_of(first_traces(survey, candidates), words)
    distance = np.full(len(candidates), np.inf)
    for _ in range(max(FEWEST_CONTROLS, min(len(survey), MOST_CANDIDATES) // every)):
        if distance[farthest := np.argmax(distance)] == 0:
            return
        distance = np.minimum(distance, np.linalg.norm(places - places[farthest], axis=1))
        if len(gather := live_traces(survey, survey.gather_traces(candidates[farthest]))):
            yield gather
