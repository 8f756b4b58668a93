"""Earths that reflect everywhere, and wavelets that are not given."""

from functools import cache

import numpy as np
import pytest

from seisproc import notes
from seisproc.gather import Geometry, Wavelet
from seisproc.methods.internal.absorption import Absorption
from seisproc.methods.internal.flat import eliminate
from seisproc.methods.internal.series import InternalRequest
from seisproc.methods.internal.settings import InternalSettings
from seisproc.methods.wavelet.fitted import FittedWavelet, record_spectrum, record_wavelet
from seisproc.synth.acoustic import flat_acoustic
from seisproc.synth.model import PRIMARIES, Events, Layer
from seisproc.synth.signals import ricker
from tests.helpers import energy, score

WAVELET = ricker(22, 0.004, delay=0.06)
NO_FILTER = InternalSettings(spectrum_error=1e3)


@cache
def bedded(seed, source="plane", q=None):
    """Data and primaries of beds about 20 m thick, with two hard layers among them."""
    rng, absorbing = np.random.default_rng(seed), {"q": q} if q else {}
    tops = 200 + np.cumsum([0, *(4 + rng.exponential(16, 44))])
    hard = 1 + 0.22 * ((abs(tops - 480) < 70) | (abs(tops - 850) < 60))
    vp, density = hard * [[1700], [1900]] * (1 + 0.02 * rng.normal(size=(2, len(tops))))
    beds = zip([0, *tops], [1500, *vp], [1000, *density], strict=True)
    earth = [Layer(*bed, **absorbing) for bed in beds]
    at = Geometry.from_offsets([0.0] if source == "plane" else 75 + 15.0 * np.arange(110), 6, 9)
    return [
        flat_acoustic(earth, at, WAVELET, 450, events, source=source)
        for events in (Events(internal_multiples=True), PRIMARIES)
    ]


def removal(records, wavelet, **request):
    data, primaries = records
    with notes.collect() as said:
        left = data.traces - eliminate(data, wavelet, InternalRequest(**request)).multiples
    return score(*(x[:30, :410] for x in (data.traces, left, primaries.traces))), said.figures


def fitted(wavelet):
    with notes.collect() as said:
        record_wavelet(wavelet, 1 / 22)
    return FittedWavelet.among([{}, said.figures])


@pytest.mark.parametrize("q", [None, 100])
def test_multiples_shorter_than_epsilon_go_with_the_transmission_filter(q):
    request = {"source": "plane", "absorption": q and Absorption.constant(q)}
    filtered, unfiltered = (
        np.mean([removal(bedded(n, q=q), WAVELET, settings=it, **request)[0] for n in range(4)])
        for it in (InternalSettings(), NO_FILTER)
    )
    assert filtered > max(unfiltered + 3, 15)  # The error is at least halved.


@pytest.mark.parametrize("tilt", [-0.02, 0.02])
def test_the_error_of_a_wavelet_is_not_taken_for_thin_beds(tilt):
    gains = np.exp(tilt * (np.fft.rfftfreq(128, 0.004) - 22))
    samples = np.fft.irfft(np.fft.rfft(WAVELET.amplitudes, 128) * gains)[:64]
    data, wrong = bedded(0)[0], Wavelet(samples, 0.004, WAVELET.start)
    with notes.collect():
        filtered, unfiltered = (
            eliminate(data, wrong, InternalRequest("plane", settings=it)).multiples
            for it in (InternalSettings(), NO_FILTER)
        )
    assert energy(filtered - unfiltered) < 0.02 * energy(unfiltered)


def test_total_reflection_gives_the_scale_of_an_unknown_wavelet():
    records = bedded(0, "point")
    (known, true), (blind, found) = removal(records, WAVELET), removal(records, None)
    assert known > 15
    assert found["scale_from"] == "total reflection"
    assert found["returned_energy"] == pytest.approx(true["returned_energy"], rel=0.12)
    assert blind > 10


def test_an_earlier_fit_gives_the_scale_unless_the_multiples_deny_it():
    true = removal(bedded(1), WAVELET, source="plane")[1]
    found = removal(bedded(1), None, source="plane", fitted=fitted(WAVELET))[1]
    assert found["scale_from"] == "earlier step"
    assert found["returned_energy"] == pytest.approx(true["returned_energy"], rel=0.1)
    for factor in (0.55, 4):
        wrong = fitted(Wavelet(factor * WAVELET.amplitudes, 0.004, WAVELET.start))
        found = removal(bedded(1), None, source="plane", fitted=wrong)[1]
        assert found["scale_from"] == "least energy"


def test_an_earlier_fit_removes_nothing_where_there_are_no_multiples():
    primaries = bedded(1)[1]
    with notes.collect():
        found = eliminate(primaries, None, InternalRequest("plane", fitted=fitted(WAVELET)))
    assert energy(found.multiples) < 1e-3 * energy(primaries.traces)


def test_a_wavelet_is_recorded_alike_from_damped_frequencies():
    omega = np.linspace(0, 500, 400) - 2j
    with notes.collect() as said:
        record_spectrum(WAVELET.spectrum(omega, 1.0), omega, 1 / 22)
    found = FittedWavelet.among([said.figures])
    assert found.amplitudes == pytest.approx(fitted(WAVELET).amplitudes, rel=0.01)
    # A Ricker wavelet of unit height has this spectrum at its peak.
    assert found.amplitudes[1] == pytest.approx(2 / np.sqrt(np.pi) / np.e / 22, rel=0.04)
