"""Picks for a survey that has none, from a few of its CMPs: velocities and the water bottom."""

from collections.abc import Iterable

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Water
from seisproc.methods.cmp.seabed import guess_nmo_velocity, has_had_nmo, pick_seabed, water_nmo
from seisproc.methods.cmp.velocity import Horizon, VelocityField, VelocityFunction

# Gathers of live traces, each with its CMP location.
Controls = Iterable[tuple[Array, Gather]]


def warn_of_nmo(controls: Controls, water: Water, nmo_applied: bool) -> None:
    """Warn if most of the gathers contradict what was said of their NMO."""
    verdicts = [has_had_nmo(gather, water) for _, gather in controls]
    if verdicts.count(not nmo_applied) <= len(verdicts) / 2:
        return
    notes.warn(
        "The seabed's reflection moves out as in water, so the gathers seem not to have had"
        " NMO, and primaries will be removed: leave out --nmo-applied."
        if nmo_applied
        else "The seabed's reflection is flat, so the gathers seem to have had NMO, and the"
        " result will be wrong: add --nmo-applied."
    )


def scan_velocities(controls: Controls, water: Water) -> dict[tuple[float, ...], VelocityFunction]:
    """RMS velocities by CMP location, at each gather that gives any."""
    from seisproc.methods.cmp.velocity_scan import scan_velocity

    found, failure = {}, InputError("it has no live traces", "Check the file")
    for location, gather in controls:
        try:
            found[tuple(location)] = scan_velocity(gather, water.velocity)
        except InputError as error:
            failure = error
    if not found:
        raise failure
    cmps = notes.counted(len(found), "CMP")
    notes.assume(f"No --velocity was given, so velocities were scanned at {cmps}.")
    return found


def pick_water_bottom(controls: Controls, water: Water, nmo_applied: bool) -> Horizon:
    """The zero-offset time of the seabed's reflection."""
    found = {}
    for location, gather in controls:
        flat = gather if nmo_applied else water_nmo(gather, water)
        if (time := pick_seabed(flat)) is not None:
            found[tuple(location)] = time
    if not found:
        raise InputError("no seabed reflection was found", "Give --horizons")
    times = np.array(list(found.values()))
    span = " to ".join(dict.fromkeys(f"{time:.3f}" for time in (times.min(), times.max())))
    cmps = notes.counted(len(found), "CMP")
    notes.assume(f"With no --horizons, the seabed was picked on {cmps}, at {span} s.")
    return Horizon(np.array(list(found)), times)


def guess_velocities(controls: Controls, seabed: Horizon, water: Water) -> VelocityField:
    """The velocities of an NMO that has been applied, from the water bottom's multiple."""
    found = {}
    for location, gather in controls:
        time = seabed.sample(location[None])[0]
        found[tuple(location)] = guess_nmo_velocity(gather, time, water)
    if not found:
        raise InputError("it has no live traces", "Check the file")
    notes.warn(
        "The velocities of the NMO were guessed from the seabed's multiple, and are poor far"
        " below it: give them with --velocity."
    )
    return VelocityField(np.array(list(found)), list(found.values()))
