"""Stacks of reflections whose zero-offset times are known."""

from pathlib import Path

import numpy as np
import pytest

import seisproc as package
from seisproc.methods import VelocityFunction, stack
from tests import files
from tests.helpers import error_db, report

TIMES = 0.004 * np.arange(300)
PICKS = "cdp,time,velocity\n1,0.4,1500\n1,0.9,1900\n"


def reflections(cmp, offset):
    """The seabed, and a dipping reflector of half its size."""
    traces = 0
    for size, time, velocity in ((1, 0.4 + 0 * cmp, 1500), (0.5, 0.9 + 0.0005 * cmp, 1900)):
        phase = (np.pi * 20 * (TIMES - np.hypot(time, offset / velocity)[:, None])) ** 2
        traces += size * (1 - 2 * phase) * np.exp(-phase)
    return traces


@pytest.fixture
def exact(seisproc):
    """Shots in a shuffled file, with a loud dead trace; returns the zero-offset section."""
    _, words = files.line(16, 24)
    traces = reflections(words["cdp"], words["offset"])
    traces[100], words["trid"] = 1e6, 1 + (np.arange(len(traces)) == 100)
    order = np.random.default_rng(0).permutation(len(traces))
    shuffled = {name: np.broadcast_to(word, len(order))[order] for name, word in words.items()}
    files.write("in.sgy", traces[order], **shuffled)
    Path("picks.csv").write_text(PICKS)
    return reflections(np.arange(1, 55), 0)


@pytest.mark.parametrize("picks", [("--velocity", "picks.csv"), ()])
def test_the_stack_is_the_zero_offset_section(seisproc, exact, picks):
    seisproc("stack", "in.sgy", "out.sgy", *picks, "--stretch", "1.2", "--no-qc", "--strict")
    (section,) = package.read("out.sgy", gather="block")
    assert error_db(section.traces[:40], exact[:40]) < -13
    np.testing.assert_array_equal(section.geometry.cdp, np.arange(1, 55))
    np.testing.assert_allclose(section.geometry.midpoint[:, 0], 50 + 12.5 * np.arange(54), atol=1)
    assert not section.traces[-1, TIMES < 0.55].any()  # its one trace is stretched until 0.6 s


def test_shots_summed_as_they_come_equal_the_command(seisproc, exact):
    seisproc("stack", "in.sgy", "out.sgy", "--velocity", "picks.csv", "--no-qc")
    velocity = VelocityFunction(np.array([0.4, 0.9]), np.array([1500.0, 1900.0]))
    summed = stack(package.read("in.sgy"), velocity)
    np.testing.assert_allclose(summed.traces, files.read("out.sgy")[0], atol=1e-6)


def test_wrong_velocities_are_not_called_good(seisproc, exact):
    Path("picks.csv").write_text("cdp,time,velocity\n1,0.4,4000\n")
    seisproc("stack", "in.sgy", "out.sgy", "--velocity", "picks.csv")
    assert report("out.sgy")["steps"][0]["verdict"] == "weak"


def test_a_job_saves_a_stack_and_goes_on_with_the_shots(seisproc, exact):
    job = """
    input: in.sgy
    output: out.sgy
    steps:
      - stack: {velocity: picks.csv, save: raw.sgy}
      - subtract: {model: half.sgy, subtract: direct}
      - stack: {velocity: picks.csv}
    """
    (whole,) = package.read("in.sgy", gather="trwf")
    package.write("half.sgy", whole.with_traces(whole.traces / 2))
    Path("job.yaml").write_text(job)
    seisproc("run", "job.yaml", "--no-qc")
    np.testing.assert_allclose(2 * files.read("out.sgy")[0], files.read("raw.sgy")[0], atol=1e-6)
    Path("job.yaml").write_text(job.replace(", save: raw.sgy", ""))
    assert "stack is lost" in seisproc("run", "job.yaml", status=1).output
