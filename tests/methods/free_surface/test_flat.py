"""Flat-earth prediction against the modeller and a closed form."""

from dataclasses import replace

import numpy as np
import pytest

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Gather, Geometry, Wavelet
from seisproc.methods.free_surface.flat import predict_multiples
from seisproc.methods.multiples import predict_surface_multiples
from seisproc.synth.signals import add_noise
from tests.helpers import energy, error_db, score
from tests.methods.free_surface.shots import (
    FROM_ZERO,
    SAMPLES,
    STREAMER,
    WAVELET,
    shot,
    varied_shot,
)
from tests.properties import assert_well_behaved

JITTER = np.random.default_rng(0).uniform(-4, 4, len(STREAMER))


def removal(data, truth, wavelet=WAVELET, source="point", **options):
    multiples = predict_multiples(data, wavelet, source, **options)
    return score(data.traces, data.traces - multiples, truth)


@pytest.mark.parametrize("source", ["point", "line", "plane"])
def test_a_known_wavelet_removes_every_order(source):
    data, truth = shot(np.zeros(2) if source == "plane" else FROM_ZERO, source)
    with notes.collect() as said:
        assert removal(data, truth, source=source) > 45
    assert not said.warnings


def test_a_line_source_prediction_has_the_wrong_amplitude_for_a_point_source():
    """Lin (2016), chapter 2."""
    data, truth = shot(FROM_ZERO)
    true = energy(data.traces - truth)
    with notes.collect() as said:
        point, line = (energy(predict_multiples(data, WAVELET, s)) for s in ("point", "line"))
    assert np.sqrt(point / true) == pytest.approx(1, abs=0.01)
    assert np.sqrt(line / true) < 0.02
    assert "source=" in said.warnings[0]


@pytest.mark.parametrize("order", [1, 2, 3])
def test_a_cut_series_removes_its_own_orders_and_alters_the_next(order):
    """One reflector r gives r, -r^2, r^3..., and n terms leave r, then n zeros, then -r^(n + 2)."""
    r, gap = 0.4, 50
    spikes = np.zeros(SAMPLES)
    spikes[gap::gap] = -((-r) ** np.arange(1, 6))
    trace = np.convolve(spikes, WAVELET.amplitudes)[:SAMPLES].astype(np.float32)
    wavelet = Wavelet(WAVELET.amplitudes, WAVELET.interval)
    gather = Gather(trace[None], WAVELET.interval, Geometry.from_offsets([0.0]))
    left = trace - predict_multiples(gather, wavelet, "plane", order=order)[0]
    peaks = left[gap + np.argmax(WAVELET.amplitudes) :: gap] / WAVELET.amplitudes.max()
    assert peaks[: order + 2] == pytest.approx([r, *[0] * order, -(r ** (order + 2))], abs=1e-3)


@pytest.mark.parametrize(
    ("offsets", "options", "least"),
    [
        pytest.param(STREAMER, {}, 40, id="near-offset gap"),
        pytest.param(STREAMER, {"depth": 50.0}, 35, id="shallow water behind a gap"),
        pytest.param(-STREAMER[::-1], {}, 40, id="negative offsets"),
        pytest.param(STREAMER + JITTER, {}, 35, id="uneven offsets"),
        pytest.param(np.delete(STREAMER, [2, 20, 21, 22, 23, 60]), {}, 30, id="missing channels"),
        pytest.param(np.repeat(STREAMER, 2), {}, 40, id="twin channels"),
        pytest.param(STREAMER[::2], {}, 35, id="aliased"),
        pytest.param(15.0 * np.arange(-30, 100) + 4, {}, 30, id="lopsided split spread"),
        pytest.param(STREAMER, {"start": 0.24}, 35, id="delay"),
        pytest.param(STREAMER, {"start": -0.12}, 40, id="early start"),
        pytest.param(STREAMER, {"cable": np.linspace(8, 20, 100)}, 20, id="slanted cable"),
    ],
)
def test_gathers_as_recorded(offsets, options, least):
    assert removal(*shot(offsets, **options)) > least


def test_each_side_of_a_split_spread_predicts_its_own_multiples():
    sides = shot(-STREAMER, depth=300.0), shot(STREAMER)
    traces = np.concatenate([data.traces for data, _ in sides])
    geometry = Geometry.from_offsets(np.append(-STREAMER, STREAMER), 6.0, 9.0)
    truth = np.concatenate([truth for _, truth in sides])
    assert removal(Gather(traces, WAVELET.interval, geometry), truth) > 35


def test_trace_order_and_units_do_not_matter():
    data, _ = shot(STREAMER)
    multiples = predict_multiples(data, WAVELET)
    order = np.random.default_rng(1).permutation(len(data))
    for scale in (1e-12, 1e12):
        wavelet = replace(WAVELET, amplitudes=scale * WAVELET.amplitudes)
        other = predict_multiples(data[order].with_traces(scale * data.traces[order]), wavelet)
        assert error_db(other / scale, multiples[order]) < -50


def test_noise_does_not_focus_at_zero_offset():
    data, truth = shot(STREAMER)
    noisy = add_noise(data, WAVELET, 20, 0)
    error = predict_multiples(noisy, WAVELET) - (data.traces - truth)
    assert energy(error) < 0.2 * energy(noisy.traces - data.traces)


def test_least_energy_finds_the_wavelet():
    with notes.collect() as said:
        assert removal(*shot(STREAMER), wavelet=None) > 20
    assert "least energy" in said.assumptions[0]


@pytest.mark.parametrize("scale", [-1, 1e-3, 1e3])
def test_a_wavelet_in_other_units_is_calibrated_or_reported(scale):
    data, truth = shot(STREAMER)
    wavelet = replace(WAVELET, amplitudes=scale * WAVELET.amplitudes)
    with notes.collect() as said:
        assert removal(data, truth, wavelet, calibrate=True) > 20
        predict_multiples(data, wavelet)
    assert "refitted" in said.warnings[0]
    assert "wavelet's scale" in said.warnings[1]


def test_hopeless_aliasing_is_reported():
    with notes.collect() as said:
        predict_multiples(shot(STREAMER)[0][::6], WAVELET)
    assert "not predicted" in said.warnings[0]


def test_silence_predicts_silence():
    data, _ = shot(STREAMER)
    assert not predict_multiples(data.with_traces(0 * data.traces)).any()


def test_bad_input():
    data, _ = shot(STREAMER)
    with pytest.raises(InputError, match="at least 4 different offsets"):
        predict_multiples(data[:3], WAVELET)
    with pytest.raises(InputError, match="order of 1 or more"):
        predict_surface_multiples(data, WAVELET, order=0)
    with pytest.raises(InputError, match="no energy"):
        predict_multiples(data, Wavelet(np.zeros(9), data.interval))
    with pytest.raises(InputError, match="too many wavelengths"):
        predict_multiples(replace(data, geometry=Geometry.from_offsets(STREAMER + 5e6)), WAVELET)


@pytest.mark.parametrize("source", ["point", "plane"])
@pytest.mark.parametrize("wavelet", [None, WAVELET], ids=["estimated", "calibrated"])
def test_a_record_that_ends_before_the_first_multiple_keeps_its_primaries(source, wavelet):
    data = shot(np.zeros(2) if source == "plane" else FROM_ZERO, source)[0]
    short = data.with_traces(data.traces[:, data.times < 0.7])
    with notes.collect() as said:
        multiples = predict_multiples(short, wavelet, source, calibrate=True)
    assert energy(multiples) < 1e-6 * energy(short.traces)
    assert wavelet or "end before their first multiple" in said.warnings[0]


def test_a_record_that_ends_before_the_shot_has_no_multiples():
    data = shot(FROM_ZERO)[0]
    early = replace(data, traces=data.traces[:, 70:90], start=-1.0)
    assert not predict_multiples(early, WAVELET).any()


@pytest.mark.parametrize("seed", range(4))
def test_properties(seed):
    drawn, data, _, quiet = varied_shot(seed)
    assert_well_behaved(lambda g, _: g.traces - predict_multiples(g), data, drawn.scale, quiet)


def test_a_short_record_over_a_shallow_seabed_does_not_blow_up_at_its_end():
    """An estimated inverse wavelet that advanced the seabed past time zero would wrap round."""
    data, truth = shot(FROM_ZERO[:60], "line", depth=70.0)
    # As processed data: the pulse is centred on its arrival.
    cut = np.s_[:, 17:130]
    data, truth = data.with_traces(data.traces[cut]), truth[cut]
    left = data.traces - predict_multiples(data, None, "line")
    assert score(data.traces, left, truth) > 6
    assert energy((left - truth)[:, -20:]) < energy((data.traces - truth)[:, -20:])


def test_wide_angle_multiples_do_not_come_back_from_beyond_the_cable():
    """They would cross the gather backwards and focus on the nearest traces, late."""
    data, truth = shot(FROM_ZERO, depth=120.0)
    error = data.traces - predict_multiples(data, WAVELET) - truth
    corner = np.s_[:20, -100:]
    assert energy(error[corner]) < 1e-3 * energy((data.traces - truth)[corner])


def test_nothing_is_predicted_before_the_first_multiple():
    data, _ = shot(STREAMER, depth=400.0)
    multiples = predict_multiples(add_noise(data, WAVELET, 20, 0))
    assert not multiples[:, data.times < 0.7].any()
    assert multiples.any()
