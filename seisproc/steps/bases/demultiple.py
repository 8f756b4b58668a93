"""The base of the steps that predict multiples from the data and subtract them."""

from abc import abstractmethod
from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather
from seisproc.methods.prepare.direct_wave import mute_direct_wave
from seisproc.methods.prepare.plane_waves import has_offsets, require_offsets
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.prepare.spread import FEWEST_OFFSETS
from seisproc.methods.subtraction.adaptive import Subtraction, match_model
from seisproc.methods.verification.measures import fraction_erased, fraction_leaked
from seisproc.methods.verification.planting import Primaries
from seisproc.methods.verification.verdict import Finding, Wording
from seisproc.qc.figures import Figure
from seisproc.qc.standard import comparison
from seisproc.steps.common.acquisition import MarineStep, WaveletStep
from seisproc.steps.common.options import TraceOutput, option
from seisproc.steps.common.step import Inputs, Result, Trial, Work

# A file is refused if none of this many gathers, spread over it, has offsets enough.
CHECKED_GATHERS = 9
# The record must hold this many cycles of the top frequency.
CYCLES = 8
CAPTION = (
    "The prediction should hold the multiples alone, at their recorded times. "
    "Timing errors that grow with offset or time point to dip."
)


class DemultipleStep(MarineStep, WaveletStep):
    """A subclass gives `predict`; muting, subtraction and the outputs are the same for all."""

    wording: ClassVar[Wording] = Wording(
        "the energy where multiples are predicted",
        "either there are few, or the prediction misses them, as it does over dip with --earth 1d,"
        " in shallow water and with ghosts left in",
        "look for primaries in the removed panel, check the wavelet and the options, and keep the"
        " multiples rather than use this output",
    )

    subtract: Subtraction = option(
        "adaptive",
        "Match the prediction to the data first; subtract it as it is; or also match it by "
        "magnitude, which takes primaries too.",
    )
    prediction: TraceOutput = option(None, "Also write the predicted multiples, before matching.")
    top_frequency: float | None = option(
        None, "Highest frequency predicted.", "Hz", "the top of the data's band", gt=0
    )
    direct_wave: Literal["auto", "none"] = option(
        "auto",
        "auto looks for a direct wave and keeps it out of the prediction; none assumes there "
        "is none.",
    )

    @abstractmethod
    def predict(self, gather: Gather) -> Array:
        """The multiples (n, samples) to subtract from a gather of `reflections`."""

    def check(self, inputs: Inputs) -> None:
        super().check(inputs)
        survey = inputs.survey
        if (end := survey.start + survey.interval * (survey.samples - 1)) <= 0:
            raise InputError(
                f"its record ends at {end:g} s, before the shot", "Check the delay (byte 109)"
            )
        if self.top_frequency and self.top_frequency * survey.samples * survey.interval < CYCLES:
            raise InputError(
                f"--top-frequency {self.top_frequency:g} leaves no band to predict in",
                "Give it in Hz, or leave it out",
            )
        if self.source != "plane":
            # The first and last gathers of a line sorted by CMP have little fold.
            spread = np.linspace(0, len(survey) - 1, CHECKED_GATHERS).astype(int)
            offsets = (survey.geometry(survey.gather_traces(n)).offset for n in np.unique(spread))
            require_offsets(max(offsets, key=has_offsets), self.source)

    def process(self, work: Work) -> Result:
        gather = work.gather
        if self.source != "plane" and not has_offsets(gather.geometry.offset):
            notes.warn(f"Gathers with under {FEWEST_OFFSETS} live offsets were left unchanged.")
            reflections, model = gather, np.zeros_like(gather.traces)
        else:
            reflections = self.reflections(gather)
            model = self.predict(reflections)
        removed = self.multiples_in(reflections, model)
        return Result(
            gather.traces - removed,
            {"prediction": model} if self.prediction else {},
            self.prediction_plots(reflections, model, removed) if work.wants_plots else [],
            model=model,
        )

    def reflections(self, gather: Gather) -> Gather:
        """The gather at the options' depths, without its direct wave."""
        gather = Shot.of(self.placed(gather), self.water)
        if self.source == "plane" or self.direct_wave == "none":
            return gather
        return mute_direct_wave(gather, water=self.water)

    def multiples_in(self, reflections: Gather, model: Array) -> Array:
        """What to remove from one gather, given the predicted multiples."""
        if self.subtract == "direct":
            return model
        aggressive = self.subtract == "aggressive"
        return match_model(
            reflections, model, water=self.water, on_time=True, aggressive=aggressive
        )

    def trial(self, work: Work, result: Result, row: int) -> Trial:
        """Planted primaries have no multiples, yet some would be predicted, across the later ones.

        So the prediction is repeated with a single one, to find how much of a primary leaks into
        it, and the subtraction with them all.
        """
        model = result.model
        if model is None or not model.any():
            return super().trial(work, result, row)
        reflections, after = self.reflections(work.gather), work.gather.with_traces(result.traces)
        lone = Primaries.like(work.gather, after, self.primary_velocity(after)).middle().traces()
        leaky = self.predict(reflections.with_traces(reflections.traces + lone))
        removed = work.gather.traces - result.traces
        leak = fraction_leaked(after, lone, self.multiples_in(reflections, leaky) - removed)
        return self.subtraction_trial(work, result.traces, reflections, model, leak)

    def subtraction_trial(
        self, work: Work, after: Array, reflections: Gather, model: Array, leak: float = 0.0
    ) -> Trial:
        """The trial of a gather whose prediction takes the fraction `leak` of any primary."""

        def repeat(other: Work) -> Array:
            planted = other.gather.traces - work.gather.traces
            data = reflections.with_traces(reflections.traces + planted)
            return other.gather.traces - self.multiples_in(data, model) - leak * planted

        return Trial(work, after, model.reshape(-1, *after.shape).sum(axis=0), repeat)

    def target_removed(self, trial: Trial) -> Finding:
        """The seabed's reflection is the one real primary that is known, so it is checked too."""
        before = trial.work.gather
        onset = Shot.of(self.reflections(before), self.water).first_arrival
        arrivals = np.hypot(onset, before.geometry.offset / self.water_velocity)
        erased = fraction_erased(before, trial.after, arrivals)
        return replace(super().target_removed(trial), erased=erased)

    def prediction_plots(self, reflections: Gather, model: Array, removed: Array) -> list[Figure]:
        """The prediction beside the data that it came from."""
        panels = {"Reflections": reflections, "Predicted": reflections.with_traces(model)}
        if self.subtract != "direct":
            panels["Matched"] = reflections.with_traces(removed)
        return [replace(comparison("Predicted multiples", panels), caption=CAPTION)]
