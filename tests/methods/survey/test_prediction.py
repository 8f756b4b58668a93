"""The predictions against modelled multiples."""

from dataclasses import replace

import numpy as np
import pytest

from seisproc.errors import InputError
from seisproc.gather import Geometry
from seisproc.methods import (
    RegularisationSettings,
    predict_internal_multiples,
    predict_surface_multiples,
)
from seisproc.methods.internal.absorption import Absorption
from seisproc.methods.survey.differential_moveout import Recorded, Stations
from seisproc.methods.survey.plan import Plan
from seisproc.methods.survey.predict import predict_in_tiles
from seisproc.methods.survey.series import InternalSeries, SurfaceSeries
from seisproc.methods.survey.settings import Blending
from seisproc.methods.survey.tile import Predictor
from seisproc.methods.survey.tiling import Tiling, peak_memory
from seisproc.methods.survey.velocities import scan_moveout
from seisproc.synth.acoustic import flat_acoustic
from seisproc.synth.layouts import grid, towed
from seisproc.synth.model import Layer
from tests.helpers import energy, error_db
from tests.methods.survey.earths import (
    EVENTS,
    LINE,
    WAVELET,
    central,
    central_score,
    layers,
    line,
    model,
)

SERIES = {"fsme": SurfaceSeries(), "ima": InternalSeries()}


def removed_db(gather, truth, series, wavelet=WAVELET, **options):
    multiples = predict_in_tiles(gather, series, wavelet=wavelet, **options)
    return central_score(gather, gather.traces - multiples, truth)


@pytest.mark.parametrize("source", ["point", "line"])
@pytest.mark.parametrize(("command", "least"), [("fsme", 25), ("ima", 13)])
def test_multiples_of_a_dipping_line_are_removed_with_no_matching(command, least, source):
    assert removed_db(*line(command, source=source), SERIES[command], source=source) > least


@pytest.mark.parametrize(("command", "most"), [("fsme", -25), ("ima", -18)])
def test_on_a_flat_earth_2d_agrees_with_1d(command, most):
    gather, _ = line(command, dip=0.0)
    # One shot must make up in offset for what a line gets from its neighbours.
    shot, _ = model(command, Geometry.from_offsets(-40 - 20.0 * np.arange(70), 6, 9), layers())
    predict = predict_surface_multiples if command == "fsme" else predict_internal_multiples
    flat, dipping = predict(shot, WAVELET), predict(gather, WAVELET, earth="2d")[LINE.shot == 18]
    assert error_db(dipping[:18], flat[:18]) < most


@pytest.mark.parametrize("command", SERIES)
def test_tiled_agrees_with_untiled_on_every_shot(command):
    geometry = towed(grid(40.0 * np.arange(-35, 35), 0, 6), grid(-40 - 40.0 * np.arange(10), 0, 9))
    gather, _ = model(command, geometry, layers(2.0), samples=140)
    series, shots = SERIES[command], geometry.shot
    counts = [
        len(Tiling(geometry, Plan.of(geometry, 1, 1.12, 0.1, 25, aperture), series, 140).cut())
        for aperture in (None, 3000)
    ]
    assert counts == [2, 1]
    tiled, whole = (
        predict_in_tiles(gather, series, wavelet=WAVELET, top=25, aperture=aperture)
        for aperture in (None, 3000)
    )
    assert max(error_db(tiled[shots == n], whole[shots == n]) for n in np.unique(shots)) < -25


@pytest.mark.parametrize("dip_y", [0.0, -7.0])
def test_the_scan_finds_the_seabeds_dip_and_its_velocity(dip_y):
    shots = grid(60.0 * np.arange(-4, 9), 120.0 * np.arange(-2, 3))
    swath = towed(shots, grid(-40.0 * np.arange(1, 13), [-30, 30]))
    geometry, dimensions = (swath, 2) if dip_y else (LINE, 1)
    earth = layers(6.0, dip_y)[:2]
    gather, _ = model("ima", geometry, earth, samples=120, start=0.13)
    plan = Plan.of(geometry, dimensions, 0.96, 0.1, 25)
    stations = Stations(*plan.frame.stations(geometry))
    recorded = Recorded(gather.traces, stations, np.zeros(len(gather)))
    moveout = scan_moveout(recorded, 0.008, plan, plan.grid_around(stations.source))
    node = moveout.grid.nearest(-plan.frame.origin[None, :dimensions])[0]
    gradient = np.tan(np.radians([6.0, dip_y]))
    sines, sample = gradient / np.sqrt(1 + gradient @ gradient), round(2 * 220 / 1500 / 0.008)
    np.testing.assert_allclose(moveout.slopes[node, :, sample] * 1500 / 2, sines, atol=0.003)
    velocity = 1500 / np.sqrt(1 - sines[0] ** 2)
    assert moveout.sloth[node, sample] ** -0.5 == pytest.approx(velocity, rel=0.01)


def test_sparse_shots_over_a_steep_seabed():
    geometry = towed(grid(80.0 * np.arange(-8, 13), 0, 6), grid(-60 - 20.0 * np.arange(28), 0, 9))
    earth = [layers()[0], replace(layers(12.0)[1], top=380)]
    gather, truth = model("fsme", geometry, earth)
    assert removed_db(gather, truth, SurfaceSeries()) > 35
    # Few neighbours rely on the scan: with no event picked the seabed is flat.
    few = RegularisationSettings(on_a_line=Blending(4, 1.0, 0.25, 0.0))
    assert removed_db(gather, truth, SurfaceSeries(), settings=few) > 31
    unscanned = replace(few, least_semblance=np.inf)
    multiples = predict_surface_multiples(gather, WAVELET, earth="2d", regularisation=unscanned)
    assert central_score(gather, gather.traces - multiples, truth) < 28


@pytest.mark.parametrize(("command", "most"), [("fsme", -28), ("ima", -18)])
def test_nothing_comes_back_from_the_edges_or_grows_at_the_end_in_shallow_water(command, most):
    earth = [Layer(0, 1500, 1000), Layer(90, 1750, 1800), Layer(400, 2000, 2000)]
    offsets, shots = -100 - 25.0 * np.arange(32), 30
    shot = Geometry.from_offsets(offsets, 6, 9)
    one, wanted = (
        flat_acoustic(earth, shot, WAVELET, 400, events, source="line")
        for events in EVENTS[command]
    )
    geometry = towed(grid(25.0 * np.arange(shots), 0, 6), grid(offsets, 0, 9))
    gather = replace(one, traces=np.tile(one.traces, (shots, 1)), geometry=geometry)
    predicted = predict_in_tiles(gather, SERIES[command], wavelet=WAVELET, source="line")
    true, late = one.traces - wanted.traces, one.times > 1.6
    error = predicted.reshape(shots, *true.shape)[shots // 2] - true
    assert 10 * np.log10(energy(error[:, late]) / energy(true)) < most


def test_reciprocity_allows_for_a_cable_that_is_deeper_than_the_source():
    geometry = towed(grid(40.0 * np.arange(-10, 20), 0, 5), grid(-40 - 20.0 * np.arange(28), 0, 25))
    earth = [layers()[0], replace(layers(12.0)[1], top=330)]
    gather, truth = model("fsme", geometry, earth, source="line")
    # Both at their mean depth give 22 dB.
    assert removed_db(gather, truth, SurfaceSeries(), source="line") > 23.5


def test_bearing_direction_and_trace_order_do_not_matter():
    gather, _ = line("fsme")
    turn = np.array([[-0.6, -0.8, 0], [0.8, -0.6, 0], [0, 0, 1]])
    ends = (xyz @ turn + [5e5, 6e6, 0] for xyz in (LINE.source, LINE.receiver))
    order = np.random.default_rng(1).permutation(len(gather))
    moved = replace(gather, geometry=Geometry.from_positions(*ends, shot=LINE.shot))[order]
    plain, turned = (predict_in_tiles(g, SurfaceSeries(), wavelet=WAVELET) for g in (gather, moved))
    rows = central(gather)[order]
    assert error_db(turned[rows], plain[order][rows]) < -30


def test_missing_shots_dead_traces_a_slanted_cable_and_a_delay():
    shots = np.delete(grid(40.0 * np.arange(-14, 22), 0, 6), [12, 19], axis=0)
    geometry = towed(shots, grid(-40 - 20.0 * np.arange(28), 0, np.linspace(6, 30, 28)))
    gather, truth = model("fsme", geometry, layers(4.0), samples=145, start=0.12)
    live = np.random.default_rng(2).random(len(gather)) > 0.05
    gather = replace(gather, geometry=replace(geometry, live=live))
    gather, truth = gather.with_traces(gather.traces * live[:, None]), truth * live[:, None]
    assert removed_db(gather, truth, SurfaceSeries()) > 22


@pytest.mark.parametrize(("command", "least"), [("fsme", 15), ("ima", 12)])
def test_without_a_wavelet(command, least):
    assert removed_db(*line(command), SERIES[command], wavelet=None) > least


def test_generators_choose_the_downward_reflector():
    gather, truth = line("ima")
    assert removed_db(gather, truth, InternalSeries(generators=(0.1, 0.45))) > 13
    below = predict_in_tiles(gather, InternalSeries(generators=(0.52, 0.7)), wavelet=WAVELET)
    assert energy(below[central(gather)]) < 0.01 * energy((gather.traces - truth)[central(gather)])


def test_q_strengthens_the_prediction_by_the_loss_above_the_generator():
    gather, _ = line("ima", dip=0.0)
    trace, q = np.argmax(central(gather)), 40.0
    plain, compensated = (
        abs(np.fft.rfft(predict_in_tiles(gather, series, wavelet=WAVELET)[trace]))[13]
        for series in (InternalSeries(), InternalSeries(absorption=Absorption.constant(q)))
    )
    hertz, seabed = 13 / (160 * 0.008), 2 * 220 / 1500
    assert compensated / plain == pytest.approx(np.exp(2 * np.pi * hertz * seabed / q), rel=0.07)


def test_each_shot_may_have_its_own_wavelet():
    gather, truth = line("fsme")
    plan = Plan.of(LINE, 1, 1.28, 0.1, 30)
    gains = np.where(LINE.shot % 2, 1, -3)[:, None]

    def wavelets(shot):
        return replace(WAVELET, amplitudes=WAVELET.amplitudes * (1 if shot % 2 else -3))

    predictor = Predictor(plan, SurfaceSeries(), wavelets)
    multiples = predictor.predict(gather.with_traces(gather.traces * gains), LINE.live).traces
    assert central_score(gather, gather.traces - multiples / gains, truth) > 25


def test_tiles_shrink_to_the_budget_and_own_each_trace_once():
    geometry = towed(grid(25.0 * np.arange(300)), grid(-100 - 12.5 * np.arange(240)))
    tiling = Tiling(geometry, Plan.of(geometry, 1, 6.0, 0.05, 60), InternalSeries(), 1500)
    free = tiling.cut()
    budget = 0.8 * peak_memory(free, 2)
    tight = tiling.cut(budget, workers=2)
    assert len(tight) > len(free)
    assert peak_memory(tight, 2) <= budget
    owned = np.concatenate([rows[own] for rows, own in map(tiling.rows, tight)])
    np.testing.assert_array_equal(np.sort(owned), np.arange(len(geometry)))


def test_no_wavelet_is_fitted_to_records_that_end_before_their_multiples():
    gather, primaries = model("fsme", LINE, layers(0.0), samples=56)
    assert error_db(gather.traces, primaries) < -40
    with pytest.raises(InputError, match="end before their first multiple"):
        predict_surface_multiples(gather, earth="2d")
