"""Each fast piece against a slow, literal form."""

import itertools

import numpy as np
import pytest

from seisproc.methods.survey.differential_moveout import Moveout, Recorded, Stations
from seisproc.methods.survey.grid import Grid, Modes
from seisproc.methods.survey.kernels import DepthImage, surface_multiples
from seisproc.methods.survey.neighbours import Neighbours
from tests.helpers import assert_adjoint, error_db

rng = np.random.default_rng(5)


def random(*shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)).astype(np.complex64)


def symmetric(*shape):
    values = random(*shape, shape[-1])
    return values + values.swapaxes(-1, -2)


@pytest.mark.parametrize("orders", [1, 3, None])
def test_surface_kernel_is_lins_recursion(orders):
    data, shots = 0.03 * symmetric(7), random(7, 3)
    term, total = data.astype(complex), 0
    for _ in range(orders or 60):
        term = np.einsum("gk,ks->gs", data, term)
        total = total - term
    assert error_db(surface_multiples(data, shots, orders), total @ shots) < -100


@pytest.mark.parametrize(("used", "size"), [(4, 1), (3, 2)])
def test_internal_kernel_is_the_triple_integral(used, size):
    depths, gap, step = 8, 3, 10.0
    b1, shots = symmetric(depths, 4), random(used, 2)
    q = rng.uniform(0.02, 0.1, used) - 0.002j
    image = DepthImage(4, depths, step)
    image.values[:] = b1[:, *np.tril_indices(4)]
    first = np.arange(0, depths, size)[::-1]
    fast = image.multiples(q, shots, np.column_stack([first, first + size, first + gap]))

    b3 = np.zeros((used, used), complex)
    for z1, z2, z3 in itertools.product(range(depths), repeat=3):
        if min(z1, z3) >= z2 // size * size + gap:
            for g, k1, k2, s in itertools.product(range(used), repeat=4):
                path = (q[g] + q[k1]) * z1 - (q[k1] + q[k2]) * z2 + (q[k2] + q[s]) * z3
                legs = b1[z1, g, k1] * b1[z2, k2, k1].conj() * b1[z3, k2, s]
                b3[g, s] += legs * np.exp(-1j * path * step)
    assert error_db(fast, -b3 @ shots) < -100


def test_evanescent_modes_do_not_overflow_in_a_deep_image():
    depths, step, q = 400, 10.0, np.array([0.05 - 1e-4j, -0.04j])
    image = DepthImage(2, depths, step)
    image.values[[300, 350], 0] = 1
    first = np.arange(0, depths - 10, 2)[::-1]
    blocks = np.column_stack([first, first + 2, first + 5])
    multiples = image.multiples(q, np.ones((2, 1), np.complex64), blocks)[:, 0]
    expected = -np.exp(-2j * q[0] * step * (2 * 350 - 300))
    np.testing.assert_allclose(multiples, [expected, 0], atol=1e-3)


def test_migration_is_the_sum_over_frequency_and_stops_at_the_period():
    data, q, slowness = symmetric(3), np.array([0.1, 0.08, 0.03]), np.array([7, 9, 20]) * 1e-4
    image = DepthImage(3, 9, 60.0)
    image.add(data, q, slowness, (0.8, 1.0))
    z, jacobian = 60.0 * np.arange(9)[:, None, None], np.add.outer(slowness, slowness)
    expected = data * jacobian * np.exp(1j * np.add.outer(q, q) * z)
    expected *= np.clip((1.0 - z * jacobian) / 0.2, 0, 1)
    assert error_db(image.values, expected[:, *np.tril_indices(3)]) < -90


@pytest.mark.parametrize("shape", [(9,), (10,)])
def test_modes_are_orthonormal_and_projection_is_their_adjoint(shape):
    axes = tuple(100 + 20.0 * np.arange(n) for n in shape)
    modes = Modes(Grid(20.0, axes, tuple(map(np.ones, shape))), 0.12)
    basis, count = modes.at(modes.grid.nodes), len(modes) - 1
    np.testing.assert_allclose(basis.T @ basis, np.eye(len(modes)), atol=1e-5)
    x, y = random(len(basis), 2), random(count, 2)
    assert_adjoint(lambda v: modes.project(v, count), lambda v: basis[:, :count] @ v, x, y)


def test_moveout_puts_a_dipping_reflection_at_its_time_for_new_stations_and_depth():
    t, velocity, normal = 0.004 * np.arange(300), 2000.0, np.array([-0.2, 0.3, np.sqrt(0.87)])

    def arrival(stations, depth=0.0):
        """From the source's image in a plane 600 m from the origin."""
        source, receiver = (np.append(x[0], 0) for x in (stations.source, stations.receiver))
        image = source + 2 * (600 + depth - source @ normal) * normal
        return np.linalg.norm(image - receiver) / velocity

    old = Stations(np.array([[350.0, -80]]), np.array([[-150.0, -40]]))
    new = Stations(np.array([[200.0, 400]]), np.array([[-200.0, -400]]))
    sloth = np.full((1, 300), (1 - normal[0] ** 2) / velocity**2, np.float32)
    slopes = np.repeat(-2 * normal[None, :2, None] / velocity, 300, 2).astype(np.float32)
    moveout = Moveout(Grid(1.0, (np.zeros(1),) * 2, ()), sloth, slopes, 0.004)
    trace = np.exp(-(((t - arrival(old, 10)) / 0.03) ** 2)).astype(np.float32)
    recorded = Recorded(trace[None], old, np.array([0.01]))
    moved = moveout.blend(recorded, np.zeros((1, 1), int), np.ones((1, 1)), new)[0]
    assert np.average(t, weights=moved**2) == pytest.approx(arrival(new), abs=2e-4)
    # A spherical wave's area falls with its time.
    assert moved.sum() * arrival(new) == pytest.approx(trace.sum() * arrival(old, 10), rel=0.01)


def test_neighbours_use_reciprocity_and_interpolate():
    source = np.repeat(50.0 * np.arange(20), 12)[:, None]
    receiver = source - np.tile(25.0 * np.arange(2, 14), 20)[:, None]
    neighbours = Neighbours(Stations(source, receiver), 100.0)
    rows, weights = neighbours.find(Stations(receiver, source)[[77]])
    assert (rows[0, 0], weights[0].tolist()) == (77, [1] + 11 * [0])
    rows, weights = neighbours.find(Stations(np.array([[425.0]]), np.array([[275.0]])))
    assert weights[0] @ (source + receiver)[rows[0], 0] / 2 == pytest.approx(350, abs=0.5)
