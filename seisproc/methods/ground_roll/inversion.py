"""Finding the layered soil under a shot, from its ground roll.

Trial soils are ranked by how well their modes, all together, match the phase-velocity spectrum of
the near traces, so no mode has to be picked or numbered. The best are fitted to those traces. The
fit then moves outwards a little at a time, which keeps it from skipping cycles.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisproc.gather import Array
from seisproc.methods.elastic.soil import Soil, SurfaceResponse
from seisproc.methods.ground_roll.waveform import fit_force, improve
from seisproc.methods.ground_roll.window import BOUNDS, USUAL, Ground, Spread, Window, soil_of
from seisproc.numerics.division import best_factor
from seisproc.numerics.wavenumber import OffsetTransform

# The trials have two layers over a half-space. These are the least and greatest of: the two
# thicknesses in wavelengths; the top's vs over the ground roll's velocity, and its two steps; and
# each vp / vs.
TRIALS = np.log([[0.1, 0.2, 0.6, 0.8, 1, 1.7, 1.7, 1.7], [1, 2, 1.3, 2.4, 2.8, 3.5, 5, 3]])


@dataclass(frozen=True)
class Profile:
    """A soil, as `Ground.layers`, and its misfit near the shot where it was found."""

    layers: Array
    misfit: float

    @property
    def soil(self) -> Soil:
        return soil_of(self.layers)


def nearest_profiles(found: Sequence[tuple[Array, Profile]], source: Array) -> list[Profile]:
    """Of the soils found at (x, y) places, the two nearest to a source."""
    return [pair[1] for pair in sorted(found, key=lambda pair: np.hypot(*pair[0] - source))[:2]]


def fit_near_traces(spread: Spread, neighbours: Sequence[Profile] = ()) -> tuple[Ground, Profile]:
    """The ground that explains the near vz traces best, and its soil.

    The search is spared if a neighbouring shot's soil does about as well here as it did there.
    """
    settings = spread.settings

    def settle(ground: Ground, steps: int, receivers: bool = True) -> tuple[Ground, float]:
        window = Window(spread, spread.near, ground.soil, search=True)
        ground, left = _converge(window, *_entered(window, ground), steps, receivers)
        return ground, window.misfit(left)

    def best(fits: list[tuple[Ground, float]], count: int) -> list[tuple[Ground, float]]:
        return sorted(fits, key=lambda fit: fit[1])[:count]

    fits = [settle(Ground.even(spread, near.layers), 10) for near in neighbours]
    expected = max((near.misfit for near in neighbours), default=0) + settings.noise_misfit
    if not any(misfit < expected for _, misfit in fits):
        trials = _dispersion_soils(spread)
        rough = [settle(Ground.even(spread, layers), 3, receivers=False) for layers in trials]
        fits += [settle(ground, 6) for ground, _ in best(rough, settings.trials[2])]
    ground, misfit = settle(best(fits, 1)[0][0], 10)
    if (
        ground.layers.shape[1] == 3
        and settings.noise_misfit / 2 < misfit < settings.greatest_misfit
    ):
        # Twice the layers can follow a gradient, and must earn their place.
        halved = np.repeat(ground.layers, 2, axis=1)
        halved[0] -= np.log(2)
        halved[0, -2:] = ground.layers[0, :-1].max()
        finer = settle(replace(ground, layers=halved), 10)
        if finer[1] < 0.9 * misfit:
            ground, misfit = finer
    return ground, Profile(ground.layers, misfit)


def fit_outwards(spread: Spread, ground: Ground) -> tuple[Window, Ground, Array]:
    """Carry a fit of the near traces to all of them; also the series that it leaves."""
    if spread.radial.any():
        ground = _with_gains(Window(spread, spread.near, ground.soil), ground)
    # The fastest ground roll leaves the record, or the spread, at this distance.
    gather = spread.gather
    last = min(ground.soil.vs[-1] * gather.times[-1], abs(gather.geometry.offset).max())
    count = max(int(np.log(last / spread.near) / np.log(spread.settings.growth) - 0.5), 0)
    reaches = [*spread.near * spread.settings.growth ** np.arange(count + 1), np.inf]
    for stage, reach in enumerate(reaches):
        window = Window(spread, reach, ground.soil)
        if stage:
            ground = _extended(window, ground, reaches[stage - 1])
        ground, left = improve(window, *_entered(window, ground), layers=False)
        # The layers' sensitivities cost as the square of the duration.
        if window.times[-1] < 40 * spread.period and (count - stage) % 3 == 2:
            ground, left = _converge(window, ground, left, 1 if reach < np.inf else 3)
        else:
            ground, left = improve(window, ground, left, layers=False)
    return window, ground, left


def _entered(window: Window, ground: Ground) -> tuple[Ground, Array]:
    """A start for this window's traces, and the series that it leaves.

    At first each trace's gain brings the model to its size, or the weak would decide the force.
    """
    weights = window.weights(window.data)
    if not ground.receivers.any():
        green = window.at_receivers(window.plane_waves(ground.layers), ground)
        ratio = np.linalg.norm(window.spectra, axis=1) / np.linalg.norm(
            green * abs(window.spectra).mean(axis=0) / abs(green).mean(axis=0), axis=1
        )
        receivers, variances = ground.receivers.copy(), ground.variances.copy()
        receivers[window.rows, 0] = gains = np.log(ratio / np.median(ratio) + 1e-2)
        variances[0] += gains.var()
        ground = replace(ground, receivers=receivers, variances=variances)
    return ground, fit_force(window, ground, weights)[1]


def _extended(window: Window, ground: Ground, known: float) -> Ground:
    """Give each side, beyond `known` m, the slowness that keeps its waves in phase."""
    new, weights = abs(window.offsets) > known, window.weights(window.data)
    force = fit_force(window, ground, weights * ~new[:, None])[0]
    waves, slowness = window.plane_waves(ground.layers), ground.slowness.copy()
    beyond = 2 * window.paths[~new].max(axis=0) <= window.paths.max(axis=0)
    trials = window.spread.settings.lateral_change * np.linspace(-2.5, 2.5, 11)
    matches = []
    for change in trials:
        trial = replace(ground, slowness=slowness + change * beyond)
        model = weights * window.series(window.at_receivers(waves, trial) * force)
        matches.append(np.sum((2 * weights * window.data - model) * model, axis=1))
    for side in (new & (window.offsets > 0), new & (window.offsets < 0)):
        if side.any():
            crossed = beyond & (window.paths[side].max(axis=0) > window.paths[~side].max(axis=0))
            slowness[crossed] += trials[np.argmax(np.array(matches) @ side)]
    return replace(ground, slowness=slowness)


def _converge(
    window: Window, ground: Ground, left: Array, steps: int, receivers: bool = True
) -> tuple[Ground, Array]:
    for _ in range(steps):
        before = np.linalg.norm((weights := window.weights(left)) * left)
        ground, left = improve(window, ground, left, receivers=receivers)
        if np.linalg.norm(weights * left) > 0.995 * before:
            break
    return ground, left


def _with_gains(window: Window, ground: Ground) -> Ground:
    """The ground with vx's scale and polarity on each side, from the ellipticity of its waves."""
    weights = window.weights(window.data)
    model = window.data - fit_force(window, ground, weights * ~window.radial[:, None])[1]
    each, gains = best_factor(model * weights, window.data * weights, 1), ground.gains.copy()
    spread = window.spread
    for side in (1, -1):
        near = window.radial & (side * window.offsets > 0)
        rows = spread.radial & (side * spread.gather.geometry.offset > 0)
        gains[rows] = np.median(each[near if near.any() else window.radial])
    return replace(ground, gains=gains)


def _dispersion_soils(spread: Spread) -> Array:
    """The soils (count, 6, 3) that match the near traces' dispersion best, the best first."""
    tried, refined, _ = spread.settings.trials
    # Multiples of the roots of primes fill a cube evenly.
    even = np.outer(np.arange(tried), np.sqrt([2, 3, 5, 7, 11, 13, 17, 19])) % 1
    ends = _layers(spread, np.array([[0.0], [0.5]]))
    like = soil_of(np.column_stack([ends[:, 0, 0], ends[:, 2, 1]]))
    window = Window(spread, spread.near, like, search=True)
    best = even[np.argsort(-_match(window, _layers(spread, even)))[:refined]]
    around = np.vstack([np.zeros(8), 2 * even[1 : tried // 20] - 1])
    for radius in (0.2, 0.1, 0.05):
        trials = (best[:, None] + radius * around).clip(0, 1)
        match = _match(window, _layers(spread, trials.reshape(-1, 8))).reshape(refined, -1)
        best = trials[np.arange(refined), match.argmax(axis=1)][np.argsort(-match.max(axis=1))]
    return _layers(spread, best).transpose(2, 0, 1)


def _layers(spread: Spread, fractions: Array) -> Array:
    """(6, 3, trials), from (trials, 8) fractions of the ranges in `TRIALS`."""
    values = (TRIALS[0] + fractions * (TRIALS[1] - TRIALS[0])).T
    layers = np.tile(USUAL[..., None], (1, 3, len(fractions)))
    layers[0] = np.log(spread.wavelength) + values[[0, 1, 1]]
    layers[1] = np.log(spread.velocity) + np.cumsum(values[2:5], axis=0)
    layers[2] = values[5:]
    return layers.clip(*BOUNDS[..., None])


def _match(window: Window, trials: Array) -> Array:
    """Bartlett's matched-field power of each trial, at a dozen frequencies; 1 is perfect."""
    size = np.linalg.norm(window.spectra, axis=1, keepdims=True) + 1e-20
    total = np.cumsum(np.linalg.norm(window.spectra / size, axis=0) * window.band.real)
    bins = np.unique(np.searchsorted(total, total[-1] * np.linspace(0.03, 0.9, 12)))
    taper, omega = window.taper[:, bins], window.axis.omega[bins]
    i, j = np.nonzero(taper)
    waves = np.zeros((trials.shape[2], *taper.shape), np.complex64)
    for block in np.array_split(np.arange(len(waves)), len(waves) * len(i) // 8192 + 1):
        soils = soil_of(trials[..., block, None])
        waves[block[:, None], i, j] = SurfaceResponse(soils, window.k[i, 0], omega[j]).motion[0]
    model = OffsetTransform(window.wavenumbers, window.offsets).inverse(waves * taper)
    # Traces are balanced, and the square root keeps a few loud ones from deciding.
    model, data = (v / size for v in (model / abs(model).max(), window.spectra[:, bins]))
    model, data = (v / np.sqrt(abs(v) + 1e-20) for v in (model, data))
    model, data = (v / np.linalg.norm(v, axis=-2, keepdims=True) for v in (model, data))
    sides = np.array([window.offsets > 0, window.offsets < 0], np.float32)
    return np.square(abs(sides @ (model.conj() * data)).sum(axis=1)).mean(axis=1)
