"""One generator's peglegs, and what the data may refine (Brown (2004), 2.2.5 to 2.2.8).

Rays are traced once, over planes. A time is stationary along its path, so each unknown then adds
a known pattern to the arrivals' times, to the generator's coefficient, or to the log amplitude.
"""

from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from seisproc.gather import Array
from seisproc.methods.lsjimp.earth import LocalPicks, Spread
from seisproc.methods.lsjimp.operator import Arrivals, ImageSpace
from seisproc.methods.lsjimp.rays import Legs, Planes, trace_legs
from seisproc.methods.lsjimp.settings import LsjimpSettings
from seisproc.numerics import fft
from seisproc.numerics.linear import linear_weights
from seisproc.numerics.smoothing import running_mean
from seisproc.numerics.taper import ramp, ramp_between

# The unknowns, in order. Of amplitude: the generator's coefficient, three powers of the squared
# sine and a slope along the spread; the power of time by which the data were gained; and a scale
# for the targets at each of some evenly spaced levels. Of time: the generator's own, its dip, its
# relief and two terms of its moveout; and the targets' dips at those levels.
BUMPS, LEVELS = 9, 12
COEFFICIENT, GAIN, SCALES, SURFACE, MOVEOUT, DIPS = (
    slice(*ends) for ends in pairwise(accumulate([0, 5, 1, LEVELS, 2 + BUMPS, 2, LEVELS]))
)
# The modes of the first order, and of the first two. Higher orders are too weak to guide the fit.
FIRST, GUIDING = np.s_[:2], np.s_[:5]
# Most generators are harder than what lies above, so a match of the other sign counts for less.
SOFT = 0.7


class Patterns(NamedTuple):
    """(modes, traces, knots) as traced; the last two have a further axis, of unknowns.

    Attributes:
        lever: The delay for a unit dip of the target.
        lateness: The log amplitude for a gain by time.
        delays: Those of `SURFACE` and `MOVEOUT`.
        angles: The terms of `COEFFICIENT`, averaged over the bounces.
    """

    time: Array
    offset: Array
    spreading: Array
    lever: Array
    lateness: Array
    delays: Array
    angles: Array


class Peglegs:
    """Every leg of the multiples that bounce up to `order` times on one generator.

    Attributes:
        time: The generator's zero-offset time in s when the rays were traced.
        peak: That of its pulse in the image.
        modes: The order of each, and how many of its bounces come before the target.
        counted: (modes, 1, knots). Equation 2.1 counts a path once for each generator in it.
    """

    def __init__(
        self,
        space: ImageSpace,
        spread: Spread,
        picks: LocalPicks,
        name: str,
        times: tuple[float, float],
        order: int,
        settings: LsjimpSettings,
    ) -> None:
        self.space, self.settings, (self.time, self.peak) = space, settings, times
        pick, end = picks.horizons[name], space.knots[-1]
        self.knots = knots = space.knots[: max(np.searchsorted(space.knots, end - self.time), 2)]
        orders = [n for n in range(1, order + 1) if n == 1 or knots[0] + n * self.time < end]
        self.modes = [(n, leg) for n in orders for leg in range(n + 1)]
        self.order = np.array([n for n, _ in self.modes], np.float32)[:, None, None]
        self.counted = 1 - self.window(self.peak) * self.order / (self.order + 1)
        levels = np.linspace(knots[0], knots[-1], LEVELS)
        self.levels = linear_weights(knots, levels)

        targets, picked = (Planes.at(t, picks, spread.bearing) for t in (knots, np.r_[pick.time]))
        # A pulse that is late has the moveout of its true time.
        speed = picked.velocity * np.sqrt(pick.time / self.time)
        generator = picked._replace(time=np.r_[self.time], velocity=speed)
        traced = [
            self._patterns(trace_legs(targets, generator, n, spread), targets) for n in orders
        ]
        self.rays = Patterns(*map(np.concatenate, zip(*traced, strict=True)))

        self.start, self.prior = np.zeros((2, DIPS.stop))
        if len(pick.relief):
            x, y, below = np.transpose(pick.relief)
            bumps = self._shapes(((x + 1j * y) / spread.bearing).real)[:, 2:]
            normal = bumps.T @ bumps + 0.1 * np.eye(BUMPS)  # Beyond the picks, the plane holds.
            self.start[SURFACE][2:] = np.linalg.solve(normal, bumps.T @ below)
        self.unknowns = self.start.copy()
        dipping = [one.time for one in picks.horizons.values() if one.dip] or [np.inf]
        known = abs(levels[:, None] - dipping).min(axis=1) < levels[1] - levels[0]
        relief = settings.relief_uncertainty * space.period
        self.prior[GAIN], self.prior[SCALES] = 0.5, settings.scale_uncertainty
        self.prior[SURFACE] = [space.period / 4] * 2 + [relief] * BUMPS
        self.prior[MOVEOUT] = settings.velocity_error / 2
        self.prior[DIPS] = np.where(known, relief / space.reach, settings.dip_error / 2)

    @property
    def coefficient(self) -> float:
        """At normal incidence, without the sea surface's -1."""
        return float(-self.unknowns[COEFFICIENT][0])

    @property
    def fitted_time(self) -> float:
        return self.time + float(self._shapes(np.zeros(1))[0] @ self.unknowns[SURFACE])

    def window(self, peak: float) -> Array:
        """1 at the knots within the pulse that peaks at this time."""
        return ramp(self.settings.pulse + 0.5 - abs(self.knots - peak) / self.space.period)

    def arrivals(self, modes: slice = slice(None)) -> Arrivals:
        """As they are now fitted."""
        unreflected, r = self._unreflected(modes)
        amplitude = unreflected.amplitude * _power(r, self.order[modes])
        return unreflected._replace(amplitude=amplitude)

    def align(self, grid: Array, traces: Array, weights: Array, uncertainty: float) -> None:
        """Take the time, to a few times `uncertainty` s, and coefficient from the first order."""
        model = self.space.model([self._unreflected(FIRST)[0]], grid)
        length, finer = fft.fast_length(2 * traces.shape[1]), self.space.finer

        def correlation(a: Array, b: Array) -> Array:
            spectrum = np.sum(fft.rfft(a, length) * fft.rfft(b, length).conj(), axis=0)
            return fft.irfft(spectrum, finer * length)

        lags = np.fft.fftfreq(finer * length, 1 / (length * self.space.gather.interval))
        match, size = correlation(weights * traces, model), correlation(weights, model**2)
        size = np.maximum(size, 1e-3 * size.max() + 1e-30)
        likelihood = np.exp(-((lags / uncertainty) ** 2) / 2) * (lags > -self.time / 2)
        best = np.argmax(np.maximum(-match, SOFT * match) / np.sqrt(size) * likelihood)
        r = self.unknowns[COEFFICIENT.start] = np.clip(match[best] / size[best], -10, 10)
        if abs(r) > self.settings.faint:
            self.start[SURFACE.start] = self.unknowns[SURFACE.start] = lags[best]

    def scan_dips(self, grid: Array, weighted: Array) -> None:
        """Find the targets' dips from the split of their peglegs in the `weighted` data."""
        space, arrivals, lever = self.space, self.arrivals(FIRST), self.rays.lever[FIRST]
        step = space.period / 6 / np.median(abs(lever).max(axis=1))
        count = int(self.settings.dip_error / step)
        trials, match = step * np.arange(-count, count + 1), []
        for dip in trials.tolist():
            moved = space.migrate([arrivals._replace(time=arrivals.time + dip * lever)], weighted)
            product = running_mean(np.einsum("ij,ij->j", moved, grid), space.stride * space.finer)
            match.append(product[:: space.stride * space.finer][: len(self.knots)] @ self.levels)
        # Over a level earth, opposite dips fit equally well. Rounding must not choose.
        likelihood = np.exp(-(((trials[:, None] - step / 10) / self.prior[DIPS]) ** 2) / 8)
        self.unknowns[DIPS] += trials[np.argmax(np.maximum(match, 1e-9) * likelihood, axis=0)]

    def slopes(self) -> tuple[Arrivals, Arrivals]:
        """How much of the image each unknown of amplitude adds; and each of time, of its delay."""
        (time, offset, unreflected), r = self._unreflected(GUIDING)
        rays, order = Patterns(*(field[GUIDING] for field in self.rays)), self.order[GUIDING]
        lower = unreflected * _power(r, order - 1)
        per_r, size = (lower * order)[..., None], (lower * r)[..., None]
        scales = per_r * rays.angles, size * rays.lateness[..., None], size * self.levels
        # NMO's stretch makes the image's time run faster than the data's.
        rate = np.gradient(time, float(self.knots[1] - self.knots[0]), axis=2)
        size = size / np.maximum(rate, 0.2)[..., None]
        delays = size * rays.delays, size * rays.lever[..., None] * self.levels
        return (
            Arrivals(time, offset, np.concatenate(scales, axis=3)),
            Arrivals(time, offset, np.concatenate(delays, axis=3)),
        )

    def curvature(self, sizes: Array) -> Array:
        """What the energies, `sizes`, of the `slopes` in time would be if the legs did not cancel.

        A dip moves a pegleg's legs opposite ways, so at no dip its effect is all of second order.
        """
        energy = self.levels @ (sizes[SCALES] / (self.levels**2).sum(axis=0).clip(1))
        rays, curvature = self.rays, np.zeros_like(self.prior)
        curvature[SURFACE.start : MOVEOUT.stop] = energy @ np.mean(rays.delays[FIRST] ** 2, (0, 1))
        curvature[DIPS] = energy * np.mean(rays.lever[FIRST] ** 2, (0, 1)) @ self.levels**2
        return curvature * (2 * np.pi / self.space.period) ** 2

    def uncertainty(self) -> tuple[Array, Array]:
        """How far each unknown may be from where it started, and how far it is."""
        prior, moved = self.prior.copy(), self.unknowns - self.start
        strength = abs(self.coefficient) + self.settings.faint
        prior[COEFFICIENT] = strength * np.array(self.settings.coefficient_uncertainty)
        moved[COEFFICIENT.start] = 0
        # Peglegs that the data lack may fade away altogether, but none grows to fit a primary.
        prior[SCALES] = np.hypot(prior[SCALES], moved[SCALES].clip(max=0))
        return prior, moved

    def _unreflected(self, modes: slice) -> tuple[Arrivals, Array]:
        """The arrivals but for the generator's coefficient, and that coefficient."""
        rays = Patterns(*(field[modes] for field in self.rays))
        unknowns = self.unknowns.astype(np.float32)
        delay = np.tensordot(rays.delays, unknowns[SURFACE.start : MOVEOUT.stop], 1)
        time = rays.time + delay + rays.lever * (self.levels @ unknowns[DIPS])
        scale = np.exp(
            np.minimum(rays.lateness * unknowns[GAIN] + self.levels @ unknowns[SCALES], 3)
        )
        arrivals = Arrivals(time, rays.offset, rays.spreading * self.counted[modes] * scale)
        return arrivals, np.tensordot(rays.angles, unknowns[COEFFICIENT], 1)

    def _shapes(self, position: Array) -> Array:
        """A constant, a slope and smooth bumps, over the ground between sources and receivers."""
        along = (2 * position / self.space.reach)[..., None].astype(np.float32)
        away = (along - np.linspace(-1, 1, BUMPS, dtype=np.float32)) * ((BUMPS - 1) / 2)
        bumps = np.square(np.maximum(1 - away**2 / 3, 0))
        return np.concatenate([np.ones_like(along), along, bumps], axis=-1)

    def _patterns(self, legs: Legs, targets: Planes) -> Patterns:
        cosine, time, s = np.sqrt(1 - legs.sine2), legs.time.sum(axis=1), legs.sine2[:, 1:]
        shapes = self._shapes(legs.position)
        # Where the target is the generator itself, it has the generator's shape about the CMP.
        shapes[:, 0] = (shapes[:, 0] - self._shapes(np.zeros(1))) * self.window(self.peak)[:, None]
        moveout = [np.sum(legs.time[:, 1:] * s**n, axis=1)[..., None] for n in (1, 2)]
        along = legs.position[:, 1:] * (2 / self.space.reach)
        taper = ramp_between(s.mean(axis=1), *self.settings.widest[::-1])
        return Patterns(
            time=time,
            offset=legs.offset[:, 0],
            spreading=legs.spreading(targets) * taper,
            lever=cosine[:, 0] * legs.position[:, 0],
            # Relative to a pure multiple, whose coefficient includes its gain.
            lateness=np.log(time / legs.time[:, 0] / 2 ** s.shape[1]),
            delays=np.concatenate([np.sum(shapes * cosine[..., None], axis=1), *moveout], axis=-1),
            angles=np.stack([v.mean(axis=1) for v in (s**0, s, s * s, s * s * s, along)], axis=-1),
        )


def _power(base: Array, exponent: Array) -> Array:
    """NumPy's own is many times slower for a negative base."""
    return abs(base) ** exponent * np.where(exponent % 2 == 1, np.sign(base), 1)
