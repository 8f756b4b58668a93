"""The base of the steps that separate waves in the water: their depths, and Vz and its scale."""

from typing import Literal, Self

import numpy as np
from pydantic import PrivateAttr, model_validator

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather
from seisproc.methods.deghosting import notches
from seisproc.methods.deghosting.calibration import calibrate_vz
from seisproc.methods.deghosting.deghosting import without_direct_wave
from seisproc.methods.deghosting.depth_error import depth_correction
from seisproc.methods.deghosting.profile import cables
from seisproc.qc.figures import Figure
from seisproc.qc.marine import depth_figure
from seisproc.steps.common.acquisition import MarineStep
from seisproc.steps.common.options import Companion, option
from seisproc.steps.common.step import Inputs, Work

# Gathers, spread over the file, from which depths and the scale of Vz are estimated.
SAMPLED = 5
# Fewer serve to check depths, which takes several trials.
DEPTH_CHECKED = 2
# Pressure and Vz that correlate less than this give no scale worth having, or a doubtful one.
LEAST_COHERENCE, GOOD_COHERENCE = 0.3, 0.8
# A given scale is queried if the data's differs from it by more than this factor.
SCALE_TOLERANCE = 1.3


class CableStep(MarineStep):
    """A step on pressure, and perhaps Vz, whose depths may have to come from the data."""

    vz: Companion = option(
        None, "Vertical particle velocity, positive down, at the same receivers."
    )
    vz_scale: float | Literal["auto"] = option(
        1.0, "Factor that turns Vz into m/s where IN is in Pa; auto finds its gain and polarity."
    )
    _scale: float = PrivateAttr(1.0)
    _depth_correction: float = PrivateAttr(0.0)
    _notches: notches.NotchFit | None = PrivateAttr(None)

    def depths_needed(self) -> set[str]:
        """Which of "source" and "receiver" the step cannot do without."""
        return {"source", "receiver"}

    @model_validator(mode="after")
    def _scale_is_usable(self) -> Self:
        if self.vz_scale != 1 and not self.vz:
            raise InputError("--vz-scale has no Vz to scale", "Give --vz FILE, or drop --vz-scale")
        if self.vz_scale == 0:
            raise InputError("--vz-scale 0 would silence Vz", "Give its factor, or auto")
        return self

    def prepare(self, inputs: Inputs) -> None:
        super().prepare(inputs)
        self._estimate_depths(inputs)
        if self.vz_scale == "auto":
            self._scale = self._estimate_scale(inputs)
        elif self.vz:
            self._scale = self.vz_scale
            self._query_scale(inputs)

    def placed(self, gather: Gather) -> Gather:
        """The gather at the options' depths, else the headers', else those of the notches."""
        gather = super().placed(gather)
        geometry, fit = gather.geometry, self._notches
        source = fit.source_depth if fit and not geometry.source_depth.any() else None
        depths, known = geometry.receiver_depth, geometry.receiver_depth > 0
        if not known.any():
            depths = depths + ((fit and fit.receiver_depth) or 0)
        elif not known.all():
            notes.assume("Receivers with no depth were given their neighbours'.")
            order = np.flatnonzero(known)[np.argsort(geometry.offset[known])]
            between = np.interp(geometry.offset, geometry.offset[order], depths[order])
            depths = np.where(known, depths, between)
        return gather.with_depths(source, depths + self._depth_correction * (depths > 0))

    def allows_land(self) -> bool:
        """Ghosts need true depths, whatever the source."""
        return False

    def cables(self, gather: Gather) -> list[Array]:
        """The rows of each cable, from the nearest to the source."""
        if self.source == "plane":
            return [np.arange(len(gather))]
        return sorted(cables(gather.geometry), key=lambda r: abs(gather.geometry.offset[r]).min())

    def scaled(self, work: Work, name: str) -> Gather:
        """A geophone component in m/s, at IN's depths. Only Vz takes the scale's polarity."""
        gather, placed = work.companions[name], self.placed(work.gather).geometry
        gather = gather.with_depths(placed.source_depth, placed.receiver_depth)
        scale = self._scale if name == "vz" else abs(self._scale)
        return gather if scale == 1 else gather.with_traces(gather.traces * scale)

    def depth_plots(self) -> list[Figure]:
        """The evidence for estimated depths, if there are any."""
        return [depth_figure(self._notches)] if self._notches else []

    def _estimate_depths(self, inputs: Inputs) -> None:
        gathers = [self.placed(work.gather) for work in inputs.sample(SAMPLED)]
        needed = self.depths_needed() | ({"receiver"} if self.vz_scale == "auto" else set())
        known = {
            "source": [g.geometry.source_depth.mean() for g in gathers],
            "receiver": [
                g.geometry.receiver_depth[abs(g.geometry.offset).argmin()] for g in gathers
            ],
        }
        missing = [whose for whose in known if whose in needed and not all(known[whose])]
        if not missing:
            return
        spectra = [notches.vertical_spectrum(self._muted(g), self.water) for g in gathers]
        level = np.mean([level for _, level in spectra], axis=0)
        given = (float(np.median(depths)) if all(depths) else None for depths in known.values())
        self._notches = notches.fit_notches(spectra[0][0], level, self.water, *given)
        for whose in missing:
            if depth := getattr(self._notches, f"{whose}_depth"):
                notes.record(**{f"{whose}_depth": depth})
                notes.assume(
                    f"The headers have no {whose} depth. A ghost notch at "
                    f"{self.water_velocity / (2 * depth):.0f} Hz gives {depth:.1f} m "
                    f"(--{whose}-depth)."
                )
            else:
                self.depth_unknown(whose)

    def correct_depths(self, inputs: Inputs) -> None:
        """Move the receiver depths to where the pressure's ghost shows them to be."""
        if self.source == "plane":
            return
        gathers = [self.placed(work.gather) for work in inputs.sample(DEPTH_CHECKED)]
        cables = [self._muted(gather[self.cables(gather)[0]]) for gather in gathers]
        if shift := depth_correction(cables, self.source, self.water):
            self._depth_correction = shift
            notes.record(depth_correction=shift)
            notes.warn(
                f"The ghost puts the receivers {abs(shift):.1f} m "
                f"{'deeper' if shift > 0 else 'shallower'} than they were taken to be, and was "
                "removed from there. Check the depths and --water-velocity, or give --trust-depths."
            )

    def _muted(self, gather: Gather) -> Gather:
        with notes.collect():
            return without_direct_wave(gather, None, self.source, self.water, "mute")[0]

    def depth_unknown(self, whose: str) -> None:
        """Called when neither the headers nor the notches give a depth that is needed."""
        raise InputError(
            f"the headers have no {whose} depth, and no ghost notch in the data's band gives it",
            f"Give --{whose}-depth",
        )

    def _calibrations(self, inputs: Inputs, count: int) -> tuple[float, float]:
        """The median scale and coherence of `count` gathers; no coherence if depths are unknown."""
        found = []
        for work in inputs.sample(count):
            pressure = self.placed(work.gather)
            rows = self.cables(pressure)[0]
            if pressure.geometry.receiver_depth.all():
                fit = calibrate_vz(
                    pressure[rows], work.companions["vz"][rows], self.source, self.water
                )
                found.append((fit.scale, fit.coherence))
        scale, coherence = np.median(found or [(1.0, 0.0)], axis=0)
        return float(scale), float(coherence)

    def _estimate_scale(self, inputs: Inputs) -> float:
        scale, coherence = self._calibrations(inputs, SAMPLED)
        if coherence < LEAST_COHERENCE:
            raise InputError(
                f"pressure and Vz correlate by only {coherence:.2f}, so they give no scale",
                "Check that --vz is this file's vertical component and that the receiver depth "
                "is right, or give --vz-scale a number",
            )
        notes.record(vz_scale=scale, vz_coherence=coherence)
        notes.assume(f"Vz was multiplied by {scale:.5g}, which the pressure gives (--vz-scale).")
        if coherence < GOOD_COHERENCE:
            notes.warn(
                f"Pressure and Vz correlate by only {coherence:.2f}, so the scale of Vz is "
                "doubtful. Check the receiver depth, and the noise on Vz."
            )
        return scale

    def _query_scale(self, inputs: Inputs) -> None:
        scale, coherence = self._calibrations(inputs, 1)
        if (
            coherence > GOOD_COHERENCE
            and not 1 / SCALE_TOLERANCE < scale / self._scale < SCALE_TOLERANCE
        ):
            notes.warn(
                f"Vz fits the pressure when multiplied by {scale:.3g}, not by {self._scale:g}. "
                "Check its units and polarity, or give --vz-scale auto."
            )
