"""What the steps for internal multiples share: their options, and the check on energy."""

from pathlib import Path
from typing import ClassVar, Self

import numpy as np
from pydantic import PrivateAttr, model_validator

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather
from seisproc.methods.internal.absorption import Absorption
from seisproc.methods.internal.series import Settings
from seisproc.methods.subtraction.adaptive import USUAL_SCALE, match_amplitudes
from seisproc.steps.bases.demultiple import DemultipleStep
from seisproc.steps.common.options import NumberOrFile, Span, option
from seisproc.steps.common.step import Inputs
from seisproc.text.tables import read_table

# No rock absorbs this much, so a smaller value is 1/Q or a slip.
LEAST_Q = 2.0


class InternalStep(DemultipleStep):
    """A step that predicts internal multiples."""

    # The factor by which its prediction is usually too weak.
    shortfall: ClassVar[float] = USUAL_SCALE

    epsilon: float | None = option(
        None,
        "Least time between a reflector that turns a multiple down and those that turn it up.",
        "s",
        "the length of the data's pulse",
        gt=0,
    )
    generators: Span = option(
        None,
        "FIRST,LAST: only reflectors between these zero-offset times turn multiples down.",
        "s",
        "all reflectors",
    )
    q: NumberOrFile = option(
        None,
        "Quality factor: one value from time zero down, or a table time,q of interval values.",
        unset="no absorption",
    )
    _absorption: Absorption | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        if self.generators and not 0 <= self.generators[0] < self.generators[1]:
            raise InputError(
                "--generators needs two rising times, from 0 up", "Give FIRST,LAST in seconds"
            )
        if isinstance(self.q, float) and self.q < LEAST_Q:
            raise InputError(f"--q must be at least {LEAST_Q:g}", "Give Q itself, such as 100")
        return self

    @property
    def settings(self) -> Settings:
        return Settings(
            self.source,
            self.water,
            self.epsilon,
            self.generators,
            self._absorption,
            self.top_frequency,
        )

    def check(self, inputs: Inputs) -> None:
        super().check(inputs)
        survey = inputs.survey
        duration = survey.interval * survey.samples
        if self.epsilon and 2 * self.epsilon >= duration:
            raise InputError(
                f"--epsilon {self.epsilon:g} leaves no room for a multiple in {duration:g} s",
                "Give it in seconds, or leave it out",
            )
        if self.generators and self.generators[0] >= survey.start + duration:
            raise InputError(
                f"--generators begins after the record's end, {survey.start + duration:g} s",
                "Give its times in seconds",
            )
        self._read_q()

    def prepare(self, inputs: Inputs) -> None:
        super().prepare(inputs)
        self._absorption = self._read_q()
        if isinstance(self.q, float):
            notes.assume(
                "One Q holds from time zero. For water that does not absorb, give a table."
            )

    def multiples_in(self, reflections: Gather, model: Array) -> Array:
        if self.subtract == "adaptive":
            return match_amplitudes(
                reflections, model, water=self.water, usual_scale=self.shortfall
            )
        removed = super().multiples_in(reflections, model)
        data = reflections.traces
        overlap, size, total = (
            np.einsum("ij,ij", *pair, dtype=float)
            for pair in ((removed, data), (removed, removed), (data, data))
        )
        if size <= 2 * overlap:
            return removed
        # It is too strong if it resembles the data, or rivals the primaries.
        if overlap > size / 10 or size > total / 10:
            notes.warn(
                "Subtraction added energy. The prediction is over twice as strong as the data"
                " under it: the wavelet is too small for the data"
                f"{', --q is too low' if self.q else ''}, or primaries were hidden by multiples"
                " of the opposite sign."
            )
        else:
            notes.warn(
                "Subtraction added energy. The prediction does not line up with the data: the earth"
                " dips, ghosts or surface multiples remain, or the multiples are weaker than the"
                " primaries and noise over them."
            )
        return removed

    def _read_q(self) -> Absorption | None:
        if not isinstance(self.q, Path):
            return Absorption.constant(self.q) if self.q else None
        table = read_table(self.q, ("time", "q"), header_optional=True)
        times, q = table.numbers("time"), table.numbers("q")
        for row in range(len(q)):
            if q[row] < LEAST_Q:
                raise table.error(row, f"Q must be at least {LEAST_Q:g}", "Give columns time, q")
            if times[row] < 0 or (row and times[row] <= times[row - 1]):
                raise table.error(row, "Times must rise, from 0 up", "Sort the table by time")
        return Absorption(tuple(times), tuple(q))
