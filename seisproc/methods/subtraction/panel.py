"""A gather and a model of its multiples, laid out so that neighbouring traces are alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Geometry, Water
from seisproc.methods.prepare.band import Band
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.prepare.spread import spread_order
from seisproc.methods.subtraction.settings import SubtractionSettings
from seisproc.numerics.envelope import energy_quantile

# No window reaches across this many empty rows.
MOST_EMPTY_ROWS = 16
# A period counts as at least this many samples, and at most a quarter of the record.
SHORTEST = 4


@dataclass(frozen=True)
class Panel:
    """What every kind of matching starts from.

    Attributes:
        data, models: (rows, samples) and (k, rows, samples), float32, peaking at 1 or silent.
        rows: The row of each of the gather's traces.
        size: The data's peak in the gather's units.
        own_gains: The factors that give each model the scale that it came with.
        period, wavelength: The dominant ones, in samples and in rows.
        delays: For each row, its offset in samples at the speed of sound in water.
    """

    data: Array
    models: Array
    rows: Array
    size: float
    own_gains: Array
    band: Band
    interval: float
    period: float
    wavelength: float
    delays: Array
    settings: SubtractionSettings

    @classmethod
    def of(
        cls,
        gather: Gather,
        model: Array | Sequence[Array],
        water: Water,
        period: float | None = None,
        settings: SubtractionSettings = SubtractionSettings(),
    ) -> Self:
        """`period` is in s; None measures it."""
        models = [model] if isinstance(model, np.ndarray) and model.ndim < 3 else list(model)
        if wrong := [m.shape for m in models if m.shape != gather.traces.shape]:
            raise InputError(
                f"The model has shape {wrong[0]} but the gather {gather.traces.shape}",
                "Give a model with the gather's own traces and samples",
            )
        rows, spacing = _along_the_spread(gather.geometry)
        laid_out = np.zeros((1 + len(models), rows.max() + 1, gather.samples), np.float32)
        sizes = np.array([abs(x).max(initial=0) or 1 for x in (gather.traces, *models)], float)
        for panel, traces, size in zip(laid_out, (gather.traces, *models), sizes, strict=True):
            panel[rows] = traces / float(size)
        order = np.argsort(rows)
        band = Shot.of(gather).band
        period = period or band.period
        distances = np.interp(
            np.arange(rows.max() + 1), rows[order], abs(gather.geometry.offset[order])
        )
        return cls(
            data=laid_out[0],
            models=laid_out[1:],
            rows=rows,
            size=float(sizes[0]),
            own_gains=np.minimum(sizes[1:] / sizes[0], 1e6),  # More could overflow.
            band=band,
            interval=gather.interval,
            period=min(max(period / gather.interval, SHORTEST), max(gather.samples / 4, SHORTEST)),
            wavelength=water.velocity * period / (spacing or np.inf),
            delays=distances / (water.velocity * gather.interval),
            settings=settings,
        )

    def events(self, rows: Array, samples: Array) -> Array:
        """Labels from 0 up, which are the same for places on one hyperbola at water velocity."""
        apexes = np.sqrt(np.maximum(samples**2 - self.delays[rows] ** 2, 0))
        return (apexes / (self.settings.event * self.period)).astype(int)

    def periods_after(self, slowness: float) -> Array:
        """(rows, samples): the lag behind a wave from the shot, so many times slower than sound."""
        samples = np.arange(self.data.shape[1]) / self.period
        return np.subtract(samples, slowness * self.delays[:, None] / self.period, dtype=np.float32)

    def restore(self, matched: Array) -> Array:
        """From the rows and scale of `data` to the gather's."""
        return self.size * matched[self.rows]


def _along_the_spread(geometry: Geometry) -> tuple[Array, float]:
    """Each trace's row, and the usual distance in m between neighbours.

    Empty rows keep a window from reaching across a jump, as from one cable to the next.
    """
    order, paths = spread_order(geometry)
    usual = float(np.median(paths)) if len(geometry) > 1 else 0.0
    steps = np.clip(np.rint(paths / (usual or np.inf)), 1, MOST_EMPTY_ROWS).astype(int)
    return np.append(0, np.cumsum(steps))[np.argsort(order)], usual


def importance(strength: Array) -> Array:
    """Weights for a model's power (..., times): its amplitude times time, so late events count."""
    return np.sqrt(strength) * np.arange(1, strength.shape[-1] + 1, dtype=np.float32)


def expected_misfit(
    misfit: Array, energy: Array, strength: Array, weights: Array, clear: float
) -> Array:
    """Each piece's variance in a regression, from its misfit and its data's and model's energy.

    It is the misfit, so that a primary counts for little, plus the model's own error, so that
    places where the model is early or too strong cannot pull the filter to zero.
    """
    energy, strength = (x + 1e-9 * x.max() + np.float32(1e-30) for x in (energy, strength))
    size = quantile(energy / strength, weights, 0.5)
    return misfit + quantile(misfit / energy, weights, 2 * clear) * size * strength


def quantile(values: Array, weights: Array, fraction: float) -> float:
    """The value below which this fraction of the weight lies."""
    order = np.argsort(values, axis=None)
    return float(values.take(order[energy_quantile(weights.take(order), fraction)]))
