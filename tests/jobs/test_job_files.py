"""`run`: chaining, checking, overriding and skipping."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests import files

STEP = "  - subtract: {model: model.sgy, subtract: direct%s}\n"
JOB = (
    "version: 1\ninput: in.sgy\noutput: out.sgy\nqc: no\nsteps:\n"
    + STEP % ", save: one.su"
    + 2 * (STEP % "")
)


def test_steps_chain_with_paths_relative_to_the_job(seisproc, line, monkeypatch):
    traces, model, _ = line
    Path("job.yaml").write_text(JOB)
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    seisproc("run", "../job.yaml")
    np.testing.assert_array_equal(files.read("../one.su")[0], traces - model)
    np.testing.assert_array_equal(files.read("../out.sgy")[0], traces - 3 * model)
    assert Path("../out.sgy").read_bytes()[:3200].decode("cp037").count("seisproc subtract") == 3


def test_a_step_can_read_what_an_earlier_one_writes(seisproc, line):
    traces, model, _ = line
    second = "  - subtract: {model: gone.sgy, subtract: direct}\n"
    Path("job.yaml").write_text(JOB.partition("  -")[0] + STEP % ", removed: gone.sgy" + second)
    seisproc("run", "job.yaml")
    np.testing.assert_array_equal(files.read("out.sgy")[0], traces - 2 * model)


@pytest.mark.parametrize(
    ("addition", "message", "status"),
    [
        (
            "  - fsme: {wavlet: w.sgy}\n",
            "step 4 (fsme): unknown key 'wavlet'. Did you mean 'wavelet'?",
            2,
        ),
        ("  - fmse\n", "Did you mean 'fsme'?", 2),
        ("  - fsme: {source: dot}\n", "'point', 'line' or 'plane'", 2),
        ("  - fsme: {water-velocity: 1.5}\n", "water-velocity cannot be '1.5'", 2),
        ("  - fsme:\n    order: 2\n", "one command with its options", 2),
        ("  - fsme: {wavelet: none.sgy}\n", "none.sgy: there is no such file", 1),
        ("  - fsme: {wavelet: job.yaml}\n", "job.yaml: it has no header row", 1),
        ("  - fsme: {save: model.sgy}\n", "both an input and an output", 1),
        ("worker: 2\n", "Did you mean 'workers'?", 2),
        ("Input: other.sgy\n", "'input' appears twice", 2),
    ],
)
def test_the_whole_job_is_checked_before_any_work(seisproc, line, addition, message, status):
    Path("job.yaml").write_text(JOB + addition)
    output = seisproc("run", "job.yaml", status=status).output
    assert message in output
    assert len(output.splitlines()) == 1
    assert files.listing() == ["in.sgy", "job.yaml", "model.sgy"]


def test_a_dry_run_prints_the_resolved_plan_and_writes_nothing(seisproc, line):
    Path("job.yaml").write_text(JOB + "  - fsme\n")
    plan = seisproc("run", "job.yaml", "--dry-run", "--set", "fsme.order=2").stdout
    assert all(
        text in plan for text in ("step 4: fsme, on 4 gathers", "order: 2", "water-velocity: 1500")
    )
    assert files.listing() == ["in.sgy", "job.yaml", "model.sgy"]


def test_only_a_job_that_is_up_to_date_is_skipped(seisproc, line):
    def ran(*arguments):
        return "Wrote" in seisproc("run", "job.yaml", *arguments).output

    Path("job.yaml").write_text(JOB)
    assert [ran(), ran(), ran("--workers", "1"), ran("--force")] == [True, False, False, True]
    os.utime("model.sgy", (0, 0))
    assert [ran(), ran()] == [True, False]
    Path("one.su").unlink()
    assert [ran(), ran("--set", "2.model=in.sgy"), ran("--set", "output=b.sgy")] == [True] * 3


def test_a_pattern_runs_the_job_on_each_file(seisproc, line):
    traces, model, _ = line
    for name in ("line a", "line b"):
        shutil.copy("in.sgy", f"{name}.sgy")
        shutil.copy("model.sgy", f"{name}_model.sgy")
    step = "  - subtract: {model: '{stem}_model.sgy', subtract: direct}\n"
    Path("job.yaml").write_text(
        "input: line*.sgy\noutput: '{stem}_out.sgy'\nqc: false\nsteps:\n" + step
    )
    seisproc("run", "job.yaml")
    seisproc("run", "job.yaml")
    outputs = sorted(Path().glob("[!.]*out.sgy"))
    assert [path.name for path in outputs] == ["line a_out.sgy", "line b_out.sgy"]
    np.testing.assert_array_equal(files.read(outputs[1])[0], traces - model)
    assert "{stem}" in seisproc("run", "job.yaml", "--set", "output=one.sgy", status=2).output
