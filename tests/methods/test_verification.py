"""Planted primaries, and the measures of what a method did."""

import numpy as np
import pytest

from seisproc.gather import Gather, Geometry, Water
from seisproc.methods.cmp.velocity import VelocityFunction
from seisproc.methods.prepare.band import measure_band
from seisproc.methods.verification import measures
from seisproc.methods.verification.ghosts import GhostCheck
from seisproc.methods.verification.planting import Primaries
from seisproc.methods.verification.verdict import SETTINGS, Finding, Wording, judge
from seisproc.synth.signals import ricker

INTERVAL = 0.004
VELOCITY = VelocityFunction(np.zeros(1), np.array([2500.0]))
PULSE = ricker(25, INTERVAL, delay=0.06).amplitudes


def noise(seed=0, scale=1.0, depths=(0.0, 0.0)):
    white = np.random.default_rng(seed).normal(size=(40, 600))
    traces = scale * np.array([np.convolve(row, PULSE, "same") for row in white])
    geometry = Geometry.from_offsets(20.0 * np.arange(40), *depths)
    return Gather(traces.astype(np.float32), INTERVAL, geometry)


@pytest.mark.parametrize("scale", [1e-12, 1.0, 1e12])
def test_planted_primaries_have_the_spectrum_strength_and_mute_of_the_data(scale):
    data = noise(scale=scale)
    data.traces[30:, :200] = 0
    planted = Primaries.like(data, data, VELOCITY).traces()
    late = np.s_[:, 300:]
    ratio = planted[late].std(dtype=float) / data.traces[late].std(dtype=float)
    assert ratio == pytest.approx(SETTINGS.level, rel=0.25)
    periods = [measure_band(t / scale, INTERVAL).period for t in (planted, data.traces)]
    assert periods[0] == pytest.approx(periods[1], rel=0.15)
    assert not planted[30:, :200].any()


def test_a_planted_ghost_has_the_closed_form_at_zero_offset():
    data = noise(depths=(0.0, 15.0))
    check, event = (
        GhostCheck(data, ("receiver",), True, Water()),
        Primaries.like(data, data, VELOCITY).middle(),
    )
    up, pressure, vz = (f(event)[0] for f in (check.wanted, check.pressure, check.vz))
    ghost = -np.roll(up, 5)  # 2 x 15 m at 1500 m/s
    np.testing.assert_allclose(pressure, up + ghost, atol=1e-3 * abs(up).max())
    np.testing.assert_allclose(1.5e6 * vz, ghost - up, atol=1e-3 * abs(up).max())


def test_a_ghost_with_no_depth_is_a_shortfall():
    data = noise(depths=(0.0, 15.0))
    finding = GhostCheck(data, ("source", "receiver"), False, Water()).finding(data.traces)
    assert "source's ghost was left" in finding.shortfall


def test_a_loss_under_the_multiples_is_not_hidden_by_a_quiet_record():
    data = noise()
    planted = Primaries.like(data, data, VELOCITY).traces()
    gain = np.where((data.times > 1.2) & (data.times < 1.6), 0.7, 1)
    kept = measures.fraction_kept(data, gain * data.traces, planted, gain * planted)
    assert 0.7 < kept < 0.9


def test_growth_is_found_where_it_was_put_and_not_in_a_true_subtraction():
    primaries, multiples = noise(0), noise(1).traces
    swamped = primaries.traces * np.where(primaries.times > 0.8 * primaries.times[-1], 3, 1)
    assert measures.fraction_grown(primaries, swamped) == pytest.approx(0.2, abs=0.03)
    data = primaries.with_traces(primaries.traces + multiples)
    assert measures.fraction_grown(data, primaries.traces) < 0.001
    half = measures.drop_under_model(data, primaries.traces, multiples)
    assert half == pytest.approx(3, abs=0.5)
    assert measures.drop_under_model(data, data.traces, multiples) == 0


def test_a_primary_under_an_opposite_multiple_is_no_residue():
    multiple = noise()
    data = multiple.with_traces(0.3 * multiple.traces)
    assert abs(measures.without_overshoot(data, multiple.traces)).max() < 1e-5
    unrelated = measures.without_overshoot(data, noise(1).traces)
    assert measures.drop_under_model(data, unrelated, noise(1).traces) < 1


def test_the_drop_in_the_cone_is_that_of_the_ground_roll():
    data = noise()
    slow = abs(data.times - data.geometry.offset[:, None] / 400 - 0.2) < 0.2
    rolling = data.with_traces(data.traces * np.where(slow, 100, 1))
    after = data.traces * np.where(slow, 10, 1)
    assert measures.drop_in_cone(rolling, after) == pytest.approx(20, abs=0.5)


@pytest.mark.parametrize(
    ("findings", "verdict"),
    [
        ([Finding(0.93, 0.01, 2.0)], "good"),
        ([Finding(0.92, 0.0, 20.0)], "harmful"),
        ([Finding(1.0, 0.02, 0.0, "a ghost was left")], "harmful"),
        ([Finding(1.0, 0.0, 1.0)], "weak"),
        ([Finding(1.0, 0.0, 9.0), Finding(shortfall="a ghost was left")], "weak"),
        ([Finding(1.1, 0.0, 9.0)], "weak"),
        ([], "weak"),
    ],
)
def test_harm_outweighs_gain(findings, verdict):
    assert judge(findings, Wording("it", "try", "stop")).verdict == verdict
