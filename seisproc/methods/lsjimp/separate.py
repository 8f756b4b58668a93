"""The final inversion, with an image for each mode and the three regularisers (equation 2.12)."""

import numpy as np

from seisproc.gather import Array
from seisproc.methods.lsjimp.fitting import JointFit, data_weights
from seisproc.methods.lsjimp.inversion import TINY, JointImages, conjugate_gradients
from seisproc.numerics.smoothing import running_mean

# In the first pass a large misfit may be signal that one image could not fit, so no datum's
# weight is less than this fraction of the greatest.
FIRST_PASS_FLOOR = 0.25
# An image that shows only noise is damped to this fraction of the noise's power.
NOISE_FLOOR = 0.02


class SeparateImages:
    """The fitted image, freed to vary with offset and from mode to mode.

    Attributes:
        primaries, multiples: (traces, samples), as the images model them.
        images, crosstalk: (nodes, columns): the images, and crosstalk's fraction of their damping.
    """

    def __init__(self, fit: JointFit) -> None:
        frame, panels = self.frame, self.panels = fit.frame, fit.panels
        self.tie, self.misfits = _tie(fit), list(fit.misfits)
        operator = self.operator = fit.model.operator(fit.model.amplitude, frame.settings.nodes)
        unknowns = np.zeros(operator.image_shape, np.float32)
        unknowns[:, panels.primaries] = _with_avo(fit)
        residual = fit.data - operator.forward(panels.add_primaries(unknowns))
        passes, steps = frame.settings.iterations
        for number in range(passes):
            weights = data_weights(frame, residual)
            if number == 0:
                weights = np.maximum(weights, FIRST_PASS_FLOOR * weights.max()) * frame.recorded
            inversion, self.crosstalk = self._regularised(weights, unknowns, residual)
            unknowns, residual, misfits = conjugate_gradients(inversion, fit.data, unknowns, steps)
            self.misfits += misfits
        self.images = panels.add_primaries(unknowns)
        pegleg = np.arange(unknowns.shape[1]) >= panels.primaries.stop
        self.multiples = operator.forward(self.images * pegleg)
        self.primaries = fit.data - residual - self.multiples
        self.images[pegleg & (inversion.coverage[0] == 0)] = 0

    def _regularised(
        self, weights: Array, unknowns: Array, residual: Array
    ) -> tuple[JointImages, Array]:
        """The inversion whose weights suit the present images, and its crosstalk weights."""
        frame, panels, operator, tie = self.frame, self.panels, self.operator, self.tie
        coverage = operator.coverage(weights)
        fold = coverage[0] + coverage[1] + np.roll(coverage[1], 1, axis=0)
        missed = operator.adjoint(weights * residual)
        flat, scatter = self._signal_power(unknowns, missed, fold)
        pegleg = slice(panels.primaries.stop, None)
        flat[pegleg] += tie**2 * (flat + scatter)[panels.sample[pegleg]]
        variance = flat + scatter
        nodes, (bend, unflat_bend) = frame.settings.nodes, frame.settings.bend
        sag2 = bend**2 * flat + (unflat_bend * scatter) ** 2 / variance
        # Second differences of this weight add up to that sag at the middle of the spread.
        smoothing = nodes**3 / (48 * sag2)

        # Equation 2.10: what the other modes, as now modelled, put into each image.
        modelled = operator.adjoint(weights * frame.gather.traces) - missed
        foreign = modelled - fold * panels.add_primaries(unknowns)
        # They are modelled to within `tie`, and their error must not pass for this mode's signal.
        leak = tie**2 * frame.power(foreign / np.sqrt(fold + 1e-9 * fold.max() + TINY))
        crosstalk = np.minimum(frame.settings.leakage * leak, 1) / variance
        damping = 1 / (nodes * variance) + crosstalk
        penalties = damping.astype(np.float32), smoothing.astype(np.float32)
        inversion = JointImages(operator, panels, weights, coverage, *penalties)
        return inversion, crosstalk / damping

    def _signal_power(self, unknowns: Array, missed: Array, fold: Array) -> tuple[Array, Array]:
        """By column, the power of the unknowns' mean over offset, and of their scatter about it.

        Both include what the images have `missed` so far, and leave out what noise would give. So a
        pegleg's image may depart from the primaries' where the data show a flat event. It has no
        scatter: what is not flat in it is crosstalk.
        """
        frame, panels = self.frame, self.panels
        missed, fold = panels.add_peglegs(missed), panels.add_peglegs(fold)
        fold += 1e-6 * fold.max() + TINY
        undamped, noise = unknowns + missed / fold, 1 / fold.sum(axis=0)
        mean = np.sum(fold * undamped, axis=0) * noise
        flat = np.maximum(frame.power(mean / np.sqrt(noise)) - frame.settings.noise_cut, 0)
        own, scatter = panels.primaries, np.zeros_like(flat)
        flat[own] = np.maximum(flat[own], NOISE_FLOOR)
        unflat = (np.sqrt(fold) * (undamped - mean))[:, own]
        scatter[own] = frame.power(unflat).sum(axis=0) - frame.settings.noise_cut * len(unknowns)
        return flat * noise, np.maximum(scatter, 0) * noise


def _tie(fit: JointFit) -> float:
    """By what fraction the single image misses the multiples: how the misfit grows with them."""
    multiples, window = fit.multiples(), fit.frame.in_samples(2)
    primaries = fit.data - fit.residual - multiples
    misfit, power, rival = (
        running_mean(v**2, window) for v in (fit.residual, multiples, primaries)
    )
    used = (power > rival) & fit.frame.recorded
    tightest, loosest = fit.settings.tie
    if used.sum() < window:
        return tightest
    excess = power[used] - power[used].mean()
    slope = np.vdot(excess, misfit[used]) / (np.vdot(excess, excess) + 1e-30)
    return float(np.sqrt(np.clip(slope, tightest**2, loosest**2)))


def _with_avo(fit: JointFit) -> Array:
    """(nodes, samples): the single image, scaled at each offset as its reflectors are."""
    model, offsets = fit.model, abs(fit.frame.spread.offsets)
    nodes, order = np.linspace(0, offsets.max(), fit.settings.nodes), np.argsort(offsets)
    primaries = model.avo[model.events.mode == 0][:, order]
    by_node = np.transpose([np.interp(nodes, offsets[order], avo) for avo in primaries])
    rows = np.arange(len(primaries))
    return fit.image * np.array([np.interp(model.level, rows, avo) for avo in by_node])
