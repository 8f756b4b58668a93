"""`run`: chaining, checking, overriding and skipping."""

import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from seisproc.jobs.stage import StageRun
from tests import files

pytestmark = pytest.mark.usefixtures("unchecked")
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
        ('select: "\\UFFFFFFFF"\n', "not valid YAML", 1),
        ("  - subtract: {model: }\n", "'model' is missing", 2),
        ('  - fsme: {save: "\\ud800.sgy"}\n', "this locale cannot spell", 2),
        ("  - fsme: {earth: }\n", "earth cannot be empty", 2),
        ("interval: 4\n", "equal to 1 (in s)", 2),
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


def test_a_huge_job_is_refused_before_it_is_built(seisproc, monkeypatch):
    monkeypatch.delattr("yaml.compose")
    Path("job.yaml").write_text("steps: [" + "a," * 500000 + "]")
    assert "more than 100000 values" in seisproc("run", "job.yaml", status=1).output


def test_messages_name_the_users_files(seisproc, line):
    traces, model, words = line
    traces[30, 5] = np.nan
    for name, samples in (("in.sgy", traces), ("model.sgy", model)):
        files.write(name, samples, binary={3255: ("h", 2)}, **words)
    Path("job.yaml").write_text(JOB)
    log = seisproc("run", "job.yaml", "--on-error", "pass", status=3).output
    assert "one.su: SU cannot flag feet" in log
    assert "in.sgy after subtract: trace 31" in log
    assert "1 gather failed" in log
    assert not re.search(r"partial|step\d|\.seisproc", log)


def test_what_su_cannot_hold_is_refused_before_any_work(seisproc, line):
    Path("job.yaml").write_text(JOB + "interval: 0.0000625\nheader-map: gelev=none\n")
    assert "one.su: SU cannot hold" in seisproc("run", "job.yaml", "--dry-run", status=1).output


def test_a_job_does_not_resume_from_another_jobs_file(seisproc, line, monkeypatch):
    """Both jobs save one.su, and both are interrupted after that step."""

    def stop_at_step_2(run, pool):
        if run.name.startswith("2"):
            raise KeyboardInterrupt
        return carry_on(run, pool)

    carry_on = StageRun.run
    Path("job.yaml").write_text(JOB)
    with monkeypatch.context() as patch:
        patch.setattr(StageRun, "run", stop_at_step_2)
        seisproc("run", "job.yaml", status=130)
        assert "already done" in seisproc("run", "job.yaml", status=130).output
        seisproc("run", "job.yaml", "--set", "output=b.sgy", "--set", "1.model=in.sgy", status=130)
    seisproc("run", "job.yaml")
    np.testing.assert_array_equal(files.read("one.su")[0], line[0] - line[1])


def test_one_bad_file_need_not_stop_the_others(seisproc, line):
    Path("in_part.sgy").write_bytes(Path("in.sgy").read_bytes()[:-5])
    Path("job.yaml").write_text(
        "input: in*.sgy\noutput: out/{stem}.sgy\nqc: no\nsteps:\n" + STEP % ""
    )
    seisproc("run", "job.yaml", status=1)
    assert not Path("out").exists()
    assert "cut short" in seisproc("run", "job.yaml", "--on-error", "pass", status=1).output
    assert Path("out/in.sgy").exists()


def test_a_wavelet_for_each_shot_can_be_saved_as_su_and_used(seisproc):
    shot = Path(__file__).parents[2] / "sample_data/cable_shot.sgy"
    Path("job.yaml").write_text(
        f"input: '{shot}'\noutput: out.sgy\nqc: no\nsteps:\n"
        "  - wavelet: {per-shot: yes, save: w.su}\n  - fsme\n"
    )
    assert "wavelet step estimated" in seisproc("run", "job.yaml").output
    assert len(files.read("w.su")[0]) == 1
    assert files.read("out.sgy")[0].shape == files.read(shot)[0].shape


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
