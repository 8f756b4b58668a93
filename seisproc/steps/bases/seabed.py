"""The options and the work of deghosting on the ocean bottom."""

from typing import Self

from pydantic import model_validator

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather
from seisproc.methods.deghosting.deghosting import Deghosting
from seisproc.methods.deghosting.seabed import separate_seabed
from seisproc.methods.elastic.solid import Solid
from seisproc.steps.bases.cable import CableStep
from seisproc.steps.common.options import Companion, TraceOutput, option

NEEDED = ("vz", "vx", "seabed_vp", "seabed_vs", "seabed_density")


class SeabedStep(CableStep):
    """A step whose receivers lie on the seabed if it is given Vx."""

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

    @model_validator(mode="after")
    def _seabed_is_complete(self) -> Self:
        if any(getattr(self, name) for name in (*NEEDED[1:], "vz_output", "vx_output")):
            if missing := [name for name in NEEDED if not getattr(self, name)]:
                flags = ", ".join(f"--{name.replace('_', '-')}" for name in missing)
                raise InputError("Separation on the seabed lacks some options", f"Give {flags}")
            self._solid()
        return self

    def on_seabed(
        self, deghosting: Deghosting, pressure: Gather, vz: Gather, vx: Gather
    ) -> dict[str, Array]:
        """Separate above and below the seabed. The direct wave goes down, and needs no removal."""
        assert self.source != "plane"
        notes.name_method("pressure, Vz and Vx on the seabed")
        up = separate_seabed(pressure, vz, vx, self._solid(), source=self.source, water=self.water)
        fields = {"result": up.pressure, "vz_output": up.vz, "vx_output": up.vx}
        if deghosting.side == "both":
            fields = {
                name: deghosting.source_ghost(
                    pressure.with_traces(traces), "odd" if name == "vx_output" else "even"
                )
                for name, traces in fields.items()
                if name == "result" or getattr(self, name)
            }
        return fields | {"reflections": pressure.traces, "down": pressure.traces - up.pressure}

    def _solid(self) -> Solid:
        assert self.seabed_vp and self.seabed_vs and self.seabed_density
        return Solid(self.seabed_vp, self.seabed_vs, self.seabed_density)
