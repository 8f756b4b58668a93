"""A small swath over crossline dip, with known answers."""

from dataclasses import replace
from functools import cache

import numpy as np

from seisproc import notes
from seisproc.methods.survey.predict import Request
from seisproc.methods.swath.archive import InMemory
from seisproc.methods.swath.survey import SwathSurvey
from seisproc.methods.wavelet.shaping import SameWavelet
from seisproc.synth.layouts import grid, towed
from seisproc.synth.signals import ricker
from tests.methods.survey.earths import layers, model

WAVELET, SAMPLES = ricker(6, 0.016, delay=0.22), 100
CABLES = 100.0 * np.array([-1.5, -0.5, 0.5, 1.5])
SWATH = towed(
    grid(60.0 * np.arange(-6, 10), 200.0 * np.arange(-2, 3), 6),
    grid(-30 - 60.0 * np.arange(9), CABLES, 8),
)
# Two shots at the centre, and the same for `--select`.
CENTRE, SELECTED = np.isin(SWATH.shot, [41, 42]), "41:42"


def earth(dip_y=12.0):
    return [replace(layer, top=1.35 * layer.top) for layer in layers(dip_y=dip_y)]


@cache
def swath(command, dip_y=12.0):
    return model(command, SWATH, earth(dip_y), WAVELET, samples=SAMPLES, weakest=0.03)


def central_group(gather, series, wavelet=WAVELET, **options):
    """The two central shots, ready to be predicted."""
    archive = InMemory(gather)
    request = Request(series, "3d", SameWavelet(wavelet), top=14, **options)
    survey = SwathSurvey(archive, [gather[SWATH.shot == 41]], request)
    with notes.collect():
        return survey.predictor().tile(gather, CENTRE)
