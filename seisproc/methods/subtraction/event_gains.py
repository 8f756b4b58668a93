"""A gain for each event, where a model's errors are known not to recur.

The attenuator predicts each internal multiple too weak by its own generator's transmission, so
no other event can tell its gain. It is fitted on the event itself, and only where the model
already explains most of the data: elsewhere a primary is present, and the gain is left alone.
"""

from seisproc.gather import Array
from seisproc.methods.subtraction.panel import Panel
from seisproc.numerics.envelope import analytic
from seisproc.numerics.smoothing import triangle_mean

REWEIGHTINGS = 3


def scale_events(panel: Panel, model: Array) -> Array:
    """The model, laid out as the panel's data, with a local gain."""
    if not model.any():
        return model

    def mean(values: Array) -> Array:
        return triangle_mean(values, panel.wavelength, panel.period)

    variance = panel.settings.gain_variance
    strength = mean(abs(analytic(model)) ** 2) / 2
    strength += panel.settings.negligible**1.5 * strength.mean() + 1e-30
    matched, residual = model, panel.data - model
    for _ in range(REWEIGHTINGS):
        misfit = variance + mean((panel.data - matched) ** 2) / strength
        # The misfit counts twice: as noise, and as the odds that a primary is there.
        weight = variance**0.5 * (1 / misfit) ** 2 / strength
        matched = model + model * mean(weight * model * residual) / (mean(weight * model**2) + 1)
    return matched
