"""Interpolation between levels, and prediction past an edge and across a hole."""

import numpy as np
import pytest

from seisproc.numerics.extension import bridge, extrapolate
from seisproc.numerics.levels import chebyshev_levels, lagrange_weights, phasor
from seisproc.numerics.taper import end_taper


def test_phasor_is_the_complex_exponential():
    phase = np.random.default_rng(0).normal(size=(5, 7, 2)) @ [10, 1j]
    np.testing.assert_allclose(phasor(phase), np.exp(1j * phase), rtol=1e-5)


@pytest.mark.parametrize("relief", [0.5, 20.0, 100.0])
def test_levels_interpolate_the_steepest_wave(relief):
    levels, depths = chebyshev_levels(relief, 0.3), np.linspace(0, relief, 50)
    between = np.exp(-0.3j * levels) @ lagrange_weights(levels, depths)[..., 0]
    assert abs(between - np.exp(-0.3j * depths)).max() < 0.02


@pytest.mark.parametrize("part", [np.real, np.asarray], ids=["real", "complex"])
def test_waves_run_on_and_fade(part):
    waves = part(np.exp(1j * np.outer(np.arange(60), [0.5, 1.7]) + 0.3j))
    expected = waves[50:] * end_taper(10, 0, 10)[:, None]
    assert abs(extrapolate(waves[:50], 10) - expected).max() < 0.05


@pytest.mark.parametrize("hole", [[20], range(17, 23), [12, 15, 30, 31]])
def test_holes_are_bridged_even_where_the_waves_are_aliased(hole):
    waves = np.exp(1j * np.outer(np.arange(45), [0.4, 2.9, 4.5])) @ [[1, 0], [0.5, 1], [0.3j, 0]]
    missing = np.isin(np.arange(45), hole)
    filled = bridge(waves * ~missing[:, None], missing)
    np.testing.assert_array_equal(filled[~missing], waves[~missing])
    assert abs(filled - waves).max() < 0.1


def test_silence_and_noise_stay_bounded():
    noise = np.random.default_rng(0).normal(size=(30, 200))
    assert abs(extrapolate(noise, 100)).max() < abs(noise).max()
    hole = abs(np.arange(30) - 15) < 4
    assert abs(bridge(noise, hole)).max() <= abs(noise).max()
    assert not bridge(np.zeros((30, 2), np.complex64), hole).any()
    assert not extrapolate(np.zeros((30, 2), np.float32), 5).any()
