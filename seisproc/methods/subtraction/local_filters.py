"""Short filters that vary smoothly over a gather, with too few coefficients to fit primaries.

Least squares with p coefficients on N independent samples takes p / N of the amplitude of whatever
else those samples hold. So the window's length follows from p, the bandwidth and the loss allowed.
Its width counts for nothing in that, as a primary may lie along a multiple.
"""

from collections.abc import Iterator

import numpy as np

from seisproc.gather import Array
from seisproc.methods.subtraction.cross_validation import confidence, held_out_gains
from seisproc.methods.subtraction.global_filter import tap_spacing
from seisproc.methods.subtraction.panel import (
    Panel,
    expected_misfit,
    importance,
    quantile,
)
from seisproc.numerics import fft
from seisproc.numerics.linear import linear_weights

# Traces and samples.
Cell = tuple[int, int]

# The variances of a coefficient among which cross-validation chooses.
PRIOR_VARIANCES = (1e-3, 1e-2, 0.1, 1.0, 10.0, 100.0)
# A cell is a wavelength wide, within these numbers of traces.
CELL_TRACES = 3, 8
# A cell's neighbours count by a Gaussian with this standard deviation, in cells.
NEIGHBOURS = 0.75
STRIP_SAMPLES = 1 << 16


def _variants(panel: Panel, models: Array, step: int = 1) -> Array:
    """(k, 4, rows, samples): each model, turned by 90 degrees, and both with a tilted spectrum.

    Their sums follow errors in gain and phase, in timing up to half a period, and in absorption.
    The models may hold only every `step`th sample.
    """
    samples, band, period = models.shape[-1], panel.band, panel.period / step
    length = fft.fast_length(samples + 2 * round(period))
    cycles = np.fft.rfftfreq(length) * period
    tilt = 3 * np.tanh((cycles - 1) / (band.width * band.period))
    # Without a jump at zero frequency and at Nyquist, the filters are short.
    ends = np.tanh(3 * cycles) * np.tanh(3 * (cycles[-1] - cycles))
    filters = np.array([-1j * ends, tilt * ends**2, -1j * tilt * ends], np.complex64)[:, None]
    others = fft.irfft(fft.rfft(models, length)[:, None] * filters, length, keep=samples)
    return np.concatenate([models[:, None], others], axis=1)


class LocalFit:
    """Local filters for the (k, rows, samples) models, fitted cell by cell.

    A cell counts inversely to what `matched`, the last estimate of the multiples, leaves in it,
    so one that holds a primary counts for little. The filters may take the fraction `loss` of it.

    Attributes:
        variance: The prior variance of the coefficients that best predicts other events.
        gain: What that gains, as the natural log of an energy ratio.
        confidence: The fraction of the correction that is applied: 0 if errors do not recur.
        error: The misfit over the models' energy, in the cells where that is least.
    """

    def __init__(self, panel: Panel, models: Array, matched: Array, loss: float) -> None:
        self.panel, self.models = panel, models
        width = int(np.clip(round(panel.wavelength), *CELL_TRACES))
        # The fit uses no more samples than the band needs.
        self.step = step = min(tap_spacing(panel.band, panel.interval, 40), int(panel.period / 4))
        self.cell = cell = width, step * round(panel.settings.event / 2 * panel.period / step)
        products = np.concatenate([self._products(rows, matched) for rows in self._strips()])
        count = products.shape[-1] - 3
        self.normal = products[..., :count, :count].copy()
        self.right, self.energy = products[..., :count, -3].copy(), products[..., -3, -3]
        self.strength = np.einsum("xtii->xti", self.normal)[..., :: count // len(models)].sum(
            axis=2
        )
        self.floor = (
            panel.settings.negligible * self.strength
            + 1e-9 * self.strength.max()
            + np.float32(1e-30)
        )
        self.across, nearby = (_bell(cells, NEIGHBOURS) for cells in self.energy.shape)
        self.across /= self.across.sum(axis=1, keepdims=True)
        independent = 2 * panel.band.width * cell[1] * panel.interval
        self.importance = importance(self.strength + self.floor)
        energies = products[..., -2, -2], products[..., -1, -1], np.einsum("xtii->xt", self.normal)
        variance = expected_misfit(*energies, self.importance, panel.settings.clear) + self.floor
        variance = variance @ (nearby / nearby.sum(axis=0))
        self.weights = independent / variance
        self.down = _bell(len(nearby), count / loss / independent / np.sqrt(2 * np.pi))
        self.error = quantile(
            self.energy / (self.strength + self.floor), self.importance, panel.settings.clear
        )
        self.variance, self.gain, self.confidence = self._cross_validate()

    def filtered(self) -> Array:
        """The models, with their coefficients blended from cell to cell."""
        if self.confidence**2 < self.panel.settings.negligible:
            return self.models
        fields = self.confidence * _solve(*self._windowed(self.down), self.variance)
        across, down = map(_blend, self.panel.data.shape, self.cell)
        fields = np.tensordot(across.T, fields, 1).transpose(2, 0, 1)
        filtered = self.models.copy()
        for rows in self._strips():
            basis = _variants(self.panel, self.models[:, rows])
            gains = (fields[:, rows].reshape(-1, len(down)) @ down).reshape(basis.shape)
            filtered[:, rows] += np.einsum("kvrs,kvrs->krs", gains, basis)
        return filtered

    def _strips(self) -> Iterator[slice]:
        """Rows of whole cells, few enough to stay in the cache."""
        count, samples = self.panel.data.shape
        step = self.cell[0] * max(STRIP_SAMPLES // (self.cell[0] * samples), 1)
        return (slice(first, first + step) for first in range(0, count, step))

    def _products(self, rows: slice, matched: Array) -> Array:
        """In each cell, of every two among the variants, the two misfits and the data."""
        step, (width, length) = self.step, self.cell
        data, models, matched = (
            x[..., rows, ::step] for x in (self.panel.data, self.models, matched)
        )
        basis = _variants(self.panel, models, step).reshape(-1, *data.shape)
        panels = [*basis, data - models.sum(axis=0), data - matched, data]
        cells = _cells(panels, (width, length // step))
        return cells @ cells.swapaxes(2, 3)

    def _cross_validate(self) -> tuple[float, float, float]:
        """Give each cell the filter of the events above and below it."""
        times = np.arange(len(self.down))
        normal, right = self._windowed(self.down * (abs(times - times[:, None]) > 1))
        misfits = [self.energy]
        for variance in PRIOR_VARIANCES:
            x = _solve(normal, right, variance)
            fitted = np.einsum("xtij,xtj->xti", self.normal, x)
            misfits.append(np.maximum(self.energy - _dot(x, 2 * self.right - fitted), 0))
        rows, cells = np.indices(self.energy.shape).reshape(2, -1)
        events = self.panel.events(self.cell[0] * rows, self.cell[1] * cells)
        trials = (np.array(misfits) + self.floor).reshape(len(misfits), -1)
        gains, errors = held_out_gains(trials, self.importance.ravel(), events)
        best = np.argmax(gains - errors)
        # A gain is not worth having if the primaries pay as much for it.
        sure = confidence(gains[best], errors[best] + self.panel.settings.loss / 2)
        return (0.0, *PRIOR_VARIANCES)[best], float(gains[best]), float(sure)

    def _windowed(self, down: Array) -> tuple[Array, Array]:
        def summed(values: Array) -> Array:
            flat = values.reshape(*self.weights.shape, -1) * self.weights[..., None]
            return np.tensordot(self.across, down @ flat, 1).reshape(values.shape)

        return summed(self.normal), summed(self.right)


def _solve(normal: Array, right: Array, variance: float) -> Array:
    """By elimination in all the cells at once, which for such small systems beats LAPACK."""
    rows = np.concatenate([normal, right[..., None]], axis=-1).transpose(2, 3, 0, 1)
    rows = rows.astype(float, order="C")
    diagonal = np.diag_indices(len(rows))
    # The second term outlasts rounding where two models are alike.
    rows[diagonal] += 1 / variance + 1e-5 * rows[diagonal]
    for n in range(len(rows)):
        pivot = rows[n, n + 1 :] / rows[n, n]
        rows[:, n + 1 :] -= rows[:, n, None] * pivot
        rows[n, n + 1 :] = pivot
    return np.moveaxis(rows[:, -1], 0, -1).astype(np.float32, order="C")


def _cells(panels: list[Array], cell: Cell) -> Array:
    """k of (n, samples) to (across, down, k, samples in a cell), padded with zeros."""
    (width, length), (count, samples) = cell, panels[0].shape
    across, down = -(-count // width), -(-samples // length)
    padded = np.zeros((len(panels), across * width, down * length), np.float32)
    np.stack(panels, out=padded[:, :count, :samples])
    blocks = padded.reshape(-1, across, width, down, length).transpose(1, 3, 0, 2, 4)
    return blocks.reshape(across, down, len(panels), -1)


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("xtn,xtn->xt", a, b)


def _bell(count: int, width: float) -> Array:
    """Gaussian weights (cells, cells) with a peak of 1."""
    places = np.arange(count, dtype=np.float32) / np.float32(width)
    apart = places[:, None] - places
    return np.exp(-(apart**2) / 2, where=abs(apart) < 4, out=np.zeros_like(apart))


def _blend(count: int, size: int) -> Array:
    """Weights (cells, count) that interpolate linearly between the centres of cells."""
    return linear_weights(np.arange(count), np.arange(0, count, size) + (size - 1) / 2).T.copy()
