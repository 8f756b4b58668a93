"""What to model: the earth's layers, and which events the record holds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np

from seisproc.errors import InputError
from seisproc.gather import Array, Geometry

Component = Literal["pressure", "vx", "vz", "tx", "tz"]
Part = Literal["total", "up", "down"]

# Absorption makes velocity depend on frequency; a layer's velocities hold at this one, in Hz.
REFERENCE_FREQUENCY = 30.0


@dataclass(frozen=True)
class Layer:
    """A uniform layer, down to the next one's top. The first starts at 0; the last has no base.

    Attributes:
        top: Depth of its top at x = y = 0, in m.
        vp, density, vs: In m/s, kg/m3 and m/s. Only the elastic modeller reads vs.
        q: Quality factor, the same at all frequencies. The ray modeller has no absorption.
        dip_x, dip_y: Degrees by which its top deepens towards +x and towards +y.
        fold, fold_length: Its top is raised by `fold` m times a cosine in x of this wavelength.
    """

    top: float
    vp: float
    density: float
    vs: float = 0.0
    q: float = math.inf
    dip_x: float = 0.0
    dip_y: float = 0.0
    fold: float = 0.0
    fold_length: float = 2000.0

    @property
    def is_flat(self) -> bool:
        return not (self.dip_x or self.dip_y or self.fold)

    @property
    def slope(self) -> Array:
        """(dz/dx, dz/dy) of its top."""
        return np.tan(np.radians([self.dip_x, self.dip_y]))

    def depth_at(self, positions: Array) -> Array:
        """Depth of its top under (n, 2 or 3) positions."""
        rise = self.fold * np.cos(2 * np.pi * positions[:, 0] / self.fold_length)
        return self.top + positions[:, :2] @ self.slope - rise

    def dispersion(self, omega: Array) -> Array:
        """The complex factor on its velocities: the causal constant-Q law."""
        power = math.atan(1 / self.q) / math.pi
        reference = 2 * math.pi * REFERENCE_FREQUENCY
        return math.cos(math.pi * power / 2) * (1j * omega / reference) ** power


def thin_beds(
    layer: Layer, base: float, thickness: float, contrast: float, seed: int
) -> list[Layer]:
    """A layer as random beds of about `thickness` m, down to the depth `base`.

    Velocities and density scatter about the layer's by the fraction `contrast`, RMS.
    """
    rng, count = np.random.default_rng(seed), max(round((base - layer.top) / thickness), 1)
    tops = np.append(layer.top, np.sort(rng.uniform(layer.top, base, count - 1)))
    return [
        replace(
            layer, top=top, vp=layer.vp * speed, vs=layer.vs * speed, density=layer.density * mass
        )
        for top, (speed, mass) in zip(tops, rng.lognormal(0, contrast, (count, 2)), strict=True)
    ]


@dataclass(frozen=True)
class Events:
    """What a marine record holds besides its primaries.

    Attributes:
        direct: The direct wave, with its sea-surface reflection if either ghost is on.
        peglegs: False keeps only those surface multiples that repeat one primary.
    """

    direct: bool = False
    source_ghost: bool = False
    receiver_ghost: bool = False
    surface_multiples: bool = False
    internal_multiples: bool = False
    peglegs: bool = True


PRIMARIES = Events()
MULTIPLES = Events(surface_multiples=True, internal_multiples=True)
GHOSTED = Events(False, True, True, True, True)
RAW = Events(True, True, True, True, True)


def check_layers(layers: Sequence[Layer], may_dip: bool = False) -> None:
    """Refuse layers that no earth has."""
    if not layers or layers[0].top != 0 or not layers[0].is_flat:
        raise InputError("The first layer is not the surface", "Give it top 0 and no dip")
    for number, layer in enumerate(layers, 1):
        if min(layer.vp, layer.density, layer.q) <= 0 or layer.vs < 0:
            raise InputError(
                f"Layer {number} has a velocity, density or Q that is not positive",
                "Give them in m/s and kg/m3",
            )
        if not (layer.is_flat or may_dip):
            raise InputError(
                f"Layer {number} dips, which only the ray modeller allows",
                "Use that modeller, or take the dip away",
            )
    if any(upper.top >= lower.top for upper, lower in pairwise(layers)):
        raise InputError("The layers' tops do not deepen", "List the layers from the top down")


def check_in_top_layer(layers: Sequence[Layer], name: str, positions: Array) -> None:
    """Refuse (n, 3) positions that are above the surface, or not above the first interface."""
    base = layers[1].depth_at(positions) if len(layers) > 1 else np.inf
    outside = (positions[:, 2] < 0) | (positions[:, 2] >= base)
    if outside.any():
        x, y, depth = positions[outside][0]
        raise InputError(
            f"The {name} at x = {x:g} m, y = {y:g} m, depth {depth:g} m is not in the top layer",
            f"Change the {name} depth, or deepen the second layer",
        )


def one_source_depth(geometry: Geometry) -> float:
    """The depth that all the sources share."""
    if np.ptp(geometry.source_depth) > 0:
        raise InputError("The source depths differ", "Model one shot at a time")
    return float(geometry.source_depth[0])
