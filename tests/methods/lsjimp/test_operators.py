from dataclasses import replace

import numpy as np
import pytest

from seisproc.gather import Gather, Geometry
from seisproc.methods.lsjimp import refinement
from seisproc.methods.lsjimp.earth import Property, Reflectors, Spread
from seisproc.methods.lsjimp.frame import Frame
from seisproc.methods.lsjimp.inversion import JointImages, SingleImage, conjugate_gradients
from seisproc.methods.lsjimp.model import Model
from seisproc.methods.lsjimp.rays import Events, Mode, list_modes, trace_rays
from tests.helpers import assert_adjoint, error_db
from tests.methods.lsjimp import earths


def reflectors(times, velocities, **properties):
    table = np.zeros((len(times), len(Property)))
    columns = {"TIME": times, "VELOCITY": velocities, "R_0": -0.3, "AVO_0": 1} | properties
    for name, values in columns.items():
        table[:, Property[name]] = values
    return Reflectors(table, np.array(earths.NAMES[: len(times)]), np.ones(len(times), bool))


def random_model(traces, samples, rng):
    geometry = Geometry.from_offsets(rng.uniform(-1200, 1200, traces))
    gather = Gather(rng.normal(size=(traces, samples)).astype("f4"), 0.004, geometry, 0.1)
    picks = earths.picks()
    frame = Frame(gather, picks, earths.GENERATORS, 2)
    found = reflectors(picks.velocity.times, picks.velocity.velocities, DIP=4e-5)
    return Model.of(frame, found, rng.uniform(size=len(frame.times)))


def joint_problem(model, nodes, rng):
    operator = model.operator(model.amplitude, nodes)
    weights = rng.uniform(0.5, 1, model.frame.gather.traces.shape).astype("f4")
    damping = rng.uniform(0.1, 1, operator.image_shape).astype("f4")
    coverage = operator.coverage(weights)
    return JointImages(operator, model.frame.panels, weights, coverage, damping, 5 * damping[0])


@pytest.mark.parametrize(("traces", "samples", "nodes"), [(7, 451, 5), (12, 400, 8)])
def test_every_operator_has_its_transpose(traces, samples, nodes):
    rng = np.random.default_rng(samples)
    model = random_model(traces, samples, rng)
    data, panels = model.frame.gather.traces, model.frame.panels
    joint = joint_problem(model, nodes, rng)
    single = SingleImage(model.operator(model.amplitude), panels, joint.weights, model.power)
    x, y = rng.normal(size=(2, *joint.operator.image_shape)).astype("f4")
    assert_adjoint(joint.operator.forward, joint.operator.adjoint, x, data)
    assert_adjoint(joint.forward, joint.adjoint, x, data)
    assert_adjoint(single.forward, single.adjoint, x[0, panels.primaries], data)
    assert_adjoint(panels.add_primaries, panels.add_peglegs, x, y)
    assert_adjoint(joint.penalty, joint.penalty, x, y)


def test_a_pulse_in_the_image_arrives_unstretched_at_its_ray_times():
    def pulse(t):
        return (1 - 2 * (80 * t) ** 2) * np.exp(-((80 * t) ** 2))

    model = random_model(9, 476, np.random.default_rng(0))
    frame, events = model.frame, model.events
    image = pulse(frame.times - model.reflectors.times[:, None]).sum(axis=0)
    model = replace(model, power=frame.power(image))
    actual = model.operator(model.amplitude, 3).forward(np.tile(image[frame.panels.sample], (3, 1)))
    arrivals = model.amplitude[..., None] * pulse(frame.gather.times - model.time[..., None])
    assert events.mode.max() > 5
    assert error_db(actual[:, :-30], arrivals.sum(axis=0)[:, :-30]) < -45


def test_the_solver_reaches_the_least_squares_minimum():
    rng = np.random.default_rng(1)
    model = random_model(12, 400, rng)
    joint, data = joint_problem(model, 6, rng), model.frame.gather.traces
    found, residual, _ = conjugate_gradients(joint, data, np.zeros_like(joint.damping), 30)
    assert error_db(data - joint.forward(found), residual) < -80
    assert error_db(joint.adjoint(joint.weights * residual), joint.penalty(found)) < -50


@pytest.mark.parametrize("column", range(Property.AVO_5 + 1))
def test_the_slopes_of_the_refinement_are_those_of_the_model(column):
    model = random_model(9, 476, np.random.default_rng(2))
    used = np.flatnonzero(model.in_record)
    slopes, columns, kinds = refinement._sensitivities(model, used)
    step = 1e-2 * refinement._uncertainties(model)[0, column]
    after = model.changed(0, column, model.reflectors.table[0, column] + step)
    scaling = column >= Property.R_0
    predicted = np.einsum("etx,et->ex", slopes, (columns == column) & (kinds == scaling)) * step
    amplitude = model.amplitude * model.avo
    delays = [m.time - m.reflectors.times[m.events.target, None] for m in (model, after)]
    change = (
        after.amplitude * after.avo - amplitude
        if scaling
        else amplitude * np.diff(delays, axis=0)[0]
    )
    assert error_db(predicted, change[used]) < -25


def test_each_leg_takes_the_coefficient_under_its_own_bounce():
    x, found = np.linspace(0, 2000, 5), reflectors([0.6, 1.0], 1500, R_SLOPE=1e-4)
    events = Events.of([Mode("seabed", 1, 0), Mode("seabed", 1, 1)], found, 9)
    rays = trace_rays(
        events,
        found,
        Spread.of(Geometry.from_positions(np.outer(-x / 2, [1, 0, 0]), np.outer(x / 2, [1, 0, 0]))),
    )
    bounce = np.outer([1, -1], x / 1.6 / 2)
    np.testing.assert_allclose(rays.amplitude[[1, 3]], (-0.3 + 1e-4 * bounce) / rays.time[[1, 3]])


def test_each_path_is_counted_once():
    modes = list_modes({"seabed": 0.5, "top": 0.7}, 0.5, 9, 2)
    events = Events.of(modes, reflectors([0.5, 0.7, 1.0], 1500), 9)
    paths = [tuple(legs[legs >= 0]) for legs in events.legs[events.counted]]
    assert len(paths) == len(set(paths))
    assert {(0, 0), (0, 1), (1, 0), (1, 1), (2, 0), (0, 0, 0), (0, 2, 0), (1, 0, 1)} <= set(paths)


def test_flat_peglegs_have_the_closed_form_in_one_velocity():
    """Equations 2.18, 2.21, 2.23 and 2.24."""
    x, found = np.linspace(0, 2000, 9), reflectors([0.6, 1.0], 1500)
    events = Events.of([Mode("seabed", 2, 1)], found, 9)
    rays = trace_rays(events, found, Spread.of(Geometry.from_offsets(x)))
    time = np.hypot(2.2, x / 1500)
    np.testing.assert_allclose(rays.time[1], time)
    np.testing.assert_allclose(rays.snell_offset[1], x / 2.2)
    np.testing.assert_allclose(rays.amplitude[1], 0.09 / time)


@pytest.mark.parametrize("leg", [0, 1])
def test_split_peglegs_keep_the_times_of_image_sources_in_3d(leg):
    normals = np.array([[-0.06, 0.04, 1], [0.03, -0.07, 1]])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    distances = np.array([450.0, 900.0])
    half = np.column_stack([np.linspace(50, 700, 8), np.full(8, 90.0), np.zeros(8)])
    source = -half
    for plane in (1 - leg, None, leg):
        normal, distance = (
            (np.eye(3)[2], 0) if plane is None else (normals[plane], distances[plane])
        )
        source = source - 2 * (source @ normal - distance)[:, None] * normal

    spread = Spread.of(Geometry.from_positions(-half, half))
    dips = -(normals[:, :2] @ [1, 1j]) / 750 / spread.bearing
    velocities = 1500 / np.sqrt(1 - (750 * dips.real) ** 2)
    found = reflectors(distances / 750, velocities, DIP=dips.real, CROSS_DIP=dips.imag)
    rays = trace_rays(Events.of([Mode("seabed", 1, leg)], found, 9), found, spread)
    np.testing.assert_allclose(
        rays.time[1], np.linalg.norm(source - half, axis=1) / 1500, atol=3e-4
    )
