"""The parabolic Radon operator and the Toeplitz solver against dense matrices."""

import numpy as np
import pytest

from seisproc.numerics.parabolic import ParabolicRadon
from tests.helpers import error_db


@pytest.fixture(params=[(7, 10), (12, 9)], ids=["odd traces", "odd moveouts"])
def problem(request):
    traces, count = request.param
    rng = np.random.default_rng(traces)
    omega, shape, moveouts = 40.0 * np.arange(5), rng.random(traces), np.linspace(-0.1, 0.3, count)
    matrices = np.exp(-1j * omega[:, None, None] * np.outer(shape, moveouts))
    panel, spectra = (
        rng.standard_normal((5, 2 * n), np.float32).view(np.complex64) for n in (count, traces)
    )
    return ParabolicRadon(omega, shape, moveouts), matrices, panel, spectra


def test_forward_delays_each_trace_along_its_parabola(problem):
    radon, matrices, panel, _ = problem
    expected = np.einsum("fxq,fq->fx", matrices, panel)
    assert error_db(radon.forward(panel).copy().view(np.float32), expected.view(float)) < -100


def test_dot(problem):
    radon, _, panel, spectra = problem
    assert np.vdot(spectra, radon.forward(panel)) == pytest.approx(
        np.vdot(radon.adjoint(spectra), panel), rel=1e-4
    )


def test_normal_inverse_solves_the_damped_normal_equations(problem):
    radon, matrices, panel, _ = problem
    normal = matrices.conj().mT @ matrices + 0.1 * radon.traces * np.eye(radon.count)
    expected = np.linalg.solve(normal, panel[..., None])[..., 0]
    assert abs(radon.normal_inverse(0.1)(panel) - expected).max() < 1e-4 * abs(expected).max()
