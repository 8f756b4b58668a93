"""Linear interpolation, against NumPy's."""

import numpy as np
import pytest

from seisproc.numerics.linear import interp_rows, linear_weights, read_linear


def test_each_form_agrees_with_numpy():
    rng = np.random.default_rng(0)
    nodes, values = np.sort(rng.uniform(0, 6, 8)), rng.normal(size=(3, 8))
    at = np.linspace(-1, 6, 15)
    expected = np.array([np.interp(at, nodes, row) for row in values])
    assert interp_rows(at, nodes, values) == pytest.approx(expected)
    assert interp_rows(at, nodes, values, left=9)[:, 0].tolist() == [9] * 3
    assert values @ linear_weights(at, nodes).T == pytest.approx(expected, abs=1e-6)
    even = np.array([np.interp(at, range(8), row) for row in values])
    assert read_linear(values, np.arange(3)[:, None], at) == pytest.approx(even)
    assert read_linear(values.T[None], 0, at) == pytest.approx(even.T)
