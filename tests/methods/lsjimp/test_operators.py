import numpy as np
import pytest

from seisproc.gather import Gather, Geometry
from seisproc.methods.cmp.beams import Beams
from seisproc.methods.cmp.velocity import VelocityFunction
from seisproc.methods.lsjimp import peglegs
from seisproc.methods.lsjimp.bounces import sum_over_bounces, surface_spectra, without_pulse
from seisproc.methods.lsjimp.earth import LocalPicks, Pick, Spread
from seisproc.methods.lsjimp.fitting import JointFit
from seisproc.methods.lsjimp.inversion import improve_image
from seisproc.methods.lsjimp.operator import NODES, ImageSpace
from seisproc.methods.lsjimp.peglegs import Peglegs
from seisproc.methods.lsjimp.rays import Planes, trace_legs
from seisproc.methods.lsjimp.settings import LsjimpSettings
from seisproc.synth.layouts import cmp_gathers, grid
from tests.helpers import assert_adjoint, error_db
from tests.methods.lsjimp import earths

WATER = VelocityFunction(np.zeros(1), np.array([1500.0]))
LEVEL = Pick(0.6)


def pulse(t):
    return (1 - 2 * (70 * t) ** 2) * np.exp(-((70 * t) ** 2))


def planes(times, velocities, dips=0.0):
    return Planes(*np.broadcast_arrays(np.r_[times], velocities, dips + 0j, 0j))


def seabed_peglegs(offsets, samples=600, seabed=LEVEL, order=2):
    """Under 0.6 s of water with a coefficient of 0.3, in one velocity."""
    half = np.outer(offsets / 2, [1, 0, 0])
    traces = np.random.default_rng(0).normal(size=(len(offsets), samples)).astype("f4")
    gather = Gather(traces, 0.004, Geometry.from_positions(-half, half), 0.1)
    spread = Spread.of(gather.geometry)
    space = ImageSpace(gather, 80, 0.044, spread.reach, 5)
    picks = LocalPicks(WATER, {"seabed": seabed})
    found = Peglegs(space, spread, picks, "seabed", (0.6, 0.6), order, LsjimpSettings())
    found.unknowns[peglegs.COEFFICIENT.start] = -0.3
    return space, found


@pytest.mark.parametrize(("traces", "samples"), [(7, 451), (12, 400)])
def test_every_operator_has_its_transpose(traces, samples):
    rng = np.random.default_rng(samples)
    space, found = seabed_peglegs(rng.uniform(-1200, 1200, traces), samples, Pick(0.6, (4e-5, 0)))
    image, modes = rng.normal(size=(5, len(space.times))).astype("f4"), [found.arrivals()]
    fine = rng.normal(size=space.grid(image).shape).astype("f4")
    assert_adjoint(space.grid, space.from_grid, image, fine)
    assert_adjoint(
        lambda x: space.model(modes, x),
        lambda y: space.migrate(modes, y),
        fine,
        space.gather.traces,
    )


def test_each_path_arrives_once_with_the_closed_form_of_one_velocity():
    """Equations 2.18, 2.21, 2.23 and 2.24, from an image that holds the pulses as NMO does."""
    x = np.linspace(0, 1500, 9)
    space, found = seabed_peglegs(x)
    tau = space.times[0] + np.arange(len(space.times) * space.finer) * 0.004 / space.finer
    crossing = np.linspace(0, 1, NODES)[:, None]
    image = sum(pulse(np.hypot(tau, crossing) - np.hypot(t, crossing)) / t for t in (0.6, 1.0))
    paths = {1.2: -0.3, 1.8: 0.09, 1.6: 2 * -0.3, 2.2: 3 * 0.09}
    arrivals = [(r, np.hypot(t, x[:, None] / 1500)) for t, r in paths.items()]
    expected = sum(r * pulse(space.gather.times - t) / t for r, t in arrivals)
    assert error_db(space.model([found.arrivals()], np.float32(image)), expected) < -28


def test_the_solver_reaches_the_least_squares_minimum():
    space, found = seabed_peglegs(np.linspace(100, 1200, 12), 400)
    modes, data = [found.arrivals(peglegs.FIRST)], space.gather.traces
    weights, start = np.full_like(data, 4), np.zeros((5, len(space.times)), "f4")
    settings = LsjimpSettings(iterations=(1, 60))
    image, residual, damping, _ = improve_image(space, modes, weights, start, data, settings)
    assert error_db(data - space.model(modes, space.grid(image)), residual) < -80
    assert error_db(space.from_grid(space.migrate(modes, 4 * residual)), damping * image) < -40


@pytest.mark.parametrize("unknown", [0, 1, 4, 5, 8, 18, 19, 23, 29, 30, 34])
def test_the_slopes_of_the_refinement_are_those_of_the_model(unknown):
    found = seabed_peglegs(np.linspace(100, 1200, 9))[1]
    before, (scales, delays) = found.arrivals(), found.slopes()
    step = 1e-2 * found.uncertainty()[0][unknown]
    found.unknowns[unknown] += step
    after = found.arrivals()
    if unknown < peglegs.SURFACE.start:
        slope, change = scales.amplitude[..., unknown], after.amplitude - before.amplitude
    else:
        slope = delays.amplitude[..., unknown - peglegs.SURFACE.start]
        rate = np.gradient(before.time, found.knots, axis=2)
        change = before.amplitude * (after.time - before.time) / rate
    assert error_db(slope * step, change) < -25


def test_each_leg_takes_the_relief_under_its_own_bounce():
    x, along = np.linspace(0, 2000, 5), np.linspace(-1000, 1000, 17)

    def relief(position):
        return 0.01 * np.exp(-(((position + 500) / 400) ** 2))

    curved = Pick(0.6, (0, 0), np.column_stack([along, 0 * along, relief(along)]))
    level, found = (seabed_peglegs(x, seabed=pick, order=1)[1] for pick in (LEVEL, curved))
    knot = np.searchsorted(found.knots, 1.0)
    total = found.knots[knot] + 0.6
    bounce = np.outer([1, -1], x / 2 * found.knots[knot] / total)
    delay = (found.arrivals().time - level.arrivals().time)[..., knot]
    np.testing.assert_allclose(delay, relief(bounce) * total / np.hypot(total, x / 1500), atol=5e-4)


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
    seabed, target = (planes(distances[i] / 750, velocities[i], dips[i]) for i in (0, 1))
    times = trace_legs(target, seabed, 1, spread).time[leg].sum(axis=0)[:, 0]
    np.testing.assert_allclose(times, np.linalg.norm(source - half, axis=1) / 1500, atol=3e-4)


def test_the_sum_over_bounces_follows_dip_by_its_neighbours():
    midpoints = np.arange(-8, 9) * 80.0
    line, truth, _ = earths.record(
        earths.layers(5), cmp_gathers(grid(midpoints), grid(earths.OFFSETS))
    )
    cmps = [line[line.geometry.cdp == n] for n in range(1, 18)]
    fit = JointFit(cmps[8], earths.picks(5), LsjimpSettings())
    multiples = (line.traces - truth)[line.geometry.cdp == 9] / fit.scale
    # The pulse is fitted to the multiples alone, and the first order is compared.
    early, errors = cmps[8].times < 1.55, []
    for neighbours in (cmps, []):
        sums = sum_over_bounces(fit, neighbours) * early
        fit.data = multiples * early
        found = without_pulse(fit, sums, surface_spectra(fit, sums))
        errors.append(error_db(found, fit.data))
    assert errors[0] < min(-10, errors[1] - 4), errors


def test_beams_part_two_events_that_cross_although_one_is_aliased():
    x, times = 50.0 * np.arange(40), 0.004 * np.arange(400)
    flat, steep = (
        np.float32(pulse(times - t - p * x[:, None])) for t, p in ((0.8, 0), (0.4, 4e-4))
    )
    gather = Gather(flat + steep, 0.004, Geometry.from_offsets(x))
    beams = Beams(gather, np.tile(times, (40, 1)), 0.044, (0.3, 5), 0)
    found = beams.sharpened(3, beams.spectra(gather.traces))[0] * (beams.dips > 1.5e-4)
    assert error_db(beams.traces(beams.spectra_of(found)), steep) < -15
