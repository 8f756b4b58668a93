"""Planting primaries in a gather, processing it again, and measuring what became of them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from seisproc.gather import Array, Gather
from seisproc.methods.cmp.velocity import VelocityFunction
from seisproc.methods.verification.measures import drop_in_error, fraction_grown, fraction_kept
from seisproc.methods.verification.planting import Primaries
from seisproc.methods.verification.settings import SETTINGS
from seisproc.methods.verification.verdict import Finding


class Planted(NamedTuple):
    """Traces: primaries as they were recorded, as OUT should show them, and OUT with them in IN."""

    recorded: Array
    wanted: Array
    output: Array


@dataclass(frozen=True)
class Trial:
    """One gather on which a method is checked.

    Attributes:
        before, after: The method's input, and its output traces.
        velocity: The moveout of the primaries to plant.
        repeat: Runs the method with these primaries added to its input.
        gain: The factor by which a correct result may raise the local power.
    """

    before: Gather
    after: Array
    velocity: VelocityFunction
    repeat: Callable[[Primaries], Planted]
    gain: Array | float = 1.0

    def added_to(self, finding: Finding) -> Finding:
        """What was found of the method's target, with the primaries kept and the harm done."""
        before, after, kept = self.before, self.after, []
        finding = replace(finding, harmed=fraction_grown(before, after, self.gain))
        for seed in range(SETTINGS.plantings):
            primaries = Primaries.like(before, before.with_traces(after), self.velocity, seed)
            recorded, wanted, output = self.repeat(primaries)
            if not wanted.any():
                return replace(finding, shortfall="the record has no room for planted primaries")
            response = output - after
            if finding.drop is None:  # the data do not show the target, but planted events have it
                finding = replace(finding, drop=drop_in_error(recorded, response, wanted))
            kept.append(fraction_kept(before, after, wanted, response))
            # One planting scatters by about half of the loss that it finds.
            loss = 1 - float(np.mean(kept))
            if abs(loss - (1 - SETTINGS.least_kept)) > abs(loss) / np.sqrt(len(kept)) / 1.5:
                break
        return replace(finding, kept=1 - loss)
