"""Making the files that a model file asks for, a gather at a time."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from seisproc.errors import InputError
from seisproc.gather import Gather, Geometry
from seisproc.jobs.model_file import ModelFile, Output
from seisproc.jobs.progress import tracked
from seisproc.jobs.validation import validate
from seisproc.segy.durable import write_atomically
from seisproc.segy.writer import write_gathers, write_wavelet
from seisproc.synth import elastic
from seisproc.synth.acoustic import flat_acoustic
from seisproc.synth.dipping import dipping_acoustic, true_picks
from seisproc.synth.model import check_layers
from seisproc.synth.signals import add_noise
from seisproc.text import picks
from seisproc.text.yaml_file import read_yaml


class Modelling:
    """The work of one model file. Making it checks every output, before any is written."""

    def __init__(self, model: ModelFile) -> None:
        self.model, self.layers, self.geometry = model, model.earth(), model.geometry()
        self.wavelet = model.source.signature(model.record.interval)
        self.dips = not all(layer.is_flat for layer in self.layers)
        self.fold = model.receivers.x.count * model.receivers.y.count
        self.gather_count = len(self.geometry) // self.fold
        check_layers(self.layers, may_dip=True)
        # Two samples cost nothing, and the outermost traces meet every check.
        where = self.geometry
        columns = np.column_stack([where.source, where.receiver, abs(where.offset)])
        outermost = where[np.unique([columns.argmin(axis=0), columns.argmax(axis=0)])]
        for output in model.outputs:
            if output.content == "traces":
                self._modeller(output)(outermost, self.wavelet, 2, start=self.wavelet.start)
            elif output.content != "wavelet":
                self._picks(output)

    @classmethod
    def from_file(cls, path: Path) -> Self:
        try:
            return cls(validate(ModelFile, read_yaml(path), str(path)))
        except InputError as error:
            raise error.at(path) from None

    def write(self, output: Output, path: Path) -> None:
        """Write one output, with a progress bar on a terminal."""
        path.parent.mkdir(parents=True, exist_ok=True)
        if output.content == "traces":
            gathers = tracked(self.gathers(output), path.name, self.gather_count)
            write_gathers(path, gathers, self._description(output))
        elif output.content == "wavelet":
            write_wavelet(path, self.wavelet, ["seisproc synth: the source wavelet"])
        else:
            write_atomically(path, self._picks(output))

    def gathers(self, output: Output) -> Iterator[Gather]:
        """One output's gathers. Over a flat earth, a moving spread records the same each time."""
        modeller, record = self._modeller(output), self.model.record
        repeats = not self.dips and self.model.layout.kind != "fixed"
        gather = None
        for index in range(self.gather_count):
            geometry = self.geometry[index * self.fold : (index + 1) * self.fold]
            if gather is not None and repeats:
                gather = replace(gather, geometry=geometry)
            else:
                gather = modeller(geometry, self.wavelet, record.samples, start=record.start)
            shot = gather
            if output.noise is not None:
                shot = add_noise(gather, self.wavelet, output.noise, (output.seed, index))
            if not output.geometry:
                nowhere = np.zeros((len(shot), 3))
                blank = Geometry.from_positions(nowhere, nowhere, shot=geometry.shot, located=False)
                shot = replace(shot, geometry=blank)
            yield shot

    def _modeller(self, output: Output) -> Callable[..., Gather]:
        """The function of geometry, wavelet and samples that suits the layers."""
        layers, events = self.layers, output.switches()
        component = output.component or ("vz" if layers[0].vs else "pressure")
        shared: dict[str, Any] = {"source": self.model.source.shape, "component": component}
        if layers[0].vs:
            _refuse_switches(output, "on land", ())
            return partial(elastic.land, layers, part=output.part, **shared)
        if any(layer.vs for layer in layers):
            _refuse_switches(output, "on a solid seabed", ("source-ghost", "surface-multiples"))
            shared |= {k: getattr(events, k) for k in ("source_ghost", "surface_multiples")}
            return partial(elastic.ocean_bottom, layers, part=output.part, **shared)
        if not self.dips:
            return partial(flat_acoustic, layers, events=events, part=output.part, **shared)
        if output.part != "total":
            raise InputError(
                f"{output.file}: dipping layers give the total field only",
                "For the up-going field, leave direct and receiver-ghost out of its events",
            )
        return partial(dipping_acoustic, layers, events=events, weakest=output.weakest, **shared)

    def _description(self, output: Output) -> list[str]:
        """Lines for the text header, so that a file says what it holds."""
        source = self.model.source
        return [
            f"seisproc synth: {source.shape} source, {source.frequency:g} Hz {source.wavelet}",
            f"{output.part} {output.component or 'field'}: "
            + ", ".join(("primaries", *output.events)),
        ]

    def _picks(self, output: Output) -> str:
        """True picks at every CMP, as the commands read them."""
        if len(self.layers) < 2:
            raise InputError(f"{output.file}: there is no interface to pick", "Add a layer")
        geometry = self.geometry
        cmps = geometry[np.unique(geometry.cdp, return_index=True)[1]]
        words = picks.natural_words(cmps)
        places = picks.locations_of(cmps, words)
        # The hyperbola through 70 % of the spread is about the best fit to all of it.
        offset = max(0.7 * abs(geometry.offset).max(), 10.0)
        midpoints = np.column_stack([cmps.midpoint, np.zeros(len(cmps))])
        times, velocities = true_picks(self.layers, midpoints, offset)
        times -= (geometry.source_depth.mean() + geometry.receiver_depth.mean()) / self.layers[0].vp
        found = np.argwhere(np.isfinite(velocities))
        if output.content == "velocities":
            rows = ((places[i], times[i, j], velocities[i, j]) for i, j in found)
            return picks.format_velocity(words, rows)
        names = ["seabed", *(f"layer{number}" for number in range(3, len(self.layers) + 1))]
        found = found[np.argsort(found[:, 1], kind="stable")]
        return picks.format_horizons(words, ((names[j], places[i], times[i, j]) for i, j in found))


def _refuse_switches(output: Output, place: str, allowed: tuple[str, ...]) -> None:
    refused = [name for name in output.events if name not in allowed]
    if refused or not output.peglegs:
        raise InputError(
            f"{output.file}: {(*refused, 'peglegs')[0]} cannot be switched {place}",
            "Take it out, as the record always holds it; 'part: up' keeps the up-going waves",
        )
