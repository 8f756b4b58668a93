"""What fsme, ima and eliminate share: their options, and the work on one shot."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from pydantic import PrivateAttr

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Water, Wavelet
from seisproc.methods.prepare.direct_wave import mute_direct_wave
from seisproc.methods.prepare.plane_waves import has_offsets, require_offsets
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.prepare.spread import FEWEST_OFFSETS
from seisproc.methods.subtraction.adaptive import Subtraction
from seisproc.methods.subtraction.prediction import Multiples, match_prediction
from seisproc.methods.survey.earth_choice import COMPARED_SHOTS, warn_if_seabed_dips
from seisproc.methods.verification.trial import MultipleCheck
from seisproc.methods.verification.verdict import Finding, Wording
from seisproc.qc.figures import Figure
from seisproc.qc.marine import water_layer_figure
from seisproc.qc.standard import comparison
from seisproc.segy.wavelets import Wavelets
from seisproc.steps.common.groups import Marine, wavelet_option
from seisproc.steps.common.options import Group, InputFile, TraceOutput, option
from seisproc.steps.common.step import Inputs, Outcome, Result, Runner, Summary, Work

# A file is refused if none of this many gathers, spread over it, has offsets enough.
CHECKED_GATHERS = 9
# The record must hold this many cycles of the top frequency.
CYCLES = 8
CAPTION = (
    "The prediction should hold the multiples alone, at their recorded times. "
    "Timing errors that grow with offset or time point to dip."
)
WORDING = Wording(
    "the energy where multiples are predicted",
    "either there are few, or the prediction misses them, as it does over dip with --earth 1d,"
    " in shallow water and with ghosts left in",
    "look for primaries in the removed panel, check the wavelet and the options, and keep the"
    " multiples rather than use this output",
)


class Prediction(Group):
    """How multiples are predicted and subtracted."""

    wavelet: InputFile = wavelet_option()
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
    _free_of: frozenset[str] = PrivateAttr(frozenset())

    def follow(self, reports: Sequence[dict[str, Any]]) -> None:
        """Keep what the job's earlier steps took out of every shot."""
        for report in reports:
            if report["name"] in ("denoise", "deghost") and (shots := report["gathers"]):
                if all("burst_fraction" in s and "Vz" not in s.get("method", "") for s in shots):
                    self._free_of |= {"bursts"}
                if all(len(shot.get("ghosts_removed", ())) == 2 for shot in shots):
                    self._free_of |= {"ghosts"}

    def shot(self, gather: Gather, water: Water) -> Shot:
        """The gather, with what those steps showed of it."""
        return replace(Shot.of(gather, water), free_of=self._free_of)


@dataclass(frozen=True)
class ShotByShot(Runner):
    """Mute a shot, predict its multiples over a flat earth, and subtract them.

    Attributes:
        predict: Gives the multiples (n, samples) of a shot's reflections, given its wavelet.
        plot: Gives a further figure of them.
    """

    marine: Marine
    options: Prediction
    multiples: Multiples
    wavelets: Wavelets | None
    predict: Callable[[Gather, Wavelet | None], Array]
    plot: Callable[[Gather, Wavelet | None], Figure] | None = None
    earth = "1d"

    def check(self, inputs: Inputs) -> None:
        """Refuse a record or a spread that is too short."""
        survey, top, source = inputs.survey, self.options.top_frequency, self.marine.source
        if (end := survey.start + survey.interval * (survey.samples - 1)) <= 0:
            raise InputError(
                f"its record ends at {end:g} s, before the shot", "Check the delay (byte 109)"
            )
        if top and top * survey.samples * survey.interval < CYCLES:
            raise InputError(
                f"--top-frequency {top:g} leaves no band to predict in",
                "Give it in Hz, or leave it out",
            )
        if source != "plane":
            # The first and last gathers of a line sorted by CMP have little fold.
            spread = np.linspace(0, len(survey) - 1, CHECKED_GATHERS).astype(int)
            offsets = (survey.geometry(survey.gather_traces(n)).offset for n in np.unique(spread))
            require_offsets(max(offsets, key=has_offsets), source)

    def process(self, work: Work) -> Result:
        gather = work.gather
        if self.marine.source != "plane" and not has_offsets(gather.geometry.offset):
            notes.warn(f"Gathers with under {FEWEST_OFFSETS} live offsets were left unchanged.")
            reflections, model = gather, np.zeros_like(gather.traces)
        else:
            reflections = self.reflections(gather)
            model = self.model(reflections)
        removed = self.match(reflections, model)
        return Result(
            gather.traces - removed,
            {"prediction": model} if self.options.prediction else {},
            self.plots(reflections, model, removed) if work.wants_plots else [],
            model=model,
        )

    def verify(self, work: Work, result: Result, row: int) -> Finding:
        assert result.model is not None
        gather, water = work.gather, self.marine.water
        reflections = self.reflections(gather)
        check = MultipleCheck(gather, reflections, result.traces, result.model, self.match, water)
        is_true = self.multiples == "true internal" and self.options.subtract == "direct"
        return check.finding(check.leak(self.model), is_true)

    def finish(self, outcome: Outcome) -> Summary:
        fits = {n: found for n, found in enumerate(outcome.figures, 1) if "water_depth" in found}
        return Summary([water_layer_figure(fits)] if fits and outcome.wants_plots else [])

    def resolved(self) -> dict[str, Any]:
        return {"earth": self.earth}

    def at_depths(self, gather: Gather) -> Gather:
        return self.marine.at_depths(gather, allow_land=self.marine.source == "plane")

    def reflections(self, gather: Gather) -> Gather:
        """The shot at the options' depths, without its direct wave."""
        shot = self.options.shot(self.at_depths(gather), self.marine.water)
        if self.marine.source == "plane" or self.options.direct_wave == "none":
            return shot
        return mute_direct_wave(shot, water=self.marine.water, source=self.marine.source)

    def wavelet(self, gather: Gather) -> Wavelet | None:
        return self.wavelets.of(gather) if self.wavelets else None

    def model(self, reflections: Gather) -> Array:
        """The predicted multiples."""
        return self.predict(reflections, self.wavelet(reflections))

    def match(self, reflections: Gather, model: Array, earth: str = "1d") -> Array:
        """What to remove from one shot, given its predicted multiples."""
        subtract, water = self.options.subtract, self.marine.water
        return match_prediction(
            reflections, model, self.multiples, subtract=subtract, water=water, earth=earth
        )

    def plots(self, reflections: Gather, model: Array, removed: Array) -> list[Figure]:
        """The prediction beside the data that it came from."""
        panels = {"Reflections": reflections, "Predicted": reflections.with_traces(model)}
        if self.options.subtract != "direct":
            panels["Matched"] = reflections.with_traces(removed)
        figures = [replace(comparison("Predicted multiples", panels), caption=CAPTION)]
        if self.plot and model.any():
            figures.append(self.plot(reflections, self.wavelet(reflections)))
        return figures

    def sample(self, inputs: Inputs) -> list[Gather]:
        """The reflections of a few shots from all over the file."""
        with notes.collect():  # What muting has to say is said when these shots are processed.
            return [self.reflections(work.gather) for work in inputs.sample(COMPARED_SHOTS)]

    def warn_of_dip(self, inputs: Inputs, advice: str) -> None:
        """Warn, with this advice, if the water bottom clearly dips."""
        if self.marine.source != "plane" and len(inputs.survey) >= 3:
            warn_if_seabed_dips(self.sample(inputs), self.marine.water, advice)
