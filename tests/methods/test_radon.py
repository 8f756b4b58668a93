"""Radon demultiple against parabolas drawn in time, and against ray-traced multiples."""

from pathlib import Path

import numpy as np
import pytest

from seisproc import notes
from seisproc.gather import Gather, Geometry
from seisproc.methods.cmp.radon_transform import RadonSettings
from seisproc.methods.cmp.velocity import VelocityFunction
from seisproc.methods.radon import fit_radon
from seisproc.segy.survey import read_gather
from seisproc.segy.writer import write_gather
from seisproc.synth.dipping import dipping_acoustic, true_picks
from seisproc.synth.model import Events, Layer
from seisproc.synth.signals import ricker
from tests.helpers import error_db, report, score

SAMPLES = Path(__file__).parents[2] / "sample_data"
OFFSETS = 100 + 50.0 * np.arange(40)
PRIMARIES = [(0.5, 0.0, 1.0), (1.1, 0.0, 0.3), (1.5, -0.01, -0.2)]
MULTIPLES = [(1.1, 0.1, -0.5), (1.42, 0.25, 0.3)]


def parabolas(events, offsets=OFFSETS, interval=0.004, start=0.0):
    """An NMO-corrected gather of (time, moveout at the far offset, amplitude) events."""
    times = np.arange(start, 2.0, interval)
    shape = (offsets[:, None] / abs(offsets).max()) ** 2
    phases = [(a, (np.pi * 25 * (times - t - q * shape)) ** 2) for t, q, a in events]
    traces = sum(a * (1 - 2 * phase) * np.exp(-phase) for a, phase in phases)
    geometry = Geometry.from_positions([0, 0, 0], np.outer(offsets, [1, 0, 0]), cdp=1)
    return Gather(np.float32(traces + 1e-9), interval, geometry, start)


@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"interval": 0.002, "start": 0.3},
        {"interval": 0.006, "start": -0.2},
        {"offsets": np.random.default_rng(0).uniform(-2000, 2000, 50)},
        {"offsets": OFFSETS[::3]},
        {"offsets": -3.28 * OFFSETS},
    ],
    ids=["regular", "fine and delayed", "coarse", "random split", "low fold", "negative feet"],
)
def test_multiples_that_cross_primaries_are_modelled(layout):
    fit = fit_radon(parabolas(PRIMARIES + MULTIPLES, **layout), nmo_applied=True)
    assert error_db(fit.multiples, parabolas(MULTIPLES, **layout).traces) < -25


def test_primaries_alone_are_left_alone():
    gather = parabolas(PRIMARIES)
    fit = fit_radon(gather, nmo_applied=True)
    assert error_db(gather.traces - fit.multiples, gather.traces) < -40


def test_slow_events_no_stronger_than_the_primaries_scatter_are_kept():
    dense = [(t, 0.0, (-1) ** n) for n, t in enumerate(np.arange(0.4, 2, 0.07))]
    weak, strong = (1.1, 0.15, 0.3), (1.6, 0.15, 5.0)
    gather, settings = parabolas([*dense, weak, strong]), RadonSettings(scatter=0.4)
    found = fit_radon(gather, nmo_applied=True, settings=settings).multiples
    assert error_db(found, parabolas([strong]).traces) < -18
    assert abs(found[:, gather.times < 1.35]).max() < 0.03


def test_the_panel_peaks_at_an_events_time_moveout_and_amplitude():
    fit = fit_radon(parabolas([(1.2, 0.2, 1.0)]), nmo_applied=True, first_multiple=0.9)
    moveout, time = np.unravel_index(fit.envelope.argmax(), fit.envelope.shape)
    assert (fit.moveouts[moveout], fit.times[time]) == pytest.approx((0.2, 1.2), abs=0.012)
    assert fit.envelope[:, time].sum() == pytest.approx(1, abs=0.2)


def test_mutes_are_kept_and_do_not_spoil_the_fit():
    gather = parabolas(PRIMARIES + MULTIPLES)
    live = gather.times > OFFSETS[:, None] / 1400
    fit = fit_radon(gather.with_traces(gather.traces * live), nmo_applied=True)
    assert not fit.multiples[~live].any()
    assert error_db(fit.multiples, parabolas(MULTIPLES).traces * live) < -18


@pytest.mark.parametrize("scale", [1e-20, 1e20])
def test_the_result_does_not_depend_on_the_units(scale):
    gather = parabolas(PRIMARIES + MULTIPLES)
    plain, scaled = (
        fit_radon(gather.with_traces(gather.traces * s), nmo_applied=True).multiples / s
        for s in (1, scale)
    )
    assert error_db(scaled, plain) < -60


def test_high_resolution_beats_least_squares_on_ray_traced_peglegs():
    layers = [
        Layer(0, 1500, 1000),
        Layer(450, 1900, 1900),
        Layer(900, 2300, 2200),
        Layer(1600, 2700, 2400),
    ]
    truth, gather = (
        dipping_acoustic(
            layers, Geometry.from_offsets(0.6 * OFFSETS), ricker(25, 0.004), 500, events
        )
        for events in (Events(), Events(surface_multiples=True))
    )
    velocity = VelocityFunction(*(row[0] for row in true_picks(layers, np.zeros((1, 3)), 900)))
    sparse, damped = (
        score(
            gather.traces,
            gather.traces - fit_radon(gather, velocity, method=m).multiples,
            truth.traces,
        )
        for m in ("high-resolution", "least-squares")
    )
    assert damped > 10
    assert sparse > damped + 5


@pytest.mark.parametrize(
    ("gather", "message"),
    [
        (parabolas(PRIMARIES)[:3], "fewer than 6 offsets"),
        (parabolas([(1.5, 0, 1)]), "end before their first multiple"),
    ],
)
def test_a_gather_that_cannot_be_fitted_is_passed_over_with_a_warning(gather, message):
    with pytest.warns(notes.ProcessingWarning, match=message):
        assert fit_radon(gather, nmo_applied=True) is None


def test_command_takes_its_cut_at_the_reference_offset(seisproc):
    write_gather("in.sgy", parabolas(PRIMARIES + MULTIPLES))
    options = ["--nmo-applied", "--cut", "0.7", "--reference-offset", "4100", "--no-qc"]
    seisproc("radon", "in.sgy", "out.sgy", *options)
    kept = parabolas([*PRIMARIES, MULTIPLES[0]])
    assert error_db(read_gather("out.sgy").traces, kept.traces) < -30


def test_command_reads_picks_and_plots_the_panel(seisproc):
    gathers = read_gather(SAMPLES / "cmps.sgy")
    write_gather("in.sgy", gathers[gathers.geometry.cdp == 3])
    seisproc("radon", "in.sgy", "out.sgy", "--velocity", str(SAMPLES / "cmps_velocity.csv"))
    assert "Parabolic Radon" in Path("out_qc/index.html").read_text()
    assert "twice the water bottom" in " ".join(report(Path("out.sgy"))["steps"][0]["assumptions"])


@pytest.mark.parametrize(
    ("options", "message"),
    [(["--cut", "80"], "milliseconds"), (["--moveouts", "0.1,0.5"], "from the primaries")],
)
def test_command_refuses_moveouts_that_cannot_be_meant(seisproc, options, message):
    write_gather("in.sgy", parabolas(PRIMARIES))
    assert message in seisproc("radon", "in.sgy", "out.sgy", *options, status=2).output


def test_command_refuses_a_file_without_moveout(seisproc):
    write_gather("in.sgy", parabolas(PRIMARIES)[:2])
    result = seisproc("radon", "in.sgy", "out.sgy", "--nmo-applied", status=1)
    assert "fewer than 6 offsets" in result.output


def test_command_says_when_nmo_applied_contradicts_the_data(seisproc):
    gathers = read_gather(SAMPLES / "cmps.sgy")
    write_gather("raw.sgy", gathers[gathers.geometry.cdp == 3])
    write_gather("flat.sgy", parabolas(PRIMARIES + MULTIPLES))
    Path("v.csv").write_text("cdp,time,velocity\n1,0.5,1500\n1,2,2000")

    def said(*arguments):
        return seisproc("radon", *arguments, "--velocity", "v.csv", "--no-qc").output

    assert "add --nmo-applied" in said("flat.sgy", "a.sgy")
    assert "leave out --nmo-applied" in said("raw.sgy", "b.sgy", "--nmo-applied")
    assert "--nmo-applied" not in said("raw.sgy", "c.sgy")
