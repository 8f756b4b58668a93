"""Before and after a step on CMP gathers: stacks and AVO along a line, and the Radon panel."""

import numpy as np

from seisproc.gather import Array, Gather
from seisproc.methods.radon import RadonFit
from seisproc.qc.figures import Curve, Figure, Graph, Image, Section

RANGE_DECIBELS = 40.0


def stacks(axes: Section, before: Array, after: Array) -> Figure:
    """From stacks of shape (CMPs, samples)."""
    return Figure(
        "Stacks",
        axes.change(before, after),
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


def radon_panel(fit: RadonFit, before: Gather, after: Gather) -> Figure:
    """A Radon panel, between the NMO-corrected gathers that it describes."""
    peak = np.percentile(fit.envelope.max(axis=0), 90)
    decibels = 20 * np.log10(np.maximum(fit.envelope / peak, 1e-6))
    cut = fit.times >= fit.first_multiple
    radon = Image(
        "Radon panel",
        "Moveout at the far offset (s)",
        "Zero-offset time (s)",
        fit.moveouts,
        fit.times,
        decibels,
        "Envelope (dB)",
        (-RANGE_DECIBELS, 0.0),
        signed=False,
        curves=[Curve(fit.cut[cut], fit.times[cut], "Cut", "dashed")],
    )
    offsets, rows = np.unique(abs(before.geometry.offset), return_index=True)
    shown = before.times >= fit.times[0]
    gathers = {"Before, with NMO": before, "After, with NMO": after}
    first, last = Section("Offset (m)", offsets, before.times[shown]).panels(
        {title: gather.traces[rows][:, shown] for title, gather in gathers.items()}
    )
    return Figure(
        "Parabolic Radon",
        [first, radon, last],
        "Primaries focus near zero moveout, and all that lies right of the cut is removed. If"
        " primaries cross it, raise --cut or correct the velocities. If energy piles up at an"
        " edge of the panel, widen --moveouts.",
    )
