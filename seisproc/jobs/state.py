"""Which steps of a job have been begun and finished, and how much of that a new run may keep."""

import json
import shutil
import uuid
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from seisproc.jobs.checks import CheckedJob
from seisproc.jobs.identity import code_identity
from seisproc.jobs.job import WRITES
from seisproc.jobs.progress import log
from seisproc.jobs.stamp import StampedStep, plots_of, stamped_steps
from seisproc.jobs.workspace import Workspace
from seisproc.segy.durable import sync, write_atomically
from seisproc.segy.writer import names_su

FORMAT = 2


@dataclass
class Progress:
    """One step's work.

    Attributes:
        key: Stands for its options and inputs, and those of the steps before it.
        mark: Left in its outputs' hidden folders, which other jobs may take over.
        main: The files that hold its main output.
        report: Its part of the report, once it is finished.
    """

    key: str
    mark: str
    on_error: str
    qc: bool
    main: list[str]
    report: dict[str, Any] | None = None


class State:
    """A job's `Progress`, step by step. Steps are numbered from 1."""

    def __init__(self, checked: CheckedJob, workspace: Workspace) -> None:
        self.job, self.workspace = checked.job, workspace
        self.keys = self.job.step_keys(checked.watch.identities)
        self.path = workspace.folder / "state.json"
        self.steps: list[Progress] = []

    def main_files(self, number: int) -> list[Path]:
        """Where a step's output goes. The first is SEG-Y, which holds all that the next needs."""
        saved = [self.workspace.partial(path) for path in self.job.stages[number - 1].saves]
        if number == len(self.job.stages) or (saved and not names_su(saved[0])):
            return saved
        return [self.workspace.folder / f"{number}-traces.sgy", *saved]

    def resume(self) -> None:
        """Take over the work of an earlier run, up to the first step that has changed."""
        stored = self._stored()
        if stored:
            self.workspace.recall()
        for number, progress in enumerate(stored[: len(self.keys)], 1):
            if not self._holds(number, progress):
                break
            self.steps.append(progress)
        del self.steps[self._resumable() :]
        if len(self.steps) < min(len(stored), len(self.keys)):
            start = f"at step {len(self.steps) + 1}" if self.steps else "afresh"
            log.info("The files or parameters have changed since the last run: starting %s", start)
        self._save()
        for number, progress in enumerate(self.steps, 1):
            self._rehouse(number, progress)
        kept = [f"{number}-" for number in range(1, len(self.steps) + 1)]
        kept += ["partial"] * (len(self.steps) == len(self.keys))
        self.workspace.clear_but((self.path.name, *kept))

    def reuse(self) -> None:
        """Take over a finished job's steps, as far as the last unchanged one that was saved."""
        usable, count = [], 0
        for number, step in enumerate(stamped_steps(self.job)[: len(self.keys)], 1):
            if (copies := self._copies(number, step)) is None:
                break
            usable.append((copies, step.report))
            is_saved = self.main_files(number)[0] in copies
            if not self.job.stages[number - 1].step.summarises:
                count = number if is_saved else count
            elif not is_saved:  # later steps need the wavelet
                break
            elif count == number - 1:
                count = number
        for number, (copies, report) in enumerate(usable[:count], 1):
            self.begin(number)
            for path, source in copies.items():
                path.parent.mkdir(exist_ok=True)
                sync(shutil.copyfile(source, path))
            self.finish(number, report)

    def begin(self, number: int) -> None:
        """Call before a step writes anything."""
        settings = self.job.settings
        if number <= len(self.steps):
            progress = self.steps[number - 1]
            progress.on_error, progress.qc = settings.on_error, settings.qc
        else:
            main, mark = list(map(str, self.main_files(number))), uuid.uuid4().hex
            for path in self.job.stages[number - 1].outputs:
                self.workspace.claim(path, mark)
            self.steps.append(
                Progress(self.keys[number - 1], mark, settings.on_error, settings.qc, main)
            )
        self._save()

    def finish(self, number: int, report: dict[str, Any]) -> None:
        self.steps[number - 1].report = report
        self._save()

    def report(self, number: int) -> dict[str, Any] | None:
        """None unless the step is finished."""
        return self.steps[number - 1].report if number <= len(self.steps) else None

    def _save(self) -> None:
        state = {"format": FORMAT, "code": code_identity(), "steps": list(map(asdict, self.steps))}
        write_atomically(self.path, json.dumps(state))

    def _stored(self) -> list[Progress]:
        try:
            state = json.loads(self.path.read_bytes())
            if state.get("code") == code_identity():
                return [Progress(**step) for step in state["steps"]]
            log.warning(
                "Another version of seisproc began this work, and its samples may differ:"
                " starting afresh"
            )
        except FileNotFoundError:
            pass
        except (ValueError, TypeError, KeyError, AttributeError):
            log.warning("%s is damaged: starting afresh", self.path)
        return []

    def _holds(self, number: int, progress: Progress) -> bool:
        """Whether this is work that the job would do the same way, and its files are there."""
        settings, stage = self.job.settings, self.job.stages[number - 1]
        # Work in which no gather has failed is the same under any --on-error.
        is_clean = progress.on_error == "stop" or (
            progress.report and not progress.report["failed"]
        )
        if progress.key != self.keys[number - 1] or settings.qc > progress.qc:
            return False
        if not (is_clean or progress.on_error == settings.on_error):
            return False
        new, source = self._new_homes(number, progress), Path(progress.main[0])
        if new and not (
            progress.report
            and self.workspace.is_marked(source, progress.mark)
            and source.exists()
            and all(names_su(path) == names_su(source) for path in new)
        ):
            return False
        return all(
            self.workspace.is_marked(path, progress.mark) and (path.exists() or not progress.report)
            for path in map(self.workspace.partial, stage.outputs)
            if path not in new
        )

    def _copies(self, number: int, step: StampedStep) -> dict[Path, Path] | None:
        """For each file that a step must leave, the published one to copy. None if one lacks."""
        job, stage, partial = self.job, self.job.stages[number - 1], self.workspace.partial
        if step.key != self.keys[number - 1] or job.settings.qc > step.qc:
            return None
        copies = {partial(path): path for path in stage.step.paths(*WRITES).values()}
        copies |= {self.workspace.folder / "qc" / p.name: p for p in plots_of(job, step.report)}
        for path in self.main_files(number):
            if alike := [saved for saved in step.saves if names_su(saved) == names_su(path)]:
                copies[path] = alike[0]
        is_whole = all(partial(path) in copies for path in stage.saves)
        return copies if is_whole and step.files.issuperset(copies.values()) else None

    def _resumable(self) -> int:
        """How many steps can stay: where room was short, files between steps were deleted."""
        stages, count = self.job.stages, len(self.steps)
        for number, progress in reversed(list(enumerate(self.steps, 1))):
            if progress.report and not Path(progress.main[0]).exists():
                count = number - 1
            elif progress.report and not stages[number - 1].step.summarises:
                break
        return count

    def _new_homes(self, number: int, progress: Progress) -> list[Path]:
        return [path for path in self.main_files(number) if str(path) not in progress.main]

    def _rehouse(self, number: int, progress: Progress) -> None:
        """Copy a finished step's output, if it is now saved, or is now or no longer the last."""
        new, main = self._new_homes(number, progress), list(map(str, self.main_files(number)))
        for path in self.job.stages[number - 1].saves:
            if self.workspace.partial(path) in new:
                self.workspace.claim(path, progress.mark)
        for path in new:
            sync(shutil.copyfile(progress.main[0], path))
        if progress.main != main:
            progress.main = main
            self._save()
