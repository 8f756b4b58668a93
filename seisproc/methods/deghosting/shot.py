"""Deghosting one cable of a raw shot: its direct wave goes, then the sensors choose the method."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, SourceKind, Water, Wavelet
from seisproc.methods.deghosting import profile
from seisproc.methods.deghosting.deghosting import Deghosting, Side
from seisproc.methods.deghosting.settings import DeghostSettings
from seisproc.methods.deghosting.source_wavelet import estimate_wavelet
from seisproc.methods.prepare.direct_wave import Removal, is_left_to_vz, remove_direct_wave
from seisproc.methods.prepare.reference_wave import passes_below
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.wavelet.fitted import record_wavelet


def deghost(
    pressure: Gather,
    vz: Gather | None = None,
    *,
    over_under: Gather | None = None,
    source: SourceKind = "point",
    water: Water = Water(),
    wavelet: Wavelet | None = None,
    side: Side = "both",
    datum: float | None = None,
    direct_wave: Removal = "auto",
    max_boost: float | None = None,
    sea_reflectivity: float = 1.0,
    settings: DeghostSettings = DeghostSettings(),
) -> Array:
    """The pressure (traces, samples) on one cable, without its ghosts or its direct wave.

    Wu (2017), chapter 2; with Vz, equations 2.1 and 2.2. Pressure alone follows moderate waves.

    Args:
        pressure: One shot on one cable, in Pa, with the source's and receivers' depths.
        vz: Particle velocity in m/s, positive down, with the same geometry.
        over_under: In place of `vz`, the pressure on a parallel cable above or below.
        source: The source's shape: a "point", a "line" (as in 2D modelling), or a "plane" wave, for
            which each trace is its own normal-incidence experiment.
        water: The water's velocity (m/s) and density (kg/m3).
        wavelet: For subtracting the direct wave. None estimates it from the gather.
        side: Whose ghost to remove: "both", "receiver" or "source". The source's rests on a flat
            earth, where a wave leaves at the angle at which it arrives.
        datum: A depth in m to which the up-going field is moved. None leaves it on the cable.
        direct_wave: "subtract" it, "mute" above the seabed, or assume there is "none". "auto"
            looks for one, subtracts it, and mutes if much is left.
        max_boost: The most, in dB, that the inverse of the ghosts may amplify. None leaves that
            to the noise.
        sea_reflectivity: The size of the sea surface's reflection coefficient, at all frequencies.
        settings: The numbers that do not follow from the data.

    Example:
        >>> pressure = seisproc.read("sample_data/marine_shot.sgy")[0]
        >>> vz = seisproc.read("sample_data/marine_shot_vz.sgy")[0]
        >>> pressure.with_traces(methods.deghost(pressure, vz))
        <Gather: 140 traces, 576 samples at 0.004 s from 0 s, offsets 0 to 1390 m>
    """
    if vz is not None and over_under is not None:
        raise InputError("Vz and a second cable are alternatives", "Give one of them")
    deghosting = Deghosting(source, water, side, datum, max_boost, sea_reflectivity, settings)
    found = on_cable(deghosting, pressure, vz, over_under, direct_wave=direct_wave, wavelet=wavelet)
    return found["result"]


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
        method, name, gathers = Deghosting.in_any_sea, "hydrophones alone", reflections(pressure)
    elif vz:
        method, name = Deghosting.dual_sensor, "pressure and Vz, by Green's theorem"
        gathers = reflections(pressure, vz)
    else:
        method, name = Deghosting.over_under, "over/under cables"
        gathers = reflections(pressure) + reflections(second)
    cable = "a level cable" if profile.is_level(pressure.geometry) else "a slanted or curved cable"
    notes.name_method(f"{name}, " + ("trace by trace" if source == "plane" else f"on {cable}"))
    fields = {"reflections": gathers[0].traces, "result": method(deghosting, *gathers)}
    if down:
        up = fields["result"]
        if deghosting.side != "receiver":
            up = method(replace(deghosting, side="receiver"), *gathers)
        fields["down"] = pressure.traces - up
    return fields


def without_direct_wave(
    pressure: Gather,
    vz: Gather | None = None,
    source: SourceKind = "point",
    water: Water = Water(),
    removal: Removal = "auto",
    wavelet: Wavelet | None = None,
) -> Sequence[Gather]:
    """The pressure, and Vz if given, ready for deghosting. The arguments are `deghost`'s."""
    shot, geometry = Shot.of(pressure, water), pressure.geometry
    untouched = [shot] if vz is None else [shot, vz]
    if source == "plane" or removal == "none":
        return untouched
    overlapped = removal != "mute" and not passes_below(geometry) and shot.water_layer(source)
    if overlapped and overlapped.direct:
        wavelet, removal = wavelet or overlapped.wavelet, "subtract"
    elif removal == "auto" and (overlapped or not shot.has_direct_wave):
        return untouched
    if removal == "mute" or not (geometry.source_depth.all() and geometry.receiver_depth.all()):
        wavelet = None
    elif wavelet is None:
        fit = estimate_wavelet(shot, vz, source=source, water=water)
        wavelet = fit.wavelet if fit.is_sound else None
    if wavelet is not None:
        record_wavelet(wavelet, shot.period)
    gathers, done = remove_direct_wave(shot, vz, wavelet, source, removal)
    if removal == "mute" or not passes_below(geometry):
        fit_left = replace(overlapped, direct=False) if overlapped else None
        gathers = [Shot.of(gathers[0]).with_water_layer(source, fit_left), *gathers[1:]]
    if done:
        notes.assume(f"The direct wave was {' then '.join(done)} (--direct-wave).")
    elif shot.has_direct_wave and not is_left_to_vz(shot, vz, removal):
        notes.warn(
            "What looks like a direct wave could be neither subtracted nor muted, and may be "
            "amplified. Give both depths and --wavelet, or limit the harm with --max-boost."
        )
    return gathers
