"""Hydrophones alone under waves, whose ghost is delayed by another amount on each trace."""

from functools import cache

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from seisproc import notes
from seisproc.methods import DeghostSettings, Shot, deghost
from seisproc.methods.deghosting import rough_sea
from seisproc.synth.model import MULTIPLES
from seisproc.synth.signals import ricker
from tests.methods.deghosting.shots import UPGOING, gain, shot

OFFSETS = 75 + 12.5 * np.arange(96)
OPTIONS = {"wavelet": ricker(24, 0.004, delay=0.08), "samples": 400}


@cache
def calm():
    return shot(OFFSETS, 16.0, **OPTIONS)


def test_following_the_waves_beats_taking_the_sea_as_flat():
    rising, truth = (shot(OFFSETS, 16.0, events, **OPTIONS) for events in (UPGOING, MULTIPLES))
    times, rng = truth.times, np.random.default_rng(0)
    k = 2 * np.pi / rng.uniform(60, 300, (12, 1, 1))
    phases = k * OFFSETS[:, None] - np.sqrt(9.81 * k) * times + rng.uniform(0, 7, k.shape)
    heights = 0.2 * np.cos(phases).sum(axis=0)
    ghost = [
        CubicSpline(times, trace)(times - 2 * height / 1500)
        for trace, height in zip(calm().traces - rising.traces, heights, strict=True)
    ]
    recorded = rising.with_traces(rising.traces + ghost)
    with notes.collect() as said:
        flat = deghost(recorded, settings=DeghostSettings(calmed=0))
        assert "sea_height" not in said.figures
        followed = deghost(recorded)
    assert heights.std() / 3 < said.figures["sea_height"] < heights.std()
    assert gain(recorded, followed, truth) > gain(recorded, flat, truth) + 3


@pytest.mark.parametrize(("step", "depth"), [(1, 17.0), (2, 16.0)])
def test_a_wrong_depth_or_aliasing_is_not_taken_for_waves(step, depth):
    recorded = Shot.of(calm()[::step].with_depths(None, depth))
    flattened, delay = rough_sea.under_flat_sea(recorded, DeghostSettings())
    assert delay == 0
    np.testing.assert_array_equal(flattened.traces, recorded.traces)


def test_the_whitening_filter_is_its_own_adjoint():
    rng = np.random.default_rng(0)
    (x, y), response = rng.normal(size=(2, 21, 51)), rng.uniform(size=(20, 30))
    forward, adjoint = (rough_sea._filtered(response, each) for each in (x, y))
    assert np.sum(forward * y) == pytest.approx(np.sum(x * adjoint), rel=1e-4)
