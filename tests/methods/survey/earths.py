"""Small lines and swaths with known answers."""

from functools import cache

import numpy as np

from seisproc.gather import Gather
from seisproc.synth.dipping import dipping_acoustic
from seisproc.synth.layouts import grid, towed
from seisproc.synth.model import MULTIPLES, PRIMARIES, Events, Layer
from seisproc.synth.signals import ricker
from tests.helpers import score

WAVELET = ricker(10, 0.008, delay=0.13)
INTERNAL = Events(internal_multiples=True)
EVENTS = {"fsme": (MULTIPLES, INTERNAL), "ima": (INTERNAL, PRIMARIES)}
LINE = towed(grid(40.0 * np.arange(-14, 22), 0, 6), grid(-40 - 20.0 * np.arange(28), 0, 9))


def layers(dip_x=0.0, dip_y=0.0):
    return [
        Layer(0, 1500, 1000),
        Layer(220, 1550, 2000, dip_x=dip_x, dip_y=dip_y),
        Layer(450, 1600, 1000, dip_x=-dip_x / 2, dip_y=-dip_y / 2),
    ]


def model(command, geometry, earth, wavelet=WAVELET, samples=160, weakest=5e-3, **options):
    """The input of a command, and the traces that it should leave."""
    recorded, wanted = (
        dipping_acoustic(earth, geometry, wavelet, samples, events, weakest=weakest, **options)
        for events in EVENTS[command]
    )
    return recorded, wanted.traces


@cache
def line(command, dip=4.0, source="point"):
    return model(command, LINE, layers(dip), source=source)


def central(gather: Gather):
    """The traces whose multiples bounce well inside the survey."""
    geometry = gather.geometry
    return (abs(geometry.midpoint).max(axis=1) < 200) & (abs(geometry.offset) < 400)


def central_score(gather: Gather, after, truth):
    rows = central(gather)
    return score(gather.traces[rows], after[rows], truth[rows])
