"""The flat acoustic modeller against image sources, which are exact for density contrasts."""

from dataclasses import replace

import numpy as np
import pytest

from seisproc.errors import InputError
from seisproc.gather import Geometry
from seisproc.synth.acoustic import flat_acoustic
from seisproc.synth.model import GHOSTED, MULTIPLES, RAW, Events, Layer
from seisproc.synth.signals import add_noise, air_gun, ricker
from tests.helpers import error_db

INTERVAL, SAMPLES, PEAK = 0.004, 200, 20.0
TIMES = INTERVAL * np.arange(SAMPLES)
WAVELET = ricker(PEAK, INTERVAL)
WATER = Layer(0, 1500, 1000)
SEABED = [WATER, Layer(150, 1500, 3000)]
LAYERED = [WATER, Layer(150, 1800, 2000), Layer(312, 2400, 2500)]
OFFSETS = np.linspace(-300, 500, 30)
CURVED = Geometry.from_offsets(OFFSETS, 6, 20 + 10 * np.sin(OFFSETS / 90))


def pulse(t):
    phase = (np.pi * PEAK * t) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


def free_space(source, across, below):
    if source == "plane":
        return pulse(TIMES - abs(below) / 1500)
    distance = np.hypot(across, below)
    if source == "point":
        return pulse(TIMES - distance / 1500) / distance
    step = 0.01  # along the line, y = distance sinh(u)
    return step * sum(pulse(TIMES - distance * np.cosh(u) / 1500) for u in np.arange(-5, 5, step))


@pytest.mark.parametrize("source", ["point", "line", "plane"])
def test_raw_record_is_the_sum_of_image_sources(source):
    geometry = CURVED if source != "line" else CURVED[::8]
    x, z = geometry.offset[:, None], geometry.receiver_depth[:, None]
    expected = sum(
        (-0.5) ** abs(n) * sign * free_space(source, x, 300 * n + sign * 6 - z)
        for n in range(-4, 5)
        for sign in (1, -1)
    )
    actual = flat_acoustic(SEABED, geometry, WAVELET, SAMPLES, RAW, source=source)
    assert error_db(actual.traces, expected) < -80


@pytest.mark.parametrize("source", ["point", "line", "plane"])
def test_vz_obeys_newtons_law(source):
    def model(depth, wavelet, component):
        geometry = Geometry.from_offsets([-80, 40, 300], 6, depth)
        return flat_acoustic(
            LAYERED, geometry, wavelet, SAMPLES, RAW, source=source, component=component
        ).traces

    t = WAVELET.times
    rate = replace(WAVELET, amplitudes=(pulse(t + 1e-6) - pulse(t - 1e-6)) / 2e-6)
    gradient = (model(20.05, WAVELET, "pressure") - model(19.95, WAVELET, "pressure")) / 0.1
    assert error_db(-1000 * model(20, rate, "vz"), gradient) < -75


def test_each_switch_adds_its_own_events_at_normal_incidence():
    layers = [WATER, Layer(150, 1500, 3000), Layer(270, 2000, 750)]
    r1, r2 = 0.5, -0.5
    deep = (1 - r1**2) * r2

    def amplitudes(**switches):
        geometry = Geometry.from_offsets([0.0])
        gather = flat_acoustic(layers, geometry, WAVELET, 200, Events(**switches), source="plane")
        return gather.traces[0, [50, 90, 130, 140]]

    def near(*values):
        return pytest.approx(values, abs=0.02)  # neighbours 40 ms apart overlap a little

    assert amplitudes() == near(r1, deep, 0, 0)
    assert amplitudes(internal_multiples=True) == near(r1, deep, -r1 * r2 * deep, 0)
    assert amplitudes(surface_multiples=True)[3] == pytest.approx(-2 * r1 * deep, abs=0.01)
    assert amplitudes(surface_multiples=True, peglegs=False)[3] == pytest.approx(0, abs=0.01)


def test_parts_add_up_and_the_up_going_part_has_no_receiver_ghost():
    total, up, down = (
        flat_acoustic(LAYERED, CURVED, WAVELET, SAMPLES, RAW, part=part).traces
        for part in ("total", "up", "down")
    )
    deghosted = flat_acoustic(
        LAYERED, CURVED, WAVELET, SAMPLES, replace(GHOSTED, receiver_ghost=False)
    )
    assert error_db(up + down, total) < -100
    assert error_db(up, deghosted.traces) < -100


@pytest.mark.parametrize("wavelet", [WAVELET, air_gun(25, INTERVAL)])
def test_a_delayed_short_record_is_part_of_a_long_one(wavelet):
    long = flat_acoustic(LAYERED, CURVED[::5], wavelet, 400, MULTIPLES)
    short = flat_acoustic(LAYERED, CURVED[::5], wavelet, 100, MULTIPLES, start=0.3)
    assert error_db(short.traces, long.traces[:, 75:175]) < -80


def test_absorption_follows_the_quality_factor():
    geometry = Geometry.from_offsets([0.0])
    spectra = [
        np.fft.rfft(flat_acoustic(layers, geometry, WAVELET, 250, source="plane").traces[0])
        for layers in ([replace(WATER, q=q), Layer(300, 1500, 3000, q=q)] for q in (50, np.inf))
    ]
    assert abs(spectra[0][30] / spectra[1][30]) == pytest.approx(
        np.exp(-np.pi * 30 * 0.4 / 50), rel=1e-3
    )


def test_air_gun_starts_and_ends_at_rest_and_has_a_bubble():
    gun = air_gun(25, INTERVAL, bubble=0.3, bubble_period=0.12)
    assert abs(gun.amplitudes[[0, -1]]).max() < 1e-5
    assert gun.amplitudes[gun.times > 0.13].max() == pytest.approx(0.3, abs=0.01)


def test_noise_is_seeded_and_at_the_level_asked_for():
    clean = flat_acoustic(SEABED, CURVED[::5], WAVELET, SAMPLES)
    noisy = add_noise(clean, WAVELET, 20, seed=1)
    assert error_db(noisy.traces, clean.traces) == pytest.approx(-20, abs=0.01)
    assert np.array_equal(noisy.traces, add_noise(clean, WAVELET, 20, seed=1).traces)


@pytest.mark.parametrize(
    ("layers", "message"),
    [
        ([WATER, Layer(15, 1800, 2000)], "receiver .* not in the top layer"),
        ([WATER, Layer(150, 1800, 2000, dip_x=3)], "only the ray modeller"),
        ([*LAYERED, Layer(200, 1800, 2000)], "do not deepen"),
        ([WATER, Layer(150, 1800, 0)], "not positive"),
    ],
)
def test_impossible_models_are_refused(layers, message):
    with pytest.raises(InputError, match=message):
        flat_acoustic(layers, CURVED, WAVELET, SAMPLES)
