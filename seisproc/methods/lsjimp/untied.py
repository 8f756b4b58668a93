"""The part of the peglegs that departs from the image (Brown (2004), 2.1.4 and 2.1.6).

Over rough or broken generators, rays do not give the multiples' waveform. What the tied peglegs
leave is then fitted, by least squares, with beams of two kinds: primaries and multiples. The
multiples' prior has its mean and its variance from the sum over bounces. That of the primaries is
greatest at their own dip. So the thesis's crosstalk weights act by dip as well as by place.
"""

import numpy as np

from seisproc.gather import Array, Water
from seisproc.methods.cmp.beams import Beams
from seisproc.methods.cmp.radon_transform import RadonSettings
from seisproc.methods.lsjimp.fitting import JointFit
from seisproc.methods.radon import FEWEST_OFFSETS, fit_radon
from seisproc.numerics.division import power_of
from seisproc.numerics.selection import count_distances
from seisproc.numerics.smoothing import triangle_mean
from seisproc.numerics.taper import ramp

# A gather in which a smaller fraction of the samples stands out is not worth the work.
LEAST_FRACTION = 0.05


class Leftover:
    """What a fit's tied peglegs leave of its data, as (traces, samples).

    Attributes:
        late: Weights that rise with the seabed's first multiple.
        unflat: The same, but only where more than noise and flat primaries is left.
    """

    def __init__(self, fit: JointFit) -> None:
        self.fit, self.gather, self.seabed = fit, fit.space.gather, fit.seabed
        self.traces = (fit.residual + fit.primaries()) * fit.recorded
        self.water = Water(float(fit.picks.velocity(self.seabed.peak)))
        crossing = abs(fit.spread.offsets)[:, None] / self.water.velocity
        onset = np.hypot(self.seabed.peak + self.seabed.time, crossing)
        self.late = ramp((self.gather.times - onset) / fit.space.period + 1) * fit.recorded
        noise = fit.settings.noise_cut * fit.noise(fit.local_power(fit.residual))
        excess = fit.broad_power(self.traces - fit.flat_primaries()) / noise
        self.unflat = self.late * ramp(excess - 1)

    def stands_out(self) -> bool:
        """Whether enough is left, on enough offsets, to look for more multiples."""
        offsets = count_distances(self.gather.geometry.offset[self.gather.geometry.live])
        return offsets >= FEWEST_OFFSETS and self.unflat.sum() > LEAST_FRACTION * self.late.sum()

    def untied(self, predicted: Array) -> Array:
        """The multiples like those `predicted`."""
        fit, size, period = self.fit, self.fit.settings.beam_window, self.fit.space.period
        start = 2 * self.seabed.time - size[1] * period
        beams = Beams(self.gather, fit.direct.time[0], period, size, start)
        gain = np.maximum(self.gather.times, self.seabed.time).astype(np.float32)
        # The prediction repeats the tied peglegs, so they are scaled with it.
        data, stack, *models = (
            beams.spectra(traces * gain * fit.recorded)
            for traces in (self.traces, fit.flat_primaries(1), predicted, fit.data - self.traces)
        )
        begun = abs(beams.mean(self.late))[..., None] + np.float32(1e-4)
        sharp = beams.sharpened(2, data, *models)
        mean = self._prior_mean(sharp, begun)
        left = data - beams.spectra_of(mean)
        observed = self._power(sharp[0] - mean, left)
        expected = self._power(beams.sharpened(1, models[0])[0], models[0])
        stacked = power_of(stack).sum(axis=1).mean(axis=2, keepdims=True)
        multiples, primaries = self._prior_variances(beams, observed, expected, stacked, begun)
        departure = multiples[:, None] * beams.duals(multiples + primaries, left)[0]
        return beams.traces(beams.spectra_of(mean + departure)) * self.unflat / gain

    def slow_events(self, untied: Array, settings: RadonSettings) -> Array:
        """Those that `fit_radon` finds once the `untied` peglegs are gone, whatever made them."""
        live, slow = self.gather.geometry.live, np.zeros_like(self.traces)
        left, first = self.gather.with_traces(self.traces - untied)[live], 2 * self.seabed.time
        velocity = self.fit.picks.velocity
        found = fit_radon(left, velocity, water=self.water, first_multiple=first, settings=settings)
        slow[live] = found.multiples if found else 0
        return slow * self.unflat

    def _prior_mean(self, beams: Array, begun: Array) -> Array:
        """The models' beams, each times a complex factor that is smooth in time and dip.

        The data's come first. Strong and weak beams count alike, so no primary can lead the fit.
        """
        settings = self.fit.settings
        power = abs(triangle_mean(power_of(beams[0]).sum(axis=1), settings.dip_blur))
        weights = begun / (power + 0.02 * power.mean(axis=2, keepdims=True) + 1e-6 * power.mean())
        products = np.einsum("iwftd,jwftd->ijwtd", beams[1:].conj(), beams) * weights
        products = np.moveaxis(triangle_mean(products, *settings.match_window), (0, 1), (-2, -1))
        size = abs(np.trace(products[..., 1:], axis1=-2, axis2=-1))[..., None, None]
        damping = (0.01 * size + 1e-3 * size.mean() + 1e-20) * np.eye(len(beams) - 1, dtype="f4")
        factors = np.linalg.solve(products[..., 1:] + damping, products[..., :1])[..., 0]
        return np.einsum("wtdi,iwftd->wftd", factors, beams[1:])

    def _power(self, beams: Array, spectra: Array) -> Array:
        """The power of each window's `spectra`, divided among the dips as that of its beams is."""
        power = abs(triangle_mean(power_of(beams).sum(axis=1), self.fit.settings.dip_blur))
        total = power_of(spectra).sum(axis=1).mean(axis=2, keepdims=True)
        power *= total / (power.sum(axis=2, keepdims=True) + 1e-30)
        return power + 1e-6 * power.mean() + 1e-20

    def _prior_variances(
        self, beams: Beams, observed: Array, expected: Array, stacked: Array, begun: Array
    ) -> tuple[Array, Array]:
        """Of the multiples' departure, and of the rest.

        The `observed` power is shared by multiples like those `expected`, by primaries and by
        noise. Their levels vary slowly with time, and are found by expectation-maximisation.
        The power that has `stacked` in the image is primaries, even where they are sparse.
        """
        settings, total = self.fit.settings, observed.sum(axis=2, keepdims=True)
        usual = np.median(total[begun > begun.max() / 2])
        weights = begun * np.minimum(total / (1e-3 * usual), 1)  # Mutes say nothing of the levels.

        def smooth(values: Array) -> Array:
            sums = values.sum(axis=2, keepdims=True) * weights
            return abs(triangle_mean(sums, settings.level_window, 1)) + 1e-7 * sums.mean()

        def flat(width: float) -> Array:
            shape = np.exp(-((beams.dips / beams.resolution / width) ** 2) / 2, dtype=np.float32)
            return shape / shape.sum()

        # A tenth of the multiples may be at dips that were not predicted.
        expected = (expected + 0.1 * expected.mean(axis=2, keepdims=True)) * begun
        level = np.exp(triangle_mean(np.log(total + 1e-3 * usual), settings.level_window, 1))
        noise = np.full_like(observed, 0.03 / len(beams.dips))
        parts = [expected * smooth(total) / smooth(expected), level * flat(1), level * noise]
        for _ in range(settings.iterations[2]):
            whole = np.sum(parts, axis=0)
            parts = [v * smooth(v / whole * (observed / whole)) / smooth(v / whole) for v in parts]
        # The better the rays fit, the more of what is left is primaries.
        caution, narrow = settings.caution / self.fit.tie, flat(1 / 3)
        odds = caution * (parts[1] + parts[2] + stacked * narrow) / parts[0]
        # A flat primary of the usual power may lie under any multiple.
        hidden = (usual + caution * stacked) * narrow
        return observed / (1 + odds), observed * odds / (1 + odds) + hidden
