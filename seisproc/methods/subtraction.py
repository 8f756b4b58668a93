"""Adaptive subtraction: matching a model of the multiples to the data, sparing the primaries."""

import numpy as np

from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Geometry, Water
from seisproc.methods.band import measure_band
from seisproc.methods.local_filters import fit_locally
from seisproc.methods.matching import SEARCH_PERIODS, fit_filter, tap_spacing
from seisproc.numerics import fft

# A model that already lowers the data's energy is corrected within this many periods.
CORRECTION_PERIODS = 1.5
# A cell is a wavelength wide, within these numbers of traces, and at least this many samples long.
NARROWEST, WIDEST, SHORTEST = 2, 8, 4
# Balancing a spectrum lifts nothing that lies further than this below its peak power.
BALANCE_FLOOR = 0.01


def match(
    gather: Gather, model: Array, water: Water = Water(), period: float | None = None
) -> Array:
    """The model, filtered to fit the multiples in one gather. Subtract it from the traces.

    One filter for the whole gather corrects the model's scale, phase and delay. Short local
    filters, damped towards it, then follow what varies with offset and time.

    Args:
        model: (n, samples), on the gather's traces and in any units.
        period: The dominant period in s, which sizes the filters and their windows. None
            measures it on the gather.
    """
    if model.shape != gather.traces.shape:
        raise InputError(
            f"The model has shape {model.shape} but the gather {gather.traces.shape}",
            "Give a model with the gather's own traces and samples",
        )
    size, model_size = float(abs(gather.traces).max(initial=0)), float(abs(model).max(initial=0))
    if not (size and model_size):
        return np.zeros_like(gather.traces)
    band = measure_band(gather.traces, gather.interval)
    period = period or band.period
    samples = float(np.clip(period / gather.interval, SHORTEST, max(gather.samples / 4, SHORTEST)))
    spacing = min(tap_spacing(band, gather.interval), int(samples / 2))
    order, distance = _along_the_spread(gather.geometry)
    data, model = gather.traces[order] / size, (model[order] / model_size).astype(np.float32)

    length = fft.fast_length(gather.samples + int(2 * SEARCH_PERIODS * samples) + 1)
    spectra = fft.rfft(model, length)
    spectra *= _global_filter(data, model, model_size / size, samples, spacing, length)
    matched = fft.irfft(spectra, length, keep=gather.samples)
    if matched.any():
        misfit = data - matched
        spectra *= _balance(misfit, matched, samples, length)
        width = np.clip(round(water.velocity * period / (distance or np.inf)), NARROWEST, WIDEST)
        balanced = fft.irfft(spectra, length, keep=gather.samples)
        matched += fit_locally(misfit, balanced, (int(width), round(samples)), spacing)
    return (size * matched)[np.argsort(order)]


def _along_the_spread(geometry: Geometry) -> tuple[Array, float]:
    """An order in which neighbours are alike, and their usual distance in m.

    Sorting by offset suits one cable in any order, but would shuffle several cables together.
    """
    orders = (np.arange(len(geometry)), np.argsort(geometry.offset, kind="stable"))
    ends = np.hstack([geometry.source[:, :2], geometry.receiver[:, :2]])
    steps = [np.linalg.norm(np.diff(ends[order], axis=0), axis=1) for order in orders]
    best = int(steps[1].sum() < steps[0].sum())
    return orders[best], float(np.median(steps[best])) if len(geometry) > 1 else 0.0


def _global_filter(
    data: Array, model: Array, gain: float, period: float, spacing: int, length: int
) -> Array:
    """The spectrum of one filter for the whole gather; `gain` gives the model its own size."""
    misfit = data - np.float32(gain) * model
    if np.vdot(data, model) > 0 and 0.5 < np.vdot(data, model) / (gain * np.vdot(model, model)) < 2:
        reach = (CORRECTION_PERIODS, CORRECTION_PERIODS)
        return gain + fit_filter(misfit, model, period, spacing, reach).on_grid(length)
    return fit_filter(data, model, period, spacing).on_grid(length)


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
