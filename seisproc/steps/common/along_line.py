"""What deghost takes from the other shots of a line over which the earth changes."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self

from seisproc import notes
from seisproc.gather import Array, Gather, Geometry, SourceShape, Water
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.prepare.water_layer import LayerFit
from seisproc.methods.survey.earth_choice import ALIKE
from seisproc.methods.survey.flatness import shot_likeness
from seisproc.methods.survey.take_off import TakeOff
from seisproc.methods.survey.water_bottom import shallow_water
from seisproc.segy.survey import GatherError, Survey
from seisproc.steps.common.inputs import GatherTasks, Inputs, Task, Work, first_traces

# Shots that are looked at. In shallow water their wavelets are averaged.
SAMPLED_SHOTS = 15


class TasksWithNeighbours(GatherTasks):
    """One task a shot, with its `TakeOff.neighbours`."""

    def __init__(self, survey: Survey, take_off: TakeOff) -> None:
        super().__init__(survey)
        self.neighbours = take_off.neighbours(first_traces(survey))

    def __getitem__(self, index: Any) -> Any:
        if isinstance(task := super().__getitem__(index), Task):
            return replace(
                task, neighbours=[*map(self.survey.gather_traces, self.neighbours[index])]
            )
        return task


@dataclass
class AlongLine:
    """Makes each shot fit to be deghosted on its own.

    It reads the neighbours itself, so that a bad shot fails no task but its own.

    Attributes:
        fit: The line's usual water layer and mean wavelet, if its water is shallow.
    """

    inputs: Inputs
    take_off: TakeOff
    source: SourceShape
    fit: LayerFit | None
    _waves: dict[int, Array | None] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        inputs: Inputs,
        at_depths: Callable[[Gather], Gather],
        source: SourceShape,
        water: Water,
        seeks_direct_wave: bool,
    ) -> Self | None:
        """None if the earth is flat, or the file is not a line that suits `TakeOff`."""
        survey = inputs.survey
        with notes.collect():  # Each shot says what it has to when it is processed.
            shots = [
                Shot.of(at_depths(work.gather), water) for work in inputs.sample(SAMPLED_SHOTS)
            ]
            if shot_likeness([shot.muted for shot in shots[::3]]) >= ALIKE:
                return None
        geometry = Geometry.joined([shot.geometry for shot in shots])
        if not (take_off := TakeOff.of(shots, geometry, first_traces(survey))):
            return None
        notes.assume("The earth is not flat, so the source's ghost follows the take-off angle.")
        fit = shallow_water(shots, source, water) if seeks_direct_wave else None
        if fit and fit.direct:
            notes.assume("The direct wave was modelled with the line's mean wavelet.")
        # A copy of the survey leaves its index behind, which workers do not need.
        return cls(replace(inputs, survey=replace(survey)), take_off, source, fit)

    def tasks(self, inputs: Inputs) -> TasksWithNeighbours:
        return TasksWithNeighbours(inputs.survey, self.take_off)

    def shot(self, work: Work, gather: Gather) -> Gather:
        """`gather`, which is the work's at its depths, with the source ghost of a flat earth."""
        known, self._waves = self._waves, {}
        for traces in work.neighbours:
            if (key := int(traces[0])) not in self._waves:
                self._waves[key] = known[key] if key in known else self._plane_waves(traces)
        waves = [self._waves[int(traces[0])] for traces in work.neighbours]
        return gather.with_traces(gather.traces + self.take_off.change(gather, waves))

    def with_water_layer(self, cable: Gather) -> Gather:
        """The cable with the line's water layer, which is surer than any one shot's."""
        shot = Shot.of(cable, self.take_off.water)
        return shot.with_water_layer(self.source, self.fit) if self.fit else shot

    def _plane_waves(self, traces: Array) -> Array | None:
        try:
            with notes.collect():
                gather = self.inputs.read(Task("neighbour", traces, along_spread=True)).gather
                # Dead traces at a spread's end would be stood in for by traces far away.
                if 2 * len(gather) < len(self.take_off.offsets):
                    return None
                return self.take_off.plane_waves(Shot.of(gather, self.take_off.water))
        except GatherError:
            return None
