"""The elastic modellers against Lamb's problem, normal incidence and the laws of motion."""

from dataclasses import replace

import numpy as np
import pytest

from seisproc.errors import InputError
from seisproc.gather import Geometry
from seisproc.synth.acoustic import flat_acoustic
from seisproc.synth.elastic import land, ocean_bottom
from seisproc.synth.model import RAW, Layer
from seisproc.synth.signals import ricker
from tests.helpers import error_db

INTERVAL, PEAK = 0.004, 14.0
WAVELET = ricker(PEAK, INTERVAL)
SOIL = [Layer(0, 700, 1600, vs=400), Layer(60, 1500, 2000, vs=800), Layer(130, 2000, 2200, vs=900)]
SEA = [Layer(0, 1500, 1000), Layer(120, 2000, 1800, vs=700), Layer(300, 3000, 2200, vs=1500)]


def pulse(t, derivative=0):
    scale = np.pi * PEAK
    hermite = np.polynomial.Hermite.basis(2 + derivative)
    return -0.5 * (-scale) ** derivative * hermite(scale * t) * np.exp(-((scale * t) ** 2))


def pekeris(s):
    """Surface displacement of a Poisson solid under a step force, times mu r; s is vs t / r."""
    root = np.sqrt(3)
    rayleigh = (3 + root) / 4
    tail = np.sqrt(3 * root + 5) / np.sqrt(np.where(s**2 < rayleigh, rayleigh - s**2, np.inf))
    p = np.maximum(s**2, 1 / 3)
    early = 6 - root / np.sqrt(p - 0.25) - tail + np.sqrt((3 * root - 5) / (p - (3 - root) / 4))
    return np.select([s < 1 / root, s < 1], [0, early / 2], 6 - tail) / (16 * np.pi)


def test_point_force_on_a_half_space_solves_lambs_problem():
    solid, r = Layer(0, 400 * np.sqrt(3), 1600, vs=400), 60.0
    # s = arrival - u^2 takes the square-root singularity out of the Rayleigh arrival.
    arrival, u = np.sqrt(3 + np.sqrt(3)) / 2, (np.arange(4000) + 0.5) / 4000
    s, times = arrival - u**2, INTERVAL * np.arange(100)[:, None]
    moving = pulse(times - s * r / 400, 2) @ (pekeris(s) * 2 * u / 4000 * r / 400)
    settled = pekeris(np.array(2.0)) * pulse(times[:, 0] - arrival * r / 400, 1)
    actual = land([solid], Geometry.from_offsets([r]), WAVELET, 100).traces[0]
    assert error_db(actual * 1600 * 400**2 * r, moving + settled) < -70


@pytest.mark.parametrize("source", ["line", "point"])
def test_buried_components_obey_newton_and_hooke(source):
    h, rate = 0.05, replace(WAVELET, amplitudes=pulse(WAVELET.times, 1))
    stencil = Geometry.from_offsets(
        -50 + h * np.array([0, 1, -1, 0, 0]), 0, 20 + h * np.array([0, 0, 0, 1, -1])
    )

    def model(component, wavelet=WAVELET):
        t = land(SOIL, stencil, wavelet, 100, source=source, component=component).traces
        return t[0], (t[1] - t[2]) / (2 * h), (t[3] - t[4]) / (2 * h)

    tx, tx_x, _ = model("tx")
    divergence = tx_x + model("tz")[2] + (tx / -50 if source == "point" else 0)
    assert error_db(1600 * model("vz", rate)[0], divergence) < -65
    assert error_db(model("tx", rate)[0], 1600 * 400**2 * (model("vx")[2] + model("vz")[1])) < -65


def test_the_surface_is_free_away_from_the_force():
    line = Geometry.from_offsets([10.0, 50.0, 10.0], 0, [0, 0, 10])
    for component in ("tx", "tz"):
        traces = abs(land(SOIL, line, WAVELET, 100, component=component).traces)
        assert traces[:2].max() < 1e-3 * traces[2].max()


def test_up_going_wave_of_a_uniform_load_is_the_normal_incidence_series():
    above, below = 700 * 1600, 1500 * 2000
    r, times = (above - below) / (above + below), INTERVAL * np.arange(150)
    expected = sum(r**n * pulse(times - n * 120 / 700) for n in range(1, 5)) / above
    actual = land(SOIL[:2], Geometry.from_offsets([0.0]), WAVELET, 150, source="plane", part="up")
    assert error_db(actual.traces[0] * above, expected * above) < -80


@pytest.mark.parametrize("component", ["pressure", "vz"])
def test_a_seabed_without_rigidity_is_a_fluid(component):
    soft = [SEA[0], *(replace(layer, vs=0.01) for layer in SEA[1:])]
    on, above = (Geometry.from_offsets([-200, 0, 350], 8, z) for z in (120, 119.9999))
    actual = ocean_bottom(soft, on, WAVELET, 200, component=component)
    expected = flat_acoustic(soft, above, WAVELET, 200, RAW, component=component)
    assert error_db(actual.traces, expected.traces) < -70


def test_seabed_parts_add_up_and_a_half_space_sends_nothing_up():
    geometry = Geometry.from_offsets([-200, 200], 8, 120)
    total, up, down = (
        ocean_bottom(SEA, geometry, WAVELET, 150, component="vx", part=part).traces
        for part in ("total", "up", "down")
    )
    assert error_db(up + down, total) < -100
    assert np.allclose(total[0], -total[1], atol=0)
    assert not ocean_bottom(SEA[:2], geometry, WAVELET, 50, component="vz", part="up").traces.any()


def test_impossible_solids_and_positions_are_refused():
    with pytest.raises(InputError, match="Layer 1 is not an ordinary solid"):
        land(SEA, Geometry.from_offsets([10.0]), WAVELET, 50)
    with pytest.raises(InputError, match="not on the seabed"):
        ocean_bottom(SEA, Geometry.from_offsets([10.0], 8, 20), WAVELET, 50)
