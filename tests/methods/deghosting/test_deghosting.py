"""Deghosting against the layered modeller and against rays."""

from dataclasses import replace

import numpy as np
import pytest

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Gather, Geometry, Water
from seisproc.methods.deghosting.calibration import calibrate_vz
from seisproc.methods.deghosting.deghosting import Deghosting
from seisproc.methods.deghosting.notches import fit_notches, vertical_spectrum
from seisproc.methods.deghosting.profile import cables
from seisproc.methods.deghosting.recording import depth_correction
from seisproc.methods.deghosting.shot import deghost
from seisproc.synth.acoustic import flat_acoustic
from seisproc.synth.layouts import grid, towed
from seisproc.synth.model import GHOSTED, MULTIPLES, RAW, Layer, thin_beds
from seisproc.synth.signals import add_noise, air_gun, ricker
from tests.helpers import error_db
from tests.methods.deghosting.shots import (
    SPLIT,
    STREAMER,
    UPGOING,
    WAVELET,
    dual_sensor,
    gain,
    shot,
)

RANDOM = np.random.default_rng(0)
SLANT = np.linspace(8, 24, len(STREAMER))


@pytest.mark.parametrize(
    ("offsets", "depth", "options", "least"),
    [
        pytest.param(STREAMER, 12, {}, (35, 45), id="streamer"),
        pytest.param(STREAMER, 12, {"source": "line"}, (35, 40), id="line source"),
        pytest.param(-RANDOM.permutation(STREAMER), 12, {}, (35, 45), id="reversed and shuffled"),
        pytest.param(np.delete(STREAMER, [4, 20, 21, 40]), 12, {}, (30, 33), id="missing traces"),
        pytest.param(STREAMER + RANDOM.uniform(-2, 2, 64), 12, {}, (30, 33), id="uneven"),
        pytest.param(np.repeat(STREAMER, 2), 12, {}, (35, 45), id="every trace twice"),
        pytest.param(SPLIT, 12, {}, (30, 35), id="split"),
        pytest.param(SPLIT[abs(SPLIT) > 50], 12, {}, (28, 33), id="split with a gap"),
        pytest.param(STREAMER, 12, {"start": 0.2}, (35, 45), id="delayed"),
        pytest.param(STREAMER, 12 + 0.4 * np.sin(STREAMER / 80), {}, (28, 33), id="wandering"),
        pytest.param(STREAMER, SLANT, {}, (33, 35), id="slanted"),
        pytest.param(np.zeros(3), [8, 14, 20], {"source": "plane"}, (30, 50), id="plane wave"),
    ],
)
def test_both_ghosts_go_from_gathers_as_recorded(offsets, depth, options, least):
    pressure, vz, truth = dual_sensor(offsets, depth, **options)
    deghosting = Deghosting(options.get("source", "point"))
    assert gain(pressure, deghosting.hydrophones(pressure), truth) > least[0]
    assert gain(pressure, deghosting.dual_sensor(pressure, vz), truth) > least[1]


def test_vz_removes_the_receiver_ghost_almost_exactly():
    pressure, vz, _ = dual_sensor(STREAMER - 75, 20)
    up = Deghosting(side="receiver").dual_sensor(pressure, vz)
    assert gain(pressure, up, shot(STREAMER - 75, 20, UPGOING)) > 60


@pytest.mark.parametrize("depth", [12, SLANT], ids=["level", "slanted"])
def test_the_source_ghost_can_go_alone(depth):
    pressure = shot(STREAMER, depth)
    truth = shot(STREAMER, depth, replace(GHOSTED, source_ghost=False))
    assert gain(pressure, Deghosting(side="source").hydrophones(pressure), truth) > 35


def rays(offsets, depths, sources):
    """Pressure and Vz of point sources (x, depth, strength) in endless water."""
    times, geometry = 0.004 * np.arange(260), Geometry.from_offsets(offsets, 6.0, depths)
    fields = np.zeros((2, len(offsets), len(times)))
    for x, z, strength in sources:
        r = np.hypot(offsets - x, depths - z)[:, None]
        lag = times - r / 1500 - 0.08
        u = np.pi * 18 * lag
        pulse, integral = (1 - 2 * u**2) * np.exp(-(u**2)), lag * np.exp(-(u**2))
        fields[0] += strength * pulse / r
        fields[1] += strength * (pulse / 1500 + integral / r) * (depths - z)[:, None] / (1e3 * r**2)
    return [Gather(field.astype(np.float32), 0.004, geometry) for field in fields]


def test_greens_theorem_needs_no_flat_sea_or_cable():
    offsets = 6.25 * np.arange(-80, 81)
    depths = 35 + 8 * np.sin(2 * np.pi * offsets / 350 + 0.5)
    reflection = [(40, 500, 1.0)]
    from_a_rough_sea = [(0, -480, -0.6), (-60, -530, -0.5)]
    pressure, vz = rays(offsets, depths, reflection + from_a_rough_sea)
    up = Deghosting(side="receiver").dual_sensor(pressure, vz)
    assert gain(pressure, up, rays(offsets, depths, reflection)[0]) > 35


@pytest.mark.parametrize("depths", [np.full(64, 15.0), SLANT], ids=["level", "slanted"])
def test_hydrophones_follow_a_dipping_reflector(depths):
    reflection = (250, 700, 1.0)
    pressure, _ = rays(STREAMER, depths, [reflection, (250, -700, -1.0)])
    up = Deghosting(side="receiver").hydrophones(pressure)
    assert gain(pressure, up, rays(STREAMER, depths, [reflection])[0]) > 25


@pytest.mark.parametrize("apart", [5, -5])
def test_over_and_under_cables_stand_in_for_vz(apart):
    pressure, other = shot(STREAMER, 25), shot(STREAMER, 25 + apart)
    up = Deghosting(side="receiver").over_under(pressure, other)
    assert gain(pressure, up, shot(STREAMER, 25, UPGOING)) > 40


def test_cables_at_one_depth_are_refused():
    pressure = shot(STREAMER, 25)
    with pytest.raises(InputError, match="meet or cross"):
        Deghosting().over_under(pressure, pressure)


@pytest.mark.parametrize(("depth", "datum"), [(20, 5.0), (12, 25.0), (SLANT, 10.0)])
def test_the_field_moves_to_a_datum(depth, datum):
    pressure, vz, _ = dual_sensor(STREAMER, depth)
    deghosting, truth = Deghosting(datum=datum), shot(STREAMER, datum, MULTIPLES)
    assert gain(pressure, deghosting.hydrophones(pressure), truth) > 30
    assert gain(pressure, deghosting.dual_sensor(pressure, vz), truth) > 38


def test_outgoing_waves_are_followed_past_their_aliasing():
    offsets, wavelet = 50 + 25.0 * np.arange(60), ricker(22, 0.004, delay=0.07)
    pressure, vz, _ = dual_sensor(offsets, 15, wavelet=wavelet)
    up = Deghosting(side="receiver").dual_sensor(pressure, vz)
    assert gain(pressure, up, shot(offsets, 15, UPGOING, wavelet=wavelet)) > 38


@pytest.mark.parametrize("depth", [12, SLANT], ids=["level", "slanted"])
def test_damping_follows_the_noise(depth):
    clean, truth = shot(STREAMER, depth), shot(STREAMER, depth, MULTIPLES)
    for decibels, least in ((40, 26), (15, 10)):
        noisy = add_noise(clean, WAVELET, decibels)
        assert gain(noisy, Deghosting().hydrophones(noisy), truth) > least


def test_swell_is_not_amplified_beyond_the_signal():
    pressure, _, truth = dual_sensor(STREAMER, 12)
    swell = np.sin(2 * np.pi * 1.5 * pressure.times + 3 * np.sin(STREAMER / 150)[:, None])
    noisy = pressure.with_traces(pressure.traces + 0.3 * pressure.traces.std() * swell)
    assert gain(noisy, Deghosting().hydrophones(noisy), truth) > 5


def test_a_wrong_depth_fills_the_notch_and_does_not_ring():
    pressure, _, truth = dual_sensor(STREAMER, 24)
    with notes.collect() as said:
        result = Deghosting().hydrophones(pressure.with_depths(None, 23))
    assert said.figures["notch_fill"][0] > 0.01
    assert gain(pressure, result, truth) > 14


def test_the_gain_can_be_limited():
    pressure = shot(np.zeros(1), 12, source="plane")
    free, limited = (
        Deghosting("plane", max_boost=boost).hydrophones(pressure)
        for boost in (None, 20 * np.log10(2))
    )
    low = np.fft.rfftfreq(pressure.samples, 0.004) < 4
    before, free, limited = (
        np.linalg.norm(np.fft.rfft(x[0] * np.hanning(x.size))[low])
        for x in (pressure.traces, free, limited)
    )
    assert limited < 2 * before < free


@pytest.mark.parametrize("scale", [1e-12, 1e9])
def test_the_result_scales_with_the_data(scale):
    pressure = add_noise(shot(STREAMER, 12), WAVELET, 30)
    expected = Deghosting().hydrophones(pressure)
    scaled = Deghosting().hydrophones(pressure.with_traces(pressure.traces * scale)) / scale
    assert abs(scaled - expected).max() < 1e-3 * abs(expected).max()


@pytest.mark.parametrize(("depth", "error"), [(20, 0), (20, 1), (SLANT, 0)])
def test_the_scale_of_vz_comes_from_the_pressure(depth, error):
    pressure, vz, _ = dual_sensor(STREAMER, depth)
    pressure = pressure.with_depths(None, pressure.geometry.receiver_depth + error)
    fit = calibrate_vz(pressure, vz.with_traces(-4e5 * vz.traces))
    assert fit.scale == pytest.approx(-1 / 4e5, rel=0.005)
    assert fit.coherence > 0.99


def test_depths_come_from_the_notches():
    wavelet = ricker(50, 0.002, delay=0.035)
    recorded = shot(STREAMER[:16] - 50, 15, wavelet=wavelet, samples=600)
    fit = fit_notches(*vertical_spectrum(recorded))
    assert (fit.source_depth, fit.receiver_depth) == pytest.approx((6, 15), rel=0.02)
    deghosted = shot(STREAMER[:16] - 50, 15, MULTIPLES, wavelet=wavelet, samples=600)
    fit = fit_notches(*vertical_spectrum(deghosted))
    assert (fit.source_depth, fit.receiver_depth) == (None, None)


def test_streamers_are_told_apart_but_a_split_spread_is_whole():
    three = towed(grid([0.0]), grid(-STREAMER, [-50.0, 0.0, 50.0]))
    assert [np.ptp(three.receiver[rows, 1]) for rows in cables(three)] == [0, 0, 0]
    assert len(cables(Geometry.from_offsets(SPLIT[abs(SPLIT) > 100]))) == 1


def rumble(gather, top, size, seed=0):
    """Noise below about `top` Hz, `size` times the gather's rms."""
    hertz = np.fft.rfftfreq(2 * gather.samples, gather.interval)
    white = np.random.default_rng(seed).normal(size=(len(gather), 2 * gather.samples))
    noise = np.fft.irfft(np.fft.rfft(white) / (1 + (hertz / top) ** 4))[:, : gather.samples]
    return size * gather.traces.std() / noise.std() * noise


@pytest.mark.parametrize("depth", [12, SLANT], ids=["level", "slanted"])
def test_noisy_geophones_give_way_to_the_pressure(depth):
    pressure, vz, truth = dual_sensor(STREAMER, depth)
    pressure, vz = add_noise(pressure, WAVELET, 50), vz.with_traces(vz.traces + rumble(vz, 10, 1))
    with notes.collect() as said:
        result = Deghosting().dual_sensor(pressure, vz)
    assert gain(pressure, result, truth) > 25
    assert said.figures["vz_noisy_below"] > 15
    assert calibrate_vz(pressure, vz).scale == pytest.approx(1, rel=0.03)


@pytest.mark.parametrize("depth", [12, SLANT], ids=["level", "slanted"])
def test_noisy_channels_are_rebuilt_from_their_neighbours(depth):
    pressure, truth = shot(STREAMER, depth), shot(STREAMER, depth, MULTIPLES)
    bad = np.isin(np.arange(len(pressure)), [9, 30, 31])
    noisy = pressure.with_traces(pressure.traces + bad[:, None] * rumble(pressure, 20, 5))
    with notes.collect() as said:
        result = Deghosting().hydrophones(noisy)
    assert said.figures["noisy_offsets"] == STREAMER[bad].tolist()
    assert gain(pressure, result, truth) > 30


@pytest.mark.parametrize("depth", [12, SLANT], ids=["level", "slanted"])
def test_the_sea_may_reflect_less_than_all(depth):
    ghosted, up = shot(STREAMER, depth), shot(STREAMER, depth, UPGOING)
    pressure = up.with_traces(up.traces + 0.85 * (ghosted.traces - up.traces))
    result = Deghosting(side="receiver", sea_reflectivity=0.85).hydrophones(pressure)
    assert gain(pressure, result, up) > 35


def test_aliased_waves_do_not_ring_at_the_higher_notches():
    offsets, wavelet = 100 + 25.0 * np.arange(48), ricker(40, 0.002, delay=0.04)
    options = {"wavelet": wavelet, "samples": 700, "seabed": 500}
    pressure, truth = (shot(offsets, 20, events, **options) for events in (GHOSTED, UPGOING))
    assert gain(pressure, Deghosting(side="receiver").hydrophones(pressure), truth) > 8


@pytest.mark.parametrize("error", [0.0, 1.0, -0.75])
def test_a_common_error_in_depth_is_found(error):
    pressure = shot(STREAMER, 24).with_depths(None, 24 + error)
    assert depth_correction([pressure], "point", Water()) == pytest.approx(-error, abs=0.2)


def test_a_depth_is_not_moved_to_where_its_notch_is_out_of_the_band():
    """Noise fills the notch at every depth whose notch can be seen."""
    layers = [Layer(0, 1500, 1000), *thin_beds(Layer(80, 1750, 1900), 800, 40, 0.02, seed=0)]
    geometry = Geometry.from_offsets(110 + 12.5 * np.arange(64), 6, 9)
    clean = flat_acoustic(layers, geometry, air_gun(22, 0.004), 400, GHOSTED)
    noise = np.random.default_rng(0).standard_normal(clean.traces.shape, np.float32)
    noisy = clean.with_traces(clean.traces + 5e-4 * abs(clean.traces).max() * noise)
    assert depth_correction([noisy.with_depths(None, 8.5)], "point", Water()) == 0


def test_a_low_frequency_source_is_not_taken_for_swell():
    options = {"wavelet": ricker(6, 0.008, delay=0.25), "seabed": 500}
    pressure, _, truth = dual_sensor(2 * STREAMER - 150, 20, **options)
    assert gain(pressure, Deghosting().hydrophones(pressure), truth) > 30


def test_the_mute_leaves_no_edge_at_far_offsets_for_the_inverse_to_amplify():
    layers = [Layer(0, 1500, 1000), Layer(260, 1900, 1900), Layer(470, 2150, 2100)]
    wavelet = air_gun(26, 0.004, 0.15, 0.13)
    geometry = Geometry.from_offsets(160 + 12.5 * np.arange(150), 8, 18)
    raw, truth = (flat_acoustic(layers, geometry, wavelet, 600, e) for e in (RAW, MULTIPLES))
    assert gain(raw, deghost(add_noise(raw, wavelet, 45)), truth) > 25


def test_a_record_that_ends_among_strong_events_is_right_to_its_end():
    pressure, truth = shot(STREAMER, 20.0, GHOSTED), shot(STREAMER, 20.0, MULTIPLES)
    end = 2 * pressure.samples // 3
    result = Deghosting().hydrophones(pressure.with_traces(pressure.traces[:, :end]))
    late = np.s_[:, end - 80 : end - 8]
    assert error_db(result[late], truth.traces[late]) < -20
