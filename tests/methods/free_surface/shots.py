"""Small flat-earth shots with exact answers."""

from dataclasses import replace
from functools import cache

import numpy as np

from seisproc.gather import Geometry
from seisproc.synth.acoustic import flat_acoustic
from seisproc.synth.model import MULTIPLES, Layer
from seisproc.synth.signals import add_noise, ricker
from tests.properties import Conditions

WAVELET = ricker(15, 0.006, delay=0.1)
SAMPLES = 300
FROM_ZERO = 15.0 * np.arange(100)
STREAMER = FROM_ZERO + 90


def shot(offsets, source="point", depth=260.0, cable=9.0, start=0.0, **events):
    """The gather, and its traces without free-surface multiples."""
    cable = tuple(np.broadcast_to(cable, len(offsets)))
    return _shot(tuple(offsets), source, depth, cable, start, **events)


@cache
def _shot(offsets, source, depth, cable, start, **events):
    layers = [
        Layer(0, 1500, 1000),
        Layer(depth, 1700, 1900),
        Layer(depth + 170, 2200, 2200),
        Layer(depth + 640, 2800, 2400),
    ]
    geometry = Geometry.from_offsets(offsets, 6.0, cable)
    data, truth = (
        flat_acoustic(
            layers,
            geometry,
            WAVELET,
            SAMPLES,
            replace(MULTIPLES, surface_multiples=surface, **events),
            source=source,
            start=start,
        )
        for surface in (True, False)
    )
    return data, truth.traces


@cache
def varied_shot(seed):
    """Drawn conditions, a noisy shot over one weak reflector, its multiples and its quiet end."""
    drawn = Conditions.draw(seed)
    wavelet = ricker(15, drawn.interval, delay=0.1)
    layers = [Layer(0, 1500, 1000), Layer(200, 1550, 1400)]
    geometry = Geometry.from_offsets(45 + 15 * drawn.spacing * np.arange(48), 6.0, 9.0)
    samples = round(2 * drawn.stretch / drawn.interval)
    data, truth = (
        flat_acoustic(layers, geometry, wavelet, samples, replace(MULTIPLES, surface_multiples=on))
        for on in (True, False)
    )
    noisy = add_noise(data, wavelet, drawn.noise, seed)
    return drawn, noisy, data.traces - truth.traces, data.times > 1.6
