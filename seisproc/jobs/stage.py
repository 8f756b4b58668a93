"""Running one step from file to file, resuming from its journal."""

import hashlib
import itertools
import pickle
import time
import uuid
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather
from seisproc.jobs import worker
from seisproc.jobs.checks import CheckedJob
from seisproc.jobs.demand import Supply, blanked, on_demand, supplies_of
from seisproc.jobs.executors import Pool
from seisproc.jobs.identity import code_identity
from seisproc.jobs.journal import Journal
from seisproc.jobs.progress import log, log_notes, merged, tracked
from seisproc.jobs.sinks import MAIN, Sink, Write, encode, writing
from seisproc.jobs.worker import Assignment, Done, Wanting
from seisproc.methods.verification.verdict import Finding, judge
from seisproc.numerics.selection import spread
from seisproc.qc.render import Picture, draw, save
from seisproc.segy.durable import write_atomically
from seisproc.segy.survey import GatherError, Survey
from seisproc.segy.writer import write_gathers
from seisproc.steps.common.step import Inputs, Outcome, Result, Step, Summary, Task

CHECKED_GATHERS = 3
SAMPLED_GATHERS = 15
SAMPLE = "sample"  # a key of a step's report that is not published


@dataclass
class StageRun:
    """One step's run.

    Attributes:
        step, inputs: The job's step of this `number` and its files, as earlier steps left them.
        sinks: The trace files to fill.
        files: The step's other outputs, and the option of each.
        folder: Where its journal and plots wait, under names that begin with its `name`.
        selected: The rising numbers of the traces to make, or None for all. Others are made only
            if a later step reads them, and the sinks have holes in their place.
    """

    checked: CheckedJob
    number: int
    step: Step
    inputs: Inputs
    sinks: list[Sink]
    files: dict[Path, str]
    folder: Path

    def __post_init__(self) -> None:
        self.settings = self.checked.job.settings
        self.command = self.checked.job.stages[self.number - 1].name
        self.name, self.id = f"{self.number}-{self.command}", uuid.uuid4().hex
        self.selected = self.checked.selection(self.number)

    def run(self, pool: Pool) -> dict[str, Any]:
        """Do what is left to do, and return the step's part of the report."""
        begun, prefix, self.pool = time.perf_counter(), f"{self.command}: ", pool
        with notes.collect() as noted, np.errstate(all="ignore"):
            self.runner = self.step.prepare(self.inputs) or self.step
            self.tasks = self.runner.tasks(self.inputs)
        said = self.checked.said  # checking the job read the side files too
        noted.warnings = [text for text in noted.warnings if text not in said.warnings]
        noted.assumptions = [t for t in noted.assumptions if t not in said.assumptions]
        log_notes(noted, prefix)
        entries = self._do_own_tasks()
        with notes.collect() as closing, np.errstate(all="ignore"):
            if all(entry["empty"] for entry in entries):
                notes.warn("No trace is live, so nothing was processed. Check byte 29.")
            summary = self.runner.finish(self._outcome(entries))
            self._write_files(summary)
            pictures = draw(summary.plots) if self.settings.qc else []
        closing.warnings += merged((e["label"], text) for e in entries for text in e["warnings"])
        closing.assumptions += merged((e["label"], t) for e in entries for t in e["assumptions"])
        log_notes(closing, prefix)
        plots = [plot for entry in entries for plot in entry["plots"]]
        plots += self._save_pictures(pictures, "all")
        failed = [{"label": e["label"], "error": e["error"]} for e in entries if e["error"]]
        for failure in failed:
            log.warning("%s%s failed: %s", prefix, failure["label"], failure["error"])
        findings = [Finding(**each) for entry in entries for each in entry["findings"]]
        return {
            **asdict(judge(findings, self.step.wording)),
            "seconds": round(time.perf_counter() - begun, 3),
            "warnings": noted.warnings + closing.warnings,
            "assumptions": noted.assumptions + closing.assumptions,
            "figures": noted.figures | closing.figures,
            "gathers": [{"label": entry["label"]} | entry["figures"] for entry in entries],
            "failed": failed,
            "plots": plots,
            SAMPLE: self.sample() if self.selected is None else None,
        }

    def sample(self) -> list[dict[str, Any]]:
        """The figures of gathers spread over the whole file, from which later steps may learn.

        They are the same for any selection. Tiles are left out, as a few would cover the file.
        """
        spaced = spread(len(self.tasks), SAMPLED_GATHERS).tolist()
        indices = [index for index in spaced if self.tasks[index].owned is None]
        self._process(indices, np.arange(0))
        return [self.journal.entries[index]["figures"] for index in indices]

    def output(self, survey: Survey, stored: Path, known_as: Path) -> Survey:
        """A sink, for a later step that groups traces as `survey` does."""
        if self.selected is not None and any(e["moved"] for e in self.journal.entries.values()):
            # The later step may read any header, and only the work can tell what that holds.
            self.supply.require(np.arange(survey.trace_count))
            return survey.rewritten(stored, known_as)
        return self._written(survey, stored, known_as)

    def _written(self, survey: Survey, stored: Path, known_as: Path) -> Survey:
        written = survey.rewritten(stored, known_as)
        if self.selected is None:
            return written
        encoding = next(sink.encoding for sink in self.sinks if sink.path == stored)
        return on_demand(written, self.supply, self.inputs.survey, encoding)

    def _do_own_tasks(self) -> list[dict[str, Any]]:
        """The tasks that write the selected traces, with their plots and checks."""
        survey, selected = self.inputs.survey, self.selected
        signature, self.owners = _survey_tasks(self.tasks, survey.trace_count)
        self._open_journal(self.folder / f"{self.name}-{signature}.journal")
        if selected is None:
            own, spare = list(range(len(self.tasks))), np.flatnonzero(self.owners < 0)
        else:
            own, spare = self._tasks_of(selected)
            self.supply = Supply(self.name, np.zeros(survey.trace_count, bool), self._make)
        if done := sum(index in self.journal.entries for index in own):
            log.info("%s: resuming, with %d of %d done", self.command, done, len(own))
        self.shown = own[len(own) // 2] if self.settings.qc and own else None
        self.verified = _verified(survey, self.tasks, self.owners, selected)
        self._process(own, spare)
        return [self.journal.entries[index] for index in own]

    def _open_journal(self, path: Path) -> None:
        for stale in self.folder.glob(f"{self.name}-*.journal"):
            if stale != path or not all(sink.path.exists() for sink in self.sinks):
                stale.unlink()
        self.journal = Journal(path)

    def _tasks_of(self, traces: Array) -> tuple[list[int], Array]:
        """The tasks that write these traces, and the traces that none writes."""
        owners = self.owners[traces]
        return np.unique(owners[owners >= 0]).tolist(), traces[owners < 0]

    def _make(self, traces: Array) -> None:
        own, spare = self._tasks_of(traces)
        if len(spare) or any(index not in self.journal.entries for index in own):
            self._process(own, spare)

    def _process(self, indices: list[int], spare: Array) -> None:
        """Do those of these tasks that are not done, and pass the spare traces through."""
        supplies = supplies_of(self.inputs)
        left = [index for index in indices if index not in self.journal.entries]
        if supplies:  # Tasks name most of what they read, which saves trying them twice.
            tasks = (self.tasks[index] for index in left)
            named = self._union(rows for task in tasks for rows in (task.traces, *task.neighbours))
            for supply in supplies.values():
                supply.require(named)
        holes = None if self.selected is None else len(self.owners)
        with writing(self.sinks, holes) as write, self.journal.committing():
            while left:
                wanting = self._attempt(left, len(indices), write)
                for name, supply in supplies.items():
                    supply.require(self._union(r for w in wanting for r in w.traces[name]))
                left = sorted(each.task for each in wanting)
            for chunk in self.inputs.survey.layout.chunks(spare):
                headers, samples = self.inputs.survey.layout.read(chunk)
                write(chunk, encode(self.sinks, headers, samples, Result(samples)))

    def _union(self, traces: Iterable[Array]) -> Array:
        mask = np.zeros(len(self.owners), bool)
        for rows in traces:
            mask[rows] = True
        return np.flatnonzero(mask)

    def _attempt(self, left: list[int], total: int, write: Write) -> list[Wanting]:
        """Run these tasks, and return those that read traces which were not made yet."""
        # A copy of the survey leaves its index behind, which is large if the file is unsorted.
        inputs = replace(self.inputs, survey=replace(self.inputs.survey))
        assignment = Assignment(
            self.id, self.step, self.runner, inputs, self.sinks, self.settings.on_error
        )
        # Workers keep the last assignment that they loaded, so each has a new name.
        path = self.folder / f"{code_identity()}-{uuid.uuid4().hex}.assignment"
        arguments = (
            (path, i, self.tasks[i], i == self.shown, self.verified.get(i, ())) for i in left
        )
        wanting = []
        try:
            path.write_bytes(pickle.dumps(assignment))
            results = self.pool.map(worker.run_task, arguments)
            for done in tracked(results, self.command, total, total - len(left)):
                self.checked.watch.check()
                if isinstance(done, Wanting):
                    wanting.append(done)
                else:
                    self._store(done, write)
        except InputError as error:
            if type(error) is InputError:  # --on-error could skip it
                raise GatherError(*error.args) from None
            raise
        finally:
            path.unlink(missing_ok=True)
        return wanting

    def _store(self, done: Done, write: Write) -> None:
        """Write all that a task made, and journal it."""
        write(done.traces, done.records)
        index, written = done.entry["index"], [sink.path for sink in self.sinks]
        if done.kept:
            np.savez(self._kept_file(index), **done.kept)  # type: ignore[arg-type]
            written.append(self._kept_file(index))
        plots = self._save_pictures(done.pictures, str(index + 1))
        self.journal.add(done.entry | {"plots": plots, "kept": bool(done.kept)}, written)

    def _save_pictures(self, pictures: list[Picture], owner: str) -> list[dict[str, str]]:
        return save(pictures, self.folder / "qc", f"{self.name}-{owner}")

    def _kept_file(self, index: int) -> Path:
        return self.folder / f"{self.name}-{index}.npz"

    def _outcome(self, entries: list[dict[str, Any]]) -> Outcome:
        before, indices = self.inputs.survey, [entry["index"] for entry in entries]
        main = [sink.path for sink in self.sinks if sink.name == MAIN]
        after = self._written(before, main[0], before.path) if main else before
        if self.selected is not None:
            shown = np.isin(self.owners, indices)
            before, after = blanked(before, shown), blanked(after, shown)
            entries = self._unshared(entries, self.selected) if self.files else entries

        def kept() -> Iterator[dict[str, Array]]:
            for entry in entries:
                if entry["kept"]:
                    with np.load(self._kept_file(entry["index"])) as arrays:
                        yield dict(arrays)

        processed = [e for e in entries if not e["error"] and not e["empty"]]
        figures = [{"label": entry["label"]} | entry["figures"] for entry in processed]
        return Outcome(before, after, figures, kept, self.settings.qc)

    def _unshared(self, entries: list[dict[str, Any]], selected: Array) -> list[dict[str, Any]]:
        """Parts may cut a gather. Its row in a file such as a stack goes with its first trace."""
        firsts = [_owned(self.tasks[entry["index"]])[0] for entry in entries]
        if own := list(itertools.compress(entries, np.isin(firsts, selected))):
            return own
        notes.warn("No gather begins in the selection, so other parts repeat its stack or picks.")
        return entries

    def _write_files(self, summary: Summary) -> None:
        for path, name in self.files.items():
            content = summary.files.get(name)
            if isinstance(content, Iterator) and [*self.files.values()].count(name) > 1:
                content = summary.files[name] = list(content)  # it can be read only once
            if content is None:
                raise InputError(
                    f"no gather gave anything to write for '{name.replace('_', '-')}'",
                    "See the warnings, and check that the input has live traces",
                )
            if isinstance(content, str):
                write_atomically(path, content)
            else:
                gathers = [content] if isinstance(content, Gather) else content
                write_gathers(path, gathers, self.checked.job.history(self.number))


def _verified(
    survey: Survey, tasks: Sequence[Task], owners: Array, selected: Array | None
) -> dict[int, list[int]]:
    """By task, a few live traces spread over the selection, whose gathers the step is checked on.

    Unlike tiles, traces do not change with the workers.
    """
    checked: dict[int, list[int]] = {}
    count = len(owners if selected is None else selected)
    marks = spread(count, CHECKED_GATHERS).tolist()
    for first, last in itertools.pairwise([*marks, marks[0] + count]):
        places = np.arange(first, last, 1 + (last - first) // 100) % count
        for trace in places if selected is None else selected[places]:
            headers, samples = survey.layout.read(np.array([trace]))
            if (index := int(owners[trace])) < 0 or survey.layout.flagged(headers)[0]:
                continue
            if samples.any():
                if index not in checked or tasks[index].owned is not None:  # a tile has many
                    checked.setdefault(index, []).append(int(trace))
                break
    return checked


def _owned(task: Task) -> Array:
    return task.traces if task.owned is None else task.traces[task.owned]


def _survey_tasks(tasks: Sequence[Task], trace_count: int) -> tuple[str, Array]:
    """A digest of the tasks, since tiles can change with the workers; and each trace's, or -1."""
    digest, owners = hashlib.sha256(), np.full(trace_count, -1, np.int32)
    for index, task in enumerate(tasks):
        traces = _owned(task)
        digest.update(np.append(traces, len(task.traces)).tobytes())
        owners[traces] = index
    return digest.hexdigest()[:12], owners
