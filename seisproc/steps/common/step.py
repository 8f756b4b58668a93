"""The contract between a processing step and the code that runs it.

A step is checked (`check`), looks at its input once (`prepare`), names its pieces of work
(`tasks`), turns each into a result (`process`, on any worker, in any order), and sums up
(`finish`). Each of these may raise InputError and make `seisproc.notes`.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from seisproc.gather import Array, Gather
from seisproc.qc.figures import Figure
from seisproc.segy.survey import Survey
from seisproc.steps.common.options import Options, TraceOutput, option


@dataclass(frozen=True)
class Task:
    """One piece of work: a gather, or a tile with its margin.

    Attributes:
        label: Its name in the log and the report, such as "shot 12".
        traces: Rising numbers, from 0, of the traces to read.
        owned: Which of them it writes, as a mask; None for all. No trace has two owners.
        detail: Anything small that `process` needs to know about this task.
    """

    label: str
    traces: Array
    owned: Array | None = None
    detail: Any = None


@dataclass(frozen=True)
class Work:
    """A task's traces, in file order and in memory.

    Attributes:
        gather: The live traces (dead ones too, zeroed, if the step `fills_dead`). All finite.
        companions: The same traces from each Companion option, by field name. One that is dead
            in that file alone is zeroed, and marked in its own `geometry.live`.
        owned: Mask of the gather's rows that the result must hold.
        wants_plots: True for the few tasks that the report shows.
    """

    gather: Gather
    companions: dict[str, Gather]
    owned: Array
    wants_plots: bool = False
    detail: Any = None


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
class Inputs:
    """A step's files, and what it may use of the machine.

    Attributes:
        survey: The traces to process, grouped into gathers.
        companions: The file of each Companion option, already checked to match.
        workers: How many tasks may run at once.
    """

    survey: Survey
    companions: dict[str, Survey] = field(default_factory=dict)
    workers: int = 1

    def read(self, task: Task, with_dead: bool = False, wants_plots: bool = False) -> Work:
        raise NotImplementedError

    def sample(self, count: int) -> Iterator[Work]:
        """Up to `count` gathers spread evenly over the file, read one at a time."""
        raise NotImplementedError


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
    files: dict[str, str | Gather] = field(default_factory=dict)


class Step(Options):
    """A command. The subclass's docstring is its help; state goes in private attributes."""

    # OUT is `Summary.files["output"]`, a wavelet for later steps, and the traces go on unchanged.
    makes_wavelet: ClassVar[bool] = False
    # Dead traces are in the gather, and TraceOutput options (never OUT) may fill them.
    fills_dead: ClassVar[bool] = False

    removed: TraceOutput = option(None, "Also write what was removed: IN minus OUT.")
    gather: str | None = option(
        None, "Header word that groups traces, such as shot or cdp.", unset="as the method needs"
    )

    def grouping(self) -> str:
        """The default for `gather`: "shot", "cdp", or "block" where each trace stands alone."""
        return "shot"

    def check(self, inputs: Inputs) -> None:
        """Refuse what cannot work, quickly. Earlier steps have not run: trust headers only."""

    def describe(self, inputs: Inputs) -> list[str]:
        """Further lines for `--dry-run`. Like `check`, it comes before any work."""
        return []

    def prepare(self, inputs: Inputs) -> None:
        """Read side files, and estimate what all tasks share. The step is then pickled."""

    def tasks(self, inputs: Inputs) -> Sequence[Task]:
        """The pieces of work; traces that none owns pass through. By default, one a gather."""
        raise NotImplementedError

    @abstractmethod
    def process(self, work: Work) -> Result:
        """Process one task. The result must depend on `work` and the prepared step alone."""

    def finish(self, outcome: Outcome) -> Summary:
        """Sum up, once every task is done."""
        return Summary()
