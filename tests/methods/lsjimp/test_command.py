from functools import cache
from pathlib import Path

import numpy as np
import pytest

from seisproc.methods.cmp import moveout
from seisproc.methods.cmp.velocity import VelocityFunction
from seisproc.segy.survey import read_gather
from seisproc.segy.writer import write_gather
from seisproc.synth.dipping import true_picks
from seisproc.synth.layouts import cmp_gathers, grid
from tests.helpers import energy, error_db, report
from tests.methods.lsjimp.earths import GENERATORS, OFFSETS, gained_score, layers, record

EARTH, MIDPOINTS = layers(2), grid([-150.0, 0.0, 150.0])
TIMES, VELOCITIES = true_picks(EARTH, MIDPOINTS, 800)
PICKED = ("--velocity", "v.csv", "--horizons", "h.csv", "--generators", "seabed,top")
QUICK = ("--workers", "1", "--no-qc")


@cache
def line():
    return record(EARTH, cmp_gathers(MIDPOINTS, grid(OFFSETS)))


def write_picks(times, velocities, places, words="cdp"):
    v, h = [f"{words},time,velocity"], [f"horizon,{words},time"]
    for place, row, speeds in zip(places, times, velocities, strict=True):
        v += [f"{place},{t:.4f},{speed:.3f}" for t, speed in zip(row, speeds, strict=True)]
        h += [f"{name},{place},{t:.4f}" for name, t in zip(GENERATORS, row, strict=False)]
    Path("v.csv").write_text("\n".join(v))
    Path("h.csv").write_text("\n".join(h))


@pytest.fixture(autouse=True)
def files(seisproc):
    write_gather("in.sgy", line()[0])
    write_picks(TIMES[::2] + 0.005, VELOCITIES[::2] * 1.01, [1, 3])


def removal(name="out.sgy"):
    return gained_score(line()[0], read_gather(name).traces, line()[1])


def test_every_output(seisproc):
    gather, _, primaries = line()
    dead = np.arange(len(gather)) == 33
    write_gather("in.sgy", gather.with_traces(gather.traces * ~dead[:, None]))
    outputs = "--primaries p.sgy --image i.sgy --stack s.sgy"
    outputs += " --refined-velocity rv.csv --refined-horizons rh.csv"
    seisproc("lsjimp", "in.sgy", "out.sgy", *PICKED, *outputs.split(), *QUICK)
    assert not read_gather("out.sgy").traces[dead].any()
    assert error_db(read_gather("p.sgy").traces[dead], primaries[dead]) < -30

    image, stack = read_gather("i.sgy"), read_gather("s.sgy")
    middle = image[image.geometry.cdp == 2]
    np.testing.assert_allclose(middle.geometry.offset, np.arange(0, 1201, 40))
    assert set(abs(middle.traces).argmax(axis=1)) == {round(TIMES[1, 0] / 0.004)}
    assert stack.geometry.cdp.tolist() == [1, 2, 3]
    np.testing.assert_allclose(abs(stack.traces).argmax(axis=1) * 0.004, TIMES[:, 0], atol=0.003)

    write_gather("in.sgy", gather)
    seisproc(
        "lsjimp", "in.sgy", "again.sgy", "--velocity", "rv.csv", "--horizons", "rh.csv", *QUICK
    )
    assert removal("again.sgy") > 25


def test_the_report(seisproc):
    write_gather("in.sgy", line()[0][: len(OFFSETS)])
    seisproc("lsjimp", "in.sgy", "out.sgy", *PICKED, "--workers", "1")
    page = Path("out_qc/index.html").read_text()
    titles = "Images,Crosstalk,Data residual,Convergence,Picks over,Reflection coeff,Stacks,AVO"
    assert all(title in page for title in titles.split(","))
    found = [cmp["seabed time"] for cmp in report("out.sgy")["steps"][0]["gathers"]]
    np.testing.assert_allclose(found, TIMES[:1, 0], atol=0.001)


def test_the_radon_pass_is_reported_against_the_joint_model(seisproc):
    gather = line()[0]
    slow = np.hypot(1.45, gather.geometry.offset[:, None] / 1450)
    phase = (np.pi * 22 * (gather.times - slow)) ** 2
    stray = 0.2 * abs(gather.traces).max() * (1 - 2 * phase) * np.exp(-phase)
    write_gather("in.sgy", gather.with_traces((gather.traces + stray).astype(np.float32)))
    seisproc("lsjimp", "in.sgy", "joint.sgy", *PICKED, *QUICK, "--residual", "keep")
    seisproc("lsjimp", "in.sgy", "out.sgy", *PICKED, "--workers", "1")
    before, joint, after = (read_gather(f"{name}.sgy").traces for name in ("in", "joint", "out"))
    radon = energy(joint - after) / (energy(joint - after) + energy(before - joint))
    step = report("out.sgy")["steps"][0]
    assert radon > 0.02
    assert step["figures"]["radon_fraction"] == pytest.approx(radon, rel=0.01)
    assert f"Radon pass took {radon:.0%}" in " ".join(step["assumptions"])


def test_no_picks(seisproc):
    output = seisproc("lsjimp", "in.sgy", "out.sgy", *QUICK).output
    assert "velocities were scanned" in output
    assert "the seabed was picked" in output
    assert removal() > 20


def test_traces_in_shot_order(seisproc):
    gather, truth, _ = line()
    order = np.argsort(gather.geometry.source[:, 0], kind="stable")
    write_gather("in.sgy", gather[order])
    seisproc("lsjimp", "in.sgy", "out.sgy", *PICKED, *QUICK)
    assert gained_score(gather[order], read_gather("out.sgy").traces, truth[order]) > 25


def test_gathers_with_nmo(seisproc):
    gather, truth, _ = line()
    rows, velocity = gather.geometry.cdp == 2, VelocityFunction(TIMES[1], VELOCITIES[1])
    flat, wanted = (
        moveout.nmo(g[rows], velocity, 1.7) for g in (gather, gather.with_traces(truth))
    )
    write_gather("in.sgy", flat)
    write_picks(TIMES[1:2], VELOCITIES[1:2], [2])
    for options, least in ((PICKED, 20), ((), 6)):
        seisproc("lsjimp", "in.sgy", "out.sgy", "--nmo-applied", *options, *QUICK)
        after = read_gather("out.sgy").traces
        assert gained_score(flat, after, wanted.traces) > least
        assert not after[flat.traces == 0].any()


@pytest.mark.parametrize("mixed", [False, True])
def test_3d_picks(seisproc, mixed):
    earth, midpoints = layers(2, 4), grid([0.0, 100.0], [0.0, 100.0])
    gather, truth, _ = record(earth, cmp_gathers(midpoints, grid(OFFSETS, 100.0)))
    where = gather.geometry[:: len(OFFSETS)]
    places = [f"{i},{x}" for i, x in zip(where.inline, where.crossline, strict=True)]
    write_picks(*true_picks(earth, midpoints, 800), where.cdp)
    by_cdp = Path("v.csv").read_text()
    write_picks(*true_picks(earth, midpoints, 800), places, "inline,crossline")
    if mixed:
        Path("v.csv").write_text(by_cdp)
    write_gather("in.sgy", gather)
    seisproc("lsjimp", "in.sgy", "out.sgy", *PICKED, *QUICK)
    assert gained_score(gather, read_gather("out.sgy").traces, truth) > 25


def test_thin_gathers_pass_through(seisproc):
    gather = line()[0][: len(OFFSETS) + 2]
    write_gather("in.sgy", gather)
    result = seisproc("lsjimp", "in.sgy", "out.sgy", *PICKED, "--stack", "s.sgy", *QUICK)
    assert "left as they are" in result.output
    np.testing.assert_array_equal(read_gather("out.sgy").traces[-2:], gather.traces[-2:])


def test_stacked_data_are_refused(seisproc):
    write_gather("in.sgy", line()[0][np.array([0, 29, 58])])
    assert "prestack" in seisproc("lsjimp", "in.sgy", "out.sgy", *PICKED, *QUICK, status=1).output
    assert not Path("out.sgy").exists()


@pytest.mark.parametrize(
    ("time", "speed", "places", "words"),
    [
        (1000, 1, [1, 3], ["v.csv, line 2", "milliseconds", "divide them by 1000"]),
        (1, 1e-3, [1, 3], ["v.csv, line 2", "km/s", "multiply"]),
        (1, 3.281, [1, 3], ["v.csv, line 2", "ft/s", "0.3048"]),
        (1, 1, [103, 101], ["v.csv, line 6", "do not cover", "cdp 1 ", "Add picks"]),
        (5, 1, [1, 3], ["h.csv, line 2", "outside the record"]),
    ],
)
def test_bad_picks_name_the_file_line_and_remedy(seisproc, time, speed, places, words):
    write_picks(TIMES[::2] * time, VELOCITIES[::2] * speed, places)
    output = seisproc("lsjimp", "in.sgy", "out.sgy", *PICKED, status=1).output
    assert all(word in output for word in words), output


@pytest.mark.parametrize(
    ("horizons", "words"),
    [
        ("horizon,cdp,time\nseabed,1,0.53\nsalt,1,0.8", ["'top' is not", "salt (line 3)", "h.csv"]),
        ("horizon,cdp,time\nseabed,1,0.53\ntop,1,800", ["h.csv, line 3", "milliseconds"]),
        ("horizon,cdp,time\nseabed,1,0.53\ntop,1,0.8\ntop,1,0.9", ["line 4", "on line 3"]),
        ("horizon,cdp,time\nseabed,1,0.53\ntop,50,0.8\ntop,51,0.8", ["line 3", "top do not cover"]),
    ],
)
def test_bad_horizons(seisproc, horizons, words):
    Path("h.csv").write_text(horizons)
    output = seisproc("lsjimp", "in.sgy", "out.sgy", *PICKED, status=1).output
    assert all(word in output for word in words), output


def test_generators_need_horizons(seisproc):
    result = seisproc("lsjimp", "in.sgy", "out.sgy", "--generators", "salt", status=1)
    assert "--horizons" in result.output
