"""Small CMP gathers with known primaries, from the ray modeller."""

from functools import cache

import numpy as np

from seisproc.methods.cmp.velocity import VelocityFunction
from seisproc.methods.lsjimp.earth import LocalPicks, Pick
from seisproc.synth.dipping import dipping_acoustic, true_picks
from seisproc.synth.layouts import cmp_gathers, grid
from seisproc.synth.model import Events, Layer
from seisproc.synth.signals import add_noise, ricker
from tests.helpers import score

NAMES = ["seabed", "top", "hidden", "base"]
GENERATORS = NAMES[:2]
OFFSETS = 120 + 40.0 * np.arange(28)
SAMPLES = 476


def layers(dip=0.0, cross_dip=0.0):
    """At the origin, the third primary arrives with the seabed's multiple, at 1.07 s."""
    return [
        Layer(0, 1500, 1000),
        Layer(400, 1700, 1800, dip_x=dip, dip_y=cross_dip),
        Layer(620, 2050, 2100, dip_x=-dip / 2, dip_y=-cross_dip / 2),
        Layer(900, 2300, 2150, dip_x=dip / 2),
        Layer(1380, 2600, 2300, dip_x=-dip / 2),
    ]


def record(earth, geometry, noise=45, delay=0.0, interval=0.004):
    """The recorded gather, the same without multiples, and its primaries without noise."""
    wavelet, samples = ricker(22, interval, delay), round(SAMPLES * 0.004 / interval)
    primaries, clean = (
        dipping_acoustic(earth, geometry, wavelet, samples, Events(surface_multiples=on))
        for on in (False, True)
    )
    gather = add_noise(clean, wavelet, noise) if noise else clean
    return gather, gather.traces - clean.traces + primaries.traces, primaries.traces


@cache
def cmp(dip=0.0, cross_dip=0.0, across=0.0, **options):
    geometry = cmp_gathers(grid([0.0]), grid(OFFSETS, across))
    return record(layers(dip, cross_dip), geometry, **options)


def picks(dip=0.0, cross_dip=0.0, late=0.0, fast=0.0, names=NAMES):
    at = np.array([[0.0, 0, 0], [1, 0, 0], [0, 1, 0]])
    times, velocities = true_picks(layers(dip, cross_dip), at, 800)
    horizons = {
        name: Pick(times[0, i] + late, tuple(times[1:, i] - times[0, i]))
        for i, name in enumerate(names)
    }
    return LocalPicks(VelocityFunction(times[0], velocities[0] * (1 + fast)), horizons)


def gained_score(gather, after, truth):
    """Weighted by time, without the events that the record's end cuts."""
    gain = gather.times * (gather.times < gather.times[-1] - 0.1)
    return score(gain * gather.traces, gain * after, gain * truth)
