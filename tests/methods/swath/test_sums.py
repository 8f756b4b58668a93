"""The sums over bounce points, against slow literal ones and against modelled multiples."""

from dataclasses import replace

import numpy as np
import pytest

from seisproc.methods import predict_internal_multiples, predict_surface_multiples
from seisproc.methods.internal.absorption import Absorption
from seisproc.methods.survey.series import InternalSeries, SurfaceSeries
from seisproc.methods.swath.aperture import Aperture
from seisproc.methods.swath.silence import within_record
from seisproc.numerics.division import best_factor
from seisproc.numerics.spectrum import FrequencyAxis
from tests.helpers import energy, error_db
from tests.methods.survey.earths import central_score, model
from tests.methods.swath.earths import (
    CABLES,
    CENTRE,
    SAMPLES,
    SWATH,
    WAVELET,
    central_group,
    earth,
    swath,
)

PREDICT = {"fsme": predict_surface_multiples, "ima": predict_internal_multiples}


@pytest.fixture(scope="module")
def group():
    return central_group(swath("fsme")[0], SurfaceSeries())


def scattered(group, rng):
    """Enough points for several blocks, each summed over only some of the others."""
    points, reach = rng.uniform(-400, 400, (150, 2)), np.array([200, 50])
    return Aperture(group.layout.plan, points, points, points - reach, points + reach, 150)


@pytest.mark.parametrize("correlate", [False, True])
@pytest.mark.parametrize("reciprocal", [False, True])
def test_the_sum_is_that_of_each_leg_convolved_in_time(group, correlate, reciprocal):
    rng, legs = np.random.default_rng(0), group.legs
    aperture, count = scattered(group, rng), legs.samples
    axis = FrequencyAxis(count, legs.interval, padding=2, decay=0)
    traces = rng.standard_normal((150, count)).astype(np.float32)
    field = axis.forward(traces).T[..., None]
    fast = legs.apply(replace(aperture, reciprocal=reciprocal), field, axis, correlate)
    for station in (3, 77, 149):
        weights = aperture.weights(np.array([station]), np.arange(150))
        assert 0 < np.count_nonzero(weights) < 150
        pieces = legs._make(aperture.stations[[station]], aperture.nodes, weights, False)
        pairs = [pair for nodes, made in pieces for pair in zip(made, traces[nodes], strict=True)]
        if correlate:
            slow = sum(np.correlate(trace, leg, "full")[count - 1 :] for leg, trace in pairs)
        else:
            slow = sum(np.convolve(leg, trace)[:count] for leg, trace in pairs)
        assert error_db(axis.inverse(fast[:, station, 0]), slow) < -80


def test_correlation_is_the_adjoint_of_convolution(group):
    rng, legs = np.random.default_rng(1), group.legs
    aperture = replace(scattered(group, rng), reciprocal=True)
    axis = FrequencyAxis(legs.samples, legs.interval, decay=0)
    x, y = rng.standard_normal((2, len(axis.omega), 150, 6), np.float32).view(np.complex64)
    forward, adjoint = legs.apply(aperture, x, axis), legs.apply(aperture, y, axis, True)
    assert np.vdot(y, forward) == pytest.approx(np.vdot(adjoint, x), rel=1e-3)


@pytest.mark.parametrize("command", PREDICT)
def test_over_crossline_dip_3d_beats_line_by_line_2d(command):
    """As in Wang and Hung, on the outer streamer of the central sail line."""
    gather, truth = swath(command)
    cable = (SWATH.source[:, 1] == 0) & (SWATH.receiver[:, 1] == CABLES[0])
    in_3d = PREDICT[command](gather, WAVELET, earth="3d", top_frequency=14)[cable]
    in_2d = PREDICT[command](gather[cable], WAVELET, earth="2d", top_frequency=14)
    scores = [
        central_score(gather[cable], gather.traces[cable] - multiples, truth[cable])
        for multiples in (in_2d, in_3d)
    ]
    assert scores[1] > max(scores[0] + 6, 10), scores


def test_one_pass_doubles_the_second_order_and_further_passes_mend_it():
    gather, truth = model("fsme", SWATH, earth(0.0)[:2], WAVELET, SAMPLES)
    group, late = central_group(gather, SurfaceSeries()), gather.times > 1.3
    second = (gather.traces - truth)[CENTRE][:, late]
    for order, size in ((1, 2), (None, 1)):
        predicted = group.trial(SurfaceSeries(order))[:, late]
        assert best_factor(second, predicted) == pytest.approx(size, rel=0.1)


def test_a_wavelet_that_is_too_weak_only_scales_the_prediction(group):
    weak = replace(WAVELET, amplitudes=WAVELET.amplitudes / 1000)
    assert error_db(group.trial(SurfaceSeries(), weak) / 1000, group.predict().traces) < -6


@pytest.mark.parametrize(
    ("command", "series"), [("fsme", SurfaceSeries(2)), ("ima", InternalSeries(None, (0.3, 0.5)))]
)
def test_little_memory_gives_the_same_multiples(command, series):
    roomy, tight = (central_group(swath(command)[0], series) for _ in range(2))
    tight.budget = replace(tight.budget, columns=roomy.budget.columns // 2 + 1)
    recording, read, held = tight.legs.recording, tight.legs.recording.read, []
    recording.capacity = 2500
    recording.read = lambda rows: held.append(len(rows)) or read(rows)
    assert error_db(tight.predict().traces, roomy.predict().traces) < -30
    assert max(held) <= 2500 < len(SWATH)


def test_generators_and_q_act_on_the_middle_leg():
    group = central_group(swath("ima", dip_y=0.0)[0], InternalSeries())
    plain = group.predict().traces
    assert error_db(group.trial(InternalSeries(generators=(0.3, 0.5))), plain) < -15
    assert energy(group.trial(InternalSeries(generators=(0.75, 0.9)))) < 0.01 * energy(plain)
    compensated = group.trial(InternalSeries(absorption=Absorption.constant(40.0)))
    before, after = (abs(np.fft.rfft(traces[9]))[10] for traces in (plain, compensated))
    hertz, seabed = 10 / 1.6, 2 * 297 / 1500
    assert after / before == pytest.approx(np.exp(2 * np.pi * hertz * seabed / 40), rel=0.07)


def test_noise_is_not_subtracted_where_the_record_is_silent():
    primary, multiple = (np.roll(np.pad(WAVELET.amplitudes, (0, 200))[:200], n) for n in (20, 120))
    noise = 0.03 * abs(multiple).max() * np.sin(0.6 * np.arange(200))
    removed = within_record((multiple + noise)[None], (primary + multiple)[None], 10)[0]
    assert energy(removed[60:110]) < 1e-4 * energy(noise[60:110])
    assert error_db(removed[110:], multiple[110:]) < -20
    hidden = within_record(multiple[None], primary[None], 10)[0]
    assert error_db(hidden, multiple) < -20, "a multiple that cancels a primary is still removed"
