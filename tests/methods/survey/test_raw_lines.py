"""Lines as they are recorded: with ghosts, and in water too shallow for their near offsets."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from seisproc import notes
from seisproc.gather import Geometry, Water
from seisproc.methods import predict_surface_multiples
from seisproc.methods.prepare.reference_wave import without_reference_wave
from seisproc.methods.survey.plan import Plan, shot_rows
from seisproc.methods.survey.water_bottom import WaterBottom, shallow_water
from seisproc.segy.survey import read_gather
from seisproc.segy.writer import write_gather
from seisproc.synth.acoustic import flat_acoustic
from seisproc.synth.dipping import dipping_acoustic
from seisproc.synth.layouts import grid, towed
from seisproc.synth.model import GHOSTED, MULTIPLES, RAW, Layer
from seisproc.synth.signals import ricker
from tests.helpers import error_db, report, score
from tests.methods.survey.earths import LINE, WAVELET, central_score, layers, line

SHARP = ricker(20, 0.008, delay=0.06)
OFFSETS, SHOTS = -125 - 12.5 * np.arange(48), 40


def predicted(gather, wavelet, **options):
    with notes.collect() as noted:
        multiples = predict_surface_multiples(gather, wavelet, earth="2d", **options)
    return multiples, any("Ghosts were found" in note for note in noted.assumptions), noted.figures


@cache
def ghosted_line():
    return [
        dipping_acoustic(layers(4.0), LINE, WAVELET, 160, events, weakest=5e-3)
        for events in (GHOSTED, replace(GHOSTED, surface_multiples=False))
    ]


@pytest.mark.parametrize(("wavelet", "least"), [(WAVELET, 30), (None, 27)])
def test_ghosts_are_found_and_stay_in_the_output(wavelet, least):
    gather, wanted = ghosted_line()
    multiples, ghosts, _ = predicted(gather, wavelet)
    assert ghosts
    assert central_score(gather, gather.traces - multiples, wanted.traces) > least


@pytest.mark.parametrize("wavelet", [WAVELET, None])
def test_no_ghosts_are_found_in_a_deghosted_line(wavelet):
    assert not predicted(line("fsme")[0], wavelet)[1]


def shallow_shot(depth, events, source="line"):
    earth = [Layer(0, 1500, 1000), Layer(depth, 1750, 1800), Layer(420, 2050, 2000)]
    shot = Geometry.from_offsets(OFFSETS, 6, 9)
    return flat_acoustic(earth, shot, SHARP, 170, events, source=source)


def shallow_line(shots, step=25.0):
    geometry = towed(grid(step * np.arange(len(shots)), 0, 6), grid(OFFSETS, 0, 9))
    traces = np.concatenate([shot.traces for shot in shots])
    return replace(shots[0], traces=traces, geometry=geometry)


@pytest.mark.parametrize(
    ("events", "source", "least"), [(GHOSTED, "line", 18), (MULTIPLES, "point", 14)]
)
def test_a_water_bottom_in_the_gap_is_modelled(events, source, least):
    shot = shallow_shot(45, events, source)
    wanted = shallow_shot(45, replace(events, surface_multiples=False), source).traces
    multiples, ghosts, figures = predicted(shallow_line([shot] * SHOTS), None, source=source)
    assert ghosts == events.source_ghost
    assert figures["water_depth"] == pytest.approx(45, abs=1)
    after = shot.traces - multiples.reshape(SHOTS, *wanted.shape)[-12]
    late = shot.times * (shot.times > abs(OFFSETS[:, None]) / 1300)
    assert score(late * shot.traces, late * after, late * wanted) > least


def test_the_wavelet_is_fitted_with_its_bubbles_on_part_of_a_long_cable():
    pulse = np.pad(ricker(22, 0.008, delay=0.056).amplitudes, (0, 30))
    bubbles = pulse + 0.3 * np.roll(pulse, 14) + 0.2 * np.roll(pulse, 28)
    wavelet, offsets = replace(SHARP, amplitudes=bubbles), -25 - 25.0 * np.arange(60)
    earth, shot = (
        [Layer(0, 1500, 1000), Layer(400, 1550, 2200)],
        Geometry.from_offsets(offsets, 6, 9),
    )
    one, wanted = (
        flat_acoustic(
            earth, shot, wavelet, 180, replace(MULTIPLES, surface_multiples=on), source="line"
        )
        for on in (True, False)
    )
    geometry = towed(grid(25.0 * np.arange(28), 0, 6), grid(offsets, 0, 9))
    gather = replace(one, traces=np.tile(one.traces, (28, 1)), geometry=geometry)
    after = one.traces - predicted(gather, None, source="line")[0].reshape(28, 60, -1)[24]
    assert score(one.traces[:20], after[:20], wanted.traces[:20]) > 21


def test_the_command_keeps_a_shallow_lines_direct_wave_and_draws_its_depths(seisproc):
    shot, wanted = (shallow_shot(45, replace(RAW, surface_multiples=on)) for on in (True, False))
    write_gather("in.sgy", shallow_line([shot] * 24))
    options = "--earth", "2d", "--source", "line", "--water-depth", "48", "--workers", "1"
    seisproc("fsme", "in.sgy", "out.sgy", *options)
    after, late = read_gather("out.sgy").traces[-5 * 48 : -4 * 48], shot.times
    assert score(*(late * traces[:12] for traces in (shot.traces, after, wanted.traces))) > 15
    step = report("out.sgy")["steps"][0]
    np.testing.assert_allclose(np.array(step["figures"]["water_depths"])[:, 1], 45, atol=1)
    assert "Water depth" in [plot["title"] for plot in step["plots"]]


def test_the_depth_is_followed_along_a_raw_line_and_its_direct_wave_is_subtracted():
    depths = np.linspace(40, 70, 7)
    gather = shallow_line([shallow_shot(depth, RAW) for depth in depths], 300)
    shots = [gather[rows] for rows in shot_rows(gather.geometry)]
    fit = shallow_water(shots, "line", Water())
    assert fit.direct
    bottom = WaterBottom.along(shots, fit, "line", Plan.of(gather.geometry, 1, 1.36, 0.05, 55))
    np.testing.assert_allclose(750 * bottom.times[1:-1], depths[1:-1], atol=1)
    reflections = without_reference_wave(shots[3], fit.wavelet, "line", Water())
    assert error_db(reflections.traces, shallow_shot(depths[3], GHOSTED).traces) < -30
