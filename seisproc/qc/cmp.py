"""Stacks and AVO along a line, before and after a step on CMP gathers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisproc.gather import Array
from seisproc.qc.figures import Curve, Figure, Graph, Image

CLIP_PERCENTILE = 99


@dataclass(frozen=True)
class Section:
    """The axes of a section: CMP numbers, with their label, and times in s."""

    label: str
    numbers: Array
    times: Array

    def panels(
        self, sections: dict[str, Array], curves: Sequence[Curve] = ()
    ) -> list[Graph | Image]:
        """(CMPs, samples) arrays by title, gained by time, on the first one's scale."""
        gained = {title: v * np.maximum(self.times, 0) for title, v in sections.items()}
        clip = float(np.percentile(abs(next(iter(gained.values()))), CLIP_PERCENTILE)) or 1.0
        axes = (self.label, "Time (s)", self.numbers, self.times)
        return [
            Image(title, *axes, values, "Amplitude x time", (-clip, clip), curves=curves)
            for title, values in gained.items()
        ]


def stacks(axes: Section, before: Array, after: Array) -> Figure:
    """From stacks of shape (CMPs, samples)."""
    return Figure(
        "Stacks",
        axes.panels({"Before": before, "After": after, "Removed": before - after}),
        "What was removed should be multiples only: no event that is also in the stack after.",
    )


def avo(axes: Section, before: Array, after: Array) -> Figure:
    """From (CMPs, 2, samples) intercepts and gradients."""
    panels: list[Graph | Image] = []
    for row, name in enumerate(("Intercept", "Gradient")):
        panels += axes.panels({f"{name} before": before[:, row], f"{name} after": after[:, row]})
    return Figure(
        "AVO intercept and gradient",
        panels,
        "Fitted against the squared sine of the angle, to 30 degrees. Multiples that a stack hides"
        " are strong here, most of all in the gradient.",
        columns=2,
    )
