"""Elastic separation: ground roll on land, and ghosts on the seabed."""

from collections.abc import Sequence

import numpy as np

from benchmarks.harness import Accuracy, Speed, best_time, score
from seisproc import notes
from seisproc.gather import Array, Gather, Geometry, Water
from seisproc.methods.deghosting.seabed import separate_seabed
from seisproc.methods.elastic.solid import Solid
from seisproc.methods.ground_roll.near_surface import Known
from seisproc.methods.ground_roll.shot import separate_upgoing, subtract_ground_roll
from seisproc.synth.elastic import land, ocean_bottom
from seisproc.synth.model import Layer
from seisproc.synth.signals import ricker

UNIFORM = [Layer(0, 900, 1700, vs=450), Layer(140, 1700, 2000, vs=900)]
WEATHERED = [Layer(0, 600, 1600, vs=280, q=30), Layer(8, 900, 1700, vs=450, q=50), UNIFORM[1]]
SEABED = [Layer(0, 1500, 1000), Layer(150, 2000, 1800, vs=800), Layer(500, 3000, 2200, vs=1500)]
OFFSETS = 4.0 * (np.arange(-120, 120) + 0.5)
WAVELET = ricker(15, 0.004, 0.1)
SAMPLES = 401


def _land(
    layers: Sequence[Layer], component: str, part: str = "total", depth: Array | float = 0.0
) -> Gather:
    geometry = Geometry.from_offsets(OFFSETS, 0, depth)
    return land(layers, geometry, WAVELET, SAMPLES, component=component, part=part, footprint=2)


def _score(before: Gather, after: Array, truth: Array) -> float:
    """Gained by time, and without the five traces on each side of the source."""
    weight = (abs(before.geometry.offset) > 20)[:, None] * before.times
    return score(weight * before.traces, weight * after, weight * truth)


def _two_components() -> list[Accuracy]:
    vz, vx, up = _land(UNIFORM, "vz"), _land(UNIFORM, "vx"), _land(UNIFORM, "vz", "up").traces
    known = Known((900, 450), 1700, WAVELET)
    deep_vz, deep_vx, tx, tz = (_land(UNIFORM, c, depth=10) for c in ("vz", "vx", "tx", "tz"))
    buried = separate_upgoing(deep_vz, deep_vx, known=known, tractions=(tx, tz)).vz
    scores = {
        "wavelet and velocities given": _score(vz, separate_upgoing(vz, vx, known=known).vz, up),
        "nothing given": _score(vz, separate_upgoing(vz, vx).vz, up),
        "buried, with tractions": _score(deep_vz, buried, _land(UNIFORM, "vz", "up", 10).traces),
    }
    return [Accuracy("ground-roll, vz and vx", f"Uniform soil, {k}", v) for k, v in scores.items()]


def _one_component(name: str, layers: Sequence[Layer]) -> Accuracy:
    vz = _land(layers, "vz")
    reflections = vz.traces - _land(layers[:-1], "vz").traces
    return Accuracy(
        "ground-roll, vz alone", name, _score(vz, subtract_ground_roll(vz).vz, reflections)
    )


def _seabed() -> Accuracy:
    geometry = Geometry.from_offsets(8.0 * np.arange(200), 8, 150)
    total, up = (
        {
            name: ocean_bottom(SEABED, geometry, WAVELET, SAMPLES, component=name, part=part)
            for name in ("pressure", "vx", "vz")
        }
        for part in ("total", "up")
    )
    waves = separate_seabed(**total, water=Water(), seabed=Solid(2000, 800, 1800))
    worst = min(_score(total[name], getattr(waves, name), up[name].traces) for name in total)
    return Accuracy("deghost, seabed", "Flat solid seabed, the worst of P, vz and vx", worst)


def accuracy() -> list[Accuracy]:
    with notes.collect():
        return [
            *_two_components(),
            _one_component("Uniform soil", UNIFORM),
            _one_component("Layered, absorbing soil", WEATHERED),
            _seabed(),
        ]


def speed() -> list[Speed]:
    vz, vx, layered = _land(UNIFORM, "vz"), _land(UNIFORM, "vx"), _land(WEATHERED, "vz")
    calls = {
        "vz and vx, nothing given": lambda: separate_upgoing(vz, vx),
        "vz alone, along its dispersion": lambda: subtract_ground_roll(layered),
    }
    shape = f"{len(OFFSETS)} x {SAMPLES}"
    with notes.collect():
        return [
            Speed(
                f"`ground-roll`, {name}, per shot of {shape}",
                "",
                "",
                f"{best_time(call):.2f} s",
                None,
            )
            for name, call in calls.items()
        ]
