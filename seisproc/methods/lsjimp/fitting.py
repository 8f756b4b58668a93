"""The nonlinear iteration (Brown (2004), 2.1.8): image and generators improve each other."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from seisproc.gather import Array, Gather
from seisproc.methods.cmp.moveout import unmuted
from seisproc.methods.lsjimp.earth import LocalPicks, Pick, Spread
from seisproc.methods.lsjimp.inversion import Flattened, improve_generators, improve_image
from seisproc.methods.lsjimp.operator import Arrivals, ImageSpace
from seisproc.methods.lsjimp.peglegs import Peglegs
from seisproc.methods.lsjimp.rays import Planes, trace_legs
from seisproc.methods.lsjimp.settings import LsjimpSettings
from seisproc.methods.prepare.band import measure_band
from seisproc.numerics.division import power_of
from seisproc.numerics.envelope import analytic, crests, peak_between
from seisproc.numerics.selection import nearest
from seisproc.numerics.smoothing import running_mean

# The image starts this many periods above the first horizon.
HEADROOM = 3
# The tie falls by at most this factor at each solve.
TIGHTENING = 0.55
# This many periods hold several reflections.
BROAD = 12


class JointFit:
    """The image and the generators of one gather, as they are fitted.

    Attributes:
        rows, scale: The gather's rows in order of offset, and its RMS amplitude.
        data: Those rows over that amplitude. All else is in their terms.
        recorded: (traces, samples): False in dead traces and mutes.
        generators: By name, in the order in which they were added.
        tie: By what fraction the peglegs depart from the image, where they are clearest.
        misfits: The residual's energy after each conjugate-gradient step so far.
    """

    def __init__(self, gather: Gather, picks: LocalPicks, settings: LsjimpSettings) -> None:
        self.picks, self.settings, self.rows = picks, settings, nearest(gather.geometry.offset)
        gather = gather[self.rows]
        live = gather.geometry.live
        self.scale = np.float32(np.sqrt(np.mean(np.square(gather.traces[live], dtype=float))))
        gather = gather.with_traces(gather.traces * live[:, None] / self.scale)
        self.data = self.residual = gather.traces
        self.spread, self.recorded = Spread.of(gather.geometry), unmuted(self.data)
        period = measure_band(self.data[live], gather.interval).period
        self.top = min(pick.time for pick in picks.horizons.values())
        first = int(np.searchsorted(gather.times, max(self.top - HEADROOM * period, self.top / 3)))
        terms = int(np.clip(live.sum() // 2, 2, settings.terms[0]))
        self.space = space = ImageSpace(gather, first, period, self.spread.reach, terms)
        targets = Planes.at(space.knots, picks, self.spread.bearing)
        legs = trace_legs(targets, targets, 0, self.spread)
        self.direct = Arrivals(legs.time[:, 0], legs.offset[:, 0], legs.spreading(targets))
        self.image = np.zeros((terms, len(space.times)), np.float32)
        self.grid, self.tie = space.grid(self.image), 1.0
        self.generators: dict[str, Peglegs] = {}
        self.misfits: list[float] = []
        self.solve()

    def primaries(self) -> Array:
        return self.space.model([self.direct], self.grid)

    def flat_primaries(self, terms: int = 0) -> Array:
        """What this many of the image's terms model; by default, those that count as flat."""
        flat = np.arange(self.space.terms)[:, None] < (terms or self.settings.terms[1])
        return self.space.model([self.direct], self.space.grid(self.image * flat))

    def local_power(self, traces: Array) -> Array:
        count, periods = self.settings.misfit_window
        return running_mean(traces**2 * self.recorded, count, periods * self.space.stride).clip(0)

    def broad_power(self, traces: Array) -> Array:
        """The same over several reflections."""
        return running_mean(self.local_power(traces), BROAD * self.space.stride).clip(0)

    def noise(self, power: Array) -> np.float32:
        """The level of the quieter parts of a local power."""
        imaged = np.s_[:, self.space.first :: 7]  # A part is as good, and quicker.
        quiet = np.quantile(np.append(power[imaged][self.recorded[imaged]], 0), 0.25)
        return np.float32(max(quiet, 1e-6))

    def weights(self, power: Array) -> Array:
        """W of equation 2.12, squared: one over the misfit's power, so that bursts count little."""
        return self.recorded / np.maximum(power, self.noise(power))

    def solve(self) -> None:
        """Improve the image, for the generators as they are."""
        modes = self._modes()
        multiples = self.space.model(modes[1:], self.grid)
        unexplained, power = self.data - multiples, self.local_power(multiples)
        misfit = self.local_power(self.residual)
        # A fixed part is taken, so that one sample's crossing the level changes the tie little.
        if (clear := (power > 1e-3 * power.max()) & (np.arange(power.shape[1]) % 5 == 0)).any():
            left = self.local_power(unexplained - self.flat_primaries()) - self.noise(misfit)
            ratio = left[clear].clip(0) / power[clear]
            low = np.quantile(ratio, 0.25, weights=power[clear], method="inverted_cdf")
            # An image that still holds multiples makes them seem well fitted, so it falls slowly.
            self.tie = float(np.clip(np.sqrt(low), self.tie * TIGHTENING, 1))
        # Crosstalk (2.1.6): the peglegs' error must not pass for a primary, nor spoil their own.
        crosstalk = self.settings.repeats[0] * self.tie**2 * power
        weights = self.weights(misfit + crosstalk)
        self.image, self.residual, self.damping, misfits = improve_image(
            self.space, modes, weights, self.image, unexplained - self.primaries(), self.settings
        )
        self.grid, self.misfits = self.space.grid(self.image), self.misfits + misfits

    def detach(self) -> None:
        """Move the image towards the one that fits the primaries alone, as far as rays err.

        The joint image takes part of a weak primary for the pegleg of an earlier one.
        """
        weights = self.weights(self.local_power(self.residual))
        alone = improve_image(
            self.space, [self.direct], weights, self.image, self.residual, self.settings
        )[0]
        self.image = self.image + self.tie * (alone - self.image)
        self.grid = self.space.grid(self.image)
        self.residual = self.data - self.space.model(self._modes(), self.grid)

    def _modes(self) -> list[Arrivals]:
        return [self.direct, *(peglegs.arrivals() for peglegs in self.generators.values())]

    def refine(self) -> None:
        """Improve the generators, and then the image."""
        generators, settings = list(self.generators.values()), self.settings
        misfit = self.local_power(np.hypot(self.residual, settings.ray_error * self.data))
        repeats = 1 + settings.repeats[1] * self.tie**2
        weights, damping = self.weights(misfit) / repeats, self.damping / repeats
        left, error = self.residual + self.primaries(), settings.newton * self.tie
        improve_generators(generators, self._flat, self.grid, left, weights, damping, error)
        self.solve()

    @cached_property
    def _flat(self) -> Flattened:
        return Flattened(self.space, self.direct, self.space.times[0] + self.seabed.time)

    def add_generator(self, name: str, order: int | None) -> None:
        """Model a horizon's peglegs; with no `order`, until they are faint."""
        settings, pick = self.settings, self.picks.horizons[name]
        width = settings.pick_uncertainty if self.generators else settings.seabed_uncertainty
        peak = self.peak_near(pick.time + self.pick_delay, width)
        time = peak - self.pulse_delay if self.generators else pick.time
        if pick.expected:
            time, width = pick.time + pick.expected[0], settings.pick_uncertainty / 2
        # The first order finds the true time, from which all are then traced.
        found = self._peglegs(name, (time, peak), 1, width)
        r = (pick.expected or (0, found.coefficient))[1]
        r = np.clip(abs(r), settings.faint, settings.hardest_seabed)
        order = order or int(np.ceil(np.log(settings.faint) / np.log(r)))
        peglegs = self._peglegs(name, (found.fitted_time, found.peak), order, 1 / 8)
        unexplained = self.residual + self.primaries()
        peglegs.scan_dips(self.grid, self.weights(self.local_power(unexplained)) * unexplained)
        for other in self.generators.values():
            peglegs.counted[:2] *= 1 - peglegs.window(other.peak)
        self.generators[name] = peglegs
        self.solve()

    @property
    def seabed(self) -> Peglegs:
        """The first generator."""
        return next(iter(self.generators.values()))

    @property
    def pulse_delay(self) -> float:
        """By how long the first generator's pulse peaks after the time that its multiples show."""
        return next((one.peak - one.fitted_time for one in self.generators.values()), 0.0)

    @property
    def pick_delay(self) -> float:
        """By how long it peaks after its pick."""
        return next((g.peak - self.picks.horizons[n].time for n, g in self.generators.items()), 0.0)

    def peak_near(self, time: float, periods: float) -> float:
        """The time of the likeliest reflection in the image, given an uncertainty."""
        power, times = self._near_power(), self.space.times
        away = (times - time) / (periods * self.space.period)
        score = np.sqrt(power) * crests(power) * np.exp(-(away**2) / 2) * (abs(away) < 2)
        peak = times[0] + self.space.gather.interval * peak_between(power, score.argmax())
        return float(peak) if score.any() else time

    def pick_strong_reflectors(self, count: int) -> list[str]:
        """Pick up to `count` more reflectors that would make strong multiples, and name them."""
        settings, times, power = self.settings, self.space.times, self._near_power()
        seabed = self.seabed
        # A gain by t^n multiplies the seabed's coefficient by 2^n. It must be undone, or any deep
        # reflection would pass for a generator.
        gain = np.log2(max(abs(seabed.coefficient) / settings.hardest_seabed, 1))
        strength = np.sqrt(power) * times ** (1 - gain) * self.picks.velocity(times) ** 2
        least = settings.strong * np.interp(seabed.peak, times, strength)
        strength *= (
            crests(power) * (times > seabed.peak) * (2 * times < self.space.gather.times[-1])
        )
        as_picked = times - self.pick_delay
        found = [pick.time for pick in self.picks.horizons.values()]
        for _ in range(count):
            away = abs(as_picked[:, None] - found).min(axis=1) / self.space.period
            if (left := strength * (away > 2 * settings.pulse)).max() > least:
                found.append(float(as_picked[left.argmax()]))
        found = sorted(found[len(self.picks.horizons) :])
        new = {f"reflector {n}": Pick(time) for n, time in enumerate(found, 1)}
        self.picks = replace(self.picks, horizons=self.picks.horizons | new)
        return list(new)

    def _peglegs(self, name: str, times: tuple[float, float], order: int, width: float) -> Peglegs:
        peglegs = Peglegs(self.space, self.spread, self.picks, name, times, order, self.settings)
        unexplained = self.residual + self.primaries()
        # Weights that followed single events would count out the very multiples that are sought.
        weights = self.weights(self.broad_power(unexplained))
        peglegs.align(self.grid, unexplained, weights, width * self.space.period)
        return peglegs

    def _near_power(self) -> Array:
        """The image's squared envelope at the nearer offsets that are usually recorded."""
        near = self.space.basis_at(self.space.reach * np.linspace(0.1, 0.4, 8))
        return power_of(analytic(near.mean(axis=0) @ self.image))
