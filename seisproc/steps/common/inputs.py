"""What a step reads: its files, cut into tasks, and each task's traces in memory."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from seisproc.gather import Array, Gather, Geometry
from seisproc.methods.prepare.spread import spread_order
from seisproc.numerics.selection import spread
from seisproc.segy.matching import check_same_places
from seisproc.segy.survey import GatherError, Survey


@dataclass(frozen=True)
class Task:
    """One piece of work: a gather, or a tile with its margin.

    Attributes:
        label: Its name in the log and the report, such as "shot 12".
        traces: Rising numbers, from 0, of the traces to read.
        owned: Which of them it writes, as a mask; None for all. No trace has two owners.
        along_spread: Show the step its traces in order along the spread, not in the file's order.
        neighbours: The trace numbers of other gathers, which the step may read for itself.
    """

    label: str
    traces: Array
    owned: Array | None = None
    along_spread: bool = False
    neighbours: Sequence[Array] = ()


@dataclass(frozen=True)
class Work:
    """A task's traces, in memory.

    Attributes:
        gather: The live traces (dead ones too, zeroed, if the step `fills_dead`). All finite.
        companions: The same traces from each Companion option, by field name. One that is dead
            in that file alone is zeroed, and marked in its own `geometry.live`.
        owned: Mask of the gather's rows that the result must hold.
        wants_plots: True for the task whose own figures the report shows.
        neighbours: The task's.
    """

    gather: Gather
    companions: dict[str, Gather]
    owned: Array
    wants_plots: bool = False
    neighbours: Sequence[Array] = ()

    def plus(self, traces: Array, **companions: Array) -> "Work":
        """The same task with these samples added to the gather, and to the companions named."""
        added = {
            name: other.with_traces(
                other.traces + companions.get(name, 0) * other.geometry.live[:, None]
            )
            for name, other in self.companions.items()
        }
        gather = self.gather.with_traces(self.gather.traces + traces)
        return replace(self, gather=gather, companions=added)


@dataclass(frozen=True)
class Inputs:
    """A step's files, and what it may use of the machine.

    Attributes:
        survey: The traces to process, grouped into gathers.
        companions: The file of each Companion option, already checked to match.
        workers: How many tasks may run at once.
        name: The job's input; after the first step, `survey` is a file of our own.
        tolerant: The run goes on past a bad gather.
        paired: The companions that are other components of the job's input.
    """

    survey: Survey
    companions: dict[str, Survey] = field(default_factory=dict)
    workers: int = 1
    name: str = ""
    tolerant: bool = True
    paired: tuple[str, ...] = ()

    def read(self, task: Task) -> Work:
        """A task's live traces from every file, checked."""
        recorded = self.survey.read(task.traces)
        return self.work_from(task, recorded, self.rows_used(task, recorded))

    def work_from(self, task: Task, recorded: Gather, rows: Array) -> Work:
        """`read`, of these rows, for a caller that has read the main file's traces already."""
        companions = {}
        for name, survey in self.companions.items():
            gather = survey.read(task.traces)
            check_same_places(self.survey, recorded, survey, gather, task.traces)
            companions[name] = _usable(survey, gather, task.traces, rows)
        owned = np.ones(len(recorded), bool) if task.owned is None else task.owned
        gather = _usable(self.survey, recorded, task.traces, rows)
        return Work(gather, companions, owned[rows], neighbours=task.neighbours)

    def rows_used(self, task: Task, recorded: Gather, with_dead: bool = False) -> Array:
        """The rows that a step is shown, in order: never auxiliary or misplaced ones."""
        geometry = recorded.geometry
        shown, distance = geometry.live, abs(geometry.offset)
        if with_dead:
            auxiliary = self.survey.locator.auxiliary(self.survey.layout.headers(task.traces))
            # A dead trace far beyond the spread has junk in its header.
            shown = ~auxiliary & (distance <= 3 * distance[shown].max(initial=0))
        rows = np.flatnonzero(shown)
        return rows[spread_order(geometry[rows])[0]] if task.along_spread else rows

    def under_own_headers(
        self, outputs: dict[str, Array], task: Task, rows: Array
    ) -> dict[str, Array]:
        """The outputs, with a paired component's moved from these rows to that component's."""
        outputs = dict(outputs)
        for name in self.paired:
            if (traces := outputs.get(f"{name}_output")) is not None:
                partners = self.companions[name].layout.places(task.traces[rows])
                _, given, taken = np.intersect1d(partners, task.traces, return_indices=True)
                outputs[f"{name}_output"] = np.zeros_like(traces)
                outputs[f"{name}_output"][taken] = traces[rows[given]]
        return outputs

    def sample(self, count: int) -> Iterator[Work]:
        """Up to `count` gathers spread evenly over the file, read one at a time."""
        tasks = GatherTasks(self.survey)
        starts = spread(len(tasks), count).tolist()
        for first, last in itertools.pairwise([*starts, starts[0] + len(tasks)]):
            # The next gather stands in for a dead one, or for a bad one that the run will skip.
            for index in range(first, last):
                try:
                    work = self.read(tasks[index % len(tasks)])
                except GatherError:
                    if self.tolerant:
                        continue
                    raise
                if len(work.gather):
                    yield work
                    break


def _usable(survey: Survey, gather: Gather, traces: Array, rows: Array) -> Gather:
    """These rows, with dead traces zeroed and the others checked."""
    if not (live := gather.geometry.live).all():
        gather = gather.with_traces(np.where(live[:, None], gather.traces, 0))
    if len(bad := rows[~np.isfinite(gather.traces)[rows].all(axis=1)]):
        raise GatherError(
            f"trace {survey.layout.number(traces[bad.min()])} has NaN or infinite samples",
            "Mark it dead (2 in byte 29), or skip its gather with --on-error pass or zero",
            survey.path,
        )
    return gather if np.array_equal(rows, np.arange(len(gather))) else gather[rows]


class GatherTasks(Sequence[Task]):
    """One task a gather, made on demand so that memory does not follow the file."""

    def __init__(self, survey: Survey) -> None:
        self.survey = survey

    def __len__(self) -> int:
        return len(self.survey)

    def __getitem__(self, index: Any) -> Any:
        index = range(len(self))[index]
        label, traces = self.survey.gather_label(index), self.survey.gather_traces(index)
        return Task(label, traces, along_spread=self.survey.grouping != "block")


def first_traces(survey: Survey, gathers: Array | None = None) -> Geometry:
    """The geometry of the first trace of these gathers, or of all."""
    chosen = range(len(survey)) if gathers is None else gathers
    firsts = np.array([survey.gather_traces(i)[0] for i in chosen])
    rising, back = np.unique(firsts, return_inverse=True)
    return survey.geometry(rising)[back]
