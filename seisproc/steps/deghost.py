"""Remove the sea surface's ghosts from streamer or ocean-bottom (OBC) data."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
from pydantic import PrivateAttr, model_validator

from seisproc import notes
from seisproc.errors import InputError, UsageError
from seisproc.gather import Array, Gather
from seisproc.methods.deghosting.deghosting import Deghosting, Side
from seisproc.methods.deghosting.recording import Recording, removable_ghosts, warn_of_limits
from seisproc.methods.deghosting.seabed import on_seabed
from seisproc.methods.deghosting.shot import on_cable
from seisproc.methods.elastic.solid import Solid
from seisproc.methods.prepare.direct_wave import Removal
from seisproc.methods.verification.ghosts import GhostCheck
from seisproc.methods.verification.verdict import Finding, Wording
from seisproc.qc.marine import depth_figure, notch_figure
from seisproc.segy.wavelets import Wavelets
from seisproc.steps.common.groups import Geophones, Marine, wavelet_option, wavelets_in
from seisproc.steps.common.options import Companion, InputFile, TraceOutput, option
from seisproc.steps.common.step import Inputs, Outcome, Result, Step, Summary, Task, Work

if TYPE_CHECKING:  # It brings numba and much of SciPy, which a few shots do without.
    from seisproc.steps.common.along_line import AlongLine

# What separation on the seabed needs.
OBC = ("vz", "vx", "seabed_vp", "seabed_vs", "seabed_density")
# Fewer shots than this show too little of how waves change from one to the next.
SHORTEST_LINE = 25


class Deghost(Step):
    """Remove the sea surface's ghosts. IN is pressure; OUT is up-going pressure.

    The method follows from the files given and the headers' depths, and the log names it.
    Hydrophones alone may be on a level, slanted or curved cable; on a level one, the ghost's delay
    follows waves and the cable's wander if its notch is in the band. With --vz (PZ
    summation, at every angle) or --over-under the receiver's ghost is removed under any sea. With
    --vx and the seabed's properties as well, the receivers lie on the water bottom (OBC or
    nodes). Removing the source's ghost assumes a flat sea, and a nearly flat earth unless IN is a
    towed line of hydrophones alone. A direct wave is removed first.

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

    marine: Marine
    side: Side = option("both", "Whose ghost to remove.")
    wavelet: InputFile = wavelet_option()
    geophones: Geophones
    vx: Companion = option(
        None, "In-line particle velocity on the seabed, positive towards rising offset."
    )
    seabed_vp: float | None = option(
        None, "P velocity just below the seabed.", "m/s", ge=300, le=8000
    )
    seabed_vs: float | None = option(
        None, "S velocity just below the seabed.", "m/s", gt=0, le=8000
    )
    seabed_density: float | None = option(
        None, "Density just below the seabed.", "kg/m3", ge=100, le=5000
    )
    vz_output: TraceOutput = option(None, "Also write the up-going Vz below the seabed, in m/s.")
    vx_output: TraceOutput = option(None, "Also write the up-going Vx below the seabed, in m/s.")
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
    _recording: Recording = PrivateAttr()
    _wavelets: Wavelets | None = PrivateAttr(None)
    _line: "AlongLine | None" = PrivateAttr(None)

    @model_validator(mode="after")
    def _options_agree(self) -> Self:
        if self._is_on_seabed():
            self._require(OBC[2:], self.flattened())
            self._seabed()
        if self.geophones.vz and self.over_under:
            raise InputError("--vz and --over-under are alternatives", "Give one of them")
        if self.over_under and self.marine.receiver_depth is not None:
            raise InputError(
                "--receiver-depth cannot describe two cables",
                "Put the depths in both files' headers",
            )
        if self.datum is not None and self.down:
            raise InputError(
                "--down stays on the cable, but --datum moves the headers", "Run them apart"
            )
        is_plane = self.marine.source == "plane"
        if self._is_on_seabed() and (self.datum is not None or is_plane or self.side == "source"):
            raise InputError(
                "Separation on the seabed takes no --datum, --source plane or --side source",
                "Drop that option, or give --vz alone",
            )
        self._deghosting()
        return self

    def partners(self) -> tuple[str, ...]:
        if self._is_on_seabed():
            return OBC[:2]
        return () if self.over_under or self.side == "source" else ("vz",)

    def check(self, inputs: Inputs) -> None:
        self.geophones.check(inputs)
        if self._is_on_seabed():
            self._require(OBC[:2], inputs.companions)
        wavelets_in(self.wavelet)

    def prepare(self, inputs: Inputs) -> None:
        marine, vz, sample = self.marine, self.geophones.vz, partial(self.marine.sample, inputs)
        found = Recording(marine.source, marine.water).with_notch_depths(sample, *self._depths())
        trusted = self.trust_depths or marine.receiver_depth is not None
        if vz:
            found = found.with_vz_scale(sample, self.geophones.vz_scale)
        elif not (trusted or self.over_under or self.side == "source"):
            found = found.with_corrected_depths(sample)
        self._recording, self._wavelets = found, wavelets_in(self.wavelet)
        if marine.source != "plane" and not self.vx:
            for work in inputs.sample(1):
                cable = self._at_depths(work.gather)[found.cables(work.gather)[0]]
                with notes.collect():
                    removable = removable_ghosts(cable, self.side, bool(vz))
                if removable:
                    warn_of_limits(cable, marine.water, self.direct_wave)
        self._line = self._along_line(inputs)

    def tasks(self, inputs: Inputs) -> Sequence[Task]:
        return self._line.tasks(inputs) if self._line else super().tasks(inputs)

    def process(self, work: Work) -> Result:
        pressure = self._at_depths(work.gather)
        if not (ghosts := removable_ghosts(pressure, self.side, bool(self.geophones.vz))):
            notes.warn("No ghost could be removed, so the traces are unchanged.")
            return Result(pressure.traces)
        if self._line:
            pressure = self._line.shot(work, pressure)
        deghosting = replace(self._deghosting(), side="both" if len(ghosts) > 1 else ghosts[0])
        recorded = {"pressure": pressure} | {
            name: self._at_depths(other)
            if name == "over_under"
            else self._recording.geophone(self.marine.at_depths(work.gather), other, name == "vz")
            for name, other in work.companions.items()
        }
        fields: dict[str, Array] = {}
        for rows in self._recording.cables(pressure):
            cable = {name: gather[rows] for name, gather in recorded.items()}
            for name, traces in self._separate(deghosting, cable).items():
                fields.setdefault(name, np.empty_like(pressure.traces))[rows] = traces
        before, after = (pressure.with_traces(fields[k]) for k in ("reflections", "result"))
        outputs = {"down": "down", "vz_output": "vz", "vx_output": "vx"}
        return Result(
            after.traces,
            {name: fields[field] for name, field in outputs.items() if getattr(self, name)},
            [notch_figure(before, after, self.marine.water)] if work.wants_plots else [],
            receiver_depth=None if self.datum is None else np.full(len(pressure), self.datum),
        )

    def verify(self, work: Work, result: Result, row: int) -> Finding:
        sides = ("source", "receiver") if self.side == "both" else (self.side,)
        pressure, water = self._at_depths(work.gather), self.marine.water
        ghosts = GhostCheck(pressure, sides, bool(work.companions), water, self.sea_reflectivity)

        def rerun(pressure: Array, second: Array) -> Array:
            others = {"vz": second / self._recording.vz_scale, "over_under": second}
            return self.process(work.plus(pressure, **others)).traces

        return ghosts.verify(result.traces, rerun, work.companions.get("over_under"), self.datum)

    def finish(self, outcome: Outcome) -> Summary:
        notches = self._recording.notches
        return Summary([depth_figure(notches)] if notches else [])

    def _is_on_seabed(self) -> bool:
        return any(getattr(self, name) for name in (*OBC[1:], "vz_output", "vx_output"))

    def _require(self, names: Sequence[str], given: Mapping[str, object]) -> None:
        if missing := [name for name in names if given.get(name) is None]:
            flags = ", ".join(f"--{name.replace('_', '-')}" for name in missing)
            raise UsageError("Separation on the seabed lacks some options", f"Give {flags}")

    def _depths(self) -> tuple[set[str], set[str]]:
        """Whose depths are wanted, and whose required: without the others a ghost is left in."""
        vz, has_datum = self.geophones.vz, self.datum is not None
        wanted, required = {"source"} if self.side != "receiver" else set(), set()
        if has_datum or self.geophones.vz_scale == "auto" or not (vz or self.side == "source"):
            wanted.add("receiver")
        if has_datum or self.down or self.over_under or vz:
            required.add("receiver")
        if self.side == "source" and self.down:
            required.add("source")
        return wanted, required

    def _at_depths(self, gather: Gather) -> Gather:
        return self._recording.at_depths(self.marine.at_depths(gather))

    def _separate(self, deghosting: Deghosting, cable: dict[str, Gather]) -> dict[str, Array]:
        if self.vx:
            wanted = [name for name in ("vz", "vx") if getattr(self, f"{name}_output")]
            return on_seabed(deghosting, list(cable.values()), self._seabed(), wanted)
        wavelet = self._wavelets.of(cable["pressure"]) if self._wavelets else None
        if self._line:
            cable["pressure"] = self._line.with_water_layer(cable["pressure"])
        return on_cable(
            deghosting, **cable, direct_wave=self.direct_wave, wavelet=wavelet, down=bool(self.down)
        )

    def _along_line(self, inputs: Inputs) -> "AlongLine | None":
        marine, survey = self.marine, inputs.survey
        if marine.source == "plane" or self.side == "receiver" or inputs.companions or self.down:
            return None
        if survey.grouping != "shot" or len(survey) < SHORTEST_LINE:
            return None
        from seisproc.steps.common.along_line import AlongLine

        seeks = self.direct_wave in ("auto", "subtract") and not self.wavelet
        return AlongLine.of(inputs, self._at_depths, marine.source, marine.water, seeks)

    def _seabed(self) -> Solid:
        assert self.seabed_vp and self.seabed_vs and self.seabed_density
        return Solid(self.seabed_vp, self.seabed_vs, self.seabed_density)

    def _deghosting(self) -> Deghosting:
        return Deghosting(
            self.marine.source,
            self.marine.water,
            self.side,
            self.datum,
            self.max_boost,
            self.sea_reflectivity,
        )
