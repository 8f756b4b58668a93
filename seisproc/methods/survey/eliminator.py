"""The eliminator over a dipping earth, as a tile sees it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from seisproc import notes
from seisproc.gather import Array
from seisproc.methods.internal.pulse import Pulse
from seisproc.methods.survey.marchenko import PlaneWaves, Sweep, passive
from seisproc.methods.survey.plan import Plan
from seisproc.methods.survey.series import COMPLEX, WEAKEST_PULSE, InternalSeries, Waves
from seisproc.methods.survey.settings import EliminatorSettings
from seisproc.numerics.division import power_of, stable_inverse
from seisproc.numerics.taper import ramp, ramp_between

# Plane waves that are swept together: enough for quick matrix products, in little memory.
BATCH = 32


@dataclass(frozen=True)
class EliminatorSeries(InternalSeries):
    """Internal multiples of all orders at their true size, along a line."""

    settings: EliminatorSettings = EliminatorSettings()

    pulses: ClassVar[int] = 1

    @property
    def attenuator(self) -> InternalSeries:
        """Its first term, which needs no true amplitudes and serves an area too."""
        return InternalSeries(self.epsilon, self.generators, self.absorption)

    def multiples(
        self, plan: Plan, data: Iterator[Array], given: Waves, wanted: Waves, shots: Iterator[Array]
    ) -> Iterator[Array]:
        """Each wanted frequency's multiples of `shots`; `data` is reflectivity times pulse."""
        sweep, axis = self._sweep(plan, data, given), wanted.axis
        count, (slownesses, weights) = len(sweep.outer[-1]), self._slownesses(plan)
        down = list(shots)
        up = [np.zeros_like(columns) for columns in down]
        for columns, sines in zip(down, wanted.sines, strict=True):
            columns *= ramp_between(sines, 1, self.settings.widest)[:, None]
        attenuated = 0.0
        for batch in np.array_split(np.arange(len(weights)), -(-len(weights) // BATCH)):
            waves = PlaneWaves(given.modes, count, slownesses[batch], given.axis)
            multiples, feedback = sweep.multiples(waves)
            attenuated += np.mean(1 - feedback, axis=0) @ weights[batch] / weights.sum()
            spectra = axis.forward(multiples)
            for i, omega in enumerate(axis.omega):
                part = waves.superpose(spectra[..., i], omega, down[i][:count], weights[batch])
                up[i][:count] += part
        self._report(bool(sweep.feedback), attenuated)
        exchange = wanted.pulse * stable_inverse(
            self._pulse(plan).spectrum(axis.omega), self.settings.water_level
        )
        return (columns * factor for columns, factor in zip(up, exchange, strict=True))

    def _sweep(self, plan: Plan, data: Iterator[Array], given: Waves) -> Sweep:
        settings, pulse, hertz = self.settings, self._pulse(plan), given.axis.frequencies
        inverse = stable_inverse(given.pulse, WEAKEST_PULSE, order=4).astype(np.complex64)
        outer = [matrix * f for matrix, f in zip(self.tapered(data, given), inverse, strict=True)]
        spectrum = pulse.spectrum(2 * np.pi * hertz)
        spectrum *= ramp((1 - hertz / plan.top) / plan.settings.roll_off)
        # The first mode is a vertical plane wave.
        vertical = [power_of(matrix[:, 0]).sum() for matrix in outer]
        returned = float(np.average(vertical, weights=power_of(spectrum)))
        notes.record(returned_energy=returned)
        if converges := returned < settings.returned:
            for matrix in outer:
                matrix[:] = passive(matrix)
        middle = self._middle_leg(plan, outer, given)
        if (epsilon := self.separation(plan)) < settings.step / pulse.peak:
            notes.warn(
                "--epsilon is shorter than the data's pulse, so the prediction will hold primaries."
                " Leave it out, or give at least one dominant period."
            )
        return Sweep(outer, middle, spectrum, epsilon, 1 / pulse.peak, float(converges), settings)

    def _middle_leg(self, plan: Plan, outer: list[Array], given: Waves) -> list[Array]:
        """The reflectivity of the generators alone, compensated for absorption."""
        if not (self.generators or self.absorption):
            return outer
        image, blocks = self.image(plan, outer, given), self.blocks(plan)
        depths, middle = slice(blocks[-1, 0], blocks[0, 1]), []
        for matrix, q, sines, hertz in zip(
            outer, given.q, given.sines, given.axis.frequencies, strict=True
        ):
            gain = self.compensation(plan, hertz, sines[: len(matrix)])
            middle.append(image.reflectivity(q[: len(matrix)].real, depths, gain))
        return middle

    def _report(self, converges: bool, attenuated: float) -> None:
        notes.record(predictor="eliminator" if converges else "attenuator")
        notes.record(attenuated_fraction=round(attenuated, 3))
        if not converges:
            notes.warn(
                "By this wavelet the earth returns nearly all the source's energy, or more, so the"
                " series cannot converge and the attenuator was used. Check the wavelet's scale and"
                " --source, and that no gain was applied."
            )
        elif attenuated > self.settings.noticeable:
            notes.warn(
                "The series did not converge at some places and angles, where the attenuator was"
                " used; see attenuated_fraction in the report. The wavelet may be too small for"
                " the data, or --q too low."
            )

    def _pulse(self, plan: Plan) -> Pulse:
        of_top, of_dominant = self.settings.peak
        return Pulse(min(of_top * plan.top, of_dominant / plan.period))

    def _slownesses(self, plan: Plan) -> tuple[Array, Array]:
        """Of the plane waves that make up a shot, in s/m, and the width that each stands for.

        Only dip sends energy to the cable from waves that leave away from it. A sum of plane
        waves repeats the shot along the line, and the repeats must be out of the cable's reach.
        """
        settings, velocity = self.settings, plan.water.velocity
        towards = np.multiply(plan.spread, [-1, 1]) > plan.wavelength
        first, last = np.where(towards, settings.widest, plan.settings.steepest_dip) * [-1, 1]
        step = velocity / (plan.top * (plan.reach + np.ptp(plan.spread) / 2))
        sines = step * np.arange(np.ceil(first / step), last / step)
        taper = ramp((sines - first) / settings.taper) * ramp((last - sines) / settings.taper)
        return sines / velocity, taper * step / velocity

    def operations(self, plan: Plan, counts: Array, shots: int) -> float:
        """Floating-point operations for frequencies with these numbers of modes."""
        step = self.settings.step * min(1 / self._pulse(plan).peak, self.separation(plan))
        products = 2 * len(self._slownesses(plan)[0]) * plan.duration / step
        return float(np.sum(COMPLEX * counts * (products * (counts + counts[-1]) + 4 * counts**2)))

    def memory(self, plan: Plan, modes: float) -> float:
        """Bytes held beyond the matrices of one frequency."""
        frequencies = 1.5 * self.depths(plan)
        matrices, fields = 8 * frequencies * modes**2 / 3, 10 * 8 * frequencies * modes * BATCH
        if self.generators or self.absorption:
            return 2 * matrices + max(fields, super().memory(plan, modes))
        return matrices + fields

    def separation(self, plan: Plan) -> float:
        """Epsilon in s, given or by default."""
        return self.epsilon or self.settings.separation / self._pulse(plan).peak
