"""Interpolation between levels, and prediction past an edge."""

import numpy as np
import pytest

from seisproc.numerics.extension import extrapolate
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


def test_silence_and_noise_stay_bounded():
    noise = np.random.default_rng(0).normal(size=(30, 200))
    assert abs(extrapolate(noise, 100)).max() < abs(noise).max()
    assert not extrapolate(np.zeros((30, 2), np.float32), 5).any()
