"""The figures of joint imaging."""

from dataclasses import replace
from typing import Literal

import numpy as np

from seisproc.gather import Array, Gather
from seisproc.methods.cmp.velocity import VelocityFunction
from seisproc.methods.lsjimp.imaging import JointImage
from seisproc.qc.figures import Curve, Figure, Graph, Image, Section
from seisproc.qc.standard import comparison

MOST_PANELS = 12


def gather_figures(gather: Gather, joint: JointImage, picked: VelocityFunction) -> list[Figure]:
    """One CMP's images, crosstalk weights, residual and convergence."""
    images = dict(list(joint.images.items())[:MOST_PANELS])
    axes = Section("Primary's offset (m)", joint.offsets, gather.times)
    grid = axes.label, "Time (s)", joint.offsets, gather.times
    weights = [
        Image(mode, *grid, joint.crosstalk[mode], "Weight", (0, 1), signed=False) for mode in images
    ]
    live = gather.geometry.live[:, None]
    parts = {
        "Data": gather.traces,
        "Modelled primaries": joint.primaries,
        "Modelled multiples": joint.multiples,
        "Residual": (gather.traces - joint.primaries - joint.multiples) * live,
    }
    fit = comparison("Data residual", {k: gather.with_traces(v) for k, v in parts.items()})
    return [
        Figure(
            "Images",
            axes.panels(images),
            "Each should show the same flat primaries. A pegleg's image reaches only the"
            " times and angles that it samples.",
            columns=4,
        ),
        Figure(
            "Crosstalk weights",
            weights,
            "High where another mode's energy falls on an image that is weak there.",
            columns=4,
        ),
        replace(
            fit,
            caption="Curved events in the residual are multiples of a generator or an order"
            " that is not modelled; --residual radon removes the slow ones.",
            columns=4,
        ),
        _convergence(joint, picked, gather.times),
    ]


def _convergence(joint: JointImage, picked: VelocityFunction, times: Array) -> Figure:
    steps = np.arange(1, len(joint.misfit) + 1)
    misfit = Graph(
        "Misfit",
        "Conjugate-gradient step",
        "Residual / data energy",
        [Curve(steps, joint.misfit)],
        log_y=True,
    )
    curves = [
        Curve(picked(times), times, "At the start"),
        Curve(joint.velocity.velocities, joint.velocity.times, "Refined", "points"),
    ]
    return Figure(
        "Convergence",
        [misfit, Graph("Velocities", "RMS velocity (m/s)", "Time (s)", curves, y_down=True)],
        "The misfit falls as the picks are refined, and should level out at the noise.",
        columns=2,
    )


def line_figures(
    axes: Section, near: Array, names: list[str], picked: Array, refined: Array, coefficients: Array
) -> list[Figure]:
    """Picks over the (CMPs, samples) near-offset section, and the generators' coefficients.

    The last three are (horizons, CMPs), and NaN where unknown.
    """

    def curves(values: Array, style: Literal["dashed", "points"] = "points") -> list[Curve]:
        rows = zip(names, values, strict=True)
        return [Curve(axes.numbers, y, name, style) for name, y in rows if np.isfinite(y).any()]

    panels = []
    for title, times in (("At the start", picked), ("Refined", refined)):
        panels += axes.panels({title: near}, curves(times, "dashed" if len(near) > 1 else "points"))
    change = curves(1000 * (refined - picked))
    panels.append(Graph("Change", axes.label, "Refined - start (ms)", change))
    by_generator = curves(coefficients)
    return [
        Figure(
            "Picks over the near-offset section",
            panels,
            "The nearest trace of each CMP, after NMO. Each horizon should follow one reflection.",
        ),
        Figure(
            "Reflection coefficients",
            [Graph("Generators", axes.label, "Coefficient at normal incidence", by_generator)],
            "Each CMP's is measured on its own multiples. Scatter, or values near zero,"
            " mean that they were not found.",
            columns=1,
        ),
    ]
