"""What the steps on CMP gathers share: velocities, NMO-corrected input, the stack and its QC."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any, ClassVar

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Gather, Geometry, Water
from seisproc.methods.cmp import moveout
from seisproc.methods.cmp.picking import scan_velocities, warn_of_nmo
from seisproc.methods.cmp.radon_transform import RadonSettings
from seisproc.methods.cmp.velocity import VelocityField, VelocityFunction
from seisproc.methods.verification.planting import FLAT, marine_velocity
from seisproc.methods.verification.verdict import Wording
from seisproc.numerics.selection import spread
from seisproc.qc import cmp as plots
from seisproc.qc.figures import Section
from seisproc.segy.survey import Survey
from seisproc.steps.common.groups import water_velocity_option
from seisproc.steps.common.inputs import GatherTasks, first_traces
from seisproc.steps.common.options import FileOutput, Group, InputFile, option
from seisproc.steps.common.step import Outcome, Summary
from seisproc.text import picks

# Velocities are scanned at one CMP in this many.
SCAN_EVERY = 20
FEWEST_CONTROLS, MOST_CANDIDATES = 12, 10_000
SECTION_CMPS = 120
# This many CMPs are looked at, to see whether they have had NMO.
NMO_CMPS = 5
# A CMP's neighbours lie nearest to these fractions of its longest offset from it.
ALONG_SPREAD = np.linspace(-0.6, 0.6, 41)


WORDING = Wording(
    "the energy where the multiples were modelled",
    "check the velocities, and that the offsets are long enough to tell multiples by moveout",
    "check --velocity and --nmo-applied, and look for primaries in the removed panel",
)


class Cmps(Group):
    """CMP gathers and their velocities."""

    grouping: ClassVar[str] = "cdp"

    water_velocity: float = water_velocity_option()
    velocity: InputFile = option(
        None,
        "RMS velocity picks: a table of cdp,time,velocity (inline,crossline for cdp in 3D), a"
        " Seismic Unix parameter file, or HANDVEL cards.",
        unset="scanned from the data",
    )
    nmo_applied: bool = option(False, "The gathers have had NMO, and the output keeps it.")
    stack: FileOutput = option(None, "Also write the stack of OUT, one trace a CMP.")

    @property
    def water(self) -> Water:
        return Water(self.water_velocity)

    def radon_settings(self, scatter: float) -> RadonSettings:
        """Nobody has checked scanned velocities, so the primaries get more room about them."""
        scanned = RadonSettings(velocity_error=3 * RadonSettings.velocity_error, scatter=scatter)
        return RadonSettings() if self.velocity or self.nmo_applied else scanned

    def read_picks(self, survey: Survey) -> tuple[VelocityField, picks.Words] | None:
        return picks.read_velocity(self.velocity, first_traces(survey)) if self.velocity else None


class CmpSurvey:
    """A file's velocities, read or scanned, and its stack. Each task returns its `kept` for it.

    `words` are the header words of a CMP's location, if no velocity picks say which.
    """

    def __init__(self, options: Cmps, survey: Survey, words: picks.Words | None = None) -> None:
        self.options = options
        self.field: VelocityField | None = None
        if picked := options.read_picks(survey):
            self.field, words = picked
        self.words = words or picks.natural_words(first_traces(survey))
        few = islice(self.controls(survey, len(survey)), NMO_CMPS)
        warn_of_nmo(few, options.water, options.nmo_applied)
        if self.field is None and not options.nmo_applied:
            found = scan_velocities(self.controls(survey, SCAN_EVERY), options.water)
            self.field = VelocityField(np.array(list(found)), list(found.values()))
            scanned = {
                picks.describe_location(self.words, np.array(location)): np.column_stack(
                    [function.times.round(3), function.velocities.round()]
                ).tolist()
                for location, function in sorted(found.items())
            }
            notes.record(scanned_velocities=scanned)

    def controls(self, survey: Survey, every: int) -> Iterator[tuple[Array, Gather]]:
        """The live traces of about one gather in `every`: of good fold, and evenly spread."""
        candidates = spread(len(survey), MOST_CANDIDATES)
        fold = np.array([len(survey.gather_traces(i)) for i in candidates])
        candidates = candidates[fold >= 0.6 * np.percentile(fold, 90)]
        locations = picks.locations_of(first_traces(survey, candidates), self.words)
        distance = np.full(len(candidates), np.inf)
        for _ in range(max(FEWEST_CONTROLS, min(len(survey), MOST_CANDIDATES) // every)):
            if distance[farthest := np.argmax(distance)] == 0:
                return
            distance = np.minimum(distance, np.linalg.norm(locations - locations[farthest], axis=1))
            if len(gather := live_traces(survey, survey.gather_traces(candidates[farthest]))):
                yield self.location(gather), gather

    def location(self, gather: Gather) -> Array:
        """The numbers by which the picks know this gather."""
        return picks.locations_of(gather.geometry, self.words)[0]

    def velocity_of(self, gather: Gather) -> VelocityFunction | None:
        """The gather's velocities; None only for NMO-corrected input without picks."""
        return self.field.at(self.location(gather)) if self.field else None

    def primary_velocity(self, gather: Gather) -> VelocityFunction:
        """The moveout of the primaries to plant."""
        if self.options.nmo_applied:
            return FLAT
        return self.velocity_of(gather) or marine_velocity(gather, self.options.water)

    def corrected(self, gather: Gather, velocity: VelocityFunction | None = None) -> Gather:
        """A gather of IN or OUT with NMO and a stretch mute, unless it has had them."""
        velocity = velocity or self.velocity_of(gather)
        if self.options.nmo_applied or velocity is None:
            return gather
        return moveout.nmo(gather, velocity, moveout.STRETCH_MUTE)

    def kept(self, after: Gather, velocity: VelocityFunction | None = None) -> dict[str, Array]:
        """What `finish` needs of one gather of OUT. `velocity` replaces the picks in its stack."""
        where = after.geometry[after.geometry.live] if after.geometry.live.any() else after.geometry
        kept = {
            "place": self.location(after),
            "midpoint": where.midpoint.mean(axis=0),
            "numbers": np.array([where.cdp[0], where.inline[0], where.crossline[0]]),
            "start": np.array(after.start),
        }
        if self.options.stack:
            kept["stack"] = moveout.stack(self.corrected(after, velocity))
        return kept

    def finish(self, outcome: Outcome) -> Summary:
        summary = Summary()
        if self.options.stack:
            summary.files["stack"] = (
                kept_gather(kept, kept["stack"][None], np.zeros(1), outcome.before.interval)
                for kept in outcome.kept()
            )
        if outcome.wants_plots:
            axes, gathers = self.section(outcome.before)
            shown = [outcome.before.gather_traces(i) for i in gathers]
            before, after = (
                np.array([self._attributes(survey, traces) for traces in shown])
                for survey in (outcome.before, outcome.after)
            )
            summary.plots.append(plots.stacks(axes, before[:, 0], after[:, 0]))
            if self.field:
                summary.plots.append(plots.avo(axes, before[:, 1:], after[:, 1:]))
        return summary

    def section(self, survey: Survey) -> tuple[Section, Array]:
        """The line that the QC shows (in 3D, the middle inline): its axes and its gathers."""
        locations = picks.locations_of(first_traces(survey), self.words)
        label, gathers = "CDP", np.arange(len(locations))
        if self.words == picks.GRID:
            inline = np.sort(locations[:, 0])[len(locations) // 2]
            label, gathers = f"Crossline on inline {inline:g}", gathers[locations[:, 0] == inline]
        numbers, first = np.unique(locations[gathers, -1], return_index=True)
        shown = spread(len(numbers), SECTION_CMPS)
        times = survey.start + survey.interval * np.arange(survey.samples)
        return Section(label, numbers[shown], times), gathers[first[shown]]

    def _attributes(self, survey: Survey, traces: Array) -> Array:
        """(3, samples): a gather's stack, AVO intercept and AVO gradient."""
        gather, attributes = live_traces(survey, traces), np.zeros((3, survey.samples), np.float32)
        if len(gather):
            flat, velocity = self.corrected(gather), self.velocity_of(gather)
            attributes[0] = moveout.stack(flat)
            if velocity is not None:
                attributes[1:] = moveout.avo(flat, velocity)
        return attributes


class CmpTasks(GatherTasks):
    """One task a CMP, with the neighbours under which the legs of its multiples reflect."""

    def __init__(self, survey: Survey) -> None:
        from scipy.spatial import KDTree

        super().__init__(survey)
        firsts = first_traces(survey)
        self.located = np.flatnonzero(firsts.located)
        self.midpoints = KDTree(firsts.midpoint[self.located])

    def __getitem__(self, index: Any) -> Any:
        task = super().__getitem__(index)
        return replace(task, neighbours=self.along(self.survey.geometry(task.traces)))

    def along(self, geometry: Geometry) -> list[Array]:
        """The trace numbers of the gathers along this one's spread, itself among them."""
        geometry = geometry[geometry.live & geometry.located]
        if not len(geometry) or not len(self.located):
            return []
        longest = (geometry.receiver - geometry.source)[np.argmax(abs(geometry.offset)), :2]
        wanted = geometry.midpoint.mean(axis=0) + np.outer(ALONG_SPREAD, longest)
        distances, found = self.midpoints.query(wanted)
        # Beyond the survey's edge the nearest may be on another line.
        found = found[distances < np.linalg.norm(wanted[1] - wanted[0])]
        return [self.survey.gather_traces(i) for i in self.located[np.unique(found)]]


def live_traces(survey: Survey, traces: Array) -> Gather:
    """Those of these traces that are live and finite."""
    gather = survey.read(traces)
    return gather[gather.geometry.live & np.isfinite(gather.traces).all(axis=1)]


def kept_gather(kept: dict[str, Array], traces: Array, offsets: Array, interval: float) -> Gather:
    """New traces at the CMP that `CmpSurvey.kept` described, with their offsets along x."""
    centre, half = np.append(kept["midpoint"], 0), np.outer(offsets / 2, [1, 0, 0])
    cdp, inline, crossline = kept["numbers"]
    geometry = Geometry.from_positions(
        centre - half, centre + half, cdp=cdp, inline=inline, crossline=crossline
    )
    return Gather(traces, interval, replace(geometry, offset=offsets), float(kept["start"]))
