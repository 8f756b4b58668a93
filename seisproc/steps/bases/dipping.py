"""The base of the demultiple steps that can also work over a dipping earth, in tiles."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import PrivateAttr, model_validator

from seisproc import notes
from seisproc.errors import InputError
from seisproc.methods.survey.seabed_dip import seabed_dip
from seisproc.steps.bases.demultiple import DemultipleStep
from seisproc.steps.bases.earth_choice import dipping_earth
from seisproc.steps.common.options import InputFile, option
from seisproc.steps.common.step import Inputs, Outcome, Result, Summary, Task, Trial, Work

if TYPE_CHECKING:  # These bring numba and much of SciPy, which a flat earth does without.
    from seisproc.methods.survey.series import Series
    from seisproc.steps.bases.tiled import TiledRun

# Shots compared to find the seabed's dip, and the dip in degrees from which it matters.
DIP_SHOTS, CLEAR_DIP = 5, 1.5
# An earth that nobody asked for is warned of if it may take more minutes than this.
LONG_RUN = 10.0


class DippingStep(DemultipleStep):
    """A subclass gives `predict` for a flat earth, and `series` for a dipping one."""

    earth: Literal["auto", "1d", "2d", "3d"] = option(
        "auto",
        "1d is flat layers, a shot at a time; 2d is dip along one line; 3d is dip in any "
        "direction. auto picks from the geometry and the data, and says why.",
    )
    velocity: InputFile = option(
        None,
        "For 2d and 3d: RMS velocity picks, to build the traces that were not recorded: CSV of "
        "cdp,time,velocity (inline,crossline for cdp in 3D).",
        unset="scanned from the data",
    )
    aperture: float | None = option(
        None,
        "For 2d and 3d: how far beyond a tile's sources and receivers multiples may bounce.",
        "m",
        "from the record length and the wavelength",
        gt=0,
    )
    memory: float | None = option(
        None,
        "For 2d and 3d: memory for all workers together. Tiles shrink to fit it.",
        "GB",
        "three quarters of this machine's",
        gt=0,
    )
    _tiled: TiledRun | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _options_suit_the_earth(self) -> Self:
        given = [name for name in ("velocity", "aperture", "memory") if getattr(self, name)]
        if self.earth == "1d" and given:
            raise InputError(
                f"--{given[0]} has no use with --earth 1d", "Add --earth 2d or 3d, or leave it out"
            )
        if (self.earth, self.source) in {("2d", "plane"), ("3d", "plane"), ("3d", "line")}:
            raise InputError(
                f"--source {self.source} cannot be used with --earth {self.earth}",
                "Plane sources need --earth 1d, and line sources 1d or 2d",
            )
        return self

    @abstractmethod
    def series(self) -> Series:
        """The subseries that predicts this step's multiples over a dipping earth."""

    def check(self, inputs: Inputs) -> None:
        super().check(inputs)
        if self.earth == "auto" and self.velocity:  # bad picks are no reason for a flat earth
            from seisproc.steps.bases.cmp import first_traces
            from seisproc.steps.bases.picks import read_velocity

            read_velocity(self.velocity, first_traces(inputs.survey))
        if self.earth in ("2d", "3d"):
            with notes.collect():  # `prepare` makes the same notes, about the step's true input.
                self._plan(inputs)

    def describe(self, inputs: Inputs) -> list[str]:
        lines, step = super().describe(inputs), self.model_copy()
        if self.earth == "auto":
            tiled = step._choose_earth(inputs)
            lines.append(f"earth picked from the input: {step.earth}")
        else:
            tiled = None if self.earth == "1d" else self._plan(inputs)
        return lines + (tiled.describe() if tiled else [])

    def prepare(self, inputs: Inputs) -> None:
        super().prepare(inputs)
        if self.earth == "auto":
            self._tiled = self._choose_earth(inputs, prepare=True)
        elif self.earth == "1d":
            warn_if_seabed_dips(self, inputs, "Use --earth 2d for a line, or 3d for a survey")
        else:
            self._tiled = self._plan(inputs)
            self._tiled.prepare(self, inputs, self._wavelets)

    def resolved(self) -> dict[str, Any]:
        return {"earth": self.earth}

    def tasks(self, inputs: Inputs) -> Sequence[Task]:
        return self._tiled.tasks() if self._tiled else super().tasks(inputs)

    def process(self, work: Work) -> Result:
        return self._tiled.process(self, work) if self._tiled else super().process(work)

    def trial(self, work: Work, result: Result, row: int) -> Trial:
        if self._tiled:
            return self._tiled.trial(self, work, result, row)
        return super().trial(work, result, row)

    def finish(self, outcome: Outcome) -> Summary:
        summary = super().finish(outcome)
        if self._tiled:
            summary.plots += self._tiled.finish(outcome)
        return summary

    def _choose_earth(self, inputs: Inputs, prepare: bool = False) -> TiledRun | None:
        """Replace auto with an earth. What would refuse a dipping one leaves it flat."""
        tiled = None
        try:
            with notes.collect() as noted:
                self.earth = dipping_earth(self, inputs) or "1d"
                if self.earth != "1d":
                    tiled = self._plan(inputs)
                    if prepare:
                        tiled.prepare(self, inputs, self._wavelets)
        except InputError as error:
            self.earth = "1d"
            notes.warn(
                f"The earth is taken as flat, because {error.cause[0].lower()}"
                f"{error.cause[1:].rstrip('.')}. {error.remedy.rstrip('.')}; --earth 1d accepts"
                " a flat earth without this warning."
            )
            if prepare and inputs.survey.grouping == "shot":
                warn_if_seabed_dips(self, inputs, "They need --earth 2d or 3d")
            return None
        notes.repeat(noted)
        if tiled and tiled.minutes > LONG_RUN:
            notes.warn(
                f"--earth {self.earth} may take {tiled.minutes:.0f} minutes or more. A lower"
                " --top-frequency is quicker, and --earth 1d far quicker, but blind to dip."
            )
        return tiled

    def _plan(self, inputs: Inputs) -> TiledRun:
        from seisproc.steps.bases.tiled import TiledRun

        return TiledRun(self, inputs)


def warn_if_seabed_dips(step: DemultipleStep, inputs: Inputs, advice: str) -> None:
    """Warn, with the step's advice, if a flat earth is assumed where the seabed clearly dips."""
    if step.source == "plane" or len(inputs.survey) < 3:
        return
    with notes.collect():  # What muting has to say is said when these shots are processed.
        gathers = [step.reflections(work.gather) for work in inputs.sample(DIP_SHOTS)]
    if (dip := seabed_dip(gathers, step.water)) >= CLEAR_DIP:
        notes.warn(
            f"The seabed dips by about {dip:.0f} degrees, so multiples predicted for a flat earth"
            f" will arrive at the wrong time. {advice}."
        )
