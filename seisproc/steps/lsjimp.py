"""Remove surface multiples from CMP gathers by imaging them together with the primaries."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather
from seisproc.methods.cmp import moveout
from seisproc.methods.lsjimp.earth import LocalPicks
from seisproc.methods.lsjimp.imaging import FEWEST_OFFSETS, JointImage, can_image, image_jointly
from seisproc.methods.lsjimp.residual import unmodelled_multiples
from seisproc.methods.lsjimp.settings import LsjimpSettings
from seisproc.numerics.selection import nearest
from seisproc.qc import lsjimp as plots
from seisproc.qc.figures import Figure
from seisproc.steps.bases.cmp import kept_gather, live_traces
from seisproc.steps.bases.horizons import HorizonStep
from seisproc.steps.common.options import FileOutput, TraceOutput, option
from seisproc.steps.common.step import Outcome, Result, Summary, Work
from seisproc.text import picks

# With no picks, this many strong reflectors may join the seabed as generators.
EXTRA_GENERATORS = 2
MOST_IMAGE_TRACES = 1000
# Undoing an NMO should move no more than this share of the samples past the end of the record.
MOST_LOST = 0.25


class Lsjimp(HorizonStep):
    """Remove surface multiples from CMP gathers by imaging them together with the primaries.

    Least-squares joint imaging (Brown, 2004) models the primaries and the peglegs of each
    generator from images that must agree. OUT is IN minus the modelled multiples. It separates
    them at near offsets too, where radon cannot, and keeps the primaries' AVO. Multiples that the
    images leave in the residual are removed by their moveout.

    It suits marine 2D and narrow-azimuth 3D data over gentle dips, deghosted, with a short pulse,
    no direct wave and no AGC. Picks may be sparse and rough, as each CMP refines them, and only
    the generators need picking. With no picks, velocities are scanned, and the seabed and up to
    two strong reflectors are the generators. Traces may come in any order.

    Header words read: cdp (bytes 21-24) or inline and crossline (189, 193), source and receiver
    coordinates (71-88) or offset (37), delay (109), dead flag (29).

    Example:

        seisproc lsjimp cmps.sgy out.sgy --velocity v.csv --horizons h.csv --generators seabed,salt
    """

    fills_dead = True

    order: int = option(3, "Most bounces on one generator; raise it in shallow water.", ge=1, le=8)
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

    def process(self, work: Work) -> Result:
        gather, local = work.gather, self.picks_at(work.gather)
        recorded = self._as_recorded(gather, local)
        if not can_image(recorded, local):
            notes.warn(f"CMPs with fewer than {FEWEST_OFFSETS} live offsets are left as they are.")
            outputs = {"primaries": gather.traces} if self.primaries else {}
            return Result(gather.traces, outputs, kept=self.kept(gather))
        generators = [name for name in self.generator_names if name in local.horizons]
        extra = 0 if self.horizons or self.generators else EXTRA_GENERATORS
        joint = image_jointly(recorded, local, generators, order=self.order, extra_generators=extra)
        self._report(joint, gather.times[-1])
        unmodelled = np.zeros_like(joint.multiples)
        if self.residual == "radon":
            unmodelled = unmodelled_multiples(recorded, joint, local.velocity, self.water)
        multiples = joint.multiples + unmodelled
        energies = np.array(
            [np.sum(np.square(x, dtype=float)) for x in (joint.multiples, unmodelled)]
        )
        notes.record(radon_fraction=_radon_fraction(energies))
        after = gather.with_traces(gather.traces - self._as_input(multiples, gather, local))
        kept = self.kept(after, joint.velocity) | self._found(gather, local, joint)
        result = Result(after.traces, kept=kept | {"energies": energies})
        if self.primaries:
            result.outputs["primaries"] = self._as_input(joint.primaries, gather, local)
        if work.wants_plots:
            result.plots = plots.gather_figures(recorded, joint, local.velocity)
        return result

    def finish(self, outcome: Outcome) -> Summary:
        summary = super().finish(outcome)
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
                (k["place"], t, v) for k in self.thinned(outcome) for t, v in k.get("velocity", ())
            )
            summary.files["refined_velocity"] = picks.format_velocity(self._words, rows)
        if self.refined_horizons:
            named = (
                (name, kept["place"], time)
                for kept in self.thinned(outcome)
                for name, time in zip(self._horizons, kept.get("refined", ()), strict=False)
                if np.isfinite(time)
            )
            summary.files["refined_horizons"] = picks.format_horizons(self._words, named)
        if outcome.wants_plots:
            summary.plots += self._line_figures(outcome)
        return summary

    def _as_recorded(self, gather: Gather, local: LocalPicks) -> Gather:
        """The gather without NMO."""
        if not self.nmo_applied:
            return gather
        arrivals = moveout.moveout_times(gather, local.velocity)[gather.traces != 0]
        if np.count_nonzero(arrivals > gather.times[-1]) > MOST_LOST * len(arrivals):
            notes.warn(
                "Without its NMO, much of the gather lies past the record's end, and keeps its"
                " multiples. If the offsets are in feet, add --units feet."
            )
        return moveout.inverse_nmo(gather, local.velocity)

    def _as_input(self, traces: Array, gather: Gather, local: LocalPicks) -> Array:
        """Modelled traces with the input's NMO and mute, if it has them."""
        if not self.nmo_applied:
            return traces
        shown = (gather.traces != 0) | ~gather.geometry.live[:, None]
        return moveout.nmo(gather.with_traces(traces), local.velocity).traces * shown

    def _report(self, joint: JointImage, end: float) -> None:
        notes.record(misfit=joint.misfit[-1], image_tie=joint.tie, pulse_delay=joint.pulse_delay)
        notes.record(**{f"{name} time": time for name, time in joint.horizons.items()})
        notes.record(**{f"{name} coefficient": r for name, r in joint.coefficients.items()})
        if not joint.coefficients:
            notes.warn("At some CMPs the record ends before the first multiple.")
        for name in sorted(joint.coefficients.keys() & self._horizons.keys()):
            r = joint.coefficients[name]
            if abs(r) < LsjimpSettings.faint and 2 * joint.horizons[name] < end:
                notes.warn(
                    f"At some CMPs no multiple of {name} was found: check its picks in the QC."
                )
            # The first order left out, relative to the first.
            if (self.order + 2) * joint.horizons[name] < end and abs(
                r
            ) ** self.order > LsjimpSettings.faint:
                notes.warn(
                    f"{name} has multiples beyond order {self.order} in the record: raise --order."
                )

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
        axes, gathers = self.section(survey)
        near, rows = np.zeros((len(gathers), survey.samples), np.float32), {}
        for row, index in enumerate(gathers):
            if len(gather := live_traces(survey, survey.gather_traces(index))):
                near[row] = self.flattened(gather[nearest(gather.geometry.offset, 1)]).traces[0]
                rows[tuple(self.place(gather))] = row
        found = np.full((3, len(self._horizons), len(gathers)), np.nan)
        for kept in outcome.kept():
            if "refined" in kept and (place := tuple(kept["place"])) in rows:
                found[..., rows[place]] = kept["picked"], kept["refined"], kept["r"]
        return plots.line_figures(axes, near, list(self._horizons), *found)


def _radon_fraction(energies: Array) -> float:
    """From the energies that the joint model and the Radon pass removed."""
    return float(energies[1] / energies.sum()) if energies.any() else 0.0


def _images(outcome: Outcome) -> Iterator[Gather]:
    """Each CMP's image, at its own trace spacing."""
    for kept in outcome.kept():
        if "image" in kept:
            reach, spacing = kept["axis"]
            offsets, nodes = np.arange(0, reach + spacing / 2, spacing), len(kept["image"])
            position = np.minimum(offsets / reach, 1)[:, None] * (nodes - 1)
            traces = np.maximum(1 - abs(position - np.arange(nodes)), 0) @ kept["image"]
            yield kept_gather(kept, traces.astype(np.float32), offsets, outcome.before.interval)
