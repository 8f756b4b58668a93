"""Remove ground roll from land shots; with two components, the receiver ghosts too."""

from collections.abc import Sequence
from typing import ClassVar, Self

import numpy as np
from pydantic import PrivateAttr, model_validator

from seisproc import notes
from seisproc.errors import InputError, UsageError
from seisproc.gather import Array, Gather, SourceShape
from seisproc.methods.elastic.solid import Solid
from seisproc.methods.ground_roll.inversion import Profile, nearest_profiles
from seisproc.methods.ground_roll.near_surface import USUAL_DENSITY, Known
from seisproc.methods.ground_roll.removal import find_profile
from seisproc.methods.ground_roll.shot import CleanedShot, remove_ground_roll
from seisproc.methods.verification.trial import verify_land_shot
from seisproc.methods.verification.verdict import Finding, Wording
from seisproc.qc.ground_roll import SOIL_COLUMNS, near_surface_figure, shot_figures
from seisproc.segy.dialect import Component
from seisproc.segy.wavelets import Wavelets
from seisproc.steps.common.groups import wavelet_option, wavelets_in
from seisproc.steps.common.options import Companion, FileOutput, InputFile, TraceOutput, option
from seisproc.steps.common.step import Inputs, Outcome, Result, Step, Summary, Work
from seisproc.text.tables import format_table

# The up-going wave that each optional output holds.
OUTPUTS = {"vx_output": "vx", "p_output": "p", "s_output": "s", "base_output": "base"}
# The soil is searched for under this many shots. The others start from the nearest of them.
SEARCHED_SHOTS = 8


class GroundRoll(Step):
    """Remove ground roll from land shots. IN is the vertical particle velocity, positive down.

    Each shot's ground roll is inverted for a layered, absorbing soil, whose response is
    subtracted, with its guided P waves and side-scatter. What no soil explains, and the air wave,
    is modelled from the data. With IN alone, ghosts stay.

    With --vx, Green's theorem then keeps the up-going waves, which removes the receiver ghosts
    too. It assumes a 2D line. The receivers must be on the surface unless --tx and --tz are given.
    Whatever is not given of vp, vs and the force is estimated, and so are vx's scale and polarity.

    The report says which method ran, and how well the soil fits.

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
    base_output: TraceOutput = option(None, "Also write the up-going Vz beneath the soil.")
    soil_output: FileOutput = option(None, "Also write each shot's soil and its static, as CSV.")
    _profiles: list[tuple[Array, Profile]] = PrivateAttr(default_factory=list)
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
        wavelets_in(self.wavelet, is_pressure=False)

    def prepare(self, inputs: Inputs) -> None:
        self._wavelets = wavelets_in(self.wavelet, is_pressure=False)
        self._profiles, known = [], Known(max_velocity=self.max_velocity)
        if self.tx or len(inputs.survey) == 1:
            return
        with notes.collect():  # Each shot says what it has to when it is processed.
            for work in inputs.sample(SEARCHED_SHOTS):
                if profile := find_profile(work.gather, self.source, known):
                    self._profiles.append((work.gather.geometry.source[0, :2], profile))

    def process(self, work: Work, profiles: Sequence[Profile] = ()) -> Result:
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
            profiles=profiles or nearest_profiles(self._profiles, vz.geometry.source[0, :2]),
        )
        outputs = {
            name: getattr(cleaned.waves, wave)()
            for name, wave in OUTPUTS.items()
            if getattr(self, name)
        }
        plots = shot_figures(vz, others.get("vx"), cleaned, self.source) if work.wants_plots else []
        kept = {"soil": _soil_rows(vz, cleaned)}
        if profile := cleaned.profile:
            kept |= {"layers": profile.layers, "misfit": np.array(profile.misfit)}
        return Result(cleaned.vz, outputs, plots, kept)

    def finish(self, outcome: Outcome) -> Summary:
        soils, summary = [kept["soil"] for kept in outcome.kept() if "soil" in kept], Summary()
        if outcome.wants_plots and len(outcome.figures) > 1:
            summary.plots.append(near_surface_figure(outcome.figures, soils))
        if self.soil_output:
            rows = [(int(row[0]), *row[1:].round(5)) for soil in soils for row in soil]
            summary.files["soil_output"] = format_table(SOIL_COLUMNS, rows)
        return summary

    def verify(self, work: Work, result: Result, row: int) -> Finding:
        kept = result.kept
        found = [Profile(kept["layers"], float(kept["misfit"]))] if "layers" in kept else []

        def rerun(vz: Array, tz: Array) -> Array:
            return self.process(work.plus(vz, tz=tz), found).traces

        impedance, ghost = (
            (self.density or 0) * (self.vp or 0),
            "vx" in work.companions and not self.tx,
        )
        return verify_land_shot(work.gather, result.traces, rerun, impedance, ghost)


def _soil_rows(vz: Gather, cleaned: CleanedShot) -> Array:
    """(layers, `SOIL_COLUMNS`). Uniform ground is one layer, which absorbs nothing."""
    shot = [vz.geometry.shot[0], *vz.geometry.source[0, :2]]
    if profile := cleaned.profile:
        soil = profile.soil
        layers = np.column_stack([soil.tops, soil.vp, soil.vs, soil.qp, soil.qs])
        return np.array([[*shot, *layer, soil.static, profile.misfit] for layer in layers])
    ground = cleaned.ground
    row = [*shot, 0, ground.solid.vp, ground.solid.vs, np.inf, np.inf, 0, ground.misfit]
    return np.array([row])[: int(ground.fits)]
