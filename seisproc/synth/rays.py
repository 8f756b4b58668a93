"""Two-point rays through uniform layers between dipping planes.

A plane wave stays plane at each interface, so its time T at the receiver follows from Snell's
law alone. The ray is the plane wave whose horizontal slowness p makes T stationary, and the
curvature of T(p) there is its geometrical spreading.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisproc.gather import Array
from seisproc.synth.model import Layer

# A ray has arrived when it passes this close to its source, in m.
TOLERANCE = 1e-3
# Most rays take five; those that have not arrived by this many do not exist.
MOST_ITERATIONS = 40

# The interfaces that a ray meets, in order, each with the layer it then travels in.
# Interface i is the top of layer i, so 0 is the sea surface.
Path = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Rays:
    """One entry a ray. A ray that does not exist has an amplitude of 0 and a time of NaN.

    Attributes:
        amplitude: Pressure from a unit point source; complex past a critical angle.
        crossline_spread: -d2T/dpy2, in m2/s, which turns a point source into a line along y.
        vertical_slowness: At the receiver, in s/m, positive down.
    """

    time: Array
    amplitude: Array
    crossline_spread: Array
    vertical_slowness: Array


@dataclass(frozen=True)
class _Routes:
    """What n rays of m hits each will meet. The last axis counts rays."""

    normal: Array  # (m, 3, n), pointing down
    distance: Array  # (m, n): the plane is normal . x = distance
    heading: Array  # (m, n): +1 for a ray that leaves downwards, -1 upwards
    velocity: Array  # (m + 1, n), of each leg
    source: Array  # (3, n)
    receiver: Array  # (3, n)

    def __getitem__(self, rays: Array) -> "_Routes":
        return _Routes(*(values[..., rays] for values in vars(self).values()))


@dataclass(frozen=True)
class _Shot:
    """Rays of trial slowness, followed back from the receiver to the source's depth."""

    miss: Array  # (2, n): dT/dp
    curvature: Array  # (2, 2, n): -d2T/dp2
    slowness: Array  # (m + 1, 3, n)
    rate: Array  # (m + 1, 2, 3, n): d slowness / dp
    times: Array  # (m + 1, n), spent on each leg


def trace_rays(
    layers: Sequence[Layer], paths: Sequence[Path], source: Array, receiver: Array
) -> Rays:
    """Rays (paths, traces) along equally long paths, between (traces, 3) positions in the water."""
    hit, entered = np.repeat(np.array(paths), len(source), axis=0).T
    legs = np.vstack([np.zeros_like(hit[0]), entered])
    velocity = np.array([layer.vp for layer in layers], float)
    normals = np.array([(*-layer.slope, 1.0) for layer in layers])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    routes = _Routes(
        np.ascontiguousarray(normals[hit].transpose(0, 2, 1)),
        (normals[:, 2] * [layer.top for layer in layers])[hit],
        np.where(entered == hit, 1.0, -1.0),
        velocity[legs],
        *(np.tile(ends.T, len(paths)) for ends in (source, receiver)),
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        shot = _shoot(routes, _aim(routes))
        near = abs(_dot(shot.slowness[:-1], routes.normal))
        (xx, xy), (_, yy) = shot.curvature
        spreading = shot.slowness[0, 2] * np.sqrt(xx * yy - xy**2)
        amplitude = path_coefficient(layers, hit, legs, near) / spreading
        exists = (np.hypot(*shot.miss) < TOLERANCE) & (shot.times > 0).all(axis=0)
    values = (
        np.where(exists, shot.times.sum(axis=0), np.nan),
        *(np.where(exists, v, 0) for v in (amplitude, yy, shot.slowness[-1, 2])),
    )
    return Rays(*(v.reshape(len(paths), -1) for v in values))


def _aim(routes: _Routes) -> Array:
    """Take-off slownesses (2, n) by Newton's method, backing off from total reflection."""
    count = routes.source.shape[1]
    p, step = np.zeros((2, count)), np.zeros((2, count))
    active = np.arange(count)
    for _ in range(MOST_ITERATIONS):
        shot = _shoot(routes, p[:, active] + step[:, active])
        miss = np.hypot(*shot.miss)
        passed = np.isfinite(miss)
        p[:, active] += np.where(passed, step[:, active], 0)
        step[:, active] = np.where(passed, _newton_step(routes, shot), step[:, active] / 2)
        going = ~(miss < TOLERANCE) & step[:, active].any(axis=0)
        if not going.all():
            active, routes = active[going], routes[going]
        if not len(active):
            break
    return p


def _newton_step(routes: _Routes, shot: _Shot) -> Array:
    (xx, xy), (_, yy) = shot.curvature
    x, y = shot.miss
    step = np.array([yy * x - xy * y, xx * y - xy * x]) / (xx * yy - xy**2)
    # Each limit on the step is exact in one regime: a steep ray, and a leg near grazing.
    change = shot.rate[:, 0] * step[0] + shot.rate[:, 1] * step[1]
    turn = (_dot(change, change) * routes.velocity**2).max(axis=0)
    flattening = -_dot(change[1:], routes.normal) / _dot(shot.slowness[1:], routes.normal)
    r = np.maximum(flattening.max(axis=0), 0)
    return step * np.minimum(1 / np.sqrt(1 + turn), (1 + r / 2) / (1 + r) ** 2)


def _shoot(routes: _Routes, p: Array) -> _Shot:
    legs, count = routes.velocity.shape
    slowness, rate = np.empty((legs, 3, count)), np.zeros((legs, 2, 3, count))
    squared = routes.velocity**-2.0
    slowness[0] = *p, np.sqrt(squared[0] - p[0] ** 2 - p[1] ** 2)
    rate[0, 0, 0] = rate[0, 1, 1] = 1
    rate[0, :, 2] = -p / slowness[0, 2]
    for j, normal in enumerate(routes.normal):
        before = _dot(slowness[j], normal)
        after = routes.heading[j] * np.sqrt(before**2 + squared[j + 1] - squared[j])
        slowness[j + 1] = slowness[j] + (after - before) * normal
        rate[j + 1] = rate[j] + (_dot(rate[j], normal) * (before / after - 1))[:, None] * normal

    point, spans = routes.receiver, np.empty((legs, count))
    for j in range(legs - 1, 0, -1):
        normal = routes.normal[j - 1]
        spans[j] = (_dot(point, normal) - routes.distance[j - 1]) / _dot(slowness[j], normal)
        point = point - spans[j] * slowness[j]
    spans[0] = (point[2] - routes.source[2]) / slowness[0, 2]
    miss = (point - spans[0] * slowness[0] - routes.source)[:2]
    curvature = np.einsum("jaxn,jbxn->abn", rate * spans[:, None, None], rate)
    return _Shot(miss, curvature, slowness, rate, spans * squared)


def path_coefficient(layers: Sequence[Layer], hit: Array, legs: Array, near: Array) -> Array:
    """The product of a ray's pressure coefficients, for positive frequencies.

    `legs` are the layers that it travels in, and `near` its slowness normal to each `hit`.
    """
    velocity, density = np.array([(layer.vp, layer.density) for layer in layers], float).T
    within = legs[:-1]
    beyond = np.where(within == hit, np.maximum(hit - 1, 0), hit)
    far = -1j * np.sqrt(velocity[within] ** -2 - velocity[beyond] ** -2 - near**2 + 0j)
    near, far = near * density[beyond], far * density[within]
    coefficients = (near - far) / (near + far) + (within != legs[1:])  # T = 1 + R
    return np.where(hit == 0, -1, coefficients).prod(axis=0)


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("...xn,...xn->...n", a, b)
