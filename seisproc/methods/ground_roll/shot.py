"""Removing ground roll, and with two components the ghosts too: Wu (2017), chapters 4 to 6.

Particle velocity is positive down and towards rising offset.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, SourceShape, Wavelet
from seisproc.methods.elastic.line import Line, shared_live_traces
from seisproc.methods.elastic.solid import Solid
from seisproc.methods.elastic.under_soil import UpgoingUnderSoil
from seisproc.methods.elastic.upgoing import UpgoingWaves
from seisproc.methods.ground_roll.inversion import Profile
from seisproc.methods.ground_roll.near_surface import Known, NearSurface
from seisproc.methods.ground_roll.reference import fit_reference
from seisproc.methods.ground_roll.removal import model_surface_waves
from seisproc.methods.ground_roll.sectors import is_areal
from seisproc.methods.ground_roll.settings import GroundRollSettings
from seisproc.numerics.wavenumber import trace_spacing


@dataclass(frozen=True)
class CleanedShot:
    """A shot without its ground roll.

    Attributes:
        vz: (traces, samples), in the input's units.
        ground: The uniform near surface that fits best, whether or not it fits well.
        force: The downward force, if that near surface or a layered soil fits.
        waves: With two components, the up-going waves; `vx()`, `p()` and `s()` give their traces,
            and `base()` gives vz as it enters the soil from beneath.
        profile: The layered `soil` that fits best, and its `misfit`; None if none was sought.
    """

    vz: Array
    ground: NearSurface
    force: Wavelet | None
    waves: UpgoingWaves | UpgoingUnderSoil | None = None
    profile: Profile | None = None


def remove_ground_roll(
    vz: Gather,
    vx: Gather | None = None,
    *,
    source: SourceShape = "point",
    wavelet: Wavelet | None = None,
    velocities: tuple[float, float] | None = None,
    density: float | None = None,
    tractions: tuple[Gather, Gather] | None = None,
    max_velocity: float | None = None,
    settings: GroundRollSettings = GroundRollSettings(),
    profiles: Sequence[Profile] = (),
) -> CleanedShot:
    """Remove the ground roll of one land shot. What is not given is estimated from the shot.

    With `vz` alone, the ground roll is modelled and subtracted, and ghosts stay. With `vx` too,
    Green's theorem keeps the up-going waves (Wu (2017), equations 5.5, 5.9 and 6.5).

    Args:
        vz, vx: Particle velocity, positive down and towards rising offset; in m/s if there
            are tractions. The receiver depths give the topography.
        source: The source's shape: a "point", or a "line" (as in 2D modelling).
        wavelet: The downward force, up to a factor.
        velocities, density: (vp, vs) in m/s, and kg/m3, at the receivers.
        tractions: (tx, tz) in Pa, for buried receivers: the stress tensor times the line's downward
            normal, so stresses xz and zz if it is flat. They need `vx`, `velocities` and `density`.
        max_velocity: In m/s. Ground roll modelled from its dispersion is no faster.
        settings: The numbers that do not follow from the data.
        profiles: The `profile` of neighbouring shots. Starting from them spares the search.

    Example:
        >>> vz = seisproc.read("sample_data/land_vz.sgy")[0]
        >>> cleaned = methods.remove_ground_roll(vz, velocities=(700, 400))
        >>> bool(cleaned.vz.std() < vz.traces.std() / 3)
        True
    """
    known = Known(velocities, density, wavelet, max_velocity, settings, profiles)
    if vx is not None:
        return separate_upgoing(vz, vx, source, known, tractions)
    if tractions:
        raise InputError("Measured tractions need the horizontal component", "Give --vx")
    return subtract_ground_roll(vz, source, known)


def subtract_ground_roll(
    vz: Gather, source: SourceShape = "point", known: Known = Known()
) -> CleanedShot:
    """Remove ground roll from the vertical component of one shot. Ghosts stay.

    Where a uniform half-space explains the ground roll along the whole line, its response is
    subtracted. Elsewhere it is a layered soil's, or the waves are modelled from the data.
    """
    live = shared_live_traces([vz])
    ground, reference = fit_reference([vz], live, source, known, 0.0)
    if reference and reference.holds():
        notes.name_method(
            "subtracted a uniform half-space's response from the one component", key="half-space"
        )
        model = reference.matched([vz])[0] * live[:, None]
        return CleanedShot(vz.traces - model, ground, reference.force)
    return _on_layered_ground([vz], source, known, ground)


def _on_layered_ground(
    components: list[Gather], source: SourceShape, known: Known, ground: NearSurface
) -> CleanedShot:
    """Subtract the modelled ground roll from (vz,) or (vz, vx), and separate two components."""
    vz, (model, wave) = components[0], model_surface_waves(components, source, known)
    left = np.array([c.traces for c in components]) - model
    soil, force = (wave.profile.soil, wave.force) if wave else (None, None)
    if wave:
        notes.record(soil_misfit=wave.profile.misfit)
    if wave and soil and force:
        top = Solid(float(soil.vp[0]), float(soil.vs[0]), float(soil.density[0]))
        if not known.velocities:
            ground = replace(ground, solid=top)
            notes.record(vp=top.vp, vs=top.vs, rayleigh_velocity=top.rayleigh_velocity)
        elif not np.allclose(known.velocities, (top.vp, top.vs), rtol=0.1):
            notes.warn("The ground roll does not fit the velocities given. Check --vp and --vs.")
        notes.record(peak_force=abs(force.amplitudes).max(), scatterers=wave.scatterers)
        action, key = "subtracted a layered soil's response", "layered"
    else:
        if wave:
            notes.warn(
                "A layered soil does not fit the ground roll, so it is modelled from the data "
                "instead, and the soil's profile is only a rough guide."
            )
        action, key = "modelled the ground roll along its measured dispersion", "dispersion"
    if len(components) == 1:
        notes.name_method(action, key=key)
        return CleanedShot(left[0], ground, force, profile=wave.profile if wave else None)

    notes.name_method(f"{action}, then kept the up-going waves", key=f"green, {key}")
    hertz, trust = np.zeros((2, 1))
    if wave and wave.explained and wave.gains is not None:
        gain = float(np.median(wave.gains[vz.geometry.offset * vz.geometry.offset.mean() >= 0]))
        notes.record(vx_gain=gain)
        if np.max(wave.explained[1]) > 1 - known.settings.greatest_misfit**2:
            hertz, trust = wave.explained
            left[1] /= wave.gains[:, None]
            if not np.allclose(wave.gains, 1, atol=known.settings.half_space_error):
                notes.assume("Gave vx the scale and polarity of vz, from the ground roll's motion.")
        else:
            notes.warn("The ground roll of vx does not fit that of vz. Check the file of --vx.")
    trust = trust * (not is_areal(vz.geometry))
    waves = UpgoingUnderSoil(
        vz.with_traces(left[0]),
        left[1],
        ground.solid,
        soil if force else None,
        lambda frequencies: np.interp(frequencies, hertz, trust, right=0),
    )
    return CleanedShot(waves.vz(), ground, force, waves, wave.profile if wave else None)


def separate_upgoing(
    vz: Gather,
    vx: Gather,
    source: SourceShape = "point",
    known: Known = Known(),
    tractions: tuple[Gather, Gather] | None = None,
) -> CleanedShot:
    """Keep the up-going waves of one shot, by Green's theorem (equations 5.5, 5.9 and 6.5).

    The reference wave has no up-going part, so subtracting it first changes nothing in theory.
    In practice it takes out what the receivers sample worst: the source's near field, aliased
    ground roll, and the ground roll's edges at gaps and ends.
    """
    if tractions and not (known.velocities and known.density):
        raise InputError(
            "Measured tractions need the solid at the receivers", "Give --vp, --vs and --density"
        )
    components = [vz, vx, *(tractions[::-1] if tractions else ())]
    live = shared_live_traces([vz, vx], components[2:])
    _warn_of_layout(vz, live, bool(tractions))
    depth = _burial(vz, live) if tractions else 0.0
    ground, reference = fit_reference(components, live, source, known, depth)
    fields = np.zeros((4, *vz.traces.shape), np.float32)
    fields[: len(components)] = [c.traces for c in components]

    flat = ground.is_flat(vz)
    holds = bool(reference and flat and reference.holds())
    if not (tractions or holds or (reference and ground.uniform and not flat)):
        return _on_layered_ground([vz, vx], source, known, ground)
    if reference:
        reference.subtract_from(fields, components, whole=holds)

    given = "tractions" if tractions else "wavelet" if known.wavelet else "estimated force"
    domain = "in wavenumber for a flat line" if flat else "along the topography"
    notes.name_method(
        f"separated up-going waves by Green's theorem, {domain}, using the {given}",
        key=f"green, {given}",
    )
    solid = ground.solid
    loaded = list(fields if fields[2:].any() else fields[:2])
    line = Line(vz, live, loaded, source, (solid.vp, solid.vs))
    motion, loads = line.fields[:2], np.sqrt(1 + line.slope**2) * line.fields[2:]
    waves = UpgoingWaves(line, solid, [*motion, *(loads if len(loads) else 0 * motion)])
    return CleanedShot(waves.vz(), ground, reference.force if reference else None, waves)


def _burial(vz: Gather, live: Array) -> float:
    """How far the receiver nearest the source lies below the ground there; 0 if hardly at all."""
    geometry = vz.geometry[live]
    nearest = abs(geometry.offset).argmin()
    depth = float(geometry.receiver_depth[nearest] + geometry.source_elevation[nearest])
    return depth if depth > trace_spacing(geometry.offset) / 4 else 0.0


def _warn_of_layout(vz: Gather, live: Array, with_tractions: bool) -> None:
    if is_areal(vz.geometry):
        notes.warn(
            "The receivers are not on a line through the source. Unless vx is the radial motion, "
            "signed like the offset, over flat layers, process the vertical component alone."
        )
    if not with_tractions and _burial(vz, live) > trace_spacing(vz.geometry.offset):
        notes.warn(
            "The elevations put the receivers below the ground at the source, but they are taken "
            "to be on the surface. Buried receivers need --tx and --tz."
        )
