"""Remove surface multiples from CMP gathers by imaging them together with the primaries."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import starmap
from typing import Literal

import numpy as np
from pydantic import PrivateAttr

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather
from seisproc.methods.cmp import moveout
from seisproc.methods.cmp.picking import guess_velocities, pick_water_bottom
from seisproc.methods.cmp.velocity import CmpMap, Horizon
from seisproc.methods.lsjimp.earth import LocalPicks
from seisproc.methods.lsjimp.imaging import FEWEST_OFFSETS, JointImage, can_image, image_jointly
from seisproc.methods.lsjimp.line import LineTies
from seisproc.methods.lsjimp.settings import LsjimpSettings
from seisproc.methods.verification.verdict import Finding
from seisproc.numerics.selection import nearest
from seisproc.qc import lsjimp as plots
from seisproc.qc.figures import Figure
from seisproc.segy.survey import GatherError, Survey
from seisproc.steps.common.cmp import WORDING, Cmps, CmpSurvey, CmpTasks, kept_gather, live_traces
from seisproc.steps.common.inputs import first_traces
from seisproc.steps.common.options import FileOutput, InputFiles, Names, TraceOutput, option
from seisproc.steps.common.step import Inputs, Outcome, Result, Step, Summary, Work
from seisproc.text import picks

# With no picks, this many strong reflectors may join the seabed as generators.
EXTRA_GENERATORS = 2
# Most of what the peglegs leave is primaries, so the Radon pass takes only what is well above them.
RESIDUAL_SCATTER = 6.0
# Primaries stray further from velocities that nobody has checked.
SCANNED = LsjimpSettings(caution=1.5 * LsjimpSettings.caution)
MOST_IMAGE_TRACES = 1000
MOST_WRITTEN_CMPS = 20_000
SEABED = "seabed"
# The seabed is picked at one CMP in this many, or at that many CMPs if they are more.
SEABED_EVERY, SEABED_CMPS = 4, 100
# Its coefficient and the velocities of an NMO, which vary less, are found at one in this many.
TIE_EVERY = 50


class Lsjimp(Step):
    """Remove surface multiples from CMP gathers by imaging them together with the primaries.

    Least-squares joint imaging (Brown, 2004) models the primaries and the peglegs of each
    generator from images that must agree. OUT is IN minus the modelled multiples. It separates
    them at near offsets too, where radon cannot, and keeps the primaries' AVO. Multiples that the
    images leave in the residual are removed by their moveout.

    It suits marine 2D and narrow-azimuth 3D data over gentle dips, with no direct wave and no
    AGC. Picks may be sparse and rough, as each CMP refines them, and only
    the generators need picking. With no picks, velocities are scanned, and the water bottom
    ("seabed") is picked. The multiples of unpicked or rough generators are predicted from the
    neighbouring CMPs. Traces may come in any order.

    Header words read: cdp (bytes 21-24) or inline and crossline (189, 193), source and receiver
    coordinates (71-88) or offset (37), delay (109), dead flag (29).

    Example:

        seisproc lsjimp cmps.sgy out.sgy --velocity v.csv --horizons h.csv --generators seabed,salt
    """

    fills_dead = True
    wording = WORDING

    cmps: Cmps
    horizons: InputFiles = option(
        None,
        "Zero-offset times: a table of horizon,cdp,time (inline,crossline for cdp in 3D), or"
        " OpendTect or Charisma exports, one horizon a file. The shallowest is the water bottom.",
        unset="the seabed is picked from the data",
    )
    generators: Names = option(
        None, "The horizons that make multiples, separated by commas.", unset="all of them"
    )
    order: int | None = option(
        None, "Most bounces on one generator.", unset="until they are faint", ge=1, le=8
    )
    residual: Literal["radon", "keep"] = option(
        "radon", "Remove the slow events that stand out in the residual too, or keep all of it."
    )
    primaries: TraceOutput = option(
        None, "Also write the modelled primaries: no multiples, no noise, and dead traces filled."
    )
    image: FileOutput = option(
        None, "Also write the primaries' image: moveout-corrected CMPs, from zero offset, no gaps."
    )
    refined_velocity: FileOutput = option(None, "Also write the refined velocities, as CSV.")
    refined_horizons: FileOutput = option(None, "Also write the refined horizons, as CSV.")
    _survey: CmpSurvey = PrivateAttr()
    _horizons: dict[str, Horizon] = PrivateAttr()
    _map: CmpMap = PrivateAttr()
    _ties: LineTies = PrivateAttr()
    _file: Survey = PrivateAttr()

    def check(self, inputs: Inputs) -> None:
        self.cmps.read_picks(inputs.survey)
        self._read_horizons(inputs.survey)
        if not self.horizons and (others := [n for n in self.generators or () if n != SEABED]):
            raise InputError(
                f"--generators names {others[0]!r}, but only the {SEABED} is picked automatically",
                "Give its picks with --horizons",
            )

    def prepare(self, inputs: Inputs) -> None:
        survey, water = inputs.survey, self.cmps.water
        self._horizons, words = self._read_horizons(survey)
        self._survey = cmps = CmpSurvey(self.cmps, survey, words)
        firsts = first_traces(survey)
        firsts = firsts[firsts.live] if firsts.live.any() else firsts
        if words and words != cmps.words:
            self._horizons = {
                name: picks.relocated(horizon, words, cmps.words, firsts)
                for name, horizon in self._horizons.items()
            }
        midpoints = firsts.midpoint * firsts.located[:, None]
        self._map = CmpMap(picks.locations_of(firsts, cmps.words), midpoints)
        if not self.horizons:
            controls = cmps.controls(
                survey, int(np.clip(len(survey) // SEABED_CMPS, 1, SEABED_EVERY))
            )
            self._horizons = {SEABED: pick_water_bottom(controls, water, self.cmps.nmo_applied)}
        if cmps.field is None:
            seabed = next(iter(self._horizons.values()))
            cmps.field = guess_velocities(cmps.controls(survey, TIE_EVERY), seabed, water)
        # A copy of the survey leaves its index behind, which workers do not need.
        self._file, tasks = replace(survey), CmpTasks(survey)

        def control(
            cmp: Array, gather: Gather
        ) -> tuple[Array, Gather, LocalPicks, Iterator[Gather]]:
            return cmp, *self._picked(gather), self._read(tasks.along(gather.geometry))

        fitted = starmap(control, cmps.controls(survey, TIE_EVERY))
        self._ties = LineTies(next(iter(self._horizons)), fitted)

    def tasks(self, inputs: Inputs) -> CmpTasks:
        return CmpTasks(inputs.survey)

    def process(self, work: Work) -> Result:
        gather, has_nmo = work.gather, self.cmps.nmo_applied
        recorded, local = self._picked(gather)

        def as_input(traces: Array) -> Array:
            return moveout.with_nmo_of(gather, traces, local.velocity) if has_nmo else traces

        if not can_image(recorded, local):
            notes.warn(f"CMPs with fewer than {FEWEST_OFFSETS} live offsets are left as they are.")
            outputs = {"primaries": gather.traces} if self.primaries else {}
            return Result(gather.traces, outputs, kept=self._survey.kept(gather))
        joint = image_jointly(
            recorded,
            self._ties.tied(self._survey.location(gather), local),
            [n for n in dict.fromkeys(self.generators or self._horizons) if n in local.horizons],
            order=self.order,
            extra_generators=0 if self.horizons or self.generators else EXTRA_GENERATORS,
            neighbours=self._read(work.neighbours),
            radon=self.cmps.radon_settings(RESIDUAL_SCATTER) if self.residual == "radon" else None,
            settings=LsjimpSettings() if self.cmps.velocity or has_nmo else SCANNED,
        )
        self._report(joint, gather.times[-1])
        energies = np.square([joint.multiples, joint.slow], dtype=float).sum(axis=(1, 2))
        notes.record(radon_fraction=_radon_fraction(energies))
        after = gather.with_traces(gather.traces - as_input(joint.multiples + joint.slow))
        kept = self._survey.kept(after, joint.velocity) | self._found(gather, local, joint)
        result = Result(after.traces, kept=kept | {"energies": energies})
        if self.primaries:
            result.outputs["primaries"] = as_input(joint.primaries)
        if work.wants_plots:
            result.plots = plots.gather_figures(recorded, joint, local.velocity)
        return result

    def verify(self, work: Work, result: Result, row: int) -> Finding:
        return self.verify_with(self._survey.primary_velocity(work.gather), work, result)

    def finish(self, outcome: Outcome) -> Summary:
        summary = self._survey.finish(outcome)
        if not any("refined" in kept for kept in outcome.kept()):
            raise InputError(
                f"no CMP has data below the seabed at {FEWEST_OFFSETS} offsets or more",
                "Give prestack data, and check the cdp numbers, the offsets and --gather",
                outcome.before.path,
            )
        if self.residual == "radon":
            energies = [kept["energies"] for kept in outcome.kept() if "energies" in kept]
            fraction = _radon_fraction(np.reshape(energies, (-1, 2)).sum(axis=0))
            notes.record(radon_fraction=fraction)
            notes.assume(
                f"Of the energy removed, joint imaging modelled {1 - fraction:.0%}, and the Radon"
                f" pass took {fraction:.0%} from its residual (--residual)."
            )
        if self.image:
            summary.files["image"] = _images(outcome)
        if self.refined_velocity:
            rows = (
                (k["place"], t, v) for k in self._thinned(outcome) for t, v in k.get("velocity", ())
            )
            summary.files["refined_velocity"] = picks.format_velocity(self._survey.words, rows)
        if self.refined_horizons:
            named = (
                (name, kept["place"], time)
                for kept in self._thinned(outcome)
                for name, time in zip(self._horizons, kept.get("refined", ()), strict=False)
                if np.isfinite(time)
            )
            summary.files["refined_horizons"] = picks.format_horizons(self._survey.words, named)
        if outcome.wants_plots:
            summary.plots += self._line_figures(outcome)
        return summary

    def _picked(self, gather: Gather) -> tuple[Gather, LocalPicks]:
        """The gather without NMO, and the picks about it."""
        cmp, field = self._survey.location(gather), self._survey.field
        assert field is not None
        reach = abs(gather.geometry.offset * gather.geometry.live).max()
        local = LocalPicks.at(cmp, self._map.steps(cmp), reach, field, self._horizons)
        has_nmo = self.cmps.nmo_applied
        return moveout.without_nmo(gather, local.velocity) if has_nmo else gather, local

    def _read(self, neighbours: Iterable[Array]) -> Iterator[Gather]:
        """Those that can be read, without NMO. A bad one fails no task but its own."""
        for traces in neighbours:
            with suppress(GatherError):
                if len(gather := live_traces(self._file, traces)):
                    velocity = self._survey.velocity_of(gather) if self.cmps.nmo_applied else None
                    yield moveout.inverse_nmo(gather, velocity) if velocity else gather

    def _read_horizons(self, survey: Survey) -> tuple[dict[str, Horizon], picks.Words | None]:
        if not self.horizons:
            return {}, None
        end = survey.start + survey.interval * (survey.samples - 1)
        return picks.read_horizons(self.horizons, first_traces(survey), end, self.generators or ())

    def _report(self, joint: JointImage, end: float) -> None:
        """Record the fit, and warn of picked generators with multiples missed before `end` s."""
        notes.record(misfit=joint.misfit[-1], image_tie=joint.tie, pulse_delay=joint.pulse_delay)
        notes.record(**{f"{name} time": time for name, time in joint.horizons.items()})
        notes.record(**{f"{name} coefficient": r for name, r in joint.coefficients.items()})
        if not joint.coefficients:
            notes.warn("At some CMPs the record ends before the first multiple.")
        order, faint = self.order, LsjimpSettings.faint
        for name in sorted(joint.coefficients.keys() & self._horizons.keys()):
            r, time = joint.coefficients[name], joint.horizons[name]
            if abs(r) < faint and 2 * time < end:
                notes.warn(
                    f"At some CMPs no multiple of {name} was found: check its picks in the QC."
                )
            # The first order left out, relative to the first.
            if order and (order + 2) * time < end and abs(r) ** order > faint:
                notes.warn(
                    f"{name} has multiples beyond order {order} in the record: raise --order."
                )

    def _thinned(self, outcome: Outcome) -> Iterator[dict[str, Array]]:
        """What was kept of every CMP; in a large survey, of a regular part of them."""
        cmps = self._map.locations
        stride = int(np.ceil((len(cmps) / MOST_WRITTEN_CMPS) ** (1 / cmps.shape[1])))
        dropped = [set(np.delete(np.unique(column), np.s_[::stride])) for column in cmps.T]
        for kept in outcome.kept():
            if not any(n in numbers for n, numbers in zip(kept["place"], dropped, strict=True)):
                yield kept

    def _found(self, gather: Gather, local: LocalPicks, joint: JointImage) -> dict[str, Array]:
        """What `finish` needs for the refined picks, their plots and the image."""
        picked = {name: pick.time for name, pick in local.horizons.items()}
        by_horizon = {"picked": picked, "refined": joint.horizons, "r": joint.coefficients}
        found = {
            key: np.array([values.get(name, np.nan) for name in self._horizons])
            for key, values in by_horizon.items()
        }
        found["velocity"] = np.column_stack([joint.velocity.times, joint.velocity.velocities])
        if self.image:
            spacing = np.median(np.diff(np.unique(abs(gather.geometry.offset).round())))
            spacing = max(spacing, joint.offsets[-1] / MOST_IMAGE_TRACES)
            found |= {"image": joint.primary_image, "axis": np.array([joint.offsets[-1], spacing])}
        return found

    def _line_figures(self, outcome: Outcome) -> list[Figure]:
        survey = outcome.before
        axes, gathers = self._survey.section(survey)
        near, rows = np.zeros((len(gathers), survey.samples), np.float32), {}
        for row, index in enumerate(gathers):
            if len(gather := live_traces(survey, survey.gather_traces(index))):
                trace = gather[nearest(gather.geometry.offset, 1)]
                near[row] = self._survey.corrected(trace).traces[0]
                rows[tuple(self._survey.location(gather))] = row
        found = np.full((3, len(self._horizons), len(gathers)), np.nan)
        for kept in outcome.kept():
            if "refined" in kept and (cmp := tuple(kept["place"])) in rows:
                found[..., rows[cmp]] = kept["picked"], kept["refined"], kept["r"]
        return plots.line_figures(axes, near, list(self._horizons), *found)


def _radon_fraction(energies: Array) -> float:
    """From the energies that the joint model and the Radon pass removed."""
    return float(energies[1] / energies.sum()) if energies.any() else 0.0


def _images(outcome: Outcome) -> Iterator[Gather]:
    """Each CMP's image, at its own trace spacing."""
    for kept in outcome.kept():
        if "image" in kept:
            image, (reach, spacing) = kept["image"], kept["axis"]
            offsets = np.arange(0, reach + spacing / 2, spacing)
            node = np.minimum(offsets / reach, 1)[:, None] * (len(image) - 1)
            traces = np.maximum(1 - abs(node - np.arange(len(image))), 0) @ image
            yield kept_gather(kept, traces.astype(np.float32), offsets, outcome.before.interval)
