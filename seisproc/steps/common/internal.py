"""The options that ima and eliminate share."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

from pydantic import PrivateAttr, model_validator

from seisproc import notes
from seisproc.errors import InputError
from seisproc.methods.internal.absorption import Absorption
from seisproc.methods.internal.series import InternalRequest
from seisproc.methods.wavelet.fitted import FittedWavelet
from seisproc.steps.common.groups import Marine
from seisproc.steps.common.options import Group, NumberOrFile, Span, option
from seisproc.steps.common.step import Inputs
from seisproc.text.absorption import LEAST_Q, read_absorption


class Interbed(Group):
    """Which reflectors make internal (interbed) multiples, and how the earth absorbs them."""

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
    _fitted: FittedWavelet | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        if self.generators and not 0 <= self.generators[0] < self.generators[1]:
            raise InputError(
                "--generators needs two rising times, from 0 up", "Give FIRST,LAST in seconds"
            )
        if isinstance(self.q, float) and self.q < LEAST_Q:
            raise InputError(f"--q must be at least {LEAST_Q:g}", "Give Q itself, such as 100")
        return self

    def check(self, inputs: Inputs) -> None:
        """Refuse times that do not suit the record."""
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
        if isinstance(self.q, Path):
            read_absorption(self.q)

    def follow(self, reports: Sequence[dict[str, Any]]) -> None:
        """Keep the wavelet of the latest of the job's earlier steps that fitted one."""
        for report in reports:
            figures = [report["figures"], *report["gathers"]]
            self._fitted = FittedWavelet.among(figures) or self._fitted

    def settings(self, marine: Marine, top: float | None) -> InternalRequest:
        """What the method takes, with any table of Q read."""
        absorption = Absorption.constant(self.q) if isinstance(self.q, float) else None
        if isinstance(self.q, Path):
            absorption = read_absorption(self.q)
        return InternalRequest(
            marine.source,
            marine.water,
            self.epsilon,
            self.generators,
            absorption,
            top,
            fitted=self._fitted,
        )

    def note_assumptions(self) -> None:
        if isinstance(self.q, float):
            notes.assume(
                "One Q holds from time zero. For water that does not absorb, give a table."
            )
