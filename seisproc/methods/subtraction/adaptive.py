"""Adaptive subtraction: matching a model of the multiples to the data, sparing the primaries."""

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Geometry, Water
from seisproc.methods.band import measure_band
from seisproc.methods.subtraction.global_filter import SEARCH_PERIODS, fit_filter, tap_spacing
from seisproc.methods.subtraction.local_filters import (
    WORST_ERROR,
    best_gain,
    fit_beyond_chance,
    fit_locally,
)
from seisproc.numerics import fft

# A model whose error is less than this, once scaled, needs no long filter, which could only
# fit primaries.
GOOD_MODEL = 0.15
# A cell is a wavelength wide, within these numbers of traces, and at least this many samples long.
NARROWEST, WIDEST, SHORTEST = 2, 8, 4
# Local taps this dense span the band to twice the dominant frequency.
TAPS_IN_A_PERIOD = 4
# Balancing a spectrum lifts nothing that lies further than this below its peak power.
BALANCE_FLOOR = 0.01
# A model that is on time may be advanced by this many periods; later taps serve for bubbles.
ON_TIME_PERIODS = 1.5


def match_model(
    gather: Gather,
    model: Array,
    *,
    water: Water = Water(),
    period: float | None = None,
    on_time: bool = False,
) -> Array:
    """The model (traces, samples), filtered to fit the multiples in one gather; subtract it.

    One filter for the whole gather corrects the model's scale, phase and delay. Short local
    filters, damped towards it, then follow what varies with offset and time.

    Args:
        model: (traces, samples), on the gather's traces and in any units.
        water: Its velocity sets the width of the local filters' windows.
        period: The dominant period in s, which sizes the filters and their windows. None
            measures it on the gather.
        on_time: The model has its wavelet's delay already. Its delay is then not searched for,
            which could move a multiple onto a primary.
    """
    if model.shape != gather.traces.shape:
        raise InputError(
            f"The model has shape {model.shape} but the gather {gather.traces.shape}",
            "Give a model with the gather's own traces and samples",
        )
    size, model_size = float(abs(gather.traces).max(initial=0)), float(abs(model).max(initial=0))
    if not (size and model_size):
        return np.zeros_like(gather.traces)
    rows, distance = along_the_spread(gather.geometry)
    band = measure_band(gather.traces[np.argsort(rows)], gather.interval)
    period = period or band.period
    samples = float(np.clip(period / gather.interval, SHORTEST, max(gather.samples / 4, SHORTEST)))
    data, model = (laid_out(x, rows) for x in (gather.traces / size, model / model_size))

    width = np.clip(round(water.velocity * period / (distance or np.inf)), NARROWEST, WIDEST)
    cell = (int(width), round(samples))
    gain, error = best_gain(data, model, cell)
    if (gain * size / model_size - 1) ** 2 < error:
        gain = model_size / size  # The model's own scale is as good a guess.
    matched = basis = gain * model
    if error > GOOD_MODEL:
        matched, basis = _filtered(
            data, model, samples, tap_spacing(band, gather.interval), on_time
        )
        if not matched.any():
            return np.zeros_like(gather.traces)
        # Least squares shrinks a model that fits only in places; the local filters need its size.
        gain, error = best_gain(data, matched, cell)
        basis *= gain
    spacing = max(round(samples / TAPS_IN_A_PERIOD), 1)
    fit = fit_locally if error > GOOD_MODEL else fit_beyond_chance
    matched = matched + fit(data - matched, basis, error, cell, spacing)
    _report(error)
    return size * matched[rows]


def _report(error: float) -> None:
    notes.record(model_error=round(error, 5))
    if error > WORST_ERROR:
        notes.warn("The predicted multiples hardly fit the data anywhere, so little was removed.")
    elif error > GOOD_MODEL:
        notes.warn(
            "The predicted multiples fit only roughly, as over dip, so they were matched loosely. "
            "That also weakens primaries no stronger than the multiples: check what was removed."
        )


def _filtered(
    data: Array, model: Array, period: float, spacing: int, on_time: bool
) -> tuple[Array, Array]:
    """The model after one filter for the whole gather, and that with its spectrum balanced."""
    samples = data.shape[1]
    length = fft.fast_length(samples + int(2 * SEARCH_PERIODS * period) + 1)
    reach = (ON_TIME_PERIODS, SEARCH_PERIODS) if on_time else None
    spectra = fft.rfft(model, length) * fit_filter(data, model, period, spacing, reach).on_grid(
        length
    )
    matched = fft.irfft(spectra, length, keep=samples)
    spectra *= _balance(data - matched, matched, period, length)
    return matched, fft.irfft(spectra, length, keep=samples)


def along_the_spread(geometry: Geometry) -> tuple[Array, float]:
    """Each trace's row on a panel where neighbours are alike, and their usual distance in m.

    Sorting by offset suits one cable in any order, but would shuffle several cables together.
    Empty rows keep a window from reaching across a jump, as from one cable to the next.
    """
    orders = (np.arange(len(geometry)), np.argsort(geometry.offset, kind="stable"))
    ends = np.hstack([geometry.source[:, :2], geometry.receiver[:, :2]])
    paths = [np.linalg.norm(np.diff(ends[order], axis=0), axis=1) for order in orders]
    best = int(paths[1].sum() < paths[0].sum())
    usual = float(np.median(paths[best])) if len(geometry) > 1 else 0.0
    steps = np.clip(np.rint(paths[best] / (usual or np.inf)), 1, 2 * WIDEST).astype(int)
    return np.append(0, np.cumsum(steps))[np.argsort(orders[best])], usual


def laid_out(traces: Array, rows: Array) -> Array:
    """The traces on their rows from `along_the_spread`, float32."""
    panel = np.zeros((rows.max() + 1, traces.shape[1]), np.float32)
    panel[rows] = traces
    return panel


def _balance(misfit: Array, matched: Array, period: float, length: int) -> Array:
    """A smooth zero-phase filter that gives the matched model the spectrum of the misfit.

    Where timing errors vary, the global filter drops the high frequencies that it cannot fit.
    The local filters need them back.
    """
    pair = np.stack([misfit[:: -(-len(misfit) // 16)], matched[:: -(-len(misfit) // 16)]])
    power = np.mean(np.square(abs(fft.rfft(pair, length)), dtype=float), axis=1)
    lags = np.minimum(np.arange(length), length - np.arange(length))
    smooth = abs(fft.rfft(fft.irfft(power, length) * np.exp(-((lags / (2 * period)) ** 2))))
    wanted, present = smooth / (smooth.sum(axis=1, keepdims=True) + 1e-300) + 1e-30
    return np.sqrt(wanted / (present + BALANCE_FLOOR * present.max())).astype(np.float32)
