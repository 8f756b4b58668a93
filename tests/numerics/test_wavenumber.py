"""The offset transform against closed forms."""

from functools import partial

import numpy as np
import pytest

from seisproc.numerics.wavenumber import (
    WavenumberAxis,
    cone_product,
    offset_transform,
    trace_spacing,
)
from tests.helpers import assert_adjoint, error_db

WIDTH = 15.0
KINDS = [(source, parity) for source in ("point", "line") for parity in ("even", "odd")]
SPREADS = {
    "from zero": 10.0 * np.arange(40),
    "half steps": 10.0 * np.arange(41) + 5,
    "uneven": 10.0 * np.arange(40) + np.random.default_rng(0).uniform(0, 3, 40),
    "split": 10.0 * np.arange(-30, 41),
}


def gaussian(source, parity, x, k):
    """A Gaussian (times x if odd) and its transform."""
    width = 2 * WIDTH
    field = np.exp(-((x / width) ** 2) / 2)
    spectrum = np.exp(-((k * width) ** 2) / 2) * (2 * np.pi * width**2) ** (
        1 if source == "point" else 0.5
    )
    return (field, spectrum) if parity == "even" else (x * field, k * width**2 * spectrum)


@pytest.mark.parametrize("spread", SPREADS)
@pytest.mark.parametrize(("source", "parity"), KINDS)
def test_both_ways_match_the_closed_form(source, parity, spread):
    axis = WavenumberAxis.covering(source, 600, 0.3)
    transform = offset_transform(axis, SPREADS[spread], parity)
    field, spectrum = gaussian(source, parity, SPREADS[spread][:, None], axis.wavenumbers[:, None])
    assert error_db(transform.forward(field), spectrum) < -80
    assert error_db(transform.inverse(spectrum), field) < -120


@pytest.mark.parametrize("count", [20, 21])
@pytest.mark.parametrize(("source", "parity"), KINDS)
def test_transposed_matrices_are_the_adjoints(source, parity, count):
    rng = np.random.default_rng(count)
    axis = WavenumberAxis.covering(source, 400, 0.3)
    transform = offset_transform(axis, 10.0 * np.arange(count) + 3, parity)
    x, y = rng.normal(size=(count, 3)), rng.normal(size=(len(axis.wavenumbers), 3))
    assert_adjoint(transform.forward, lambda v: transform.forward_matrix.T @ v, x, y)
    assert_adjoint(transform.inverse, lambda v: transform.inverse_matrix.T @ v, y, x)


def test_complex_values_keep_single_precision():
    transform = offset_transform(WavenumberAxis("point", 400, 0.3), 10.0 * np.arange(20))
    values = np.random.default_rng(0).normal(size=(2, 20, 6)).astype("f4").view("c8")
    result = transform.forward(values)
    assert result.dtype == np.complex64
    assert np.allclose(result, transform.forward_matrix @ values, atol=0.1)


def test_spacing_ignores_gaps_and_twins():
    assert trace_spacing(np.array([0, 0, 10, 10, 20, 20, 30, 30, 70.0])) == 10
    assert trace_spacing(np.array([5.0, 5.0])) == 0


@pytest.mark.parametrize("parity", ["even", "odd"])
def test_the_fast_bessel_functions_are_scipys(parity):
    axis, offsets = WavenumberAxis("point", 4000.0, 0.3), np.linspace(-3000, 3000, 41)
    fast = offset_transform(axis, offsets, parity).inverse_matrix / axis.weights
    assert fast == pytest.approx(axis.modes(offsets, parity), abs=3e-7)


def test_a_product_within_a_cone_is_the_whole_product_there_and_has_its_adjoint():
    rng = np.random.default_rng(0)
    matrix, counts = rng.normal(size=(50, 30)).astype(np.float32), 5 + np.arange(401) // 9
    field, waves = (
        rng.normal(size=(n, 802)).astype(np.float32).view(np.complex64) for n in (30, 50)
    )
    forward = partial(cone_product, matrix, counts=counts, to_cone=True)
    inside = np.arange(50)[:, None] < counts
    assert np.allclose(forward(field)[inside], (matrix @ field)[inside], atol=1e-4)
    assert not forward(field)[-1, 0]
    back = partial(cone_product, matrix.T, counts=counts, to_cone=False)
    assert_adjoint(forward, back, field, waves)
