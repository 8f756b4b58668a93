"""Matching a model whose events each have their own wrong amplitude."""

import numpy as np
import pytest

from seisproc.gather import Gather, Geometry
from seisproc.methods.subtraction.adaptive import match_amplitudes
from tests.helpers import error_db

OFFSETS, TIMES = 20.0 * np.arange(40), 0.004 * np.arange(400)


def event(time, velocity):
    u = np.pi * 20 * (TIMES - np.hypot(time, OFFSETS[:, None] / velocity))
    return (1 - 2 * u**2) * np.exp(-(u**2))


@pytest.mark.parametrize("units", [1, 1e-3, 50])
def test_each_event_gets_its_own_gain_and_a_crossing_primary_stays(units):
    first, second, primary = 0.1 * event(0.7, 1500), -0.05 * event(1.1, 1600), event(0.8, 3000)
    gather = Gather(np.float32(first + second + primary), 0.004, Geometry.from_offsets(OFFSETS))
    matched = match_amplitudes(gather, np.float32(units * (0.9 * first + 0.65 * second)))
    assert error_db(matched, first + second) < -20
