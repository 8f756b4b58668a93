import numpy as np
import pytest

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Gather, Geometry, Water
from seisproc.methods.cmp import moveout
from seisproc.methods.cmp.picking import scan_velocities
from seisproc.methods.cmp.seabed import (
    guess_nmo_velocity,
    has_had_nmo,
    pick_seabed,
    shallow_seabed,
)
from seisproc.methods.cmp.velocity import CmpMap, Horizon, VelocityField, VelocityFunction
from seisproc.methods.cmp.velocity_scan import scan_velocity
from seisproc.methods.lsjimp.earth import LocalPicks
from seisproc.numerics.scattered import Scattered
from seisproc.synth.acoustic import flat_acoustic
from seisproc.synth.model import GHOSTED, Layer
from seisproc.synth.signals import air_gun
from tests.helpers import error_db
from tests.methods.lsjimp.earths import cmp, picks


def constant(velocity):
    return VelocityFunction(np.zeros(1), np.array([velocity]))


def test_scattered_values_are_linear_inside_and_held_outside():
    rng = np.random.default_rng(0)
    points = np.vstack([[[0, 0], [0, 9], [9, 0], [9, 9]], rng.uniform(0, 9, (9, 2))])
    at = rng.uniform(-3, 12, (50, 2))
    scattered = Scattered(points)
    np.testing.assert_allclose(scattered.interpolate(points @ [2, -1], at), at.clip(0, 9) @ [2, -1])
    np.testing.assert_allclose(scattered.distance(at), np.hypot(*(at - at.clip(0, 9)).T), atol=1e-9)


@pytest.mark.parametrize("places", [[[30], [10]], [[4, 30], [4, 10]]])
def test_velocities_are_blended_along_a_line(places):
    rising = VelocityFunction(np.array([1.0, 2.0]), np.array([1500.0, 2500.0]))
    field = VelocityField(np.array(places), [rising, constant(1500.0)])
    np.testing.assert_allclose(field.at([*places[0][:-1], 15])([0, 1.5, 3]), [1500, 1625, 1750])


def test_dips_come_out_on_the_map_whatever_the_grid_s_bearing():
    places = np.stack(np.meshgrid(np.arange(1, 30), np.arange(1, 40)), -1).reshape(-1, 2)
    midpoints = places @ [[-40.0, 30.0], [15.0, 20.0]] + 5e5
    picked = (places % 6 == 1).all(axis=1)
    horizon = Horizon(places[picked], 1 + (midpoints[picked] - 5e5) @ [4e-5, -7e-5])
    field = VelocityField(places[:1], [constant(1500.0)])
    for place in np.array([[12.0, 20.0], [27.0, 1.0]]):
        steps = CmpMap(places, midpoints).steps(place)
        pick = LocalPicks.at(place, steps, 1500, field, {"seabed": horizon}).horizons["seabed"]
        np.testing.assert_allclose(pick.dip, [4e-5, -7e-5])
        assert pick.time == pytest.approx(1 + place @ steps @ [4e-5, -7e-5])


def test_nmo_flattens_a_hyperbola_and_gives_its_avo():
    x, times = np.linspace(-900, 900, 19), 0.2 + 0.004 * np.arange(300)
    arrival = np.hypot(0.8, x / 2000)[:, None]
    amplitude = 1 - 2 * (x[:, None] / 2000 / arrival) ** 2
    traces = amplitude * np.exp(-(((times - arrival) / 0.012) ** 2))
    gather, velocity = Gather(traces, 0.004, Geometry.from_offsets(x), 0.2), constant(2000.0)
    flat = moveout.nmo(gather, velocity)
    np.testing.assert_allclose(flat.traces[:, 150], amplitude[:, 0], atol=2e-3)
    np.testing.assert_allclose([v[150] for v in moveout.avo(flat, velocity)], [1, -2], atol=0.01)
    assert moveout.stack(flat)[150] == pytest.approx(amplitude.mean(), abs=2e-3)
    assert error_db(moveout.inverse_nmo(flat, velocity).traces, traces) < -50


def test_the_scan_follows_the_primaries_under_stronger_multiples():
    exact, found = picks(3).velocity, scan_velocity(cmp(3)[0])
    assert found.times[0] == pytest.approx(exact.times[0], abs=0.004)
    np.testing.assert_allclose(found(exact.times), exact.velocities, rtol=0.03)


def test_the_scan_refuses_corrected_gathers():
    with pytest.raises(InputError, match="nmo_applied="):
        scan_velocity(moveout.nmo(cmp()[0].with_traces(cmp()[2]), picks().velocity))


def test_the_seabed_and_its_multiple_give_the_velocity_of_an_nmo():
    velocity = picks().velocity
    flat = moveout.nmo(cmp()[0], velocity, 1.5)
    seabed = pick_seabed(flat)
    assert seabed == pytest.approx(400 / 750, abs=0.002)
    guess = guess_nmo_velocity(flat, seabed, Water())
    assert guess(2.15 * seabed) == pytest.approx(velocity(2.15 * seabed), rel=0.015)


def test_a_weak_seabed_is_picked_under_stronger_noise_and_over_stronger_reflections():
    flat = moveout.nmo(cmp()[0], picks().velocity, 1.5)
    traces = flat.traces * np.where(flat.times > 0.65, 6, 1)
    traces[:3, 60:80] = 2 * abs(flat.traces).max() * np.random.default_rng(0).normal(size=(3, 20))
    assert pick_seabed(flat.with_traces(np.float32(traces))) == pytest.approx(400 / 750, abs=0.002)


@pytest.mark.parametrize("dip", [0, 3])
def test_the_seabed_shows_whether_a_gather_has_had_nmo(dip):
    gather = cmp(dip)[0]
    flat = moveout.nmo(gather, picks(dip).velocity, 1.5)
    assert has_had_nmo(gather, Water()) is False
    assert has_had_nmo(flat, Water()) is True
    assert has_had_nmo(gather[:3], Water()) is None


def hyperbolas(times, velocities, amplitudes):
    x, t = 120 + 40.0 * np.arange(28), 0.004 * np.arange(500)
    phases = (70 * (t - np.hypot(times, x[:, None] / velocities).T[..., None])) ** 2
    traces = np.tensordot(amplitudes, (1 - 2 * phases) * np.exp(-phases), 1)
    return Gather(np.float32(traces), 0.004, Geometry.from_offsets(x))


def test_a_scan_that_strays_is_held_to_its_neighbours():
    usual, stray = (hyperbolas([0.5, 1.2], [1500, v], [1, 0.5]) for v in (1900, 2300))
    with notes.collect() as said:
        found = scan_velocities(
            zip(np.c_[1:6], [usual, usual, stray, usual, usual], strict=True), Water()
        )
    assert scan_velocity(stray)(1.2) == pytest.approx(2300, rel=0.02)
    assert found[3,](1.2) == pytest.approx(1900, rel=0.03)
    assert not said.warnings


def test_an_air_gun_and_its_ghosts_do_not_pass_for_land_data():
    layers = [Layer(0, 1500, 1000), Layer(300, 1800, 2000), Layer(620, 2300, 2300)]
    geometry = Geometry.from_offsets(np.arange(100, 1300, 50), 7, 15)
    gather = flat_acoustic(layers, geometry, air_gun(25, 0.004), 300, GHOSTED)
    with notes.collect() as said:
        scan_velocities([(np.ones(1), gather)], Water())
    assert not said.warnings


def test_a_scan_of_land_gathers_warns():
    """The first reflection is too fast for a seabed, but a later one passes for it."""
    gather = hyperbolas([0.55, 0.9, 1.4], [2100, 1620, 2500], [1, 0.5, 0.5])
    with pytest.warns(notes.ProcessingWarning, match="may be land data"):
        scan_velocities([(np.ones(1), gather)], Water())


def test_a_shallow_seabed_is_timed_by_its_peglegs():
    rng, orders = np.random.default_rng(0), np.arange(4)[:, None]
    times = np.append(0.11, rng.uniform(0.3, 1.8, 12))
    amplitudes = np.append(3, rng.normal(size=12)) * (orders + 1) * (-0.35) ** orders
    late = (times + 0.11 * orders).ravel()
    gather = hyperbolas(late, 1450 + 450 * late, amplitudes.ravel())
    assert shallow_seabed(gather, Water()) == pytest.approx(0.11, abs=0.003)
    assert shallow_seabed(cmp()[0], Water()) is None
