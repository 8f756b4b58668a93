"""The Radon panel of a CMP gather, beside the gather that it describes."""

import numpy as np

from seisproc.gather import Gather
from seisproc.methods.radon import RadonFit
from seisproc.qc.figures import Curve, Figure, Image

RANGE_DECIBELS = 40.0


def panel(fit: RadonFit, before: Gather, after: Gather) -> Figure:
    """The gathers are NMO-corrected."""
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
    flat = {"Before, with NMO": before.traces, "After, with NMO": after.traces}
    clip = float(np.percentile(abs(before.traces[:, shown]), 98)) or 1.0
    axes = ("Offset (m)", "Zero-offset time (s)", offsets, before.times[shown])
    first, last = (
        Image(title, *axes, traces[rows][:, shown], limits=(-clip, clip))
        for title, traces in flat.items()
    )
    return Figure(
        "Parabolic Radon",
        [first, radon, last],
        "Primaries focus near zero moveout, and all that lies right of the cut is removed. If"
        " primaries cross it, raise --cut or correct the velocities. If energy piles up at an"
        " edge of the panel, widen --moveouts.",
    )
