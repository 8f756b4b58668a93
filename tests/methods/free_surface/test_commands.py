"""fsme and subtract from the command line."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from seisproc.gather import Geometry
from seisproc.segy.survey import read_gather
from seisproc.segy.writer import write_gather, write_gathers, write_wavelet
from tests.helpers import error_db, report, score
from tests.methods.free_surface.shots import STREAMER, WAVELET, shot


def traces(name):
    return read_gather(Path(name)).traces


@pytest.fixture
def files(seisproc):
    data, truth = shot(STREAMER)
    write_gather(Path("in.sgy"), data)
    write_wavelet(Path("w.sgy"), WAVELET)
    return data, truth


def test_subtracting_the_saved_prediction_repeats_fsme(seisproc, files):
    data, truth = files
    seisproc("fsme", "in.sgy", "out.sgy", "--prediction", "model.sgy", "--no-qc")
    seisproc("subtract", "in.sgy", "model.sgy", "again.sgy", "--no-qc")
    seisproc("subtract", "in.sgy", "model.sgy", "plain.sgy", "--subtract", "direct", "--no-qc")
    assert score(data.traces, traces("out.sgy"), truth) > 18
    assert error_db(traces("again.sgy"), traces("out.sgy")) < -100
    assert np.array_equal(traces("plain.sgy"), data.traces - traces("model.sgy"))


def test_subtract_takes_several_models(seisproc, files):
    data, truth = files
    multiples, late = data.traces - truth, data.times > 1.25
    write_gather(Path("a.sgy"), data.with_traces(-2 * multiples * late))
    write_gather(Path("b.sgy"), data.with_traces(0.1 * multiples * ~late))
    seisproc("subtract", "in.sgy", "a.sgy", "b.sgy", "out.sgy", "--no-qc")
    assert score(data.traces, traces("out.sgy"), truth) > 30
    job = "input: in.sgy\noutput: job.sgy\nsteps:\n  - subtract: {model: [a.sgy, b.sgy]}\n"
    Path("job.yaml").write_text(job)
    seisproc("run", "job.yaml", "--no-qc")
    assert np.array_equal(traces("job.sgy"), traces("out.sgy"))
    assert "c.sgy" in seisproc("subtract", "in.sgy", "a.sgy", "c.sgy", "x.sgy", status=1).output


def test_aggressive_subtraction_removes_more_of_a_poor_model(seisproc, files):
    data, truth = files
    late = [np.roll(trace, n // 9) for n, trace in enumerate(data.traces - truth)]
    write_gather(Path("model.sgy"), data.with_traces(np.array(late)))
    scores = []
    for way in ("adaptive", "aggressive"):
        seisproc("subtract", "in.sgy", "model.sgy", "out.sgy", "--subtract", way, "--no-qc")
        scores.append(score(data.traces, traces("out.sgy"), truth))
    assert scores[1] > scores[0] + 1


def test_depth_options_replace_the_headers(seisproc, files):
    data, truth = files
    write_gather(Path("bare.sgy"), data.with_depths(0, 0))
    command = "fsme bare.sgy out.sgy --wavelet w.sgy --subtract direct --no-qc"
    assert "--receiver-depth" in seisproc(*command.split()).output
    seisproc(*command.split(), "--source-depth", 6, "--receiver-depth", 9)
    assert score(data.traces, traces("out.sgy"), truth) > 40


@pytest.mark.parametrize("command", ["fsme", "ima", "eliminate"])
def test_receivers_above_the_sea_are_refused_unless_stacked(seisproc, files, command):
    data, _ = files
    write_gather(Path("high.sgy"), data[:12].with_depths(0, -40))
    write_gather(Path("level.sgy"), data[:12].with_depths(0, 0))
    assert "40 m above the sea" in seisproc(command, "high.sgy", "out.sgy", status=1).output
    stacked = "--source", "plane", "--no-qc"
    assert "taken to be at depth 0" in seisproc(command, "high.sgy", "out.sgy", *stacked).output
    seisproc(command, "level.sgy", "same.sgy", *stacked)
    assert np.array_equal(traces("out.sgy"), traces("same.sgy"))


def test_the_direct_wave_predicts_nothing_and_stays(seisproc):
    raw, _ = shot(STREAMER, depth=350.0, direct=True, source_ghost=True, receiver_ghost=True)
    write_gather(Path("raw.sgy"), raw)
    seisproc("fsme", "raw.sgy", "out.sgy")
    early = np.s_[:, raw.times < 0.8]
    assert error_db(traces("out.sgy")[early], raw.traces[early]) < -40
    assert "direct wave" in str(report("out.sgy")["steps"][0]["assumptions"])


def test_a_gather_of_low_fold_passes_through(seisproc, files):
    data, _ = files
    thin = data[:2]
    write_gathers(
        Path("two.sgy"), [data, replace(thin, geometry=replace(thin.geometry, shot=np.full(2, 2)))]
    )
    assert "left unchanged" in seisproc("fsme", "two.sgy", "out.sgy", "--no-qc").output
    assert np.array_equal(traces("out.sgy")[-2:], thin.traces)


def test_bad_input(seisproc, files):
    data, _ = files
    write_gather(Path("stack.sgy"), replace(data, geometry=Geometry.from_offsets(0 * STREAMER)))
    assert "--source plane" in seisproc("fsme", "stack.sgy", "out.sgy", status=1).output
    assert "in Hz" in seisproc("fsme", "in.sgy", "out.sgy", "--top-frequency", 0.5, status=1).output
    write_gather(Path("short.sgy"), data[1:])
    assert "short.sgy" in seisproc("subtract", "in.sgy", "short.sgy", "out.sgy", status=1).output
    assert not Path("out.sgy").exists()


@pytest.mark.parametrize("command", ["fsme", "ima", "eliminate"])
def test_a_record_that_ends_before_the_shot_is_refused(seisproc, files, command):
    write_gather(Path("early.sgy"), replace(files[0], start=-2.0))
    assert "before the shot" in seisproc(command, "early.sgy", "out.sgy", status=1).output
