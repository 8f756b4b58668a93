"""Options that describe how the data were recorded, for steps to inherit."""

import numpy as np
from pydantic import PrivateAttr

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Gather, SourceKind, Water, Wavelet
from seisproc.methods.cmp.velocity import VelocityFunction
from seisproc.methods.verification.planting import marine_velocity
from seisproc.segy.wavelets import Wavelets, read_wavelets
from seisproc.steps.common.options import InputFile, option
from seisproc.steps.common.step import Inputs, Step


class SourceStep(Step):
    """A step whose physics depends on the source's shape."""

    source: SourceKind = option(
        "point", "The source's shape; plane takes each trace as a normal-incidence experiment."
    )

    def grouping(self) -> str:
        return "block" if self.source == "plane" else "shot"


class WaterStep(Step):
    """A step that needs the speed of sound in the water."""

    water_velocity: float = option(1500.0, "Speed of sound in the water.", "m/s", ge=300, le=8000)

    @property
    def water(self) -> Water:
        return Water(self.water_velocity)

    def primary_velocity(self, gather: Gather) -> VelocityFunction:
        return marine_velocity(gather, self.water)


class MarineStep(WaterStep, SourceStep):
    """A step on data recorded in water, at known depths."""

    source_depth: float | None = option(None, "Source depth.", "m", "from the headers", ge=0)
    receiver_depth: float | None = option(None, "Receiver depth.", "m", "from the headers", ge=0)
    water_density: float = option(1000.0, "Density of the water.", "kg/m3", ge=100, le=5000)

    @property
    def water(self) -> Water:
        return Water(self.water_velocity, self.water_density)

    def placed(self, gather: Gather) -> Gather:
        """The gather with the options' depths in place of the headers', and none above the sea."""
        gather = gather.with_depths(self.source_depth, self.receiver_depth)
        depths = {
            "source": gather.geometry.source_depth,
            "receiver": gather.geometry.receiver_depth,
        }
        above = [whose for whose in depths if depths[whose].min(initial=0) < 0]
        if not above:
            return gather
        if not self.allows_land():
            raise InputError(
                f"the headers put the {above[0]} {-depths[above[0]].min():g} m above the sea",
                f"Give --{above[0]}-depth, or correct them: source depth is byte 49, and "
                "receiver depth is minus the elevation in byte 41",
            )
        notes.assume("Sources and receivers above sea level were taken to be at depth 0.")
        return gather.with_depths(*(np.maximum(values, 0) for values in depths.values()))

    def allows_land(self) -> bool:
        """Whether negative depths may be the elevations of a stacked section, and not a mistake."""
        return self.source == "plane"


class WaveletStep(Step):
    """A step that can use the source wavelet."""

    wavelet: InputFile = option(
        None,
        "Source wavelet: SEG-Y or SU (one trace, or one a shot), or text columns time, amplitude.",
        unset="that of an earlier wavelet step in the job, or none",
    )
    _wavelets: Wavelets | None = PrivateAttr(None)

    def check(self, inputs: Inputs) -> None:
        super().check(inputs)
        if self.wavelet and self.wavelet.exists():  # else an earlier step of the job writes it
            read_wavelets(self.wavelet)

    def prepare(self, inputs: Inputs) -> None:
        super().prepare(inputs)
        self._wavelets = read_wavelets(self.wavelet) if self.wavelet else None

    def wavelet_for(self, gather: Gather) -> Wavelet | None:
        """The wavelet of the gather's (first) shot, if a file was given."""
        return self._wavelets.of_shot(int(gather.geometry.shot[0])) if self._wavelets else None
