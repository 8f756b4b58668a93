"""The geometry command writes the positions that a crew's numbers and tables describe."""

from pathlib import Path

import numpy as np
import pytest

from seisproc.segy.survey import read_gather
from tests import files
from tests.helpers import error_db, report
from tests.segy.shots import OFFSETS, shot

TRACES = files.line()[0]
SHOT, CHANNEL = np.divmod(np.arange(36), 12)
SPREAD = "--near-offset 100 --group-interval 12.5 --shot-interval 25"


def placed(seisproc, options, traces=TRACES, **words):
    files.write("in.sgy", traces, **{"fldr": 101 + SHOT} | words)
    seisproc("geometry", "in.sgy", "out.sgy", *options.split(), "--no-qc")
    np.testing.assert_array_equal(files.read("out.sgy")[0], traces)
    return read_gather("out.sgy").geometry


@pytest.mark.parametrize(
    ("options", "words", "ahead"),
    [
        ("", {}, -100 - 12.5 * CHANNEL),
        (
            "--channels 12",
            {"fldr": 0, "gx": 5**13, "scalco": 77, "su": True},
            -100 - 12.5 * CHANNEL,
        ),
        ("", {"tracf": 12 - CHANNEL, "binary": {3255: ("h", 2)}}, -237.5 + 12.5 * CHANNEL),
        ("--first-channel far", {"fldr": 10 * SHOT + 10}, -237.5 + 12.5 * CHANNEL),
        ("--spread split", {}, np.where(CHANNEL < 6, -162.5, 25) + 12.5 * CHANNEL),
    ],
)
def test_a_regular_spread(seisproc, options, words, ahead):
    geometry = placed(
        seisproc, f"{SPREAD} --source-depth 6.5 --receiver-depth 9 {options}", **words
    )
    np.testing.assert_allclose(
        geometry.source, np.add(np.outer(SHOT, [25, 0, 0]), [0, 0, 6.5]), atol=0.01
    )
    np.testing.assert_allclose(geometry.offset, ahead, atol=0.01)
    np.testing.assert_allclose(geometry.receiver_depth, 9, atol=0.01)
    midpoints = 25 * SHOT + ahead / 2
    np.testing.assert_array_equal(geometry.cdp, 1 + (midpoints - midpoints.min()) / 6.25)


def test_missed_shots_and_channels_and_auxiliary_traces_move_no_other(seisproc):
    kept = np.arange(36) != 17
    words = {
        "fldr": np.array([1, 2, 4])[SHOT],
        "tracf": 1 + CHANNEL,
        "trid": 1 + 7 * (CHANNEL == 0),
    }
    geometry = placed(seisproc, SPREAD, TRACES[kept], **{k: v[kept] for k, v in words.items()})
    expected = (25 * (words["fldr"] - 1) - 87.5 - 12.5 * CHANNEL) * (CHANNEL > 0)
    np.testing.assert_allclose(geometry.receiver[:, 0], expected[kept])


def test_positions_from_tables(seisproc):
    Path("s.csv").write_text(
        "shot,x,y,depth\n"
        + "".join(f"{101 + i},{6e5 + 30 * i},{7e6 + 40 * i},5\n" for i in range(3))
    )
    Path("g.csv").write_text(
        "channel,x,y,elevation\n"
        + "".join(f"{1 + i},{6e5 + 6 * i},{7e6 + 8 * i},{200 + i}\n" for i in range(12))
    )
    geometry = placed(seisproc, "--sources s.csv --receivers g.csv")
    np.testing.assert_allclose(geometry.offset, 10 * CHANNEL - 50 * SHOT, atol=0.01)
    np.testing.assert_allclose(geometry.receiver_depth, -200 - CHANNEL)
    np.testing.assert_array_equal(geometry.cdp, 1 + CHANNEL + 5 * SHOT)
    towed = placed(seisproc, "--sources s.csv --near-offset 100 --group-interval 10")
    behind = np.outer(100 + 10 * CHANNEL, [0.6, 0.8])
    np.testing.assert_allclose((towed.source - towed.receiver)[:, :2], behind, atol=0.02)
    Path("s.csv").write_text("FFID,Easting\n101,0\n103,50\n")
    refused = seisproc("geometry", "in.sgy", "out.sgy", "--sources", "s.csv", status=1)
    assert "no row for shot 102" in refused.output


def test_shots_that_nothing_marks_are_not_joined_in_silence(seisproc):
    files.write("in.sgy", TRACES, fldr=0)
    log = seisproc("geometry", "in.sgy", "out.sgy", *SPREAD.split(), "--dry-run").output
    assert "give --channels" in log


def test_traces_that_have_positions_are_only_binned(seisproc):
    words = files.line()[1]
    geometry = placed(seisproc, "", **words | {"cdp": 0})
    np.testing.assert_array_equal(geometry.cdp, words["cdp"])
    np.testing.assert_array_equal(geometry.receiver[:, [0, 2]].T, [words["gx"], [9] * 36])


@pytest.mark.parametrize(("interval", "verdict"), [(12.5, "good"), (41, "weak")])
def test_the_report_shows_the_layout_and_checks_it(seisproc, interval, verdict):
    files.write("in.sgy", shot(direct=True), fldr=1)
    numbers = ("--near-offset", 8 * interval, "--group-interval", interval)
    seisproc(
        "geometry",
        "in.sgy",
        "out.sgy",
        *numbers,
        *["--no-qc"] * (verdict == "weak"),
        "--strict",
        status=4 * (verdict == "weak"),
    )
    if verdict == "good":
        assert "Geometry" in [plot["title"] for plot in report("out.sgy")["steps"][0]["plots"]]


def test_later_steps_see_the_geometry_in_all_their_files(seisproc):
    files.write("p.sgy", np.tile(shot(), (2, 1)))
    files.write("z.sgy", np.tile(shot(vz=True), (2, 1)))
    Path("job.yaml").write_text(
        """
        input: p.sgy
        output: out.sgy
        steps:
          - geometry: {channels: 48, near-offset: 100, group-interval: 12.5, shot-interval: 25,
                       source-depth: 8, receiver-depth: 18}
          - deghost: {vz: z.sgy}
        """
    )
    seisproc("run", "job.yaml", "--no-qc", "--select", 2)
    out = read_gather("out.sgy")
    assert error_db(out.traces, shot(ghosts=False)) < -20
    np.testing.assert_allclose(out.geometry.receiver[:, 0], 25 - OFFSETS)


def test_datum_elevations_keep_their_size_under_the_new_scalar(seisproc, monkeypatch):
    monkeypatch.setitem(files.WORDS, "gdel", (53, "i"))
    placed(seisproc, SPREAD, gdel=1250, scalel=-10)
    headers = files.read("out.sgy")[1]
    assert (headers[0, 52:56].view(">i4"), headers[0, 68:70].view(">i2")) == (12_500, -100)
