"""The ground-roll command on the sample shot."""

from pathlib import Path

import pytest

from seisproc.segy.survey import read_gather
from tests.helpers import report, score

SAMPLES = Path(__file__).parents[3] / "sample_data"
VZ, VX = SAMPLES / "land_vz.sgy", SAMPLES / "land_vx.sgy"


def test_two_components_with_nothing_known(seisproc):
    outputs = ["--vx-output", "vx.sgy", "--p-output", "p.sgy", "--s-output", "s.sgy"]
    result = seisproc("ground-roll", VZ, "up.sgy", "--vx", VX, *outputs)
    before, after, truth = (
        read_gather(Path(path)) for path in (VZ, "up.sgy", SAMPLES / "land_reflections.sgy")
    )
    assert score(*(g.traces[5:] * g.times for g in (before, after, truth))) > 45
    assert all(read_gather(Path(name)).traces.any() for name in outputs[1::2])
    assert "Green's theorem" in result.output
    shot = report("up.sgy")["steps"][0]["gathers"][0]
    assert (shot["vp"], shot["vs"]) == pytest.approx((700, 400), rel=0.005)


def test_one_component_says_which_method_ran(seisproc):
    assert "half-space" in seisproc("ground-roll", VZ, "out.sgy", "--no-qc").output


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--vp", "400", "--vs", "700"], "No solid has"),
        (["--vp", "700"], "--vp and --vs go together"),
        (["--p-output", "p.sgy"], "--p-output needs the horizontal component"),
        (["--vx", VX, "--tx", VX], "--tx and --tz go together"),
        (["--vx", VX, "--tx", VX, "--tz", VZ], "--density"),
    ],
)
def test_bad_options(seisproc, options, message):
    assert message in seisproc("ground-roll", VZ, "out.sgy", *options, status=2).output
