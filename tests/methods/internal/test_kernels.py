"""Each fast kernel against the slow, obvious sum."""

import numpy as np
import pytest
from scipy import signal, special

from seisproc.errors import InputError
from seisproc.methods.internal.absorption import Absorption
from seisproc.methods.internal.series import reverberations
from seisproc.methods.internal.transmission import eliminator_gain, transmission
from seisproc.methods.internal.triple_sum import triple_sum
from seisproc.numerics.compiled import compiled
from seisproc.numerics.slowness import to_slowness, to_wavenumber
from seisproc.numerics.spectrum import FrequencyAxis
from seisproc.numerics.wavenumber import WavenumberAxis
from tests.helpers import error_db


def literal_triples(outer, middle, gap):
    total = np.zeros(3 * len(outer))
    for t2 in range(len(outer)):
        for t1 in range(t2 + gap, len(outer)):
            for t3 in range(t2 + gap, len(outer)):
                total[t1 - t2 + t3] += outer[t1] * middle[t2] * outer[t3]
    return total[: len(outer)]


@pytest.mark.parametrize(("samples", "gap"), [(1, 0), (2, 0), (7, 1), (33, 0), (64, 5), (101, 12)])
def test_triple_sum_is_the_literal_sum(samples, gap):
    outer, middle = np.random.default_rng(samples).normal(size=(2, 3, samples))
    expected = np.array([literal_triples(*legs, gap) for legs in zip(outer, middle, strict=True)])
    assert error_db(triple_sum(outer, middle, gap), expected) < -110


@pytest.mark.parametrize("samples", [1024, 4097, 9001, 20001])
def test_triple_sum_of_long_traces_with_a_few_generators(samples):
    rng, gap = np.random.default_rng(samples), 9
    outer, middle = rng.normal(size=samples), np.zeros(samples)
    expected = np.zeros(3 * samples)
    for t2 in rng.choice(samples - gap, 12, replace=False):
        middle[t2] = rng.normal()
        pairs = signal.fftconvolve(outer[t2 + gap :], outer[t2 + gap :])
        expected[t2 + 2 * gap :][: len(pairs)] += middle[t2] * pairs
    assert error_db(triple_sum(outer[None], middle[None], gap)[0], expected[:samples]) < -110


def test_triple_sum_is_zero_when_the_gap_leaves_no_room_and_refuses_unlike_legs():
    assert not triple_sum(np.ones((2, 10)), np.ones((2, 10)), 5).any()
    with pytest.raises(ValueError, match="alike"):
        triple_sum(np.ones((2, 10)), np.ones((2, 11)), 1)


def test_transmission_and_reverberations_rebuild_a_layered_earth():
    times, r = np.array([10, 27, 38, 61]), np.array([0.5, -0.4, 0.6, 0.3])
    below = np.cumprod(1 - r**2)
    primaries = np.zeros((1, 200), np.float32)
    primaries[0, times] = r * below / (1 - r**2)
    through = transmission(primaries**2, 3)
    np.testing.assert_allclose(through[0, times], below, rtol=1e-5)

    axis = FrequencyAxis(200, 1.0, decay=4.0)
    response = 0
    for coefficient, thickness in zip(r[::-1], np.diff(times, prepend=0)[::-1], strict=True):
        response = (coefficient + response) / (1 + coefficient * response)
        response = response * np.exp(-1j * axis.omega * thickness)
    generators = primaries * eliminator_gain(through, 3)
    multiples = reverberations(primaries, generators, 3, axis, np.ones(len(axis.omega)))
    assert error_db(multiples, response - axis.forward(primaries)) < -80


@pytest.mark.parametrize(("source", "mode"), [("point", special.j0), ("line", np.cos)])
@pytest.mark.parametrize("count", [150, 151])
def test_slowness_transform_of_a_single_offset(source, mode, count):
    modes = WavenumberAxis(source, 1500.0, 0.3)
    omega, slowness = np.linspace(5, 300, 23), np.linspace(0, 6e-4, count)
    by_wavenumber = np.outer(mode(700 * modes.wavenumbers), omega).astype(complex)[None]
    by_slowness = (mode(700 * np.outer(slowness, omega)) * omega).astype(complex)[None]
    assert error_db(to_slowness(by_wavenumber, modes, omega, slowness), by_slowness) < -50
    inside = modes.wavenumbers[:, None] < 0.95 * slowness[-1] * omega
    back = to_wavenumber(by_slowness, modes, omega, slowness)
    assert error_db(back * inside, by_wavenumber * inside) < -50


def test_interval_q_adds_up_down_the_table():
    table = Absorption((0.2, 1.0, 2.0), (1000.0, 50.0, 200.0))
    np.testing.assert_allclose(table.loss(np.array([-1, 0.5, 1.5, 4])), [0, 5e-4, 0.011, 0.031])
    with pytest.raises(InputError, match="must rise"):
        Absorption((1.0, 0.5), (50.0, 60.0))


def test_a_loop_compiles_where_numba_finds_nowhere_to_cache_it():
    without_a_file = eval("lambda x: 2 * x")
    assert compiled(without_a_file)(21) == 42


def test_a_loop_can_call_another_that_has_not_run_yet():
    double = compiled(eval("lambda x: 2 * x"))
    assert compiled(eval("lambda x: double(x) + 1", {"double": double}))(20) == 41
