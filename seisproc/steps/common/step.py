"""The contract between a processing step and the code that runs it.

A step is checked (`check`), looks at its input once (`prepare`), names its pieces of work
(`tasks`), turns each into a result (`process`, on any worker, in any order), and sums up
(`finish`). Each of these may raise InputError and make `seisproc.notes`.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from seisproc.gather import Array, Gather
from seisproc.qc.figures import Figure
from seisproc.segy.survey import Survey
from seisproc.steps.common.inputs import GatherTasks, Inputs, Task, Work
from seisproc.steps.common.options import Options, TraceOutput, option

__all__ = ["Inputs", "Outcome", "Result", "Step", "Summary", "Task", "Work"]


@dataclass
class Result:
    """What `process` returns. Trace arrays have one row for each owned row of the gather.

    Attributes:
        outputs: Traces for each TraceOutput option that is set, by field name, except `removed`.
        plots: The step's own figures; before, after, removed and their spectra are added for it.
        kept: Small arrays that `finish` needs. They wait on disk.
        receiver_depth: New depths for the trace headers, if the step moved the receivers.
    """

    traces: Array
    outputs: dict[str, Array] = field(default_factory=dict)
    plots: list[Figure] = field(default_factory=list)
    kept: dict[str, Array] = field(default_factory=dict)
    receiver_depth: Array | None = None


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


class Step(Options):
    """A command. The subclass's docstring is its help; state goes in private attributes."""

    # OUT is `Summary.files["output"]`, a wavelet for later steps, and the traces go on unchanged.
    makes_wavelet: ClassVar[bool] = False
    # Dead traces are in the gather, and TraceOutput options (never OUT) may fill them.
    fills_dead: ClassVar[bool] = False
    # Companion options that the command line takes as arguments, between IN and OUT.
    positional: ClassVar[tuple[str, ...]] = ()

    removed: TraceOutput = option(None, "Also write what was removed: IN minus OUT.")
    gather: str | None = option(
        None, "Header word that groups traces, such as shot or cdp.", unset="as the method needs"
    )

    def grouping(self) -> str:
        """The default for `gather`: "shot", "cdp", or "block" where each trace stands alone."""
        return "shot"

    def needs_offsets(self) -> bool:
        """Whether a file whose offsets are in doubt must be refused."""
        return self.grouping() != "block"

    def check(self, inputs: Inputs) -> None:
        """Refuse what cannot work, quickly. Earlier steps have not run: trust headers only."""

    def describe(self, inputs: Inputs) -> list[str]:
        """Further lines for `--dry-run`. Like `check`, it comes before any work."""
        return []

    def prepare(self, inputs: Inputs) -> None:
        """Read side files, and estimate what all tasks share. The step is then pickled."""

    def tasks(self, inputs: Inputs) -> Sequence[Task]:
        """The pieces of work; traces that none owns pass through. By default, one a gather."""
        return GatherTasks(inputs.survey)

    @abstractmethod
    def process(self, work: Work) -> Result:
        """Process one task. The result must depend on `work` and the prepared step alone."""

    def finish(self, outcome: Outcome) -> Summary:
        """Sum up, once every task is done."""
        return Summary()
