"""Separation along uneven lines, against closed-form waves from above and from below."""

import numpy as np
import pytest

from seisproc import notes
from seisproc.gather import Water
from seisproc.methods.deghosting.seabed import separate_seabed
from seisproc.methods.elastic.solid import Solid
from seisproc.methods.ground_roll.near_surface import Known
from seisproc.methods.ground_roll.shot import separate_upgoing
from tests.helpers import error_db
from tests.methods.elastic import whole_space as space

X = 5.0 * (np.arange(-60, 60) + 0.5)
INNER = abs(X) < 200
KNOWN = Known((space.VP, space.VS), space.DENSITY)


def hills(source):
    """Depths and slopes up to 0.2; under a point source they are symmetric about it."""
    phase = X / 50 + (0.0 if source == "point" else 0.8)
    return 10 * np.cos(phase), -0.2 * np.sin(phase)


def separate(source, spectra, z, depths=None):
    vz, vx, tx, tz = (space.gather(s, X, z if depths is None else depths) for s in spectra)
    with notes.collect():
        return separate_upgoing(vz, vx, source, KNOWN, (tx, tz))


def inner_error(traces, spectra):
    return error_db(traces[INNER], space.gather(spectra, X, 0).traces[INNER])


@pytest.mark.parametrize("source", ["line", "point"])
def test_waves_from_below_are_kept_along_topography(source):
    z, slope = hills(source)
    aside = 0.0 if source == "point" else 60.0
    above, below = (
        sum(space.fields(source, kind, place, X, z, slope) for kind in "ps")
        for place in ((-aside, -60), (aside, 200))
    )
    cleaned = separate(source, above + below, z)
    assert inner_error(cleaned.vz, below[0]) < -35
    assert inner_error(cleaned.waves.vx(), below[1]) < -35
    assert inner_error(separate(source, above + below, z, depths=0).vz, below[0]) > -20


@pytest.mark.parametrize("source", ["line", "point"])
def test_p_and_s_outputs_hold_one_wave_each(source):
    flat = np.zeros_like(X)
    p, s = (space.fields(source, kind, (0, 200), X, flat, flat) for kind in "ps")
    ghost = sum(space.fields(source, kind, (0, -80), X, flat, flat) for kind in "ps")
    waves = separate(source, p + s + ghost, flat).waves
    # The P wave is the divergence of its motion, and the S wave the curl, over their wavenumbers.
    scalar = space.wave(source, space.VP, X, flat - 200)[0]
    across = space.wave(source, space.VS, X, flat - 200)[1]
    assert inner_error(waves.p(), -(space.OMEGA**2) / space.VP * scalar) < -40
    assert inner_error(waves.s(), -space.OMEGA * across) < -40


@pytest.mark.parametrize("source", ["line", "point"])
def test_pressure_is_separated_above_an_uneven_seabed(source):
    z, _ = hills(source)
    water = Water()
    above, below = (np.array(space.wave(source, water.velocity, X, z - d)) for d in (-90, 160))
    total = above + below
    total[1:] /= -1j * space.OMEGA * water.density
    pressure, vx, vz = (space.gather(spectra, X, z + 200) for spectra in total)
    waves = separate_seabed(pressure, vz, vx, Solid(2000, 800, 1800), source=source, water=water)
    assert inner_error(waves.pressure, below[0]) < -30
