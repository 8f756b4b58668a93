"""Job files: YAML in, checked jobs out."""

import glob
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from seisproc.errors import InputError, UsageError
from seisproc.jobs.job import Job, Stage, absolute
from seisproc.jobs.settings import Settings
from seisproc.jobs.validation import field_name, keyed, unknown, validate
from seisproc.steps import load_step, step_files
from seisproc.steps.common.options import Role
from seisproc.steps.common.step import Step
from seisproc.text.yaml_file import parse_yaml, read_yaml

FORMAT = 1
MAX_STEPS = 100
OWN_KEYS = ("version", "input", "output", "steps")
STEM = "{stem}"
Entry = tuple[str, dict[str, Any]]


def read_jobs(path: Path, overrides: Sequence[str] = (), **settings: Any) -> list[Job]:
    """One job for each input file. `overrides` are `key=value` or `step.option=value` texts."""
    where = str(path)
    data = _keyed(read_yaml(path), where, "A job has the keys input, output and steps")
    entries = _step_entries(data.pop("steps", None), where)
    typed = {_override(text, data, entries) for text in overrides}
    for key in data:
        if key not in (*OWN_KEYS, *Settings.model_fields):
            raise unknown("key", key, (*OWN_KEYS, *Settings.model_fields), where)
    if (version := data.pop("version", str(FORMAT))) != str(FORMAT):
        raise UsageError(
            f"it has format version {version}, not {FORMAT}", "Upgrade seisproc", where
        )
    source = absolute(path, Path.cwd())

    def folder(key: str, *step: str) -> Path:
        """A path typed in the shell is relative to the shell's folder, not to the job file."""
        return Path.cwd() if any((name, key) in typed for name in step or ("",)) else source.parent

    pattern, output = (_file_name(data.pop(key, None), key, where) for key in ("input", "output"))
    shared = validate(Settings, data | settings, where)
    qc_base = Path.cwd() if "qc_folder" in settings else folder("qc_folder")
    inputs = _matching(pattern, folder("input"), where)
    for key, name in (("output", output), ("QC folder", str(shared.qc_folder or STEM))):
        if len(inputs) > 1 and STEM not in name:
            raise UsageError(
                f"the input matches {len(inputs)} files, but there is one {key}",
                f'Put {STEM} in its name, as in output: "out/{STEM}_primaries.sgy"',
                where,
            )
    jobs = []
    for file in inputs:
        target = absolute(Path(_named(output, file)), folder("output"))
        stages = _stages(_named(entries, file), target, folder, where)
        own = shared.model_copy()
        if shared.qc_folder:
            own.qc_folder = absolute(Path(_named(str(shared.qc_folder), file)), qc_base)
        jobs.append(Job(file, target, stages, own, source, len(inputs) > 1))
    return _without_own_files(jobs, where)


def _keyed(data: Any, where: str, remedy: str) -> dict[str, Any]:
    if not isinstance(data, dict):
        raise UsageError("expected 'key: value' pairs here", remedy, where)
    return keyed(data, where)


def _file_name(value: Any, key: str, where: str) -> str:
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise UsageError(
            f"'{key}' is missing, or is not one file name", f"Add '{key}: FILE'", where
        )
    try:
        os.fsencode(value)
    except UnicodeEncodeError:
        cause = f"the file name in '{key}' has letters that this locale cannot spell"
        raise UsageError(cause, "Set LC_ALL=C.UTF-8, or rename the file", where) from None
    return value


def _step_entries(steps: Any, where: str) -> list[Entry]:
    example = "List each as '- fsme' or '- fsme: {subtract: direct}', its options indented under it"
    if not isinstance(steps, list) or not 0 < len(steps) <= MAX_STEPS:
        raise UsageError(f"'steps' must list between 1 and {MAX_STEPS} steps", example, where)
    entries = []
    for number, entry in enumerate(steps, 1):
        place = f"{where}, step {number}"
        entry = {entry: None} if isinstance(entry, str) else entry
        if not isinstance(entry, dict) or len(entry) != 1:
            raise UsageError("a step is one command with its options", example, place)
        ((text, options),) = entry.items()
        name = field_name(text).replace("_", "-")
        if name not in step_files():
            raise unknown("step", text, step_files(), place)
        entries.append((name, _keyed(options or {}, place, example)))
    return entries


def _override(text: str, data: dict[str, Any], entries: list[Entry]) -> tuple[str, str]:
    """Apply one `--set`, and return the step (or "") and the key that it changed."""
    target, equals, typed = text.partition("=")
    where = f"--set {text}"
    if not equals:
        raise UsageError("there is no '='", "Write --set step.option=value", where)
    is_structure = typed.startswith("[") or typed.lower() in ("", "null")
    value = parse_yaml(typed, where) if is_structure else typed
    owner, _, key = (field_name(part) for part in target.rpartition("."))
    owner = owner.replace("_", "-")
    if owner in ("", "cluster"):
        block = data.setdefault("cluster", {}) if owner else data
        _keyed(block, where, "Give the cluster block keys")
        block[key] = value
        return owner, key
    named = [options for n, (name, options) in enumerate(entries, 1) if owner in (name, str(n))]
    if not named:
        raise unknown("step", owner, [name for name, _ in entries], where)
    for options in named:
        options[key] = value
    return owner, key


def _matching(pattern: str, folder: Path, where: str) -> list[Path]:
    literal = absolute(Path(pattern), folder)
    if literal.exists() or not any(letter in pattern for letter in "*?["):
        return [literal]
    names = glob.glob(str(literal) if pattern[0] == "~" else pattern, root_dir=folder)  # noqa: PTH207
    files = [path for name in sorted(names) if (path := absolute(Path(name), folder)).is_file()]
    if not files:
        raise InputError(f"no file in {folder} matches '{pattern}'", "Check the pattern", where)
    return files


def _named(value: Any, file: Path) -> Any:
    """`value` with the input's stem in place of {stem}."""
    if isinstance(value, dict):
        return {key: _named(item, file) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_named(item, file) for item in value]
    return value.replace(STEM, file.stem) if isinstance(value, str) else value


def _stages(
    entries: list[Entry], output: Path, folder: Callable[..., Path], where: str
) -> tuple[Stage, ...]:
    stages = []
    for number, (name, options) in enumerate(entries, 1):
        place, names = f"{where}, step {number} ({name})", (name, str(number))
        saves = [output] if number == len(entries) else []
        if (save := options.pop("save", None)) is not None:
            saves.insert(0, absolute(Path(_file_name(save, "save", place)), folder("save", *names)))
        step: Step = validate(load_step(name), options, place)
        for key, path in step.paths(*Role).items():
            option = key.partition(".")[0]
            path = Path(_file_name(str(path), option, place))
            step.set_path(key, absolute(path, folder(option, *names)))
        stages.append(Stage(name, step, tuple(dict.fromkeys(saves))))
    return tuple(stages)


def _without_own_files(jobs: list[Job], where: str) -> list[Job]:
    """A pattern may match what the job writes, or its other inputs, such as the Vz files."""
    own = {path for job in jobs for path in (*job.outputs, *job.inputs) if path != job.input}
    jobs = [job for job in jobs if job.input not in own] or jobs
    seen: set[Path] = set()
    for job in jobs:
        if shared := seen.intersection(job.outputs):
            raise UsageError(
                f"several inputs would write {shared.pop().name}", f"Put {STEM} in its name", where
            )
        seen.update(job.outputs)
    return jobs
