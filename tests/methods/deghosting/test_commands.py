"""The deghost and wavelet commands, file to file."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from seisproc.gather import Geometry
from seisproc.segy.survey import read_gather
from seisproc.segy.wavelets import read_wavelets
from seisproc.segy.writer import write_gather, write_gathers, write_wavelet
from seisproc.synth.elastic import ocean_bottom
from seisproc.synth.model import GHOSTED, MULTIPLES, RAW, Layer
from tests.helpers import error_db, report
from tests.methods.deghosting.shots import (
    STREAMER,
    UPGOING,
    WAVELET,
    dual_sensor,
    gain,
    shot,
)


def write(**gathers):
    for name, gather in gathers.items():
        write_gather(Path(f"{name}.sgy"), gather)


def read(name):
    return read_gather(Path(f"{name}.sgy"))


def numbered(gather, number):
    return replace(gather, geometry=replace(gather.geometry, shot=np.full(len(gather), number)))


def test_a_raw_shot_with_no_depths(seisproc):
    raw = shot(STREAMER, 22, RAW, seabed=400, samples=400)
    write(p=raw.with_depths(0, 0))
    output = seisproc("deghost", "p.sgy", "out.sgy").output
    for words in ("notch at 34 Hz", "source's ghost was left in", "muted", "hydrophones alone"):
        assert words in output
    assert report("out.sgy")["steps"][0]["figures"]["receiver_depth"] == pytest.approx(22, rel=0.02)
    assert gain(raw, read("out").traces, shot(STREAMER, 22, UPGOING, seabed=400, samples=400)) > 18


def test_uncalibrated_vz_with_a_dead_channel_and_the_down_going_field(seisproc):
    raw, vz, _ = dual_sensor(STREAMER - 75, 20, RAW)
    write(p=raw, vz=vz.with_traces(-3e5 * vz.traces * (np.arange(64) != 30)[:, None]))
    arguments = ["deghost", "p.sgy", "up.sgy", "--vz", "vz.sgy", "--side", "receiver", "--no-qc"]
    assert "--vz-scale auto" in seisproc(*arguments).output
    seisproc(*arguments, "--vz-scale", "auto", "--down", "down.sgy")
    assert gain(raw, read("up").traces, shot(STREAMER - 75, 20, UPGOING)) > 45
    assert gain(raw, read("down").traces, shot(STREAMER - 75, 20, RAW, part="down")) > 40


def test_over_under_to_a_datum_updates_the_headers(seisproc):
    over = shot(STREAMER, 18)
    write(over=over, under=shot(STREAMER, 24))
    seisproc("deghost", "over.sgy", "out.sgy", "--over-under", "under.sgy", "--datum", 7, "--no-qc")
    assert read("out").geometry.receiver_depth == pytest.approx(7)
    assert gain(over, read("out").traces, shot(STREAMER, 7, MULTIPLES)) > 30


def test_each_streamer_of_a_shot_is_deghosted_at_its_own_depth(seisproc):
    across, depths = np.repeat([-25.0, 25.0], 64), np.repeat([10.0, 16.0], 64)
    geometry = Geometry.from_positions([0, 0, 6], np.c_[np.tile(STREAMER, 2), across, depths])
    pressure, _, truth = dual_sensor(geometry.offset, depths)
    write(p=replace(pressure, geometry=geometry))
    assert "level cable" in seisproc("deghost", "p.sgy", "out.sgy", "--no-qc").output
    assert gain(pressure, read("out").traces, truth) > 30


def test_both_ghosts_go_from_every_component_on_the_seabed(seisproc):
    layers = [
        Layer(0, 1500, 1000),
        Layer(150, 2200, 1800, vs=1100),
        Layer(420, 3000, 2300, vs=1600),
    ]
    geometry = Geometry.from_offsets(10.0 * np.arange(64), 8, 150)

    def record(component, **options):
        return ocean_bottom(layers, geometry, WAVELET, 220, component=component, **options)

    write(p=record("pressure"), vz=record("vz"), vx=record("vx"))
    seisproc(
        *("deghost", "p.sgy", "pressure_up.sgy", "--vz", "vz.sgy", "--vx", "vx.sgy", "--no-qc"),
        *("--seabed-vp", 2200, "--seabed-vs", 1100, "--seabed-density", 1800),
        *("--vz-output", "vz_up.sgy", "--vx-output", "vx_up.sgy"),
    )
    for name in ("pressure", "vz", "vx"):
        truth = record(name, part="up", source_ghost=False)
        assert gain(record(name), read(f"{name}_up").traces, truth) > 25
    seisproc("deghost", "p.sgy", "pz.sgy", "--vz", "vz.sgy", "--side", "receiver", "--no-qc")
    assert gain(record("pressure"), read("pz").traces, record("pressure", part="up")) > 35


def test_a_coarse_cable_is_reported_with_its_frequency(seisproc):
    write(p=shot(100 + 37.5 * np.arange(20), 10))
    assert "above about 20 Hz" in seisproc("deghost", "p.sgy", "out.sgy", "--no-qc").output


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--vz vz.sgy --over-under vz.sgy", "alternatives"),
        ("--vz-scale auto", "no Vz to scale"),
        ("--side source --datum 5", "up-going field"),
        ("--datum 5 --down d.sgy", "--down stays on the cable"),
        ("--vz vz.sgy --vx vz.sgy --seabed-vp 2000", "--seabed-vs, --seabed-density"),
        ("--vz vz.sgy --vx vz.sgy --seabed-vp 900 --seabed-vs 800 --seabed-density 2000", "solid"),
    ],
)
def test_options_that_do_not_agree(seisproc, options, message):
    write(p=shot(STREAMER[:12], 10), vz=shot(STREAMER[:12], 10, component="vz"))
    assert message in seisproc("deghost", "p.sgy", "out.sgy", *options.split(), status=2).output


@pytest.mark.parametrize(
    ("depth", "options", "message"),
    [
        (-8, "", "8 m above the sea"),
        (0, "--datum 5", "Give --receiver-depth"),
        (8, "--vz noise.sgy --vz-scale auto", "give no scale"),
    ],
)
def test_data_that_cannot_be_deghosted(seisproc, depth, options, message):
    pressure = shot(STREAMER, 8).with_depths(None, depth)
    noise = np.random.default_rng(0).normal(size=pressure.traces.shape)
    write(p=pressure, noise=pressure.with_traces(noise))
    assert message in seisproc("deghost", "p.sgy", "out.sgy", *options.split(), status=1).output
    assert not Path("out.sgy").exists()


def test_wavelets_by_shot_and_their_mean(seisproc):
    raw, scattered = shot(STREAMER, 15, RAW, seabed=400), shot(STREAMER, 15, seabed=400)
    shots = [raw, raw.with_traces(2 * raw.traces), scattered]
    write_gathers(Path("p.sgy"), (numbered(gather, 11 + n) for n, gather in enumerate(shots)))
    result = seisproc("wavelet", "p.sgy", "each.sgy", "--per-shot", "--scattered", "rest.sgy")
    assert "Some shots have no direct wave" in result.output
    seisproc("wavelet", "p.sgy", "mean.sgy", "--no-qc")
    each, mean = read_wavelets(Path("each.sgy")), read_wavelets(Path("mean.sgy"))
    found = [each.of_shot(11), each.of_shot(12), each.of_shot(13), mean.of_shot(11)]
    for wavelet, size in zip(found, (1, 2, 1.5, 1.5), strict=True):
        expected = np.interp(wavelet.times, WAVELET.times, size * WAVELET.amplitudes, 0, 0)
        assert error_db(wavelet.amplitudes, expected) < -60
    assert error_db(read("rest").traces[:64], scattered.traces) < -60


def test_a_job_hands_its_wavelet_on(seisproc):
    raw, vz, _ = dual_sensor(STREAMER - 75, 20, RAW)
    write(p=raw, vz=vz)
    Path("job.yaml").write_text(
        "input: p.sgy\noutput: out.sgy\nsteps:\n"
        "  - wavelet: {vz: vz.sgy}\n  - deghost: {vz: vz.sgy}\n  - fsme: {subtract: direct}\n"
    )
    seisproc("run", "job.yaml", "--no-qc")
    truth = shot(STREAMER - 75, 20, replace(MULTIPLES, surface_multiples=False))
    assert gain(shot(STREAMER - 75, 20, MULTIPLES), read("out").traces, truth) > 22


def test_a_record_with_no_direct_wave_says_so(seisproc):
    write(p=shot(STREAMER, 15))
    assert (
        "direct wave is not in the record" in seisproc("wavelet", "p.sgy", "w.sgy", status=1).output
    )


def test_a_shot_whose_vz_is_dead_falls_back_on_its_hydrophones(seisproc):
    pressure, vz, truth = dual_sensor(STREAMER, 12)
    write(p=pressure, vz=vz.with_traces(0 * vz.traces))
    result = seisproc("deghost", "p.sgy", "out.sgy", "--vz", "vz.sgy", "--no-qc")
    assert "pressure was used alone" in result.output
    assert gain(pressure, read("out").traces, truth) > 35


def test_a_direct_wave_hidden_by_a_shallow_seabed_needs_the_wavelet(seisproc):
    offsets = STREAMER + 25
    raw, truth = (shot(offsets, 8, events, seabed=60) for events in (RAW, MULTIPLES))
    write(p=raw)
    write_wavelet(Path("w.sgy"), WAVELET)
    assert "--max-boost" in seisproc("deghost", "p.sgy", "out.sgy", "--no-qc").output
    seisproc(
        "deghost", "p.sgy", "out.sgy", "--wavelet", "w.sgy", "--direct-wave", "subtract", "--no-qc"
    )
    assert gain(raw, read("out").traces, truth) > 22


def test_wrong_header_depths_are_corrected_unless_trusted(seisproc):
    write(p=shot(STREAMER, 24).with_depths(None, 25))
    assert "1.0 m shallower" in seisproc("deghost", "p.sgy", "out.sgy", "--no-qc").output
    trusting = seisproc("deghost", "p.sgy", "trusted.sgy", "--trust-depths", "--no-qc")
    assert "shallower" not in trusting.output


@pytest.mark.parametrize(
    ("source_depth", "left", "removed"),
    [(0, ["source", "receiver"], []), (6, ["receiver"], ["source"])],
)
def test_a_ghost_of_unknown_depth_is_left_in(seisproc, source_depth, left, removed):
    pressure = shot(STREAMER, 8)
    write(p=pressure.with_depths(source_depth, 0))
    assert "Give --receiver-depth" in seisproc("deghost", "p.sgy", "out.sgy").output
    figures = report("out.sgy")["steps"][0]["gathers"][0]
    assert (figures["ghosts_left"], figures["ghosts_removed"]) == (left, removed)
    if removed:
        truth = shot(STREAMER, 8, replace(GHOSTED, source_ghost=False))
        assert gain(pressure, read("out").traces, truth) > 35
    else:
        assert np.array_equal(read("out").traces, read("p").traces)
