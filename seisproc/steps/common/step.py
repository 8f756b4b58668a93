"""The contract between a processing step and the code that runs it.

A step takes its files (`arranged`), is checked (`check`) and looks at its input once (`prepare`).
Its runner then names the pieces of work (`tasks`), turns each into a result (`process`, on any
worker, in any order), checks a few results (`verify`), and sums up (`finish`). Each may raise
InputError and make `seisproc.notes`.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

from seisproc.gather import Array, Gather, Water
from seisproc.methods.cmp.velocity import VelocityFunction
from seisproc.methods.verification.measures import drop_under_model
from seisproc.methods.verification.planting import Primaries, marine_velocity
from seisproc.methods.verification.trial import Planted, trial
from seisproc.methods.verification.verdict import Finding, Wording
from seisproc.qc.figures import Figure
from seisproc.segy.components import OF_OPTION
from seisproc.segy.dialect import Component
from seisproc.segy.pairing import as_companion, as_main
from seisproc.segy.plausibility import checked_against_traces
from seisproc.segy.survey import Survey
from seisproc.steps.common.inputs import GatherTasks, Inputs, Task, Work
from seisproc.steps.common.options import Options, Role, TraceOutput, option

__all__ = ["Inputs", "Outcome", "Result", "Runner", "Step", "Summary", "Task", "Work"]


@dataclass
class Result:
    """What `process` returns. Trace arrays have one row for each owned row of the gather.

    Attributes:
        outputs: Traces for each TraceOutput option that is set, by field name, except `removed`.
        plots: The step's own figures; before, after, removed and their spectra are added for it.
        kept: Small arrays that `finish` needs. They wait on disk.
        receiver_depth: New depths for the trace headers, if the step moved the receivers.
        model: What was predicted of the step's target, before any matching.
    """

    traces: Array
    outputs: dict[str, Array] = field(default_factory=dict)
    plots: list[Figure] = field(default_factory=list)
    kept: dict[str, Array] = field(default_factory=dict)
    receiver_depth: Array | None = None
    model: Array | None = None


@dataclass(frozen=True)
class Outcome:
    """What `finish` may look at.

    Attributes:
        before, after: The step's input and output.
        figures: For each finished task, in order, its "label" and what it recorded.
        kept: Call it to read the tasks' kept arrays, in order, one task at a time.
    """

    before: Survey
    after: Survey
    figures: Sequence[dict[str, Any]]
    kept: Callable[[], Iterator[dict[str, Array]]]
    wants_plots: bool


@dataclass
class Summary:
    """What `finish` returns: whole-survey plots, and each FileOutput's content by field name."""

    plots: list[Figure] = field(default_factory=list)
    files: dict[str, str | Gather | Iterable[Gather]] = field(default_factory=dict)


class Runner:
    """What does a step's work: the step itself, unless its `prepare` returns another."""

    def tasks(self, inputs: Inputs) -> Sequence[Task]:
        """The pieces of work; traces that none owns pass through. By default, one a gather."""
        return GatherTasks(inputs.survey)

    def process(self, work: Work) -> Result:
        """Process one task. The result must depend on `work` and the prepared step alone."""
        raise NotImplementedError

    def finish(self, outcome: Outcome) -> Summary:
        """Sum up, once every task is done."""
        return Summary()

    def resolved(self) -> dict[str, Any]:
        """The values that `prepare` chose for options left to it, for the report."""
        return {}

    def verify(self, work: Work, result: Result, row: int) -> Finding:
        """What the step did to the gather that holds this row of its result."""
        return self.verify_with(marine_velocity(work.gather, Water()), work, result)

    def verify_with(self, velocity: VelocityFunction, work: Work, result: Result) -> Finding:
        """`verify`, by processing the task again with primaries of this moveout added."""

        def repeat(primaries: Primaries) -> Planted:
            traces = primaries.traces()
            return Planted(traces, traces, self.process(work.plus(traces)).traces)

        before, after = work.gather, result.traces
        target = Finding(drop=drop_under_model(before, after, before.traces - after))
        return trial(target, before, after, velocity, repeat)


class Step(Options, Runner):
    """A command. The subclass's docstring is its help; state goes in private attributes."""

    # OUT is `Summary.files["output"]`, such as a stack, and the traces go on unchanged.
    summarises: ClassVar[bool] = False
    # That OUT is a wavelet for later steps.
    makes_wavelet: ClassVar[bool] = False
    # Dead traces are in the gather, and TraceOutput options (never OUT) may fill them.
    fills_dead: ClassVar[bool] = False
    # A Companions option that the command line takes as arguments, between IN and OUT.
    positional: ClassVar[tuple[str, ...]] = ()
    # The component that it processes, of a file that has several.
    sensor: ClassVar[Component] = "pressure"
    # The words of its verdict.
    wording: ClassVar[Wording] = Wording(
        "the energy where the multiples were modelled",
        "the model does not fit the data, or there are few multiples: compare them in the QC",
        "look at the removed panel, and do not use the output as it is",
    )

    removed: TraceOutput = option(None, "Also write what was removed: IN minus OUT.")
    gather: str | None = option(
        None, "Header word that groups traces, such as shot or cdp.", unset="as the method needs"
    )

    def grouping(self) -> str:
        """The default for `gather`: "shot", or a group's "cdp", or "block" for lone traces."""
        groups = (getattr(self, name) for name in self.groups())
        return next((group.grouping for group in groups if hasattr(group, "grouping")), "shot")

    def partners(self) -> tuple[str, ...] | None:
        """The Companion options that IN's other components may fill. None if any sensor will do."""
        return None

    def arranged(self, inputs: Inputs) -> Inputs:
        """The files as the step reads them: its components paired, and their geometry checked."""
        whole, partners, given = inputs.survey, self.partners(), self.paths(Role.COMPANION)
        # A geophone's ghost has the other sign, but one sensor's ground roll is like another's.
        insists = partners is not None and (self.sensor == "pressure" or bool(given))
        survey = as_main(whole, self.sensor, insists)
        if self.grouping() != "block":
            marine = getattr(self, "marine", None)
            water = marine.water if marine else None
            depths = (marine.source_depth, marine.receiver_depth) if marine else (None, None)
            survey = checked_against_traces(survey, water, self.sensor == "pressure", depths)
            if survey.locator.doubt:
                raise survey.locator.doubt
        is_alone = whole.dialect.component or survey.component(self.sensor) != self.sensor
        held = () if is_alone else whole.locator.components
        own = {name: whole for name in partners or () if OF_OPTION[name] in held}
        files = {name: file for name, file in own.items() if name not in given} | inputs.companions
        companions = {name: as_companion(survey, file, name) for name, file in files.items()}
        paired = tuple(name for name in own if name in files and files[name].path == whole.path)
        return replace(inputs, survey=survey, companions=companions, paired=paired)

    def check(self, inputs: Inputs) -> None:
        """Refuse what cannot work, quickly. Earlier steps have not run: trust headers only."""

    def describe(self, inputs: Inputs) -> list[str]:
        """Further lines for `--dry-run`. Like `check`, it comes before any work."""
        return []

    def follow(self, reports: Sequence[dict[str, Any]]) -> None:
        """Show the reports of the job's earlier steps to the groups that learn from them.

        Their "gathers" are a sample of the file's, the same whichever gathers are selected.
        """
        for name in self.groups():
            if hasattr(group := getattr(self, name), "follow"):
                group.follow(reports)

    def prepare(self, inputs: Inputs) -> Runner | None:
        """Read side files, and estimate what all tasks share. The step is then pickled."""
        return None
