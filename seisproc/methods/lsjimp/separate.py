"""The final inversion, with an image for each mode and the three regularisers (equation 2.12)."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from seisproc.gather import Array
from seisproc.methods.lsjimp.fitting import Fit, data_weights
from seisproc.methods.lsjimp.inversion import JointImages

# Offsets in each image. Amplitudes are linear between them.
NODES = 12
# The weights of the data and of crosstalk are renewed for each pass.
PASSES, STEPS = 2, 6
# By what share a reflection's amplitude is expected to bend away from a line, over the spread.
BEND = 0.3
# The least and most by which a pegleg's image is expected to differ from the primaries'.
TIGHTEST, LOOSEST = 0.01, 0.5
# Power below this many times the noise's is taken for noise, and damped to this share of it.
NOISE_CUT, NOISE_FLOOR = 2.0, 0.02


@dataclass(frozen=True)
class Parts:
    """The modelled data (traces, samples), and the images and crosstalk weights (nodes, columns)."""

    primaries: Array
    multiples: Array
    images: Array
    crosstalk: Array
    tie: float
    misfits: list[float]


def separate(fit: Fit) -> Parts:
    """Free the fitted image to vary with offset, and from mode to mode."""
    frame, panels, model = fit.frame, fit.frame.panels, fit.model
    operator = model.operator(model.amplitude, NODES)
    noise, tie = 1 / fit.inversion().precision, _tie(fit)
    power = np.maximum(frame.power(fit.image) - NOISE_CUT * noise, NOISE_FLOOR * noise)
    variance = power[panels.sample].astype(np.float32)
    variance[panels.primaries.stop :] *= tie**2
    # Second differences of this variance add up to a sag of BEND at the middle of the spread.
    smoothing = NODES**3 / (48 * BEND**2 * variance)

    unknowns = np.zeros(operator.image_shape, np.float32)
    unknowns[:, panels.primaries] = _with_avo(fit)
    images, residual, misfits = panels.add_primaries(unknowns), fit.residual, []
    for _ in range(PASSES):
        weights = data_weights(frame, residual)
        coverage = operator.coverage(weights)
        fold = coverage[0] + coverage[1] + np.roll(coverage[1], 1, axis=0)
        # Equation 2.10: what the other modes, as now modelled, put into each image.
        foreign = operator.adjoint(weights * (fit.data - residual)) - fold * images
        foreign /= fold + 1e-3 * fold.max(axis=0) + 1e-30
        # They are modelled to within `tie`, and the rest must not pass for this mode's signal.
        leak = tie**2 * frame.power(foreign)
        crosstalk = (leak / variance).astype(np.float32)
        damping = 1 / (NODES * variance) + crosstalk * np.minimum(fold, 1 / (leak + 1e-30)) * XT
        inversion = JointImages(operator, panels, weights, damping.astype(np.float32), smoothing)
        unknowns, residual, more = inversion.solve(fit.data, unknowns, STEPS)
        images, misfits = panels.add_primaries(unknowns), misfits + more
    multiples = operator.forward(images * (np.arange(images.shape[1]) >= panels.primaries.stop))
    primaries = fit.data - residual - multiples
    return Parts(primaries, multiples, images, crosstalk / (1 + crosstalk), tie, misfits)


XT = 1


def _tie(fit: Fit) -> float:
    """By what share the single image misses the multiples: how the misfit grows with them."""
    multiples, window = fit.multiples(), fit.frame.in_samples(2)
    primaries = fit.data - fit.residual - multiples
    misfit, power, rival = (
        uniform_filter1d(v**2, window) for v in (fit.residual, multiples, primaries)
    )
    used = (power > rival) & fit.frame.recorded
    if used.sum() < window:
        return TIGHTEST
    excess = power[used] - power[used].mean()
    slope = np.vdot(excess, misfit[used]) / (np.vdot(excess, excess) + 1e-30)
    return float(np.sqrt(np.clip(slope, TIGHTEST**2, LOOSEST**2)))


def _with_avo(fit: Fit) -> Array:
    """(NODES, samples): the single image, scaled at each offset as its reflectors are."""
    model, offsets = fit.model, abs(fit.frame.spread.offsets)
    nodes, order = np.linspace(0, offsets.max(), NODES), np.argsort(offsets)
    avo = [
        np.interp(nodes, offsets[order], row[order]) for row in model.avo[model.events.mode == 0]
    ]
    rows = np.arange(len(avo))
    return fit.image * np.array([np.interp(model.level, rows, at) for at in np.transpose(avo)])
