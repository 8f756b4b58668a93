"""The small shared pieces, each against a closed form or a slow and obvious version."""

import numpy as np
import pytest

from seisproc.numerics.cache import kept
from seisproc.numerics.division import best_factor, stable_inverse, wiener_inverse
from seisproc.numerics.envelope import energy_quantile, first_peak, peak_between
from seisproc.numerics.selection import at_most, holes, near_gap, nearest
from seisproc.numerics.sinc import read_between, sinc_taps
from seisproc.numerics.smoothing import (
    local_polynomial,
    running_mean,
    running_median,
    three_point_mean,
    triangle_mean,
)
from seisproc.numerics.taper import join_windows, split_windows


def test_rows_and_missing_places():
    assert nearest(np.array([50.0, -25, 25, -75]), 3).tolist() == [1, 2, 0]
    assert [len(range(total)[at_most(4, total)]) for total in (0, 4, 5, 100)] == [0, 4, 3, 4]
    assert near_gap(48.0, 25.0).tolist() == [0, 23]
    places = np.array([0.0, 10, 30, 60])
    assert [hole.tolist() for hole in holes(places, 10)] == [[20], [40, 50]]
    assert [hole.tolist() for hole in holes(places, 10, missing=2)] == [[40, 50]]


def test_inverses_are_exact_above_their_floor_and_bounded_below_it():
    spectrum = np.array([100j, 1e-4])
    assert stable_inverse(spectrum, 1e-3, order=2) == pytest.approx([-0.01j, 0.01], rel=1e-5)
    assert stable_inverse(spectrum, 1e-3) == pytest.approx([-0.01j, 10], rel=1e-5)
    assert stable_inverse(spectrum, 1e-3, peak=1e3) == pytest.approx([-0.01j, 1], rel=1e-5)
    inverse, weakness = wiener_inverse(spectrum, 1e-8)
    assert inverse == pytest.approx([-0.01j, 5000])
    assert weakness == pytest.approx([0, 0.5], abs=1e-9)
    assert best_factor(spectrum, (2 - 1j) * spectrum) == pytest.approx(2 - 1j)


def test_reading_between_samples_follows_a_sinusoid():
    rates = np.array([[0.3], [0.6 * np.pi]])
    positions = np.random.default_rng(0).uniform(5, 94, (3, 2, 50))
    found = read_between(np.sin(rates * np.arange(100)), positions)
    assert abs(found - np.sin(rates * positions)).max() < 0.004


@pytest.mark.parametrize(("count", "band", "error"), [(4, 0.3, 0.01), (10, 0.6, 0.002)])
def test_taps_delay_every_frequency_in_their_band(count, band, error):
    rates, lags = np.linspace(0, np.pi * band, 20), np.arange(count) + 1 - count // 2
    found = sinc_taps(8, count, band) @ np.exp(1j * np.outer(lags, rates))
    assert abs(found - np.exp(1j * np.outer(np.arange(9) / 8, rates))).max() < error


def test_peaks_and_onsets_are_found_between_samples():
    samples = np.arange(100)
    pulses = [size * np.exp(-(((samples - at) / 4) ** 2)) for size, at in ((0.3, 20.3), (1, 60.8))]
    envelopes = np.array([sum(pulses), pulses[1], 0 * samples])
    assert first_peak(envelopes, 0.2) == pytest.approx([20.3, 60.8, np.nan], abs=0.02, nan_ok=True)
    assert first_peak(envelopes[0], 0.5) == pytest.approx(60.8, abs=0.02)
    assert peak_between(pulses[0], np.array(20)) == pytest.approx(20.3, abs=0.02)
    assert energy_quantile(envelopes[:2], 0.1).tolist() == [20, 57]


def test_means_have_their_shapes_and_a_local_fit_keeps_a_parabola():
    spike = np.eye(9)[4:6]
    assert running_mean(spike, 3)[0] * 3 == pytest.approx([0, 0, 0, 1, 1, 1, 0, 0, 0])
    assert triangle_mean(spike, 6)[0] * 9 == pytest.approx([0, 0, 1, 2, 3, 2, 1, 0, 0])
    places = np.random.default_rng(0).uniform(0, 10, 40)
    parabola = (places - 3) ** 2
    assert local_polynomial(places, 1.0, 2, damping=0) @ parabola == pytest.approx(parabola)


@pytest.mark.parametrize("count", [37, 40])
def test_joining_windows_is_the_inverse_and_the_adjoint_of_splitting(count):
    random = np.random.default_rng(0)
    values = random.normal(size=(2, count))
    windows = split_windows(values, 8)
    other = random.normal(size=windows.shape)
    assert join_windows(windows, count) == pytest.approx(values, abs=1e-5)
    assert np.vdot(windows, other) == pytest.approx(np.vdot(values, join_windows(other, count)))


def test_results_are_kept_by_the_content_of_arrays():
    doubled = kept(2)(lambda values, factor=2: factor * values)
    first = doubled(np.eye(2))
    assert doubled(np.eye(2)) is first
    assert doubled(np.eye(2).ravel()).shape == (4,)
    assert doubled(np.eye(2), factor=np.array(3)).tolist() == [[3, 0], [0, 3]]


def test_three_points_are_averaged_along_the_given_axes_with_the_ends_held():
    spikes = np.array([[4.0, 0, 0, 0], [0, 0, 4, 0]])
    assert three_point_mean(spikes, 1).tolist() == [[3, 1, 0, 0], [0, 1, 2, 1]]


def test_a_running_median_drops_outliers_and_keeps_a_steady_rise():
    rise = np.arange(20.0) ** 2 * np.array([[1.0], [-1.0]])
    assert np.array_equal(running_median(rise, 7), rise)
    assert np.array_equal(running_median(np.array([1.0, 1, 9, 9, 1, 1]), 5), np.ones(6))
