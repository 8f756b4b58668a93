"""Estimate the source wavelet from the direct wave."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import ClassVar, Self

import numpy as np
from pydantic import PrivateAttr, model_validator

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array
from seisproc.methods.deghosting.recording import SAMPLED, Recording
from seisproc.methods.deghosting.source_wavelet import MeanWavelet, WaveletFit, estimate_wavelet
from seisproc.methods.prepare.reference_wave import without_reference_wave
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.verification.verdict import Finding, Wording
from seisproc.qc.marine import depth_figure, wavelet_figure
from seisproc.qc.standard import comparison
from seisproc.segy.writer import wavelet_trace
from seisproc.steps.common.groups import Geophones, Marine
from seisproc.steps.common.options import TraceOutput, option
from seisproc.steps.common.step import Inputs, Outcome, Result, Step, Summary, Work

SHOTS_SHOWN = 8
NO_DIRECT_WAVE = (
    "the direct wave is not in the record, or cannot be told from the seabed reflection",
    "Give raw shots with no mute or recording delay, or let fsme estimate the wavelet",
)


class Wavelet(Step):
    """Estimate the source wavelet from the reference wave: the direct wave and its ghost.

    IN is raw pressure. OUT is the wavelet, with its bubble and without its ghost, as fsme, ima
    and eliminate take it. In a job the traces go on unchanged, and later steps use the wavelet.

    The source is taken as one point (or line) in uniform water under a flat sea. With --vz, and
    a cable that passes below the source, reflections that overlap the direct wave do no harm.

    Header words read: source and receiver coordinates (bytes 71-88) or offset (37), source depth
    (49), receiver elevation (41), delay (109). The wavelet's size rests on both depths.

    Example:

        seisproc wavelet shots.sgy wavelet.sgy --vz vz.sgy --scattered reflections.sgy
    """

    summarises: ClassVar[bool] = True
    makes_wavelet: ClassVar[bool] = True
    wording: ClassVar[Wording] = Wording(
        "with the wavelet's reference wave taken out, the direct wave's energy",
        "check the depths, the offsets and --water-velocity",
        "do not use the wavelet",
    )

    marine: Marine
    geophones: Geophones
    per_shot: bool = option(False, "Write one wavelet for each shot, not their mean.")
    length: float = option(
        1.0,
        "Longest wavelet. It ends sooner where it sinks into other arrivals.",
        "s",
        ge=0.02,
        le=10,
    )
    scattered: TraceOutput = option(
        None, "Also write IN minus the reference wave. Unlike a mute, it spares reflections."
    )
    _recording: Recording = PrivateAttr()

    @model_validator(mode="after")
    def _source_has_moveout(self) -> Self:
        if self.marine.source == "plane":
            raise InputError(
                "A plane source's direct wave has no moveout to tell it from reflections",
                "Give shot gathers, with --source point or line",
            )
        return self

    def partners(self) -> tuple[str, ...]:
        return ("vz",)

    def check(self, inputs: Inputs) -> None:
        self.geophones.check(inputs)

    def prepare(self, inputs: Inputs) -> None:
        sample, both = partial(self.marine.sample, inputs), ("source", "receiver")
        found = Recording(self.marine.source, self.marine.water)
        found = found.with_notch_depths(sample, both, both)
        scale = self.geophones.vz_scale
        self._recording = found.with_vz_scale(sample, scale) if self.geophones.vz else found
        if not any(self._fit(work) for work in inputs.sample(SAMPLED)):
            raise InputError(*NO_DIRECT_WAVE)

    def process(self, work: Work) -> Result:
        pressure = self._recording.at_depths(self.marine.at_depths(work.gather))
        fit = self._fit(work)
        kept, scattered, plots = {"shot": pressure.geometry.shot[:1]}, pressure, []
        if fit is None:
            notes.warn("Some shots have no direct wave. They were given the others' mean wavelet.")
        else:
            _report(fit)
            kept["wavelet"] = fit.wavelet.amplitudes
        if fit and (self.scattered or work.wants_plots):
            assert self.marine.source != "plane"
            scattered = without_reference_wave(
                pressure, fit.wavelet, self.marine.source, self.marine.water
            )
            reference = pressure.traces - scattered.traces
            panels = {"Recorded": pressure, "Reference wave": pressure.with_traces(reference)}
            plots = [comparison("Reference wave", panels | {"Scattered wave": scattered})]
        outputs = {"scattered": scattered.traces} if self.scattered else {}
        return Result(pressure.traces, outputs, plots if work.wants_plots else [], kept)

    def finish(self, outcome: Outcome) -> Summary:
        def fitted() -> Iterator[Array]:
            return (kept["wavelet"] for kept in outcome.kept() if "wavelet" in kept)

        if next(fitted(), None) is None:
            raise InputError(*NO_DIRECT_WAVE)
        mean = MeanWavelet(fitted(), outcome.before.interval)
        wavelet, notches = mean.wavelet, self._recording.notches
        length = len(wavelet.amplitudes) * wavelet.interval
        notes.record(shots_used=mean.count, wavelet_length=length)
        shown = islice(fitted(), 0, None, max(len(outcome.figures) // SHOTS_SHOWN, 1))
        plots = [wavelet_figure(wavelet, [mean.cut(amplitudes) for amplitudes in shown])]
        each_shot = (
            wavelet_trace(mean.cut(k["wavelet"]) if "wavelet" in k else wavelet, int(k["shot"][0]))
            for k in outcome.kept()
        )
        return Summary(
            plots + ([depth_figure(notches)] if notches else []),
            {"output": each_shot if self.per_shot else wavelet_trace(wavelet)},
        )

    def verify(self, work: Work, result: Result, row: int) -> Finding:
        if (fit := self._fit(work)) is None:
            return Finding(shortfall="some shots have no direct wave")
        poor = "the wavelet fits the direct wave poorly, or reflections overlap it"
        drop = float(-10 * np.log10(max(fit.misfit, 1e-12)))
        return Finding(drop=drop, shortfall=None if fit.is_sound else poor)

    def _fit(self, work: Work) -> WaveletFit | None:
        """The wavelet on the nearest cable; None if there is no direct wave."""
        assert self.marine.source != "plane"
        recording, shot = self._recording, self.marine.at_depths(work.gather)
        rows = recording.cables(shot)[0]
        pressure = recording.at_depths(shot)[rows]
        vz = recording.geophone(shot, work.companions["vz"])[rows] if self.geophones.vz else None
        fit = estimate_wavelet(
            pressure, vz, source=self.marine.source, water=self.marine.water, length=self.length
        )
        return fit if fit.is_sound or Shot.of(pressure, self.marine.water).has_direct_wave else None


def _report(fit: WaveletFit) -> None:
    notes.record(misfit=fit.misfit, separation=fit.separation)
    if fit.separation != "none":
        notes.assume(f"Reflections were told from the reference wave by {fit.separation}.")
    if not fit.is_sound:
        notes.warn(
            "The wavelet is uncertain: its reference wave fits poorly, or reflections overlap it. "
            "Check the depths, the offsets and --water-velocity."
        )
