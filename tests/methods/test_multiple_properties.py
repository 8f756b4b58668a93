"""The predictions and the CMP methods, over record length, sampling, spacing, units and noise."""

from dataclasses import replace

import numpy as np
import pytest

from seisproc.errors import InputError
from seisproc.gather import Geometry
from seisproc.methods import (
    predict_internal_multiples,
    predict_surface_multiples,
    predict_true_internal_multiples,
)
from seisproc.methods.cmp.velocity import VelocityFunction
from seisproc.methods.lsjimp.earth import LocalPicks, Pick
from seisproc.methods.lsjimp.imaging import image_jointly
from seisproc.methods.prepare.arrivals import causal
from seisproc.methods.radon import fit_radon
from seisproc.synth.dipping import dipping_acoustic, true_picks
from seisproc.synth.layouts import cmp_gathers, grid, towed
from seisproc.synth.model import Events, Layer
from seisproc.synth.signals import add_noise, ricker
from tests.properties import Conditions, assert_well_behaved

# The second primary lies on the seabed's surface multiple, the hardest place for it.
EARTH = [Layer(0, 1500, 1000), Layer(200, 1600, 1800), Layer(420, 1700, 1100)]
INTERNAL, SURFACE = Events(internal_multiples=True), Events(surface_multiples=True)
# The multiples of this earth have died away by then, in s.
QUIET = 2.0


def recorded(conditions, geometry, events, peak, delay):
    wavelet = ricker(peak, conditions.interval, delay)
    samples = round(2.3 * conditions.stretch / conditions.interval)
    gather = dipping_acoustic(EARTH, geometry, wavelet, samples, events, weakest=5e-3)
    return add_noise(gather, wavelet, conditions.noise), wavelet


def check_prediction(predict, conditions, gather, wavelet, **options):
    def process(data, scale):
        scaled = wavelet and replace(wavelet, amplitudes=wavelet.amplitudes * scale)
        return data.traces - predict(data, scaled, **options)

    assert_well_behaved(process, gather, conditions.scale, gather.times > QUIET)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("predict", [predict_internal_multiples, predict_true_internal_multiples])
def test_internal_multiples_of_a_shot(predict, seed):
    conditions = Conditions.draw(seed)
    geometry = Geometry.from_offsets(50 + 20 * conditions.spacing * np.arange(48), 6, 9)
    gather, wavelet = recorded(conditions, geometry, INTERNAL, 14, 0.1)
    check_prediction(predict, conditions, gather, wavelet if seed % 2 else None)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("predict", "events"),
    [(predict_internal_multiples, INTERNAL), (predict_surface_multiples, SURFACE)],
)
def test_multiples_of_a_line(predict, events, seed):
    conditions = Conditions.draw(seed)
    along = 36 * conditions.spacing * np.arange(12)
    geometry = towed(grid(along, 0, 6), grid(-50 - along, 0, 9))
    gather, wavelet = recorded(conditions, geometry, events, 7, 0.2)
    wavelet = wavelet if seed else None
    check_prediction(predict, conditions, gather, wavelet, earth="2d")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("method", ["radon", "lsjimp"])
def test_multiples_of_a_cmp(method, seed):
    conditions = Conditions.draw(seed)
    geometry = cmp_gathers(grid([0.0]), grid(60 + 30 * conditions.spacing * np.arange(24)))
    gather, _ = recorded(conditions, geometry, SURFACE, 18, 0.0)
    times, velocities = (values[0] for values in true_picks(EARTH, np.zeros((1, 3)), 400))
    horizons = {"seabed": Pick(times[0]), "base": Pick(times[1])}
    picks = LocalPicks(VelocityFunction(times, velocities), horizons)

    def process(data, _):
        if method == "radon":
            return data.traces - fit_radon(data, picks.velocity).multiples
        return data.traces - image_jointly(data, picks, list(horizons)).multiples

    assert_well_behaved(process, gather, conditions.scale, gather.times > QUIET)


def test_a_prediction_is_muted_ahead_of_the_first_arrival_and_only_there():
    traces = np.zeros((3, 50), np.float32)
    traces[0, [10, 30]], traces[1, 20] = (1e-20, 3e-20), 1e20
    expected = np.arange(50) >= np.array([[10], [20], [50]])
    np.testing.assert_array_equal(causal(np.ones_like(traces), traces), expected)


def test_a_prediction_that_overflowed_is_refused():
    with pytest.raises(InputError, match="not finite"):
        causal(np.array([[0, np.nan]]), np.ones((1, 2)))
