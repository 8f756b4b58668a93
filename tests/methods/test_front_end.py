"""What a shot measures on itself, and the repairs that predictions and deghosting rest on."""

from dataclasses import replace

import numpy as np
import pytest

from seisproc import notes
from seisproc.gather import Gather, Geometry
from seisproc.methods import (
    DeghostSettings,
    PrepareSettings,
    Shot,
    deghost,
    predict_surface_multiples,
)
from seisproc.methods.prepare.filled_side import FilledSide
from tests.helpers import energy, error_db
from tests.methods.free_surface.shots import FROM_ZERO, STREAMER, WAVELET, shot

OFFSETS = 100 + 12.5 * np.arange(96)
TIMES = 0.004 * np.arange(500)
DELAY, PERIOD = 0.04, 0.04

pytestmark = pytest.mark.filterwarnings("ignore::seisproc.notes.ProcessingWarning")


def event(t0, size=1.0, velocity=1500.0):
    """A Ricker pulse along a hyperbola, with spherical spreading."""
    arrivals = np.hypot(t0, OFFSETS / velocity)[:, None]
    phase = (np.pi * (TIMES - arrivals - DELAY) / PERIOD) ** 2
    return size * (1 - 2 * phase) * np.exp(-phase) / arrivals


def direct_wave():
    """The sea surface makes it fall as the square of the offset."""
    return event(0.0) * 20 / OFFSETS[:, None]


def shot_of(traces):
    return Shot.of(Gather(traces.astype(np.float32), 0.004, Geometry.from_offsets(OFFSETS)))


def burst(rows):
    noise = np.zeros((len(OFFSETS), len(TIMES)))
    noise[rows] = 10 * np.sin(2 * np.pi * 90 * TIMES) * np.exp(-(((TIMES - 0.3) / 0.1) ** 2))
    return noise


@pytest.mark.parametrize("seabed", [0.1, 0.8])
@pytest.mark.parametrize("trouble", ["none", "noise", "burst"])
def test_the_water_bottom_is_picked(seabed, trouble):
    traces = event(seabed) + event(seabed + 0.3, 1.5, 1800)
    hiss = np.random.default_rng(0).normal(0, 0.06 * traces.max(), traces.shape)
    found = shot_of(traces + {"none": 0, "noise": hiss, "burst": burst([1, 2])}[trouble])
    assert np.median(found.water_bottom()) == pytest.approx(seabed + DELAY, abs=PERIOD / 2)
    assert seabed - PERIOD / 4 < found.first_arrival < seabed + DELAY + PERIOD / 4


def test_the_water_bottom_is_picked_behind_a_stronger_direct_wave():
    found = shot_of(direct_wave() + event(0.8))
    assert np.median(found.water_bottom()) == pytest.approx(0.8 + DELAY, abs=PERIOD / 4)
    assert found.first_breaks[:20] == pytest.approx(OFFSETS[:20] / 1500, abs=DELAY)


def test_a_burst_does_not_move_the_dominant_period():
    clean = event(0.8)
    assert shot_of(clean + burst([6, 7, 12])).period == pytest.approx(shot_of(clean).period, 0.1)


def test_the_mute_is_lifted_gradually_and_spares_a_head_wave():
    phase = (np.pi * (TIMES - 0.25 - OFFSETS[:, None] / 2500) / PERIOD) ** 2
    head_wave = 0.2 * (1 - 2 * phase) * np.exp(-phase) * (OFFSETS[:, None] > 1000)
    mute = shot_of(direct_wave() + event(0.3) + head_wave).direct_wave_mute
    assert energy(head_wave * mute) > 0.9 * energy(head_wave)
    assert abs(np.diff(mute[40:], axis=0)[:, TIMES > 0.6]).max() < 0.7
    assert np.sum((mute[:, 100] > 0.05) & (mute[:, 100] < 0.95)) > 10


def test_reflections_above_a_strong_one_are_not_taken_for_water():
    layers = sum(event(t0, 0.25) for t0 in np.arange(0.15, 0.75, 0.05))
    found = shot_of(direct_wave() + layers + event(0.8, 1.5))
    assert energy(found.muted.traces[:, TIMES < 0.7]) > 0.9 * energy(layers[:, TIMES < 0.7])


def test_each_repair_is_listed_and_a_clean_shot_needs_none():
    traces = event(0.5) + event(1.1, 0.5, 2000)
    assert shot_of(traces).denoised()[1] == []
    traces[20] *= -1
    traces[40] *= 0.01
    traces[60] += np.random.default_rng(0).normal(size=len(TIMES))
    with notes.collect():
        repairs = shot_of(traces + burst([75])).denoised()[1]
    found = {repair.fault: repair.rows.tolist() for repair in repairs}
    assert found == {"reversed": [20], "weak": [40], "noisy": [60], "burst": [75]}


@pytest.mark.parametrize(("wired", "predicted"), [(0.01, 0), (-1, -1)])
def test_a_bad_channel_spoils_no_prediction_and_gets_its_own(wired, predicted):
    data, _ = shot(STREAMER)
    expected, traces = predict_surface_multiples(data, WAVELET), data.traces.copy()
    traces[15] *= wired
    expected[15] *= predicted
    with notes.collect():
        found = predict_surface_multiples(data.with_traces(traces), WAVELET)
    assert error_db(found, expected) < -35


def test_a_wide_hole_is_filled_and_recorded_traces_are_kept():
    data, _ = shot(FROM_ZERO)
    kept = np.r_[:30, 34 : len(data)]
    side = FilledSide(data[kept], Shot.of(data), 60.0)
    np.testing.assert_allclose(side.distances, FROM_ZERO)
    np.testing.assert_array_equal(side.traces[kept], data.traces[kept])
    assert error_db(side.traces[30:34], data.traces[30:34]) < -15


def test_a_shot_is_measured_once_and_other_traces_afresh():
    found = shot_of(event(0.5))
    assert Shot.of(found).band is found.band
    assert found.first_arrival < 0.6 < found.with_traces(event(0.8)).first_arrival


def test_settings_reach_the_methods():
    traces = event(0.5) + event(1.1, 0.5, 2000)
    traces[40] *= 0.2
    found = shot_of(traces).with_depths(6, 9)
    with notes.collect() as said:
        usual = deghost(replace(found, settings=PrepareSettings(outlier=100)), source="line")
        assert "noisy_offsets" not in said.figures
        damped = deghost(found, source="line", settings=DeghostSettings(longest_wave=2))
    assert said.figures["noisy_offsets"] == [OFFSETS[40]]
    assert energy(damped) < 0.9 * energy(usual)
