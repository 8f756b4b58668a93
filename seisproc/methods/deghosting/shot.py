"""Which of a shot's ghosts can be removed, the limits of doing so, and ocean-bottom receivers."""

from collections.abc import Collection

from seisproc import notes
from seisproc.gather import Array, Gather, Water
from seisproc.methods.deghosting.cable import has_angles
from seisproc.methods.deghosting.deghosting import Deghosting, Side
from seisproc.methods.deghosting.seabed import separate_seabed
from seisproc.methods.elastic.solid import Solid
from seisproc.methods.prepare.aliasing import warn_of_aliasing
from seisproc.methods.prepare.direct_wave import Removal
from seisproc.methods.prepare.shot import Shot


def removable_ghosts(pressure: Gather, side: Side, has_vz: bool) -> list[Side]:
    """Those of the ghosts asked for that can be removed. The others are reported."""
    geometry = pressure.geometry
    known: dict[Side, bool] = {
        "source": bool(geometry.source_depth.any()),
        "receiver": bool(has_vz or geometry.receiver_depth.any()),
    }
    asked = [whose for whose in known if side in ("both", whose)]
    removed, left = ([w for w in asked if known[w] == state] for state in (True, False))
    for whose in left:
        notes.warn(
            f"The {whose}'s ghost was left in: the headers have no {whose} depth, and no notch "
            f"in the data's band gives it. Give --{whose}-depth to remove it."
        )
    notes.record(ghosts_removed=removed, ghosts_left=left)
    return removed


def warn_of_limits(cable: Gather, water: Water, direct_wave: Removal) -> None:
    """Warn of aliasing, and of a water bottom that may hide the direct wave."""
    if not has_angles(cable.geometry.offset):
        return
    with notes.collect():
        shot = Shot.of(cable, water).denoised()[0]
    warn_of_aliasing(shot.spacing, water.velocity, shot.band)
    shallow = shot.first_arrival < shot.settings.pulse * shot.period
    if shallow and direct_wave == "auto" and not shot.has_direct_wave:
        notes.warn(
            "The seabed is so shallow that its reflection may hide a direct wave, which would "
            "be amplified. If the shots are raw, give --wavelet with --direct-wave subtract, "
            "or --max-boost 20."
        )


def on_seabed(
    deghosting: Deghosting, recorded: list[Gather], seabed: Solid, wanted: Collection[str]
) -> dict[str, Array]:
    """As `on_cable`, from an OBC's pressure, Vz and Vx; with "vz" and "vx" below it if `wanted`.

    The direct wave goes down, and needs no removal.
    """
    (pressure, vz, vx), source = recorded, deghosting.source
    assert source != "plane"
    notes.name_method("pressure, Vz and Vx on the seabed")
    up = separate_seabed(pressure, vz, vx, seabed, source=source, water=deghosting.water)
    fields = {"result": up.pressure} | {name: getattr(up, name) for name in wanted}
    if deghosting.side == "both":
        for name, traces in fields.items():
            gather = pressure.with_traces(traces)
            fields[name] = deghosting.source_ghost(gather, "odd" if name == "vx" else "even")
    return fields | {"reflections": pressure.traces, "down": pressure.traces - up.pressure}
