"""The check that a step makes of its own result: plant primaries, run again, and measure."""

from dataclasses import replace

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.methods.verification.measures import drop_in_error, fraction_grown, fraction_kept
from seisproc.methods.verification.planting import Primaries
from seisproc.methods.verification.verdict import Finding
from seisproc.steps.common.step import Result, Step, Work


def check_result(step: Step, work: Work, result: Result, row: int) -> Finding:
    """What the step did to the gather that holds this row of its result."""
    with notes.collect():  # the run itself has said all there is to say
        trial = step.trial(replace(work, wants_plots=False), result, row)
        finding = step.target_removed(trial)
        if step.makes_wavelet:
            return finding
        before, after = trial.work.gather, trial.after
        velocity = step.primary_velocity(before)
        primaries = Primaries.like(before, before.with_traces(after), velocity)
        planted, wanted = step.planted(trial.work, primaries)
        finding = replace(finding, harmed=fraction_grown(before, after, step.power_gain(trial)))
        try:
            response = trial.repeat(planted) - after
        except InputError as error:
            return replace(finding, shortfall=f"it failed on planted primaries ({error.cause})")
        if not np.isfinite(response).all():
            return replace(finding, shortfall="it gave no finite result on planted primaries")
        if finding.drop is None:  # the data do not show the target, but the planted events have it
            recorded = planted.gather.traces - before.traces
            finding = replace(finding, drop=drop_in_error(recorded, response, wanted))
        return replace(finding, kept=fraction_kept(before, after, wanted, response))
