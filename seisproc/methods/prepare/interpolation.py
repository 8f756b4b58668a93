"""From the traces on one side of a source to an evenly and finely sampled field.

Over a flat earth every event moves outwards, no slower than the first arrival. With half of that
arrival's moveout taken off, the slopes lie evenly about zero, and traces can be interpolated up
to twice the frequency at which they alias.
"""

import numpy as np
from scipy.linalg import lapack

from seisproc.gather import Array
from seisproc.methods.prepare.shot import Shot
from seisproc.numerics.cache import kept
from seisproc.numerics.spectrum import FrequencyAxis, phasor
from seisproc.numerics.wavenumber import BAND_ROWS, banded_product, round_up

# Relative noise power allowed to traces that coincide, which could not both be fitted exactly.
CROWDED_NOISE = 0.02
# A trace has no say in the interpolation beyond this many trace spacings.
KERNEL_REACH = 24


def interpolate(
    spectra: Array,
    axis: FrequencyAxis,
    offsets: Array,
    targets: Array,
    spacing: float,
    shot: Shot,
    greatest_shift: float = np.inf,
) -> Array:
    """The `shot`'s spectra (offsets, frequencies), which are overwritten, at the `targets` in m.

    The field is even about the source, unless there are negative offsets to say otherwise. Taking
    off the moveout shifts its wavenumbers by no more than `greatest_shift` rad/m.
    """
    velocity = shot.water.velocity
    # Never so sharp at its apex that the traces could not sample it.
    depth = round_up(max(velocity * max(shot.first_arrival, shot.period), 4 * spacing))
    moveout = axis, velocity, depth, greatest_shift
    spectra *= _half_moveout(offsets, *moveout, 1)
    # Kriging mirrors about zero. Signed offsets hold both sides, so zero is moved out of reach.
    origin = offsets.min() - KERNEL_REACH * spacing if offsets.min() < 0 else 0
    result = banded_product(kriging(offsets - origin, targets - origin, spacing), spectra)
    result *= _half_moveout(targets, *moveout, -1)
    return result


@kept(8)
def _half_moveout(
    offsets: Array, axis: FrequencyAxis, velocity: float, depth: float, limit: float, sign: int
) -> Array:
    """Factors (offsets, frequencies) that undo half the moveout of a source `depth` m down."""
    path = np.hypot(depth, offsets) - depth
    shift = axis.omega.real / (2 * velocity)
    shift /= (1 + (shift / limit) ** 4) ** 0.25
    return phasor(np.outer(path.astype(np.float32), sign * shift.astype(np.float32)))


def alias_frequency(distances: Array, spacing: float, shot: Shot) -> Array:
    """In Hz, where the first arrival moves a period from trace to trace: interpolation's limit."""
    sines = np.sin(np.arctan2(distances, shot.water.velocity * shot.first_arrival))
    return shot.water.velocity / (spacing * np.maximum(sines, 1e-3))


@kept(8)
def kriging(distances: Array, targets: Array, spacing: float) -> Array:
    """The float32 (targets, distances) matrix that interpolates a field even in offset.

    Among traces about `spacing` apart it acts as a spline of degree 7. Unlike a spline, it
    falls to zero in a wide gap, and averages traces that crowd together.
    """
    x = distances / spacing
    noise = 1e-8 + CROWDED_NOISE * np.maximum(1 - 2 * _to_neighbour(x), 0) ** 2
    matrix = np.zeros((len(targets), len(x)), np.float32)
    for first in range(0, len(targets), BAND_ROWS):
        wanted = targets[first : first + BAND_ROWS] / spacing
        near = (x > wanted.min() - KERNEL_REACH) & (x < wanted.max() + KERNEL_REACH)
        if near.any():
            among = _covariance(x[near], x[near]) + np.diag(noise[near])
            weights = lapack.dposv(among, _covariance(wanted, x[near]).T)[1]
            matrix[first : first + BAND_ROWS, near] = weights.T
    # Without its negligible weights the matrix is banded.
    return matrix * (abs(matrix) > 1e-6)


def _to_neighbour(x: Array) -> Array:
    """Each position's distance from its nearest neighbour."""
    order = np.argsort(x)
    steps = np.diff(x[order], prepend=-np.inf, append=np.inf)
    return np.minimum(steps[:-1], steps[1:])[np.argsort(order)]


def _covariance(a: Array, b: Array) -> Array:
    """Matern's kernel of order 7/2, with its mirror image about zero offset."""

    def kernel(r: Array) -> Array:
        return (1 + r * (1 + r * (2 / 5 + r / 15))) * np.exp(-r)

    mirrored = kernel(a[:, None] + b) if a.min() + b.min() < 2 * KERNEL_REACH else 0
    return kernel(abs(a[:, None] - b)) + mirrored
