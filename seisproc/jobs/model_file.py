"""The keys of a model file for `seisproc synth`, and the objects that they describe."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from seisproc.errors import InputError
from seisproc.gather import Array, Geometry, SourceKind, Wavelet
from seisproc.steps.common.options import Options
from seisproc.synth import layouts, signals
from seisproc.synth.model import Component, Events, Layer, Part, thin_beds

EventName = Literal[
    "direct", "source-ghost", "receiver-ghost", "surface-multiples", "internal-multiples"
]
# Headers hold centimetres, so positions are modelled where the file will say they are.
DECIMALS = 2
# A whole survey's geometry is held in memory, at about 200 bytes a trace.
MOST_TRACES = 10_000_000
# The wavelets fall by 60 dB at about this many times their peak frequency.
BANDWIDTH = 3.2


class Stations(Options):
    """Evenly spaced coordinates in m. A bare number stands for one station."""

    first: float
    step: float = 0.0
    count: int = Field(default=1, ge=1)

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if self.count > 1 and not self.step:
            raise InputError(f"{self.count} stations have no step", "Give their spacing as step")
        return self

    def values(self) -> Array:
        return np.round(self.first + self.step * np.arange(self.count), DECIMALS)


def _one_station(value: Any) -> Any:
    return {"first": value} if isinstance(value, str | float | int) else value


def _event_list(value: Any) -> Any:
    names = value.split(",") if isinstance(value, str) else value or ()
    return [str(name).strip().lower().replace("_", "-") for name in names]


Axis = Annotated[Stations, BeforeValidator(_one_station)]
EventNames = Annotated[tuple[EventName, ...], BeforeValidator(_event_list)]


class Beds(Options):
    """Thin beds within a layer; see `synth.model.thin_beds`."""

    thickness: float = Field(default=20.0, ge=1)
    contrast: float = Field(default=0.02, ge=0, le=0.3)
    seed: int = Field(default=0, ge=0)


class LayerKeys(Options):
    """One of `layers`; see `synth.model.Layer`."""

    top: float = Field(ge=0)
    vp: float = Field(ge=100, le=10_000)
    density: float = Field(ge=100, le=10_000)
    vs: float = Field(default=0.0, ge=0)
    q: float | None = Field(default=None, ge=2)
    dip_x: float = Field(default=0.0, ge=-45, le=45)
    dip_y: float = Field(default=0.0, ge=-45, le=45)
    fold: float = 0.0
    fold_length: float = Field(default=2000.0, gt=0)
    beds: Beds | None = None


class Source(Options):
    """The source's shape, depth in m, and wavelet with its peak frequency in Hz."""

    shape: SourceKind = "point"
    depth: float = Field(default=0.0, ge=0)
    wavelet: Literal["ricker", "air-gun"] = "ricker"
    frequency: float = Field(default=25.0, ge=0.5)
    amplitude: float = 1.0
    bubble: float = Field(default=0.25, ge=0, le=0.8)
    bubble_period: float = Field(default=0.11, gt=0, le=1)

    def signature(self, interval: float) -> Wavelet:
        if self.wavelet == "ricker":
            unit = signals.ricker(self.frequency, interval)
        else:
            unit = signals.air_gun(self.frequency, interval, self.bubble, self.bubble_period)
        return Wavelet(self.amplitude * unit.amplitudes, interval, unit.start)


class Layout(Options):
    """Where the shots are, or for kind "cmp" the midpoints, and whether receivers follow them."""

    kind: Literal["towed", "fixed", "cmp"] = "towed"
    x: Axis = Stations(first=0)
    y: Axis = Stations(first=0)


class Receivers(Options):
    """A cable at each y, which may slant to `last_depth` and undulate about that line."""

    x: Axis
    y: Axis = Stations(first=0)
    depth: float = Field(default=0.0, ge=0)
    last_depth: float | None = Field(default=None, ge=0)
    undulation: float = 0.0
    undulation_length: float = Field(default=400.0, gt=0)

    def positions(self) -> Array:
        x, last = self.x.values(), self.depth if self.last_depth is None else self.last_depth
        depth = np.linspace(self.depth, last, len(x))
        depth += self.undulation * np.sin(2 * np.pi * x / self.undulation_length)
        return layouts.grid(x, self.y.values(), depth.round(DECIMALS))


class Record(Options):
    """The time axis, in s."""

    samples: int = Field(ge=2, le=100_000)
    interval: float = Field(default=0.004, ge=1e-5, le=0.1)
    start: float = Field(default=0.0, ge=-30, le=30)


class Output(Options):
    """A file to write. `noise` is in dB under each gather's RMS; `weakest` is for rays."""

    file: Path
    content: Literal["traces", "wavelet", "velocities", "horizons"] = "traces"
    events: EventNames = ()
    peglegs: bool = True
    component: Component | None = None
    part: Part = "total"
    noise: float | None = Field(default=None, ge=-100, le=200)
    seed: int = Field(default=0, ge=0)
    weakest: float = Field(default=1e-3, ge=1e-6, le=1)
    geometry: bool = True

    def switches(self) -> Events:
        names = [name.replace("-", "_") for name in self.events]
        return Events(**dict.fromkeys(names, True), peglegs=self.peglegs)


class ModelFile(Options):
    """An earth, a survey over it, and the files to make of it."""

    layers: tuple[LayerKeys, ...] = Field(min_length=1)
    source: Source = Source()
    layout: Layout = Layout()
    receivers: Receivers
    record: Record
    outputs: tuple[Output, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        highest = 0.5 / self.record.interval / BANDWIDTH
        if self.source.frequency > highest:
            raise InputError(
                f"a {self.source.frequency:g} Hz wavelet aliases at {self.record.interval:g} s",
                f"Lower source.frequency to {math.floor(highest)} Hz, or shorten record.interval",
            )
        axes = self.layout.x, self.layout.y, self.receivers.x, self.receivers.y
        if (count := math.prod(axis.count for axis in axes)) > MOST_TRACES:
            raise InputError(
                f"the survey has {count:,} traces", f"Model it in parts of {MOST_TRACES:,} or fewer"
            )
        dips = any(keys.dip_x or keys.dip_y or keys.fold for keys in self.layers)
        if any(keys.beds for keys in (self.layers if dips else (self.layers[0], self.layers[-1]))):
            raise InputError(
                "thin beds need flat layers, and cannot be in the first or the last",
                "Take away any dip, and put a layer without beds above and below them",
            )
        files = [output.file for output in self.outputs]
        if repeated := [file for file in files if files.count(file) > 1]:
            raise InputError(f"two outputs are named {repeated[0]}", "Rename one")
        return self

    def earth(self) -> list[Layer]:
        earth = []
        for keys, below in zip(self.layers, [*self.layers[1:], None], strict=True):
            layer = Layer(**keys.model_dump(exclude={"beds"}) | {"q": keys.q or math.inf})
            if keys.beds and below:
                earth += thin_beds(layer, max(below.top, keys.top), **keys.beds.model_dump())
            else:
                earth.append(layer)
        return earth

    def geometry(self) -> Geometry:
        """Every trace, gather by gather. Shots are binned at half the receiver spacing."""
        depth, channels = round(self.source.depth, DECIMALS), self.receivers.positions()
        centres = layouts.grid(self.layout.x.values(), self.layout.y.values(), depth)
        if self.layout.kind == "cmp":
            return layouts.cmp_gathers(centres, channels, depth)
        spread = layouts.towed if self.layout.kind == "towed" else layouts.fixed
        along = self.receivers.x.step or self.layout.x.step or 1
        across = self.receivers.y.step or self.layout.y.step or 1
        return layouts.binned(spread(centres, channels), (abs(along) / 2, abs(across) / 2))
