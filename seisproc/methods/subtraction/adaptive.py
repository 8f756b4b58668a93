"""Adaptive subtraction: matching models of the multiples to the data, sparing the primaries.

The multiples are taken to be each model times two filters: a long one for the whole gather,
which corrects the wavelet, and a short one that varies with offset and time. The two are fitted
in turn by robust least squares, and each is used only as far as it predicts events that it was
not fitted to. So a good model is subtracted as it is.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Gather, Water
from seisproc.methods.prepare.arrivals import causal
from seisproc.methods.subtraction.event_gains import scale_events
from seisproc.methods.subtraction.global_filter import correct_wavelets, fit_gains
from seisproc.methods.subtraction.local_filters import LocalFit
from seisproc.methods.subtraction.magnitudes import fit_magnitudes
from seisproc.methods.subtraction.panel import Panel
from seisproc.methods.subtraction.settings import SubtractionSettings
from seisproc.numerics.taper import ramp

Subtraction = Literal["adaptive", "direct", "aggressive"]

# The attenuator of true-amplitude data is too weak by about this factor.
USUAL_SCALE = 1.2


def match_model(
    gather: Gather,
    model: Array | Sequence[Array],
    *,
    water: Water = Water(),
    period: float | None = None,
    on_time: bool = False,
    aggressive: bool = False,
    settings: SubtractionSettings = SubtractionSettings(),
) -> Array:
    """The multiples (traces, samples) that fit one gather, made from a model; subtract them.

    Args:
        gather: The data, without their direct wave.
        model: (traces, samples), on the gather's traces and in any units. Several such models,
            as of different orders, get their own filters, which are fitted together.
        water: Its velocity sets the width and the moveout of the windows.
        period: The dominant period in s, which sizes the filters and their windows. None
            measures it on the gather.
        on_time: The model has its wavelet's delay already. Its delay is then not searched for,
            which could move a multiple onto a primary.
        aggressive: Allow short windows, and then remove whatever has the model's times, slopes and
            strength. That takes primaries too.
        settings: The numbers that do not follow from the data.

    Example:
        >>> shot = seisproc.read("sample_data/marine_primaries.sgy")[0][:24]
        >>> misscaled = 0.8 * shot.traces
        >>> matched = methods.match_model(shot, misscaled)
        >>> round(float(matched.std() / shot.traces.std()), 1)
        1.0
    """
    panel = Panel.of(gather, model, water, period, settings)
    matched, shaped = _match(panel, on_time, aggressive)
    if aggressive and shaped.any():
        matched += fit_magnitudes(panel.data - matched, shaped, panel)
    return panel.restore(matched)


def match_amplitudes(
    gather: Gather,
    model: Array,
    *,
    water: Water = Water(),
    usual_scale: float = USUAL_SCALE,
    settings: SubtractionSettings = SubtractionSettings(),
) -> Array:
    """As `match_model`, for the attenuator's model, whose events each lack their own factor.

    Args:
        gather: The data, without their direct wave.
        model: (traces, samples), with the multiples' times and wavelet, best in the gather's units.
        water: Its velocity sets the width of the windows.
        usual_scale: The factor that the model is expected to need: 1 if it has true
            amplitudes, in which case no event gets a gain of its own.
        settings: The numbers that do not follow from the data.

    Example:
        >>> shot = seisproc.read("sample_data/marine_primaries.sgy")[0][:24]
        >>> misscaled = 0.8 * shot.traces
        >>> matched = methods.match_amplitudes(shot, misscaled)
        >>> round(float(matched.std() / shot.traces.std()), 1)
        1.0
    """
    panel = Panel.of(gather, usual_scale * model, water, None, settings)
    matched = _match(panel, on_time=True)[0]
    # The attenuator's polarity is certain, so what fits with the other sign is a primary.
    if np.vdot(matched, panel.models[0]) < 0:
        notes.warn(
            "Nothing was subtracted. The prediction does not line up with the data: the earth dips,"
            " ghosts or surface multiples remain, or primaries cover the multiples."
        )
        return np.zeros_like(gather.traces)
    return panel.restore(scale_events(panel, matched) if usual_scale != 1 else matched)


def _match(panel: Panel, on_time: bool, aggressive: bool = False) -> tuple[Array, Array]:
    """The sum of the models after both filters and after the first fit, laid out as the data."""
    if not (panel.data.any() and panel.models.any()):
        return np.zeros_like(panel.data), np.zeros_like(panel.data)
    settings = panel.settings
    losses = [settings.loss, *[settings.aggressive_loss] * aggressive]
    gains = fit_gains(panel)
    wavelets = correct_wavelets(
        panel, panel.models, gains.taps, settings.reach if on_time else None
    )
    shaped = models = parts = (wavelets or gains).apply(panel.models)
    for remaining in reversed(range(settings.rounds)):
        fits = (LocalFit(panel, models, parts.sum(axis=0), loss) for loss in losses)
        fit = max(fits, key=lambda fit: fit.gain)
        parts = fit.filtered()
        # Once local errors no longer blur it, the wavelet can be seen better.
        if not (remaining and fit.confidence > settings.loss):
            break
        if not (wavelets := correct_wavelets(panel, parts, np.ones(len(parts)), settings.reach)):
            break
        models = wavelets.apply(models)
    notes.record(model_error=round(min(fit.error, 1), 5), error_evidence=round(fit.gain, 3))
    if fit.error > 0.5 and fit.gain < settings.loss:
        notes.warn(
            "The predicted multiples hardly fit the data anywhere. They are either wrong, or "
            "buried under primaries and noise."
        )
    # Among guided waves a multiple is as strong as its primary, and a local fit would take both.
    first, matched = shaped.sum(axis=0), parts.sum(axis=0)
    if on_time and parts is not shaped:
        matched = first + (matched - first) * ramp(panel.periods_after(1.15) / 4 - 0.5)
    return causal(matched, panel.data), first
