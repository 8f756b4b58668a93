"""Estimate the source wavelet from the direct wave."""

from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar

import numpy as np

from seisproc import gather as data
from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Geometry
from seisproc.methods.separation.marine.reference_wave import (
    LEAD,
    WaveletFit,
    estimate_wavelet,
    reference_wave,
)
from seisproc.methods.separation.marine.reflections import has_direct_wave
from seisproc.qc.marine import wavelet_figure
from seisproc.qc.standard import comparison
from seisproc.steps.common.cable import SAMPLED, CableStep
from seisproc.steps.common.options import TraceOutput, option
from seisproc.steps.common.step import Inputs, Outcome, Result, Summary, Work

# Shares of the energy that a reference wave leaves. Under the first it is surely there, even if
# it overlaps reflections; over the second it fits poorly.
SURE_MISFIT, POOR_MISFIT = 0.01, 0.1
# The part before time zero is dropped if it has less than this share of the energy.
NEGLIGIBLE_LEAD = 1e-3
# The wavelet is cut where it stays below this share of its peak.
SILENCE = 1e-5
SHOTS_SHOWN = 8
NO_DIRECT_WAVE = (
    "the direct wave is not in the record, so it cannot give the wavelet",
    "Give raw shots with no mute or recording delay, or let fsme estimate the wavelet",
)


class Wavelet(CableStep):
    """Estimate the source wavelet from the reference wave: the direct wave and its ghost.

    IN is raw pressure. OUT is the wavelet, with its bubble and without its ghost, as fsme, ima
    and eliminate take it. In a job the traces go on unchanged, and later steps use the wavelet.

    The source is taken as one point (or line) in uniform water under a flat sea. With --vz, and
    a cable that passes below the source, reflections that overlap the direct wave do no harm.

    Reads coordinates or offsets, source depth (byte 49) and receiver depth (minus byte 41).
    The wavelet's size rests on both depths.

    Example:

        seisproc wavelet shots.sgy wavelet.sgy --vz vz.sgy --scattered reflections.sgy
    """

    makes_wavelet: ClassVar[bool] = True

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

    def check(self, inputs: Inputs) -> None:
        super().check(inputs)
        if self.source == "plane":
            raise InputError(
                "A plane source's direct wave has no moveout to tell it from reflections",
                "Give shot gathers, with --source point or line",
            )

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
            reference = reference_wave(pressure, fit.wavelet, self.source, self.water)
            scattered = pressure.with_traces(pressure.traces - reference)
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

    def _fit(self, work: Work) -> WaveletFit | None:
        """The wavelet on the nearest cable; None if there is no direct wave."""
        assert self.source != "plane"
        rows = self.cables(work.gather)[0]
        pressure = self.placed(work.gather)[rows]
        vz = self.scaled(work, "vz")[rows] if self.vz else None
        fit = estimate_wavelet(pressure, vz, self.source, self.water, self.length)
        return fit if fit.misfit < SURE_MISFIT or has_direct_wave(pressure, self.water) else None


def _report(fit: WaveletFit) -> None:
    notes.record(misfit=fit.misfit)
    notes.assume(
        "Method: Green's theorem on pressure and Vz, then a fit of the reference wave."
        if fit.separated
        else "Method: a fit of the reference wave to the near traces' pressure."
    )
    if fit.misfit > POOR_MISFIT:
        notes.warn(
            "The reference wave fits poorly, so the wavelet is doubtful. Check the depths, the "
            "offsets and --water-velocity; reflections may also overlap it."
        )


def _as_gather(wavelet: data.Wavelet, shot: int) -> Gather:
    geometry = replace(Geometry.from_offsets([0.0]), shot=np.array([shot]))
    return Gather(
        wavelet.amplitudes[None].astype(np.float32), wavelet.interval, geometry, wavelet.start
    )
