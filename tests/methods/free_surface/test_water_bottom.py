"""Shallow water behind a gap, raw shots, and one shot over dip, against the modeller."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from seisproc import notes
from seisproc.gather import Geometry, Water
from seisproc.methods import (
    deghost,
    match_model,
    match_prediction,
    mute_direct_wave,
    predict_surface_multiples,
)
from seisproc.methods.free_surface.series import SurfaceSettings, plane_waves
from seisproc.methods.free_surface.shallow import modelled_multiples, peglegs_if_ringing
from seisproc.methods.prepare.settings import PrepareSettings, WaterLayerSettings
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.prepare.water_layer import WaterLayer
from seisproc.segy.writer import write_gather
from seisproc.synth.acoustic import flat_acoustic
from seisproc.synth.dipping import dipping_acoustic
from seisproc.synth.model import MULTIPLES, Layer, thin_beds
from seisproc.synth.signals import add_noise, ricker
from tests.helpers import energy, error_db, report, score
from tests.methods.free_surface import shots

WAVELET = ricker(18, 0.004, delay=0.07)
GEOMETRY = Geometry.from_offsets(140 + 12.5 * np.arange(80), 6.0, 9.0)
RAW = {"direct": True, "source_ghost": True, "receiver_ghost": True}
DEPTH, REFLECTIVITY = 42.0, (1750 * 1850 - 1500 * 1000) / (1750 * 1850 + 1500 * 1000)


@cache
def shallow(source="point", depth=DEPTH, **events):
    beds = np.random.default_rng(0).normal(size=16)
    layers = [Layer(0, 1500, 1000), Layer(depth, 1750, 1850)]
    layers += [
        Layer(260 + 83 * n + 9 * b, 1850 + 30 * n, 2000 + 150 * b) for n, b in enumerate(beds)
    ]
    return flat_acoustic(
        layers, GEOMETRY, WAVELET, 450, replace(MULTIPLES, **events), source=source
    )


def steep(gather):
    """The reflections, without the guided waves ahead of them."""
    return gather.times * (gather.times > gather.geometry.offset[:, None] / 1300 + 0.15)


def removal(data, after, truth):
    weights = steep(data)
    return score(weights * data.traces, weights * after, weights * truth.traces)


@pytest.mark.parametrize("source", ["point", "line"])
@pytest.mark.parametrize("raw", [False, True])
def test_the_early_arrivals_give_the_water_layer_and_the_wavelet(source, raw):
    data = shallow(source, **RAW) if raw else shallow(source)
    fit = Shot.of(add_noise(data, WAVELET, 40, 0)).water_layer(source)
    assert (fit.ghosted, fit.direct) == (raw, raw)
    assert 750 * fit.layer.time == pytest.approx(DEPTH, abs=0.7)
    assert fit.layer.reflectivity == pytest.approx(REFLECTIVITY, abs=0.04)
    assert fit.layer.velocity == pytest.approx(1750, rel=0.015)
    omega = 2 * np.pi * np.arange(8.0, 40)
    assert error_db(fit.wavelet.spectrum(omega, 0.004), WAVELET.spectrum(omega, 0.004)) < -18


def test_deep_water_is_not_modelled():
    assert Shot.of(shots.shot(shots.STREAMER)[0]).water_layer("point") is None


@pytest.mark.parametrize("events", [{}, RAW], ids=["deghosted", "raw"])
def test_shallow_multiples_go_with_no_wavelet(events):
    data, truth = shallow(**events), shallow(surface_multiples=False, **events)
    with notes.collect() as said:
        reflections = mute_direct_wave(data)
        multiples = match_model(reflections, predict_surface_multiples(reflections), on_time=True)
    assert removal(data, data.traces - multiples, truth) > 18
    assert said.figures["water_depth"] == pytest.approx(DEPTH, abs=0.7)


def test_deghost_parts_the_direct_wave_from_a_shallow_water_bottom():
    with notes.collect():
        upgoing = deghost(shallow(**RAW))
    assert error_db(upgoing, shallow().traces) < -18


def test_peglegs_alone_give_the_layer_when_the_early_arrivals_are_lost():
    data, truth = shallow(), shallow(surface_multiples=False)
    muted = data.with_traces(data.traces * (data.times > GEOMETRY.offset[:, None] / 1300 + 0.12))
    with notes.collect() as said:
        multiples = predict_surface_multiples(muted)
    assert "its peglegs" in str(said.assumptions)
    assert said.figures["water_depth"] == pytest.approx(DEPTH, abs=2)
    assert removal(data, data.traces - multiples, truth) > 5


@pytest.mark.parametrize("seed", range(3))
def test_primaries_that_do_not_ring_are_not_taken_for_peglegs(seed):
    """Narrow-band traces can be made sparser by a filter that only reshapes their spectrum."""
    truth = shallow(surface_multiples=False)
    muted = truth.with_traces(truth.traces * (truth.times > GEOMETRY.offset[:, None] / 1300 + 0.12))
    shot = Shot.of(add_noise(muted[:: seed + 1], WAVELET, 20, seed))
    with notes.collect():
        waves = plane_waves(shot, "point", None, SurfaceSettings())
        assert peglegs_if_ringing(waves, shot) is None


def test_a_given_water_depth_starts_the_search(seisproc):
    """The record is too short for its peglegs to show."""
    data = shallow()
    write_gather(Path("in.sgy"), data.with_traces(data.traces[:, :140])[:40])
    assert "was modelled" not in seisproc("fsme", "in.sgy", "out.sgy", "--no-qc").output
    seisproc("fsme", "in.sgy", "out.sgy", "--water-depth", 45)
    assert "Water bottom" in Path("out_qc/index.html").read_text()
    (gather,) = report("out.sgy")["steps"][0]["gathers"]
    assert gather["water_depth"] == pytest.approx(DEPTH, abs=2)


@pytest.mark.parametrize("wavelet", [shots.WAVELET, None], ids=["given", "estimated"])
def test_ghosts_are_allowed_for_at_each_angle_and_left_in(wavelet):
    data, truth = shots.shot(shots.STREAMER, source_ghost=True, receiver_ghost=True)
    with notes.collect() as said:
        multiples = predict_surface_multiples(data, wavelet)
    assert score(data.traces, data.traces - multiples, truth) > 18
    assert "Ghosts were found" in str(said.assumptions)


@pytest.mark.parametrize("dip", [-4.0, 3.0])
def test_one_shot_over_a_dipping_water_bottom(dip):
    layers = [Layer(0, 1500, 1000), Layer(420, 1560, 2000, dip_x=dip)]
    geometry = Geometry.from_offsets(50 + 12.5 * np.arange(64), 6.0, 9.0)
    data, truth = (
        dipping_acoustic(layers, geometry, WAVELET, 550, replace(MULTIPLES, surface_multiples=on))
        for on in (True, False)
    )
    with notes.collect() as said:
        multiples = match_model(data, predict_surface_multiples(data), on_time=True)
    assert said.figures["water_bottom_dip"] == pytest.approx(dip, abs=0.3)
    assert energy(data.traces - multiples - truth.traces) < 0.05 * energy(
        data.traces - truth.traces
    )


def test_a_direct_wave_is_not_invented_in_very_shallow_water():
    ghosts = {"source_ghost": True, "receiver_ghost": True}
    for direct in (False, True):
        assert (
            Shot.of(shallow(depth=30.0, direct=direct, **ghosts)).water_layer("point").direct
            is direct
        )


def test_an_error_in_the_direct_wave_is_not_amplified_at_grazing_angles():
    wrong = replace(WAVELET, amplitudes=1.03 * WAVELET.amplitudes)
    with notes.collect():
        upgoing = deghost(shallow(**RAW), wavelet=wrong)
    assert error_db(upgoing, shallow().traces) < -18


def test_the_closed_loop_mends_a_wrong_gap_and_leaves_a_right_one():
    data, truth = shallow(depth=130.0), shallow(depth=130.0, surface_multiples=False)
    shot = Shot.of(data)
    right = shot.water_layer("point")
    wrong = replace(
        right,
        layer=replace(right.layer, reflectivity=0.75 * right.layer.reflectivity),
        wavelet=replace(right.wavelet, amplitudes=right.wavelet.amplitudes / 0.75),
    )

    def result(fit, **settings):
        with notes.collect():
            multiples = modelled_multiples(shot, fit, "point", None, SurfaceSettings(**settings))
        return removal(data, data.traces - multiples, truth)

    open_loop = {"least_lag": 100.0}
    assert result(wrong) > result(wrong, **open_loop) + 5
    assert result(right) > result(right, **open_loop) - 1


def test_the_closed_loop_finds_a_bed_that_the_gap_hides():
    """Its peglegs are on every trace, but it is recorded only at wide angles."""
    layers = [Layer(0, 1500, 1000), Layer(90, 1750, 1850), Layer(150, 1800, 2500)]
    layers += [Layer(700 + 190 * n, 1900 + 50 * n, 2100 + 500 * (n % 2)) for n in range(4)]
    geometry = Geometry.from_offsets(200 + 12.5 * np.arange(60), 6.0, 9.0)
    data, truth = (
        flat_acoustic(layers, geometry, WAVELET, 500, replace(MULTIPLES, surface_multiples=on))
        for on in (True, False)
    )
    shot = Shot.of(data)
    with notes.collect():
        closed, unclosed = (
            data.traces - predict_surface_multiples(shot, settings=SurfaceSettings(gap_terms=terms))
            for terms in (3, 0)
        )
    assert removal(data, closed, truth) > removal(data, unclosed, truth) + 2


def test_a_long_shot_with_guided_waves_gains_no_event_that_dips_backwards():
    """Its wavelet comes from an excerpt, and its direct wave's mute ends before the head waves."""
    layers = [Layer(0, 1500, 1000), Layer(260, 1750, 1900), Layer(520, 2600, 2300)]
    layers += [Layer(1500, 3000, 2500), Layer(3000, 3400, 2300)]
    geometry = Geometry.from_offsets(100 + 12.5 * np.arange(200), 6.0, 9.0)
    raw, truth = (
        flat_acoustic(layers, geometry, WAVELET, 1100, replace(MULTIPLES, **events))
        for events in (RAW, {"surface_multiples": False})
    )
    with notes.collect():
        shot = raw.with_traces(deghost(add_noise(raw, WAVELET, 60)))
        after = shot.traces - predict_surface_multiples(shot, settings=SurfaceSettings(excerpt=30))
    late = raw.times > 1.5 + geometry.offset[:, None] / 1000
    assert score(late * shot.traces, late * after, late * truth.traces) > 15


def test_ringing_water_with_no_gap_is_modelled_unless_it_dips():
    geometry = Geometry.from_offsets(25 + 12.5 * np.arange(48), 6.0, 9.0)
    dipping = [Layer(0, 1500, 1000), Layer(160, 1700, 2000, dip_x=-3.0), Layer(600, 2000, 2300)]
    flat = [Layer(0, 1500, 1000), Layer(60, 1750, 1900), Layer(400, 2000, 2300)]
    for layers, modeller in ((dipping, dipping_acoustic), (flat, flat_acoustic)):
        with notes.collect() as said:
            predict_surface_multiples(modeller(layers, geometry, WAVELET, 350, MULTIPLES))
        assert ("water_depth" in said.figures) == (layers is flat)


def test_a_slow_bed_under_the_water_bottom_is_found():
    layers = [Layer(0, 1500, 1000), Layer(35, 1640, 1850), Layer(95, 1850, 1900)]
    beds = np.random.default_rng(0).normal(size=16)
    layers += [
        Layer(260 + 83 * n + 9 * b, 1900 + 30 * n, 2000 + 150 * b) for n, b in enumerate(beds)
    ]
    data = flat_acoustic(layers, GEOMETRY, WAVELET, 450, replace(MULTIPLES, **RAW))
    layer = Shot.of(add_noise(data, WAVELET, 40, 0)).water_layer("point").layer
    velocities = np.array([layer.velocity, *layer.deeper])
    assert velocities[0] == pytest.approx(1640, rel=0.01)
    base = np.argmax(velocities > (1640 + 1850) / 2)
    assert base * layer.bed_time == pytest.approx(2 * 60 / 1640, rel=0.05)
    assert velocities[base + 1 : base + 4].mean() == pytest.approx(1850, rel=0.02)


def test_thin_beds_do_not_pass_for_a_tail_of_the_wavelet():
    """The ghosts cancel the guided waves' bass, so deghosting takes it from the wavelet."""
    layers = [Layer(0, 1500, 1000)]
    for unit in range(6):
        bed = Layer(35 + 100 * unit, 1700 + 55 * unit, 1850 + 40 * unit, q=150)
        layers += thin_beds(bed, 135 + 100 * unit, 20, 0.02, seed=unit)
    raw, truth = (
        flat_acoustic(layers, GEOMETRY, WAVELET, 300, replace(MULTIPLES, **events))
        for events in (RAW, {})
    )
    errors = []
    for beds in (0, WaterLayerSettings.beds):
        settings = PrepareSettings(water_layer=WaterLayerSettings(beds=beds))
        with notes.collect():
            errors.append(error_db(deghost(Shot.of(raw, settings=settings)), truth.traces))
    assert errors[1] < min(errors[0] - 6, -24)


def test_a_hard_bed_that_outshines_the_seabed_is_found():
    layers = [Layer(0, 1500, 1000), Layer(45, 1700, 1900), Layer(145, 2350, 2200)]
    layers += [Layer(245, 1820, 1930), Layer(600, 2100, 2100)]
    geometry, wavelet = (
        Geometry.from_offsets(125 + 12.5 * np.arange(44), 5, 8),
        ricker(25, 0.004, delay=0.06),
    )
    data = flat_acoustic(layers, geometry, wavelet, 260, replace(MULTIPLES, **RAW))
    at_once = PrepareSettings(water_layer=WaterLayerSettings(stages=()))
    assert Shot.of(data, settings=at_once).water_layer("point") is None
    fit = Shot.of(data).water_layer("point")
    assert fit.direct
    assert 750 * fit.layer.time == pytest.approx(45, abs=0.7)
    assert fit.layer.deeper[round(0.16 / fit.layer.bed_time)] == pytest.approx(2350, rel=0.03)


def test_the_derivatives_of_the_reflection_match_its_differences():
    k, omega = np.linspace(0, 0.2, 30), 2 * np.pi * np.linspace(0, 50, 20) - 3j
    x = np.array([0.05, 0.01, *np.log([1.8, 1700, 1800, 1650, 2000])])

    def layer(x):
        density, velocity, *deeper = np.exp(x[2:]).tolist()
        reflectivity = (density * velocity - 1500) / (density * velocity + 1500)
        return WaterLayer(float(x[0]), reflectivity, velocity, tuple(deeper), 0.02, float(x[1]))

    value, *derivatives = layer(x).linearised(k, omega, Water(), 15.0)
    assert error_db(value, layer(x).reflection(k, omega, Water(), 15.0)[1]) < -100
    for step, derivative in zip(2e-4 * np.eye(len(x)), derivatives, strict=True):
        more, less = (
            layer(at).reflection(k, omega, Water(), 15.0)[1] for at in (x + step, x - step)
        )
        assert error_db(derivative, (more - less) / 4e-4) < -55


def test_matching_does_not_move_a_pegleg_onto_its_primary():
    data, truth = shallow(), shallow(surface_multiples=False)
    poor = 0.3 * (data.traces - truth.traces)
    with notes.collect() as said:
        after = data.traces - match_prediction(data, poor)
    assert any("onto its primary" in line for line in said.assumptions)
    assert removal(data, after, truth) == pytest.approx(-20 * np.log10(0.7), abs=0.1)


def test_a_seabed_lighter_than_mud_is_not_believed():
    """The record is too short to show peglegs, and a wrong layer with ghosts fits its one event."""
    geometry = Geometry.from_offsets(-240 - 20.0 * np.arange(24), 6.0, 9.0)
    layers = [Layer(0, 1500, 1000), Layer(260, 1800, 2000), Layer(600, 2300, 2400)]
    data = dipping_acoustic(layers, geometry, ricker(10, 0.008, delay=0.12), 190, MULTIPLES)
    careless = PrepareSettings(water_layer=WaterLayerSettings(lightest=0))
    assert Shot.of(data, settings=careless).water_layer("point").ghosted
    assert Shot.of(data).water_layer("point") is None


def test_a_wrong_prediction_in_shallow_water_is_still_turned_down():
    data = shallow()
    wrong = np.random.default_rng(0).normal(size=data.traces.shape) * abs(data.traces)
    with notes.collect():
        removed = match_prediction(data, wrong.astype(np.float32))
    assert energy(removed) < 0.05 * energy(wrong)
