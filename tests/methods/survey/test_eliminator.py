"""The eliminator over dip, against closed forms, `synth` and the flat-earth eliminator."""

from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest

from seisproc import methods, notes
from seisproc.errors import InputError
from seisproc.gather import Gather
from seisproc.methods.internal.pulse import Pulse
from seisproc.methods.survey.eliminator import EliminatorSeries
from seisproc.methods.survey.grid import Grid, Modes
from seisproc.methods.survey.marchenko import PlaneWaves, Sweep, passive
from seisproc.methods.survey.predict import predict_in_tiles
from seisproc.methods.survey.settings import EliminatorSettings
from seisproc.methods.wavelet.fitted import FittedWavelet, record_wavelet
from seisproc.numerics.spectrum import FrequencyAxis
from seisproc.segy.survey import read_gather
from seisproc.synth.acoustic import flat_acoustic
from seisproc.synth.layouts import grid, towed
from seisproc.synth.model import PRIMARIES, Layer
from tests.helpers import assert_adjoint, error_db, report
from tests.methods.survey.earths import (
    INTERNAL,
    LINE,
    WAVELET,
    central,
    central_score,
    layers,
    line,
    model,
)
from tests.methods.survey.test_commands import RUN, write

FLAT = (
    Layer(0, 1500, 1000),
    Layer(220, 1550, 2400),
    Layer(390, 1600, 1100),
    Layer(600, 1700, 2200),
)
CHANNELS = 28
eliminate = partial(methods.predict_true_internal_multiples, earth="2d")


@cache
def flat_line(earth=FLAT, source="point"):
    recorded, primaries = (
        np.tile(
            flat_acoustic(earth, LINE[:CHANNELS], WAVELET, 200, e, source=source).traces, (36, 1)
        )
        for e in (INTERNAL, PRIMARIES)
    )
    return Gather(recorded, WAVELET.interval, LINE), primaries


def modes_of(nodes):
    return Modes(Grid(10.0, (10.0 * np.arange(nodes),), (np.ones(nodes),)), np.inf)


def symmetric(rng, size):
    matrix = (rng.normal(size=(size, size, 2)) @ [1, 1j]).astype(np.complex64)
    return matrix + matrix.T


@pytest.mark.parametrize(("nodes", "count", "samples"), [(12, 9, 31), (11, 8, 40)])
def test_correlation_is_the_adjoint_of_convolution(nodes, count, samples):
    rng, axis = np.random.default_rng(0), FrequencyAxis(samples, 0.01, 0, 45, 1.5, 0)
    waves = PlaneWaves(modes_of(nodes), count, np.array([-4e-4, 0, 2e-4]), axis)
    matrices = [symmetric(rng, round(n)) for n in np.linspace(1, count, len(axis.omega))]
    x, y = rng.normal(size=(2, count, 3, samples)).astype(np.float32)
    assert_adjoint(partial(waves.convolve, matrices), partial(waves.correlate, matrices), x, y)


def test_only_waves_that_gain_energy_are_cut_back():
    matrix = symmetric(np.random.default_rng(0), 20) / 10
    left, sizes, right = np.linalg.svd(matrix)
    assert sizes.min() < 1 < sizes.max()
    np.testing.assert_allclose(passive(matrix), left * np.minimum(sizes, 1) @ right, atol=1e-5)


def test_a_sweep_sums_every_order_and_its_first_term_lacks_the_transmission():
    axis, pulse = FrequencyAxis(200, 0.008, 0, 60, 4, 0), Pulse(16)
    spectrum, delay = pulse.spectrum(axis.omega), lambda t: np.exp(-1j * axis.omega * t)
    below = -0.6 * delay(0.24)
    whole, primaries = (delay(0.2) * (0.5 + 0.75 * x) for x in (below / (1 + 0.5 * below), below))
    matrices, waves = whole[:, None, None].astype("c8"), PlaneWaves(modes_of(1), 1, [0.0], axis)
    sweep = Sweep(matrices, matrices, spectrum, 1 / 16, 1 / 16, 1.0, EliminatorSettings())
    true = axis.inverse((whole - primaries) * spectrum)
    assert error_db(sweep.multiples(waves)[0][0, 0], true) < -30
    first = slice(round(0.8 / axis.interval))
    assert (
        error_db(replace(sweep, feedback=0).multiples(waves)[0][0, 0, first], 0.75 * true[first])
        < -30
    )


@pytest.mark.parametrize(("source", "decibels"), [("point", 20), ("line", 15)])
def test_over_flat_layers_it_agrees_with_the_flat_eliminator(source, decibels):
    gather, primaries = flat_line(source=source)
    # One shot has no neighbours to make up for a short cable, so it gets a long one.
    spread = towed(grid([0.0], 0, 6), grid(-40 - 20.0 * np.arange(100), 0, 9))
    shot = flat_acoustic(FLAT, spread, WAVELET, 200, INTERNAL, source=source)
    flat = methods.predict_true_internal_multiples(shot, WAVELET, source=source)[:CHANNELS]
    multiples, rows = eliminate(gather, WAVELET, source=source), central(gather)
    assert error_db(multiples[rows], np.tile(flat, (36, 1))[rows]) < -decibels
    assert central_score(gather, gather.traces - multiples, primaries) > decibels


def test_it_restores_a_primary_that_a_multiple_cancels_over_dip():
    gather, primaries = model("ima", LINE, [*layers(4.0), Layer(680, 1600, 1100, dip_x=-8.0)])
    target = primaries - line("ima")[1]
    rows = central(gather)[:, None] & (abs(target) > 0.1 * abs(target).max())

    def error(multiples):
        return error_db((gather.traces - multiples)[rows], primaries[rows])

    attenuated = methods.predict_internal_multiples(gather, WAVELET, earth="2d")
    assert error(0) > -3
    assert error(eliminate(gather, WAVELET)) < min(-22, error(attenuated) - 6)


def test_q_gives_the_multiples_back_their_size():
    gather, primaries = flat_line(tuple(replace(layer, q=60) for layer in FLAT))
    blind, told = (
        central_score(gather, gather.traces - eliminate(gather, WAVELET, absorption=q), primaries)
        for q in (None, methods.Absorption.constant(60))
    )
    assert blind < 12 and told > 18


def test_only_the_chosen_generators_turn_multiples_down():
    gather, primaries = line("ima")
    seabed, deeper = (eliminate(gather, WAVELET, generators=g) for g in ((0, 0.43), (0.43, 1.2)))
    assert central_score(gather, gather.traces - seabed, primaries) > 18
    assert np.std(deeper) < 0.2 * np.std(seabed)


@pytest.mark.parametrize(
    ("scale", "q", "words"), [(0.3, None, "cannot converge"), (1, 15, "did not converge")]
)
def test_a_series_that_diverges_gives_way_to_the_attenuator(scale, q, words):
    gather, _ = flat_line()
    wavelet = replace(WAVELET, amplitudes=scale * WAVELET.amplitudes)
    options = {"absorption": q and methods.Absorption.constant(q)}
    with notes.collect() as noted:
        multiples = eliminate(gather, wavelet, **options)
    assert words in " ".join(noted.warnings) and noted.figures["attenuated_fraction"] > 0.5
    attenuated = methods.predict_internal_multiples(gather, wavelet, earth="2d", **options)
    assert 0.7 < multiples.std() / attenuated.std() < 1.4


def test_without_a_wavelet_the_multiples_give_the_scale():
    gather, primaries = line("ima")
    with notes.collect() as noted:
        assert central_score(gather, gather.traces - eliminate(gather), primaries) > 15
    assert not noted.warnings and noted.figures["scale_from"] == "least energy"


def test_an_earlier_fit_gives_the_scale_and_the_delay():
    gather, primaries = line("ima")
    with notes.collect() as noted:
        record_wavelet(WAVELET, 0.1)
        fitted = FittedWavelet.among([noted.figures])
        multiples = predict_in_tiles(gather, EliminatorSeries(), fitted=fitted)
    assert fitted.delay == pytest.approx(0.13) and noted.figures["scale_from"] == "earlier step"
    assert central_score(gather, gather.traces - multiples, primaries) > 16


def test_without_a_wavelet_or_multiples_it_warns_and_takes_nothing():
    gather, primaries = line("ima")
    with pytest.warns(notes.ProcessingWarning, match="attenuator was used"):
        assert eliminate(gather.with_traces(primaries)).std() < 2e-3 * primaries.std()


def test_the_command_finds_the_dip_and_judges_its_work(seisproc):
    gather, primaries = line("ima")
    write(gather)
    seisproc("eliminate", *RUN, "--subtract", "direct")
    assert central_score(gather, read_gather("out.sgy").traces, primaries) > 22
    step = report("out.sgy")["steps"][0]
    assert step["parameters"]["earth"] == "2d" and not step["warnings"]
    assert step["verdict"] == "good" and step["primaries_kept"] > 0.97
    assert {tile["predictor"] for tile in step["gathers"]} == {"eliminator"}
    assert "The prediction on three traces: tile 1" in [plot["title"] for plot in step["plots"]]


def test_a_job_takes_the_scale_from_its_surface_multiples(seisproc, tmp_path):
    write(line("fsme")[0])
    steps = "[fsme: {earth: 2d}, eliminate: {earth: 2d}]"
    (tmp_path / "job.yaml").write_text(f"input: in.sgy\noutput: out.sgy\nsteps: {steps}\n")
    output = seisproc("run", "job.yaml", "--no-qc", "--workers", "1").output
    assert "scale was taken from the fit that an earlier step" in output


def test_the_seabed_method_is_for_a_flat_earth(seisproc):
    write(line("ima")[0])
    command = "eliminate", *RUN, "--method", "seabed", "--dry-run"
    assert "tiles" not in seisproc(*command).output
    assert "--earth 1d" in seisproc(*command, "--earth", "2d", status=2).output
    with pytest.raises(InputError, match="method"):
        eliminate(line("ima")[0], method="seabed")


def test_over_an_area_it_is_the_attenuator_and_says_so(seisproc):
    swath = Path(__file__).parents[3] / "sample_data" / "swath.sgy"
    options = "--earth", "3d", "--top-frequency", "14", "--dry-run"
    assert "no eliminator for --earth 3d" in seisproc("eliminate", swath, "o.sgy", *options).output
