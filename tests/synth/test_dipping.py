"""The ray modeller against mirror images, the exact flat modeller and reciprocity."""

from dataclasses import replace

import numpy as np
import pytest

from seisproc.errors import InputError
from seisproc.gather import Geometry
from seisproc.synth.acoustic import flat_acoustic
from seisproc.synth.dipping import dipping_acoustic, true_picks
from seisproc.synth.layouts import cmp_gathers, fixed, grid, towed
from seisproc.synth.model import MULTIPLES, RAW, Events, Layer
from seisproc.synth.signals import ricker
from tests.helpers import error_db

WAVELET = ricker(25, 0.004)
WATER = Layer(0, 1500, 1000)
FLAT = [WATER, Layer(300, 1700, 2000), Layer(520, 2000, 1200), Layer(800, 2200, 2400)]
DIPPING = [
    WATER,
    replace(FLAT[1], dip_x=4, dip_y=-6),
    replace(FLAT[2], dip_x=-3, dip_y=2),
    replace(FLAT[3], dip_y=5),
]
SWATH = towed(grid([-100, 200], [0, 90], 6), grid([-60, -300, -700], [-150, 100], 12))


def test_a_dipping_density_contrast_acts_as_a_mirror():
    seabed = Layer(250, 1500, 3000, dip_x=7, dip_y=-4)
    normal = np.append(-seabed.slope, 1) / np.hypot(1, np.linalg.norm(seabed.slope))
    image, times, expected = SWATH.source, 0.004 * np.arange(250), 0
    for order in range(4):
        image = image - 2 * np.outer((image - [0, 0, 250]) @ normal, normal)
        distance = np.linalg.norm(image - SWATH.receiver, axis=1, keepdims=True)
        phase = (np.pi * 25 * (times - distance / 1500)) ** 2
        expected += 0.5 * (-0.5) ** order * (1 - 2 * phase) * np.exp(-phase) / distance
        image = image * [1, 1, -1]
    actual = dipping_acoustic([WATER, seabed], SWATH, WAVELET, 250, MULTIPLES)
    assert error_db(actual.traces, expected) < -75


@pytest.mark.parametrize(
    ("events", "options"),
    [
        (MULTIPLES, {}),
        (Events(internal_multiples=True), {"source": "line", "start": 0.5}),
        (Events(surface_multiples=True, peglegs=False), {}),
        (replace(RAW, direct=False), {"component": "vz"}),
        (RAW, {"source": "line"}),
    ],
)
def test_rays_agree_with_the_wave_equation_on_flat_layers(events, options):
    geometry = Geometry.from_offsets([-300, 50, 200, 400], 6, 12)
    rays, waves = (
        model(FLAT, geometry, WAVELET, 400, events, **options).traces
        for model in (dipping_acoustic, flat_acoustic)
    )
    assert error_db(rays, waves) < -35


def test_source_and_receiver_can_change_places():
    swapped = Geometry.from_positions(SWATH.receiver, SWATH.source)
    there, back = (dipping_acoustic(DIPPING, g, WAVELET, 400, MULTIPLES) for g in (SWATH, swapped))
    assert error_db(there.traces, back.traces) < -80


def test_rays_are_found_at_offsets_many_times_the_depth():
    layers = [WATER, Layer(100, 3000, 2000), Layer(150, 1800, 2000)]
    slowness = 0.9999 / 3000
    cosines = np.sqrt(1 - (slowness * np.array([1500, 3000])) ** 2)
    offset = 2 * slowness * np.sum([100 * 1500, 50 * 3000] / cosines)
    time = 2 * np.sum([100 / 1500, 50 / 3000] / cosines)
    near, velocity = true_picks(layers, grid(0), offset)
    assert np.hypot(near, offset / velocity)[0, 1] == pytest.approx(time, abs=1e-6)


def test_picks_are_vertical_times_and_rms_velocities_on_flat_layers():
    times, velocities = true_picks(FLAT, grid([0, 500]), 50)
    intervals = np.array([600 / 1500, 440 / 1700, 560 / 2000])
    rms = np.sqrt(np.cumsum(intervals * np.array([1500, 1700, 2000]) ** 2) / intervals.cumsum())
    assert times[1] == pytest.approx(intervals.cumsum())
    assert velocities[1] == pytest.approx(rms, rel=1e-4)


def test_layouts_place_and_number_their_traces():
    shots, channels = grid([0, 50], 0, 6), grid([-100, -200], 0, [10, 12])
    assert towed(shots, channels).receiver[3].tolist() == [-150, 0, 12]
    assert fixed(shots, channels).offset.tolist() == [-100, -200, -150, -250]
    assert fixed(shots, channels).shot.tolist() == [1, 1, 2, 2]
    gathers = cmp_gathers(grid([0, 25], [0, 40]), channels)
    assert gathers.midpoint[4:6].tolist() == [[0, 40], [0, 40]]
    assert (gathers.cdp[4], gathers.inline[4], gathers.crossline[4]) == (3, 2, 1)


@pytest.mark.parametrize(
    ("layers", "source", "message"),
    [
        (DIPPING, "line", "needs a 2D model"),
        ([*FLAT[:2], replace(FLAT[2], dip_x=30)], "point", "Layer 2 pinches out"),
        ([WATER, replace(FLAT[1], q=50)], "point", "without absorption"),
    ],
)
def test_models_beyond_ray_theory_are_refused(layers, source, message):
    with pytest.raises(InputError, match=message):
        dipping_acoustic(layers, SWATH, WAVELET, 100, source=source)


def test_a_vanishing_fold_gives_the_record_of_planes():
    planes = [replace(layer, dip_y=0) for layer in DIPPING]
    folded = [WATER, *(replace(layer, fold=1e-4) for layer in planes[1:])]
    geometry = Geometry.from_offsets([-900, 0, 300, 1200], 7, 15)
    expected, found = (
        dipping_acoustic(layers, geometry, WAVELET, 400, RAW, component="vz", weakest=0.01).traces
        for layers in (planes, folded)
    )
    assert error_db(found, expected) < -60


@pytest.mark.parametrize("fold", [60.0, -60.0])
def test_a_fold_focuses_like_a_curved_mirror(fold):
    geometry, curvature = Geometry.from_offsets([0.0]), fold * (2 * np.pi / 2000) ** 2
    flat, folded = (
        dipping_acoustic([WATER, seabed], geometry, WAVELET, 200).traces
        for seabed in (Layer(400, 1700, 2000), Layer(400 + fold, 1700, 2000, fold=fold))
    )
    assert error_db(folded, flat / np.sqrt(1 + 400 * curvature)) < -60
