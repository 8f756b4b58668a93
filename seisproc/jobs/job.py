"""A job: one input, one output and the steps between. A single command is a job of one step."""

import hashlib
import json
import os
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from seisproc import __version__
from seisproc.errors import InputError, UsageError, require_file
from seisproc.jobs.identity import file_identity
from seisproc.jobs.settings import FileOptions, Settings
from seisproc.jobs.streams import STREAM
from seisproc.steps.common.options import Options, Role
from seisproc.steps.common.step import Step

READS = (Role.INPUT, Role.COMPANION)
WRITES = (Role.TRACE_OUTPUT, Role.FILE_OUTPUT)


@dataclass(frozen=True)
class Stage:
    """A step in a job, and the files that keep its output."""

    name: str
    step: Step
    saves: tuple[Path, ...] = ()

    @property
    def outputs(self) -> list[Path]:
        return [*self.step.paths(*WRITES).values(), *self.saves]

    @property
    def trace_outputs(self) -> list[Path]:
        """The outputs that hold the input's traces."""
        saves = () if self.step.summarises else self.saves
        return [*self.step.paths(Role.TRACE_OUTPUT).values(), *saves]

    def command_line(self) -> str:
        """The step as a command, with its files' bare names, for the processing history."""
        words = ["seisproc", self.name]
        for name, value in chosen(self.step).items():
            flag = f"--{'no-' * (value is False)}{name.replace('_', '-')}"
            given = self.step.flattened()[name]
            items = given if isinstance(given, tuple | list) else [given]
            text = ",".join(item.name if isinstance(item, Path) else str(item) for item in items)
            words += [flag] if isinstance(value, bool) else [flag, shlex.quote(text)]
        return " ".join(words)


@dataclass(frozen=True)
class Job:
    """The last stage saves to `output`. `source` is the job file, if there is one.

    `streams` are the temporary files that stand for standard input and output.
    """

    input: Path
    output: Path
    stages: tuple[Stage, ...]
    settings: Settings
    source: Path | None = None
    is_one_of_many: bool = False
    streams: tuple[Path, ...] = ()

    @property
    def qc_folder(self) -> Path:
        return self.settings.qc_folder or self.output.with_name(f"{self.output.stem}_qc")

    @property
    def is_stamped(self) -> bool:
        """A job file's outputs are recorded, so that it is not run again for nothing."""
        return self.source is not None and not self.streams

    @property
    def outputs(self) -> list[Path]:
        """Every file to write, OUT last."""
        return [path for stage in self.stages for path in stage.outputs]

    @property
    def inputs(self) -> list[Path]:
        """Every file to read that no earlier step writes."""
        found, written = [self.input], []
        for stage in self.stages:
            found += [path for path in stage.step.paths(*READS).values() if path not in written]
            written += stage.outputs
        return list(dict.fromkeys(found))

    def shown(self, path: Path) -> str:
        """A file's name as the user gave it."""
        return str(STREAM if path in self.streams else path)

    def history(self, steps: int) -> list[str]:
        """The text header's record of the first few steps."""
        *earlier, last = (stage.command_line() for stage in self.stages[:steps])
        return [*earlier, f"{last} (v{__version__})"]

    def fingerprint(self, former: bool = False) -> str:
        """Changes whenever the inputs or the parameters do.

        It leaves out defaults and the version, so that a stamp outlives an upgrade. With `former`
        it is that of the versions before verdicts, whose default earth was 1d.
        """
        settings = chosen(self.settings, exclude={"workers", "scheduler", "cluster", "strict"})
        steps = [(s.name, chosen(s.step), list(map(str, s.saves))) for s in self.stages]
        for _, options, _ in steps:
            if former and options.get("earth") == "1d":
                del options["earth"]
        files = [(str(path), *file_identity(path, blocks=1)) for path in self.inputs]
        return _digest([settings, steps, files])

    def step_keys(self, identities: Mapping[Path, Any]) -> list[str]:
        """For each step, what changes whenever its samples may, whatever the steps after it."""
        reading = {*FileOptions.model_fields, "select"}
        settings = {name: value for name, value in chosen(self.settings).items() if name in reading}
        keys = [_digest([settings, identities[self.input]])]
        writers: dict[Path, int] = {}
        for number, stage in enumerate(self.stages):
            reads = stage.step.paths(*READS).values()
            files = [identities.get(path) or writers[path] for path in reads]
            keys.append(_digest([keys[-1], stage.name, chosen(stage.step), files]))
            writers |= dict.fromkeys(stage.outputs, number)
        return keys[1:]


def _digest(values: list[Any]) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()


def chosen(options: Options, exclude: set[str] | None = None) -> dict[str, Any]:
    """The options that differ from their defaults, as plain data."""
    return plain(options.flattened(exclude_defaults=True, exclude=exclude))


def plain(values: dict[str, Any]) -> dict[str, Any]:
    """Paths as strings and tuples as lists."""
    return json.loads(json.dumps(values, default=str))


def absolute(path: Path, base: Path) -> Path:
    """Workers on other machines do not share our working folder."""
    if path == STREAM:
        return path
    path = base / os.path.expanduser(path)  # noqa: PTH111 (Path.expanduser raises on unknown users)
    return Path(os.path.realpath(path.parent)) / path.name


def check_paths(inputs: list[Path], outputs: list[Path], new_folders: bool = False) -> None:
    """Every input exists, and no output would replace an input, another output or a folder.

    A job file may name folders to make. On the command line a missing one is more likely a slip.
    """
    if STREAM in (*inputs, *outputs):
        raise UsageError("only IN and OUT can be streams", "Give a file's name here", STREAM)
    for path in inputs:
        require_file(path, "Check the path; in a job it is relative to the job file")
    for index, path in enumerate(outputs):
        if any(_same_file(path, other) for other in inputs):
            raise InputError(
                "it is both an input and an output, and inputs are never changed",
                "Give the output another name",
                path,
            )
        if any(_same_file(path, other) for other in outputs[:index]):
            raise InputError("two outputs have this name", "Give each its own", path)
        if path.exists() and not path.is_file():
            raise InputError("an output must be a regular file", "Give a file's name", path)
        if not (new_folders or path.parent.exists()):
            raise InputError(
                "its folder does not exist", "Make the folder, or check the path", path
            )


def _same_file(one: Path, other: Path) -> bool:
    return one == other or (one.exists() and other.exists() and one.samefile(other))
