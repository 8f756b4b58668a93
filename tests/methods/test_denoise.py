"""Each kind of a streamer's noise is repaired and reported, and clean shots are left alone."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from seisproc import notes, read, write
from seisproc.gather import Gather, Geometry
from seisproc.methods import denoise
from seisproc.synth.acoustic import flat_acoustic
from seisproc.synth.model import GHOSTED, RAW, Layer
from seisproc.synth.signals import air_gun
from tests.helpers import energy, error_db
from tests.properties import Conditions, assert_well_behaved

LAYERS = [Layer(0, 1500, 1000), Layer(250, 1800, 2000), Layer(600, 2300, 2200)]


@cache
def clean():
    geometry = Geometry.from_offsets(100 + 12.5 * np.arange(72), 6, 9)
    return flat_acoustic(LAYERS, geometry, air_gun(25, 0.004, 0.1, 0.11), 400, GHOSTED)


def spoilt(fault):
    """The shot with this fault on channel 31."""
    traces, rng = clean().traces.copy(), np.random.default_rng(0)
    peak, hiss = abs(traces[30]).max(), rng.normal(size=400)
    if fault == "spike":
        traces[30, [110, 300]] += 5 * peak
    elif fault == "burst":
        rumble = signal.sosfiltfilt(signal.butter(4, 6, fs=250, output="sos"), hiss)
        traces[30] += peak * rumble / rumble.std() * np.exp(-(((np.arange(400) - 140) / 40) ** 2))
    elif fault == "noisy":
        traces[30] += peak * hiss
    elif fault == "deaf":
        traces[30] = 1e-3 * peak * hiss
    else:
        traces[30] *= {"reversed": -1, "weak": -0.05}[fault]
    return clean().with_traces(traces)


@pytest.mark.parametrize(
    ("fault", "left"),
    [
        ("spike", -20),
        ("burst", -10),
        ("noisy", -6),
        ("reversed", -100),
        ("weak", -20),
        ("deaf", -15),
    ],
)
def test_a_fault_is_repaired_and_reported_and_no_other_trace_changes(fault, left):
    with notes.collect() as said:
        result = denoise(spoilt(fault))
    assert said.figures[f"{fault.replace('deaf', 'weak')}_channels"] == [31]
    assert error_db(result[30], clean().traces[30]) < left
    np.testing.assert_array_equal(np.delete(result, 30, 0), np.delete(clean().traces, 30, 0))


def test_swell_on_every_channel_is_cut_below_the_signal():
    shot = clean()
    swell = abs(shot.traces).max() * np.sin(
        2 * np.pi * (1.5 * shot.times + shot.geometry.offset[:, None] / 300)
    )
    with notes.collect() as said:
        result = denoise(shot.with_traces(shot.traces + swell))
    assert 1.5 < said.figures["low_cut"] < 6
    assert energy(result - shot.traces) < 0.01 * energy(swell)


@pytest.mark.parametrize(("depth", "seabed", "spacing"), [(30, 2600, 25), (70, 1900, 50)])
def test_aliased_guided_waves_are_not_noise(depth, seabed, spacing):
    layers = [LAYERS[0], Layer(depth, seabed, 2000), Layer(300, 3000, 2300)]
    geometry = Geometry.from_offsets(100 + spacing * np.arange(60), 6, 9)
    shot = flat_acoustic(layers, geometry, air_gun(30, 0.004, 0.1, 0.11), 350, RAW)
    np.testing.assert_array_equal(denoise(shot), shot.traces)


def test_each_cable_is_its_own_neighbourhood_in_any_order():
    x = clean().geometry.offset
    receivers = np.column_stack([np.tile(x, 2), np.repeat([-25, 25], len(x)), np.full(144, 9)])
    traces = np.vstack([0.1 * clean().traces, spoilt("reversed").traces])
    order = np.random.default_rng(0).permutation(144)
    shot = Gather(traces, 0.004, Geometry.from_positions([0, 0, 6], receivers))[order]
    traces[72 + 30] *= -1
    np.testing.assert_array_equal(denoise(shot), traces[order])


@pytest.mark.parametrize("seed", range(3))
def test_it_is_well_behaved(seed):
    drawn, rng = Conditions.draw(seed), np.random.default_rng(seed)
    geometry = Geometry.from_offsets(100 + 12.5 * drawn.spacing * np.arange(48), 6, 9)
    wavelet = air_gun(15, drawn.interval, 0.1, 0.11)
    shot = flat_acoustic(LAYERS, geometry, wavelet, round(1.6 * drawn.stretch / drawn.interval))
    traces = shot.traces + shot.traces.std() * 10 ** (-drawn.noise / 20) * rng.normal(
        size=shot.traces.shape
    )
    traces[10, shot.samples // 3] += 3 * traces.max()
    traces[30] *= 0.1  # scaling it up again amplifies any disturbance as much
    shot = shot.with_traces(traces.astype(np.float32))
    assert_well_behaved(lambda gather, _: denoise(gather), shot, drawn.scale, shot.times > 1.3)


def run(seisproc, *shots):
    numbered = [
        replace(shot, geometry=replace(shot.geometry, shot=np.full(len(shot), number)))
        for number, shot in enumerate(shots, 1)
    ]
    write("in.sgy", numbered)
    log = seisproc("denoise", "in.sgy", "out.sgy", "--workers", "1").output
    return log, json.loads(Path("out_qc/report.json").read_text())["steps"][0]


def test_the_command_lists_repairs_by_gather_and_channel(seisproc):
    log, step = run(seisproc, spoilt("reversed"), clean(), spoilt("spike"))
    assert "1 reversed, 1 spike" in log
    assert [gather.get("reversed_channels") for gather in step["gathers"]] == [[31], None, None]
    assert "Repairs" in json.dumps(step["plots"])
    assert step["verdict"] == "good"
    assert step["primaries_kept"] > 0.98


def test_the_command_passes_clean_data_unchanged_and_calls_that_good(seisproc):
    _, step = run(seisproc, clean())
    np.testing.assert_array_equal(read("out.sgy")[0].traces, clean().traces)
    assert step["verdict"] == "good"
