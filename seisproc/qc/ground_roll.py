"""Pictures of ground roll: its speed before and after, the force, and the near surface by shot."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from seisproc.gather import Array, Gather, Wavelet
from seisproc.methods.ground_roll.dispersion import cone, measure_dispersion, pick_mode
from seisproc.methods.ground_roll.inversion import Profile
from seisproc.methods.ground_roll.settings import GroundRollSettings
from seisproc.methods.ground_roll.shot import CleanedShot
from seisproc.methods.prepare.band import measure_band
from seisproc.numerics.selection import nearest
from seisproc.qc.figures import Curve, Figure, Graph, Image
from seisproc.qc.standard import comparison, fk_image

# The phase-velocity panels reach this multiple of the Rayleigh velocity.
VELOCITY_RANGE = 3.0
# They show the nearer half of the traces, or this many, from the time of a wave this many times
# faster than Rayleigh's.
FEWEST_SHOWN, CONE = 96, 1.8
FK_RANGE = 40.0  # dB
SOIL_COLUMNS = ("shot", "x", "y", "top", "vp", "vs", "qp", "qs", "static", "misfit")


def velocity_figure(before: Gather, after: Gather, rayleigh: float) -> Figure:
    """f-k and phase-velocity panels, with the Rayleigh velocity in m/s drawn on them."""
    # First arrivals would fill the panels, and so would the few traces next to the source.
    weights = cone(before, CONE * rayleigh)
    weights /= (before.traces * weights).std(axis=1, keepdims=True, dtype=float) + 1e-30
    traces = {
        "before": before.traces,
        "after": after.traces,
        "removed": before.traces - after.traces,
    }
    rows = np.sort(nearest(before.geometry.offset, max(len(before) // 2, FEWEST_SHOWN)))
    gathers = {name: before.with_traces(values * weights)[rows] for name, values in traces.items()}
    label = f"Rayleigh velocity, {rayleigh:.0f} m/s"
    band = measure_band(gathers["before"].traces, before.interval)
    hertz = band.quantile(1e-3), band.quantile(0.998)

    spectra = [fk_image(f"f-k {name}", gather, hertz[1]) for name, gather in gathers.items()]
    k, peak = spectra[0].x, spectra[0].values.max()
    line = (
        [Curve(k, abs(k) * rayleigh / 1000, label, "dashed")] if "km" in spectra[0].x_label else []
    )
    panels = [replace(image, limits=(peak - FK_RANGE, peak), curves=line) for image in spectra]

    fastest = min(VELOCITY_RANGE * rayleigh, 1.5 * GroundRollSettings().velocities[1])
    scans = {name: measure_dispersion(gather, fastest, hertz) for name, gather in gathers.items()}
    mode = pick_mode(scans["before"])
    strong = mode.energy > 0.02 * mode.energy.max()
    uniform = Curve(np.array(hertz), np.full(2, rayleigh), label, "dashed")
    ridge = Curve(mode.frequencies[strong], mode.velocities[strong], "Strongest mode", "points")
    limits = (0.0, float(scans["before"].coherence.max()))
    for name, scan in scans.items():
        title, labels = f"Phase velocity {name}", ("Frequency (Hz)", "Phase velocity (m/s)")
        speeds = np.linspace(scan.velocities[0], scan.velocities[-1], 2 * len(scan.velocities))
        even = np.array([np.interp(speeds, scan.velocities, row) for row in scan.coherence])
        image = Image(title, *labels, scan.frequencies, speeds, even, "Coherence")
        curves = [uniform, ridge] if name == "before" else [uniform]
        panels.append(replace(image, limits=limits, signed=False, y_down=False, curves=curves))
    caption = (
        "The nearer traces, without their first arrivals."
        " On a uniform near surface the ground roll follows the dashed line; on a layered one it"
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


def soil_figure(profile: Profile) -> Figure:
    """One shot's layers."""
    soil = profile.soil
    depths = np.repeat([*soil.tops, 1.3 * soil.tops[-1]], 2)[1:-1]

    def graph(title: str, label: str, *names: str) -> Graph:
        curves = [Curve(np.repeat(getattr(soil, name), 2), depths, name) for name in names]
        return Graph(title, label, "Depth (m)", curves, y_down=True)

    panels = [
        graph("Velocities", "Velocity (m/s)", "vp", "vs"),
        graph("Absorption", "Q", "qp", "qs"),
    ]
    caption = (
        f"The misfit is {profile.misfit:.2f}, and the one-way P static {1000 * soil.static:.1f} ms."
        " Ground roll tells vs best. Above a misfit of about 0.3, vp and Q mean little."
    )
    return Figure("Soil", panels, caption, columns=2)


def near_surface_figure(figures: Sequence[dict[str, Any]], soils: Sequence[Array]) -> Figure:
    """The fitted velocities and their misfit along the line, from each shot's figures and soil."""
    number = np.arange(1, len(figures) + 1)

    def curve(name: str, label: str) -> Curve:
        values: Array = np.array([shot.get(name, np.nan) for shot in figures], float)
        return Curve(number, values, label, "points")

    speeds = [curve("vp", "vp"), curve("vs", "vs"), curve("rayleigh_velocity", "Rayleigh")]
    misfits = [curve("misfit", "Uniform"), curve("soil_misfit", "Layered")]
    panels: list[Graph | Image] = [
        Graph("Velocities", "Gather", "Velocity (m/s)", speeds),
        Graph("Misfit at near offsets", "Gather", "Residual over data (rms)", misfits, (0, 1)),
    ]
    if len(layered := {n: soil for n, soil in enumerate(soils, 1) if len(soil) > 1}) > 1:
        top, vs, static = (SOIL_COLUMNS.index(name) for name in ("top", "vs", "static"))
        places, soils = np.array(list(layered)), list(layered.values())
        depths = np.linspace(0, 1.3 * max(soil[-1, top] for soil in soils), 100)
        section = np.array([s[np.searchsorted(s[:, top], depths, "right") - 1, vs] for s in soils])
        statics = Curve(places, 1000 * np.array([soil[0, static] for soil in soils]), "", "points")
        panels += [
            Image("Soil", "Gather", "Depth (m)", places, depths, section, "vs (m/s)", signed=False),
            Graph("One-way P static", "Gather", "Delay (ms)", [statics]),
        ]
    caption = "Velocities that were estimated mean little where the misfit is above about 0.3."
    return Figure("Near surface by shot", panels, caption, columns=2)


def shot_figures(vz: Gather, vx: Gather | None, cleaned: CleanedShot, source: str) -> list[Figure]:
    """What was removed from one shot, and the force that was estimated."""
    rayleigh = cleaned.ground.solid.rayleigh_velocity
    plots = [velocity_figure(vz, vz.with_traces(cleaned.vz), rayleigh)]
    if vx and (waves := cleaned.waves):
        up = waves.vx()
        panels = {"Before": vx.traces, "After": up, "Removed": vx.traces - up}
        modes = {"P": waves.p(), "S": waves.s()}
        for title, shown in (("Horizontal component", panels), ("Up-going P and S", modes)):
            plots.append(comparison(title, {k: vz.with_traces(v) for k, v in shown.items()}))
    if cleaned.profile:
        plots.append(soil_figure(cleaned.profile))
    if cleaned.force:
        plots.append(force_figure(cleaned.force, "N" if source == "point" else "N/m"))
    return plots
