"""Short filters that vary over a gather, to take up what one filter for all of it leaves.

The gather is cut into cells, a period long and about a wavelength wide. Each cell gets a filter,
fitted to it and its neighbours, and the filters are blended from cell to cell.

How freely they may vary is read from the data. Where multiples stand clear of primaries, the
misfit shows how wrong the model is. A good model gets stiff, short filters, which cannot reach
the primaries; a poor one gets loose, long ones; and one that fits nowhere gets none.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisproc.gather import Array
from seisproc.numerics.taper import ramp

Cell = tuple[int, int]

# This share of the model is taken to lie clear of primaries.
CLEAR_SHARE = 0.04
# Errors are energies over the model's. Below the first, the misfit is more likely weak primaries
# and noise than error. Above the second, the model has nothing to do with the data.
SMALL_ERROR, WORST_ERROR = 0.03, 0.85
# The greatest weight of a cell against the damping, and the least that is worth a fit.
MOST_FREEDOM, LEAST_FREEDOM = 8.5, 0.002
# A cell whose misfit is this many times that of the clear ones is as likely as not a primary.
PRIMARY_MISFIT = 20.0
# Filters reach this many periods either way for an error of 1, and never beyond the second figure.
REACH_PERIODS, LONGEST_REACH = 2.2, 1.5
REWEIGHTINGS = 2
# The decoy is the model this many periods late. The filters begin to count when they gain this
# many times what it does, and count in full at one more.
DECOY_PERIODS, BEYOND_CHANCE = 2, 1.2
# Only cells whose windows weigh more than this against the damping are worth solving for.
LEAST_WEIGHT = 1e-3


def best_gain(data: Array, model: Array, cell: Cell) -> tuple[float, float]:
    """The factor that fits the model to the data in its clear cells, and its error there.

    The error is the energy of the misfit over that of the scaled model.
    """
    data, model = _cells(data, cell), _cells(model, cell)
    cross, strength, energy = _dot(data, model), _dot(model, model), _dot(data, data)
    gains = cross / (strength + 1e-12 * strength.max())
    unexplained = 1 - gains * cross / (energy + 1e-12 * energy.max())
    importance = _importance(strength)
    gain = _quantile(gains, importance / np.maximum(unexplained, 1e-4), 0.5)
    misfit = data - gain * model
    errors = _dot(misfit, misfit) / (gain**2 * (strength + 1e-12 * strength.max()) + 1e-30)
    return gain, _quantile(errors, importance, CLEAR_SHARE)


def fit_locally(misfit: Array, model: Array, error: float, cell: Cell, spacing: int) -> Array:
    """The part of `misfit` that short filters on `model` explain; all are (n, samples), float32.

    Args:
        error: The model's, from `best_gain`.
        cell: Traces and samples in a cell.
        spacing: Samples between the filters' taps.
    """
    freedom = _freedom(error)
    if freedom < LEAST_FREEDOM:
        return np.zeros_like(model)
    periods = min(REACH_PERIODS * np.sqrt(error), LONGEST_REACH)
    reach = max(round(periods * cell[1] / spacing), 1) * spacing
    padded = np.pad(model, ((0, 0), (reach, reach)))
    shifted = np.moveaxis(sliding_window_view(padded, model.shape[1], axis=1)[:, ::spacing], 1, 0)
    columns = np.stack([_cells(traces, cell) for traces in shifted], axis=2)
    unshifted = columns[:, :, len(shifted) // 2]
    taps = _fit_taps(columns, _cells(misfit, cell), error * _dot(unshifted, unshifted), freedom)
    across, down = map(_blend, model.shape, cell)
    explained = np.zeros_like(model)
    for field, traces in zip(np.moveaxis(taps, 2, 0).copy(), shifted, strict=True):
        explained += across.T @ (field @ down) * traces
    return explained


def fit_beyond_chance(misfit: Array, model: Array, error: float, cell: Cell, spacing: int) -> Array:
    """`fit_locally`, kept only as far as it does better than with a model at the wrong time.

    Under dense primaries no cell is clear, and a good model seems poor. Filters then lower the
    misfit by fitting primaries, which they do just as well with a decoy.
    """

    def attempt(trial: Array) -> tuple[Array, float]:
        explained = fit_locally(misfit, trial, error, cell, spacing)
        strength, before, after = (_energy(x, cell) for x in (trial, misfit, misfit - explained))
        floor = 1e-9 * before.mean() + 1e-30
        gains = np.log((before + floor) / (after + floor))
        return explained, float(np.average(gains, weights=_importance(strength) + 1e-30))

    if _freedom(error) < LEAST_FREEDOM:
        return np.zeros_like(model)
    explained, gain = attempt(model)
    chance = attempt(np.roll(model, DECOY_PERIODS * cell[1], axis=1))[1]
    return explained * ramp(np.array(gain / max(chance, 1e-3) - BEYOND_CHANCE))


def _fit_taps(columns: Array, target: Array, expected: Array, freedom: float) -> Array:
    """Damped, reweighted least squares for each cell's taps.

    Args:
        columns: (across, down, taps, samples in a cell), the shifted model.
        target: (across, down, samples in a cell).
        expected: (across, down), the misfit that the model's error accounts for.
    """
    count = columns.shape[2]
    system = columns @ np.concatenate([columns, target[:, :, None]], axis=2).swapaxes(2, 3)
    misfit = _dot(target, target)
    floor = 0.05 * (misfit + expected) + 1e-9 * misfit.mean()
    taps = np.zeros(columns.shape[:3], np.float32)
    for _ in range(REWEIGHTINGS):
        clear = expected / (expected + (misfit + floor) / PRIMARY_MISFIT)
        sums = _with_neighbours(system * (freedom * clear / (misfit + floor))[..., None, None])
        solved = sums[:, :, count // 2, count // 2] > LEAST_WEIGHT
        sums = sums[solved]
        normal = sums[..., :-1] + np.eye(count, dtype=np.float32)
        taps[solved] = np.linalg.solve(normal, sums[..., -1:])[..., 0]
        rest = target - np.einsum("xtk,xtkn->xtn", _with_neighbours(taps) / 4, columns)
        misfit = _dot(rest, rest)
    return taps


def _freedom(error: float) -> float:
    """The weight of a cell against the damping."""
    error = float(np.clip(error, 1e-6, 1e6))
    return MOST_FREEDOM / (1 + (SMALL_ERROR / error) ** 3) / (1 + (error / WORST_ERROR) ** 6)


def _importance(strength: Array) -> Array:
    """The model's amplitude times time, so that late multiples count as much as early ones."""
    return np.sqrt(strength) * (1 + np.arange(strength.shape[1]))


def _quantile(values: Array, weights: Array, share: float) -> float:
    order = np.argsort(values, axis=None)
    total = np.cumsum(weights.take(order))
    return float(values.take(order[np.searchsorted(total, share * total[-1])]))


def _cells(traces: Array, cell: Cell) -> Array:
    """(n, samples) to (across, down, samples in a cell), padded with zeros."""
    width, length = cell
    padded = np.pad(traces, ((0, -len(traces) % width), (0, -traces.shape[1] % length)))
    blocks = padded.reshape(len(padded) // width, width, -1, length).swapaxes(1, 2)
    return blocks.reshape(*blocks.shape[:2], -1)


def _energy(traces: Array, cell: Cell) -> Array:
    cells = _cells(traces, cell)
    return _dot(cells, cells)


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("xtn,xtn->xt", a, b)


def _with_neighbours(values: Array) -> Array:
    """Each cell's value plus half of each neighbour's, across and then down."""
    for _ in range(2):
        half, values = values / 2, values.copy("K")
        values[1:] += half[:-1]
        values[:-1] += half[1:]
        values = values.swapaxes(0, 1)
    return values


def _blend(count: int, size: int) -> Array:
    """Weights (cells, count) that interpolate linearly between the centres of cells."""
    cells = np.arange(-(-count // size))
    places = np.clip((np.arange(count) + 0.5) / size - 0.5, 0, cells[-1])
    return np.maximum(1 - abs(places - cells[:, None]), 0).astype(np.float32)
