"""Adaptive subtraction must take the multiples and leave the primaries."""

from dataclasses import replace

import numpy as np
import pytest

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Gather, Geometry, Water
from seisproc.methods.subtraction.adaptive import match_model
from seisproc.methods.subtraction.global_filter import fit_filter
from seisproc.methods.subtraction.magnitudes import fit_magnitudes
from seisproc.methods.subtraction.panel import Panel
from seisproc.methods.subtraction.settings import SubtractionSettings
from tests.helpers import energy, error_db, score
from tests.methods.free_surface.shots import STREAMER, shot, varied_shot
from tests.properties import assert_well_behaved


@pytest.fixture
def case():
    data, truth = shot(STREAMER)
    return data, truth, data.traces - truth


def event(data, time, velocity):
    u = np.pi * 15 * (data.times - np.hypot(time, STREAMER[:, None] / velocity))
    return (1 - 2 * u**2) * np.exp(-(u**2))


def removal(data, truth, model, **options):
    with notes.collect():
        return score(data.traces, data.traces - match_model(data, model, **options), truth)


@pytest.mark.parametrize("scale", [1, -0.3, 1e-9, 1e9])
def test_an_exact_model_stays_exact_in_any_units(case, scale):
    data, truth, multiples = case
    assert removal(data, truth, scale * multiples) > 35


def test_one_filter_corrects_delay_and_phase(case):
    data, truth, multiples = case
    model = np.roll(np.gradient(multiples, axis=1), -9, axis=1)
    assert removal(data, truth, model) > 12


def test_local_filters_follow_errors_that_vary(case):
    data, truth, multiples = case
    t = data.times
    model = np.array(
        [
            np.interp(t + 0.008 * np.sin(3 * t + x / 400), t, trace) * (1 + 0.3 * np.sin(x / 300))
            for x, trace in zip(STREAMER, multiples, strict=True)
        ]
    )
    direct = score(data.traces, data.traces - model, truth)
    # These errors change within ten periods, too fast for windows that spare primaries.
    assert removal(data, truth, model, aggressive=True) > direct + 10
    assert removal(data, truth, model) > direct + 2


def test_dense_primaries_are_not_taken_for_errors_in_the_model(case):
    data, truth, multiples = case
    dense = truth + 0.4 * np.roll(multiples, 37, axis=1) - 0.4 * np.roll(multiples, -53, axis=1)
    assert removal(data.with_traces(dense + multiples), dense, multiples) > 25


def test_a_primary_along_one_multiple_is_not_taken_for_an_error(case):
    data, truth, multiples = case
    first = data.times < np.hypot(0.85, STREAMER / 1500)[:, None]
    beside = truth + 0.2 * np.roll(multiples * first, 1, axis=1)
    assert removal(data.with_traces(beside + multiples), beside, multiples) > 35


def test_a_model_buried_under_primaries_is_left_as_it_is(case):
    data, truth, multiples = case
    rng = np.random.default_rng(0)
    events = sum(rng.normal() * event(data, t, 1500 + 400 * t) for t in rng.uniform(0.5, 1.8, 40))
    dense, weak = np.float32(truth + multiples.std() * events), 0.15 * multiples
    assert removal(data.with_traces(dense + weak), dense, weak) > 35


def test_split_multiples_go_and_a_faster_primary_stays(case):
    """Dip parts each pegleg in two, which the model has as one."""
    data, truth, multiples = case
    shifts = np.rint(STREAMER / 150).astype(int)
    split = sum(np.array(list(map(np.roll, multiples, n))) for n in (shifts, -shifts // 2))
    primary = 3 * multiples[:, 200:].std() * event(data, 1.3, 2500)
    recorded = data.with_traces(np.float32(truth + split + primary))
    with notes.collect():
        left = recorded.traces - match_model(recorded, multiples, aggressive=True)
    assert score(recorded.traces, left, truth + primary) > 8
    assert np.vdot(left - truth, primary) > 0.8 * energy(primary)


@pytest.mark.parametrize("shape", [(70, 200), (33, 151)])
def test_magnitudes_take_all_of_a_misfit_that_is_tolerated(shape):
    misfit, model = np.random.default_rng(0).normal(size=(2, *shape)).astype(np.float32)
    gather = Gather(misfit, 0.004, Geometry.from_offsets(np.linspace(0, 180, shape[0])))
    panel = Panel.of(gather, model, Water(), settings=SubtractionSettings(tolerance=1e9))
    taken = fit_magnitudes(misfit, model, panel)
    assert error_db(taken[:, 30:], misfit[:, 30:]) < -40


def test_several_models_are_fitted_together(case):
    """Each half of the multiples has its own delay and scale, and they overlap."""
    data, truth, multiples = case
    other = 0.7 * np.roll(multiples[::-1], 20, axis=1) * (data.times > 0.6)
    recorded = data.with_traces(data.traces + other)
    models = [-3 * np.roll(multiples, 3, axis=1), 0.01 * np.roll(other, -2, axis=1)]
    assert removal(recorded, truth, models) > 15
    assert removal(recorded, truth, sum(models)) < 6


def kept_along_a_poor_model(seed):
    """Dense multiples, mistimed by more with offset, over primaries of the same moveout."""
    rng = np.random.default_rng(seed)
    offsets, frequencies = 25.0 * np.arange(48), np.fft.rfftfreq(1500, 0.004)
    pulse = frequencies**2 * np.exp(-((frequencies / 25) ** 2))

    def events(delays):
        shifts = np.exp(-2j * np.pi * frequencies * np.asarray(delays)[..., None])
        return np.fft.irfft(np.fft.rfft(rng.normal(size=1500)) * pulse * shifts).astype("f4")

    model, multiples = events([0 * offsets, 0.012 * np.sin(offsets / 300)])
    background, planted = 0.5 * events(0 * offsets), 0.2 * events(0 * offsets)
    gather = Gather(multiples + background, 0.004, Geometry.from_offsets(offsets))
    with notes.collect():
        removed = match_model(gather, model, on_time=True)
        again = match_model(gather.with_traces(gather.traces + planted), model, on_time=True)
    assert error_db(removed, multiples) < -8
    return np.vdot(planted - (again - removed), planted) / energy(planted)


def test_primaries_along_a_poor_model_keep_their_amplitude():
    assert np.mean([kept_along_a_poor_model(seed) for seed in range(6)]) > 0.93


def test_nothing_is_subtracted_before_the_first_arrival(case):
    data, _, multiples = case
    early = data.times < 0.3
    with notes.collect():
        removed = match_model(data, multiples + np.roll(multiples, -110, axis=1) * early)
    assert energy(removed[:, early]) < 1e-6 * energy(multiples)


@pytest.mark.parametrize("seed", range(4))
def test_properties(seed):
    drawn, data, multiples, quiet = varied_shot(seed)
    model = np.roll(multiples, 1, axis=1)
    assert_well_behaved(lambda g, _: g.traces - match_model(g, model), data, drawn.scale, quiet)


def test_an_unrelated_model_removes_next_to_nothing(case):
    data, _, _ = case
    model = np.random.default_rng(0).normal(size=data.traces.shape)
    with notes.collect() as said:
        assert energy(match_model(data, model)) < 0.01 * energy(data.traces)
    assert "hardly fit" in said.warnings[0]


def test_a_strong_primary_does_not_pull_the_filter():
    rng = np.random.default_rng(0)
    model = rng.normal(size=(30, 400)).astype(np.float32)
    data = 0.5 * np.roll(model, 2, axis=1)
    data[:, 300:320] += 20 * model[:, 300:320]
    fit = fit_filter(data, model, 10, 1, (0.5, 0.5))
    assert fit.taps == pytest.approx(0.5 * (fit.lags == 2), abs=0.02)


def test_trace_order_does_not_matter(case):
    data, _, multiples = case
    model = np.roll(multiples, 3, axis=1)
    order = np.random.default_rng(0).permutation(len(data))
    with notes.collect():
        assert (
            error_db(match_model(data[order], model[order]), match_model(data, model)[order]) < -100
        )


def test_two_cables_get_their_own_filters(case):
    data, truth, multiples = case
    receivers = [(x, y, 9) for y in (-50, 51) for x in STREAMER]
    both = replace(data, geometry=Geometry.from_positions([0, 0, 6], receivers))
    both = both.with_traces(np.tile(data.traces, (2, 1)))
    model = np.concatenate([np.roll(multiples, shift, axis=1) for shift in (-2, 2)])
    assert removal(both, np.tile(truth, (2, 1)), model) > 8


@pytest.mark.parametrize("shape", [(1, 1), (1, 50), (3, 5), (7, 31)])
def test_tiny_gathers(shape):
    traces = np.random.default_rng(0).normal(size=shape).astype(np.float32)
    gather = Gather(traces, 0.004, Geometry.from_offsets(10.0 * np.arange(shape[0])))
    assert match_model(gather, 3 * traces) == pytest.approx(traces, abs=1e-3)
    with notes.collect():
        assert np.isfinite(match_model(gather, traces[:, ::-1])).all()
    assert not match_model(gather, 0 * traces).any()


def test_a_model_of_another_shape_is_refused(case):
    data, _, multiples = case
    with pytest.raises(InputError, match="own traces"):
        match_model(data, multiples[1:])
