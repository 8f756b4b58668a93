"""Each step's check of itself, from the command line."""

import hashlib
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from seisproc.jobs.job import file_identity
from seisproc.qc.report import write_report
from seisproc.segy.writer import write_gather, write_gathers, write_wavelet
from seisproc.steps.common.step import Result
from seisproc.steps.fsme import Fsme
from seisproc.steps.subtract import Subtract
from tests.helpers import report
from tests.methods.free_surface.shots import STREAMER, WAVELET, shot

DIRECT = ("subtract", "in.sgy", "model.sgy", "out.sgy", "--subtract", "direct")
JOB = "input: in.sgy\noutput: out.sgy\nqc: false\nsteps:\n"
SUBTRACT = "  - subtract: {model: model.sgy, subtract: direct}\n"


@pytest.fixture
def data(seisproc):
    """A shot, with its exact multiples as the model."""
    data, truth = shot(STREAMER)
    write_gather(Path("in.sgy"), data)
    write_gather(Path("model.sgy"), data.with_traces(data.traces - truth))
    write_wavelet(Path("w.sgy"), WAVELET)
    return data


def step():
    return report("out.sgy")["steps"][0]


def test_a_clean_run_is_good(seisproc, data):
    output = seisproc("fsme", "in.sgy", "out.sgy", "--wavelet", "w.sgy", "--strict").output
    assert "fsme: verdict good" in output
    assert step()["primaries_kept"] == pytest.approx(1, abs=0.05)
    assert step()["target_removed_db"] > 6


@pytest.mark.parametrize(
    ("fraction", "verdict"), [(0, "harmful"), (0.9, "harmful"), (0.96, "weak")]
)
def test_a_known_loss_is_measured(seisproc, data, monkeypatch, fraction, verdict):
    monkeypatch.setattr(Subtract, "process", lambda _, work: Result(fraction * work.gather.traces))
    seisproc(*DIRECT)
    assert step()["primaries_kept"] == pytest.approx(fraction, abs=1e-3)
    assert step()["verdict"] == verdict


def test_primaries_that_leak_into_the_prediction_are_seen(seisproc, data):
    """With too short an epsilon the attenuator predicts each primary, and strengthens it."""
    primaries = data.with_traces(shot(STREAMER)[1])
    write_gather(Path("in.sgy"), primaries)
    command = "ima", "in.sgy", "out.sgy", "--wavelet", "w.sgy", "--subtract", "direct"
    seisproc(*command)
    assert step()["primaries_kept"] == pytest.approx(1, abs=0.01)
    seisproc(*command, "--epsilon", "0.006")
    assert step()["primaries_kept"] > 1.04


def test_erasing_the_seabed_is_harmful_though_planted_primaries_stay(seisproc, data, monkeypatch):
    above = data.times < np.hypot(0.6, data.geometry.offset[:, None] / 1500)

    def predict(*_):
        return data.traces * above

    monkeypatch.setattr(Fsme, "predict", predict)
    output = seisproc("fsme", "in.sgy", "out.sgy", "--subtract", "direct").output
    assert "verdict harmful. The seabed's own reflection was removed" in output
    assert step()["primaries_kept"] == pytest.approx(1, abs=0.01)


def test_an_invented_event_is_harmful(seisproc, data):
    write_gather(Path("model.sgy"), data.with_traces(data.traces[:, ::-1]))
    output = seisproc(*DIRECT, "--strict", "--quiet", status=4).output
    assert "verdict harmful. Energy was added" in output
    assert step()["primaries_kept"] == pytest.approx(1, abs=1e-3)


def test_doing_nothing_is_weak_and_fails_only_a_strict_run(seisproc, data):
    write_gather(Path("model.sgy"), data.with_traces(0 * data.traces))
    assert "verdict weak" in seisproc(*DIRECT, "--no-qc", "--strict", status=4).output
    assert Path("out.sgy").exists()
    seisproc(*DIRECT, "--no-qc")


@pytest.mark.parametrize(("depth", "verdicts"), [(20, {"good"}), (32, {"weak", "harmful"})])
def test_deghosting_is_good_only_at_the_true_depth(seisproc, depth, verdicts):
    ghosted, _ = shot(STREAMER, cable=20.0, source_ghost=True, receiver_ghost=True)
    write_gather(Path("in.sgy"), ghosted)
    seisproc("deghost", "in.sgy", "out.sgy", "--receiver-depth", depth)
    assert step()["verdict"] in verdicts


def test_dead_gathers_are_passed_over_and_workers_change_nothing(seisproc, data):
    shots = [
        replace(data, geometry=replace(data.geometry, shot=np.full(len(data), n + 1)))
        for n in range(6)
    ]
    write_gathers(
        Path("in.sgy"), [s.with_traces(s.traces * (n % 2 == 0)) for n, s in enumerate(shots)]
    )
    multiples = data.traces - shot(STREAMER)[1]
    write_gathers(Path("model.sgy"), [s.with_traces(multiples) for s in shots])
    one, two = (
        seisproc(*DIRECT, "--no-qc", "--workers", workers)
        .output.split("verdict ")[1]
        .split("\n")[0]
        for workers in (1, 2)
    )
    assert one == two
    assert one.startswith("good")


def test_a_check_that_fails_costs_no_traces(seisproc, data, monkeypatch):
    monkeypatch.delenv("SEISPROC_DEBUG")
    monkeypatch.setattr(Subtract, "verify", lambda *_: 1 / 0)
    assert "verdict weak. The check could not be made" in seisproc(*DIRECT).output
    assert Path("out.sgy").exists()


@pytest.mark.parametrize(("traces", "samples", "start"), [(1, 16, 0), (3, 40, -0.1), (9, 300, 2)])
def test_small_and_delayed_gathers_are_checked(seisproc, data, traces, samples, start):
    noise = np.random.default_rng(0).normal(size=(traces, samples))
    for name in ("in.sgy", "model.sgy"):
        write_gather(Path(name), replace(data[:traces].with_traces(noise), start=start))
    seisproc(*DIRECT)
    assert step()["primaries_kept"] == pytest.approx(1, abs=0.01)


def test_an_up_to_date_job_repeats_its_verdict(seisproc, data):
    write_gather(Path("model.sgy"), data.with_traces(0 * data.traces))
    Path("job.yaml").write_text(JOB + SUBTRACT)
    seisproc("run", "job.yaml")
    Path("job.yaml").write_text("strict: true\n" + JOB + SUBTRACT)
    output = seisproc("run", "job.yaml", status=4).output
    assert "up to date" in output
    assert "verdict weak" in output


def first_fingerprint(steps, *inputs):
    """A job's fingerprint as the first release wrote it."""
    files = [(str(Path(name).resolve()), *file_identity(Path(name))) for name in inputs]
    text = json.dumps([{"qc": False}, steps, files], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


@pytest.mark.parametrize("entry", ["fsme", "fsme: {earth: 1d}"])
def test_a_stamp_of_the_first_release_holds_unless_strict(seisproc, data, entry):
    Path("job.yaml").write_text(f"{JOB}  - {entry}\n")
    (out := Path("out.sgy").resolve()).write_bytes(b"earlier")
    stamp = {
        "format": 1,
        "fingerprint": first_fingerprint([("fsme", {}, [str(out)])], "in.sgy"),
        "outputs": [[out.stat().st_size, out.stat().st_mtime_ns]],
    }
    Path(".out.sgy.stamp").write_text(json.dumps(stamp))
    assert "up to date" in seisproc("run", "job.yaml").output
    assert "up to date" not in seisproc("run", "job.yaml", "--strict", "--dry-run").output


def test_a_new_stamp_tells_auto_from_1d(seisproc, data):
    Path("job.yaml").write_text(f"{JOB}  - fsme\n")
    seisproc("run", "job.yaml")
    assert (
        "up to date" not in seisproc("run", "job.yaml", "--set", "1.earth=1d", "--dry-run").output
    )


def test_a_resumed_run_keeps_its_verdicts(seisproc, data, monkeypatch):
    """Interrupted as the second step sums up."""
    Path("job.yaml").write_text(JOB + 2 * SUBTRACT)
    finish, calls = Subtract.finish, []

    def interrupted(self, outcome):
        calls.append(1)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return finish(self, outcome)

    monkeypatch.setattr(Subtract, "finish", interrupted)
    seisproc("run", "job.yaml", status=130)
    output = seisproc("run", "job.yaml").output
    first, second = (part.split("\n")[0] for part in output.split("subtract: verdict ")[1:])
    assert "already done" in output
    assert first.startswith("good")
    assert "no gather" not in second.lower()


def test_the_page_opens_with_the_verdict_as_text(seisproc, data, monkeypatch):
    def with_markup(written, *arguments):
        written["steps"][0]["verdict_reason"] = "<script>kept</script>"
        write_report(written, *arguments)

    monkeypatch.setattr("seisproc.jobs.report.write_report", with_markup)
    seisproc(*DIRECT)
    page = Path("out_qc/index.html").read_text()
    assert page.index("1. subtract") < page.index(">good<") < page.index("<nav>")
    assert "&lt;script&gt;kept" in page
    assert "<script>kept" not in page
