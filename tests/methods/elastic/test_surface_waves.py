"""One component on layered ground: dispersive modes written down in closed form."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from seisproc import notes
from seisproc.gather import Geometry
from seisproc.methods.ground_roll.diffuse import model_elliptical
from seisproc.methods.ground_roll.dispersion import measure_dispersion, pick_mode
from seisproc.methods.ground_roll.near_surface import Known
from seisproc.methods.ground_roll.removal import model_surface_waves
from seisproc.methods.ground_roll.sectors import blocks, sectors
from seisproc.methods.ground_roll.settings import GroundRollSettings
from seisproc.methods.ground_roll.shot import remove_ground_roll, subtract_ground_roll
from seisproc.numerics.envelope import analytic
from tests.helpers import error_db, score
from tests.methods.elastic.dispersive import dispersive_shot, fundamental

TIMES = 0.008 * np.arange(256)
# These tests are of the waves that no soil explains, so none is sought.
NO_SOIL = GroundRollSettings(greatest_misfit=0)


def modelled(gather, fastest=None):
    with notes.collect():
        return model_surface_waves([gather], known=Known(max_velocity=fastest, settings=NO_SOIL))[
            0
        ][0]


def test_the_strongest_mode_is_picked():
    mode = pick_mode(measure_dispersion(dispersive_shot(5.0 * np.arange(2, 80))[0], 900))
    band = (mode.frequencies > 8) & (mode.frequencies < 22)
    assert mode.velocities[band] == pytest.approx(fundamental(mode.frequencies[band]), rel=0.03)


@pytest.mark.parametrize(
    ("spacing", "jitter", "static", "least"),
    [(5, 0, 0, 22), (15, 0, 0, 17), (8, 3, 0.002, 17)],
    ids=["fine", "aliased", "rough"],
)
def test_dispersive_ground_roll_is_removed(spacing, jitter, static, least):
    rng = np.random.default_rng(0)
    x = np.arange(20.0, 480, spacing)
    x = rng.permutation(np.r_[-x[: len(x) // 2], x])
    gather, reflections = dispersive_shot(
        x + rng.uniform(-jitter, jitter, len(x)), rng.normal(0, static, (len(x), 1))
    )
    with notes.collect() as said:
        cleaned = subtract_ground_roll(gather, known=Known(settings=NO_SOIL))
    assert said.figures["method"] == "dispersion"
    assert score(TIMES * gather.traces, TIMES * cleaned.vz, TIMES * reflections) > least


@pytest.mark.parametrize("spacing", [5.0, 25.0])
def test_reflections_and_noise_are_left_alone(spacing):
    gather, reflections = dispersive_shot(spacing * np.arange(1, 61))
    noise = np.random.default_rng(0).normal(0, 0.2 * reflections.std(), reflections.shape)
    clean = gather.with_traces(reflections + noise)
    assert error_db(clean.traces - modelled(clean), clean.traces) < -25


@pytest.mark.parametrize("spacing", [20.0, 25.0])
def test_reflections_are_kept_where_a_mode_aliases_onto_them(spacing):
    gather, reflections = dispersive_shot(spacing * np.arange(1, 31))
    added = (10 * reflections).astype(np.float32)
    louder = gather.with_traces(gather.traces + added)
    lost = modelled(louder, 900) - modelled(gather, 900)
    assert np.vdot(lost, added) < 0.05 * np.vdot(added, added)


def test_an_aliased_air_wave_is_removed():
    gather, reflections = dispersive_shot(10.0 * np.arange(2, 50), interval=0.004, samples=512)
    lag = np.pi * 55 * (gather.times - 0.02 - gather.geometry.offset[:, None] / 338)
    air = 5 * reflections.max() * (1 - 2 * lag**2) * np.exp(-(lag**2))
    taken = modelled(gather.with_traces(gather.traces + air.astype(np.float32))) - modelled(gather)
    assert error_db(taken[10:], air[10:]) < -10


def test_polarisation_takes_elliptical_motion_and_leaves_linear():
    gather, _ = dispersive_shot(10.0 * np.arange(2, 30))
    mode = pick_mode(measure_dispersion(gather, 900))
    motion = analytic(gather.traces)
    elliptical, linear = (
        model_elliptical(gather, -300 * vx, np.ones(1), mode, NO_SOIL)
        for vx in (motion.imag, motion.real)
    )
    assert score(gather.traces, gather.traces - elliptical, 0 * linear) > 8
    assert abs(linear).max() < 1e-3 * abs(gather.traces).max()


def test_the_settings_reach_the_model():
    gather, reflections = dispersive_shot(15.0 * np.arange(2, 32))
    with notes.collect():
        usual, hardly = (
            score(gather.traces, remove_ground_roll(gather, settings=settings).vz, reflections)
            for settings in (NO_SOIL, replace(NO_SOIL, modes=0, significance=1e9))
        )
    assert usual > hardly + 6


def test_a_ringing_patch_is_quietened():
    gather, reflections = dispersive_shot(10.0 * np.arange(1, 61))
    rng = np.random.default_rng(0)
    background = reflections + rng.normal(0, 0.2 * reflections.std(), reflections.shape)
    ringing = np.zeros_like(background)
    envelope = 10 * reflections.max() * np.exp(-(((TIMES - 1.3) / 0.4) ** 2))
    ringing[20:24] = envelope * np.sin(2 * np.pi * (12 * TIMES + rng.random((4, 1))))
    noisy = gather.with_traces(background + ringing)
    assert score(noisy.traces, noisy.traces - modelled(noisy, 800), background) > 12


@pytest.mark.parametrize("count", [9, 320, 321, 1001])
def test_blocks_cover_every_trace_once(count):
    cover = np.zeros((count, 1))
    for rows, weights in blocks(count):
        cover[rows] += weights
    assert cover == pytest.approx(1, abs=1e-6)


def test_an_areal_spread_is_cut_by_azimuth():
    x, y = np.mgrid[-300:301:20, -290:300:30].reshape(2, -1)
    geometry = Geometry.from_positions([0, 0, 0], np.column_stack([x, y, 0 * x]))
    groups = sectors(geometry, geometry.live)
    assert sorted(np.concatenate(groups)) == list(range(len(x)))
    assert all(np.ptp(np.arctan2(y, x)[rows]) < 2 for rows in groups)


def test_two_components_do_not_ring_where_no_uniform_solid_fits():
    gather, reflections = dispersive_shot(10.0 * np.r_[-30:-2, 3:31])
    noise = np.random.default_rng(0).normal(size=(2, *reflections.shape))
    noise = ndimage.gaussian_filter1d(noise, 1.5) * np.exp(-3 * TIMES) * 0.2 * gather.traces.std()
    vz, vx = gather.with_traces(gather.traces + noise[0]), gather.with_traces(noise[1])
    with notes.collect():
        cleaned = remove_ground_roll(vz, vx, settings=NO_SOIL).vz
    late = (abs(gather.geometry.offset)[:, None] < 200) & (TIMES > 1.6)
    assert np.mean(cleaned[late] ** 2) < 1e-6 * np.mean(vz.traces**2)
