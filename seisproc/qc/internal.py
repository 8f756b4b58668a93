"""Figures for the internal-multiple eliminator."""

import numpy as np

from seisproc.gather import Array, Gather
from seisproc.methods.internal.series import Prediction
from seisproc.methods.internal.tau_p import TauP, slowness_fade
from seisproc.qc.figures import Curve, Figure, Graph, Image

SHOWN_SINES = (0.0, 0.2, 0.4, 0.6)


def elimination_figure(
    gather: Gather, attenuated: Array, eliminated: Array, b1: TauP, prediction: Prediction
) -> Figure:
    """Both predictions on a data trace, the transmission, and the plane waves that were used."""
    plane = b1.slownesses == 1
    trace = len(gather) // 2 if plane else int(np.argmin(abs(gather.geometry.offset)))
    shown = (
        {f"Trace {trace + 1}": trace}
        if plane
        else {f"{np.degrees(np.arcsin(s)):.0f}°": np.argmin(abs(b1.sines - s)) for s in SHOWN_SINES}
    )
    times = b1.times + b1.delay
    transmission = Graph(
        "Estimated transmission",
        "Intercept time (s)",
        "Two-way transmission",
        [Curve(times, prediction.transmission[row], label) for label, row in shown.items()],
        y_limits=(0, 1.05),
    )
    overlay = _overlay(gather, trace, attenuated[trace], eliminated[trace])
    return Figure(
        "Eliminator",
        [overlay, transmission, *_plane_waves(b1, prediction)],
        "On a multiple with no primary under it the eliminator should lie on the data, and the"
        " attenuator fall short. Transmission should step down at each reflector; if it nears 0"
        " at steep angles, the wavelet is too small for the data.",
        columns=2,
    )


def _overlay(gather: Gather, trace: int, attenuated: Array, eliminated: Array) -> Graph:
    """From the first multiple on, at the multiples' scale; stronger primaries run off it."""
    largest = float(abs(eliminated).max()) or 1.0
    strong = np.flatnonzero(abs(eliminated) >= 0.1 * abs(eliminated).max())
    part = slice(max(strong[0] - 25, 0), min(strong[-1] + 25, strong[0] + 400))
    curves = [
        Curve(gather.times[part], gather.traces[trace, part], "Data"),
        Curve(gather.times[part], attenuated[part], "Attenuator"),
        Curve(gather.times[part], eliminated[part], "Eliminator", "dashed"),
    ]
    title = f"Predictions on trace {trace + 1}"
    return Graph(title, "Time (s)", "Amplitude", curves, (-2 * largest, 2 * largest))


def _plane_waves(b1: TauP, prediction: Prediction) -> list[Image]:
    """One side of the spread, or every trace of a plane source."""
    if b1.slownesses == 1:
        rows, x, label = slice(None), np.arange(len(b1.traces)) + 1, "Trace"
    else:
        rows = slice(b1.slownesses)
        x, label = 1000 * b1.sines[rows] / b1.velocity, "Slowness (s/km)"
    axes = label, "Intercept time (s)", x, b1.times + b1.delay
    used = (prediction.attenuated + prediction.eliminated) * slowness_fade(b1.sines)[:, None]
    scale = "0 unused, 1 attenuator, 2 eliminator"
    return [
        Image("Plane waves (b1)", *axes, b1.traces[rows]),
        Image("Generators used", *axes, used[rows], scale, (0, 2), signed=False),
    ]
