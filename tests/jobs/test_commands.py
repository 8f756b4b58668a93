"""What every processing command promises about its files."""

import errno
import fcntl
import itertools
import os
import re
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from seisproc.machine import QUEUE_VARIABLES, granted_cpus, granted_memory
from seisproc.segy.survey import Survey, read_gather
from seisproc.segy.writer import write_gather
from seisproc.steps.common.inputs import Inputs
from tests import files
from tests.helpers import report

SUBTRACT = ("subtract", "in.sgy", "model.sgy", "out.sgy", "--subtract", "direct")


def test_headers_order_and_dead_traces_pass_through(seisproc, line):
    traces, model, words = line
    order = np.random.default_rng(0).permutation(48)
    words = {name: np.broadcast_to(value, 48)[order] for name, value in words.items()}
    trid = np.ones(48)
    trid[[3, 9]], traces[3] = (2, 9), np.nan
    path = files.write("in.sgy", traces, trid=trid, **words)
    files.write("model.sgy", model, **words)
    data = bytearray(path.read_bytes())
    data[3600 + 232 : 3600 + 240] = b"ANYTHING"
    path.write_bytes(data)

    seisproc(*SUBTRACT, "--removed", "removed.su", "--no-qc")

    removed = model * (trid == 1)[:, None]
    np.testing.assert_array_equal(files.read("out.sgy")[0], traces - removed)
    np.testing.assert_array_equal(files.read("removed.su")[0], removed)
    np.testing.assert_array_equal(files.read("out.sgy")[1], files.read("in.sgy")[1])
    assert path.read_bytes() == data
    assert files.listing() == ["in.sgy", "model.sgy", "out.sgy", "removed.su"]


def test_a_shuffled_gather_gives_the_same_samples(seisproc, unchecked):
    shot = read_gather(Path(__file__).parents[2] / "sample_data/marine_shot.sgy")[:48]
    order = np.random.default_rng(0).permutation(48)
    for name, gather in (("sorted", shot), ("shuffled", shot[order])):
        write_gather("in.sgy", gather)
        seisproc("fsme", "in.sgy", f"{name}.sgy", "--no-qc")
    expected = files.read("sorted.sgy")[0]
    assert not np.array_equal(expected, shot.traces)
    np.testing.assert_array_equal(files.read("shuffled.sgy")[0], expected[order])


def test_several_cables_are_not_interleaved(tmp_path):
    traces, words = files.line(2)
    words |= {"fldr": 1, "sx": 0, "gx": words["offset"], "gy": np.repeat([-50, 50], 12)}
    (work,) = Inputs(Survey.open(files.write(tmp_path / "in.sgy", traces, **words))).sample(1)
    np.testing.assert_array_equal(work.gather.traces, traces)


def test_traces_too_short_to_process_are_refused(seisproc):
    traces, words = files.line(samples=3)
    files.write("in.sgy", traces, **words)
    assert "have 3 samples" in seisproc("fsme", "in.sgy", "out.sgy", status=1).output


def spoil(traces, words, change):
    if change == "nan":
        traces[30, 5] = np.nan
    elif change == "moved":
        words = words | {"gx": words["gx"] + 25, "offset": words["offset"] + 25}
    files.write("model.sgy", traces[:, : 90 if change == "short" else None], **words)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("nan", "model.sgy: trace 31 has NaN"),
        ("short", "model.sgy: its sample count is 90"),
        ("moved", "model.sgy: its positions do not match"),
    ],
)
def test_bad_data_get_one_message_and_leave_nothing(seisproc, line, change, message):
    spoil(line[1], line[2], change)
    output = seisproc(*SUBTRACT, "--quiet", status=1).output
    assert message in output
    assert len(output.splitlines()) == 1
    assert files.listing() == ["in.sgy", "model.sgy"]


@pytest.mark.parametrize(
    ("arguments", "message", "status"),
    [
        (["none.sgy", "model.sgy", "out.sgy"], "none.sgy: there is no such file", 1),
        (["in.sgy", "model.sgy", "./in.sgy"], "both an input and an output", 1),
        (["in.sgy", "model.sgy", "link.sgy"], "both an input and an output", 1),
        (["in.sgy", "model.sgy", "o.sgy", "--removed", "o.sgy"], "two outputs", 1),
        (["in.sgy", "model.sgy", "typo/o.sgy"], "folder does not exist", 1),
        (["in.sgy", "model.sgy", "."], "regular file", 1),
        (["in.sgy", "model.sgy", "in.sgy/out.sgy"], "cannot be read or written", 1),
        (["in.sgy", "model.sgy", "o.sgy", "--select", "9"], "none of its 4 gathers", 1),
        (["in.sgy", "model.sgy", "o.sgy", "--workers", "0"], "--workers cannot be '0'", 2),
        (["in.sgy", "model.sgy", "o.sgy", "--gather", "fdlr"], "Did you mean 'fldr'", 1),
        (["in.sgy", "model.sgy", "o.sgy", "--header-map", "sx=239"], "no place", 2),
    ],
)
def test_bad_arguments_say_why(seisproc, line, arguments, message, status):
    Path("link.sgy").symlink_to("in.sgy")
    assert message in seisproc("subtract", *arguments, status=status).output
    assert files.listing() == ["in.sgy", "link.sgy", "model.sgy"]


def test_no_room_is_found_before_any_work(seisproc, line, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=1000))
    assert "no room" in seisproc(*SUBTRACT, status=75).output
    assert files.listing() == ["in.sgy", "model.sgy"]


@pytest.mark.parametrize("policy", ["pass", "zero"])
def test_one_bad_gather_need_not_stop_the_rest(seisproc, line, policy, monkeypatch):
    monkeypatch.setattr("seisproc.qc.render.to_png", lambda figure: b"")  # for speed
    traces, model, words = line
    expected = traces - model
    expected[24:36] = traces[24:36] * (policy == "pass")
    spoil(model, words, "nan")
    seisproc(*SUBTRACT, "--on-error", policy, status=3)
    np.testing.assert_array_equal(files.read("out.sgy")[0], expected)
    (failure,) = report("out.sgy")["steps"][0]["failed"]
    assert failure["label"] == "shot 3"
    assert "trace 31" in failure["error"]


def test_a_gather_of_mixed_delays_is_one_bad_gather(seisproc, line):
    traces, model, words = line
    files.write("in.sgy", traces, delrt=8 * (np.arange(48) == 30), **words)
    assert "--start" in seisproc(*SUBTRACT, "--no-qc", status=1).output
    seisproc(*SUBTRACT, "--no-qc", "--on-error", "pass", status=3)
    model[24:36] = 0
    np.testing.assert_array_equal(files.read("out.sgy")[0], traces - model)


def test_a_file_with_no_live_trace_is_not_passed_in_silence(seisproc, line):
    files.write("in.sgy", line[0], trid=2, **line[2])
    assert "No trace is live" in seisproc(*SUBTRACT, "--quiet").output


def test_a_selection_keeps_the_files_trace_numbers(seisproc, line):
    spoil(line[1], line[2], "nan")
    assert "trace 31 has NaN" in seisproc(*SUBTRACT, "--select", "3", status=1).output


def test_a_plot_that_fails_costs_no_traces(seisproc, line, monkeypatch):
    monkeypatch.delenv("SEISPROC_DEBUG")
    monkeypatch.setattr("seisproc.qc.render.to_png", lambda figure: 1 / 0)
    assert "could not be drawn" in seisproc(*SUBTRACT).output
    np.testing.assert_array_equal(files.read("out.sgy")[0], line[0] - line[1])


def test_a_name_in_no_encoding_is_printed(seisproc, line):
    name = os.fsdecode(b"l\xednea.sgy")
    shutil.copy("in.sgy", name)
    assert "nea.sgy" in seisproc("info", name).output


def test_select_takes_a_range_of_gathers(seisproc, line):
    traces, model, _ = line
    log = seisproc(*SUBTRACT, "--select", "2:4:2", "--no-qc").output
    np.testing.assert_array_equal(files.read("out.sgy")[0], (traces - model)[np.r_[12:24, 36:48]])
    assert all(re.match(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d ", entry) for entry in log.splitlines())


def test_convert_selects_and_sorts(seisproc, line):
    traces, _, words = line
    seisproc("convert", "in.sgy", "out.sgy", "--select", ":2", "--sort", "cdp,-offset")
    order = sorted(range(24), key=lambda i: (words["cdp"][i], -words["offset"][i]))
    np.testing.assert_array_equal(files.read("out.sgy")[0], traces[order])


def test_a_live_lock_blocks_and_a_dead_one_does_not(seisproc, line):
    Path(".out.sgy.seisproc").mkdir()
    with Path(".out.sgy.seisproc/lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "another seisproc run" in seisproc(*SUBTRACT, status=75).output
    seisproc(*SUBTRACT, "--no-qc")
    assert files.listing() == ["in.sgy", "model.sgy", "out.sgy"]


@pytest.mark.parametrize(
    ("variables", "cgroup", "expected"),
    [
        ({}, {}, 16),
        ({"SLURM_CPUS_PER_TASK": "3", "SLURM_CPUS_ON_NODE": "12"}, {}, 3),
        ({}, {"jobs/cpu.max": "450000 100000", "jobs/ours/cpu.max": "max 100000"}, 5),
        ({}, {"cpu/cpu.cfs_quota_us": "200000", "cpu/cpu.cfs_period_us": "100000"}, 2),
    ],
)
def test_workers_follow_the_cpus_granted(tmp_path, monkeypatch, variables, cgroup, expected):
    monkeypatch.setattr("os.sched_getaffinity", lambda pid: range(16), raising=False)
    for name in QUEUE_VARIABLES:
        monkeypatch.setenv(name, variables.get(name, ""))
    write_cgroup(tmp_path, cgroup)
    assert granted_cpus(tmp_path) == expected


@pytest.mark.parametrize(
    "cgroup",
    [
        {"memory.max": "5000"},
        {"jobs/memory.max": "5000", "jobs/ours/memory.max": "max"},
        {"memory/jobs/ours/memory.limit_in_bytes": "5000", "memory/memory.limit_in_bytes": "9000"},
    ],
)
def test_memory_follows_the_limit_of_a_container_or_a_batch_job(tmp_path, cgroup):
    write_cgroup(tmp_path, cgroup)
    assert granted_memory(tmp_path) == 5000


def write_cgroup(tmp_path, cgroup):
    contents = {f"sys/fs/cgroup/{name}": text for name, text in cgroup.items()}
    for name, text in (contents | {"proc/self/cgroup": "0::/jobs/ours\n"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)


def test_long_work_outlasts_a_bad_gather(seisproc, line, monkeypatch):
    monkeypatch.setattr("seisproc.jobs.runner.SECONDS_WORTH_KEEPING", 0)
    spoil(line[1], line[2], "nan")
    assert "--on-error pass resumes" in seisproc(*SUBTRACT, "--no-qc", status=1).output
    assert not Path("out.sgy").exists()

    skipping = (*SUBTRACT, "--no-qc", "--on-error", "zero")
    assert "resuming, with 2 of 4 done" in seisproc(*skipping, status=3).output
    resumed = Path("out.sgy").read_bytes()
    assert "resuming" not in seisproc(*skipping, status=3).output
    assert Path("out.sgy").read_bytes() == resumed


@pytest.mark.parametrize("failing", [1, 2])
def test_an_error_that_only_a_sync_reports_stops_the_run(seisproc, line, monkeypatch, failing):
    calls = itertools.count(1)

    def fsync(descriptor):
        if next(calls) == failing:
            raise OSError(errno.EDQUOT, "Disk quota exceeded")

    monkeypatch.setattr("os.fsync", fsync)
    assert "no room" in seisproc(*SUBTRACT, "--no-qc", status=75).output
    assert not Path("out.sgy").exists()
