"""--earth auto."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from seisproc.methods.survey.flatness import shot_likeness
from seisproc.segy.survey import read_gather
from seisproc.segy.writer import write_gather, write_wavelet
from seisproc.steps.common import dipping
from seisproc.synth.layouts import binned, grid, towed
from tests.helpers import report
from tests.methods.survey.earths import LINE, WAVELET, central_score, line

RUN = ("fsme", "in.sgy", "out.sgy", "--wavelet", "wavelet.sgy", "--workers", "1")


def write(gather):
    write_gather("in.sgy", gather)
    write_wavelet("wavelet.sgy", WAVELET)


def test_a_dipping_line_is_predicted_in_2d(seisproc, monkeypatch):
    monkeypatch.setattr(dipping, "LONG_RUN", 0.0)
    gather, truth = line("fsme")
    write(gather)
    output = seisproc(*RUN, "--aperture", "400").output
    assert "taken as 2d" in output
    assert "minutes or more" in output
    assert central_score(gather, read_gather("out.sgy").traces, truth) > 20
    step = report("out.sgy")["steps"][0]
    assert step["parameters"]["earth"] == "2d"
    assert step["target_removed_db"] > 10
    assert step["record_harmed"] < 0.01


def test_flat_layers_stay_flat_without_a_warning(seisproc):
    write(line("fsme", 0.0)[0])
    output = seisproc(*RUN, "--dry-run").output
    assert "input: 1d" in output
    assert "WARNING" not in output


def test_noise_is_not_taken_for_dip():
    rng = np.random.default_rng(0)
    for dip, is_flat in ((0.0, True), (4.0, False)):
        gather = line("fsme", dip)[0]
        noise = 0.3 * gather.traces.std() * rng.normal(size=gather.traces.shape)
        noisy = gather.with_traces(gather.traces + noise)
        shots = [noisy[LINE.shot == number] for number in (4, 11, 18, 25, 32)]
        assert (shot_likeness(shots) > 0.9) == is_flat


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--select 5", "only 1 shot"),
        ("--select 1:36:12", "apart"),
        ("--memory 0.1", "budget"),
        ("--source plane", "plane sources"),
        ("--gather cdp", "not by shot"),
    ],
)
def test_what_cannot_run_over_dip_stays_flat_with_a_warning(seisproc, options, cause):
    write(replace(line("fsme")[0], geometry=binned(LINE, (20, 20))))
    if options.startswith("--select"):
        seisproc("convert", Path("in.sgy").rename("all.sgy"), "in.sgy", *options.split())
        options = ""
    output = seisproc(*RUN, *options.split(), "--dry-run").output
    assert "input: 1d" in output
    assert "WARNING The earth is taken as flat" in output
    assert cause in output


def test_a_line_without_coordinates_runs_flat(seisproc, tmp_path):
    write(line("fsme")[0])
    records = np.memmap(tmp_path / "in.sgy", np.uint8, offset=3600).reshape(len(LINE), -1)
    records[:, 72:88] = records[:, 180:188] = 0
    records.flush()
    assert "no coordinates" in seisproc(*RUN, "--select", "1:36:12", "--subtract", "direct").output
    assert report("out.sgy")["steps"][0]["parameters"]["earth"] == "1d"


@pytest.mark.parametrize(("sail_lines", "earth"), [([0], "1d"), ([0, 100, 200], "3d")])
def test_several_streamers_need_several_sail_lines(seisproc, sail_lines, earth):
    swath = towed(grid(80.0 * np.arange(8), sail_lines), grid(-40.0 * np.arange(1, 15), [-30, 30]))
    write(replace(line("fsme")[0][: len(swath)], geometry=swath))
    assert f"input: {earth}" in seisproc(*RUN, "--top-frequency", "15", "--dry-run").output
