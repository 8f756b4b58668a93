"""Closing the loop along a line."""

import numpy as np

from seisproc.methods import RegularisationSettings
from seisproc.methods.survey.near_offsets import GapLegs
from seisproc.methods.survey.predict import predict_in_tiles
from seisproc.methods.survey.regularise import Regular
from seisproc.methods.survey.series import SurfaceSeries
from seisproc.numerics.spectrum import FrequencyAxis
from seisproc.synth.layouts import grid, towed
from seisproc.synth.model import Layer
from tests.helpers import assert_adjoint, error_db, score
from tests.methods.survey.earths import WAVELET, model


def test_the_gaps_multiples_are_a_matrix_product_with_an_exact_adjoint():
    rng, axis = np.random.default_rng(0), FrequencyAxis(21, 0.01, 0, 40, 1.5, 3)
    pairs = np.array([(a, b) for a in range(9) for b in range(a, min(a + 6, 9))])
    ends = np.array([(8, 4), (0, 5), (5, 3), (6, 0)])
    spectra = axis.forward(rng.normal(size=(len(pairs) + 1, 21)).astype(np.float32))
    legs = GapLegs(Regular(pairs, spectra[1:], None), 3, spectra[0], axis)
    gap = rng.normal(size=(len(legs.pairs), 21)).astype(np.float32)
    data, change = np.zeros((2, len(axis.omega), 9, 9), complex)
    data[:, *pairs.T] = spectra[1:].T
    data += data.swapaxes(1, 2)
    change[:, *legs.pairs.T] = change[:, *legs.pairs.T[::-1]] = axis.forward(gap).T
    expected = (change @ data + data @ change)[:, *ends.T].T * spectra[0]
    assert error_db(legs.spectra(legs.bounced(gap), ends), expected) < -100
    emphasis, traces = axis.frequencies.astype("f4"), rng.normal(size=(4, 21)).astype("f4")
    assert_adjoint(
        lambda x: legs.forward(x, ends, emphasis),
        lambda y: legs.adjoint(y, ends, emphasis),
        gap,
        traces,
    )


def test_the_loop_mends_some_of_a_gap_that_was_filled_at_the_wrong_velocity():
    geometry = towed(grid(40.0 * np.arange(-10, 20), 0, 6), grid(-160 - 20.0 * np.arange(24), 0, 9))
    earth = [
        Layer(0, 1500, 1000),
        Layer(300, 1800, 2000, dip_x=6),
        Layer(600, 2300, 2400, dip_x=-6),
    ]
    gather, truth = model("fsme", geometry, earth, samples=190, source="line")
    rows = abs(geometry.midpoint[:, 0]) < 200

    def removed_db(steps):
        multiples = predict_in_tiles(
            gather,
            SurfaceSeries(),
            WAVELET,
            source="line",
            velocities=lambda places, times: np.full((len(places), len(times)), 2000.0),
            settings=RegularisationSettings(gap_steps=steps),
        )
        return score(gather.traces[rows], (gather.traces - multiples)[rows], truth[rows])

    assert removed_db(4) > removed_db(0) + 0.5
