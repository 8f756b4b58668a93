"""What prepares a recorded gather for the transform."""

import numpy as np
import pytest

from seisproc import notes
from seisproc.gather import Water
from seisproc.methods.prepare.band import measure_band
from seisproc.methods.prepare.denoise import denoise, is_noisy
from seisproc.methods.prepare.direct_wave import mute_direct_wave
from seisproc.methods.prepare.filled_side import kriging
from seisproc.methods.prepare.near_offsets import near_traces
from seisproc.methods.prepare.plane_waves import decompose
from seisproc.methods.prepare.shot import Shot
from seisproc.numerics.wavenumber import banded_product
from seisproc.synth.signals import add_noise
from tests.helpers import assert_adjoint, error_db, score
from tests.methods.free_surface.shots import FROM_ZERO, STREAMER, WAVELET, shot

GHOSTS = {"source_ghost": True, "receiver_ghost": True}
PERIOD = 1 / 15


def test_band_of_a_wave_packet():
    t = 0.004 * np.arange(-500, 500)
    band = measure_band(np.sin(2 * np.pi * 25 * t) * np.exp(-((t / 0.4) ** 2)), 0.004)
    assert band.period == pytest.approx(1 / 25, rel=0.01)
    assert 25 < band.top(40) < 30


@pytest.mark.parametrize("source", ["point", "line"])
def test_plane_waves_sum_to_the_recorded_traces(source):
    data, _ = shot(FROM_ZERO, source)
    waves = decompose(data[4:], source, top=60, decay=5)
    # The last period of the record is faded.
    assert error_db(waves.restore(waves.amplitudes)[:, :-15], data.traces[4:, :-15]) < -45


def test_the_near_offset_gap_is_filled():
    data, _ = shot(FROM_ZERO)
    filled = near_traces(data[7:], FROM_ZERO[:7], Water(), PERIOD)
    assert error_db(filled[:, :-10], data.traces[:7, :-10]) < -40


def test_a_gap_wider_than_the_water_is_deep_is_filled():
    data, _ = shot(FROM_ZERO, depth=50.0)
    filled = near_traces(data[6:], FROM_ZERO[:6], Water(), PERIOD)
    assert error_db(filled, data.traces[:6]) < -20


def test_swell_does_not_hide_the_first_arrival():
    data, _ = shot(STREAMER)
    swell = np.float32(0.5 * data.traces.std() * np.sin(2 * np.pi * data.times))
    clean, rough = (data.with_traces(data.traces + n * swell) for n in (0, 1))
    onsets = [Shot.of(gather).first_arrival for gather in (clean, rough)]
    assert onsets[1] == pytest.approx(onsets[0], abs=PERIOD / 4)


@pytest.mark.parametrize("count", [90, 91])
def test_kriging_interpolates_a_wave_and_has_its_transpose_for_adjoint(count):
    rng = np.random.default_rng(count)
    x, grid = 10.0 * np.arange(count) + rng.uniform(0, 4, count), 4.0 * np.arange(200)
    matrix = kriging(x, grid, 10.0)
    wave = banded_product(matrix, np.cos(0.1 * x)[:, None])
    assert error_db(wave, np.cos(0.1 * grid)[:, None]) < -60
    ends = rng.normal(size=(count, 2)), rng.normal(size=(len(grid), 2))
    assert_adjoint(lambda v: banded_product(matrix, v), lambda v: matrix.T @ v, *ends)


@pytest.mark.parametrize("samples", [299, 300])
def test_a_clean_gather_passes_the_noise_filter_whole(samples):
    traces = np.tile(np.random.default_rng(0).normal(size=samples).astype(np.float32), (96, 1))
    passed = denoise(traces, 15.0, 0.004 * np.arange(samples), Water(), 10, 125)
    assert error_db(passed[:30], traces[:30]) < -40


def test_noise_is_found_and_weakened():
    data, _ = shot(FROM_ZERO)
    noisy, period = add_noise(data, WAVELET, 15, 0).traces, PERIOD / data.interval
    assert is_noisy(noisy, period)
    assert not is_noisy(data.traces, period)
    assert score(noisy, denoise(noisy, 15.0, data.times, Water(), period, 60), data.traces) > 5


@pytest.mark.parametrize("offsets", [FROM_ZERO, STREAMER])
def test_the_direct_wave_is_muted(offsets):
    raw, _ = shot(offsets, depth=350.0, direct=True, **GHOSTS)
    reflections, _ = shot(offsets, depth=350.0, **GHOSTS)
    with notes.collect() as said:
        muted = mute_direct_wave(raw)
    assert score(raw.traces, muted.traces, reflections.traces) > 20
    assert "direct wave" in said.assumptions[0]


@pytest.mark.parametrize("depth", [32.0, 40.0])
def test_the_reverberations_of_very_shallow_water_are_not_muted(depth):
    raw, reflections = (
        shot(STREAMER + 30, depth=depth, direct=on, **GHOSTS)[0] for on in (True, False)
    )
    with notes.collect():
        assert error_db(mute_direct_wave(raw).traces, reflections.traces) < -30


@pytest.mark.parametrize("depth", [60.0, 110.0, 170.0, 260.0])
@pytest.mark.parametrize("snr", [100, 10])
def test_a_seabed_is_never_muted_for_a_direct_wave(depth, snr):
    data = add_noise(shot(STREAMER[:40], depth=depth)[0], WAVELET, snr, 0)
    with notes.collect():
        assert mute_direct_wave(data) is data
    assert depth < 100 or not Shot.of(data).has_direct_wave
