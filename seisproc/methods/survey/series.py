"""The two subseries, as a tile sees them: what each needs, what it does and what it costs."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from seisproc.errors import InputError
from seisproc.gather import Array
from seisproc.methods.internal.absorption import GAIN_CAP, Absorption
from seisproc.methods.prepare.ghosts import ghost_response
from seisproc.methods.survey.grid import Modes
from seisproc.methods.survey.kernels import DepthImage, scale_both_sides, surface_multiples
from seisproc.methods.survey.plan import Plan
from seisproc.numerics.division import stable_inverse
from seisproc.numerics.spectrum import FrequencyAxis
from seisproc.numerics.taper import ramp_between

# Real operations in a complex multiply-add.
COMPLEX = 8
# Depths that share one set of matrix products, in dominant periods of two-way time.
BLOCK = 0.75
# The default epsilon is the length of the shaped pulse: this many dominant periods, and no fewer
# than this many periods of the top frequency.
EPSILON, LEAST_GAP = 1.5, 3
# Waves are tapered from this sine of their angle from vertical. Migration stretches the pulse
# of steep waves beyond epsilon, where it would turn primaries into multiples.
STEEPEST_MIGRATED = 0.8
# The pulse is not undone below this fraction of its peak. The errors of regularisation would pass
# there for a reflectivity near 1, and the series would ring to the record's end.
WEAKEST_PULSE = 0.1
# Likewise for the ghosts, relative to those of a vertical wave of the dominant period.
WEAKEST_GHOSTS = 0.03


@dataclass(frozen=True)
class Waves:
    """A tile's modes at each frequency of `axis`.

    Attributes:
        q: For each frequency, the vertical wavenumbers in rad/m of the modes that it uses.
        sines: Likewise, the sines of their angles from vertical.
        tapers: Likewise, weights that fall from 1 at grazing to 0 at the last mode.
        pulse: The spectrum of the pulse in the data.
        correction: The wavelet that the data were shaped with, over one that is being tried.
    """

    modes: Modes
    axis: FrequencyAxis
    q: list[Array]
    sines: list[Array]
    tapers: list[Array]
    pulse: Array
    correction: Array | float = 1.0


@dataclass(frozen=True)
class SurfaceSeries:
    """Free-surface multiples: of every order, or up to `order`.

    Attributes:
        ghosts: The source's and the receivers' depths in m, if the data have their ghosts. Two
            legs have one pair more than their multiple, which is undone at each angle.
    """

    order: int | None = None
    ghosts: tuple[float, float] | None = None

    # How often the data's pulse is convolved into the prediction.
    pulses: ClassVar[int] = 1
    # The default band ends where the energy left is this many dB down, on a line and an area.
    band_decibels: ClassVar[dict[int, float]] = {1: 65.0, 2: 38.0}
    # Whether the data are migrated, which takes them at real frequencies.
    migrates: ClassVar[bool] = False

    def multiples(
        self, plan: Plan, data: Iterator[Array], given: Waves, wanted: Waves, shots: Iterator[Array]
    ) -> Iterator[Array]:
        """Each wanted frequency's multiples of `shots`; `data` is reflectivity times pulse."""
        inverse = stable_inverse(given.pulse, WEAKEST_PULSE, order=4)
        factors = zip(inverse * wanted.correction, given.q, given.tapers, strict=True)
        for matrix, columns, (unshape, q, taper) in zip(data, shots, factors, strict=True):
            scale_both_sides(matrix, taper)
            surface = np.asarray(unshape * self.without_ghosts(q, plan), np.complex64)
            yield surface_multiples(matrix, columns, self.order, surface)

    def without_ghosts(self, q: Array, plan: Plan) -> Array | float:
        """What undoes one pair of ghosts, at these vertical wavenumbers."""
        if self.ghosts is None:
            return 1.0
        usual = abs(ghost_response(np.array([2 * np.pi / plan.wavelength]), *self.ghosts)).item()
        return stable_inverse(ghost_response(q, *self.ghosts), WEAKEST_GHOSTS, order=2, peak=usual)

    def operations(self, plan: Plan, counts: Array, shots: int) -> float:
        """Floating-point operations for frequencies with these numbers of modes."""
        each = (self.order + 1) * shots if self.order else 3 * shots + counts / 3
        return float(np.sum(COMPLEX * counts**2.0 * each))

    def memory(self, plan: Plan, modes: float) -> float:
        """Bytes held beyond the matrices of one frequency."""
        return 0.0


@dataclass(frozen=True)
class InternalSeries:
    """First-order internal multiples, by the attenuator b3.

    Attributes:
        epsilon: The least vertical two-way time in s from the downward reflection to the others.
        generators: Vertical two-way times in s between which the downward reflection lies.
        absorption: Q, to be compensated in amplitude.
    """

    epsilon: float | None = None
    generators: tuple[float, float] | None = None
    absorption: Absorption | None = None

    ghosts: ClassVar[None] = None
    pulses: ClassVar[int] = 3
    band_decibels: ClassVar[dict[int, float]] = {1: 45.0, 2: 30.0}
    migrates: ClassVar[bool] = True

    def multiples(
        self, plan: Plan, data: Iterator[Array], given: Waves, wanted: Waves, shots: Iterator[Array]
    ) -> Iterator[Array]:
        """Each wanted frequency's multiples of `shots`; `data` is reflectivity times pulse."""
        image, blocks = self.image(plan, self.tapered(data, given), given), self.blocks(plan)
        blocks = blocks[blocks[:, 1] > image.onset()]
        for columns, q, sines, hertz in zip(
            shots, wanted.q, wanted.sines, given.axis.frequencies, strict=True
        ):
            yield image.multiples(q, columns, blocks, self.compensation(plan, hertz, sines))

    def tapered(self, data: Iterator[Array], given: Waves) -> Iterator[Array]:
        """The matrices over the modes that travel, tapered towards grazing."""
        for matrix, sines in zip(data, given.sines, strict=True):
            count = max(int(np.searchsorted(sines, 1)), 1)
            travelling = np.ascontiguousarray(matrix[:count, :count])
            scale_both_sides(travelling, ramp_between(sines[:count], 1, STEEPEST_MIGRATED))
            yield travelling

    def image(self, plan: Plan, data: Iterable[Array], given: Waves) -> DepthImage:
        """Such matrices, migrated at water speed."""
        velocity, axis = plan.water.velocity, given.axis
        image = DepthImage(len(given.q[-1]), self.depths(plan), velocity / (2 * plan.top))
        cell = float(image.step * axis.frequencies[1])
        times = plan.duration, axis.length * axis.interval
        for matrix, q, sines in zip(data, given.q, given.sines, strict=True):
            image.add(matrix * cell, q.real, 1 / (velocity * _cosines(sines)), times)
        return image

    def compensation(self, plan: Plan, hertz: float, sines: Array) -> Array | float:
        """The outer legs lose twice more above the generator than the multiple: Wu (2017), 8.4."""
        if self.absorption is None:
            return 1.0
        loss = self.absorption.loss(np.arange(self.depths(plan)) / plan.top)
        decay = np.pi * hertz * np.outer(loss, 1 / _cosines(sines))
        return np.exp(np.minimum(decay, np.log(GAIN_CAP) / 2))

    def operations(self, plan: Plan, counts: Array, shots: int) -> float:
        """Floating-point operations for frequencies with these numbers of modes."""
        each = 3 * shots * len(self.blocks(plan)) + 3 * self.depths(plan)
        return float(np.sum(COMPLEX * counts**2.0 * each))

    def memory(self, plan: Plan, modes: float) -> float:
        """Bytes held beyond the matrices of one frequency."""
        return 4.0 * modes * (modes + 1) * self.depths(plan)

    def depths(self, plan: Plan) -> int:
        """The image's depths: one for each period of the top frequency, which is just enough."""
        return int(np.ceil(plan.duration * plan.top))

    def separation(self, plan: Plan) -> float:
        """Epsilon in s, given or by default."""
        return self.epsilon or max(EPSILON * plan.period, LEAST_GAP / plan.top)

    def blocks(self, plan: Plan) -> Array:
        """The rows that `DepthImage.multiples` takes."""
        gap = self.separation(plan) * plan.top
        size = max(1, round(min(BLOCK * plan.period * plan.top, gap)))
        start, stop = np.multiply(self.generators or (0, plan.duration), plan.top)
        # A multiple arrives at least two epsilons after its generator.
        stop = int(min(stop + 1, self.depths(plan) - 2 * gap))
        first = np.arange(max(int(start), 0), stop, size)[::-1]
        if not len(first):
            raise InputError(
                f"No generator can make a multiple before the record ends at {plan.duration:g} s",
                "Give earlier times to --generators, or a shorter --epsilon",
            )
        end = np.minimum(first + size, stop)
        below = end - 1 + max(round(gap), 1)
        return np.column_stack([first, end, below])


Series = SurfaceSeries | InternalSeries


def _cosines(sines: Array) -> Array:
    """Kept above zero at grazing, where the waves are tapered out."""
    return np.sqrt(np.maximum(1 - sines**2, 1e-4))
