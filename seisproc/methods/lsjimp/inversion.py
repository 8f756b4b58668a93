"""The joint inversion (Brown (2004), equation 2.12): for the image, and for the generators.

Each regulariser is weighed by one over the variance expected of what it measures. Those variances
follow the image's envelope, term by term. So a strong reflection may vary with offset as much as
the data ask, flat or not, while noise between reflections is left out.
"""

import numpy as np

from seisproc.gather import Array, Gather
from seisproc.methods.cmp.moveout import read_at, uncrossed
from seisproc.methods.lsjimp.operator import Arrivals, ImageSpace
from seisproc.methods.lsjimp.peglegs import Peglegs
from seisproc.methods.lsjimp.settings import LsjimpSettings
from seisproc.numerics.envelope import analytic
from seisproc.numerics.linear import interp_rows
from seisproc.numerics.smoothing import running_mean, triangle_mean

# A term that shows only noise is damped to this fraction of the noise's power.
NOISE_FLOOR = 0.02
# Coverage below this fraction of the greatest is lost in single precision.
UNSEEN = float(np.finfo(np.float32).eps)


def improve_image(
    space: ImageSpace,
    arrivals: list[Arrivals],
    weights: Array,
    image: Array,
    residual: Array,
    settings: LsjimpSettings,
) -> tuple[Array, Array, Array, list[float]]:
    """A few conjugate-gradient steps from `image`, which leaves `residual` of the data.

    Returns the same two, the damping of each of the image's samples, and the residual's energy
    after each step.
    """

    def slope(misfit: Array) -> Array:
        return space.from_grid(space.migrate(arrivals, weights * misfit))

    # The normal equations couple the terms at one time, and that is the preconditioner.
    coverage = running_mean(space.coverage(arrivals, weights), space.stride).clip(0)
    # What no datum sees is held at zero.
    unseen = coverage.sum(axis=0) <= UNSEEN * coverage.max()
    coverage += np.where(unseen, 1, np.float32(UNSEEN)) * (coverage.max() + 1e-12)
    basis = space.basis.astype(float)  # Far offsets that are muted make these nearly singular.
    products = (basis[:, :, None] * basis[:, None]).reshape(len(basis), -1)
    normal = (coverage.T @ products).reshape(-1, space.terms, space.terms)
    precision, pull = np.diagonal(normal, axis1=1, axis2=2).T, slope(residual)
    undamped = image * np.sqrt(precision) + pull / np.sqrt(precision)
    power = triangle_mean(abs(analytic(undamped)) ** 2 / 2, settings.pulse * space.stride)
    damping = precision / np.maximum(power - settings.noise_cut, NOISE_FLOOR)
    inverse = np.linalg.inv(normal + damping.T[..., None] * np.eye(space.terms))
    damping = damping.astype(np.float32)

    direction, previous, energies = np.zeros_like(image), np.inf, []
    for step in range(settings.iterations[1]):
        gradient = (slope(residual) if step else pull) - damping * image
        scaled = np.einsum("tij,jt->it", inverse, gradient).astype(np.float32)
        size = np.vdot(gradient, scaled)
        if size <= 0:
            break
        direction = scaled + np.float32(size / previous) * direction
        change = space.model(arrivals, space.grid(direction))
        curvature = np.vdot(change, weights * change) + np.vdot(direction, damping * direction)
        length, previous = np.vdot(gradient, direction) / curvature, size
        image, residual = image + length * direction, residual - length * change
        energies.append(float(np.vdot(residual, residual * (weights > 0))))
    return image, residual, damping, energies


class Flattened:
    """The gather's samples along the primaries, from zero-offset time `top` s down.

    Band-limited noise has about four independent samples in a period, and no more are taken.
    """

    def __init__(self, space: ImageSpace, primaries: Arrivals, top: float) -> None:
        self.space, gather, every = space, space.gather, max(round(space.stride / 4), 1)
        first = min(np.searchsorted(space.times, top), gather.samples - space.first - 2)
        self.rows = np.s_[first : gather.samples - space.first : every]
        tau = space.times[self.rows]
        self.curves = uncrossed(primaries.time[0])
        self.times, spreading, stretch = (
            interp_rows(tau, space.knots, field).astype(np.float32)
            for field in (self.curves, primaries.amplitude[0], np.gradient(self.curves, axis=1))
        )
        self.density = stretch / np.float32(space.stride * gather.interval)
        self.gather = Gather(self.times, every * gather.interval, gather.geometry, tau[0])
        self.terms = spreading.T[..., None] * space.basis_at(primaries.offset[0, :, 0])

    def weights(self, weights: Array) -> Array:
        """The data's, less where NMO's stretch repeats a sample."""
        along = interp_rows(self.times, self.space.gather.times, weights, right=0)
        return along.astype(np.float32) * self.density

    def model(self, arrivals: Arrivals, grid: Array) -> Array:
        """As `ImageSpace.model`, at these samples."""
        time = np.empty_like(arrivals.time)
        for trace, curve in enumerate(self.curves):
            time[:, trace] = np.interp(arrivals.time[:, trace], curve, self.space.knots)
        return self.space.model([arrivals._replace(time=time)], grid, self.gather)


def improve_generators(
    generators: list[Peglegs],
    flat: Flattened,
    grid: Array,
    unexplained: Array,
    weights: Array,
    damping: Array,
    error: float,
) -> None:
    """One Gauss-Newton step of every generator, against what their peglegs leave `unexplained`.

    The primaries in that are unknown, with the variances that the image's `damping` stands for.
    They are eliminated time by time, so that a multiple is never bent to fit one. The second
    derivatives, which Gauss-Newton leaves out, count by the fraction `error`.
    """
    grids = grid, np.gradient(grid, -flat.space.gather.interval / flat.space.finer, axis=1)
    columns = [
        flat.model(*pair) for one in generators for pair in zip(one.slopes(), grids, strict=True)
    ]
    root = np.sqrt(flat.weights(weights)).T[..., None]
    columns.append(read_at(flat.space.gather.with_traces(unexplained), flat.times)[..., None])
    system, terms = np.concatenate(columns, axis=2).swapaxes(0, 1) * root, flat.terms * root
    sizes = np.split(np.einsum("txc,txc->c", system, system)[:-1], len(generators))
    normal, each = (terms.swapaxes(1, 2) @ terms).astype(float), np.arange(flat.space.terms)
    held = damping[:, flat.rows].T + np.float32(1e-4) * normal[:, each, each].astype(np.float32)
    normal[:, each, each] += held
    # The primaries take up nearly all of each column, so they are subtracted before any product.
    fitted = np.linalg.inv(normal).astype(np.float32) @ (terms.swapaxes(1, 2) @ system)
    system -= terms @ fitted
    parts = (v.reshape(-1, v.shape[2]) for v in (system, fitted * np.sqrt(held)[..., None]))
    products = np.sum([part.T @ part for part in parts], axis=0, dtype=float)
    # The unknowns are counted in their uncertainties.
    prior, moved = map(np.concatenate, zip(*(one.uncertainty() for one in generators), strict=True))
    second = [one.curvature(size) for one, size in zip(generators, sizes, strict=True)]
    # The second term is for rounding, which matters when there is no noise.
    added = error * np.concatenate(second) + 1e-5 * np.concatenate(sizes)
    normal = np.outer(prior, prior) * (products[:-1, :-1] + np.diag(added)) + np.eye(len(prior))
    step = prior * np.linalg.solve(normal, prior * products[:-1, -1] - moved / prior)
    for one, part in zip(generators, np.split(step, len(generators)), strict=True):
        one.unknowns = one.unknowns + part
