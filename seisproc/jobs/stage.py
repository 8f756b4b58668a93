"""Running one step from file to file, resuming from its journal."""

import hashlib
import itertools
import logging
import os
import pickle
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather
from seisproc.jobs import worker
from seisproc.jobs.executors import Pool
from seisproc.jobs.journal import Journal
from seisproc.jobs.progress import log_notes, merged, tracked
from seisproc.jobs.settings import Settings
from seisproc.jobs.worker import MAIN, Assignment, Done, Picture, Plots, Sink
from seisproc.methods.verification.verdict import Finding, judge
from seisproc.numerics.selection import spread
from seisproc.segy.survey import Survey
from seisproc.segy.writer import write_at, write_gathers
from seisproc.steps.common.step import Inputs, Outcome, Result, Step, Summary, Task

PLOTTED_TASKS = CHECKED_GATHERS = 3
log = logging.getLogger("seisproc")


@dataclass
class StageRun:
    """One step's run.

    Attributes:
        name: The step's number and name, as in "2-fsme"; its files in `folder` begin with it.
        sinks: The trace files to fill.
        files: Where the step's other outputs go, by option.
        history: Lines for the text headers of those files.
    """

    name: str
    step: Step
    inputs: Inputs
    sinks: list[Sink]
    files: list[tuple[str, Path]]
    history: list[str]
    settings: Settings
    folder: Path

    def run(self, pool: Pool) -> dict[str, Any]:
        """Do what is left to do, and return the step's part of the report."""
        begun, command = time.perf_counter(), self.name.partition("-")[2]
        prefix = f"{command}: "
        with notes.collect() as noted, np.errstate(all="ignore"):
            self.runner = self.step.prepare(self.inputs) or self.step
            tasks = self.runner.tasks(self.inputs)
        log_notes(noted, prefix)
        entries = self._process(command, tasks, pool)
        with notes.collect() as closing, np.errstate(all="ignore"):
            if all(entry["empty"] for entry in entries):
                notes.warn("No trace is live, so nothing was processed. Check byte 29.")
            summary = self.runner.finish(self._outcome(entries))
            self._write_files(summary)
            pictures = worker.draw(summary.plots) if self.settings.qc else []
        closing.warnings += merged((e["label"], text) for e in entries for text in e["warnings"])
        closing.assumptions += merged((e["label"], t) for e in entries for t in e["assumptions"])
        log_notes(closing, prefix)
        plots = [plot for entry in entries for plot in entry["plots"]]
        plots += self._save_pictures(pictures, "all")
        failed = [{"label": e["label"], "error": e["error"]} for e in entries if e["error"]]
        for failure in failed:
            log.warning("%s%s failed: %s", prefix, failure["label"], failure["error"])
        findings = [Finding(**each) for entry in entries for each in entry.get("findings", ())]
        return {
            **asdict(judge(findings, self.step.wording)),
            "seconds": round(time.perf_counter() - begun, 3),
            "warnings": noted.warnings + closing.warnings,
            "assumptions": noted.assumptions + closing.assumptions,
            "figures": noted.figures | closing.figures,
            "gathers": [{"label": entry["label"]} | entry["figures"] for entry in entries],
            "failed": failed,
            "plots": plots,
        }

    def _process(self, command: str, tasks: Sequence[Task], pool: Pool) -> list[dict[str, Any]]:
        signature, owners = _survey_tasks(tasks, self.inputs.survey.trace_count)
        journal_file = self.folder / f"{self.name}-{signature}.journal"
        for stale in self.folder.glob(f"{self.name}-*.journal"):
            if stale != journal_file or not all(sink.path.exists() for sink in self.sinks):
                stale.unlink()
        journal = Journal(journal_file)
        if journal.entries:
            count = len(journal.entries)
            log.info("%s: resuming, with %d of %d done", command, count, len(tasks))
        # A copy of the survey leaves its index behind, which is large if the file is unsorted.
        inputs = replace(self.inputs, survey=replace(self.inputs.survey))
        assignment = Assignment(self.step, self.runner, inputs, self.sinks, self.settings.on_error)
        # Workers keep the last assignment that they loaded, so each has a new name.
        assignment_file = self.folder / f"{uuid.uuid4().hex}.assignment"
        assignment_file.write_bytes(pickle.dumps(assignment))
        shown: dict[int, Plots] = {}
        if self.settings.qc:  # Only the middle task has the step's own figures.
            shown = dict.fromkeys(spread(len(tasks), PLOTTED_TASKS).tolist(), Plots.STANDARD)
            shown[len(tasks) // 2] = Plots.ALL
        checked = _checked(self.inputs.survey, tasks, owners)
        for index in checked:
            if "findings" not in journal.entries.get(index, {}):  # as before steps were checked
                journal.entries.pop(index, None)
        left = [index for index in range(len(tasks)) if index not in journal.entries]
        arguments = (
            (assignment_file, i, tasks[i], shown.get(i, Plots.NONE), checked.get(i, ()))
            for i in left
        )
        with ExitStack() as stack:
            stack.callback(assignment_file.unlink)
            files = [self._open(sink, stack) for sink in self.sinks]
            results = pool.map(worker.run_task, arguments)
            try:
                for done in tracked(results, command, len(tasks), len(journal.entries)):
                    journal.add(self._store(done, files), files)
                self._pass_through(np.flatnonzero(owners < 0), files)
            except BaseException:
                with suppress(OSError):  # on a full disk, the first error is the one to report
                    journal.close(files)
                raise
            journal.close(files)
        return [journal.entries[index] for index in range(len(tasks))]

    def _open(self, sink: Sink, stack: ExitStack) -> int:
        descriptor = os.open(sink.path, os.O_RDWR | os.O_CREAT, 0o666)
        stack.callback(os.close, descriptor)
        write_at(descriptor, sink.encoding.preamble, 0)
        return descriptor

    def _write(self, traces: Array, records: list[Array], files: list[int]) -> None:
        for sink, descriptor, block in zip(self.sinks, files, records, strict=True):
            sink.encoding.write(descriptor, traces, block)

    def _store(self, done: Done, files: list[int]) -> dict[str, Any]:
        """Write all that a task made, and return its journal entry."""
        self._write(done.traces, done.records, files)
        index = done.entry["index"]
        if done.kept:
            np.savez(self._kept_file(index), **done.kept)  # type: ignore[arg-type]
        plots = self._save_pictures(done.pictures, str(index + 1))
        return done.entry | {"plots": plots, "kept": bool(done.kept)}

    def _pass_through(self, traces: Array, files: list[int]) -> None:
        layout = self.inputs.survey.layout
        for chunk in layout.chunks(traces):
            headers, samples = layout.read(chunk)
            every = np.ones(len(chunk), bool)
            records = worker.encode(self.sinks, headers, samples, Result(samples), every)
            self._write(chunk, records, files)

    def _save_pictures(self, pictures: list[Picture], owner: str) -> list[dict[str, str]]:
        plots = []
        for number, picture in enumerate(pictures, 1):
            path = self.folder / "qc" / f"{self.name}-{owner}-{number}.png"
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(picture.png)
            plots.append({"file": path.name, "title": picture.title, "caption": picture.caption})
        return plots

    def _kept_file(self, index: int) -> Path:
        return self.folder / f"{self.name}-{index}.npz"

    def _outcome(self, entries: list[dict[str, Any]]) -> Outcome:
        def kept() -> Iterator[dict[str, Array]]:
            for entry in entries:
                if entry["kept"]:
                    with np.load(self._kept_file(entry["index"])) as arrays:
                        yield dict(arrays)

        before = self.inputs.survey
        main = [sink.path for sink in self.sinks if sink.name == MAIN]
        after = before.rewritten(main[0], before.path) if main else before
        processed = [e for e in entries if not e["error"] and not e["empty"]]
        figures = [{"label": entry["label"]} | entry["figures"] for entry in processed]
        return Outcome(before, after, figures, kept, self.settings.qc)

    def _write_files(self, summary: Summary) -> None:
        for name, path in self.files:
            content = summary.files.get(name)
            if isinstance(content, Iterator) and sum(name == other for other, _ in self.files) > 1:
                content = summary.files[name] = list(content)  # it can be read only once
            if content is None:
                raise InputError(
                    f"no gather gave anything to write for '{name.replace('_', '-')}'",
                    "See the warnings, and check that the input has live traces",
                )
            if isinstance(content, str):
                path.write_text(content, encoding="utf-8")
            else:
                write_gathers(
                    path, [content] if isinstance(content, Gather) else content, self.history
                )


def _checked(survey: Survey, tasks: Sequence[Task], owners: Array) -> dict[int, list[int]]:
    """By task, a few live traces spread over the file, whose gathers the step is checked on.

    Unlike tiles, traces do not change with the workers.
    """
    checked: dict[int, list[int]] = {}
    marks = spread(len(owners), CHECKED_GATHERS).tolist()
    for first, last in itertools.pairwise([*marks, marks[0] + len(owners)]):
        for trace in np.arange(first, last, 1 + (last - first) // 100) % len(owners):
            headers, samples = survey.layout.read(np.array([trace]))
            if (index := int(owners[trace])) < 0 or survey.layout.flagged(headers)[0]:
                continue
            if samples.any():
                if index not in checked or tasks[index].owned is not None:  # a tile has many
                    checked.setdefault(index, []).append(int(trace))
                break
    return checked


def _survey_tasks(tasks: Sequence[Task], trace_count: int) -> tuple[str, Array]:
    """A digest of the tasks, since tiles can change with the workers; and each trace's, or -1."""
    digest, owners = hashlib.sha256(), np.full(trace_count, -1, np.int32)
    for index, task in enumerate(tasks):
        traces = task.traces if task.owned is None else task.traces[task.owned]
        digest.update(np.append(traces, len(task.traces)).tobytes())
        owners[traces] = index
    return digest.hexdigest()[:12], owners
