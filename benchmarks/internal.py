"""Flat-earth ima and eliminate."""

import numpy as np

from benchmarks.harness import Accuracy, Speed, best_time, score
from seisproc import notes
from seisproc.gather import Array, Gather, Geometry, SourceKind
from seisproc.methods.internal.flat import attenuate, eliminate
from seisproc.methods.internal.series import InternalRequest
from seisproc.synth.acoustic import flat_acoustic
from seisproc.synth.model import PRIMARIES, Events, Layer
from seisproc.synth.signals import ricker

WAVELET = ricker(22, 0.004, delay=0.06)
SHELF = [
    Layer(0, 1500, 1000),
    Layer(280, 1700, 1900),
    Layer(500, 2400, 2400),
    Layer(850, 2100, 1900),
    Layer(1100, 2800, 2500),
]
STREAMER = 100 + 12.5 * np.arange(240)


def _record(layers: list[Layer], offsets: Array, source: SourceKind) -> list[Gather]:
    """The data, and their primaries."""
    at = Geometry.from_offsets(offsets, 6, 9)
    return [
        flat_acoustic(layers, at, WAVELET, 751, events, source=source)
        for events in (Events(internal_multiples=True), PRIMARIES)
    ]


def speed() -> list[Speed]:
    rows = []
    data, _ = _record(SHELF, STREAMER, "point")
    for name, method in (("ima", attenuate), ("eliminate", eliminate)):
        seconds = best_time(lambda method=method: method(data, WAVELET, InternalRequest()))
        work = f"`{name}`, flat earth, predicting a shot of 240 x 751"
        rows.append(Speed(work, "", "", f"{1000 * seconds:.0f} ms", None))
    return rows


def accuracy() -> list[Accuracy]:
    rng = np.random.default_rng(0)
    tops = 300 + np.cumsum(rng.uniform(90, 130, 20))
    stack = [SHELF[0], *(Layer(top, 1600 + top / 3, rng.uniform(1600, 2600)) for top in tops)]
    towed, plane = _record(SHELF, STREAMER, "point"), _record(stack, np.zeros(1), "plane")
    cases = [
        ("Towed shot, offsets to 700 m", towed, "point", WAVELET, STREAMER <= 700),
        ("Towed shot, all offsets to 3100 m", towed, "point", WAVELET, slice(None)),
        ("Towed shot, offsets to 700 m, no wavelet", towed, "point", None, STREAMER <= 700),
        ("20 reflectors at normal incidence", plane, "plane", WAVELET, slice(None)),
    ]
    rows = []
    for label, (data, primaries), source, wavelet, traces in cases:
        with notes.collect():
            models = {
                "ima": attenuate(data, wavelet, InternalRequest(source)),
                "eliminate": eliminate(data, wavelet, InternalRequest(source)).multiples,
            }
        for name, model in models.items():
            parts = (x[traces, :700] for x in (data.traces, data.traces - model, primaries.traces))
            rows.append(Accuracy(f"`{name} --subtract direct`", label, score(*parts)))
    return rows
