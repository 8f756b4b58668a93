"""Adaptive subtraction for a model that has the right times and wavelet, but not amplitudes.

That is what the internal-multiple attenuator predicts: each event is too weak by its own factor.
Internal multiples are also weak beside the primaries among them, which free filters would fit.
Here the model may change only in gain and a little in time, and only where it explains the data.
"""

import numpy as np

from seisproc.gather import Array, Gather, Water
from seisproc.methods.subtraction.panel import Panel, importance
from seisproc.numerics.smoothing import triangle_mean

# Windows are triangles this many periods long and wavelengths wide.
PERIODS, WAVELENGTHS = 0.8, 1.2
# The misfit, over the model's energy, above which a window probably holds a primary.
EXPECTED_MISFIT = 0.1
# The weight of leaving the gain and the time alone, against about 10 for a clear window.
DAMPING = (0.3, 1.0)
# The least and greatest local gain, and the greatest shift, in radians at the dominant frequency.
GAINS, TURN = (0.3, 1.7), 0.5
REWEIGHTINGS = 3
# Overall scales tried: this many in each decade, for this many decades under the largest possible.
TRIALS, DECADES = 24, 4
# The attenuator of true-amplitude data is too weak by about this factor. Least energy is easily
# misled, so another scale must leave the typical piece of trace this many nepers quieter.
USUAL_SCALE, CONVINCING = 1.2, 0.4


def match_amplitudes(
    gather: Gather, model: Array, *, water: Water = Water(), usual_scale: float = USUAL_SCALE
) -> Array:
    """The model (traces, samples), scaled locally to fit the multiples in one gather; subtract it.

    It suits internal multiples, among which the filters of `match_model` would fit primaries.

    Args:
        model: (traces, samples), with the multiples' times and wavelet, best in the gather's units.
        water: Its velocity sets the width of the windows.
        usual_scale: The factor that the model is expected to need: 1 if it has true amplitudes.
    """
    panel = Panel.of(gather, model, water)
    data, model, period = panel.data, panel.model, panel.period
    if not (data.any() and model.any() and gather.samples > 1):
        return np.zeros_like(gather.traces)

    def mean(values: Array) -> Array:
        return triangle_mean(values, WAVELENGTHS * panel.wavelength, max(PERIODS * period, 4))

    model = model * _overall_scale(data, model, usual_scale * panel.own_gain, period)
    turned = np.gradient(model, axis=1) * np.float32(period / (2 * np.pi))
    strength = mean(model**2 + turned**2) / 2
    strength += 1e-4 * strength.mean() + 1e-30
    matched = model
    for _ in range(REWEIGHTINGS):
        misfit = mean((data - matched) ** 2) / strength
        weight = EXPECTED_MISFIT * (1 / (EXPECTED_MISFIT + misfit)) ** 2 / strength
        gain, turn = (
            mean(weight * part * (data - model)) / (mean(weight * part**2) + damping)
            for part, damping in zip((model, turned), DAMPING, strict=True)
        )
        matched = np.clip(1 + gain, *GAINS) * model + np.clip(turn, -TURN, TURN) * turned
    return panel.restore(matched)


def _overall_scale(data: Array, model: Array, usual: float, period: float) -> float:
    """The factor that quietens most pieces of trace, judged in dB so that none can dominate."""
    starts = np.arange(0, data.shape[1], max(round(2 * period), 4))
    energy, cross, strength = (
        np.add.reduceat(a * b, starts, axis=1, dtype=float)
        for a, b in ((data, data), (data, model), (model, model))
    )
    weights = importance(strength)
    largest = np.sqrt(energy.sum() / strength.sum())
    scales = np.append(usual, largest * np.logspace(-DECADES, 0, DECADES * TRIALS + 1))
    floor = EXPECTED_MISFIT * energy + 1e-12 * energy.max()
    left = [
        np.vdot(weights, np.log(energy - 2 * a * cross + a**2 * strength + floor)) for a in scales
    ]
    left[0] -= CONVINCING * weights.sum()
    return float(scales[np.argmin(left)])
