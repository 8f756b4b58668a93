"""Green's theorem on a cable of any shape, from pressure and Vz: Wu (2017), chapter 2.

Green's function is a sum of plane waves, so the integral along the cable (equation 2.1) is a
transform over offset with the weight exp(-iqz(x)). That weight is interpolated between flat
levels. Nothing is assumed of the sea surface.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from seisproc.gather import Array, Gather
from seisproc.methods.deghosting import profile
from seisproc.methods.deghosting.cable import Cable, Verticals
from seisproc.methods.deghosting.synthesis import Level, synthesise
from seisproc.numerics.levels import carry, chebyshev_levels, lagrange_weights

# A central difference of the eighth order.
DIFFERENCE = np.array([3, -32, 168, -672, 0, 672, -168, 32, -3]) / 840
# The distance in m over which a cable is taken to level off past its ends.
LEVELLING = 50.0


@dataclass(frozen=True)
class UpgoingPressure:
    """Up-going plane waves at a flat `depth`, and the levels that take them to the receivers."""

    amplitudes: Array
    depth: float | Array
    levels: list[Level]


def upgoing_pressure(cable: Cable | Verticals, pressure: Gather, vz: Gather) -> UpgoingPressure:
    """The up-going plane waves at the depth of the cable's highest point."""
    waves = cable.waves
    if isinstance(cable, Verticals) or profile.is_level(pressure.geometry):
        amplitudes = (cable.amplitudes(pressure) - waves.impedance * cable.amplitudes(vz)) / 2
        return UpgoingPressure(amplitudes, cable.depth(pressure.geometry.receiver_depth), [Level()])

    on_traces = profile.smooth_depths(cable.offsets, pressure.geometry.receiver_depth)
    on_grid, slope = _shape(cable, on_traces)
    top = min(on_grid.min(), on_traces.min())
    depths = chebyshev_levels(max(on_grid.max(), on_traces.max()) - top, float(waves.k[-1, 0]))
    flux = (waves.water.density * waves.axis.omega).astype(np.complex64) * cable.field(vz)
    dipoles, monopoles = _sources(cable, cable.field(pressure), flux, slope)
    amplitudes = np.zeros((1 + cable.split, *waves.q.shape), np.complex64)
    for depth, weight in zip(depths, lagrange_weights(depths, on_grid - top), strict=True):
        level = cable.forward(weight * dipoles) + cable.forward(weight * monopoles) / waves.q
        amplitudes += carry(level, waves.q, -depth)
    weights = lagrange_weights(depths, on_traces - top)
    levels = [Level((), depth, weight) for depth, weight in zip(depths, weights, strict=True)]
    return UpgoingPressure(amplitudes / 2, top, levels)


def scattered_pressure(
    cable: Cable | Verticals, up: UpgoingPressure, like: Gather, tide: float = 0.0
) -> Array:
    """The up-going wave plus its ghost: all but the reference wave (section 6.2).

    The sea is flat, and `tide` m above depth 0.
    """
    path = 2 * (up.depth + tide)
    ghosts = [Level((), -path - level.descent, -level.weight) for level in up.levels]
    return synthesise(cable, up.amplitudes, up.levels + ghosts, like)


def _shape(cable: Cable, depths: Array) -> tuple[Array, Array]:
    """The cable's depth in m on the grid, and its slope as a column. It levels off at its ends."""
    from scipy.interpolate import CubicSpline

    offsets = cable.offsets
    if not cable.split:
        own = offsets > -cable.spacing / 4
        offsets, depths = np.append(offsets[own], -offsets[own]), np.tile(depths[own], 2)
    known, first = np.unique(offsets.round(1), return_index=True)
    curve = CubicSpline(known, depths[first], bc_type="natural")
    inside = cable.grid.clip(known[0], known[-1])
    slope, past = curve(inside, 1), np.tanh((cable.grid - inside) / LEVELLING)
    levelled = (slope * (1 - past**2)).astype(np.float32)
    return curve(inside) + slope * LEVELLING * past, levelled[:, None]


def _sources(cable: Cable, pressure: Array, flux: Array, slope: Array) -> tuple[Array, Array]:
    """The two terms of the integrand; `flux` is density x frequency x Vz.

    The normal derivative times arc length is (1 + m^2) d/dz - m d/dx, where d/dx runs along a
    cable of slope m. For Green's function that d/dx is moved onto the pressure, by parts.
    """
    leaning = slope * pressure
    divergence = _derivative(cable, leaning, -1)
    if cable.source == "point":
        # Only the part of the slope that changes sign at the source spreads radially.
        radial = (slope - slope[::-1]) / 2 if cable.split else slope
        x = cable.grid[:, None].astype(np.float32)
        divergence += np.where(x != 0, radial / np.where(x != 0, x, 1), 0) * pressure
    along = slope * _derivative(cable, pressure, 1) + divergence
    stretch = 1 + slope**2
    return stretch * pressure, 1j * along - stretch * flux


def _derivative(cable: Cable, field: Array, symmetry: int) -> Array:
    """d/dx of a field on the grid; `symmetry` is 1 if it is even about the source, -1 if odd."""
    reach = len(DIFFERENCE) // 2
    padded = np.concatenate([(not cable.split) * symmetry * field[reach:0:-1], field])
    return ndimage.correlate1d(padded, DIFFERENCE / cable.step, axis=0, mode="constant")[reach:]
