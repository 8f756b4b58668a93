"""Remove swell, spikes and bad channels from marine shots."""

from dataclasses import replace
from typing import ClassVar, get_args

from seisproc import notes
from seisproc.gather import Water
from seisproc.methods.denoising import find_repairs, listed
from seisproc.methods.prepare.bad_traces import NEIGHBOURS, Fault, repaired
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.verification.planting import marine_velocity
from seisproc.methods.verification.verdict import Finding, Wording
from seisproc.qc.marine import repair_figure
from seisproc.steps.common.groups import water_velocity_option
from seisproc.steps.common.step import Outcome, Result, Step, Summary, Work


class Denoise(Step):
    """Remove swell, spikes and bursts from marine shots, and repair bad channels.

    Each trace is compared with its neighbours on the cable. What stands out is replaced by what
    they predict, only at the times and frequencies where it does. Reversed channels are turned
    over, and weak ones scaled up or interpolated. Traces with no fault are unchanged, and the
    report lists every repair by gather and channel. It is not for land data: ground roll is slower
    than sound in water, and may be taken for bursts.

    Header words read: source and receiver coordinates (bytes 71-88) or offset (37).

    Examples:

        seisproc denoise shots.sgy clean.sgy --removed noise.sgy
    """

    wording: ClassVar[Wording] = Wording(
        "the noise",
        "check the offsets and --gather",
        "look for reflections in the removed panel, and leave this step out if there are any",
    )

    water_velocity: float = water_velocity_option()

    def process(self, work: Work) -> Result:
        shot = Shot.of(work.gather, Water(self.water_velocity))
        if not shot.has_neighbours:
            notes.warn(
                f"Gathers with under {NEIGHBOURS + 1} different offsets were checked for swell "
                "alone. Check the offsets and --gather."
            )
        repairs = find_repairs(shot, shot.water)
        notes.record(**listed(repairs))
        return Result(repaired(shot, repairs).traces)

    def verify(self, work: Work, result: Result, row: int) -> Finding:
        shot = Shot.of(work.gather, Water(self.water_velocity))
        before = shot.traces.copy()
        # Planted primaries go through the channels as they should have been wired.
        for repair in find_repairs(shot, shot.water, swell=False):
            if repair.gain != 1:
                before[repair.rows] = result.traces[repair.rows]
        wired = replace(work, gather=work.gather.with_traces(before))

        finding = self.verify_with(marine_velocity(shot, shot.water), wired, result)
        finding = replace(finding, drop=None)  # clean data have no noise to lose
        if not shot.has_neighbours:
            return replace(finding, shortfall="there are too few offsets to compare traces")
        return finding

    def finish(self, outcome: Outcome) -> Summary:
        found = {
            fault: [gather.get(f"{fault}_channels", []) for gather in outcome.figures]
            for fault in get_args(Fault)
        }
        found = {fault: gathers for fault, gathers in found.items() if any(gathers)}
        counts = {fault: sum(map(len, gathers)) for fault, gathers in found.items()}
        notes.record(**{f"{fault}_traces": count for fault, count in counts.items()})
        if counts:
            summary = ", ".join(f"{count} {fault}" for fault, count in counts.items())
            notes.assume(f"Traces repaired: {summary}. The report lists their channels.")
        elif not any("low_cut" in gather for gather in outcome.figures):
            notes.assume("No noise stood out, so the traces are unchanged.")
        return Summary([repair_figure(found)] if found and outcome.wants_plots else [])
