"""Fitting a layered soil's response to the traces, by Gauss-Newton steps.

One fit holds all that shapes the ground roll: the layers, the force, how much slower the ground is
at each place along the line, and each receiver's static and coupling. These are few numbers beside
the samples, so they take next to nothing from the reflections.
"""

from dataclasses import replace

import numpy as np

from seisproc.gather import Array
from seisproc.methods.ground_roll.window import (
    BOUNDS,
    DEVIATIONS,
    USUAL,
    Ground,
    Spread,
    Window,
    soil_of,
)
from seisproc.numerics.spectrum import phasor


def fit_force(window: Window, ground: Ground, weights: Array) -> tuple[Array, Array]:
    """The spectrum of the force that fits best, and the series that it leaves."""
    green = window.at_receivers(window.plane_waves(ground.layers), ground)
    columns = window.delayed(green) * weights[:, None]
    columns /= (size := abs(columns).max())
    normal = np.sum(columns @ columns.swapaxes(1, 2), axis=0, dtype=float)
    normal += 1e-6 * normal.trace() / len(normal) * np.eye(len(normal))
    right = np.sum(columns @ (weights * window.data)[..., None], axis=0, dtype=float)
    taps = np.linalg.solve(normal, right)[:, 0] / size
    delays = np.outer(window.lags * window.interval, window.axis.frequencies)
    force = (taps @ phasor(-2 * np.pi * delays)).astype(np.complex64)
    return force, window.data - window.series(green * force)


def improve(
    window: Window, ground: Ground, left: Array, layers: bool = True, receivers: bool = True
) -> tuple[Ground, Array]:
    """One step from a ground that leaves the series `left`; the new ground, and what it leaves."""
    weights, settings = window.weights(left), window.spread.settings
    force, left = fit_force(window, ground, weights)
    gram = _products(window, ground, force, left, weights, layers)

    # Each receiver's own terms are solved for first, in terms of all that the traces share.
    own, terms = slice(-7, -1), ground.receivers[window.rows]
    precision = np.where(receivers | (np.arange(6) == 0), 1 / ground.variances, 1e12)
    gram[:, own, -1] -= precision * terms
    covariance = np.linalg.inv(gram[:, own, own] + np.diag(precision))
    follow = covariance @ gram[:, own]
    gram = gram - gram[:, :, own] @ follow
    shared, paths = slice(0, -8), window.paths
    cross = gram[:, shared, -8].T @ paths
    normal = np.block(
        [[gram[:, shared, shared].sum(axis=0), cross], [cross.T, paths.T * gram[:, -8, -8] @ paths]]
    )
    right = np.r_[gram[:, shared, -1].sum(axis=0), gram[:, -8, -1] @ paths]

    size, lateral = ground.layers.size * layers, settings.lateral_change if receivers else 1e-6
    usual = np.where(np.isnan(USUAL), ground.layers, USUAL)
    deviations = np.broadcast_to(DEVIATIONS, usual.shape).ravel()[:size]
    taps = normal.diagonal()[size + 1 : -paths.shape[1]]
    prior = np.r_[deviations**-2, 10, 0 * taps + 1e-6 * taps.mean(), [lateral**-2] * paths.shape[1]]

    def departure(trial: Ground) -> Array:
        return np.r_[(trial.layers - usual).ravel()[:size], trial.plate, 0 * taps, trial.slowness]

    def cost(trial: Ground, left: Array) -> float:
        priors = prior @ departure(trial) ** 2 + np.sum(precision * trial.receivers**2)
        return float(np.sum(np.square(weights * left), dtype=float) + priors)

    right -= prior * departure(ground)
    for damping in (0, 1e2, 1e3, 1e4, 1e5):
        held = np.r_[damping * deviations**-2, np.zeros(len(prior) - size)]
        step = np.linalg.solve(normal + np.diag(prior + held), right)
        if size and abs(step[:size]).max() > 0.7:
            continue
        slowness = step[-paths.shape[1] :]
        filters = ground.receivers.copy()
        filters[window.rows] += follow[..., -1] - follow[..., shared] @ step[: -len(slowness)]
        filters[window.rows] -= follow[..., -8] * (paths @ slowness)[:, None]
        trial = replace(
            ground,
            layers=_bounded(ground.layers + step[:size].reshape(6, -1), window.spread)
            if layers
            else ground.layers,
            plate=max(ground.plate + step[size], 0.0),
            slowness=ground.slowness + slowness,
            receivers=filters.clip(-5, 5),
        )
        after = fit_force(window, trial, weights)[1]
        if cost(trial, after) < cost(ground, left):
            if receivers:  # Terms that the traces do not call for shrink away (MacKay's rule).
                resolved = np.sum(1 - covariance.diagonal(0, 1, 2) * precision, axis=0)
                variances = np.sum(filters[window.rows] ** 2, axis=0) / (resolved + 1e-9)
                largest = np.square([1, *5 * np.array(settings.receiver_errors[1:])])
                trial = replace(trial, variances=variances.clip(1e-5, largest))
            return trial, after
        if not layers:
            break
    return ground, left


def _products(
    window: Window, ground: Ground, force: Array, left: Array, weights: Array, layers: bool
) -> Array:
    """Each trace's weighted inner products among the model's derivatives, and with what is left.

    In order: by the layers, the plate, the force's taps, the distance and the receiver's terms.
    """
    by_layers = []
    if layers:
        waves = window.plane_waves(ground.layers, sensitivities=True)
        by_layers = list(window.series(window.at_receivers(waves[:-1], ground) * force))
    waves, step = window.plane_waves(ground.layers), window.spread.wavelength / 500
    green, by_plate = window.at_receivers(np.array([waves, -window.squares * waves]), ground)
    by_distance = (window.at_receivers(waves, ground, step) - green) / step
    others = window.series(
        force * np.array([by_plate, by_distance, *green * window.shapes[:, None]])
    )
    taps = window.delayed(green * abs(force).max()).swapaxes(0, 1)
    columns = np.stack([*by_layers, others[0], *taps, *others[1:], left], axis=1) * weights[:, None]
    return (columns @ columns.swapaxes(1, 2)).astype(float)


def _bounded(layers: Array, spread: Spread) -> Array:
    """Within what soils can be, and too shallow to explain a reflection."""
    layers = layers.clip(*BOUNDS)
    layers[1, -1] = layers[1].max()
    soil = soil_of(layers)
    two_way = 2 * np.sum((soil.thickness / soil.vp)[:-1])
    layers[0] -= max(np.log(two_way / (spread.settings.deepest * spread.period)), 0)
    return layers
