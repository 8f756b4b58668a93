"""The part of the peglegs that departs from the image (Brown (2004), 2.1.4 and 2.1.6).

Over rough or broken generators, rays do not give the multiples' waveform. The sum over bounces
gives more of it, and is matched to what the tied peglegs leave. The rest is split into beams. A
beam goes to the multiples if they are predicted to be about as strong at its place and dip, and it
is stronger than primaries of that dip usually are.
"""

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Water
from seisproc.methods.cmp.beams import Beams, beam_windows
from seisproc.methods.cmp.radon_transform import RadonSettings
from seisproc.methods.lsjimp.fitting import JointFit
from seisproc.methods.lsjimp.inversion import envelope_power
from seisproc.methods.radon import FEWEST_OFFSETS, fit_radon
from seisproc.methods.subtraction.adaptive import match_model
from seisproc.numerics.selection import count_distances
from seisproc.numerics.smoothing import triangle_mean
from seisproc.numerics.taper import ramp

# The primaries' usual power is the median over this many beam windows either side.
LEVEL_WINDOWS = 15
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

    def slow_events(self, settings: RadonSettings) -> Array:
        """Those that `fit_radon` finds, whatever made them."""
        live, slow = self.gather.geometry.live, np.zeros_like(self.traces)
        left, first = self.gather.with_traces(self.traces)[live], 2 * self.seabed.time
        velocity = self.fit.picks.velocity
        found = fit_radon(left, velocity, water=self.water, first_multiple=first, settings=settings)
        slow[live] = found.multiples if found else 0
        return slow * self.unflat

    def untied(self, slow: Array, predicted: Array) -> Array:
        """The multiples like those `predicted`, once the `slow` events are gone."""
        fit, live, left = self.fit, self.gather.geometry.live, self.traces - slow
        # The prediction repeats the tied peglegs, so they are matched with it.
        models = [(model * fit.recorded)[live] for model in (predicted, fit.data - self.traces)]
        gather, matched = self.gather.with_traces(left)[live], np.zeros_like(left)
        with notes.collect():  # A poor fit is usual here, for the best of the multiples have gone.
            matched[live] = match_model(
                gather, models, water=self.water, period=fit.space.period, on_time=True
            )
        # The better the rays fit, the more of what is left is primaries.
        matched *= self.unflat * fit.tie**2
        gain = np.maximum(self.gather.times, self.seabed.time).astype(np.float32)
        return matched + self._beams((left - matched) * gain, predicted * gain) * self.late / gain

    def _beams(self, left: Array, predicted: Array) -> Array:
        fit, settings = self.fit, self.fit.settings
        curves = fit.direct.time[0]
        windows = beam_windows(self.gather, curves, fit.space.period, *settings.beam_window)
        observed, expected, begun, unflat = (
            np.array([window.mean(values) for window in windows])[..., None]
            for values in (envelope_power(left), envelope_power(predicted), self.late, self.unflat)
        )
        level = np.zeros_like(observed[0])
        for i in range(len(level)):
            around = np.s_[:, max(i - LEVEL_WINDOWS, 0) : i + LEVEL_WINDOWS + 1]
            level[i] = np.median(np.append(observed[around][begun[around] > 0.5], 0))
        explained = (
            fit.tie**2 * expected / (np.maximum(observed, settings.primary_excess * level) + 1e-20)
        )

        found, cover = np.zeros_like(left), np.zeros((len(left), 1), np.float32)
        for i, window in enumerate(windows):
            cover[window.rows] += window.taper
            if (used := unflat[i, :, 0] > 0.25).any():
                beams, like = Beams(window, left, used), Beams(window, predicted, used, 1)
                gains = self._excess(beams, observed[i, used], level[used])
                gains *= self._likelihood(beams, like, explained[i, used])
                found[window.rows] += window.taper * beams.traces(gains)
        return found / np.maximum(cover, 1e-6)

    def _excess(self, beams: Beams, total: Array, level: Array) -> Array:
        """The fraction of each beam that primaries of the usual `level` of power do not explain."""
        settings = self.fit.settings
        flat = np.exp(-((beams.dips / settings.primary_dips) ** 2) / 2)
        usual = settings.primary_excess / self.fit.tie**2 * level * flat / flat.sum()
        # Noise has every dip, and a strong event leaks into them all.
        usual += settings.leakage * (level + total) / len(flat)
        return np.maximum(1 - (usual / (beams.fractions * total + 1e-20)) ** 2, 0)

    def _likelihood(self, beams: Beams, like: Beams, explained: Array) -> Array:
        """1 where the predicted beams, with the fraction `explained` of the power, suffice."""
        settings = self.fit.settings
        # The prediction's dips are rough, so they are compared broadly.
        ours, theirs = (triangle_mean(b.fractions, 9) + 0.3 / len(b.dips) for b in (beams, like))
        slow, (least, most) = (
            ramp(beams.dips / settings.primary_dips - 0.5),
            settings.multiple_excess,
        )
        return ramp(explained * theirs / ours * least * (most / least) ** slow - 0.5)
