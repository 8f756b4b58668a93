"""The papers' findings, at normal incidence."""

import numpy as np
import pytest

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Gather, Geometry, Wavelet
from seisproc.methods.internal.absorption import Absorption
from seisproc.methods.internal.flat import attenuate, eliminate
from seisproc.methods.internal.series import InternalRequest, eliminator
from seisproc.methods.internal.settings import InternalSettings
from seisproc.methods.internal.tau_p import to_tau_p
from seisproc.methods.internal.transmission import FluidSeabed, eliminator_gain, transmission
from seisproc.methods.internal.triple_sum import triple_sum
from seisproc.synth.acoustic import flat_acoustic
from seisproc.synth.model import PRIMARIES, Events, Layer
from seisproc.synth.signals import ricker
from tests.helpers import energy, error_db, score

PLANE = InternalRequest("plane")
WAVELET = ricker(30, 0.002)


def record(reflectors, samples=900, q=None, wavelet=WAVELET):
    """Data and primaries for {two-way time: reflection coefficient}; only density changes."""
    r = np.array(list(reflectors.values()))
    densities = 1000 * np.cumprod([1, *((1 + r) / (1 - r))])
    absorbing = {"q": q} if q else {}
    layers = [
        Layer(750 * time, 1500, density, **absorbing)
        for time, density in zip([0, *reflectors], densities, strict=True)
    ]
    at = Geometry.from_offsets([0.0])
    return [
        flat_acoustic(layers, at, wavelet, samples, events, source="plane")
        for events in (Events(internal_multiples=True), PRIMARIES)
    ]


def near(gather, time):
    return abs(gather.times - time) < 0.06


def share(data, primaries, model, time):
    """The size of the prediction over that of the multiple at this time."""
    true, predicted = (x[0, near(data, time)] for x in (data.traces - primaries.traces, model))
    return predicted @ true / (true @ true)


def stack_of_layers(seed, count=14):
    rng = np.random.default_rng(seed)
    times = 0.2 + np.cumsum(rng.uniform(0.07, 0.12, count))
    return dict(zip(times, rng.uniform(0.1, 0.25, count) * rng.choice([-1, 1], count), strict=True))


def test_attenuator_has_the_right_time_and_is_weaker_by_t01_t10():
    data, primaries = record({0.3: 0.4, 0.7: 0.3})
    model, window = attenuate(data, WAVELET, PLANE), near(data, 1.1)
    expected = (1 - 0.4**2) * (data.traces - primaries.traces)
    assert error_db(model[:, window], expected[:, window]) < -35
    assert energy(model[:, data.times < 1.0]) < 1e-3 * energy(model)


@pytest.mark.parametrize(
    ("method", "seabed"),
    [("data", None), ("seabed", None), ("seabed", FluidSeabed(1500, 7000 / 3))],
)
def test_a_hidden_primary_comes_back_with_its_sign_and_size(method, seabed):
    data, primaries = record({0.3: 0.4, 0.7: 0.3, 1.1: 0.02})
    window = near(data, 1.1)
    hidden = primaries.traces[0, window]
    assert data.traces[0, window] @ hidden < 0
    with notes.collect() as said:
        found = data.traces - eliminate(data, WAVELET, PLANE, method, seabed).multiples
    assert error_db(found[0, window], hidden) < -30
    assert not said.warnings
    if method == "seabed":
        assert said.figures["seabed_reflectivity"] == pytest.approx(0.4, abs=0.005)
        assert said.figures["seabed_time"] == pytest.approx(0.3, abs=0.005)


def test_the_spurious_event_appears_with_b1_and_goes_with_b1_plus_b3():
    # The multiple at 0.6 s acts as a generator for the primary at 1.13 s, giving 1.66 s.
    data, _ = record({0.2: 0.3, 0.4: 0.4, 1.13: 0.4})
    b1 = to_tau_p(data, WAVELET, "plane", PLANE.water, None, InternalSettings(rounds=1))
    gap, window = PLANE.gap(b1), near(data, 1.66)
    middle = b1.traces * eliminator_gain(transmission(b1.energy(b1.traces), gap), gap)
    from_b1 = b1.restore(-b1.unpaired(triple_sum(b1.traces, middle, gap), b1.settings.water_level))
    fed_back = b1.restore(eliminator(b1, PLANE).multiples)
    spurious, left = (energy((x - data.traces)[:, window]) for x in (from_b1, fed_back))
    assert spurious > 1e-5 * energy(data.traces)
    assert left < 0.03 * spurious


def test_without_q_the_prediction_is_too_weak_and_with_it_the_usual_factor_returns():
    data, primaries = record({0.4: 0.4, 0.8: 0.3}, q=80)
    absorbing = InternalRequest("plane", absorption=Absorption.constant(80))
    assert share(data, primaries, attenuate(data, WAVELET, PLANE), 1.2) < 0.5
    with_q = attenuate(data, WAVELET, absorbing)
    assert share(data, primaries, with_q, 1.2) == pytest.approx(1 - 0.4**2, abs=0.03)
    eliminated = eliminate(data, WAVELET, absorbing).multiples
    assert share(data, primaries, eliminated, 1.2) == pytest.approx(1, abs=0.04)


def test_eliminate_warns_when_absorption_is_left_out():
    with notes.collect() as said:
        eliminate(record({0.4: 0.4, 0.6: 0.4, 0.87: -0.3}, q=60)[0], WAVELET, PLANE)
    assert "give absorption=" in said.warnings[0]


@pytest.mark.parametrize("seed", range(3))
def test_many_reflectors_are_eliminated_to_all_orders(seed):
    data, primaries = record(stack_of_layers(seed))
    inside = data.times < 1.7
    attenuated, eliminated = (
        score(data.traces[:, inside], (data.traces - model)[:, inside], primaries.traces[:, inside])
        for model in (attenuate(data, WAVELET, PLANE), eliminate(data, WAVELET, PLANE).multiples)
    )
    assert 7 < attenuated < 20
    assert eliminated > 30


def test_the_seabed_method_only_attenuates_deeper_generators():
    data, primaries = record({0.2: 0.3, 0.55: 0.4, 0.8: -0.3})
    model = eliminate(data, WAVELET, PLANE, "seabed").multiples
    assert share(data, primaries, model, 0.9) == pytest.approx(1, abs=0.02)
    assert share(data, primaries, model, 1.05) == pytest.approx(1 - 0.4**2, abs=0.02)


@pytest.mark.parametrize("wavelet", [WAVELET, ricker(30, 0.002, delay=0.1)])
@pytest.mark.parametrize("eliminating", [False, True])
def test_generators_are_limited_to_a_window_of_record_times(wavelet, eliminating):
    data, primaries = record({0.2: 0.3, 0.55: 0.4, 0.8: -0.3}, wavelet=wavelet)
    delay = wavelet.times[np.argmax(wavelet.amplitudes)]
    settings = InternalRequest("plane", generators=(0.54 + delay, 0.56 + delay))
    model = (
        eliminate(data, wavelet, settings).multiples
        if eliminating
        else attenuate(data, wavelet, settings)
    )
    assert abs(share(data, primaries, model, 0.9 + delay)) < 0.02
    expected = 1 if eliminating else (1 - 0.3**2) ** 2 * (1 - 0.4**2)
    assert share(data, primaries, model, 1.05 + delay) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize(("gain", "cause"), [(1e-4, "almost none"), (50, "more than all")])
def test_a_wavelet_at_the_wrong_scale_is_noticed_and_the_scale_estimated(gain, cause):
    data, primaries = record(stack_of_layers(0))
    wrong = Wavelet(WAVELET.amplitudes / gain, WAVELET.interval, WAVELET.start)
    with notes.collect() as said:
        model = eliminate(data, wrong, PLANE).multiples
    assert cause in said.warnings[0]
    assert score(data.traces, data.traces - model, primaries.traces) > 18


def test_seabed_properties_give_the_scale_that_a_hidden_primary_would_spoil():
    data, primaries = record({0.3: 0.4, 0.7: 0.3, 1.1: 0.02})
    wrong = Wavelet(WAVELET.amplitudes * 1e5, WAVELET.interval, WAVELET.start)
    with notes.collect():
        model = eliminate(data, wrong, PLANE, "data", FluidSeabed(1500, 7000 / 3)).multiples
    assert share(data, primaries, model, 1.1) == pytest.approx(1, abs=0.03)


def test_seabed_properties_are_checked_against_the_data():
    data, _ = record({0.3: 0.4, 0.7: 0.3})
    with notes.collect() as said:
        eliminate(data, WAVELET, PLANE, "seabed", FluidSeabed(1550, 1400))
    assert "differs in size" in said.warnings[0]
    with pytest.raises(InputError, match="would not reflect"):
        eliminate(data, None, PLANE, "seabed", FluidSeabed(1500, 1000))


def test_without_multiples_or_wavelet_it_falls_back_says_so_and_does_no_harm():
    _, primaries = record(stack_of_layers(1))
    with notes.collect() as said:
        model = eliminate(primaries, None, PLANE).multiples
    assert "attenuator was used" in said.warnings[0]
    assert energy(model) < 1e-3 * energy(primaries.traces)


@pytest.mark.parametrize("units", [1e-12, 1e12])
@pytest.mark.parametrize("wavelet", [WAVELET, None])
def test_the_units_of_the_data_do_not_matter(units, wavelet):
    data, _ = record(stack_of_layers(2))
    scaled = wavelet and Wavelet(units * wavelet.amplitudes, wavelet.interval, wavelet.start)
    found = eliminate(data.with_traces(units * data.traces), scaled, PLANE).multiples
    assert error_db(found / units, eliminate(data, wavelet, PLANE).multiples) < -50


@pytest.mark.parametrize("samples", [3, 32, 45, 400])
@pytest.mark.parametrize("source", ["plane", "point"])
@pytest.mark.parametrize("kind", ["noise", "constant", "spike", "silence"])
def test_any_traces_give_a_finite_prediction(samples, source, kind):
    traces = {
        "noise": np.random.default_rng(samples).normal(size=(6, samples)),
        "constant": np.ones((6, samples)),
        "spike": np.eye(6, samples, 5),
        "silence": np.zeros((6, samples)),
    }[kind]
    gather = Gather(traces.astype(np.float32), 0.004, Geometry.from_offsets(np.arange(6) * 25.0))
    for wavelet, seabed in ((None, None), (WAVELET, None), (None, FluidSeabed(1800, 2000))):
        with notes.collect():
            model = eliminate(gather, wavelet, InternalRequest(source), "seabed", seabed).multiples
        assert model.shape == traces.shape
        assert np.isfinite(model).all()
