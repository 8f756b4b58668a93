"""Estimate the source wavelet from the direct wave."""

from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from seisproc import gather as data
from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Geometry
from seisproc.methods.prepare.reference_wave import (
    without_reference_wave,
)
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.verification.verdict import Finding, Wording
from seisproc.methods.wavelet.direct import LEAD, WaveletFit, estimate_wavelet
from seisproc.qc.marine import wavelet_figure
from seisproc.qc.standard import comparison
from seisproc.steps.bases.cable import SAMPLED, CableStep
from seisproc.steps.common.options import TraceOutput, option
from seisproc.steps.common.step import Inputs, Outcome, Result, Summary, Trial, Work

# The part before time zero is dropped if it has less than this share of the energy.
NEGLIGIBLE_LEAD = 1e-3
# The wavelet is cut where it stays below this share of its peak.
SILENCE = 1e-5
SHOTS_SHOWN = 8
NO_DIRECT_WAVE = (
    "the direct wave is not in the record, or cannot be told from the seabed reflection",
    "Give raw shots with no mute or recording delay, or let fsme estimate the wavelet",
)


class Wavelet(CableStep):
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

    makes_wavelet: ClassVar[bool] = True
    wording: ClassVar[Wording] = Wording(
        "with the wavelet's reference wave taken out, the direct wave's energy",
        "check the depths, the offsets and --water-velocity",
        "do not use the wavelet",
    )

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

    @model_validator(mode="after")
    def _source_has_moveout(self) -> Self:
        if self.source == "plane":
            raise InputError(
                "A plane source's direct wave has no moveout to tell it from reflections",
                "Give shot gathers, with --source point or line",
            )
        return self

    def prepare(self, inputs: Inputs) -> None:
        super().prepare(inputs)
        if not any(self._fit(work) for work in inputs.sample(SAMPLED)):
            raise InputError(*NO_DIRECT_WAVE)

    def process(self, work: Work) -> Result:
        pressure, fit = self.placed(work.gather), self._fit(work)
        kept, scattered, plots = {"shot": pressure.geometry.shot[:1]}, pressure, []
        if fit is None:
            notes.warn("Some shots have no direct wave. They were given the others' mean wavelet.")
        else:
            _report(fit)
            kept["wavelet"] = fit.wavelet.amplitudes
        if fit and (self.scattered or work.wants_plots):
            assert self.source != "plane"
            scattered = without_reference_wave(pressure, fit.wavelet, self.source, self.water)
            reference = pressure.traces - scattered.traces
            panels = {"Recorded": pressure, "Reference wave": pressure.with_traces(reference)}
            plots = [comparison("Reference wave", panels | {"Scattered wave": scattered})]
        outputs = {"scattered": scattered.traces} if self.scattered else {}
        return Result(pressure.traces, outputs, plots if work.wants_plots else [], kept)

    def finish(self, outcome: Outcome) -> Summary:
        interval = outcome.before.interval
        every = max(len(outcome.figures) // SHOTS_SHOWN, 1)
        total, envelope, count, shown = 0.0, 0.0, 0, []
        for amplitudes in (kept["wavelet"] for kept in outcome.kept() if "wavelet" in kept):
            total, envelope = (
                total + amplitudes.astype(float),
                np.maximum(envelope, abs(amplitudes)),
            )
            if count % every == 0:
                shown.append(amplitudes)
            count += 1
        if not count:
            raise InputError(*NO_DIRECT_WAVE)
        mean, lead = np.asarray(total) / count, round(LEAD / interval)
        first = lead if np.sum(mean[:lead] ** 2) < NEGLIGIBLE_LEAD * np.sum(mean**2) else 0
        last = max(np.flatnonzero(envelope > SILENCE * np.max(envelope))[-1], lead) + 2

        def cut(amplitudes: Array) -> data.Wavelet:
            return data.Wavelet(amplitudes[first:last], interval, (first - lead) * interval)

        def each_shot() -> Iterator[Gather]:
            for kept in outcome.kept():
                yield _as_gather(cut(kept.get("wavelet", mean)), int(kept["shot"][0]))

        notes.record(shots_used=count, wavelet_length=len(mean[first:last]) * interval)
        plots = [wavelet_figure(cut(mean), [cut(amplitudes) for amplitudes in shown])]
        return Summary(
            plots + self.depth_plots(),
            {"output": each_shot() if self.per_shot else _as_gather(cut(mean), 1)},
        )

    def target_removed(self, trial: Trial) -> Finding:
        if (fit := self._fit(trial.work)) is None:
            return Finding(shortfall="some shots have no direct wave")
        doubt = "the wavelet fits the direct wave poorly, or reflections overlap it"
        drop = float(-10 * np.log10(max(fit.misfit, 1e-12)))
        return Finding(drop=drop, shortfall=None if fit.is_sound else doubt)

    def _fit(self, work: Work) -> WaveletFit | None:
        """The wavelet on the nearest cable; None if there is no direct wave."""
        assert self.source != "plane"
        rows = self.cables(work.gather)[0]
        pressure = self.placed(work.gather)[rows]
        vz = self.scaled(work, "vz")[rows] if self.vz else None
        fit = estimate_wavelet(
            pressure, vz, source=self.source, water=self.water, length=self.length
        )
        return fit if fit.is_sound or Shot.of(pressure, self.water).has_direct_wave else None


def _report(fit: WaveletFit) -> None:
    notes.record(misfit=fit.misfit, separation=fit.separation)
    if fit.separation != "none":
        notes.assume(f"Reflections were told from the reference wave by {fit.separation}.")
    if not fit.is_sound:
        notes.warn(
            "The wavelet is doubtful: its reference wave fits poorly, or reflections overlap it. "
            "Check the depths, the offsets and --water-velocity."
        )


def _as_gather(wavelet: data.Wavelet, shot: int) -> Gather:
    geometry = replace(Geometry.from_offsets([0.0]), shot=np.array([shot]))
    return Gather(
        wavelet.amplitudes[None].astype(np.float32), wavelet.interval, geometry, wavelet.start
    )
