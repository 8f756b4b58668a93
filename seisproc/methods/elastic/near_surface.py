"""The uniform near surface of one land shot: what is known of it, and its fit to the traces."""

from dataclasses import dataclass

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Gather, SourceShape, Wavelet
from seisproc.methods.elastic.fit import NearSurface, fit_near_surface
from seisproc.methods.elastic.reference import ReferenceWave
from seisproc.numerics.wavenumber import trace_spacing

# In kg/m3. Without measured tractions it only scales the reported force.
USUAL_DENSITY = 1800.0
# The ground is flat if its relief is under this share of the distance fitted, a few wavelengths.
FLAT = 1e-3
# A trace starts at rest if its first samples are below this share of its peak.
AT_REST = 0.01


@dataclass(frozen=True)
class Known:
    """What is known of the near surface and the source; the rest is estimated from each shot.

    Attributes:
        velocities: (vp, vs) in m/s.
        density: In kg/m3.
        wavelet: The downward force, up to a factor.
        max_velocity: No ground roll is faster than this, in m/s.
    """

    velocities: tuple[float, float] | None = None
    density: float | None = None
    wavelet: Wavelet | None = None
    max_velocity: float | None = None


def fit_reference(
    components: list[Gather], live: Array, source: SourceShape, known: Known, depth: float
) -> tuple[NearSurface, ReferenceWave | None]:
    """Fit the half-space and report it; its wave is None if it is of no use."""
    density = known.density or USUAL_DENSITY
    whole = _recorded_from_rest(components[0], live)
    motion = [c[whole] for c in components[:2]]
    ground = fit_near_surface(motion, source, density, known.velocities, known.wavelet, depth)
    solid = ground.solid
    notes.record(
        vp=solid.vp, vs=solid.vs, rayleigh_velocity=solid.rayleigh_velocity, misfit=ground.misfit
    )
    if not known.velocities:
        notes.assume("Estimated vp and vs from the near offsets of each shot.")
    if not ground.fits:
        return ground, None
    flat = is_flat(components[0], ground)
    reference = ReferenceWave(components, whole, source, ground, known.wavelet, flat)
    notes.record(peak_force=abs(reference.force.amplitudes).max(), plate_radius=ground.plate)
    if reference.gain is not None:
        notes.record(wavelet_gain=reference.gain)
    else:
        notes.assume(f"Estimated each shot's force, for a density of {density:g} kg/m3.")
    return ground, reference


def _recorded_from_rest(vz: Gather, live: Array) -> Array:
    """The live traces whose first arrival the record does not cut into, if there are enough."""
    size = abs(vz.traces)
    quiet = size[:, :3].max(axis=1) < AT_REST * size.max(axis=1)
    first = np.min(abs(vz.geometry.offset), where=live & quiet, initial=np.inf)
    whole = live & (abs(vz.geometry.offset) >= first)
    return whole if whole.sum() > live.sum() / 2 else live


def burial(vz: Gather, live: Array) -> float:
    """How far the receiver nearest the source lies below the ground there; 0 if hardly at all."""
    geometry = vz.geometry[live]
    nearest = abs(geometry.offset).argmin()
    depth = float(geometry.receiver_depth[nearest] + geometry.source_elevation[nearest])
    return depth if depth > trace_spacing(geometry.offset) / 4 else 0.0


def is_flat(vz: Gather, ground: NearSurface) -> bool:
    return bool(np.ptp(vz.geometry.receiver_depth) < FLAT * ground.reach)
