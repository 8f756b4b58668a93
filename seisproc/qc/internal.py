"""Figures for the internal-multiple eliminator."""

import numpy as np

from seisproc.gather import Array, Gather
from seisproc.methods.internal.series import Prediction
from seisproc.methods.internal.tau_p import TauP, slowness_taper
from seisproc.qc.figures import Curve, Figure, Graph, Image

SHOWN_SINES = (0.1, 0.25, 0.4, 0.6)
SHOWN_SAMPLES = 300  # More would crowd the overlay.


def elimination_figure(
    gather: Gather, attenuated: Array, eliminated: Array | None, b1: TauP, prediction: Prediction
) -> Figure:
    """Both predictions on a data trace, the transmission, and the plane waves that were used.

    `eliminated` is None where the data's scale was not found, so that the eliminator did not run.
    """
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
    return Figure(
        "Eliminator" if eliminated is not None else "Attenuator, at a guessed scale",
        [
            _overlay(gather, trace, attenuated, eliminated),
            transmission,
            *_plane_waves(b1, prediction),
        ],
        "On a multiple with no primary under it the eliminator should lie on the data, and the"
        " attenuator fall short. Transmission should step down at each reflector; if it nears 0"
        " at steep angles, the wavelet is too small for the data.",
        columns=2,
    )


def _overlay(gather: Gather, trace: int, attenuated: Array, eliminated: Array | None) -> Graph:
    """From the first multiple on, at the multiples' scale; stronger primaries run off it."""
    size = abs(attenuated[trace])
    first = max(int(np.argmax(size >= 0.1 * size.max())) - SHOWN_SAMPLES // 16, 0)
    part = slice(first, first + SHOWN_SAMPLES)
    times, data = gather.times[part], gather.traces[trace, part]
    curves = [Curve(times, data, "Data"), Curve(times, attenuated[trace, part], "Attenuator")]
    if eliminated is not None:
        curves.append(Curve(times, eliminated[trace, part], "Eliminator", "dashed"))
    limit = float(max(2 * abs(curves[-1].y).max(), 2 * np.quantile(abs(data), 0.9))) or 1.0
    return Graph(
        f"Predictions on trace {trace + 1}", "Time (s)", "Amplitude", curves, (-limit, limit)
    )


def _plane_waves(b1: TauP, prediction: Prediction) -> list[Image]:
    """One side of the spread, or every trace of a plane source."""
    if b1.slownesses == 1:
        rows, x, label = slice(None), np.arange(len(b1.traces)) + 1, "Trace"
    else:
        rows = slice(b1.slownesses)
        x, label = 1000 * b1.sines[rows] / b1.velocity, "Slowness (s/km)"
    axes = label, "Intercept time (s)", x, b1.times + b1.delay
    taper = slowness_taper(b1.sines, b1.settings)[:, None]
    used = (prediction.attenuated + prediction.eliminated) * taper
    scale = "0 unused, 1 attenuator, 2 eliminator"
    return [
        Image("Plane waves (b1)", *axes, b1.traces[rows]),
        Image("Generators used", *axes, used[rows], scale, (0, 2), signed=False),
    ]
