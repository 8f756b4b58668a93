"""The horizons of a step on CMP gathers: read from picks, or found in the data."""

from collections.abc import Iterator

import numpy as np
from pydantic import PrivateAttr

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather
from seisproc.methods.cmp.seabed import guess_nmo_velocity, pick_seabed, water_nmo
from seisproc.methods.cmp.velocity import CmpMap, Horizon, VelocityField
from seisproc.methods.lsjimp.earth import LocalPicks
from seisproc.segy.survey import Survey
from seisproc.steps.bases.cmp import CmpStep, control_gathers, first_traces
from seisproc.steps.common.options import InputFile, Names, option
from seisproc.steps.common.step import Inputs, Outcome
from seisproc.text import picks

SEABED = "seabed"
# The seabed is picked at one CMP in this many; velocities, which vary less, at one in that many.
SEABED_EVERY, GUESS_EVERY = 4, 50
MOST_WRITTEN_PLACES = 20_000


class HorizonStep(CmpStep):
    """A CMP step that needs the reflectors on which the multiples bounce."""

    horizons: InputFile = option(
        None,
        "Zero-offset times: CSV of horizon,cdp,time (inline,crossline for cdp in 3D). The"
        " shallowest horizon is the seabed.",
        unset="the seabed is picked from the data",
    )
    generators: Names = option(
        None, "The horizons that make multiples, separated by commas.", unset="all of them"
    )

    _horizons: dict[str, Horizon] = PrivateAttr(default_factory=dict)
    _map: CmpMap = PrivateAttr()

    @property
    def generator_names(self) -> list[str]:
        return list(dict.fromkeys(self.generators or self._horizons))

    def check(self, inputs: Inputs) -> None:
        super().check(inputs)
        if self.horizons:
            self._read_horizons(inputs.survey)
        elif others := [name for name in self.generators or () if name != SEABED]:
            raise InputError(
                f"--generators names {others[0]!r}, but only the {SEABED} is picked automatically",
                "Give its picks with --horizons",
            )

    def prepare(self, inputs: Inputs) -> None:
        super().prepare(inputs)
        survey, cmps = inputs.survey, first_traces(inputs.survey)
        if self.horizons:
            self._horizons, words = self._read_horizons(survey)
            if self.velocity and words != self._words:
                raise InputError(
                    f"its picks are placed by {' and '.join(words)}, and those of {self.velocity}"
                    f" by {' and '.join(self._words)}",
                    "Place both in the same way",
                    self.horizons,
                )
        places = picks.places_of(cmps, self._words)
        usable = cmps.live if cmps.live.any() else slice(None)
        self._map = CmpMap(places[usable], (cmps.midpoint * cmps.located[:, None])[usable])
        if not self.horizons:
            self._horizons = {SEABED: self._pick_seabed(survey)}
        if self._field is None:
            self._field = self._guess_velocities(survey)

    def place_words(self, survey: Survey) -> picks.Words:
        return self._read_horizons(survey)[1] if self.horizons else super().place_words(survey)

    def picks_at(self, gather: Gather) -> LocalPicks:
        """The velocities and horizons about a gather."""
        assert self._field is not None
        place, reach = self.place(gather), abs(gather.geometry.offset * gather.geometry.live).max()
        return LocalPicks.at(place, self._map.steps(place), reach, self._field, self._horizons)

    def thinned(self, outcome: Outcome) -> Iterator[dict[str, Array]]:
        """What was kept of every CMP; in a large survey, of a regular part of them."""
        places = self._map.locations
        stride = int(np.ceil((len(places) / MOST_WRITTEN_PLACES) ** (1 / places.shape[1])))
        dropped = [set(np.delete(np.unique(column), np.s_[::stride])) for column in places.T]
        for kept in outcome.kept():
            if not any(n in numbers for n, numbers in zip(kept["place"], dropped, strict=True)):
                yield kept

    def _read_horizons(self, survey: Survey) -> tuple[dict[str, Horizon], picks.Words]:
        assert self.horizons
        end = survey.start + survey.interval * (survey.samples - 1)
        return picks.read_horizons(self.horizons, first_traces(survey), end, self.generators or ())

    def _pick_seabed(self, survey: Survey) -> Horizon:
        found = {}
        for gather in control_gathers(survey, self._words, SEABED_EVERY):
            flat = gather if self.nmo_applied else water_nmo(gather, self.water)
            if (time := pick_seabed(flat)) is not None:
                found[tuple(self.place(gather))] = time
        if not found:
            raise InputError("no seabed reflection was found", "Give --horizons", survey.path)
        times = np.array(list(found.values()))
        span = " to ".join(dict.fromkeys(f"{time:.3f}" for time in (times.min(), times.max())))
        places = notes.counted(len(found), "CMP")
        notes.assume(f"With no --horizons, the seabed was picked on {places}, at {span} s.")
        return Horizon(np.array(list(found)), times)

    def _guess_velocities(self, survey: Survey) -> VelocityField:
        seabed, found = next(iter(self._horizons.values())), {}
        for gather in control_gathers(survey, self._words, GUESS_EVERY):
            time = seabed.sample(self.place(gather)[None])[0]
            found[tuple(self.place(gather))] = guess_nmo_velocity(gather, time, self.water)
        if not found:
            raise InputError("it has no live traces", "Check the file", survey.path)
        notes.warn(
            "The velocities of the NMO were guessed from the seabed's multiple, and are poor far"
            " below it: give them with --velocity."
        )
        return VelocityField(np.array(list(found)), list(found.values()))
