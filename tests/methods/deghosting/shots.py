"""Small shots over flat layers, with their exact answers."""

from dataclasses import replace

import numpy as np

from seisproc.gather import Geometry
from seisproc.synth.acoustic import flat_acoustic
from seisproc.synth.model import GHOSTED, MULTIPLES, Layer
from seisproc.synth.signals import ricker
from tests.helpers import score

WAVELET = ricker(18, 0.004, delay=0.08)
STREAMER = 75 + 12.5 * np.arange(64)
SPLIT = 12.5 * np.arange(-36, 37)
UPGOING = replace(GHOSTED, receiver_ghost=False)


def shot(offsets, depth, events=GHOSTED, *, seabed=220, wavelet=WAVELET, samples=280, **options):
    layers = [Layer(0, 1500, 1000), Layer(seabed, 1700, 1900), Layer(seabed + 210, 2200, 2200)]
    geometry = Geometry.from_offsets(offsets, 6.0, depth)
    return flat_acoustic(layers, geometry, wavelet, samples, events, **options)


def gain(recorded, result, truth):
    """The score in dB away from the far end of the spread and the end of the record."""
    distances = abs(recorded.geometry.offset)
    inside = distances <= 0.8 * distances.max(), slice(-20)
    return score(*((x * truth.times)[inside] for x in (recorded.traces, result, truth.traces)))


def dual_sensor(offsets, depth, events=GHOSTED, **options):
    """Pressure, Vz, and the pressure with no ghost."""
    return (
        shot(offsets, depth, events, **options),
        shot(offsets, depth, events, component="vz", **options),
        shot(offsets, depth, MULTIPLES, **options),
    )
