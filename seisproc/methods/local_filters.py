"""Short filters that vary over a gather, to take up what one filter for all of it leaves.

The gather is cut into cells, a period long and about a wavelength wide. A filter is fitted at
each node of a grid, to the cells around it, and the filters are blended between the nodes.

How freely they may vary is read from the data. Where multiples stand alone, the misfit shows how
wrong the model is. A good model therefore gets stiff, short filters, which cannot reach the
primaries, and a poor one gets loose, long ones.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from seisproc.gather import Array

# Distances between nodes, in cells. Each node's window reaches the second node from it.
NODE_ACROSS, NODE_DOWN = 1.5, 1.0
REWEIGHTINGS = 2
# This share of the model is taken to lie clear of primaries.
CLEAR_SHARE = 0.25
# A misfit of more than this many times the model's energy cannot be the model's fault.
WORST_ERROR = 3.0
# Below this error, the misfit is ever more likely to be noise and weak primaries.
SMALL_ERROR = 0.1
# Independent observations that a cell counts for.
OBSERVATIONS = 8.0
# Filters reach this many periods either way for a model that is as large as its error.
REACH_PERIODS = 1.3
# With less freedom than this, the filters would change nothing that can be seen.
NO_FREEDOM = 1e-4
FL = 0.05


def fit_locally(misfit: Array, model: Array, cell: tuple[int, int], spacing: int) -> Array:
    """The part of `misfit` that local filters on `model` explain; all are (n, samples), float32.

    Args:
        cell: Traces and samples in a cell.
        spacing: Samples between the filters' taps.
    """
    target, strength = _cells(misfit, cell), _energy(_cells(model, cell))
    left = _energy(target)
    error = _model_error(left, strength)
    freedom = OBSERVATIONS * error**2 / (error + SMALL_ERROR)
    if freedom < NO_FREEDOM:
        return np.zeros_like(model)
    reach = max(round(REACH_PERIODS * np.sqrt(error) * cell[1] / spacing), 1) * spacing
    padded = np.pad(model, ((0, 0), (reach, reach)))
    shifted = np.moveaxis(sliding_window_view(padded, model.shape[1], axis=1)[:, ::spacing], 1, 0)
    columns = np.stack([_cells(traces, cell) for traces in shifted], axis=2)
    floor = FL * (left + error * strength) + 1e-9 * left.mean()

    count, grid = len(shifted), left.shape
    normals = (columns @ columns.swapaxes(2, 3)).reshape(-1, count**2)
    rights = np.einsum("xtkn,xtn->xtk", columns, target).reshape(-1, count)
    steps = (NODE_ACROSS, NODE_DOWN)
    centres = [np.arange(n) + 0.5 for n in grid]
    windows = sparse.kron(*map(_tents, centres, grid, steps, (2, 2)), "csr")
    blend = sparse.kron(*map(_tents, centres, grid, steps), "csr").T
    for _ in range(REWEIGHTINGS):
        # Each cell counts by the inverse of its misfit, so one with a primary counts for little.
        weighted = windows * (np.float32(freedom) / (left + floor)).ravel()
        normal = (weighted @ normals).reshape(-1, count, count) + np.eye(count, dtype=np.float32)
        taps = np.linalg.solve(normal, (weighted @ rights)[..., None])[..., 0]
        fitted = np.einsum("xtk,xtkn->xtn", (blend @ taps).reshape(*grid, count), columns)
        left = _energy(target - fitted)

    places = [(np.arange(n) + 0.5) / size for n, size in zip(model.shape, cell, strict=True)]
    across, down = map(_tents, places, grid, steps)
    fields = taps.T.reshape(count, across.shape[0], down.shape[0])
    explained = np.zeros_like(model)
    for field, traces in zip(fields, shifted, strict=True):
        explained += across.T @ np.ascontiguousarray(field @ down) * traces
    return explained


def _model_error(misfit: Array, strength: Array) -> float:
    """The energy of the model's error over that of the model, from the cells that it fits best."""
    ratio = (misfit / (strength + 1e-12 * strength.max())).ravel()
    order = np.argsort(ratio)
    # Weighted by time squared, so that late multiples count as much as early ones.
    share = np.cumsum((strength * (1 + np.arange(strength.shape[1])) ** 2).ravel()[order])
    error = float(ratio[order[np.searchsorted(share, CLEAR_SHARE * share[-1])]])
    return error / (1 + (error / WORST_ERROR) ** 2)


def _cells(traces: Array, cell: tuple[int, int]) -> Array:
    """(n, samples) to (across, down, samples in a cell), padded with zeros."""
    width, length = cell
    padded = np.pad(traces, ((0, -len(traces) % width), (0, -traces.shape[1] % length)))
    blocks = padded.reshape(len(padded) // width, width, -1, length).swapaxes(1, 2)
    return blocks.reshape(*blocks.shape[:2], -1)


def _energy(cells: Array) -> Array:
    return np.einsum("xtn,xtn->xt", cells, cells)


def _tents(places: Array, extent: int, step: float, reach: int = 1) -> sparse.csr_array:
    """Weights (nodes, places) that fall to zero `reach` nodes from each node."""
    nodes = np.linspace(0, extent, max(round(extent / step), 1) + 1)
    weights = np.maximum(1 - abs(places - nodes[:, None]) / (reach * nodes[1]), 0)
    return sparse.csr_array(weights.astype(np.float32))
