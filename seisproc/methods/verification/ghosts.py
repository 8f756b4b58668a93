"""Checking a deghosting: primaries with their ghosts, its rightful gain, and the notches left."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from seisproc.gather import Array, Gather, Water
from seisproc.methods.deghosting.notches import vertical_spectrum
from seisproc.methods.prepare.band import measure_band
from seisproc.methods.verification.measures import notch_depth
from seisproc.methods.verification.planting import Primaries, marine_velocity
from seisproc.methods.verification.trial import Planted, trial
from seisproc.methods.verification.verdict import SETTINGS, Finding


@dataclass(frozen=True)
class GhostCheck:
    """A gather of pressure at its true depths, where 0 is unknown.

    Attributes:
        sides: Whose ghosts were to be removed: "source", "receiver" or both.
        has_pair: Vz or a second cable removes the receiver's ghost, whatever its depth.
        reflectivity: The size of the sea surface's reflection coefficient.
    """

    gather: Gather
    sides: tuple[str, ...]
    has_pair: bool
    water: Water
    reflectivity: float = 1.0

    def verify(
        self,
        after: Array,
        rerun: Callable[[Array, Array], Array],
        over_under: Gather | None = None,
        datum: float | None = None,
    ) -> Finding:
        """`rerun` deghosts again, with traces added to the pressure and to the second sensor."""

        def repeat(primaries: Primaries) -> Planted:
            recorded = self.pressure(primaries)
            if over_under:
                second = self.pressure(primaries, over_under.geometry.receiver_depth)
            else:
                second = self.vz(primaries) if self.has_pair else np.zeros(1, np.float32)
            output = rerun(recorded, second)
            return Planted(recorded, self.wanted(primaries, datum), output)

        velocity = marine_velocity(self.gather, self.water)
        return trial(self.finding(after), self.gather, after, velocity, repeat, self._power_gain())

    def pressure(self, primaries: Primaries, depths: Array | None = None) -> Array:
        """What hydrophones record of these primaries, on this cable or at other depths."""
        depths = self._depths("receiver") if depths is None else depths
        return self._heard(primaries, depths, dict.fromkeys((*self.sides, "receiver"), -1))

    def vz(self, primaries: Primaries) -> Array:
        """What geophones record of them, in m/s. The ghost goes down, so it keeps its sign."""
        polarities = dict.fromkeys(self.sides, -1) | {"receiver": 1}
        return self._heard(primaries, self._depths("receiver"), polarities, vz=True)

    def wanted(self, primaries: Primaries, datum: float | None = None) -> Array:
        """What a correct deghosting leaves of them, on the cable or at a datum."""
        depths = self._depths("receiver") if datum is None else np.full(len(self.gather), datum)
        return self._heard(primaries, depths, {} if "receiver" in self.sides else {"receiver": -1})

    def _power_gain(self) -> Array:
        """(traces, samples): by how much undoing the ghosts may raise the power.

        A ghost cancels what is long beside its delay: the low end of the band, and grazing waves.
        """
        gather, velocity = self.gather, self.water.velocity
        band = measure_band(gather.traces, gather.interval)
        low = band.quantile(0.1)
        # A pulse lasts for some periods after the arrival time that its angle belongs to.
        reach = velocity * np.maximum(gather.times - 3 * band.period, gather.interval)
        sines = np.minimum(abs(gather.geometry.offset)[:, None] / reach, 0.95)
        gain = np.ones(gather.traces.shape)
        for side in self.sides:
            depths = self._depths(side)[:, None]
            phase = 2 * np.pi * low * depths * np.sqrt(1 - sines**2) / velocity
            gain /= np.where(depths > 0, np.clip(2 * phase, 0.1, 1), 1) ** 2
        return gain.astype(np.float32)

    def finding(self, after: Array) -> Finding:
        """How far the ghosts' first notches were filled, and whether a ghost was left."""
        needed = [side for side in self.sides if side == "source" or not self.has_pair]
        if left := [f"{side}'s" for side in needed if not self._depths(side).any()]:
            ghosts = "ghosts were" if left[1:] else "ghost was"
            return Finding(
                shortfall=f"the {' and '.join(left)} {ghosts} left in, for want of a depth"
            )
        was, now = (
            vertical_spectrum(self.gather.with_traces(traces), self.water)
            for traces in (self.gather.traces, after)
        )
        drops, near = [], np.argmin(abs(self.gather.geometry.offset))
        for depth in filter(None, (self._depths(side)[near] for side in self.sides)):
            notch = self.water.velocity / (2 * depth)
            before, remaining = notch_depth(*was, notch), notch_depth(*now, notch)
            if before is None or remaining is None:
                continue
            if abs(remaining) > max(SETTINGS.ripple, before / 2):
                shape = f"a {'notch' if remaining > 0 else 'peak'} of {abs(remaining):.0f} dB"
                shortfall = f"the spectrum is left with {shape} at the ghost's {notch:.0f} Hz"
                return Finding(drop=before - abs(remaining), shortfall=shortfall)
            if before > SETTINGS.ripple:
                drops.append(before - abs(remaining))
        return Finding(drop=max(drops, default=None))

    def _depths(self, side: str) -> Array:
        return np.asarray(getattr(self.gather.geometry, f"{side}_depth"))

    def _heard(
        self, primaries: Primaries, depths: Array, polarities: dict[str, int], vz: bool = False
    ) -> Array:
        """Traces at these depths, with the ghost of each side in `polarities` that has a depth."""
        slowness = np.sqrt(np.maximum(self.water.velocity**-2 - primaries.slopes**2, 0))
        times = [primaries.times - depths[:, None] * slowness]
        sizes = [primaries.amplitudes * (-slowness / self.water.density if vz else 1)]
        for side, polarity in polarities.items():
            below = (depths if side == "receiver" else self._depths(side))[:, None]
            times += [time + 2 * below * slowness for time in times]
            sizes += [size * polarity * self.reflectivity * (below > 0) for size in sizes]
        return replace(primaries, times=np.hstack(times), amplitudes=np.hstack(sizes)).traces()
