"""Receiver deghosting on the ocean bottom: Wu (2017), chapter 3."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Gather, SourceShape, Water
from seisproc.methods.deghosting.deghosting import Deghosting
from seisproc.methods.elastic.line import Line, shared_live_traces
from seisproc.methods.elastic.solid import Solid
from seisproc.methods.elastic.upgoing import UpgoingWaves
from seisproc.numerics.levels import carry
from seisproc.numerics.spectrum import vertical_wavenumber


@dataclass(frozen=True)
class SeabedWaves:
    """Up-going (traces, samples): pressure just above the seabed, and velocity just below it."""

    pressure: Array
    vz: Array
    vx: Array


def separate_seabed(
    pressure: Gather,
    vz: Gather,
    vx: Gather,
    seabed: Solid,
    *,
    source: SourceShape = "point",
    water: Water = Water(),
) -> SeabedWaves:
    """Keep the up-going waves of one gather recorded on the seabed (Wu (2017), chapter 3).

    The water presses on the seabed but cannot shear it, so the pressure gives the traction that
    the solid's separation needs (equations 3.2, 3.5). The seabed's normal motion gives the
    pressure gradient that the water's needs (3.3, 3.4).

    Args:
        pressure: In Pa. Its geometry gives the offsets, and the receiver depths the seabed's shape.
        vz, vx: Particle velocity in m/s, positive down and towards rising offset.
        seabed: The solid just under the receivers.
        source: The source's shape: a "point", or a "line" (as in 2D modelling).
        water: The water's velocity (m/s) and density (kg/m3).

    Example:
        >>> names = (f"sample_data/seabed_{name}.sgy" for name in ("p", "vz", "vx"))
        >>> p, vz, vx = (seisproc.read(name)[0] for name in names)
        >>> up = methods.separate_seabed(p, vz, vx, methods.Solid(2000, 800, 1800))
        >>> p.with_traces(up.pressure)
        <Gather: 81 traces, 301 samples at 0.004 s from 0 s, offsets 0 to 800 m>
    """
    live = shared_live_traces([pressure, vx, vz])
    components = pressure.traces, vx.traces, vz.traces
    line = Line(pressure, live, components, source, (water.velocity, seabed.vp, seabed.vs))
    p, horizontal, vertical = line.fields
    below = UpgoingWaves(line, seabed, (vertical, horizontal, -p, line.slope * p))
    above = _upgoing_pressure(line, water, p, vertical - line.slope * horizontal)
    return SeabedWaves(above, below.vz(), below.vx())


def _upgoing_pressure(line: Line, water: Water, pressure: Array, flux: Array) -> Array:
    """Equation 3.4; `flux` is the velocity along the normal, times arc length over offset."""
    omega, k = line.omega.astype(np.complex64), line.k
    q = vertical_wavenumber(k[0], omega, float(water.velocity))
    gradient = np.float32(water.density) * omega * flux
    amplitudes = np.zeros((2, *q.shape), np.complex64)
    for depth, weight in line.levels:
        level, leaning, normal = (
            line.transform(weight * field) for field in (pressure, line.slope * pressure, gradient)
        )
        amplitudes += carry((level + (k * leaning - normal) / q) / 2, q, -depth)
    return line.traces((amplitudes, q))


def on_seabed(
    deghosting: Deghosting, recorded: list[Gather], seabed: Solid, wanted: Collection[str]
) -> dict[str, Array]:
    """As `on_cable`, from an OBC's pressure, Vz and Vx; with "vz" and "vx" below it if `wanted`.

    The direct wave goes down, and needs no removal.
    """
    (pressure, vz, vx), source = recorded, deghosting.source
    assert source != "plane"
    notes.name_method("pressure, Vz and Vx on the seabed")
    up = separate_seabed(pressure, vz, vx, seabed, source=source, water=deghosting.water)
    fields = {"result": up.pressure} | {name: getattr(up, name) for name in wanted}
    if deghosting.side == "both":
        for name, traces in fields.items():
            gather = pressure.with_traces(traces)
            fields[name] = deghosting.source_ghost(gather, "odd" if name == "vx" else "even")
    return fields | {"reflections": pressure.traces, "down": pressure.traces - up.pressure}
