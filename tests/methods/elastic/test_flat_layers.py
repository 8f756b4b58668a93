"""Land and seabed separation over flat layers, against the full-wave modeller."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Geometry, Water
from seisproc.methods.deghosting.seabed import separate_seabed
from seisproc.methods.elastic.solid import Solid
from seisproc.methods.ground_roll.near_surface import Known
from seisproc.methods.ground_roll.shot import separate_upgoing, subtract_ground_roll
from seisproc.synth.elastic import land, ocean_bottom
from seisproc.synth.model import Layer
from seisproc.synth.signals import ricker
from tests.helpers import error_db, score

EARTH = (Layer(0, 800, 1700, vs=420), Layer(90, 1500, 2000, vs=800))
WAVELET = ricker(10, 0.008, 0.13)
EVEN = tuple(5.0 * (np.arange(-50, 50) + 0.5))
KNOWN = Known((800, 420), 1700, WAVELET)


@cache
def record(component, part="total", source="point", depth=0.0, offsets=EVEN, earth=EARTH):
    geometry = Geometry.from_offsets(offsets, 0, depth)
    return land(
        earth, geometry, WAVELET, 120, source=source, component=component, part=part, footprint=2.5
    )


def gain(before, after, truth):
    """The score away from the source and the ends, with late times weighted up."""
    distance = abs(before.geometry.offset)
    weight = ((distance > 15) & (distance < 190) & before.geometry.live)[:, None] * before.times
    return score(weight * before.traces, weight * after, weight * truth.traces)


def test_rayleigh_velocity_of_a_poisson_solid():
    assert Solid(np.sqrt(3), 1, 1).rayleigh_velocity == pytest.approx(np.sqrt(2 - 2 / np.sqrt(3)))


@pytest.mark.parametrize("source", ["point", "line"])
def test_the_wavelet_stands_for_the_tractions(source):
    vz, vx = (record(c, source=source) for c in ("vz", "vx"))
    with notes.collect() as said:
        cleaned = separate_upgoing(vz, vx, source, KNOWN)
    assert gain(vz, cleaned.vz, record("vz", "up", source)) > 55
    assert gain(vx, cleaned.waves.vx(), record("vx", "up", source)) > 55
    assert said.figures["wavelet_gain"] == pytest.approx(1, abs=0.01)
    assert not said.warnings


def test_velocities_and_force_are_estimated():
    with notes.collect() as said:
        cleaned = separate_upgoing(record("vz"), record("vx"), known=Known(density=1700))
    assert (said.figures["vp"], said.figures["vs"]) == pytest.approx((800, 420), rel=0.005)
    assert said.figures["misfit"] < 0.02
    force = np.interp(WAVELET.times, cleaned.force.times, cleaned.force.amplitudes)
    assert error_db(force, WAVELET.amplitudes) < -35
    assert gain(record("vz"), cleaned.vz, record("vz", "up")) > 50


@pytest.mark.parametrize("depth", [0.0, 10.0])
def test_measured_tractions(depth):
    vz, vx, tx, tz = (record(c, depth=depth) for c in ("vz", "vx", "tx", "tz"))
    cleaned = separate_upgoing(vz, vx, known=replace(KNOWN, wavelet=None), tractions=(tx, tz))
    assert gain(vz, cleaned.vz, record("vz", "up", depth=depth)) > 45


@pytest.mark.parametrize(
    "rows",
    [np.arange(53, 100), np.arange(49, -1, -1), np.r_[0:66, 70:100], np.arange(44, 100)],
    ids=["near gap", "negative side", "gap", "lopsided"],
)
def test_incomplete_spreads(rows):
    vz, vx, truth = (g[rows] for g in (record("vz"), record("vx"), record("vz", "up")))
    assert gain(vz, separate_upgoing(vz, vx, known=KNOWN).vz, truth) > 45


def test_uneven_offsets_in_any_order_with_dead_channels():
    rng = np.random.default_rng(1)
    offsets = tuple(rng.permutation(EVEN + np.sign(EVEN) * rng.uniform(0, 2.5, len(EVEN))))
    vz, vx = (record(c, offsets=offsets) for c in ("vz", "vx"))
    vx = vx.with_traces(vx.traces * (np.arange(len(vx)) % 17 > 0)[:, None])
    cleaned = separate_upgoing(vz, vx)
    assert gain(vz, cleaned.vz, record("vz", "up", offsets=offsets)) > 45


def test_uneven_coupling_is_matched():
    rng = np.random.default_rng(2)
    vz, vx = (
        g.with_traces(g.traces * rng.normal(1, 0.1, (len(g), 1)))
        for g in (record("vz"), record("vx"))
    )
    assert gain(vz, separate_upgoing(vz, vx).vz, record("vz", "up")) > 24


def test_one_component_over_a_half_space_keeps_the_reflections():
    vz = record("vz")
    reflections = vz.with_traces(vz.traces - record("vz", earth=EARTH[:1]).traces)
    with notes.collect() as said:
        cleaned = subtract_ground_roll(vz)
    assert said.figures["method"] == "half-space"
    assert gain(vz, cleaned.vz, reflections) > 35


def test_wrong_velocities_and_coarse_spreads_are_reported():
    with notes.collect() as said:
        separate_upgoing(record("vz")[::3], record("vx")[::3], known=Known((700, 300)))
    assert any("does not fit" in w and "velocities=" in w for w in said.warnings)
    assert any("alias" in w and "13 Hz" in w for w in said.warnings)


@pytest.mark.parametrize("source", ["point", "line"])
def test_seabed(source):
    layers = [Layer(0, 1500, 1000), Layer(100, 2000, 1800, vs=800), Layer(250, 3000, 2200, vs=1500)]
    geometry = Geometry.from_offsets(10.0 * np.arange(60), 8, 100)

    def field(component, part):
        return ocean_bottom(
            layers, geometry, WAVELET, 120, source=source, component=component, part=part
        )

    total = {name: field(name, "total") for name in ("pressure", "vx", "vz")}
    waves = separate_seabed(**total, water=Water(), seabed=Solid(2000, 800, 1800), source=source)
    for name, before in total.items():
        assert gain(before, getattr(waves, name), field(name, "up")) > 40, name


def test_bad_input():
    vz, vx = record("vz"), record("vx")
    with pytest.raises(InputError, match="No solid has vp 500 m/s with vs 450"):
        Solid(500, 450, 2000)
    with pytest.raises(InputError, match="components differ"):
        separate_upgoing(vz, vx[::-1])
    with pytest.raises(InputError, match="live traces at 5 offsets"):
        subtract_ground_roll(vz[:5])
    with pytest.raises(InputError, match="density="):
        separate_upgoing(vz, vx, tractions=(vx, vz))
