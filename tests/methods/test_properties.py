"""Wave separation over record length, sample interval, spacing, units and noise."""

from dataclasses import replace

import numpy as np
import pytest

from seisproc.gather import Geometry
from seisproc.methods import (
    GroundRollSettings,
    Solid,
    deghost,
    estimate_wavelet,
    remove_ground_roll,
    separate_seabed,
)
from seisproc.methods.prepare.reference_wave import reference_wave
from seisproc.synth.acoustic import flat_acoustic
from seisproc.synth.elastic import land, ocean_bottom
from seisproc.synth.model import RAW, Layer
from seisproc.synth.signals import add_noise, ricker
from tests.methods.elastic.dispersive import dispersive_shot
from tests.properties import Conditions, assert_well_behaved

SEEDS = range(3)


def times(gather, factor):
    return gather.with_traces(np.float32(factor) * gather.traces)


def raw_shot(conditions, depth=10.0, component="pressure"):
    """A direct wave and two reflections, over by 0.95 s."""
    wavelet = ricker(15, conditions.interval, delay=0.09)
    layers = [Layer(0, 1500, 1000), Layer(260, 1600, 1700), Layer(420, 1700, 2100)]
    geometry = Geometry.from_offsets(60 + 12.5 * conditions.spacing * np.arange(40), 6, depth)
    events = replace(RAW, surface_multiples=False, internal_multiples=False)
    samples = round(1.4 * conditions.stretch / conditions.interval)
    clean = flat_acoustic(layers, geometry, wavelet, samples, events, component=component)
    return add_noise(clean, wavelet, conditions.noise, seed=int(component == "vz"))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("depth", [10.0, np.linspace(8, 20, 40)], ids=["level", "slanted"])
@pytest.mark.parametrize("with_vz", [False, True], ids=["hydrophones", "dual"])
def test_deghost(seed, depth, with_vz):
    conditions = Conditions.draw(seed)
    pressure = raw_shot(conditions, depth)
    vz = raw_shot(conditions, depth, "vz") if with_vz else None
    assert_well_behaved(
        lambda gather, scale: deghost(gather, vz and times(vz, scale)),
        pressure,
        conditions.scale,
        pressure.times > 1.1,
        # These ghosts take 10 dB from 8 Hz. Undoing that raises the noise with the signal.
        late=max(6 - conditions.noise, -35),
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_estimate_wavelet(seed):
    conditions = Conditions.draw(seed)
    pressure = raw_shot(conditions)
    assert_well_behaved(
        lambda gather, _: reference_wave(gather, estimate_wavelet(gather).wavelet),
        pressure,
        conditions.scale,
        pressure.times > 1.1,
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_separate_seabed(seed):
    conditions = Conditions.draw(seed)
    wavelet = ricker(10, conditions.interval, delay=0.13)
    layers = [Layer(0, 1500, 1000), Layer(100, 2000, 1400, vs=900)]
    geometry = Geometry.from_offsets(10 * conditions.spacing * np.arange(32), 8, 100)
    samples = round(1.4 * conditions.stretch / conditions.interval)
    pressure, vz, vx = (
        add_noise(
            ocean_bottom(layers, geometry, wavelet, samples, component=name),
            wavelet,
            conditions.noise,
        )
        for name in ("pressure", "vz", "vx")
    )
    seabed = Solid(2000, 900, 1400)
    assert_well_behaved(
        lambda p, scale: separate_seabed(p, times(vz, scale), times(vx, scale), seabed).pressure,
        pressure,
        conditions.scale,
        pressure.times > 1.1,
    )


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("with_vx", [False, True], ids=["vz", "vz and vx"])
def test_ground_roll_of_a_uniform_near_surface(seed, with_vx):
    conditions = Conditions.draw(seed)
    wavelet = ricker(10, conditions.interval, delay=0.13)
    layers = [Layer(0, 800, 1700, vs=420), Layer(90, 1100, 1900, vs=600)]
    geometry = Geometry.from_offsets(5 * conditions.spacing * (np.arange(32) + 0.5), 0, 0)
    samples = round(1.3 * conditions.stretch / conditions.interval)
    vz, vx = (
        add_noise(
            land(layers, geometry, wavelet, samples, component=name, footprint=2.5),
            wavelet,
            conditions.noise,
        )
        for name in ("vz", "vx")
    )
    assert_well_behaved(
        lambda gather, scale: remove_ground_roll(gather, times(vx, scale) if with_vx else None).vz,
        vz,
        conditions.scale,
        vz.times > 1.1,
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_dispersive_ground_roll(seed):
    conditions = Conditions.draw(seed)
    offsets = 20 + 6 * conditions.spacing * np.arange(48)
    samples = round(2.4 * conditions.stretch / conditions.interval)
    clean, _ = dispersive_shot(offsets, interval=conditions.interval, samples=samples)
    no_soil = GroundRollSettings(greatest_misfit=0)  # The soil's fit is covered above.
    vz = add_noise(clean, ricker(14, conditions.interval), conditions.noise)
    assert_well_behaved(
        lambda gather, _: remove_ground_roll(gather, settings=no_soil).vz,
        vz,
        conditions.scale,
        vz.times > 2.1,
    )
