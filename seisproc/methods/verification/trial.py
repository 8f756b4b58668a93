"""Planting primaries in a gather, processing it again, and measuring what became of them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from seisproc.gather import Array, Gather, Water
from seisproc.methods.cmp.velocity import VelocityFunction
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.verification import measures
from seisproc.methods.verification.planting import Primaries, land_velocity, marine_velocity
from seisproc.methods.verification.verdict import SETTINGS, Finding


class Planted(NamedTuple):
    """Traces: primaries as they were recorded, as OUT should show them, and OUT with them in IN."""

    recorded: Array
    wanted: Array
    output: Array


def trial(
    finding: Finding,
    before: Gather,
    after: Array,
    velocity: VelocityFunction,
    repeat: Callable[[Primaries], Planted],
    gain: Array | float = 1.0,
) -> Finding:
    """The `finding` of a method's target on one gather, with the primaries kept and the harm done.

    Args:
        velocity: The moveout of the primaries to plant.
        repeat: Runs the method with these primaries added to its input.
        gain: The factor by which a correct result may raise the local power.
    """
    kept = []
    finding = replace(finding, harmed=measures.fraction_grown(before, after, gain))
    for seed in range(SETTINGS.plantings):
        primaries = Primaries.like(before, before.with_traces(after), velocity, seed)
        recorded, wanted, output = repeat(primaries)
        if not wanted.any():
            return replace(finding, shortfall="the record has no room for planted primaries")
        response = output - after
        if finding.drop is None:  # the data do not show the target, but planted events have it
            finding = replace(finding, drop=measures.drop_in_error(recorded, response, wanted))
        kept.append(measures.fraction_kept(before, after, wanted, response))
        # One planting scatters by about half of the loss that it finds.
        loss = 1 - float(np.mean(kept))
        if abs(loss - (1 - SETTINGS.least_kept)) > abs(loss) / np.sqrt(len(kept)) / 1.5:
            break
    return replace(finding, kept=1 - loss)


@dataclass(frozen=True)
class MultipleCheck:
    """One shot, as recorded (`before`), without its direct wave (`reflections`), and `after`.

    Planted primaries have no multiples, yet some would be predicted, across the later ones. So
    the prediction is repeated with a single one, to find how much of a primary leaks into it, and
    the subtraction with them all.

    Attributes:
        model: The predicted multiples.
        match: Gives what is removed from reflections, given a model.
    """

    before: Gather
    reflections: Gather
    after: Array
    model: Array
    match: Callable[[Gather, Array], Array]
    water: Water

    def leak(self, predict: Callable[[Gather], Array]) -> float:
        """The fraction of any primary that is removed because `predict` takes it in."""
        if not self.model.any():
            return 0.0
        reflections, after = self.reflections, self.before.with_traces(self.after)
        velocity = marine_velocity(after, self.water)
        lone = Primaries.like(self.before, after, velocity).middle().traces()
        leaky = predict(reflections.with_traces(reflections.traces + lone))
        change = self.match(reflections, leaky) - (self.before.traces - self.after)
        return measures.fraction_leaked(after, lone, change)

    def finding(self, leak: float = 0.0, true_amplitude: bool = False) -> Finding:
        """The water bottom's reflection is the one known real primary, so it is checked too.

        With `true_amplitude`, a primary that the model uncovers is not counted as a residue.
        """
        before, reflections = self.before, self.reflections
        model = self.model.reshape(-1, *self.after.shape).sum(axis=0)
        left = measures.without_overshoot(before, model) if true_amplitude else self.after
        onset = Shot.of(reflections, self.water).first_arrival
        arrivals = np.hypot(onset, before.geometry.offset / self.water.velocity)
        target = Finding(
            drop=measures.drop_under_model(before, left, model),
            erased=measures.fraction_erased(before, left, arrivals),
        )

        def repeat(primaries: Primaries) -> Planted:
            planted = primaries.traces()
            removed = self.match(reflections.with_traces(reflections.traces + planted), self.model)
            return Planted(planted, planted, before.traces + (1 - leak) * planted - removed)

        velocity = marine_velocity(before, self.water)
        return trial(target, before, self.after, velocity, repeat)


def verify_land_shot(
    vz: Gather, after: Array, rerun: Callable[[Array, Array], Array], impedance: float, ghost: bool
) -> Finding:
    """Check a removal of ground roll with steep P waves.

    Buried receivers record them rising, and a free surface doubles them.

    Args:
        rerun: Cleans the shot again, with traces added to Vz and to the vertical traction.
        impedance: That of P waves at the receivers, if tractions were measured.
        ghost: Whether the free surface's doubling was removed from `after`.
    """
    doubling = 2.0 if ghost else 1.0

    def repeat(primaries: Primaries) -> Planted:
        traces = primaries.traces()
        return Planted(traces, traces / doubling, rerun(traces, impedance * traces))

    target = Finding(drop=measures.drop_in_cone(vz, doubling * after))
    return trial(target, vz, after, land_velocity(vz), repeat)
