"""The linear inversions: equation 2.12 of Brown (2004), and its limit in which all images agree.

Each regulariser is weighed by one over the variance expected of what it measures, and those
variances follow the image's envelope. So a strong reflection may vary as much as the data ask,
while noise between reflections is left out, whatever the data's scale.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from seisproc.gather import Array
from seisproc.methods.lsjimp.operator import Modelling, Panels

# Far less than any datum gives an image, when the data have unit RMS amplitude.
TINY = 1e-12
# A single image may have this many times its last power, so that a hidden reflection can grow.
GROWTH = 10


@dataclass(frozen=True)
class SingleImage:
    """The inversion for one image with no offset axis, shared by every mode.

    Attributes:
        power: The image's squared envelope, as it was last found.
    """

    operator: Modelling
    panels: Panels
    weights: Array
    power: Array

    def forward(self, image: Array) -> Array:
        images = np.zeros(self.operator.image_shape, np.float32)
        images[0] = self.panels.ties * image[self.panels.sample]
        return self.operator.forward(images)

    def adjoint(self, traces: Array) -> Array:
        return self._merged(self.panels.ties * self.operator.adjoint(traces)[0])

    def along_rays(self, values: Array) -> Array:
        """(traces, samples) summed along each column's arrival, by its squared amplitude."""
        return self.operator.coverage(values)[0, 0].astype(float)

    @cached_property
    def precision(self) -> Array:
        """One over the variance that noise leaves in each sample of the image."""
        precision = self._merged(self.panels.ties**2 * self.along_rays(self.weights))
        return precision + np.float32(1e-6) * precision.max() + np.float32(TINY)

    def penalty(self, image: Array) -> Array:
        return self._damping * image

    def precondition(self, slope: Array) -> Array:
        return 1 / (self.precision + self._damping) * slope

    @cached_property
    def _damping(self) -> Array:
        return (1 / (GROWTH * (self.power + 1 / self.precision))).astype(np.float32)

    def _merged(self, columns: Array) -> Array:
        return np.bincount(self.panels.sample, columns).astype(np.float32)


@dataclass(frozen=True)
class JointImages:
    """The inversion for an image of each mode.

    The unknowns are the primaries' image and each other image's difference from it. So the
    regulariser between images (2.7) is a damping, like that of crosstalk (2.11), and what is left
    of the normal equations at one time is five bands in offset, which the preconditioner solves.

    Attributes:
        coverage: The operator's, for these data weights.
        damping: (nodes, columns) weights of the unknowns' squares.
        smoothing: (columns,) weights of their squared second differences in offset (2.8).
    """

    operator: Modelling
    panels: Panels
    weights: Array
    coverage: Array
    damping: Array
    smoothing: Array

    def forward(self, unknowns: Array) -> Array:
        return self.operator.forward(self.panels.add_primaries(unknowns))

    def adjoint(self, traces: Array) -> Array:
        return self.panels.add_peglegs(self.operator.adjoint(traces))

    @cached_property
    def roughness(self) -> Array:
        """D'D for second differences in offset. By reciprocity an image is even about zero."""
        identity = np.eye(len(self.damping), dtype=np.float32)
        second = np.diff(identity, 2, axis=0, prepend=identity[1:2])
        return second.T @ second

    def penalty(self, unknowns: Array) -> Array:
        # Less its first row, a smooth image keeps its small differences in single precision.
        bend = self.roughness @ (unknowns - unknowns[0])
        return self.damping * unknowns + self.smoothing * bend

    def precondition(self, slope: Array) -> Array:
        solved = cho_solve_banded((self._factor, True), slope.T.ravel(), check_finite=False)
        return solved.reshape(slope.T.shape).T.astype(np.float32, order="C")

    @cached_property
    def _factor(self) -> Array:
        bands = np.zeros((3, *self.damping.shape))
        bands[:2] = self.panels.add_peglegs(self.coverage)
        bands[0] += self.damping
        for lag, band in enumerate(bands):
            band[: len(band) - lag] += np.outer(np.diag(self.roughness, lag), self.smoothing)
        # Column after column, the systems are one banded matrix.
        joined = bands.swapaxes(1, 2).reshape(3, -1)
        return cholesky_banded(joined, lower=True, check_finite=False)


def conjugate_gradients(
    problem: SingleImage | JointImages, data: Array, start: Array, steps: int
) -> tuple[Array, Array, list[float]]:
    """Minimise sum(weights (data - forward(m))^2) + m' penalty(m), from `start`.

    Returns m, the data residual, and the residual's energy after each step.
    """
    weights, penalty = problem.weights, problem.penalty
    model, residual, energies = start.copy(), data - problem.forward(start), []
    pull, direction, previous = penalty(model), np.zeros_like(model), np.inf
    for _ in range(steps):
        gradient = problem.adjoint(weights * residual) - pull
        scaled = problem.precondition(gradient)
        size = np.vdot(gradient, scaled)
        direction = scaled + np.float32(size / previous) * direction
        change, bend = problem.forward(direction), penalty(direction)
        curvature = np.vdot(change, weights * change) + np.vdot(direction, bend)
        if size <= 0 or curvature <= 0:
            break
        step, previous = np.vdot(gradient, direction) / curvature, size
        model += step * direction
        residual -= step * change
        pull += step * bend
        energies.append(float(np.vdot(residual, residual)))
    return model, residual, energies
