"""Short filters that vary over a gather, to take up what one filter for all of it leaves.

The gather is cut into cells, a period long and about a wavelength wide. Each cell gets a filter,
fitted to it and its neighbours, and the filters are blended from cell to cell.

Any such filters lower the misfit, if only by fitting primaries. But an error of the model recurs
from one event to the next, and a chance likeness to a primary does not. So each cell is first
given the filter of the cells above and below it, and what that gains sets the filters' freedom.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisproc.gather import Array
from seisproc.methods.subtraction.panel import importance, quantile
from seisproc.numerics.wavenumber import banded_product

# Traces and samples.
Cell = tuple[int, int]

# This share of the model is taken to lie clear of primaries.
CLEAR_SHARE = 0.04
# A misfit below this share of the model's energy is as good as none.
NEGLIGIBLE = 1e-3
# Taps this dense span the band to twice the dominant frequency.
TAPS_IN_A_PERIOD = 4
# Filters reach this many periods either way, times the root of the error, up to a limit.
REACH_PERIODS, LONGEST_REACH = 2.5, 1.0
# Standard deviations of the windows, in cells: across, down, and down for the trial.
ACROSS, DOWN, TRIAL_DOWN = 1.2, 1.1, 2.0
# Freedom is the variance expected of a tap: this factor times the error and the evidence squared.
FREEDOM, TRIAL_FREEDOM = 250.0, 2.0
LEAST_FREEDOM, GREATEST_FREEDOM = 1e-4, 5.0
# A cell whose misfit is this many times what the freedom allows is as likely as not a primary.
PRIMARY_MISFIT = 20.0
REWEIGHTINGS = 2
# The evidence is what the trial gains beyond this many standard errors.
CHANCE = 2.0


def best_gain(data: Array, model: Array, cell: Cell) -> tuple[float, float]:
    """The factor that fits the model to the data in its clear cells, and its error there.

    The error is the energy of the misfit over that of the scaled model.
    """
    data, model = _cells(data, cell), _cells(model, cell)
    cross, strength, energy = _dot(data, model), _dot(model, model), _dot(data, data)
    weights = importance(strength)
    strength += 1e-12 * strength.max()
    gains = cross / strength
    unexplained = 1 - gains * cross / (energy + 1e-12 * energy.max())
    gain = quantile(gains, weights / np.maximum(unexplained, 1e-4), 0.5)
    misfit = data - gain * model
    return gain, quantile(_dot(misfit, misfit) / (gain**2 * strength + 1e-30), weights, CLEAR_SHARE)


def fit_locally(misfit: Array, model: Array, error: float, cell: Cell) -> tuple[Array, float]:
    """The part of `misfit` that short filters on `model` explain; all are (n, samples), float32.

    With it comes the evidence that the model is wrong: how many nepers of energy a typical cell
    loses to the filter of those above and below it. `error` is from `best_gain`.
    """
    spacing = max(round(cell[1] / TAPS_IN_A_PERIOD), 1)
    periods = min(REACH_PERIODS * np.sqrt(error), LONGEST_REACH)
    reach = max(round(periods * cell[1] / spacing), 1) * spacing
    padded = np.pad(model, ((0, -len(model) % cell[0]), (reach, reach + -model.shape[1] % cell[1])))
    shifted = sliding_window_view(padded, padded.shape[1] - 2 * reach, axis=1)[:, ::spacing]
    shifted = shifted.swapaxes(0, 1)
    fit = _CellFit(_cells(shifted, cell), _cells(misfit, cell))
    evidence = fit.evidence()
    freedom = min(FREEDOM * error * evidence**2, GREATEST_FREEDOM)
    explained = np.zeros_like(shifted[0])
    if freedom > LEAST_FREEDOM:
        across, down = map(_blend, explained.shape, cell)
        fields = np.moveaxis(fit.taps(freedom), 2, 0).copy()
        for field, traces in zip(fields, shifted, strict=True):
            explained += banded_product(across.T, field @ down) * traces
    return explained[: len(model), : model.shape[1]], evidence


def cell_energy(traces: Array, cell: Cell) -> Array:
    """(n, samples) to (across, down)."""
    cells = _cells(traces, cell)
    return _dot(cells, cells)


class _CellFit:
    """Damped, reweighted least squares for each cell's taps.

    Args:
        columns: (taps, across, down, samples in a cell), the shifted model.
        target: (across, down, samples in a cell).
    """

    def __init__(self, columns: Array, target: Array) -> None:
        both = np.moveaxis(np.concatenate([columns, target[None]]), 0, 2)
        self.system = np.moveaxis(columns, 0, 2) @ both.swapaxes(2, 3)
        middle = len(columns) // 2
        self.strength, self.energy = self.system[..., middle, middle], _dot(target, target)
        self.floor = NEGLIGIBLE * self.strength + 1e-9 * self.energy.mean() + 1e-20

    def evidence(self) -> float:
        """In nepers, from 0 up."""
        # The cells next to a cell in time share its events.
        others = np.triu(_bell(self.energy.shape[1], TRIAL_DOWN), 2)
        left = self._misfit(self._solve(self.energy, TRIAL_FREEDOM, others + others.T))
        gains = np.log((self.energy + self.floor) / (left + self.floor))
        weights = importance(self.strength) + 1e-20
        weights /= weights.sum()
        mean = np.vdot(weights, gains)
        return max(float(mean - CHANCE * np.linalg.norm(weights * (gains - mean))), 0)

    def taps(self, freedom: float) -> Array:
        """(across, down, taps)."""
        down = _bell(self.energy.shape[1], DOWN)
        taps = self._solve(self.energy, freedom, down)
        for _ in range(1, REWEIGHTINGS):
            taps = self._solve(self._misfit(taps), freedom, down)
        return taps

    def _solve(self, misfit: Array, freedom: float, down: Array) -> Array:
        # No cell is trusted to have been fitted to better than a twentieth of its energy.
        noise = misfit + 0.05 * self.energy + self.floor
        allowed = PRIMARY_MISFIT * freedom * self.strength
        weights = freedom * allowed / (allowed + noise) / noise
        system = self.system * weights[..., None, None]
        count, cells, taps = system.shape[:3]
        sums = banded_product(_bell(count, ACROSS), system.reshape(count, -1))
        sums = (down @ sums.reshape(count, cells, -1)).reshape(system.shape)
        # Most cells of a gather have too little model to be worth solving for.
        solved = sums[:, :, taps // 2, taps // 2] > NEGLIGIBLE
        sums, result = sums[solved], np.zeros(system.shape[:3], np.float32)
        normal = sums[..., :-1] + np.eye(taps, dtype=np.float32)
        result[solved] = np.linalg.solve(normal, sums[..., -1:])[..., 0]
        return result

    def _misfit(self, taps: Array) -> Array:
        fitted = np.einsum("xtij,xtj->xti", self.system[..., :-1], taps)
        return np.maximum(self.energy + _dot(fitted - 2 * self.system[..., -1], taps), 0)


def _cells(traces: Array, cell: Cell) -> Array:
    """(..., n, samples) to (..., across, down, samples in a cell), padded with zeros."""
    (width, length), (*others, count, samples) = cell, traces.shape
    if count % width or samples % length:
        traces = np.pad(traces, ((0, -count % width), (0, -samples % length)))
    blocks = traces.reshape(*others, -1, width, traces.shape[-1] // length, length).swapaxes(-3, -2)
    return blocks.reshape(*blocks.shape[:-2], -1)


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("xtn,xtn->xt", a, b)


def _bell(count: int, width: float) -> Array:
    """Gaussian weights (cells, cells) with a peak of 1."""
    places = np.arange(count, dtype=np.float32) / width
    apart = places[:, None] - places
    return np.exp(-(apart**2) / 2, where=abs(apart) < 4, out=np.zeros_like(apart))


def _blend(count: int, size: int) -> Array:
    """Weights (cells, count) that interpolate linearly between the centres of cells."""
    cells = np.arange(-(-count // size))
    places = np.clip((np.arange(count) + 0.5) / size - 0.5, 0, cells[-1])
    return np.maximum(1 - abs(places - cells[:, None]), 0).astype(np.float32)
