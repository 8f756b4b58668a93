"""Finished work is never lost, and never mixed with other work."""

import errno
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from seisproc.errors import InputError
from seisproc.methods.verification.verdict import Finding
from seisproc.steps.subtract import Subtract
from tests import files

STEP = "  - subtract: {model: model.sgy, subtract: direct%s}\n"
HEAD = "input: in.sgy\noutput: out.sgy\nqc: no\nsteps:\n"
SAVED, PLAIN, FAILING = STEP % ", save: one.sgy", STEP % "", STEP % ", gather: fldr"
OTHER = STEP % ", removed: gone.sgy"
HIDDEN = Path(".out.sgy.seisproc")


@pytest.fixture
def run(seisproc, line, monkeypatch):
    """Run a job of these steps; FAILING fails as it prepares. `run.done` counts the gathers."""
    process = Subtract.process

    def prepare(self, inputs):
        if self.gather:
            raise InputError("no estimate can be made", "Give one")

    def counted(self, work):
        run.done += 1
        run.meanwhile()
        return process(self, work)

    def run(*steps, arguments=(), status=0):
        run.done = 0
        Path("job.yaml").write_bytes("".join([HEAD, *steps]).encode())
        return seisproc("run", "job.yaml", *arguments, status=status).output

    run.meanwhile = lambda: None
    monkeypatch.setattr(Subtract, "prepare", prepare)
    monkeypatch.setattr(Subtract, "process", counted)
    monkeypatch.setattr(Subtract, "verify", lambda *_: Finding())
    return run


def assert_subtracted(name, times, line):
    np.testing.assert_array_equal(files.read(name)[0], line[0] - times * line[1])


@pytest.mark.parametrize(
    ("mended", "redone"),
    [
        ((SAVED, PLAIN, PLAIN), 4),
        ((SAVED, PLAIN), 0),
        ((SAVED,), 0),
        ((SAVED, STEP % ", save: two.sgy", PLAIN), 4),
        ((SAVED, STEP % ", removed: gone.sgy", PLAIN), 8),
    ],
)
def test_finished_steps_outlast_a_later_one_that_fails(run, line, mended, redone):
    assert "--on-error" not in run(SAVED, PLAIN, FAILING, status=1)
    run(SAVED, PLAIN, FAILING, arguments=("--on-error", "pass"), status=1)
    assert run.done == 0
    run(*mended)
    assert run.done == redone
    assert_subtracted("one.sgy", 1, line)
    assert_subtracted("out.sgy", len(mended), line)
    assert not list(Path().glob(".*.seisproc"))


@pytest.mark.parametrize(
    ("changed", "arguments", "redone"),
    [
        ((PLAIN, SAVED, OTHER), (), 4),
        ((PLAIN, SAVED, PLAIN, PLAIN), (), 4),
        ((PLAIN, SAVED), (), 0),
        ((PLAIN, SAVED, OTHER), ("--force",), 12),
        ((OTHER, SAVED, PLAIN), (), 12),
        ((PLAIN, OTHER), (), 8),
        ((STEP % ", save: two.sgy", SAVED, PLAIN), (), 12),
    ],
)
def test_a_finished_job_starts_from_its_last_unchanged_save(run, line, changed, arguments, redone):
    run(PLAIN, SAVED, PLAIN)
    run(*changed, arguments=arguments)
    assert run.done == redone
    assert_subtracted("one.sgy", 2, line)
    assert_subtracted("out.sgy", len(changed), line)
    assert "up to date" in run(*changed)


def test_a_save_that_was_touched_is_made_again(run, line):
    run(SAVED, PLAIN)
    files.write("one.sgy", line[0], **line[2])
    run(SAVED, OTHER)
    assert run.done == 8
    assert_subtracted("out.sgy", 2, line)


def test_a_reused_step_keeps_its_plots(run, monkeypatch):
    monkeypatch.setattr("seisproc.qc.render.to_png", lambda figure: b"png")  # for speed
    for steps in ((SAVED,), (SAVED, PLAIN)):
        run(*steps, arguments=("--qc",))
        assert run.done == 4
    first = json.loads(Path("out_qc/report.json").read_text())["steps"][0]
    assert {Path("out_qc", plot["file"]).read_bytes() for plot in first["plots"]} == {b"png"}


@pytest.mark.parametrize(("copies", "redone"), [(9, 4), (3.5, 8)])
def test_every_step_is_kept_if_there_is_room(run, line, monkeypatch, copies, redone):
    free = copies * Path("in.sgy").stat().st_size
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=free))
    run(PLAIN, PLAIN, PLAIN, FAILING, status=1)
    run(PLAIN, STEP % ", removed: gone.sgy")
    assert run.done == redone
    assert_subtracted("out.sgy", 2, line)


def test_a_retry_on_a_disk_that_is_still_full_loses_nothing(run, line, monkeypatch):
    def full(path, *arguments, **named):
        path.open("w").close()
        raise OSError(errno.ENOSPC, "No space left on device")

    def interrupt():
        if run.done == 7:
            raise KeyboardInterrupt

    run.meanwhile = interrupt
    run(SAVED, PLAIN, status=130)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_text", full)
        assert "no room" in run(SAVED, PLAIN, status=75)
    run(SAVED, PLAIN)
    assert run.done == 2
    assert_subtracted("out.sgy", 2, line)


def test_state_is_synced_before_it_gets_its_name(run, monkeypatch):
    synced, renamed, replace = set(), [], Path.replace

    def rename(path, target):
        renamed.append((Path(target).name, path.stat().st_ino in synced))
        synced.discard(path.stat().st_ino)
        return replace(path, target)

    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.add(os.fstat(descriptor).st_ino))
    monkeypatch.setattr(Path, "replace", rename)
    run(SAVED, PLAIN)
    assert {"state.json", "owner", "one.sgy", "out.sgy", ".out.sgy.stamp"} <= dict(renamed).keys()
    assert all(was_synced for _, was_synced in renamed)


def refuse_to_name(name, monkeypatch):
    replace = Path.replace

    def rename(path, target):
        if Path(target).name == name:
            raise OSError(errno.EIO, "Input/output error")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", rename)


@pytest.mark.parametrize("name", ["one.sgy", "out.sgy"])
def test_a_failed_rename_keeps_the_outputs(run, line, monkeypatch, name):
    with monkeypatch.context() as patch:
        refuse_to_name(name, patch)
        assert f".{name}.seisproc/partial.sgy" in run(SAVED, PLAIN, status=75)
    run(SAVED, PLAIN)
    assert run.done == 0
    assert_subtracted("one.sgy", 1, line)
    assert_subtracted("out.sgy", 2, line)


def test_a_failed_rename_keeps_a_converted_file(seisproc, line, monkeypatch):
    refuse_to_name("out.sgy", monkeypatch)
    seisproc("convert", "in.sgy", "out.sgy", status=75)
    assert_subtracted(HIDDEN / "partial.sgy", 0, line)


@pytest.mark.parametrize("name", ["in.sgy", "model.sgy"])
@pytest.mark.parametrize("how", ["replaced", "with its time", "cut short", "removed"])
def test_an_input_that_changes_during_a_run_is_caught(run, line, name, how):
    def change():
        status = Path(name).stat() if run.done == 2 else None
        if status and how == "removed":
            Path(name).unlink()
        elif status and how == "cut short":
            os.truncate(name, 4000)
        elif status:
            files.write("new.sgy", 2 * line[0], **line[2]).replace(name)
            if how == "with its time":
                os.utime(name, ns=(status.st_atime_ns, status.st_mtime_ns))

    run.meanwhile = change
    log = run(PLAIN, status=1)
    assert f"{name}: it was {'removed' if how == 'removed' else 'changed'} during the run" in log
    assert not Path("out.sgy").exists()


def test_an_input_replaced_during_a_conversion_is_caught(seisproc, line, monkeypatch):
    monkeypatch.setattr(
        "seisproc.jobs.convert.check_headers", lambda *_: Path("model.sgy").replace("in.sgy")
    )
    assert "changed during the run" in seisproc("convert", "in.sgy", "out.sgy", status=1).output
    assert not Path("out.sgy").exists()


def test_new_permissions_are_no_change(run, line):
    run.meanwhile = lambda: Path("in.sgy").chmod(0o400 + run.done)
    run(PLAIN)
    assert_subtracted("out.sgy", 1, line)


@pytest.mark.parametrize(("free", "status"), [((1, 9), 75), ((9, 1), 75), ((1.1, 1.1), 0)])
def test_room_is_counted_disk_by_disk(run, monkeypatch, free, status):
    def disk(folder):
        return int("one.sgy" in folder.name)

    size = 48 * 640 - 5000 * bool(status)
    monkeypatch.setattr("seisproc.jobs.workspace._disk", disk, raising=False)
    monkeypatch.setattr(shutil, "disk_usage", lambda f: SimpleNamespace(free=size * free[disk(f)]))
    log = run(SAVED, PLAIN, status=status)
    assert not status or f"{('out', 'one')[free.index(1)]}.sgy: there is no room" in log


def test_a_full_or_damaged_kernel_cache_costs_only_time(tmp_path):
    (tmp_path / "kernel.py").write_text(
        "import resource, pathlib\n"
        "from seisproc.numerics.compiled import compiled\n"
        "def twice(x): return 2 * x\n"
        "print(compiled(twice)(1))\n"
        "(index,) = pathlib.Path('cache').rglob('*.nbi')\n"
        "index.write_bytes(b'')\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))\n"
        "print(compiled(twice)(2), index.exists())\n"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, "kernel.py"]
    assert subprocess.check_output(command, cwd=tmp_path, env=environment) == b"2\n4 False\n"


def test_work_of_other_code_is_not_resumed(run, line, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("seisproc.jobs.state.code_identity", lambda: "earlier")
        run(SAVED, FAILING, status=1)
    assert "Another version of seisproc began" in run(SAVED, PLAIN)
    assert run.done == 8


def test_a_worker_with_other_code_is_refused(run, monkeypatch):
    monkeypatch.setattr("seisproc.jobs.worker.code_identity", lambda: "earlier")
    assert "a worker runs another version" in run(PLAIN, status=75)


def test_only_a_whole_output_of_other_code_is_up_to_date(run):
    for arguments, redone in (((), 0), (("--select", "1:2"), 2)):
        run(PLAIN, arguments=arguments)
        stamp = Path(".out.sgy.stamp")
        stamp.write_text(json.dumps(json.loads(stamp.read_text()) | {"code": "earlier"}))
        assert "Another version of seisproc wrote" in run(PLAIN, arguments=arguments)
        assert run.done == redone


def test_what_the_first_release_left_is_opened_and_replaced(seisproc, line, monkeypatch):
    """Its job was stopped in the second step. An earlier run of it had left the report."""
    monkeypatch.setattr("seisproc.qc.render.to_png", lambda figure: b"")  # for speed
    shutil.copytree(Path(__file__).with_name("first_release"), ".", dirs_exist_ok=True)
    Path("unfinished").rename(HIDDEN)
    for name in ("step1.sgy", "partial.sgy"):
        files.write(HIDDEN / name, 0 * line[0] + 1, **line[2])
    Path("out_qc").mkdir()
    Path("report.json").rename("out_qc/report.json")
    (plot := Path("out_qc/1-subtract-3-2.png")).touch()
    assert (
        "Another version of seisproc began" in seisproc("run", "job.yaml", "--select", "1").output
    )
    np.testing.assert_array_equal(files.read("out.sgy")[0], (line[0] - 2 * line[1])[:12])
    assert not HIDDEN.exists()
    assert not plot.exists()
