"""The figures of joint imaging."""

from typing import Literal

import numpy as np

from seisproc.gather import Array, Gather
from seisproc.methods.cmp.velocity import VelocityFunction
from seisproc.methods.lsjimp.imaging import JointImage
from seisproc.qc.cmp import Section
from seisproc.qc.figures import Curve, Figure, Graph, Image
from seisproc.qc.standard import comparison

MOST_PANELS = 12


def gather_figures(gather: Gather, joint: JointImage, picked: VelocityFunction) -> list[Figure]:
    """One CMP's images, crosstalk weights, residual and convergence."""
    images = dict(list(joint.images.items())[:MOST_PANELS])
    axes = Section("Primary's offset (m)", joint.offsets, gather.times)
    weights = [
        Image(
            mode,
            axes.label,
            "Time (s)",
            joint.offsets,
            gather.times,
            joint.crosstalk[mode],
            "Weight",
            (0, 1),
            signed=False,
        )
        for mode in images
    ]
    live = gather.geometry.live[:, None]
    parts = {
        "Modelled primaries": joint.primaries,
        "Modelled multiples": joint.multiples,
        "Residual": (gather.traces - joint.primaries - joint.multiples) * live,
    }
    fit = comparison(
        "Data residual", {"Data": gather} | {k: gather.with_traces(v) for k, v in parts.items()}
    )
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
        Figure(
            fit.title,
            fit.panels,
            "Curved events in the residual are multiples of a generator or an order"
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
    axes: Section,
    near: Array,
    picked: dict[str, Array],
    refined: dict[str, Array],
    coefficients: dict[str, Array],
) -> list[Figure]:
    """Picks over the (CMPs, samples) near-offset section, and coefficients; NaN where unknown."""
    x, panels = axes.numbers, []
    for title, horizons in (("At the start", picked), ("Refined", refined)):
        style: Literal["dashed", "points"] = "dashed" if len(x) > 1 else "points"
        panels += axes.panels(
            {title: near}, [Curve(x, t, name, style) for name, t in horizons.items()]
        )
    change = [Curve(x, 1000 * (refined[name] - picked[name]), name, "points") for name in picked]
    panels.append(Graph("Change", axes.label, "Refined - start (ms)", change))
    curves = [Curve(x, values, name, "points") for name, values in coefficients.items()]
    return [
        Figure(
            "Picks over the near-offset section",
            panels,
            "The nearest trace of each CMP, after NMO. Each horizon should follow one reflection.",
        ),
        Figure(
            "Reflection coefficients",
            [Graph("Generators", axes.label, "Coefficient at normal incidence", curves)],
            "Each CMP's is measured on its own multiples. Scatter, or values near zero,"
            " mean that they were not found.",
            columns=1,
        ),
    ]
