"""The options for a dipping earth, and the choice between shots and tiles."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Literal, Self

from pydantic import model_validator

from seisproc import notes
from seisproc.errors import InputError
from seisproc.machine import granted_memory
from seisproc.methods.survey.earth_choice import MAPPED_TRACES, choose_earth, unfit_for_dip
from seisproc.methods.wavelet.fitted import FittedWavelet
from seisproc.numerics.selection import scattered
from seisproc.segy.survey import GatherError
from seisproc.steps.common.demultiple import ShotByShot
from seisproc.steps.common.inputs import Inputs, first_traces
from seisproc.steps.common.options import Group, InputFile, option
from seisproc.text.picks import read_velocity

if TYPE_CHECKING:  # These bring numba and much of SciPy, which a flat earth does without.
    from seisproc.methods.survey.series import Series
    from seisproc.steps.common.swath import GroupByGroup
    from seisproc.steps.common.tiled import TileByTile

# An earth that nobody asked for is warned of if it may take more minutes than this.
LONG_RUN = 10.0
# The fraction of the memory granted that is used by default.
MEMORY_FRACTION = 0.75


class Dip(Group):
    """Whether the layers dip, and what a prediction over dip may use."""

    earth: Literal["auto", "1d", "2d", "3d"] = option(
        "auto",
        "1d is flat layers, a shot at a time; 2d is dip along one line; 3d is dip in any "
        "direction. auto picks from the geometry and the data, and says why.",
    )
    velocity: InputFile = option(
        None,
        "For 2d and 3d: RMS velocity picks, to build the traces that were not recorded: CSV of "
        "cdp,time,velocity (inline,crossline for cdp in 3D).",
        unset="scanned from the data",
    )
    aperture: float | None = option(
        None,
        "For 2d and 3d: how far beyond a tile's sources and receivers multiples may bounce.",
        "m",
        "from the record length and the wavelength",
        gt=0,
    )
    memory: float | None = option(
        None,
        "For 2d and 3d: memory for all workers together. Tiles shrink to fit it.",
        "GB",
        "three quarters of this machine's, or of the batch job's",
        gt=0,
    )

    @model_validator(mode="after")
    def _options_suit_the_earth(self) -> Self:
        given = [name for name in ("velocity", "aperture", "memory") if getattr(self, name)]
        if self.earth == "1d" and given:
            raise InputError(
                f"--{given[0]} has no use with --earth 1d", "Add --earth 2d or 3d, or leave it out"
            )
        return self

    def require_source(self, source: str) -> None:
        if (self.earth, source) in {("2d", "plane"), ("3d", "plane"), ("3d", "line")}:
            raise InputError(
                f"--source {source} cannot be used with --earth {self.earth}",
                "Plane sources need --earth 1d, and line sources 1d or 2d",
            )


@dataclass(frozen=True)
class Demultiple:
    """A prediction that runs shot by shot, or in tiles with the subseries that `series` makes.

    Attributes:
        fitted: What an earlier step of the job learnt of the wavelet.
    """

    shots: ShotByShot
    dip: Dip
    series: Callable[[], Series]
    fitted: FittedWavelet | None = None

    def check(self, inputs: Inputs) -> None:
        self.shots.check(inputs)
        if self.dip.earth in ("2d", "3d"):
            with notes.collect():  # `prepare` makes the same notes, about the step's true input.
                self._tiles(self.dip.earth, inputs)
        elif self.dip.velocity:  # bad picks are no reason for a flat earth
            read_velocity(self.dip.velocity, first_traces(inputs.survey))

    def describe(self, inputs: Inputs) -> list[str]:
        """The lines of `--dry-run`."""
        if self.dip.earth != "auto":
            return [] if self.dip.earth == "1d" else self._tiles(self.dip.earth, inputs).describe()
        run = self._automatic(inputs, prepare=False)
        lines = [] if isinstance(run, ShotByShot) else run.describe()
        return [f"earth picked from the input: {run.earth}", *lines]

    def prepare(self, inputs: Inputs) -> ShotByShot | TileByTile | GroupByGroup:
        """What does the work."""
        if self.dip.earth == "auto":
            return self._automatic(inputs, prepare=True)
        if self.dip.earth == "1d":
            self.shots.warn_of_dip(inputs, "Use --earth 2d for a line, or 3d for a survey")
            return self.shots
        return self._tiles(self.dip.earth, inputs).prepared(inputs)

    def _automatic(self, inputs: Inputs, prepare: bool) -> ShotByShot | TileByTile | GroupByGroup:
        """What would refuse a dipping earth leaves it flat."""
        tiles = None
        try:
            with notes.collect() as noted:
                if (earth := self._needed_earth(inputs)) != "1d":
                    tiles = self._tiles(earth, inputs)
                    if prepare:
                        tiles.prepared(inputs)
        except InputError as error:
            notes.warn(
                f"The earth is taken as flat, because {error.cause[0].lower()}"
                f"{error.cause[1:].rstrip('.')}. {error.remedy.rstrip('.')}; --earth 1d accepts"
                " a flat earth without this warning."
            )
            if prepare and inputs.survey.grouping == "shot":
                self.shots.warn_of_dip(inputs, "They need --earth 2d or 3d")
            return self.shots
        notes.repeat(noted)
        if tiles and tiles.minutes > LONG_RUN:
            notes.warn(
                f"--earth {earth} may take {tiles.minutes:.0f} minutes or more. A lower"
                " --top-frequency is quicker, and --earth 1d far quicker, but blind to dip."
            )
        return tiles or self.shots

    def _needed_earth(self, inputs: Inputs) -> Literal["1d", "2d", "3d"]:
        survey, marine = inputs.survey, self.shots.marine
        if marine.source == "plane":
            raise unfit_for_dip("plane sources are taken a trace at a time")
        if survey.grouping != "shot":
            raise unfit_for_dip(f"the traces are gathered by {survey.grouping}, not by shot")
        if len(survey) < 3:
            raise unfit_for_dip(f"the input has only {notes.counted(len(survey), 'shot')}")
        try:
            shots = self.shots.sample(inputs)
        except GatherError as error:
            raise unfit_for_dip(error.cause) from None
        mapped = partial(survey.geometry, scattered(survey.trace_count, MAPPED_TRACES))
        return choose_earth(shots, mapped, marine.source, marine.water)

    def _tiles(self, earth: Literal["2d", "3d"], inputs: Inputs) -> TileByTile | GroupByGroup:
        from seisproc.methods.survey.eliminator import EliminatorSeries
        from seisproc.methods.survey.predict import Request
        from seisproc.methods.survey.tiling import GIGABYTE
        from seisproc.steps.common.swath import GroupByGroup
        from seisproc.steps.common.tiled import TileByTile

        shots, dip, series = self.shots, self.dip, self.series()
        if earth == "3d" and isinstance(series, EliminatorSeries):
            shots, series = replace(shots, multiples="internal"), series.attenuator
            notes.record(predictor="attenuator")
            notes.warn(
                "There is no eliminator for --earth 3d, so the attenuator was used, as by ima. Its"
                " multiples are too weak for --subtract direct."
            )
        request = Request(
            series,
            earth,
            shots.wavelets.of_shot if shots.wavelets else None,
            shots.marine.source,
            shots.marine.water,
            shots.options.top_frequency,
            dip.aperture,
            memory=dip.memory * GIGABYTE if dip.memory else MEMORY_FRACTION * granted_memory(),
            workers=inputs.workers,
            fitted=self.fitted,
        )
        runner = TileByTile if earth == "2d" else GroupByGroup
        return runner(shots, request, dip.velocity, inputs)
