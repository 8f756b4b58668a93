"""Remove multiples from CMP gathers by their residual moveout (parabolic Radon)."""

from typing import Self

from pydantic import PrivateAttr, model_validator

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Gather
from seisproc.methods.cmp.radon_transform import Method
from seisproc.methods.radon import FEWEST_OFFSETS, RadonFit, fit_radon
from seisproc.methods.verification.verdict import Finding
from seisproc.numerics.selection import count_distances, spread
from seisproc.qc.cmp import radon_panel
from seisproc.steps.common.cmp import WORDING, Cmps, CmpSurvey
from seisproc.steps.common.options import Span, option
from seisproc.steps.common.step import Inputs, Outcome, Result, Step, Summary, Work

# No gather has this much residual moveout in s, so a larger number is in milliseconds.
LONGEST_MOVEOUT = 10.0
# Gathers, spread over the file, whose offsets are looked at before any work.
CHECKED_GATHERS = 50
# Primaries stray from scanned velocities with about this fraction of the gather's usual power.
SCATTER = 0.7


class Radon(Step):
    """Remove multiples from CMP gathers by their residual moveout (parabolic Radon).

    After NMO with the primaries' velocities, the gather is fitted with parabolas. Those that
    curve down by more than the cut are modelled back and subtracted from IN, so primaries are
    never transformed. Multiples must be slower than the primaries at the same time, and offsets
    long enough to show it. Mutes are kept.

    Header words read: cdp (bytes 21-24) or inline and crossline (189, 193), source and receiver
    coordinates (71-88) or offset (37), delay (109).

    Examples:

        seisproc radon cmps.sgy out.sgy --velocity velocity.csv
        seisproc radon nmo.sgy out.sgy --nmo-applied --cut 0.08 --first-multiple 3.6
    """

    wording = WORDING

    cmps: Cmps
    method: Method = option(
        "high-resolution", "A sparse panel separates closer moveouts; least squares is quicker."
    )
    cut: float | None = option(
        None,
        "Residual moveout beyond which an event is a multiple.",
        "s",
        "what the data resolve, or a velocity error of 3 % (9 % if scanned) if more",
        gt=0,
    )
    moveouts: Span = option(
        None, "Least and greatest residual moveout to fit.", "s", "up to a multiple in water"
    )
    reference_offset: float | None = option(
        None, "Offset at which --cut and --moveouts hold.", "m", "each gather's largest", gt=0
    )
    first_multiple: float | None = option(
        None,
        "Zero-offset time before which nothing is removed.",
        "s",
        "twice the water bottom's",
        ge=0,
        le=60,
    )
    _survey: CmpSurvey = PrivateAttr()

    @model_validator(mode="after")
    def _moveouts_fit(self) -> Self:
        if max(map(abs, (self.cut or 0, *(self.moveouts or ())))) > LONGEST_MOVEOUT:
            raise InputError("--cut or --moveouts looks like milliseconds", "Give seconds")
        if self.moveouts and not self.moveouts[0] <= 0 <= (self.cut or 0) < self.moveouts[1]:
            raise InputError(
                "--moveouts must reach from the primaries, at 0, to beyond the cut",
                "Give the least and then the greatest, such as --moveouts=-0.1,0.8",
            )
        return self

    def check(self, inputs: Inputs) -> None:
        survey = inputs.survey
        self.cmps.read_picks(survey)
        checked = map(survey.gather_traces, spread(len(survey), CHECKED_GATHERS))
        if all(count_distances(survey.geometry(rows).offset) < FEWEST_OFFSETS for rows in checked):
            raise InputError(
                f"its gathers have fewer than {FEWEST_OFFSETS} offsets, too few to show moveout",
                "Give prestack data with offsets in the headers, and check --gather",
                survey.path,
            )

    def prepare(self, inputs: Inputs) -> None:
        self._survey = CmpSurvey(self.cmps, inputs.survey)

    def process(self, work: Work) -> Result:
        gather = work.gather
        if (fit := self._fit(gather)) is None:
            return Result(gather.traces, kept=self._survey.kept(gather))
        self._report(fit)
        after = gather.with_traces(gather.traces - fit.multiples)
        result = Result(after.traces, kept=self._survey.kept(after))
        if work.wants_plots:
            result.plots.append(radon_panel(fit, *map(self._survey.corrected, (gather, after))))
        return result

    def verify(self, work: Work, result: Result, row: int) -> Finding:
        return self.verify_with(self._survey.primary_velocity(work.gather), work, result)

    def finish(self, outcome: Outcome) -> Summary:
        return self._survey.finish(outcome)

    def _fit(self, gather: Gather) -> RadonFit | None:
        farthest = abs(gather.geometry.offset).max()
        scale = (farthest / self.reference_offset) ** 2 if self.reference_offset else 1.0
        return fit_radon(
            gather,
            self._survey.velocity_of(gather),
            water=self.cmps.water,
            method=self.method,
            nmo_applied=self.cmps.nmo_applied,
            cut=self.cut and scale * self.cut,
            moveouts=self.moveouts and (scale * self.moveouts[0], scale * self.moveouts[1]),
            first_multiple=self.first_multiple,
            settings=self.cmps.radon_settings(SCATTER),
        )

    def _report(self, fit: RadonFit) -> None:
        if self.first_multiple is None:
            notes.assume("Multiples begin at twice the water bottom's time (--first-multiple).")
        if self.cut is None:
            notes.assume("The cut follows from the data's resolution and the NMO (--cut).")
        notes.record(
            first_multiple=fit.first_multiple,
            cut=[float(fit.cut.min()), float(fit.cut.max())],
            moveouts=fit.moveouts[[0, -1]],
        )
