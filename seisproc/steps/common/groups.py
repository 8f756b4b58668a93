"""Options that describe how the data were recorded."""

from pathlib import Path
from typing import Any

from seisproc.gather import Gather, SourceKind, Water
from seisproc.methods.prepare.depths import below_sea_level
from seisproc.segy.wavelets import Wavelets, read_wavelets
from seisproc.steps.common.options import Group, option


def water_velocity_option() -> Any:
    return option(1500.0, "Speed of sound in the water.", "m/s", ge=300, le=8000)


def wavelet_option() -> Any:
    """A job's wavelet step fills in any later option that is named `wavelet`."""
    return option(
        None,
        "Source wavelet: SEG-Y or SU (one trace, or one a shot), or text columns time, amplitude.",
        unset="that of an earlier wavelet step in the job, or none",
    )


def wavelets_in(path: Path | None) -> Wavelets | None:
    """None if there is no file, or an earlier step of the job has yet to write it."""
    return read_wavelets(path) if path and path.exists() else None


class Marine(Group):
    """A source and receivers in the water."""

    source: SourceKind = option(
        "point", "The source's shape; plane takes each trace as a normal-incidence experiment."
    )
    source_depth: float | None = option(None, "Source depth.", "m", "from the headers", ge=0)
    receiver_depth: float | None = option(None, "Receiver depth.", "m", "from the headers", ge=0)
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
        return below_sea_level(given, allow_land)
