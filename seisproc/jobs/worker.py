"""One task, on whichever worker gets it: read, process, and hand back records to write.

Workers read from shared storage but write nothing, because clients of a network file system
cannot safely write parts of one file.
"""

import contextlib
import ctypes
import os
import pickle
import time
from collections.abc import Sequence
from dataclasses import asdict, astuple, dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from seisproc import notes
from seisproc.errors import BugError, InputError, ResourceError, command_line
from seisproc.gather import Array, Gather
from seisproc.jobs.demand import supplies_of
from seisproc.jobs.identity import code_identity
from seisproc.jobs.sinks import MAIN, Sink, encode
from seisproc.machine import use_one_thread
from seisproc.methods.verification.verdict import Finding
from seisproc.numerics.cache import forget_operators, fresh_operators
from seisproc.qc.render import Picture, draw
from seisproc.qc.standard import energy_figures, standard_figures
from seisproc.segy.headers import with_receiver_depth
from seisproc.steps import load_step
from seisproc.steps.common.step import Inputs, Result, Runner, Step, Task, Work

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3  # from malloc.h
# On so many bytes, a check's operators and the step's would together set the peak of memory.
LARGE_GATHER = 4 << 20


@dataclass(frozen=True)
class Assignment:
    """What all of a step's tasks share. It reaches the workers as a file, named for the code."""

    run: str  # the same for each attempt at the step's tasks
    step: Step
    runner: Runner
    inputs: Inputs
    sinks: list[Sink]
    on_error: str


@dataclass
class Done:
    """A finished task: its traces' numbers, their records for each sink, and its journal entry."""

    traces: Array
    records: list[Array]
    entry: dict[str, Any]
    pictures: list[Picture]
    kept: dict[str, Array]


class Wanting(NamedTuple):
    """A task that must be tried again, once earlier steps have made these traces, by supply."""

    task: int
    traces: dict[str, list[Array]]


@command_line()
def run_task(
    assignment_file: Path, index: int, task: Task, plots: bool, checked: Sequence[int] = ()
) -> Done | Wanting:
    """Process one task. Its failure is raised or journalled, as `on_error` says.

    The step checks itself on the gathers that hold the `checked` traces.
    """
    assignment = _load(assignment_file)
    _begin(assignment.run)
    supplies = supplies_of(assignment.inputs)
    try:
        done = _attempt(assignment, index, task, plots, checked)
    except Exception:
        if not any(supply.missed for supply in supplies.values()):
            raise
    if any(supply.missed for supply in supplies.values()):
        _load.cache_clear()  # the step may remember what it made of the missing traces
        return Wanting(index, {name: supply.missed for name, supply in supplies.items()})
    return done


def _attempt(
    assignment: Assignment, index: int, task: Task, plots: bool, checked: Sequence[int]
) -> Done:
    survey, begun = assignment.inputs.survey, time.perf_counter()
    headers, samples = survey.records(task.traces)
    original = headers.copy()
    owned = np.ones(len(samples), bool) if task.owned is None else task.owned
    live = ~survey.layout.flagged(headers) & samples.any(axis=1)
    result, error = Result(samples), None
    pictures: list[Picture] = []
    findings: list[Finding] = []
    is_empty = not (live & owned).any()
    with notes.collect() as noted, np.errstate(all="ignore"):
        try:
            if not is_empty:
                result, pictures, findings = _process(
                    assignment, task, headers, samples, checked, plots
                )
        except (MemoryError, OSError):
            raise  # the machine's fault, not this gather's
        except Exception as raised:
            error = raised if isinstance(raised, InputError) else BugError.wrapping(raised)
            error = error.at(f"{assignment.inputs.name}, {task.label}")
            if assignment.on_error == "stop":
                raise error from None
            if assignment.on_error == "zero":
                result = Result(np.where(live[:, None], 0, samples))
        records = encode(assignment.sinks, headers, samples, result, task.owned)
    entry = {"index": index, "label": task.label, "empty": is_empty, **asdict(noted)}
    entry["figures"]["seconds"] = round(time.perf_counter() - begun, 4)
    entry["findings"] = [asdict(finding) for finding in findings]
    entry["moved"] = not np.array_equal(headers, original)
    entry["error"] = str(error) if error else None
    return Done(task.traces[owned], records, entry, pictures, result.kept)


def _process(
    assignment: Assignment,
    task: Task,
    headers: Array,
    samples: Array,
    checked: Sequence[int],
    plots: bool,
) -> tuple[Result, list[Picture], list[Finding]]:
    """Run the step on these records. If it moves the receivers, `headers` is changed."""
    inputs, step = assignment.inputs, assignment.step
    recorded = inputs.survey.as_gather(headers, samples)
    shown = inputs.rows_used(task, recorded, step.fills_dead)
    work = replace(inputs.work_from(task, recorded, shown), wants_plots=plots)
    result, rows = assignment.runner.process(work), shown[work.owned]
    whole = _among_dead(result, recorded, rows)
    whole = replace(whole, outputs=inputs.under_own_headers(whole.outputs, task, rows))
    pictures = _review(step, work, result, task.label)
    result.plots.clear()
    if result.receiver_depth is not None:
        locator = inputs.survey.locator
        headers[rows] = with_receiver_depth(headers[rows], result.receiver_depth, locator)
    places = [int(np.argmin(abs(task.traces[rows] - trace))) for trace in checked]
    with (
        fresh_operators() if checked and samples.nbytes > LARGE_GATHER else contextlib.nullcontext()
    ):
        findings = [_verify(assignment.runner, work, result, row) for row in places]
    return whole, pictures, findings


def _verify(runner: Runner, work: Work, result: Result, row: int) -> Finding:
    """A check that fails costs no traces, but the step is then not good."""
    try:
        with notes.collect():  # the run itself has said all there is to say
            finding = runner.verify(replace(work, wants_plots=False), result, row)
    except (MemoryError, OSError):
        raise
    except InputError as error:
        return Finding(shortfall=f"the check could not be made ({error.cause.rstrip('.')})")
    except Exception as error:
        if os.getenv("SEISPROC_DEBUG"):
            raise
        return Finding(shortfall=f"the check could not be made ({type(error).__name__}: {error})")
    if not np.isfinite([value for value in astuple(finding) if isinstance(value, float)]).all():
        return Finding(shortfall="the check gave no finite result")
    return finding


def prepare_process(*steps: str) -> None:
    """Set a process up for tasks. It imports these steps while the command prepares the first."""
    use_one_thread()
    for name in steps:
        load_step(name)
    # glibc hands each large temporary back to the kernel; faulting it in again costs a third.
    with contextlib.suppress(AttributeError, OSError):
        libc = ctypes.CDLL(None)
        libc.mallopt(M_TRIM_THRESHOLD, 256 << 20)
        libc.mallopt(M_MMAP_THRESHOLD, 32 << 20)


@lru_cache(maxsize=1)
def _load(assignment_file: Path) -> Assignment:
    if not assignment_file.name.startswith(code_identity()):
        raise ResourceError(
            "a worker runs another version of seisproc, whose samples may differ",
            "Install one version for all, restart the workers, and run the same command again",
        )
    return pickle.loads(assignment_file.read_bytes())


@lru_cache
def _begin(run: str) -> None:
    """Once for each run of a step. A part goes back and forth between steps, and keeps them all."""
    prepare_process()  # nothing else sets up a cluster's workers
    forget_operators(True)
    with contextlib.suppress(AttributeError, OSError):
        ctypes.CDLL(None).malloc_trim(0)


def _among_dead(result: Result, recorded: Gather, rows: Array) -> Result:
    """The result's traces at their `rows`, among the dead ones, which pass untouched."""
    outputs = {MAIN: result.traces} | result.outputs
    if not all(np.isfinite(traces).all() for traces in outputs.values()):
        raise InputError(
            "the method gave samples that are not finite",
            "Check this gather's amplitudes and geometry, or skip it with --on-error pass",
        )
    live = recorded.geometry.live
    if live.all() and np.array_equal(rows, np.arange(len(live))):
        return result
    for name, traces in outputs.items():
        outputs[name] = np.zeros_like(recorded.traces)
        outputs[name][rows] = traces
    outputs[MAIN][~live] = recorded.traces[~live]
    return Result(outputs.pop(MAIN), outputs, kept=result.kept)


def _review(step: Step, work: Work, result: Result, label: str) -> list[Picture]:
    """Record what the step changed, and draw it if this task is shown."""
    figures = result.plots if work.wants_plots else []
    if not step.summarises:
        before = work.gather if work.owned.all() else work.gather[work.owned]
        after = before.with_traces(result.traces)
        notes.record(traces=len(before), **energy_figures(before.traces, after.traces))
        if work.wants_plots:
            live = before.geometry.live
            figures = standard_figures(before[live], after[live]) + figures
    return draw(figures, label)
