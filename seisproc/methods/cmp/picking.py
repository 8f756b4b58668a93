"""Picks for a survey that has none, from a few of its CMPs: velocities and the water bottom."""

from collections.abc import Iterable

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Water
from seisproc.methods.cmp.seabed import (
    guess_nmo_velocity,
    has_had_nmo,
    pick_seabed,
    shallow_seabed,
    shows_seabed,
    water_nmo,
)
from seisproc.methods.cmp.velocity import Horizon, VelocityField, VelocityFunction

# A control CMP is compared with this many, and its velocities may differ by this fraction.
NEIGHBOURS, LATERAL_CHANGE = 9, 0.02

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
    """RMS velocities by CMP location, at each gather that gives any.

    One gather's scan may follow multiples or diffractions, so it is held near its neighbours'.
    """
    from seisproc.methods.cmp.velocity_scan import scan_velocity

    found, failure, marine = {}, InputError("it has no live traces", "Check the file"), 0
    for location, gather in controls:
        shallow = shallow_seabed(gather, water)
        try:
            found[tuple(location)] = scan_velocity(gather, water.velocity, shallow)
        except InputError as error:
            failure = error
            continue
        marine += bool(shallow) or shows_seabed(gather, water)
    if not found:
        raise failure
    cmps = notes.counted(len(found), "CMP")
    notes.assume(f"No --velocity was given, so velocities were scanned at {cmps}.")
    if 2 * marine < len(found):
        notes.warn(
            "Most gathers show neither a seabed's reflection nor its reverberation, so they may be"
            " land data. Velocities are scanned as for marine data, and reflections may be taken"
            " for multiples: give --velocity, and look at what was removed."
        )
    scans, tied = list(found.values()), {}
    for (cmp, own), near in zip(
        found.items(), nearest_controls(np.array(list(found))), strict=True
    ):
        # They are compared at equal times below the seabed.
        times = np.unique([*own.times, *np.linspace(own.times[0], gather.times[-1], 20)])
        below = times - own.times[0]
        # Too slow a velocity leaves multiples, but too fast a one removes primaries.
        usual = np.quantile([scans[i](scans[i].times[0] + below) for i in near], 3 / 8, axis=0)
        held = np.clip(own(times), usual * (1 - LATERAL_CHANGE), usual * (1 + LATERAL_CHANGE))
        tied[cmp] = VelocityFunction(times, held)
    return tied


def nearest_controls(locations: Array) -> Array:
    """For each of (n, 1 or 2) control locations, the rows of the nearest, itself among them."""
    from scipy.spatial import KDTree

    count = min(NEIGHBOURS, len(locations))
    return KDTree(locations).query(locations, count)[1].reshape(-1, count)


def pick_water_bottom(controls: Controls, water: Water, nmo_applied: bool) -> Horizon:
    """The zero-offset time of the seabed's reflection."""
    found = {}
    for location, gather in controls:
        flat = gather if nmo_applied else water_nmo(gather, water)
        shallow = None if nmo_applied else shallow_seabed(gather, water)
        if (time := shallow or pick_seabed(flat)) is not None:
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
