"""Shot gathers, through the Python API and the commands."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Geometry, Wavelet
from seisproc.methods.internal.flat import attenuate, eliminate
from seisproc.methods.internal.series import InternalRequest, attenuator
from seisproc.methods.internal.settings import InternalSettings
from seisproc.methods.internal.tau_p import to_tau_p
from seisproc.segy.survey import read_gather
from seisproc.segy.writer import write_gather, write_wavelet
from seisproc.steps.eliminate import Eliminate
from seisproc.synth.acoustic import flat_acoustic
from seisproc.synth.dipping import dipping_acoustic
from seisproc.synth.layouts import grid, towed
from seisproc.synth.model import PRIMARIES, Events, Layer
from seisproc.synth.signals import air_gun, ricker
from tests.helpers import energy, report, score

EARTH = [
    Layer(0, 1500, 1000),
    Layer(220, 1700, 1900),
    Layer(400, 2300, 2500),
    Layer(720, 2000, 1800),
]
WAVELET = ricker(22, 0.004, delay=0.06)
SPREADS = {
    "full": np.arange(120) * 12.5,
    "towed": -np.delete(75 + np.arange(114) * 12.5, [9, 30, 31]),
    "split": np.random.default_rng(0).permutation(np.r_[-110:-2, 3:60]) * 12.5,
}


@cache
def shot(spread="full", source="point", start=0.0, bubble=False):
    """The data and their primaries."""
    at, wavelet = (
        Geometry.from_offsets(SPREADS[spread], 6, 9),
        air_gun(22, 0.004) if bubble else WAVELET,
    )
    return [
        flat_acoustic(EARTH, at, wavelet, 450, events, source=source, start=start)
        for events in (Events(internal_multiples=True), PRIMARIES)
    ]


def removal(data, primaries, model, offsets=(0, 500)):
    distance = abs(data.geometry.offset)[:, None]
    inside = (offsets[0] <= distance) & (distance <= offsets[1]) & (data.times < data.times[-40])
    return score(data.traces[inside], (data.traces - model)[inside], primaries.traces[inside])


@pytest.mark.parametrize(
    ("spread", "source", "start"),
    [("full", "point", 0), ("full", "line", 0), ("towed", "point", 0), ("split", "point", 0.2)],
)
def test_shots_as_recorded(spread, source, start):
    data, primaries = shot(spread, source, start)
    assert removal(data, primaries, attenuate(data, WAVELET, InternalRequest(source))) > 10
    eliminated = eliminate(data, WAVELET, InternalRequest(source)).multiples
    assert removal(data, primaries, eliminated) > 20
    assert removal(data, primaries, eliminated, offsets=(500, 1500)) > 10


def test_multiples_at_wide_angles_are_eliminated_where_no_reflection_is_total():
    earth = [EARTH[0], Layer(150, 1520, 1900), Layer(330, 1540, 1200), Layer(500, 1500, 2000)]
    at = Geometry.from_offsets(np.arange(240) * 12.5, 6, 9)
    data, primaries = (
        flat_acoustic(earth, at, WAVELET, 600, events)
        for events in (Events(internal_multiples=True), PRIMARIES)
    )
    eliminated = eliminate(data, WAVELET, InternalRequest()).multiples
    # Here the first multiple arrives at 45 to 55 degrees.
    assert removal(data, primaries, eliminated, offsets=(1000, 1450)) > 15


def test_a_line_source_prediction_has_the_wrong_amplitude_on_point_source_data():
    data, primaries = shot()
    sizes = {}
    for source in ("point", "line"):
        settings = InternalRequest(source)
        b1 = to_tau_p(data, WAVELET, source, settings.water, None)
        model = b1.restore(attenuator(b1, settings).multiples)
        sizes[source] = np.sqrt(energy(model[:30]) / energy((data.traces - primaries.traces)[:30]))
    assert 0.7 < sizes["point"] < 1
    assert sizes["line"] < 0.01


@pytest.mark.parametrize("bubble", [False, True])
def test_without_a_wavelet(bubble):
    data, primaries = shot("towed", bubble=bubble)
    assert removal(data, primaries, attenuate(data, None, InternalRequest())) > 7
    assert removal(data, primaries, eliminate(data, None, InternalRequest()).multiples) > 8


def test_a_short_spread_is_warned_of():
    with notes.collect() as said:
        attenuate(shot()[0][:25], WAVELET, InternalRequest())
    assert "spread is too short" in said.warnings[0]


def test_generators_fade_before_their_critical_angle():
    found = eliminate(shot()[0], WAVELET, InternalRequest())
    b1, weights = found.b1, found.prediction.eliminated
    seabed, deep = (weights[:, np.searchsorted(b1.times, time)] for time in (0.22, 0.9))
    assert deep[b1.sines < 0.3].min() > 0.95
    assert deep[b1.sines > 1500 / 2300 + 0.05].max() < 0.1
    assert seabed[b1.sines < 0.6].min() > 0.95


def test_the_seabed_method_on_a_shot():
    data, primaries = shot()
    with notes.collect() as said:
        model = eliminate(data, WAVELET, InternalRequest(), "seabed").multiples
    assert said.figures["seabed_reflectivity"] == pytest.approx(1730 / 4730, abs=0.01)
    assert removal(data, primaries, model) > 15


@pytest.fixture
def files(seisproc):
    write_gather("in.sgy", shot("towed")[0])
    write_wavelet("wavelet.sgy", WAVELET)


def command_removal():
    data, primaries = shot("towed")
    return removal(data, primaries, data.traces - read_gather(Path("out.sgy")).traces)


def test_a_long_record_is_predicted_only_in_the_band_that_lasts():
    data, _ = shot("towed")

    def pulse(cycles):
        request = InternalRequest(settings=InternalSettings(cycles=cycles))
        return eliminate(data, WAVELET, request).b1.pulse.peak

    assert pulse(100) == pytest.approx(0.85 * 100 / data.times[-1] / 2.45, rel=0.02)
    assert pulse(2) == pulse(1) > 0.8 * pulse(100)


@pytest.mark.usefixtures("files")
class TestCommands:
    def test_eliminate_with_its_qc(self, seisproc):
        options = ["--earth", "1d", "--wavelet", "wavelet.sgy", "--subtract", "direct"]
        seisproc("eliminate", "in.sgy", "out.sgy", *options)
        assert command_removal() > 20
        step = report("out.sgy")["steps"][0]
        assert not step["warnings"]
        assert 0.3 / 1500 < step["gathers"][0]["widest_slowness"] < 1 / 1700
        assert "Eliminator" in Path("out_qc/index.html").read_text()

    @pytest.mark.parametrize("command", ["ima", "eliminate"])
    def test_with_no_options(self, seisproc, command):
        result = seisproc(command, "in.sgy", "out.sgy", "--no-qc")
        assert command_removal() > 8
        assert "With no --wavelet" in result.output

    def test_a_q_table_of_no_absorption_changes_nothing(self, seisproc):
        Path("q.csv").write_text("time,q\n0,1e6\n0.3,2e6\n")
        options = ["--wavelet", "wavelet.sgy", "--subtract", "direct", "--no-qc"]
        seisproc("ima", "in.sgy", "out.sgy", *options)
        plain = command_removal()
        seisproc("ima", "in.sgy", "out.sgy", "--q", "q.csv", *options)
        assert command_removal() == pytest.approx(plain, abs=0.05)

    @pytest.mark.parametrize("command", ["ima", "eliminate"])
    def test_added_energy_is_warned_of_with_its_cause(self, seisproc, command):
        write_wavelet("small.sgy", Wavelet(WAVELET.amplitudes / 1.65, 0.004, WAVELET.start))
        options = ["--wavelet", "small.sgy", "--subtract", "direct", "--q", "20", "--no-qc"]
        result = seisproc(command, "in.sgy", "out.sgy", *options)
        assert energy(read_gather(Path("out.sgy")).traces) > energy(shot("towed")[0].traces)
        assert "Subtraction added energy" in result.output
        assert "too small for the data, --q is too low" in result.output

    def test_a_prediction_that_does_not_line_up_is_not_subtracted(self, seisproc):
        data, primaries = shot("towed")
        write_gather("in.sgy", data.with_traces(1.1 * primaries.traces - 0.1 * data.traces))
        result = seisproc("ima", "in.sgy", "out.sgy", "--wavelet", "wavelet.sgy", "--no-qc")
        assert "Nothing was subtracted" in result.output
        assert np.array_equal(*(read_gather(Path(f"{name}.sgy")).traces for name in ("in", "out")))

    @pytest.mark.parametrize(
        ("options", "status", "message"),
        [
            ("--seabed-vp 1800", 2, "go together"),
            ("--generators 1,0.5", 2, "two rising times"),
            ("--generators 400,900", 1, "in seconds"),
            ("--epsilon 40", 1, "in seconds"),
            ("--q 0.01", 2, "Give Q itself"),
            ("--q bad.csv", 1, "Times must rise"),
            ("--earth 2d", 1, "only one shot position"),
        ],
    )
    def test_bad_options(self, seisproc, options, status, message):
        Path("bad.csv").write_text("time,q\n1,100\n0.5,80\n")
        result = seisproc("eliminate", "in.sgy", "out.sgy", *options.split(), status=status)
        assert message in result.output
        assert not Path("out.sgy").exists()


@pytest.mark.parametrize("first", ["fsme", "deghost"])
def test_a_job_hands_on_the_fitted_wavelet_even_when_it_resumes(seisproc, monkeypatch, first):
    raw = {"direct": True, "source_ghost": True, "receiver_ghost": True}
    events = Events(
        internal_multiples=True, **(raw if first == "deghost" else {"surface_multiples": True})
    )
    write_gather("in.sgy", flat_acoustic(EARTH, shot("towed")[0].geometry, WAVELET, 450, events))
    Path("job.yaml").write_text(f"input: in.sgy\noutput: out.sgy\nsteps: [{first}, eliminate]\n")
    with monkeypatch.context() as patch:
        patch.setattr(Eliminate, "prepare", Mock(side_effect=InputError("Stopped", "Resume")))
        seisproc("run", "job.yaml", status=1)
    assert "already done" in seisproc("run", "job.yaml").output
    step = report("out.sgy")["steps"][1]
    assert any("earlier step" in line for line in step["assumptions"])
    with notes.collect() as true:
        eliminate(shot("towed")[0], WAVELET, InternalRequest())
    returned = step["gathers"][0]["returned_energy"]
    assert returned == pytest.approx(true.figures["returned_energy"], rel=0.05)


def test_eliminate_warns_of_a_dipping_seabed(seisproc):
    earth = [EARTH[0], Layer(220, 1700, 1900, dip_x=8)]
    line = towed(grid(np.arange(5) * 100.0, 0, 6), grid(-50 - np.arange(24) * 12.5, 0, 9))
    write_gather("in.sgy", dipping_acoustic(earth, line, WAVELET, 200, PRIMARIES))
    result = seisproc("eliminate", "in.sgy", "out.sgy", "--earth=1d", "--no-qc", "--workers=1")
    assert "The seabed dips by about 8 degrees" in result.output


def test_a_record_that_ends_before_the_shot_has_no_multiples():
    assert not attenuate(replace(shot()[0], start=-10.0), WAVELET, InternalRequest()).any()


@pytest.mark.parametrize(("first", "searched"), [("deghost", False), ("fsme", True)])
def test_bursts_are_sought_again_only_if_no_earlier_step_took_them_out(seisproc, first, searched):
    events = Events(internal_multiples=True, source_ghost=True, receiver_ghost=True)
    write_gather("in.sgy", flat_acoustic(EARTH, shot("towed")[0].geometry, WAVELET, 300, events))
    Path("job.yaml").write_text(f"input: in.sgy\noutput: out.sgy\nsteps: [{first}, ima]\n")
    seisproc("run", "job.yaml")
    assert ("burst_fraction" in report("out.sgy")["steps"][1]["gathers"][0]) == searched
