"""Options that describe how the data were recorded."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from seisproc.errors import InputError, UsageError
from seisproc.gather import Gather, SourceKind, Water
from seisproc.methods.prepare.spread import below_sea_level
from seisproc.segy.wavelets import Wavelets, read_wavelets
from seisproc.steps.common.inputs import Inputs
from seisproc.steps.common.options import Companion, Group, option


def water_velocity_option() -> Any:
    return option(1500.0, "Speed of sound in the water.", "m/s", ge=300, le=8000)


def wavelet_option() -> Any:
    """A job's wavelet step fills in any later option that is named `wavelet`."""
    return option(
        None,
        "Source wavelet: SEG-Y or SU (one trace, or one a shot), or text columns time, amplitude.",
        unset="that of an earlier wavelet step in the job, or none",
    )


def wavelets_in(path: Path | None, is_pressure: bool = True) -> Wavelets | None:
    """None if there is no file, or an earlier step of the job has yet to write it."""
    return read_wavelets(path, is_pressure) if path and path.exists() else None


class Marine(Group):
    """A source and receivers in the water."""

    source: SourceKind = option(
        "point", "The source's shape; plane takes each trace as a normal-incidence experiment."
    )
    source_depth: float | None = option(None, "Source depth.", "m", "from the headers", ge=0)
    receiver_depth: float | None = option(None, "Receiver depth.", "m", "from the headers", ge=0)
    water_depth: float | None = option(
        None,
        "In shallow water, where the search for the water bottom starts.",
        "m",
        "from the headers, and from the peglegs",
        gt=0,
    )
    water_velocity: float = water_velocity_option()
    water_density: float = option(1000.0, "Density of the water.", "kg/m3", ge=100, le=5000)

    @property
    def water(self) -> Water:
        return Water(self.water_velocity, self.water_density)

    @property
    def grouping(self) -> str:
        return "block" if self.source == "plane" else "shot"

    def at_depths(self, gather: Gather, allow_land: bool = False) -> Gather:
        """The gather with the options' depths in place of the headers'."""
        given = gather.with_depths(self.source_depth, self.receiver_depth)
        if self.water_depth:
            depths = np.full(len(given), self.water_depth)
            given = replace(given, geometry=replace(given.geometry, water_depth=depths))
        return below_sea_level(given, allow_land)

    def sample(self, inputs: Inputs, count: int) -> Iterator[tuple[Gather, Gather | None]]:
        """The pressure at those depths, and any Vz, of a few shots from all over the file."""
        for work in inputs.sample(count):
            yield self.at_depths(work.gather), work.companions.get("vz")


class Geophones(Group):
    """The vertical component of a dual-sensor streamer or an ocean-bottom cable (OBC)."""

    vz: Companion = option(
        None,
        "Vertical particle velocity, positive down, at the same receivers.",
        unset="IN's own vertical component (byte 29), if any",
    )
    vz_scale: float | Literal["auto"] = option(
        1.0, "Factor that turns Vz into m/s where IN is in Pa; auto finds its gain and polarity."
    )

    @model_validator(mode="after")
    def _scale_is_usable(self) -> Self:
        if self.vz_scale == 0:
            raise InputError("--vz-scale 0 would silence Vz", "Give its factor, or auto")
        return self

    def check(self, inputs: Inputs) -> None:
        if self.vz_scale != 1 and "vz" not in inputs.companions:
            raise UsageError("--vz-scale has no Vz to scale", "Give --vz FILE, or drop --vz-scale")
