"""Subtract any model of the multiples, matching it to the data first."""

from typing import ClassVar

from seisproc import notes
from seisproc.methods.subtraction.adaptive import Subtraction, match_model
from seisproc.qc.standard import comparison
from seisproc.steps.common.options import Companions, option
from seisproc.steps.common.step import Result, Step, Work


class Subtract(Step):
    """Subtract a model of the multiples, or of any other noise, as fsme does.

    Each MODEL holds IN's traces in IN's order, in any units; several, as of different orders, are
    fitted together. For each gather one filter corrects a model's scale, phase and delay (up to
    four dominant periods), and a short one follows what varies with offset and time. Each acts
    only as far as the model's errors recur from event to event, so a good model is subtracted as
    it is.

    Header words read: the one that groups traces, and coordinates or offsets to order them.

    Examples:

        seisproc fsme shots.sgy out.sgy --prediction multiples.sgy
        seisproc subtract shots.sgy multiples.sgy primaries.sgy --period 0.06
        seisproc subtract shots.sgy source_side.sgy receiver_side.sgy primaries.sgy
    """

    positional: ClassVar[tuple[str, ...]] = ("model",)

    model: Companions = option(..., "The model to subtract, or several, with IN's traces.")
    subtract: Subtraction = option(
        "adaptive",
        "Match the models to the data first; subtract them as they are; or also match them by "
        "magnitude, which takes primaries too.",
    )
    period: float | None = option(
        None,
        "Sizes the filters and their windows; a longer one matches more gently.",
        "s",
        "each gather's dominant period",
        gt=0,
    )

    def process(self, work: Work) -> Result:
        gather, models = work.gather, [model.traces for model in work.companions.values()]
        if not any(model.any() for model in models):
            notes.warn("The model is zero on some gathers, which were left unchanged.")
        if self.subtract == "direct":
            return Result(gather.traces - sum(models))
        aggressive = self.subtract == "aggressive"
        matched = match_model(gather, models, period=self.period, aggressive=aggressive)
        panels = {"Data": gather, "Matched model": gather.with_traces(matched)}
        plots = [comparison("Matching", panels)] if work.wants_plots else []
        return Result(gather.traces - matched, plots=plots)
