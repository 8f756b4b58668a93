"""Deghosting one cable of a shot with whichever method its sensors allow."""

from collections.abc import Callable, Collection
from dataclasses import replace

from seisproc import notes
from seisproc.gather import Array, Gather, Water, Wavelet
from seisproc.methods.deghosting.cable import has_angles
from seisproc.methods.deghosting.deghosting import Deghosting, Side, without_direct_wave
from seisproc.methods.deghosting.profile import is_level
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


def on_cable(
    deghosting: Deghosting,
    pressure: Gather,
    vz: Gather | None = None,
    over_under: Gather | None = None,
    *,
    direct_wave: Removal = "auto",
    wavelet: Wavelet | None = None,
    down: bool = False,
) -> dict[str, Array]:
    """The "result", the "reflections" that it came from and, if asked for, the "down"-going field.

    Vz (PZ summation) or a second cable's pressure is used if there is one.
    """
    source, water, second = deghosting.source, deghosting.water, vz or over_under

    def reflections(gather: Gather, vz: Gather | None = None) -> list[Gather]:
        return list(without_direct_wave(gather, vz, source, water, direct_wave, wavelet))

    method: Callable[..., Array]
    if second and not second.traces.any():
        notes.warn("Where the second file is dead throughout, the pressure was used alone.")
        second = None
    if second is None or (deghosting.side == "source" and not down):
        method, name, gathers = Deghosting.hydrophones, "hydrophones alone", reflections(pressure)
    elif vz:
        method, name = Deghosting.dual_sensor, "pressure and Vz, by Green's theorem"
        gathers = reflections(pressure, vz)
    else:
        method, name = Deghosting.over_under, "over/under cables"
        gathers = reflections(pressure) + reflections(second)
    cable = "a level cable" if is_level(pressure.geometry) else "a slanted or curved cable"
    notes.name_method(f"{name}, " + ("trace by trace" if source == "plane" else f"on {cable}"))
    fields = {"reflections": gathers[0].traces, "result": method(deghosting, *gathers)}
    if down:
        up = fields["result"]
        if deghosting.side != "receiver":
            up = method(replace(deghosting, side="receiver"), *gathers)
        fields["down"] = pressure.traces - up
    return fields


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
