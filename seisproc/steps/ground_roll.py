"""Remove ground roll from land shots; with two components, the receiver ghosts too."""

from typing import ClassVar, Self

from pydantic import PrivateAttr, model_validator

from seisproc.errors import InputError, UsageError
from seisproc.gather import Array, SourceShape
from seisproc.methods.elastic.solid import Solid
from seisproc.methods.ground_roll.near_surface import USUAL_DENSITY
from seisproc.methods.ground_roll.shot import remove_ground_roll
from seisproc.methods.verification.trial import verify_land_shot
from seisproc.methods.verification.verdict import Finding, Wording
from seisproc.qc.ground_roll import near_surface_figure, shot_figures
from seisproc.segy.dialect import Component
from seisproc.segy.wavelets import Wavelets
from seisproc.steps.common.groups import wavelet_option, wavelets_in
from seisproc.steps.common.options import Companion, InputFile, TraceOutput, option
from seisproc.steps.common.step import Inputs, Outcome, Result, Step, Summary, Work

# The up-going wave that each optional output holds.
OUTPUTS = {"vx_output": "vx", "p_output": "p", "s_output": "s"}


class GroundRoll(Step):
    """Remove ground roll from land shots. IN is the vertical particle velocity, positive down.

    With IN alone, the ground roll is modelled from each shot and subtracted; ghosts stay. The
    model is a uniform half-space's response if that fits, and otherwise follows the measured
    dispersion.

    With --vx, Green's theorem keeps the up-going waves, which removes the ground roll, the direct
    waves and the receiver ghosts, even where they overlap reflections. It assumes a 2D line on
    ground that is uniform near the receivers. They must be on the surface unless --tx and --tz
    are given. Whatever is not given of vp, vs and the force is estimated from each shot.

    The report says which method ran, and how well the uniform ground fits.

    Header words read: source and receiver coordinates (bytes 71-88) or offset (37), delay (109),
    and with --vx the receiver and source elevations (41, 45).

    Examples:

        seisproc ground-roll shots.sgy clean.sgy --removed noise.sgy
        seisproc ground-roll vz.sgy up_vz.sgy --vx vx.sgy --vx-output up_vx.sgy
    """

    sensor: ClassVar[Component] = "vertical"
    wording: ClassVar[Wording] = Wording(
        "the energy in the ground roll's cone",
        "the ground roll is scattered or too coarsely sampled to model, or there is little of it",
        "lower --max-velocity, or check the components' scale and polarity",
    )

    source: SourceShape = option("point", "The source's shape.")
    wavelet: InputFile = wavelet_option()
    vx: Companion = option(None, "In-line particle velocity, positive towards rising offset.")
    tx: Companion = option(None, "Measured shear traction (stress xz on a flat line).", "Pa")
    tz: Companion = option(None, "Measured vertical traction (stress zz on a flat line).", "Pa")
    vp: float | None = option(
        None, "P velocity at the receivers.", "m/s", "estimated", ge=50, le=9000
    )
    vs: float | None = option(
        None, "S velocity at the receivers.", "m/s", "estimated", ge=20, le=9000
    )
    density: float | None = option(
        None,
        "Density at the receivers. Without tractions it only scales the reported force.",
        "kg/m3",
        f"{USUAL_DENSITY:g}",
        ge=100,
        le=8000,
    )
    max_velocity: float | None = option(
        None,
        "Ground roll modelled from its dispersion is no faster than this.",
        "m/s",
        "from the first arrivals and the strongest mode",
        ge=100,
        le=5000,
    )
    vx_output: TraceOutput = option(None, "Also write the up-going Vx.")
    p_output: TraceOutput = option(None, "Also write the up-going P wave's particle velocity.")
    s_output: TraceOutput = option(None, "Also write the up-going S wave's particle velocity.")
    _wavelets: Wavelets | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        for pair in (("vp", "vs"), ("tx", "tz")):
            if sum(getattr(self, name) is None for name in pair) == 1:
                raise InputError("--{} and --{} go together".format(*pair), "Give both or neither")
        if self.vp and self.vs:
            Solid(self.vp, self.vs, USUAL_DENSITY)  # It refuses what no solid can have.
        if self.tx and not (self.vp and self.density):
            raise InputError(
                "Measured tractions need the solid at the receivers",
                "Give --vp, --vs and --density",
            )
        return self

    def partners(self) -> tuple[str, ...]:
        return ("vx",)

    def check(self, inputs: Inputs) -> None:
        for name in ("tx", *OUTPUTS):
            if getattr(self, name) and "vx" not in inputs.companions:
                raise UsageError(
                    f"--{name.replace('_', '-')} needs the horizontal component", "Give --vx"
                )
        wavelets_in(self.wavelet)

    def prepare(self, inputs: Inputs) -> None:
        self._wavelets = wavelets_in(self.wavelet, is_pressure=False)

    def process(self, work: Work) -> Result:
        vz, others = work.gather, work.companions
        cleaned = remove_ground_roll(
            vz,
            others.get("vx"),
            source=self.source,
            wavelet=self._wavelets.of(vz) if self._wavelets else None,
            velocities=(self.vp, self.vs) if self.vp and self.vs else None,
            density=self.density,
            tractions=(others["tx"], others["tz"]) if self.tx else None,
            max_velocity=self.max_velocity,
        )
        outputs = {
            name: getattr(cleaned.waves, wave)()
            for name, wave in OUTPUTS.items()
            if getattr(self, name)
        }
        plots = shot_figures(vz, others.get("vx"), cleaned, self.source) if work.wants_plots else []
        return Result(cleaned.vz, outputs, plots)

    def finish(self, outcome: Outcome) -> Summary:
        several = outcome.wants_plots and len(outcome.figures) > 1
        return Summary([near_surface_figure(outcome.figures)] if several else [])

    def verify(self, work: Work, result: Result, row: int) -> Finding:
        def rerun(vz: Array, tz: Array) -> Array:
            return self.process(work.plus(vz, tz=tz)).traces

        impedance, ghost = (self.density or 0) * (self.vp or 0), bool(self.vx and not self.tx)
        return verify_land_shot(work.gather, result.traces, rerun, impedance, ghost)
