"""Adaptive subtraction: matching a model of the multiples to the data, sparing the primaries."""

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Gather, Water
from seisproc.methods.subtraction.global_filter import SEARCH_PERIODS, fit_filter, tap_spacing
from seisproc.methods.subtraction.local_filters import (
    NEGLIGIBLE,
    Cell,
    best_gain,
    cell_energy,
    fit_locally,
)
from seisproc.methods.subtraction.local_spectra import fit_magnitudes
from seisproc.methods.subtraction.panel import Panel, importance, quantile
from seisproc.numerics import fft

# A model whose error is less than this, once scaled, needs no long filter, which could only
# fit primaries.
GOOD_MODEL = 0.15
# A cell is a wavelength wide, within these numbers of traces.
NARROWEST, WIDEST = 3, 8
# A model that is on time may be advanced by this many periods; later taps serve for bubbles.
ON_TIME_PERIODS = 1.5
# A gain, and then a filter, must each leave the typical cell this many nepers quieter.
CONVINCING = 0.1
# A poor model is taken to be as strong as the data in this share of its cells.
QUIET_SHARE = 0.25
# The tolerance of `fit_magnitudes` grows at this rate with error and evidence, up to a limit.
TOLERANCE, GREATEST_TOLERANCE = 5000.0, 50.0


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
    filters then follow what varies with offset and time, and what they cannot fit is matched by
    its magnitude at each slope. Each stage acts only as far as the data show the model to be wrong.

    Args:
        model: (traces, samples), on the gather's traces and in any units.
        water: Its velocity sets the width and the moveout of the windows.
        period: The dominant period in s, which sizes the filters and their windows. None
            measures it on the gather.
        on_time: The model has its wavelet's delay already. Its delay is then not searched for,
            which could move a multiple onto a primary.
    """
    panel = Panel.of(gather, model, water, period)
    if not (panel.data.any() and panel.model.any()):
        return np.zeros_like(gather.traces)
    cell = (int(np.clip(round(panel.wavelength), NARROWEST, WIDEST)), round(panel.period))
    matched, basis, error = _match_whole(panel, cell, on_time)
    explained, evidence = fit_locally(panel.data - matched, basis, error, cell)
    matched = matched + explained
    tolerance = min(TOLERANCE * error**1.5 * evidence, GREATEST_TOLERANCE)
    if tolerance > 1:
        matched += fit_magnitudes(panel.data - matched, basis, panel, tolerance)
    _report(error, evidence, loosely=tolerance > 1)
    return panel.restore(matched)


def _match_whole(panel: Panel, cell: Cell, on_time: bool) -> tuple[Array, Array, float]:
    """The model as given, scaled or filtered; the same at the multiples' size; and its error."""
    data, model = panel.data, panel.model
    gain, error = best_gain(data, model, cell)
    trials = [panel.own_gain * model, gain * model]
    if error > GOOD_MODEL:
        length = fft.fast_length(data.shape[1] + int(2 * SEARCH_PERIODS * panel.period) + 1)
        reach = (ON_TIME_PERIODS, SEARCH_PERIODS) if on_time else None
        spacing = tap_spacing(panel.band, panel.interval)
        response = fit_filter(data, model, panel.period, spacing, reach).on_grid(length)
        trials.append(fft.irfft(fft.rfft(model, length) * response, length, keep=data.shape[1]))
    strength = cell_energy(model, cell)
    floor, weights = NEGLIGIBLE * gain**2 * strength + 1e-30, importance(strength)
    left = [np.log(cell_energy(data - trial, cell) + floor) for trial in trials]
    best = np.argmin([np.average(x, weights=weights) + n * CONVINCING for n, x in enumerate(left)])
    matched = trials[best]
    if error <= GOOD_MODEL:
        return matched, matched, error
    if best == 2 and matched.any():
        model, strength = matched, cell_energy(matched, cell)
        error = best_gain(data, model, cell)[1]
    # Least squares shrinks a model that fits only in places; the local stages need its full size.
    ratios = cell_energy(data, cell) / (strength + 1e-12 * strength.max())
    size = quantile(ratios, importance(strength), QUIET_SHARE) ** 0.5
    return matched, size * model, min(error, 1)


def _report(error: float, evidence: float, loosely: bool) -> None:
    notes.record(model_error=round(error, 5), error_evidence=round(evidence, 3))
    if error > GOOD_MODEL and loosely:
        notes.warn(
            "The predicted multiples fit only roughly, as over dip, so they were matched loosely. "
            "That also weakens primaries of like slope and strength: check what was removed."
        )
    elif error > GOOD_MODEL:
        notes.warn(
            "The predicted multiples hardly fit the data anywhere, so they were not matched "
            "locally. They are either wrong, or buried under primaries and noise."
        )
