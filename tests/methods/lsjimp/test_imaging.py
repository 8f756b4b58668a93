from dataclasses import replace

import numpy as np
import pytest

from seisproc.errors import InputError
from seisproc.methods.cmp import moveout
from seisproc.methods.cmp.radon_transform import RadonSettings
from seisproc.methods.lsjimp.fitting import JointFit
from seisproc.methods.lsjimp.imaging import image_jointly
from seisproc.methods.lsjimp.line import LineTies
from seisproc.methods.lsjimp.settings import LsjimpSettings
from seisproc.methods.lsjimp.untied import Leftover
from seisproc.methods.radon import fit_radon
from seisproc.synth.layouts import cmp_gathers, grid
from tests.helpers import error_db
from tests.methods.lsjimp.earths import (
    GENERATORS,
    NAMES,
    OFFSETS,
    cmp,
    gained_score,
    layers,
    picks,
    record,
)


def removal(gather, truth, local, generators=GENERATORS, **options):
    joint = image_jointly(gather, local, generators, **options)
    return gained_score(gather, gather.traces - joint.multiples, truth)


@pytest.mark.parametrize(("dip", "cross_dip", "across"), [(0, 0, 0), (3, 0, 0), (2, 4, 120)])
def test_multiples_are_removed_and_primaries_modelled(dip, cross_dip, across):
    gather, truth, primaries = cmp(dip, cross_dip, across)
    joint = image_jointly(gather, picks(dip, cross_dip), GENERATORS)
    assert gained_score(gather, gather.traces - joint.multiples, truth) > 25
    assert gained_score(gather, joint.primaries, primaries) > 25


@pytest.mark.parametrize(("late", "fast"), [(0.008, 0.015), (-0.008, -0.02), (0.025, 0)])
def test_rough_picks_are_refined(late, fast):
    (gather, truth, _), exact = cmp(3), picks(3)
    joint = image_jointly(gather, picks(3, late=late, fast=fast), GENERATORS)
    assert gained_score(gather, gather.traces - joint.multiples, truth) > 25
    times = exact.velocity.times
    np.testing.assert_allclose([joint.horizons[name] for name in NAMES], times, atol=0.002)
    np.testing.assert_allclose(joint.velocity(times), exact.velocity(times), rtol=0.006)
    assert joint.coefficients["seabed"] == pytest.approx((3060 - 1500) / (3060 + 1500), abs=0.02)


def test_peglegs_of_unpicked_dipping_reflectors_are_removed():
    gather, truth, _ = cmp(3)
    assert removal(gather, truth, picks(3, names=GENERATORS)) > 25


def test_a_pegleg_that_the_data_lack_is_not_subtracted():
    """The seabed has its pure multiples, but the reflector below it has no peglegs."""
    earth, geometry = layers()[:3], cmp_gathers(grid([0.0]), grid(OFFSETS))
    seabed, seabed_alone, _ = record(earth[:2], geometry, noise=0)
    multiples, truth = seabed.traces - seabed_alone, record(earth, geometry, noise=30)[1]
    gather = seabed.with_traces(truth + multiples)
    found = image_jointly(gather, picks(names=GENERATORS), ["seabed"]).multiples
    assert error_db(found, multiples) < -25


def test_a_strong_reflector_is_found_as_a_generator():
    (gather, truth, _), seabed = cmp(), picks(names=["seabed"])
    alone = removal(gather, truth, seabed, ["seabed"])
    assert removal(gather, truth, seabed, ["seabed"], extra_generators=2) > alone + 5


def test_a_gain_does_not_make_a_weak_reflector_a_generator():
    gather, seabed = cmp()[0], picks(names=["seabed"])
    # The next reflector has about half the seabed's coefficient.
    settings = LsjimpSettings(strong=0.7)

    def generators(power, settings):
        gained = gather.with_traces(gather.traces * np.maximum(gather.times, 0.1) ** power)
        joint = image_jointly(gained, seabed, ["seabed"], extra_generators=2, settings=settings)
        return list(joint.coefficients)

    assert generators(2, settings) == generators(0, settings) == ["seabed"]
    assert len(generators(2, replace(settings, hardest_seabed=np.inf))) > 1


def test_the_avo_gradient_of_a_primary_under_a_multiple_is_recovered():
    (gather, _, primaries), local = cmp(), picks()
    after = gather.traces - image_jointly(gather, local, GENERATORS).multiples
    sample = round(local.horizons["hidden"].time / gather.interval)
    true, before, found = (
        moveout.avo(moveout.nmo(gather.with_traces(v), local.velocity), local.velocity)[1][sample]
        for v in (primaries, gather.traces, after)
    )
    assert abs(before - true) > 5 * abs(true)
    assert abs(found - true) < 0.03 * abs(before - true)


def test_multiples_fill_a_gap_in_the_primaries():
    """The seabed's primary is not recorded near zero offset, where its multiples' angles lie."""
    offsets = np.append(0.0, 500 + 25.0 * np.arange(28))
    gather, _, primaries = record(layers(), cmp_gathers(grid([0.0]), grid(offsets)))
    gap = replace(gather, geometry=replace(gather.geometry, live=offsets > 0))
    window = abs(gather.times - picks().horizons["seabed"].time) < 0.05
    joint = image_jointly(gap, picks(), GENERATORS)
    assert error_db(joint.primaries[0, window], primaries[0, window]) < -28
    # The image has NMO's stretch, and the spreading of zero offset.
    x = joint.offsets[12]
    inside = record(layers(), cmp_gathers(grid([0.0]), grid([x])), noise=0)[0]
    flat = moveout.nmo(inside, picks().velocity).traces[0] * np.hypot(1, x / 800)
    assert error_db(joint.images["seabed, order 1, leg 0"][12, window], flat[window]) < -20


def test_multiples_restore_a_primary_where_it_is_muted():
    (gather, _, primaries), local = cmp(), picks()
    muted = gather.traces * ((gather.times > 0.95) | (OFFSETS > 700)[:, None])
    window = abs(gather.times - local.horizons["top"].time) < 0.05
    near_trace = moveout.nmo(gather.with_traces(primaries), local.velocity).traces[0, window]
    with_them, without = (
        error_db(
            image_jointly(gather.with_traces(muted), local, names).primary_image[4, window],
            near_trace,
        )
        for names in (GENERATORS, [])
    )
    assert with_them < min(without - 3, -20), (with_them, without)


def test_it_beats_radon_most_of_all_at_near_offsets():
    (gather, truth, _), local = cmp(3), picks(3)
    ours = gather.traces - image_jointly(gather, local, GENERATORS).multiples
    theirs = gather.traces - fit_radon(gather, local.velocity).multiples
    for rows, margin in ((slice(None), 6), (OFFSETS < 450, 8)):
        scores = [gained_score(gather[rows], after[rows], truth[rows]) for after in (ours, theirs)]
        assert scores[0] > scores[1] + margin


@pytest.mark.parametrize("late", [0.0, 0.06])
def test_a_delayed_pulse_may_be_picked_at_its_onset_or_its_peak(late):
    gather, truth, _ = cmp(delay=0.06)
    joint = image_jointly(gather, picks(late=late), GENERATORS)
    assert joint.pulse_delay == pytest.approx(0.06, abs=0.008)
    assert joint.horizons["seabed"] == pytest.approx(400 / 750, abs=0.002)
    assert gained_score(gather, gather.traces - joint.multiples, truth) > 22


@pytest.mark.parametrize("options", [{"noise": None}, {"interval": 0.002}, {"interval": 0.006}])
def test_other_noise_and_sampling(options):
    gather, truth, _ = cmp(3, **options)
    assert removal(gather, truth, picks(3)) > 24


def test_data_gained_by_time():
    gather, truth, _ = cmp()
    gain = np.maximum(gather.times, 0.1) ** 2
    multiples = image_jointly(
        gather.with_traces(gather.traces * gain), picks(), GENERATORS
    ).multiples
    assert gained_score(gather, gather.traces - multiples / gain, truth) > 20


def test_a_split_spread_on_any_bearing_with_a_late_start():
    offsets = np.random.default_rng(0).permutation(OFFSETS * (-1) ** np.arange(len(OFFSETS)))
    channels = np.column_stack([0.6 * offsets, 0.8 * offsets, 0 * offsets])
    gather, truth, _ = record(layers(2, 3), cmp_gathers(grid([0.0]), channels))
    late = replace(gather, traces=gather.traces[:, 75:], start=0.3)
    assert removal(late, truth[:, 75:], picks(2, 3)) > 24


def test_a_burst_of_noise_stays_in_the_data_and_out_of_the_primaries():
    gather, truth, primaries = cmp()
    burst = np.zeros_like(truth)
    burst[9, 250:400] = 3 * truth.std() * np.sin(0.3 * np.arange(150))
    joint = image_jointly(gather.with_traces(gather.traces + burst), picks(), GENERATORS)
    assert gained_score(gather, gather.traces - joint.multiples, truth) > 20
    assert gained_score(gather, joint.primaries, primaries) > 20


def test_data_without_multiples_are_left_alone():
    gather, truth, _ = cmp(3)
    joint = image_jointly(gather.with_traces(truth), picks(3), GENERATORS)
    assert error_db(truth - joint.multiples, truth) < -45


def test_the_result_follows_the_scale_of_the_data():
    gather = cmp()[0]
    plain, tiny = (
        image_jointly(gather.with_traces(gather.traces * scale), picks(), GENERATORS).multiples
        / scale
        for scale in (1, 2.0**-60)
    )
    assert error_db(tiny, plain) < -60


def test_rounding_does_not_grow_over_a_level_earth():
    """There the legs' derivatives in dip cancel, which an undamped step would divide by."""
    gather = cmp(noise=None)[0]
    plain, rounded = (
        image_jointly(gather.with_traces(gather.traces * scale), picks(), GENERATORS).multiples
        / scale
        for scale in (1, 1.2345)
    )
    assert error_db(rounded, plain) < -80


def test_a_multiple_that_is_predicted_only_roughly_is_removed_from_the_primaries_that_it_crosses():
    gather, truth, primaries = cmp()
    event, rough = (
        np.float32(0.2 * abs(truth).max() * (1 - 2 * phase) * np.exp(-phase))
        for time, speed in ((1.35, 1100), (1.37, 1150))
        for phase in [(np.pi * 22 * (gather.times - time - OFFSETS[:, None] / speed / 3)) ** 2]
    )
    fit = JointFit(gather.with_traces(truth + event), picks(), LsjimpSettings())
    fit.add_generator("seabed", 1)
    found = fit.scale * Leftover(fit).untied(rough / fit.scale)
    assert error_db(found, event) < -10
    crossed = primaries * (gather.times > 1.3)
    assert abs(np.vdot(found - event, crossed)) < 0.03 * np.vdot(crossed, crossed)


def test_the_order_of_the_traces_does_not_matter():
    gather, order = cmp()[0], np.random.default_rng(0).permutation(len(OFFSETS))
    plain, mixed = (
        image_jointly(g, picks(), GENERATORS).multiples for g in (gather, gather[order])
    )
    assert error_db(mixed, plain[order]) < -100


def test_what_cannot_be_imaged_is_refused():
    gather = cmp()[0]
    with pytest.raises(InputError, match="'salt' has no pick"):
        image_jointly(gather, picks(), ["salt"])
    with pytest.raises(InputError, match="4 offsets"):
        image_jointly(gather[:3], picks(), GENERATORS)


def test_a_slow_event_that_no_image_models_is_found_in_the_residual_and_noise_is_not():
    gather, local = cmp()[0], picks()
    joint = image_jointly(gather, local, GENERATORS, radon=RadonSettings())
    assert error_db(joint.multiples + joint.slow, joint.multiples) < -35

    phase = (np.pi * 22 * (gather.times - np.hypot(1.45, OFFSETS[:, None] / 1400))) ** 2
    event = np.float32(abs(joint.multiples).max() / 5 * (1 - 2 * phase) * np.exp(-phase))
    noisy = gather.with_traces(gather.traces + event)
    assert (
        error_db(image_jointly(noisy, local, GENERATORS, radon=RadonSettings()).slow, event) < -12
    )


def test_a_cmp_whose_multiple_is_hidden_takes_its_seabed_from_its_neighbours():
    (gather, truth, _), local = cmp(), picks(late=0.01)
    gathers = [gather, gather.with_traces(truth), gather]
    ties = LineTies("seabed", [(np.r_[n], g, local, ()) for n, g in enumerate(gathers)])
    lag, r = ties.tied(np.r_[1], local).horizons["seabed"].expected
    assert lag == pytest.approx(-0.01, abs=0.002)
    assert r == pytest.approx((3060 - 1500) / (3060 + 1500), abs=0.04)
