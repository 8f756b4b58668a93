"""A gather and a model of its multiples, laid out so that neighbouring traces are alike."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Geometry, Water
from seisproc.methods.band import Band, measure_band
from seisproc.numerics.envelope import energy_quantile

# No window reaches across this many empty rows.
MOST_EMPTY_ROWS = 16
# A period counts as at least this many samples, and at most a quarter of the record.
SHORTEST = 4


@dataclass(frozen=True)
class Panel:
    """What every kind of matching starts from.

    Attributes:
        data, model: (rows, samples), float32, each with a peak of 1 or silent.
        rows: The row of each of the gather's traces.
        size: The data's peak in the gather's units.
        own_gain: The factor that gives `model` the scale that it came with.
        period, wavelength: The dominant ones, in samples and in rows.
        delays: For each row, its offset in samples at the speed of sound in water.
    """

    data: Array
    model: Array
    rows: Array
    size: float
    own_gain: float
    band: Band
    interval: float
    period: float
    wavelength: float
    delays: Array

    @classmethod
    def of(cls, gather: Gather, model: Array, water: Water, period: float | None = None) -> Self:
        """`period` is in s; None measures it."""
        if model.shape != gather.traces.shape:
            raise InputError(
                f"The model has shape {model.shape} but the gather {gather.traces.shape}",
                "Give a model with the gather's own traces and samples",
            )
        rows, spacing = _along_the_spread(gather.geometry)
        size, model_size = (float(abs(x).max(initial=0)) or 1 for x in (gather.traces, model))
        laid_out = np.zeros((2, rows.max() + 1, gather.samples), np.float32)
        laid_out[0, rows], laid_out[1, rows] = gather.traces / size, model / model_size
        order = np.argsort(rows)
        band = measure_band(gather.traces[order], gather.interval)
        period = period or band.period
        distances = np.interp(
            np.arange(rows.max() + 1), rows[order], abs(gather.geometry.offset[order])
        )
        return cls(
            data=laid_out[0],
            model=laid_out[1],
            rows=rows,
            size=size,
            own_gain=min(model_size / size, 1e6),  # More is other units, and could overflow.
            band=band,
            interval=gather.interval,
            period=min(max(period / gather.interval, SHORTEST), max(gather.samples / 4, SHORTEST)),
            wavelength=water.velocity * period / (spacing or np.inf),
            delays=distances / (water.velocity * gather.interval),
        )

    def restore(self, matched: Array) -> Array:
        """From the rows and scale of `data` to the gather's."""
        return self.size * matched[self.rows]


def _along_the_spread(geometry: Geometry) -> tuple[Array, float]:
    """Each trace's row, and the usual distance in m between neighbours.

    Sorting by offset suits one cable in any order, but would shuffle several cables together.
    Empty rows keep a window from reaching across a jump, as from one cable to the next.
    """
    orders = (np.arange(len(geometry)), np.argsort(geometry.offset, kind="stable"))
    ends = np.hstack([geometry.source[:, :2], geometry.receiver[:, :2]])
    paths = [np.linalg.norm(np.diff(ends[order], axis=0), axis=1) for order in orders]
    best = int(paths[1].sum() < paths[0].sum())
    usual = float(np.median(paths[best])) if len(geometry) > 1 else 0.0
    steps = np.clip(np.rint(paths[best] / (usual or np.inf)), 1, MOST_EMPTY_ROWS).astype(int)
    return np.append(0, np.cumsum(steps))[np.argsort(orders[best])], usual


def importance(strength: Array) -> Array:
    """Weights for a model's power (..., times): its amplitude times time, so late events count."""
    return np.sqrt(strength) * np.arange(1, strength.shape[-1] + 1, dtype=np.float32)


def quantile(values: Array, weights: Array, share: float) -> float:
    """The value below which this share of the weight lies."""
    order = np.argsort(values, axis=None)
    return float(values.take(order[energy_quantile(weights.take(order), share)]))
