"""The check that a step makes of its own result: plant primaries, run again, and measure."""

import os
from dataclasses import astuple, replace

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.methods.verification.measures import drop_in_error, fraction_grown, fraction_kept
from seisproc.methods.verification.planting import Primaries
from seisproc.methods.verification.verdict import LEAST_KEPT, Finding
from seisproc.steps.common.step import Result, Runner, Step, Trial, Work

# A gather whose result is near the limit is planted up to this many times.
MOST_PLANTINGS = 4


def check_result(step: Step, runner: Runner, work: Work, result: Result, row: int) -> Finding:
    """What the step did to the gather that holds this row of its result.

    A check that fails costs no traces, but the step is then not good.
    """
    try:
        with notes.collect():  # the run itself has said all there is to say
            work = replace(work, wants_plots=False)
            if (finding := runner.verify(work, result, row)) is None:
                trial = step.trial(work, result, row)
                finding = step.target_removed(trial)
                if not step.makes_wavelet:
                    finding = _with_safety(step, trial, finding)
    except (MemoryError, OSError):
        raise
    except InputError as error:
        return Finding(shortfall=f"the check could not be made ({error.cause.rstrip('.')})")
    except Exception as error:
        if os.getenv("SEISPROC_DEBUG"):
            raise
        return Finding(shortfall=f"the check could not be made ({type(error).__name__}: {error})")
    if not all(np.isfinite(value) for value in astuple(finding) if isinstance(value, float)):
        return Finding(shortfall="the check gave no finite result")
    return finding


def _with_safety(step: Step, trial: Trial, finding: Finding) -> Finding:
    before, after = trial.work.gather, trial.after
    finding = replace(finding, harmed=fraction_grown(before, after, step.power_gain(trial)))
    velocity, kept = step.primary_velocity(before), []
    for seed in range(MOST_PLANTINGS):
        primaries = Primaries.like(before, before.with_traces(after), velocity, seed)
        planted, wanted = step.planted(trial.work, primaries)
        if not wanted.any():
            return replace(finding, shortfall="the record has no room for planted primaries")
        response = trial.repeat(planted) - after
        if finding.drop is None:  # the data do not show the target, but planted events have it
            recorded = planted.gather.traces - before.traces
            finding = replace(finding, drop=drop_in_error(recorded, response, wanted))
        kept.append(fraction_kept(before, after, wanted, response))
        # One planting scatters by about half of the loss that it finds.
        loss = 1 - float(np.mean(kept))
        if abs(loss - (1 - LEAST_KEPT)) > abs(loss) / np.sqrt(len(kept)) / 1.5:
            break
    return replace(finding, kept=1 - loss)
