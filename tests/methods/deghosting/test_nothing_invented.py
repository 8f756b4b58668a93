"""Deghosting puts nothing where the earth sent nothing."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from seisproc import notes
from seisproc.gather import Geometry
from seisproc.methods import deghost
from seisproc.methods.deghosting.notches import fit_notches
from seisproc.synth.acoustic import flat_acoustic
from seisproc.synth.model import GHOSTED, MULTIPLES, RAW, Layer
from seisproc.synth.signals import add_noise, air_gun
from tests.helpers import energy, error_db
from tests.methods.deghosting.shots import STREAMER, WAVELET, gain, shot


def level(values, reference):
    """The mean power of `values` over that of `reference`, in dB."""
    return 10 * np.log10(energy(values) / values.size / energy(reference) * reference.size)


def deghosted(gather, **options):
    with notes.collect():
        return deghost(gather, **options)


@cache
def shallow(events, source="point"):
    """Strong guided waves in 40 m of water, over one weak, late reflection."""
    layers = [Layer(0, 1500, 1000), Layer(40, 1750, 1800), Layer(1900, 1800, 1850)]
    geometry = Geometry.from_offsets(140 + 12.5 * np.arange(96), 6, 9)
    return flat_acoustic(layers, geometry, WAVELET, 650, events, source=source)


@pytest.mark.parametrize("source", ["point", "line"])
def test_errors_do_not_grow_towards_the_end_of_the_record(source):
    truth = shallow(MULTIPLES, source)
    result = deghosted(add_noise(shallow(RAW, source), WAVELET, 80), source=source)
    late = truth.times > 2
    assert level((result - truth.traces)[:, late], truth.traces[:, late]) < -15


def test_the_end_of_the_cable_sends_nothing_back():
    events = replace(GHOSTED, surface_multiples=False, internal_multiples=False)
    pressure = add_noise(shot(2 * STREAMER, 9, events, samples=750), WAVELET, 45)
    result = deghosted(pressure)
    far = slice(-24, None)
    assert level(result[far, pressure.times > 1.8], result[far, pressure.times < 1.4]) < -38


@pytest.mark.parametrize("depth", [9, np.linspace(8, 20, 64)], ids=["level", "slanted"])
def test_noise_before_the_first_arrival_is_not_amplified(depth):
    pressure = add_noise(shot(STREAMER, depth, seabed=450), WAVELET, 35)
    early = pressure.times < 0.5
    assert level(deghosted(pressure)[:, early], pressure.traces[:, early]) < 1


def test_a_burst_is_not_spread_along_traces_or_across_them():
    pressure = add_noise(shot(STREAMER, 9, samples=500), WAVELET, 50)
    burst = np.zeros_like(pressure.traces)
    lags = pressure.times - 0.7
    burst[25:28] = np.sin(2 * np.pi * 5 * lags) * np.exp(-((lags / 0.15) ** 2))
    burst *= abs(pressure.traces).max()
    change = deghosted(pressure.with_traces(pressure.traces + burst)) - deghosted(pressure)
    assert level(change, burst) < -15


def test_a_glitch_at_nyquist_does_not_ring_to_the_end_of_the_record():
    pressure = add_noise(shot(4 * STREAMER, 9, samples=900), WAVELET, 30)
    glitch = np.zeros_like(pressure.traces)
    glitch[10:30, 150:154] = abs(pressure.traces).max() * np.array([0.3, -1, 1, -0.3])
    result = deghosted(pressure.with_traces(pressure.traces + glitch))
    late = np.diff(result[10:30, -200:], 4) / 16
    assert level(late, glitch[10:30]) < -35


def test_a_reversed_channel_is_rebuilt():
    pressure, truth = shot(STREAMER, 12), shot(STREAMER, 12, MULTIPLES)
    wired = pressure.with_traces(pressure.traces * np.where(np.arange(64) == 20, -1, 1)[:, None])
    with notes.collect() as said:
        result = deghost(wired)
    assert said.figures["noisy_offsets"] == [STREAMER[20]]
    assert gain(pressure, result, truth) > 30


def test_weak_head_waves_lose_their_ghosts_too():
    truth = shallow(MULTIPLES)
    result = deghosted(shallow(GHOSTED), direct_wave="none")
    ahead = truth.times < abs(truth.geometry.offset)[:, None] / 1500
    assert error_db(result[ahead], truth.traces[ahead]) < -10


def test_the_edge_of_a_recording_filter_is_no_notch():
    hertz = np.linspace(0, 250, 501)
    passed = (hertz / 10) ** 4 / (1 + (hertz / 10) ** 4) / (1 + (hertz / 140) ** 60)
    fit = fit_notches(hertz, 10 * np.log10(passed + 1e-3))
    assert (fit.source_depth, fit.receiver_depth) == (None, None)


def test_a_notch_at_the_top_of_the_band_does_not_ring_to_the_end_of_a_long_record():
    layers = [Layer(0, 1500, 1000), Layer(300, 1700, 1900, q=100), Layer(650, 2100, 2300, q=100)]
    geometry, gun = Geometry.from_offsets(150 + 12.5 * np.arange(120), 6, 9), air_gun(30, 0.004)
    recorded = flat_acoustic(layers, geometry, gun, 1000, GHOSTED)
    result = deghosted(add_noise(recorded, gun, 50))
    late = np.fft.rfft(result[:60, 700:950] * np.hanning(250))
    at_notch = np.fft.rfftfreq(250, 0.004) > 78
    assert energy(abs(late[:, at_notch])) < 0.01 * energy(abs(late))


def test_a_small_step_such_as_a_mute_leaves_does_not_grow_into_a_swell():
    pressure = shot(STREAMER, 9, seabed=450)
    delays = pressure.times - np.hypot(0.6, pressure.geometry.offset[:, None] / 1500)
    step = 2e-3 * abs(pressure.traces).max() * np.exp(-((delays / 0.02) ** 2))
    clean, stepped = (deghosted(pressure.with_traces(pressure.traces + s)) for s in (0, step))
    assert error_db(stepped, clean) < -17
