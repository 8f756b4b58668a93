"""Checking a subtraction of predicted multiples."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from seisproc.gather import Array, Gather, Water
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.verification import measures
from seisproc.methods.verification.planting import Primaries, marine_velocity
from seisproc.methods.verification.trial import Planted, Trial
from seisproc.methods.verification.verdict import Finding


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
        return Trial(before, self.after, velocity, repeat).added_to(target)
