"""Removing the sea surface's ghosts from one cable of one shot: Wu (2017), chapter 2.

Depths come from the gather's geometry. Pressure is in Pa and Vz in m/s, positive down. Results are
(traces, samples) arrays of pressure.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Geometry, SourceKind, Water, Wavelet
from seisproc.methods.deghosting import profile
from seisproc.methods.deghosting.cable import Cable, Ghost, Verticals, has_angles, transforms
from seisproc.methods.deghosting.calibration import hydrophone_fraction
from seisproc.methods.deghosting.green import upgoing_pressure
from seisproc.methods.deghosting.image_sources import Image, fit_images
from seisproc.methods.deghosting.rough_sea import under_flat_sea
from seisproc.methods.deghosting.settings import DeghostSettings
from seisproc.methods.deghosting.source_wavelet import estimate_wavelet
from seisproc.methods.deghosting.synthesis import Level, synthesise
from seisproc.methods.prepare.bad_traces import repaired, swell
from seisproc.methods.prepare.band import filtered
from seisproc.methods.prepare.direct_wave import Removal, is_left_to_vz, remove_direct_wave
from seisproc.methods.prepare.reference_wave import passes_below
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.prepare.water_layer import LayerResponse
from seisproc.numerics.levels import carry, lagrange_weights
from seisproc.numerics.wavenumber import Parity

Side = Literal["both", "receiver", "source"]

# Depths that differ by less than this, in m rms, are taken as one.
SAME_DEPTH = 0.02
# The levels between which a wandering cable is interpolated are multiples of this, in m.
LEVEL_STEP = 0.2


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
    deghosting: "Deghosting",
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
    gathers, done = remove_direct_wave(shot, vz, wavelet, source, removal)
    if done:
        notes.assume(f"The direct wave was {' then '.join(done)} (--direct-wave).")
    elif shot.has_direct_wave and not is_left_to_vz(shot, vz, removal):
        notes.warn(
            "What looks like a direct wave could be neither subtracted nor muted, and may be "
            "amplified. Give both depths and --wavelet, or limit the harm with --max-boost."
        )
    return gathers


@dataclass(frozen=True)
class Deghosting:
    """What to remove from gathers that are free of the direct wave. The fields are `deghost`'s."""

    source: SourceKind = "point"
    water: Water = Water()
    side: Side = "both"
    datum: float | None = None
    max_boost: float | None = None
    sea_reflectivity: float = 1.0
    settings: DeghostSettings = DeghostSettings()

    def __post_init__(self) -> None:
        if self.side == "source" and self.datum is not None:
            raise InputError(
                "Only an up-going field can be moved to a datum, and --side source leaves the "
                "receiver's ghost in it",
                "Drop --datum, or give --side both or receiver",
            )

    def in_any_sea(self, pressure: Gather) -> Array:
        """`hydrophones`, following the ghost's delay if its notch shows that the sea is rough."""
        with notes.collect() as said:
            result = self.hydrophones(pressure)
        notes.repeat(said)
        # Only a level cable has this figure.
        is_filled = said.figures.get("notch_fill", [0])[0] > self.settings.notch_power
        if self.side == "source" or not (is_filled and self._has_angles(pressure)):
            return result
        shot, delay = under_flat_sea(self._denoised(pressure), self.settings)
        if not delay:
            return result
        notes.assume("The receiver's ghost shows a rough sea, and its delay was followed.")
        notes.record(sea_height=delay * self.water.velocity / 2)
        # About as much delay is missed, and what that scatters is noise to the inverse.
        boost = -20 * np.log10(4 * np.pi * delay / shot.period)
        with notes.collect():
            return replace(self, max_boost=min(boost, self.max_boost or boost)).hydrophones(shot)

    def hydrophones(self, pressure: Gather) -> Array:
        """Deghost pressure alone, under a flat sea, with damping taken from the noise."""
        depths = pressure.geometry.receiver_depth
        if self.side != "source":
            _require(depths, "receiver")
        pressure = self._denoised(pressure)
        if self._has_angles(pressure) and not profile.is_level(pressure.geometry):
            assert self.source != "plane"
            images = self._images(pressure.geometry)
            return fit_images(
                pressure, *images, self.source, self.water, self.settings, self._least_damping
            )
        if self.side == "source":
            return self.source_ghost(pressure)
        cable = self._transforms(pressure)
        wanders = self._has_angles(pressure) and depths.std() > SAME_DEPTH
        at_source = self._at_source(cable, pressure)
        levels = [
            Level([Ghost(depth, self.sea_reflectivity), *at_source], self._to_datum(depth), weight)
            for depth, weight in (_bracket(depths) if wanders else [(cable.depth(depths), 1.0)])
        ]
        raw, clean = self._water_layer(pressure)
        rest = cable.amplitudes(pressure.with_traces(pressure.traces - raw))
        return clean + synthesise(cable, rest, levels, pressure, self._least_damping)

    def dual_sensor(self, pressure: Gather, vz: Gather) -> Array:
        """Deghost with Vz, on a cable of any shape under any sea (equations 2.1 and 2.2).

        Frequencies at which Vz would add more noise than it is worth come from the pressure alone.
        """
        if self.side == "source":
            return self.hydrophones(pressure)
        vz = self._good_channels(vz)
        has_choice = self._has_angles(pressure) and pressure.geometry.receiver_depth.all()
        if not has_choice:
            return self._green(pressure, vz)
        hertz, weight = hydrophone_fraction(pressure, vz, self.water, self.settings)
        if not weight.any():
            return self._green(pressure, vz)
        notes.assume("Where Vz is noisy, the pressure was deghosted alone; see the report.")
        notes.record(vz_noisy_below=hertz[weight > weight.max() / 2][-1])
        alone = filtered(pressure.with_traces(self.hydrophones(pressure)), hertz, weight)
        return alone.traces + self._green(
            *(filtered(gather, hertz, 1 - weight) for gather in (pressure, vz))
        )

    def _water_layer(self, shot: Shot) -> tuple[Array | float, Array | float]:
        """A shallow water layer's own waves, with and without their ghosts.

        They graze the surface, where a ghost's inverse must be damped, but their model is exact.
        """
        is_whole = self.side == "both" and self.datum is None and self.sea_reflectivity == 1
        if self.source == "plane" or not is_whole:
            return 0.0, 0.0
        fit = shot.water_layer(self.source)
        if fit is None or fit.direct or not fit.ghosted:
            return 0.0, 0.0
        response = LayerResponse(shot, self.source, self.water, shot.band.top(45))
        return response.traces(fit, ghosted=True), response.traces(fit, ghosted=False)

    def _green(self, pressure: Gather, vz: Gather) -> Array:
        cable = self._transforms(pressure)
        good, stays = self._good_channels(pressure), self.side == "receiver" and self.datum is None
        if stays and good is pressure and profile.is_level(pressure.geometry):
            # On a level cable the pressure needs no transform.
            scaled = cable.amplitudes(vz) * cable.waves.impedance
            return (pressure.traces - cable.record.traces(cable.inverse(scaled))) / 2
        up = upgoing_pressure(cable, good, vz)
        levels = up.levels if self.datum is None else [Level((), self._to_datum(up.depth))]
        ghosts = self._at_source(cable, pressure)
        levels = [replace(level, ghosts=ghosts) for level in levels]
        return synthesise(cable, up.amplitudes, levels, pressure, self._least_damping)

    def over_under(self, pressure: Gather, other: Gather) -> Array:
        """Deghost `pressure` with that of a parallel cable above or below it, under any sea.

        Carrying the upper cable's field down and subtracting cancels the down-going wave. That
        leaves the up-going one with the ghost of a cable as deep as the two are apart.
        """
        if self.side == "source":
            return self.hydrophones(pressure)
        depths = pressure.geometry.receiver_depth
        apart = other.geometry.receiver_depth - depths
        if abs(apart).min() < SAME_DEPTH or np.ptp(np.sign(apart)):
            raise InputError(
                "The two cables meet or cross, so they cannot tell up from down",
                "Put each cable's receiver depths in its own headers (minus byte 41)",
            )
        if not (profile.is_level(pressure.geometry) and profile.is_level(other.geometry)):
            notes.warn("The two cables were taken as level, which they are not.")
        cable = self._transforms(pressure)
        over, under = (pressure, other) if apart[0] > 0 else (other, pressure)
        gap = cable.depth(abs(apart))
        cancelled = cable.amplitudes(under) - carry(cable.amplitudes(over), cable.waves.q, -gap)
        descent = self._to_datum(cable.depth(depths)) - (gap if over is pressure else 0)
        level = Level([Ghost(gap), *self._at_source(cable, pressure)], descent)
        return synthesise(cable, cancelled, [level], pressure, self._least_damping)

    def source_ghost(self, gather: Gather, parity: Parity = "even") -> Array:
        """Remove the source's ghost alone from any component on a level line; vx is "odd"."""
        cable = self._transforms(gather, parity)
        level = Level(self._at_source(cable, gather))
        return synthesise(cable, cable.amplitudes(gather), [level], gather, self._least_damping)

    @property
    def _least_damping(self) -> float:
        return 0.0 if self.max_boost is None else 0.25 / 10 ** (self.max_boost / 10)

    def _transforms(self, gather: Gather, parity: Parity = "even") -> Cable | Verticals:
        return transforms(gather, self.source, self.water, parity, self.settings)

    def _has_angles(self, gather: Gather) -> bool:
        return self.source != "plane" and has_angles(gather.geometry.offset)

    def _good_channels(self, gather: Gather) -> Gather:
        return gather if self.source == "plane" else repaired(gather, Shot.of(gather).bad_channels)

    def _denoised(self, pressure: Gather) -> Shot:
        """The pressure less the noise that the inverse of a ghost would amplify most."""
        shot = Shot.of(pressure, self.water)
        if self.source == "plane":
            return repaired(shot, swell(shot, shot.band))
        return shot.denoised()[0]

    def _at_source(self, cable: Cable | Verticals, gather: Gather) -> list[Ghost]:
        """The source's ghost if it is to be removed, as a list of one or none."""
        if self.side == "receiver":
            return []
        depth = cable.depth(_require(gather.geometry.source_depth, "source"))
        return [Ghost(depth, self.sea_reflectivity)]

    def _to_datum(self, depth: float | Array) -> float | Array:
        return 0.0 if self.datum is None else self.datum - depth

    def _images(self, geometry: Geometry) -> tuple[list[Image], list[Image]]:
        """The terms of the recorded field, and those to keep."""
        depths = profile.smooth_depths(geometry.offset, geometry.receiver_depth)
        with_ghost = [Image(1, -depths), Image(-self.sea_reflectivity, depths)]
        upgoing = [Image(1, -(depths + self._to_datum(depths)))]
        if self.side == "receiver":
            return with_ghost, upgoing
        longer = 2 * _require(geometry.source_depth, "source").mean()
        recorded = with_ghost + [
            Image(-self.sea_reflectivity * term.size, term.height + longer) for term in with_ghost
        ]
        return recorded, with_ghost if self.side == "source" else upgoing


def _bracket(depths: Array) -> list[tuple[float | Array, float | Array]]:
    """Two levels about a wandering cable, and each trace's weight in them.

    They are rounded, so that shots reuse their ghosts.
    """
    low, high = (depths.mean() + depths.std() * np.array([-1, 1])) / LEVEL_STEP
    levels = LEVEL_STEP * np.array([np.floor(low) or 0.5, np.ceil(high)])
    return list(zip(levels.tolist(), lagrange_weights(levels, depths), strict=True))


def _require(depths: Array, whose: str) -> Array:
    if depths.min() <= 0:
        raise InputError(
            f"The {whose} depth is {depths.min():g} m, so its ghost is unknown",
            f"Give --{whose}-depth, or put the depth in the headers",
        )
    return depths
