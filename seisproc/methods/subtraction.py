"""Adaptive subtraction: matching a model of the multiples to the data."""

import numpy as np

from seisproc.gather import Array, Gather, Water
from seisproc.methods.band import measure_band
from seisproc.methods.matching import fit_filter

TAPS = 5
WT = 3
WX = 3
NU = 0.3
QUANT = 0.25
FLOOR = 0.03
ITER = 3
GL = 2.5
TS = 6
AL = 1


def match(
    gather: Gather, model: Array, water: Water = Water(), period: float | None = None
) -> Array:
    """The model (n, samples), filtered to fit the gather."""
    if not model.any() or not gather.traces.any():
        return np.zeros_like(gather.traces)
    period = period or measure_band(gather.traces, gather.interval).period
    order = np.argsort(gather.geometry.offset, kind="stable")
    spacing = np.median(np.diff(gather.geometry.offset[order])) or 25
    scale = abs(gather.traces).max()
    data, model = gather.traces[order] / scale, (model[order] / abs(model).max()).astype(np.float32)
    piece = max(round(period / gather.interval), 4)
    stride = max(round(piece / TS), 1)
    reach = int(GL * piece)
    model = fit_filter(data, model, np.arange(-reach, reach + 1), piece).apply(model)
    width = int(np.clip(round(water.velocity * period / spacing), 2, 8))
    matched = np.empty_like(data)
    matched[order] = scale * (model + _local(data - model, model, piece, width, stride))
    return matched


def _local(residual: Array, model: Array, piece: int, width: int, stride: int) -> Array:
    n, samples = model.shape
    nx, nt = -(-n // width), -(-samples // piece)
    half = TAPS // 2 * stride
    padded = np.pad(model, ((0, nx * width - n), (half, half + nt * piece - samples)))
    shifted = [padded[:, i * stride : i * stride + nt * piece] for i in range(TAPS)]
    columns = np.empty((nx, nt, TAPS + 1, width, piece), np.float32)
    for i, column in enumerate(
        [*shifted, np.pad(residual, ((0, nx * width - n), (0, nt * piece - samples)))]
    ):
        columns[:, :, i] = column.reshape(nx, width, nt, piece).swapaxes(1, 2)
    columns = columns.reshape(nx, nt, TAPS + 1, -1)
    gram = columns @ columns.swapaxes(2, 3)
    gram = np.ascontiguousarray(gram.transpose(2, 3, 0, 1))
    strength, left = gram[TAPS // 2, TAPS // 2], gram[-1, -1]
    ratio = (left / (strength + 1e-20)).ravel()
    by = np.argsort(ratio)
    share = np.cumsum((strength * np.arange(nt) ** 2).ravel()[by], dtype=float)
    alpha = AL * ratio[by[np.searchsorted(share, QUANT * share[-1])]]
    if DEBUG:
        print("alpha", alpha)
    sx, st = _tents(np.arange(nx), nx, WX), _tents(np.arange(nt), nt, WT)
    floor = FLOOR * (left + alpha * strength) + 1e-12
    wx, wt = _tents(np.arange(nx), nx, WX, 2), _tents(np.arange(nt), nt, WT, 2)
    for _ in range(ITER):
        sums = (wx @ (gram[:-1] / (left + floor)) @ wt.T).transpose(2, 3, 0, 1) * (NU * alpha)
        taps = np.linalg.solve(sums[..., :-1] + np.eye(TAPS), sums[..., -1:])[..., 0]
        taps = taps.transpose(2, 0, 1).astype(np.float32)
        c = np.concatenate([sx.T @ taps @ st, -np.ones((1, nx, nt), np.float32)])
        left = np.maximum(np.einsum("ixt,ijxt,jxt->xt", c, gram, c), 0)
    sx = _tents((np.arange(n) + 0.5) / width - 0.5, nx, WX)
    st = _tents((np.arange(samples) + 0.5) / piece - 0.5, nt, WT)
    return sum(sx.T @ tap @ st * column[:n, :samples] for tap, column in zip(taps, shifted))


DEBUG = 0


def _tents(positions: Array, cells: int, half: float, wide=1) -> Array:
    nodes = np.linspace(-0.5, cells - 0.5, max(round(2 * cells / half), 1) + 1)
    return np.maximum(
        1 - abs(positions - nodes[:, None]) / (wide * (nodes[1] - nodes[0])), 0
    ).astype(np.float32)
