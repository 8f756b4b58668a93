"""Pictures of ground roll: its speed before and after, the force, and the near surface by shot."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from seisproc.gather import Array, Gather, Wavelet
from seisproc.methods.band import measure_band
from seisproc.methods.separation.surface_waves.dispersion import (
    FASTEST,
    measure_dispersion,
    pick_mode,
)
from seisproc.qc.figures import Curve, Figure, Graph, Image
from seisproc.qc.standard import fk_image

# The phase-velocity panels reach this multiple of the Rayleigh velocity.
VELOCITY_RANGE = 3.0


def velocity_figure(before: Gather, after: Gather, rayleigh: float) -> Figure:
    """f-k and phase-velocity panels, with the Rayleigh velocity in m/s drawn on them."""
    gathers = {
        "before": before,
        "after": after,
        "removed": before.with_traces(before.traces - after.traces),
    }
    label = f"Rayleigh velocity, {rayleigh:.0f} m/s"
    top = 1.2 * measure_band(before.traces, before.interval).quantile(0.999)
    spectra = [fk_image(f"f-k {name}", gather, top) for name, gather in gathers.items()]
    line = Curve(spectra[0].x, abs(spectra[0].x) * rayleigh / 1000, label, "dashed")
    curves = [line] if "km" in spectra[0].x_label else []
    panels = [replace(image, limits=spectra[0].limits, curves=curves) for image in spectra]

    fastest = min(VELOCITY_RANGE * rayleigh, 1.5 * FASTEST)
    for name, gather in gathers.items():
        scan = measure_dispersion(gather, fastest)
        curves = [Curve(scan.frequencies[[0, -1]], np.full(2, rayleigh), label, "dashed")]
        if name == "before":
            mode = pick_mode(scan)
            strong = mode.energy > 0.1 * mode.energy.max()
            curves.append(
                Curve(mode.frequencies[strong], mode.velocities[strong], "Strongest mode", "points")
            )
            limits = (0.0, float(scan.coherence.max()))
        panels.append(
            Image(
                f"Phase velocity {name}",
                "Frequency (Hz)",
                "Phase velocity (m/s)",
                scan.frequencies,
                scan.velocities,
                scan.coherence,
                "Coherence",
                limits,
                signed=False,
                y_down=False,
                curves=curves,
            )
        )
    caption = (
        "On a uniform near surface the ground roll follows the dashed line; on a layered one it"
        " slows with frequency. Ridges that speed up with frequency are aliases. The lower panels"
        " show coherence, not size, so weak remains can still be bright."
    )
    return Figure("Speed of the ground roll", panels, caption)


def force_figure(force: Wavelet, unit: str) -> Figure:
    """The source's force, up to a little after it has died away."""
    loud = np.flatnonzero(abs(force.amplitudes) >= 0.01 * abs(force.amplitudes).max())
    shown = slice(0, 2 * loud[-1] + 2)
    curve = Curve(force.times[shown], force.amplitudes[shown])
    graph = Graph("Downward force", "Time (s)", f"Force ({unit})", [curve])
    return Figure("Source", [graph], "The unit holds if the traces are in m/s.", columns=2)


def near_surface_figure(figures: Sequence[dict[str, Any]]) -> Figure:
    """The fitted velocities and their misfit along the line, from each shot's figures."""
    number = np.arange(1, len(figures) + 1)

    def curve(name: str, label: str) -> Curve:
        values: Array = np.array([shot.get(name, np.nan) for shot in figures], float)
        return Curve(number, values, label, "points")

    speeds = [curve("vp", "vp"), curve("vs", "vs"), curve("rayleigh_velocity", "Rayleigh")]
    panels = [
        Graph("Velocities", "Gather", "Velocity (m/s)", speeds),
        Graph(
            "Misfit at near offsets",
            "Gather",
            "Residual over data (rms)",
            [curve("misfit", "")],
            (0, 1),
        ),
    ]
    caption = "Velocities that were estimated mean little where the misfit is above about 0.3."
    return Figure("Near surface by shot", panels, caption, columns=2)
