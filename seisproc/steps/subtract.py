"""Subtract any model of the multiples, matching it to the data first."""

from typing import ClassVar, Literal

from seisproc import notes
from seisproc.methods.subtraction.adaptive import match_model
from seisproc.qc.standard import comparison
from seisproc.steps.common.options import Companion, option
from seisproc.steps.common.step import Result, Step, Work


class Subtract(Step):
    """Subtract a model of the multiples, or of any other noise, as fsme does.

    MODEL holds IN's traces in IN's order, in any units. For each gather one filter corrects the
    model's scale, phase and delay (up to four dominant periods). Short local filters then follow
    what varies with offset and time, and what they cannot fit is matched by magnitude at each
    slope. Each stage acts only as far as the model's errors recur from event to event, so a good
    model is subtracted as it is.

    Header words read: the one that groups traces, and coordinates or offsets to order them.

    Examples:

        seisproc fsme shots.sgy out.sgy --prediction multiples.sgy
        seisproc subtract shots.sgy multiples.sgy primaries.sgy --period 0.06
    """

    positional: ClassVar[tuple[str, ...]] = ("model",)

    model: Companion = option(..., "The model to subtract, with the same traces as IN.")
    subtract: Literal["adaptive", "direct"] = option(
        "adaptive", "Match the model to the data first, or subtract it as it is."
    )
    period: float | None = option(
        None,
        "Sizes the filters and their windows; a longer one matches more gently.",
        "s",
        "each gather's dominant period",
        gt=0,
    )

    def process(self, work: Work) -> Result:
        gather, model = work.gather, work.companions["model"]
        if not model.traces.any():
            notes.warn("The model is zero on some gathers, which were left unchanged.")
        if self.subtract == "direct":
            return Result(gather.traces - model.traces)
        matched = match_model(gather, model.traces, period=self.period)
        panels = {"Data": gather, "Matched model": gather.with_traces(matched)}
        plots = [comparison("Matching", panels)] if work.wants_plots else []
        return Result(gather.traces - matched, plots=plots)
