"""Stack traces by CMP, with NMO and a stretch mute."""

from typing import ClassVar

import numpy as np
from pydantic import PrivateAttr

from seisproc import notes
from seisproc.gather import Gather
from seisproc.methods.cmp import moveout
from seisproc.methods.stacking import stack, stacked_section
from seisproc.methods.verification.verdict import Finding, Wording
from seisproc.numerics.selection import count_distances
from seisproc.steps.common.cmp import Cmps, CmpSurvey
from seisproc.steps.common.groups import water_velocity_option
from seisproc.steps.common.options import InputFile, option
from seisproc.steps.common.step import Inputs, Outcome, Result, Step, Summary, Work


class Stack(Step):
    """Stack traces by CMP, with NMO and a stretch mute. IN may be in any order.

    OUT has one trace a CMP: at each time, the mean of the traces that are live and not muted.
    Velocities can be scanned on marine data; land data need picks. In a job the prestack traces
    go on unchanged, so a stack may be saved after any step.

    Header words read: cdp (bytes 21-24) or inline and crossline (189, 193), source and receiver
    coordinates (71-88) or offset (37), delay (109).

    Examples:

        seisproc stack shots.sgy stack.sgy --velocity velocity.csv
        seisproc stack nmo.sgy stack.sgy --nmo-applied
    """

    summarises: ClassVar[bool] = True
    wording: ClassVar[Wording] = Wording(
        "the noise", "check the velocities and --nmo-applied", "do not use the stack"
    )

    velocity: InputFile = Cmps.model_fields["velocity"]  # type: ignore[assignment]
    nmo_applied: bool = option(False, "The gathers have had NMO and a mute.")
    stretch: float = option(
        moveout.STRETCH_MUTE, "Mute where NMO lengthens a pulse by more than this factor.", gt=1
    )
    water_velocity: float = water_velocity_option()
    _survey: CmpSurvey = PrivateAttr()

    def grouping(self) -> str:
        return "cdp"

    def check(self, inputs: Inputs) -> None:
        self._cmps().read_picks(inputs.survey)

    def prepare(self, inputs: Inputs) -> None:
        self._survey = CmpSurvey(self._cmps(), inputs.survey)

    def process(self, work: Work) -> Result:
        stacked = stack(self._corrected(work.gather), None)
        at = stacked.geometry
        notes.record(fold=len(work.gather))
        numbers = np.column_stack([at.cdp, at.inline, at.crossline])
        kept = {"traces": stacked.traces, "midpoints": at.midpoint, "numbers": numbers}
        return Result(work.gather.traces, kept=kept | {"start": np.array(stacked.start)})

    def verify(self, work: Work, result: Result, row: int) -> Finding:
        flat = self._corrected(work.gather).traces.astype(float)
        # Traces that do not agree at all have a sum with the energy of its parts.
        is_flat = np.sum(flat.sum(axis=0) ** 2) >= 2 * np.sum(flat**2)
        if is_flat or count_distances(work.gather.geometry.offset) < 4:
            return Finding()
        return Finding(shortfall="the traces stack little better than noise would")

    def finish(self, outcome: Outcome) -> Summary:
        interval = outcome.before.interval
        stacks = (
            stacked_section(k["traces"], interval, float(k["start"]), k["midpoints"], k["numbers"])
            for k in outcome.kept()
        )
        return Summary(files={"output": stacks} if outcome.figures else {})

    def _cmps(self) -> Cmps:
        return Cmps(**self.model_dump(include={"velocity", "nmo_applied", "water_velocity"}))

    def _corrected(self, gather: Gather) -> Gather:
        velocity = None if self.nmo_applied else self._survey.velocity_of(gather)
        return moveout.nmo(gather, velocity, self.stretch) if velocity else gather
