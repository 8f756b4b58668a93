"""One task, on whichever worker gets it: read, process, and hand back records to write.

Workers read from shared storage but write nothing, because clients of a network file system
cannot safely write parts of one file.
"""

import contextlib
import ctypes
import dataclasses
import math
import pickle
import time
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from seisproc import notes
from seisproc.errors import BugError, InputError
from seisproc.gather import Array, Gather
from seisproc.jobs.cpus import use_one_thread
from seisproc.qc.figures import Figure
from seisproc.qc.render import to_png
from seisproc.qc.standard import standard_figures
from seisproc.segy.writer import Encoding
from seisproc.steps.common.step import Inputs, Result, Step, Task, Work

MAIN, REMOVED = "output", "removed"
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3  # from malloc.h


class Sink(NamedTuple):
    """A file of traces that a step fills: with its MAIN output, or with that of an option."""

    name: str
    path: Path
    encoding: Encoding


class Picture(NamedTuple):
    title: str
    caption: str
    png: bytes


@dataclass(frozen=True)
class Assignment:
    """What all of a step's tasks share. It reaches the workers as a file."""

    step: Step
    inputs: Inputs
    sinks: list[Sink]
    on_error: str


@dataclass
class Done:
    """A finished task: records for each sink, and its journal entry."""

    traces: Array
    records: list[Array]
    entry: dict[str, Any]
    pictures: list[Picture] = field(default_factory=list)
    kept: dict[str, Array] = field(default_factory=dict)


def run_task(assignment_file: Path, index: int, task: Task, wants_plots: bool) -> Done:
    """Process one task. Its failure is raised or journalled, as `on_error` says."""
    assignment, begun = _load(assignment_file), time.perf_counter()
    inputs, step = assignment.inputs, assignment.step
    recorded, headers = inputs.survey.read_with_headers(task.traces)
    owned = np.ones(len(recorded), bool) if task.owned is None else task.owned
    outputs, pictures, kept, error = {MAIN: recorded.traces}, [], {}, None
    is_empty = not (recorded.geometry.live & owned).any()
    with notes.collect() as noted, np.errstate(all="ignore"):
        try:
            if not is_empty:
                work = inputs.work_from(task, recorded, step.fills_dead, wants_plots)
                result = step.process(work)
                rows = inputs.rows_used(task, recorded, step.fills_dead) & owned
                outputs, kept = _whole_outputs(result, recorded, rows), result.kept
                pictures = _review(step, work, result, task.label)
                if result.receiver_depth is not None:
                    moved = headers[rows]
                    inputs.survey.locator.set_receiver_depth(moved, result.receiver_depth)
                    headers[rows] = moved
        except MemoryError:
            raise
        except Exception as raised:
            error = _explain(raised, f"{inputs.name}, {task.label}")
            if assignment.on_error == "stop":
                raise error from None
            zeroed = recorded.geometry.live[:, None] & (assignment.on_error == "zero")
            outputs = {MAIN: np.where(zeroed, 0, recorded.traces)}
        records = encode(assignment.sinks, headers, recorded.traces, outputs, owned)
    entry = {"index": index, "label": task.label, "empty": is_empty, **dataclasses.asdict(noted)}
    entry["figures"]["seconds"] = round(time.perf_counter() - begun, 4)
    entry["error"] = str(error) if error else None
    return Done(task.traces[owned], records, entry, pictures, kept)


def encode(
    sinks: list[Sink], headers: Array, before: Array, outputs: dict[str, Array], owned: Array
) -> list[Array]:
    """Each sink's records. An output that the step did not make is zero."""
    rows = slice(None) if owned.all() else owned
    if any(sink.name == REMOVED for sink in sinks):
        outputs = outputs | {REMOVED: np.nan_to_num(before - outputs[MAIN], posinf=0, neginf=0)}
    silence = np.broadcast_to(np.float32(0), before.shape)
    return [s.encoding.records(headers[rows], outputs.get(s.name, silence)[rows]) for s in sinks]


def draw(figures: list[Figure], label: str = "") -> list[Picture]:
    """The figures as PNGs, titled with their task."""
    titled = [dataclasses.replace(f, title=f"{f.title}: {label}") if label else f for f in figures]
    return [Picture(figure.title, figure.caption, to_png(figure)) for figure in titled]


@lru_cache(maxsize=1)
def _load(assignment_file: Path) -> Assignment:
    use_one_thread()
    _keep_freed_memory()
    return pickle.loads(assignment_file.read_bytes())


def _keep_freed_memory() -> None:
    """glibc hands each large temporary back to the kernel; faulting it in again costs a third."""
    with contextlib.suppress(AttributeError, OSError):
        libc = ctypes.CDLL(None)
        libc.mallopt(M_TRIM_THRESHOLD, 256 << 20)
        libc.mallopt(M_MMAP_THRESHOLD, 32 << 20)


def _whole_outputs(result: Result, recorded: Gather, rows: Array) -> dict[str, Array]:
    """The result's traces among those that the step was not shown, which pass untouched."""
    outputs = {MAIN: result.traces} | result.outputs
    if not all(np.isfinite(traces).all() for traces in outputs.values()):
        raise InputError(
            "the method gave samples that are not finite",
            "Check this gather's amplitudes and geometry, or skip it with --on-error pass",
        )
    live = recorded.geometry.live
    if (rows & live).all():
        return outputs
    for name, traces in outputs.items():
        outputs[name] = np.zeros_like(recorded.traces)
        outputs[name][rows] = traces
    outputs[MAIN][~live] = recorded.traces[~live]
    return outputs


def _review(step: Step, work: Work, result: Result, label: str) -> list[Picture]:
    """Record what the step changed, and draw it if this task is shown."""
    figures = result.plots
    if not step.makes_wavelet:
        before = work.gather if work.owned.all() else work.gather[work.owned]
        after = before.with_traces(result.traces)
        energies = [_energy(t) for t in (before.traces, after.traces, before.traces - after.traces)]
        notes.record(
            traces=len(before),
            energy_change_db=_decibels(energies[1], energies[0]),
            removed_db=_decibels(energies[2], energies[0]),
        )
        if work.wants_plots:
            live = before.geometry.live
            figures = standard_figures(before[live], after[live]) + figures
    return draw(figures, label) if work.wants_plots else []


def _energy(traces: Array) -> float:
    energy = float(np.vdot(traces, traces))
    return energy if 1e-30 < energy < 1e36 else float(np.square(traces, dtype=float).sum())


def _decibels(energy: float, reference: float) -> float | None:
    return round(10 * math.log10(energy / reference), 2) if energy and reference else None


def _explain(error: Exception, where: str) -> InputError:
    if isinstance(error, InputError):
        return error.at(where)
    return BugError.wrapping(error).at(where)
