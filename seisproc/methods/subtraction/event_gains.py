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
    """The model, laid out as the panel's data, with a local gain and a slight turn of phase."""
    if not model.any():
        return model

    def mean(values: Array) -> Array:
        return triangle_mean(values, panel.wavelength, panel.period)

    variance = panel.settings.gain_variance
    turned = analytic(model).imag
    strength = mean(model**2 + turned**2) / 2
    strength += panel.settings.negligible**1.5 * strength.mean() + 1e-30
    matched, residual = model, panel.data - model
    for _ in range(REWEIGHTINGS):
        misfit = variance + mean((panel.data - matched) ** 2) / strength
        # The misfit counts twice: as noise, and as the odds that a primary is there.
        weight = variance**0.5 * (1 / misfit) ** 2 / strength
        # Phase has no physical reason to be wrong, so it is held more firmly.
        matched = model + sum(
            part * mean(weight * part * residual) / (mean(weight * part**2) + damping)
            for part, damping in ((model, 1.0), (turned, 3.0))
        )
    return matched
