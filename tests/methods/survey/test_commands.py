"""fsme and ima with --earth, from the command line."""

import re
from dataclasses import replace

import numpy as np
import pytest

from seisproc.gather import Geometry
from seisproc.segy.survey import read_gather
from seisproc.segy.writer import write_gather, write_wavelet
from seisproc.synth.layouts import binned, grid, towed
from tests.helpers import report
from tests.methods.survey.earths import LINE, WAVELET, central_score, line

RUN = ("in.sgy", "out.sgy", "--wavelet", "wavelet.sgy", "--workers", "1")


def write(gather, geometry=None):
    if geometry is not None:
        gather = replace(gather[: len(geometry)], geometry=geometry)
    write_gather("in.sgy", gather)
    write_wavelet("wavelet.sgy", WAVELET)


def test_tiles_with_picked_velocities_and_their_qc(seisproc, tmp_path):
    gather, truth = line("fsme")
    write(gather, binned(LINE, (10, 10)))
    (tmp_path / "picks.csv").write_text("cdp,time,velocity\n60,0.3,1500\n60,0.6,1530\n")
    options = "--earth", "2d", "--velocity", "picks.csv", "--aperture", "400"
    seisproc("fsme", *RUN, *options, "--prediction", "model.sgy")
    for after in (read_gather("out.sgy").traces, gather.traces - read_gather("model.sgy").traces):
        assert central_score(gather, after, truth) > 20
    step = report("out.sgy")["steps"][0]
    assert step["figures"]["tiles"] == 2
    titles = " ".join(plot["title"] for plot in step["plots"])
    assert all(word in titles for word in ("coverage", "regularisation", "Common-offset", "Stack"))


def test_a_spike_and_a_reversed_channel_do_not_spoil_the_tiles(seisproc):
    gather, truth = line("fsme")
    channel = gather.geometry.offset == np.unique(gather.geometry.offset)[8]
    gains, spikes = np.where(channel, -1, 1)[:, None], np.zeros_like(gather.traces)
    spikes[5::35, 70] = 10 * abs(gather.traces).max()
    write(gather.with_traces(gains * gather.traces + spikes))
    seisproc("fsme", *RUN, "--earth", "2d", "--subtract", "direct", "--no-qc")
    # Both stay in the output.
    assert central_score(gather, gains * (read_gather("out.sgy").traces - spikes), truth) > 20


def test_a_job_chains_tiled_and_per_gather_steps(seisproc, tmp_path):
    gather, _ = line("fsme")
    write(gather)
    (tmp_path / "job.yaml").write_text(
        "input: in.sgy\noutput: out.sgy\nsteps:\n"
        "  - fsme: {earth: 2d, wavelet: wavelet.sgy, subtract: direct}\n"
        "  - ima: {earth: 2d, wavelet: wavelet.sgy, subtract: direct, save: primaries.sgy}\n"
        "  - subtract: {model: in.sgy, subtract: direct}\n"
    )
    seisproc("run", "job.yaml", "--no-qc", "--workers", "1")
    primaries = read_gather("primaries.sgy").traces
    assert central_score(gather, primaries, line("ima")[1]) > 22
    np.testing.assert_allclose(read_gather("out.sgy").traces, primaries - gather.traces, atol=1e-6)


def test_dry_run_prints_tiles_memory_and_work(seisproc, tmp_path):
    write(line("ima")[0])
    output = seisproc("ima", *RUN, "--earth", "2d", "--dry-run").output
    assert all(word in output for word in ("tiles: 1", "36 shots", "memory: about", "Tflop"))
    assert not (tmp_path / "out.sgy").exists()


def test_a_job_that_cannot_fit_is_refused_with_options_that_do(seisproc):
    write(replace(line("ima")[0], interval=0.002))
    options = "--top-frequency", "200", "--aperture", "2000", "--memory", "0.4", "--dry-run"
    command = "ima", *RUN, "--earth", "2d", *options
    remedies = re.findall(r"(--[a-z-]+) (\d+(?:\.\d+)?)", seisproc(*command, status=1).output)
    assert {"--memory", "--top-frequency"} <= {option for option, _ in remedies}
    for remedy in remedies:
        seisproc(*command, *remedy)


@pytest.mark.parametrize(
    ("geometry", "words"),
    [
        (LINE[:28], ("only one shot", "--earth 1d")),
        (
            towed(grid([0, 40, 80]), grid(-20.0 * np.arange(1, 9), [-50, 50])),
            ("side by side", "3d"),
        ),
        (towed(grid([0, 200, 400], [0, 150]), grid(-20.0 * np.arange(1, 9))), ("across", "3d")),
        (
            Geometry.from_positions(
                grid(np.arange(9.0)), grid(np.arange(9.0) + 50), shot=range(1, 10)
            ),
            ("--source plane",),
        ),
    ],
)
def test_unfit_geometry_is_refused(seisproc, geometry, words):
    write(line("fsme")[0], geometry)
    output = seisproc("fsme", *RUN, "--earth", "2d", status=1).output
    assert all(word in output for word in words), output


def test_a_file_without_coordinates_is_refused(seisproc, tmp_path):
    write(line("fsme")[0])
    records = np.memmap(tmp_path / "in.sgy", np.uint8, offset=3600).reshape(len(LINE), -1)
    records[:, 72:88] = records[:, 180:188] = 0
    records.flush()
    assert "coordinates" in seisproc("fsme", *RUN, "--earth", "2d", status=1).output


@pytest.mark.parametrize("options", ["--earth 1d --aperture 500", "--earth 3d --source line"])
def test_options_that_do_not_suit_the_earth(seisproc, options):
    write(line("fsme")[0])
    assert "--earth" in seisproc("fsme", *RUN, *options.split(), status=2).output


@pytest.mark.parametrize("dip", [0.0, 4.0])
def test_a_flat_earth_over_a_dipping_seabed_warns(seisproc, dip):
    write(line("fsme", dip)[0][LINE.shot % 8 == 1])
    output = seisproc("fsme", *RUN, "--subtract", "direct", "--no-qc").output
    assert ("seabed dips by about 4 degrees" in output) == ("seabed dips" in output) == bool(dip)
