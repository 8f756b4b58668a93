"""Remove the sea surface's ghosts from streamer or ocean-bottom data."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather
from seisproc.methods.deghosting.cable import has_angles
from seisproc.methods.deghosting.deghosting import Deghosting, Side, without_direct_wave
from seisproc.methods.deghosting.profile import is_level
from seisproc.methods.prepare.aliasing import warn_of_aliasing
from seisproc.methods.prepare.direct_wave import Removal
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.verification.ghosts import GhostCheck
from seisproc.methods.verification.planting import Primaries
from seisproc.methods.verification.verdict import Finding, Wording
from seisproc.qc.marine import notch_figure
from seisproc.steps.bases.seabed import SeabedStep
from seisproc.steps.common.acquisition import WaveletStep
from seisproc.steps.common.options import Companion, TraceOutput, option
from seisproc.steps.common.step import Inputs, Outcome, Result, Summary, Trial, Work


class Deghost(SeabedStep, WaveletStep):
    """Remove the sea surface's ghosts. IN is pressure; OUT is up-going pressure.

    The method follows from the files given and the headers' depths, and the log names it.
    Hydrophones alone need a flat sea; the cable may be level, slanted or curved. With --vz or
    --over-under the receiver's ghost is removed under any sea. With --vx and the seabed's
    properties as well, the receivers lie on the seabed. Removing the source's ghost assumes a
    flat sea and a nearly flat earth. A direct wave is removed first.

    Header words read: source and receiver coordinates (bytes 71-88) or offset (37), source depth
    (49), receiver elevation (41), delay (109). Depths of 0 are estimated from the ghost notches;
    a ghost whose notch does not show is left in, with a warning.

    Examples:

        seisproc deghost shots.sgy deghosted.sgy
        seisproc deghost p.sgy up.sgy --vz vz.sgy --vz-scale auto --datum 10
    """

    wording: ClassVar[Wording] = Wording(
        "the imprint of the ghosts",
        "give the true --source-depth and --receiver-depth",
        "check the depths, remove noise and the direct wave first, or lower --max-boost",
    )

    side: Side = option("both", "Whose ghost to remove.")
    over_under: Companion = option(None, "Pressure on a second cable, above or below that of IN.")
    datum: float | None = option(
        None,
        "Move the up-going field to this depth, and put it in the headers.",
        "m",
        "on the cable",
        ge=0,
    )
    down: TraceOutput = option(
        None, "Also write the down-going field on the cable, with the direct wave and source ghost."
    )
    direct_wave: Removal = option(
        "auto",
        "auto looks for a direct wave, subtracts it, and mutes above the seabed if much is left; "
        "subtract and mute do only that; none assumes there is none.",
    )
    max_boost: float | None = option(
        None,
        "Most that the inverse of the ghosts may amplify.",
        "dB",
        "as the noise allows",
        ge=6,
        le=200,
    )
    sea_reflectivity: float = option(
        1.0, "Size of the sea surface's reflection coefficient, at all frequencies.", ge=0.5, le=1
    )
    trust_depths: bool = option(
        False, "Keep the headers' receiver depths, even where the ghost shows them to be off."
    )

    @model_validator(mode="after")
    def _options_agree(self) -> Self:
        if self.vz and self.over_under:
            raise InputError("--vz and --over-under are alternatives", "Give one of them")
        if self.over_under and self.receiver_depth is not None:
            raise InputError(
                "--receiver-depth cannot describe two cables",
                "Put the depths in both files' headers",
            )
        if self.datum is not None and self.down:
            raise InputError(
                "--down stays on the cable, but --datum moves the headers", "Run them apart"
            )
        if self.vx and (self.datum is not None or self.source == "plane" or self.side == "source"):
            raise InputError(
                "Separation on the seabed takes no --datum, --source plane or --side source",
                "Drop that option, or give --vz alone",
            )
        self._deghosting()
        return self

    def depths_needed(self) -> set[str]:
        needed = set() if self.side == "receiver" else {"source"}
        if self.datum is not None or not (self.vz or self.side == "source"):
            needed.add("receiver")
        return needed

    def depth_unknown(self, whose: str) -> None:
        """A ghost of unknown depth is left in, unless another option rests on that depth."""
        if whose == "receiver":
            needed = bool(self.datum is not None or self.down or self.over_under or self.vz)
        else:
            needed = self.side == "source" and bool(self.down)
        if needed:
            super().depth_unknown(whose)

    def prepare(self, inputs: Inputs) -> None:
        super().prepare(inputs)
        trusted = self.trust_depths or self.receiver_depth is not None
        if not (trusted or self.vz or self.over_under or self.side == "source"):
            self.correct_depths(inputs)
        if self.source != "plane" and not self.vx:
            for work in inputs.sample(1):
                cable = self.placed(work.gather)[self.cables(work.gather)[0]]
                with notes.collect():
                    removable = self._removable(cable)
                if removable:
                    self._warn_of_limits(cable)

    def process(self, work: Work) -> Result:
        pressure = self.placed(work.gather)
        if not (ghosts := self._removable(pressure)):
            notes.warn("No ghost could be removed, so the traces are unchanged.")
            return Result(pressure.traces)
        deghosting = replace(self._deghosting(), side="both" if len(ghosts) > 1 else ghosts[0])
        others = [self.scaled(work, name) for name in ("vz", "vx") if name in work.companions]
        if self.over_under:
            others = [self.placed(work.companions["over_under"])]
        separate = self.on_seabed if self.vx else self._on_cable
        fields: dict[str, Array] = {}
        for rows in self.cables(pressure):
            found = separate(deghosting, pressure[rows], *(other[rows] for other in others))
            for name, traces in found.items():
                fields.setdefault(name, np.empty_like(pressure.traces))[rows] = traces
        reflections, result = (
            pressure.with_traces(fields.pop(k)) for k in ("reflections", "result")
        )
        return Result(
            result.traces,
            {name: fields[name] for name in fields if getattr(self, name)},
            [notch_figure(reflections, result, self.water)] if work.wants_plots else [],
            receiver_depth=None if self.datum is None else np.full(len(pressure), self.datum),
        )

    def finish(self, outcome: Outcome) -> Summary:
        return Summary(self.depth_plots())

    def planted(self, work: Work, primaries: Primaries) -> tuple[Work, Array]:
        ghosts, others = self._ghost_check(work), {}
        if self.vz:
            others["vz"] = ghosts.vz(primaries) / self._scale
        if self.over_under:
            depths = work.companions["over_under"].geometry.receiver_depth
            others["over_under"] = ghosts.pressure(primaries, depths)
        return work.plus(ghosts.pressure(primaries), **others), ghosts.wanted(primaries, self.datum)

    def power_gain(self, trial: Trial) -> Array | float:
        return self._ghost_check(trial.work).power_gain(trial.after)

    def target_removed(self, trial: Trial) -> Finding:
        return self._ghost_check(trial.work).finding(trial.after)

    def _ghost_check(self, work: Work) -> GhostCheck:
        sides = ("source", "receiver") if self.side == "both" else (self.side,)
        has_pair = bool(self.vz or self.over_under)
        pressure = self.placed(work.gather)
        return GhostCheck(pressure, sides, has_pair, self.water, self.sea_reflectivity)

    def _removable(self, pressure: Gather) -> list[Side]:
        """Those of the ghosts asked for that can be removed. The others are reported."""
        geometry = pressure.geometry
        known: dict[Side, bool] = {
            "source": bool(geometry.source_depth.any()),
            "receiver": bool(self.vz or geometry.receiver_depth.any()),
        }
        asked = [whose for whose in known if self.side in ("both", whose)]
        removed, left = ([w for w in asked if known[w] == state] for state in (True, False))
        for whose in left:
            notes.warn(
                f"The {whose}'s ghost was left in: the headers have no {whose} depth, and no notch "
                f"in the data's band gives it. Give --{whose}-depth to remove it."
            )
        notes.record(ghosts_removed=removed, ghosts_left=left)
        return removed

    def _warn_of_limits(self, cable: Gather) -> None:
        if not has_angles(cable.geometry.offset):
            return
        with notes.collect():
            shot = Shot.of(cable, self.water).denoised()[0]
        warn_of_aliasing(shot.spacing, self.water_velocity, shot.band)
        shallow = shot.first_arrival < shot.settings.pulse * shot.period
        if shallow and self.direct_wave == "auto" and not shot.has_direct_wave:
            notes.warn(
                "The seabed is so shallow that its reflection may hide a direct wave, which would "
                "be amplified. If the shots are raw, give --wavelet with --direct-wave subtract, "
                "or --max-boost 20."
            )

    def _on_cable(self, deghosting: Deghosting, *recorded: Gather) -> dict[str, Array]:
        """Deghost pressure, with Vz or a second cable's pressure if there is one."""
        method: Callable[..., Array]
        if len(recorded) > 1 and not recorded[1].traces.any():
            notes.warn("Where the second file is dead throughout, the pressure was used alone.")
            recorded = recorded[:1]
        if len(recorded) == 1 or (deghosting.side == "source" and not self.down):
            method, name = Deghosting.hydrophones, "hydrophones alone"
            gathers = self._reflections(recorded[0])
        elif self.vz:
            method, name = Deghosting.dual_sensor, "pressure and Vz, by Green's theorem"
            gathers = self._reflections(*recorded)
        else:
            method, name = Deghosting.over_under, "over/under cables"
            gathers = [self._reflections(gather)[0] for gather in recorded]
        cable = "a level cable" if is_level(recorded[0].geometry) else "a slanted or curved cable"
        notes.name_method(
            f"{name}, " + ("trace by trace" if self.source == "plane" else f"on {cable}")
        )
        fields = {"reflections": gathers[0].traces, "result": method(deghosting, *gathers)}
        if self.down:
            up = fields["result"]
            if deghosting.side != "receiver":
                up = method(replace(deghosting, side="receiver"), *gathers)
            fields["down"] = recorded[0].traces - up
        return fields

    def _reflections(self, pressure: Gather, vz: Gather | None = None) -> Sequence[Gather]:
        wavelet = self.wavelet_for(pressure)
        return without_direct_wave(pressure, vz, self.source, self.water, self.direct_wave, wavelet)

    def _deghosting(self) -> Deghosting:
        return Deghosting(
            self.source, self.water, self.side, self.datum, self.max_boost, self.sea_reflectivity
        )
