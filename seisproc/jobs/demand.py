"""A step's output whose traces are made when a later step first reads them.

With `--select`, this is how the later steps see the whole file while the earlier ones process only
the gathers that are read. Steps need not know of it.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from seisproc.gather import Array
from seisproc.segy.layout import Layout
from seisproc.segy.survey import Survey
from seisproc.segy.writer import Encoding
from seisproc.steps.common.step import Inputs


class EarlierStepFailed(BaseException):
    """Its argument is the error that arose in making traces for a later step.

    It is no Exception, so that a step that goes on past a bad gather cannot swallow it.
    """


@dataclass
class Supply:
    """Which of a step's traces are made, and how to make more.

    A worker's copy cannot. It notes what was `missed` and lets the task go on as if those traces
    were dead, so that one attempt finds all that the task reads. That attempt is then discarded.
    """

    name: str
    made: Array
    make: Callable[[Array], None] | None
    missed: list[Array] = field(default_factory=list)

    def require(self, traces: Array) -> None:
        if not len(missing := traces[~self.made[traces]]):
            return
        if self.make is None:
            self.missed.append(missing)
            return
        try:
            self.make(missing)
        except Exception as error:
            raise EarlierStepFailed(error) from None
        self.made[missing] = True

    def __reduce__(self) -> tuple[Any, ...]:
        return Supply, (self.name, self.made, None)

    def __deepcopy__(self, memo: object) -> Self:
        return self


@dataclass(frozen=True, kw_only=True)
class OnDemand(Layout):
    """A file with holes. Its headers are those that `encoding` will write from `source`'s."""

    supply: Supply
    source: Layout
    encoding: Encoding

    def headers(self, traces: Array) -> Array:
        parts = [np.empty((0, self.header_bytes), np.uint8)]
        for chunk in self.chunks(traces):
            blank = np.broadcast_to(np.float32(0), (len(chunk), self.samples))
            records = self.encoding.records(self.source.headers(self.slots(chunk)), blank)
            parts.append(records[:, : self.header_bytes].copy())
        return np.concatenate(parts)

    def read(self, traces: Array) -> tuple[Array, Array]:
        self.supply.require(self.slots(traces))
        return self.headers(traces), super().read(traces)[1]

    def raw_samples(self, traces: Array) -> Array:
        self.supply.require(self.slots(traces))
        return super().raw_samples(traces)


@dataclass(frozen=True, kw_only=True)
class Blanked(Layout):
    """`whole`, with zeros for the samples of all but the `shown` traces, a mask."""

    whole: Layout
    shown: Array

    def headers(self, traces: Array) -> Array:
        return self.whole.headers(traces)

    def read(self, traces: Array) -> tuple[Array, Array]:
        samples = np.zeros((len(traces), self.samples), np.float32)
        if (rows := self.shown[traces]).any():
            samples[rows] = self.whole.read(traces[rows])[1]
        return self.headers(traces), samples

    def raw_samples(self, traces: Array) -> Array:
        return self.read(traces)[1].view(np.uint8)


def on_demand(survey: Survey, supply: Supply, source: Survey, encoding: Encoding) -> Survey:
    """`survey`, which the step behind `supply` is writing from `source`."""
    return _with_layout(survey, OnDemand, supply=supply, source=source.layout, encoding=encoding)


def supplies_of(inputs: Inputs) -> dict[str, Supply]:
    layouts = (survey.layout for survey in (inputs.survey, *inputs.companions.values()))
    return {each.supply.name: each.supply for each in layouts if isinstance(each, OnDemand)}


def blanked(survey: Survey, shown: Array) -> Survey:
    """For a step's summary, which would otherwise call for the whole file."""
    return _with_layout(survey, Blanked, whole=survey.layout, shown=shown)


def _with_layout(survey: Survey, kind: type[Layout], **more: Any) -> Survey:
    own = {each.name: getattr(survey.layout, each.name) for each in fields(Layout)}
    return survey.on(kind(**own, **more))
