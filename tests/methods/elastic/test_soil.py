"""Layered soil, against the full-wave modeller, which solves it by another method."""

import csv
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import seisproc as package
from seisproc import notes
from seisproc.gather import Gather, Geometry
from seisproc.methods.elastic.soil import Soil, SurfaceResponse
from seisproc.methods.ground_roll.near_surface import Known
from seisproc.methods.ground_roll.removal import model_surface_waves
from seisproc.methods.ground_roll.shot import remove_ground_roll
from seisproc.synth.elastic import land
from seisproc.synth.model import Layer
from seisproc.synth.signals import ricker
from tests.helpers import error_db, score

SOIL = (
    Layer(0, 600, 1700, vs=270, q=20),
    Layer(9, 1100, 1850, vs=430, q=30),
    Layer(24, 1700, 1950, vs=760, q=50),
)
EARTH = (*SOIL, Layer(260, 2500, 2200, vs=1200, q=80))
OFFSETS = 12.0 * np.arange(1, 21)
WAVELET = ricker(11, 0.01, 0.12)


@cache
def record(component, earth=EARTH, part="total"):
    geometry = Geometry.from_offsets(OFFSETS)
    return land(earth, geometry, WAVELET, 110, component=component, part=part, footprint=12)


@cache
def cleaned():
    """Two components, the second reversed and on another scale."""
    vz, vx = record("vz"), record("vx")
    with notes.collect() as said:
        return remove_ground_roll(vz, vx.with_traces(-40 * vx.traces)), said


def gain(after, truth):
    weight = (OFFSETS > 50)[:, None] * record("vz").times
    return score(weight * record("vz").traces, weight * after, weight * truth)


def test_sensitivities_are_the_derivatives():
    values = np.array([[6, 14, 1], [200, 400, 800], [500, 1000, 1700], [1600, 1800, 2000]], float)
    values = np.vstack([values, [[15, 25, 40], [20, 30, 50]]])
    k, omega = np.linspace(0.01, 0.6, 40), np.array(80 - 12j)
    found = SurfaceResponse(Soil(*values), k, omega[None]).sensitivities(2)
    direction = np.random.default_rng(0).normal(size=values.shape)
    for row in range(6):
        step = 5e-3 * direction * (np.arange(6) == row)[:, None]
        up, down = (
            SurfaceResponse(Soil(*values * np.exp(s)), k, omega[None]).motion for s in (step, -step)
        )
        expected = np.tensordot(step, found, 2)
        assert np.linalg.norm((up - down) / 2 - expected) < 0.02 * np.linalg.norm(expected), row


def test_a_vertical_wave_is_delayed_and_amplified_by_one_layer():
    soil = Soil(*np.array([[10, 1], [200, 800], [500, 1600], [1600, 2000], [1e9] * 2, [1e9] * 2]))
    omega = np.array([30.0, 70.0, 120.0])
    phase, contrast = omega * 10 / 500, 500 * 1600 / (1600 * 2000)
    incident = SurfaceResponse(soil, 0 * omega, omega - 1e-4j).incident()[1, 1]
    assert incident == pytest.approx((np.cos(phase) + 1j * contrast * np.sin(phase)) / 2, abs=1e-3)


def test_the_soil_is_recovered():
    soil = cleaned()[0].profile.soil
    at = np.searchsorted(soil.tops, [4, 16, 60]) - 1
    assert soil.vs[at] == pytest.approx([layer.vs for layer in SOIL], rel=0.05)
    assert soil.vp[at] == pytest.approx([layer.vp for layer in SOIL], rel=0.08)
    assert soil.qs[at[0]] == pytest.approx(20, rel=0.15)
    assert abs(cleaned()[0].force.amplitudes).max() == pytest.approx(1, rel=0.2)
    assert soil.static == pytest.approx(9 / 600 + 15 / 1100 - 24 / 1700, abs=1e-3)


def test_the_scale_and_polarity_of_vx_are_found_and_the_upgoing_waves_kept():
    shot, said = cleaned()
    assert said.figures["vx_gain"] == pytest.approx(-40, rel=0.05)
    up = record("vz", part="up").traces - record("vz", SOIL, "up").traces
    assert gain(shot.vz, up) > 35


def test_beneath_the_soil_the_reflection_is_earlier_by_its_time_there():
    waves = cleaned()[0].waves
    surface, base = (traces[3:8, 30:65].sum(axis=0) for traces in (waves.vz(), waves.base()))
    lag = np.correlate(surface, base, "full").argmax() - (len(base) - 1)
    assert 0.01 * lag == pytest.approx(9 / 600 + 15 / 1100, abs=0.01)


def test_statics_coupling_and_a_scatterer_are_fitted():
    vz, rng = record("vz"), np.random.default_rng(0)
    omega = 2 * np.pi * np.fft.rfftfreq(440, 0.01)
    # A point mass at (120, 60) m is a force in proportion to the ground's acceleration.
    # The ground out there is slower than under the line.
    distances = Geometry.from_offsets(1.05 * np.hypot(np.r_[120, OFFSETS - 120], 60))
    legs = np.fft.rfft(land(SOIL, distances, WAVELET, 110, footprint=12).traces, 440)
    pulse = WAVELET.spectrum(omega, 0.01)
    scattered = (
        1j
        * omega
        * legs[0]
        * legs[1:]
        * pulse.conj()
        / (abs(pulse) ** 2 + 1e-3 * abs(pulse).max() ** 2)
    )
    whole = np.fft.rfft(vz.traces, 440)
    scattered *= 0.1 * abs(whole[10]).max() / abs(scattered[10]).max()
    receivers = rng.normal(1, 0.15, (20, 1)) * np.exp(-1j * omega * rng.normal(0, 0.002, (20, 1)))
    rough, truth = (
        np.fft.irfft(receivers * spectra)[:, :110].astype(np.float32)
        for spectra in (whole + scattered, whole - np.fft.rfft(record("vz", SOIL).traces, 440))
    )
    with notes.collect() as said:
        after = remove_ground_roll(vz.with_traces(rough), profiles=[cleaned()[0].profile]).vz
    assert said.figures["scatterers"] >= 1
    assert gain(after, truth) > 26


def test_a_useless_vx_leaves_half_of_what_one_component_gives():
    vz, near = record("vz"), [cleaned()[0].profile]
    noise = np.random.default_rng(0).normal(size=vz.traces.shape).astype(np.float32)
    with notes.collect() as said:
        one = remove_ground_roll(vz, profiles=near).vz
        two = remove_ground_roll(vz, vz.with_traces(noise), profiles=near).vz
    assert any("vx does not fit" in warning for warning in said.warnings)
    assert error_db(2 * two[4:], one[4:]) < -15


def test_a_shot_without_ground_roll_is_left_alone():
    vz = record("vz")
    reflections = vz.traces - record("vz", SOIL).traces
    with notes.collect():
        after = remove_ground_roll(vz.with_traces(reflections), profiles=[cleaned()[0].profile]).vz
    assert error_db(after, reflections) < -20


def test_a_spread_of_under_two_wavelengths():
    near = [cleaned()[0].profile]
    vz = land(SOIL, Geometry.from_offsets(12 + 1.5 * np.arange(16)), WAVELET, 60, footprint=12)
    with notes.collect():
        model = model_surface_waves([vz], known=Known(profiles=near))[0][0]
    assert error_db(model, vz.traces) < -30


def test_an_areal_spread_with_a_dead_horizontal():
    vz, vx, azimuth = record("vz"), record("vx"), np.random.default_rng(0).uniform(-1.2, 1.2, 20)
    places = OFFSETS[:, None] * np.column_stack([np.cos(azimuth), np.sin(azimuth), 0 * azimuth])
    geometry = replace(vz.geometry, receiver=places)
    vx = vx.with_traces(vx.traces * (np.arange(20) != 3)[:, None])
    with notes.collect() as said:
        components = (replace(g, geometry=geometry) for g in (vz, vx))
        after = remove_ground_roll(*components, profiles=[cleaned()[0].profile]).vz
    assert gain(after, (vz.traces - record("vz", SOIL).traces) / 2) > 30
    assert said.figures["vx_gain"] == pytest.approx(1, rel=0.05)


def test_the_command_writes_each_shot_s_soil(seisproc):
    vz = record("vz")
    shots = [
        Gather(vz.traces, 0.01, replace(vz.geometry, shot=np.full(20, number))) for number in (7, 8)
    ]
    package.write("in.sgy", shots)
    seisproc("ground-roll", "in.sgy", "out.sgy", "--soil-output", "soil.csv")
    with Path("soil.csv").open() as file:
        tops = [row for row in csv.DictReader(file) if float(row["top"]) == 0]
    assert [row["shot"] for row in tops] == ["7", "8"]
    assert [float(row["vs"]) for row in tops] == pytest.approx([270, 270], rel=0.05)
