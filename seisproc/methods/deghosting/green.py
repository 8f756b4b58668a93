"""Green's theorem on a cable of any shape, from pressure and Vz: Wu (2017), chapter 2.

Green's function is a sum of plane waves, so the integral along the cable (equation 2.1) is a
transform over offset with the weight exp(-iqz(x)). That weight is interpolated between flat
levels. Nothing is assumed of the sea surface.
"""

from dataclasses import dataclass

import numpy as np

from seisproc.gather import Array, Gather
from seisproc.methods.deghosting import profile
from seisproc.methods.deghosting.cable import Cable, Verticals
from seisproc.methods.deghosting.synthesis import Level, synthesise
from seisproc.numerics.levels import carry, chebyshev_levels, lagrange_shares

# A central difference of the eighth order.
DIFFERENCE = (4 / 5, -1 / 5, 4 / 105, -1 / 280)


@dataclass(frozen=True)
class UpgoingPressure:
    """Up-going plane waves at a flat `depth`, and the levels that take them to the receivers."""

    amplitudes: Array
    depth: float | Array
    levels: list[Level]


def upgoing_pressure(cable: Cable | Verticals, pressure: Gather, vz: Gather) -> UpgoingPressure:
    """The up-going plane waves at the depth of the cable's highest point."""
    if isinstance(cable, Verticals) or profile.is_level(pressure.geometry):
        amplitudes = (cable.amplitudes(pressure) - cable.waves.impedance * cable.amplitudes(vz)) / 2
        return UpgoingPressure(amplitudes, cable.depth(pressure.geometry.receiver_depth), [Level()])

    on_traces, on_grid, slope = _shape(cable, pressure.geometry.receiver_depth)
    top = min(on_grid.min(), on_traces.min())
    depths = chebyshev_levels(
        max(on_grid.max(), on_traces.max()) - top, float(cable.waves.k[-1, 0])
    )
    flux = np.float32(cable.waves.water.density) * cable.record.omega * cable.field(vz)
    dipoles, monopoles = _sources(cable, cable.field(pressure), flux, slope)
    over_q = 1 / cable.waves.q
    amplitudes = sum(
        carry(
            cable.forward(weight * dipoles) + over_q * cable.forward(weight * monopoles),
            cable.waves.q,
            -depth,
        )
        for depth, weight in zip(depths, lagrange_shares(depths, on_grid - top), strict=True)
    )
    weights = lagrange_shares(depths, on_traces - top)
    levels = [Level((), depth, weight) for depth, weight in zip(depths, weights, strict=True)]
    return UpgoingPressure(np.asarray(amplitudes) / 2, top, levels)


def scattered_pressure(
    cable: Cable | Verticals, up: UpgoingPressure, like: Gather, tide: float = 0.0
) -> Array:
    """The up-going wave plus its ghost: all but the reference wave (section 6.2).

    The sea is flat, and `tide` m above depth 0.
    """
    path = 2 * (up.depth + tide)
    ghosts = [Level((), -path - level.descent, -level.weight) for level in up.levels]
    return synthesise(cable, up.amplitudes, up.levels + ghosts, like)


def _shape(cable: Cable, depths: Array) -> tuple[Array, Array, Array]:
    """The smoothed depths at the traces and on the grid, and the grid's slope (positions, 1)."""
    offsets = cable.offsets
    smooth = profile.smooth_depths(offsets, depths)
    known, known_depths = offsets, smooth
    if not cable.split:
        own = offsets > -cable.spacing / 4
        known, known_depths = np.append(offsets[own], -offsets[own]), np.tile(smooth[own], 2)
    on_grid, slope = profile.depth_and_slope(known, known_depths, cable.grid)
    return smooth, on_grid, slope[:, None].astype(np.float32)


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
    reach = len(DIFFERENCE)
    padded = np.pad(field, ((reach, reach), (0, 0)))
    if not cable.split:
        padded[:reach] = symmetry * field[reach:0:-1]
    total = np.zeros_like(field)
    for shift, weight in enumerate(DIFFERENCE, 1):
        ahead, behind = padded[reach + shift :], padded[reach - shift :]
        total += weight / cable.step * (ahead[: len(field)] - behind[: len(field)])
    return total
