"""The reference wave, and the wavelet from it."""

import numpy as np
import pytest
from scipy import special

from seisproc import notes
from seisproc.gather import Geometry, Water
from seisproc.methods.deghosting.shot import without_direct_wave
from seisproc.methods.deghosting.source_wavelet import estimate_wavelet
from seisproc.methods.prepare.reference_wave import impulse_response, reference_wave
from seisproc.synth.model import RAW
from seisproc.synth.signals import air_gun, ricker
from tests.helpers import error_db
from tests.methods.deghosting.shots import STREAMER, WAVELET, dual_sensor, shot


def wavelet_error(fit, truth):
    expected = np.interp(fit.wavelet.times, truth.times, truth.amplitudes, 0, 0)
    return error_db(fit.wavelet.amplitudes, expected)


@pytest.mark.parametrize("source", ["point", "line"])
@pytest.mark.parametrize("component", ["pressure", "vz"])
def test_the_reference_wave_is_the_modellers_direct_wave(source, component):
    options = {"source": source, "component": component, "start": 0.04, "samples": 100}
    raw, scattered = shot(STREAMER[:8], 25, RAW, **options), shot(STREAMER[:8], 25, **options)
    reference = reference_wave(raw, WAVELET, source, component=component)
    assert error_db(reference, raw.traces - scattered.traces) < -60


@pytest.mark.parametrize("source", ["point", "line"])
def test_greens_theorem_sees_through_overlapping_reflections(source):
    pressure, vz, _ = dual_sensor(STREAMER[:48] - 75, 25, RAW, seabed=45, source=source)
    fit = estimate_wavelet(pressure, vz, source=source)
    assert fit.separation == "Green's theorem"
    assert wavelet_error(fit, WAVELET) < -50
    assert wavelet_error(estimate_wavelet(pressure, source=source), WAVELET) > -40


@pytest.mark.parametrize("wavelet", [WAVELET, ricker(18, 0.004)], ids=["causal", "centred"])
def test_hydrophones_suffice_in_deep_water(wavelet):
    fit = estimate_wavelet(shot(STREAMER + 50, 10, RAW, seabed=600, wavelet=wavelet))
    assert fit.is_sound
    assert wavelet_error(fit, wavelet) < -60


@pytest.mark.parametrize("source", ["point", "line"])
def test_bubbles_under_the_seabed_reflection_are_found_by_moveout(source):
    wavelet = air_gun(22, 0.004)
    fit = estimate_wavelet(shot(STREAMER, 12, RAW, wavelet=wavelet, source=source), source=source)
    assert fit.separation == "moveout"
    assert wavelet_error(fit, wavelet) < -35


def test_reflections_are_not_taken_for_a_wavelet():
    assert not estimate_wavelet(shot(STREAMER, 12)).is_sound


def test_subtraction_spares_the_reflections_that_a_mute_would_take():
    offsets = STREAMER - 75
    (pressure, vz, _), expected = (
        dual_sensor(offsets, 25, RAW, seabed=60),
        dual_sensor(offsets, 25, seabed=60),
    )
    with notes.collect() as said:
        cleaned = without_direct_wave(pressure, vz)
    assert "subtracted" in said.assumptions[0]
    for actual, truth in zip(cleaned, expected, strict=False):
        assert error_db(actual.traces, truth.traces) < -45


def test_the_direct_wave_is_muted_where_the_depths_are_unknown():
    raw = shot(STREAMER, 10, RAW, seabed=400).with_depths(0, 0)
    (muted,) = without_direct_wave(raw)
    assert error_db(muted.traces, shot(STREAMER, 10, seabed=400).traces) < -35


def test_a_shallow_seabed_does_not_leak_into_a_late_wavelet():
    fit = estimate_wavelet(shot(STREAMER + 25, 9, RAW, seabed=90))
    assert fit.separation == "moveout"
    assert wavelet_error(fit, WAVELET) < -25


def test_a_line_sources_response_is_the_hankel_function_near_and_far():
    geometry = Geometry.from_offsets(np.geomspace(1, 5000, 20), 6, 9)
    omega = 0.9 * np.arange(700) - 0.5j
    direct, ghost = (np.hypot(geometry.offset, z)[:, None] * omega / 1500 for z in (3, 15))
    expected = -1j * np.pi * (special.hankel2(0, direct) - special.hankel2(0, ghost))
    found = impulse_response(geometry, omega, "line", Water())
    assert np.allclose(found, expected, rtol=1e-5, atol=0)
