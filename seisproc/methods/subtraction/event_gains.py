"""A gain for each event, where a model's errors are known not to recur.

The attenuator predicts each internal multiple too weak by its own generator's transmission, so
no other event can tell its gain. It is fitted on the event itself, and only where the model
already explains most of the data: elsewhere a primary is present, and the gain is left alone.
"""

from seisproc.gather import Array
from seisproc.methods.subtraction.panel import NEGLIGIBLE, Panel
from seisproc.numerics.envelope import analytic
from seisproc.numerics.smoothing import triangle_mean

# Windows are triangles this many periods long and wavelengths wide.
PERIODS, WAVELENGTHS = 1.0, 1.5
# Transmission through a reflector of 0.4 leaves 0.84, and two of them 0.7: a spread of 20 %.
GAIN_VARIANCE = 0.04
# Phase has no physical reason to be wrong, so it is held this much more firmly.
PHASE_DAMPING = 3.0
# The squared misfit, over the model's energy, at which a window is as likely to hold a primary.
CLEAR_MISFIT = 0.2
REWEIGHTINGS = 3


def scale_events(panel: Panel, model: Array) -> Array:
    """The model, laid out as the panel's data, with a local gain and a slight turn of phase."""
    if not model.any():
        return model

    def mean(values: Array) -> Array:
        return triangle_mean(values, WAVELENGTHS * panel.wavelength, max(PERIODS * panel.period, 4))

    turned = analytic(model).imag
    strength = mean(model**2 + turned**2) / 2
    strength += NEGLIGIBLE * strength.mean() / 10 + 1e-30
    matched, residual = model, panel.data - model
    for _ in range(REWEIGHTINGS):
        misfit = GAIN_VARIANCE + mean((panel.data - matched) ** 2) / strength
        weight = CLEAR_MISFIT * (1 / misfit) ** 2 / strength
        matched = model + sum(
            part * mean(weight * part * residual) / (mean(weight * part**2) + damping)
            for part, damping in ((model, 1.0), (turned, PHASE_DAMPING))
        )
    return matched
