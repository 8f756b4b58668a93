"""Adaptive subtraction for a model that has the right times and wavelet, but not amplitudes.

That is what the internal-multiple attenuator predicts: each event is too weak by its own factor.
Internal multiples are also weak beside the primaries among them, which free filters would fit.
Here the model may change only in gain and a little in time, and only where it explains the data.
"""

import numpy as np
from scipy.ndimage import uniform_filter

from seisproc.gather import Array, Gather, Water
from seisproc.methods.band import measure_band
from seisproc.methods.subtraction.adaptive import along_the_spread, laid_out

# Windows are triangles that reach this many periods and wavelengths either way.
PERIODS, WAVELENGTHS = 0.4, 0.6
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
    size, model_size = float(abs(gather.traces).max(initial=0)), float(abs(model).max(initial=0))
    if not (size and model_size):
        return np.zeros_like(gather.traces)
    period = measure_band(gather.traces, gather.interval).period
    rows, distance = along_the_spread(gather.geometry)
    data, model = (laid_out(x, rows) for x in (gather.traces / size, model / model_size))
    samples, traces = period / gather.interval, water.velocity * period / (distance or np.inf)
    reach = WAVELENGTHS * traces, max(PERIODS * samples, 2)
    window = tuple(2 * int(n / 2) + 1 for n in reach)

    def mean(values: Array) -> Array:
        return uniform_filter(uniform_filter(values, window), window)

    model *= _overall_scale(data, model, usual_scale * model_size / size, samples)
    turned = np.gradient(model, axis=1) * np.float32(samples / (2 * np.pi))
    strength = mean(model**2 + turned**2) / 2
    strength += 1e-4 * strength.mean() + 1e-30
    matched = model
    for _ in range(REWEIGHTINGS):
        misfit = mean((data - matched) ** 2) / strength
        weight = EXPECTED_MISFIT / (EXPECTED_MISFIT + misfit) ** 2 / strength
        gain, turn = (
            mean(weight * part * (data - model)) / (mean(weight * part**2) + damping)
            for part, damping in zip((model, turned), DAMPING, strict=True)
        )
        matched = np.clip(1 + gain, *GAINS) * model + np.clip(turn, -TURN, TURN) * turned
    return size * matched[rows]


def _overall_scale(data: Array, model: Array, usual: float, period: float) -> float:
    """The factor that quietens most pieces of trace, judged in dB so that none can dominate."""
    starts = np.arange(0, data.shape[1], max(round(2 * period), 4))
    energy, cross, strength = (
        np.add.reduceat(a * b, starts, axis=1, dtype=float)
        for a, b in ((data, data), (data, model), (model, model))
    )
    importance = np.sqrt(strength) * (1 + np.arange(len(starts)))
    largest = np.sqrt(energy.sum() / strength.sum())
    scales = np.append(usual, largest * np.logspace(-DECADES, 0, DECADES * TRIALS + 1))
    floor = EXPECTED_MISFIT * energy + 1e-12 * energy.max()
    left = [
        np.vdot(importance, np.log(energy - 2 * a * cross + a**2 * strength + floor))
        for a in scales
    ]
    left[0] -= CONVINCING * importance.sum()
    return float(scales[np.argmin(left)])
