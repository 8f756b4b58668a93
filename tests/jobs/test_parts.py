"""--select: the parts of a job, joined, equal one run."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from seisproc.errors import InputError
from seisproc.gather import Gather
from seisproc.segy.survey import read_gather
from seisproc.segy.writer import write_gather, write_gathers
from seisproc.steps.common.step import Result
from seisproc.steps.subtract import Subtract
from tests import files
from tests.segy import shots as marine

pytestmark = pytest.mark.usefixtures("unchecked")
SAMPLES = Path(__file__).parents[2] / "sample_data"
SHOTS, CHANNELS = 30, 12
STEP = "  - subtract: {subtract: direct, %s}\n"


def write_job(steps):
    Path("job.yaml").write_text(f"input: in.sgy\noutput: out.sgy\nqc: no\nsteps:\n{steps}")


def records(name):
    if name == "stack.sgy":  # each part numbers its own traces
        return files.read(name)[0].tobytes()
    return Path(name).read_bytes()[0 if name.endswith(".su") else 3600 :]


def assert_parts_equal_one_run(seisproc, selections, *names):
    seisproc("run", "job.yaml")
    whole, joined = {name: records(name) for name in names}, dict.fromkeys(names, b"")
    for selection in selections:
        seisproc("run", "job.yaml", "--select", *selection.split())
        joined = {name: joined[name] + records(name) for name in names}
    assert [name for name in names if joined[name] != whole[name]] == []


def test_with_estimates_a_2d_step_and_a_cmp_step(seisproc):
    write_gather("in.sgy", read_gather(SAMPLES / "line.sgy")[: 14 * 25])
    write_job(
        "  - deghost: {save: deghosted.su}\n"
        "  - fsme: {earth: 2d, top-frequency: 25, aperture: 120, removed: multiples.sgy}\n"
        "  - radon: {stack: stack.sgy}\n",
    )
    names = ("out.sgy", "deghosted.su", "multiples.sgy", "stack.sgy")
    assert_parts_equal_one_run(seisproc, (":6", "7:"), *names)
    assert files.read("multiples.sgy")[0].any()


def test_with_a_depth_from_the_notches(seisproc):
    """Each shot's cable is deeper, so a part that estimated from its own shots would differ."""
    offsets = marine.OFFSETS[:16]
    traces = np.vstack([marine.shot(offsets, receiver=depth) for depth in (17, 18, 20, 21)])
    files.write("in.sgy", traces, **marine.words(offsets, 4) | {"gelev": 0})
    write_job("  - deghost\n")
    assert_parts_equal_one_run(seisproc, ("1", "2:"), "out.sgy")


@pytest.fixture
def done(seisproc, monkeypatch):
    """The shots that each step processes. A step with `gather` reads others without saying so.

    It adds the third shot, which it reads as it prepares, and the shot after its own.
    """
    traces, words = files.line(SHOTS, CHANNELS)
    files.write("in.sgy", traces, **words)
    shots = {"first": [], "second": []}

    def prepare(self, inputs):
        if self.gather:
            try:
                third = inputs.survey.read(inputs.survey.gather_traces(2)).traces
            except InputError:  # as steps do, which can work without a gather
                third = 0
            self.__dict__["seen"] = inputs.survey, third

    def process(self, work):
        shot, traces = int(work.gather.geometry.shot[0]), work.gather.traces
        if self.gather:
            survey, third = self.__dict__["seen"]
            after = survey.read(survey.gather_traces(shot % SHOTS))
            depth = survey.geometry().receiver[:, 2].mean()
            traces = traces + third + after.traces + depth + work.companions["model"].traces
        shots["second" if self.gather else "first"].append(shot)
        depths = None if self.removed or self.gather else np.full(CHANNELS, shot)
        return Result(2 * traces, receiver_depth=depths)

    monkeypatch.setattr(Subtract, "prepare", prepare)
    monkeypatch.setattr(Subtract, "process", process)
    write_job(STEP % "model: in.sgy, removed: gone.su" + STEP % "model: gone.su, gather: fldr")
    return shots


def test_an_earlier_step_does_only_what_is_read(seisproc, done):
    seisproc("run", "job.yaml", "--select", "10:12")
    # Shot 12 is tried once before shot 13 is made.
    assert done == {"first": [10, 11, 12, 3, 13], "second": [10, 11, 12, 12]}
    assert_parts_equal_one_run(seisproc, (":9", "10", "11:"), "out.sgy", "gone.su")


def test_a_retry_for_a_neighbour_keeps_the_operators(seisproc, done, monkeypatch):
    forgotten = []
    monkeypatch.setattr("seisproc.jobs.worker.forget_operators", lambda _: forgotten.append(1))
    seisproc("run", "job.yaml", "--select", "10:12")
    assert done["second"] == [10, 11, 12, 12]
    assert len(forgotten) == 2  # as each step begins


def test_convert_joins_the_parts(seisproc, done):
    seisproc("run", "job.yaml")
    for name, selection in (("a.sgy", ":9"), ("b.sgy", "10:")):
        seisproc("run", "job.yaml", "--select", selection, "--set", f"output={name}")
    seisproc("convert", "a.sgy", "b.sgy", "joined.sgy")
    assert records("joined.sgy") == records("out.sgy")


def test_a_step_that_moves_receivers_does_them_all(seisproc, done):
    write_job(STEP % "model: in.sgy" + STEP % "model: in.sgy, gather: fldr")
    assert_parts_equal_one_run(seisproc, (":9", "10:"), "out.sgy")


def test_a_bad_gather_that_a_later_step_reads_stops_the_part(seisproc, done):
    traces, words = files.line(SHOTS, CHANNELS)
    traces[2 * CHANNELS] = np.nan
    files.write("in.sgy", traces, **words)
    assert "trace 25 has NaN" in seisproc("run", "job.yaml", "--select", "9", status=1).output
    log = seisproc("run", "job.yaml", "--select", "9", "--on-error", "zero").output
    assert "resuming, with 1 of 1" in log
    assert done["first"] == [9, 10]


def test_a_wavelet_for_later_steps_is_the_whole_files(seisproc):
    shot = read_gather(SAMPLES / "cable_shot.sgy")
    write_gathers("in.sgy", (with_number(shot, number) for number in (1, 2)))
    write_job("  - wavelet\n  - fsme: {subtract: direct}\n")
    assert_parts_equal_one_run(seisproc, ("1", "2"), "out.sgy")


def test_what_a_step_learns_from_earlier_reports_is_the_whole_files(seisproc, done, monkeypatch):
    learnt = []
    monkeypatch.setattr(
        Subtract,
        "follow",
        lambda _, reports: learnt.extend([g["removed_db"] for g in r["gathers"]] for r in reports),
    )
    monkeypatch.setattr(Subtract, "process", lambda _, work: Result(work.gather.traces - 1))
    seisproc("run", "job.yaml")
    seisproc("run", "job.yaml", "--select", "4")
    assert len(set(learnt[0])) > 5
    assert learnt[1] == learnt[0]


def with_number(shot, number):
    geometry = replace(shot.geometry, shot=np.full(len(shot), number))
    return Gather(number * shot.traces, shot.interval, geometry, shot.start)
